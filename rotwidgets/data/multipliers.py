"""Random weights for a sample's units, under which a mean varies as it would between samples."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .cases import Cases
from .design import Design, sums_by

_GOLDEN = (1 + 5**0.5) / 2


def _two_point(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Mammen's (1993) multipliers: mean 0, variance 1 and skewness 1, and never as low as -1."""
    return np.where(rng.random(shape) < _GOLDEN / 5**0.5, 1 - _GOLDEN, _GOLDEN)


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The multipliers of some draws. In a large sample, random sets of units share a multiplier.

    Attributes
    ----------
    sets
        The set of each unit.
    of_sets, of_strata
        A row for each draw: each set's multiplier, and their mean over each stratum's units.
    """

    design: Design
    sets: np.ndarray
    of_sets: Array
    of_strata: Array

    @classmethod
    def of(
        cls, design: Design, keys: Array, most_sets: int, n_draws: int, rng: np.random.Generator
    ) -> "Multipliers":
        """Draw multipliers, assigned in the order of the rows' `keys`, not that of the file."""
        from scipy.sparse import coo_array

        n_sets, n_strata = min(design.n_units, most_sets), len(design.sizes)
        keys = keys if design.clusters is None else np.bincount(design.clusters, keys)
        sets = np.empty(design.n_units, np.intp)
        order = np.argsort(np.round(keys / keys.max(), 10), kind="stable")
        sets[order] = rng.permutation(design.n_units) % n_sets
        of_sets, of_empty = np.split(_two_point(rng, (n_draws, n_sets + n_strata)), [n_sets], 1)
        members = coo_array((np.ones(len(sets)), (design.strata, sets)), (n_strata, n_sets))
        n_empty = design.sizes - np.bincount(design.strata)
        totals = (members.tocsr() @ of_sets.T).T + of_empty * np.sqrt(n_empty)
        return cls(design, sets, of_sets, totals / design.sizes)

    def for_rows(self, rows: slice) -> "Multipliers":
        """The multipliers for a subset of the rows of a design with clusters."""
        assert self.design.clusters is not None
        return replace(self, design=replace(self.design, clusters=self.design.clusters[rows]))

    def totals(self, cases: Cases, scores: Iterable[Array], width: int) -> tuple[Array, Array]:
        """The shares of each set and stratum in the weighted mean of `scores`, given in blocks."""
        design, done = self.design, 0
        gains = np.sqrt(design.sizes / (design.sizes - 1)) / cases.n_rows
        by_set = np.zeros((self.of_sets.shape[1], width))
        by_stratum = np.zeros((len(design.sizes), width))
        for block in cases.weighted(scores):
            units, done = np.arange(done, done + len(block)), done + len(block)
            units = units if design.clusters is None else design.clusters[units]
            scaled = block * gains[design.strata[units], None]
            sums_by(self.sets[units], scaled, by_set)
            sums_by(design.strata[units], scaled, by_stratum)
        return by_set, by_stratum

    def changes(self, by_set: Array, by_stratum: Array) -> Array:
        """A row for each draw: the change in the mean that has these `totals`."""
        return self.of_sets @ by_set - self.of_strata @ by_stratum

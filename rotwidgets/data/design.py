"""The arithmetic of a complex sample: units that were drawn with replacement within strata."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .. import _limits
from .._typing import Array
from ..inference.linearization import cov_factor_of


def sums_by(codes: np.ndarray, rows: Array, out: Array) -> None:
    """Add each of `rows` to the row of `out` that its code names."""
    from scipy.sparse import csc_array

    present, places = np.unique(codes, return_inverse=True)
    members = csc_array((np.ones(len(codes)), places, np.arange(len(codes) + 1)))
    out[present] += members @ rows


def compressed(cov_factor: Array) -> Array:
    """A factor R of the same covariance R'R, with no more rows than columns."""
    return (
        cov_factor
        if len(cov_factor) <= cov_factor.shape[1]
        else cov_factor_of(cov_factor.T @ cov_factor)
    )


@dataclass(frozen=True, eq=False)
class Design:
    """Which rows were sampled together. A unit is a cluster, or without clusters a row.

    With U the units' totals and n those sampled in a stratum, the covariance of the grand total is
    the sum over strata of n / (n - 1) times the sum of (U - mean U)(U - mean U)'.

    Attributes
    ----------
    clusters
        The unit of each row, from 0. None if each row is its own.
    strata
        The stratum of each unit, from 0.
    sizes
        For each stratum n. It also counts the units that have no row left, whose totals are zero.
    """

    clusters: np.ndarray | None
    strata: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, units: np.ndarray | None, strata: np.ndarray, sizes: np.ndarray) -> "Design":
        """From each row's unit and stratum, numbered in any way, and the sizes by that number."""
        present, strata = np.unique(strata, return_inverse=True)
        if units is None:
            return cls(None, strata, sizes[present])
        _, first, clusters = np.unique(units, return_index=True, return_inverse=True)
        return cls(clusters, strata[first], sizes[present])

    @property
    def n_units(self) -> int:
        return len(self.strata)

    @property
    def df(self) -> int:
        return self.n_units - len(self.sizes)

    def totals(self, blocks: Iterable[Array], width: int) -> Array:
        """The sum of each unit's rows, which come in blocks."""
        cure = "Use fewer variables or factors."
        _limits.check_memory("The totals of the sampling units", self.n_units * width, cure)
        totals, done = np.zeros((self.n_units, width)), 0
        for block in blocks:
            if self.clusters is None:
                totals[done : done + len(block)] = block
            else:
                sums_by(self.clusters[done : done + len(block)], block, totals)
            done += len(block)
        return totals

    def deviations(self, totals: Array) -> Array:
        """R, with R'R the covariance of the sum of `totals`, which are overwritten."""
        means, gains = np.zeros((len(self.sizes), totals.shape[1])), self.sizes / (self.sizes - 1)
        sums_by(self.strata, totals, means)
        means /= self.sizes[:, None]
        totals -= means[self.strata]
        totals *= np.sqrt(gains)[self.strata, None]
        n_empty = self.sizes - np.bincount(self.strata)
        if not n_empty.any():
            return totals
        return np.concatenate([totals, (-np.sqrt(gains * n_empty)[:, None] * means)[n_empty > 0]])

    @property
    def n_deviations(self) -> int:
        return self.n_units + int(np.count_nonzero(self.sizes > np.bincount(self.strata)))

    def unit_weights(self, multipliers: Array) -> Array:
        """W, with W @ totals equal to multipliers @ deviations(totals) for any totals."""
        own, of_empty = np.split(multipliers.T, [self.n_units])
        n_empty = self.sizes - np.bincount(self.strata)
        sums = np.zeros((len(self.sizes), len(multipliers)))
        sums[n_empty > 0] = np.sqrt(n_empty[n_empty > 0, None]) * of_empty
        sums_by(self.strata, own, sums)
        gains = np.sqrt(self.sizes / (self.sizes - 1))[self.strata]
        return (own - (sums / self.sizes[:, None])[self.strata]).T * gains

    def cov_factor(self, blocks: Iterable[Array], width: int) -> Array:
        """R, with R'R the covariance of the sum of the rows. Many rows are never held at once."""
        if self.clusters is not None or self.n_units <= width:
            return compressed(self.deviations(self.totals(blocks, width)))
        products, sums = np.zeros((width, width)), np.zeros((len(self.sizes), width))
        gains, done = np.sqrt(self.sizes / (self.sizes - 1)), 0
        for block in blocks:
            strata, done = self.strata[done : done + len(block)], done + len(block)
            scaled = block * gains[strata, None]
            products += scaled.T @ scaled
            sums_by(strata, scaled, sums)
        sums /= np.sqrt(self.sizes)[:, None]
        return cov_factor_of(products - sums.T @ sums)

    @functools.cached_property
    def _by_stratum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The units in the order of their strata, and each stratum's count and first position."""
        counts = np.bincount(self.strata)
        return np.argsort(self.strata, kind="stable"), counts, np.cumsum(counts) - counts

    def draw(self, rng: np.random.Generator, counts: np.ndarray) -> np.ndarray:
        """So many units from each stratum, with replacement. Those that have no row are omitted."""
        order, n_present, starts = self._by_stratum
        strata = np.repeat(np.arange(len(counts)), counts)
        places = rng.integers(self.sizes[strata])
        return order[(starts[strata] + places)[places < n_present[strata]]]

    @functools.cached_property
    def _by_cluster(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.clusters is not None
        return np.argsort(self.clusters, kind="stable"), np.bincount(self.clusters)

    def rows_of(self, units: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The rows of these units, one after another, and for clusters the place of each row's."""
        if self.clusters is None:
            return units, None
        order, counts = self._by_cluster
        lengths = counts[units]
        shifts = (np.cumsum(counts) - counts)[units] - (np.cumsum(lengths) - lengths)
        places = np.repeat(np.arange(len(units)), lengths)
        return order[np.arange(len(places)) + shifts[places]], places

"""Covariance factors of some groups, jointly with a sum to which every group contributes."""

import functools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..._typing import Array
from ...data.design import Design, sums_by
from ...inference.linearization import cov_factor_of
from ...inference.spread import Arrays
from .variation import Variation


def _joint_factor(first: Array, across: Array, second: Array) -> tuple[Array, Array]:
    """Two vectors' parts of one covariance factor, from their covariances."""
    joint = cov_factor_of(np.block([[first, across], [across.T, second]]))
    return joint[:, : len(first)], joint[:, len(first) :]


class _Totals:
    """All units' totals of a vector, to be set beside others that only some units have."""

    def __init__(self, design: Design, totals: Array) -> None:
        self._design, self._gains = design, design.sizes / (design.sizes - 1)
        self._weighted, self._sums = (
            totals * self._gains[design.strata, None],
            self._by_stratum(totals),
        )
        self._covariance = totals.T @ self._weighted - self._sums.T @ self._sums

    def _by_stratum(self, totals: Array, units: np.ndarray | slice = slice(None)) -> Array:
        """Each stratum's sum, scaled so that products of these are what centring takes away."""
        sums = np.zeros((len(self._gains), totals.shape[1]))
        sums_by(self._design.strata[units], totals, sums)
        return sums * np.sqrt(self._gains / self._design.sizes)[:, None]

    def beside(self, others: Sequence[tuple[np.ndarray, Array]]) -> tuple[Array, Array]:
        """A joint covariance factor of the vector and the `others`, which come with their units."""
        units, done = np.unique(np.hstack([one for one, _ in others])), 0
        totals = np.zeros((len(units), sum(one.shape[1] for _, one in others)))
        for own, values in others:
            totals[np.searchsorted(units, own), done : done + values.shape[1]] = values
            done += values.shape[1]
        sums, gains = self._by_stratum(totals, units), self._gains[self._design.strata[units], None]
        across = self._weighted[units].T @ totals - self._sums.T @ sums
        return _joint_factor(self._covariance, across, totals.T @ (totals * gains) - sums.T @ sums)


class Reaching:
    """`reach(g, arrays)` is linear, and gives group g's term of the sum.

    Groups that are not asked for enter only through it, so the cost is linear in their number.
    """

    def __init__(self, variation: Variation, reach: Callable[[int, Arrays], Array]) -> None:
        self.variation, self._reach = variation, reach

    def total(self, each: Iterable[Arrays]) -> Array:
        """The sum, for joint changes of all groups."""
        return sum((self._reach(g, one) for g, one in enumerate(each)), np.zeros(1))

    def _term(self, g: int, scores: Array) -> Array:
        """A group's term for some scores, of which there may be none."""
        padded = scores if len(scores) else np.zeros((1, scores.shape[1]))
        return self._reach(g, self.variation.respond[g](padded))[: len(scores)]

    @functools.cached_property
    def _independent(self) -> tuple[list[Array], Array]:
        """Each group's term for its `own` factor, and the sum of their cross-products."""
        each = [self._term(g, one) for g, one in enumerate(self.variation.own)]
        return each, sum((one.T @ one for one in each), np.zeros(1))

    @functools.cached_property
    def _by_unit(self) -> _Totals:
        """Each shared unit's total of the sum."""
        shared = self.variation.shared
        assert shared is not None
        totals = np.zeros((shared.design.n_units, len(self._independent[1])))
        for g, (units, own) in enumerate(zip(shared.units, shared.totals, strict=True)):
            totals[units] += self._term(g, own)
        return _Totals(shared.design, totals)

    def of(self, wanted: Sequence[int]) -> tuple[list[Arrays], Array]:
        """These groups' parts of one covariance factor, and the sum's."""
        from scipy.linalg import block_diag

        (terms, products), shared = self._independent, self.variation.shared
        own, total = [self.variation.own[g] for g in wanted], np.vstack([terms[g] for g in wanted])
        if len(wanted) < len(terms):
            sizes, axes = np.linalg.eigh(products - total.T @ total)
            total = np.vstack([total, (axes[:, sizes > 0] * np.sqrt(sizes[sizes > 0])).T])
        scores = np.pad(block_diag(*own), ((0, len(total) - sum(map(len, own))), (0, 0)))
        if shared is not None:
            theirs = self._by_unit.beside([(shared.units[g], shared.totals[g]) for g in wanted])
            total, scores = np.vstack([theirs[0], total]), np.vstack([theirs[1], scores])
        each = np.split(scores, np.cumsum([one.shape[1] for one in own])[:-1], axis=1)
        return [self.variation.respond[g](one) for g, one in zip(wanted, each, strict=True)], total

    def with_own(self, own: Callable[[int, Arrays], Array]) -> tuple[Array, Array]:
        """A joint covariance factor of the sum, and of a few `own` values of every group."""
        from scipy.linalg import block_diag

        (terms, products), respond = self._independent, self.variation.respond
        each = [own(g, respond[g](one)) for g, one in enumerate(self.variation.own)]
        across = np.hstack([term.T @ one for term, one in zip(terms, each, strict=True)])
        total, found = _joint_factor(products, across, block_diag(*(one.T @ one for one in each)))
        if (shared := self.variation.shared) is None:
            return total, found
        each = [own(g, respond[g](one)) for g, one in enumerate(shared.totals)]
        theirs = self._by_unit.beside(list(zip(shared.units, each, strict=True)))
        return np.vstack([theirs[0], total]), np.vstack([theirs[1], found])

"""Tests of a regression whose rows are not exchangeable: in clusters, or with unequal weights.

The signs of the reduced model's residuals are flipped, a unit at a time, and the statistic is the
effect over its cluster-robust variance. That is the restricted wild cluster bootstrap (Cameron,
Gelbach and Miller, 2008).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _limits
from .._runtime import counted_pieces
from .._typing import Array
from .regression import TIED, Hypothesis, Regression, squares

#: More units than this are merged at random, which costs almost no power.
_MOST_UNITS = 200


class SamplingUnits(NamedTuple):
    """Each row's unit and stratum, from 0, and its entry in the stratum's indicator of length 1."""

    units: np.ndarray
    strata: np.ndarray
    indicator: Array

    def merged(self, rng: np.random.Generator) -> np.ndarray:
        """Each row's set of units. A set lies within one stratum, or else holds whole strata."""
        strata = np.empty(self.units.max() + 1, np.intp)
        strata[self.units] = self.strata
        sizes = np.bincount(strata)
        if len(sizes) > _MOST_UNITS // 2:
            return rng.permutation(len(sizes))[self.strata] % _MOST_UNITS
        counts = np.minimum(np.maximum(sizes * _MOST_UNITS // len(strata), 2), sizes)
        places = np.argsort(np.lexsort((rng.random(len(strata)), strata)))
        return ((np.cumsum(counts) - counts)[strata] + places % counts[strata])[self.units]


def _flat(stack: Array) -> Array:
    return stack.reshape(len(stack), -1)


def _statistic(
    regression: Regression, hypothesis: Hypothesis, slopes: Array, overlaps: Array, same: np.ndarray
) -> Callable[[Array], Array]:
    """The function from rows of signs to statistics.

    For each set, `slopes` and `overlaps` have the products of the basis, and last of the stratum's
    indicator, with the responses and with the basis. `same` marks the pairs of one stratum.

    Once the flipped residuals are fitted again, set c has the score s_c G_c - A_c sum_d s_d B_d
    - a_c sum_d s_d m_d', with the last sum over its stratum. So the summed squares of the scores
    are a quadratic form in the signs s.
    """
    reduced, tested, _ = hypothesis
    own = regression.residuals(hypothesis).of(slopes, overlaps)
    g, b, m = tested.T @ own[:, :-1], reduced.T @ own[:, :-1], own[:, -1]
    big_a, a = tested.T @ overlaps[:, :-1] @ reduced, overlaps[:, -1] @ tested
    by_basis = np.sum(big_a.mT @ big_a, axis=0) @ b - 2 * big_a.mT @ g
    by_basis += 2 * (same @ np.einsum("ct,ctk->ck", a, big_a))[:, :, None] * m[:, None]
    by_strata = (same @ np.sum(a**2, axis=1))[:, None] * m - 2 * np.einsum("ct,ctq->cq", a, g)
    form = np.diag(squares(g)) + _flat(by_basis) @ _flat(b).T + same * (by_strata @ m.T)

    def statistic(signs: Array) -> Array:
        effect = regression.size(hypothesis, np.tensordot(signs, g, 1))
        return effect / np.maximum(np.sum((signs @ form) * signs, axis=1), TIED * np.vdot(g, g))

    return statistic


def flipped(
    regression: Regression,
    basis: Array,
    responses: Array,
    hypotheses: Sequence[Hypothesis],
    units: SamplingUnits,
    n_flips: int,
    seed: int,
) -> Array:
    """For each hypothesis, the number of flips whose statistic reaches the observed one."""
    rng, rank = np.random.default_rng(seed), basis.shape[1]
    sets = units.merged(rng)
    members = np.split(np.argsort(sets, kind="stable"), np.cumsum(np.bincount(sets))[:-1])
    size = len(members) * rank * (rank + responses.shape[1])
    _limits.check_memory("The clusters' sums of products", 4 * size, "Use fewer variables.")
    left, right = np.column_stack([basis, units.indicator]), np.hstack([responses, basis])
    products = np.array([left[rows].T @ right[rows] for rows in members])
    slopes, overlaps = np.split(products, [-rank], 2)
    strata = units.strata[[rows[0] for rows in members]]
    counts, stream = np.zeros(len(hypotheses)), rng.integers(2**63)
    for j, hypothesis in enumerate(hypotheses):
        statistic = _statistic(regression, hypothesis, slopes, overlaps, strata == strata[:, None])
        least, rng = statistic(np.ones((1, len(members))))[0], np.random.default_rng(stream)
        for part in counted_pieces("Flipping", n_flips, len(members) + size // len(members), 2**20):
            signs = np.where(rng.random((part.stop - part.start, len(members))) < 0.5, -1.0, 1.0)
            counts[j] += np.count_nonzero(statistic(signs) >= least * (1 - TIED))
    return counts

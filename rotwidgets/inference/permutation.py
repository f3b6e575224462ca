"""Tests of a regression by rearranging the residuals of each hypothesis's reduced model.

Exchangeable rows are permuted (Freedman and Lane, 1983). Clusters of unequal size and weighted rows
are not exchangeable, so their signs are flipped instead, and the statistic is standardized (De
Santis et al., 2025). Every statistic follows from the rearranged basis's products with the
responses and with itself, so all hypotheses share one pass over the rows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._runtime import counted_pieces, on_all_cores
from .._typing import Array
from .regression import Hypothesis, Regression, log_wilks, whitening

#: Statistics that differ by less than this share are tied.
_TIED = 1e-9


class Products(NamedTuple):
    """For each rearrangement, the basis's products with the responses and with the original basis.

    `in_strata` is the sum of products of its projection on the strata. None for permutations, which
    leave it zero.
    """

    slopes: Array
    overlaps: Array
    in_strata: Array | None = None


@dataclass(frozen=True)
class Permutations:
    """Rows are shuffled within strata. `firsts` has the first row of each row's stratum."""

    firsts: np.ndarray

    def rearranged(
        self, basis: Array, n: int, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        return _core.shuffled_columns(basis, self.firsts, rng.random((n, len(self.firsts)))), None


@dataclass(frozen=True)
class SignFlips:
    """All rows of a unit get one sign. `strata` is sparse, with an orthonormal row for each."""

    units: np.ndarray
    strata: Any

    def rearranged(
        self, basis: Array, n: int, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        signs = np.where(rng.random((n, self.units.max() + 1)) < 0.5, -1.0, 1.0)
        flipped = basis * signs.take(self.units, axis=1)[:, None]
        means = (flipped.reshape(-1, len(self.units)) @ self.strata.T).reshape(n, len(basis), -1)
        return flipped, means @ means.mT


def _squares(stack: Array) -> Array:
    return np.einsum("kij,kij->k", stack, stack)


def _largest_square(stack: Array) -> Array:
    """The square of each matrix's largest singular value."""
    stack = stack if stack.shape[1] <= stack.shape[2] else stack.mT
    return np.linalg.eigvalsh(stack @ stack.mT)[:, -1]


def _statistic(regression: Regression, hypothesis: Hypothesis) -> Callable[[Products], Array]:
    """The function that gives a hypothesis's statistic for each rearrangement."""
    (fitted, residual), (_, tested, variate) = regression.residuals(hypothesis), hypothesis
    across = whitening(residual) if regression.is_canonical else None
    is_plain, cut = regression.is_plain(hypothesis), hypothesis.reduced.shape[1]
    size = _squares if variate is None or regression.is_canonical else _largest_square

    def statistic(products: Products) -> Array:
        slopes = products.slopes[..., variate:]
        if not is_plain:
            stacked = products.overlaps.reshape(-1, len(fitted)) @ fitted
            slopes = slopes - stacked.reshape(slopes.shape)
        if across is not None:
            slopes = slopes @ across
        if across is not None and products.in_strata is None:
            return log_wilks(slopes, tested)
        is_rest = is_plain and cut + tested.shape[1] == len(tested)
        effect = size(slopes[:, cut:] if is_rest else tested.T @ slopes)
        if products.in_strata is None:
            return effect / np.maximum(residual.trace() - _squares(slopes), _TIED * effect)
        lost = _squares(tested.T @ products.overlaps @ hypothesis.reduced)
        lost += np.tensordot(products.in_strata, tested @ tested.T)
        return effect / np.maximum(tested.shape[1] - lost, _TIED)

    return statistic


def p_values(
    regression: Regression,
    basis: Array,
    responses: Array,
    hypotheses: Sequence[Hypothesis],
    scheme: Permutations | SignFlips,
    n_permutations: int,
    seed: int,
) -> Array:
    """For each hypothesis, the share of arrangements whose statistic reaches the observed one.

    `basis` and `responses` have a row for each case. The observed arrangement counts as one.
    """
    (n_rows, rank), n_responses = basis.shape, responses.shape[1]
    is_flipped = isinstance(scheme, SignFlips)
    needs_basis = is_flipped or not all(map(regression.is_plain, hypotheses))
    partners = np.ascontiguousarray(np.hstack([responses, basis]) if needs_basis else responses)
    basis, identity = np.ascontiguousarray(basis.T), np.eye(rank)[None]
    statistics = [_statistic(regression, one) for one in hypotheses]
    observed = Products(regression.slopes[None], identity, 0 * identity if is_flipped else None)
    least = [statistic(observed)[0] * (1 - _TIED) for statistic in statistics]

    def count(job: tuple[int, Array, Array | None]) -> list[int]:
        n, moved, in_strata = job
        both = (moved.reshape(-1, n_rows) @ partners).reshape(n, rank, -1)
        found = Products(both[..., :n_responses], both[..., n_responses:], in_strata)
        return [
            np.count_nonzero(one(found) >= at) for one, at in zip(statistics, least, strict=True)
        ]

    rng, cells = np.random.default_rng(seed), rank * max(n_rows, partners.shape[1])
    parts = counted_pieces("Permuting", n_permutations, cells, max(2**17, min(256 * n_rows, 2**22)))
    sizes = (part.stop - part.start for part in parts)
    jobs = ((n, *scheme.rearranged(basis, n, rng)) for n in sizes)
    counts = on_all_cores(count, jobs, n_permutations * basis.size * partners.shape[1] > 1e9)
    return (1 + sum(map(np.array, counts), np.zeros(len(hypotheses)))) / (1 + n_permutations)

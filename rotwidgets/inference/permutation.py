"""Tests of a regression by permuting each reduced model's residuals (Freedman and Lane, 1983).

Every statistic follows from the permuted basis's products with the responses and with the original
basis, so all hypotheses share one pass over the rows.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .. import _core
from .._runtime import counted_pieces, on_all_cores
from .._typing import Array
from .regression import TIED, Hypothesis, Regression, log_wilks, squares


def _statistic(regression: Regression, hypothesis: Hypothesis) -> Callable[[Array, Array], Array]:
    """The function from those two stacks of products to a statistic that rises with F."""
    residuals, tested = regression.residuals(hypothesis), hypothesis.tested
    # Then the tested directions are the last ones of the basis.
    cut = hypothesis.reduced.shape[1]
    is_rest = residuals.fitted is None and cut + tested.shape[1] == len(tested)

    def statistic(slopes: Array, overlaps: Array) -> Array:
        slopes = residuals.of(slopes, overlaps)
        if regression.is_canonical:
            return log_wilks(slopes, tested)
        effect = regression.size(hypothesis, slopes[:, cut:] if is_rest else tested.T @ slopes)
        return effect / np.maximum(residuals.total - squares(slopes), TIED * effect)

    return statistic


def permuted(
    regression: Regression,
    basis: Array,
    responses: Array,
    hypotheses: Sequence[Hypothesis],
    firsts: np.ndarray,
    n_permutations: int,
    seed: int,
) -> Array:
    """For each hypothesis, the number of permutations whose statistic reaches the observed one.

    `basis` and `responses` have a row for each case, and `firsts` the first row of its stratum.
    """
    (n_rows, rank), n_responses = basis.shape, responses.shape[1]
    is_plain = all(map(regression.is_plain, hypotheses))
    partners = np.ascontiguousarray(responses if is_plain else np.hstack([responses, basis]))
    basis, observed = np.ascontiguousarray(basis.T), (regression.slopes[None], np.eye(rank)[None])
    statistics = [_statistic(regression, one) for one in hypotheses]
    least = [statistic(*observed)[0] * (1 - TIED) for statistic in statistics]

    def count(uniforms: Array) -> Array:
        moved = _core.shuffled_columns(basis, firsts, uniforms).reshape(-1, n_rows)
        products = np.split((moved @ partners).reshape(len(uniforms), rank, -1), [n_responses], 2)
        each = zip(statistics, least, strict=True)
        return np.array([np.count_nonzero(statistic(*products) >= at) for statistic, at in each])

    rng, cells = np.random.default_rng(seed), rank * max(n_rows, partners.shape[1])
    parts = counted_pieces("Permuting", n_permutations, cells, max(2**17, min(256 * n_rows, 2**22)))
    jobs = (rng.random((part.stop - part.start, n_rows)) for part in parts)
    is_large = n_permutations * basis.size * partners.shape[1] > 1e9
    return sum(on_all_cores(count, jobs, is_large), np.zeros(len(hypotheses)))

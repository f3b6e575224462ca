"""The infinitesimal jackknife (Jennrich, 2008; Gu et al., 2024, equations (24) to (26)).

A case's pseudo-value is N times the derivative of the estimates in its weight. Their sample
covariance over N is the covariance of the estimates, whatever the distribution of the data and
however well the model fits.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Protocol, runtime_checkable

import numpy as np

from .. import _core
from .._runtime import pieces
from .._typing import Array
from .linearization import Linearization, cov_factor_of, is_short, sum_of_products


@runtime_checkable
class ScoresItself(Protocol):
    """An influence that may be able to compute the scores u' dS v without forming each dS."""

    def scores_along(self, us: Array, vs: Array) -> Iterator[Array] | None: ...


def _blocks(n_rows: int, cells_each: int) -> Iterator[slice]:
    """Blocks of rows: small enough for the cache, yet tall enough for an efficient product."""
    return pieces(n_rows, cells_each, max(2**16, min(256 * cells_each, 2**21)))


def complete_scores(
    linearization: Linearization, values: Array, mean: Array, covariance: Array
) -> Iterator[Array]:
    """Each case's scores, in blocks, for complete rows: its influence is z z' N / (N - 1) - S."""
    n_rows, terms = len(values), linearization.terms
    gram = linearization.vectors.T @ covariance @ linearization.vectors
    centre = gram[terms[:, 0], terms[:, 1]]
    vectors = np.ascontiguousarray(linearization.vectors * np.sqrt(n_rows / (n_rows - 1)))
    for part in _blocks(n_rows, len(terms)):
        yield _core.case_scores(np.subtract(values[part], mean, order="C"), vectors, terms, centre)


def influence_scores(
    linearization: Linearization, influence: Callable[[int, int], Array], n_rows: int
) -> Iterator[Array]:
    """Each case's scores, in blocks, from its influence on S as a full matrix."""
    if isinstance(influence, ScoresItself) and linearization.weights is None:
        us, vs = (linearization.vectors[:, one] for one in linearization.terms.T)
        if (found := influence.scores_along(us, vs)) is not None:
            return found
    # Tall blocks, since finding the influence may take a pass over a large matrix for each.
    cells_each = len(linearization.vectors) * max(linearization.vectors.shape)
    parts = pieces(n_rows, cells_each, max(2**16, min(128 * cells_each, 2**22)))
    return (linearization.scores(influence(part.start, part.stop)) for part in parts)


def widened_cov_factor(cov_factor: Array, linearization: Linearization, variances: Array) -> Array:
    """Add to the scores' covariance factor independent `variances` of the off-diagonal of S."""
    first, second = np.nonzero(np.triu(variances, 1))
    sizes = np.sqrt(variances[first, second])
    if linearization.weights is not None:
        sizes *= linearization.weights[first, second]
    vectors, (left, right) = linearization.vectors, linearization.terms.T

    def scores(part: slice) -> Array:
        one, other = vectors[first[part]] * sizes[part, None], vectors[second[part]]
        return one[:, left] * other[:, right] + other[:, left] * one[:, right]

    blocks = map(scores, _blocks(len(sizes), len(left)))
    if is_short(len(cov_factor) + len(sizes), len(left)):
        return np.concatenate([cov_factor, *blocks])
    return cov_factor_of(sum_of_products(chain([cov_factor], blocks), len(left)))

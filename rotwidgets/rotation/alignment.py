"""The order and the signs of factors. An arrangement P is a signed permutation: new = old @ P."""

from collections.abc import Mapping

import numpy as np

from .._typing import Array

_TIE = 1e-7


def signs_of(loadings: Array) -> Array:
    """Signs that make each column's sum positive.

    A sum of zero is settled by the sum of cubes, and that by the first loading that is not zero.
    """
    columns = loadings / np.maximum(np.abs(loadings).max(axis=0), 1e-300)
    deciding = columns.sum(axis=0)
    for j in np.flatnonzero(np.abs(deciding) < _TIE):
        candidates = np.concatenate([[np.sum(columns[:, j] ** 3)], columns[:, j], [1.0]])
        deciding[j] = candidates[np.abs(candidates) >= _TIE][0]
    return np.where(deciding < 0, -1.0, 1.0)


def standard_arrangement(loadings: Array, phi: Array, n_fixed: int = 0) -> Array:
    """Order by diag(Phi B'B), descending, after the first `n_fixed` factors; then set the signs.

    Factors that tie stand in the order of the first variable that loads most on each.
    """
    variances = np.einsum("jk,jk->j", phi, loadings.T @ loadings)
    order = n_fixed + np.argsort(-variances[n_fixed:], kind="stable")
    is_distinct = -np.diff(variances[order]) > _TIE * variances.max()
    if not is_distinct.all():
        sizes = np.abs(loadings[:, order])
        leaders = np.argmax(sizes >= (1 - _TIE) * sizes.max(axis=0), axis=0)
        order = order[np.lexsort((leaders, np.cumsum([0, *is_distinct])))]
    order = np.concatenate([np.arange(n_fixed), order])
    return np.diag(signs_of(loadings))[:, order]


def in_standard_units(reference: Array, parts: Mapping[str, Array]) -> Array:
    """`reference`, weighted so that no variable's scale decides what is nearest to it."""
    variances = np.sum(parts["loadings"] ** 2, axis=1) + np.maximum(parts["uniquenesses"], 0.0)
    return reference / variances[:, None]


def spins_of(parts: Mapping[str, Array], moves: Array) -> Array:
    """The skew-symmetric K for which A K is nearest to each change of the loadings A.

    A factor model's covariance factor may contain any amount of this rotational component.
    """
    weighted = in_standard_units(parts["loadings"], parts)
    sizes, axes = np.linalg.eigh(weighted.T @ parts["loadings"])
    inner = (weighted @ axes).T @ moves @ axes
    return axes @ ((inner - inner.mT) / (sizes + sizes[:, None])) @ axes.T


def alignment(
    loadings: Array, reference: Array, parts: Mapping[str, Array], paired: np.ndarray | bool = False
) -> Array:
    """The arrangement nearest to `reference` in least squares, for one matrix or a stack.

    Variables count in the standard units that the unrotated `parts` give them. `paired` is True for
    each factor (row) that must stand where one of the reference's (column) does, as two general
    factors must.
    """
    inner = loadings.mT @ in_standard_units(reference, parts)
    n_factors, sizes = inner.shape[-1], np.abs(inner)
    sizes = (sizes + paired * 2 * n_factors * (sizes.max(initial=0) + 1)).reshape(
        -1, n_factors, n_factors
    )
    sources = sizes.argmax(axis=1)
    for k in np.flatnonzero((np.sort(sources, axis=1) != np.arange(n_factors)).any(axis=1)):
        from scipy.optimize import linear_sum_assignment

        sources[k] = linear_sum_assignment(sizes[k].T, maximize=True)[1]
    chosen = sources[:, None, :] == np.arange(n_factors)[:, None]
    return chosen.reshape(inner.shape) * np.where(inner < 0, -1.0, 1.0) + 0.0


def procrustes(loadings: Array, reference: Array) -> Array:
    """The orthogonal Q that brings loadings @ Q nearest to `reference`, for one or a stack."""
    left, _, right = np.linalg.svd(loadings.mT @ reference)
    return left @ right

"""Covariances of constrained estimators, from the information and the constraints' Jacobian."""

import numpy as np
from scipy.linalg import solve_triangular

from .._errors import InputError
from .._runtime import interruptible
from .._typing import Array

_SINGULAR = (
    "The constraints do not identify this model's parameters: two eigenvalues are tied, or the "
    "rotation is not unique."
)
_CURE = "The result's own .acov() needs less, and may still exist."


def bordered(information: Array, jacobian: Array) -> Array:
    return np.block([[information, jacobian.T], [jacobian, np.zeros((len(jacobian),) * 2)]])


def _balanced(information: Array, jacobian: Array) -> tuple[Array, Array, Array]:
    """Rescale both matrices to entries of order one. Also return the factors that undo that."""
    sizes = information.diagonal()
    scales = np.where(sizes > 1e-20 * sizes.max(), sizes, np.median(sizes[sizes > 0])) ** -0.5
    rows = jacobian * scales
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    undo = np.outer(scales, scales)
    return information * undo, rows, undo


def _inverse(matrix: Array) -> Array:
    try:
        inverse = interruptible(len(matrix), np.linalg.inv, matrix)
    except np.linalg.LinAlgError:
        raise InputError(_SINGULAR, _CURE) from None
    if not (np.abs(inverse) < 1e12).all():
        raise InputError(_SINGULAR, _CURE)
    return (inverse + inverse.T) / 2


def direct_inverse(information: Array, jacobian: Array) -> Array:
    """The upper left of the inverse of the bordered matrix (Silvey, 1975)."""
    information, jacobian, undo = _balanced(information, jacobian)
    return _inverse(bordered(information, jacobian))[: len(undo), : len(undo)] * undo


def partitioned_inverse(information: Array, jacobian: Array) -> Array:
    """K - K H inverse(H'KH) H'K with K = inverse(I + HH'): Ogasawara (2000), equation (42)."""
    information, jacobian, undo = _balanced(information, jacobian)
    inverse = _inverse(information + jacobian.T @ jacobian)
    moved = jacobian @ inverse
    return (inverse - moved.T @ _inverse(moved @ jacobian.T) @ moved) * undo


def solve_by_qr(jacobian: Array, scores: Array) -> Array:
    """Solve jacobian x = (score, 0) for each row of `scores`: Gu et al. (2024), equation (25).

    The system has more equations than unknowns, but is consistent.
    """
    jacobian = jacobian / (lengths := np.linalg.norm(jacobian, axis=0))
    orthogonal, triangle = interruptible(len(jacobian), np.linalg.qr, jacobian)
    if not np.abs(triangle.diagonal()).min() > 1e-11:
        raise InputError(_SINGULAR, _CURE)
    return scores @ (solve_triangular(triangle, orthogonal[: scores.shape[1]].T).T / lengths)

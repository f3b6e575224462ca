"""Checks of loadings and factor correlations that a user supplies as bare matrices."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks, _limits
from .._errors import InputError
from .._typing import Array, Labels


def _numbers(name: str, value: Any) -> Array:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a rectangular table of numbers.",
            "Put any names in a DataFrame's index.",
            option=name,
        ) from None


def checked_loadings(loadings: Any) -> tuple[Array, Labels]:
    """A finite matrix with a row for each variable, and the variables' names."""
    if hasattr(loadings, "blocks") and hasattr(loadings, "summary"):
        raise InputError(
            f"A matrix of loadings is needed, not a {type(loadings).__name__}.",
            'To rotate a fit, use fit.rotate("varimax"). A solution\'s matrix is '
            "solution.loadings.",
            option="loadings",
        )
    matrix = _numbers("loadings", loadings)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or matrix.size == 0 or len(matrix) < matrix.shape[1]:
        raise InputError(
            "loadings must have a row for each variable and a column for each factor, with no "
            f"more factors than variables. Their shape is {matrix.shape}: are they transposed?",
            option="loadings",
        )
    _limits.check_size(
        "factors", matrix.shape[1], _limits.MAX_FACTORS, "Use fewer.", option="loadings"
    )
    labelled = hasattr(loadings, "iloc")
    names = tuple(loadings.index) if labelled else tuple(f"x{i + 1}" for i in range(len(matrix)))
    is_missing = ~np.isfinite(matrix).all(axis=1)
    if is_missing.any():
        raise InputError(
            f"The loadings of {_checks.listing(names[i] for i in np.flatnonzero(is_missing))} are "
            "missing or infinite.",
            "All are needed, also the small ones that tables leave blank.",
            option="loadings",
        )
    return matrix, names


def _are_numbered(names: Labels) -> bool:
    return names in (tuple(range(len(names))), tuple(f"x{i + 1}" for i in range(len(names))))


def places_of(variables: Labels, rows: Labels, what: str) -> list[int]:
    """Where each variable stands among `rows`: by name, or by position if either has no names."""
    if len(rows) == len(variables) == len(set(rows)) and set(rows) == set(variables):
        return [rows.index(name) for name in variables]
    if _are_numbered(rows) or (_are_numbered(variables) and not set(rows) & set(variables)):
        return list(range(len(rows)))
    odd = sorted(set(rows) ^ set(variables), key=str)
    raise InputError(
        f"The rows of the {what} must name each variable once: see {_checks.listing(odd or rows)}.",
        "Rename them, or pass an array to match them by position.",
    )


def in_factor_order(phi: Any, loadings: Any) -> Any:
    """Reorder a frame of factor correlations to match the columns of a frame of loadings."""
    if isinstance(phi, pd.DataFrame) and isinstance(loadings, pd.DataFrame):
        factors = loadings.columns
        if factors.is_unique and set(factors) == set(phi.columns) == set(phi.index):
            return phi.loc[factors, factors]
    return phi


def checked_phi(phi: Any, loadings: Any, n_factors: int) -> Array:
    """The positive definite correlations of the factors of `loadings`; the identity for None."""
    if phi is None:
        return np.eye(n_factors)
    matrix = _numbers("phi", in_factor_order(phi, loadings))
    if (
        matrix.shape != (n_factors, n_factors)
        or not np.allclose(matrix, matrix.T, atol=1e-6)
        or not np.allclose(np.diag(matrix), 1, atol=1e-6)
        or not np.isfinite(matrix).all()
        or np.linalg.eigvalsh(matrix)[0] < 1e-10
    ):
        raise InputError(
            f"phi must be the factors' correlation matrix: {n_factors} x {n_factors}, symmetric, "
            "positive definite, and with 1 on the diagonal.",
            option="phi",
        )
    return (matrix + matrix.T) / 2


def check_rank(loadings: Array) -> None:
    """Refuse loadings in which a factor is empty or repeats the others."""
    sizes = np.abs(loadings).max(axis=1, keepdims=True)
    if not 1e-30 < sizes.max() < 1e30 and sizes.max() > 0:
        raise InputError(
            "The loadings are too large or too small to rotate.", "Rescale them.", option="loadings"
        )
    rank = np.linalg.matrix_rank(loadings / np.where(sizes > 0, sizes, 1), tol=1e-8)
    if rank < loadings.shape[1]:
        raise InputError(
            f"The {loadings.shape[1]} columns of loadings hold only {rank} distinct factors: one "
            "is zero or a combination of the others.",
            "Leave it out.",
            option="loadings",
        )

"""The derivative of a rotation with respect to the loadings, by the implicit function theorem."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._runtime import pieces
from .._typing import Array
from ..inference.dual import Dual, Quantity


class NoDerivative(Exception):
    """A rotation is not a smooth function of the loadings here. The message says why."""


def _slopes(kernel: _core.Kernel, columns: Array, step: float) -> Array:
    """Central differences of the gradient, with column a added to column b, as (a, b, q, p)."""
    n_factors = len(columns)
    slopes = np.empty((n_factors, n_factors, *columns.shape))
    for part in pieces(n_factors, n_factors * columns.size):
        moves = step * columns[part, None, None, :] * np.eye(n_factors)[:, :, None]
        moves = moves.reshape(-1, *columns.shape)
        change = kernel(columns + moves)[1] - kernel(columns - moves)[1]
        slopes[part] = change.reshape(-1, n_factors, *columns.shape) / (2 * step)
    return slopes


def linearize_moment(
    kernel: _core.Kernel, weighted: Array, basis: Array
) -> tuple[Callable[[Quantity, Quantity], Quantity], float]:
    """Return (A, U) -> B'G with B = A U, for duals at these values, and its derivative's size.

    The criterion's Hessian is symmetric, so its products with q^2 matrices give the derivative of
    B'G in all p q loadings. They come from the analytic gradient by a four-point rule, which is
    exact for the quartic criteria and good to about 1e-10 for the others.
    """
    loadings = weighted @ basis
    n_variables, n_factors = loadings.shape
    columns = np.ascontiguousarray(loadings.T)
    for step in (1e-4, 1e-6, 1e-8):
        near, far = _slopes(kernel, columns, step), _slopes(kernel, columns, 2 * step)
        if np.abs(near - far).max() <= 1e-5 * np.abs(near).max():
            break
    else:
        raise NoDerivative(
            "its criterion has no second derivative at this solution (a loading is exactly zero, "
            "or two loadings are tied)"
        )
    jacobian = near + (near - far) / 3
    gradient = kernel(columns[None])[1][0]
    order = np.arange(n_factors)
    jacobian[order, :, order] += gradient
    size = float(np.abs(jacobian.reshape(-1, n_variables) @ loadings).max())
    by_loading = jacobian.reshape(-1, n_factors, n_variables).mT
    by_weighted = (by_loading @ basis.T).reshape(n_factors**2, -1).T
    by_basis = (weighted.T @ by_loading).reshape(n_factors**2, -1).T
    moment = columns @ gradient.T

    def moment_of(*both: Quantity) -> Quantity:
        tangents = [
            one.tangent.reshape(-1, len(slopes)) @ slopes
            for one, slopes in zip(both, (by_weighted, by_basis), strict=True)
            if isinstance(one, Dual)
        ]
        if not tangents:
            return moment
        return Dual(moment, sum(tangents[1:], tangents[0]).reshape(-1, n_factors, n_factors))

    return moment_of, size or 1.0


def implicit_solver(conditions: Dual, cause: str) -> Array:
    """Return M such that (change of the conditions) @ M is the change of the point.

    `conditions` carries one tangent for each entry of the point, and is scaled to order one.
    """
    try:
        solver = -np.linalg.inv(conditions.tangent)
    except np.linalg.LinAlgError:
        raise NoDerivative(cause) from None
    if not np.abs(solver).max() < 1e7:
        raise NoDerivative(cause)
    return solver

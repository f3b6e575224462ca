"""Covariances of step functions of correlated normal variables."""

import numpy as np

from .. import _core
from .._runtime import on_all_cores, pieces
from .._typing import Array
from .dual import Dual, Quantity, value_of

#: The formulas divide by sqrt(1 - rho^2).
_BOUND = 1 - 1e-12


def density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _covariances(correlations: Array, cuts: Array, steps: Array) -> Array:
    """`step_covariances` for stacks."""
    owned = steps != 0
    layout = steps.sum(axis=0), owned.argmax(axis=1), owned.sum(axis=1, dtype=np.intp)

    def of_part(part: slice) -> Array:
        rho, own = np.ascontiguousarray(correlations[part]), np.ascontiguousarray(cuts[part])
        return _core.covariances_of_steps(rho, own, *layout)

    parts, is_large = pieces(len(cuts), cuts.shape[1] ** 2, 2**18), cuts.size > 20_000
    return np.concatenate(list(on_all_cores(of_part, parts, is_large)))


def step_covariances(correlations: Quantity, cuts: Quantity, steps: Array) -> Quantity:
    """The covariance of f_j(Z_j) and f_k(Z'_k), for standard normals with these correlations.

    f_j rises by steps[j, c] at cuts[c], and each variable's cuts stand together. The arguments are
    both arrays, both stacks or both duals.
    """
    from scipy.special import ndtr

    owners, k = steps.argmax(axis=0), value_of(cuts)
    rho = np.clip(value_of(correlations), -_BOUND, _BOUND)
    if k.ndim > 1:
        return _covariances(rho, k, steps)
    value, rho = _covariances(rho[None], k[None], steps)[0], rho[np.ix_(owners, owners)]
    if not isinstance(correlations, Dual):
        return value
    h, spread = k[:, None], np.sqrt(1 - rho**2)
    given = (k - rho * h) / spread
    in_rho = steps @ (density(h) * density(given) / spread) @ steps.T
    in_cuts = (steps * cuts.tangent[:, None, :]) @ (density(h) * (ndtr(given) - ndtr(k)) @ steps.T)
    return Dual(value, correlations.tangent * in_rho + in_cuts + in_cuts.mT)

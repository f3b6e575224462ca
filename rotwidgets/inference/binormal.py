"""Covariances of step functions of correlated normal variables."""

import numpy as np

from .._typing import Array
from .dual import Dual, Quantity, value_of

#: The formulas divide by the root of 1 - rho^2.
_BOUND = 1 - 1e-12


def density(z: Array) -> Array:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _of_indicators(rho: Array, cuts: Array) -> Array:
    """Phi2(h, k; rho) - Phi(h) Phi(k) for every two cuts, by Owen's (1956) function T."""
    from scipy.special import ndtr, owens_t

    k = np.where(cuts == 0, 1e-100, cuts)
    h = k[:, None]
    halves = ndtr(h) / 2 - owens_t(h, (k - rho * h) / (h * np.sqrt(1 - rho**2)))
    return halves + halves.T - (h * k < 0) / 2 - ndtr(h) * ndtr(k)


def step_covariances(correlations: Quantity, cuts: Quantity, steps: Array) -> Quantity:
    """The covariance of f_j(Z_j) and f_k(Z'_k), for standard normals with these correlations.

    f_j rises by steps[j, c] at cuts[c], and each cut belongs to one variable. The arguments are
    both arrays, both stacks or both duals.
    """
    from scipy.special import ndtr

    owners, k = steps.argmax(axis=0), value_of(cuts)
    if k.ndim > 1:
        pairs = zip(correlations, cuts, strict=True)
        return np.array([step_covariances(*pair, steps) for pair in pairs])
    rho = np.clip(value_of(correlations), -_BOUND, _BOUND)[np.ix_(owners, owners)]
    value = steps @ _of_indicators(rho, k) @ steps.T
    if not isinstance(correlations, Dual):
        return value
    h, spread = k[:, None], np.sqrt(1 - rho**2)
    given = (k - rho * h) / spread
    in_rho = steps @ (density(h) * density(given) / spread) @ steps.T
    in_cuts = (steps * cuts.tangent[:, None, :]) @ (density(h) * (ndtr(given) - ndtr(k)) @ steps.T)
    return Dual(value, correlations.tangent * in_rho + in_cuts + in_cuts.mT)

"""Maximum likelihood for any `Structure`: the discrepancy, its Hessian and its minimum.

For each group, with W = inverse(Sigma) and C = S + (mean - mu)(mean - mu)', the discrepancy is
[log det Sigma + tr(W C)] / 2, less a constant. The groups count by their shares of the cases.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf

from .. import _core
from .._typing import Array
from .quasi_newton import minimize_each
from .structure import GroupMoments, Structure

#: Added to the information's diagonal, as a share of it, since a rotation leaves it singular.
_RIDGE = 0.01
#: The number of restarts with a new metric (inverse Hessian), and the steps allowed in each.
_N_ROUNDS, _N_STEPS = 6, 100
#: No residual variance starts below this, since at its bound the search has no slope in it.
_LEAST_START = 0.05


def _slope(sample: GroupMoments, implied: GroupMoments) -> tuple[Array, Array, GroupMoments]:
    """W, W C W, and the derivatives of one group's discrepancy in its moments."""
    precision, scatter, in_means = np.linalg.inv(implied.covariances), sample.covariances, None
    if implied.means is not None and sample.means is not None:
        residuals = (sample.means - implied.means)[..., None]
        scatter = scatter + residuals @ residuals.mT
        in_means = -sample.share * (precision @ residuals)[..., 0]
    weighted = precision @ scatter @ precision
    return precision, weighted, GroupMoments(sample.share / 2 * (precision - weighted), in_means)


def discrepancy_and_gradient(
    structure: Structure, parameters: Array, samples: Sequence[GroupMoments]
) -> tuple[Array, Array]:
    """For a stack of parameters and of samples. It is infinite where Sigma is indefinite."""
    values, slopes = np.zeros(len(parameters)), []
    for sample, implied in zip(samples, structure.moments(parameters), strict=True):
        halves = np.empty(len(parameters))
        for k, sigma in enumerate(implied.covariances):
            factor, failed = dpotrf(sigma, lower=1, clean=0)
            halves[k] = np.inf if failed else np.log(factor.diagonal()).sum()
        implied.covariances[~np.isfinite(halves)] = np.eye(len(sigma))
        _, weighted, slope = _slope(sample, implied)
        values += sample.share * (
            halves + np.einsum("kij,kij->k", weighted, implied.covariances) / 2
        )
        slopes.append(slope)
    return values, structure.gradient(parameters, slopes)


def information(
    structure: Structure, parameters: Array, samples: Sequence[GroupMoments], observed: bool
) -> Array:
    """The information of one case: the discrepancy's Hessian if `observed`, else its expectation.

    With D for the derivatives of Sigma, their part is tr(W D_a (2 W C W - W) D_b) / 2.
    """
    total = np.zeros((structure.n_parameters,) * 2)
    for g, (sample, implied) in enumerate(zip(samples, structure.moments(parameters), strict=True)):
        sample = sample if observed else implied._replace(share=sample.share)
        vectors, terms, means, owners = structure.derivatives(parameters, g)
        precision, weighted, slope = _slope(sample, implied)
        first, second = (vectors.T @ one @ vectors for one in (precision, 2 * weighted - precision))
        hessian = _core.trace_products(first, second, terms)
        hessian *= sample.share
        if slope.means is not None:
            u, v = vectors.T[terms[:, 0]], vectors.T[terms[:, 1]]
            mixed = (
                means
                @ precision
                @ (u * (v @ slope.means)[:, None] + v * (u @ slope.means)[:, None]).T
            )
            hessian += sample.share * means @ precision @ means.T - mixed - mixed.T
        if observed:
            structure.add_curvature(hessian, parameters, g, slope)
        total += owners.T @ (owners.T @ hessian).T
    return total


def metric_at(structure: Structure, parameters: Array, shares: Sequence[float]) -> Array:
    """An approximate inverse Hessian near these parameters, to precondition `maximize`."""
    slopes, variances = np.ones(len(parameters)), structure.variances
    slopes[variances] = 2 * np.sqrt(np.maximum(parameters[variances], _LEAST_START))
    samples = [
        one._replace(share=share)
        for one, share in zip(structure.moments(parameters), shares, strict=True)
    ]
    hessian = information(structure, parameters, samples, False) * np.outer(slopes, slopes)
    return np.linalg.inv(hessian + np.diag(_RIDGE * hessian.diagonal() + 1e-8))


def maximize(
    structure: Structure,
    start: Array,
    samples: Sequence[GroupMoments],
    bound: float,
    tolerance: float = 0.0,
    metric: Array | None = None,
) -> tuple[Array, Array, np.ndarray]:
    """For each of a stack of samples: the parameters, their discrepancy, and if they converged.

    Variables should be in about standard units. Each residual variance is `bound` plus a square, so
    that the search needs no constraints. `metric` is `metric_at` the start, if that is at hand.
    """
    variances, n_samples = structure.variances, len(samples[0].covariances)

    def natural(points: Array) -> Array:
        parameters = points.copy()
        parameters[..., variances] = bound + points[..., variances] ** 2
        return parameters

    def evaluate(points: Array, which: np.ndarray) -> tuple[Array, Array]:
        own = [
            GroupMoments(
                one.covariances[which], None if one.means is None else one.means[which], one.share
            )
            for one in samples
        ]
        values, gradients = discrepancy_and_gradient(structure, natural(points), own)
        gradients[:, variances] *= 2 * points[:, variances]
        return values, gradients

    points = np.tile(start, (n_samples, 1))
    points[:, variances] = np.sqrt(np.maximum(start[variances], _LEAST_START))
    values, left = np.empty(n_samples), np.arange(n_samples)
    for _ in range(_N_ROUNDS):
        if metric is None:
            metric = metric_at(structure, natural(points[left[0]]), [one.share for one in samples])
        points[left], values[left], converged = minimize_each(
            evaluate,
            points[left],
            left,
            metric,
            max(tolerance, 1e-11),
            _N_STEPS,
        )
        if not len(left := left[~converged]):
            break
        metric = None
    points[:, variances] *= np.abs(points[:, variances]) > 1e-6
    return natural(points), values, ~np.isin(np.arange(n_samples), left)

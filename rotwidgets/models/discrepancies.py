"""How far a `Structure` is from one sample, by maximum likelihood or by least squares.

Each discrepancy is half of the usual one, so that its Hessian is the information of one case.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import dpotrf

from .. import _core
from .._runtime import pieces
from .._typing import Array
from ..inference.dual import Dual, Quantity, diagonal, row_products
from .structure import MomentSet, Structure


class Discrepancy(ABC):
    """`bound` is the least residual variance, for variables in about standard units."""

    def __init__(self, structure: Structure, bound: float = 0.0) -> None:
        self.structure, self.bound = structure, bound

    def implied(self, parameters: Quantity) -> MomentSet:
        """The model's moments, in the form that a sample's have."""
        return self.structure.moments(parameters)

    @abstractmethod
    def evaluate(self, parameters: Array, samples: MomentSet) -> tuple[Array, Array]:
        """The values and gradients for a stack. A value is infinite where it does not exist."""

    @abstractmethod
    def gradient(self, parameters: Quantity, sample: MomentSet) -> Quantity:
        """The gradient. With a `Dual` sample, its tangents are the scores of those changes."""

    @abstractmethod
    def hessian(self, parameters: Array, sample: MomentSet, observed: bool) -> Array:
        """The second derivatives, or unless `observed` those for a sample that fits exactly."""


class NormalLikelihood(Discrepancy):
    """[log det Sigma + tr(W C)] / 2, with W = inverse(Sigma), C = S + d d' and d = mean - mu."""

    def _slopes(self, implied: MomentSet, sample: MomentSet) -> tuple[Array, Quantity, MomentSet]:
        """W, W C W, and the slopes in the moments."""
        precision = np.linalg.inv(implied.covariances)
        pulled = (sample.means - implied.means)[..., None, :] @ precision
        weighted = precision @ sample.covariances @ precision
        if len(self.structure.numbers["means"]):
            weighted = weighted + pulled.mT * pulled
        slopes = MomentSet((precision - weighted) * 0.5, -pulled[..., 0, :], sample.thresholds)
        return precision, weighted, slopes

    def evaluate(self, parameters: Array, samples: MomentSet) -> tuple[Array, Array]:
        implied, values = self.implied(parameters), np.empty(len(parameters))
        for k, sigma in enumerate(implied.covariances):
            factor, failed = dpotrf(sigma, lower=1, clean=0)
            values[k] = np.inf if failed else np.log(factor.diagonal()).sum()
        implied.covariances[~np.isfinite(values)] = np.eye(len(sigma))
        _, weighted, slopes = self._slopes(implied, samples)
        values += np.einsum("kij,kij->k", weighted, implied.covariances) / 2
        return values, self.structure.gradient(parameters, slopes)

    def gradient(self, parameters: Quantity, sample: MomentSet) -> Quantity:
        slopes = self._slopes(self.implied(parameters), sample)[2]
        return self.structure.gradient(parameters, slopes)

    def hessian(self, parameters: Array, sample: MomentSet, observed: bool) -> Array:
        """With D for the derivatives of Sigma, their part is tr(W D_a (2 W C W - W) D_b) / 2."""
        implied = self.implied(parameters)
        vectors, terms, means = self.structure.derivatives(parameters)
        precision, weighted, slopes = self._slopes(implied, sample if observed else implied)
        first, second = (vectors.T @ one @ vectors for one in (precision, 2 * weighted - precision))
        hessian = _core.trace_products(first, second, terms)
        if len(self.structure.numbers["means"]):
            u, v, pulled = vectors.T[terms[:, 0]], vectors.T[terms[:, 1]], means @ precision
            mixed = pulled @ (u * (v @ slopes.means)[:, None] + v * (u @ slopes.means)[:, None]).T
            hessian += pulled @ means.T - mixed - mixed.T
        if observed:
            self.structure.add_curvature(hessian, parameters, slopes)
        return hessian


def standardized(moments: MomentSet, owners: np.ndarray) -> MomentSet:
    """The correlations, and the thresholds of the variables `owners` as standard scores."""
    scales = diagonal(moments.covariances) ** -0.5
    return MomentSet(
        moments.covariances * (scales[..., None] * scales[..., None, :]),
        moments.means * 0.0,
        (moments.thresholds - moments.means[..., owners]) * scales[..., owners],
    )


class StandardSquares(Discrepancy):
    """Half the weighted squares of the residual correlations and thresholds (Muthén, 1984).

    Samples are `standardized`. So a variable has a mean and a unit only through its thresholds.
    """

    def implied(self, parameters: Quantity) -> MomentSet:
        return standardized(super().implied(parameters), self.structure.owners)

    def _slopes(self, own: MomentSet, sample: MomentSet) -> tuple[Quantity, Quantity, MomentSet]:
        """The residual correlations and thresholds, each plain and weighted, and the slopes."""
        owners, identity = self.structure.owners, np.eye(own.means.shape[-1])
        fitted, scales = standardized(own, owners), diagonal(own.covariances) ** -0.5
        weights = (1 - identity) / 2 * (1.0 if sample.weights is None else sample.weights)
        cut_weights = 1.0 if sample.threshold_weights is None else sample.threshold_weights
        residuals = fitted.covariances - sample.covariances
        cuts = fitted.thresholds - sample.thresholds
        pulled, pulled_cuts, members = residuals * weights, cuts * cut_weights, identity[owners]
        of_cuts = ((pulled_cuts * fitted.thresholds)[..., None, :] @ members)[..., 0, :]
        in_variances = row_products(pulled, fitted.covariances) + of_cuts * 0.5
        in_covariances = pulled - in_variances[..., None] * identity
        in_thresholds = pulled_cuts * scales[..., owners]
        slopes = MomentSet(
            in_covariances * (scales[..., None] * scales[..., None, :]),
            -(in_thresholds[..., None, :] @ members)[..., 0, :],
            in_thresholds,
        )
        return (residuals, pulled), (cuts, pulled_cuts), slopes

    def evaluate(self, parameters: Array, samples: MomentSet) -> tuple[Array, Array]:
        own = self.structure.moments(parameters)
        is_void = ~(own.covariances.diagonal(0, 1, 2) > 0).all(axis=1)
        own.covariances[is_void] = np.eye(own.means.shape[-1])
        correlations, thresholds, slopes = self._slopes(own, samples)
        values = np.einsum("kij,kij->k", *correlations) + np.einsum("ki,ki->k", *thresholds)
        return np.where(is_void, np.inf, values / 2), self.structure.gradient(parameters, slopes)

    def gradient(self, parameters: Quantity, sample: MomentSet) -> Quantity:
        slopes = self._slopes(self.structure.moments(parameters), sample)[2]
        return self.structure.gradient(parameters, slopes)

    def hessian(self, parameters: Array, sample: MomentSet, observed: bool) -> Array:
        sample = sample if observed else MomentSet(*self.implied(parameters)[:3], *sample[3:])
        hessian = np.eye(len(parameters))
        for part in pieces(len(hessian), sample.covariances.size, 2**16):
            hessian[part] = self.gradient(Dual(parameters, hessian[part]), sample).tangent
        return hessian

"""A model's estimate for one sample, and each case's influence on it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..data.cases import Cases
from ..inference.jackknife import influence_scores, widened_cov_factor
from ..inference.linearization import Linearization
from ..inference.spread import Arrays
from ..models.base import Estimate, Model
from ..moments.base import Moments, correlations_of
from ..moments.methods import moments_of
from ..moments.ordinal import dwls_influence, dwls_variances
from ..moments.reweighting import Influence
from ..moments.sums import case_scores
from .specification import Specification, n_standardized, ordinal_mask


def sample_moments(spec: Specification, cases: Cases) -> Moments:
    """The moments of some cases, as a specification asks for them."""
    assert spec.missing is not None
    return moments_of(cases, spec.variables, spec.missing, ordinal_mask(spec))


def analysed_matrix(spec: Specification, covariances: Array) -> Array:
    """The covariances or correlations that the model is fitted to, for one matrix or a stack."""
    return (
        correlations_of(covariances, n_standardized(spec))[0] if spec.standardize else covariances
    )


def weights_for(model: Model, moments: Moments) -> Array | None:
    """The DWLS weights: one over the variance of each correlation, and 1 on the diagonal."""
    if not model.is_weighted:
        return None
    return 1 / (dwls_variances(moments) + np.eye(len(moments.matrix)))


@dataclass(frozen=True)
class Estimation:
    """A model fitted to a sample. `cases` is None if the data were a matrix."""

    spec: Specification
    model: Model
    cases: Cases | None
    moments: Moments
    estimate: Estimate

    @property
    def deviations(self) -> Array | None:
        """The standard deviations of the variables that were standardized. None if unused."""
        if self.spec.standardize and self.moments.thresholds is None:
            return np.sqrt(self.moments.matrix.diagonal()[: n_standardized(self.spec)])
        return None

    @property
    def units(self) -> Array:
        """What each entry of the moments was divided by."""
        each = np.ones(len(self.moments.matrix))
        if (deviations := self.deviations) is not None:
            each[: len(deviations)] = deviations
        return np.outer(each, each)

    def derivative(self) -> Linearization:
        """The estimate's derivative with respect to the covariances, at the sample matrix."""
        return self.model.derivative(self.estimate, True, self.deviations)

    def influence(self) -> Influence:
        """Each case's influence on the matrix, including its effect through any DWLS weights."""
        if self.model.is_weighted:
            return dwls_influence(self.moments, self.estimate.matrix - self.estimate.implied)
        return self.moments.changes

    def scores(self, derivative: Linearization) -> Iterator[Array]:
        """Each case's scores, in blocks of rows. They include its influence on any weights."""
        if self.model.is_weighted:
            return influence_scores(derivative, self.influence(), self.moments.n_obs)
        return case_scores(self.moments, derivative)

    def jackknife_cov_factor(self) -> Arrays:
        """The estimates' covariance factor, which is linear in that of the cases' scores."""
        cases, derivative, unseen = self.cases, self.derivative(), self.moments.unseen_variances
        assert cases is not None
        scores, width = self.scores(derivative), len(derivative.terms)
        if unseen is None and cases.are_own_cov_factor(width):
            blocks = (np.multiply(block, 1 / cases.divisor, out=block) for block in scores)
            return derivative.gathered(blocks, cases.n_rows)
        cov_factor = cases.cov_factor_of_mean(scores, width)
        cov_factor = (
            cov_factor if unseen is None else widened_cov_factor(cov_factor, derivative, unseen)
        )
        return derivative.responses(cov_factor)

"""A model's estimate for one sample, and how that responds to each case."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..data.cases import Cases
from ..inference.jackknife import complete_scores, influence_scores, widened_root
from ..inference.linearization import Linearization
from ..models.base import Estimate, Model
from ..moments.base import Moments, correlations_of
from ..moments.ordinal import dwls_influence, dwls_variances
from ..moments.recipe import Recipe


@dataclass(frozen=True)
class Procedure:
    """All that is needed to get the same kind of estimate from other cases."""

    model: Model
    recipe: Recipe
    standardize: bool

    def estimate(self, moments: Moments, start: Estimate | None = None) -> Estimate:
        matrix = correlations_of(moments.matrix)[0] if self.standardize else moments.matrix
        weights = _precisions(moments) if self.model.is_weighted else None
        return self.model.estimate(matrix, start, weights)

    def deviations(self, moments: Moments) -> Array | None:
        """What the moments are divided by before the fit, if that has any effect."""
        if self.standardize and moments.thresholds is None:
            return np.sqrt(moments.matrix.diagonal())
        return None


def _precisions(moments: Moments) -> Array:
    """The weights of "dwls": one over the variance of each correlation, and 1 on the diagonal."""
    return 1 / (dwls_variances(moments) + np.eye(len(moments.matrix)))


@dataclass(frozen=True)
class Estimation:
    """A procedure carried out. `cases` is None if the data were a matrix."""

    procedure: Procedure
    cases: Cases | None
    moments: Moments
    estimate: Estimate

    def derivative(self) -> Linearization:
        """The estimate's derivative in the covariances, at the sample's own."""
        deviations = self.procedure.deviations(self.moments)
        return self.procedure.model.derivative(self.estimate, True, deviations)

    def scores(self, derivative: Linearization) -> Iterator[Array]:
        """Each case's scores, in blocks of rows. They include its influence on any weights."""
        cases, moments = self.cases, self.moments
        assert cases is not None
        if self.procedure.model.is_weighted:
            influence = dwls_influence(moments, self.estimate.matrix - self.estimate.implied)
            return influence_scores(derivative, influence, cases.n_rows)
        if moments.influence is not None:
            return influence_scores(derivative, moments.influence, cases.n_rows)
        assert moments.mean is not None
        return complete_scores(derivative, cases.values, moments.mean, moments.matrix)

    def root_of_scores(self, derivative: Linearization) -> Array:
        """R, with R'R the jackknife's covariance of the scores of the sample's matrix."""
        assert self.cases is not None
        root = self.cases.root_of_mean(self.scores(derivative), len(derivative.terms))
        unseen = self.moments.unseen_variances
        return root if unseen is None else widened_root(root, derivative, unseen)

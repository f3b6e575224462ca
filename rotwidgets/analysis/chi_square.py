"""The test of a factor model against a free matrix, and the same for independent variables."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..models.definiteness import is_definite, is_singular
from ..models.factor import degrees_of_freedom
from ..moments.base import correlations_of
from .adjusted_test import Metric, traces
from .estimation import Estimation
from .leftover import Leftover


class ChiSquares(NamedTuple):
    model: float
    baseline: float
    description: str


def discrepancy(sample: Array, implied: Array) -> float:
    """log det Sigma - log det S + tr(S inverse(Sigma)) - p."""
    whitener = np.linalg.inv(np.linalg.cholesky(implied))
    excess = np.linalg.eigvalsh(whitener @ sample @ whitener.T) - 1
    return float(np.sum(excess - np.log1p(excess)))


def chi_squares(estimation: Estimation) -> ChiSquares:
    """The statistics that are valid for this method and these data; else `InputError`."""
    procedure, moments, estimate = estimation.procedure, estimation.moments, estimation.estimate
    n, correlations = moments.n_obs - 1, correlations_of(estimate.matrix)[0]
    if moments.n_obs <= len(correlations):
        raise InputError("They need more cases than variables.")
    if is_singular(correlations):
        raise InputError("The matrix is singular, since some variables are collinear.")
    if not procedure.recipe.is_plain:
        return _adjusted(estimation)
    if not is_definite(correlations):
        raise InputError(
            "The matrix is not positive definite, so it is no sample covariance matrix."
        )
    baseline = n * discrepancy(correlations, np.eye(len(correlations)))
    if procedure.model.is_likelihood:
        statistic = n * discrepancy(estimate.matrix, estimate.implied)
        return ChiSquares(statistic, baseline, "likelihood ratio, multiplier N - 1")
    description = "Browne's residual-based statistic for normal data, multiplier N - 1"
    return ChiSquares(n * Leftover(estimate).discrepancy(), baseline, description)


def _adjusted(estimation: Estimation) -> ChiSquares:
    model, estimate, cases = estimation.procedure.model, estimation.estimate, estimation.cases
    assert cases is not None
    matrix, both = estimate.matrix, traces(estimation)
    if model.is_likelihood:
        raw = discrepancy(matrix, estimate.implied), discrepancy(matrix, np.diag(matrix.diagonal()))
    else:
        metric = Metric(estimate, False, False)
        raw = np.sum(metric(matrix - estimate.implied) ** 2), np.sum(metric(matrix) ** 2)
    dfs = model.df(len(matrix)) or 0, degrees_of_freedom(len(matrix), 0)
    adjusted, baseline = (
        own.adjusted((cases.n_rows - 1) * statistic, df, cases)
        for statistic, df, own in zip(raw, dfs, both, strict=True)
    )
    description = "mean-and-variance adjusted (scaled and shifted), multiplier N - 1"
    design = ", for the design" if cases.design else ""
    return ChiSquares(adjusted, baseline, description + design)

"""The chi-square test of exact fit of a factor model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._typing import Array, Labels
from ...data.cases import Cases
from ...models.base import Estimate
from ...models.definiteness import is_definite, is_singular
from ...models.factor.model import FactorModel
from ...models.factor.residuals import Residuals
from ...moments.base import Moments, correlations_of
from ...moments.latent import BOUND
from ...moments.pairwise import leave_one_of_each, name_pairs
from ...moments.shortfall import shortfall_of
from ..specification import Specification, model_of
from .noise import normal_noise, sample_noise


def discrepancy(sample: Array, implied: Array) -> float:
    """The ML discrepancy: log det Sigma - log det S + tr(S inverse(Sigma)) - p."""
    whitener = np.linalg.inv(np.linalg.cholesky(implied))
    excess = np.linalg.eigvalsh(whitener @ sample @ whitener.T) - 1
    return float(np.sum(excess - np.log1p(excess)))


def upper_tail(statistic: float, df: float) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(df, statistic))


def require_testable(moments: Moments, names: Labels) -> None:
    """Refuse a matrix for which no test of fit is valid."""
    correlations = correlations_of(moments.matrix)[0]
    if moments.n_obs <= len(correlations):
        raise InputError("They need more cases than variables.")
    if is_singular(correlations):
        raise InputError("The matrix is singular, since some variables are collinear.")
    if moments.is_plain and not is_definite(correlations):
        fact = "The matrix is not positive definite, so it is no sample covariance matrix."
        raise InputError(fact)
    if not moments.is_plain and len(held := np.argwhere(np.triu(abs(correlations) >= BOUND, 1))):
        raise InputError(
            "A correlation is at its bound, where it has no sampling variance to test against: "
            f"{name_pairs(held, names)}.",
            leave_one_of_each(held, names),
        )


def tested_fit(moments: Moments, spec: Specification) -> tuple[FactorModel, Estimate]:
    """The fit to the correlations that is tested.

    It depends on the data alone, so that every estimator has the same test. Polychoric
    correlations, and others that are not positive definite, take unweighted least squares.
    """
    correlations = correlations_of(moments.matrix)[0]
    is_likelihood = moments.thresholds is None and is_definite(correlations)
    model = model_of(replace(spec, method="ml" if is_likelihood else "uls"))
    assert isinstance(model, FactorModel)
    if not spec.n_factors:
        parts = {"loadings": correlations[:, :0], "uniquenesses": np.ones(len(correlations))}
        return model, Estimate(parts, correlations, np.eye(len(correlations)))
    return model, model.estimate(correlations)


class ResidualTest(NamedTuple):
    """N - 1 times the sum of squared residuals, with its mean and variance under exact fit.

    The likelihood ratio is not used: with many variables its higher terms make it far too large.

    Attributes
    ----------
    residuals
        The vector of residuals, in `space`.
    n
        N - 1.
    growth
        The factor that corrects the variance of the residuals for its small-sample bias.
    mean, deviation
        The mean of `statistic`, and its standard deviation over that of a chi-square on `df`.
    """

    estimate: Estimate
    space: Residuals
    residuals: Array
    n: int
    df: int
    mean: float
    deviation: float
    growth: float

    @classmethod
    def of(cls, moments: Moments, spec: Specification, cases: Cases | None) -> "ResidualTest":
        """Without `cases`, the data are taken to be normal. There must be degrees of freedom."""
        model, estimate = tested_fit(moments, spec)
        space = model.residual_space(estimate, model.is_likelihood)
        df = model.df(len(moments.matrix)) or 0
        residuals = space.vectors((estimate.matrix - estimate.implied)[None])[0]
        if cases is None:
            noise, growth = normal_noise(df, moments.n_obs, spec.n_factors), 1.0
        else:
            noise = sample_noise(cases, moments, space, df)
            growth = 1 + shortfall_of(moments)
        growth += noise.shortfall
        deviation = growth * np.sqrt(noise.square / df)
        return cls(
            estimate,
            space,
            residuals,
            moments.n_obs - 1,
            df,
            growth * noise.trace,
            deviation,
            growth,
        )

    @property
    def statistic(self) -> float:
        return self.n * float(self.residuals @ self.residuals)

    @property
    def excess(self) -> float:
        """How far the statistic is above its mean, in the units of a chi-square on `df`."""
        return (self.statistic - self.mean) / self.deviation

    def chi_square(self, noncentrality: float) -> float:
        """The statistic, scaled and shifted (Asparouhov and Muthén, 2010).

        Squared residuals overstate a large misfit, beside the likelihood ratio that other programs
        print. So past p = .001, where no decision depends on it, the statistic grows as the
        `noncentrality` that the discrepancy of maximum likelihood gives.
        """
        from scipy.special import chdtri

        critical = float(chdtri(self.df, 0.001)) - self.df
        if self.excess <= critical:
            return max(self.df + self.excess, 0.0)
        return self.df + critical + (1 - critical / self.excess) * noncentrality

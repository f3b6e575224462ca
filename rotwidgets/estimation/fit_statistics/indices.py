"""RMSEA, CFI and TLI.

They are functions of two maximum likelihood discrepancies in the population: the model's minimum,
and that of the independence model. Sampling noise inflates the sample's discrepancies by an amount
that depends on the kind of data (Savalei, 2021), so it is removed first.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...models.factor.model import degrees_of_freedom
from ...moments.base import correlations_of
from ..specification import Specification, model_of
from .chi_square import ResidualTest, discrepancy

_N_STEPS = 8


class Discrepancies(NamedTuple):
    """The two discrepancies, which by chance can come out below 0.

    `model` over `unit` varies as a noncentral chi-square less its df.
    """

    model: float
    baseline: float
    unit: float

    @property
    def noncentrality(self) -> float:
        return self.model / self.unit


def _least_discrepancy(correlations: Array, spec: Specification) -> float:
    """The model's minimum ML discrepancy, whichever estimator the fit used."""
    if not spec.n_factors:
        return discrepancy(correlations, np.eye(len(correlations)))
    return discrepancy(
        correlations, model_of(replace(spec, method="ml")).estimate(correlations).implied
    )


def classical_misfit(correlations: Array, spec: Specification, df: int, n: int) -> Discrepancies:
    """Each likelihood ratio, less its degrees of freedom, over n = N - 1."""
    p = len(correlations)
    return Discrepancies(
        _least_discrepancy(correlations, spec) - df / n,
        discrepancy(correlations, np.eye(p)) - degrees_of_freedom(p, 0) / n,
        1 / n,
    )


def _strong_part(test: ResidualTest, rate: float) -> Array:
    """The residuals of any factors that were left out, and that stand above the noise.

    Noise spreads the eigenvalues of the residuals to twice its standard deviation, and in a
    covariance matrix skews them upward. Those beyond are fitted as principal axes are.
    """
    space, (p, q) = test.space, test.space.axes.shape
    variance = (p - q) * test.mean / (test.df * test.n)
    skew = 2 * (p - q) / (test.n * np.sqrt(rate))
    factors, strong = np.zeros((p, p)), np.zeros_like(test.residuals)
    for _ in range(_N_STEPS):
        sizes, axes = np.linalg.eigh(factors + space.matrix(test.residuals - strong))
        kept = np.sqrt(np.maximum(np.maximum(sizes - skew, 0) ** 2 - 4 * variance, 0))
        factors = axes * kept @ axes.T
        strong = space.vectors(space.in_own_units(factors)[None])[0]
    return strong


def _without_noise(test: ResidualTest, rate: float) -> Array:
    """The correlations, with their residuals shrunk to the length that noise does not explain."""
    estimate, space, wanted = test.estimate, test.space, (test.statistic - test.mean) / test.n
    strong = _strong_part(test, rate)
    rest, lacking = test.residuals - strong, wanted - strong @ strong
    if lacking > 0:
        overlap = strong @ rest
        kept = strong + rest * lacking / (np.sqrt(overlap**2 + lacking * rest @ rest) + overlap)
    else:
        kept = strong * np.sqrt(wanted / (strong @ strong))
    noise = space.in_own_units(space.matrix(test.residuals - kept))
    # Keep the remaining noise from making the matrix nearly singular.
    cholesky = np.linalg.cholesky(estimate.implied)
    whitener = np.linalg.inv(cholesky)
    sizes, axes = np.linalg.eigh(whitener @ (estimate.matrix - noise) @ whitener.T)
    sizes, axes = np.maximum(sizes, 0.5 * test.mean / test.statistic), cholesky @ axes
    return correlations_of(axes * sizes @ axes.T)[0]


def corrected_misfit(test: ResidualTest, spec: Specification) -> Discrepancies:
    """The discrepancies of the correlations after their sampling noise is removed.

    To subtract the noise from the discrepancy itself holds to first order only. It leaves too much
    where there are many variables, and polychoric correlations often have no discrepancy at all.
    """
    implied, space, excess = test.estimate.implied, test.space, test.statistic - test.mean
    p, q = space.axes.shape
    # What a small squared residual adds to the discrepancy, on average over their directions.
    rate = (np.vdot(space.in_own_units(space.projector), np.linalg.inv(implied)) / (p - q)) ** 2
    matrix, model = implied, rate * excess / test.n
    if excess > 0:
        matrix = _without_noise(test, rate)
        model = _least_discrepancy(matrix, spec)
    # The noise that the model absorbed is still in the matrix.
    absorbed = (degrees_of_freedom(p, 0) / test.df - 1) * test.mean / test.n
    baseline = discrepancy(matrix, np.eye(p)) - absorbed + min(model, 0.0)
    return Discrepancies(model, baseline, rate * test.deviation / test.n)


def _noncentrality_at(statistic: float, df: int, probability: float) -> float:
    """The noncentrality at which a chi-square falls below `statistic` with this probability."""
    from scipy.optimize import brentq
    from scipy.special import chndtr, ndtr

    def excess(value: float) -> float:
        if statistic > 1e6:  # Here the distribution is normal, and its series too long to sum.
            return ndtr((statistic - df - value) / np.sqrt(2 * df + 4 * value)) - probability
        return chndtr(statistic, df, value) - probability

    if excess(0.0) <= 0:
        return 0.0
    return float(brentq(excess, 0.0, statistic + 10 * np.sqrt(statistic) + 10, xtol=1e-10))


def fit_indices(misfit: Discrepancies, df: int, baseline_df: int) -> dict[str, float]:
    """RMSEA with its 90% interval (Browne and Cudeck, 1992), CFI (Bentler, 1990) and TLI."""
    model, statistic = max(misfit.model, 0.0), max(df + misfit.noncentrality, 0.0)
    indices = {
        "rmsea": np.sqrt(model / df),
        "rmsea_lower": np.sqrt(misfit.unit * _noncentrality_at(statistic, df, 0.95) / df),
        "rmsea_upper": np.sqrt(misfit.unit * _noncentrality_at(statistic, df, 0.05) / df),
        "cfi": 1 - model / max(misfit.baseline, model) if model else 1.0,
    }
    if misfit.baseline:
        indices["tli"] = 1 - (misfit.model / df) / (misfit.baseline / baseline_df)
    return indices

"""Statistics of fit. One that does not apply is left out, never set to NaN."""

from typing import NamedTuple

import numpy as np

from .._errors import InferenceWarning, InputError, RotwidgetsWarning, restated
from .._typing import Array
from ..models.base import Estimate
from ..models.definiteness import is_definite
from ..moments.base import Moments, correlations_of
from .chi_square import ChiSquares, chi_squares, discrepancy
from .estimation import Estimation
from .scaled_test import scaling_factors


class Statistics(NamedTuple):
    """Statistics of fit, the name of the chi-square among them, and why any are missing."""

    values: dict[str, float]
    test: str = ""
    notes: tuple[RotwidgetsWarning, ...] = ()


def _upper_tail(statistic: float, df: int) -> float:
    from scipy.special import chdtrc

    return chdtrc(df, statistic)


def noncentrality(statistic: float, df: int, probability: float) -> float:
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


def _indices(
    tests: ChiSquares, df: int, pairs: int, n: int, scaling: tuple[float, float] = (1.0, 1.0)
) -> dict[str, float]:
    """RMSEA with its 90% interval (Browne and Cudeck, 1992), CFI and TLI.

    A statistic with the `scaling` factor c exceeds its misfit by c df, not by df (Brosseau-Liard,
    Savalei and Li, 2012; Brosseau-Liard and Savalei, 2014).
    """
    scale, scaled = scaling[0], tests.model / scaling[0]
    excess, baseline_excess = tests.model - scale * df, tests.baseline - scaling[1] * pairs
    misfit = max(excess, 0.0)
    indices = {
        "p_value": _upper_tail(scaled, df),
        "rmsea": np.sqrt(misfit / (n * df)),
        "rmsea_lower": np.sqrt(scale * noncentrality(scaled, df, 0.95) / (n * df)),
        "rmsea_upper": np.sqrt(scale * noncentrality(scaled, df, 0.05) / (n * df)),
        "cfi": 1 - misfit / max(baseline_excess, misfit) if misfit else 1.0,
    }
    if baseline_excess:
        indices["tli"] = 1 - (excess / df) / (baseline_excess / pairs)
    return indices


def _robust(estimation: Estimation, tests: ChiSquares, df: int, pairs: int) -> dict[str, float]:
    """The scaled chi-square and its indices."""
    scaling = scaling_factors(estimation, df)
    values = {"chi_square": tests.model / scaling[0], "scaling": scaling[0]}
    values |= _indices(tests, df, pairs, estimation.moments.n_obs - 1, scaling)
    return {f"robust_{name}": value for name, value in values.items()}


def _likelihood(moments: Moments, estimate: Estimate, df: int) -> dict[str, float]:
    """Bartlett's (1950) chi-square, and the likelihood of the data in their own units."""
    n_obs, (p, q) = moments.n_obs, estimate.parts["loadings"].shape
    misfit = discrepancy(estimate.matrix, estimate.implied)
    multiplier = n_obs - 1 - (2 * p + 5) / 6 - 2 * q / 3
    log_det = np.linalg.slogdet(moments.matrix * (n_obs - 1) / n_obs)[1]
    deviance = n_obs * (p * np.log(2 * np.pi) + log_det + p + misfit)
    n_parameters = p * (p + 1) // 2 - df
    values = {"bartlett_chi_square": multiplier * misfit, "bartlett_multiplier": multiplier}
    if df:
        values["bartlett_p_value"] = _upper_tail(multiplier * misfit, df)
    return values | {
        "log_likelihood": -deviance / 2,
        "aic": deviance + 2 * n_parameters,
        "bic": deviance + np.log(n_obs) * n_parameters,
    }


def sampling_adequacy(correlations: Array) -> tuple[float, Array]:
    """Kaiser and Rice's (1974) measure, for all variables and for each.

    It is the squared correlations' share of their sum with the squared partial correlations. A
    variable that correlates with no other gets 0.5, the limit for small correlations.
    """
    others = ~np.eye(len(correlations), dtype=bool)
    plain, partial = (
        np.sum(matrix**2, axis=0, where=others) + 1e-300
        for matrix in (correlations, correlations_of(np.linalg.inv(correlations))[0])
    )
    return float(plain.sum() / (plain.sum() + partial.sum())), plain / (plain + partial)


def _factorability(correlations: Array, n_obs: int, is_plain: bool) -> dict[str, float]:
    """Kaiser's sampling adequacy, and Bartlett's test of sphericity where that is valid."""
    p = len(correlations)
    below = np.tril_indices(p, -1)
    if not correlations[below].any() or not is_definite(correlations):
        return {}
    values = {"kmo": sampling_adequacy(correlations)[0]}
    if is_plain:
        statistic = (n_obs - 1 - (2 * p + 5) / 6) * discrepancy(correlations, np.eye(p))
        values["sphericity_chi_square"], values["sphericity_df"] = statistic, len(below[0])
        values["sphericity_p_value"] = _upper_tail(statistic, len(below[0]))
    return values


def fit_statistics(estimation: Estimation, robust: bool) -> Statistics:
    """With `robust`, complete rows get statistics that do not assume normality too."""
    moments, estimate, model = estimation.moments, estimation.estimate, estimation.procedure.model
    n, loadings = moments.n_obs - 1, estimate.parts["loadings"]
    is_plain = estimation.procedure.recipe.is_plain
    values = {"n_obs": moments.n_obs, **model.own_statistics(estimate, moments.n_obs, is_plain)}
    if len(loadings) < len(estimate.matrix):  # The rest is about one set of variables.
        return Statistics(values)
    correlations, deviations = correlations_of(estimate.matrix)
    common = {"explained": np.sum(loadings**2) / estimate.matrix.trace()}
    common |= _factorability(correlations, moments.n_obs, is_plain)
    df, pairs = model.df(len(loadings)), len(loadings) * (len(loadings) - 1) // 2
    if df is None:
        return Statistics(values | common)

    residuals = (estimate.matrix - estimate.implied) / np.outer(deviations, deviations)
    srmr = {"srmr": np.sqrt(np.mean(residuals[np.tril_indices(len(loadings))] ** 2))}
    try:
        tests = chi_squares(estimation)
    except InputError as reason:
        told = restated(reason, before="There is no valid chi-square, RMSEA, CFI or TLI.")
        note = InferenceWarning(told.fact, told.cure, option=told.option)
        return Statistics(values | {"df": df} | srmr | common, notes=(note,))
    values |= {"chi_square": tests.model, "multiplier": n, "df": df}
    values |= (_indices(tests, df, pairs, n) if df else {}) | srmr
    if model.is_likelihood and is_plain:
        values |= _likelihood(moments, estimate, df)
    values |= common
    if robust and is_plain and df:
        values |= _robust(estimation, tests, df, pairs)
    return Statistics(values, tests.description)

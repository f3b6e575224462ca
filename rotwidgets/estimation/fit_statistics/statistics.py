"""Fit statistics. One that does not apply is left out, never set to NaN."""

from typing import NamedTuple

import numpy as np

from ..._errors import InferenceWarning, InputError, RotwidgetsWarning, restated
from ..._typing import Array
from ...models.definiteness import is_definite
from ...models.factor.model import FactorModel, degrees_of_freedom
from ...moments.base import correlations_of
from ...moments.em import log_likelihood
from ...moments.ordinal import dwls_variances
from ...moments.pairwise import PairwiseCorrelations, overlaps
from ..estimation import Estimation
from ..se_methods import SEMethod
from .chi_square import ResidualTest, discrepancy, require_testable, upper_tail
from .indices import Discrepancies, classical_misfit, corrected_misfit, fit_indices


class Statistics(NamedTuple):
    """Statistics of fit, the name of the chi-square among them, and why any are missing.

    `misfit` has the discrepancies that the fit indices are made from.
    """

    values: dict[str, float]
    test: str = ""
    notes: tuple[RotwidgetsWarning, ...] = ()
    misfit: Discrepancies | None = None


def uncorrected_chi_square(estimation: Estimation) -> tuple[float, str]:
    """What other programs call the estimator's own or standard statistic, and its name."""
    moments, estimate, model = estimation.moments, estimation.estimate, estimation.model
    n, residuals = moments.n_obs - 1, estimate.matrix - estimate.implied
    if model.is_likelihood:
        return n * discrepancy(estimate.matrix, estimate.implied), "likelihood ratio"
    if moments.thresholds is None:
        assert isinstance(model, FactorModel)
        left = model.residual_space(estimate, True).vectors(residuals[None])
        return n * float(np.vdot(left, left)), "Browne's residual-based statistic for normal data"
    pairs = np.tril_indices(len(residuals), -1)
    variances = dwls_variances(moments)[pairs] if model.is_weighted else 1.0
    return n * float(np.sum(residuals[pairs] ** 2 / variances)), "least squares"


def goodness_of_fit(estimation: Estimation, se: SEMethod) -> Statistics:
    """The test and the indices of a factor model, or `InputError`.

    They make the same assumptions about the data as the standard errors.
    """
    moments = estimation.moments
    require_testable(moments, estimation.spec.variables)
    p, n, spec = len(moments.matrix), moments.n_obs - 1, estimation.spec
    (uncorrected, name), df = uncorrected_chi_square(estimation), estimation.model.df(p) or 0
    values = {"chi_square": uncorrected, "df": df}
    others = {"uncorrected_chi_square": uncorrected, "multiplier": n}
    if not df:
        return Statistics(values | others, name)
    if se.needs_exact_model:
        misfit = classical_misfit(correlations_of(moments.matrix)[0], spec, df, n)
    else:
        cases = None if se.needs_normal_data else estimation.cases
        test = ResidualTest.of(moments, spec, cases)
        misfit = corrected_misfit(test, spec)
        values["chi_square"] = test.chi_square(misfit.noncentrality)
        name = "residual-based, " + ("for normal data" if cases is None else "robust")
        name += ", for the design" if moments.has_design else ""
    values["p_value"] = upper_tail(values["chi_square"], df)
    indices = fit_indices(misfit, df, degrees_of_freedom(p, 0))
    return Statistics(values | indices | others, name, misfit=misfit)


def has_likelihood(estimation: Estimation) -> bool:
    is_valid = not estimation.moments.has_design and estimation.moments.missing != "pairwise"
    return estimation.model.is_likelihood and is_valid


def deviance(estimation: Estimation, implied: Array) -> float:
    """-2 log likelihood of the data in their own units, for a matrix on the fit's scale."""
    moments, matrix = estimation.moments, estimation.estimate.matrix
    n_obs, p = moments.n_obs, len(matrix)
    units = np.sqrt(moments.matrix.diagonal() / matrix.diagonal() * (n_obs - 1) / n_obs)
    if not estimation.moments.is_plain:
        assert moments.values is not None
        assert moments.mean is not None
        return -2 * log_likelihood(moments.values, moments.mean, implied * np.outer(units, units))
    log_det = np.linalg.slogdet(matrix)[1] + 2 * np.log(units).sum()
    return n_obs * (p * np.log(2 * np.pi) + log_det + p + discrepancy(matrix, implied))


def _likelihood(estimation: Estimation, df: int) -> dict[str, float]:
    """Bartlett's (1950) chi-square, and the information criteria."""
    estimate, n_obs = estimation.estimate, estimation.moments.n_obs
    (p, q), values = estimate.parts["loadings"].shape, {}
    if estimation.moments.is_plain:
        multiplier = n_obs - 1 - (2 * p + 5) / 6 - 2 * q / 3
        statistic = multiplier * discrepancy(estimate.matrix, estimate.implied)
        values = {"bartlett_chi_square": statistic, "bartlett_multiplier": multiplier}
        values |= {"bartlett_p_value": upper_tail(statistic, df)} if df else {}
    return values | information_criteria(estimation, estimate.implied, df)


def information_criteria(estimation: Estimation, implied: Array, df: float) -> dict[str, float]:
    """The log likelihood, AIC and BIC of a model that implies this matrix."""
    own, n_parameters = deviance(estimation, implied), len(implied) * (len(implied) + 1) // 2 - df
    return {
        "log_likelihood": -own / 2,
        "aic": own + 2 * n_parameters,
        "bic": own + np.log(estimation.moments.n_obs) * n_parameters,
    }


def sampling_adequacy(correlations: Array) -> tuple[float, Array]:
    """The KMO measure (Kaiser and Rice, 1974), overall and for each variable.

    It is the squared correlations' share of their sum with the squared partial correlations. A
    variable that correlates with no other gets 0.5, the limit for small correlations.
    """
    others = ~np.eye(len(correlations), dtype=bool)
    plain, partial = (
        np.sum(matrix**2, axis=0, where=others) + 1e-300
        for matrix in (correlations, correlations_of(np.linalg.inv(correlations))[0])
    )
    return float(plain.sum() / (plain.sum() + partial.sum())), plain / (plain + partial)


def _independent_rows(estimation: Estimation) -> int | None:
    """The N of Bartlett's tests: the fewest rows that any pair has. None under a design."""
    moments = estimation.moments
    if moments.has_design:
        return None
    if moments.missing == "listwise" or moments.values is None:
        return moments.n_obs
    return int(overlaps(moments.values).min())


def _sphericity(estimation: Estimation, correlations: Array, n_obs: int) -> dict[str, float]:
    """Bartlett's test. It holds for Pearson's correlations, which ordinal items have too."""
    moments, p = estimation.moments, len(correlations)
    if moments.thresholds is not None and moments.values is not None:
        correlations = PairwiseCorrelations(moments.values, estimation.spec.variables).matrix
    if n_obs <= p or not is_definite(correlations):
        return {}
    statistic = (n_obs - 1 - (2 * p + 5) / 6) * discrepancy(correlations, np.eye(p))
    df = degrees_of_freedom(p, 0)
    values = {"chi_square": statistic, "df": df, "p_value": upper_tail(statistic, df)}
    return {f"sphericity_{name}": value for name, value in values.items()}


def fit_statistics(estimation: Estimation, se: SEMethod) -> Statistics:
    moments, estimate, model = estimation.moments, estimation.estimate, estimation.model
    loadings, n_rows = estimate.parts["loadings"], _independent_rows(estimation)
    own = model.own_statistics(estimate, n_rows if moments.thresholds is None else None)
    values = {"n_obs": moments.n_obs, **own}
    if len(loadings) < len(estimate.matrix):  # The rest is about one set of variables.
        return Statistics(values)
    correlations, deviations = correlations_of(estimate.matrix)
    common = {"explained": np.sum(loadings**2) / estimate.matrix.trace()}
    if np.tril(correlations, -1).any():
        common |= {"kmo": sampling_adequacy(correlations)[0]} if is_definite(correlations) else {}
        common |= _sphericity(estimation, correlations, n_rows) if n_rows else {}
    if (df := model.df(len(loadings))) is None:
        return Statistics(values | common)
    residuals = (estimate.matrix - estimate.implied) / np.outer(deviations, deviations)
    srmr = {"srmr": np.sqrt(np.mean(residuals[np.tril_indices(len(loadings))] ** 2))}
    try:
        goodness = goodness_of_fit(estimation, se)
    except InputError as reason:
        before = "There is no valid chi-square, RMSEA, CFI or TLI."
        note = restated(reason, InferenceWarning, before)
        return Statistics(values | {"df": df} | srmr | common, notes=(note,))
    likelihood = _likelihood(estimation, df) if has_likelihood(estimation) else {}
    return goodness._replace(values=values | goodness.values | srmr | likelihood | common)

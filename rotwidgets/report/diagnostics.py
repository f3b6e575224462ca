"""The summaries of the diagnostics."""

import numpy as np
import pandas as pd

from .._errors import InputError
from ..postestimation.diagnostics.fit import FitDiagnosticsRecord
from ..postestimation.diagnostics.solution import SolutionDiagnosticsRecord
from ..postestimation.solution.blocks import index_of
from . import wording
from .numbers import cells, number, p_value
from .prose import in_words
from .summaries import analysed, setting, side_by_side, warnings_of
from .summary import Part, Summary, Worded, summary_of
from .wording import Labelling

#: The usual limits: for a variable's KMO (Kaiser and Rice, 1974), and for a residual as in SPSS.
_LEAST_KMO, _LARGE_RESIDUAL = 0.5, 0.05
_N_RESIDUALS = 10


def adequacy(checked: FitDiagnosticsRecord, texts: wording.Wording) -> list[Part]:
    words = f"The determinant of the correlation matrix is {checked.determinant:.3g}."
    try:
        kmo, each = checked.adequacy
    except InputError as reason:
        return [f"{words} There is no KMO and no anti-image. {reason}"]
    words += f" KMO = {number(kmo)}."
    if low := [checked.names[i] for i in np.flatnonzero(each < _LEAST_KMO)]:
        words += f" It is below {_LEAST_KMO}, the usual limit, for {in_words(low, 8)}."
    values = checked.fitted.statistics.values
    if "sphericity_chi_square" in values:
        words += (
            f" Bartlett's test of sphericity: chi-square = "
            f"{number(values['sphericity_chi_square'], 2)}, df = {values['sphericity_df']}, "
            f"{p_value(values['sphericity_p_value'], True)}."
        )
    columns = {
        "KMO": each,
        "Squared multiple correlation": 1 - checked.anti_image_covariances.diagonal(),
    }
    table = cells(pd.DataFrame(columns, index_of(checked.names)))
    return [words, Worded("Sampling adequacy", table, texts)]


def normality(checked: FitDiagnosticsRecord) -> str:
    try:
        found, n_rows = checked.normality, len(checked.complete_rows)
    except InputError as reason:
        return reason.fact
    n_variables = len(checked.names)
    words = (
        f"Mardia's skewness is {number(found.skewness, 2)} (chi-square = "
        f"{number(found.skewness_chi_square, 2)}, df = {found.skewness_df}, "
        f"{p_value(found.skewness_p_value, True)}), and his kurtosis {number(found.kurtosis, 2)} "
        f"(z = {number(found.kurtosis_z, 2)}, {p_value(found.kurtosis_p_value, True)}). Normal "
        f"data have 0 and {n_variables * (n_variables + 2)}."
    )
    if n_rows < checked.fitted.moments.n_obs:
        words += f" These are of the {n_rows:,} complete rows."
    if any(checked.fitted.moments.ordinal):
        words += " They describe the answers, and say nothing of the latent responses."
    return words


def residuals(checked: FitDiagnosticsRecord) -> list[Part]:
    pairs = checked.residuals()
    n_large, top = int((pairs["residual"].abs() > _LARGE_RESIDUAL).sum()), pairs.head(_N_RESIDUALS)
    table = cells(top[["observed", "reproduced", "residual"]])
    table.index = [f"{a} with {b}" for a, b in zip(top["first"], top["second"], strict=True)]
    words = (
        f"Of {len(pairs):,} residual correlations, {n_large:,} ({n_large / len(pairs):.0%}) are "
        f"above {_LARGE_RESIDUAL} in size."
    )
    return [words, ("The largest residuals", table)]


def of_fit(checked: FitDiagnosticsRecord, labels: Labelling) -> Summary:
    fitted, texts = checked.fitted, wording.of(checked.fit, labels)
    first = f"N = {fitted.moments.n_obs}, {len(checked.names)} variables, {analysed(fitted)}."
    parts = [first, *adequacy(checked, texts), normality(checked), *residuals(checked)]
    return summary_of(f"Diagnostics: {fitted.model.description}", parts, checked.fit.warnings)


def of_solution(clarity: SolutionDiagnosticsRecord, labels: Labelling) -> Summary:
    texts, mean = wording.of(clarity, labels), clarity.estimate("complexity").mean()
    parts: list[Part] = [
        setting(clarity),
        f"The mean complexity is {number(mean, 2)}. A variable that loads on one factor has 1, and "
        "one that loads equally on two has 2.",
        Worded("Item complexity", side_by_side(clarity, "complexity"), texts),
    ]
    if "determinacy" in clarity.blocks:
        words = (
            "Determinacy is the correlation of a factor with its regression scores, and H the "
            "reliability of the best weighted sum for its loadings alone."
        )
        if clarity.fitted is not None and any(clarity.fitted.moments.ordinal):
            words += " Both are those of the latent responses: scores from the answers reach less."
        table = side_by_side(clarity, "determinacy", "h").rename(columns={"h": "H"})
        parts += [words, ("Factor determinacy and H", table.T)]
    return summary_of(f"Diagnostics: {clarity.solution.label}", parts, warnings_of(clarity))

"""The summaries of the diagnostics."""

import numpy as np
import pandas as pd

from .._errors import InputError
from ..postestimation.diagnostics.fit import FitDiagnosticsRecord
from ..postestimation.diagnostics.solution import SolutionDiagnosticsRecord
from ..postestimation.solution.blocks import index_of
from . import apa, wording
from .numbers import cells, number, p_value
from .prose import in_words
from .summaries import analysed, setting, side_by_side, warnings_of
from .summary import Part, Summary, Worded, summary_of
from .wording import Labelling

#: The usual limits: for a variable's KMO (Kaiser and Rice, 1974), and for a residual as in SPSS.
_LEAST_KMO, _LARGE_RESIDUAL = 0.5, 0.05
_N_RESIDUALS = 10


def about_adequacy(record: FitDiagnosticsRecord) -> str:
    """Sentences on the KMO measure and Bartlett's test. `InputError` says why there are none."""
    kmo, each = record.adequacy
    words = f"KMO = {apa.cell(kmo, 3)}."
    if low := [record.names[i] for i in np.flatnonzero(each < _LEAST_KMO)]:
        words += f" It is below {apa.cell(_LEAST_KMO, 2)}, the usual limit, for {in_words(low, 8)}."
    values = record.fitted.statistics.values
    if "sphericity_chi_square" in values:
        words += (
            f" Bartlett's test of sphericity gives χ²({values['sphericity_df']}) = "
            f"{number(values['sphericity_chi_square'], 2)}, "
            f"{p_value(values['sphericity_p_value'], True)}."
        )
    return words


def adequacy(record: FitDiagnosticsRecord, texts: wording.Wording) -> list[Part]:
    words = f"The determinant of the correlation matrix is {record.determinant:.3g}."
    try:
        words += f" {about_adequacy(record)}"
    except InputError as reason:
        return [f"{words} There is no KMO and no anti-image. {reason}"]
    columns = {
        "KMO": record.adequacy[1],
        "Squared multiple correlation": 1 - record.anti_image_covariances.diagonal(),
    }
    table = cells(pd.DataFrame(columns, index_of(record.names)))
    return [words, Worded("Sampling adequacy", table, texts)]


def normality(record: FitDiagnosticsRecord) -> str:
    try:
        found, n_rows = record.normality, len(record.complete_rows)
    except InputError as reason:
        return reason.fact
    n_variables = len(record.names)
    where = f"In the {n_rows:,} complete rows, " if n_rows < record.fitted.moments.n_obs else ""
    words = (
        f"{where}Mardia's skewness is {number(found.skewness, 2)}, χ²({found.skewness_df}) = "
        f"{number(found.skewness_chi_square, 2)}, {p_value(found.skewness_p_value, True)}, and "
        f"the kurtosis {number(found.kurtosis, 2)}, z = {number(found.kurtosis_z, 2)}, "
        f"{p_value(found.kurtosis_p_value, True)}, against 0 and "
        f"{n_variables * (n_variables + 2)} for normal data."
    )
    if any(record.fitted.moments.ordinal):
        words += " They describe the answers, and say nothing of the latent responses."
    return words


def residuals(pairs: pd.DataFrame) -> list[Part]:
    """A sentence and a table, from the residuals of all pairs with the largest first."""
    n_large, top = int((pairs["residual"].abs() > _LARGE_RESIDUAL).sum()), pairs.head(_N_RESIDUALS)
    table = cells(top[["observed", "reproduced", "residual"]])
    table.index = [f"{a} with {b}" for a, b in zip(top["first"], top["second"], strict=True)]
    count = f"{n_large:,} ({n_large / len(pairs):.0%})" if n_large else "none"
    words = (
        f"Of {len(pairs):,} residual correlations, {count} {'are' if n_large > 1 else 'is'} above "
        f"{apa.limit(_LARGE_RESIDUAL)} in size."
    )
    return [words, ("The largest residuals", table)]


def of_fit(record: FitDiagnosticsRecord, labels: Labelling) -> Summary:
    fitted, texts = record.fitted, wording.of(record.fit, labels)
    first = f"N = {fitted.moments.n_obs}, {len(record.names)} variables, {analysed(fitted)}."
    parts = [first, *adequacy(record, texts), normality(record), *residuals(record.residuals())]
    return summary_of(f"Diagnostics: {fitted.model.description}", parts, record.fit.warnings)


def of_solution(record: SolutionDiagnosticsRecord, labels: Labelling) -> Summary:
    texts, mean = wording.of(record, labels), record.estimate("complexity").mean()
    parts: list[Part] = [
        setting(record),
        f"The mean complexity is {number(mean, 2)}. A variable that loads on one factor has 1, and "
        "one that loads equally on two has 2.",
        Worded("Item complexity", side_by_side(record, "complexity"), texts),
    ]
    if "determinacy" in record.blocks:
        words = (
            "Determinacy is the correlation of a factor with its regression scores, and H the "
            "reliability of the best weighted sum for its loadings alone."
        )
        if record.fitted is not None and any(record.fitted.moments.ordinal):
            words += " Both are those of the latent responses: scores from the answers reach less."
        table = side_by_side(record, "determinacy", "h").rename(columns={"h": "H"})
        parts += [words, ("Factor determinacy and H", table.T)]
    return summary_of(f"Diagnostics: {record.solution.label}", parts, warnings_of(record))

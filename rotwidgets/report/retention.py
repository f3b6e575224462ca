"""The report on the criteria for the number of factors: a verdict and a table."""

import numpy as np
import pandas as pd

from .._checks import percent
from ..postestimation.retention.retention import LEAST_LOADING, LEAST_MARKERS, RetentionRecord
from .choices import about_choices
from .numbers import number, p_value
from .prose import counted, joined
from .summary import Part, Summary, summary_of

NAMES = {
    "parallel": "parallel analysis",
    "reduced": "reduced parallel analysis",
    "map": "MAP",
    "ekc": "the empirical Kaiser criterion",
    "sequential": "sequential testing",
    "bic": "BIC",
}


def sentence(record: RetentionRecord, is_past: bool = False) -> str:
    """The criteria by what they suggest, the most frequent number first."""
    by_count: dict[str, list[str]] = {}
    for key, count in record.n_factors.items():
        if count is not None:
            by_count.setdefault(str(count), []).append(NAMES[key])
        elif record.tests and key != "reduced":
            most = len(record.tests) - 1
            bound = f"more than {most}" if key == "sequential" else f"{most} or more"
            by_count.setdefault(bound, []).append(NAMES[key])
    clauses: list[str] = []
    for amount, names in sorted(by_count.items(), key=lambda item: -len(item[1])):
        verb = "suggested" if is_past else "suggest" if len(names) > 1 else "suggests"
        noun = "" if clauses else " factor" if amount == "1" else " factors"
        clauses.append(f"{joined(names)} {verb} {amount}{noun}")
    text = "; ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def verdict(record: RetentionRecord) -> str:
    """What the criteria suggest, and which to believe."""
    count, suggests = record.suggested, sentence(record)
    least, most = record.n_factors["parallel"] or 0, record.n_factors["reduced"] or 0
    markers = f"{LEAST_MARKERS} or more main loadings of at least {LEAST_LOADING:g}"
    if not count:
        return f"{suggests} By parallel analysis, these variables share no factor."
    if count > least:
        return (
            f"{suggests} Start from {count}: plain parallel analysis misses factors that correlate "
            f"strongly, and each of these has {markers}."
        )
    if most > count:
        return (
            f"{suggests} Start from {count}, as parallel analysis says: with more, not every "
            f"factor has {markers}."
        )
    if record.spectrum.reduced is None:
        return (
            f"{suggests} Start from {count}, as parallel analysis says: its reduced form, which "
            "might find more, needs correlations that are positive definite."
        )
    return f"{suggests} Start from {count}, as parallel analysis says."


def about_draws(record: RetentionRecord) -> str:
    """Such as "the 95% quantile of 200 permutations of the data, with seed 0"."""
    n_reps, quantile, seed = record.spectrum.shuffling
    draws = counted(n_reps, "normal sample")
    if record.spectrum.analysed.rows.cases is not None:
        draws = f"{counted(n_reps, 'permutation')} of the data"
    return f"the {percent(quantile)} quantile of {draws}, with seed {seed}"


def _cells(record: RetentionRecord) -> pd.DataFrame:
    table = record.table()
    columns = {}
    for title, column, digits, key in (
        ("Eigenvalue", "observed", 3, ""),
        ("Parallel", "threshold", 3, "parallel"),
        ("Kaiser", "ekc", 3, "ekc"),
        ("Reduced", "reduced", 3, ""),
        ("Its limit", "reduced_threshold", 3, "reduced"),
        ("MAP", "map", 4, "map"),
        ("Chi-square", "chi_square", 1, ""),
        ("df", "df", 0, ""),
        ("p", "p_value", 3, "sequential"),
        ("RMSEA", "rmsea", 3, ""),
        ("CFI", "cfi", 3, ""),
        ("BIC", "bic", 1, "bic"),
    ):
        texts = [
            "" if np.isnan(one) else p_value(one) if title == "p" else number(one, digits)
            for one in table[column]
        ]
        if any(texts):
            if (chosen := record.n_factors.get(key)) is not None:
                texts[chosen] = f"* {texts[chosen]}".strip()
            columns[title] = texts
    return pd.DataFrame(columns, table.index.rename("Factors"))


def _how(record: RetentionRecord) -> str:
    spectrum = record.spectrum
    spec, ordinal = spectrum.analysed.spec, spectrum.moments.ordinal
    kind = "polychoric " if all(ordinal) else "mixed " if any(ordinal) else ""
    said = [
        f"N = {spectrum.n_obs:,}, and the eigenvalues are of the {kind}correlations.",
        *about_choices(spec, spectrum.moments, spectrum.analysed.sampled),
        f"Parallel analysis takes {about_draws(record)}.",
    ]
    if not spectrum.moments.is_plain:
        size = f"{spectrum.effective_n:,.0f}"
        said.append(f"By those, the empirical Kaiser criterion takes an effective N of {size}.")
    exist = "" if spectrum.reduced else ", which this matrix does not have"
    said.append(f"Reduced parallel analysis takes squared multiple correlations{exist}.")
    if record.tests:
        said.append(
            f"The chi-square ({record.test_name}) is tested at {record.alpha:g}. With many "
            "cases, it and BIC also count factors that are too small to matter. RMSEA and CFI "
            "rest on the maximum likelihood discrepancy, and not on this chi-square."
        )
    if record.improper:
        counts = joined(list(map(str, record.improper)))
        said.append(f"The fit has a Heywood case, or did not converge, at {counts}.")
    return " ".join(said)


def details(record: RetentionRecord) -> list[Part]:
    cells = _cells(record)
    tables = [
        ("Eigenvalues and MAP. A star marks each criterion's choice", cells.loc[:, :"MAP"]),
        ("Fit", cells.loc[:, "MAP":].iloc[: len(record.tests), 1:]),
    ]
    return [*(one for one in tables if one[1].size), _how(record)]


def summary(record: RetentionRecord) -> Summary:
    parts = [verdict(record), *details(record)]
    return summary_of("The number of factors", parts, map(str, record.notes))

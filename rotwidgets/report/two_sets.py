"""What is said of a redundancy or canonical correlation analysis: its shares and its tests."""

from collections.abc import Hashable, Iterator

import pandas as pd

from .._checks import percent
from .._typing import Labels
from ..estimation.fitted import Fitted
from ..postestimation.solution.fit import FitRecord
from ..postestimation.two_sets.tests import TestsRecord, is_testable, usual_tests
from . import apa
from .choices import about_terms
from .numbers import number, p_value
from .prose import in_words
from .references import Bibliography
from .summary import Part
from .table import Table, TextRow, table_of
from .typesetting import for_paper

#: For each kind of test, its table's title, the heading of its names, and what a row tests.
_KINDS = {
    "model": ("Test of the Model", "Model", "All predictors are tested together."),
    "term": ("Tests of the Predictors", "Predictor", "Each predictor is tested given all others."),
    "sequential": (
        "Sequential Tests of the Predictors",
        "Predictor",
        "Each predictor is tested given those above it.",
    ),
    "variate": (
        "Tests of the Unrotated Variates",
        "Variate",
        "Each row tests that the unrotated variates above it suffice.",
    ),
}


def _share(value: float) -> str:
    return apa.cell(value, 3)


def _df(value: float) -> str:
    return f"{value:.0f}" if value == round(value) else f"{value:.1f}"


_COLUMNS = {
    "canonical_correlation": ("r", _share),
    "wilks_lambda": ("Wilks's Λ", _share),
    "redundancy": ("Redundancy", _share),
    "x_redundancy": ("Redundancy of x", _share),
    "statistic": ("F", lambda value: number(value, 2)),
    "df": ("df", _df),
    "residual_df": ("Residual df", _df),
    "p_value": ("p", p_value),
}


def _is_canonical(fitted: Fitted) -> bool:
    return "canonical_correlations" in fitted.model.by_eigenvalue


def _cells(tests: pd.DataFrame) -> pd.DataFrame:
    known = _COLUMNS | (
        {"redundancy": ("Redundancy of y", _share)} if "wilks_lambda" in tests else {}
    )
    return pd.DataFrame(
        {head: tests[name].map(write) for name, (head, write) in known.items() if name in tests}
    )


def about_p_values(fitted: Fitted, tests: TestsRecord, books: Bibliography | None = None) -> str:
    """A sentence on how the p-values were found, with its sources if there are `books`."""

    def cite(work: str) -> str:
        return books.cite(work) if books else ""

    statistic = "pseudo-F statistics"
    if _is_canonical(fitted):
        statistic = f"Wilks's Λ, with Rao's F{cite('Rao, 1951')}"
    if (cases := fitted.cases) is None:
        return f"Tests use {statistic}, and assume normal data."
    if not tests.is_flipped:
        how = f"permutations of the reduced model's residuals{cite('Freedman & Lane, 1983')}"
    else:
        whole = "" if cases.units.clusters is None else ", cluster by cluster"
        how = f"sign flips of the reduced model's residuals{whole}{cite('Cameron et al., 2008')}"
    count = f"{tests.n_permutations:,} {how}, with seed {tests.seed}"
    said = f"Tests use {statistic}, and their p-values come from {count}."
    within = " The tests, unlike the shares, are only of what varies within the strata."
    return said + within if tests.is_within else said


def _about_model(fit: FitRecord) -> list[str]:
    return [*apa.about_fit(fit), *about_terms(fit.fitted)]


def about_tests(fit: FitRecord, tests: TestsRecord, kind: str) -> dict[str, str]:
    """The arguments of `tests_table`."""
    title, stub, tested = _KINDS[kind]
    said = [*_about_model(fit), tested, about_p_values(fit.fitted, tests)]
    if "redundancy" in (table := tests.tables[kind]):
        whose = "a set's" if "x_redundancy" in table else "the responses'"
        said.append(f"Redundancy is the share of {whose} variance that the row explains.")
    said += [for_paper(note.fact) for note in tests.notes]
    return {"title": title, "stub": stub, "note": " ".join(said)}


def tests_table(tests: pd.DataFrame, title: str, stub: str, note: str) -> Table:
    cells = _cells(tests)
    rows = [TextRow(name, list(row)) for name, *row in cells.itertuples()]
    return table_of(list(cells.columns), rows, [], note, title, stub)


def about_partition(fit: FitRecord, sets: dict[Hashable, Labels], level: float) -> dict[str, str]:
    """The arguments of `partition_table`."""
    said = _about_model(fit)
    if each := [f"{name} has {in_words(own, 30)}" for name, own in sets.items() if own != (name,)]:
        said.append(f"Of the sets of predictors, {'; '.join(each)}.")
    said.append("A set's own row is what it alone explains. Adjusted shares can be negative.")
    return {"interval": f"{percent(level)} CI", "note": " ".join(said)}


def partition_table(fractions: pd.DataFrame, interval: str, note: str) -> Table:
    columns = {"Share": fractions["redundancy"].map(_share)}
    columns["Adjusted share"] = fractions["adjusted_redundancy"].map(_share)
    if "lower" in fractions:
        lower, upper = (fractions[limit].map(_share) for limit in ("lower", "upper"))
        columns[interval] = "[" + lower + ", " + upper + "]"
    each = zip(fractions.index, *columns.values(), strict=True)
    rows = [TextRow(name, cells) for name, *cells in each]
    return table_of(list(columns), rows, [], note, "Partition of the Responses' Variance", "Source")


def findings(fitted: Fitted, tests: TestsRecord | None = None) -> list[str]:
    """Sentences on the explained shares, with the test of the model if there are `tests`."""
    values = fitted.statistics.values
    shown, test = {name: _share(value) for name, value in values.items()}, ""
    if tests is not None:
        row = tests.tables["model"].iloc[0]
        test = "; within the strata" if tests.is_within else ""
        test += f", Λ = {_share(row['wilks_lambda'])}" if "wilks_lambda" in row else ""
        test += f", F({_df(row['df'])}, {_df(row['residual_df'])}) = {number(row['statistic'], 2)}"
        test = f"{test}, {p_value(row['p_value'], True)}" if pd.notna(row["p_value"]) else ""
    is_one = fitted.terms is not None and len(fitted.terms.predictors) == 1
    who, kept = "predictor explains" if is_one else "predictors explain", fitted.model.n_factors
    said = [
        f"The {who} {values['total_redundancy']:.1%} of the responses' variance "
        f"(redundancy R² = {shown['total_redundancy']}, adjusted R² = "
        f"{shown['adjusted_redundancy']}){test}."
    ]
    if kept < len(fitted.estimate.workings["structure"].T):
        which = "first variate accounts" if kept == 1 else f"first {kept} variates account"
        said.append(f"The {which} for {values['redundancy']:.1%}.")
    if "given_redundancy" in values:
        said.append(f"The covariates explain another {values['given_redundancy']:.1%}.")
    if "total_x_redundancy" in values:
        said.append(
            f"The responses explain {values['total_x_redundancy']:.1%} of the predictors' variance."
        )
    return said


def all_tests(fitted: Fitted) -> TestsRecord:
    """The usual tests of the model, its terms and its variates. `headline` shares the first."""
    model, parts = usual_tests(fitted, "model"), usual_tests(fitted, "term", "variate")
    return parts._replace(tables=model.tables | parts.tables, notes=model.notes + parts.notes)


def headline(fitted: Fitted) -> list[str]:
    """The `findings` with the usual test of the model. Nothing for a model of one set."""
    if fitted.terms is None:
        return []
    return findings(fitted, usual_tests(fitted, "model") if is_testable(fitted) else None)


def leading_parts(fitted: Fitted) -> tuple[list[Part], list[str]]:
    """What the summary of a fit opens with, and the warnings about that."""
    if fitted.terms is None or not is_testable(fitted):
        return [" ".join(said)] if (said := headline(fitted)) else [], []
    tests = all_tests(fitted)
    parts: list[Part] = [" ".join(findings(fitted, tests))]
    parts.append(("Each predictor, given all others", _cells(tests.tables["term"])))
    parts.append(("Each unrotated variate, given those before it", _cells(tests.tables["variate"])))
    return [*parts, about_p_values(fitted, tests)], list(map(str, tests.notes))


def about_shares(fitted: Fitted, books: Bibliography) -> Iterator[str]:
    """Sentences on how the shares were found and tested."""
    index, adjusted = books.cite("Stewart & Love, 1968"), books.cite("Peres-Neto et al., 2006")
    also = "" if fitted.cases is None or fitted.cases.are_exchangeable else " and for the design"
    yield f"We report the redundancy index{index}, adjusted for chance{adjusted}{also}."
    if is_testable(fitted):
        yield about_p_values(fitted, all_tests(fitted), books)


def supported(tests: TestsRecord, alpha: float = 0.05) -> Iterator[str]:
    """Sentences on the variates and the predictors that the tests support."""
    terms, variates = (tests.tables[kind]["p_value"] <= alpha for kind in ("term", "variate"))
    if len(variates) > 1:
        count = f"{variates.sum() or 'none'} of the {len(variates)} possible variates"
        yield f"At the {apa.limit(alpha)} level, tests in sequence supported {count}."
    if len(terms) > 1:
        names = in_words(terms.index[terms], 30) if terms.any() else "no predictor"
        yield f"Given all the others, {names} added significantly."


def methods(fitted: Fitted, books: Bibliography) -> Iterator[str]:
    """The sentences of the methods paragraph on the shares and the tests."""
    if fitted.terms is None:
        return
    yield from about_shares(fitted, books)
    yield from headline(fitted)
    if is_testable(fitted):
        yield from supported(tests := all_tests(fitted))
        yield from (for_paper(note.fact) for note in tests.notes)

"""A solution's loadings as a table, plain or in APA style."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from ..models.factor.pairs import PART
from ..postestimation.intervals.salience import ADJUSTMENTS, salience_table
from ..postestimation.reliability.keys import of_factors
from ..postestimation.reliability.reliability import ReliabilityRecord
from ..postestimation.reliability.summing import ITEMS
from ..postestimation.solution.block_set import BlockSet
from ..postestimation.solution.solution import SolutionRecord
from ..rotation.main_factor import by_main_factor, main_factors
from . import apa, latex, scales, two_sets, wording
from .choices import about_missing, about_terms
from .numbers import decimals, number, with_minus
from .prose import standardized
from .summaries import (
    about_design,
    about_units,
    analysed,
    facts_of,
    interval_cells,
    source_of_errors,
    source_of_intervals,
)
from .table import Table, TextRow, table_of
from .typesetting import for_paper

STYLES = ("plain", "apa")


class TableOptions(NamedTuple):
    """The arguments of `Solution.table`."""

    style: str
    sort: bool
    threshold: float
    small: str
    se: bool
    digits: int
    reliability: bool | str
    intervals: bool
    bold: str | None
    adjust: str
    level: float

    def checked(self) -> "TableOptions":
        reliability = self.reliability
        if not isinstance(reliability, bool | np.bool_):
            reliability = _checks.choice("reliability", reliability, ITEMS)
        return TableOptions(
            _checks.choice("style", self.style, STYLES),
            _checks.flag("sort", self.sort),
            _checks.real("threshold", self.threshold, 0, 1),
            _checks.choice("small", self.small, ("dim", "hide", "show")),
            _checks.flag("se", self.se),
            _checks.whole("digits", self.digits, 0, 15),
            reliability,
            _checks.flag("confidence", self.intervals),
            None if self.bold is None else _checks.choice("bold", self.bold, ("main", "salient")),
            _checks.choice("adjust", self.adjust, ADJUSTMENTS),
            _checks.level(self.level),
        )

    @property
    def is_apa(self) -> bool:
        return self.style == "apa"


def _cells(result: BlockSet, name: str, options: TableOptions, is_bounded: bool) -> np.ndarray:
    """A block's estimates, with their standard errors or confidence intervals."""
    cells = apa.block_cells(result, name, options.se, options.digits, is_bounded)
    if not options.intervals:
        return cells
    digits = options.digits
    digits = digits if is_bounded else decimals(pd.DataFrame(result.estimate(name)), None, digits)
    limits = pd.DataFrame(interval_cells(result, name, options.level, digits))
    return cells + " " + (limits.map(apa.without_zero) if is_bounded else limits).to_numpy(object)


def _about_intervals(solution: SolutionRecord, options: TableOptions) -> list[str]:
    if not options.intervals:
        return []
    level, source = _checks.percent(options.level), source_of_intervals(solution)
    return [f"In brackets are {level} confidence intervals, from {source}."]


def is_salient(solution: SolutionRecord, cutoff: float, adjust: str, level: float) -> np.ndarray:
    """Which loadings pass the test of salience, or without standard errors reach the cutoff."""
    loadings = solution.blocks["loadings"]
    found = (_sizes(solution) >= cutoff).ravel(order="F") & loadings.free_entries()
    if solution.has_errors:
        tests = salience_table(solution, cutoff, adjust, 1 - level)
        found[loadings.free_entries()] = tests["salient"]
    return found.reshape(len(solution.variables), -1, order="F")


def salience_rule(solution: SolutionRecord, cutoff: float, adjust: str, level: float) -> str:
    """What a salient loading is, as the end of "A loading is ..."."""
    size = f"{apa.limit(cutoff)} in {standardized(solution, 'size')}"
    if not solution.has_errors:
        return f"at least {size}"
    how = "no" if adjust == "none" else ADJUSTMENTS[adjust].replace("Simul", "simul")
    return f"significantly above {size} (one-sided α = {apa.limit(1 - level)}, {how} adjustment)"


def _sizes(solution: SolutionRecord) -> np.ndarray:
    variances = solution.estimate("communalities") + solution.estimate("uniquenesses")
    return np.abs(solution.estimate("loadings")) / np.sqrt(variances)[:, None]


def _bold(solution: SolutionRecord, options: TableOptions) -> tuple[np.ndarray, list[str]]:
    """Which loadings are bold, and what the note says of that."""
    if options.bold == "salient":
        rule = options.threshold, options.adjust, options.level
        words = f"Loadings in bold are salient: {salience_rule(solution, *rule)}."
        return is_salient(solution, *rule), [words]
    if not options.bold or len(solution.factors) == 1 or solution.search.is_confirmatory:
        return np.zeros(_sizes(solution).shape, bool), []
    words = "Each variable's largest loading is in bold."
    if solution.key is not None:
        words = "The loadings of the items that the target gave each factor are in bold."
    elif solution.general is not None:
        words = "Each variable's general loading and largest group loading are in bold."
    return of_factors(solution, solution.general).signs != 0, [words]


def _about_small(options: TableOptions) -> list[str]:
    if options.small == "show" or (options.is_apa and options.small == "dim"):
        return []
    limit = apa.limit(options.threshold) if options.is_apa else f"{options.threshold:g}"
    fate = "grey" if options.small == "dim" else "not shown"
    return [f"Standardized loadings below {limit} in size are {fate}."]


def _plain_note(solution: SolutionRecord, options: TableOptions) -> list[str]:
    fitted, said = solution.fitted, []
    if fitted is not None:
        said += [f"{fitted.model.description}, {analysed(fitted)}, N = {fitted.moments.n_obs}."]
        said += about_missing(fitted.moments, fitted.terms) + about_terms(fitted)
        said += about_design(fitted) + about_units(solution)
    said += [] if solution.search.is_confirmatory else [f"Rotation: {solution.label}."]
    if fitted is not None and options.se:
        said.append(source_of_errors(solution))
    return said + _bold(solution, options)[1] + _about_small(options)


def _apa_note(solution: SolutionRecord, options: TableOptions) -> list[str]:
    said = apa.about_solution(solution)
    if solution.search.is_confirmatory:
        said.append("Loadings that are not shown were fixed at 0.")
    said += _bold(solution, options)[1]
    return said + _about_small(options) + (apa.about_errors(solution) if options.se else [])


def _body(solution: SolutionRecord, options: TableOptions, texts: wording.Wording) -> list[TextRow]:
    is_bounded = options.is_apa and solution.is_standardized
    cells = _cells(solution, "loadings", options, is_bounded)
    communalities = solution.estimate("communalities")
    deviations = np.sqrt(communalities + solution.estimate("uniquenesses"))
    is_small = _sizes(solution) < options.threshold
    cells[is_small & (options.small == "hide") | ~np.asarray(solution.blocks["loadings"].free)] = ""
    is_dim = is_small & (options.small == "dim" and not options.is_apa)
    marks = np.select([_bold(solution, options)[0], is_dim], ["bold", "dim"], "")
    last = [apa.cell(value, options.digits, is_bounded) for value in communalities]
    if options.is_apa and "cross_loadings" in solution.blocks:
        last = [apa.cell(value, options.digits) for value in communalities / deviations**2]
    rows = [
        TextRow(name, [*cells[i], last[i]], texts.get(name, ""), [*marks[i], ""])
        for i, name in enumerate(solution.variables)
    ]
    if not options.sort:
        return rows
    return [rows[i] for i in table_order(solution)]


def table_order(solution: SolutionRecord) -> np.ndarray:
    """The variables by their main factor, leaving aside a general one, largest loading first."""
    return by_main_factor(solution.standardized, solution.home)


def _variances(solution: SolutionRecord, options: TableOptions) -> list[TextRow]:
    variances = solution.estimate("variance")
    cells = [number(value, options.digits) for value in variances]
    if not options.is_apa:
        return [TextRow("Variance", cells)]
    whole = np.sum(solution.estimate("communalities") + solution.estimate("uniquenesses"))
    shares = [number(100 * value / whole, 1) for value in variances]
    return [TextRow("Explained variance", cells), TextRow("% of variance", shares)]


def _reliabilities(
    solution: SolutionRecord, options: TableOptions
) -> tuple[list[TextRow], list[str]]:
    """Rows for the factors' scales, and what the note says of them."""
    if not options.is_apa or not options.reliability:
        return [], []
    if solution.fitted is not None and solution.fitted.groups:
        return [], []
    items = options.reliability if isinstance(options.reliability, str) else None
    try:
        found = ReliabilityRecord(solution, None, items)
    except InputError as error:
        if error.option != "scales":
            raise
        return [], [for_paper(error.fact)]
    rows = []
    for name in found.tidy_blocks:
        cells = _cells(found, name, options, True)[:, 0]
        by_factor = dict(zip(found.keys.names, cells, strict=True))
        rows.append(TextRow(scales.TITLES[name], [by_factor.get(k, "") for k in solution.factors]))
    said = [f"Reliabilities are for {scales.summed(found.summing)}{scales.reversals(found)}."]
    if solution.key is not None:
        source = "the model" if solution.search.is_confirmatory else "the target"
        said.append(f"A factor's scale has the items that {source} gave it.")
    elif not solution.is_separate:
        said.append("A factor's scale has the same variables in every group.")
    elif len(solution.factors) > 1:
        said.append("A factor's scale has the variables whose main loading is on it.")
    return rows, said + scales.about_general(solution) + [
        for_paper(n.fact) for n in found.own_notes
    ]


def _cross_loadings(
    solution: SolutionRecord, options: TableOptions, texts: wording.Wording
) -> list[TextRow]:
    if "cross_loadings" not in solution.blocks:
        return []
    cells = _cells(solution, "cross_loadings", options, False)
    pairs = zip(solution.blocks["cross_loadings"].rows, cells, strict=True)
    return [
        TextRow(f"Cross-loading of {name}", list(row), texts.get(name, "")) for name, row in pairs
    ]


def _responses(
    solution: SolutionRecord, name: str, options: TableOptions, texts: wording.Wording
) -> list[TextRow]:
    """The rows of a block of the responses, each with the share of its variance in the variates."""
    cells, rows = (
        _cells(solution, name, options, solution.is_standard(name)),
        solution.blocks[name].rows,
    )
    values, units = solution.estimate(name), solution.row_units(name)
    shares = np.sum((solution.spread.values[name] / units) ** 2, axis=1)
    cells[(np.abs(values) < options.threshold * units) & (options.small == "hide")] = ""
    main = main_factors(values)
    is_bold = (main[:, None] == np.arange(values.shape[1])) & (values.shape[1] > 1)
    is_bold &= options.bold == "main"
    order = by_main_factor(values / units, main) if options.sort else range(len(rows))
    return [
        TextRow(
            rows[i],
            [*cells[i], apa.cell(shares[i], options.digits)],
            texts.get(rows[i], ""),
            [*np.where(is_bold[i], "bold", ""), ""],
        )
        for i in order
    ]


def _two_sets_table(
    solution: SolutionRecord, options: TableOptions, texts: wording.Wording
) -> Table:
    """The APA table of a redundancy or canonical correlation analysis."""
    fitted, cross = solution.require_fitted(), solution.estimate("cross_loadings")
    kind = "correlations" if solution.is_standard("cross_loadings") else "covariances"
    body = [TextRow("Predictors: loadings", []), *_body(solution, options, texts)]
    sections = {"cross_loadings": "cross-loadings", "y_loadings": "loadings on their own variates"}
    for name in filter(solution.blocks.__contains__, sections):
        body += [TextRow(f"Responses: {sections[name]}", [])]
        body += _responses(solution, name, options, texts)
    total = fitted.estimate.matrix.diagonal()[-len(cross) :].sum()
    shares = np.sum(np.linalg.solve(solution.estimate("phi"), cross.T) * cross.T, axis=1) / total
    footer = [
        TextRow("Redundancy", [apa.cell(x, options.digits + 1) for x in (*shares, sum(shares))])
    ]
    said = [*_apa_note(solution, options), *_about_intervals(solution, options)]
    said += [
        f"Cross-loadings are the responses' {kind} with the predictors' variates. The last column "
        "is the share of variance that the variates explain, and redundancy that of all responses."
    ]
    note = " ".join(said + about_terms(fitted) + two_sets.headline(fitted) + facts_of(solution))
    header, title = [*solution.factors, "Explained"], "Loadings and Redundancy of the Variates"
    return table_of(header, body, footer + _correlations(solution, options), note, title)


def _correlations(solution: SolutionRecord, options: TableOptions) -> list[TextRow]:
    if not solution.may_correlate:
        return []
    # The variances of jointly rotated factors are estimates too.
    own, factors = int(not solution.is_separate), solution.factors
    phi = _cells(solution, "phi", options, options.is_apa and not own)
    form = latex.COVARIANCE if own else latex.CORRELATION
    return [
        TextRow(form.format(factors[j]), list(phi[j, : j + own]))
        for j in range(1 - own, len(factors))
    ]


def _about_residuals(solution: SolutionRecord, options: TableOptions) -> list[str]:
    if PART not in solution.blocks:
        return []
    cells = _cells(solution, PART, options, options.is_apa)
    pairs = solution.require_fitted().spec.correlated
    each = (
        f"{a} with {b}, {with_minus(cell)}" for (a, b), cell in zip(pairs, cells[:, 0], strict=True)
    )
    return [f"Residual correlations: {'; '.join(each)}."]


def loading_table(
    solution: SolutionRecord, options: TableOptions, labels: wording.Labelling
) -> Table:
    options = options.checked()
    intervals = options.intervals and solution.has_errors
    se = options.se and solution.has_errors and not intervals
    bold = options.bold or ("main" if options.is_apa else None)
    options = options._replace(se=se, intervals=intervals, bold=bold)
    texts = wording.of(solution, True if options.is_apa and labels is False else labels)
    if options.is_apa and "cross_loadings" in solution.blocks:
        return _two_sets_table(solution, options, texts)
    reliabilities, about_them = _reliabilities(solution, options)
    footer = [
        *_variances(solution, options),
        *reliabilities,
        *_cross_loadings(solution, options, texts),
        *_correlations(solution, options),
    ]
    said = (_apa_note if options.is_apa else _plain_note)(solution, options)
    said += _about_residuals(solution, options)
    note = " ".join(said + _about_intervals(solution, options) + about_them + facts_of(solution))
    noun = "Factor" if solution.fitted is None else solution.fitted.model.noun.title()
    title = f"{noun} Loadings and Communalities" if options.is_apa else ""
    header = [*solution.factors, latex.COMMUNALITY]
    return table_of(header, _body(solution, options, texts), footer, note, title)

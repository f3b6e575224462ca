"""A solution's loadings as a table, plain or in APA style."""

from typing import NamedTuple

import numpy as np

from .. import _checks
from .._errors import InputError
from ..analysis.rotated import Rotated
from ..analysis.scales.keys import general_factor, of_factors, standardized_loadings
from ..analysis.scales.reliability import Reliabilities
from ..analysis.scales.summing import ITEMS
from . import apa, latex, scales, wording
from .numbers import number
from .summaries import about_design, about_units, analysed, kept_gaps, source_of_errors
from .table import Row, Table, table_of

STYLES = ("plain", "apa")


class Request(NamedTuple):
    """The arguments of `Solution.table`."""

    style: str
    sort: bool
    threshold: float
    small: str
    se: bool
    digits: int
    reliability: bool | str

    def checked(self) -> "Request":
        reliability = self.reliability
        if not isinstance(reliability, bool | np.bool_):
            reliability = _checks.choice("reliability", reliability, ITEMS)
        return Request(
            _checks.choice("style", self.style, STYLES),
            _checks.flag("sort", self.sort),
            _checks.real("threshold", self.threshold, 0, 1),
            _checks.choice("small", self.small, ("dim", "hide", "show")),
            _checks.flag("se", self.se),
            _checks.whole("digits", self.digits, 0, 15),
            reliability,
        )

    @property
    def is_apa(self) -> bool:
        return self.style == "apa"


def _about_small(request: Request) -> list[str]:
    if request.small == "show" or (request.is_apa and request.small == "dim"):
        return []
    limit, fate = f"{request.threshold:g}", "grey" if request.small == "dim" else "not shown"
    limit = apa.without_zero(number(request.threshold, 2)) if request.is_apa else limit
    return [f"Standardized loadings below {limit} in size are {fate}."]


def _plain_note(solution: Rotated, request: Request) -> list[str]:
    fitted, said = solution.fitted, []
    if fitted is not None:
        said += [f"{fitted.model.description}, {analysed(fitted)}, N = {fitted.moments.n_obs}."]
        said += kept_gaps(fitted) + about_design(fitted) + about_units(solution)
    said.append(f"Rotation: {solution.label}.")
    if fitted is not None and request.se:
        said.append(source_of_errors(fitted))
    return said + _about_small(request)


def _apa_note(solution: Rotated, request: Request) -> list[str]:
    said = apa.about_solution(solution)
    if general_factor(solution) is not None:
        said.append("Each variable's general loading and largest group loading are in bold.")
    elif len(solution.factors) > 1:
        said.append("Each variable's largest loading is in bold.")
    return said + _about_small(request) + (apa.about_errors(solution) if request.se else [])


def _body(solution: Rotated, request: Request, texts: wording.Wording) -> list[Row]:
    is_bounded = request.is_apa and solution.is_standardized
    cells = apa.block_cells(solution, "loadings", request.se, request.digits, is_bounded)
    communalities = solution.estimate("communalities")
    deviations = np.sqrt(communalities + solution.estimate("uniquenesses"))
    sizes = np.abs(solution.estimate("loadings")) / deviations[:, None]
    is_small = sizes < request.threshold
    cells[is_small & (request.small == "hide")] = ""
    marks = np.where(is_small & (request.small == "dim"), "dim", "")
    if request.is_apa:
        general = general_factor(solution)
        is_main = (of_factors(solution, general).signs != 0) & (len(solution.factors) > 1)
        marks, sizes = np.where(is_main, "bold", ""), np.abs(standardized_loadings(solution))
        sizes = sizes if general is None else np.delete(sizes, general, axis=1)
    last = [apa.cell(value, request.digits, is_bounded) for value in communalities]
    rows = [
        Row(name, [*cells[i], last[i]], texts.get(name, ""), [*marks[i], ""])
        for i, name in enumerate(solution.variables)
    ]
    return [rows[i] for i in apa.by_main_factor(sizes)] if request.sort else rows


def _variances(solution: Rotated, request: Request) -> list[Row]:
    variances = solution.estimate("variance")
    cells = [number(value, request.digits) for value in variances]
    if not request.is_apa:
        return [Row("Variance", cells)]
    whole = np.sum(solution.estimate("communalities") + solution.estimate("uniquenesses"))
    shares = [number(100 * value / whole, 1) for value in variances]
    return [Row("Explained variance", cells), Row("% of variance", shares)]


def _reliabilities(solution: Rotated, request: Request) -> tuple[list[Row], list[str]]:
    """Rows for the factors' scales, and what the note says of them."""
    if not request.is_apa or not request.reliability or "cross_loadings" in solution.blocks:
        return [], []
    items = request.reliability if isinstance(request.reliability, str) else None
    try:
        found = Reliabilities(solution, None, items)
    except InputError as error:
        if error.option != "scales":
            raise
        return [], [error.fact]
    rows = []
    for name in found.tidy_blocks:
        cells = apa.block_cells(found, name, request.se, request.digits, True)[:, 0]
        by_factor = dict(zip(found.keys.names, cells, strict=True))
        rows.append(Row(scales.TITLES[name], [by_factor.get(k, "") for k in solution.factors]))
    said = f"Reliabilities are for {scales.summed(found.summing)}, each of its factor's main items"
    return rows, [f"{said}{scales.reversals(found)}.", *(note.fact for note in found.own_notes)]


def _cross_loadings(solution: Rotated, request: Request, texts: wording.Wording) -> list[Row]:
    if "cross_loadings" not in solution.blocks:
        return []
    is_bounded = request.is_apa and solution.is_standardized
    cells = apa.block_cells(solution, "cross_loadings", request.se, request.digits, is_bounded)
    pairs = zip(solution.blocks["cross_loadings"].rows, cells, strict=True)
    return [Row(f"Cross-loading of {name}", list(row), texts.get(name, "")) for name, row in pairs]


def _correlations(solution: Rotated, request: Request) -> list[Row]:
    if not solution.rotation.oblique:
        return []
    # The variances of jointly rotated factors are estimates too.
    own, factors = int(not solution.is_separate), solution.factors
    phi = apa.block_cells(solution, "phi", request.se, request.digits, request.is_apa and not own)
    form = latex.COVARIANCE if own else latex.CORRELATION
    return [
        Row(form.format(factors[j]), list(phi[j, : j + own])) for j in range(1 - own, len(factors))
    ]


def loading_table(solution: Rotated, request: Request, labels: wording.Labelling) -> Table:
    request = request.checked()
    request = request._replace(se=request.se and solution.has_errors)
    texts = wording.of(solution, True if request.is_apa and labels is False else labels)
    reliabilities, about_them = _reliabilities(solution, request)
    footer = [
        *_variances(solution, request),
        *reliabilities,
        *_cross_loadings(solution, request, texts),
        *_correlations(solution, request),
    ]
    said = (_apa_note if request.is_apa else _plain_note)(solution, request) + about_them
    # A paper's readers need a warning's fact, but not its cure.
    note = " ".join([*said, *dict.fromkeys(note.fact for note in solution.notes)])
    noun = "Factor" if solution.fitted is None else solution.fitted.model.noun.title()
    title = f"{noun} Loadings and Communalities" if request.is_apa else ""
    header = [*solution.factors, latex.COMMUNALITY]
    return table_of(header, _body(solution, request, texts), footer, note, title)

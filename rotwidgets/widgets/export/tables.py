"""Exported tables, with every name kept as typed and none that runs as a formula."""

import functools
import io
import re
from typing import Any

import pandas as pd

from ..._inside import inside
from ...charts.estimates import has_variables
from ...models.base import MODELS
from ...report import wording
from ...report.numbers import about_marks
from ...report.summaries import source_of_intervals
from ...report.text import storable
from ...results.comparison import Comparison
from ...results.solution import Solution
from ..state.scene import Scene, wording_of
from ..views.equivalence import differing_blocks
from ..views.verdict import sentence
from .main_analysis import marking

#: A spreadsheet that opens a CSV file runs a cell that begins with one of these.
_FORMULA = tuple("=+-@\t\r")
#: Excel reads "_x0020_" within one run of text as the character of that number.
_INSIDE_ESCAPE = re.compile("(?<=_)(?=x[0-9A-Fa-f]{4}_)")
_NOT_CSV = re.compile(r"[\x00\ud800-\udfff]")


def _loadings(solution: Solution, texts: wording.Wording) -> pd.DataFrame:
    # A factor may itself be called "row" or "wording".
    table = solution.loadings.reset_index(names="row", allow_duplicates=True)
    if texts:
        column = [texts.get(name, "") for name in solution.loadings.index]
        table.insert(1, "wording", column, allow_duplicates=True)
    return table


def _tidy(result: Solution | Comparison, scene: Scene) -> pd.DataFrame:
    table = result.tidy(scene.level)
    if texts := scene.wording:
        entries = zip(table["block"], table["row"], strict=True)
        column = [texts.get(row, "") if has_variables(block) else "" for block, row in entries]
        table.insert(2, "wording", column)
    return table


def _setting(value: object) -> str:
    """Return a setting as text. In a list of names, `str` would spell some letters as escapes."""
    if isinstance(value, pd.Series):
        return "one value for each row" if value.name is None else str(value.name)
    if not isinstance(value, list | tuple):
        return str(value)
    text = str(value)
    for name in value:
        if isinstance(name, str):
            text = text.replace(repr(name), f"'{name}'")
    return text


def tables(scene: Scene) -> dict[str, pd.DataFrame]:
    """Return every table of the analysis by name, with the settings and warnings first."""
    fit, pair = scene.fit, scene.comparison
    texts = wording_of(fit)
    warnings = [*scene.warnings(), *scene.interval_warnings(scene.sides)]
    about = [("model", MODELS[fit.model].label), ("n_obs", fit.n_obs), ("level", scene.level)]
    about += [(name, _setting(value)) for name, value in fit.settings.items()]
    about += [("intervals", source_of_intervals(inside(pair)))] if pair.has_errors else []
    about += [(side, scene.solution(side).rotation.label) for side in scene.sides]
    about += [("verdict", sentence(scene)), *(("warning", text) for text in warnings)]
    found = {"about": pd.DataFrame(about, columns=["setting", "value"])}
    for side in scene.sides:
        solution = scene.solution(side)
        found[f"{side} loadings"] = _loadings(solution, texts)
        found[side] = _tidy(solution, scene)
    if fit.n_factors > 1:
        found["comparison"] = _tidy(pair, scene)
    if fit.n_factors > 1 and pair.has_errors:
        tests = {method: pair.test(method) for method in ("distance", "wald")}
        found["tests"] = pd.concat(tests, names=["method", "factor"]).reset_index()
        bounds = {
            (block, scene.margin): pair.equivalence(scene.margin, scene.level, block=block)
            for block in differing_blocks(scene)
        }
        found["equivalence"] = pd.concat(bounds, names=["block", "margin", "factor"]).reset_index()
        found["changes"] = pair.changes(scene.cutoff, scene.level).assign(cutoff=scene.cutoff)
    found["fit"] = fit.statistics.rename_axis("statistic").reset_index(name="value")
    return found


def _as_text(cell: Any) -> Any:
    return cell if isinstance(cell, int | float) else storable(cell)


def workbook(scene: Scene) -> bytes:
    """Return `tables` as an Excel file, with a sheet for each."""
    from openpyxl.cell.rich_text import CellRichText

    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        for name, table in tables(scene).items():
            cells = table.map(_as_text).rename(columns=_as_text)
            cells.to_excel(writer, sheet_name=name, index=False)
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if isinstance(cell.value, str):
                        if _INSIDE_ESCAPE.search(cell.value):
                            cell.value = CellRichText(_INSIDE_ESCAPE.split(cell.value))
                        # A name that begins with "=" is not a formula.
                        cell.data_type = "s"
    return file.getvalue()


def inert(name: object) -> str:
    """Return text for a CSV file that no spreadsheet runs as a formula."""
    text = _NOT_CSV.sub(" ", str(name))
    return f"'{text}" if text.startswith(_FORMULA) else text


def csv(scene: Scene) -> bytes:
    """Return every estimate, with its standard error and confidence interval, as one long table."""
    results: dict[str, Any] = {side: scene.solution(side) for side in scene.sides}
    results |= {"comparison": scene.comparison} if scene.fit.n_factors > 1 else {}
    long = pd.concat(_tidy(one, scene).assign(result=name) for name, one in results.items())
    texts = long.columns.intersection(["row", "wording", "column"])
    long[texts] = long[texts].map(inert)
    return as_csv(long[["result", *long.columns[:-1]]])


def as_csv(table: pd.DataFrame) -> bytes:
    """Return a table whose text is `inert` as a file that Excel opens."""
    text = table.to_csv(index=False, lineterminator="\n")
    # A carriage return in a cell is sure to be quoted only if the line ending has one.
    text = table.to_csv(index=False, lineterminator="\r\n") if "\r" in text else text
    return text.encode("utf-8-sig")


def latex(scene: Scene) -> bytes:
    """Return each solution's loadings as LaTeX, with any confidence intervals that they cite."""
    tables = []
    for solution in map(scene.solution, scene.sides):
        make = functools.partial(solution.table, labels=True, sort=scene.sort, **marking(scene))
        tables.append(make())
        if about_marks(tables[-1].to_frame().to_numpy().ravel()):
            tables.append(make(confidence=True))
    return "\n\n".join(table.to_latex() for table in tables).encode()

"""The view of loadings, and the tables of estimates that other views and files share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ... import charts
from ..._checks import percent, shortened
from ..._typing import Array
from ...charts._loadings import excludes_zero, is_bold, row_order
from ...charts.entries import entries, named_solutions
from ...postestimation.intervals.salience import ADJUSTMENTS
from ...report.prose import joined
from ...report.text import printable
from ...report.verdict import brief
from ...results.comparison import Comparison
from ...results.fit import Fit
from ...results.solution import Solution
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, shown_if
from ..state.code import ChartCall
from ..state.scene import Scene, wording_of
from .base import Focus, Tab, View
from .verdict import headline

DISPLAYS = {"chart": "Chart", "table": "Table"}
_BLOCKS = {
    "loadings": "Pattern matrix",
    "structure": "Structure matrix",
    "cross_loadings": "Cross-loadings",
    "weights": "Score coefficients",
    "y_loadings": "Responses' loadings",
    "y_weights": "Responses' coefficients",
}
_MOST_NAMED = 2


def _on_show(scene: Scene, are_both: bool) -> dict[str, Solution]:
    return named_solutions(scene.focused if scene.alone and not are_both else scene.result)


def _units(fit: Fit, rows: pd.Index) -> Array:
    """Return these variables' standard deviations as a column: the units of the cutoff."""
    names = fit.specification.variables
    return np.sqrt(np.diag(fit.matrix))[[names.index(name) for name in rows], None]


def _bold(scene: Scene, solution: Solution, block: str = "loadings") -> np.ndarray:
    return is_bold(solution, block, scene.level, scene.cutoff, scene.adjust)


def _having(names: pd.Index, what: str) -> str:
    """Such as "N4 has several", or with more names than fit, "4 have none"."""
    some = joined([shortened(printable(name), 20) for name in names[:_MOST_NAMED]])
    subject = some if len(names) <= _MOST_NAMED else len(names)
    return f"{subject} {'has' if len(names) == 1 else 'have'} {what}"


def structure_line(scene: Scene) -> str:
    """Return how clearly the solution in focus sorts the variables into factors, in one line."""
    solution = scene.focused
    names = solution.loadings.index
    is_own = [name != solution.general_factor for name in solution.loadings.columns]
    counts = _bold(scene, solution)[:, is_own].sum(axis=1)
    n_clear = int(np.sum(counts == 1))
    share = f"All {n_clear}" if n_clear == len(names) else f"{n_clear} of {len(names)}"
    what = "predictors" if scene.fit.specification.responses else "items"
    loading = "clear loading" if all(is_own) else "clear loading on a group factor"
    if not counts.any():
        return f"None of the {len(names)} {what} has a {loading} in this sample."
    words = f"{share} {what} {'has' if n_clear == 1 else 'have'} one {loading}"
    sizes = solution.loadings.abs().to_numpy() / _units(solution.fit, names)
    is_large = (sizes[:, is_own] >= scene.cutoff).any(axis=1)
    others = {
        "several": names[counts > 1],
        "an uncertain one": names[(counts == 0) & is_large],
        "none": names[(counts == 0) & ~is_large],
    }
    rest = ", ".join(_having(own, kind) for kind, own in others.items() if len(own))
    return f"{words}; {rest}." if rest else f"{words}."


def largest_shift(solutions: Sequence[Solution]) -> str:
    """Return the largest range of a standardized loading over aligned solutions, as text."""
    ranges = np.ptp([one.loadings.to_numpy() for one in solutions], axis=0)
    return brief((ranges / _units(solutions[0].fit, solutions[0].loadings.index)).max())


def loadings_chart(scene: Scene, block: str = "loadings") -> ChartCall:
    """Return the chart of a block, with the settings of `scene`."""
    options: dict[str, Any] = {
        name: getattr(scene, name) for name in ("level", "cutoff", "adjust", "sort")
    }
    options |= {"labels": scene.is_worded, "small": "hide" if scene.hide else "show"}
    return ChartCall(charts.loadings, block=block, **options)


def differences_chart(scene: Scene) -> ChartCall:
    """Return the chart of the differences between two solutions' loadings."""
    return ChartCall(charts.differences, level=scene.level, labels=scene.is_worded)


def loadings_tables(scene: Scene, block: str, are_both: bool = True) -> str:
    """Return each solution's `block` as a table, with salient loadings in bold."""
    tables, solutions = [], _on_show(scene, are_both)
    rows = row_order(next(iter(solutions.values())), block) if scene.sort else slice(None)
    least = scene.cutoff if scene.hide and not block.endswith("weights") else 0
    for name, solution in solutions.items():
        errors = _html.errors(solution, block)
        errors = None if errors is None else errors[rows]
        kinds = np.where(_bold(scene, solution, block), "strong", "dim")[rows].tolist()
        estimates, texts = getattr(solution, block).iloc[rows], scene.wording
        limits = least * _units(scene.fit, estimates.index)
        tables.append(_html.matrix(estimates, errors, name, kinds, wording=texts, least=limits))
    return _html.side_by_side(tables)


def phi_tables(scene: Scene, are_both: bool = True) -> str:
    """Return the factor correlations of each oblique solution."""
    return _html.side_by_side(
        _html.matrix(
            one.phi,
            _html.errors(one, "phi"),
            f"Factor correlations. {name}",
            symmetric=True,
        )
        for name, one in _on_show(scene, are_both).items()
        if one.rotation.oblique and scene.fit.n_factors > 1
    )


def variance_tables(scene: Scene) -> list[str]:
    """Return the variance of each factor, and each variable's communality and uniqueness."""

    def table(results: dict[str, tuple[Any, str]], caption: str, labels: bool) -> str:
        texts = scene.wording if labels else {}
        estimates = pd.DataFrame({name: getattr(*pick) for name, pick in results.items()})
        if not scene.fit.has_errors:
            return _html.matrix(estimates, None, caption, wording=texts)
        each = (_html.errors(result, block) for result, block in results.values())
        columns = [np.full((len(estimates), 1), " (–)") if one is None else one for one in each]
        return _html.matrix(estimates, np.hstack(columns), caption, wording=texts)

    by_factor = {side.capitalize(): (scene.solution(side), "variance") for side in scene.sides}
    by_variable = {
        "Communality": (scene.fit, "communalities"),
        "Uniqueness": (scene.fit, "uniquenesses"),
    }
    return [
        table(by_factor, "Variance explained", False),
        table(by_variable, "The same for any rotation", True),
    ]


def _below_loadings(scene: Scene, as_chart: bool) -> str:
    variances = [] if as_chart else variance_tables(scene)
    return phi_tables(scene, are_both=False) + _html.side_by_side(variances)


def difference_table(pair: Comparison, block: str, caption: str, level: float) -> str:
    """Return a block of differences with z in brackets, in bold where the interval excludes 0."""
    values = getattr(pair, block)
    cells = np.array(_html.block(values), dtype=object)
    kinds = np.full(values.shape, "dim" if pair.has_errors else "", dtype=object)
    free = entries(pair, block, level)
    if pair.has_errors:
        at = free["i"], free["j"]
        cells[at] += np.array([f" ({_html.number(z, 1)})" for z in free["z"]], dtype=object)
        kinds[at] = np.where(excludes_zero(free), "strong", "dim")
    rows = [[name, *row] for name, row in zip(values.index, cells, strict=True)]
    header = ["", *values.columns]
    if block == "difference":
        return _html.table(header, rows, caption, kinds.tolist(), wording_of(pair.first.fit))
    return _html.triangle(header, rows, caption, kinds.tolist())


class LoadingsView(View):
    """Both solutions' loadings with confidence intervals and salience, and factor correlations.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    block : str
        As in `rw.charts.loadings`.
    display : {"chart", "table"}
        Both are also traits.

    Examples
    --------
    >>> rw.widgets.LoadingsView(rw.efa(rw.datasets.physical8(), 2), display="table").block
    'loadings'
    """

    block = traitlets.Any()
    display = traitlets.Any()
    _has_intervals = True
    _tab = Tab("loadings", "Loadings", "solution", 1)

    def __init__(self, source: Any, *, block: str = "loadings", display: str = "chart") -> None:
        super().__init__(source)
        self._plot, self._table, self._phi = self._frame(), Text(), Text()
        self._blocks = self._bind("block", controls.Choice("", tooltip="What to show"))
        self._focus = Focus(self.analysis, has_both=True)
        bar = controls.row(
            self._bind("display", controls.switch(DISPLAYS)),
            self._focus,
            self._linked("sort", controls.check("Sort by factor")),
            self._linked("hide", controls.check("Hide small")),
            self._blocks,
        )
        parts = bar, self._plot, self._table, self._caption, self._phi
        self._open(*parts, block=block, display=display)

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        known = scene.comparison.first.blocks
        self._blocks.offer({name: label for name, label in _BLOCKS.items() if name in known})

    def _draw(self, scene: Scene) -> Work:
        as_chart, errors = self.display == "chart", scene.comparison.has_errors
        is_one = scene.alone or scene.fit.n_factors == 1
        if as_chart:
            result = scene.focused if scene.alone else scene.result
            yield self._plot.showing(loadings_chart(scene, self.block).picture(result))
        yield self._table.showing("" if as_chart else loadings_tables(scene, self.block, False))
        yield shown_if(self._plot, as_chart)
        yield self._concluding(structure_line(scene) if is_one else headline(scene))
        how = f"{'Bars' if is_one else 'Lines'} are {percent(scene.level)} confidence intervals."
        words = [how if as_chart else "Standard errors are in brackets."] if errors else []
        if errors and self.block == "loadings":
            adjusted = {"none": "", "simultaneous": ", for all loadings simultaneously"}.get(
                scene.adjust, f", {ADJUSTMENTS[scene.adjust]}-adjusted"
            )
            look = "filled" if as_chart and not is_one else "bold"
            words.append(
                f"A loading is salient ({look}) if its size is "
                f"significantly above {scene.cutoff:g} (one-sided, at {percent(1 - scene.level)}"
                f"{adjusted})."
            )
        elif (is_one or not as_chart) and not self.block.endswith("weights"):
            words.append(f"Values of {scene.cutoff:g} or more in size are bold.")
        if scene.hide and not self.block.endswith("weights"):
            words.append(f"Values below {scene.cutoff:g} in size are hidden.")
        if "explained" in scene.fit.statistics and not scene.fit.specification.responses:
            words.append(f"{scene.fit.statistics['explained']:.0%} of the variance is explained.")
        yield self._caption.saying(" ".join(words))
        yield self._phi.showing(_below_loadings(scene, as_chart))
        if not scene.is_provisional:  # Old warnings stay while a slider moves, so nothing jumps.
            problems = scene.interval_warnings([scene.side] if scene.alone else scene.sides)
            yield self._notes.showing(self._advise(problems, "rw-warning"))

    def _code(self, scene: Scene) -> list[str]:
        two, level = scene.fit.n_factors > 1, f"level={scene.level!r}"
        lines = []
        for side in scene.sides:
            has_phi = two and scene.solution(side).rotation.oblique
            blocks = [self.block, "phi"] if has_phi else [self.block]
            if self.display == "table":
                blocks += ["variance", "communalities", "uniquenesses"]
            lines.append(f"print({side}.tidy({level}, blocks={blocks}).to_string())")
        result = "pair" if two and not scene.alone else scene.side
        return [*lines, loadings_chart(scene, self.block).code(result)]

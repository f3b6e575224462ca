"""The views of loadings, of their differences, and of the two sets of axes."""

from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ... import charts
from ..._checks import percent
from ..._typing import Array
from ...charts._loadings import excludes_zero, row_order, salience
from ...charts._placing import MOST_NAMES
from ...charts.entries import entries, named_solutions
from ...charts.picture import picture_of
from ...postestimation.intervals.salience import ADJUSTMENTS
from ...report.numbers import about_marks
from ...results.comparison import Comparison
from ...results.fit import Fit
from ...results.solution import Solution
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, box, show, shown_if
from ..state.code import ChartCall
from ..state.scene import Scene, wording_of
from .base import Focus, Tab, View, factor_options, needs_two_factors

_DISPLAYS = {"chart": "Chart", "table": "Table"}
_BLOCKS = {
    "loadings": "Pattern matrix",
    "structure": "Structure matrix",
    "cross_loadings": "Cross-loadings",
    "weights": "Score coefficients",
    "y_loadings": "Responses' loadings",
    "y_weights": "Responses' coefficients",
}
_TESTS = {"distance": "Distance test", "wald": "Ogasawara's chi-square"}


def _on_show(scene: Scene, are_both: bool) -> dict[str, Solution]:
    return named_solutions(scene.focused if scene.alone and not are_both else scene.result)


def _units(fit: Fit, rows: pd.Index) -> Array:
    """Return these variables' standard deviations as a column: the units of the cutoff."""
    names = fit.specification.variables
    return np.sqrt(np.diag(fit.matrix))[[names.index(name) for name in rows], None]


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
        kinds = None
        if block == "loadings" and solution.has_errors:
            state = salience(solution, scene.level, scene.cutoff, scene.adjust)
            kinds = np.array(["strong", "", "dim"])[state][rows].tolist()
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
            self._bind("display", controls.switch(_DISPLAYS)),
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
        if as_chart:
            result = scene.focused if scene.alone else scene.result
            yield self._plot.showing(loadings_chart(scene, self.block).picture(result))
        yield self._table.showing("" if as_chart else loadings_tables(scene, self.block, False))
        yield shown_if(self._plot, as_chart)
        how = f"Lines are {percent(scene.level)} confidence intervals."
        words = [how if as_chart else "Standard errors are in brackets."] if errors else []
        if errors and self.block == "loadings":
            adjusted = {"none": "", "simultaneous": ", for all loadings simultaneously"}.get(
                scene.adjust, f", {ADJUSTMENTS[scene.adjust]}-adjusted"
            )
            words.append(
                f"A loading is salient ({'filled' if as_chart else 'bold'}) if its size is "
                f"significantly above {scene.cutoff:g} (one-sided, at {percent(1 - scene.level)}"
                f"{adjusted})."
            )
        if scene.hide and not self.block.endswith("weights"):
            words.append(f"Values below {scene.cutoff:g} in size are hidden.")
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


class DifferencesView(View):
    """The differences between two solutions' loadings, with z, and the tests for each factor.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    test : {"distance", "wald"}
        As in `Comparison.test`.
    display : {"chart", "table"}
        Both are also traits.

    Examples
    --------
    >>> rw.widgets.DifferencesView(rw.efa(rw.datasets.physical8(), 2)).test
    'distance'
    """

    test = traitlets.Any()
    display = traitlets.Any()
    _obstacle = staticmethod(needs_two_factors)
    _has_intervals = True
    _tab = Tab("differences", "Differences", "rotation", 2)

    def __init__(self, source: Any, *, test: str = "distance", display: str = "chart") -> None:
        super().__init__(source)
        self._plot, self._table, self._tests = self._frame(), Text(), Text()
        self._method = self._bind("test", controls.Choice("Test", _TESTS))
        bar = controls.row(self._bind("display", controls.switch(_DISPLAYS)), self._method)
        parts = bar, self._tests, self._plot, self._table, self._caption
        self._open(*parts, test=test, display=display)

    def _draw(self, scene: Scene) -> Work:
        pair, as_chart = scene.comparison, self.display == "chart"
        if as_chart:
            yield self._plot.showing(differences_chart(scene).picture(pair))
        tables = [] if as_chart else [difference_table(pair, "difference", "Loadings", scene.level)]
        if pair.first.rotation.oblique or pair.second.rotation.oblique:
            caption = "Factor correlations: first minus second" + (
                " (z)" if pair.has_errors else ""
            )
            tables.append(difference_table(pair, "phi_difference", caption, scene.level))
        yield self._table.showing(_html.side_by_side(tables))
        yield shown_if(self._plot, as_chart)
        yield shown_if(self._method, pair.has_errors)
        words, tests = ["Each difference is the first solution's value minus the second's."], ""
        if pair.has_errors:
            level = percent(scene.level)
            marked = f"Lines are {level} confidence intervals"
            if not as_chart:
                marked = f"z is in brackets, in bold if the {level} confidence interval excludes 0"
            words.append(f"{marked}, not adjusted for their number.")
            tests = _html.significance(pair.test(self.test), scene.level)
        if pair.has_errors and self.test == "wald":
            caveat = (
                "This test does not hold its level when the two rotations truly agree. To decide "
                "whether they differ, use the distance test."
            )
            tests += _html.paragraphs([caveat], "rw-warning")
        yield self._tests.showing(tests)
        yield self._caption.saying(" ".join(words))

    def _code(self, scene: Scene) -> list[str]:
        level = f"level={scene.level!r}"
        return [
            *([f"print(pair.test({self.test!r}))"] if scene.comparison.has_errors else []),
            f"print(pair.tidy({level}, blocks=['difference', 'phi_difference']).to_string())",
            differences_chart(scene).code("pair"),
        ]


class AxesView(View):
    """Both solutions' axes in the plane of any two factors, with Φ12 and the congruences.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    across, up : factor names, optional
        The two factors of the plane. Both are also traits.

    Examples
    --------
    >>> rw.widgets.AxesView(rw.efa(rw.datasets.tests24(), 4), up="F3").across
    'F1'
    """

    across = traitlets.Any()
    up = traitlets.Any()
    _obstacle = staticmethod(needs_two_factors)
    _has_intervals = True
    _tab = Tab("axes", "Axes", "rotation", 4)

    def __init__(self, source: Any, *, across: Any = None, up: Any = None) -> None:
        super().__init__(source)
        self._plane, self._phi12, self._congruence = map(self._frame, (420, 400, 400))
        self._across = self._bind("across", controls.Choice("Across"))
        self._up = self._bind("up", controls.Choice("Up"))
        title = Text()
        title.value = _html.paragraphs(
            ["Correlations between the two rotations' factors"], "rw-title"
        )
        left = box([controls.row(self._across, self._up), self._plane], "rw-stack", "rw-wide")
        right = box([title, self._phi12, self._congruence], "rw-stack")
        self._open(box([left, right], "rw-columns"), self._caption, across=across)
        if up is not None:
            self.up = up

    def _offer(self, scene: Scene) -> None:
        factors = factor_options(scene)
        self._across.offer(factors)
        self._up.offer({name: text for name, text in factors.items() if name != self.across})
        show(self._across, len(factors) > 2)

    def _chart(self) -> ChartCall:
        return ChartCall(charts.plane, factors=(self.across, self.up))

    def _draw(self, scene: Scene) -> Work:
        pair = scene.comparison
        yield self._plane.showing(self._chart().picture(pair))
        yield self._phi12.showing(phi12 := picture_of(charts.phi12)(pair, level=scene.level))
        yield self._congruence.showing(picture_of(charts.congruence)(pair, level=scene.level))
        words = (
            "Rotation moves the axes and leaves the variables where they are. The cosine of the "
            "angle between two axes is their correlation."
        )
        if scene.fit.n_factors > 2:
            words += " An axis that leaves this plane is drawn short."
        if len(scene.fit.variables) > MOST_NAMES:
            words += f" The {MOST_NAMES} outermost variables are named, and tooltips name the rest."
        yield self._caption.saying(words, *about_marks(phi12.tables["rows"]["mark"]))

    def _code(self, scene: Scene) -> list[str]:
        level = f"level={scene.level!r}"
        return [
            f"print(pair.tidy({level}, blocks=['phi12', 'congruence']).to_string())",
            self._chart().code("pair"),
        ]

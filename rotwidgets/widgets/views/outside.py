"""The view of how the factors relate to variables that do not define them."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ... import charts
from ..._checks import percent, shortened
from ..._cures import sentences
from ...models.base import MODELS
from ...postestimation.comparison.findings import DEPENDS, NO_EVIDENCE
from ...postestimation.solution.related import OUTSIDE_BLOCKS
from ...report import apa, numbers
from ...report.prose import counted, factor, in_words
from ...results.fit import Fit, outside_columns
from ...results.solution import Solution
from ..controls import basic as controls
from ..controls.modelling import column_texts
from ..runtime.background import Work
from ..runtime.panel import Text, box, show, shown_if
from ..state import related
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import Focus, Tab, View

_LABELS = "Correlations", "As outcomes", "As predictors"
_ABOUT = (
    "Each variable's correlation with each factor, not attenuated as that of factor scores is.",
    "Each variable is regressed on all the factors together.",
    "Each factor is regressed on all the variables together.",
)
_INVITATION = "Tick variables, such as age or an outcome, to relate them to the factors."
_NO_COLUMN = "These data have no other column to relate to the factors."


def _strongest(solution: Solution, block: str) -> str:
    matrix = getattr(solution, block)
    i, j = np.unravel_index(np.abs(matrix.to_numpy()).argmax(), matrix.shape)
    is_bounded = block == OUTSIDE_BLOCKS[0]
    size = numbers.typeset(apa.cell(matrix.iloc[i, j], 2, is_bounded))
    names = shortened(matrix.index[i], 24), shortened(factor(matrix.columns[j]), 24)
    return "Largest: {} with {}, {} = {}.".format(*names, "r" if is_bounded else "b", size)


def _in_brief(found: pd.DataFrame, n_rotations: int) -> str:
    n_loose = int((found["conclusion"] == DEPENDS).sum())
    n_firm = int((found["conclusion"] != NO_EVIDENCE).sum()) - n_loose
    said = (
        f"Significant{' under both rotations' if n_rotations > 1 else ''}: {n_firm} of {len(found)}"
    )
    return f"{said}; under only one: {n_loose}." if n_loose else f"{said}."


def _about_rotations(found: pd.DataFrame, scene: Scene) -> str:
    if len(scene.sides) < 2:
        return ""
    names = " and ".join(scene.solution(side).rotation.name for side in scene.sides)
    loose = found[found["conclusion"] == DEPENDS]
    pairs = [f"{row} with {factor(name)}" for row, name in loose[["row", "column"]].to_numpy()]
    if not pairs:
        return f"Every test comes out the same under {names}."
    return f"{names.capitalize()} disagree on {counted(len(pairs), 'test')}: {in_words(pairs, 8)}."


class _ShortList(controls.Checklist):
    """Leaves room for the chart below it. It ends in mid-row, which shows that there are more."""

    _css = ".rw-outside .rw-checks { max-height: 70px; }"


class OutsideView(View):
    """The relations of outside variables to the factors of the solution in focus.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow, from `rw.efa` with `outside=`. Views of one `Analysis` are linked.

    Attributes
    ----------
    block : {"outside_correlations", "outcome_coefficients", "predictor_coefficients"}
        A trait: which block of the solution is shown.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> fit = rw.efa(pupils, 2, columns=pupils.columns[7:16], outside=["school"])
    >>> rw.widgets.OutsideView(fit).block
    'outside_correlations'
    """

    block = traitlets.Any()
    _has_intervals = True
    _tab = Tab("outside", "Outside variables", "solution", 6, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source, "rw-outside")
        self._focus, self._plot, self._tables = (
            Focus(self.analysis),
            self._frame(),
            Text("rw-paper"),
        )
        self._list = _ShortList(description="Outside variables")
        self._list.observe(self._on_tick, "value")
        #: The fit that the list is for, and the columns that it offers.
        self._listed: Fit | None = None
        self._columns: list[Hashable] = []
        blocks = controls.switch(dict(zip(OUTSIDE_BLOCKS, _LABELS, strict=True)))
        bar = controls.row(self._bind("block", blocks), self._focus)
        self._chart_box = box([bar, self._plot, self._caption], "rw-stack")
        self._open(self._list, self._chart_box, self._tables)

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        is_apt = "outside" in MODELS[scene.fit.model].options and scene.fit.sample is not None
        return "" if is_apt else "Outside variables are for a factor analysis of data."

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        table = self._host and self._host.data()
        # Until there is another fit, a tick that made one fail stays, to be taken back.
        if table and scene.fit is not self._listed:
            places, texts = related.candidates(scene.fit, table), column_texts(table)
            self._listed, self._columns = scene.fit, [table.columns[j] for j in places]
            ticked = map(self._columns.index, outside_columns(scene.fit))
            self._list.offer([texts[j] for j in places], sorted(ticked))
        show(self._list, table and self._columns)

    def _on_tick(self, change: Any) -> None:
        if self._host is not None and not self._drawing:
            self._host.edit({"outside": [self._columns[at] for at in change.new]})

    def _chart(self, scene: Scene) -> ChartCall:
        return ChartCall(charts.outside, block=self.block, level=scene.level)

    def _draw(self, scene: Scene) -> Work:
        solution, block = scene.focused, self.block
        yield shown_if(self._chart_box, block in solution.blocks)
        if block not in solution.blocks:
            words = _INVITATION if self._columns else _NO_COLUMN
            yield self._concluding(words if self._host else "This fit has no outside variables.")
            yield self._empty
            return
        said, caption = [_strongest(solution, block)], [_ABOUT[OUTSIDE_BLOCKS.index(block)]]
        if solution.has_errors:
            found = related.findings(scene, block)
            said.append(_in_brief(found, len(scene.sides)))
            lines = f"Lines are {percent(scene.level)} confidence intervals"
            caption += [f"{lines}, not adjusted for their number.", _about_rotations(found, scene)]
        yield self._concluding(sentences(*said))
        yield self._plot.showing(self._chart(scene).picture(solution))
        yield self._caption.saying(sentences(*caption))
        table = solution.outside_table(level=scene.level).to_html()
        yield self._tables.showing(table)

    def _empty(self) -> None:
        self._caption.value = self._tables.value = ""
        self._plot.show(None)

    def _has_finding(self, scene: Scene) -> bool:
        return bool(scene.fit.specification.outside)

    def _finding(self, scene: Scene) -> Solution | None:
        return scene.focused if self._has_finding(scene) else None

    def _code(self, scene: Scene) -> list[str]:
        if not scene.fit.specification.outside:
            return []
        table = f"print({scene.side}.outside_table(level={scene.level!r}))"
        return [table, self._chart(scene).code(scene.side)]

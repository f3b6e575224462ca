"""The view of whether the choice between two rotations matters."""

from typing import Any

import numpy as np

from ... import charts
from ..._checks import percent
from ...charts._equivalence import about_lines
from ...postestimation.comparison.equivalence import DIFFERENT
from ...report import numbers
from ...report.verdict import changes_cells, equivalence_cells
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import Tab, View, needs_errors, needs_two_factors
from .verdict import both_rotations, sentence

_TITLES = {"loadings": "loading", "phi": "factor correlation"}


def differing_blocks(scene: Scene) -> list[str]:
    """Return the blocks in which a difference is a finding, and no mere result of the choice."""
    pair = scene.comparison
    is_oblique = pair.first.rotation.oblique and pair.second.rotation.oblique
    return list(_TITLES) if is_oblique else ["loadings"]


def _bounds_table(scene: Scene, block: str) -> str:
    margin, what = scene.margin, _TITLES[block]
    if block == "loadings" and not scene.fit.specification.standardize:
        what = f"standardized {what}"
    cells = equivalence_cells(scene.comparison.equivalence(margin, scene.level, block=block))
    kinds = [["", "", "", "strong" if one == DIFFERENT else ""] for one in cells["conclusion"]]
    return _html.frame(cells, f"Difference in a {what}, against {margin:g}", kinds)


def equivalence_tables(scene: Scene) -> str:
    """Return the bounds and the conclusions, by factor."""
    return _html.side_by_side(_bounds_table(scene, one) for one in differing_blocks(scene))


def changes_table(scene: Scene) -> str:
    """Return the variables whose main factor changes, and the loadings that cross the cutoff."""
    changes = scene.comparison.changes(scene.cutoff, scene.level)
    if changes.empty:
        words = f"No variable changes its main factor, and no loading crosses {scene.cutoff:g}."
        return _html.paragraphs(["What changes"], "rw-title") + _html.paragraphs([words])
    cells = changes_cells(changes, scene.cutoff, numbers.typeset)
    kinds = np.where(cells == "yes", "strong", "").tolist()
    return _html.frame(cells, "What changes", kinds, scene.wording)


def equivalence_chart(scene: Scene) -> ChartCall:
    """Return the chart of the differences against the margin."""
    options = {"margin": scene.margin, "level": scene.level, "labels": scene.is_worded}
    return ChartCall(charts.equivalence, **options)


class EquivalenceView(View):
    """The differences against a margin that a slider sets, and the variables that change.

    The slider sets `Analysis.margin`, so the verdict follows it.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Examples
    --------
    >>> view = rw.widgets.EquivalenceView(rw.efa(rw.datasets.physical8(), 2))
    >>> view.analysis.margin = 0.05
    """

    _has_intervals = True
    _tab = Tab("equivalence", "Equivalence", "rotation", 1)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot, self._bounds, self._changes = self._frame(), Text(), Text()
        analysis = self.analysis
        self._slider = controls.Slider(
            "Margin", controls.stops(0.01, 0.4, 0.01), lambda one: setattr(analysis, "margin", one)
        )
        bar = controls.row(self._slider)
        self._verdict = Text()
        self._open(bar, self._plot, self._caption, self._verdict, self._bounds, self._changes)

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        return needs_two_factors(scene) or needs_errors(scene)

    def _offer(self, scene: Scene) -> None:
        self._slider.place(scene.margin)

    def _draw(self, scene: Scene) -> Work:
        yield self._plot.showing(equivalence_chart(scene).picture(scene.comparison))
        yield self._concluding(scene.comparison.headline(scene.level, margin=scene.margin))
        yield self._verdict.saying("" if scene.is_provisional else sentence(scene), kind="rw-words")
        yield self._bounds.showing(equivalence_tables(scene))
        words = (
            "The grey band is the margin: a difference inside it would not matter. "
            f"{about_lines(scene.level)} Two solutions are equivalent if every thick line is "
            "inside the band, and different if any thin line is wholly outside it. Either holds "
            f"with {percent(scene.level)} confidence."
        )
        yield self._caption.saying(words)
        yield self._changes.showing(changes_table(scene))

    def _finding(self, scene: Scene) -> object:
        return scene.comparison

    def _examined_for(self, scene: Scene) -> object:
        return both_rotations(scene)

    def _code(self, scene: Scene) -> list[str]:
        level = f"level={scene.level!r}"
        return [
            *(
                f"print(pair.equivalence({scene.margin!r}, {level}, block={block!r}))"
                for block in differing_blocks(scene)
            ),
            f"print(pair.changes({scene.cutoff!r}, {level}).to_string())",
            equivalence_chart(scene).code("pair"),
        ]

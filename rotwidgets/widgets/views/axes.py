"""The view of two solutions' axes in one plane."""

from typing import Any

import numpy as np
import traitlets

from ... import charts
from ...charts._placing import MOST_NAMES
from ...charts.picture import picture_of
from ...report.numbers import about_marks
from ...report.verdict import brief
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, box, show
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import Tab, View, factor_options, needs_two_factors
from .verdict import both_rotations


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
    _tab = Tab("axes", "Axes", "rotation", 4, is_under_more=True)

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
        least = brief(np.abs(np.diag(pair.phi12)).min())
        yield self._concluding(f"Each factor correlates {least} or more with its match.")
        words = (
            "Rotation moves the axes and leaves the variables where they are. The cosine of the "
            "angle between two axes is their correlation."
        )
        if scene.fit.n_factors > 2:
            words += " An axis that leaves this plane is drawn short."
        if len(scene.fit.variables) > MOST_NAMES:
            words += f" The {MOST_NAMES} outermost variables are named, and tooltips name the rest."
        yield self._caption.saying(words, *about_marks(phi12.tables["rows"]["mark"]))

    def _finding(self, scene: Scene) -> object:
        return scene.comparison

    def _examined_for(self, scene: Scene) -> object:
        return both_rotations(scene)

    def _code(self, scene: Scene) -> list[str]:
        level = f"level={scene.level!r}"
        return [
            f"print(pair.tidy({level}, blocks=['phi12', 'congruence']).to_string())",
            self._chart().code("pair"),
        ]

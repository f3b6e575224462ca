"""The view of the differences between two solutions' loadings."""

from typing import Any

import traitlets

from ..._checks import percent
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, shown_if
from ..state.scene import Scene
from .base import Tab, View, needs_two_factors
from .estimates import DISPLAYS, difference_table, differences_chart
from .verdict import both_rotations, headline

_TESTS = {"distance": "Distance test", "wald": "Ogasawara's chi-square"}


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
        bar = controls.row(self._bind("display", controls.switch(DISPLAYS)), self._method)
        parts = bar, self._plot, self._caption, self._table, self._tests
        self._open(*parts, test=test, display=display)

    def _draw(self, scene: Scene) -> Work:
        pair, as_chart = scene.comparison, self.display == "chart"
        if as_chart:
            yield self._plot.showing(differences_chart(scene).picture(pair))
        tables = [] if as_chart else [difference_table(pair, "difference", "Loadings", scene.level)]
        yield self._concluding(headline(scene))
        if pair.first.rotation.oblique and pair.second.rotation.oblique:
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
        caveat = ""
        if pair.has_errors and self.test == "wald":
            caveat = (
                "This test does not hold its level when the two rotations truly agree. To decide "
                "whether they differ, use the distance test."
            )
        yield self._notes.saying(caveat, kind="rw-warning")
        yield self._tests.showing(tests)
        yield self._caption.saying(" ".join(words))

    def _finding(self, scene: Scene) -> object:
        return scene.comparison

    def _examined_for(self, scene: Scene) -> object:
        return both_rotations(scene)

    def _code(self, scene: Scene) -> list[str]:
        level = f"level={scene.level!r}"
        return [
            *([f"print(pair.test({self.test!r}))"] if scene.comparison.has_errors else []),
            f"print(pair.tidy({level}, blocks=['difference', 'phi_difference']).to_string())",
            differences_chart(scene).code("pair"),
        ]

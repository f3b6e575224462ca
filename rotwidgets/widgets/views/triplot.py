"""The view of cases, responses and predictors in the plane of two variates."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import traitlets

from ... import charts
from ..._cures import sentences
from ...charts._placing import MOST_NAMES
from ...report.prose import factor
from ...results.solution import Solution
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, box, show
from ..state.code import ChartCall
from ..state.scene import Scene
from .base import Focus, Tab, View, factor_options, needs_two_factors
from .redundancy import needs_two_sets

_CASES = {"responses": "By their responses", "predictors": "By their predictors", "none": "Hidden"}
_HOW_TO_READ = (
    "Arrows that point the same way go together. A diamond is the mean of a level's cases."
)
#: The chart is square, so this is what keeps all of it on a laptop's screen.
_WIDEST = 425


def _plane_share(solution: Solution, pair: list[Hashable]) -> float:
    """Return the share of the responses' variance that two variates explain together."""
    cross, phi = solution.cross_loadings[pair].to_numpy(), solution.phi.loc[pair, pair].to_numpy()
    variances = np.diag(solution.fit.matrix)[-len(cross) :]
    return float(np.trace(np.linalg.solve(phi, cross.T @ cross)) / variances.sum())


class TriplotView(View):
    """The triplot of the solution in the analysis's `focus`: see `rw.charts.triplot`.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow, from `rw.rda` or `rw.cca`. Views of one `Analysis` are linked.

    Attributes
    ----------
    across, up : variate names
        Traits: the two variates of the plane.
    most, cases
        Traits, as in `rw.charts.triplot`.
    ellipses : bool
        A trait: whether to draw the confidence ellipses.

    Examples
    --------
    >>> data = rw.datasets.holzinger_swineford().loc[:, "t01_visperc":"t24_woody"]
    >>> rw.widgets.TriplotView(rw.rda(data, data.columns[:6], data.columns[19:], 2)).up
    'F2'
    """

    across = traitlets.Any()
    up = traitlets.Any()
    most = traitlets.Any()
    cases = traitlets.Any()
    ellipses = traitlets.Any()
    _has_intervals = True
    _tab = Tab("triplot", "Triplot", "solution", 1.5)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._focus, self._tables = Focus(self.analysis), Text()
        self._plot = self._frame(_WIDEST)
        self._across = self._bind("across", controls.Choice("Across"))
        self._up = self._bind("up", controls.Choice("Up"))
        most = self._bind("most", controls.count("Arrows", 6, 0, MOST_NAMES // 2))
        self._cases = self._bind("cases", controls.Choice("Cases", _CASES))
        self._ellipses = self._bind("ellipses", controls.check("Ellipses", True))
        self._plot.layout.max_width = f"{_WIDEST}px"
        right = box([self._caption, self._tables], "rw-stack")
        self._open(
            controls.row(self._focus, self._across, self._up, most, self._cases, self._ellipses),
            box([self._plot, right], "rw-columns"),
        )

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        is_flat = needs_two_factors(scene)
        return needs_two_sets(scene) or (is_flat and "A triplot needs two or more variates.")

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        variates = factor_options(scene)
        self._across.offer(variates)
        self._up.offer({name: text for name, text in variates.items() if name != self.across})
        show(self._across, len(variates) > 2)
        show(self._cases, scene.has_rows)
        show(self._ellipses, scene.fit.has_errors)

    def _chart(self, scene: Scene) -> ChartCall:
        options = {"variates": (self.across, self.up), "most": self.most, "cases": self.cases}
        return ChartCall(charts.triplot, level=scene.level if self.ellipses else None, **options)

    def _draw(self, scene: Scene) -> Work:
        solution, chart, pair = scene.focused, self._chart(scene), [self.across, self.up]
        yield self._concluding(
            f"Together, {factor(self.across)} and {factor(self.up)} explain "
            f"{_plane_share(solution, pair):.1%} of the responses' variance (not adjusted)."
        )
        picture, update = self._plot.fitting(lambda width: chart.picture(solution, width=width))
        yield update
        yield self._caption.saying(sentences(f"{picture.title}.", _HOW_TO_READ, *picture.subtitle))
        titles = {"structure": "Predictors' correlations", "cross_loadings": "Cross-loadings"}
        tables = (
            _html.matrix(getattr(solution, block)[pair], None, title)
            for block, title in titles.items()
        )
        yield self._tables.showing(_html.side_by_side(tables))

    def _code(self, scene: Scene) -> list[str]:
        return [
            f"print({scene.side}.structure, {scene.side}.cross_loadings, sep='\\n')",
            self._chart(scene).code(scene.side),
        ]

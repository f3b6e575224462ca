"""The heat map of correlations between estimates, and the ellipse of the cell that is clicked."""

import math
from typing import Any, NamedTuple

import numpy as np
import traitlets

from ..._errors import InputError
from ...charts._correlations import correlations_picture, with_chosen
from ...charts._ellipse import ellipse_picture
from ...charts.estimates import Estimates, Pair
from ...charts.picture import Picture
from ...postestimation.comparison.comparison import SIDES
from ...report.numbers import marks
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work, assigning
from ..runtime.panel import Text, box
from ..state.code import literal
from ..state.scene import Scene
from .base import Tab, View, factor_options, needs_errors

_BLOCKS = {"loadings": "loadings", "phi": "factor correlations", "cross_loadings": "cross-loadings"}
#: With more loadings than this, cells are smaller than a pixel, so the view opens on one factor.
_MOST_AT_FIRST = 300
_ALL = "all"


class _HeatMap(NamedTuple):
    key: tuple[Any, ...]
    sides: list[Estimates]
    picture: Picture


class CorrelationsView(View):
    """The correlations between estimates. A click on a cell shows that pair's joint ellipse.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Attributes
    ----------
    rows, columns : str
        Traits: the block on each side, such as "first.loadings" or "second.phi".
    row_factor, column_factor : str
        Traits: a factor's name, or "all".
    cell : (int, int)
        A trait: the row and column of the chosen cell.

    Examples
    --------
    >>> view = rw.widgets.CorrelationsView(rw.efa(rw.datasets.physical8(), 2))
    >>> view.cell = (8, 0)
    >>> view.rows, view.columns
    ('first.loadings', 'second.loadings')
    """

    rows = traitlets.Any()
    columns = traitlets.Any()
    row_factor = traitlets.Any()
    column_factor = traitlets.Any()
    cell = traitlets.Tuple(traitlets.CInt(), traitlets.CInt(), default_value=(0, 0))
    _obstacle = staticmethod(needs_errors)
    _kept = ("cell",)
    _has_intervals = True
    _tab = Tab("correlations", "Correlated estimates", "rotation", 6, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._map, self._ellipse, self._facts = self._frame(480), self._frame(320), Text()
        self._blocks = [
            self._bind(name, controls.Choice(name.title())) for name in ("rows", "columns")
        ]
        self._factors = [
            self._bind(name, controls.Choice("on")) for name in ("row_factor", "column_factor")
        ]
        self._drawn: _HeatMap | None = None
        self._large = False
        self._map.on_msg(lambda _, content, __: setattr(self, "cell", tuple(content["cell"])))
        self.observe(self._refresh, "cell")
        bar = controls.row(self._blocks[0], self._factors[0], self._blocks[1], self._factors[1])
        right = box([self._ellipse, self._facts], "rw-stack")
        self._open(
            bar, box([box([self._map], "rw-stack", "rw-wide"), right], "rw-columns"), self._caption
        )

    def _offer(self, scene: Scene) -> None:
        fit = scene.fit
        blocks = {
            f"{side}.{name}": f"{side.capitalize()}: {words}"
            for side in scene.sides
            for name, words in _BLOCKS.items()
            if name in scene.solution(side).blocks
            and (name != "phi" or (scene.solution(side).rotation.oblique and fit.n_factors > 1))
        }
        factors = factor_options(scene)
        large = len(fit.variables) * fit.n_factors > _MOST_AT_FIRST
        start = None if large == self._large else next(iter(factors)) if large else _ALL
        self._large = large
        for side, block, factor in zip(SIDES, self._blocks, self._factors, strict=True):
            block.offer(blocks, None if block.value in blocks else f"{side}.loadings")
            by_factor = len(factors) > 1 and not block.value.endswith("phi")
            factor.offer({_ALL: "all factors"} | (factors if by_factor else {}), start)

    def _chosen_factors(self) -> tuple[Any, ...]:
        return tuple(None if one.value == _ALL else one.value for one in self._factors)

    def _draw(self, scene: Scene) -> Work:
        key = scene.comparison, self.rows, self.columns, *self._chosen_factors()
        drawn = self._drawn
        if drawn is None or drawn.key != key:
            chosen = zip((self.rows, self.columns), self._chosen_factors(), strict=True)
            sides = [Estimates.of(scene.comparison, *one) for one in chosen]
            drawn = _HeatMap(key, sides, correlations_picture(*sides))
            yield assigning(self, "_drawn", drawn)
        (down, across), (i, j) = drawn.sides, self.cell
        if not (0 <= i < len(down.entries) and 0 <= j < len(across.entries)):
            i, j = 0, 0
            yield assigning(self, "cell", (0, 0))
        yield self._map.showing(with_chosen(drawn.picture, i, j))
        try:
            picture = ellipse_picture(Pair.of((across, j), (down, i)), scene.level)
            facts = _facts(pair := Pair.of((down, i), (across, j)))
            found = f"Over samples, these two estimates correlate {_html.number(pair.correlation)}."
        except InputError as error:
            picture, facts = None, _html.paragraphs([f"{error} Click another cell."])
            found = "These two estimates have no correlation."
        yield self._concluding(found)
        yield self._ellipse.showing(picture)
        yield self._facts.showing(facts)
        words = (
            "Estimates from one sample err together, so the standard error of a difference is not "
            "what the two standard errors alone suggest. Click a cell to see that pair."
        )
        yield self._caption.saying(words)

    def _code(self, scene: Scene) -> list[str]:
        if not self._drawn:
            return []
        picked = [side.entries[at] for side, at in zip(self._drawn.sides, self.cell, strict=True)]
        blocks = ", ".join(map(repr, dict.fromkeys((self.rows, self.columns))))
        entries = [f"    {literal(entry, scene.fit.specification.variables)}," for entry in picked]
        return [
            *("entries = [", *entries, "]"),
            f"print(pair.acor({blocks}).loc[entries, entries])",
            f"chart = rw.charts.correlations(pair, {self.rows!r}, {self.columns!r}, "
            f"factors={self._chosen_factors()!r})",
            f"ellipse = rw.charts.ellipse(pair, entries[1], entries[0], level={scene.level!r})",
        ]


def _facts(pair: Pair) -> str:
    """Return the table of two estimates and their difference."""
    difference, se = pair.values[0] - pair.values[1], pair.difference_se
    r, marked = pair.correlation, marks(pair.is_contradicted)[:, 0]
    digits = (
        3 if abs(r) < 0.9995 or se == 0 else min(9, 1 - math.floor(math.log10(1 - abs(r) + 1e-16)))
    )
    rows = [
        *(
            [name, _html.number(value), _html.error(error) + mark]
            for name, value, error, mark in zip(
                pair.names, pair.values, pair.se, marked, strict=True
            )
        ),
        ["Difference", _html.number(difference), _html.error(se) + max(marked)],
        ["… if independent", "", _html.error(float(np.hypot(*pair.se)))],
    ]
    z = (
        f", z = {_html.number(difference / se, 2)} for the difference"
        if se > 1e-10 and not any(marked)
        else ""
    )
    return _html.table(
        ["", "Estimate", "Standard error"], rows, f"r = {_html.number(r, digits)}{z}"
    )

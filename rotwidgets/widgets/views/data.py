"""The views that come before any rotation: the items' correlations, and the number of factors."""

from typing import Any

import pandas as pd
import traitlets

from ... import charts
from ..._errors import InputError
from ...charts._correlations import variables_picture
from ...charts.picture import picture_of
from ...models.base import MODELS
from ...moments.base import correlations_of
from ...report.prose import counted, in_words
from ...report.verdict import brief
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work, assigning
from ..runtime.panel import Text, shown_if
from ..state.code import wrapped
from ..state.scene import Scene
from .base import Tab, View, labels_code, needs_one_set
from .host import Retentions, retention_options

_DISPLAYS = {"chart": "Chart", "table": "Table", "anti-image": "Anti-image"}
#: A table of more variables than this would hold up the page.
_MOST_IN_A_TABLE = 120
#: The usual limits of KMO, for one item and for all.
_LEAST_KMO, _SUITABLE_KMO = 0.5, 0.6


def needs_data(scene: Scene) -> str:
    """Return why a view of one set of variables and their correlations cannot be shown, if so."""
    lack = "This view needs data, not only loadings." if scene.fit.sample is None else ""
    return needs_one_set(scene) or lack


def _suitability(checks: Any) -> str:
    """Return whether the correlations suit a factor analysis, in one line."""
    try:
        overall, each = checks.kmo, checks.item_kmo
    except InputError:
        return "These correlations have no KMO, so their adequacy cannot be judged."
    low = list(each.index[each < _LEAST_KMO])
    if overall < _SUITABLE_KMO:
        return f"The items share little: KMO is {brief(overall)}, below the usual limit of .60."
    weak = (
        f", but it is below .50 for {in_words(low, 3)}"
        if low
        else ", and .50 or more for every item"
    )
    return f"The correlations suit a factor analysis: KMO is {brief(overall)}{weak}."


class ItemsView(View):
    """The variables' correlations, and whether they suit a factor analysis.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Attributes
    ----------
    display : {"chart", "table", "anti-image"}
        A trait.

    Examples
    --------
    >>> rw.widgets.ItemsView(rw.efa(rw.datasets.physical8(), 2)).display
    'chart'
    """

    display = traitlets.Any()
    _obstacle = staticmethod(needs_data)
    _slow = True
    _tab = Tab("items", "Item correlations and checks", "data", 2)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot, self._words, self._table, self._each = self._frame(), Text(), Text(), Text()
        self._drawn: tuple[Any, ...] = ()
        bar = controls.row(self._bind("display", controls.switch(_DISPLAYS)))
        self._open(bar, self._plot, self._table, self._caption, self._words, self._each)

    def _draw(self, scene: Scene) -> Work:
        fit, drawn = scene.fit, (scene.fit, self.display)
        if self._drawn == drawn:
            return
        yield assigning(self, "_drawn", ())
        checks, ordinal = fit.diagnostics(), fit.specification.ordinal
        # The first paragraph says what was fitted, and the last two parts are the residuals.
        _, adequacy, *tables, normality, _, _ = checks.summary(labels=True).parts
        yield self._concluding(_suitability(checks))
        yield self._words.showing(_html.parts([f"{adequacy} {normality}"]))
        yield self._each.showing(_html.parts(tables))
        matrix = fit.matrix
        matrix = pd.DataFrame(correlations_of(matrix.to_numpy())[0], matrix.index, matrix.columns)
        kind = "Polychoric" if ordinal is True else "Mixed" if ordinal else "Pearson"
        caption, table = f"{kind} correlations, N = {fit.n_obs:,}.", ""
        yield shown_if(self._plot, self.display == "chart")
        if self.display == "chart":
            yield self._plot.showing(variables_picture(matrix, scene.wording))
            caption += " Point at a cell for its variables and its value."
        elif len(matrix) > _MOST_IN_A_TABLE:
            caption = f"A table is shown for up to {_MOST_IN_A_TABLE} variables."
        else:
            if self.display == "anti-image":
                matrix = checks.anti_image
                caption = "Partial correlations with their signs reversed. KMO is on the diagonal."
            table = _html.frame(matrix.map(_html.number, digits=2), wording=scene.wording)
        yield self._table.showing(table)
        yield self._caption.saying(caption)
        yield assigning(self, "_drawn", drawn)

    def _finding(self, scene: Scene) -> object:
        return scene.fit.diagnostics()

    def _examined_for(self, scene: Scene) -> object:
        return None if needs_data(scene) else Retentions.key(scene.fit)

    def _code(self, scene: Scene) -> list[str]:
        summary = f"checks.summary({labels_code(scene)})"
        shown = "checks.anti_image" if self.display == "anti-image" else "fit.matrix"
        return ["checks = fit.diagnostics()", f"print({shown})", f"print({summary})"]


def retention_code(scene: Scene) -> list[str]:
    """Return the lines that put the evidence on the number of factors in `evidence`."""
    options = [f"{name}=fit.settings[{name!r}]" for name in retention_options(scene.fit)]
    return wrapped("evidence = rw.retention(", ["fit.sample", *options], ")")


class RetentionView(View):
    """Six criteria for the number of factors, as `rw.retention` gives them.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Examples
    --------
    >>> rw.widgets.RetentionView(rw.efa(rw.datasets.physical8(), 2))
    RetentionView(...)
    """

    _obstacle = staticmethod(needs_data)
    _slow = True
    _doing = "Weighing the number of factors"
    _tab = Tab("retention", "Six criteria", "number", 1)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._retentions = self._host.retentions if self._host else Retentions()
        self._plot, self._buttons, self._details = self._frame(), Text(), Text()
        self._open(self._buttons, self._plot, self._caption, self._details)

    def _finding(self, scene: Scene) -> object:
        return self._retentions.of(scene.fit)

    def _examined_for(self, scene: Scene) -> object:
        return None if needs_data(scene) else Retentions.key(scene.fit)

    def _draw(self, scene: Scene) -> Work:
        found, now = self._retentions.of(scene.fit), scene.fit.n_factors
        verdict, *details = found.summary().parts
        n_agreeing = int((found.n_factors == found.suggested).sum())
        start = counted(found.suggested, MODELS[scene.fit.model].noun)
        words = f"Start from {start}: {n_agreeing} of the {len(found.n_factors)} criteria agree."
        if not n_agreeing:
            counts = found.n_factors.dropna()
            words = f"Start from {start}; the criteria suggest {counts.min()} to {counts.max()}."
        yield self._concluding(words if found.suggested else "These variables share no factor.")
        noun = MODELS[scene.fit.model].noun
        counts = sorted({*map(int, found.n_factors.dropna()), found.suggested, now} - {0})
        buttons = [self._button(counted(n, noun), {"n_factors": n}, n == now) for n in counts]
        yield self._buttons.showing(f"<p>Fit {' '.join(buttons)}</p>" if self._host else "")
        yield self._plot.fitting(lambda width: picture_of(charts.retention)(found, width=width))[1]
        words = "Keep the number whose factors you can interpret. Dashed lines are the limits."
        yield self._caption.saying(f"{verdict} {words}")
        yield self._notes.showing(self._fresh_warnings(found.warnings, scene))
        yield self._details.showing(_html.parts(details))

    def _code(self, scene: Scene) -> list[str]:
        shown = ["print(evidence.summary())", "chart = rw.charts.retention(evidence)"]
        return [*retention_code(scene), *shown]

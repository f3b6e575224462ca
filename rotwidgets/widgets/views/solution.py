"""The views of one solution: its path diagram, its reliability and its stability."""

from typing import Any

import traitlets

from ... import charts
from ...charts.picture import picture_of
from ...models.base import MODELS
from ...report.prose import in_words
from ...report.stability import FIRM
from ...report.verdict import brief
from ...results.scales import Hierarchy
from ...results.solution import Solution
from ...results.stability import Stability
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import Text, show
from ..state.code import ChartCall, keywords
from ..state.scene import Scene
from .base import Focus, Tab, View, labels_code, needs_errors, needs_one_set
from .estimates import structure_line

_ITEMS = {"raw": "the answers", "standardized": "standardized items", "latent": "latent responses"}


def hierarchy_method(solution: Solution) -> str:
    """Return the name of the method that gives the solution's hierarchy, if it can have one."""
    if not MODELS[solution.fit.model].has_common_factors:
        return ""
    if solution.general_factor is not None:
        return "bifactor_indices"
    return "schmid_leiman" if solution.rotation.oblique and len(solution.phi) > 1 else ""


def _in_focus(scene: Scene) -> object:
    return scene.fit, scene.focused.rotation, scene.minimum(scene.side)


def _reliabilities(found: Any) -> str:
    """Return the range of the scales' reliabilities, or a hierarchy's, in one line."""
    if isinstance(found, Hierarchy):
        general, total = found.omega_hierarchical, found.omega_total
        return (
            f"For all items, omega total is {brief(total)} and omega hierarchical {brief(general)}."
        )
    kind = "omega" if "omega" in found.blocks else "alpha"
    values = getattr(found, kind)
    if len(values) == 1:
        return f"{kind.capitalize()} is {brief(values.iloc[0])}."
    low, high = (
        f"{brief(values.iloc[at])} ({values.index[at]})"
        for at in (values.argmin(), values.argmax())
    )
    return f"{kind.capitalize()} ranges from {low} to {high}."


def _firmness(found: Stability) -> str:
    loose = found.index[found["share"] < FIRM]
    congruence = brief(found.factors["congruence_lower"].min())
    if len(found.factors) == 1:
        return f"In another sample, its congruence would very likely be {congruence} or more."
    if len(loose) == len(found):
        return "In another sample, any of the items might change its factor."
    if loose.empty:
        return f"In another sample, all {len(found)} items would very likely keep their factor."
    return (
        f"In another sample, {len(found) - len(loose)} of {len(found)} items would very likely "
        f"keep their factor; {in_words(list(loose), 3)} might not."
    )


class _OfOne(View):
    """A view of the solution in focus, optionally with a general factor."""

    general: Any

    def _controls(self, *more: Any) -> Any:
        self._focus = Focus(self.analysis)
        self._general = self._bind("general", controls.check("With a general factor"))
        return controls.row(self._focus, *more, self._general)

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)
        show(self._general, hierarchy_method(scene.focused))

    def _method(self, scene: Scene) -> str:
        return hierarchy_method(scene.focused) if self.general else ""

    def _examined_for(self, scene: Scene) -> object:
        return _in_focus(scene)

    def _hierarchy(self, scene: Scene) -> Hierarchy | None:
        method = self._method(scene)
        return getattr(scene.focused, method)(**scene.summed) if method else None


class DiagramView(_OfOne):
    """The path diagram of the solution in the analysis's `focus`.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Attributes
    ----------
    general : bool
        A trait: whether to draw the Schmid-Leiman or bifactor solution, where there is one.

    Examples
    --------
    >>> rw.widgets.DiagramView(rw.efa(rw.datasets.physical8(), 2)).general
    False
    """

    general = traitlets.Any()
    _obstacle = staticmethod(needs_one_set)
    _has_intervals = True
    _tab = Tab("diagram", "Path diagram", "solution", 2, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot = self._frame()
        self._open(self._controls(), self._plot, self._caption)

    def _chart(self, scene: Scene) -> ChartCall:
        return ChartCall(charts.path_diagram, cutoff=scene.cutoff, labels=scene.is_worded)

    def _finding(self, scene: Scene) -> Any:
        return self._hierarchy(scene) or scene.focused

    def _draw(self, scene: Scene) -> Work:
        result, chart = self._finding(scene), self._chart(scene)
        picture, update = self._plot.fitting(lambda width: chart.picture(result, width=width))
        yield update
        yield self._concluding(structure_line(scene))
        yield self._caption.saying(" ".join(picture.subtitle))
        yield self._notes.showing(self._fresh_warnings(result.warnings, scene))

    def _code(self, scene: Scene) -> list[str]:
        result = f"{scene.side}.{method}()" if (method := self._method(scene)) else scene.side
        return [self._chart(scene).code(result)]


class ReliabilityView(_OfOne):
    """Omega and alpha of the scales of the solution in the analysis's `focus`.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Attributes
    ----------
    general : bool
        A trait: whether to show omega hierarchical and its kin instead, where they exist.

    Examples
    --------
    >>> rw.widgets.ReliabilityView(rw.efa(rw.datasets.physical8(), 2)).general
    False
    """

    general = traitlets.Any()
    _obstacle = staticmethod(needs_one_set)
    _slow = True
    _tab = Tab("reliability", "Reliability", "solution", 3)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._tables = Text()
        self._items = controls.Choice("For sums of")
        self._items.observe(self._on_items, "value")
        self._open(self._controls(self._items), self._tables)

    def _on_items(self, change: Any) -> None:
        if not self._drawing:
            self.analysis.items = change.new

    def _offer(self, scene: Scene) -> None:
        super()._offer(scene)
        kinds = scene.kinds_of_items
        self._items.offer({one: _ITEMS[one] for one in kinds}, scene.summed.get("items", kinds[0]))

    def _has_finding(self, scene: Scene) -> bool:
        return self._finding(scene) is not None

    def _finding(self, scene: Scene) -> Any:
        """A paper always has the scales' own reliability."""
        return self._hierarchy(scene)

    def _draw(self, scene: Scene) -> Work:
        found = self._hierarchy(scene) or scene.focused.reliability(**scene.summed)
        yield self._concluding(_reliabilities(found))
        _, *parts = found.summary(labels=True).parts
        key = ["Standard errors are in brackets."] if scene.fit.has_errors else []
        warnings = *found.warnings, *found.interval_warnings
        yield self._notes.showing(self._fresh_warnings(warnings, scene))
        yield self._tables.showing(_html.parts(parts) + _html.paragraphs(key))

    def _empty(self) -> None:
        self._tables.value = self._notes.value = ""

    def _code(self, scene: Scene) -> list[str]:
        method, options = self._method(scene) or "reliability", ", ".join(keywords(scene.summed))
        return [
            f"scales = {scene.side}.{method}({options})",
            f"print(scales.summary({labels_code(scene)}))",
        ]


class StabilityView(View):
    """How much of the solution in the analysis's `focus` another sample would give again.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Examples
    --------
    >>> rw.widgets.StabilityView(rw.efa(rw.datasets.physical8(), 2))
    StabilityView(...)
    """

    _obstacle = staticmethod(needs_errors)
    _slow = True
    _doing = "Drawing other samples"
    _tab = Tab("stability", "Stability", "trust", 1)

    def __init__(self, source: Any) -> None:
        super().__init__(source, "rw-stability")
        self._focus, self._plot = Focus(self.analysis), self._frame()
        self._words, self._tables = Text(), Text()
        self._open(controls.row(self._focus), self._plot, self._words, self._tables)

    def _offer(self, scene: Scene) -> None:
        self._focus.follow(scene)

    def _finding(self, scene: Scene) -> Stability:
        return scene.focused.stability(level=scene.level)

    def _examined_for(self, scene: Scene) -> object:
        return _in_focus(scene)

    def _draw(self, scene: Scene) -> Work:
        found = self._finding(scene)
        yield self._concluding(_firmness(found))
        words, factors, _ = found.summary().parts
        yield self._words.showing(_html.parts([words]))
        yield self._notes.showing(self._fresh_warnings(found.warnings, scene))
        yield self._plot.showing(picture_of(charts.stability)(found, labels=scene.is_worded))
        yield self._tables.showing(_html.parts([factors]))

    def _empty(self) -> None:
        self._words.value = self._notes.value = self._tables.value = ""
        self._plot.show(None)

    def _code(self, scene: Scene) -> list[str]:
        level = f"level={scene.level!r}"
        return [
            f"stability = {scene.side}.stability({level})",
            "print(stability.summary())",
            ChartCall(charts.stability, labels=scene.is_worded).code("stability"),
        ]

"""The base class of the linked views."""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple

import ipywidgets
import traitlets

from ..._errors import InputError
from ...charts.picture import WIDTH
from ...rotation.rotation import sliding_parameter
from ..controls import basic as controls
from ..controls.meter import Meter
from ..runtime import html as _html
from ..runtime import still as _still
from ..runtime.background import Runner, Update, Work, at_rest, is_dragged, note_step, runners_of
from ..runtime.panel import Panel, Text, box, mark, show
from ..runtime.plot import Frame
from ..runtime.stops import Stops, Track
from ..state.analysis import CHANGES, RETURNS, SCENE, SLIDERS, Analysis, along, current_scene, fails
from ..state.scene import Scene
from .host import Host, as_analysis


class Tab(NamedTuple):
    """A view's name for ``view=``, its label, its step of the study, and its position there."""

    name: str
    label: str
    step: str
    place: float
    #: Whether it stands under More, and not in the row of tabs.
    is_under_more: bool = False


class Offer(NamedTuple):
    """A view that the explorer has a tab for, and why it may have nothing to show."""

    tab: Tab
    make: Callable[[Host], "View"]
    obstacle: Callable[[Scene], str]


class Hooks(NamedTuple):
    """The private interface between the explorer and a view."""

    code: Callable[[Scene], list[str]]
    is_current: bool
    #: Its observer of the scene.
    refresh: Callable[[Any], None]
    #: Gives its traits that have changed since it was opened.
    changes: Callable[[], dict[str, Any]]
    #: The runners of independent work, such as a simulation, that no result waits for.
    studies: list[Runner]
    #: Whether its drawing is in the background or was stopped, and whether it has no results.
    is_unfinished: bool
    has_failed: bool
    #: Gives the line that heads it.
    conclusion: Callable[[], str]


hooks_of: Callable[[Any], Hooks] = operator.attrgetter("_hooks")
#: Every subclass of `View` that has a `_tab`, by the tab's name.
VIEWS: dict[str, Offer] = {}


class View(Panel):
    """A piece that follows an analysis, and computes nothing while it is not `active`."""

    #: Set this to False while the view is out of sight. It catches up when set to True again.
    active = traitlets.Bool(True)
    #: Whether drawing can take long enough to need a progress indicator.
    _slow: ClassVar[bool] = False
    #: The progress text shown meanwhile.
    _doing: ClassVar[str] = "Calculating"
    #: Whether it shows results of the Monte Carlo draws, and must keep up with a slider. Unless it
    #: is `_slow`, its `_draw` is also run for the slider's other stops, which the page then draws.
    _has_intervals: ClassVar[bool] = False
    _tab: ClassVar[Tab]
    #: Whether a paper can tell of it, which it can once a subclass has a `_finding`.
    _is_told: ClassVar[bool] = False
    #: The traits that the user sets, besides those that are bound to controls.
    _kept: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._is_told |= "_finding" in vars(cls)
        if "_tab" in vars(cls):
            VIEWS[cls._tab.name] = Offer(cls._tab, cls, cls._obstacle)

    def __init__(self, source: Any, *classes: str) -> None:
        self._analysis = as_analysis(source)
        super().__init__("rw-view", *classes)
        self._is_setting = self._stale = True
        self._runner = self._new_runner(self._doing, self._on_stop)
        self._studies: list[Runner] = []
        self._meter: Meter | None = None
        self._bound: dict[str, Any] = {}
        #: What the view finds, in one line, and its own warnings. They stand above all else.
        self._conclusion, self._notes = Text("rw-conclusion"), Text()
        self._caption = Text()
        self._seen: Scene | None = None
        self._n_drawings, self._is_provisional = 0, False
        self._frames: list[Frame] = []
        self._stops: Stops | None = None
        self._host = source if isinstance(source, Host) else None

    @property
    def _hooks(self) -> Hooks:
        is_current = self._seen is current_scene(self._analysis) and not self._is_unfinished
        has_failed = any(self._problems.values()) or self._runner.again is not None
        hooks = self._code, is_current, self._refresh, self._changed_traits
        return Hooks(*hooks, self._studies, self._is_unfinished, has_failed, self._concluded)

    def _concluded(self) -> str:
        return "" if self._is_unfinished else _html.plain(self._conclusion.value)

    @property
    def _is_unfinished(self) -> bool:
        return self._runner.status is not None or self._runner.again is not None

    @property
    def _drawing(self) -> bool:
        """Whether the view itself, and not the user, is changing a control."""
        return self._runner.is_updating or self._is_setting

    def _runners(self) -> list[Runner]:
        return [*runners_of(self._analysis), self._runner]

    def _state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self._bound, *self._kept)}

    def _changed_traits(self) -> dict[str, Any]:
        return {name: one for name, one in self._state().items() if one != self._at_start[name]}

    def _advise(self, messages: Iterable[str], kind: str) -> str:
        return (self._host.advise if self._host else _html.paragraphs)(messages, kind)

    def _fresh_warnings(self, warnings: Iterable[str], scene: Scene) -> str:
        """Return as HTML those `warnings` that do not stand above every view."""
        known = scene.warnings()
        return _html.warnings([text for text in warnings if text not in known], self._advise)

    def _button(self, label: str, settings: dict[str, Any], is_down: bool = False) -> str:
        """Return a button for the explorer, if this view stands in one."""
        return self._host.button(label, settings, is_down) if self._host else ""

    def _linked(self, name: str, control: Any) -> Any:
        """Keep a control equal to the analysis's trait `name`."""
        self._ties.link(self._analysis, name, control)
        return control

    @property
    def analysis(self) -> Analysis:
        """The analysis that this view follows."""
        return self._analysis

    @staticmethod
    def _obstacle(scene: Scene) -> str:
        """Return why this view has nothing to show for `scene`, or ""."""
        return ""

    def _draw(self, scene: Scene) -> Work:
        """Work out what shows `scene`, and yield each change to the page."""
        raise NotImplementedError

    def _concluding(self, words: str) -> Update:
        """Return the change that heads the view with its conclusion."""
        return self._conclusion.saying(words, kind="rw-sentence")

    def _finding(self, scene: Scene) -> object:
        """Return the result that a paper tells of once the user has seen it, or None."""
        return None

    def _has_finding(self, scene: Scene) -> bool:
        """Whether the view's controls are so set that there is a `_finding`."""
        return True

    def _examined_for(self, scene: Scene) -> object:
        """Return what `_finding` is about. Once that changes, the user has not seen it."""
        return scene.fit

    def _forget(self) -> None:
        """Clear any traits that hold the results of a drawing, which has been stopped."""

    def _code(self, scene: Scene) -> list[str]:
        """Return the lines that give what is on show from `fit`, `first`, `second` and `pair`."""
        return []

    def _frame(self, width: int = WIDTH) -> Frame:
        """Return a place for a chart, which is `width` pixels wide until the browser says more."""
        self._frames.append(frame := Frame(width, type(self).__name__))
        frame.observe(self._offer_stops, ["_width", "_theme"])
        return frame

    def _bind(self, name: str, control: Any) -> Any:
        """Keep the trait `name` and a control equal, and redraw when they change."""
        self._bound[name] = control
        traitlets.dlink((control, "value"), (self, name))
        self.observe(self._on_bound, name)
        return control

    def _on_bound(self, change: Any) -> None:
        control = self._bound[change.name]
        try:
            control.value = change.new
        except traitlets.TraitError:
            setattr(self, change.name, control.value)
            known = [value for _, value in getattr(control, "options", ())]
            raise InputError(
                f"{change.name} cannot be {change.new!r}.",
                f"Choose from {known}." if known else "",
                option=change.name,
            ) from None
        self._refresh()

    def _open(self, *children: ipywidgets.Widget, **settings: Any) -> None:
        """Finish construction: lay out `children`, start following, and draw with `settings`."""
        self._body = box([self._notes, self._conclusion, *children], "rw-stack")
        if self._host is None:
            self._meter = Meter(lambda: [self._runners(), self._studies])
        for runner in (*self._runners(), *self._studies):
            self._ties.follow(runner, self._show_work)
        self._ties.observe(self._analysis, self._on_return, RETURNS)
        self._ties.observe(self._analysis, self._refresh, SCENE)
        if self._host is None:
            self._ties.observe(self._analysis, self._on_error, "error")
        if self._has_intervals and not self._slow:
            self._stops = Stops(self._body)
            for name in (CHANGES, SLIDERS):
                self._ties.observe(self._analysis, self._offer_stops, name)
        self.observe(self._on_active, "active")
        scene = current_scene(self._analysis)
        if scene is not None and not self._obstacle(scene):
            self._offer(scene)
        for name, value in settings.items():
            if value is not None:
                setattr(self, name, value)
        self._is_setting = False
        self._runner.listeners.append(self._after_drawing)
        self._refresh()
        self._at_start = self._state()
        self._fill(self._banner, self._body, *filter(None, [self._meter, self._stops]))

    def _offer(self, scene: Scene) -> None:
        """Update the view's own controls for `scene`."""

    def _on_return(self, _: object) -> None:
        scene = current_scene(self._analysis)
        if self.active and scene is not None and not self._obstacle(scene):
            self._is_setting = True
            try:
                self._offer(scene)
            finally:
                self._is_setting = False

    def _on_active(self, _: object) -> None:
        if self._stale or (self._is_unfinished and not self.active):
            self._refresh()
        self._offer_stops()

    def _refresh(self, _: object = None) -> None:
        if self._is_closed:  # Closed by an earlier observer of the same change.
            return
        scene = current_scene(self._analysis)
        self._stale = not self.active
        if self._drawing or scene is None:
            return
        if not self._stale:
            self._offer_stops()
            if self._frames or self._stops:
                note_step(self._stops is not None and self._stops.is_ahead)
            with self._working() if self._slow else contextlib.nullcontext():
                self._n_drawings += 1
                work = self._redraw(scene, is_dragged() and self._awaits_draws(scene))
                self._runner.start(work, functools.partial(self._on_drawn, scene))
        elif self._is_unfinished:
            self._clear()
            self._runner.cancel()

    def _awaits_draws(self, scene: Scene) -> bool:
        """Whether to show standard intervals while a slider moves."""
        return self._has_intervals and scene.awaits_draws

    def _offer_stops(self, _: object = None) -> None:
        """Tell the page which sliders' stops it can ask for, and whether those it has hold."""
        if self._stops is None or self._is_closed:
            return
        *fitting, _ = runners_of(self._analysis)
        is_refitted = any(one.status for one in fitting)
        is_sound = not (self._hooks.has_failed or fails(self._analysis))
        sliders = getattr(self._analysis, SLIDERS).values()
        is_live = self.active and is_sound and not is_refitted and self._seen is not None
        is_settled = not (self._is_provisional or any(one.is_working for one in self._runners()))
        tracks = [self._track(side, slider) for side, slider, _ in sliders if is_live]
        self._stops.offer(tracks, is_settled)

    def _track(self, side: str, slider: controls.Slider) -> Track:
        assert self._seen is not None
        settings, scene_at = along(self._analysis)(side)

        def drawing(value: float) -> tuple[bool, Work]:
            scene = scene_at(value)
            is_provisional = self._awaits_draws(scene)
            return is_provisional, self._draw(scene.provisional if is_provisional else scene)

        rotation = self._seen.solution(side).rotation
        drawn = rotation.parameters.get(sliding_parameter(rotation) or "")
        depends_on = settings, self._state(), [frame.look for frame in self._frames]
        return Track(slider, side, drawn, depends_on, drawing)

    def _settle(self, n_drawings: int) -> None:
        if n_drawings == self._n_drawings:
            self._refresh()

    def _redraw(self, scene: Scene, is_provisional: bool) -> Work:
        yield functools.partial(self._prepare, scene)
        yield from self._draw(scene.provisional if is_provisional else scene)
        yield functools.partial(self._mark_provisional, is_provisional)
        if is_provisional:
            yield functools.partial(at_rest, functools.partial(self._settle, self._n_drawings))

    def _mark_provisional(self, is_provisional: bool) -> None:
        self._is_provisional = is_provisional
        mark(self._body, "rw-provisional", is_provisional)

    def _prepare(self, scene: Scene) -> None:
        obstacle = self._obstacle(scene)
        show(self._body, not obstacle)
        if obstacle:
            raise InputError(obstacle)
        self._offer(scene)

    def _on_drawn(self, scene: Scene, error: Exception | None) -> None:
        if error is not None:
            self._conclusion.value = ""
            self._empty()
        elif self._host and hasattr(self, "_tab") and self._is_told:
            found = self._examined_for, self._finding, self._has_finding(scene)
            self._host.examined.note(self._tab.name, scene, *found)
        self._reporter("self")(error)
        self._seen = scene
        self._body.remove_class(_still.UNFINISHED)

    def _empty(self) -> None:
        """Clear the content that would mislead beside an error message."""

    def _clear(self) -> None:
        """Hide the results, which a drawing that did not end has left partly new and partly old."""
        self._body.add_class(_still.UNFINISHED)
        self._report("self", "")
        self._forget()

    def _on_stop(self) -> Callable[[], None]:
        self._clear()
        return self._refresh

    def _show_work(self) -> None:
        if not self._is_closed:
            mark(self, "rw-working", any(one.status for one in self._runners()))
        self._offer_stops()
        if self._meter is not None:
            self._meter.refresh()
        elif self._host is not None:
            self._host.on_work()

    def _after_drawing(self) -> None:
        if self._host is not None:
            self._host.after_drawing()


def needs_two_factors(scene: Scene) -> str:
    """Return why a view of rotations cannot be shown, if it cannot."""
    return "One factor cannot be rotated. Fit two or more." if scene.fit.n_factors < 2 else ""


def needs_one_set(scene: Scene) -> str:
    """Return why a view does not suit predictors and responses, if the fit has those."""
    has_two = scene.fit.specification.responses
    return "This view is for factors and principal components." if has_two else ""


def needs_errors(scene: Scene) -> str:
    """Return why a view of standard errors cannot be shown, if it cannot."""
    return "" if scene.fit.has_errors else "This view needs a fit with standard errors."


def side_labels(scene: Scene) -> dict[str, str]:
    """Return the two solutions' names for a dropdown."""
    return {one: f"{one.capitalize()}: {scene.solution(one).rotation.name}" for one in scene.sides}


class Focus(controls.Choice):
    """Shows and sets the analysis's `focus`, and if it `has_both`, also `alone`."""

    def __init__(self, analysis: Analysis, has_both: bool = False) -> None:
        self._analysis, self._has_both, self._is_following = analysis, has_both, False
        super().__init__("Show")
        self.observe(self._on_value, "value")

    def follow(self, scene: Scene) -> None:
        """Offer the solutions of `scene`."""
        sides = side_labels(scene)
        both = {"both": "Both"} if self._has_both and len(sides) > 1 else {}
        self._is_following = True
        self.offer(both | sides, "both" if both and not scene.alone else scene.side)
        self._is_following = False

    def _on_value(self, change: Any) -> None:
        if not self._is_following:
            with self._analysis.hold_trait_notifications():
                if change.new != "both":
                    self._analysis.focus = change.new
                if self._has_both:
                    self._analysis.alone = change.new != "both"


def labels_code(scene: Scene) -> str:
    """Return the argument of a summary in the saved code, if it is to show the wording."""
    return "labels=True" if scene.is_worded else ""


def factor_options(scene: Scene) -> dict[Any, str]:
    """Return the factors' names for a dropdown."""
    return {name: str(name) for name in scene.comparison.first.loadings.columns}

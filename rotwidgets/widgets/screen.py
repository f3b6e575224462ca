"""The half of the explorer that lays out the steps, and shows one view at a time."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import traitlets

from .. import _checks
from .._errors import InputError
from ..estimation.specification import changes_for
from ..postestimation.comparison.comparison import SIDES
from ..rotation.rotation import Rotation
from .controls import basic as controls
from .controls.advice import Advisor, in_names
from .controls.file_options import FILE_OPTIONS
from .controls.meter import Meter
from .controls.navigation import DATA, Navigation
from .controls.sidebar import Sidebar
from .fitting import Fitting
from .runtime import html as _html
from .runtime.background import Runner, Settled, runners_of
from .runtime.lean import Box
from .runtime.panel import Text, box, mark, show
from .state.analysis import current_scene
from .state.origin import Origin
from .state.scene import Scene
from .views.base import VIEWS, Tab, View, hooks_of
from .views.host import Host

_WELCOME = "Open your own file, or start from an example."
#: Outside the step on rotation, the views that show both rotations.
_OF_BOTH = ("redundancy", "errors", "optima", "monte-carlo")


class Screen(Fitting):
    """Holds the navigation, the sidebar and the views, and keeps them in step with the analysis."""

    fit = Settled(runners=lambda self: runners_of(self.analysis))
    comparison = Settled(runners=lambda self: runners_of(self.analysis))
    first = traitlets.Any()
    second = traitlets.Any()

    def __init__(self, first: Any, second: Any, level: float, given: object) -> None:
        super().__init__(first, second, level, given)
        self._writers: dict[str, Runner] = {}
        #: The views that have been opened, by name.
        self._views: dict[str, View] = {}

    @property
    def piece(self) -> View | None:
        """The view that is open, whose traits are its controls. None under "data"."""
        return self._views.get(self.view)

    def _script(self) -> str:
        raise NotImplementedError

    def _order(self, name: str, deliver: Callable[[bytes | None], None]) -> None:
        raise NotImplementedError

    def _build(self) -> Box:
        analysis = self._analysis
        self._meter = Meter(self._all_runners)
        self._followers: list[View] = []
        self._advisor = Advisor(self._modelling)
        self._host = Host(
            analysis,
            self._list_code,
            lambda: self._shown().table,
            self._advise,
            self._advisor.button,
            self._order,
            lambda: self._shown().dropped(),
            self._meter.refresh,
            self._modelling.edit,
        )
        self._sidebar = Sidebar(self._host, self._modelling)
        self._followers.append(self._sidebar.factors)
        self._navigation = Navigation(lambda name: setattr(self, "view", name))
        #: The row of steps. Other controls of the whole study can join it.
        self._top = box([self._navigation.steps], "rw-top")
        for side in SIDES:
            traitlets.link((analysis, side), (self, side))
        self._welcome, self._left_out, self._outdated, self._listing = (Text() for _ in range(4))
        self._warnings = Text()
        sources = self._sources
        self._data = box(
            [
                self._welcome,
                sources.box,
                *self._data_parts(),
                self._left_out,
            ],
            "rw-stack",
            "rw-data",
        )
        self._stage = box([], "rw-stack")
        self._exits = controls.Drawers({"Python code": self._listing})
        self._exits.handles["Python code"].observe(self._list_code, "value")
        code = controls.row(*self._exits.handles.values()), *self._exits.drawers.values()
        self._results = box([self._stage, *code], "rw-stack")
        top = self._navigation.row, self._banner, self._warnings, self._outdated
        main = *top, self._data, self._results
        for runner in runners_of(analysis):
            self._ties.follow(runner, self._show_work)
        return box([self._sidebar.box, box([*main, self._meter], "rw-stack", "rw-main")], "rw-body")

    def _runners(self) -> list[Runner]:
        views = (one for view in self._followers for one in runners_of(view))
        return list(dict.fromkeys([*runners_of(self._analysis), *views]))

    def _all_runners(self) -> list[list[Runner]]:
        """Return the runners that Stop ends together: those of results, files and simulations."""
        studies = [one for view in self._followers for one in hooks_of(view).studies]
        return [self._runners(), list(self._writers.values()), studies]

    def _show_work(self) -> None:
        super()._show_work()
        is_working = any(one.status for one in runners_of(self._analysis))
        for part in (self._sidebar.about, self._warnings, self._listing):
            mark(part, "rw-working", is_working)
        self._meter.refresh()

    def _scene(self) -> Scene:
        scene = current_scene(self._analysis)
        if scene is None:
            raise InputError("There is no result yet.", "Choose the data first.")
        return scene

    def _advise(self, messages: Iterable[str], kind: str) -> str:
        return self._advisor.paragraphs(messages, kind)

    def _shown(self) -> Origin:
        assert self._origin is not None
        return self._origin

    def _on_error(self, change: Any) -> None:
        super()._on_error(change)
        self._lay_out()

    def _hear(self, message: dict[str, Any], buffers: Sequence[bytes]) -> None:
        if "do" not in message:
            return super()._hear(message, buffers)
        with self._guard("button"):
            self._carry_out(message["do"])

    def _carry_out(self, request: dict[str, Any]) -> None:
        """Make the change that a button in a message or a view asks for."""
        draft = self._modelling.draft
        settings = in_names(request, draft.sample.columns if draft else ())
        (option, value), *_ = settings.items()
        if option == "view":
            self.view = value
        elif option == "drawer":
            self._sidebar.drawers.handles[value].value = True
        elif option == "confirm":
            self._analysis.arrange()
        elif option in ("keep", "codes"):
            self._sources.count_as_missing(value)
        elif option in FILE_OPTIONS:
            self._sources.read_with(settings)
        elif option == "weights":
            self._modelling.edit({"case_weights": value[0]})
        elif draft is not None:
            self._modelling.edit(changes_for(draft.spec, settings))

    def _lay_out(self) -> None:
        """Show the parts that have something in them, and fade results that are out of date."""
        scene = current_scene(self._analysis)
        sidebar = self._sidebar
        left_out = self._study.left_out()
        is_on_data = scene is None or self.view == DATA.name
        is_stale = any(self._problems.get(source) for source in ("data", "fit", "analysis"))
        self._welcome.value = _html.paragraphs(
            [_WELCOME if self._modelling.sample is None and scene is None else ""], "rw-sentence"
        )
        self._left_out.value = _html.paragraphs(left_out)
        self._lay_out_sidebar(scene)
        show(self._data, is_on_data)
        show(self._results, not is_on_data)
        is_other = (
            self._is_other_data or self._sources.is_unread or self._origin is not self._latest
        )
        for part in (self._results, sidebar.about, self._warnings):
            mark(part, "rw-stale", is_stale)
            mark(part, "rw-of-other-data", is_other)
        if scene is None or self._origin is None:
            sidebar.about.value = ""
            return
        words = f"These are the last results that could be computed ({self._origin.words()})."
        self._outdated.value = _html.paragraphs([words if is_stale and not is_on_data else ""])
        sidebar.about.value = self._origin.line()
        self._warn(scene)

    def _sides_in_sight(self, scene: Scene) -> Sequence[str]:
        """Return the rotations that matter to the open view."""
        step = self._navigation.step
        if step in ("data", "number") and self.view != "redundancy":
            return ()
        has_both = self.view in _OF_BOTH or (self.view == "loadings" and not scene.alone)
        return SIDES if has_both or step == "rotation" else [scene.side]

    def _lay_out_sidebar(self, scene: Scene | None) -> None:
        if scene is None:
            return self._sidebar.lay_out(DATA.step, ())
        self._sidebar.lay_out(self._navigation.step, self._sides_in_sight(scene))

    def _warn(self, scene: Scene) -> None:
        warnings = *scene.warnings(self._sides_in_sight(scene)), *self._study.findings(scene.fit)
        self._warnings.value = _html.warnings(warnings, self._advise)

    def _offered(self) -> dict[str, Tab]:
        scene = current_scene(self._analysis)
        views = [one.tab for one in VIEWS.values() if scene and not one.obstacle(scene)]
        return {tab.name: tab for tab in (DATA, *views)}

    def _on_scene(self, change: Any) -> None:
        scene, offered = change.new, self._offered()
        self._take_in(scene.fit)
        before, self._origin = self._origin, self._latest
        if offered.keys() != {tab.name for tab in self._navigation.offered}:
            if self.view not in offered:
                self.view = "loadings"
            self._on_view()
        with self.hold_trait_notifications():
            self.set_trait("fit", scene.fit)
            self.set_trait("comparison", scene.comparison)
        if before is self._origin:
            self._warn(scene)
            self._lay_out_sidebar(scene)
        else:
            self._lay_out()
        self._list_code()

    @traitlets.validate("view")
    def _check_view(self, proposal: Any) -> str:
        name = _checks.choice("view", proposal.value, [DATA.name, *VIEWS])
        scene = current_scene(self._analysis)
        if scene is not None and name in VIEWS and (obstacle := VIEWS[name].obstacle(scene)):
            raise InputError(obstacle)
        return name

    @traitlets.validate(*SIDES)
    def _check_rotation(self, proposal: Any) -> Rotation:
        return proposal.value if isinstance(proposal.value, Rotation) else Rotation(proposal.value)

    @traitlets.observe("view")
    def _on_view(self, _: object = None) -> None:
        if current_scene(self._analysis) is None or self._is_closed:
            return
        offered = self._offered()
        self._navigation.offer(offered.values(), self.view)
        for name, view in self._views.items():
            if name != self.view:
                view.active = False
        if self.view in VIEWS:
            with self._working():
                self._view_named(self.view).active = True
            self._stage.children = [self._views[self.view]]
        self._lay_out()
        self._list_code()
        self._meter.refresh()

    def _view_named(self, name: str) -> View:
        """Return a view, which is made and drawn when it is first asked for."""
        if name not in self._views:
            self._views[name] = VIEWS[name].make(self._host)
            self._followers.insert(0, self._views[name])
        return self._views[name]

    def _list_code(self, _: object = None) -> None:
        view = self.piece
        if self._exits.handles["Python code"].value and view:
            with self._guard("code"):
                code = self._script() if hooks_of(view).is_current else None
                if code is not None or hooks_of(view).is_unfinished:
                    self._listing.value = (
                        f'<pre class="rw-code">{escape(code)}</pre>' if code else ""
                    )

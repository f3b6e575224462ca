"""The explorer: all the controls and all the views, in one widget."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import traitlets

from .. import _checks
from .._errors import InputError, quiet
from ..estimation.specification import changes_for
from ..postestimation.comparison.comparison import SIDES
from ..report import saving
from ..results.fit import Fit
from ..rotation.rotation import Rotation
from .controls import basic as controls
from .controls.advice import Advisor, in_names
from .controls.file_options import FILE_OPTIONS
from .controls.meter import Meter
from .controls.navigation import DATA, Navigation
from .controls.sidebar import Sidebar
from .export import files as _files
from .export.still import Stills, first_picture
from .fitting import Fitting
from .runtime import html as _html
from .runtime import still as _still
from .runtime.background import Runner, Settled, Work, finish, runners_of
from .runtime.lean import Box
from .runtime.panel import Text, box, mark, show
from .runtime.stand_in import Still
from .state import start as _start
from .state.analysis import SCENE, Analysis, current_scene, unpack
from .state.code import script
from .state.origin import Origin
from .state.scene import Scene
from .views.base import VIEWS, Tab, Verdict, View, hooks_of
from .views.host import Host

_WELCOME = "Open your own file, or start from an example."


class Explorer(Fitting):
    """The widget that `rw.explore` returns.

    Parameters
    ----------
    data_or_fit, n_factors, first, second, view, level, data, **settings
        As in `rw.explore`.

    Attributes
    ----------
    fit : Fit
    comparison : Comparison
        Read-only traits, to observe: what is on show. None until there are data.
    first, second : Rotation
        Traits: the two rotations. A name will do.
    view : str
        A trait. By step: "data", "items"; "retention", "fit", "redundancy"; "loadings",
        "diagram", "reliability", "drop", "groups"; "equivalence", "differences", "multiverse",
        "axes", "path", "correlations"; "stability", "errors", "optima", "monte-carlo"; "report".
    error : str
        A read-only trait: why the last change could not be shown, or "".

    Examples
    --------
    >>> explorer = rw.widgets.Explorer(rw.datasets.tests24())
    >>> explorer.refit(n_factors=3)
    >>> explorer.view = "differences"
    >>> explorer.comparison.difference.shape
    (24, 3)
    """

    fit = Settled(runners=lambda self: runners_of(self.analysis))
    comparison = Settled(runners=lambda self: runners_of(self.analysis))
    first = traitlets.Any()
    second = traitlets.Any()

    def __init__(
        self,
        data_or_fit: Any = None,
        n_factors: int | None = None,
        *,
        first: str | Rotation | None = None,
        second: str | Rotation | None = None,
        view: str = "loadings",
        level: float = 0.95,
        data: Any = None,
        **settings: Any,
    ) -> None:
        given, first, second = unpack(data_or_fit, first, second)
        view = _checks.choice("view", view, [DATA.name, *VIEWS])
        settings |= {} if n_factors is None else {"n_factors": n_factors}
        if given is None and data is not None:
            given, data = data, None
        if given is None and settings:
            raise InputError(f"{_checks.listing(settings)} need data.", "Give the data first.")
        if given is not None and not isinstance(given, Fit):
            if data is not None:
                raise InputError("The data are given twice.", "Leave out data=.", option="data")
            given = _start.sample_of(given, settings)
        super().__init__(first, second, level, data_or_fit)
        self._writers: dict[str, Runner] = {}
        self._deliveries: dict[str, Callable[[bytes | None], None]] = {}
        self._views: dict[str, View] = {}
        self._stills = Stills()
        body = self._build()
        self.view = view
        self._analysis.observe(self._on_scene, SCENE)
        self._analysis.observe(self._on_error, "error")
        self._begin(given, data, settings)
        self._fill(self._navigation.steps, body)

    @property
    def analysis(self) -> Analysis:
        """The state that the views share. Give it to a piece to link that piece too."""
        return self._analysis

    @property
    def piece(self) -> View | None:
        """The view that is open, whose traits are its controls. None under "data"."""
        return self._views.get(self.view)

    @property
    def code(self) -> str:
        """Python code that gives the numbers and the chart on show, and reopens the explorer."""
        finish(self._runners())
        return self._script()

    def _script(self) -> str:
        scene, view = self._scene(), self.piece
        hooks = hooks_of(view) if view is not None and not hooks_of(view).has_failed else None
        with quiet():
            lines, traits = (hooks.code(scene), hooks.changes()) if hooks else ((), {})
            table = self._shown().table if self.view == "groups" else None
            return script(scene, self.view, lines, traits, table)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the results to a file.

        Parameters
        ----------
        path : str or path
            Its ending gives the kind of file: ".docx" is the APA tables and the methods paragraph,
            ".html" a self-contained report, ".xlsx" all the tables, ".csv" every estimate with its
            standard error and confidence interval, ".tex" the tables of loadings, and ".py" the
            code. An older file is replaced once the new one is whole, but never the file that the
            data were read from.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "estimates.csv")
        ...     rw.explore(rw.datasets.physical8()).save(path)
        ...     list(pd.read_csv(path)["result"].unique())
        ['first', 'second', 'comparison']
        """
        target = saving.checked_path(path)
        finish(self._runners())
        with quiet():
            content = _files.writer(target.name, self._on_show())()
        saving.save(target, lambda draft: draft.write_bytes(content), self._sources.has_read)

    def close(self) -> None:
        """Stop any work, and close the explorer. Once it is dropped, its memory is freed.

        Its results can still be read, and other pieces that share its analysis go on working.
        """
        for runner in runners_of(self._analysis):
            runner.stop()
            runner.join()
        super().close()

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
        )
        self._verdict, self._sidebar = Verdict(self._host), Sidebar(self._host, self._modelling)
        self._followers += [self._verdict, self._sidebar.factors]
        self._navigation = Navigation(lambda name: setattr(self, "view", name))
        for side in SIDES:
            traitlets.link((analysis, side), (self, side))
        self._welcome, self._left_out, self._outdated, self._listing = (Text() for _ in range(4))
        sources = self._sources
        self._data = box(
            [
                self._welcome,
                sources.box,
                sources.answers.box,
                self._modelling.lists,
                self._left_out,
            ],
            "rw-stack",
            "rw-data",
        )
        self._stage = box([], "rw-stack")
        self._exits = controls.Drawers({"Python code": self._listing})
        self._exits.handles["Python code"].observe(self._list_code, "value")
        code = controls.row(*self._exits.handles.values()), *self._exits.drawers.values()
        self._results = box([self._verdict, self._stage, *code], "rw-stack")
        main = self._navigation.tabs, self._banner, self._outdated, self._data, self._results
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
        for part in (self._sidebar.about, self._sidebar.warnings, self._listing):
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
        sidebar.lay_out()
        show(self._data, is_on_data)
        show(self._results, not is_on_data)
        is_other = (
            self._is_other_data or self._sources.is_unread or self._origin is not self._latest
        )
        for part in (self._results, sidebar.about, sidebar.warnings):
            mark(part, "rw-stale", is_stale)
            mark(part, "rw-of-other-data", is_other)
        if scene is None or self._origin is None:
            sidebar.about.value = ""
            return
        words = f"These are the last results that could be computed ({self._origin.words()})."
        self._outdated.value = _html.paragraphs([words if is_stale and not is_on_data else ""])
        sidebar.about.value = self._origin.line()
        self._warn(scene)

    def _warn(self, scene: Scene) -> None:
        warnings = [*self._study.findings(scene.fit), *scene.warnings()]
        self._sidebar.warnings.value = self._advise(warnings, "rw-warning")

    def _offered(self) -> dict[str, Tab]:
        scene = current_scene(self._analysis)
        views = [one.tab for one in VIEWS.values() if scene and not one.obstacle(scene)]
        return {tab.name: tab for tab in (DATA, *views)}

    def _on_scene(self, change: Any) -> None:
        scene, offered = change.new, self._offered()
        self._take_in(scene.fit)
        before, self._origin = self._origin, self._latest
        for name, writer in self._writers.items():
            writer.cancel()
            self._abandon(name)
        if offered.keys() != {tab.name for tab in self._navigation.offered}:
            if self.view not in offered:
                self.view = "loadings"
            self._on_view()
        with self.hold_trait_notifications():
            self.set_trait("fit", scene.fit)
            self.set_trait("comparison", scene.comparison)
        if before is self._origin:
            self._warn(scene)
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
        has_verdict = self.view == "loadings" or offered[self.view].step == "rotation"
        if self.view in VIEWS:
            with self._working():
                if self.view not in self._views:
                    self._views[self.view] = VIEWS[self.view].make(self._host)
                    self._followers.insert(0, self._views[self.view])
                    # The verdict comes last, so that the browser paints while it is computed.
                    self._analysis.unobserve(hooks_of(self._verdict).refresh, SCENE)
                    self._analysis.observe(hooks_of(self._verdict).refresh, SCENE)
                self._views[self.view].active = True
            self._stage.children = [self._views[self.view]]
        self._verdict.active = has_verdict
        show(self._verdict, has_verdict)
        self._lay_out()
        self._list_code()
        self._meter.refresh()

    def _list_code(self, _: object = None) -> None:
        view = self.piece
        if self._exits.handles["Python code"].value and view:
            with self._guard("code"):
                code = self._script() if hooks_of(view).is_current else None
                if code is not None or hooks_of(view).is_unfinished:
                    self._listing.value = (
                        f'<pre class="rw-code">{escape(code)}</pre>' if code else ""
                    )

    def _first_picture(self) -> Callable[[], _still.Image | None]:
        scene, charts = current_scene(self._analysis), _still.specs_of(self)
        return lambda: None if scene is None else first_picture(scene, charts())

    def _for_reader(self, image: _still.Image | None) -> Callable[[], Still]:
        if (scene := current_scene(self._analysis)) is None:
            return lambda: (_html.paragraphs(["The explorer had no results."]), None, "")
        about, own = self._shown().words(), super()._for_reader(image)
        return lambda: self._stills.of(scene, about, image, own()[2])

    def _on_show(self) -> _files.Shown:
        report = self._views.get("report")
        is_in_report = self.view in ("loadings", "differences", "equivalence", DATA.name)
        return _files.Shown(
            self._scene(),
            self._shown(),
            self._host.retentions,
            self._script,
            list if is_in_report else _still.specs_of(self._stage),
            getattr(report, "errors", True),
            getattr(report, "scores", ""),
        )

    def _order(self, name: str, deliver: Callable[[bytes | None], None]) -> None:
        if name not in self._writers:
            writer = self._writers[name] = self._new_runner(
                f"Writing {name}", lambda: self._abandon(name)
            )
            self._ties.follow(writer, self._meter.refresh)
        self._abandon(name)
        self._deliveries[name] = deliver
        # A file of results that are about to be replaced would pass for a current one.
        if any(one.status for one in self._runners()):
            return self._abandon(name)
        self._writers[name].start(self._write(name), functools.partial(self._written, name))

    def _write(self, name: str) -> Work:
        content = _files.download_writer(name, self._on_show())()
        yield lambda: self._deliveries.pop(name)(content)

    def _written(self, name: str, error: Exception | None) -> None:
        self._reporter("save")(error)
        self._abandon(name)

    def _abandon(self, name: str) -> None:
        """Tell any download button that is waiting for a file that none will come."""
        if deliver := self._deliveries.pop(name, None):
            deliver(None)


def explore(
    data_or_fit: Any = None,
    n_factors: int | None = None,
    *,
    first: str | Rotation | None = None,
    second: str | Rotation | None = None,
    view: str = "loadings",
    level: float = 0.95,
    data: Any = None,
    **settings: Any,
) -> Explorer:
    """Do a factor analysis by clicking, with two rotations compared live. It needs no network.

    Parameters
    ----------
    data_or_fit : Fit, Solution, Comparison or data, optional
        A solution or a comparison brings its fit, its rotations and its factors as they are
        arranged. Of data, it starts from the largest set of items on one scale. With nothing, it
        offers the bundled data and a file upload.
    n_factors : int, optional
        For data, by default what a quick parallel analysis suggests.
    first, second : str or Rotation, optional
        By default varimax and quartimin.
    view : str
        The view to open with: see `Explorer`.
    level : float
        The confidence level.
    data : data, optional
        With a fit, a solution or a comparison, the table that it was made from. Its other columns
        are then on offer too.
    **settings
        ``model`` ("efa", "pca", "rda" or "cca"), and any keyword of that model's function, such
        as ``n_obs``, ``columns``, ``x``, ``y``, ``method`` or ``se``. What is left out is chosen as
        that function would.

    Returns
    -------
    Explorer
        Its `fit` and `comparison` follow the controls.

    Examples
    --------
    >>> explorer = rw.explore(rw.efa(rw.datasets.physical8(), 2))
    >>> explorer.second = "geomin"
    >>> explorer.comparison.second.rotation.name
    'geomin'
    """
    return Explorer(
        data_or_fit,
        n_factors,
        first=first,
        second=second,
        view=view,
        level=level,
        data=data,
        **settings,
    )

"""The explorer: all the controls and all the views, in one widget."""

import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import traitlets

from .. import _checks
from .._errors import InputError, quiet
from .._inside import inside
from ..data import Sample
from ..results.fit import Fit
from ..rotation.specification import Rotation
from . import _controls as controls
from . import _html, _report, _start, _still
from ._advice import Advisor
from ._analysis import SCENE, SIDES, Analysis, AnalysisToBe, Scene, unpack
from ._base import Panel, Text, box, show
from ._code import script
from ._explorer_still import Stills, first_picture
from ._host import Host
from ._modelling import Modelling
from ._navigation import DATA, Navigation
from ._origin import Origin
from ._paper import Paper, scores_file
from ._report_view import LAVAAN, MPLUS, SCORES
from ._sidebar import Sidebar
from ._sources import Sources
from ._study import Study
from ._view import VIEWS, Tab, Verdict, View

_WELCOME = "Open your own file, or start from an example."


class Explorer(Panel):
    """The widget that `rw.explore` returns, and takes the same arguments.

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

    fit = traitlets.Any(read_only=True)
    comparison = traitlets.Any(read_only=True)
    first = traitlets.Any()
    second = traitlets.Any()
    view = traitlets.Any("loadings")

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
        self._analysis = AnalysisToBe(first, second, level, data_or_fit)
        super().__init__("rw-explorer")
        #: That of the latest fit, and that of the fit on show, which differ if it would not rotate.
        self._latest: Origin | None = None
        self._origin: Origin | None = None
        #: Whether the controls are for other data than the latest fit.
        self._is_other_data = False
        self._views: dict[str, View] = {}
        self._stills = Stills()
        self._build()
        self.view = view
        self._analysis.observe(self._on_scene, SCENE)
        self._analysis.observe(self._on_error, "error")
        self._analysis.observe(self._on_fit, "fit")
        if isinstance(given, Fit):
            self._follow(given, data)
            self._analysis.fit = given
            if settings:
                self.refit(**settings)
        elif given is not None:
            self._sources.take(given)
            self._study.start(given, settings)
        self._lay_out()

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
        scene, view = self._scene(), self.piece
        hooks = inside(view) if view is not None and not view.error else None
        with quiet():
            lines, traits = (hooks.code(scene), hooks.changes()) if hooks else ((), {})
            table = self._shown().table if self.view == "groups" else None
            return script(scene, self.view, lines, traits, table)

    def refit(self, **settings: Any) -> None:
        """Change settings of the model, as the controls would.

        Parameters
        ----------
        **settings
            ``model`` ("efa", "pca", "rda" or "cca"), ``n_factors``, and any keyword of that
            model's function, such as ``columns``, ``x``, ``y``, ``method`` or ``se``.

        Raises
        ------
        InputError
            If the model cannot be fitted. The controls and the view stay as they were.

        Examples
        --------
        >>> explorer = rw.explore(rw.datasets.physical8())
        >>> explorer.refit(model="pca", n_factors=3)
        >>> explorer.fit.model, explorer.fit.n_factors
        ('pca', 3)
        """
        if self._modelling.sample is None:
            raise InputError(
                "There are no data to refit.", "Give rw.explore data, or a fit of data."
            )
        try:
            with self._modelling.undone_on_error(), self._working(), quiet():
                self._modelling.change(settings)
                self._sources.give_up_unread()
                self._use(self._modelling.fit(self._progress))
            self._study.n_found = None
            self._report("fit", "")
            self._report("data", "")
        finally:
            self._lay_out()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file of the kind that `path` ends in.

        ".docx" is the APA tables and the methods paragraph, ".html" a self-contained report,
        ".xlsx" all the tables, ".csv" every estimate with its standard error and confidence
        interval, ".tex" the tables of loadings, and ".py" the code.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "estimates.csv")
        ...     rw.explore(rw.datasets.physical8()).save(path)
        ...     list(pd.read_csv(path)["result"].unique())
        ['first', 'second', 'comparison']
        """
        content = self._file(Path(path).name)
        try:
            Path(path).write_bytes(content)
        except OSError as error:
            raise InputError(
                f"Cannot write {str(path)!r}: {error.strerror}.",
                "Choose another place.",
                option="path",
            ) from None

    def _build(self) -> None:
        analysis = self._analysis
        self._modelling, self._sources = Modelling(self._on_change), Sources(self._load)
        self._study, self._advisor = Study(self._modelling, self._refit), Advisor(self._modelling)
        self._host = Host(
            analysis,
            self._list_code,
            lambda: self._shown().table,
            self._advise,
            self._download,
            lambda: self._shown().dropped(),
        )
        self._verdict, self._sidebar = Verdict(self._host), Sidebar(self._host, self._modelling)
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
        body = box([self._sidebar.box, box(main, "rw-stack", "rw-main")], "rw-body")
        self._fill(self._navigation.steps, body)

    def _scene(self) -> Scene:
        scene = inside(self._analysis)
        if scene is None:
            raise InputError("There is no result yet.", "Choose the data first.")
        return scene

    def _advise(self, messages: Iterable[str], kind: str) -> str:
        return self._advisor.paragraphs(messages, kind)

    def _shown(self) -> Origin:
        assert self._origin is not None
        return self._origin

    def _use(self, fit: Fit) -> None:
        earlier = self._latest.ever_fitted if self._latest else frozenset()
        if self._is_other_data:
            self._analysis.forget_names()
            earlier, self._is_other_data = frozenset(), False
        earlier = earlier.difference(self._modelling.design_columns())
        self._latest = Origin(fit, self._modelling.sample, self._sources.as_read(), earlier)
        self._analysis.fit = fit

    def _follow(self, fit: Fit, data: Any = None) -> None:
        self._study.follow(fit, data)
        self._latest, self._is_other_data = Origin(fit, self._modelling.sample), False
        self._sources.take(self._modelling.sample)

    def _on_fit(self, change: Any) -> None:
        self._take_in(change.new)
        self._lay_out()

    def _take_in(self, fit: Fit) -> None:
        """Set the controls to a fit, if it came from outside."""
        if self._latest is None or fit is not self._latest.fit:
            self._follow(fit)
            self._report("data", "")
            self._report("fit", "")

    def _on_error(self, change: Any) -> None:
        super()._on_error(change)
        self._lay_out()

    def _load(
        self, read: Callable[[], Sample], is_new: bool, ordered: Sequence[Hashable] = ()
    ) -> None:
        """New data that can be fitted lead on to their results. Other readings stay under Data."""
        before = self.view
        if inside(self._analysis) is None:
            self.view = DATA.name
        with self._working(), self._guard("data"):
            self._report("fit", "")
            sample = read()
            if is_new:
                self._is_other_data = True
                self._study.start(sample, {})
            else:
                self._study.reread(sample, ordered)
        if self._problems["data"] or self._problems["fit"]:
            self.view = DATA.name
        elif is_new:
            self.view = before if before in self._offered() and before != DATA.name else "loadings"
        self._lay_out()

    def _on_change(self) -> None:
        self._study.n_found = None
        self._sources.give_up_unread()
        if inside(self._analysis) is None or self._modelling.needs_responses:
            self.view = DATA.name
        self._refit()

    def _refit(self) -> bool:
        with self._working(), self._guard("fit"):
            self._report("data", "")
            self._use(self._study.fit(self._progress))
        self._lay_out()
        return not self._problems["fit"]

    def _progress(self, done: int, total: int) -> None:
        self._sidebar.about.value = _html.paragraphs([f"Bootstrap: {done:,} of {total:,}"])

    def _hear(self, message: dict[str, Any], buffers: Sequence[bytes]) -> None:
        if "do" not in message:
            return super()._hear(message, buffers)
        with self._guard("button"):
            self._carry_out(*next(iter(message["do"].items())))

    def _carry_out(self, action: str, what: Any) -> None:
        """Do what a button in a message or a view asks for: see `_advice`."""
        modelling = self._modelling
        columns = modelling.sample.columns if modelling.sample else ()
        actions: dict[str, Callable[[], None]] = {
            "view": lambda: setattr(self, "view", what),
            "drawer": lambda: setattr(self._sidebar.drawers.handles[what], "value", True),
            "confirm": self._analysis.arrange,
            "set": lambda: modelling.choose(what),
            "weights": lambda: modelling.weigh_by(what),
            "tick": lambda: modelling.tick(what, True),
            "untick": lambda: modelling.tick(what, False),
            "read": lambda: self._sources.read_with(what),
            "codes": lambda: self._sources.count_as_missing({columns[j]: own for j, own in what}),
        }
        actions[action]()

    def _lay_out(self) -> None:
        """Show the parts that have something in them, and fade results that are out of date."""
        scene, sidebar, left_out = inside(self._analysis), self._sidebar, self._study.left_out()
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
            (part.add_class if is_stale else part.remove_class)("rw-stale")
            (part.add_class if is_other else part.remove_class)("rw-of-other-data")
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
        scene = inside(self._analysis)
        views = [one.tab for one in VIEWS.values() if scene and not one.obstacle(scene)]
        return {tab.name: tab for tab in (DATA, *views)}

    def _on_scene(self, change: Any) -> None:
        scene, offered = change.new, self._offered()
        self._take_in(scene.fit)
        self._origin = self._latest
        if offered.keys() != {tab.name for tab in self._navigation.offered}:
            if self.view not in offered:
                self.view = "loadings"
            self._on_view()
        with self.hold_trait_notifications():
            self.set_trait("fit", scene.fit)
            self.set_trait("comparison", scene.comparison)
        self._warn(scene)
        self._list_code()

    @traitlets.validate("view")
    def _check_view(self, proposal: Any) -> str:
        name = _checks.choice("view", proposal.value, [DATA.name, *VIEWS])
        scene = inside(self._analysis)
        if scene is not None and name in VIEWS and (obstacle := VIEWS[name].obstacle(scene)):
            raise InputError(obstacle)
        return name

    @traitlets.validate(*SIDES)
    def _check_rotation(self, proposal: Any) -> Rotation:
        return proposal.value if isinstance(proposal.value, Rotation) else Rotation(proposal.value)

    @traitlets.observe("view")
    def _on_view(self, _: object = None) -> None:
        if inside(self._analysis) is None or self.comm is None:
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
                    # The sentence comes last, so that the browser paints while it is worked out.
                    self._analysis.unobserve(inside(self._verdict).refresh, SCENE)
                    self._analysis.observe(inside(self._verdict).refresh, SCENE)
                self._views[self.view].active = True
            self._stage.children = [self._views[self.view]]
        self._verdict.active = has_verdict
        show(self._verdict, has_verdict)
        self._lay_out()
        self._list_code()

    def _list_code(self, _: object = None) -> None:
        view = self.piece
        if self._exits.handles["Python code"].value and view and inside(view).is_current:
            with self._guard("code"):
                self._listing.value = f'<pre class="rw-code">{escape(self.code)}</pre>'

    def _first_picture(self) -> _still.Image | None:
        scene = inside(self._analysis)
        return None if scene is None else first_picture(scene, _still.specs(self))

    def _for_reader(self, image: _still.Image | None) -> tuple[str, _still.Image | None, str]:
        if (scene := inside(self._analysis)) is None:
            return _html.paragraphs(["The explorer had no results."]), None, ""
        return self._stills.of(scene, self._shown().words(), image, super()._for_reader(image)[2])

    def _file(self, name: str) -> bytes:
        scene, suffix = self._scene(), Path(name).suffix.lower()
        with quiet():
            if suffix == ".py":
                return self.code.encode()
            if suffix == ".docx":
                with_errors = getattr(self._views.get("report"), "errors", True)
                return Paper(scene, with_errors, self._host).as_word()
            if suffix in (".html", ".htm"):
                extra = self.view not in ("loadings", "differences", "equivalence", DATA.name)
                return _report.report(scene, self.code, _still.specs(self._stage) if extra else [])
            if suffix in _report.TABLE_WRITERS:
                return _report.TABLE_WRITERS[suffix](scene)
        raise InputError(f"{name!r} must end in .docx, .html, .xlsx, .csv, .tex or .py.")

    def _download(self, name: str) -> bytes | None:
        with self._working(), self._guard("save"):
            scene = self._scene()
            if name == SCORES:
                method = getattr(self._views["report"], "scores", "")
                origin = self._shown()
                return scores_file(
                    scene, method, origin.as_read() if origin.as_read else origin.table
                )
            if name in (LAVAAN, MPLUS):
                solution = scene.focused
                text = solution.to_lavaan(script=True) if name == LAVAAN else solution.to_mplus()
                return text.encode()
            return self._file(name)
        return None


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
        as ``n_obs``, ``columns``, ``x``, ``y``, ``method`` or ``se``. Data start with
        ``se="robust"``.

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

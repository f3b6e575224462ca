"""The explorer: all the controls and all the views, in one widget."""

import os
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import traitlets

from .. import _checks
from .._errors import InputError, quiet
from .._inside import inside
from ..analysis.families import count_names
from ..data import Battery, Sample
from ..results.fit import Fit
from ..rotation.specification import Rotation
from . import _controls as controls
from . import _html, _report, _start, _still
from ._analysis import SCENE, SIDES, Analysis, AnalysisToBe, Host, Scene, unpack
from ._base import Panel, Text, box, show
from ._code import script
from ._modelling import Modelling, inference_controls
from ._picker import RotationPicker
from ._refitting import as_given, size
from ._sources import Sources
from ._view import VIEWS, Verdict, View

_FILES = {
    "Report (HTML)": "report.html",
    "Tables (Excel)": "tables.xlsx",
    "Estimates (CSV)": "estimates.csv",
    "Loadings (LaTeX)": "loadings.tex",
    "Code (Python)": "analysis.py",
}
_WELCOME = (
    "Compare two rotations of a factor analysis. Start from an example, or open your own file."
)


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
        A trait: "loadings", "differences", "equivalence", "multiverse", "groups",
        "correlations", "axes", "errors", "path", "optima", "monte-carlo", "redundancy" or "fit".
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
        **settings: Any,
    ) -> None:
        given, first, second = unpack(data_or_fit, first, second)
        view = _checks.choice("view", view, VIEWS)
        settings |= {} if n_factors is None else {"n_factors": n_factors}
        if given is None and settings:
            raise InputError(f"{_checks.listing(settings)} need data.", "Give the data first.")
        if given is not None and not isinstance(given, Fit):
            given = _start.sample_of(given, settings)
        self._analysis = AnalysisToBe(first, second, level, data_or_fit)
        super().__init__("rw-explorer")
        self._own_fit: Fit | None = None
        self._views: dict[str, View] = {}
        #: The items that were found in the data, and the number of factors in those.
        self._battery: Battery | None = None
        self._found: int | None = None
        self._build()
        self.view = view
        self._analysis.observe(self._on_scene, SCENE)
        self._analysis.observe(self._on_error, "error")
        self._analysis.observe(self._on_fit, "fit")
        if isinstance(given, Fit):
            self._analysis.fit = given
            if settings:
                self.refit(**settings)
        elif given is not None:
            self._start(given, settings)
        self._drawers.handles["Data"].value = given is None
        self._lay_out()

    @property
    def analysis(self) -> Analysis:
        """The state that the views share. Give it to a piece to link that piece too."""
        return self._analysis

    @property
    def code(self) -> str:
        """Python code that reproduces the numbers and the chart on show."""
        scene = self._scene()
        view = self._views.get(self.view)
        with quiet():
            lines = inside(view).code(scene) if view is not None and not view.error else ()
            return script(scene, lines, self._modelling.sample if self.view == "groups" else None)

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
                self._use(self._modelling.fit(self._progress))
            self._found = None
        finally:
            self._lay_out()
        self._report("fit", "")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file of the kind that `path` ends in.

        ".html" is a self-contained report, ".xlsx" all the tables, ".csv" every estimate with
        its error and interval, ".tex" the tables of loadings, and ".py" the code.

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
        host = Host(analysis)
        verdict, pickers = Verdict(host), [RotationPicker(host, side) for side in SIDES]
        for side in SIDES:
            traitlets.link((analysis, side), (self, side))
        settings = [
            controls.row(*self._modelling.options.values()),
            controls.row(*self._modelling.design.values()),
            inference_controls(analysis),
        ]
        self._drawers = controls.Drawers(
            {
                "Variables": self._modelling.lists,
                "Settings": box(settings, "rw-stack"),
                "Data": self._sources.box,
            }
        )
        self._about, self._welcome, self._left_out, self._listing = (
            Text("rw-about"),
            Text(),
            Text(),
            Text(),
        )
        self._pickers, self._stage = box(pickers, "rw-columns"), box([], "rw-stack")
        self._tabs = controls.switch({}, "rw-tabs")
        self._tabs.observe(self._on_tab, "value")
        self._offering = False
        files = [controls.Download(label, name, self._download) for label, name in _FILES.items()]
        self._exits = controls.Drawers({"Python code": self._listing, "Save": controls.row(*files)})
        self._exits.handles["Python code"].observe(self._list_code, "value")
        model = self._modelling.model, self._modelling.count
        self._lower = box(
            [
                self._tabs,
                self._stage,
                controls.row(*self._exits.handles.values()),
                *self._exits.drawers.values(),
            ],
            "rw-stack",
        )
        self._verdict = verdict
        self._fill(
            self._welcome,
            verdict,
            self._banner,
            controls.row(*model, *self._drawers.handles.values(), self._about),
            *self._drawers.drawers.values(),
            self._left_out,
            self._pickers,
            self._lower,
        )

    def _scene(self) -> Scene:
        scene = inside(self._analysis)
        if scene is None:
            raise InputError("There is no result yet.", "Choose the data first.")
        return scene

    def _use(self, fit: Fit) -> None:
        self._own_fit = self._analysis.fit = fit

    def _on_fit(self, change: Any) -> None:
        """Set the controls to a fit that came from outside."""
        fit = change.new
        if fit is not self._own_fit:
            self._battery = self._found = None
            self._modelling.start(*as_given(fit))
            self._modelling.is_se_default = not inside(fit).fitted.options.is_se_chosen
            self._sources.describe(fit.sample)
            self._lay_out()

    def _start(self, sample: Sample, settings: dict[str, Any]) -> None:
        """Fit new data, choosing whatever `settings` leave open."""
        named = settings.keys() & {"columns", "x", "y"}
        model = settings.pop("model", "rda" if named - {"columns"} else "efa")
        is_chosen = "columns" in settings or named >= {"x", "y"}
        battery, n_factors = (None, None) if is_chosen else _start.first_choice(sample)
        items = [sample.columns[j] for j in battery.items] if battery else []
        self._battery, self._found = battery, None
        self._modelling.start(sample, "efa", {})
        self._modelling.change({"model": model, "columns": items, **settings})
        items = [name for name in items if name not in self._modelling.design_columns()]
        self._sources.describe(sample)
        if battery is not None and not self._modelling.chosen():
            self._report("fit", _start.what_to_choose(battery))
            return self._lay_out()
        is_open = model == "efa" and not named and not settings.keys() & {"method", "missing", "se"}
        attempts = list(_start.attempts(sample, items)) if is_open else [{}]
        # If all fail, the first is repeated, whose message names the first cause.
        for attempt in [*attempts, attempts[0]] if is_open else attempts:
            self._modelling.prefer(attempt, ("missing", "method") if is_open else ())
            if settings.keys().isdisjoint(count_names()):
                self._suggest(n_factors if model == "efa" and not named else None)
            self._refit()
            if not self._problems["fit"]:
                break

    def _suggest(self, known: int | None) -> None:
        with quiet():
            count, self._found = (known, None) if known else self._modelling.suggest_count()
        self._modelling.set_count(count)

    def _load(self, read: Callable[[], Sample]) -> None:
        with self._working(), self._guard("data"):
            self._start(read(), {})

    def _on_change(self) -> None:
        self._found = None
        self._refit()

    def _refit(self) -> None:
        with self._working(), self._guard("fit"):
            self._report("data", "")
            self._use(self._modelling.fit(self._progress))
        self._lay_out()

    def _progress(self, done: int, total: int) -> None:
        self._about.value = _html.paragraphs([f"Bootstrap: {done:,} of {total:,}"])

    def _lay_out(self) -> None:
        """Show the parts that there is something to put in."""
        scene, sample = inside(self._analysis), self._modelling.sample
        self._welcome.value = _html.paragraphs([_WELCOME] * (scene is None), "rw-sentence")
        self._about.value = _html.paragraphs([] if scene is None else [size(scene.fit)])
        show(self._verdict, scene)
        show(self._lower, scene)
        fit = self._analysis.fit
        show(self._pickers, fit is not None and fit.n_factors > 1)
        show(self._drawers.handles["Variables"], sample)
        show(self._drawers.handles["Settings"], scene or sample)
        chosen = {*self._modelling.chosen(), *self._modelling.design_columns()} if sample else set()
        lines = _start.left_out(sample, chosen, self._battery) if sample else []
        is_as_started = fit is not None and fit.n_factors == 1 and self._found in (0, 1)
        finding = _start.PARALLEL[self._found or 0] if is_as_started else ""
        self._left_out.value = _html.paragraphs([finding], "rw-warning") + _html.paragraphs(lines)

    def _on_scene(self, change: Any) -> None:
        scene = change.new
        tabs = [one.tab for one in VIEWS.values() if not one.obstacle(scene)]
        offered = [(tab.label, tab.name) for tab in sorted(tabs, key=lambda tab: tab.place)]
        if tuple(offered) != self._tabs.options:
            self._offering = True
            self._tabs.options = offered
            self._offering = False
            if self.view not in dict(offered).values():
                self.view = "loadings"
            self._on_view()
        fit = scene.fit
        with self.hold_trait_notifications():
            self.set_trait("fit", fit)
            self.set_trait("comparison", scene.comparison)
        self._list_code()

    @traitlets.validate("view")
    def _check_view(self, proposal: Any) -> str:
        name, scene = _checks.choice("view", proposal.value, VIEWS), inside(self._analysis)
        if scene is not None and (obstacle := VIEWS[name].obstacle(scene)):
            raise InputError(obstacle)
        return name

    @traitlets.validate(*SIDES)
    def _check_rotation(self, proposal: Any) -> Rotation:
        return proposal.value if isinstance(proposal.value, Rotation) else Rotation(proposal.value)

    def _on_tab(self, change: Any) -> None:
        if not self._offering:
            self.view = change.new

    @traitlets.observe("view")
    def _on_view(self, _: object = None) -> None:
        if inside(self._analysis) is None or self.comm is None:
            return
        self._tabs.value = self.view
        for name, view in self._views.items():
            if name != self.view:
                view.active = False
        if self.view not in self._views:
            with self._working():
                host = Host(self._analysis, self._list_code, lambda: self._modelling.sample)
                self._views[self.view] = VIEWS[self.view].make(host)
            # The sentence comes last, so that the browser paints while it is worked out.
            self._analysis.unobserve(inside(self._verdict).refresh, SCENE)
            self._analysis.observe(inside(self._verdict).refresh, SCENE)
        self._views[self.view].active = True
        self._stage.children = [self._views[self.view]]
        self._list_code()

    def _list_code(self, _: object = None) -> None:
        view = self._views.get(self.view)
        if (
            self._exits.handles["Python code"].value
            and view is not None
            and inside(view).is_current
        ):
            with self._guard("code"):
                self._listing.value = f'<pre class="rw-code">{escape(self.code)}</pre>'

    def _file(self, name: str) -> bytes:
        scene, suffix = self._scene(), Path(name).suffix.lower()
        with quiet():
            if suffix == ".py":
                return self.code.encode()
            if suffix in (".html", ".htm"):
                extra = self.view not in ("loadings", "differences", "equivalence")
                return _report.report(scene, self.code, _still.specs(self._stage) if extra else [])
            if suffix in _report.TABLE_WRITERS:
                return _report.TABLE_WRITERS[suffix](scene)
        raise InputError(f"{name!r} must end in .html, .xlsx, .csv, .tex or .py.")

    def _download(self, name: str) -> bytes | None:
        with self._guard("save"):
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
    **settings: Any,
) -> Explorer:
    """Compare two rotations live, in JupyterLab or Voilà. It needs no network.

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
        data_or_fit, n_factors, first=first, second=second, view=view, level=level, **settings
    )

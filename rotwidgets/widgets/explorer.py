"""The explorer: all the controls and all the views, in one widget."""

import functools
import os
from collections.abc import Callable
from typing import Any

from .. import _checks
from .._errors import InputError, quiet
from ..io.archive import is_study
from ..io.request import File
from ..report import saving
from ..results.fit import Fit
from ..rotation.rotation import Rotation
from .controls.navigation import DATA
from .export import files as _files
from .export.still import Stills, first_picture
from .keeping import Keeping
from .runtime import html as _html
from .runtime import still as _still
from .runtime.background import Work, finish, for_program, runners_of
from .runtime.stand_in import Still
from .state import start as _start
from .state.analysis import SCENE, Analysis, current_scene, unpack
from .state.code import script
from .state.confirming import exploratory_start
from .views.base import VIEWS, hooks_of

_WAIT = "The study was not saved. Wait for the work in progress, or stop it, and save again."


class Explorer(Keeping):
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
        "diagram", "triplot", "reliability", "drop", "groups", "outside"; "equivalence",
        "differences", "multiverse", "axes", "path", "correlations"; "stability", "confirm",
        "errors", "optima", "monte-carlo"; "report".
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

    def __init__(
        self,
        data_or_fit: Any = None,
        n_factors: int | None = None,
        *,
        first: str | Rotation | None = None,
        second: str | Rotation | None = None,
        view: str | None = None,
        level: float | None = None,
        data: Any = None,
        **settings: Any,
    ) -> None:
        view = view if view is None else _checks.choice("view", view, [DATA.name, *VIEWS])
        asked = {"first": first, "second": second, "level": level}
        data_or_fit, scales = exploratory_start(data_or_fit) or (data_or_fit, None)
        given, first, second = unpack(data_or_fit, first, second)
        settings |= {} if n_factors is None else {"n_factors": n_factors}
        if given is None and data is not None:
            given, data = data, None
        if given is None and settings:
            raise InputError(f"{_checks.listing(settings)} need data.", "Give the data first.")
        if given is not None and not isinstance(given, Fit):
            if data is not None:
                raise InputError("The data are given twice.", "Leave out data=.", option="data")
            is_saved = isinstance(given, str | os.PathLike) and is_study(os.fsdecode(given))
            given = File.at(given) if is_saved else _start.sample_of(given, settings)
        super().__init__(first, second, 0.95 if level is None else level, data_or_fit)
        self._deliveries: dict[str, Callable[[bytes | None], None]] = {}
        self._stills = Stills()
        body = self._build()
        self._waiting = {} if scales is None else {"confirm": scales}
        self.view = view or ("loadings" if scales is None else "confirm")
        self._analysis.observe(self._on_scene, SCENE)
        self._analysis.observe(self._on_error, "error")
        self._begin(None if isinstance(given, File) else given, data, settings)
        if isinstance(given, File):
            self._begin_saved(given, view, asked, settings)
        else:
            self._mark_saved()
        self._fill(self._top, body)

    def _begin_saved(
        self, file: File, view: str | None, asked: dict[str, Any], settings: dict[str, Any]
    ) -> None:
        """Open a saved study, and then make the changes that were asked for with it."""
        with for_program():
            self._fitting.start(self._opening(file))
            if settings:
                self.refit(**settings)
            for name, value in asked.items():
                if value is not None:
                    setattr(self._analysis, name, value)
            self.view = view or self.view
        self._lay_out()

    @property
    def analysis(self) -> Analysis:
        """The state that the views share. Give it to a piece to link that piece too."""
        return self._analysis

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
        """Write the whole study, or its results, to a file.

        Parameters
        ----------
        path : str or path
            Its ending gives the kind of file: ".rotw" is the study, with its data and every
            choice, for `rw.explore` to open again. ".docx" is a Method and a Results section,
            ".html" a page that stays live without Python, ".xlsx" all the tables, ".csv" every
            estimate with its standard error and confidence interval, ".tex" the tables of
            loadings, and ".py" the code. An older file is replaced once the new one is whole, but
            never the file that the raw data were read from.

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
        self._catch_up()
        with quiet():
            if is_whole := is_study(target.name):
                content = self._study_now()().content()
            else:
                content = _files.writer(target.name, self._on_show())()
        saving.save(target, lambda draft: draft.write_bytes(content), self._sources.has_read)
        if is_whole:
            self._mark_saved()

    def close(self) -> None:
        """Stop any work, and close the explorer. Once it is dropped, its memory is freed.

        Its results can still be read, and other pieces that share its analysis go on working.
        """
        for runner in runners_of(self._analysis):
            runner.stop()
            runner.join()
        super().close()

    def _on_scene(self, change: Any) -> None:
        for name, writer in self._writers.items():
            writer.cancel()
            self._abandon(name)
        super()._on_scene(change)

    def _first_picture(self) -> Callable[[], _still.Image | None]:
        scene, charts = current_scene(self._analysis), _still.specs_of(self)
        conclusion = self._conclusion()
        return lambda: None if scene is None else first_picture(scene, charts(), conclusion)

    def _conclusion(self) -> str:
        return hooks_of(self.piece).conclusion() if self.piece else ""

    def _for_reader(self, image: _still.Image | None) -> Callable[[], Still]:
        if (scene := current_scene(self._analysis)) is None:
            return lambda: (_html.paragraphs(["The explorer had no results."]), None, "")
        lines, own = (self._shown().words(), self._conclusion()), super()._for_reader(image)
        return lambda: self._stills.of(scene, lines, image, own()[2])

    def _on_show(self) -> _files.Shown:
        is_in_report = self.view in ("loadings", "differences", "equivalence", DATA.name)
        return _files.Shown(
            self._scene(),
            self._shown(),
            self._host.examined,
            self._script,
            list if is_in_report else _still.specs_of(self._stage),
            self._trait_of("report", "errors", True),
            self._trait_of("report", "scores", "regression"),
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
            self._report("save", _WAIT if is_study(name) else "")
            return self._abandon(name)
        self._catch_up()
        work = self._write_study(name) if is_study(name) else self._write(name)
        self._writers[name].start(work, functools.partial(self._written, name))

    def _write(self, name: str) -> Work:
        content = _files.download_writer(name, self._on_show())()
        yield lambda: self._deliveries.pop(name)(content)

    def _write_study(self, name: str) -> Work:
        work_done, content = self._work_done(), self._study_now()().content()
        yield lambda: self._deliveries.pop(name)(content)
        yield functools.partial(self._mark_saved, work_done)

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
    view: str | None = None,
    level: float | None = None,
    data: Any = None,
    **settings: Any,
) -> Explorer:
    """Do a factor analysis by clicking, with two rotations compared live. It needs no network.

    Parameters
    ----------
    data_or_fit : Fit, Solution, Comparison, data or a saved study, optional
        A solution or a comparison brings its fit, its rotations and its factors as they are
        arranged. A result of `rw.cfa` opens beside an exploratory fit of its items. Of data, it
        starts from the largest set of items on one scale. The path of a ".rotw" file opens that
        study as it was saved, and any other arguments then change it. With nothing, it offers the
        bundled data and a file upload.
    n_factors : int, optional
        For data, by default what a quick parallel analysis suggests.
    first, second : str or Rotation, optional
        By default varimax and quartimin.
    view : str, optional
        The view to open with, by default "loadings": see `Explorer`.
    level : float, optional
        The confidence level, by default 0.95.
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

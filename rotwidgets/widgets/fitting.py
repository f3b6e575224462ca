"""The half of the explorer that leads from data to a fit, and back when the user stops it."""

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import ipywidgets
import traitlets

from .._errors import InputError, quiet
from ..data import Sample
from ..data.description import describe_columns
from ..io.request import File
from ..results.fit import Fit
from .controls.items import ItemTable
from .controls.modelling import Modelling
from .controls.navigation import DATA
from .controls.sources import Reading, Sources
from .controls.study import Study
from .runtime import html as _html
from .runtime.background import Runner, Work, for_program
from .runtime.panel import Panel, box, describe, show
from .state import start as _start
from .state.analysis import current_scene
from .state.data_step import analysed_values, conclusion
from .state.origin import Origin
from .state.resuming import Resumable
from .views.base import Tab


class Fitting(Panel):
    """Holds the controls of the data and the model, and passes their fits to an analysis."""

    view = traitlets.Any("loadings")

    def __init__(self, first: Any, second: Any, level: float, given: object) -> None:
        self._fitting = Runner("Fitting the model", self._on_stop)
        self._analysis = Resumable(first, second, level, given, self._fitting)
        super().__init__("rw-explorer")
        self._own_runners.append(self._fitting)
        #: While data are being read: whether they are new, and any columns just put in order.
        self._reading: tuple[bool, Sequence[Hashable]] | None = None
        #: The origins of the latest fit and of the fit on show, which differ until it is rotated.
        self._latest: Origin | None = None
        self._origin: Origin | None = None
        #: Whether the controls are for other data than the latest fit.
        self._is_other_data = False
        self._modelling = Modelling(self._on_change)
        self._sources = Sources(self._load, self._open_study)
        self._study = Study(self._modelling)
        self._items = ItemTable(self._modelling.lists.children, self._on_wording)
        self._columns = box([self._items, self._modelling.lists], "rw-stack")
        show(self._modelling.lists, False)  # The table shows them.
        #: The sample and the fit that the table of items was filled for.
        self._described: tuple[Sample | None, Fit | None] = None, None

    def _lay_out(self) -> None:
        raise NotImplementedError

    def _open_study(self, file: File) -> None:
        raise NotImplementedError

    def _show_data(self) -> None:
        """Bring the Data step up to date, if it is in sight."""
        sample, latest = self._modelling.sample, self._latest
        is_fitted = latest is not None and latest.table is sample and not self._sources.is_unread
        fit = latest.fit if latest and is_fitted else None
        show(self._columns, sample)
        if self.view != DATA.name and current_scene(self._analysis) is not None:
            return
        if sample is not None and (sample, fit) != self._described:
            self._described = sample, fit
            self._items.describe(sample, describe_columns(sample, analysed_values(fit)))
        head = ""
        if latest and fit and not any(self._problems.get(one) for one in ("data", "fit")):
            following = "retention" if "retention" in self._offered() else "loadings"
            onward = _html.button("Continue", {"view": following})
            head = _html.paragraphs([self._study.look_alikes()], "rw-warning")
            head += f'<p class="rw-sentence">{_html.text(conclusion(latest))} {onward}</p>'
        self._sources.head.value = head

    def _data_parts(self) -> list[ipywidgets.Widget]:
        """Return what the Data step shows below the choice of a file."""
        return [self._sources.answers.box, self._sources.filter.box, self._columns]

    def _offered(self) -> dict[str, Tab]:
        raise NotImplementedError

    def _begin(self, given: Fit | Sample | None, data: Any, settings: dict[str, Any]) -> None:
        self._analysis.observe(self._on_fit, "fit")
        with for_program():
            if isinstance(given, Fit):
                self._follow(given, data)
                self._analysis.fit = given
                if settings:
                    self.refit(**settings)
            elif given is not None:
                self._sources.take(given)
                first_choice = functools.partial(_start.first_choice, given)
                self._fitting.start(self._study.start(given, first_choice, settings, {}))
                self._fitting.start(self._refit())
        self._lay_out()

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
        if self._reading is not None:
            self._fitting.finish()
        if (draft := self._modelling.draft) is None:
            raise InputError(
                "There are no data to refit.", "Give rw.explore data, or a fit of data."
            )
        with for_program(), self._working(), quiet():
            was_fitting = self._fitting.cancel()
            undo = self._on_stop if was_fitting and self._latest else self._study.snapshot()
            try:
                self._modelling.show(draft := draft.edited(settings, by_name=True))
                self._sources.give_up_unread()
                fit = draft.fit()
                self._study.n_found = None
                self._use(fit)
            except BaseException:
                undo()
                raise
            else:
                self._report("fit", "")
                self._report("data", "")
            finally:
                self._lay_out()

    def _load(self, read: Reading, is_new: bool, ordered: Sequence[Hashable] = ()) -> None:
        was_new, earlier = self._reading or (False, ())
        self._reading = is_new or was_new, [*earlier, *ordered]
        before = self.view
        self._fitting.cancel()
        if current_scene(self._analysis) is None:
            self.view = DATA.name
        self._report("data", "")
        self._report("fit", "")
        self._lay_out()
        done = functools.partial(
            self._after_reading, before if self._reading[0] else None, self.view
        )
        with self._working():
            self._fitting.start(self._read_and_fit(read, *self._reading), done)

    def _read_and_fit(self, read: Reading, is_new: bool, ordered: Sequence[Hashable]) -> Work:
        sample = yield from read
        first_choice = functools.cache(functools.partial(_start.first_choice, sample))
        if is_new or "columns" not in self._study.kept_choices(sample)[0]:
            yield "Looking for the items"
            first_choice()
        yield functools.partial(self._on_read, is_new)
        choices = ({}, {}) if is_new else self._study.kept_choices(sample, ordered)
        yield from self._study.start(sample, first_choice, *choices)
        yield from self._refit()

    def _on_read(self, is_new: bool) -> None:
        self._reading, self._is_other_data = None, self._is_other_data or is_new
        self._sources.mark_read()

    def _after_reading(self, before: str | None, meanwhile: str, error: Exception | None) -> None:
        """Go to the results if new data were fitted and raise no doubt. Else stay under Data."""
        self._reporter("data")(error)
        self._reading = None
        if self._problems["data"] or self._problems["fit"]:
            self.view = DATA.name
        elif before is not None and self.view == meanwhile and self._latest is not None:
            after = before if before in self._offered() and before != DATA.name else "loadings"
            is_own = not self._sources.example.value
            self.view = DATA.name if is_own and self._study.has_doubts(self._latest.fit) else after
        self._lay_out()

    def _on_wording(self, texts: dict[Hashable, str]) -> None:
        if self._reading is not None and self._reading[0]:  # The texts are for the old data.
            return
        if self._reading is not None:
            self._sources.reword(texts)
            return self._sources.read_again(is_new=False)
        self._sources.give_up_unread()
        draft, n_found = self._modelling.draft, self._study.n_found
        assert draft is not None
        self._modelling.show(replace(draft, sample=self._sources.reword(texts)))
        self._on_change()
        self._study.n_found = n_found

    def _on_change(self) -> None:
        if self._reading is not None:  # The fit after the reading will use the controls' values.
            return
        self._study.n_found = None
        self._sources.give_up_unread()
        draft = self._modelling.draft
        if current_scene(self._analysis) is None or (draft and draft.needs_responses):
            self.view = DATA.name
        self._report("data", "")
        with self._working():
            self._fitting.start(self._refit())

    def _refit(self) -> Work:
        yield "Fitting the model"
        try:
            fit = self._study.fit()
        except Exception as error:
            yield functools.partial(self._report, "fit", describe(error))
        else:
            yield functools.partial(self._use, fit)
            yield functools.partial(self._report, "fit", "")
        yield self._lay_out

    def _use(self, fit: Fit) -> None:
        earlier = self._latest.ever_fitted if self._latest else frozenset()
        if self._is_other_data:
            self._analysis.forget_names()
            earlier, self._is_other_data = frozenset(), False
        self._note(fit, earlier)
        self._analysis.fit = fit

    def _note(self, fit: Fit, earlier: frozenset[Hashable]) -> None:
        """Make `fit` the latest, after fits that had the `earlier` variables."""
        draft = self._modelling.draft
        assert draft is not None
        self._modelling.show(replace(draft, found=fit.specification))
        earlier = earlier.difference(draft.design_columns)
        table, as_read = self._modelling.sample, self._sources.as_read()
        self._latest = Origin(fit, table, self._snapshot(), as_read, earlier)

    def _follow(self, fit: Fit, data: Any = None) -> None:
        self._study.follow(fit, data)
        self._sources.note_file(fit.sample)
        self._sources.take(self._modelling.sample)
        self._latest = Origin(fit, self._modelling.sample, self._snapshot())
        self._is_other_data = False

    def _snapshot(self) -> Callable[[], None]:
        parts = self._sources.snapshot(), self._study.snapshot()

        def restore() -> None:
            for part in parts:
                part()

        return restore

    def _return_to(self, origin: Origin) -> None:
        """Put the controls back as they were for an earlier fit."""
        self._latest, self._is_other_data = origin, False
        origin.restore()
        self._report("data", "")
        self._report("fit", "")

    def _on_stop(self) -> Callable[[], None] | None:
        """Go back to the latest fit. With none, the data stay for another try."""
        reading, self._reading = self._reading, None
        if self._latest is None and reading is not None:
            return self._sources.read_again
        if self._latest is None:
            return self._on_change if self._modelling.draft else None
        self._return_to(self._latest)
        self._lay_out()
        return None

    def _on_fit(self, change: Any) -> None:
        is_back = self._origin is not self._latest
        if self._origin is not None and is_back and change.new is self._origin.fit:
            self._give_up_fitting()
            self._return_to(self._origin)
        self._take_in(change.new)
        self._lay_out()

    def _give_up_fitting(self) -> None:
        self._reading = None
        self._fitting.cancel()

    def _take_in(self, fit: Fit) -> None:
        """Set the controls to a fit that the explorer did not make itself."""
        if self._latest is None or fit is not self._latest.fit:
            self._give_up_fitting()
            self._follow(fit)
            self._report("data", "")
            self._report("fit", "")

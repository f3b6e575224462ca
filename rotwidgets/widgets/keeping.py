"""The part of the explorer that saves the whole study, and takes a saved one up again."""

import contextlib
import functools
import math
from collections.abc import Callable, Hashable, Mapping
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import traitlets

from .. import _checks
from .._errors import InputError
from ..data.provenance import provenance
from ..io import archive
from ..io.request import File
from ..results.fit import Fit
from .controls import basic as controls
from .controls.navigation import DATA
from .controls.study import fit_of
from .runtime import html as _html
from .runtime.background import Work, finish, for_program, is_for_program, runners_of
from .runtime.lean import Box
from .runtime.library import asset
from .runtime.panel import Text, box, mark, show
from .screen import Screen
from .state import start as _start
from .state.analysis import current_scene
from .state.origin import Origin
from .state.saved import SavedStudy, SavedViews
from .views.base import VIEWS, View, hooks_of

_SIMULATION = "monte-carlo"
_DIFFERENT = "The loadings differ{} from those that were saved, perhaps by another release."


class _Replaced(NamedTuple):
    """Unsaved work whose place other data have taken."""

    name: str
    origin: Origin | None
    study: Callable[[], SavedStudy]


class _SaveButton(controls.Download):
    _css = asset("keeping.css")

    def name_after(self, file: str) -> None:
        self._name = PureWindowsPath(file).stem + archive.SUFFIX


class Keeping(Screen):
    """Holds the Save button, and knows whether any work is unsaved."""

    def __init__(self, first: Any, second: Any, level: float, given: object) -> None:
        super().__init__(first, second, level, given)
        #: A study that has been opened, until its model has been fitted.
        self._awaited: SavedStudy | None = None
        #: The stored traits of the views that have not been opened since.
        self._waiting: dict[str, dict[str, Any]] = {}
        #: After a change of wording: the views as they were, and the `_choices` that they are of.
        self._reworded: tuple[SavedViews, tuple[Any, ...], tuple[int, int]] | None = None
        #: The `_work_done` at the last save, and when the data had just been read.
        self._when_saved: tuple[Any, ...] = ()
        self._when_read: tuple[Any, ...] = ()
        self._replaced: _Replaced | None = None

    def _build(self) -> Box:
        body = super()._build()
        self._save = _SaveButton("Save study", "study" + archive.SUFFIX, self._order)
        self._keeping, self._differences = box([self._save], "rw-keeping"), Text()
        self._way_back = Text()
        self._top.children = (*self._top.children, self._keeping)
        for part in (self._data, self._results):
            part.children = (self._way_back, self._differences, *part.children)
        return body

    # Saving

    def _view_traits(self) -> dict[str, dict[str, Any]]:
        changes = {name: hooks_of(view).changes() for name, view in self._views.items()}
        return self._waiting | {name: own for name, own in changes.items() if own}

    def _n_simulated(self) -> int:
        return getattr(getattr(self._views.get(_SIMULATION), "simulation", None), "n_reps", 0)

    def _views_now(self) -> SavedViews:
        scene = current_scene(self._analysis)
        examined = self._host.examined.names(scene) if scene else []
        return SavedViews(self.view, self._view_traits(), examined, self._n_simulated())

    def _choices(self) -> tuple[Any, ...]:
        """Return what differs once the user has changed the model or the rotations."""
        draft = self._modelling.draft
        return draft and draft.wishes, *self._analysis.rotated(None)[:3]

    def _work_done(self) -> tuple[Any, ...]:
        """Return what differs once there is something new to save."""
        return self._modelling.sample, self._choices(), self._view_traits(), self._n_simulated()

    def _study_now(self) -> Callable[[], SavedStudy]:
        """Return the function that gives the study as it is now."""
        scene, latest, sample = current_scene(self._analysis), self._latest, self._modelling.sample
        if sample is None and latest is None:
            raise InputError("There is nothing to save yet.", "Choose the data first.")
        is_own = latest is not None and not self._is_other_data
        is_current = is_own and not any(map(self._problems.get, ("fit", "analysis")))
        is_current = is_current and latest is self._origin
        if (awaited := self._awaited) is not None:
            ever_fitted, rotated, views = awaited[3:]
        else:
            ever_fitted = latest.ever_fitted if latest and is_own else frozenset()
            rotated = self._analysis.rotated(scene if is_current else None)
            views = self._views_now() if is_own else SavedViews(DATA.name, {}, [])
        data = self._sources.saved()
        model = self._study.saved(latest.fit if latest and is_current else None)
        published = latest.fit if latest and sample is None else None
        return lambda: SavedStudy(data(), model, published, ever_fitted, rotated, views)

    def _mark_saved(self, work_done: tuple[Any, ...] | None = None) -> None:
        self._when_saved = work_done or self._work_done()
        self._mark_unsaved()

    def _name_of_data(self) -> str:
        source = provenance(sample).source if (sample := self._modelling.sample) else None
        return PureWindowsPath(source.name).name if source else ""

    def _mark_unsaved(self) -> None:
        work_done = self._work_done()
        self._save.name_after(self._name_of_data() or "study")
        show(self._keeping, self._modelling.sample or self._latest)
        mark(self._keeping, "rw-unsaved", work_done != self._when_saved)
        is_untouched = work_done in (self._when_read, self._when_saved)
        show(self._way_back, self.view == DATA.name or is_untouched)

    def _lay_out(self) -> None:
        super()._lay_out()
        self._show_data()
        self._mark_unsaved()

    def _list_code(self, _: object = None) -> None:
        """This follows every new scene, and every drawing of a view."""
        super()._list_code()
        self._mark_unsaved()

    # Going back to unsaved work

    def _set_aside(self) -> None:
        """Keep any unsaved work, which other data are about to replace."""
        if self._work_done() in (self._when_saved, self._when_read):
            return
        with contextlib.suppress(InputError):  # There may be no study, or none that can be kept.
            self._offer_way_back(_Replaced(self._name_of_data(), self._latest, self._study_now()))

    def _offer_way_back(self, replaced: _Replaced | None) -> None:
        self._replaced, self._way_back.value = replaced, ""
        if replaced is not None:
            words = f"Your work{replaced.name and ' on '}{replaced.name} was not saved."
            back = _html.button("Go back to it", {"back": True})
            self._way_back.value = f'<p class="rw-warning">{_html.text(words)} {back}</p>'

    def _carry_out(self, request: dict[str, Any]) -> None:
        if "back" not in request:
            super()._carry_out(request)
        elif self._replaced is not None:
            self._open_study(File(self._replaced.name or "study", b""), self._replaced)

    def _after_reading(self, before: str | None, meanwhile: str, error: Exception | None) -> None:
        super()._after_reading(before, meanwhile, error)
        if before is not None and error is None:
            self._when_read = self._work_done()
            self._mark_unsaved()

    def _return_to(self, origin: Origin) -> None:
        super()._return_to(origin)
        if self._replaced is not None and self._replaced.origin is origin:
            self._offer_way_back(None)

    # Opening

    def _open_study(self, file: File, replaced: _Replaced | None = None) -> None:
        self._fitting.stop()
        with self._working():
            self._fitting.start(self._opening(file, replaced), self._after_opening)

    def _after_opening(self, error: Exception | None) -> None:
        self._reporter("open")(error)
        self._lay_out()

    def _opening(self, file: File, replaced: _Replaced | None = None) -> Work:
        """All is read before anything is changed, so a bad file leaves the present study alone."""
        yield "Opening the study"
        study = SavedStudy.of(file) if replaced is None else replaced.study()
        fit, problem, changes = study.published, "", list[Callable[[], None]]()
        if study.data is not None and study.model is not None:
            with archive.blaming(file):
                sample, take_data = self._sources.resuming(study.data)
                draft = study.model.draft(sample)
                battery = _start.first_choice(sample)[0] if study.model.has_battery else None
                draft.offers()
            take_model = functools.partial(self._study.take, draft, battery, study.model.n_found)
            changes = [take_data, take_model]
            yield "Fitting the model"
            with archive.blaming(file):
                try:
                    fit = fit_of(draft, battery)
                except InputError as error:  # The study was saved with this problem.
                    problem = str(error)
        if replaced is not None:
            yield functools.partial(self._offer_way_back, None)
        yield functools.partial(self._take_up, study, changes, fit, problem)
        if replaced is None:
            yield self._mark_saved

    def _take_up(
        self, study: SavedStudy, changes: list[Callable[[], None]], fit: Fit | None, problem: str
    ) -> None:
        self._set_aside()
        self._forget_views()
        for change in changes:
            change()
        self._awaited, self._is_other_data = study, True
        for source in list(self._problems):
            self._report(source, "")
        self._report("fit", problem)
        if fit is not None:
            self._use(fit)

    def _forget_views(self) -> None:
        self._reworded, self._waiting, self._differences.value = None, {}, ""
        self.view, self._stage.children = DATA.name, []
        while self._views:
            view = self._views.popitem()[1]
            self._followers.remove(view)
            view.close()
        self._host.examined.clear()

    def _on_read(self, is_new: bool) -> None:
        if is_new:
            self._set_aside()
        super()._on_read(is_new)
        self._report("open", "")
        if is_new:
            self._report("save", "")
            self._awaited, self._waiting, self._differences.value = None, {}, ""

    def _use(self, fit: Fit) -> None:
        study, self._awaited = self._awaited, None
        if study is None:
            self._differences.value = ""
            self._report("open", "")
            if self._is_other_data:
                self._host.examined.clear()
            super()._use(fit)
            return self._keep_optima()
        fit, may_wait = study.rotated.with_intervals(fit), is_for_program()
        with for_program():
            if study.published is None:
                self._note(fit, study.ever_fitted)
            else:
                self._follow(fit)
            self._is_other_data = False
            distance = self._analysis.resume(study.rotated, fit, study.ever_fitted)
            self._waiting = dict(study.views.traits)
            lost = self._restore(study.views, may_wait) if self._origin is self._latest else []
        words = [_DIFFERENT.format(f" by up to {distance:.4f}" if distance < math.inf else "")]
        words = words if distance else []
        words += [f"These stored choices no longer apply: {_checks.listing(lost)}."] if lost else []
        self._differences.value = _html.paragraphs(words, "rw-warning")

    def _restore(self, views: SavedViews, may_wait: bool) -> list[str]:
        """Draw the views that were examined, and return the choices that could not be made."""
        offered = self._offered()
        lost = [name for name in views.traits if name not in VIEWS]
        drawn = [one for one in (*views.examined, views.open) if one in offered and one in VIEWS]
        self._waiting = {
            name: own for name, own in views.traits.items() if name in VIEWS and name not in drawn
        }
        for name in dict.fromkeys(drawn):
            view = super()._view_named(name)
            lost += [f"{name}.{one}" for one in _set_traits(view, views.traits.get(name, {}))]
            if name == _SIMULATION and views.n_simulated:
                _simulate(view, views.n_simulated, may_wait)
            view.active = False
        self.view = views.open if views.open in offered else "loadings"
        self._on_view()
        return lost

    def _view_named(self, name: str) -> View:
        view = super()._view_named(name)
        if name in self._waiting:
            _set_traits(view, self._waiting.pop(name))
        return view

    def _trait_of(self, view: str, name: str, default: Any) -> Any:
        """Return a view's trait, whether or not the view has been opened."""
        return getattr(self._views.get(view), name, self._waiting.get(view, {}).get(name, default))

    # A change of wording makes a new fit, of which all that was examined still holds.

    def _on_wording(self, texts: dict[Hashable, str]) -> None:
        if self._reworded is None or self._reworded[1] != self._choices():
            minima = self._analysis.first_minimum, self._analysis.second_minimum
            self._reworded = self._views_now(), self._choices(), minima
        super()._on_wording(texts)

    def _load(self, *args: Any, **options: Any) -> None:
        self._reworded = None
        super()._load(*args, **options)

    def _keep_optima(self) -> None:
        draft = self._modelling.draft
        if self._reworded is not None and draft and draft.wishes is self._reworded[1][0]:
            self._analysis.first_minimum, self._analysis.second_minimum = self._reworded[2]

    def _catch_up(self) -> None:
        """Draw the examined views for the new wording, which waits until the typing is over."""
        reworded, self._reworded = self._reworded, None
        if reworded is not None:
            with for_program():
                finish(runners_of(self._analysis))
                if reworded[1] == self._choices():
                    self._restore(reworded[0]._replace(open=self.view), False)

    @traitlets.observe("view")
    def _on_view(self, change: object = None) -> None:
        if change is not None:
            self._catch_up()
        super()._on_view()


def _set_traits(view: View, traits: Mapping[str, Any]) -> list[str]:
    """Set a view's own public traits, draw it, and return the names of those that it refuses."""
    own = view.traits().keys() - View.class_trait_names()
    known = [one for one in traits if one in own and not one.startswith("_")]
    # Twice, since setting one may reset another, and a drawing may offer new values.
    for is_active in (False, True):
        view.active = is_active
        for name in known:
            with contextlib.suppress(Exception):  # A view may refuse a value in any way.
                if getattr(view, name) != traits[name]:
                    setattr(view, name, traits[name])
    return [one for one in traits if one not in known or getattr(view, one) != traits[one]]


def _simulate(view: Any, n_reps: int, wait: bool) -> None:
    asked, view.n_reps = view.n_reps, n_reps
    view.run(wait)
    view.n_reps = asked

"""From the data to a first draft of the analysis, with the explanation of the choices made."""

import functools
import numbers
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ...data import Sample, as_sample
from ...data.provenance import frame_of, holds
from ...data.row_values import aligned
from ...data.sampling import DESIGN
from ...data.screening.battery import Battery
from ...data.screening.shapes import refuse_other_layouts
from ...models.base import MODELS
from ...results.fit import Fit, decisions_of
from ..runtime.background import Work
from ..state import start as _start
from ..state.data_step import doubts_of
from ..state.draft import Draft, given_specification, on_complete_rows
from ..state.saved import SavedModel
from .modelling import Modelling

#: Computes `_start.first_choice` of a sample on demand, since it is not always needed.
FirstChoice = Callable[[], tuple[Battery, int | None]]


def fit_of(draft: Draft, battery: Battery | None) -> Fit:
    """Fit a draft, or say why the search that gave `battery` has left it no variables."""
    if battery is not None and not battery.items and not draft.spec.variables:
        refuse_other_layouts(draft.sample.to_frame())
        raise InputError(_start.what_to_choose(battery))
    return draft.fit()


class Study:
    """Sets a `Modelling` up for data or for a fit."""

    def __init__(self, modelling: Modelling) -> None:
        self._modelling = modelling
        #: The items that were found in the data, and the number of factors in those.
        self._battery: Battery | None = None
        self.n_found: int | None = None

    def follow(self, fit: Fit, data: Any = None) -> None:
        """Set the controls to a fit that was passed in, and offer all the columns of `data`."""
        sample, spec = fit.data, given_specification(fit)
        if data is not None and sample is not None:
            whole = as_sample(data, n_obs=fit.n_obs if sample.is_matrix else None)
            if not holds(whole, sample, whole=sample is not fit.sample):
                fact = "The fit was not made from these data."
                raise InputError(fact, "Give the table that it was made from.", option="data")
            spec = spec if holds(whole, sample, whole=True) else on_complete_rows(fit)
            sample = whole
        self._battery = self.n_found = None
        draft = None if sample is None else Draft.of(sample)
        self._modelling.show(
            draft and replace(draft, wishes=spec, spec=spec, found=fit.specification)
        )

    def snapshot(self) -> Callable[[], None]:
        """Return a function that restores the current state."""
        draft, found = self._modelling.draft, (self._battery, self.n_found)

        def restore() -> None:
            self._modelling.show(draft)
            self._battery, self.n_found = found

        return restore

    def kept_choices(
        self, sample: Sample, ordered: Sequence[Hashable] = ()
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the settings and options that still apply after the same data are reread."""
        if (draft := self._modelling.draft) is None:
            return {}, {}
        settings, options = draft.chosen_by_user(sample)
        for name in options.keys() & DESIGN:
            if isinstance(options[name], list | np.ndarray):  # A filter needs the rows' labels.
                options[name] = aligned(name, options[name], frame_of(draft.sample).index, False)
        chosen = [name for name in draft.spec.variables if name in sample.columns]
        if chosen and len(ordered) > 1 and "x" not in settings and set(ordered).isdisjoint(chosen):
            settings["columns"] = [*chosen, *ordered]
        return settings, options

    def start(
        self, sample: Sample, first: FirstChoice, settings: dict[str, Any], options: dict[str, Any]
    ) -> Work:
        """Take new data, choosing what `settings` leave open. `options` hold where they apply."""
        named = settings.keys() & {"columns", "x", "y"}
        settings = {"model": "rda" if named - {"columns"} else "efa"} | settings
        is_chosen = "columns" in settings or named >= {"x", "y"}
        yield "Looking for the items"
        battery, count = (None, None) if is_chosen else first()
        draft = Draft.of(sample)
        if battery is not None:
            draft = draft.suggested(columns=tuple(sample.columns[j] for j in battery.items))
        draft = draft.edited({"model": settings["model"], **options}).edited(settings, by_name=True)
        yield functools.partial(self.take, draft, battery, None)
        if draft.spec.variables and "n_factors" in draft.wishes.automatic:
            n_found = None
            if not count or named or not MODELS[draft.spec.model].has_common_factors:
                yield "Choosing the number of factors"
                count, n_found = _start.suggest_count(draft)
            yield functools.partial(self.take, draft.suggested(n_factors=count), battery, n_found)

    def take(self, draft: Draft, battery: Battery | None, n_found: int | None) -> None:
        """Show a draft, and keep what was found on the way to it."""
        self._battery, self.n_found = battery, n_found
        self._modelling.show(draft)

    def fit(self) -> Fit:
        """Fit the model which the controls now describe."""
        assert self._modelling.draft is not None
        return fit_of(self._modelling.draft, self._battery)

    def saved(self, fit: Fit | None) -> SavedModel | None:
        """Return the model as a study holds it. `fit` is the fit of it, if it has one."""
        if (draft := self._modelling.draft) is None:
            return None
        if fit is not None and fit.specification.outside is not None and not draft.spec.outside:
            raise InputError(
                "The outside variables came as a table of their own, which a study cannot hold.",
                "Make them columns of the data, and name them in outside=.",
            )
        # A generator has moved on since. The seed that it gave repeats the results.
        seed = draft.spec.rng if isinstance(draft.spec.rng, numbers.Integral) else draft.found.rng
        wishes, spec = (replace(one, rng=seed) for one in (draft.wishes, draft.spec))
        return SavedModel(wishes, spec, self._battery is not None, self.n_found)

    def left_out(self) -> list[str]:
        """Return the sentences that name the columns which are not analysed."""
        if (draft := self._modelling.draft) is None:
            return []
        chosen = {*draft.spec.variables, *draft.design_columns}
        return _start.left_out(draft.sample, chosen, self._battery)

    def look_alikes(self) -> str:
        """Return the sentence on columns that may be items, until the user has chosen those."""
        draft = self._modelling.draft
        if draft is None or "columns" not in draft.wishes.automatic:
            return ""
        chosen = {*draft.spec.variables, *draft.design_columns}
        return _start.look_alikes(draft.sample, chosen, self._battery)

    def has_doubts(self, fit: Fit) -> bool:
        """Whether the user should look at the data before they rely on `fit`."""
        return bool(self.look_alikes() or _start.about_words(self._battery) or doubts_of(fit))

    def findings(self, fit: Fit) -> list[str]:
        """Return notes on why `fit` has one factor, on unordered answers, and on recoding."""
        is_as_started = fit.n_factors == 1 and self.n_found in (0, 1)
        decisions = decisions_of(fit)
        parallel = _start.PARALLEL[self.n_found or 0] if is_as_started else ""
        return [parallel, _start.about_words(self._battery), *map(str, decisions)]

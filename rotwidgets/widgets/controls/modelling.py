"""The controls that choose a model and its variables. They show a `Draft`, and edit it."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from ... import _limits
from ...data import Sample
from ...data.row_values import has_file_weights
from ...estimation.specification import Specification
from ...models.base import MODELS
from ...report.text import printable
from ..runtime.panel import box, show
from ..state.draft import EXTENSIONS, Draft, Setting
from . import basic as controls
from .columns import GIVEN, LABELS, NONE, Columns

#: The control of ``standardize="x"``.
_OWN_UNITS = "own_units"
#: A button's key for ``correlated``, with each variable by its position in the sample.
PAIRS = "correlated_by_position"


def column_texts(sample: Sample) -> list[str]:
    """Return each column's name, with any wording, for a list of checkboxes."""
    labels = sample.labels
    return [
        printable(name if labels.get(name, "") in str(name) else f"{name}: {labels[name]}")
        for name in sample.columns
    ]


class Modelling:
    """Calls `changed` when the user has altered the draft."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed, self._is_showing = changed, False
        self.draft: Draft | None = None
        rotated = (name for name, kind in MODELS.items() if not kind.is_confirmatory)
        models = sorted(rotated, key=lambda name: name != Specification.model)
        self.model = controls.Choice(
            "", {name: MODELS[name].label for name in models}, tooltip="The model"
        )
        self.count = controls.count("Factors", 2, 1, _limits.MAX_FACTORS)
        self.variables = controls.Checklist()
        self.responses = controls.Checklist(description="Responses")
        self.covariates = controls.Checklist(description="Covariates, to partial out")
        self.options = {
            "ordinal": controls.check("Ordinal items (polychoric)"),
            "missing": controls.Choice("Missing values"),
            "method": controls.Choice("Extraction"),
            "standardize": controls.check("Standardize", True),
            _OWN_UNITS: controls.check("Responses in their own units"),
            "se": controls.Choice("Standard errors"),
            "n_boot": controls.count("Replicates", 1000, 2, 1_000_000, step=100),
            # Views add these. Unticking clears them, even if they have made the fit fail.
            "correlated": controls.check("Correlated residuals"),
            "outside": controls.check("Outside variables"),
        }
        self.design = {name: controls.Choice(label) for name, label in LABELS.items()}
        self._others = Columns(None)
        lists = {"columns": self.variables, "y": self.responses, "given": self.covariates}
        self.lists = box(lists.values(), "rw-stack")
        #: Each control, by the keyword that it stands for.
        self.controls = {"model": self.model, "n_factors": self.count, **lists}
        self.controls |= self.options | self.design
        for name, control in self.controls.items():
            control.observe(functools.partial(self._on_control, name), "value")
            show(control, False)

    @property
    def sample(self) -> Sample | None:
        """The sample that the controls apply to."""
        return None if self.draft is None else self.draft.sample

    def show(self, draft: Draft | None) -> None:
        """Set the controls to a draft. With None, there are no controls."""
        self.draft, self._is_showing = draft, True
        try:
            if draft is None:
                for control in self.controls.values():
                    show(control, False)
            else:
                self._show_model(draft)
                self._show_options(draft)
        finally:
            self._is_showing = False

    def edit(self, settings: Mapping[str, Any]) -> None:
        """Change some keywords of the model's function, as the user would with the controls."""
        assert self.draft is not None
        changes, names = dict(settings), self.draft.sample.columns
        if PAIRS in changes:
            changes["correlated"] = [(names[i], names[j]) for i, j in changes.pop(PAIRS)]
        self.show(self.draft.edited(changes))
        self._changed()

    def _show_model(self, draft: Draft) -> None:
        spec, kind, sample = draft.spec, MODELS[draft.spec.model], draft.sample
        texts = self.variables.options
        if sample is not self._others.sample:
            self._others, texts = Columns(sample), column_texts(sample)
        places = {name: j for j, name in enumerate(sample.columns)}
        self.variables.offer(texts, [places[name] for name in spec.columns])
        for checklist, names in ((self.responses, spec.responses), (self.covariates, spec.given)):
            checklist.offer(texts, [places[name] for name in names or ()])
            show(checklist, kind.has_two_sets)
        self.model.value, self.count.value = spec.model, spec.n_factors
        self.count.description = f"{kind.noun.capitalize()}s"
        self.variables.description = "Predictors" if kind.has_two_sets else "Variables"
        for control in (self.model, self.count, self.variables):
            show(control, True)

    def _show_options(self, draft: Draft) -> None:
        offers, spec = draft.offers(), draft.spec
        offers |= {name: Setting(True) for name in EXTENSIONS if getattr(spec, name)}
        if MODELS[spec.model].has_two_sets and "standardize" in offers and spec.standardize:
            offers[_OWN_UNITS] = Setting(spec.standardize == "x")
        for name, control in self.options.items():
            if name in offers and offers[name].choices:
                control.offer(offers[name].choices, offers[name].value)
            elif name in offers:
                control.value = offers[name].value
            show(control, name in offers)
        for name, control in self.design.items():
            chosen = self._others.choice_of(getattr(draft.wishes, name))
            control.offer(self._others.offer(name, draft.spec.variables, chosen), chosen)

    def _on_control(self, name: str, change: Any) -> None:
        if self._is_showing or self.draft is None:
            return
        sample, value = self.draft.sample, change.new
        if name in ("columns", "y", "given"):
            value = [sample.columns[j] for j in value]
        elif name == _OWN_UNITS:
            name, value = "standardize", "x" if value else True
        elif name in EXTENSIONS:
            value = None
        elif name in self.design and value == GIVEN:
            return
        elif name in self.design:
            is_unweighted = value == NONE and name == "case_weights" and has_file_weights(sample)
            value = False if is_unweighted else self._others.name_of(value)
        self.edit({name: value})

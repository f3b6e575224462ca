"""Editing a specification: which options apply to it, and what a change does to the others."""

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks, _limits
from ..._errors import InputError
from ..._typing import Labels
from ...data import Sample, as_sample
from ...data.intake import places_of
from ...data.row_values import file_weights, has_file_weights
from ...data.sample import incomplete_columns
from ...data.sampling import DESIGN, Sampled
from ...estimation.pipeline import fit_data
from ...estimation.se_methods import SE_METHODS, Conditions, robust_method, valid_methods
from ...estimation.specification import (
    COMMON_OPTIONS,
    Specification,
    as_given,
    changed,
    options_of,
    require_exploratory,
    wants_ordinal,
    without_variables,
)
from ...estimation.two_sets import with_terms
from ...models.base import MODELS
from ...models.factor.correlated import checked_pairs
from ...models.factor.estimators import ESTIMATORS, estimators_for
from ...moments.methods import MISSING
from ...results.fit import Fit, outside_columns

#: The options that have a control, and that are dropped where they do not apply.
CONTROLLED = ("ordinal", "missing", "method", "standardize", "se", "n_boot")
#: The options that name variables. They wait while the model or the ticked items rule them out.
EXTENSIONS = ("correlated", "outside")
_LISTS, _PLAIN = ("columns", "x", "y", "given", "outside"), Specification()


class Setting(NamedTuple):
    """The value that a control shows, and the labels of those that it can take if they are few."""

    value: Any
    choices: Mapping[str, str] | None = None


def given_specification(fit: Fit) -> Specification:
    """Return the specification of a fit, without the choices that were made from the data."""
    spec = replace(as_given(fit.specification), outside=outside_columns(fit) or None)
    if spec.case_weights is None and fit.sample is not None and has_file_weights(fit.sample):
        return replace(spec, case_weights=False)
    return spec


def on_complete_rows(fit: Fit) -> Specification:
    """Return the specification that reproduces `fit` when its table also has incomplete rows."""
    return replace(given_specification(fit), ordinal=fit.specification.ordinal, missing="listwise")


@dataclass(frozen=True, eq=False)
class Draft:
    """A sample, and the analysis that is being set up for it.

    Attributes
    ----------
    wishes
        All that the user has chosen, which comes back whenever it applies again. Its `automatic`
        has what the explorer chose for them.
    spec
        What is to be fitted: the wishes that apply, and any that were just asked for by name.
    found
        The latest fit's specification. The controls show it where the user has chosen nothing.
    incomplete
        The columns that have missing values.
    """

    sample: Sample
    wishes: Specification
    spec: Specification
    found: Specification
    incomplete: frozenset[Hashable]

    @classmethod
    def of(cls, sample: Sample) -> "Draft":
        """Start with all the columns, and with any weight that the file has switched on."""
        automatic = frozenset({"columns", "n_factors", "case_weights"})
        spec = Specification(n_factors=2, columns=sample.columns, automatic=automatic)
        with contextlib.suppress(InputError):  # The fit will ask what integer weights mean.
            if (weights := file_weights(sample)) is not None:
                is_column = weights.name in sample.columns
                spec = replace(spec, case_weights=weights.name if is_column else weights)
        return cls(sample, spec, spec, _PLAIN, incomplete_columns(sample)).edited({})

    @property
    def design_columns(self) -> list[Hashable]:
        """The columns that hold the weights, the clusters and the strata."""
        given = (getattr(self.wishes, name) for name in DESIGN)
        named = (one for one in given if isinstance(one, Hashable) and not isinstance(one, bool))
        return [one for one in named if one in self.sample.columns]

    @property
    def needs_responses(self) -> bool:
        """Whether the model has two sets, and the user has yet to choose the second."""
        return MODELS[self.spec.model].has_two_sets and not self.spec.responses

    @property
    def most_variates(self) -> int:
        """How many variates the ticked sets allow. A nominal predictor counts by its contrasts."""
        return self._most_variates(self._with_options())

    def _most_variates(self, spec: Specification) -> int:
        width, y = len(spec.columns), spec.responses
        with contextlib.suppress(InputError):  # The fit will say what is wrong.
            sampled = Sampled(as_sample(self.sample, columns=spec.variables))
            if width and (terms := with_terms(spec, sampled).terms):
                width = len(terms.columns(terms.predictors))
        return min(width or len(y), len(y) or width)

    def edited(self, settings: Mapping[str, Any], by_name: bool = False) -> "Draft":
        """Return the draft with some keywords of the model's function changed.

        Those that a program gives `by_name` are fitted even if they do not apply, to get the error.
        """
        settings = {
            name: self._names(value) if name in _LISTS else _as_stored(name, value)
            for name, value in settings.items()
        }
        if "correlated" in settings:
            settings["correlated"] = checked_pairs(settings["correlated"], self.sample.columns)
        require_exploratory(
            changed(Specification(), model=settings.get("model", self.wishes.model))
        )
        draft = replace(self, wishes=changed(self.wishes, **settings))
        draft = replace(draft, wishes=draft.with_sets(settings, by_name))
        spec = draft.applicable()
        counts = {"n_factors", MODELS[spec.model].count_name()}
        named = settings.keys() & (counts.union(CONTROLLED, ["correlated"]) if by_name else counts)
        return replace(draft, spec=changed(spec, **{name: settings[name] for name in named}))

    def suggested(self, **settings: Any) -> "Draft":
        """Return the draft with settings that the explorer has chosen, and the user has not."""
        wishes = changed(self.wishes, **settings)
        wishes = replace(wishes, automatic=wishes.automatic.union(settings))
        return replace(self, wishes=wishes, spec=changed(self.spec, **settings))

    def _names(self, given: Any) -> Labels:
        is_empty = given is None or (isinstance(given, list | tuple) and not given)
        return (
            () if is_empty else tuple(self.sample.columns[j] for j in places_of(self.sample, given))
        )

    def with_sets(self, settings: Mapping[str, Any], is_guessing: bool) -> Specification:
        """Assign each variable to one set. A guess makes the last third of them the responses."""
        spec, design = self.wishes, self.design_columns
        first, second = (
            [name for name in one if name not in design] for one in (spec.columns, spec.responses)
        )
        if not MODELS[spec.model].has_two_sets:
            if second:
                first, second = [name for name in self.sample.columns if name in first + second], []
        elif not second and is_guessing and "y" not in settings:
            cut = len(first) - max(1, len(first) // 3)
            first, second = first[:cut], first[cut:]
        elif "y" not in settings:
            second = [name for name in second if name not in first]
        elif "x" not in settings:
            first = [name for name in first if name not in second]
        # A covariate or an outside variable that is ticked for analysis stops being one.
        aside: dict[str, Any] = {}
        for option in ("given", "outside"):
            ticked = first + second if option not in settings else []
            own = tuple(name for name in getattr(spec, option) or () if name not in ticked)
            first, second = ([name for name in one if name not in own] for one in (first, second))
            aside[option] = own or None
        return replace(spec, columns=tuple(first), responses=tuple(second), **aside)

    def offers(self) -> dict[str, Setting]:
        """Return the options that apply, each with the user's choice if that is possible.

        The user's choices override those made from the data, so only they limit the offer.
        """
        wishes, kind, has_rows = self.wishes, MODELS[self.wishes.model], not self.sample.is_matrix
        is_asked = has_rows and bool(wishes.ordinal)
        is_open = has_rows and wishes.ordinal is None and self.found.model == wishes.model
        is_ordinal = is_asked or (is_open and bool(self.found.ordinal))

        def choice(option: str, known: Mapping[str, Any], valid: list[str]) -> Setting:
            wish = shown_value(option, getattr(wishes, option), has_rows)
            value = next(one for one in (wish, getattr(self.found, option), *valid) if one in valid)
            return Setting(value, {name: known[name].label for name in valid})

        offers = {"ordinal": Setting(is_ordinal)} if has_rows else {}
        offers |= {} if is_asked else {"standardize": Setting(bool(wishes.standardize))}
        missing = [name for name, one in MISSING.items() if one.takes_ordinal or not is_asked]
        if has_missing := not self.incomplete.isdisjoint(wishes.variables):
            offers["missing"] = choice("missing", MISSING, missing)
        spec = replace(
            wishes, correlated=None, missing=wishes.missing if wishes.missing in missing else None
        )
        if "method" in kind.options:
            methods = estimators_for(is_ordinal) + estimators_for(is_asked)
            offers["method"] = choice("method", ESTIMATORS, methods)
            spec = replace(spec, method=offers["method"].value)
        spec = replace(spec, ordinal=is_asked or wants_ordinal(spec))
        valid = robust_method(has_rows), *valid_methods(Conditions.of(spec, has_rows, has_missing))
        offers["se"] = choice("se", SE_METHODS, [one.name for one in valid])
        if SE_METHODS[offers["se"].value].resamples:
            offers["n_boot"] = Setting(wishes.n_boot)
        return offers

    def applicable(self) -> Specification:
        """Return the wishes, without those that the model or the data rule out."""
        spec = self._with_options()
        if not MODELS[spec.model].has_two_sets:
            return spec
        count = spec.n_factors
        return replace(spec, n_factors=min(count, self._most_variates(spec) or count))

    def _with_options(self) -> Specification:
        wishes, offers = self.wishes, self.offers()
        kind = MODELS[wishes.model]
        dropped: dict[str, Any] = dict.fromkeys({"given", *EXTENSIONS}.difference(kind.options))
        for name in CONTROLLED:
            wish = shown_value(name, getattr(wishes, name), not self.sample.is_matrix)
            if name not in offers or (offers[name].choices and offers[name].value != wish):
                dropped[name] = getattr(_PLAIN, name)
        if wishes.standardize == "x" and not kind.has_two_sets:
            dropped["standardize"] = True
        spec = replace(wishes, automatic=frozenset(), **dropped)
        return without_variables(spec, set(self.sample.columns).difference(spec.variables))

    def chosen_by_user(self, sample: Sample) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return what the user chose that `sample` allows: model and variables, and options."""
        wishes = self.wishes
        if not set(wishes.variables) <= set(sample.columns):
            return {}, {}
        settings: dict[str, Any] = {"model": wishes.model}
        if MODELS[wishes.model].has_two_sets:
            settings |= {"x": wishes.columns, "y": wishes.responses}
        elif wishes.columns and "columns" not in wishes.automatic:
            settings["columns"] = wishes.columns
        if "n_factors" not in wishes.automatic:
            settings["n_factors"] = self.spec.n_factors
        lost = set(self.design_columns).difference(sample.columns)
        outside = tuple(name for name in wishes.outside or () if name in sample.columns)
        wishes = replace(wishes, outside=outside or None, correlated=self.spec.correlated)
        options = {
            name: value
            for name, value in wishes.arguments.items()
            if name in options_of(wishes.model)
            and not (isinstance(value, Hashable) and value in lost)
        }
        return settings, options

    def fit(self) -> Fit:
        """Fit `spec`."""
        if self.needs_responses:
            raise InputError(
                f"{MODELS[self.spec.model].label} relates two sets of variables.",
                "Tick the responses under Data. The others stay as predictors.",
            )
        if len(self.spec.variables) < 2:
            raise InputError("Tick at least two variables under Data.")
        try:
            return Fit(fit_data(self.spec, self.sample))
        except InputError as error:
            if error.option != "outside":
                raise
            cure = "Untick it, or untick “Outside variables” under Settings."
            raise InputError(error.fact, cure, option=error.option) from None


def shown_value(option: str, value: Any, has_rows: bool) -> Any:
    """Convert an option's value to that of its control."""
    return robust_method(has_rows).name if option == "se" and value == "robust" else value


def _as_stored(option: str, value: Any) -> Any:
    """Check a count, take None for the default, and make a list immutable."""
    if option.startswith("n_") and option not in COMMON_OPTIONS and option != "n_obs":
        return _checks.whole("n_factors", value, 1, _limits.MAX_FACTORS)
    if value is None:
        return getattr(_PLAIN, option, None)
    if option == "ordinal" and not isinstance(value, bool | np.bool_):
        return tuple(_checks.column_list(option, value))
    return value

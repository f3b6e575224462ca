"""The steps that all fitting functions share: check the options, take the cases, fit."""

import contextlib
import functools
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .. import _checks, _limits
from .._blas import one_thread
from .._cures import SIMULATION, Change, MessageText, parts_of, propose
from .._errors import (
    InferenceWarning,
    InputError,
    Message,
    RotwidgetsWarning,
    announce,
    with_context,
)
from .._progress import quietly
from .._typing import Labels
from ..data import Sample
from ..data.outside import Outside, set_aside
from ..data.sampling import DESIGN, Sampled, as_sampled
from ..models.base import MODELS, Model
from ..models.definiteness import is_indefinite, is_singular
from ..models.factor.pattern import checked_scales, items_in
from ..moments.base import Moments
from ..moments.em_influence import choose_solver
from .defaults import with_defaults, with_everyone
from .fitted import Fitted
from .matrix_checks import complete_part, distinct_rows, matrix_warnings
from .rows import Rows, analysed_rows
from .se_methods import SE_METHODS, Conditions
from .specification import Specification, allows_constant_responses, model_of
from .two_sets import has_impossible_levels, size_warnings, with_terms, with_two_sets

#: The most numbers cached so that several fits of one sample compute its influences only once.
_MOST_KEPT = 2**25


class Analysed(NamedTuple):
    """A sample's matrix, and the specification once all that depends on it has been chosen."""

    spec: Specification
    rows: Rows
    moments: Moments
    sampled: Sampled

    @classmethod
    def of(cls, spec: Specification, rows: Rows, sampled: Sampled) -> "Analysed":
        if "missing" in spec.automatic and spec.missing == "two-stage" and rows.has_missing:
            spec, moments = with_everyone(spec, rows)
            if sampled.terms and has_impossible_levels(moments, spec.variables, sampled.terms):
                with contextlib.suppress(InputError):
                    spec, moments = _by_pair(spec, rows)
        else:
            moments = rows.moments(spec)
        options = model_of(spec).for_indefinite_matrix
        is_open = moments.missing == "pairwise" and spec.automatic.issuperset(options)
        if is_open and is_indefinite(moments.matrix):
            spec = replace(spec, **options)
        if model_of(spec).needs_standard_units and not spec.standardize:
            cure = propose("Leave out standardize=False", "Standardize", standardize=True) + "."
            raise InputError("Least squares fits a confirmatory model to correlations only.", cure)
        _require_valid_errors(spec, rows)
        return cls(spec, rows, moments, sampled)

    def for_many_fits(self) -> "Analysed":
        """A copy that caches the cases' influences, if they are slow to compute."""
        moments = self.moments
        if moments.missing != "two-stage" or moments.n_obs * moments.matrix.size > _MOST_KEPT:
            return self
        return self._replace(moments=replace(moments, influence=functools.cache(moments.changes)))

    def factors(self, count: int) -> Fitted:
        """Fit `count` factors, for estimates and fit statistics only (no standard errors)."""
        spec = replace(self.spec, n_factors=count)
        model_of(spec).check_sizes(self.rows.n_obs, len(spec.variables))
        return Fitted(spec, self.rows.cases, self.moments, sampled=self.sampled, with_se=False)


def _by_pair(spec: Specification, rows: Rows) -> tuple[Specification, Moments]:
    """The pairwise matrix. It is refused if the model cannot be fitted to it."""
    spec = replace(spec, missing="pairwise")
    moments = rows.moments(spec)
    _check_matrix(model_of(spec), moments, spec.variables)
    return spec, moments


def checked_count(name: str, value: object) -> int:
    count, most = _checks.whole(name, value), _limits.MAX_FACTORS
    _limits.check_size("factors", count, most, f"Use at most {most}.")
    return count


def with_variables(spec: Specification) -> Specification:
    """The specification with its number of factors, and the variables that it names, checked."""
    kind = MODELS[spec.model]
    if kind.is_confirmatory:
        scales = checked_scales(spec.scales)
        named = (
            ()
            if isinstance(spec.outside, pd.DataFrame | Sample) or spec.outside is None
            else spec.outside
        )
        if both := [
            one for one in _checks.column_list("outside", named) if one in items_in(scales)
        ]:
            fact = f"{_checks.listing(both)} cannot be both an item and an outside variable."
            raise InputError(fact, "Leave it out of one.", option="outside")
        columns = items_in(scales) if spec.columns is None else spec.columns
        spec = replace(spec, scales=scales, n_factors=len(scales), columns=columns)
    return with_two_sets(replace(spec, n_factors=checked_count(kind.count_name(), spec.n_factors)))


def without_outside(
    spec: Specification, data: Any, n_obs: int | None, *kept: Any
) -> tuple[Any, Any, Outside | None]:
    """The data and the columns to analyse, and the outside variables. `kept` columns stay."""
    columns = list(spec.variables) if spec.responses else spec.columns
    outside = spec.outside if "outside" in MODELS[spec.model].options else None
    return set_aside(data, n_obs, columns, outside, [*kept, *(getattr(spec, n) for n in DESIGN)])


def with_sample(spec: Specification, sampled: Sampled) -> Specification:
    """The specification with the variables and the design that a sample turned out to have."""
    names, given = sampled.sample.columns, sampled.sampling and sampled.sampling.given
    design: dict[str, Any] = given.values | given.named if given else {}
    design = {name: one for name, one in design.items() if name in DESIGN}
    design["outside"] = sampled.outside.given if sampled.outside else None
    if (terms := sampled.terms) is None:
        return replace(spec, columns=names, **design)
    return replace(
        spec,
        columns=terms.columns(terms.predictors),
        given=terms.columns(terms.covariates) or None,
        responses=names[len(terms.inputs) :],
        terms=(terms.predictors, terms.covariates),
        **design,
    )


def coded(spec: Specification, sampled: Sampled) -> Sampled:
    """`with_terms`, whose errors have cures that suit this specification."""
    try:
        return with_terms(spec, sampled)
    except InputError as error:
        raise with_working_cure(error, spec) from None


def take_sample(spec: Specification, data: Any, n_obs: int | None) -> tuple[Specification, Sampled]:
    """Select the sample from the data, and fill in the specification's defaults for it."""
    spec = with_variables(spec)
    if isinstance(data, Sampled):
        outside, columns = data.outside, list(spec.variables) if spec.responses else spec.columns
    else:
        data, columns, outside = without_outside(spec, data, n_obs)
    sampled = as_sampled(data, n_obs, columns, **{name: getattr(spec, name) for name in DESIGN})
    sampled = coded(spec, sampled._replace(outside=outside))
    return with_defaults(with_sample(spec, sampled), sampled), sampled


def _require_valid_errors(spec: Specification, rows: Rows) -> None:
    se = SE_METHODS[str(spec.se)]
    if not se.is_valid(given := Conditions.of(spec, rows.cases is not None, rows.has_missing)):
        raise se.obstacle(given)


def _check_matrix(model: Model, moments: Moments, names: Labels) -> None:
    """Refuse a matrix that the model cannot use, naming the cause in the rows if there is one."""
    try:
        model.check(moments.matrix, names)
    except InputError:
        n_distinct = distinct_rows(moments)
        try:
            model.check_sizes(n_distinct, len(names))
        except InputError as error:
            cause = f"The {moments.n_obs:,} rows repeat {n_distinct} distinct cases."
            raise with_context(error, before=cause) from None
        _check_complete_rows(model, moments, names)
        raise


def _check_complete_rows(model: Model, moments: Moments, names: Labels) -> None:
    if (part := complete_part(moments)) is not None:
        try:
            model.check(part.matrix, names)
        except InputError as error:
            raise error from None


def _warnings(spec: Specification, moments: Moments) -> tuple[RotwidgetsWarning, ...]:
    names, variables = spec.variables, spec.columns
    few = distinct_rows(moments) <= len(names)
    # Redundancy analysis allows any number of responses, and abundances are often collinear.
    if spec.responses and (few or allows_constant_responses(spec)):
        x = slice(len(variables))
        return matrix_warnings(Moments(moments.matrix[x, x], moments.n_obs), variables)
    notes: tuple[RotwidgetsWarning, ...] = matrix_warnings(moments, names)
    if few and SE_METHODS[str(spec.se)].description and spec.n_factors < moments.n_obs - 1:
        fact = (
            "With no more cases than variables the standard errors are rough, since they are "
            "large-sample results, and may be too small."
        )
        notes += (InferenceWarning(fact, "Check them with " + SIMULATION + "."),)
    return notes


def with_working_cure(message: Message, spec: Specification, is_singular: bool = False) -> Message:
    """The message, with its cure extended by any other changes that this specification needs."""

    def completed(part: str | Change) -> str | Change:
        if isinstance(part, str):
            return part
        if spec.responses and part.settings.keys() & {"leave_out", "columns"}:
            return part._replace(
                code=" with x= and y=" if "leave_out" in part.settings else "x= and y="
            )
        if part.settings.get("missing") not in ("pairwise", "two-stage"):
            return part
        # Two-stage estimates do not exist for a singular matrix.
        settings = {"missing": "pairwise" if is_singular else part.settings["missing"]}
        if settings["missing"] == "pairwise":
            settings |= model_of(spec).for_indefinite_matrix
        if SE_METHODS[str(spec.se)].needs_normal_data:
            settings["se"] = "robust"
        return Change(settings)

    cure = MessageText.of(*map(completed, parts_of(message.cure)))
    return type(message)(message.fact, cure, option=message.option)


@one_thread
def analyse(spec: Specification, sampled: Sampled) -> Analysed:
    """Compute and check the matrix for a model. Warnings are collected but not issued."""
    model, names = model_of(spec), spec.variables
    try:
        rows = analysed_rows(sampled, spec, model.least_rows(len(names)))
        model.check_sizes(rows.n_obs, len(names))
        _require_valid_errors(spec, rows)
        is_asked = spec.missing == "two-stage" and "missing" not in spec.automatic
        if rows.cases and rows.has_missing and is_asked:
            if not model.has_two_sets:
                rows.check_two_stage(spec)
            if SE_METHODS[str(spec.se)].has_pseudo_values:
                choose_solver(rows.cases.values, model.n_estimates(len(names)))
        chosen, rows, moments, _ = Analysed.of(spec, rows, sampled)
        _check_matrix(model_of(chosen), moments, names)
        if spec.automatic >= {"method", "ordinal"}:
            # ML refuses a total score among the items, so the default method must do so too.
            _check_complete_rows(model_of(replace(spec, method="ml")), moments, names)
    except InputError as error:
        raise with_working_cure(error, spec) from None
    cure = functools.partial(with_working_cure, spec=spec, is_singular=is_singular(moments.matrix))
    moments = replace(moments, notes=tuple(map(cure, moments.notes + _warnings(chosen, moments))))
    notes = rows.notes
    if sampled.terms:
        notes += size_warnings(chosen, rows.n_obs)
        notes += tuple(sampled.terms.warnings(rows.cases.positions)) if rows.cases else ()
    return Analysed(chosen, rows._replace(notes=tuple(map(cure, notes))), moments, sampled)


@one_thread
def fit_sample(spec: Specification, sampled: Sampled, model: Model | None = None) -> Fitted:
    """Fit a specification that has its defaults, and issue the warnings."""
    with quietly(spec.progress is False):
        spec, rows, moments, _ = analyse(spec, sampled)
        try:
            fitted = Fitted(
                spec, rows.cases, moments, model=model, sampled=sampled, data_notes=rows.notes
            )
        except InputError as error:
            raise with_working_cure(error, spec, is_singular(moments.matrix)) from None
    announce(fitted.notes)
    return fitted


def fit_data(spec: Specification, data: Any, n_obs: int | None = None) -> Fitted:
    """Fit a specification as it was given, to data in any form."""
    return fit_sample(*take_sample(spec, data, n_obs))

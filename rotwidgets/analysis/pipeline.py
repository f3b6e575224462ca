"""The steps that all fitting functions share: check the options, take the cases, fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._errors import InferenceWarning, InputError, RotwidgetsWarning, announce, restated
from .._progress import quietly
from .._runtime import one_thread
from .._typing import Labels
from ..data.sampling import Sampled
from ..models.base import Model
from ..models.definiteness import is_singular
from ..moments.base import Moments
from ..moments.em_influence import choose_solver
from .advice import Advice
from .doubts import complete_part, distinct_rows, matrix_doubts
from .fitted import Fitted
from .intake import prepare
from .options import Options


def _check_matrix(model: Model, moments: Moments, names: Labels) -> None:
    """Refuse a matrix that the model cannot use, by a cause in the rows if there is one."""
    try:
        model.check(moments.matrix, names)
    except InputError:
        n_distinct = distinct_rows(moments)
        try:
            model.check_sizes(n_distinct, len(names))
        except InputError as error:
            cause = f"The {moments.n_obs:,} rows repeat {n_distinct} distinct cases."
            raise restated(error, before=cause) from None
        if (part := complete_part(moments)) is not None:
            try:
                model.check(part.matrix, names)
            except InputError as error:
                raise error from None
        raise


def _doubts(options: Options, moments: Moments) -> tuple[RotwidgetsWarning, ...]:
    model, names = options.model, options.names
    few, (variables, responses) = distinct_rows(moments) <= len(names), model.split(names)
    if few and responses:  # Redundancy analysis allows any number of responses.
        x = slice(len(variables))
        return matrix_doubts(Moments(moments.matrix[x, x], moments.n_obs), variables)
    notes: tuple[RotwidgetsWarning, ...] = matrix_doubts(moments, names)
    if few and options.se.description and model.n_factors < moments.n_obs - 1:
        fact = (
            "With no more cases than variables the standard errors are rough, since they are "
            "large-sample results, and may be too small."
        )
        notes += (InferenceWarning(fact, "Check them with rw.simulate."),)
    return notes


@one_thread
def fit_model(
    function: str, model: Model, own: Mapping[str, Any], sampled: Sampled, **arguments: Any
) -> Fitted:
    """Fit `model`, and issue its warnings. The arguments are those of `Options.checked`."""
    options = Options.checked(function, model, own, sampled, **arguments)
    with quietly(options.resampling.progress is False):
        fitted = _fit(options, sampled)
    announce(fitted.notes)
    return fitted


def _fit(options: Options, sampled: Sampled) -> Fitted:
    model = options.model
    names, has_two_sets = options.names, bool(model.split(options.names)[1])
    insists = options.is_se_chosen and options.se.needs_normal_data
    advice = Advice(has_two_sets, model.is_likelihood, insists)
    try:
        data = prepare(
            sampled, options.missing, options.recipe.ordinal, model.least_rows(len(names))
        )
        model.check_sizes(data.n_obs, len(names))
        options = options.for_data(data.recipe)
        if not has_two_sets:
            data.check_two_stage()
        if data.cases and options.se.has_pseudo_values and data.recipe.missing == "two-stage":
            choose_solver(data.cases.values, model.n_estimates(len(names)))
        moments = data.moments()
        _check_matrix(model, moments, names)
        advice = replace(advice, singular=is_singular(moments.matrix))
        notes = moments.notes + _doubts(options, moments)
        moments = replace(moments, notes=tuple(map(advice.fitted, notes)))
        notes = tuple(map(advice.fitted, data.notes))
        return Fitted(options, data.cases, moments, sample=sampled.sample, data_notes=notes)
    except InputError as error:
        raise advice.fitted(error) from None

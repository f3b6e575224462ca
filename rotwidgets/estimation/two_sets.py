"""The variables of a model of two sets: checked, and with the nominal ones coded."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from .. import _checks
from .._cures import sentences
from .._errors import InferenceWarning, InputError
from .._inside import inside
from .._typing import Labels
from ..data import Sample, as_sample
from ..data.nominal import Nominal, nominal_among
from ..data.sampling import Sampled
from ..data.terms import Terms, terms_of
from ..models.base import MODELS
from ..moments.base import Moments
from .se_methods import SE_METHODS, se_method
from .specification import Specification, allows_constant_responses, as_named

#: The most that an indicator's estimated variance may be, in units of what its mean implies.
_MOST_EXCESS = 1.1


def with_two_sets(spec: Specification) -> Specification:
    """The specification with its predictors, responses and covariates checked, if it has any."""
    spec = as_named(spec)
    if not MODELS[spec.model].has_two_sets:
        return replace(spec, responses=(), given=None)
    x, y = _checks.column_list("x", spec.columns), _checks.column_list("y", spec.responses)
    given = [] if spec.given is None else _checks.column_list("given", spec.given)
    if not x or not y:
        raise InputError("x and y must each name at least one column: predictors, and responses.")
    if shared := [name for name in x if name in y]:
        fact = f"x and y overlap in {_checks.listing(shared)}."
        raise InputError(fact, "Put each variable in one set only.", option="y")
    if shared := [name for name in given if name in x + y]:
        fact = f"{_checks.listing(shared)} cannot be a covariate and also be in x or y."
        raise InputError(fact, "Put each variable in one set only.", option="given")
    return replace(spec, columns=tuple(x), responses=tuple(y), given=tuple(given) or None)


def _with_design_covariates(spec: Specification, sampled: Sampled) -> Sample:
    """The sample with any covariates that were set aside as its clusters or strata."""
    sample, given = sampled.sample, sampled.sampling.given if sampled.sampling else None
    if len(sample.columns) == len(spec.variables):
        return sample
    taken = [name for name in spec.variables if name not in sample.columns]
    allowed = [given.named.get(option) for option in ("cluster", "strata")] if given else []
    if faulty := [name for name in taken if not (name in allowed and name in (spec.given or ()))]:
        fact = f"{_checks.listing(faulty)} cannot both describe the design and be analysed."
        raise InputError(fact, "Leave it out of x and y.", option="x")
    assert given is not None
    own, whole = inside(sample).table, inside(as_sample(given.source, columns=spec.variables))
    table = replace(whole.table, decisions=own.decisions, is_unweighted=own.is_unweighted)
    return Sample(replace(whole, table=table))


def _ordinal_items(spec: Specification, sample: Sample) -> list[Hashable]:
    """The columns that `ordinal` lists, or if it is True, those whose values have an order."""
    if spec.ordinal is not None and not isinstance(spec.ordinal, bool | np.bool_):
        return _checks.column_list("ordinal", spec.ordinal)
    kinds = zip(sample.columns, inside(sample).frame.dtypes, strict=True) if spec.ordinal else ()
    return [name for name, kind in kinds if getattr(kind, "ordered", kind.kind in "iuf")]


def with_terms(spec: Specification, sampled: Sampled) -> Sampled:
    """The sample with indicators in place of its nominal predictors and covariates."""
    if not spec.responses:
        return sampled
    sample, sampling = _with_design_covariates(spec, sampled), sampled.sampling
    inputs = sample.columns[: -len(spec.responses)]
    predictors, covariates = inputs[: len(spec.columns)], inputs[len(spec.columns) :]
    if sample.is_matrix:
        return sampled._replace(terms=Terms(sample, predictors, covariates, {}))
    responses, items = sample.columns[len(inputs) :], _ordinal_items(spec, sample)
    found = nominal_among(sample, [name for name in inputs if name not in items], responses)
    found += [name for name in inputs if name not in sampled.sample.columns]
    nominal = {name: Nominal.of(sample, name) for name in inputs if name in found}
    is_listwise = str(spec.missing).lower() == "listwise" or (
        spec.missing is None and se_method(spec.se, True).needs_normal_data
    )
    weights = None if sampling is None else sampling.weights
    is_used = np.ones(sample.n_obs, bool) if weights is None else weights > 0
    terms = Terms(sample, predictors, covariates, nominal)
    try:
        terms, coded = terms_of(terms, is_used, is_listwise, allows_constant_responses(spec))
    except InputError as error:
        raise _about_text(error, terms, responses) from None
    return sampled._replace(sample=coded, terms=terms)


def _about_text(error: InputError, terms: Terms, responses: Labels) -> InputError:
    """An error about words that are no scale, with what to do if they are nominal."""
    if error.option != "answers":
        return error
    cure = 'If a predictor is nominal, make it so with .astype("category").'
    if nominal_among(terms.source, responses):
        cure = "Responses must be numbers or ratings: a nominal variable belongs in x."
    return InputError(error.fact, sentences(cure, error.cure), option=error.option)


def has_impossible_levels(moments: Moments, names: Labels, terms: Terms) -> bool:
    """Whether two-stage estimates give some level a variance that zeros and ones cannot have.

    EM takes indicators as normal. Given skewed responses it can put a missing one far beyond 0 and
    1, where it seems to explain an extreme response.
    """
    if moments.missing != "two-stage" or moments.mean is None:
        return False
    for name in terms.nominal:
        own = [names.index(column) for column in terms.columns([name])]
        block, means = moments.matrix[np.ix_(own, own)], moments.mean[own]
        # The indicators' sum stands for the reference level.
        variances, shares = np.append(block.diagonal(), block.sum()), np.append(means, means.sum())
        if np.any(variances * (1 - 1 / moments.n_obs) > _MOST_EXCESS * shares * (1 - shares)):
            return True
    return False


def size_warnings(spec: Specification, n_obs: int) -> tuple[InferenceWarning, ...]:
    """A warning if the predictors use more degrees of freedom than they leave."""
    n_used, n_left = len(spec.columns), n_obs - 1 - len(spec.columns) - len(spec.given or ())
    if n_left >= n_used or not SE_METHODS[str(spec.se)].description:
        return ()
    fact = (
        f"The predictors use {n_used} degrees of freedom and leave {n_left}, which is too few for "
        "standard errors and confidence intervals to be trusted. The tests of test() still hold."
    )
    return (InferenceWarning(fact, "Use fewer predictors or levels, or more cases."),)

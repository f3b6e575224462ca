"""Sentences on how ordinal items and missing values were handled, and why, if chosen by default."""

import numpy as np

from .._typing import Array
from ..data import numeric
from ..data.sampling import Sampled
from ..data.terms import Terms
from ..estimation.defaults import FEW_ANSWERS, LEAST_COARSE, MOST_ANSWERS
from ..estimation.fitted import Fitted
from ..estimation.specification import Specification, wants_ordinal
from ..models.definiteness import is_indefinite
from ..moments.base import Moments
from .prose import counted, in_words, joined
from .typesetting import quoted


def why_ordinal(spec: Specification) -> list[str]:
    if not spec.ordinal or "ordinal" not in spec.automatic or wants_ordinal(spec):
        return []
    return [
        f"Variables with up to {MOST_ANSWERS} answers were treated as ordinal, because "
        f"{LEAST_COARSE} or more of them have at most {FEW_ANSWERS} answers or half of their cases "
        "at one end."
    ]


def why_pairwise(spec: Specification) -> list[str]:
    if "missing" not in spec.automatic or spec.missing != "pairwise" or spec.ordinal:
        return []
    return ["Two-stage estimates could not be had from these rows."]


def about_definiteness(moments: Moments) -> list[str]:
    """A sentence if the polychoric matrix is indefinite, which least squares tolerates."""
    if moments.thresholds is None or not is_indefinite(moments.matrix):
        return []
    return ["The matrix is not positive definite, and was analysed with no smoothing."]


def missing_cells(values: Array, terms: Terms | None) -> np.ndarray:
    """Which values are missing. A nominal variable counts once, and not for each indicator."""
    if terms is None:
        return np.isnan(values)
    later = {column for name in terms.nominal for column in terms.columns([name])[1:]}
    places = [j for j, column in enumerate(terms.inputs) if column in later]
    return np.delete(np.isnan(values), places, axis=1)


def about_missing(moments: Moments, terms: Terms | None) -> list[str]:
    """A sentence on the missing values, if any were kept."""
    if moments.missing == "listwise" or moments.values is None:
        return []
    how = "pairwise" if moments.missing == "pairwise" else "by two-stage maximum likelihood"
    n_missing = int(missing_cells(moments.values, terms).sum())
    return [f"{counted(n_missing, 'missing value')}, handled {how}."]


def about_terms(fitted: Fitted) -> list[str]:
    """Sentences on the covariates, the nominal variables and any columns that were dropped."""
    if (terms := fitted.terms) is None:
        return []
    names, said = terms.covariates, []
    if names:
        verb = "were" if names[1:] else "was"
        said.append(f"From both sets, {in_words(names, 30)} {verb} partialled out.")
    nominal = (terms.nominal[name] for name in terms.predictors if name in terms.nominal)
    if each := [f"{quoted(str(one.levels[0]))} for {in_words([one.name])}" for one in nominal]:
        level = "levels were" if each[1:] else "level was"
        said.append(
            f"Nominal predictors were dummy coded, and the reference {level} {joined(each)}."
        )
    if terms.redundant:
        said.append(f"Redundant columns were dropped: {in_words(list(terms.redundant), 30)}.")
    if terms.constant:
        said.append(f"Responses that do not vary were left out: {in_words(terms.constant, 30)}.")
    return said


def about_sets(fitted: Fitted) -> str:
    """Such as "3 predictors (in 7 columns) and 20 responses"."""
    n_columns = len(fitted.variables)
    n_terms = len(fitted.terms.predictors) if fitted.terms else n_columns
    coded = "" if n_terms == n_columns else f" (in {counted(n_columns, 'column')})"
    responses = counted(len(fitted.responses), "response")
    return f"{counted(n_terms, 'predictor')}{coded} and {responses}"


def rows_left_out(moments: Moments, sampled: Sampled) -> tuple[int, int]:
    """The numbers of rows left out for a weight of 0, and for missing values."""
    weights = sampled.sampling and sampled.sampling.weights
    n_weightless = 0 if weights is None else int(np.sum(weights == 0))
    return n_weightless, sampled.sample.n_obs - n_weightless - moments.n_obs


def about_choices(spec: Specification, moments: Moments, sampled: Sampled) -> list[str]:
    """All the sentences on the handling of the data, for a summary."""
    said = [str(one) for one in numeric(sampled.sample).decisions]
    said += why_ordinal(spec) + about_definiteness(moments) + about_missing(moments, sampled.terms)
    if n_left_out := rows_left_out(moments, sampled)[1]:
        why = "missing values" if spec.missing == "listwise" else "no value at all"
        said.append(f"Left out: {counted(n_left_out, 'row')} with {why}.")
    return said + why_pairwise(spec)

"""The terms of a fit, on the scale of its analysed matrix."""

from collections.abc import Hashable, Iterable

import numpy as np

from ..._errors import InputError
from ..._typing import Array
from ...data.terms import Terms
from ...estimation.fitted import Fitted
from ...moments.pairwise import Margins


def require_terms(fitted: Fitted, what: str, cure: str = "") -> Terms:
    """The fit's predictors and covariates, or `InputError` if its model has none."""
    if fitted.terms is None:
        raise InputError(f"{what} is for rw.rda and rw.cca.", cure)
    return fitted.terms


def span_of(fitted: Fitted, names: Iterable[Hashable]) -> Array:
    """The columns of some terms, as combinations of the analysed predictors and covariates."""
    assert fitted.terms is not None
    span, moments = fitted.terms.span(names), fitted.moments
    units = np.sqrt(moments.matrix.diagonal() / fitted.estimate.matrix.diagonal())
    if moments.thresholds is not None and moments.values is not None:
        units = Margins.of(moments.values, moments.case_weights).sample_sd
    return span * units[: len(span), None]

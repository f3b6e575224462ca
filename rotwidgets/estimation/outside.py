"""The correlations of a fit's variables with outside variables, and their sampling error.

They come from a second matrix, of both sets in the fit's rows. So the factors are exactly those
that the fit has without them.
"""

from dataclasses import replace

import numpy as np

from .._checks import listing
from .._cures import propose
from .._errors import InputError
from ..data import numeric
from ..data.outside import Outside
from ..data.sampling import Sampled
from ..moments.base import Moments, correlations_of
from ..moments.pairwise import check_columns
from ..moments.products import Products
from .defaults import with_everyone
from .estimation import Estimation
from .extension import Extension
from .rows import Rows
from .specification import ordinal_mask

#: The part that holds the covariances of all variables, the outside ones last, with those.
OUTSIDE = "with_outside"


def _require_distinct(matrix: np.ndarray, outside: Outside) -> None:
    sizes, axes = np.linalg.eigh(correlations_of(matrix)[0])
    if sizes[0] < 1e-8:
        names = listing(outside.names[j] for j in np.flatnonzero(np.abs(axes[:, 0]) > 0.05))
        fact = f"These outside variables are collinear, so no regression can part them: {names}."
        raise InputError(fact, "Leave one of them out of outside.", option="outside")


def outside_extension(estimation: Estimation, sampled: Sampled, is_normal: bool) -> Extension:
    """`is_normal` says that standard errors are to assume complete normal data."""
    outside, spec, cases = sampled.outside, estimation.spec, estimation.cases
    assert outside is not None
    items = tuple(np.array(spec.variables, object)[list(ordinal_mask(spec))]) or False
    spec, p = replace(spec, responses=outside.names, ordinal=items), len(spec.variables)
    if cases is None or outside.values is None:
        places = [outside.source.columns.index(name) for name in spec.variables]
        matrix = numeric(outside.source).values[np.ix_(places, places)]
        moments = Moments(matrix, estimation.moments.n_obs)
    else:
        values = outside.values if cases.places is None else outside.values[cases.places]
        check_columns(values, outside.names)
        rows = Rows(cases := replace(cases, values=np.hstack([cases.values, values])), ())
        if rows.has_missing and is_normal:
            lacking = listing(
                outside.names[j] for j in np.flatnonzero(np.isnan(values).any(axis=0))
            )
            fact = f"Normal theory needs complete rows, and {lacking} has missing values."
            raise InputError(fact, "Use " + propose(se="robust") + ".")
        if rows.has_missing and spec.missing == "two-stage":
            spec, moments = with_everyone(spec, rows)
        else:
            moments = rows.moments(spec := replace(spec, missing="pairwise"))
    _require_distinct(moments.matrix[p:, p:], outside)
    every = np.eye(len(moments.matrix))
    products = Products(OUTSIDE, every, every[:, p:], spec.standardize)
    return Extension(estimation, products, spec, cases, moments)

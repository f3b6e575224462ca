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
from ..inference.dual import Quantity, inverse, join
from ..models.base import Model
from ..moments.base import Moments, correlations_of
from ..moments.pairwise import check_columns
from ..moments.products import Products
from ..rotation.methods import Parts
from .defaults import with_everyone
from .estimation import Estimation
from .extension import Extension
from .rows import Rows
from .specification import ordinal_mask

#: The part that holds the covariances of all variables, the outside ones last, with those.
OUTSIDE = "with_outside"
_LEAST_VALUES = 30


def with_factors(model: Model, parts: Parts) -> Quantity:
    """The covariances of the outside variables z with the unrotated factors f.

    Cov(x, z) = A Cov(f, z) is solved by generalized least squares, which gives
    Cov(f, z) = inverse(A' inverse(Theta) A) A' inverse(Theta) Cov(x, z) (Rosseel and Loh, 2024).
    """
    p, q = parts["loadings"].shape[-2:]
    both = join([parts["loadings"], parts[OUTSIDE][..., :p, :]])
    products = model.common_information({**parts, "loadings": both})
    return products[..., q:, :q] @ inverse(products[..., :q, :q])


def _require_values(values: np.ndarray, outside: Outside) -> None:
    outside.require_levels(values)
    counts = np.sum(~np.isnan(values), axis=0)
    if few := [
        outside.names[j] for j in np.flatnonzero(counts < min(_LEAST_VALUES, len(values) / 2))
    ]:
        fact = f"These outside variables have fewer than {_LEAST_VALUES} values: {listing(few)}."
        raise InputError(fact, "Leave them out of outside.", option="outside")
    check_columns(values, outside.names)


def _require_proper(extension: Extension, outside: Outside) -> None:
    """Refuse a variable that shares the items' residuals, as a score that is made of them does."""
    parts, matrix = extension.values, correlations_of(extension.moments.matrix)[0]
    p, common = len(parts["loadings"]), with_factors(extension.estimation.model, extension.values)
    shares = np.sum(common**2, axis=1) / parts[OUTSIDE][p:].diagonal()
    by_items = np.sum(matrix[:p, p:] * np.linalg.lstsq(matrix[:p, :p], matrix[:p, p:])[0], axis=0)
    if faulty := [
        outside.names[j] for j in np.flatnonzero((shares > 1) | (abs(by_items - 1) < 1e-4))
    ]:
        raise InputError(
            f"{listing(faulty)} cannot be related to the factors: the items, or their factors, "
            "explain all of its variance or more. That happens to a sum of the items.",
            "Leave it out of outside.",
            option="outside",
        )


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
        _require_values(values, outside)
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
    products = Products(OUTSIDE, every, every[:, p:], bool(spec.standardize))
    extension = Extension(estimation, products, spec, cases, moments)
    _require_proper(extension, outside)
    return extension

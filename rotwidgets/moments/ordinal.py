"""The correlation matrix of ordinal variables, alone or among continuous ones."""

import numpy as np
from numpy.typing import NDArray

from .._errors import InferenceWarning, RotwidgetsWarning
from .._typing import Array, Labels
from .base import Moments
from .categories import Categories
from .latent import LEAST_VARIANCE, Polychorics, Polyserials
from .pairwise import (
    Margins,
    PairwiseCorrelations,
    check_columns,
    check_overlap,
    leave_one_of_each,
    name_pairs,
    row_blocks,
)
from .reweighting import (
    Influence,
    reweighted_pearson,
    reweighted_polychorics,
    reweighted_polyserials,
)
from .sparseness import sparseness_notes


def ordinal_moments(
    values: Array, names: Labels, ordinal: NDArray[np.bool_], weights: Array | None = None
) -> Moments:
    """Polychoric, polyserial and Pearson correlations, as each pair of variables calls for.

    Thresholds come from all values of a variable, and a correlation from the rows that have both
    variables. The matrix need not be positive definite.

    Parameters
    ----------
    values
        The rows, with NaN if missing. An ordinal column's distinct values are its categories.
    names
        The variables' labels, for messages.
    ordinal
        True for each ordinal column. At least one is.
    weights
        The case weights, with a mean of 1.
    """
    check_columns(values, names)
    items, scales = np.flatnonzero(ordinal), np.flatnonzero(np.logical_not(ordinal))
    categories = Categories(values, items.tolist(), names, weights)
    notes: tuple[RotwidgetsWarning, ...] = check_overlap(values, names)
    polychorics = Polychorics(categories)
    correlations: Polychorics | _Mixed = polychorics
    if len(scales):
        continuous, labels = values[:, scales], tuple(names[j] for j in scales)
        pearson = PairwiseCorrelations(continuous, labels, weights)
        polyserials = Polyserials(categories, continuous, pearson.margins, labels)
        correlations = _Mixed(np.r_[items, scales], polychorics, polyserials, pearson)
    thresholds = {column: categories.thresholds(j) for j, column in enumerate(items.tolist())}
    notes += categories.notes() + sparseness_notes(polychorics, len(names))
    unseen = None
    if len(polychorics.adjusted):
        unseen = np.zeros_like(correlations.matrix)
        unseen[np.ix_(items, items)] = polychorics.unseen_variances()
    return Moments(
        correlations.matrix,
        len(values),
        values,
        Margins.of(values, weights).mean,
        correlations,
        tuple(thresholds.get(column) for column in range(len(names))),
        notes + _perfect_pairs(correlations.matrix, names),
        unseen,
        weights,
    )


def polychorics_of(moments: Moments) -> Polychorics:
    """The polychoric correlations within `moments`, which comes from `ordinal_moments`."""
    correlations = moments.influence
    assert isinstance(correlations, Polychorics | _Mixed)
    return correlations.polychorics if isinstance(correlations, _Mixed) else correlations


def dwls_variances(moments: Moments) -> Array:
    """N times each correlation's variance. The reciprocals are the weights of DWLS.

    For two ordinal variables it is the variance under latent normality, as in lavaan's WLSMV,
    so that loadings agree with its loadings. For any other pair it is the mean squared influence.
    The diagonal is zero. `moments` comes from `ordinal_moments`.
    """
    correlations = moments.influence
    if isinstance(correlations, _Mixed):
        return correlations.variances(moments.n_obs)
    assert isinstance(correlations, Polychorics)
    return correlations.variances


def dwls_influence(moments: Moments, residuals: Array) -> Influence:
    """The influence on the correlations, less `residuals` times that on log `dwls_variances`."""
    correlations = moments.influence
    if isinstance(correlations, _Mixed):
        return correlations.reweighted(residuals)
    assert isinstance(correlations, Polychorics)
    return reweighted_polychorics(correlations, residuals)


class _Mixed:
    """The three kinds of correlation as one matrix, in the variables' own order."""

    def __init__(
        self,
        columns: NDArray[np.intp],
        polychorics: Polychorics,
        polyserials: Polyserials,
        pearson: PairwiseCorrelations,
    ) -> None:
        self._columns, self._parts = columns, (polychorics, polyserials, pearson)
        self.polychorics, position = polychorics, np.argsort(columns)
        self._order = position[:, None] * len(columns) + position
        self.matrix = self._join(*(part.matrix[None] for part in self._parts))[0]

    def __call__(self, start: int, stop: int) -> Array:
        return self._join(*(part(start, stop) for part in self._parts))

    def variances(self, n_rows: int) -> Array:
        polychorics, polyserials, pearson = self._parts
        squares = []
        for part in (polyserials, pearson):
            total = np.zeros_like(part.matrix)
            for rows in row_blocks(n_rows, total.size):
                total += np.tensordot(
                    pearson.margins.weights[rows], part(rows.start, rows.stop) ** 2, 1
                )
            squares.append(np.maximum(total / n_rows, LEAST_VARIANCE)[None])
        variances = self._join(polychorics.variances[None], *squares)[0]
        np.fill_diagonal(variances, 0)
        return variances

    def reweighted(self, residuals: Array) -> Influence:
        polychorics, polyserials, pearson = self._parts
        items, scales = np.split(self._columns, [len(polychorics.matrix)])
        parts = (
            reweighted_polychorics(polychorics, residuals[np.ix_(items, items)]),
            reweighted_polyserials(polyserials, residuals[np.ix_(items, scales)]),
            reweighted_pearson(pearson, residuals[np.ix_(scales, scales)]),
        )
        return lambda start, stop: self._join(*(part(start, stop) for part in parts))

    def _join(self, polychoric: Array, polyserial: Array, pearson: Array) -> Array:
        blocks = np.block([[polychoric, polyserial], [polyserial.mT, pearson]])
        return blocks.reshape(len(blocks), self._order.size).take(self._order, axis=1)


def _perfect_pairs(matrix: Array, names: Labels) -> tuple[InferenceWarning, ...]:
    pairs = np.argwhere(np.triu(np.abs(matrix) > 0.999, 1))
    if not len(pairs):
        return ()
    return (
        InferenceWarning(
            f"These variables correlate almost perfectly: {name_pairs(pairs, names)}. One may be "
            "a copy or a recoding of the other, and standard errors are not valid so near the "
            "boundary.",
            leave_one_of_each(pairs, names),
        ),
    )

"""Each case's influence on the weights of DWLS, joined to its influence on the correlations.

DWLS solves (W * (A A' - S)) A = 0, and a weight is one over its correlation's variance V. So a
change in V moves the loadings as a change of -(residual) d log V in that correlation would. Each
function here takes the residuals S - A A', and returns the influence on S - residuals * log V.

For every kind of pair V = N Q / C^2. Q is the sum of h^2 over the cases, where h is a case's score
s plus its indirect terms, those through the thresholds, mean and variance. C is the information. So

    N d log V = 1 + (2 N / Q) (dQ / 2 - (Q / C) dC).

A case changes the last bracket directly, as a term of its sums, and through the correlation and the
margins at which all terms are evaluated. The indirect terms are themselves sums over the cases, of
derivatives of s. In dQ / 2 these add up to one derivative g for each case, in a direction that is
called `toward` here. So a single pass over the cases gives all of the second derivatives needed.
"""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._typing import Array
from .categories import Categories
from .latent import LEAST_VARIANCE, Polychorics, Polyserials, through_both
from .pairwise import PairwiseCorrelations, row_blocks

Influence = Callable[[int, int], Array]


def reweighted_polychorics(polychorics: Polychorics, residuals: Array) -> Influence:
    """For polychorics: C is the sum of s^2, and products of scores replace derivatives."""
    categories, pairs, counts = polychorics.categories, polychorics.pairs, polychorics.counts()
    rho, starts = polychorics.matrix[pairs[:, 0], pairs[:, 1]], categories.offsets[:-1]
    table, in_edges, _ = polychorics.scores(counts, rho)
    products = in_edges[:, :, 0]
    indirect = categories.through_thresholds(products)
    totals, spread, information = np.empty_like(indirect), np.eye(len(starts)), np.eye(len(starts))
    for j in range(len(starts)):
        span = categories.span(j)
        count = counts[span] + counts[:, span].T
        whole = table[span] + through_both(categories, indirect, j)
        totals[span] = np.add.reduceat(count * whole, starts, axis=1)
        spread[j] += np.add.reduceat(np.sum(count * whole**2, axis=0), starts)
        information[j] += np.add.reduceat(np.sum(count * table[span] ** 2, axis=0), starts)

    given = spread / information, indirect, categories.toward_thresholds(totals)
    in_rho, in_thresholds = np.zeros_like(spread), np.zeros_like(indirect)
    for part in polychorics.batches(len(pairs)):
        tables = counts, categories.offsets, categories.edges, pairs[part], rho[part]
        _core.polychoric_variance_slopes(*tables, *given, table, in_rho, in_thresholds)
    polychorics.share_half_cases(table)
    margins = _through_items(categories, in_thresholds, products, totals)

    residuals = residuals - np.diag(residuals.diagonal())
    scale = -2 * residuals / spread
    on_rho = 1 + scale * (in_rho + in_rho.T)
    for j in range(len(starts)):
        span, owner = categories.span(j), categories.owner
        table[span] += through_both(categories, margins, j)
        table[span] *= len(categories.slots) * scale[j, owner]
        table[span] += on_rho[j, owner] * polychorics.table[span] - residuals[j, owner]
    return lambda start, stop: polychorics.look_up(table, start, stop)


def reweighted_polyserials(polyserials: Polyserials, residuals: Array) -> Influence:
    """For polyserials: C is the derivative of the summed score in the correlation."""
    categories, rho, z = polyserials.categories, polyserials.matrix, polyserials.z
    n_rows, count = len(z), polyserials.n_observed
    spread, totals, (plain, linear, square) = _polyserial_sums(polyserials)
    varies = polyserials.gain**2 * spread / n_rows > LEAST_VARIANCE
    residuals = np.where(varies, residuals, 0.0)
    scale = -2 * residuals / np.where(varies, spread, 1.0)

    # A case shifts the z scores by -z / n, and stretches them by -(z^2 - 1) / (2 n).
    steps = polyserials.gain * spread / n_rows, -linear / count, (plain - square) / (2 * count)
    toward = np.ascontiguousarray(np.stack(steps, axis=-1)), categories.toward_thresholds(totals)
    slopes, in_thresholds = np.zeros((*rho.shape, 3)), np.zeros_like(totals)
    for rows in row_blocks(n_rows, rho.size):
        data = categories.slots[rows], z[rows], categories.edges, rho
        terms = polyserials.indirect(rows), categories.weights[rows]
        _core.polyserial_variance_slopes(*data, *toward, *terms, slopes, in_thresholds)
    by_mean, by_variance = polyserials.through_mean, polyserials.through_variance
    in_shift = slopes[..., 1] + by_mean * plain + 2 * by_variance * linear
    in_stretch = slopes[..., 2] + by_mean * linear + 2 * by_variance * square
    in_count = -(by_mean * linear + by_variance * (square - plain)) / count
    margins = _through_items(categories, in_thresholds, polyserials.in_edges, totals)
    on_whole = polyserials.gain * (1 + scale * slopes[..., 0])

    def influence(start: int, stop: int) -> Array:
        slots, scores = categories.slots[start:stop], z[start:stop]
        whole, out = np.empty((2, len(slots), *rho.shape))
        for rows in row_blocks(len(slots), rho.size):
            data = slots[rows], scores[rows], categories.edges, rho
            _core.polyserial_score_changes(*data, *toward, whole[rows], out[rows])
        whole += polyserials.indirect(slice(start, stop))
        out += whole**2 / 2 + margins[slots]
        out += ~np.isnan(scores)[:, None] * in_count
        out -= np.nan_to_num(scores / count)[:, None] * in_shift
        out -= np.nan_to_num((scores**2 - 1) / (2 * count))[:, None] * in_stretch
        return out * (n_rows * scale) + whole * on_whole - residuals

    return influence


def reweighted_pearson(pearson: PairwiseCorrelations, residuals: Array) -> Influence:
    """For Pearson's r: h is u v - r (u^2 + v^2) / 2, and C the number of the pair's rows."""
    values, n_rows = pearson.values, len(pearson.values)
    pair = pearson.centre, pearson.inverse_sd, pearson.matrix
    sums = np.zeros((*pearson.matrix.shape, 4))
    for rows in row_blocks(n_rows, pearson.matrix.size):
        z, weights = pearson.margins.standardize(values[rows]), pearson.margins.weights[rows]
        _core.pearson_variance_slopes(z, *pair, weights, sums)
    spread, in_r, in_shift, in_stretch = np.moveaxis(sums, -1, 0)
    varies = pearson.weight**2 * spread / n_rows > LEAST_VARIANCE
    residuals = np.where(varies, residuals, 0.0)
    scale = -2 * residuals / np.where(varies, spread, 1.0)
    terms = (
        2 * residuals + scale * (in_stretch + in_stretch.T) / 2,
        1 + scale * in_r,
        scale * n_rows / (2 * pearson.weight),
        -scale * in_shift,
        -scale * in_stretch / 2,
    )
    factors = np.ascontiguousarray(np.stack(terms, axis=-1) * pearson.weight[..., None])

    def influence(start: int, stop: int) -> Array:
        z = pearson.margins.standardize(values[start:stop])
        out = np.empty((len(z), *pearson.matrix.shape))
        _core.pearson_polynomials(z, *pair, factors, out)
        return out - residuals

    return influence


def _polyserial_sums(polyserials: Polyserials) -> tuple[Array, Array, Array]:
    """Q; the sum of h in each slot; and the sums of h, h z and h z^2 where z is observed."""
    categories, shape = polyserials.categories, polyserials.matrix.shape
    spread, moments = np.zeros(shape), np.zeros((3, *shape))
    totals = np.zeros((len(categories.edges), shape[1]))
    for rows in row_blocks(len(polyserials.z), spread.size):
        plain, z = polyserials.whole_scores(rows), polyserials.z[rows]
        whole = plain * categories.weights[rows, None, None]
        spread += np.einsum("ijk,ijk->jk", whole, plain)
        places = categories.slots[rows, :, None] * np.intp(shape[1]) + np.arange(shape[1])
        totals += np.bincount(places.ravel(), whole.ravel(), totals.size).reshape(totals.shape)
        for moment, power in zip(moments, (1 + 0 * z, z, z * z), strict=True):
            moment += np.einsum("ijk,ik->jk", whole, np.nan_to_num(power))
    return spread, totals, moments


def _through_items(categories: Categories, slopes: Array, in_edges: Array, totals: Array) -> Array:
    """What a case in each slot adds to dQ / 2 - (Q / C) dC through its item's margin.

    `slopes` are the derivatives in the thresholds with the indirect terms' factors
    (1[below] - F) / (n phi) held fixed, and here those move too. `in_edges` are the sums that they
    multiply, and `totals` the sums of h. All are indexed by [slot, the other variable].
    """
    observed = (categories.edges != _core.POLYCHORIC_FAR)[:, None]

    def by_item(terms: Array) -> Array:
        return np.add.reduceat(terms * observed, categories.offsets[:-1])[categories.owner]

    toward, count = categories.toward_thresholds(totals), by_item(categories.counts[:, None])
    slopes = slopes + in_edges * (toward * categories.edges[:, None] - by_item(totals) / count)
    return categories.through_thresholds(slopes) - observed * by_item(in_edges * toward) / count

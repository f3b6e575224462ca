"""How large a factor model's residuals would be by sampling error alone.

With G the covariance matrix of sqrt(N) times the residuals, N times their squared length has the
mean tr(G) and the variance 2 tr(G G). Both come from the cases' influences, without forming G.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._progress import steps
from ..._runtime import interruptible, on_all_cores, pieces
from ..._typing import Array
from ...data.cases import Cases
from ...data.design import sums_by
from ...models.factor.residuals import Residuals
from ...moments.base import Moments, weights_or_ones

#: The most residuals stored for tr(G G), and the fewest units used. A larger sample is thinned to
#: evenly spaced units, which moves a chi-square by a percent or two but keeps the test's level.
_MOST_HELD, _FEWEST_UNITS = 2**24, 100


class Noise(NamedTuple):
    """tr(G) and tr(G G), and the relative small-sample downward bias of the first."""

    trace: float
    square: float
    shortfall: float


def normal_noise(df: int, n_obs: int, n_factors: int) -> Noise:
    """The traces for normal data, in the metric of maximum likelihood."""
    return Noise(df, df, n_factors / (n_obs - 1))


def sample_noise(cases: Cases, moments: Moments, space: Residuals, df: int) -> Noise:
    """The traces for any distribution, from the cases and their sampling design."""
    n_rows = cases.n_rows
    design = cases.units
    lengths = np.empty(n_rows)
    blocks = residual_influences(cases, moments, space, lengths)
    if design.clusters is not None:
        blocks = iter([design.totals(blocks, space.size)])
    step = -(-design.n_units // max(_MOST_HELD // space.size, _FEWEST_UNITS))
    gains, sums = design.sizes / (design.sizes - 1), np.zeros((len(design.sizes), space.size))
    # Single precision halves the time and the memory of their products, and moves no printed digit.
    held = np.empty((-(-design.n_units // step), space.size), np.float32)
    total, done = 0.0, 0
    for block in blocks:
        strata = design.strata[done : done + len(block)]
        total += gains[strata] @ _lengths(block)
        sums_by(strata, block, sums)
        held[-(-done // step) : -(-(done + len(block)) // step)] = block[-done % step :: step]
        done += len(block)
    trace = (total - (gains / design.sizes) @ _lengths(sums)) / n_rows
    rank = effective_rank(held, design.strata if step == 1 else np.zeros(len(held), np.intp))
    shortfall = _leverage(cases, moments, space, lengths)
    if design.clusters is not None:  # What clustering adds to the noise rests on few units.
        added = max(1 - lengths.sum() / (n_rows * trace), 0.0)
        shortfall += added * space.axes.shape[1] / design.n_units
    return Noise(trace, trace**2 / min(rank, 2 * df), shortfall)


def _lengths(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows, dtype=float)


def residual_influences(
    cases: Cases, moments: Moments, space: Residuals, lengths: Array
) -> Iterator[Array]:
    """Blocks of the cases' weighted influences on the residuals. It fills in their `lengths`."""
    deviations, n_cells = np.sqrt(moments.matrix.diagonal()), moments.matrix.size
    parts = pieces(cases.n_rows, n_cells, max(2**16, min(64 * n_cells, 2**21)))
    changes = (moments.changes(part.start, part.stop) for part in parts)
    is_large, done = cases.n_rows * n_cells > 4_000_000, 0
    blocks = on_all_cores(lambda block: space.vectors(block, deviations), changes, is_large)
    with steps("Chi-square", cases.n_rows) as count:
        for block in cases.weighted(blocks):
            lengths[done : done + len(block)], done = _lengths(block), done + len(block)
            yield block
            count(len(block))


def effective_rank(units: Array, strata: np.ndarray) -> float:
    """tr(G)^2 / tr(G G), from the units' residuals, which are destroyed.

    The square of an estimate of G holds each unit's product with itself. With more residuals than
    units that is most of it, and a test that keeps it hardly ever rejects. So this counts only the
    products of different units, allowing for their centring (Himeno and Yamada, 2014).
    """
    counts = np.bincount(strata)
    means = np.zeros((len(counts), units.shape[1]))
    parts, gains = list(pieces(*units.shape)), np.sqrt(counts / np.maximum(counts - 1, 1))
    for at in parts:
        sums_by(strata[at], units[at], means)
    means /= counts[:, None]
    for at in parts:
        units[at] = (units[at] - means[strata[at]]) * gains[strata[at], None]
    lengths, shorter = _lengths(units), units if len(units) < units.shape[1] else units.T
    products = interruptible(len(shorter), np.matmul, shorter, shorter.T)
    traces, own = np.bincount(strata, lengths), np.bincount(strata, lengths**2)
    n = np.maximum(counts, 3)
    inner = np.where(counts > 2, (n * own - traces**2 / (n - 1)) / (n - 2), 2 * own)
    df = len(units) - len(counts)
    n_pairs = df**2 - np.where(counts > 2, counts + 1, counts - 1).sum()
    if n_pairs < 1:
        return 1.0
    square = (_lengths(products).sum() - inner.sum()) * df * (df + 1) / n_pairs
    return max(lengths.sum() ** 2 / square, 1.0) if square > 0 else np.inf


def _leverage(cases: Cases, moments: Moments, space: Residuals, lengths: Array) -> float:
    """The relative downward bias of tr(G) that is due to each case's leverage on the loadings.

    As in a regression on the factor scores, with the hat matrix H and the residual variances S,
    that is 2 tr(H S S) - tr(H S H S) over tr(S S). For normal data it is q / N.
    """
    deviations = np.sqrt(moments.matrix.diagonal())
    if moments.thresholds is not None:
        deviations = np.nanstd(cases.values, axis=0)
    weights = space.whitener.T @ space.axes / deviations[:, None]
    parts = pieces(cases.n_rows, len(weights))
    scores = np.vstack([np.nan_to_num(cases.values[at] - moments.mean) @ weights for at in parts])
    scores = np.linalg.qr(scores * np.sqrt(weights_or_ones(cases.weights, len(scores)))[:, None])[0]
    leverages = _lengths(scores)
    deleted = lengths / (1 - np.minimum(leverages, 0.5)) ** 2
    shared = (scores.T * np.sqrt(deleted)) @ scores
    return float((2 * leverages @ deleted - np.vdot(shared, shared)) / lengths.sum())

"""Each variable's standard deviation, which puts the loadings of several groups on one scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .base import Moments, weights_or_ones
from .pairwise import Margins, row_blocks

#: A threshold with less than this share of all cases on one side is too imprecise to use.
_LEAST_SHARE = 0.02


class Scales(NamedTuple):
    """The logarithms of the standard deviations, and each row's influence on them.

    `logs` is NaN where the data have no scale, and `influence` is None for a matrix.
    """

    logs: Array
    influence: Array | None = None


def common_cuts(columns: Sequence[Array]) -> Array:
    """The answers to an ordinal item above which every group has a usable threshold."""
    seen = [column[~np.isnan(column)] for column in columns]
    answers, counts = np.unique(np.concatenate(seen), return_counts=True)
    shares = np.cumsum(counts) / counts.sum()
    is_inside = (answers >= max(map(np.min, seen))) & (answers < min(map(np.max, seen)))
    return answers[is_inside & (np.minimum(shares, 1 - shares) >= _LEAST_SHARE)]


def _latent(column: Array, weights: Array, cuts: Array) -> tuple[float, Array]:
    """Log latent SD and influence. With like spacing in all groups, SD = 1 / SD(thresholds)."""
    from scipy.special import ndtri

    seen = ~np.isnan(column)
    below, total = column[:, None] <= cuts, weights @ seen
    shares = weights @ below / total
    thresholds = ndtri(shares)
    if len(cuts) < 2 or not np.ptp(thresholds):
        return np.nan, np.zeros(len(column))
    centred = thresholds - thresholds.mean()
    slopes = -centred / (centred @ centred) * np.sqrt(2 * np.pi) * np.exp(thresholds**2 / 2)
    return -np.log(centred.std()), seen * ((below - shares) @ slopes) * (len(column) / total)


def scales_of(moments: Moments, cuts: Sequence[Array | None], is_two_stage: bool) -> Scales:
    """The scales of one group. `cuts` has each ordinal variable's `common_cuts`, else None."""
    variances, values = moments.matrix.diagonal(), moments.values
    if values is None:
        is_known = moments.has_deviations
        return Scales(np.log(variances) / 2 if is_known else np.full(len(variances), np.nan))
    if is_two_stage:
        blocks = row_blocks(len(values), moments.matrix.size)
        each = [moments.changes(rows.start, rows.stop).diagonal(0, 1, 2).copy() for rows in blocks]
        return Scales(np.log(variances) / 2, np.concatenate(each) / (2 * variances))
    weights = weights_or_ones(moments.case_weights, len(values))
    margins = Margins.of(values, weights)
    logs = np.log(margins.sample_sd)
    influence = (
        np.nan_to_num(margins.standardize(values) ** 2 - 1) * len(values) / (2 * margins.count)
    )
    for j, own in enumerate(cuts):
        if own is not None:
            logs[j], influence[:, j] = _latent(values[:, j], weights, own)
    return Scales(logs, influence)

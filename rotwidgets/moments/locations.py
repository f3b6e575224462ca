"""Each variable's mean and standard deviation, or its thresholds, with the cases' influences."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .base import Moments, weights_or_ones
from .em_influence import NormalInfluence
from .pairwise import Margins, row_blocks


class Locations(NamedTuple):
    """The means, the logarithms of the standard deviations and the thresholds, as one vector.

    An ordinal item's first two are 0. The logarithms are 0 also where no variable is ordinal, since
    the matrix then has the variances.

    Attributes
    ----------
    owners
        The variable of each threshold.
    influence
        A row for each case. None for a matrix, whose means are taken to be 0.
    variances
        N times each threshold's sampling variance.
    """

    values: Array
    owners: np.ndarray
    influence: Array | None
    variances: Array


def locations_of(moments: Moments) -> Locations:
    from scipy.special import ndtr

    (p, _), values = moments.matrix.shape, moments.values
    each = [np.empty(0) if one is None else one for one in moments.thresholds or (None,) * p]
    owners, thresholds = np.repeat(np.arange(p), list(map(len, each))), np.concatenate(each)
    if values is None or moments.mean is None:
        return Locations(np.zeros(2 * p), owners, None, thresholds)
    margins = Margins.of(values, weights_or_ones(moments.case_weights, len(values)))
    is_continuous, gains = ~np.array(moments.ordinal), len(values) / margins.count
    has_logs = is_continuous & (moments.thresholds is not None)
    answers = [
        np.unique(values[:, j])[: len(one)] if len(one) else one for j, one in enumerate(each)
    ]
    cuts, shares = np.concatenate(answers), ndtr(thresholds)
    densities = np.exp(-(thresholds**2) / 2) / np.sqrt(2 * np.pi)
    influence = np.empty((len(values), 2 * p + len(cuts)))
    for rows in row_blocks(len(values), moments.matrix.size):
        z, given = margins.standardize(values[rows]), values[rows][:, owners]
        means = np.nan_to_num(z) * (margins.sd * gains * is_continuous)
        if isinstance(moments.influence, NormalInfluence):
            means = moments.influence.of_means(rows.start, rows.stop)
        below = ~np.isnan(given) * ((given <= cuts) - shares) * (gains[owners] / densities)
        influence[rows] = np.hstack([means, np.nan_to_num(z * z - 1) * gains / 2 * has_logs, below])
    found = np.r_[moments.mean * is_continuous, np.log(margins.sample_sd) * has_logs, thresholds]
    variances = shares * (1 - shares) * gains[owners] / densities**2
    return Locations(found, owners, influence, variances)

"""Means and covariances of continuous variables with missing values."""

from dataclasses import replace

import numpy as np

from .._typing import Array, Labels
from .base import Moments
from .em import maximize_likelihood
from .em_influence import NormalInfluence
from .pairwise import Margins, PairwiseCorrelations, check_overlap


def pairwise_moments(values: Array, names: Labels, weights: Array | None = None) -> Moments:
    """Covariances s_j r_jk s_k by pairwise deletion. Valid for data missing completely at random.

    r_jk is the correlation in the rows that have both variables, as in ``DataFrame.corr``, and
    s_j the standard deviation of all values of one variable, as in ``DataFrame.std``. The matrix
    need not be positive definite.
    """
    notes = check_overlap(values, names)
    covariances = _PairwiseCovariances(PairwiseCorrelations(values, names, weights))
    mean = covariances.correlations.margins.mean
    return Moments(
        covariances.matrix,
        len(values),
        values,
        mean,
        covariances,
        notes=notes,
        case_weights=weights,
    )


def two_stage_moments(values: Array, names: Labels, weights: Array | None = None) -> Moments:
    """Normal maximum likelihood estimates, by EM. Valid if values are missing at random.

    The covariances are scaled by N / (N - 1), so that for complete data they are the usual ones.
    The influence comes from the observed information, and with it the jackknife is the sandwich
    estimator of Yuan and Bentler (2000), lavaan's ``robust.two.stage``.
    """
    notes = check_overlap(values, names)
    n_rows = len(values)
    margins = Margins.of(values, weights)
    shift, covariance, problems = maximize_likelihood(values, margins, names)
    mean = margins.mean + margins.sd * shift
    scale = np.outer(margins.sd, margins.sd) * n_rows / (n_rows - 1)
    influence = NormalInfluence(values, replace(margins, mean=mean), covariance, scale)
    return Moments(
        covariance * scale,
        n_rows,
        values,
        mean,
        influence,
        notes=notes + problems,
        case_weights=weights,
    )


class _PairwiseCovariances:
    """Pairwise correlations times standard deviations, and the product rule for their influence."""

    def __init__(self, correlations: PairwiseCorrelations) -> None:
        self.correlations = correlations
        sd = correlations.margins.sample_sd
        self._scale = np.outer(sd, sd)
        self.matrix = correlations.matrix * self._scale

    def __call__(self, start: int, stop: int) -> Array:
        values, margins = self.correlations.values, self.correlations.margins
        z = margins.standardize(values[start:stop])
        on_log_sd = np.nan_to_num(z * z - 1) * (len(values) / (2 * margins.count))
        on_scale = on_log_sd[:, :, None] + on_log_sd[:, None, :]
        on_scale *= self.correlations.matrix
        on_scale += self.correlations(start, stop)
        on_scale *= self._scale
        return on_scale

"""Second moments of a sample, with each case's influence on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._errors import RotwidgetsWarning
from .._typing import Array

_BLOCK_CELLS = 2**18


@dataclass(frozen=True)
class Moments:
    """The matrix that a model is fitted to, and what the jackknife needs to know about it.

    Attributes
    ----------
    matrix
        Covariances (divisor N - 1); correlations if any variable is ordinal.
    n_obs
        The number of rows used, or the user's ``n_obs`` for a matrix.
    values
        The rows used, with NaN for gaps that were kept. None for a matrix.
    mean
        The variables' means. None for a matrix.
    influence
        ``influence(start, stop)`` gives an array (rows, p, p) for that slice of `values`: N times
        the derivative of `matrix` in each case's weight. It sums to zero over all rows. None for
        complete continuous rows, whose influence has rank one and takes a faster route.
    thresholds
        For each variable its thresholds, or None if it is continuous. None if none is ordinal.
    notes
        What the user should be told, not yet issued.
    unseen_variances
        Sampling variance of entries of `matrix` that no case's influence shows: that of the empty
        cells which were given half a case. None if there is none.
    """

    matrix: Array
    n_obs: int
    values: Array | None = None
    mean: Array | None = None
    influence: Callable[[int, int], Array] | None = None
    thresholds: tuple[Array | None, ...] | None = None
    notes: tuple[RotwidgetsWarning, ...] = ()
    unseen_variances: Array | None = None


def complete_moments(values: Array) -> Moments:
    """Means and covariances of rows without gaps, in two passes and with no copy of the rows."""
    n_rows, n_variables = values.shape
    mean = np.einsum("ij->j", values) / n_rows
    total = np.zeros((n_variables, n_variables))
    step = max(_BLOCK_CELLS // n_variables, 256)
    for start in range(0, n_rows, step):
        centred = values[start : start + step] - mean
        total += centred.T @ centred
    return Moments(total / (n_rows - 1), n_rows, values, mean)


def correlations_of(covariances: Array) -> tuple[Array, Array]:
    """The correlation matrix and the standard deviations."""
    deviations = np.sqrt(covariances.diagonal())
    correlations = covariances / (deviations * deviations[:, None])
    np.fill_diagonal(correlations, 1.0)
    return correlations, deviations


def has_lost_a_variable(drawn: Moments, original: Moments) -> bool:
    """Whether a variable is constant in a sample, as when a rare answer was not drawn."""
    return bool((drawn.matrix.diagonal() < 1e-13 * original.matrix.diagonal()).any())

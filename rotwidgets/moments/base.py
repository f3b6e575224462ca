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
        The rows used, with NaN for missing values. None for a matrix.
    mean
        The variables' means. None for a matrix.
    influence
        ``influence(start, stop)`` gives an array (rows, p, p) for that slice of `values`: N times
        the derivative of `matrix` in each case's weight. It sums to zero over all rows. None for
        complete continuous rows, whose influence has rank one and takes a faster route.
    thresholds
        For each variable its thresholds, or None if it is continuous. None if none is ordinal.
    notes
        Warnings for the user, not yet issued.
    unseen_variances
        Sampling variance of entries of `matrix` that no case's influence shows: that of the empty
        cells which were given half a case. None if there is none.
    case_weights
        The weights of the rows, with a mean of 1. None if all are equal. All sums over the rows are
        weighted by them, that of the influence too, but the influence itself is not.
    missing
        How missing values were handled. It is "listwise" whenever `values` have none.
    has_design
        Whether the cases came with weights, clusters or strata.
    """

    matrix: Array
    n_obs: int
    values: Array | None = None
    mean: Array | None = None
    influence: Callable[[int, int], Array] | None = None
    thresholds: tuple[Array | None, ...] | None = None
    notes: tuple[RotwidgetsWarning, ...] = ()
    unseen_variances: Array | None = None
    case_weights: Array | None = None
    missing: str = "listwise"
    has_design: bool = False

    @property
    def ordinal(self) -> tuple[bool, ...]:
        """For each variable, whether it is an ordinal item."""
        return tuple(one is not None for one in self.thresholds or (None,) * len(self.matrix))

    @property
    def is_plain(self) -> bool:
        """Whether these are ordinary moments of independent rows, as normal theory assumes."""
        return self.missing == "listwise" and self.thresholds is None and not self.has_design

    @property
    def has_deviations(self) -> bool:
        """False for a correlation matrix that was given as such."""
        return self.values is not None or bool(np.abs(self.matrix.diagonal() - 1).max() > 1e-6)

    def changes(self, start: int, stop: int) -> Array:
        """`influence`, also for complete continuous rows."""
        if self.influence is not None:
            return self.influence(start, stop)
        assert self.values is not None
        centred = (self.values[start:stop] - self.mean) * np.sqrt(self.n_obs / (self.n_obs - 1))
        return centred[:, :, None] * centred[:, None, :] - self.matrix


def weights_or_ones(weights: Array | None, n_rows: int) -> Array:
    return np.ones(n_rows) if weights is None else weights


def complete_moments(values: Array, weights: Array | None = None) -> Moments:
    """Means and covariances of complete rows, in two passes and with no copy of the rows."""
    n_rows, n_variables = values.shape
    mean = (np.einsum("ij->j", values) if weights is None else weights @ values) / n_rows
    total = np.zeros((n_variables, n_variables))
    step = max(_BLOCK_CELLS // n_variables, 256)
    for start in range(0, n_rows, step):
        centred = values[start : start + step] - mean
        if weights is not None:
            centred *= np.sqrt(weights[start : start + step, None])
        total += centred.T @ centred
    return Moments(total / (n_rows - 1), n_rows, values, mean, case_weights=weights)


def correlations_of(covariances: Array, n_variables: int | None = None) -> tuple[Array, Array]:
    """The correlation matrix and the standard deviations, of one matrix or of a stack.

    Any variables after the first `n_variables` stay in their own units.
    """
    deviations = np.ones(covariances.shape[:-1])
    deviations[..., :n_variables] = np.sqrt(covariances.diagonal(0, -2, -1)[..., :n_variables])
    correlations = covariances / (deviations[..., None, :] * deviations[..., None])
    np.einsum("...ii->...i", correlations)[..., :n_variables] = 1.0
    return correlations, deviations


def has_lost_a_variable(drawn: Moments, original: Moments, among: slice = slice(None)) -> bool:
    """Whether a variable is constant in a sample, as when a rare answer was not drawn."""
    return bool((drawn.matrix.diagonal() < 1e-13 * original.matrix.diagonal())[among].any())

"""The half-width ("reach") of a confidence interval, calibrated by Monte Carlo draws."""

import functools
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .intervals import critical_value, z_scores

#: The levels at which quantiles of the draws are taken. The half-width is linear in z between them
#: and proportional to z beyond, since a few hundred draws say little of the far tail.
_LEVELS = 0.5, 0.8, 0.9, 0.95, 0.99


@functools.lru_cache(maxsize=16)
def _weights(n_draws: int, levels: tuple[float, ...]) -> Array:
    from scipy.special import betainc

    shares, edges = np.array(levels)[:, None], np.arange(n_draws + 1) / n_draws
    return np.diff(betainc(shares * (n_draws + 1), (1 - shares) * (n_draws + 1), edges))


def quantiles(draws: Array, levels: tuple[float, ...] = _LEVELS) -> Array:
    """Harrell-Davis (1982) quantiles along the first axis. They are smooth in the draws."""
    if len(draws) < 2:
        return np.full((len(levels), *draws.shape[1:]), np.nan)
    return np.tensordot(_weights(len(draws), levels), np.sort(draws, axis=0), 1)


def _interpolated(x: Array, xs: Array, ys: Array) -> Array:
    """Piecewise linear interpolation, for each entry, from the origin through increasing points."""
    y = z_scores(x, xs[0] / ys[0].clip(1e-300))
    for k in range(len(xs)):
        if k + 1 < len(xs):
            share = (x - xs[k]) / np.maximum(xs[k + 1] - xs[k], 1e-300 + 1e-15 * x)
            beyond = ys[k] + share * (ys[k + 1] - ys[k])
        else:
            beyond = z_scores(x * ys[k], xs[k])
        y = np.where(x > xs[k], beyond, y)
    return y


class Reach(NamedTuple):
    """The map between test statistics and distances from an interval's centre, entry by entry.

    Confidence intervals use the map and tests its inverse, so that they agree at every level.

    Attributes
    ----------
    shift
        The bias correction: the estimate minus this is the centre.
    statistics, distances
        Some points of the map, along the first axis.
    """

    shift: Array | float
    statistics: Array
    distances: Array

    @classmethod
    def standard(cls, errors: Array) -> "Reach":
        return cls(0.0, np.ones((1, *errors.shape)), errors[None])

    @classmethod
    def of_draws(
        cls,
        moves: Array,
        linear: Array | None,
        errors: Array,
        bias_share: float,
        dfs: tuple[float, float],
    ) -> "Reach":
        """Build the map from `moves` (draws minus estimates) and their `linear` approximations.

        The centre is the estimate less `bias_share` of the median move. The half-width is a
        quantile of the absolute moves, measured from half of that shift. The `linear` moves have
        known standard `errors`, so they are a control variate for Monte Carlo error. `dfs` are the
        degrees of freedom of the tests and of the draws' estimated variance.
        """
        middle = quantiles(moves, (0.5,))[0]
        if linear is not None:
            middle = middle - _within(quantiles(linear, (0.5,))[0], np.abs(moves).mean(axis=0) / 2)
        shift = bias_share * middle
        normal, statistics, wider = (
            np.reshape([critical_value(level, df) for level in _LEVELS], (-1, *[1] * errors.ndim))
            for df in (np.inf, dfs[0], min(dfs))
        )
        scales = quantiles(np.abs(moves - shift / 2)) / normal
        if linear is not None:
            luck = z_scores(quantiles(np.abs(linear)), normal * errors)
            # No control variate if the standard error is 0, as for a uniqueness at its bound.
            is_sound = (errors > 1e-6 * scales) & (luck > 0.5) & (luck < 2)
            scales = scales / np.where(is_sound, luck, 1.0)
        distances = np.maximum.accumulate(wider * scales, axis=0)
        return cls(shift, np.broadcast_to(statistics, distances.shape), distances)

    def at_least(self, errors: Array) -> "Reach":
        """A copy whose half-widths are at least those that these standard errors give."""
        return self._replace(distances=np.maximum(self.distances, self.statistics * errors))

    def at(self, statistic: float) -> Array:
        """The distance from the centre at which the test statistic has this value."""
        if len(self.distances) == 1:
            return statistic * self.distances[0]
        return _interpolated(np.array(statistic), self.statistics, self.distances)

    def statistic(self, distances: Array, negligible: Array | float = 0.0) -> Array:
        """The signed test statistics of these distances. Rounding error gets 0, not 0 / 0."""
        sizes = np.abs(distances)
        found = _interpolated(sizes, self.distances, self.statistics)
        is_zero = (sizes <= negligible) & (self.distances[0] <= negligible)
        return np.where(is_zero, 0.0, np.copysign(found, distances))


def defined(moves: Array) -> Array:
    """Replace each undefined draw of an estimate by that estimate's most extreme draw."""
    if (is_finite := np.isfinite(moves)).all():
        return moves
    known = np.where(is_finite, moves, 0.0)
    return np.where(is_finite, moves, np.take_along_axis(known, np.abs(known).argmax(0)[None], 0))


def _within(values: Array, limits: Array) -> Array:
    return np.clip(values, -limits, limits)


def linear_share(length: float, moves: Array, linear: Array) -> float:
    """The factor that maps a vector's `length` from its quantile among the actual `moves` to the
    same quantile among the `linear` ones, so that normal-theory tests apply. Each move is a row.
    """
    real, first_order = (quantiles(np.linalg.norm(one, axis=1)) for one in (moves, linear))
    if not (length > 0 and real[0] > 0 and first_order[0] > 0):
        return 1.0
    return float(_interpolated(np.array(length), real, first_order) / length)

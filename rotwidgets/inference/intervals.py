"""z tests, confidence intervals, and adjustments for many tests."""

from collections.abc import Iterable

import numpy as np

from .._typing import Array


def z_scores(estimates: Array, errors: Array, negligible: Array | float = 0.0) -> Array:
    """estimate / error. One that is zero by construction, to rounding, gets 0 and not 0 / 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = estimates / errors
    return np.where((np.abs(estimates) <= negligible) & (errors <= negligible), 0.0, ratios)


def upper_tail(z: Array, df: float = np.inf) -> Array:
    """The survival function of t, which with infinite df is the normal's."""
    from scipy.special import ndtr, stdtr

    return ndtr(-z) if df == np.inf else stdtr(df, -z)


def critical_value(level: float, df: float = np.inf) -> float:
    """How many standard errors a confidence interval reaches to either side."""
    from scipy.special import ndtri, stdtrit

    return float(-ndtri((1 - level) / 2) if df == np.inf else -stdtrit(df, (1 - level) / 2))


def normal_interval(
    estimates: Array, errors: Array, level: float, correlation: bool, df: float = np.inf
) -> tuple[Array, Array]:
    """estimate ± z error, or t; for a correlation on Fisher's scale, which keeps it within ±1."""
    reach = critical_value(level, df) * errors
    if not correlation:
        return estimates - reach, estimates + reach
    inside = np.abs(estimates) < 1 - 1e-13
    safe = np.where(inside, estimates, 0.0)
    centre, reach = np.arctanh(safe), reach / (1 - safe**2)
    at_bound = estimates + 0.0 * errors  # NaN where the error is.
    return (
        np.where(inside, np.tanh(centre - reach), at_bound),
        np.where(inside, np.tanh(centre + reach), at_bound),
    )


def stretched(
    limits: Array, centre: Array, level: float, correlation: bool, df: float
) -> tuple[Array, Array]:
    """A lower and an upper limit, moved out from `centre` as t moves those of a normal interval."""
    if df < np.inf and level > 0:
        limits = centre + (limits - centre) * critical_value(level, df) / critical_value(level)
        limits = np.clip(limits, -1, 1) if correlation else limits
    return limits[0], limits[1]


def percentile_interval(
    replicates: Array, level: float, correlation: bool = False, df: float = np.inf
) -> tuple[Array, Array]:
    limits = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2, 0.5], axis=0)
    return stretched(limits[:2], limits[2], level, correlation, df)


def _quantiles(draws: Array, shares: Array) -> Array:
    """Each entry's own quantile. A new draw is below the k-th of n with chance k / (n + 1)."""
    ordered, n = np.sort(draws, axis=0), len(draws)
    places = np.clip(shares * (n + 1) - 1, 0, n - 1)
    below = np.minimum(places.astype(int), n - 2)
    low, high = (np.take_along_axis(ordered, at, axis=0) for at in (below, below + 1))
    return low + (places - below) * (high - low)


def draws_interval(draws: Array, level: float, estimates: Array | None = None) -> Array:
    """The lower and upper percentiles of Monte Carlo draws.

    A draw is as biased from the estimate as the estimate is from the truth. Given `estimates`, the
    percentiles are counted from their rank, so that this bias does not enter twice. That is half
    of Efron's (1981) correction, which in full gives up too much of a distant second mode.
    """
    from scipy.special import ndtr, ndtri

    shift = np.zeros(draws.shape[1:])
    if estimates is not None:
        shift = ndtri((np.sum(draws < estimates, axis=0) + 0.5) / (len(draws) + 1))
    reach = ndtri((1 + level) / 2)
    return _quantiles(draws, ndtr(np.stack([shift - reach, shift + reach])))


def draws_band(
    draws: Array, estimates: Array, level: float, counted: np.ndarray, correlation: bool
) -> tuple[Array, Array]:
    """Intervals around the estimates that hold all the `counted` entries of `level` of the draws.

    Each reaches the same multiple of its draws' root mean square distance from the estimate: the
    sup-t band (Montiel Olea and Plagborg-Møller, 2019).
    """
    distances = np.abs(draws - estimates)
    scales = np.where(counted, np.sqrt(np.mean(distances**2, axis=0)), 0.0)
    ratios = distances[:, scales > 0] / scales[scales > 0]
    reach = scales * np.quantile(ratios.max(axis=1, initial=0.0), level)
    limit = 1.0 if correlation else np.inf
    return np.maximum(estimates - reach, -limit), np.minimum(estimates + reach, limit)


def hull(bands: Iterable[tuple[Array, Array]]) -> tuple[Array, Array]:
    """For each entry, the shortest interval that holds all of its intervals."""
    lowers, uppers = zip(*bands, strict=True)
    return np.min(lowers, axis=0), np.max(uppers, axis=0)


def adjusted(p_values: Array, adjust: str) -> Array:
    """P-values that hold the chance of any false rejection, by Bonferroni's or Holm's rule."""
    n_tests = len(p_values)
    if adjust != "holm":
        return np.minimum(p_values * (n_tests if adjust == "bonferroni" else 1), 1.0)
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(n_tests, 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)]

"""z tests, confidence intervals, and adjustments for many tests."""

import numpy as np

from .._typing import Array


def z_scores(estimates: Array, errors: Array, negligible: Array | float = 0.0) -> Array:
    """Estimate over standard error. If both are zero up to rounding, z is 0 and not 0 / 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = estimates / errors
    return np.where((np.abs(estimates) <= negligible) & (errors <= negligible), 0.0, ratios)


def upper_tail(z: Array, df: float = np.inf) -> Array:
    """The survival function of t, which with infinite df is the normal's."""
    from scipy.special import ndtr, stdtr

    return ndtr(-z) if df == np.inf else stdtr(df, -z)


def critical_value(level: float, df: float = np.inf) -> float:
    """The half-width of a confidence interval, in standard errors."""
    from scipy.special import ndtri, stdtrit

    return float(-ndtri((1 - level) / 2) if df == np.inf else -stdtrit(df, (1 - level) / 2))


def limits(estimates: Array, reach: Array, correlation: bool) -> tuple[Array, Array]:
    """estimate ± reach. A correlation's limits are on Fisher's z scale, and so stay within ±1."""
    if not correlation:
        return estimates - reach, estimates + reach
    inside = np.abs(estimates) < 1 - 1e-13
    safe = np.where(inside, estimates, 0.0)
    centre, reach = np.arctanh(safe), reach / (1 - safe**2)
    at_bound = estimates + 0.0 * reach  # NaN where the standard error is.
    return (
        np.where(inside, np.tanh(centre - reach), at_bound),
        np.where(inside, np.tanh(centre + reach), at_bound),
    )


def adjusted(p_values: Array, adjust: str) -> Array:
    """P-values adjusted for the familywise error rate, by Bonferroni's or Holm's method."""
    n_tests = len(p_values)
    if adjust != "holm":
        return np.minimum(p_values * (n_tests if adjust == "bonferroni" else 1), 1.0)
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(n_tests, 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)]


def squared_radius(level: float, df: float) -> float:
    """That of a confidence ellipse: a chi-square, or for a design's `df` Hotelling's T²."""
    if 1 < df < np.inf:
        return float(df * ((1 - level) ** (-2 / (df - 1)) - 1))
    return float(-2 * np.log1p(-level))

"""Tests that a normal vector has mean zero, and the distribution of its squared length."""

from typing import NamedTuple

import numpy as np

from .._runtime import interruptible
from .._typing import Array


class Test(NamedTuple):
    statistic: float
    df: float
    p_value: float


NO_DIFFERENCE = Test(0.0, 0.0, 1.0)
#: From so many degrees of freedom on, a covariance matrix counts as known.
_AMPLE_DF = 1000


def _saddle(weights: Array, x: float) -> float:
    """The s at which the cumulant function K has slope x, by Newton's method on 1 / K'."""
    s = 0.5 - 0.5 / x  # Here the largest weight alone has slope x, so the root is to the left.
    for _ in range(200):
        shares = weights / (1 - 2 * s * weights)
        slope = shares.sum()
        if slope < x * (1 + 1e-6):
            break
        s -= slope * (slope / x - 1) / (2 * shares @ shares)
    return s


def weighted_chi_square_sf(weights: Array, x: float) -> float:
    """P(sum of weights times independent chi-squares with 1 df > x), to about ten digits.

    It inverts the moment generating function: the integral of exp(K(s) - s x) / (2 pi i s) along a
    hyperbola through the saddle point. There the integrand is smooth and dies off quickly, so the
    trapezoid rule converges geometrically, and the relative error stays small far into the tail.
    """
    largest = weights.max()
    weights, x = weights[weights > 1e-15 * largest] / largest, x / largest
    if x < 1e-30:
        return 1.0
    if x > 2e3 + 20 * weights.sum():
        return 0.0
    spread = np.sqrt(2 * weights @ weights)
    crossing = _saddle(weights, x)
    if abs(crossing) < 0.3 / spread:  # Too near the pole at zero.
        crossing = 0.3 / spread
    shares = weights / (1 - 2 * crossing * weights)
    width = min(abs(crossing), 1 / np.sqrt(2 * shares @ shares))
    step = 0.06
    u = step * np.arange(130)
    s = crossing + width * (0.5 * (np.cosh(u) - 1) + 1j * np.sinh(u))
    ds = width * (0.5 * np.sinh(u) + 1j * np.cosh(u))
    real, imaginary = 1 - 2 * np.outer(s.real, weights), -2 * np.outer(s.imag, weights)
    cumulant = -0.25 * np.log(real**2 + imaginary**2).sum(axis=1)
    cumulant = cumulant - 0.5j * np.arctan2(imaginary, real).sum(axis=1)
    heights = (np.exp(cumulant - s * x) * ds / s).imag
    integral = step / np.pi * (heights.sum() - heights[0] / 2)
    return float(np.clip(integral + (crossing < 0), 0.0, 1.0))


def _spectrum(cov_factor: Array) -> Array:
    return np.linalg.eigvalsh(
        cov_factor.T @ cov_factor
        if len(cov_factor) > cov_factor.shape[1]
        else cov_factor @ cov_factor.T
    )


def two_moment_test(statistic: float, trace: float, square: float, rank: int, df: float) -> Test:
    """Refer a squared length to F, given tr(C) and tr(C^2) for its vector's covariance C.

    If C was estimated on a finite `df`, this is Huynh and Feldt's (1976) correction.
    """
    from scipy.special import chdtrc, fdtrc

    n_dimensions = trace**2 / square
    if df == np.inf:
        return Test(
            statistic, n_dimensions, float(chdtrc(n_dimensions, statistic * trace / square))
        )
    if df > 1:
        n_dimensions = ((df + 1) * n_dimensions - 2) / max(df - n_dimensions, 1e-9)
        n_dimensions = min(max(n_dimensions, 1.0), rank)
    return Test(
        statistic, n_dimensions, float(fdtrc(n_dimensions, n_dimensions * df, statistic / trace))
    )


def as_chi_square(ratio: float, n_dimensions: float, df: int, design_df: float) -> Test:
    """Test a squared length that is `ratio` times its mean, by Satterthwaite's approximation.

    The statistic is the chi-square on `df` that has the same p-value. Where that underflows, the
    leading terms of the two tails' logarithms are matched.
    """
    from scipy.special import chdtrc, chdtri, fdtrc

    p_value = chdtrc(n_dimensions, n_dimensions * ratio)
    if design_df < np.inf:
        p_value = fdtrc(n_dimensions, n_dimensions * design_df, ratio)
    statistic = chdtri(df, max(p_value, 1e-300))
    for _ in range(20 if p_value < 1e-300 else 0):
        excess = n_dimensions * (ratio - 1 - np.log(ratio))
        statistic = max(statistic, excess + df * (1 + np.log(statistic / df)))
    return Test(float(statistic), df, float(p_value))


def distance_test(difference: Array, cov_factor: Array, df: float = np.inf, rank: int = 0) -> Test:
    """Refer |d|^2 to chi-squares weighted by the eigenvalues of its covariance F'F, F the factor.

    It needs no decision about that matrix's rank. The test's df, (sum w)^2 / sum w^2, only
    describes how many dimensions carry the variance. A covariance that rests on the finite `df` of
    a design has eigenvalues that are too unequal, and gets the `two_moment_test`, for which
    `rank` may say that the true one has fewer dimensions than entries.
    """
    weights = np.maximum(interruptible(min(cov_factor.shape), _spectrum, cov_factor), 0.0)
    statistic = float(difference @ difference)
    if weights.max() == 0:
        return Test(statistic, 0.0, float(statistic == 0))
    if df < _AMPLE_DF:
        return two_moment_test(
            statistic, weights.sum(), np.sum(weights**2), rank or len(difference), df
        )
    shares = weights / weights.sum()
    return Test(statistic, float(1 / (shares @ shares)), weighted_chi_square_sf(weights, statistic))


def distance_bound(difference: Array, cov_factor: Array) -> float:
    """An upper bound on the distance test's p-value, for a fraction of its cost.

    With m the sum of the weights and a the square root of the sum of their squares, the statistic
    exceeds m + 2 a (sqrt(t) + t) with a chance of at most exp(-t) (Laurent and Massart, 2000).
    Single precision, with a margin, is enough for a.
    """
    mean = np.einsum("ij,ij->", cov_factor, cov_factor)
    if not difference @ difference > mean > 0:
        return 1.0
    scaled = (cov_factor / np.sqrt(mean)).astype(np.float32)
    size = 1.01 * np.linalg.norm(interruptible(min(cov_factor.shape), np.matmul, scaled.T, scaled))
    excess = (difference @ difference / mean - 1) / size
    return float(np.exp(-((np.sqrt(1 + 2 * excess) - 1) ** 2) / 4))


def wald_test(difference: Array, cov_factor: Array, df: float = np.inf) -> Test:
    """d' inverse(acov) d: Ogasawara (2000), equation (39).

    Where the covariance is singular it takes a generalized inverse, and the rank as df. To judge
    that rank, the entries must be in comparable units. With a design's `df`, the p-value is from F
    (Korn and Graubard, 1990).
    """
    from scipy.special import chdtrc, fdtrc

    _, singular, axes = np.linalg.svd(cov_factor, full_matrices=False)
    kept = singular > 1e-7 * singular[0]
    if not kept.any():
        return Test(0.0, 0.0, float(not difference.any()))
    statistic = float(np.sum((axes[kept] @ difference / singular[kept]) ** 2))
    rank = float(kept.sum())
    if df == np.inf:
        return Test(statistic, rank, float(chdtrc(rank, statistic)))
    left = max(df - rank + 1, 1)
    return Test(statistic, rank, float(fdtrc(rank, left, statistic * left / (rank * df))))

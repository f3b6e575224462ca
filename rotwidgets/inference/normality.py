"""Mardia's (1970) multivariate skewness and kurtosis, and their tests of normality."""

from typing import NamedTuple

import numpy as np

from .._runtime import pieces
from .._typing import Array


class Mardia(NamedTuple):
    """The skewness has a chi-square, and the kurtosis a two-sided z."""

    skewness: float
    skewness_chi_square: float
    skewness_df: int
    skewness_p_value: float
    kurtosis: float
    kurtosis_z: float
    kurtosis_p_value: float


def _cubed_products(z: Array) -> float:
    """The sum of (z_i' z_j)^3 over all pairs of rows: the squared length of the third moments."""
    n_rows, p = z.shape
    if 3 * n_rows < p * p:
        return sum(np.sum((z[part] @ z.T) ** 3) for part in pieces(n_rows, n_rows, 2**20))
    total = 0.0
    for j in range(p):  # With j the least of three indices, a moment occurs once, twice or thrice.
        rest, moments = z[:, j:], np.zeros((p - j, p - j))
        for part in pieces(n_rows, p):
            moments += (rest[part].T * z[part, j]) @ rest[part]
        squares = moments**2
        total += 3 * squares[1:, 1:].sum() + 3 * squares[0, 1:].sum() + squares[0, 0]
    return total


def mardia(rows: Array) -> Mardia:
    """Mardia's statistics, for complete rows with a nonsingular covariance matrix (divisor N)."""
    from scipy.special import chdtrc, ndtr

    n_rows, p = rows.shape
    z = np.linalg.qr(rows - rows.mean(axis=0))[0] * np.sqrt(n_rows)
    skewness, df = _cubed_products(z) / n_rows**2, p * (p + 1) * (p + 2) // 6
    kurtosis = np.mean(np.einsum("ij,ij->i", z, z) ** 2)
    chi_square = n_rows * skewness / 6
    excess = (kurtosis - p * (p + 2)) / np.sqrt(8 * p * (p + 2) / n_rows)
    return Mardia(
        skewness, chi_square, df, chdtrc(df, chi_square), kurtosis, excess, 2 * ndtr(-abs(excess))
    )

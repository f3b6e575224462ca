"""Satorra and Bentler's (1994) scaling of the chi-square, for complete rows that are not normal."""

import numpy as np

from .._runtime import pieces
from ..models.factor import degrees_of_freedom
from ..moments.base import correlations_of
from .estimation import Estimation
from .leftover import Leftover


def scaling_factors(estimation: Estimation, df: int) -> tuple[float, float]:
    """tr(U Gamma) / df, for the model and for independent variables.

    A case z adds z z' to the matrix. The model leaves of it u u', with u = P z in the units of
    `Leftover`, less what the uniquenesses absorb. The baseline leaves the entries off the
    diagonal. Each trace is half the variance of that, for which no matrix Gamma is needed.
    A uniqueness at its bound absorbs nothing, and so leaves one more dimension than `df` counts.
    """
    cases, moments, estimate = estimation.cases, estimation.moments, estimation.estimate
    assert cases is not None
    n_rows, n_variables = cases.values.shape
    leftover, (correlations, units) = Leftover(estimate), correlations_of(estimate.matrix)
    deviations = np.sqrt(moments.matrix.diagonal() * (n_rows - 1) / n_rows)
    projection = (units / leftover.spreads)[:, None] * leftover.projector
    squares, off_diagonal = np.zeros((n_variables, n_variables)), 0.0
    for part in pieces(n_rows, n_variables):
        z = (cases.values[part] - moments.mean) / deviations
        u2, z2 = (z @ projection) ** 2, z**2
        squares += u2.T @ u2 / n_rows
        off_diagonal += (np.sum(z2.sum(axis=1) ** 2) - np.sum(z2**2)) / n_rows
    mean = projection.T @ correlations @ projection
    absorbed = leftover.absorbed(squares - np.outer(mean.diagonal(), mean.diagonal()))
    model = squares.sum() - np.sum(mean**2) - absorbed
    baseline = off_diagonal - (np.sum(correlations**2) - n_variables)
    n_left = df + len(estimate.bounded)
    return float(model / (2 * n_left)), float(baseline / (2 * degrees_of_freedom(n_variables, 0)))

"""The shortfall: the relative downward bias of a sampling variance estimated from influences.

It is of order 1 / N, and negligible for a standard error. But a test of fit adds up hundreds of
variances, whose sum must be right to a percent. The forms below follow from each case's leverage.
Their constants were set by simulation: see benchmarks/results/fit.md.
"""

import numpy as np

from .._typing import Array
from .base import Moments, weights_or_ones
from .latent import Polychorics, cross_tables
from .ordinal import polychorics_of

#: A pair's shortfall is `_SLOPE` times its leverage beyond `_BALANCED` / N, that of an even table.
_SLOPE, _BALANCED = 0.8, 4.8
#: The cap on a 2 x 2 table's leverage times N: a thin cell adds variance as fast as it hides it.
_MOST_FOR_BINARY = 12.0


def shortfall_of(moments: Moments) -> float:
    """The shortfall of these moments: 0 for Pearson correlations, listwise or pairwise."""
    assert moments.values is not None
    weights = weights_or_ones(moments.case_weights, moments.n_obs)
    effective_n, n_variables = weights.sum() ** 2 / (weights @ weights), len(moments.matrix)
    if moments.thresholds is not None:
        polychorics = polychorics_of(moments)
        share = len(polychorics.pairs) / (n_variables * (n_variables - 1) / 2)
        return share * _of_thin_cells(polychorics, effective_n) if share else 0.0
    if moments.missing == "two-stage":
        return imputation_shortfall(np.isnan(moments.values).mean(axis=0), effective_n)
    return 0.0


def imputation_shortfall(missing: Array, n_rows: float) -> float:
    """The shortfall of two-stage estimates, with these shares of each variable `missing`.

    A missing value is filled by a regression on all other variables, which fits the rows that have
    it better than it would fit new ones.
    """
    inflation = 1 / (1 - missing)
    overfit = missing * len(missing) / n_rows * inflation / np.sqrt(1 - missing.mean())
    return float(2 * (inflation @ overfit) / inflation.sum())


def _of_thin_cells(polychorics: Polychorics, n_rows: float) -> float:
    """The shortfall of polychoric correlations, from the high leverage of cases in thin cells."""
    categories, (first, second) = polychorics.categories, polychorics.pairs.T
    starts, is_binary = categories.offsets[:-1], np.diff(categories.offsets) == 3

    def summed(power: int) -> Array:
        cells = cross_tables(categories, categories.weights**power) * polychorics.table**power
        return np.add.reduceat(np.add.reduceat(cells, starts), starts, axis=1)[first, second]

    variances = np.maximum(summed(2), 1e-100)
    most = np.where(is_binary[first] & is_binary[second], _MOST_FOR_BINARY / n_rows, 1.0)
    leverages = np.minimum(summed(4) / variances**2, most)
    return _SLOPE * float(variances @ leverages / variances.sum() - _BALANCED / n_rows)

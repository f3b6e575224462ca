"""Wishart draws: the cross-products of normal samples, without generating their rows."""

import numpy as np

from .._typing import Array


def wishart_factors(rng: np.random.Generator, n_variables: int, df: int, count: int) -> Array:
    """A stack of R with R'R ~ Wishart(df, I), by Bartlett's decomposition if `df` allows it."""
    if df < n_variables:
        return rng.standard_normal((count, df, n_variables))
    factors, order = rng.standard_normal((count, n_variables, n_variables)), np.arange(n_variables)
    factors[:, order, order] = np.sqrt(rng.chisquare(df - order, (count, n_variables)))
    return np.tril(factors).mT

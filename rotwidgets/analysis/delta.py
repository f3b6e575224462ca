"""The delta method for a user's function of a result's blocks."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._typing import Array
from ..inference import intervals
from ..inference.spread import Spread
from .blocks import Block, BlockAccess


def _numbers(returned: Any) -> Array:
    try:
        values = (
            [float(x) for x in returned.values()] if isinstance(returned, Mapping) else returned
        )
        numbers = np.ravel(np.asarray(values, dtype=float), order="F")
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not numbers.size or not np.isfinite(numbers).all():
        raise InputError(
            "The function must return finite numbers (one, an array, a series, a frame or a dict "
            "of single numbers), at the estimates and near them."
        )
    return numbers


def _labels(returned: Any, size: int) -> pd.Index:
    if isinstance(returned, pd.DataFrame):
        entries = [(row, column) for column in returned.columns for row in returned.index]
        return pd.MultiIndex.from_tuples(entries, names=["row", "column"])
    if isinstance(returned, pd.Series | Mapping):
        return pd.Index(returned.keys())
    return pd.Index(["value"]) if np.ndim(returned) == 0 else pd.RangeIndex(size)


def delta_table(
    function: Callable[[Any], Any],
    blocks: Mapping[str, Block],
    spread: Spread,
    level: float,
    df: float,
) -> pd.DataFrame:
    """Central differences along each direction of the root, or the function of each replicate."""
    if not callable(function):
        raise InputError("delta needs a function, such as lambda s: s.loadings.iloc[0, 0].")
    value = functools.cache(lambda name: blocks[name].formula(spread.values))
    draws = functools.cache(lambda name: spread.carry(blocks[name].formula))

    def at(get: Callable[[str], Array]) -> Any:
        return function(BlockAccess(blocks, lambda name: blocks[name].labelled(get(name), name)))

    def moved(k: int, step: float) -> Array:
        return _numbers(at(lambda name: value(name) + step * draws(name)[k]))

    def replicate(k: int) -> Array:
        return _numbers(at(lambda name: draws(name)[k]))

    returned = at(value)
    estimate = _numbers(returned)
    if spread.replicates is None:
        step = 1e-3  # Of a standard error.
        root = np.array([moved(k, step) - moved(k, -step) for k in range(spread.n_draws)])
        error = np.linalg.norm(root, axis=0) / (2 * step)
        lower, upper = intervals.normal_interval(estimate, error, level, False, df)
    else:
        replicates = np.array([replicate(k) for k in range(spread.n_draws)])
        error = replicates.std(axis=0, ddof=1)
        lower, upper = intervals.percentile_interval(replicates, level, df=df)
    z = intervals.z_scores(estimate, error)
    columns = {
        "estimate": estimate,
        "se": error,
        "z": z,
        "p_value": 2 * intervals.upper_tail(abs(z), df),
    }
    return pd.DataFrame(columns | {"lower": lower, "upper": upper}, _labels(returned, len(z)))

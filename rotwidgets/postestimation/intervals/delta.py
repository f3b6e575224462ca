"""The delta method for a user's function of a result's blocks."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._runtime import pieces
from ..._typing import Array
from ...inference import intervals
from ...inference.reach import Reach, defined
from ...inference.spread import Spread
from ..solution.block_set import BlockSet
from ..solution.blocks import Block, BlockAccess


def _numbers(returned: Any, must_be_finite: bool = True) -> Array:
    try:
        values = (
            [float(x) for x in returned.values()] if isinstance(returned, Mapping) else returned
        )
        numbers = np.ravel(np.asarray(values, dtype=float), order="F")
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if not numbers.size or (must_be_finite and not np.isfinite(numbers).all()):
        raise InputError(
            "The function must return finite numbers (one, an array, a series, a frame or a dict "
            "of single numbers), at the estimates and at what other samples would give."
        )
    return numbers


def _labels(returned: Any, size: int) -> pd.Index:
    if isinstance(returned, pd.DataFrame):
        entries = [(row, column) for column in returned.columns for row in returned.index]
        return pd.MultiIndex.from_tuples(entries, names=["row", "column"])
    if isinstance(returned, pd.Series | Mapping):
        return pd.Index(returned.keys())
    return pd.Index(["value"]) if np.ndim(returned) == 0 else pd.RangeIndex(size)


def _evaluator(
    function: Callable[[Any], Any], blocks: Mapping[str, Block]
) -> Callable[[Callable[[str], Array]], Any]:
    """Wrap `function` so that it takes a look-up of each block's values by name."""
    return lambda get: function(
        BlockAccess(blocks, lambda name: blocks[name].labelled(get(name), name))
    )


def _changes(function: Callable[[Any], Any], result: BlockSet, spread: Spread) -> Array:
    """Central differences along a covariance factor's directions, or each replicate's value."""
    at, step = _evaluator(function, result.blocks), 1e-3  # In standard errors.
    size = _numbers(at(result.estimate)).size
    draws = functools.cache(lambda name: spread.carry(result.blocks[name].formula))

    def moved(k: int, step: float) -> Array:
        return _numbers(at(lambda name: result.estimate(name) + step * draws(name)[k]))

    def change(k: int) -> Array:
        if spread.replicates is None:
            return (moved(k, step) - moved(k, -step)) / (2 * step)
        try:
            with np.errstate(invalid="ignore", divide="ignore"):
                returned = at(lambda name: draws(name)[k])
        except (ValueError, ZeroDivisionError):  # As from math.log of a negative draw.
            if spread is result.spread:
                raise
            returned = np.full(size, np.nan)
        return _numbers(returned, spread is result.spread)

    return np.array([change(part.start) for part in pieces(spread.n_draws, 1, 1)])


def delta_table(function: Callable[[Any], Any], result: BlockSet, level: float) -> pd.DataFrame:
    if not callable(function):
        raise InputError("delta needs a function, such as lambda s: s.loadings.iloc[0, 0].")
    shares: set[float] = set()

    def read(name: str) -> Array:
        shares.add(result.blocks[name].bias_share)
        return result.estimate(name)

    returned = _evaluator(function, result.blocks)(read)
    estimate, own = _numbers(returned), _changes(function, result, result.spread)
    is_exact = result.spread.replicates is None
    error = np.linalg.norm(own, axis=0) if is_exact else own.std(axis=0, ddof=1)
    reach = Reach.standard(error)
    if result.is_drawn:
        refitted, linear, *_ = result.draws
        moves = defined(_changes(function, result, refitted).reshape(-1, len(estimate)) - estimate)
        first_order = None if linear is None else _changes(function, result, linear)
        share = shares.pop() if len(shares) == 1 else Block.bias_share
        reach = result.reach_of(error, moves, first_order, share)
    centre = estimate - reach.shift
    z, distance = reach.statistic(centre), reach.at(intervals.critical_value(level, result.df))
    columns = {
        "estimate": estimate,
        "se": error,
        "z": z,
        "p_value": 2 * intervals.upper_tail(abs(z), result.df),
        "lower": centre - distance,
        "upper": centre + distance,
    }
    return pd.DataFrame(columns, _labels(returned, len(z)))

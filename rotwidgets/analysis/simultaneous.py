"""Confidence intervals that hold together, for all the entries of one block."""

import numpy as np

from .._typing import Array
from ..inference import intervals
from ..inference.maximum import Maximum
from ..inference.spread import Spread
from .block_set import BlockSet

#: A standard error below this share of the block's largest is that of a fixed entry.
_FIXED = 1e-7


def varying(result: BlockSet, name: str) -> np.ndarray:
    """Which entries have sampling error, in the block's shape."""
    own, errors = result.blocks[name], np.nan_to_num(result.error(name))
    sizes = np.abs(np.nan_to_num(result.estimate(name))) + errors
    scales = sizes if own.columns is None else sizes.max(axis=1, keepdims=True)
    return own.free & (errors > own.negligible) & (errors > _FIXED * scales)


def level_of_each(result: BlockSet, name: str, level: float) -> float:
    """The level at which a block's normal intervals all hold, with a chance of `level`."""

    def find() -> float:
        counted = varying(result, name).ravel(order="F")
        if counted.sum() < 2:
            return level
        critical = Maximum(result.root(name)[:, counted], sides=2).critical(level)
        return max(level, 1 - 2 * float(intervals.upper_tail(np.array(critical))))

    return result.once(f"level of each at {level!r}", name, find)


def joint_interval(
    result: BlockSet, name: str, level: float, draws: Spread | None = None
) -> tuple[Array, Array]:
    """The standard intervals, widened by the distribution of the largest |z|.

    Monte Carlo `draws`, or a bootstrap's replicates, widen them further where they have heavier
    tails. Those intervals alone, which rest on the few most extreme draws, covered too seldom.
    """
    own, each = result.blocks[name], level_of_each(result, name, level)
    estimate, error = result.estimate(name), result.error(name)
    bands = [intervals.normal_interval(estimate, error, each, own.correlation, result.df)]
    if draws is not None and own.is_rotated:
        bands.append(result.drawn_interval(name, level, draws))
    elif result.spread.replicates is not None:
        bands.append(result.interval(name, level))
        draws = result.spread
    else:
        return bands[0]
    values, counted = draws.carry(own.formula), varying(result, name)
    bands.append(intervals.draws_band(values, estimate, level, counted, own.correlation))
    return intervals.hull(bands)

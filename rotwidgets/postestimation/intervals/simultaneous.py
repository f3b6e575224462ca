"""Simultaneous confidence intervals for all the entries of one block."""

import numpy as np

from ..._typing import Array
from ...inference import intervals
from ...inference.maximum import Maximum
from ...inference.reach import quantiles
from ..solution.block_set import BlockSet

#: A standard error below this share of the block's largest is that of a fixed entry.
_FIXED = 1e-7


def varying(result: BlockSet, name: str) -> np.ndarray:
    """Which entries have sampling error, in the block's shape."""
    own, errors = result.blocks[name], np.nan_to_num(result.error(name))
    sizes = np.abs(np.nan_to_num(result.estimate(name))) + errors
    scales = sizes if own.columns is None else sizes.max(axis=1, keepdims=True)
    return own.free & (errors > own.negligible) & (errors > _FIXED * scales)


def _heavier_tails(
    result: BlockSet, name: str, counted: np.ndarray, level: float, normal: float
) -> float:
    """The `level` quantile of the draws' largest statistic over its normal value; at least 1.

    This is the sup-t band (Montiel Olea and Plagborg-Møller, 2019), on each entry's `Reach` scale.
    """
    reach, (moves, linear) = result.reach(name), result.moves(name)
    largest = np.abs(reach.statistic(moves - reach.shift / 2))[:, counted].max(axis=1)
    if linear is not None:
        own = np.abs(linear[:, counted] / result.error(name)[counted]).max(axis=1)
        normal = quantiles(own, (level,))[0]
    return max(float(quantiles(largest, (level,))[0] / normal), 1.0)


def joint_critical(result: BlockSet, name: str, level: float) -> float:
    """The critical value that all of a block's statistics stay within with probability `level`."""

    def find() -> float:
        counted = varying(result, name)
        if counted.sum() < 2:
            return intervals.critical_value(level, result.df)
        normal = Maximum(result.cov_factor(name)[:, counted.ravel(order="F")], sides=2).critical(
            level
        )
        each = max(level, 1 - 2 * float(intervals.upper_tail(np.array(normal))))
        critical = intervals.critical_value(each, result.df)
        if result.is_drawn and name not in result.biased_blocks:
            critical *= _heavier_tails(result, name, counted, level, normal)
        return critical

    return result.once(f"joint critical value at {level!r}", name, find)


def joint_interval(result: BlockSet, name: str, level: float) -> tuple[Array, Array]:
    """The intervals, widened by the distribution of the largest statistic."""
    return result.limits(name, joint_critical(result, name, level))

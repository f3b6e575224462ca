"""The variables whose main factor, or whose loadings above a cutoff, differ between solutions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from ...inference import intervals
from ...inference.dual import Quantity
from ...inference.reach import Reach
from ..intervals.salience import past_cutoff
from ..solution.block_set import BlockSet
from ..solution.formulas import ROUNDING
from .comparison import TwoSolutions

MAIN_FACTOR, CUTOFF = "main factor", "cutoff"
_SIDES = "first.loadings", "second.loadings"


class _Shift(NamedTuple):
    """One change: the index of its variable, and of the factor concerned in each solution."""

    kind: str
    variable: int
    first: int
    second: int
    p_value: float


def _changes(kind: str, *columns: np.ndarray) -> list[_Shift]:
    return [_Shift(kind, *one) for one in zip(*columns, strict=True)]


def exceeds(loadings: Array, cutoff: float) -> np.ndarray:
    """Which loadings are above the cutoff in size, by more than rounding."""
    sizes = np.abs(loadings)
    return sizes > cutoff + ROUNDING * sizes.max(axis=-1, keepdims=True)


def _leads(pair: BlockSet, name: str, rows: np.ndarray, main: np.ndarray) -> Array:
    """For these variables, one-sided p-values for the main loading exceeding each other one."""
    formula, at = pair.blocks[name].formula, np.arange(len(rows))
    loadings = pair.estimate(name)[rows]

    def leads_of(own: Array) -> Array:
        signed = own * np.sign(loadings)
        return signed[..., at, main, None] - signed

    def few(parts: Mapping[str, Quantity]) -> Quantity:
        return formula(parts)[..., rows, :]

    errors = np.linalg.norm(leads_of(pair.spread.cov_factor(few)), axis=0)
    reach = Reach.standard(errors)
    if pair.is_drawn:
        drawn, linear = (None if one is None else leads_of(one) for one in pair.moves(name, few))
        assert drawn is not None
        reach = pair.reach_of(errors, drawn, linear, pair.blocks[name].bias_share)
    return intervals.upper_tail(reach.statistic(leads_of(loadings) - reach.shift), pair.df)


def moves(pair: TwoSolutions) -> list[_Shift]:
    """The variables whose main factor differs.

    The null hypothesis is that one factor is the main one in both solutions. It is rejected if each
    factor is exceeded in at least one solution, so the p-value is the largest over factors.
    """
    first, second = pair.first.main, pair.second.main
    rows = np.flatnonzero(first != second)
    first, second, at = first[rows], second[rows], np.arange(len(rows))
    p_values = np.full(len(rows), np.nan)
    if len(rows) and pair.has_errors:
        one, other = _leads(pair, _SIDES[0], rows, first), _leads(pair, _SIDES[1], rows, second)
        one[:, pair.first.is_general] = other[:, pair.second.is_general] = 0.0
        beaten = np.minimum(2 * np.minimum(one, other), 1.0)
        beaten[at, second], beaten[at, first] = one[at, second], other[at, first]
        p_values = beaten.max(axis=1)
    return _changes(MAIN_FACTOR, rows, first, second, p_values)


def crossings(pair: BlockSet, cutoff: float) -> list[_Shift]:
    """The loadings that are above the cutoff in one solution only.

    Each must pass two one-sided tests: above it in the one, and below it in the other.
    """
    first, second = loadings = np.array([pair.estimate(name) for name in _SIDES])
    rows, columns = np.nonzero(exceeds(first, cutoff) != exceeds(second, cutoff))
    p_values = np.full(len(rows), np.nan)
    if len(rows) and pair.has_errors:
        z = np.array([past_cutoff(pair, name, cutoff) for name in _SIDES])
        z *= np.where(np.abs(loadings) > cutoff, 1.0, -1.0)
        p_values = intervals.upper_tail(z.min(axis=0), pair.df)[rows, columns]
    return _changes(CUTOFF, rows, columns, columns, p_values)


def changes_table(pair: TwoSolutions, cutoff: float, level: float) -> pd.DataFrame:
    pair = pair.in_standard_units()
    found = moves(pair) + crossings(pair, cutoff)
    variables = pair.blocks["difference"].rows
    factors, others = (pair.blocks[name].columns or () for name in _SIDES)
    first, second = map(pair.estimate, _SIDES)
    p_values = np.array([one.p_value for one in found], dtype=float)
    return pd.DataFrame(
        {
            "variable": [variables[one.variable] for one in found],
            "change": [one.kind for one in found],
            "first_factor": [factors[one.first] for one in found],
            "first_loading": np.array([first[one.variable, one.first] for one in found]),
            "second_factor": [others[one.second] for one in found],
            "second_loading": np.array([second[one.variable, one.second] for one in found]),
            "p_value": p_values,
            "beyond_chance": (
                p_values < 1 - level
                if pair.has_errors
                else pd.array([None] * len(found), dtype="boolean")
            ),
        }
    )

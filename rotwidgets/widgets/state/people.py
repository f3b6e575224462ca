"""Whether the same people recur across groups, and which column says who they are."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.row_values import codes_of
from ...splitting import MOST_UNIDENTIFIED, is_identified

_FEWEST_MATCHED = 10
#: A group is matched with one of this many before it, which keeps the cost linear.
_MOST_CROSSED = 12
#: Matched rows are of one person if their answers correlate by this much more than other rows' do,
#: and by this many standard errors.
_LEAST_CORRELATION, _LEAST_Z = 0.05, 3.5
#: From this many standard errors on, they may be.
_SUGGESTIVE_Z = 2.0


class Identifier(NamedTuple):
    """A column whose values recur across the groups, but hardly within one."""

    #: None stands for the rows' labels.
    name: Hashable
    #: The share of the rows that it matches with one in another group.
    share: float
    #: The evidence that matched rows have more alike answers than others, in standard errors.
    z: float
    is_convincing: bool

    @property
    def is_suggestive(self) -> bool:
        """Whether matched rows may well be of one person."""
        return self.z > _SUGGESTIVE_Z


def _standardized(answers: Array) -> Array:
    frame = pd.DataFrame(answers)
    return ((frame - frame.mean()) / frame.std()).fillna(0.0).to_numpy()


def _identifier(
    name: Hashable, people: np.ndarray, rows: Sequence[np.ndarray], answers: Sequence[Array]
) -> Identifier | None:
    """Judge a column, whose sorted values are numbered in `people`.

    Numbers that restart in each group can match rows that are alike, if the file is sorted by age
    or by score. But then the next number is as alike, so only what a match has beyond that counts.
    """
    are_known = [is_identified(people[own]) for own in rows]
    if any(one.mean() < 1 - MOST_UNIDENTIFIED for one in are_known):
        return None
    each = [
        (people[own][is_known], values[is_known])
        for own, values, is_known in zip(rows, answers, are_known, strict=True)
    ]
    gains, n_possible = [], 0
    for k, (second, y) in enumerate(each[1:], 1):
        before = each[max(k - _MOST_CROSSED, 0) : k][::-1]
        first, x = before[np.argmax([np.isin(second, one).sum() for one, _ in before])]
        _, at, theirs = np.intersect1d(first, second, assume_unique=True, return_indices=True)
        x, y = x[at], y[theirs]
        gains.append(np.mean(x[1:-1] * (y[1:-1] - (y[:-2] + y[2:]) / 2), axis=1))
        n_possible += min(len(first), len(second))
    gain = np.concatenate(gains)
    if len(gain) < max(_FEWEST_MATCHED, MOST_UNIDENTIFIED * n_possible):
        return None
    z = float(gain.mean() * np.sqrt(len(gain)) / max(gain.std(), 1e-12))
    is_convincing = bool(z > _LEAST_Z and gain.mean() > _LEAST_CORRELATION)
    return Identifier(name, len(gain) / n_possible, z, is_convincing)


def identifiers(
    columns: dict[Hashable, pd.Series], rows: Sequence[np.ndarray], answers: Sequence[Array]
) -> list[Identifier]:
    """Return those `columns` that could identify a person, the likeliest first.

    `rows` and `answers` have each group's positions in the columns, and its values on the items.
    """
    answers, found = list(map(_standardized, answers)), []
    for name, column in columns.items():
        found.append(_identifier(name, codes_of(column, sort=True)[0], rows, answers))
    return sorted(filter(None, found), key=lambda one: -one.z)

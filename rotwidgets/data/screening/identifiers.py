"""Columns that only number, weight or select the cases."""

import re
from collections.abc import Hashable
from functools import lru_cache

import numpy as np
import pandas as pd

from ..._typing import Array, Labels
from ...io.formats.filters import SPSS_FILTER
from ..coding.answers import MOST_POINTS
from ..table import DataTable

_IDENTIFIER = re.compile(
    r"(?i:(?:.*[\W_])?id|id[\W_]\D*|[psu]id|uuid|index|obs|n[or]\.?|#|unnamed: \d+|\.\.\.1"
    r"|(?:case|subj|subject|participant|person|respondent|response|record|student|patient|user"
    r"|row|serial|vp|vpn|lfd)[\W_]?(?:id|n|no|nr|num|number|code|names?)?)|.*[a-z](?:ID|Id)"
)
#: Fewer rows than this are in order, or all distinct, too often by chance.
_FEW_ROWS = 12


@lru_cache(maxsize=4096)
def _is_named(name: Hashable) -> bool:
    """Whether a column is called "id", "case", "subject_no" or the like."""
    return isinstance(name, str) and _IDENTIFIER.fullmatch(name) is not None


def switched_on(table: DataTable) -> dict[Hashable, str]:
    """The columns of the file's weight and filters, each with what it is."""
    found = dict.fromkeys((SPSS_FILTER, *table.filters), "a filter")
    found |= {} if table.weights is None else {table.weights.name: "the file's weight"}
    return {name: found[name] for name in table.frame.columns if name in found}


def in_letters(frame: pd.DataFrame) -> list[Hashable]:
    """The text columns that are named like identifiers, and have more values than an item has."""
    places = (j for j, name in enumerate(frame.columns) if _is_named(name))
    columns = (frame.iloc[:, j] for j in places if frame.dtypes.iloc[j].kind == "O")
    return [column.name for column in columns if column.astype(str).nunique() > MOST_POINTS]


def identifiers(values: Array, names: Labels, low: Array, high: Array) -> list[int]:
    """The columns of whole numbers that seem to number the cases. `low` and `high` are ranges."""
    found, shuffled = [], []
    for j in np.flatnonzero(np.isfinite(low + high) & (low == np.floor(low))).tolist():
        is_named, span = _is_named(names[j]), high[j] - low[j]
        if not (is_named or span >= _FEW_ROWS):
            continue
        column = values[~np.isnan(values[:, j]), j]
        if not (is_named or span + 1 >= len(column) > _FEW_ROWS) or (column % 1).any():
            continue
        n_distinct = len(np.unique(column))
        steps = np.diff(column)
        # A scale that happens to be called "ID" has few values, each many times and in no order.
        are_many = n_distinct > min(max(100, len(column) / 5), 0.9 * len(column))
        is_sorted = (steps >= 0).all() and n_distinct > MOST_POINTS
        if (are_many or is_sorted) if is_named else (steps > 0).all():
            found.append(j)
        elif span < 2 * n_distinct and n_distinct == len(column) > 2 * _FEW_ROWS:
            shuffled.append(j)
    # Several columns that each hold 1 to N in some order are ranks.
    return sorted(found + shuffled) if len(shuffled) == 1 else found

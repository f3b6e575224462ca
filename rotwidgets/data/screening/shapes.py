"""Tables whose rows are not one person each."""

import re

import numpy as np
import pandas as pd

from ..._cures import SOME_COLUMNS
from ..._errors import InputError
from ..._typing import Array
from ..table import DataTable

_IMPUTATION = re.compile(r"[._]?(?:imp|imputation|mi_m|mj)(?:_|_?n\w*)?", re.IGNORECASE)
_MOST_COPIES, _FEWEST_PEOPLE, _ROWS = 100, 20, 100
#: A long table has a person, an item and an answer, and seldom much besides.
_LONG_WIDTH = 8


def refuse_other_layouts(frame: pd.DataFrame) -> None:
    """Refuse a table that has a row for each answer, or a column for each person."""
    n_rows, n_columns = frame.shape
    labels = frame.index if frame.index.dtype.kind == "O" else frame.iloc[:, 0]
    if n_columns > 2 * n_rows > 4 and labels.dtype.kind == "O" and labels.is_unique:
        first = "" if labels is frame.index else f".set_index({frame.columns[0]!r})"
        raise InputError(
            f"The data have {n_rows} named rows and {n_columns:,} columns, as if each person were "
            "a column.",
            f"If so, analyse frame{first}.T. If not, name the variables in " + SOME_COLUMNS + ".",
            option="columns",
        )
    if 3 <= n_columns <= _LONG_WIDTH and (found := _long_form(frame)):
        person, item, answer = found
        raise InputError(
            f"The data have one row for each {person!r} and {item!r}, as a long table has, and "
            "not one for each person.",
            f"Analyse frame.pivot(index={person!r}, columns={item!r}, values={answer!r}).",
            option="data",
        )


def _long_form(frame: pd.DataFrame) -> tuple[object, object, object] | None:
    """The columns of the person, the item and the answer."""
    answers = [name for name, kind in frame.dtypes.items() if kind.kind in "iuf"]
    if not (frame.columns.is_unique and answers):
        return None
    some = frame.iloc[:: max(len(frame) // _ROWS, 1)].to_numpy(object).T
    labels = [
        {
            cell
            for cell in cells
            if isinstance(cell, str | int) or (isinstance(cell, float) and cell % 1 == 0)
        }
        for cells in some
    ]
    if max(map(len, labels)) < _FEWEST_PEOPLE:
        return None
    counts = frame.iloc[:, [j for j, own in enumerate(labels) if own]].nunique()
    counts = counts.sort_values(ascending=False)
    for person, n_people in counts[(counts >= _FEWEST_PEOPLE) & (counts * 2 < len(frame))].items():
        for item, n_items in counts[counts >= 3].items():
            is_crossed = len(frame) <= n_people * n_items <= 1.5 * len(frame)
            if is_crossed and not frame.duplicated([person, item]).any():
                others = (name for name in answers if name not in (person, item))
                varying = [n for n in others if frame.groupby(person)[n].nunique().max() > 1]
                # With more measures than these, the rows are occasions.
                return (person, item, varying[0]) if 0 < len(varying) < 3 else None
    return None


def refuse_stacked(values: Array, table: DataTable) -> None:
    """Refuse rows that hold the same people several times over, as multiple imputations do.

    Exact copies are taken as deliberate, unless a column numbers imputations.
    """
    n_rows, names = len(values), (*table.frame.columns, *table.unread)
    for n_copies in range(min(_MOST_COPIES, n_rows // _FEWEST_PEOPLE), 1, -1):
        if n_rows % n_copies:
            continue
        size = n_rows // n_copies
        stacked = values[-2 * size : -size], values[-size:]
        for one, other in (
            stacked,
            (values[n_copies - 2 :: n_copies], values[n_copies - 1 :: n_copies]),
        ):
            n_changed = _n_different(one[1:_ROWS], other[1:_ROWS])
            if 4 * n_changed + _ROWS > _n_different(one[1:_ROWS], other[: min(size, _ROWS) - 1]):
                continue
            named = [name for name in names if _IMPUTATION.fullmatch(str(name))]
            if named or _n_different(one, other):
                column = repr(named[0]) if named else "imputation"
                raise InputError(
                    f"The {n_rows:,} rows seem to hold the same people several times over, with "
                    "hardly a value changed, as stacked imputations do.",
                    f"Analyse one copy, such as frame[frame[{column}] == 0] with its missing "
                    "values, or name the column that identifies people in cluster=.",
                    option="cluster",
                )


def _n_different(one: Array, other: Array) -> int:
    return int(np.count_nonzero((one < other) | (one > other)))

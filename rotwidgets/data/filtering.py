"""Keeping the rows that meet some conditions, and saying in words which those are."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from ..io import frames
from ..io.cells import likeness, spelled
from .coding.numbers import as_numbers
from .table import DataTable

#: The values to keep, with None for a missing one, or a range with a "min", a "max" or both.
Condition = list[Any] | dict[str, float]
_MOST_NAMED = 6


def checked_conditions(where: object) -> dict[Hashable, Condition]:
    """The argument `where`, with plain values alone."""
    if not isinstance(where, Mapping):
        raise InputError(
            'where must be a dict such as {"wave": [1, 2], "age": {"min": 18}}, not '
            f"{_checks.shown(where)}.",
            option="where",
        )
    return {name: _checked(one) for name, one in where.items()}


def _checked(condition: Any) -> Condition:
    if isinstance(condition, Mapping):
        return {
            _checks.choice("end of a range", end, ("min", "max")): _checks.real(end, value)
            for end, value in condition.items()
        }
    is_list = isinstance(condition, Iterable) and not isinstance(condition, str | bytes)
    return [plain_value(one) for one in (condition if is_list else [condition])]


def plain_value(cell: Any) -> Any:
    """A cell as a number or text that can stand in code, or None if it is missing or blank."""
    if pd.isna(cell) is True or not likeness(cell):
        return None
    cell = cell.item() if isinstance(cell, np.number | np.bool_ | np.str_) else cell
    return cell if isinstance(cell, str | int | float) else spelled(cell)


def _key(cell: Any) -> str:
    value = plain_value(cell)
    return "" if value is None else likeness(int(value) if isinstance(value, bool) else value)


def _meets(column: pd.Series, condition: Condition) -> np.ndarray:
    if isinstance(condition, list):
        (codes, values), kept = _distinct(column), set(map(_key, condition))
        return np.array([_key(one) in kept for one in (*values, None)])[codes]
    if (numbers := as_numbers(column)) is None:
        raise InputError(
            f"{column.name!r} does not hold numbers, so it has no range.",
            "List the values to keep.",
            option="where",
        )
    low, high = condition.get("min", -math.inf), condition.get("max", math.inf)
    return (numbers >= low) & (numbers <= high)


def _distinct(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    try:
        return pd.factorize(column, sort=True)
    except (TypeError, NotImplementedError):  # Cells that hold lists, or have no order.
        return pd.factorize(column.astype(object).map(str, na_action="ignore"), sort=True)


def counted_values(column: pd.Series, most: int) -> dict[Any, int] | None:
    """How many rows each value would keep, the missing ones last. None past `most` values."""
    codes, values = _distinct(column)
    if len(values) > most:
        return None
    counts = np.bincount(codes % (len(values) + 1), minlength=len(values) + 1)
    spellings: dict[str, Any] = {}
    found = Counter[Any]()
    for cell, count in zip((*values, None), counts.tolist(), strict=True):
        found[spellings.setdefault(_key(cell), plain_value(cell))] += count
    return dict(sorted((+found).items(), key=lambda one: one[0] is None))


def value_in_words(value: Any, labels: Mapping[Any, str]) -> str:
    """A plain value by its label, if it has one."""
    return "missing" if value is None else labels.get(value) or spelled(value).strip()


def _clause(name: Hashable, condition: Condition, labels: Mapping[Any, str]) -> str:
    """Such as "whose age was at least 18"."""
    if isinstance(condition, list):
        words = [value_in_words(one, labels) for one in condition]
        if len(words) > _MOST_NAMED:
            words[_MOST_NAMED - 1 :] = [f"one of {len(words) - _MOST_NAMED + 1} other values"]
        state = " or ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
    elif len(condition) == 2:
        state = f"between {spelled(condition['min'])} and {spelled(condition['max'])}"
    else:
        ends = {"min": "at least", "max": "at most"}
        state = "".join(f"{ends[end]} {spelled(one)}" for end, one in condition.items()) or "known"
    return f"whose {name} was {state}"


def rows_where(frame: pd.DataFrame, conditions: Mapping[Hashable, Condition]) -> np.ndarray:
    """For each row, whether it meets all the conditions."""
    places = frames.positions(list(conditions), tuple(frame.columns.tolist()))
    is_kept = np.ones(len(frame), bool)
    for j, condition in zip(places, conditions.values(), strict=True):
        is_kept &= _meets(frame.iloc[:, j], condition)
    return is_kept


def filtered(table: DataTable, conditions: Mapping[Hashable, Condition]) -> DataTable:
    """The table of the rows that meet all the conditions. They keep their labels."""
    if empty := [name for name, one in conditions.items() if one == []]:
        fact = f"The filter keeps no value of {_checks.listing(empty)}."
        raise InputError(fact, "Choose at least one.", option="where")
    is_kept = rows_where(table.frame, conditions)
    clauses = [
        _clause(name, one, table.value_labels.get(name, {})) for name, one in conditions.items()
    ]
    if not is_kept.any():
        raise InputError(
            f"There is no row {' and '.join(clauses)}.", "Keep more values.", option="where"
        )
    return replace(
        table,
        frame=table.frame[is_kept],
        weights=None if table.weights is None else table.weights[is_kept],
        conditions=(*table.conditions, *clauses),
        n_filtered_out=table.n_filtered_out + int((~is_kept).sum()),
    )

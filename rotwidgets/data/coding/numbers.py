"""Columns of any type as numbers."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from . import answers
from .answers import Scale


class Scored(NamedTuple):
    """Each column as floats, or None if it is not numeric, and the scales that were used."""

    columns: list[Array | None]
    scales: dict[Hashable, Scale]


def scored(frame: pd.DataFrame, known: Mapping[Hashable, Scale] | None = None) -> Scored:
    """Turn numbers, ordered categories and usual answers in words into floats.

    With the scales that are `known` from other rows, words are coded by those and by no other.
    """
    series = [_plain(column) for _, column in frame.items()]
    columns = [as_numbers(column) for column in series]
    scales: dict[int, Scale] = {}
    tallies: dict[Hashable, Counter[str]] = {}
    for j, column in enumerate(series):
        if columns[j] is not None:
            continue
        counts = answers.tally(column)
        scale = (known or {}).get(column.name)
        unknown = scale.unknown(counts) if scale and counts else list(counts or ())
        if scale is not None and counts is not None and not unknown:
            scales[j] = scale
        elif len(unknown) == len(counts or ()) and getattr(column.dtype, "ordered", False):
            scales[j] = answers.declared_scale(column.cat.categories.tolist())
        elif counts is not None and known is None:
            tallies[j] = counts
    scales |= answers.recognize(tallies)  # type: ignore[arg-type]
    for j, scale in scales.items():
        columns[j] = scale.code(series[j])
    return Scored(columns, {series[j].name: scales[j] for j in sorted(scales)})


def _plain(series: pd.Series) -> pd.Series:
    dtype = series.dtype
    if isinstance(dtype, pd.ArrowDtype) and hasattr(dtype.pyarrow_dtype, "ordered"):
        return series.array.__arrow_array__().to_pandas().rename(series.name)
    return series


def as_numbers(series: pd.Series) -> Array | None:
    """A column as floats. None unless it holds numbers, in the order of its categories if any."""
    series = _plain(series)
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        scores = as_numbers(pd.Series(dtype.categories))
        if scores is None or (dtype.ordered and not (np.diff(scores) > 0).all()):
            return None
        return np.append(scores, np.nan)[series.cat.codes.to_numpy()]
    if dtype.kind in "biuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    if dtype.kind in "mMc":
        return None
    try:
        if not all(map(is_number, series.iloc[:1000].to_numpy(dtype=object, na_value=np.nan))):
            return None
        cells = series.to_numpy(dtype=object, na_value=np.nan)
        return np.array([np.nan if _is_empty(cell) else cell for cell in cells], float)
    except (ValueError, TypeError, OverflowError):
        return None


def _is_empty(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_number(cell: object) -> bool:
    """Whether a cell is a number, spells one, or is empty."""
    if isinstance(cell, np.datetime64 | np.timedelta64 | np.complexfloating | np.ndarray):
        return False
    try:
        float(cell)  # type: ignore[arg-type]
    except (ValueError, TypeError, OverflowError):
        return _is_empty(cell)
    return not (isinstance(cell, str) and "_" in cell)

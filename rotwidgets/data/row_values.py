"""Arguments that give one value for each row: by a column's name, or as the values themselves."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import shown
from .._errors import InputError
from .._inside import inside
from . import frames
from .contents import Contents
from .intake import as_sample, numeric, places_of
from .sample import Sample


class Separated(NamedTuple):
    """The variables to analyse, apart from the values that such arguments give.

    Attributes
    ----------
    values
        By argument, a series with a value for each row of `sample`.
    named, source
        The column that each argument named, if it did, and `sample` together with those columns.
    """

    sample: Sample
    values: dict[str, pd.Series]
    named: dict[str, Hashable]
    source: Sample


def _is_name(value: Any) -> bool:
    if isinstance(value, tuple):  # A column of a table with several lines of headings.
        return len(value) < 4
    return isinstance(value, str) or not isinstance(value, Iterable)


def _place(sample: Sample, option: str, name: Hashable) -> int:
    try:
        return places_of(sample, [name])[0]
    except InputError as error:
        fact = f"{option} must name a column, or give one value for each row. {error.fact}"
        raise InputError(fact, error.cure, option=option) from None


def _aligned(option: str, given: Any, index: pd.Index, is_labelled: bool) -> pd.Series:
    """A series is matched by its index, as in pandas, and anything else by position.

    So is a series that is merely numbered from 0, or one for data that have no index.
    """
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if is_labelled and isinstance(given, pd.Series) and not given.index.equals(index):
        if given.index.is_unique and index.isin(given.index).all():
            return given.reindex(index)
        if not given.index.equals(pd.RangeIndex(len(given))):
            raise InputError(
                f"The index of {option} is not that of the data, so its values cannot be matched "
                "with the rows.",
                "Give it the same index, or pass .to_numpy() to match them by position.",
                option=option,
            )
    is_column = getattr(given, "ndim", 1) == 1 and not isinstance(given, Mapping | set | frozenset)
    values = pd.Series(given if hasattr(given, "dtype") else list(given)) if is_column else None
    if values is None or len(values) != len(index):
        found = shown(given) if values is None else f"{len(values):,} values"
        raise InputError(
            f"{option} must name a column, or give one value for each of the {len(index):,} rows, "
            f"not {found}.",
            option=option,
        )
    return values.set_axis(index)


def _twins(frame: pd.DataFrame, values: pd.Series, is_weight: bool) -> list[int]:
    """The columns that hold these values. A weight may have been set to 0 in some rows."""
    counted = np.flatnonzero(values.notna())
    if is_weight and values[values != 0].nunique() > 1:
        counted = np.flatnonzero(values.notna() & (values != 0))
    own, first = values.to_numpy(object), counted[:50]

    def agrees(j: int, rows: np.ndarray) -> bool:
        column = frame.iloc[rows, j]
        return bool(column.notna().all() and (column.to_numpy(object) == own[rows]).all())

    places = range(frame.shape[1]) if len(counted) else ()
    return [j for j in places if agrees(j, first) and agrees(j, counted)]


def separate(data: Any, n_obs: int | None, columns: Any, given: Mapping[str, Any]) -> Separated:
    """Take the arguments that are `given` out of the data. Their columns are never analysed."""
    if n_obs is not None or (isinstance(data, Sample) and data.is_matrix):
        option = next(iter(given))
        raise InputError(
            f"{option}= needs the raw data, a row for each case, and the data are a matrix.",
            "Pass the rows, or leave it out.",
            option=option,
        )
    names = {option: value for option, value in given.items() if _is_name(value)}
    if columns is None:
        source = as_sample(data)
        places = {option: _place(source, option, name) for option, name in names.items()}
    else:
        asked = frames.wanted(columns, tuple(getattr(data, "columns", ())))
        asked += [name for name in dict.fromkeys(names.values()) if name not in asked]
        source = as_sample(data, columns=asked)
        places = {option: asked.index(name) for option, name in names.items()}
    frame, values, taken = inside(source).frame, {}, set(places.values())
    is_labelled = isinstance(data, pd.DataFrame | Sample | str | os.PathLike)
    for option, value in given.items():
        if option in places:
            values[option] = frame.iloc[:, places[option]]
            continue
        values[option] = own = _aligned(option, value, frame.index, is_labelled)
        twins = _twins(frame, own, option == "case_weights")
        taken.update(twins)
        if same := [j for j in twins if own.equals(frame.iloc[:, j])]:
            places[option] = same[0]
    variables = [name for j, name in enumerate(source.columns) if j not in taken]
    if not variables:
        raise InputError("No column is left to analyse.", option="columns")
    named = {option: source.columns[j] for option, j in places.items()}
    return Separated(source.select(variables) if taken else source, values, named, source)


def some_rows(sample: Sample, rows: np.ndarray) -> Sample:
    """These rows as numbers, which new rows are recoded for as for the whole sample.

    Answers in words are coded by all rows, so that a part which lacks one is coded alike.
    """
    found, table = numeric(sample), inside(sample).table
    frame = pd.DataFrame(found.values[rows], table.frame.index[rows], table.frame.columns)
    own = replace(table, frame=frame, notes=[], recodings=dict(table.recodings))
    for name in found.scales.keys() - table.scales.keys():
        own.record(name, found.scales[name])
    return Sample(Contents(own, credit=sample.credit))


def codes_of(values: pd.Series, sort: bool = False) -> tuple[np.ndarray, pd.Index]:
    """A number from 0 for each distinct value, and -1 for one that is missing or blank."""
    try:
        codes, labels = pd.factorize(values, sort=sort)
    except TypeError:
        codes, labels = pd.factorize(values.map(str, na_action="ignore"), sort=sort)
    if labels.dtype.kind in "biufmM":
        return codes, labels
    is_blank = np.array([isinstance(label, str) and not label.strip() for label in labels], bool)
    renumbered = np.append(np.where(is_blank, -1, np.cumsum(~is_blank) - 1), -1)
    return renumbered[codes], labels[~is_blank]

"""Arguments that give one value for each row: by a column's name, or as the values themselves."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import shown
from .._cures import propose
from .._errors import DataWarning, InputError
from .._inside import inside
from ..io import frames
from ..io.cells import likeness, spelled
from .contents import Contents
from .intake import as_sample, numeric, places_of
from .sample import Sample
from .screening import identifiers
from .screening.shapes import refuse_other_layouts


class Separated(NamedTuple):
    """The variables to analyse, separated from the per-row values that such arguments give.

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


def aligned(option: str, given: Any, index: pd.Index, is_labelled: bool) -> pd.Series:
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
    given = dict(given)
    is_unweighted = given.get("case_weights") is False
    if is_unweighted:
        del given["case_weights"]
    if n_obs is not None or (isinstance(data, Sample) and data.is_matrix):
        option = next(iter(given))
        raise InputError(
            f"{option}= needs the raw data, a row for each case, and the data are a matrix.",
            "Pass the rows, or leave it out.",
            option=option,
        )
    weights = inside(data).table.weights if isinstance(data, Sample) else None
    if weights is not None and _is_name(name := given.get("case_weights")) and name == weights.name:
        # A choice of columns may have left the file's weight out.
        given["case_weights"] = name if name in data.columns else weights
    names = {option: value for option, value in given.items() if _is_name(value)}
    if columns is None:
        source = as_sample(data)
        places = {option: _place(source, option, name) for option, name in names.items()}
    else:
        asked = frames.wanted(columns, tuple(getattr(data, "columns", ())))
        asked += [name for name in dict.fromkeys(names.values()) if name not in asked]
        source = as_sample(data, columns=asked)
        places = {option: asked.index(name) for option, name in names.items()}
    contents = inside(source)
    frame, values, taken = contents.frame, {}, set(places.values())
    is_labelled = isinstance(data, pd.DataFrame | Sample | str | os.PathLike)
    is_open = not is_unweighted and "case_weights" not in given
    if is_open and (weights := file_weights(source)) is not None:
        given["case_weights"] = weights
    for option, value in given.items():
        if option in places:
            values[option] = frame.iloc[:, places[option]]
        else:
            values[option] = own = aligned(option, value, frame.index, is_labelled)
            twins = _twins(frame, own, option == "case_weights")
            taken.update(twins)
            if same := [j for j in twins if own.equals(frame.iloc[:, j])]:
                places[option] = same[0]
    named = {option: source.columns[j] for option, j in places.items()}
    if "by" in named:
        values["by"] = by_label(values["by"], contents.table.value_labels.get(named["by"], {}))
    contents = contents.without({source.columns[j]: "" for j in taken})
    for option in values.keys() - {"case_weights"}:
        contents = _with_merged_labels(contents, option, values[option])
    if is_unweighted and has_file_weights(source):
        contents = replace(contents, table=replace(contents.table, is_unweighted=True))
    return Separated(only_items(Sample(contents)), values, named, source)


def _with_merged_labels(contents: Contents, option: str, values: pd.Series) -> Contents:
    """The contents, with a record of any spellings that `codes_of` takes for one label."""
    if values.dtype.kind != "O":
        return contents
    codes, labels = codes_of(values)
    if (n_spellings := values[codes >= 0].astype(str).nunique()) <= len(labels):
        return contents
    fact = (
        f"Labels of {option if values.name is None else values.name!r} that differ only in letter "
        f"case or spaces counted as one, which leaves {len(labels):,} of {n_spellings:,}."
    )
    decisions = (*contents.table.decisions, DataWarning(fact))
    return replace(contents, table=replace(contents.table, decisions=decisions))


def has_file_weights(sample: Sample) -> bool:
    """Whether the sample is from a file that has a weight switched on."""
    return inside(sample).table.weights is not None


def file_weights(sample: Sample) -> pd.Series | None:
    """The sampling weights that a file has switched on, unless the user has declined them."""
    table = inside(sample).table
    weights = table.weights
    if (
        weights is None
        or table.is_unweighted
        or weights.dtype.kind not in "iuf"
        or (weights == 1).all()
    ):
        return None
    if not (weights % 1 > 0).any():
        raise InputError(
            f"The file has a weight switched on, {weights.name!r}, whose whole numbers could be "
            "sampling weights or counts of people.",
            "If they are sampling weights, use "
            + propose(f"case_weights={weights.name!r}", case_weights=weights.name)
            + ". To count each row once, use "
            + propose(case_weights=False)
            + ". If they are counts, repeat each row that often.",
            option="case_weights",
        )
    return weights


def only_items(sample: Sample) -> Sample:
    """The sample without identifiers, weights and filters, unless the user chose its columns."""
    contents = inside(sample)
    if contents.table.is_chosen or sample.is_matrix:
        return sample
    refuse_other_layouts(contents.frame)
    lettered = dict.fromkeys(identifiers.in_letters(contents.frame), "an identifier")
    contents = contents.without(lettered | identifiers.switched_on(contents.table))
    contents = contents.without(dict.fromkeys(contents.numeric.identifiers, "an identifier"))
    return sample if contents is inside(sample) else Sample(contents)


def by_label(values: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """The values' labels in the order of their codes, if these tell all the values apart."""
    codes = sorted(values.dropna().unique()) if labels else []
    names = [labels.get(code) or spelled(code) for code in codes]
    if not codes or len(set(map(likeness, names))) < len(codes):
        return values
    return values.astype(pd.CategoricalDtype(codes)).cat.rename_categories(names)


def some_rows(sample: Sample, rows: np.ndarray) -> Sample:
    """These rows as a numeric sample, which recodes new rows as the whole sample does.

    Answers in words are coded by all rows, so that a part which lacks one is coded alike.
    """
    found, table = numeric(sample), inside(sample).table
    frame = pd.DataFrame(found.values[rows], table.frame.index[rows], table.frame.columns)
    own = replace(table, frame=frame, notes=[], recodings=dict(table.recodings), is_chosen=True)
    own.decisions = found.decisions
    for name in found.scales.keys() - table.scales.keys():
        own.record(name, found.scales[name])
    for name in found.names:  # Missing-value codes are also found from all rows.
        own.recodings[name] = (*own.recodings.get(name, ()), tuple(found.codes.get(name, ())), ())
    return Sample(Contents(own, credit=sample.credit))


def codes_of(values: pd.Series, sort: bool = False) -> tuple[np.ndarray, pd.Index]:
    """A number from 0 for each distinct value, and -1 for one that is missing or blank.

    Labels that differ only in letter case or spaces are one, under their commonest spelling.
    """
    try:
        codes, labels = pd.factorize(values, sort=sort)
    except TypeError:
        codes, labels = pd.factorize(values.map(str, na_action="ignore"), sort=sort)
    if labels.dtype.kind in "biufmM":
        return codes, labels
    keys = [
        likeness(one) if isinstance(one, str) else spelled(one) if isinstance(one, int) else one
        for one in labels
    ]
    commonest = {keys[k]: k for k in np.argsort(np.bincount(codes + 1)[1:], kind="stable")}
    kept = sorted(k for key, k in commonest.items() if key != "")
    numbers = {keys[k]: number for number, k in enumerate(kept)}
    renumbered = np.array([*(numbers.get(key, -1) for key in keys), -1])
    names = [one.strip() if isinstance(one, str) else one for one in labels[kept]]
    return renumbered[codes], pd.Index(names, dtype=object, tupleize_cols=False)

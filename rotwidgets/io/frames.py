"""Whatever holds data in memory, as a DataFrame, and the choice of its columns."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Set
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing, suggestion
from .._cures import propose
from .._errors import InputError
from .._limits import MAX_ROWS, check_size
from .._typing import Labels

#: Data of more cells than this are used in place. Smaller data are copied.
COPY_CELLS = 2**22

_KINDS = "data must be a DataFrame, an array with a row per case, the path of a file or a Sample"


def default_names(count: int) -> list[str]:
    """x1, x2, ..., for variables that have no names."""
    return [f"x{j + 1}" for j in range(count)]


def check_rows(n_rows: int) -> None:
    """Refuse more rows than the limit."""
    check_size(
        "rows",
        n_rows,
        MAX_ROWS,
        "Analyse a random subset, or give the covariance matrix with " + propose(n_obs=...) + ".",
    )


def is_ragged(data: object) -> bool:
    """Whether `data` is a list of rows that differ in length."""
    return (
        isinstance(data, list | tuple)
        and all(_is_row(row) for row in data)
        and len({len(row) for row in data}) > 1
    )


def _is_row(row: object) -> bool:
    return isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1)


def to_frame(data: Any) -> tuple[pd.DataFrame, bool]:
    """Return `data` as a frame, which may share its memory, and whether it came with names."""
    if isinstance(data, pd.DataFrame):
        return data, True
    if isinstance(data, pd.Series):
        return data.to_frame("x1" if data.name is None else data.name), True
    if isinstance(data, Mapping):
        return _from_columns(data), True
    if isinstance(data, list | tuple):
        return _from_rows(data)
    library = type(data).__module__.partition(".")[0]
    if library == "polars" and hasattr(data, "collect"):
        raise InputError("data is a lazy frame.", "Pass data.collect() instead.", option="data")
    if hasattr(data, "__arrow_c_stream__") or library in ("polars", "pyarrow"):
        return _from_arrow(data), True
    if hasattr(data, "__array__"):
        return _from_array(np.asanyarray(data))
    raise InputError(f"{_KINDS}, not {type(data).__name__}.", option="data")


def _from_columns(data: Mapping[Hashable, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(data))
    except (ValueError, TypeError):
        raise InputError(
            "A dict of data must give each name one column of values, all of the same length.",
            "Put None where a value is missing.",
            option="data",
        ) from None


def _from_rows(rows: list[Any] | tuple[Any, ...]) -> tuple[pd.DataFrame, bool]:
    check_rows(len(rows))
    if all(isinstance(row, Mapping | pd.Series) for row in rows):
        return pd.DataFrame([dict(row) for row in rows]), True
    if not all(_is_row(row) for row in rows):
        raise InputError(
            f"{_KINDS}. A list must hold one list of values for each row.", option="data"
        )
    width = max(map(len, rows))
    names = getattr(rows[0], "_fields", ())
    lists = [row.tolist() if isinstance(row, np.ndarray) else list(row) for row in rows]
    frame = pd.DataFrame([row + [np.nan] * (width - len(row)) for row in lists])
    named = len(names) == width
    return frame.set_axis(list(names) if named else default_names(width), axis=1), named


def _from_arrow(data: Any) -> pd.DataFrame:
    import pyarrow as pa

    check_rows(getattr(data, "shape", (0,))[0])
    try:
        frame = data.to_pandas() if hasattr(data, "to_pandas") else pa.table(data).to_pandas()
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(
            f"{_KINDS}. This {type(data).__name__} is not a table: {error}", option="data"
        ) from None
    schema = getattr(data, "schema", None)
    for name, dtype in schema.items() if isinstance(schema, Mapping) else ():
        if type(dtype).__name__ == "Enum":  # Polars 1 does not tell Arrow that these are ordered.
            frame[name] = pd.Categorical(frame[name], dtype.categories.to_list(), ordered=True)
    return to_frame(frame)[0]


def _from_array(array: Any) -> tuple[pd.DataFrame, bool]:
    if array.dtype.names and array.ndim == 1:
        return _from_columns({name: array[name] for name in array.dtype.names}), True
    if array.ndim != 2 or array.dtype.kind == "V":
        raise InputError(
            "An array of data must have two dimensions, a row per case and a column per variable. "
            f"This one has the shape {array.shape}.",
            option="data",
        )
    check_rows(len(array))
    if np.ma.is_masked(array):
        array = array.astype(float if array.dtype.kind in "biuf" else object).filled(np.nan)
    order: Any = "F" if array.size <= COPY_CELLS else "K"
    array = np.asarray(array, dtype=array.dtype.newbyteorder("="), order=order)
    return pd.DataFrame(array, columns=_default_index(array.shape[1]).view(), copy=False), False


@lru_cache(maxsize=16)
def _default_index(count: int) -> pd.Index:
    return pd.Index(default_names(count))


def wanted(columns: Any, known: Labels) -> list[Hashable]:
    """The labels that a `columns=` argument lists."""
    if isinstance(columns, str):
        return [columns]
    if not isinstance(columns, Iterable) or isinstance(columns, pd.DataFrame):
        raise InputError(
            f"columns must be a list of column names, not {type(columns).__name__}.",
            option="columns",
        )
    labels = columns.tolist() if hasattr(columns, "tolist") else list(columns)
    if isinstance(columns, Set) and not isinstance(columns, type({}.keys())):
        order = {label: j for j, label in enumerate(known)}
        labels.sort(key=lambda label: order.get(label, -1))
    try:
        repeated = duplicates(labels)
    except TypeError:
        raise InputError(
            "columns must be one flat list of column names.", option="columns"
        ) from None
    if not labels:
        raise InputError(
            "columns is empty.", "List the variables to analyse, or leave it out.", option="columns"
        )
    if repeated:
        raise InputError(
            f"These columns are listed twice: {listing(repeated)}.",
            "List each once.",
            option="columns",
        )
    return labels


def positions(labels: list[Hashable], known: Labels) -> list[int]:
    """Where each of `labels` stands among the `known` ones."""
    where = {label: j for j, label in enumerate(known)}
    unknown = [label for label in labels if label not in where]
    if unknown:
        hint = suggestion(unknown[0], known)
        if not isinstance(unknown[0], str) and all(isinstance(label, str) for label in known):
            hint = " Give names, in quotes, not positions."
        raise InputError(
            f"The data have no column {listing(unknown)}.",
            f"{hint} Their columns are {listing(known, 12)}.",
            option="columns",
        )
    if len(where) < len(known):
        refuse_duplicates([label for label in known if label in labels])
    return [where[label] for label in labels]


def duplicates(labels: Iterable[Hashable]) -> list[Hashable]:
    """The labels that occur more than once."""
    return [label for label, count in Counter(labels).items() if count > 1]


def refuse_duplicates(labels: Iterable[Hashable]) -> None:
    """Refuse columns that share a name."""
    if repeated := duplicates(labels):
        raise InputError(
            f"More than one column is named {listing(repeated)}.",
            "Rename them, or leave them out with " + propose(columns=...) + ".",
        )

"""Outside variables: taken out of the data, and coded as numbers."""

import contextlib
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError, RotwidgetsWarning
from .._inside import inside
from .._typing import Array, Labels
from ..io.cells import spelled
from .intake import as_sample, numeric
from .row_values import aligned, by_label, codes_of
from .sample import Sample

#: A nominal variable with more levels than this is free text, or an identifier.
MAX_LEVELS = 50


class Outside(NamedTuple):
    """Variables that are related to the factors, and do not define them.

    Attributes
    ----------
    source
        The variables as they were given. For a matrix, with the analysed variables too.
    given, names
        Their names, and those of the columns of `values`. A nominal one has a column for each level
        but its first.
    values
        A row for each row of the data. None for a matrix.
    levels
        Each nominal variable's levels.
    """

    source: Sample
    given: Labels
    names: Labels
    values: Array | None
    levels: dict[Hashable, list[str]]
    notes: tuple[RotwidgetsWarning, ...] = ()

    def require_levels(self, values: Array) -> None:
        """Raise `InputError` unless every level occurs in these rows of `values`."""
        for name, levels in self.levels.items():
            own = values[:, [self.names.index(f"{name}: {level}") for level in levels[1:]]]
            counts = np.nansum(np.column_stack([1 - own.sum(axis=1), own]), axis=0)
            if lacking := [level for level, count in zip(levels, counts, strict=True) if not count]:
                raise InputError(
                    f"No case has {_checks.listing(lacking)} on {_checks.listing([name])}.",
                    "Merge that level with another, or leave the variable out of outside.",
                    option="outside",
                )

    def of_rows(self, rows: np.ndarray) -> "Outside":
        assert self.values is not None
        frame = pd.DataFrame(self.values, inside(self.source).frame.index, list(self.names))
        return self._replace(source=Sample(frame.iloc[rows]), values=self.values[rows])


def _is_quantity(column: Sample) -> bool:
    """Whether a column holds numbers that are not all labelled, or answers that have an order."""
    table, (name,) = inside(column).table, column.columns
    values, labels = table.frame.iloc[:, 0], table.value_labels.get(name, {})
    if values.dtype.kind in "biuf":
        seen = values.dropna().unique()
        return len(seen) < 3 or not all(code in labels for code in seen)
    if isinstance(values.dtype, pd.CategoricalDtype) and not values.dtype.ordered:
        return False
    if pd.to_numeric(values.astype(object), "coerce").count() > values.count() / 2:
        return True  # The stray cells are then named.
    with contextlib.suppress(InputError):
        return bool(numeric(column))
    return False


def _levels(column: Sample) -> tuple[list[str], Array]:
    """A nominal variable's levels, and an indicator of each."""
    table, (name,) = inside(column).table, column.columns
    values = by_label(table.frame.iloc[:, 0], table.value_labels.get(name, {}))
    codes, levels = codes_of(values, sort=True)
    if not 2 <= len(levels) <= MAX_LEVELS:
        raise InputError(
            f"The outside variable {_checks.listing([name])} does not hold numbers, and has "
            f"{len(levels):,} different values. A nominal variable needs from 2 to {MAX_LEVELS}.",
            "Correct its values, or leave it out of outside.",
            option="outside",
        )
    indicators = np.where(codes[:, None] < 0, np.nan, codes[:, None] == np.arange(len(levels)))
    return list(map(spelled, levels)), indicators


def _coded(source: Sample) -> Outside:
    names, columns, levels = list[Hashable](), [], {}
    notes: dict[str, RotwidgetsWarning] = {}
    for name in source.columns:
        if _is_quantity(column := as_sample(source, columns=[name])):
            found = numeric(column)
            names.append(name)
            columns.append(found.values)
            notes |= {str(note): note for note in (*found.notes, *found.decisions)}
        else:
            levels[name], indicators = _levels(column)
            names += [f"{name}: {level}" for level in levels[name][1:]]
            columns.append(indicators[:, 1:])
    said = tuple(notes.values())
    return Outside(source, source.columns, tuple(names), np.hstack(columns), levels, said)


def set_aside(
    data: Any, n_obs: int | None, columns: Any, outside: Any, kept: Collection[Any] = ()
) -> tuple[Any, Any, Outside | None]:
    """The data and their columns without the outside variables, and those.

    `outside` names them, or is a table of them. Columns that are `kept` stay in the data too.
    """
    if isinstance(outside, pd.DataFrame | Sample):
        index, table = inside(as_sample(data, n_obs=n_obs)).frame.index, as_sample(outside)
        places = pd.Series(np.arange(table.n_obs), inside(table).frame.index)
        rows = aligned("outside", places, index, isinstance(data, pd.DataFrame | Sample))
        return data, columns, _coded(table).of_rows(rows.to_numpy())
    if not (names := tuple(_checks.column_list("outside", () if outside is None else outside))):
        return data, columns, None
    if columns is not None:
        columns = [one for one in _checks.column_list("columns", columns) if one not in names]
    if n_obs is not None or (isinstance(data, Sample) and data.is_matrix):
        whole = as_sample(data, n_obs=n_obs)
        columns = columns or [name for name in whole.columns if name not in names]
        return (
            whole,
            columns,
            Outside(as_sample(whole, columns=[*columns, *names]), names, names, None, {}),
        )
    found = _coded(as_sample(data, columns=names))
    if columns is None:
        stay = [one for one in kept if isinstance(one, Hashable)]
        data = Sample(
            inside(as_sample(data)).without({n: "" for n in found.given if n not in stay})
        )
    return data, columns, found

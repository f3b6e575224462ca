"""Outside variables: taken out of the data, and coded as numbers."""

from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError, RotwidgetsWarning
from .._inside import inside
from .._typing import Array, Labels
from .intake import as_sample, numeric
from .nominal import Nominal, nominal_among
from .row_values import aligned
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


def _checked(nominal: Nominal) -> Nominal:
    if not 2 <= len(nominal.levels) <= MAX_LEVELS:
        raise InputError(
            f"The outside variable {_checks.listing([nominal.name])} does not hold numbers, and "
            f"has {len(nominal.levels):,} different values. A nominal variable needs from 2 to "
            f"{MAX_LEVELS}.",
            "Correct its values, or leave it out of outside.",
            option="outside",
        )
    return nominal


def _coded(source: Sample) -> Outside:
    """An outside variable may be an outcome, so ordered categories are scored by their order."""
    names, columns, levels = list[Hashable](), [], {}
    notes: dict[str, RotwidgetsWarning] = {}
    kinds = zip(source.columns, inside(source).frame.dtypes, strict=True)
    nominal = nominal_among(source, [n for n, kind in kinds if not getattr(kind, "ordered", False)])
    for name in source.columns:
        if name in nominal:
            own = _checked(Nominal.of(source, name))
            levels[name] = list(own.levels)
            names += own.contrasts
            columns.append(own.indicators)
        else:
            found = numeric(as_sample(source, columns=[name]))
            names.append(name)
            columns.append(found.values)
            notes |= {str(note): note for note in (*found.notes, *found.decisions)}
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

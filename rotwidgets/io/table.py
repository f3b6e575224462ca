"""What every reader gives."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from .._errors import DataWarning, InputError, restated


class Note(NamedTuple):
    """Something that was assumed. If it lists columns, it matters only while one is in use."""

    warning: DataWarning
    columns: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, fault: InputError, columns: tuple[Hashable, ...]) -> "Note":
        """The warning of a fault, which becomes an error once one of the `columns` is used."""
        return cls(restated(fault, DataWarning), columns)


@dataclass
class Loaded:
    """Raw data or a full matrix. Unless `named`, its columns are x1, x2, ...

    Attributes
    ----------
    labels
        The wording of each column that has one.
    value_labels
        For each column of numbers whose values have labels, those by value.
    aliases
        Other text by which a column may be asked for, each with the column's name.
    faults
        For each column that could not be read, why. That matters only once it is used.
    unread
        The names of the file's other columns, which were not asked for.
    weights
        The case weights that the file has switched on.
    filters
        The names of the columns that the file calls filters.
    """

    frame: pd.DataFrame
    named: bool = True
    notes: list[Note] = field(default_factory=list)
    labels: dict[Hashable, str] = field(default_factory=dict)
    value_labels: dict[Hashable, dict[Any, str]] = field(default_factory=dict)
    aliases: dict[str, Hashable] = field(default_factory=dict)
    faults: dict[Hashable, InputError] = field(default_factory=dict)
    unread: tuple[Hashable, ...] = ()
    weights: pd.Series | None = None
    filters: tuple[Hashable, ...] = ()

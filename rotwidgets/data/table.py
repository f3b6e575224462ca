"""A table, with what has been done to its columns since it was read."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import DataWarning
from ..io.table import Loaded, Note
from .coding.answers import Scale

#: A recoding of a column: a scale of `answers`, or `na_values` (if empty, every value is valid).
Recoding = Scale | tuple[str | float, ...]
_BY_NAME = ("labels", "value_labels", "faults", "recodings", "coded", "has_own_codes")


@dataclass
class DataTable(Loaded):
    """What a reader gave, after the user's options.

    Attributes
    ----------
    recodings
        For each column that the user's `answers` or `na_values` apply to, those in their order.
    coded
        For each column that came from `Sample.to_frame` as codes, the scales that had made them.
    has_own_codes
        True for each column that `na_values` names, so that its other values are not questioned.
    is_chosen
        Whether the user has named the columns.
    is_unweighted
        Whether the user has declined the file's `weights`.
    decisions
        What was decided about the data that this table is a part of.
    path
        The file that it was read from, wherever the working folder is now.
    conditions, n_filtered_out
        What the user's `where` asks of its rows, such as "whose age was at least 18", and how many
        rows it has left out.
    """

    recodings: dict[Hashable, tuple[Recoding, ...]] = field(default_factory=dict)
    coded: dict[Hashable, list[Scale]] = field(default_factory=dict)
    has_own_codes: dict[Hashable, bool] = field(default_factory=dict)
    is_chosen: bool = False
    is_unweighted: bool = False
    decisions: tuple[DataWarning, ...] = ()
    path: Path | None = None
    conditions: tuple[str, ...] = ()
    n_filtered_out: int = 0

    @property
    def scales(self) -> dict[Hashable, Scale]:
        """For each column that the user's `answers` have turned into codes, the latest of those."""
        found = self.recodings.items()
        return {name: step for name, steps in found for step in steps if isinstance(step, Scale)}

    def coded_by(self, name: Hashable) -> list[Scale]:
        """All the scales that a column is known to have been coded by, in their order."""
        own = [step for step in self.recodings.get(name, ()) if isinstance(step, Scale)]
        return self.coded.get(name, []) + own

    def record(self, name: Hashable, step: Recoding) -> None:
        """Remember a step, which rows to score must take too."""
        self.recodings[name] = (*self.recodings.get(name, ()), step)

    def narrowed(self, frame: pd.DataFrame, names: Mapping[Hashable, Hashable]) -> "DataTable":
        """The table of a `frame` of some of these columns. `names` has the new for each old."""
        parts: dict[str, Any] = {
            part: {new: known[old] for old, new in names.items() if old in known}
            for part in _BY_NAME
            for known in [getattr(self, part)]
        }
        notes = [
            Note(note.warning, tuple(names[old] for old in note.columns if old in names))
            for note in self.notes
            if not note.columns or not names.keys().isdisjoint(note.columns)
        ]
        parts["aliases"] = {text: names[old] for text, old in self.aliases.items() if old in names}
        unread = (*self.unread, *(name for name in self.frame.columns if name not in names))
        return replace(self, frame=frame, named=True, notes=notes, unread=unread, **parts)

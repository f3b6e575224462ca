"""Columns of text as columns of numbers, where that is what they hold."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._checks import listing
from .._errors import DataWarning, InputError, with_context
from .._progress import steps
from .cases import CaseRows
from .cells import (
    IDENTIFIER,
    LIKELY_MISSING,
    MISSING,
    TWO_PARTS,
    Number,
    ambiguous_number,
    marks_of,
    number,
)
from .options import ReadOptions
from .table import Loaded, Note
from .vocabulary import key

_TRUTH = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0}
#: The first cells of a column, which show what it is likely to hold.
_FIRST_CELLS = 100


def convert(
    table: Loaded,
    texts: list[pd.Series],
    shown: list[set[str]],
    names: list[str],
    cases: CaseRows,
    delimiter: str | None,
    options: ReadOptions,
    is_narrowed: bool,
) -> None:
    """Give `table` a frame in which a column is numeric if all its cells are numbers or missing.

    A column whose decimal mark is ambiguous stays text. If that is so of most, the file is refused,
    unless it `is_narrowed` to some columns. `shown` has the marks of their first cells.
    """
    found, values = [], {}
    with steps("Reading columns", 2 * len(names)) as done:
        for name, own in zip(names, shown, strict=True):
            found.append(_Column(texts.pop(0), own, name, options, delimiter))
            done(1)
        marks = set[str]().union(*(column.marks for column in found))
        for j, column in enumerate(found):
            try:
                values[j] = column.finish(options.decimal, marks, cases)
            except InputError as error:
                values[j], table.faults[column.name] = column.as_text(), with_context(error)
                table.notes.append(Note.of(error, (column.name,)))
            done(1)
    n_numeric = sum(column.has_numbers for column in found)
    if table.faults and 2 * len(table.faults) >= n_numeric and not is_narrowed:
        raise next(iter(table.faults.values()))
    table.frame = pd.DataFrame(values, copy=False).set_axis(names, axis=1)
    if ambiguous := {column.name: sorted(column.ambiguous) for column in found if column.ambiguous}:
        signs = sorted(set[str]().union(*ambiguous.values()))
        # "None" may be an answer in a column of words, which must not lose it.
        cure = options.with_missing(ambiguous, by_column="None" in signs)
        warning = DataWarning(
            f"These columns have {listing(signs)} among their numbers, which was read as a "
            f"missing value: {listing(ambiguous)}.",
            "To confirm that, use " + cure + ".",
            option="na_values",
        )
        table.notes.append(Note(warning, tuple(ambiguous)))
    with_commas = [column.name for column in found if "," in column.marks]
    if with_commas and not options.decimal and (delimiter == "," or "." in marks):
        warning = DataWarning(
            "Commas within the values of these columns were read as decimal marks: "
            f"{listing(with_commas)}.",
            "If they list several answers, leave the columns out. To confirm the reading, "
            "use " + options.spelled(decimal=",") + ".",
            option="decimal",
        )
        table.notes.append(Note(warning, tuple(with_commas)))


class _Column:
    """One column, read as far as that is possible without knowing the others.

    Attributes
    ----------
    marks
        The decimal marks that its numbers show unambiguously.
    ambiguous
        The markers that were taken for missing values, of which the user should be told.
    """

    def __init__(
        self,
        cells: pd.Series,
        marks: set[str],
        name: str,
        options: ReadOptions,
        delimiter: str | None,
    ) -> None:
        self.name, self._cells, self._delimiter = name, cells, delimiter
        self.marks: set[str] = set()
        self.ambiguous: set[str] = set()
        self._words = {
            word for code in options.codes_for(name) if not number(word := str(code).strip())
        }
        self._answers = {key(one) for one in options.answers_for(name) if isinstance(one, str)}
        self._levels: dict[str, Number | None] = {}
        if cells.dtype.kind in "if":
            self._values, self.marks = narrowed(cells.to_numpy()), marks
        else:
            self._first = {
                one for one in np.array(cells.array[:_FIRST_CELLS]) if isinstance(one, str)
            }
            self._values = self._places()
        self.marks = self.marks - ({"."} if delimiter is None else set())
        self.has_numbers = self._values is not None

    def as_text(self) -> Any:
        """The cells, trimmed if the first ones show that they are padded."""
        if all(cell == cell.strip() for cell in self._first):
            return self._cells
        return (trimmed := self._cells.str.strip()).mask(trimmed == "")

    def finish(self, decimal: str | None, marks: set[str], cases: CaseRows) -> Any:
        """The values, given the decimal `marks` that the whole file shows."""
        if self._values is None:
            return self.as_text()
        if not self._levels:
            return self._values
        decimal = decimal or self._decimal(marks, cases)
        values = [np.nan if n is None else n.value(decimal) for n in self._levels.values()]
        return narrowed(np.array(values)).take(self._values)

    def _places(self) -> Any:
        """Each cell's index among the `_levels`, for numbers that pandas cannot read, or None."""
        missing_cells = {
            one for one in MISSING | LIKELY_MISSING | self._words if not self._is_answer(one)
        } | {""}
        first = {cell.strip() for cell in self._first} - missing_cells
        if any(number(cell) is None and cell.lower() not in _TRUTH for cell in first):
            return None
        places, distinct = pd.factorize(self._cells.fillna("").str.strip())
        cells = distinct.tolist()
        if _are_labels([cell for cell in cells if cell not in missing_cells]):
            return None
        is_truth = all(cell in missing_cells or cell.lower() in _TRUTH for cell in cells)
        levels: dict[str, Number | None] = dict.fromkeys(cells)
        for cell in (cell for cell in cells if cell not in missing_cells):
            found = Number(_TRUTH[cell.lower()], _TRUTH[cell.lower()]) if is_truth else number(cell)
            if found is None or (is_truth and self._is_answer(cell)):
                return None
            levels[cell] = found
        self.marks = marks_of(levels.values())
        self._levels, self.ambiguous = levels, set(LIKELY_MISSING - self._words).intersection(cells)
        return places

    def _is_answer(self, cell: str) -> bool:
        return bool(self._answers) and key(cell) in self._answers

    def _decimal(self, marks: set[str], cases: CaseRows) -> str | None:
        """The mark that decides cells like 1,234: the column's own, or else the file's."""
        numbers = {cell: n for cell, n in self._levels.items() if n is not None}
        unclear = [cell for cell, n in numbers.items() if n.is_ambiguous]
        if not unclear:
            return None
        signs = {"," if "," in cell else "." for cell in unclear}
        # Where 1.234 stands among the likes of 987, the point groups thousands.
        are_thousands = any(
            n.point == n.comma and 100 <= abs(n.value(None)) < 1000 for n in numbers.values()
        ) and all(min(map(abs, numbers[cell])) < 100 for cell in unclear)  # type: ignore[arg-type]
        known = self.marks or marks
        if len(signs) == 1:
            is_plain = not known and (self._delimiter in (",", " ") or not are_thousands)
            if signs == known or (signs == {"."} and is_plain):
                return signs.pop()
            if len(known) == 1 and (are_thousands or known == {"."} or self._groups(numbers)):
                return next(iter(known))
        at = np.argmax(self._values == list(self._levels).index(unclear[0]))
        raise ambiguous_number(unclear[0], f"line {cases.line(int(at))}, column {self.name!r}")

    @staticmethod
    def _groups(numbers: dict[str, Number]) -> bool:
        """Whether some cell unambiguously groups its thousands, as 1.234,5 does."""
        return any(cell.count(".") + cell.count(",") > 1 for cell in numbers)


def _are_labels(cells: list[str]) -> bool:
    """Whether cells only look like numbers, as 007 does, and 1.10 beside 1.2."""
    if all(map(TWO_PARTS.fullmatch, cells)):
        return all(any(re.search(form, cell) for cell in cells) for form in (r"\.\d$", r"\.\d+0$"))
    return all(map(str.isdigit, cells)) and any(map(IDENTIFIER.fullmatch, cells))


def narrowed(values: Any) -> Any:
    """Whole numbers without missing values as integers, as pandas would read them."""
    parts = values[:_FIRST_CELLS], values
    is_whole = values.dtype.kind == "f" and all((one == np.floor(one)).all() for one in parts)
    return values.astype(np.int64) if is_whole and (np.abs(values) < 2**53).all() else values

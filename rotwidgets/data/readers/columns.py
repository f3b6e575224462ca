"""Columns of text as columns of numbers, where that is what they hold."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._checks import listing
from ..._errors import DataWarning, InputError, restated
from ..._progress import checkpoint, steps
from ..._typing import Array
from ..cells import DOUBTFUL, MISSING, Number, ambiguous_number, number
from ..reading import Loaded, Note, ReadOptions, Row
from ..vocabulary import key
from . import strings
from .request import check_unpacked
from .strings import Texts

_CHUNK_CELLS = 2**17
_TRUTH = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0}
#: The first cells of a column, which show what it is likely to hold.
FIRST_CELLS = 50


class Numerals(NamedTuple):
    """How a column writes its numbers: their decimal mark, and what stands for a missing one."""

    mark: str
    gaps: frozenset[str]


class Cast(NamedTuple):
    """A column that was all `Numerals` with this mark."""

    values: Array
    mark: str


def gather(rows: Iterator[Row], width: int) -> tuple[list[Texts], NDArray[np.int64]]:
    """The trimmed cells of each column, and each row's line."""
    import pyarrow as pa
    import pyarrow.compute as pc

    chunks: list[list[Any]] = [[] for _ in range(width)]
    lines, n_cells = [np.empty(0, np.int64)], 0
    while True:
        at, flat = [], []
        for line, cells in islice(rows, max(_CHUNK_CELLS // width, 100)):
            at.append(line)
            flat += cells
        if not at:
            return [pa.chunked_array(parts, pa.string()) for parts in chunks], np.concatenate(lines)
        checkpoint()
        lines.append(np.array(at))
        n_cells += len(flat)
        check_unpacked(4 * n_cells, "Load the columns that you need with pandas, and pass them.")
        by_column = np.arange(len(flat)).reshape(-1, width).T.ravel()
        trimmed = pc.utf8_trim_whitespace(pa.array(flat, pa.string())).take(by_column)
        for j, parts in enumerate(chunks):
            parts.append(trimmed.slice(j * len(at), len(at)))


def is_empty(texts: Texts) -> bool:
    """Whether every cell of a column is empty."""
    import pyarrow.compute as pc

    return not pc.max(pc.binary_length(texts)).as_py()


def numerals_of(texts: Texts, name: str, options: ReadOptions) -> Numerals | None:
    """What a column is expected to hold, if its first cells settle its decimal mark."""
    marks = _marks([number(cell) for cell in set(texts[:FIRST_CELLS].to_pylist())])
    return Numerals(marks.pop(), MISSING | _words(name, options)) if len(marks) == 1 else None


def _words(name: str, options: ReadOptions) -> set[str]:
    return {str(code).strip() for code in options.codes_for(name)}


def _marks(numbers: list[Number | None]) -> set[str]:
    return {"." if n.comma is None else "," for n in numbers if n is not None and None in n}


def convert(
    table: Loaded,
    texts: list[Texts | Cast],
    names: list[str],
    lines: NDArray[np.int64],
    delimiter: str | None,
    options: ReadOptions,
    is_narrowed: bool,
) -> None:
    """Give `table` a frame in which each column is numeric if all its cells are numbers or gaps.

    A column whose decimal mark is in doubt stays text. If that is so of most, the file is refused,
    unless it `is_narrowed` to some columns. `texts` is emptied, to free its memory early.
    """
    found, values = [], {}
    with steps("Reading columns", 2 * len(names)) as done:
        for name in names:
            found.append(_Column(texts.pop(0), name, options, delimiter))
            done(1)
        marks = set[str]().union(*(column.marks for column in found))
        for j, column in enumerate(found):
            try:
                values[j] = column.finish(options.decimal, marks, lines)
            except InputError as error:
                values[j], table.faults[column.name] = column.as_text(), restated(error)
                table.notes.append(Note.of(error, (column.name,)))
            done(1)
    n_numeric = sum(column.has_numbers for column in found)
    if table.faults and 2 * len(table.faults) >= n_numeric and not is_narrowed:
        raise next(iter(table.faults.values()))
    table.frame = pd.DataFrame(values, copy=False).set_axis(names, axis=1)
    if doubtful := {column.name: sorted(column.doubtful) for column in found if column.doubtful}:
        signs = sorted(set[str]().union(*doubtful.values()))
        # "None" may be an answer in a column of words, which must not lose it.
        cure = options.with_missing(doubtful, by_column="None" in signs)
        warning = DataWarning(
            f"These columns have {listing(signs)} among their numbers, which was read as a "
            f"missing value: {listing(doubtful)}.",
            f"To confirm that, use {cure}.",
            option="na_values",
        )
        table.notes.append(Note(warning, tuple(doubtful)))
    with_commas = [column.name for column in found if "," in column.marks]
    if with_commas and not options.decimal and (delimiter == "," or "." in marks):
        warning = DataWarning(
            "Commas within the values of these columns were read as decimal marks: "
            f"{listing(with_commas)}.",
            "If they list several answers, leave the columns out. To confirm the reading, use "
            f"{options.spelled(decimal=',')}.",
            option="decimal",
        )
        table.notes.append(Note(warning, tuple(with_commas)))


def retyped(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the types that it would have had without the rows just removed."""
    frame = frame.copy(deep=False)
    for j, (_, column) in enumerate(list(frame.items())):
        if column.dtype.kind in "fO":
            with suppress(ValueError, TypeError, OverflowError):
                frame.isetitem(j, _narrowed(pd.to_numeric(column).to_numpy(float)))
    return frame


class _Column:
    """One column, read as far as that is possible without knowing the others.

    Attributes
    ----------
    marks
        The decimal marks that its numbers show beyond doubt.
    doubtful
        The signs that were taken for gaps, of which the user should be told.
    """

    def __init__(
        self, texts: Texts | Cast, name: str, options: ReadOptions, delimiter: str | None
    ) -> None:
        self.name = name
        self.marks: set[str] = set()
        self.doubtful: set[str] = set()
        self._texts: Texts = None if isinstance(texts, Cast) else texts
        self._delimiter, self._is_sheet = delimiter, delimiter is None
        self._words = _words(name, options)
        self._codes = [n.value(options.decimal) for word in self._words if (n := number(word))]
        self._answers = {key(one) for one in options.answers_for(name) if isinstance(one, str)}
        self._levels: dict[str, Number | None] | None = None
        self._places: Any = None
        self._values: Array | None = None
        if cast := texts if isinstance(texts, Cast) else self._cast(options):
            self._values, self._texts = cast.values, None
            self.marks = {cast.mark} - ({"."} if self._is_sheet else set())
        else:
            self._values = self._numbering()
        if self._values is None:
            self._levels = self._parse()
        self.has_numbers = self._values is not None or self._levels is not None
        # Their levels stand for the cells, unless a message may have to find one of those.
        if self._levels and not any(n and n.is_ambiguous for n in self._levels.values()):
            self._texts = None

    def as_text(self) -> Any:
        """The cells. "NA" is missing, unless the user lists it as an answer."""
        gaps = self._words | {""} | ({"NA"} - self._listed(["NA"]))
        texts, self._texts = strings.without(self._texts, gaps), None
        return texts.to_pandas()

    def _listed(self, cells: list[str]) -> set[str]:
        """Those of `cells` that are among the user's answers in words."""
        if not self._answers:
            return set()
        return {cell for cell in cells if key(cell) in self._answers and not number(cell)}

    def finish(self, decimal: str | None, marks: set[str], lines: NDArray[np.int64]) -> Any:
        """The values, given the decimal `marks` that the whole file shows."""
        values: Any = self._values
        if not self.has_numbers:
            return self.as_text()
        if self._levels is not None:
            decimal = decimal or self._decimal(marks, lines)
            values = np.array(
                [np.nan if n is None else n.value(decimal) for n in self._levels.values()]
            )
        if self._codes:
            values = np.where(np.isin(values, self._codes), np.nan, values)
        values = _narrowed(values)
        if self._levels is not None:
            values = values.take(self._places)
        self._texts = self._values = self._places = None
        return values

    def _cast(self, options: ReadOptions) -> Cast | None:
        """The fast way, for a column whose first cells settle its decimal mark."""
        kind = numerals_of(self._texts, self.name, options)
        if kind is None or (values := strings.as_numbers(self._texts, *kind)) is None:
            return None
        return Cast(values, kind.mark)

    def _numbering(self) -> Array | None:
        """The fast way for a column of nothing but digits with many values, such as IDs."""
        gaps = self._words | MISSING
        if len(self._texts[:200].unique()) < 50 or self._listed(list(gaps)):
            return None
        return strings.as_numbers(self._texts, "", gaps)

    def _parse(self) -> dict[str, Number | None] | None:
        """Each distinct cell as a number, or None for a gap. None for a column of text."""
        gaps = self._words | MISSING | DOUBTFUL
        first = set(self._texts[:FIRST_CELLS].to_pylist()) - gaps
        if any(number(cell) is None and cell.lower() not in _TRUTH for cell in first):
            return None
        cells, places = strings.levels(self._texts)
        if self._listed(cells):
            return None
        is_truth = all(cell in gaps or cell.lower() in _TRUTH for cell in cells)
        levels: dict[str, Number | None] = dict.fromkeys(cells)
        for cell in cells:
            if cell in gaps:
                continue
            found = Number(_TRUTH[cell.lower()], _TRUTH[cell.lower()]) if is_truth else number(cell)
            if found is None:
                return None
            # A sheet's own numbers have a point, whatever the language of its author.
            if self._is_sheet and found.is_ambiguous and "." in cell:
                found = Number(found.point, None)
            levels[cell] = found
        self.marks = _marks(list(levels.values())) - ({"."} if self._is_sheet else set())
        self._places = places
        self.doubtful = set(DOUBTFUL - self._words).intersection(cells)
        return levels

    def _decimal(self, marks: set[str], lines: NDArray[np.int64]) -> str | None:
        """The mark that decides cells like 1,234: the column's own, or else the file's."""
        numbers = {cell: n for cell, n in (self._levels or {}).items() if n is not None}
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
        line = lines[self._texts.index(unclear[0]).as_py()]
        raise ambiguous_number(unclear[0], f"line {line}, column {self.name!r}")

    @staticmethod
    def _groups(numbers: dict[str, Number]) -> bool:
        """Whether some cell groups its thousands beyond doubt, as 1.234,5 does."""
        return any(cell.count(".") + cell.count(",") > 1 for cell in numbers)


def _narrowed(values: Any) -> Any:
    """Whole numbers without gaps as integers, as pandas would read them."""
    is_whole = (values == np.floor(values)).all() and (np.abs(values) < 2**53).all()
    return values.astype(np.int64) if is_whole else values

"""The rows under a heading, as pandas reads them."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._progress import steps
from . import request
from .cells import IDENTIFIER, MISSING, TWO_PARTS, marks_of, number, spelled
from .grid import SPACES, Grid, Row
from .options import ReadOptions
from .vocabulary import key


class Body:
    """The rows of a grid from line `first` on. The cells of the first few show how to read it.

    Attributes
    ----------
    frame
        A row for each line that is not blank, cut or padded to the usual width. A column is
        numbers where their format is unambiguous, and else text.
    others
        The cells of each row that has another width, by its position.
    marks
        For each column, the decimal marks that its first cells show.
    """

    def __init__(
        self, grid: Grid, first: int, firsts: Sequence[Sequence[str]], options: ReadOptions
    ) -> None:
        self._grid, self._first, self._width = grid, first, len(firsts)
        if 4 * grid.size * self._width > request.MAX_FILE_BYTES:  # A line takes two bytes.
            n_lines = sum(count("\n", piece) for piece in grid.pieces(first))
            request.check_unpacked(8 * n_lines * self._width, "Load some columns with pandas.")
        answers = {key(spelled(word)) for word in options.words()}
        markers = {marker for marker in MISSING if key(marker) not in answers} | {""}
        cells = [set(column) - markers for column in firsts]
        numbers = [list(map(number, column)) for column in cells]
        self.marks = [set() if None in column else marks_of(column) for column in numbers]
        has_commas = grid.delimiter is not None and {","} in self.marks
        self._decimal = options.decimal or ("," if has_commas else ".")
        # Each further missing-value marker slows pandas down, and `columns.convert` knows them all.
        seen = markers & {"", "NA", "."}.union(*firsts)
        self._markers = {
            j: markers & {"", "NA"} if None in one else seen for j, one in enumerate(numbers)
        }
        self._as_text = {
            j
            for j, column in enumerate(cells)
            if None not in numbers[j] and not self._are_plain(column, self.marks[j])
        }
        self.others: dict[int, list[str]] = {}
        try:
            self.frame, n_separators = self._read()
            is_even = _is_even(self.frame, n_separators, grid.separator)
        except pd.errors.ParserError:
            self.frame, is_even = None, False
        if not is_even:
            rows = enumerate(row.cells for row in self._rows())
            self.others = {at: cells for at, cells in rows if len(cells) != self._width}
        if self.frame is None:
            self.frame = self._read()[0]

    def _are_plain(self, cells: set[str], marks: set[str]) -> bool:
        """Whether numbers mean what pandas would take them for, and are no labels."""
        has_parts = all(map(TWO_PARTS.fullmatch, cells)) and bool(cells)
        if has_parts or any(map(IDENTIFIER.fullmatch, cells)):
            return False
        is_whole = not any(re.search("[.,]", cell) for cell in cells)
        return is_whole or marks == {self._decimal} or (self._has_points and not marks)

    @property
    def _has_points(self) -> bool:
        """Whether a point can only be a decimal mark, though no number shows it."""
        is_usual = self._grid.delimiter in (",", SPACES, None)
        return is_usual and self._decimal == "." and {","} not in self.marks

    def _rows(self) -> Iterator[Row]:
        return (row for row in self._grid.rows() if row.line >= self._first)

    def lines(self, positions: Sequence[int]) -> list[int]:
        """The line numbers of the rows at some increasing positions. Only messages need them."""
        found = [row.line for row in islice(self._rows(), positions[-1] + 1)]
        return [found[min(at, len(found) - 1)] for at in positions]

    def _read(self, n_rows: int | None = None) -> tuple[Any, int]:
        """The frame, and the number of separators in its text."""
        names = list(range(self._width))
        has_long_rows = any(len(cells) > self._width for cells in self.others.values())
        with (
            steps("Reading lines", self._grid.size) as done,
            warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
            warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning),
        ):
            counted = _Counted(self._grid.pieces(self._first), self._grid.separator, done)
            frame = pd.read_csv(
                counted,
                sep=self._grid.separator,
                names=names,
                usecols=names if has_long_rows else None,
                index_col=False,
                nrows=n_rows,
                dtype=dict.fromkeys(self._as_text, str),
                decimal=self._decimal,
                na_values=self._markers,
                keep_default_na=False,
                skipinitialspace=True,
            )
        return frame, counted.n_separators

    def columns(self, n_rows: int) -> list[pd.Series]:
        """The first `n_rows` of each column, typed as if the rows after them were not there."""
        frame, self.frame = self.frame, None
        frame = frame if n_rows == len(frame) else self._read(n_rows)[0]
        if mixed := {j for j, column in frame.items() if self._needs_its_text(j, column)}:
            self._as_text |= mixed
            frame = self._read(n_rows)[0]
        return [column for _, column in frame.items()]

    def _needs_its_text(self, j: int, column: pd.Series) -> bool:
        if (
            column.dtype.kind == "f"
            and 2**53 <= np.fmax.reduce(column.to_numpy(), initial=0) < 1e25
        ):
            return True  # They may be identifiers.
        if column.dtype.kind == "f" and not (self.marks[j] or self._has_points):
            return bool((column % 1 > 0).any())  # Its first cells did not show the mark.
        is_text = pd.api.types.infer_dtype(column) in ("string", "empty")
        return not (is_text or column.dtype.kind in "if")


def count(sign: str, content: Any) -> int:
    """How often an ASCII character occurs in some bytes. `bytes.count` is much slower."""
    return int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord(sign)))


def not_text() -> InputError:
    """The error for a file that is binary or partly corrupt."""
    return InputError(
        "It holds bytes that are not text: it is damaged, or not a kind of file that is read.",
        "Save the data again as CSV, Excel, SPSS, Stata, SAS or Parquet.",
    )


class _Counted:
    """A stream that counts its separators and shows its progress."""

    def __init__(
        self, pieces: Iterator[bytes], separator: str, done: Callable[[int], None]
    ) -> None:
        self._pieces, self._separator, self._done = pieces, separator, done
        self.n_separators = 0

    def read(self, _: int = -1) -> bytes:
        piece = next(self._pieces, b"")
        # pandas ends a cell at a zero byte. After a letter, that only truncates free text.
        if 0 in piece and re.search(rb"\0(?<![A-Za-z]\0)", piece.rstrip(b"\0\x1a\n")):
            raise not_text()
        signs = np.frombuffer(piece, np.uint8)
        if b"\r" in piece and {10, 13} & set(signs[np.flatnonzero(signs[1:] == 13)].tobytes()):
            # After a blank line that ends in a carriage return, pandas loses a separator.
            piece = re.sub(rb"\r\n?", b"\n", piece)
        self.n_separators += count(self._separator, piece)
        self._done(len(piece))
        return piece


def _is_even(frame: pd.DataFrame, n_separators: int, separator: str) -> bool:
    """Whether the separators show that all rows are whole, and that none hides within quotes."""
    import pyarrow as pa

    per_row = frame.shape[1] - 1
    for _, column in frame.select_dtypes(exclude="number").items():
        if pd.api.types.infer_dtype(column) != "string":
            return False
        chunks = pa.table({"cells": column})["cells"].chunks
        texts = [chunk.buffers()[2] or b"" for chunk in chunks]
        n_quoted = sum(count(separator, text) for text in texts)
        n_separators -= n_quoted
        if n_quoted >= per_row and any(count("\n", text) for text in texts):
            cells = pd.Series(column.dropna().unique())
            if cells.str.count(re.escape(separator)).max() >= per_row:
                return False
    return n_separators == len(frame) * per_row

"""The cells of a text file or a sheet, before it is known where its table stands."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

#: The delimiter that stands for any run of spaces and tabs.
SPACES = " "


class Row(NamedTuple):
    """The cells of one line. Lines count from 1."""

    line: int
    cells: list[str]


class Grid(NamedTuple):
    """`rows` gives the rows from the top, and `pieces` the text from some line on, for pandas.

    That text is UTF-8 with the `separator`, and has about `size` bytes. The `delimiter` is that of
    the user's file, or None for a sheet, whose columns stand at `places`.
    """

    rows: Callable[[], Iterator[Row]]
    pieces: Callable[[int], Iterator[bytes]]
    size: int
    separator: str
    delimiter: str | None
    places: Sequence[int] | None = None

    @classmethod
    def of_rows(
        cls,
        rows: Callable[[], Iterator[Row]],
        size: int,
        delimiter: str | None,
        places: Sequence[int] | None = None,
    ) -> "Grid":
        """The grid of rows that do not come from plain delimited text."""

        def pieces(first: int) -> Iterator[bytes]:
            below = (cells for line, cells in rows() if line >= first)
            while some := list(islice(below, 1000)):
                csv.writer(text := io.StringIO()).writerows(some)
                yield text.getvalue().encode()

        return cls(rows, pieces, size, ",", delimiter, places)

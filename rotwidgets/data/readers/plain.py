"""The fast way through the middle of a long text file, where all rows have the same width.

The top and the end of the file still go the careful way, which finds its names and its remarks.
The middle is taken a block at a time, so neither the file nor the text of its decimals is ever
held whole.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._progress import steps
from ..._typing import Array
from ..reading import Row
from . import strings
from .columns import Cast, Numerals
from .strings import Texts

#: A block has about this many bytes, or this many lines if those are more, up to the most.
_BLOCK_BYTES, _BLOCK_LINES, _MOST_BYTES = 2**20, 1000, 2**24
#: The bytes that the core needs after a run of cells.
_SPARE = 32


class NotPlain(Exception):
    """The file has to be read the careful way."""


class Middle(NamedTuple):
    """The whole lines of a text from byte `start` to `stop`, of which the first is `line`.

    `carefully` gives the rows of some text that begins at some line.
    """

    stream: IO[bytes]
    start: int
    stop: int
    encoding: str
    delimiter: str
    line: int
    n_lines: int
    carefully: Callable[[str, int], Iterator[Row]]

    def blocks(self, width: int, n_bytes: int) -> Iterator["_Block"]:
        """The rows, at least `n_bytes` at a time."""
        size = min(_BLOCK_LINES * (self.stop - self.start) // self.n_lines, _MOST_BYTES)
        size, line, text = max(size, n_bytes), self.line, b""
        self.stream.seek(self.start)
        for at in range(self.start, self.stop, size):
            more = self.stream.read(min(size, self.stop - at))
            # Any other encoding has a byte for each character, so it can be cut anywhere.
            text += more if self.encoding == "utf-8" else more.decode(self.encoding).encode()
            block = _Block(text, self, width, line)
            text, line = text[block.n_bytes :], line + block.n_lines
            if len(text) > _MOST_BYTES or line > self.line + self.n_lines:
                raise NotPlain
            if block.n_bytes:
                yield block
        if text or line != self.line + self.n_lines:
            raise NotPlain


class _Block:
    """The whole rows with which some text begins."""

    def __init__(self, text: bytes, middle: Middle, width: int, line: int) -> None:
        self._text, self._middle, self._width, self._line = text, middle, width, line
        signs = np.frombuffer(text, np.uint8, text.rfind(b"\n") + 1)
        self.n_bytes = self.n_lines = 0
        if not len(signs):
            return
        # A row takes a line, and a byte for each cell.
        most = min(int(np.count_nonzero(signs == ord("\n"))), len(signs) // width + 1)
        self._cells = np.empty(len(signs) + _SPARE, np.uint8)
        self._ends, rows = np.empty(most * width + 1, np.intc), np.empty((most, 3), np.intc)
        counts = _core.split_rows(
            signs, ord(middle.delimiter), width, self._cells, self._ends, rows
        )
        if counts is None:
            raise NotPlain
        n_rows, self.n_bytes, self.n_lines = counts
        self._rows, self._kept = rows[:n_rows], np.arange(n_rows, dtype=np.intc)

    def keep(self, has_content: Callable[[Row], bool]) -> NDArray[np.int64]:
        """Ask about each row that is in doubt, and return the lines of those that are kept."""
        starts = np.append(self._rows[:, 0], self.n_bytes)
        lines = self._rows[:, 1].astype(np.int64) + self._line
        is_kept = self._rows[:, 2] == 0
        for k in np.flatnonzero(~is_kept).tolist():
            text = self._text[starts[k] : starts[k + 1]].decode()
            is_kept[k] = has_content(next(self._middle.carefully(text, int(lines[k]))))
        self._kept = self._kept[is_kept]
        return lines[is_kept]

    def texts(self, columns: Sequence[int]) -> Any:
        """The trimmed cells of these columns, one column after the other."""
        import pyarrow.compute as pc

        cells = np.empty(len(self._cells), np.uint8)
        ends = np.empty(len(columns) * len(self._kept) + 1, np.intc)
        places = np.array(columns, np.intc)
        may_have_space = _core.take_cells(
            self._cells, self._ends, self._kept, places, self._width, cells, ends
        )
        texts = strings.from_parts(cells[: ends[-1]].copy(), ends)
        return pc.utf8_trim_whitespace(texts) if may_have_space else texts


def joined(
    around: list[Texts],
    lines: NDArray[np.int64],
    middle: Middle,
    has_content: Callable[[Row], bool],
    numerals: list[Numerals | None],
) -> tuple[list[Texts | Cast], NDArray[np.int64]]:
    """Put the rows of the `middle` among those `around` it, as `columns.gather` would give them.

    A column that is expected to hold `numerals` is cast on the way. If that fails, its text is
    fetched in a second pass.
    """
    whole = _Columns(around, lines, middle, numerals)
    whole.fill(has_content)
    columns = whole.columns()
    if failed := [j for j in range(len(around)) if j not in columns]:
        again = _Columns(around, lines, middle, [None] * len(around), failed)
        kept = whole.lines
        again.fill(lambda row: bool(kept[np.searchsorted(kept, row.line)] == row.line))
        if not np.array_equal(again.lines, kept):
            raise NotPlain
        columns |= again.columns()
    return [columns[j] for j in range(len(around))], whole.lines


class _Columns:
    """The columns of a file as they grow: some as text, and some as numbers."""

    def __init__(
        self,
        around: list[Texts],
        lines: NDArray[np.int64],
        middle: Middle,
        numerals: list[Numerals | None],
        wanted: list[int] | None = None,
    ) -> None:
        self._around, self._middle, self.lines = around, middle, lines
        self._chunks: dict[int, list[Any]] = {}
        self._values: dict[int, Array] = {}
        self._kinds: dict[Numerals, list[int]] = {}
        self._n_rows = 0
        for j in wanted or range(len(around)):
            if (kind := numerals[j]) is None:
                self._chunks[j] = []
            else:
                self._values[j] = np.empty(len(lines) + middle.n_lines)
                self._kinds.setdefault(kind, []).append(j)

    def fill(self, has_content: Callable[[Row], bool]) -> None:
        """Go through the file, from its top to its end."""
        middle, at = self._middle, int(np.searchsorted(self.lines, self._middle.line))
        lines = [self.lines[:at]]
        self._add(self._of_around(slice(at)), at)
        # Casting needs scratch arrays, which the system would hand out anew if they were large.
        n_bytes = _BLOCK_BYTES // 4 if self._values else _BLOCK_BYTES
        with steps("Reading lines", middle.n_lines) as done:
            for block in middle.blocks(len(self._around), n_bytes):
                lines.append(block.keep(has_content))
                self._add(block.texts, len(lines[-1]))
                done(block.n_lines)
        self._add(self._of_around(slice(at, None)), len(self.lines) - at)
        self.lines = np.concatenate([*lines, self.lines[at:]])

    def _of_around(self, rows: slice) -> Callable[[Sequence[int]], Any]:
        import pyarrow as pa

        return lambda columns: pa.concat_arrays(
            [chunk for j in columns for chunk in self._around[j][rows].chunks]
        )

    def _add(self, texts: Callable[[Sequence[int]], Any], n_rows: int) -> None:
        import pyarrow as pa

        if not n_rows:
            return
        for j, chunks in self._chunks.items():
            chunks.append(texts([j]))
        rows = slice(self._n_rows, self._n_rows + n_rows)
        for kind, alike in self._kinds.items():
            groups = [[j for j in alike if j in self._values]]
            while groups and (group := groups.pop()):
                values = strings.as_numbers(pa.chunked_array([texts(group)]), *kind)
                if values is not None:
                    for j, own in zip(group, values.reshape(-1, n_rows), strict=True):
                        self._values[j][rows] = own
                elif len(group) > 1:
                    groups += [[j] for j in group]
                else:
                    del self._values[group[0]]
        self._n_rows += n_rows

    def columns(self) -> dict[int, Texts | Cast]:
        """Each by its position, but for those that could not be cast."""
        import pyarrow as pa

        return {j: pa.chunked_array(chunks, pa.string()) for j, chunks in self._chunks.items()} | {
            j: Cast(self._values[j][: self._n_rows], kind.mark)
            for kind, alike in self._kinds.items()
            for j in alike
            if j in self._values
        }

"""The fast way through the middle of a long text file, where every line is one plain row.

The top and the end of the file still go the careful way, which finds its names and its remarks.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..reading import Row

_BLOCK = 2**20
_QUOTE, _FEED, _RETURN = b'"\n\r'


class NotPlain(Exception):
    """The file has to be read the careful way."""


class Middle(NamedTuple):
    """Whole lines of UTF-8 text, of which the first has the number `line` in its file."""

    content: memoryview
    delimiter: str
    line: int
    n_lines: int

    def columns(
        self, width: int, has_content: Callable[[Row], bool]
    ) -> tuple[list[Any], NDArray[np.int64]]:
        """As `columns.gather` would give them, for the rows that have content."""
        import pyarrow as pa
        import pyarrow.compute as pc

        has_spaces = self._check()
        texts = self._parsed(width)
        if has_spaces:
            for j in range(width):
                texts[j] = pc.utf8_trim_whitespace(texts[j])
        lines = np.arange(self.line, self.line + self.n_lines)
        # A row with a cell that starts like a number or a word has content. The others are asked.
        doubtful = np.arange(self.n_lines)
        for column in texts:
            cells = column if len(doubtful) == self.n_lines else column.take(doubtful)
            is_filled = pc.match_substring_regex(cells, r"^-?\.?[0-9A-Za-z]")
            if not len(doubtful := doubtful[~np.asarray(is_filled)]):
                return texts, lines
        if len(doubtful) > 1000 + self.n_lines // 20:
            raise NotPlain
        rows = zip(*(column.take(doubtful).to_pylist() for column in texts), strict=True)
        is_kept = np.ones(self.n_lines, bool)
        for at, cells in zip(doubtful.tolist(), rows, strict=True):
            is_kept[at] = has_content(Row(self.line + at, list(cells)))
        return [column.filter(pa.array(is_kept)) for column in texts], lines[is_kept]

    def _parsed(self, width: int) -> list[Any]:
        import pyarrow as pa
        from pyarrow import csv

        names = [str(j) for j in range(width)]
        try:
            table = csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.content)),
                csv.ReadOptions(use_threads=False, block_size=_BLOCK, column_names=names),
                csv.ParseOptions(delimiter=self.delimiter),
                csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            raise NotPlain from None
        # Fewer rows mean a blank line or a cell of several lines.
        if table.num_rows != self.n_lines:
            raise NotPlain
        return list(table.columns)

    def _check(self) -> bool:
        """Refuse what two parsers may read differently. Return whether a cell may need trimming."""
        codes, delimiter = np.frombuffer(self.content, np.uint8), ord(self.delimiter)
        if self.content[:3] == b"\xef\xbb\xbf":
            raise NotPlain
        edges = np.zeros(256, bool)
        edges[[delimiter, _QUOTE, _FEED, _RETURN]] = True
        has_spaces, n_quotes = False, 0
        for start in range(0, len(codes), _BLOCK):
            # As signed numbers, the bytes of other alphabets are low too.
            block = codes[start : start + _BLOCK]
            is_low = block.view(np.int8) <= _QUOTE
            places = start + np.flatnonzero(is_low & (block != delimiter))
            found = codes[places]
            has_spaces |= not edges[found].all()
            quotes = places[found == _QUOTE]
            opening, closing = quotes[n_quotes % 2 :: 2], quotes[1 - n_quotes % 2 :: 2]
            feeds = places[found == _FEED]
            # The content ends with a line feed, which also stands for what comes before it.
            if (
                not (edges[codes[opening - 1]].all() and edges[codes[closing + 1]].all())
                or (codes[places[found == _RETURN] + 1] != _FEED).any()
                or ((n_quotes + np.searchsorted(quotes, feeds)) % 2).any()
            ):
                raise NotPlain
            n_quotes += len(quotes)
            has_spaces |= self.delimiter == "\t" and bool(len(quotes))
        return has_spaces

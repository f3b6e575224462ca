"""Text files. The csv module splits the rows at the top, and pandas the table under them."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice

from ..._cures import TO_READ, propose
from ..._errors import DataWarning, InputError
from ..._limits import MAX_ROWS
from ..._progress import checkpoint
from .. import frames, layout
from ..body import count, not_text
from ..cells import is_word
from ..grid import SPACES, Grid, Row
from ..options import ReadOptions
from ..request import File, Request
from ..table import Loaded, Note
from . import delimiters
from .encoding import encoding_of

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_BLOCK_BYTES = 2**18
_SAMPLE_BYTES = 200_000


def read(request: Request, _: str) -> Loaded:
    """Read text in any encoding, with a note if that was guessed and affects the result."""
    sample, options = _telling_lines(request.file), request.options
    if not (encoding := options.encoding or encoding_of(sample)):
        raise not_text()
    table = layout.table(_grid(request.file, encoding, options), request)
    _check_delimiter(table, options)
    texts = {name: f"{name} {table.labels.get(name, '')}".strip() for name in table.frame}
    accented = {name: text for name, text in texts.items() if not text.isascii()}
    if accented and not (options.encoding or encoding.lower().startswith("utf")):
        warning = DataWarning(
            f"The file does not state its encoding. It was read as {encoding}, which gives "
            f"{next(iter(accented.values()))[:40]!r}. Numbers are not affected.",
            "If that text is misspelled, give " + propose(encoding=...) + TO_READ + ".",
            option="encoding",
        )
        table.notes.append(Note(warning, tuple(accented)))
    return table


def _telling_lines(file: File) -> bytes:
    """Lines that show the encoding, as those of plain ASCII do not. Too many lines are refused."""
    sample, n_lines, could_be_long = bytearray(), 0, file.size > 2 * MAX_ROWS
    with file.open() as stream:
        while piece := stream.read(_BLOCK_BYTES) + stream.readline(_BLOCK_BYTES):
            checkpoint()
            n_lines += count("\n", piece) if could_be_long else 0
            frames.check_rows(n_lines - 1)
            if len(sample) < _SAMPLE_BYTES and (0 in piece or not piece.isascii()):
                is_wide = count("\0", piece) > len(piece) / 4  # Else zeros at the end only pad it.
                lines = io.BytesIO(piece if is_wide else piece.rstrip(b"\0"))
                sample += b"".join(one for one in lines if not one.isascii() or one.count(0) > 1)
    return bytes(sample)


def _grid(file: File, encoding: str, options: ReadOptions) -> Grid:
    def lines() -> Iterator[str]:
        with io.TextIOWrapper(
            file.open(), "utf-8-sig" if is_utf8 else encoding, newline=""
        ) as text:
            yield from islice(text, first - 1, None)

    def pieces(line: int) -> Iterator[bytes]:
        with io.TextIOWrapper(file.open(), "utf-8" if is_utf8 else encoding, newline="") as text:
            above = "".join(islice(text, line - 1))
            if is_utf8:  # It needs no decoding.
                text.buffer.seek(len(above.encode()))
                yield from iter(lambda: text.buffer.read(_BLOCK_BYTES), b"")
            else:
                yield from iter(lambda: text.read(_BLOCK_BYTES).encode(), b"")

    def rows() -> Iterator[Row]:
        return delimiters.rows_of(lines(), delimiter, first)

    is_utf8, first = codecs.lookup(encoding).name.startswith("utf-8"), (options.skiprows or 0) + 1
    declared = _DECLARED.fullmatch(next(lines(), ""))
    first += bool(declared)
    delimiter = options.delimiter or (declared[1] if declared else delimiters.likeliest(lines()))
    if delimiter != SPACES:
        return Grid(rows, pieces, file.size, delimiter, delimiter)
    period = _lines_per_case([row.cells for row in islice(rows(), 1000)])
    return Grid.of_rows(lambda: _joined(rows(), period), file.size, SPACES)


def _lines_per_case(grid: list[list[str]]) -> int:
    """Fortran programs wrap a long case: some full lines, then a shorter one, over and over."""
    lengths = [len(cells) for cells in grid]
    period = next((k + 1 for k, length in enumerate(lengths) if length != lengths[0]), 1)
    repeats = len(lengths) >= 3 * period and lengths[period:] == lengths[:-period]
    return period if repeats and not any(map(is_word, grid[0])) else 1


def _joined(rows: Iterator[Row], period: int) -> Iterator[Row]:
    while lines := list(islice(rows, period)):
        yield Row(lines[0].line, [cell for row in lines for cell in row.cells])


def _check_delimiter(table: Loaded, options: ReadOptions) -> None:
    """Record a fault if a lone column looks unsplit: all rows have a character equally often."""
    frame = table.frame
    if frame.shape[1] != 1 or frame.iloc[:, 0].dtype.kind != "O":
        return
    name, cells = frame.columns[0], frame.iloc[:60, 0].dropna()
    for sign in dict.fromkeys(re.findall(r"[^\w\s.+-]", "".join(cells[:1]))):
        counts = {cell.count(sign) for cell in cells}
        if len(counts) == 1 and min(counts) > 1:
            table.faults[name] = InputError(
                f"The file was read as a single column, but {sign!r} seems to separate its values.",
                "Use " + options.spelled(delimiter=sign) + ".",
                option="delimiter",
            )
            return

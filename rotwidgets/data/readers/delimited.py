"""Delimited text as rows of cells."""

import functools
import importlib.util
import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import IO, Any

from ..._errors import DataWarning, InputError
from .. import frames
from ..cells import REMARK, is_gap, printed_number
from ..reading import SPACES, Loaded, Note, ReadOptions, Row
from ..vocabulary import key, numbered
from . import decoding, layout
from .plain import Middle, NotPlain
from .request import Request
from .waiting import counted

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_MAY_BE_LETTER = re.compile(r"[^\0-@]")
#: Marks the end of the lines. It is half of a pair of surrogates, and so in no decoded text.
_END = "\udfff"
_TRIAL_LINES, _TRIAL_CELLS, _MOST_TRIAL_LINES = 60, 60, 5000
_SOME_BYTES = 2**16


def read(request: Request, _: str) -> Loaded:
    """Read text in whatever encoding, with a note if that had to be guessed and shows."""
    text = decoding.as_text(request.file, request.options.encoding)
    frames.check_rows(text.n_feeds - 1)
    table, guess = _table(text, request), text.guess
    _doubt_delimiter(table, request.options)
    if guess is None:
        return table
    examples = {}
    for name, column in table.frame.items():
        cells = column.dropna().unique() if column.dtype.kind == "O" else ()
        texts = [name, table.labels.get(name, ""), *cells]
        if accented := [text for text in map(str, texts) if not text.isascii()]:
            examples[name] = accented[0][:40]
    if examples:
        warning = DataWarning(
            f"The file does not state its encoding. It was read as {guess}, which gives "
            f"{next(iter(examples.values()))!r}. Numbers are not affected.",
            "If that text is misspelled, give encoding= to rw.read.",
            option="encoding",
        )
        table.notes.append(Note(warning, tuple(examples)))
    return table


def _table(text: decoding.TextFile, request: Request) -> Loaded:
    """By the fast way if that gets through. Whatever is wrong, the careful way says so."""
    with suppress(NotPlain, InputError), text.file.open() as stream:
        rows, middle = _around_middle(text, stream, request.options)
        return layout.table(rows, middle.delimiter, request, middle=middle)
    with _lines(text) as lines:
        return layout.table(*_split(lines, request.options), request)


@contextmanager
def _lines(text: decoding.TextFile) -> Iterator[Iterator[str]]:
    """The lines as they are asked for, with the progress shown until the last."""
    with io.TextIOWrapper(text.file.open(), text.encoding) as stream:
        stream.buffer.seek(text.start)
        batches = iter(lambda: stream.readlines(_SOME_BYTES), [])
        with counted("Reading lines", batches, text.n_feeds + 1, len) as each:
            yield chain.from_iterable(each)


def _around_middle(
    text: decoding.TextFile, stream: IO[bytes], options: ReadOptions
) -> tuple[Iterator[Row], Middle]:
    """The rows of the top and of the end of a long file, and the lines between them."""
    if options.is_matrix or text.n_feeds < layout.FEWEST_LINES:
        raise NotPlain
    with _lines(text) as lines:
        rows, delimiter = _split(lines, options)
        top = list(islice(rows, layout.TOP_ROWS + 1))
    if len(top) <= layout.TOP_ROWS or delimiter not in (",", ";", "\t", "|"):
        raise NotPlain
    line = top.pop().line
    stream.seek(text.start)
    if any(b"\r" in one.removesuffix(b"\r\n") for one in islice(stream, line - 1)):
        raise NotPlain
    start = stream.tell()
    stop, end = _end(stream, start, delimiter)
    n_lines = text.n_feeds - end.count(b"\n") - (line - 1)
    if n_lines < 1:
        raise NotPlain

    def carefully(lines: str, first: int) -> Iterator[Row]:
        return _rows(io.StringIO(lines, None), delimiter, first)

    middle = Middle(stream, start, stop, text.encoding, delimiter, line, n_lines, carefully)
    return chain(top, carefully(end.decode(text.encoding), line + n_lines)), middle


def _end(stream: IO[bytes], start: int, delimiter: str) -> tuple[int, bytes]:
    """Where the last filled lines begin, and the text from there on.

    An even number of quotation marks after it makes that likely to be the start of a row. If it is
    not, the middle will end within a quotation, and be refused.
    """
    size, n_bytes = stream.seek(0, os.SEEK_END), _SOME_BYTES
    while True:
        first = stream.seek(max(size - n_bytes, start))
        tail = stream.read()
        at = len(tail.rstrip(f"{delimiter}\r\n".encode()))
        n_lines = n_quotes = 0
        while (feed := tail.rfind(b"\n", 0, at)) >= 0:
            n_lines, n_quotes, at = n_lines + 1, n_quotes + tail.count(b'"', feed, at), feed
            if n_lines >= layout.END_LINES * (10 if n_quotes % 2 else 1):
                return first + at + 1, tail[at + 1 :]
        if first == start:
            raise NotPlain
        n_bytes *= 4


def _doubt_delimiter(table: Loaded, options: ReadOptions) -> None:
    """One column of text in which every row has as many of some sign was not split."""
    frame = table.frame
    if frame.shape[1] != 1 or frame.iloc[:, 0].dtype.kind != "O":
        return
    name, cells = frame.columns[0], frame.iloc[:_TRIAL_LINES, 0].dropna()
    for sign in dict.fromkeys(re.findall(r"[^\w\s.+-]", "".join(cells[:1]))):
        counts = {cell.count(sign) for cell in cells}
        if len(counts) == 1 and min(counts) > 1:
            table.faults[name] = InputError(
                f"The file was read as a single column, but {sign!r} seems to separate its values.",
                f"Use {options.spelled(delimiter=sign)}.",
                option="delimiter",
            )
            return


@functools.cache
def _csv() -> Any:
    """Python's parser with no limit on a cell's length: a copy, since the limit is the module's."""
    spec: Any = importlib.util.find_spec("_csv")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(2**31 - 1)
    return module


def _split(lines: Iterator[str], options: ReadOptions) -> tuple[Iterator[Row], str]:
    """The rows of `lines`, read as they are asked for, and the delimiter."""
    first = (options.skiprows or 0) + 1
    lines = islice(lines, first - 1, None)
    head = list(islice(lines, 5 * _TRIAL_LINES))
    declared = _DECLARED.fullmatch(head[0]) if head else None
    if declared:
        head[0] = "\n"
    trial = head
    if any(len(record) > _TRIAL_LINES // 3 for record in _records(head)[:3]):
        # Questions of several lines fill the top. A stray quotation mark leaves no rows after it.
        head += islice(lines, _MOST_TRIAL_LINES)
        if len(records := _records(head)) > 4:
            trial = ["".join(record) for record in records[: 5 * _TRIAL_LINES]]
    trial = [line for line in trial if line.strip() and not line.startswith(("# ", "```"))]
    trial = [line for line in trial if not REMARK.match(line)] or trial
    delimiter = options.delimiter or (declared[1] if declared else _detect(trial[:_TRIAL_LINES]))
    return _rows(chain(head, lines), delimiter, first), delimiter


def _records(lines: list[str]) -> list[list[str]]:
    """The lines, grouped so that no quotation is cut in two."""
    records: list[list[str]] = []
    is_open = False
    for line in lines:
        if not is_open:
            records.append([])
        records[-1].append(line)
        is_open ^= line.count('"') % 2 == 1
    return records


def _detect(lines: list[str]) -> str:
    """The delimiter that leaves the most cells as numbers, in the most even rows."""
    scores = {",": 0.0}
    is_even = has_names = False
    for delimiter in ("\t", ";", "|", ",", SPACES):
        rows = []
        with suppress(InputError):
            for row in _rows(lines, delimiter, 1):
                rows.append(row.cells)
        lengths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not lengths:
            continue
        evenness = max(lengths.values())
        width = max(lengths, key=lengths.__getitem__)
        share = sum(map(_share_of_values, rows)) / len(lines)
        # Spaces find numbers in "4 - Agree" too, but cannot then give rows of one length.
        if delimiter == SPACES and is_even and evenness < 0.8 * len(rows):
            continue
        # Nor do the rows then fit the names, as they do with another delimiter.
        fits_names = abs(len(rows[0]) - width) <= (delimiter == SPACES)
        if delimiter == SPACES and has_names and not fits_names and share < 0.7:
            continue
        if evenness >= 0.9 * len(rows) and width > 2:
            is_even, has_names = True, has_names or fits_names
        score = share + 0.3 * evenness / len(lines)
        # Commas and spaces also occur within cells, so they must do better than the others.
        scores[delimiter] = score * {",": 0.99, SPACES: 0.8}.get(delimiter, 1)
    return max(scores, key=scores.__getitem__)


def _share_of_values(cells: list[str]) -> float:
    """The share of numbers, among which a cell such as "4 - Agree" counts."""
    if len(cells) > 1:
        points = (
            numbered(key(cell)) if len(cell) < 100 and _MAY_BE_LETTER.search(cell) else None
            for cell in cells[:_TRIAL_CELLS]
        )
        cells = [
            str(point[0]) if point and point[1] and not re.search(r"\d", point[1]) else cell
            for cell, point in zip(cells, points, strict=False)
        ]
    return _share_of_numbers(cells)


def _share_of_numbers(cells: list[str]) -> float:
    filled = [cell for cell in map(str.strip, cells[:_TRIAL_CELLS]) if not is_gap(cell)]
    # The 3 in "3. Anxiety" is no value.
    numbers = [cell for cell in filled if printed_number(cell) and not cell.endswith(".")]
    return len(numbers) / max(len(filled), 1)


def _rows(lines: Iterable[str], delimiter: str, first: int) -> Iterator[Row]:
    if delimiter == SPACES:
        for at, line in enumerate(lines, first):
            if '"' in line:
                yield Row(at, [bare or q.replace('""', '"') for q, bare in _TOKEN.findall(line)])
            else:
                yield Row(at, line.split())
        return
    reader = _csv().reader(chain(lines, ["\n", _END]), delimiter=delimiter, skipinitialspace=True)
    at = first
    with suppress(_csv().Error):
        for cells in reader:
            if cells == [_END]:
                return
            following = first + reader.line_num
            if following > at + 1 and _swallows_rows(cells, delimiter):
                break
            yield Row(at, cells)
            at = following
    raise InputError(
        f'A quotation mark (") in line {at} is not closed, so the rows after it cannot be told '
        "apart.",
        "Remove it, or save the file again from a spreadsheet.",
    )


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is a run of rows rather than somebody's free text."""
    for cell in cells:
        if "\n" in cell:
            pieces = cell.replace("\n", delimiter).split(delimiter)
            has_row = cell.count(delimiter) >= max(len(cells) - 1, 1)
            if cell.endswith(_END) or (has_row and _share_of_numbers(pieces) >= 0.5):
                return True
    return False

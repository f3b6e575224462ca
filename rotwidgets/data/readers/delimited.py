"""Delimited text as rows of cells."""

import functools
import importlib.util
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from ..._errors import DataWarning, InputError
from .. import frames
from ..cells import REMARK, is_gap, printed_number
from ..reading import SPACES, Loaded, Note, ReadOptions, Row
from ..vocabulary import key, numbered
from . import decoding, layout
from .plain import Middle, NotPlain
from .request import Request

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_END = "\x03"
_TRIAL_LINES, _TRIAL_CELLS = 60, 60


def read(request: Request, _: str) -> Loaded:
    """Read text in whatever encoding, with a note if that had to be guessed and shows."""
    content, guess = decoding.to_utf8(request.file.read(), request.options.encoding)
    frames.check_rows(content.count(b"\n") - 1)
    table = _table(content, request)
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


def _table(content: bytes, request: Request) -> Loaded:
    """By the fast way if that gets through. Whatever is wrong, the careful way says so."""
    with suppress(NotPlain, InputError):
        rows, middle = _around_middle(content, request.options)
        return layout.table(rows, middle.delimiter, request, middle=middle)
    return layout.table(*_split(content, request.options), request)


def _around_middle(content: bytes, options: ReadOptions) -> tuple[Iterator[Row], Middle]:
    """The rows of the top and of the end of a long file, and the lines between them."""
    n_top, start, stop = (options.skiprows or 0) + layout.TOP_LINES, 0, len(content)
    for _ in range(n_top):
        if not (start := content.find(b"\n", start) + 1):
            raise NotPlain
    for _ in range(layout.END_LINES):
        stop = content.rfind(b"\n", start, max(stop - 1, start)) + 1
    top = content[:start]
    if stop <= start or options.is_matrix or top.count(b"\r") != top.count(b"\r\n"):
        raise NotPlain
    rows, delimiter = _split(top, options)
    if delimiter not in (",", ";", "\t", "|") or _END.encode() in top:
        raise NotPlain
    n_lines = content.count(b"\n", start, stop)
    end = io.TextIOWrapper(io.BytesIO(content[stop:]), "utf-8")
    rows = chain(rows, _rows(end, delimiter, n_top + n_lines + 1))
    return rows, Middle(memoryview(content)[start:stop], delimiter, n_top + 1, n_lines)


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


def _split(content: bytes, options: ReadOptions) -> tuple[Iterator[Row], str]:
    """The rows of UTF-8 `content`, read as they are asked for, and the delimiter."""
    first = (options.skiprows or 0) + 1
    stream = io.TextIOWrapper(io.BytesIO(content), "utf-8")
    lines = islice(stream, first - 1, None)
    head = list(islice(lines, 5 * _TRIAL_LINES))
    declared = _DECLARED.fullmatch(head[0]) if head else None
    if declared:
        head[0] = "\n"
    trial = [line for line in head if line.strip() and not line.startswith(("# ", "```"))]
    trial = [line for line in trial if not REMARK.match(line)] or trial
    delimiter = options.delimiter or (declared[1] if declared else _detect(trial[:_TRIAL_LINES]))
    return _rows(chain(head, lines), delimiter, first), delimiter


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
        points = (numbered(key(cell)) if len(cell) < 100 else None for cell in cells[:_TRIAL_CELLS])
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

"""Lines of text as rows of cells, and the delimiter that splits them best."""

import functools
import importlib.util
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from ..._errors import InputError
from ..cells import REMARK, is_missing, printed_number
from ..grid import SPACES, Row
from ..vocabulary import key, numbered

#: Marks the end of the lines. It is half of a pair of surrogates, and so in no decoded text.
_END = "\udfff"
_MAY_BE_LETTER = re.compile(r"[^\0-@]")
_TRIAL_ROWS, _TRIAL_CELLS, _TRIAL_LINES = 60, 60, 5000


@functools.cache
def _csv() -> Any:
    """Python's parser with no limit on a cell's length: a copy, since the limit is the module's."""
    spec: Any = importlib.util.find_spec("_csv")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(2**31 - 1)
    return module


def rows_of(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """The rows of `lines`, of which the first has the number `first`. Blank lines give none."""
    blank, text = " \t\r\n".replace(delimiter, ""), chain(lines, ["\n", _END])
    if delimiter == SPACES:
        lines = (line.replace("\t", SPACES).strip() for line in text)
    else:
        lines = (line if line.strip(blank) else "\n" for line in text)
    reader, at = _csv().reader(lines, delimiter=delimiter, skipinitialspace=True), first
    for cells in reader:
        if cells == [_END]:
            return
        following = first + reader.line_num
        if following > at + 1 and _swallows_rows(cells, delimiter):
            break
        if cells:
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
        has_row = cell.count(delimiter) >= max(len(cells) - 1, 1)
        pieces = cell.replace("\n", delimiter).split(delimiter)
        if cell.endswith(_END) or (has_row and _share_of_values(pieces) >= 0.5):
            return True
    return False


def likeliest(lines: Iterable[str]) -> str:
    """The delimiter that leaves the most cells as numbers, in the most even rows."""
    trial = list(islice(_without_prose(islice(lines, _TRIAL_LINES)), _TRIAL_ROWS))
    scores = {",": 0.0}
    is_even = has_names = False
    for delimiter in ("\t", ";", "|", ",", SPACES):
        rows = []
        with suppress(InputError):
            for row in rows_of(trial, delimiter):
                rows.append(row.cells)
        lengths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if not lengths:
            continue
        ((width, evenness),) = lengths.most_common(1)
        share = sum(_share_of_values(cells) for cells in rows) / len(trial)
        # Spaces find numbers in "4 - Agree" too, but cannot then give rows of one length.
        if delimiter == SPACES and is_even and evenness < 0.8 * len(rows):
            continue
        # Nor do the rows then fit the names, as they do with another delimiter.
        fits_names = abs(len(rows[0]) - width) <= (delimiter == SPACES)
        if delimiter == SPACES and has_names and not fits_names and share < 0.7:
            continue
        if evenness >= 0.9 * len(rows) and width > 2:
            is_even, has_names = True, has_names or fits_names
        score = share + 0.3 * evenness / len(trial)
        # Commas and spaces also occur within cells, so they must do better than the others.
        scores[delimiter] = score * {",": 0.99, SPACES: 0.8}.get(delimiter, 1)
    return max(scores, key=scores.__getitem__)


def _without_prose(lines: Iterable[str]) -> Iterator[str]:
    """The lines without titles and notes, and with what stands in quotes on one line."""
    held: list[str] = []
    is_open = False
    for line in lines:
        held.append(line)
        is_open ^= line.count('"') % 2 == 1
        if not is_open:
            text, held = " ".join(one.rstrip("\r\n") for one in held), []
            is_prose = REMARK.match(text) and not re.search(r"[,;\t|]\S.*[,;\t|]", text)
            if text.strip() and not is_prose and not text.startswith("```"):
                yield text
    yield from held


def _share_of_values(cells: list[str]) -> float:
    filled = [cell for cell in map(str.strip, cells[:_TRIAL_CELLS]) if not is_missing(cell)]
    return sum(_is_value(cell, len(cells) > 1) for cell in filled) / max(len(filled), 1)


@functools.lru_cache(maxsize=2**12)
def _is_value(cell: str, may_have_words: bool) -> bool:
    """True for a number and for "4 - Agree", but not for the 3 of "3. Anxiety"."""
    if may_have_words and len(cell) < 100 and _MAY_BE_LETTER.search(cell):
        point = numbered(key(cell))
        if point and point[1] and not re.search(r"\d", point[1]):
            return True
    return printed_number(cell) is not None and not cell.endswith(".")

"""Where in a text file or a sheet the names and the cases stand."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import DataWarning, InputError
from ..._limits import MAX_VARIABLES
from .. import names, printed, recoding
from ..cells import REMARK, is_word
from ..frames import default_names
from ..reading import SPACES, Loaded, Note, ReadOptions, Row
from . import columns, plain
from .exports import Heading
from .headings import Top, cure_for_case, distinct, lines_were
from .plain import Middle, NotPlain
from .request import Request, check_unpacked
from .strings import Texts

#: Enough rows to hold the largest matrix, with its title and notes.
_HEAD = MAX_VARIABLES + 100
#: The rows that show which columns are numeric, and among which the header is sought.
_TOP = 100
_FOOT = 12
#: The rows before a `Middle` and the lines after it: enough to find the names and the remarks.
TOP_ROWS, END_LINES = _TOP + 30, 30
#: A file of fewer lines could hold a matrix, and has no `Middle`.
FEWEST_LINES = _HEAD
_RULE = re.compile(r"```\w*|[-=_:+─]{3,}")
_INDEX_NAME = re.compile(r"|Unnamed: 0(?:\.\d+)?|\.\.\.1|_?_index_level_0__")
_SUMMARY = re.compile(
    r"(?:grand )?totals?|sum|summe|gesamt|means?|average|mittelwert|median|sd|std\.? ?dev\w*",
    re.IGNORECASE,
)


def table(
    rows: Iterator[Row],
    delimiter: str | None,
    request: Request,
    places: Sequence[int] | None = None,
    middle: Middle | None = None,
) -> Loaded:
    """Read rows as a matrix or as cases.

    The `delimiter` of a sheet is None, and `places` are the positions of its columns. The lines of
    a `middle` are not among the `rows`.
    """
    options = request.options
    layout = _Grid(delimiter, places, set() if options.is_matrix else set(options.words()))
    rows = filter(layout.has_content, rows)
    head = [Row(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, _HEAD)]
    if not head:
        raise InputError("It is empty.", "Save or export the data again.")
    if middle is not None:
        if len(head) <= _TOP or head[_TOP].line >= middle.line:
            raise NotPlain
        return _cases(head, rows, layout, request, middle)
    grid, is_spaced = [row.cells for row in head], delimiter == SPACES
    if options.is_matrix:
        if len(head) == _HEAD:
            raise InputError(
                f"n_obs= says that it holds a matrix, but it has more than {MAX_VARIABLES:,} "
                "rows, the limit for variables.",
                "For raw data, leave out n_obs.",
                option="n_obs",
            )
        return printed.from_grid(grid, is_spaced, options)
    if len(head) < _HEAD:
        printed.refuse_grid(grid, is_spaced)
    if is_spaced and (period := _lines_per_case(grid)) > 1:
        rows = _joined(chain(head, rows), period)
        head = list(islice(rows, _HEAD))
    return _cases(head, rows, layout, request, None)


def _lines_per_case(grid: list[list[str]]) -> int:
    """Fortran programs wrap a long case: some full lines, then a shorter one, over and over."""
    lengths = [len(cells) for cells in grid]
    period = next((k + 1 for k, length in enumerate(lengths) if length != lengths[0]), 1)
    repeats = len(lengths) >= 3 * period and lengths[period:] == lengths[:-period]
    return period if repeats and not any(map(is_word, grid[0])) else 1


def _joined(rows: Iterator[Row], period: int) -> Iterator[Row]:
    while lines := list(islice(rows, period)):
        yield Row(lines[0].line, [cell for row in lines for cell in row.cells])


def _cases(
    head: list[Row], rest: Iterator[Row], grid: "_Grid", request: Request, middle: Middle | None
) -> Loaded:
    notes: list[Note] = []
    delimiter, options = grid.delimiter, request.options
    top = Top(head[:_TOP], delimiter == SPACES, options)
    heading = top.heading(notes)
    start = heading.start
    if start == len(head):
        raise InputError("It has names, but no rows of data.", "Save or export the data again.")
    width = len(heading.names) or top.width
    body = _without_foot(chain(head[start:], rest), top, notes)
    texts, lines = columns.gather(_even(body, width, delimiter, notes), width)
    if not len(lines):
        raise InputError("It has no rows of data.", "Save or export the data again.")
    given = heading.names or [""] * width
    used = [j for j in range(width) if given[j] or not columns.is_empty(texts[j])]
    if not used and middle is not None:
        raise NotPlain
    if delimiter is not None and not heading.names:
        # Without names a column is known by its position, so an empty one keeps its place.
        used = list(range(used[0] if delimiter == "|" else 0, used[-1] + 1))
    table = Loaded(pd.DataFrame(), bool(heading.names), notes)
    known = _name(table, heading, head[:start], {j: grid.place(j) for j in used}, request)
    options = names.with_known_keys(options, known, table.aliases)
    if middle is not None:
        named = dict(zip(used, known, strict=True))
        texts, lines = _with_middle(texts, lines, middle, grid, named, options)
    texts, is_narrowed = [texts[j] for j in used], request.columns is not None
    columns.convert(table, texts, known, lines, delimiter, options, is_narrowed)
    frame = _without_totals(recoding.without_codes(table.frame, options, True), lines, notes)
    if heading.names:
        frame = _with_index(frame, [given[j] for j in used], heading.has_row_labels, notes)
    after = head[start - 1].line if start else options.skiprows or 0
    notes += grid.judge_rules(after, int(lines[0]), head[start:], options) if start else []
    table.frame = _with_empty_cases(frame, grid.rows_at(lines[: len(frame)], after))
    kept = set(frame.columns)
    table.notes = [note for note in notes if not note.columns or kept & set(note.columns)]
    return table


def _with_middle(
    texts: list[Texts],
    lines: NDArray[np.int64],
    middle: Middle,
    grid: "_Grid",
    named: dict[int, str],
    options: ReadOptions,
) -> tuple[list[Texts | columns.Cast], NDArray[np.int64]]:
    """All cases, unless the middle overturns what was concluded from the rows around it."""
    at = int(np.searchsorted(lines, middle.line))
    # With no case after the middle, remarks might have begun within it.
    if not columns.FIRST_CELLS <= at < len(lines) or len(texts) < 2 or grid.has_signs(lines[0]):
        raise NotPlain
    check_unpacked(4 * len(texts) * (len(lines) + middle.n_lines))
    numerals = [
        columns.numerals_of(column, named[j], options) if j in named else None
        for j, column in enumerate(texts)
    ]
    whole, lines = plain.joined(texts, lines, middle, grid.has_content, numerals)
    unused = (column for j, column in enumerate(whole) if j not in named)
    if len(lines) < _HEAD or not all(map(columns.is_empty, unused)):
        raise NotPlain
    return whole, lines


def _name(
    table: Loaded, heading: Heading, rows: list[Row], places: dict[int, int], request: Request
) -> list[str]:
    """The names of the columns at `places`. Their wording and aliases are put on the `table`."""
    if not heading.names:
        known = default_names(len(places))
        new = [name for name in request.columns or () if isinstance(name, str)]
        if len(new) == len(known) and not set(new) & set(known):
            table.aliases = names.aliases_of(known, new)
        return known
    unnamed = [f"Unnamed: {place}" for place in places.values()]
    given = [heading.names[j] or other for j, other in zip(places, unnamed, strict=True)]
    known = names.numbered(given, table.notes)
    table.labels = {name: heading.wording[j] for name, j in zip(known, places, strict=True)}
    shift = heading.has_row_labels
    lines = [
        [cells[j - shift] if 0 <= j - shift < len(cells) else "" for j in places]
        for _, cells in rows
    ]
    # Each line gives what would have been the names, had it been chosen.
    for cells in lines:
        own = [cell.removeprefix("# ") or other for cell, other in zip(cells, unnamed, strict=True)]
        table.aliases = names.aliases_of(known, own) | table.aliases
    return known


class _Grid:
    """Where a table's rows and columns stand in its file. The `delimiter` of a sheet is None.

    A row of the user's `codes` is a case, though it looks like a ruled line.
    """

    def __init__(
        self, delimiter: str | None, places: Sequence[int] | None, codes: set[str | float]
    ) -> None:
        self.delimiter, self._places, self._codes = delimiter, places, codes
        self._signs: dict[int, str] = {}
        self._empty, self._rules = array("q"), array("q")
        self._last = 0

    def place(self, j: int) -> int:
        """The position of column j, counting the empty ones that were passed over."""
        return j if self._places is None else self._places[j]

    def has_content(self, row: Row) -> bool:
        """Whether a row is more than empty cells or a ruled line. The others are remembered."""
        cells = row.cells
        is_plain = bool(cells) and cells[0].removeprefix("-")[:1].isalnum()
        filled = [] if is_plain else [cell for cell in map(str.strip, cells) if cell]
        is_coded = bool(filled) and self._codes.issuperset(filled)
        if is_plain or is_coded or not all(map(_RULE.fullmatch, filled)):
            self._last = max(self._last, row.line)
            return True
        if len(cells) > 1 or filled:
            (self._rules if filled else self._empty).append(row.line)
        if len(filled) > 1 and len(set(filled)) == 1 and row.line < _HEAD:
            self._signs[row.line] = filled[0]
        return False

    def has_signs(self, first: int) -> bool:
        """Whether there is a row of dashes above the `first` case, for `judge_rules` to judge."""
        return any(line < first for line in self._signs)

    def judge_rules(
        self, after: int, first: int, cases: list[Row], options: ReadOptions
    ) -> list[Note]:
        """Judge the rows of dashes between the names on line `after` and the `first` case.

        One is a case with no answers if its sign marks other missing values. Else it underlines
        the names, which is usual only in a table that is laid out with bars or spaces.
        """
        notes = []
        for line, sign in self._signs.items():
            if not after < line < first:
                continue
            if any(sign in row.cells for row in cases):
                self._empty.append(line)
            elif self.delimiter not in ("|", SPACES):
                warning = DataWarning(
                    f"Line {line} was left out, as a ruled line and not a case, so the cases are "
                    "numbered from 0 after it.",
                    cure_for_case([sign], options),
                    option="na_values",
                )
                notes.append(Note(warning))
        return notes

    def rows_at(self, lines: NDArray[np.int64], after: int) -> NDArray[np.bool_]:
        """For each row below line `after`, as pandas counts them, whether it is one of `lines`.

        pandas skips a blank line of text, but not one of delimiters, nor an empty row of a sheet.
        """
        if self.delimiter is None:
            return np.isin(np.arange(after + 1, lines[-1] + 1), lines)
        if not (self._empty or self._rules):
            return np.ones(len(lines), bool)
        empty, rules = np.array(self._empty, np.int64), np.array(self._rules, np.int64)
        end = lines[-1] if self._last > lines[-1] else np.inf
        empty = empty[(empty > after) & (empty < end)]
        rules = rules[(rules > lines[0]) & (rules < lines[-1]) & (self.delimiter != SPACES)]
        return np.isin(np.sort(np.concatenate([lines, empty, rules])), lines)


def _with_empty_cases(frame: pd.DataFrame, is_filled: NDArray[np.bool_]) -> pd.DataFrame:
    """Put back the cases with no answers, so that all others keep their row numbers."""
    if is_filled.all() or not isinstance(frame.index, pd.RangeIndex):
        return frame
    check_unpacked(8 * len(is_filled) * frame.shape[1], "Delete the empty rows between its cases.")
    return frame.set_axis(np.flatnonzero(is_filled)).reindex(pd.RangeIndex(len(is_filled)))


def _without_foot(rows: Iterator[Row], top: Top, notes: list[Note]) -> Iterator[Row]:
    """All rows but the remarks under the table."""
    held = list(islice(rows, _FOOT))
    while more := list(islice(rows, 4096)):
        held += more
        yield from held[:-_FOOT]
        held = held[-_FOOT:]
    remarks: list[int] = []
    while len(held) > 1 and top.numeric:
        cells = [cell.strip() for cell in held[-1].cells]
        numbers, words = top.count(cells)
        is_prose = is_word(cells[0]) and (
            top.is_spaced or cells[0].count(" ") > 2 or bool(REMARK.match(cells[0]))
        )
        if top.is_spaced and len(cells) != top.width:
            is_remark = is_prose and words > numbers
        else:
            is_remark = not numbers and is_word(cells[0]) and (words > 0 or is_prose)
            is_remark &= distinct(cells) < max(top.width, 2) and not top.is_like_a_case(cells)
        if not is_remark:
            break
        remarks.insert(0, held.pop().line)
    if remarks:
        notes.append(
            Note(DataWarning(f"{lines_were(remarks)} left out, as a remark under the table."))
        )
    yield from held


def _even(
    rows: Iterator[Row], width: int, delimiter: str | None, notes: list[Note]
) -> Iterator[Row]:
    """The rows, each with `width` cells."""
    short = []
    for row in rows:
        if len(row.cells) != width:
            line, cells = row
            if delimiter == SPACES or any(map(str.strip, cells[width:])):
                cure = (
                    "Where spaces separate the values, a missing one needs a mark such as a point."
                    if len(cells) < width
                    else "Correct it: text or a decimal comma may need quotes. If the values "
                    "were split wrongly, give delimiter= to rw.read."
                )
                raise InputError(
                    f"Line {line} has {len(cells)} values instead of {width}.",
                    cure,
                    option=None if len(cells) < width else "delimiter",
                )
            if len(cells) < width:
                short.append((line, len(cells)))
            row = Row(line, (cells + [""] * width)[:width])
        yield row
    if short:
        notes.append(
            Note(
                DataWarning(
                    f"{lines_were([line for line, _ in short])} short ({short[0][1]} values "
                    f"instead of {width}), and the last columns were taken as missing there.",
                    "Check that the file is complete and that no value has slipped into the wrong "
                    "column.",
                )
            )
        )


def _without_totals(frame: pd.DataFrame, lines: np.ndarray, notes: list[Note]) -> pd.DataFrame:
    """The frame without last rows that sum up the others, as people add them in a spreadsheet."""
    numeric = frame.select_dtypes("number")
    for stop in range(max(len(frame) - 3, 5), len(frame)):
        if _sums_up(frame, numeric, stop) and all(
            _is_labelled(frame, k) for k in range(stop + 1, len(frame))
        ):
            notes.append(
                Note(
                    DataWarning(
                        f"{lines_were(lines[stop:].tolist())} left out, as a summary of the rows "
                        "above."
                    )
                )
            )
            return columns.retyped(frame.iloc[:stop])
    return frame


def _is_labelled(frame: pd.DataFrame, k: int) -> bool:
    label = frame.iat[k, 0]
    return (
        isinstance(label, str)
        and _SUMMARY.fullmatch(label.rstrip(":")) is not None
        and (frame.iloc[:, 0] == label).sum() == 1
    )


def _sums_up(frame: pd.DataFrame, numeric: pd.DataFrame, k: int) -> bool:
    if _is_labelled(frame, k) and len(frame.iat[k, 0]) > 2:
        return True
    row = numeric.iloc[k].dropna()
    if len(row) < 3 or not row.all() or not frame.columns.is_unique:
        return False
    with np.errstate(all="ignore"):
        for name, value in row.iloc[::-1].items():
            above = numeric[name].iloc[:k]
            is_mean = value % 1 and np.isclose(value, above.mean(), 1e-6, 0)
            if not (is_mean or (above.count() > 4 and np.isclose(value, above.sum(), 1e-9, 0))):
                return False
    return True


def _with_index(
    frame: pd.DataFrame, given: list[str], has_row_labels: bool, notes: list[Note]
) -> pd.DataFrame:
    """Take a row index that pandas or R has saved out of the columns.

    One that only counts the rows is dropped, unless pandas too would read it as the index.
    """
    for name in given[:-1]:
        labels = frame.iloc[:, 0]
        if not (_INDEX_NAME.fullmatch(name) and labels.is_unique and labels.dtype.kind in "iO"):
            break
        frame = frame.iloc[:, 1:]
        counts = labels.dtype.kind == "i" and labels.iat[0] in (0, 1)
        if has_row_labels or not (counts and (np.diff(labels) == 1).all()):
            frame = frame.set_axis(pd.Index(labels).rename(None))
    are_numbers = frame.index.dtype.kind == "i" and not isinstance(frame.index, pd.RangeIndex)
    if are_numbers and not has_row_labels:
        warning = DataWarning(
            f"The file begins with saved row numbers ({', '.join(map(str, frame.index[:3]))}, "
            "...), which label the cases and their scores.",
            "To join these to a table of your own, take it from sample.to_frame(), or give pandas "
            "index_col=0.",
        )
        notes.append(Note(warning))
    return frame

"""The numbers and labels of a matrix, picked out of a table as a paper prints it."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._checks import listing
from ..._cures import NO_N_OBS, propose
from ..._errors import DataWarning, InputError
from ..cells import (
    DASHES,
    REMARK,
    ambiguous_number,
    is_bracketed,
    is_missing,
    is_printed_number,
    printed_number,
    tidy,
)
from ..table import Note
from .matrices import Printed, is_count, split_number

Grid = list[list[str]]


#: What papers print beside a matrix. The names in the group may also be those of variables.
_STATISTIC = re.compile(
    r"mw|means?|s\.?d\.?|std\.?(?: ?dev\w*)?|standard deviations?|variances?|α|ω|alpha|omega"
    r"|cronbach.*|reliability|ave|cr|skew\w*|kurt\w*|min|minimum|max|maximum|range|median|mdn"
    r"|(m|n|total|sum)",
    re.IGNORECASE,
)


def is_label(cell: str) -> bool:
    """Whether a cell holds something other than a printed number or a missing value."""
    return not (is_missing(cell) or is_printed_number(cell))


def n_numbers(cells: Iterable[str]) -> int:
    """How many cells are printed numbers."""
    return sum(map(is_printed_number, cells))


def value_of(cell: str, decimal: str | None = None) -> float:
    """A cell's printed number, or NaN."""
    found = printed_number(cell)
    return np.nan if found is None else found.value(decimal)


def _n_fractions(cells: Iterable[str]) -> int:
    return sum(value_of(cell) % 1 > 0 for cell in cells)


def is_numbered_header(cells: list[str]) -> bool:
    """Whether the numbers in a row only count the columns."""
    numbers = [cell for cell in cells if printed_number(cell)]
    return len(numbers) > 1 and is_count(numbers, firsts=(0, 1, 2))


def is_entry(cells: list[str], is_spaced: bool) -> bool:
    """Whether a row has values of the table, and is not a title or a note."""
    if not is_spaced:
        return n_numbers(cells) > 0 and sum(map(is_label, cells)) <= 2
    if REMARK.match(" ".join(cells)):
        return False
    if _n_fractions(cells) > 1:
        return True
    # The 3 in "3. Anxiety" is no value.
    return not is_label(cells[-1]) and n_numbers(cells[any(map(is_label, cells)) :]) > 0


def block_of(
    header: list[str] | None, body: Grid, is_spaced: bool, decimal: str | None
) -> tuple[Printed, list[Note]]:
    """The block under a header. `is_spaced` says that empty cells have left no trace."""
    if is_spaced:
        body = _labels_joined(body)
    left_out: list[str] = []
    body = _without_foot(body, header, left_out)
    if is_spaced:
        header, body = _aligned(header, body)
    width = max(map(len, [header or [], *body]))
    if header is not None:
        header = _over_values(header, body, width)
    body = [cells + [""] * (width - len(cells)) for cells in body]
    labelling, places = _columns(header, body, left_out)
    labels = [tidy(" ".join(cells[j] for j in labelling)) for cells in body]
    grid = [[cells[j] for j in places] for cells in body]
    columns = [tidy(header[j]) for j in places] if header else None
    kept = _rows(grid, labels, columns)
    rows = [labels[k] for k in kept]
    block = _numbers([grid[k] for k in kept], rows, columns, decimal)
    if is_spaced and not any(rows):
        block = _unwrapped(block, left_out)
    warning = DataWarning(
        f"These parts of the table are not in the matrix, and were not used: {listing(left_out)}."
    )
    return block, [Note(warning)] if left_out else []


def _without_foot(body: Grid, header: list[str] | None, left_out: list[str]) -> Grid:
    """The rows without the notes and the means and the like under them."""
    body = list(body)
    while body:
        label = next((cell for cell in body[-1] if is_label(cell)), "")
        is_variable = label.casefold() in map(str.casefold, header or ())
        is_counted = split_number(body[-1][0])[0] == len(body)
        if is_variable or is_counted:
            break
        is_statistic = _is_statistic(label, body[-1]) or (label == "M" and "SD" in left_out)
        if is_statistic and n_numbers(body[-1]) and len(body) > 2:
            left_out.insert(0, label)
        elif not REMARK.match(label) and any(map(n_numbers, body[-2:])):
            break
        body.pop()
    if not any(map(n_numbers, body)):
        raise no_numbers()
    return body


def _is_statistic(name: str, cells: Iterable[str]) -> bool:
    """A line of fractions that is called N is a variable after all, such as Neuroticism."""
    found = _STATISTIC.fullmatch(name)
    return found is not None and (not found[1] or any(abs(value_of(cell)) > 1 for cell in cells))


def _over_values(header: list[str], body: Grid, width: int) -> list[str]:
    """R writes no heading over the row labels, so that its header is one cell short."""
    has_labels = all(is_label(cells[0]) for cells in body if n_numbers(cells))
    is_short = len(header) == width - 1 and any(cells[-1] for cells in body if len(cells) == width)
    if has_labels and header[0] and (is_short or header[0] == body[0][0]):
        header = ["", *header]
    return (header + [""] * width)[:width]


def _columns(
    header: list[str] | None, body: Grid, left_out: list[str]
) -> tuple[list[int], list[int]]:
    """The columns that number and name the rows, and those of the matrix."""
    sides = list(zip(*filter(n_numbers, body), strict=True))
    filled = [j for j, side in enumerate(sides) if any(side)]
    wordy = [j for j in filled if sum(map(is_label, sides[j])) > len(sides[j]) / 2]
    labelling = ([j for j in wordy if header and not header[j]] or wordy)[:1]
    first = filled[0]
    if first not in labelling and len(sides[0]) > 1 and is_count(sides[first], firsts=(0, 1, 2)):
        is_spare = len(filled) > len(sides[0]) or (header is not None and not header[first])
        is_headed_by_number = header is not None and printed_number(header[first]) is not None
        if labelling == [first + 1] or (is_spare and not labelling and not is_headed_by_number):
            labelling.insert(0, first)
    places = [
        j
        for j in range(len(sides))
        if j not in labelling and (any(cells[j] for cells in body) or (header and header[j]))
    ]
    if header is None:
        return labelling, [j for j in places if not _is_remarks([cells[j] for cells in body])]
    names = {split_number(cells[j])[1].casefold() for cells in body for j in labelling}
    could_be_extra = bool(labelling) or len(places) > len(body) + 1 or is_numbered_header(header)
    extra = [
        j
        for j in places
        if _is_remarks(sides[j])
        or (
            could_be_extra
            and header[j].casefold() not in names
            and (_is_statistic(header[j], sides[j]) or header[j : j + 2] == ["M", "SD"])
        )
    ]
    left_out += [header[j] for j in extra if header[j]]
    return labelling, [j for j in places if j not in extra]


def _is_remarks(side: Sequence[str]) -> bool:
    return any(map(is_label, side)) and not n_numbers(side)


def _rows(grid: Grid, labels: list[str], columns: list[str] | None) -> list[int]:
    """The matrix's rows. A triangle with no diagonal starts or ends with a label-only row."""
    counts = [n_numbers(cells) or sum(cell in DASHES for cell in cells) == 1 for cells in grid]
    kept = [k for k, count in enumerate(counts) if count]
    if not kept:
        raise no_numbers()
    tips = [(kept[0], kept[0] - 1), (kept[-1], kept[-1] + 1)]
    for tip, beyond in tips:
        cells = [cell for cell in grid[tip] if cell in DASHES or not is_missing(cell)]
        if len(cells) != 1 or not 0 <= beyond < len(grid) or not labels[beyond]:
            continue
        is_correlation = abs(value_of(cells[0])) < 1 and not is_bracketed(cells[0])
        is_complete = columns is not None and set(columns) == {labels[k] for k in kept}
        if is_correlation and not is_complete and not REMARK.match(labels[beyond]):
            return sorted([*kept, beyond])
    return kept


def _numbers(
    grid: Grid, rows: list[str], columns: list[str] | None, decimal: str | None
) -> Printed:
    distinct = {cell: printed_number(cell) for cells in grid for cell in cells}
    for k, cells in enumerate(grid):
        for cell in cells:
            if distinct[cell] is None and not is_missing(cell):
                raise InputError(
                    f"Row {rows[k] or k + 1!r} of the matrix has {cell[:40]!r} where a number "
                    "should be.",
                    "Correct it. For raw data, " + NO_N_OBS + ".",
                    option="n_obs",
                )
    numbers = {cell: found for cell, found in distinct.items() if found is not None}
    unclear = [cell for cell, found in numbers.items() if found.is_ambiguous]
    if decimal is None and unclear:
        marks = {"," if n.point is None else "." for n in numbers.values() if None in n}
        signs = {"," if "," in cell else "." for cell in unclear}
        if len(marks) > 1 or (not marks and "," in signs) or (marks == {","} and "." in signs):
            raise ambiguous_number(unclear[0], "in the matrix")
        decimal = marks.pop() if marks else "."
    value = {cell: np.nan if n is None else n.value(decimal) for cell, n in distinct.items()}
    return Printed(
        np.array([[value[cell] for cell in cells] for cells in grid]),
        rows if all(rows) else None,
        columns if columns and all(columns) else None,
        {value[cell] for cell in numbers if is_bracketed(cell)},
        is_printed=True,
        n_dashes=sum(cell in DASHES for cells in grid for cell in cells),
    )


def _labels_joined(body: Grid) -> Grid:
    """The words of a file with spaces as cells: one label, which may be empty, then the values."""
    rows = []
    for cells in body:
        if REMARK.match(" ".join(cells)):
            rows.append([" ".join(cells)])
            continue
        cells = [cell for cell in cells if cell.strip("*∗†‡")]
        stop = max((j + 1 for j, cell in enumerate(cells) if is_label(cell)), default=0)
        if _n_fractions(cells[1:stop]):
            stop = is_label(cells[0])  # The word is a typo among the values.
        rows.append([" ".join(cells[:stop]), *cells[stop:]])
    # The number in "Item 3" belongs to the label.
    entries = [cells for cells in rows if len(cells) > 1 and not _STATISTIC.fullmatch(cells[0])]
    is_one_word = len({cells[0] for cells in entries}) == 1
    if len(entries) > 1 and is_one_word and is_count([cells[1] for cells in entries]):
        for cells in entries:
            cells[:2] = [" ".join(cells[:2]).strip()]
    return rows


def _aligned(header: list[str] | None, body: Grid) -> tuple[list[str] | None, Grid]:
    """Put back the empty cells of a triangle, and keep a header only if it fits the columns."""
    labels = {split_number(cells[0])[1] for cells in body} - {""}
    words = header or []
    is_statistic = [bool(_STATISTIC.fullmatch(word)) and word not in labels for word in words]
    is_column = [word in labels or printed_number(word) is not None for word in words]
    if not labels and not any(is_column):
        is_statistic, is_column = [False] * len(words), [True] * len(words)
    places = [j for j, flag in enumerate(is_column) if flag]
    start, stop = (places[0], places[-1] + 1) if places else (len(words), len(words))
    before = [word for word, flag in zip(words[:start], is_statistic, strict=False) if flag]
    after = words[stop:] if all(is_statistic[stop:]) else []
    n_before, n_after = 1 + len(before), len(after)
    middles = [cells[n_before : max(len(cells) - n_after, 0)] for cells in body]
    lengths = [len(middle) for middle in middles if middle]
    widest = max(lengths, default=0)
    fits = widest <= stop - start <= widest + 1
    width = stop - start if fits else widest
    is_upper = len(lengths) > 1 and lengths == list(range(widest, widest - len(lengths), -1))
    rows = []
    for cells, middle in zip(body, middles, strict=True):
        blanks = [""] * (width - len(middle))
        ending = cells[n_before + len(middle) :]
        rows.append(cells[:n_before] + (blanks + middle if is_upper else middle + blanks) + ending)
    names = words[start:stop] if fits else [""] * width
    return (["", *before, *names, *after] if fits or before or after else None), rows


def _unwrapped(block: Printed, left_out: list[str]) -> Printed:
    """A lower triangle in the free format of Mplus and LISREL, whose lines may end anywhere."""
    filled = ~np.isnan(block.values)
    lengths = filled.sum(axis=1).tolist()
    p = lengths[-1]
    for n_extra in (1, 2):
        if p > 2 and lengths == [p] * n_extra + list(range(1, p + 1)):
            left_out += ["the first line", "the second line"][:n_extra]
            return replace(block, values=block.values[n_extra:])
    stream = block.values[filled]
    p = math.isqrt(2 * len(stream))
    is_regular = abs(filled.shape[0] - filled.shape[1]) <= 1 and len(stream) in (
        filled.size,
        min(filled.shape) * (min(filled.shape) + 1) // 2,
    )
    if p > 2 and p * (p + 1) == 2 * len(stream) and not is_regular and np.isfinite(stream).all():
        lower = np.full((p, p), np.nan)
        lower[np.tril_indices(p)] = stream
        with suppress(np.linalg.LinAlgError):
            if (lower.diagonal() == 1).all() or np.linalg.cholesky(np.nan_to_num(lower)).any():
                return replace(block, values=lower, columns=None)
    return block


def no_numbers() -> InputError:
    """The error for data that were given as a matrix but hold none."""
    return InputError(
        propose(n_obs=...)
        + " says that the data are a covariance or correlation matrix, but they hold no "
        "table of numbers.",
        "For raw data, " + NO_N_OBS + ".",
        option="n_obs",
    )

"""A first row of numbers that may be the names of items, such as 1.1, 1.2, 2.1 or 11, 12, 21."""

import re
from itertools import pairwise

from ..._cures import propose
from ..._errors import DataWarning, InputError
from ..cells import number
from ..grid import Row
from ..options import ReadOptions
from ..table import Note

#: Fewer rows than this do not show which values a column can have.
_ENOUGH_ROWS = 10
#: Imputed means do not happen to increase across this many columns.
_LONG_RUN = 5
_ITEM = re.compile(r"\d{1,6}(?:[.,]\d\d?)?", re.ASCII)


def heading_notes(rows: list[Row], numeric: list[int], options: ReadOptions) -> list[Note]:
    """A note if the first of `rows` is unlike the others, and an error if it also counts up."""
    line, cells = rows[0]

    def values(some: list[Row], j: int) -> list[float]:
        found = (number(row.cells[j]) for row in some if j < len(row.cells))
        return [one.value(options.decimal) for one in found if one]

    first = {j: found[0] for j in numeric if (found := values(rows[:1], j))}
    below = {j: found for j in first if len(found := values(rows[1:], j)) >= _ENOUGH_ROWS}
    odd = [j for j in below if _is_foreign(first[j], below[j])]
    if len({cells[j] for j in odd}) < 3:  # Codes for missing values are few.
        return []
    parts = [
        tuple(map(int, re.split("[.,]", cells[j]))) for j in below if _ITEM.fullmatch(cells[j])
    ]
    rises = len(parts) == len(below) and all(a < b for a, b in pairwise(parts))
    if not (rises and len(below) > 2) and len(odd) <= len(below) / 2:
        return []
    fact = f"Line {line} ({', '.join(cells[:4])}, ...)"
    if rises and len(odd) == len(below) >= _LONG_RUN:
        raise InputError(
            f"{fact} could be the columns' names or the first case.",
            "Say which with "
            + propose("rw.read(path, header=True)", header=True)
            + " or "
            + propose(header=False)
            + ".",
            option="header",
        )
    warning = DataWarning(
        f"{fact} was read as the first case, but its numbers are unlike those below it.",
        "If they are the columns' names, use "
        + options.spelled(header=True)
        + ". To confirm the reading, give "
        + propose(header=False)
        + ".",
        option="header",
    )
    return [Note(warning)]


def _is_foreign(value: float, column: list[float]) -> bool:
    """Whether a value is off a column's scale of whole numbers, or far from its other values."""
    trim = len(column) // 20
    low, *_, high = sorted(column)[trim : len(column) - trim]
    are_whole = not any(other % 1 for other in column)
    if are_whole and value % 1:
        return True
    margin = 1 if are_whole and high - low < 12 else high - low
    return not low - margin <= value <= high + margin

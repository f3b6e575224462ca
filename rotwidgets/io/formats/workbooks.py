"""The workbooks of Excel and LibreOffice, through python-calamine."""

from collections.abc import Callable, Iterator
from itertools import repeat
from typing import Any

from ..._errors import DataWarning, InputError
from .. import layout
from ..cells import printed_number
from ..grid import Grid, Row
from ..options import ReadOptions
from ..request import Request, check_unpacked
from ..table import Loaded, Note
from ..vocabulary import is_answer
from ._child import Filled
from .choosing import choose
from .isolation import child_process

#: Empty columns up to here are kept, since a printed matrix may need their places.
_NEAR = 50
#: A lone cell that stands this many rows below all others is not a case.
_FAR = 1000


def read(request: Request, _: str) -> Loaded:
    """Read one sheet of a workbook."""
    n_skipped = request.options.skiprows or 0
    with child_process(request.file.read()) as ask:
        name, notes = _choose(ask, request.options)
        try:
            filled = [row for row in ask("rows", name=name) if row[0] > n_skipped]
        except ValueError as error:
            if "limit" not in str(error):
                raise
            fact = f"Its sheet {name!r} spans too many cells ({error})."
            raise InputError(fact, "Delete the cells that lie outside its table.") from None
    while len(filled) > 1 and len(filled[-1][1]) == 1 and filled[-1][0] > filled[-2][0] + _FAR:
        fact = f"Line {filled.pop()[0]} was left out, as a lone cell far below the table."
        notes.append(Note(DataWarning(fact)))
    places = _places(set[int]().union(*(cells for _, cells in filled)))
    by_line, last = dict(filled), filled[-1][0] if filled else 0
    check_unpacked(8 * last * len(places), "Delete the cells that lie outside its table.")
    # A workbook stores a text once, however many cells hold it.
    n_signs = sum(sum(map(len, cells.values())) for _, cells in filled)
    check_unpacked(n_signs, "Delete the columns of long text.", option=None)

    def rows() -> Iterator[Row]:
        for line in range(n_skipped + 1, last + 1):
            yield Row(line, list(map(by_line.get(line, {}).get, places, repeat(""))))

    table = layout.table(Grid.of_rows(rows, n_signs + last * len(places), None, places), request)
    table.notes += notes
    return table


def _places(used: set[int]) -> list[int]:
    """The positions of the columns to read: those in use, and the empty ones near them."""
    places: list[int] = []
    for j in sorted(used):
        after = places[-1] + 1 if places else 0
        places += range(after, j + 1) if j - after <= _NEAR else [j]
    return places


def _choose(ask: Callable[..., Any], options: ReadOptions) -> tuple[str, list[Note]]:
    book = ask("sheets")
    likely = [name for name, is_visible in book.items() if is_visible] or list(book)
    if len(likely) > 1 and options.sheet is None:
        heads = {name: ask("rows", name=name, most=30) for name in likely}
        likely = [name for name in likely if heads[name]] or likely
        with_numbers = [name for name in likely if _holds(heads[name], printed_number)]
        with_answers = [name for name in likely if _holds(heads[name], is_answer)]
        likely = list(dict.fromkeys(with_numbers + with_answers)) or likely
    return choose(list(book), likely, options, "sheet", "The first")


def _holds(rows: list[Filled], is_value: Callable[[str], object]) -> bool:
    counts = [sum(bool(is_value(cell.strip())) for cell in cells.values()) for _, cells in rows]
    return sum(count > 1 for count in counts) > 1

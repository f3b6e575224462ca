"""Excel workbooks as rows of cells."""

import warnings
from collections.abc import Callable
from itertools import islice, repeat

from ..._errors import DataWarning
from ..cells import printed_number
from ..reading import Loaded, Note, ReadOptions, Row
from ..vocabulary import is_answer
from . import layout
from .choosing import choose
from .plain_sheets import Filled
from .request import Request, check_unpacked
from .waiting import counted
from .workbooks import Sheet, open_xls, open_xlsx

#: Empty columns up to here are kept, since a printed matrix may need their places.
_NEAR = 50
#: A lone cell that stands this many rows below all others is not a case.
_FAR = 1000


def read(request: Request, kind: str) -> Loaded:
    """Read one sheet of a workbook of the `kind` "xls" or "xlsx"."""
    options, content = request.options, request.file.read()
    notes: list[Note] = []
    with warnings.catch_warnings():
        # openpyxl warns about styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", module="openpyxl")
        book = open_xls(content) if kind == "xls" else open_xlsx(content, notes)
        name = _choose(book, options, notes)
        filled = [row for row in book[name].all_rows() if row[0] > (options.skiprows or 0)]
    while len(filled) > 1 and len(filled[-1][1]) == 1 and filled[-1][0] > filled[-2][0] + _FAR:
        notes.append(
            Note(
                DataWarning(
                    f"Line {filled.pop()[0]} was left out, as a lone cell far below the table."
                )
            )
        )
    places = _places(set[int]().union(*(cells for _, cells in filled)))
    check_unpacked(8 * len(filled) * len(places), "Delete the cells that lie outside its table.")
    # A workbook stores a text once, however many cells hold it.
    n_signs = sum(sum(map(len, cells.values())) for _, cells in filled)
    check_unpacked(n_signs, "Delete the columns of long text.", option=None)
    with counted("Reading rows", filled, len(filled)) as each:
        table = layout.table((_row(*one, places) for one in each), None, request, places)
    table.notes += notes
    return table


def _row(line: int, cells: dict[int, str], places: list[int]) -> Row:
    is_full = len(cells) == len(places)
    return Row(line, list(cells.values() if is_full else map(cells.get, places, repeat(""))))


def _places(used: set[int]) -> list[int]:
    """The columns to read: those in use, and the empty ones near them."""
    places: list[int] = []
    for j in sorted(used):
        after = places[-1] + 1 if places else 0
        places += range(after, j + 1) if j - after <= _NEAR else [j]
    return places


def _choose(book: dict[str, Sheet], options: ReadOptions, notes: list[Note]) -> str:
    likely = [name for name in book if book[name].is_visible] or list(book)
    if len(likely) > 1 and options.sheet is None:
        heads = {name: list(islice(book[name].rows(), 30)) for name in likely}
        likely = [name for name in likely if heads[name]] or likely
        with_numbers = [name for name in likely if _holds(heads[name], printed_number)]
        with_answers = [name for name in likely if _holds(heads[name], is_answer)]
        likely = list(dict.fromkeys(with_numbers + with_answers)) or likely
    name, doubts = choose(list(book), likely, options, "sheet", "The first")
    notes += doubts
    return name


def _holds(rows: list[Filled], is_value: Callable[[str], object]) -> bool:
    counts = [sum(bool(is_value(cell.strip())) for cell in cells.values()) for _, cells in rows]
    return sum(count > 1 for count in counts) > 1

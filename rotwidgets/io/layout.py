"""From the cells of a text file or a sheet to a matrix, or to cases with names."""

import re
from itertools import islice

import numpy as np
import pandas as pd

from .._cures import NO_N_OBS, propose
from .._errors import DataWarning, InputError
from .._limits import MAX_VARIABLES
from . import columns
from .body import Body
from .cases import CaseRows, is_ruled
from .frames import default_names
from .grid import SPACES, Grid, Row
from .headings import names
from .headings.exports import Heading
from .headings.rows import Top, lines_were
from .printed import triangles
from .request import Request, check_unpacked
from .table import Loaded, Note

#: Enough rows to hold the largest matrix, with its title and notes.
_HEAD = MAX_VARIABLES + 100
#: The rows that show which columns are numeric, and among which the header is sought.
_TOP = 100
_INDEX_NAME = re.compile(r"|Unnamed: 0(?:\.\d+)?|\.\.\.1|_?_index_level_0__")


def table(grid: Grid, request: Request) -> Loaded:
    """Read a grid as a matrix or as cases."""
    options, is_spaced = request.options, grid.delimiter == SPACES
    is_drawn = options.is_matrix or grid.delimiter in ("|", SPACES)
    trimmed = (Row(line, [cell.strip() for cell in cells]) for line, cells in grid.rows())
    rows = (row for row in trimmed if any(row.cells) and not is_ruled(row.cells, is_drawn))
    head = list(islice(rows, _TOP))
    if not head:
        raise InputError("It is empty.", "Save or export the data again.")
    # A matrix has at most three rows for a column, as SPSS prints it, unless its lines wrap.
    most = min(_TOP + 3 * max(len(row.cells) for row in head), _HEAD)
    most = _HEAD if options.is_matrix or is_spaced else most
    cells = [row.cells for row in head + list(islice(rows, most - _TOP))]
    if options.is_matrix and len(cells) == most:
        raise InputError(
            propose(n_obs=...)
            + f" says that it holds a matrix, but it has more than {MAX_VARIABLES:,} rows, "
            "the limit for variables.",
            "For raw data, " + NO_N_OBS + ".",
            option="n_obs",
        )
    if options.is_matrix:
        return triangles.from_grid(cells, is_spaced, options)
    if len(cells) < most:
        triangles.refuse_grid([row for row in cells if not is_ruled(row, True)], is_spaced)
    return _cases(grid, Top(head, is_spaced, options), is_drawn, request)


def _cases(grid: Grid, top: Top, is_drawn: bool, request: Request) -> Loaded:
    notes: list[Note] = []
    heading = top.heading(notes)
    above, width = top.rows[: heading.start], len(heading.names) or top.width
    if len(above) == len(top.rows):
        raise InputError("It has names, but no rows of data.", "Save or export the data again.")
    after = above[-1].line if above else 0
    first = next(at for at, cells in grid.rows() if at > after and not is_ruled(cells, is_drawn))
    # The rows may be wider than the names, by a last delimiter, or most may stop short of them.
    n_read = max(width, top.width)
    padded = ((cells + [""] * n_read)[:n_read] for _, cells in top.rows[len(above) :])
    body = Body(grid, first, list(zip(*padded, strict=True)), request.options)
    cases = CaseRows(body, top, is_drawn, notes)
    cases.check_lengths(width, grid.delimiter, notes)
    texts, given = cases.columns(), heading.names or [""] * width
    used = [j for j in range(width) if given[j] or texts[j].notna().any()]
    if grid.delimiter is not None and not heading.names:
        # Without names a column is known by its position, so an empty one keeps its place.
        used = list(range(used[0] if grid.delimiter == "|" else 0, used[-1] + 1))
    table, texts = Loaded(pd.DataFrame(), bool(heading.names), notes), [texts[j] for j in used]
    places = {j: grid.places[j] if grid.places else j for j in used}
    known = _name(table, heading, above, places, request)
    options = names.with_known_keys(request.options, known, table.aliases)
    marks = [body.marks[j] for j in used]
    columns.convert(
        table, texts, marks, known, cases, grid.delimiter, options, bool(request.columns)
    )
    frame = _without_totals(table.frame, cases, notes)
    if heading.names:
        frame = _with_index(frame, [given[j] for j in used], heading.has_row_labels, notes)
    filled = np.flatnonzero(cases.is_filled)[: len(frame)]
    n_cases = len(cases.is_filled) if len(frame) == len(table.frame) else filled[-1] + 1
    if n_cases > len(frame) and isinstance(frame.index, pd.RangeIndex):
        # The cases with no answers are put back, so that all others keep their row numbers.
        check_unpacked(8 * n_cases * frame.shape[1], "Delete the empty rows between its cases.")
        frame = frame.set_axis(filled).reindex(pd.RangeIndex(n_cases))
    table.frame, kept = frame, set(frame.columns)
    table.notes = [note for note in notes if not note.columns or kept & set(note.columns)]
    return table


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
    # Each heading line gives aliases: the names that the columns would have had from it.
    for cells in lines:
        own = [cell.removeprefix("# ") or other for cell, other in zip(cells, unnamed, strict=True)]
        table.aliases = names.aliases_of(known, own) | table.aliases
    return known


def _without_totals(frame: pd.DataFrame, cases: CaseRows, notes: list[Note]) -> pd.DataFrame:
    """The frame without a last row that has the sums or the means of the others."""
    if len(frame) < 6 or not _sums_up(frame):
        return frame
    line = lines_were([cases.line(-1)])
    notes.append(Note(DataWarning(f"{line} left out, as a summary of the rows above.")))
    return frame.iloc[:-1].apply(lambda one: columns.narrowed(one) if one.dtype == float else one)


def _sums_up(frame: pd.DataFrame) -> bool:
    row = frame.iloc[-1:].select_dtypes("number").iloc[0].dropna()
    if len(row) < 3 or not row.all():
        return False
    with np.errstate(all="ignore"):
        for name, value in row.iloc[::-1].items():
            above = frame[name].iloc[:-1]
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

"""Finding a matrix in a frame or a file, and refusing one that is passed off as raw data."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..._cures import propose
from ..._errors import InputError
from ..._limits import MAX_VARIABLES, check_size
from ..cells import REMARK, printed_number
from ..options import ReadOptions
from ..table import Loaded
from .blocks import (
    Grid,
    block_of,
    is_entry,
    is_label,
    is_numbered_header,
    n_numbers,
    no_numbers,
    value_of,
)
from .matrices import FlawedMatrix, Printed, complete, has_unit_diagonal, is_count, not_square

#: Rows or columns that a table may have besides those of its matrix.
_MARGIN = 10
#: How SPSS and SAS mark the rows of a matrix among rows of other statistics.
_ROW_KINDS = re.compile(r"COV|CORR|Pearson Correlation|Correlation Coefficient|Correlation")
_KIND_COLUMNS = ("ROWTYPE_", "_TYPE_")
_FEWER = "Give the matrix of the variables that you want to analyse."


def interpret(table: Loaded, is_matrix: bool, diagonal: str | None = None) -> Loaded:
    """A frame as a full matrix, or as it is if it holds raw data and does not look like one."""
    frame = table.frame
    n_rows, n_columns = frame.shape
    if not (n_rows and n_columns):
        raise InputError(
            f"The data have no {'columns' if n_rows else 'rows'}.",
            "Check how they were loaded or filtered.",
        )
    could_be = abs(n_rows - n_columns) <= _MARGIN or (
        n_rows <= 3 * n_columns + _MARGIN and frame.columns[0] in _KIND_COLUMNS
    )
    if not is_matrix:
        if could_be and 1 < n_rows <= MAX_VARIABLES + _MARGIN:
            _refuse_frame(table)
        # Some columns of a matrix still have its labels down the side.
        is_labelled = n_rows <= MAX_VARIABLES and frame.index.dtype.kind == "O"
        if is_labelled and n_columns > 1 and set(frame.columns) <= set(frame.index):
            raise _needs_n()
        return table
    if not could_be:
        raise not_square(n_rows, n_columns)
    margin = 0 if n_rows == n_columns else _MARGIN
    check_size("variables", n_columns - margin, MAX_VARIABLES, _FEWER)
    if block := _plain_block(table):
        return complete(block, diagonal)
    return from_grid(_grid_of(table), False, ReadOptions(diagonal=diagonal))


def from_grid(grid: Grid, is_spaced: bool, options: ReadOptions) -> Loaded:
    """The matrix that rows of cells hold. `is_spaced` says that empty cells left no trace."""
    errors = []
    for header, body in _layouts(_without_other_statistics(grid), is_spaced, options.header):
        try:
            block, notes = block_of(header, body, is_spaced, options.decimal)
            table = complete(block, options.diagonal)
        except InputError as error:
            errors.append(error)
            if (
                isinstance(error, FlawedMatrix)
                and not is_spaced
                and not all(map(printed_number, header or ()))
            ):
                break
        else:
            table.notes += notes
            return table
    evident = [error for error in errors if isinstance(error, FlawedMatrix)]
    raise next(iter(evident + errors), no_numbers())


def refuse_grid(grid: Grid, is_spaced: bool) -> None:
    """Refuse rows of cells that look like a matrix."""
    grid = _without_other_statistics(grid)
    width = max(map(len, grid))
    is_wrapped = is_spaced and len(set(map(len, grid))) > 3
    if not is_wrapped and not width - 2 * _MARGIN <= len(grid) <= 1.2 * width + 2 * _MARGIN:
        return
    if len(grid) > 50 and not is_wrapped and _are_cases(grid):
        return
    try:
        is_matrix = len(from_grid(grid, is_spaced, ReadOptions()).frame) > 1
    except FlawedMatrix:
        is_matrix = True
    except InputError:
        rows = [[value_of(cell) for cell in cells] for cells in grid]
        rows = [row + [np.nan] * (width - len(row)) for row in rows if not np.isnan(row).all()]
        is_matrix = bool(rows) and has_unit_diagonal(np.array(rows))
    if is_matrix:
        raise _needs_n()


def _are_cases(grid: Grid) -> bool:
    """A quick verdict on a large table: not half empty, not correlations, and not mirrored.

    Mirrored, the fractions in one of its middle rows would all be found in one column.
    """
    middle = grid[len(grid) // 2]
    if n_numbers(middle) < 0.7 * max(map(len, grid)):
        return False
    fractions = {cell for cell in middle if value_of(cell) % 1 > 0}
    if sum(abs(value_of(cell)) < 1 for cell in fractions) > 0.9 * len(fractions):
        return False
    sides = itertools.zip_longest(*grid)
    return not any(len(fractions.intersection(side)) > 0.9 * len(fractions) for side in sides)


def _refuse_frame(table: Loaded) -> None:
    block = _plain_block(table)
    if block is None:
        return refuse_grid(_grid_of(table), False)
    is_matrix = has_unit_diagonal(block.values) or (
        block.rows is not None and block.rows == block.columns and not is_count(block.rows)
    )
    try:
        complete(block, None)
    except InputError as error:
        if not (is_matrix or isinstance(error, FlawedMatrix)):
            return None
    raise _needs_n()


def _plain_block(table: Loaded) -> Printed | None:
    """The block of a frame that is square and all numbers."""
    frame = table.frame
    if frame.shape[0] != frame.shape[1] or any(t.kind not in "biuf" for t in set(frame.dtypes)):
        return None
    rows = None if frame.index.dtype.kind in "iu" else frame.index.tolist()
    if table.named and frame.index.dtype.kind in "iu" and set(frame.index) == set(frame.columns):
        rows = frame.index.tolist()
    columns = frame.columns.tolist() if table.named else None
    return Printed(frame.to_numpy(dtype=float, na_value=np.nan), rows, columns)


def _grid_of(table: Loaded) -> Grid:
    def text(cell: Any) -> str:
        if isinstance(cell, float | np.floating):
            return f"{cell:.17e}" if cell % 1 else f"{cell:.0f}"
        return "" if cell is None or cell is pd.NA else str(cell).strip()

    frame = table.frame
    with np.errstate(invalid="ignore"):
        grid = [list(map(text, row)) for row in frame.to_numpy(dtype=object)]
    if table.named:
        grid.insert(0, [re.sub(r"^Unnamed: \d+$", "", str(name)) for name in frame.columns])
    if frame.index.dtype.kind not in "iu":
        labels = ([""] if table.named else []) + [str(label) for label in frame.index]
        grid = [[label, *cells] for label, cells in zip(labels, grid, strict=True)]
    return grid


def _without_other_statistics(grid: Grid) -> Grid:
    """Of a table that gives each row's kind, the rows of covariances or else of correlations."""
    kinds = Counter(
        (j, cell)
        for cells in grid
        for j, cell in enumerate(cells[:3])
        if _ROW_KINDS.fullmatch(cell)
    )
    for (j, kind), count in sorted(kinds.items(), key=lambda item: item[0][1] != "COV"):
        rows = [cells for cells in grid if cells[j : j + 1] == [kind]]
        header = [cells for cells in grid[: grid.index(rows[0])] if _is_header(cells)][-1:]
        if count > 1:
            return [cells[:j] + cells[j + 1 :] for cells in header + rows]
    return grid


def _is_header(cells: list[str]) -> bool:
    return sum(map(is_label, cells)) > max(1, n_numbers(cells))


def _layouts(
    grid: Grid, is_spaced: bool, header: bool | None
) -> Iterator[tuple[list[str] | None, Grid]]:
    """The ways to divide the rows into a header and a body, the likeliest first."""
    grid = [cells for cells in grid if any(cells)]
    if header and grid:
        yield grid[0], grid[1:]
        return
    first = next((k for k, cells in enumerate(grid) if is_entry(cells, is_spaced)), len(grid))
    if first == len(grid):
        return
    for k in range(min(first + 2, len(grid) - 2), -1, -1):
        if header is None and is_numbered_header(grid[k]):
            yield grid[k], grid[k + 1 :]
            break
    above = [k for k in range(first) if sum(map(is_label, grid[k])) > 1]
    is_title = is_spaced and above and REMARK.match(" ".join(grid[above[-1]]))
    if above and header is None and not is_title:
        k = max(above[::-1], key=lambda k: is_spaced or len(set(grid[k])))
        yield grid[k], grid[k + 1 :]
        if not is_spaced and len(set(grid[k])) > n_numbers(grid[-1]) > 2:
            return
    yield None, grid[max(above, default=-1) + 1 :]


def _needs_n() -> InputError:
    return InputError(
        "The data look like a correlation or covariance matrix, not like rows of cases.",
        "Give the number of cases that it was computed from as " + propose(n_obs=...) + ".",
        option="n_obs",
    )

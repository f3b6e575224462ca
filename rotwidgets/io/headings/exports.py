"""The headings of two or three lines that survey programs write."""

import re
from collections import Counter
from typing import NamedTuple

from ..cells import number, tidy
from ..grid import Row

_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
#: What Qualtrics writes under its first names when there is no third line.
_QUALTRICS = {("StartDate", "Start Date"), ("ResponseId", "Response ID"), ("V1", "ResponseID")}
#: What SurveyMonkey writes under a question that has no rows of its own.
_NO_ITEM = ("Response", "Open-Ended Response")


class Heading(NamedTuple):
    """The columns' names and wording ("" for none), and the position of the first case.

    `has_row_labels` says that the first column labels the rows, and has no place in the heading.
    """

    names: list[str]
    wording: list[str]
    start: int
    has_row_labels: bool = False


def recognized(rows: list[Row], names_first: bool) -> Heading | None:
    """The heading of a Qualtrics or SurveyMonkey export. `names_first` is ``header=True``."""
    width = max(len(row.cells) for row in rows)
    grid = [[*row.cells, *[""] * (width - len(row.cells))] for row in rows]
    if len(grid) < 2:
        return None
    return _qualtrics(grid) or (None if names_first else _survey_monkey(grid))


def _qualtrics(grid: list[list[str]]) -> Heading | None:
    """Names, wording and, in text files, a line of identifiers."""
    for k, cells in enumerate(grid[1:3], 1):
        if 2 * sum(bool(_IMPORT_ID.match(cell)) for cell in cells) > sum(map(bool, cells)):
            return Heading(list(map(tidy, grid[0])), list(map(tidy, grid[k - 1])), k + 1)
    if _QUALTRICS & set(zip(grid[0], grid[1], strict=True)):
        return Heading(list(map(tidy, grid[0])), list(map(tidy, grid[1])), 2)
    return None


def _has_items(above: list[str], below: list[str], cases: list[list[str]]) -> bool:
    """Whether the second line gives the items of grids, and is not a case that lacks its ID."""
    filled = [j for j, cell in enumerate(below) if cell]
    alone = [j for j in filled if above[j] and above[j + 1 : j + 2] != [""]]
    n_answers = sum(
        number(below[j]) is not None or any(cells[j] == below[j] for cells in cases) for j in alone
    )
    return any(not above[j] for j in filled) and n_answers <= len(alone) / 2


def _survey_monkey(grid: list[list[str]]) -> Heading | None:
    """A question stands over the first of its columns only, and its items stand under it."""
    above, below = (list(map(tidy, cells)) for cells in grid[:2])
    is_marked = any(
        cell in _NO_ITEM and all(cells[j] != cell for cells in grid[2:])
        for j, cell in enumerate(below)
    )
    n_numbers = sum(number(cell) is not None for cell in below)
    has_no_id = re.fullmatch(r"(?i)respondent[ _]?id", above[0]) and not below[0]
    if not (
        (has_no_id and _has_items(above, below, grid[2:]))
        or (is_marked and n_numbers <= len(below) / 10)
    ):
        return None
    counts, question, names, wording = Counter(above + below), "", [], []
    for top, item in zip(above, below, strict=True):
        question = top or question
        if item and item not in _NO_ITEM:
            whole = f"{question} - {item}" if question else item
            names.append(item if counts[item] == 1 and not number(item) else whole)
            wording.append(whole)
        else:
            names.append(question if top or item else "")
            wording.append("")
    return Heading(names, wording, 2)

"""Applying the user's `na_values=` and `answers=` to the cells of a frame."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._cures import propose
from ..._errors import DataWarning, InputError, with_context
from ...io.cells import number, spelled
from ...io.options import ReadOptions
from ...io.table import Note
from ...io.vocabulary import is_blank, is_no_answer, key, numbered
from ..table import DataTable
from .answers import Scale, tally

_Cell = TypeVar("_Cell")

_BY_COLUMN = propose(
    "make answers= a dict of lists by column", "order each set under Data", view="data"
)


def apply_codes(table: DataTable, options: ReadOptions) -> None:
    """Put missing values in place of the user's codes, in place, and remember those."""
    given, frame = options.na_values, table.frame.copy(deep=False)
    for j, (name, column) in enumerate(list(frame.items()) if given is not None else ()):
        if isinstance(given, dict):
            if name not in given:
                continue
            table.has_own_codes[name] = True
        if codes := options.codes_for(name):
            frame.isetitem(j, masked(column, codes))
        table.record(name, tuple(codes))
    table.frame = frame


def masked(column: pd.Series, codes: Collection[str | float]) -> pd.Series:
    """The column with missing values in place of `codes`."""
    if not codes:
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_categories(matching(column.cat.categories, codes))
    if column.dtype.kind in "biuf":
        values = [found.value(None) for code in codes if (found := number(str(code)))]
        return column.mask(column.isin(values))
    if column.dtype.kind in "OU" and tally(column, len(column)) is not None:
        return column.mask(column.isin(matching(column.dropna().unique(), codes)))
    return column


def matching(cells: Iterable[_Cell], codes: Iterable[str | float]) -> list[_Cell]:
    """The cells that are among `codes`. The code 9 also stands for "9 - Other"."""
    keys = {key(spelled(code)) for code in codes}

    def matches(text: str) -> bool:
        found = numbered(text)
        return text in keys or (found is not None and str(found[0]) in keys)

    return [cell for cell in cells if matches(key(spelled(cell)))]


def refuse_faults(table: DataTable) -> None:
    """Refuse a table that has a column which could not be read."""
    for fault in table.faults.values():
        raise with_context(fault)  # A copy, so that the table keeps no traceback.


def recode(table: DataTable, options: ReadOptions, given: ReadOptions) -> None:
    """Replace the user's `answers` by their codes, in place. Suggested fixes build on `given`.

    One list applies to each column of text that is mostly of its words. Any other word in such a
    column is refused at once if the user has chosen the columns, and else when the column is used.
    """
    if not options.answers:
        return
    frame = table.frame = table.frame.copy(deep=False)
    by_column, strays, n_coded = isinstance(options.answers, dict), {}, 0
    for j, (name, column) in enumerate(list(frame.items())):
        answers = options.answers_for(name)
        if not answers or (column.dtype.kind in "biuf" and not by_column):
            continue
        counts = tally(column, len(column))
        if counts is None:
            continue
        scale = Scale.in_order("given", answers)
        unknown = scale.unknown(counts)
        if not (by_column or _is_on(counts, unknown, len(answers))):
            continue
        if unknown:
            strays[name] = unknown
            continue
        _code(table, j, scale)
        n_coded += 1
        if fault := table.faults.pop(name, None):
            table.notes = [note for note in table.notes if note.warning.fact != fault.fact]
    if not by_column:
        n_coded += _code_numbers(table, Scale.in_order("given", options.answers), n_coded > 0)
    table.faults |= {name: _not_listed({name: found}, given) for name, found in strays.items()}
    if strays and (by_column or table.is_chosen):
        raise _not_listed(strays, given)
    if strays:
        table.notes.append(Note.of(_not_listed(strays, given), tuple(strays)))
    elif not n_coded and not by_column:
        warning = DataWarning(
            f"No column holds the answers {listing(options.answers)}, so nothing was coded by "
            "them.",
            "Check their spelling against the data.",
            option="answers",
        )
        table.notes.append(Note(warning))


def _code(table: DataTable, j: int, scale: Scale) -> None:
    codes = scale.code(table.frame.iloc[:, j])
    table.frame.isetitem(j, codes if np.isnan(codes).any() else codes.astype(np.int64))
    table.record(table.frame.columns[j], scale)


def _code_numbers(table: DataTable, scale: Scale, has_words: bool) -> int:
    """Code the columns that hold only the bare numbers of a scale, and return how many there are.

    Unless some column `has_words` of the scale, one that holds its codes shows that all do.
    """
    if not scale.numbers:
        return 0
    values = {
        j: set(column.dropna().unique().tolist())
        for j, (name, column) in enumerate(table.frame.items())
        if column.dtype.kind in "iuf" and not table.coded_by(name)
    }
    found = [j for j, some in values.items() if some and some <= scale.numbers.keys()]
    are_codes = (some <= scale.codes for j, some in values.items() if some and j not in found)
    if not has_words and any(are_codes):
        return 0
    for j in found:
        _code(table, j, scale)
    if moved := tuple(table.frame.columns[j] for j in found if scale.moves(values[j])):
        warning = DataWarning(
            "These columns hold only numbers that the given scale lists, and were coded "
            f"{scale.order}: {listing(moved)}.",
            "If one is not on that scale, or is coded already, " + _BY_COLUMN + ".",
            option="answers",
        )
        table.notes.append(Note(warning, moved))
    return len(found)


def _is_on(counts: Mapping[str, int], unknown: list[str], n_points: int) -> bool:
    """Whether a column was answered on a scale that lacks its `unknown` words."""
    known = {one: n for one, n in counts.items() if one not in unknown and not is_blank(one)}
    others = [counts[one] for one in unknown if not is_no_answer(one)]
    shares_points = len(set(map(key, known))) > 1 and len(others) <= n_points
    return bool(known) and (sum(known.values()) >= sum(others) or shares_points)


def _not_listed(strays: dict[Hashable, list[str]], options: ReadOptions) -> InputError:
    words = list(dict.fromkeys(word for found in strays.values() for word in found))
    fact = (
        propose("answers=", "The order of the answers")
        + f" does not list {listing(word[:60] for word in words)}, found in "
        f"{listing(strays)}."
    )
    if all(map(is_no_answer, words)):
        cure = "To count that as a missing value, use " + options.with_missing(strays) + "."
        return InputError(fact, cure, option="na_values")
    return InputError(
        fact,
        "Add each point of the scale to the list, correct any misspelling in the data, "
        "and give what marks a missing value in "
        + propose(na_values=...)
        + ". For items on different scales, "
        + _BY_COLUMN
        + ".",
        option="answers",
    )

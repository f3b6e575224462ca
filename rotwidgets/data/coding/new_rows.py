"""Rows to score, recoded as the fitted rows were."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import listing
from ..._errors import DataWarning, InputError, announce
from ..._typing import Array
from ...io.options import IN_MEMORY, ReadOptions
from ...io.vocabulary import key
from ..screening.checks import Numeric
from ..table import DataTable, Recoding
from .answers import Scale, tally
from .found_codes import (
    about_codes,
    ambiguous_ends,
    codes_in,
    is_open,
    own_numbers,
    refuse_adjoining,
    without_codes,
)
from .numbers import as_numbers
from .recoding import masked, matching

#: This many cells do not equal those of the fitted rows by chance.
_CONVINCING = 20
#: So many of the fitted rows show the scale that new ones are judged by.
_FITTED_ROWS = 1000


class _Pending(NamedTuple):
    """A column to score, and the `steps` of the fitted one that it may not have had yet."""

    cells: pd.Series
    steps: tuple[Recoding, ...]

    @property
    def scales(self) -> list[Scale]:
        return [step for step in self.steps if isinstance(step, Scale)]

    def values(self) -> set[float] | None:
        """Its distinct numbers, other than missing-value codes. None if it has words."""
        numbers = as_numbers(self.past_scale().cells)
        return None if numbers is None else set(np.unique(numbers[~np.isnan(numbers)]).tolist())

    def could_be(self) -> set[str]:
        """Whether the cells could be "answers" on the next scale, its "codes", both or neither."""
        scale, values = self.scales[0], self.values()
        if values is None:
            return {"answers"}
        missing = set(matching(values, self._missing()))
        fits = {"answers": values - missing <= scale.numbers.keys(), "codes": values <= scale.codes}
        return {reading for reading, is_possible in fits.items() if is_possible}

    def would_change(self) -> bool:
        """Whether reading its numbers as answers on the next scale, not as codes, changes them."""
        values = self.values() or set()
        return self.scales[0].moves(values) or bool(matching(values, self._missing()))

    def _missing(self) -> list[str | float]:
        before = self.steps[: self.steps.index(self.scales[0])]
        return [code for step in before if not isinstance(step, Scale) for code in step]

    def past_scale(self) -> "_Pending":
        """The column, given that it holds the codes of the next scale."""
        scale, missing = self.scales[0], self._missing()
        # A code for missing values may equal a code of the scale, or be one of its answers.
        taken = {key(f"{code:g}") for code in scale.codes}
        codes = [code for code in missing if key(str(code)) not in taken]
        points = dict(scale.points)
        codes += [points[answer] for answer in matching(points, missing)]
        return _Pending(masked(self.cells, codes), self.steps[self.steps.index(scale) + 1 :])

    def recoded(self) -> pd.Series:
        """The cells after all steps. An answer that its scale lacks leaves them as words."""
        cells = self.cells
        for step in self.steps:
            if not isinstance(step, Scale):
                cells = masked(cells, step)
            elif (counts := tally(cells, len(cells))) is None or step.unknown(counts):
                break
            else:
                cells = pd.Series(step.code(cells), cells.index, name=cells.name)
        return cells


def recoded_like(table: DataTable, fitted: DataTable, screened: Numeric) -> DataTable:
    """The table with the `na_values` and the scales of the `fitted` one, none applied twice."""
    if table is fitted or not (fitted.recodings or screened.scales):
        return table
    frame, columns = table.frame.copy(deep=False), {}
    for j, (name, cells) in enumerate(frame.items()):
        steps = fitted.recodings.get(name, ())
        if name in screened.scales and not any(isinstance(step, Scale) for step in steps):
            steps = (*steps, screened.scales[name])
        if steps:
            own = table.coded_by(name) if cells.dtype.kind in "iuf" else []
            columns[j] = _resumed(_Pending(cells, steps), own)
    settled, ambiguous = _settled(columns)
    settled |= _guessed(ambiguous, screened)
    for j, cells in settled.items():
        frame.isetitem(j, cells)
    _check_range(settled.values(), screened)
    return replace(table, frame=frame)


def without_new_codes(
    values: Array, table: DataTable, fitted: DataTable, screened: Numeric
) -> Array:
    """The rows without the missing-value codes of the `fitted` rows, or others off their scale."""
    names = table.frame.columns.tolist()
    values = without_codes(
        values, {j: screened.codes.get(name, []) for j, name in enumerate(names)}
    )
    if table is fitted:
        return values
    some = screened.values[:: max(len(screened.values) // _FITTED_ROWS, 1)]
    both = np.concatenate([some[:, list(map(screened.names.index, names))], values])
    places = [j for j in own_numbers(names, screened.scales) if is_open(fitted, names[j])]
    codes = codes_in(both, places, table)
    options, both = ReadOptions(call=IN_MEMORY), without_codes(both, codes)
    ends = ambiguous_ends(both, places, table, np.fmin.reduce(both), np.fmax.reduce(both))
    unseen = {j: own for j, own in ends.items() if not np.isin(both[: len(some), j], own).any()}
    refuse_adjoining(unseen, tuple(names), {names[j]: own for j, own in codes.items()}, options)
    announce(about_codes(values, codes, tuple(names), options))
    return without_codes(values, codes)


def _resumed(column: _Pending, own: list[Scale]) -> _Pending:
    """The column with the steps that remain after the `own` scales that the user has coded it by.

    A scale that the fit does not have, such as one in another language, stands for its first.
    """
    scales = column.scales
    if not (own and scales):
        return column
    if own[0].contradicts(scales[0]):
        raise InputError(
            f"The rows to score have {column.cells.name!r} coded {own[0].order}, but the fitted "
            f"rows have {scales[0].order}.",
            "Leave out answers= for the rows to score, which then get the codes of the fit.",
            option="answers",
        )
    same = [k for k, scale in enumerate(scales) if scale.is_like(own[-1])]
    if same:
        n_done = len(own) if len(own) - 1 in same else same[-1] + 1
    else:
        n_done = 1 if len(own) == 1 and own[0].has_words else len(scales)
    for _ in range(n_done):
        column = column.past_scale()
    return _Pending(column.recoded(), ())


def _settled(columns: dict[int, _Pending]) -> tuple[dict[int, pd.Series], dict[int, _Pending]]:
    """The recoded columns, and those whose numbers could be answers as well as codes."""
    settled: dict[int, pd.Series] = {}
    ambiguous: dict[int, _Pending] = {}
    while columns:
        settled |= {j: one.recoded() for j, one in columns.items() if not one.scales}
        readings = {j: one.could_be() for j, one in columns.items() if one.scales}
        shown: dict[Scale, set[str]] = {}
        for j, found in readings.items():
            shown.setdefault(columns[j].scales[0], set()).update(found if len(found) == 1 else ())
        later = {}
        for j, found in readings.items():
            column, scale = columns[j], columns[j].scales[0]
            if len(found) == 2 and len(shown[scale]) == 1:
                found = shown[scale]  # Items on one scale are all answers or all codes.
            if not found and scale.how == "given" and scale.moves(scale.numbers):
                raise _off_the_scale(column)
            if found == {"answers"}:
                settled[j] = column.recoded()
            elif len(found) == 2 and column.would_change():
                ambiguous[j] = column
            else:
                later[j] = column.past_scale()
        columns = later
    return settled, ambiguous


def _off_the_scale(column: _Pending) -> InputError:
    scale = column.scales[0]
    strays = sorted((column.values() or set()) - scale.numbers.keys())
    return InputError(
        f"{column.cells.name!r} has answers that the fitted data did not have: "
        f"{listing(f'{value:g}' for value in strays)}. Their scale is {scale.order}.",
        "Correct them, or give those that mark a missing value in "
        "rw.Sample(data, na_values=[...]).",
        option="na_values",
    )


def _guessed(columns: dict[int, _Pending], screened: Numeric) -> dict[int, pd.Series]:
    """Read numbers that could be answers or codes, with a warning unless they are fitted rows.

    Numbers count as answers where the fitted ones were given as such, and as codes where those
    were ordered categories.
    """
    if not columns:
        return {}
    answers = {j: one.recoded() for j, one in columns.items()}
    codes = {j: _as_codes(one) for j, one in columns.items()}
    if sum(cells.count() for cells in codes.values()) >= _CONVINCING:
        for reading in (answers, codes):
            if _are_fitted(reading.values(), screened):
                return reading
    chosen = answers if any(one.scales[0].how == "given" for one in columns.values()) else codes
    first = next(iter(columns.values()))
    name, scale = first.cells.name, first.scales[0]
    as_answers = {name: [_plain(answer) for answer, code in scale.points if not np.isnan(code)]}
    as_codes = {name: sorted(map(int, scale.codes))}
    taken = "answers, and recoded" if chosen is answers else "codes, and left as they are"
    warning = DataWarning(
        "The numbers in these columns could be answers, or the codes that the fit gave to its "
        f"answers: {listing(one.cells.name for one in columns.values())}. In {name!r} the fit "
        f"has {scale.order}. They were taken as {taken}.",
        f"Say which for each column: score rw.Sample(data, answers={as_answers!r}) if they are "
        f"answers, or rw.Sample(data, answers={as_codes!r}) if they are codes.",
        option="answers",
    )
    announce([warning])
    return chosen


def _plain(answer: str) -> str | int:
    return int(answer) if answer.isascii() and answer.isdigit() else answer


def _as_codes(column: _Pending) -> pd.Series:
    while column.scales:
        column = column.past_scale()
    return column.recoded()


def _are_fitted(columns: Iterable[pd.Series], screened: Numeric) -> bool:
    """Whether the columns have the values that the fitted rows have under the same labels."""
    for cells in columns:
        if screened.index is None or not screened.index.is_unique:
            return False
        rows, numbers = screened.index.get_indexer(cells.index.to_flat_index()), as_numbers(cells)
        fitted = screened.values[rows, screened.names.index(cells.name)]
        if numbers is None or (rows < 0).any() or not np.array_equal(numbers, fitted, True):
            return False
    return True


def _check_range(columns: Iterable[pd.Series], screened: Numeric) -> None:
    """Warn of numbers that are beyond the codes of the fitted answers."""
    beyond: dict[Hashable, Scale] = {}
    for cells in columns:
        scale, numbers = screened.scales.get(cells.name), as_numbers(cells)
        if scale is None or numbers is None or not scale.codes:
            continue
        if (numbers < min(scale.codes)).any() or (numbers > max(scale.codes)).any():
            beyond[cells.name] = scale
    if beyond:
        name, scale = next(iter(beyond.items()))
        warning = DataWarning(
            "These columns have numbers beyond the codes of the fitted answers, which were scored "
            f"as they are: {listing(beyond)}. In {name!r} the fit has {scale.order}.",
            "Check their coding, and give any that mark a missing value in "
            "rw.Sample(data, na_values=[...]).",
            option="na_values",
        )
        announce([warning])

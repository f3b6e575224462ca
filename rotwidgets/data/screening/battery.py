"""Which of a survey's columns make the battery of items that an analysis should start from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._limits import MAX_VARIABLES
from ..._typing import Array
from ..coding.answers import MOST_POINTS
from ..coding.found_codes import codes_in, own_numbers, without_codes
from ..coding.numbers import scored
from ..coding.worded import worded_sets
from ..table import DataTable
from . import identifiers, roles
from .candidates import FEWEST_ITEMS, WORTH, Candidate, largest_group, well_answered, worth_of
from .checks import HUGE
from .derived import without_derived

TEXT, WORDS = "text and dates", "answers in words of unknown order"
IDENTIFIER, CONSTANT = "identifiers", "empty or constant"
REPEATED, OTHER = "repeated names", "not on the items' scale"

SPARSE, DERIVED = "mostly missing", "copies or sums of other items"
COSTLY = "many missing values"

#: The number of rows that the choice is based on.
_MOST_ROWS = 20_000
#: With fewer numeric items than this and many more text items, the text items are the battery.
_SMALL_BATTERY = 8


class Battery(NamedTuple):
    """The positions of the items, and of the other columns by the reason for leaving them out."""

    items: list[int]
    left_out: dict[str, list[int]]
    #: Whether there seem to be items in words, whose order the user has yet to give.
    awaits_order: bool = False


def find_battery(table: DataTable) -> Battery:
    """The largest set of items that share a scale."""
    frame = _some_rows(table.frame)
    found, scales = scored(frame)
    names, values = frame.columns.tolist(), np.full(frame.shape, np.nan, order="F")
    for j, column in enumerate(found):
        values[:, j] = np.nan if column is None else column
    plain = [j for j in own_numbers(names, scales) if found[j] is not None]
    # Codes that the user keeps as answers do not take an item out of its battery.
    values = without_codes(values, codes_in(values, plain, replace(table, recodings={})))
    reasons = _plain_reasons(table, values, [column is None for column in found])
    columns = [
        Candidate.of(j, name, table.labels.get(name, ""), values[:, j], scales.get(name))
        for j, name in enumerate(names)
        if j not in reasons
    ]
    in_words, worth = _worded_battery(frame, [j for j, reason in reasons.items() if reason == TEXT])
    reasons |= dict.fromkeys(in_words, WORDS)
    group = largest_group(columns)
    group = [] if worth_of(group) < min(_SMALL_BATTERY, worth / 2) else group
    answered = well_answered(group)[: 2 * MAX_VARIABLES]
    items = without_derived(answered)[:MAX_VARIABLES]
    for one in set(columns) - set(items):
        reason = OTHER
        if one in group:
            is_sparse = 2 * one.n_given < len(values)
            reason = DERIVED if one in answered else SPARSE if is_sparse else COSTLY
        reasons[one.place] = one.role.reason if one.role else reason
    left_out: dict[str, list[int]] = {}
    for j in sorted(reasons):
        left_out.setdefault(reasons[j], []).append(j)
    awaits_order = bool(in_words) and (worth >= FEWEST_ITEMS or not items)
    return Battery([one.place for one in items], left_out, awaits_order)


def _some_rows(frame: pd.DataFrame) -> pd.DataFrame:
    if len(frame) > _MOST_ROWS:
        frame = frame.dropna(how="all") if frame.iloc[-1].isna().all() else frame
        frame = frame.iloc[:: max(len(frame) // _MOST_ROWS, 1)]
    return frame


def _plain_reasons(table: DataTable, values: Array, is_text: list[bool]) -> dict[int, str]:
    """Why a column cannot be an item, whatever the others are."""
    names, reasons = table.frame.columns, {}
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    is_repeated, switched = names.duplicated(keep=False), identifiers.switched_on(table)
    for j, name in enumerate(names):
        if is_text[j] or name in table.faults:
            reasons[j] = TEXT
        elif is_repeated[j] or name in switched:
            reasons[j] = REPEATED if is_repeated[j] else roles.WEIGHT
        elif not -HUGE < low[j] < high[j] < HUGE:
            reasons[j] = CONSTANT
    numbering = identifiers.identifiers(values, tuple(names), low, high)
    return dict.fromkeys(numbering, IDENTIFIER) | reasons


def _worded_battery(frame: pd.DataFrame, places: list[int]) -> tuple[list[int], float]:
    """The largest set of text columns that share their answers, and its score as a battery."""
    best: tuple[list[int], float] = [], 0.0
    for found in worded_sets(frame.iloc[:, places]):
        n_points = sum(not answer.is_missing for answer in found.answers)
        worth = len(found.columns) * WORTH["rating" if n_points > 2 else "binary"]
        if len(found.columns) >= FEWEST_ITEMS and n_points <= MOST_POINTS and worth > best[1]:
            best = [j for j in places if frame.columns[j] in found.columns], worth
    return best

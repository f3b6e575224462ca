"""Why columns of text cannot be analysed, with a suggested fix that loses no data."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import listing, shortened
from ..._cures import GIVE_READ, SOME_COLUMNS, propose, sentences
from ..._errors import InputError
from ...io.cells import spelled
from ...io.options import ReadOptions
from ...io.vocabulary import is_answer, is_blank, is_no_answer, key, numbered, rank
from ..coding.answers import MOST_POINTS, recognize, tally
from ..coding.numbers import is_number

#: The rows among which a heading is looked for.
_TOP = 5


LEAVE_OUT = "Choose the variables to analyse with " + SOME_COLUMNS + "."


class _Words(NamedTuple):
    """What keeps a column from being numeric: codes for `missing` values, and `other` words."""

    column: pd.Series
    counts: Counter[str]
    missing: list[str | float]
    other: list[str]
    numbers: list[str]

    @classmethod
    def of(cls, column: pd.Series) -> "_Words":
        counts = tally(column, len(column)) or Counter()
        numbers = [cell for cell in counts if is_number(cell) and cell.strip()]
        words = [cell for cell in counts if not is_number(cell)]
        missing: list[str | float] = [one for one in words if is_blank(one) or is_no_answer(one)]
        other = [word for word in words if not (is_blank(word) or is_no_answer(word))]
        if (
            other
            and 0 < len(numbers) < 4
            and not any(0 <= float(one) <= len(other) + len(numbers) for one in numbers)
        ):
            codes = (float(one) for one in numbers)
            missing, numbers = [*(int(x) if x.is_integer() else x for x in codes)], []
        return cls(column, counts, missing, other, numbers)

    @property
    def lacks_only_codes(self) -> bool:
        """Whether the column is all right once its `missing` codes are taken for what they are."""
        if not self.missing or self.numbers:
            return bool(self.missing) and not self.other
        return 0 < len(self.other) <= MOST_POINTS and bool(recognize({0: Counter(self.other)}))

    def has_slips(self, everywhere: Counter[str]) -> bool:
        """Whether its words are stray entries among numbers, and not the ends of a scale."""
        if not (self.numbers and 0 < len(self.other) <= MOST_POINTS):
            return False
        are_rare = all(everywhere[word] == 1 and not is_answer(word) for word in self.other)
        return len(self.numbers) > MOST_POINTS or (are_rare and len(self.numbers) > 2)

    def where(self, cell: str) -> str:
        row = next(row for row, value in self.column.dropna().items() if spelled(value) == cell)
        name = shortened(self.column.name, 60)
        return f"{name!r} has {cell[:40]!r}, first in row {row} (by the frame's index)"


def why_not_numbers(columns: list[pd.Series], options: ReadOptions) -> InputError:
    """Say which columns are not numeric, with the fix that suits what they hold."""
    dates = [series.dtype.kind in "mM" for series in columns]
    kind = "dates or times" if all(dates) else "text or dates" if any(dates) else "text"
    fact = f"These columns hold {kind}, not numbers: {listing(c.name for c in columns)}."
    if found := cure_for_text(columns, options):
        cure = found.cure + " Or leave such columns out with " + SOME_COLUMNS + "."
        return InputError(f"{fact} {found.fact}", cure, option=found.option)
    return InputError(fact, LEAVE_OUT)


def cure_for_text(texts: list[pd.Series], options: ReadOptions) -> InputError | None:
    """How to make numbers of columns that are nearly numeric, or are items in words, if any."""
    columns = [_Words.of(series) for series in texts]
    if heading := _cure_for_heading(columns, options):
        return heading
    everywhere = Counter[str]()
    for one in columns:
        everywhere.update({word: one.counts[word] for word in one.other})
    coded = [one for one in columns if one.lacks_only_codes]
    slipped = [one for one in columns if one.has_slips(everywhere)]
    items = [
        one
        for one in columns
        if 0 < len(one.other) <= MOST_POINTS
        and not (one.lacks_only_codes or one.has_slips(everywhere))
    ]
    codes = _cure_for_codes(coded, slipped, options) if coded or slipped else None
    words = _cure_for_words(items, options, is_alone=not codes) if items else None
    if not (codes and words):
        return codes or words
    # The fix for codes says "that", so it must directly follow the sentence about them.
    return InputError(
        f"{words.fact} {codes.fact}", sentences(codes.cure, words.cure), option=codes.option
    )


def _cure_for_heading(columns: list[_Words], options: ReadOptions) -> InputError | None:
    """A heading that was taken for cases has, in most columns, a word that occurs only there."""
    is_alone = [
        [
            one.counts[spelled(cell)] <= 2 and spelled(cell) in one.other
            for cell in one.column[:_TOP]
        ]
        for one in columns
        if 0 < len(one.other) <= MOST_POINTS + _TOP and len(one.column) > 4 * _TOP
    ]
    rows = np.flatnonzero(np.mean(is_alone, axis=0) >= 0.8 if len(is_alone) > 2 else False)
    if not len(rows):
        return None
    start = f"The first {rows[-1] + 1} rows look" if rows[-1] else "The first row looks"
    fact = f"{start} like a heading, not like cases."
    if options.call == ReadOptions.call:
        cure = GIVE_READ + " the number of lines above the names as " + propose(skiprows=...) + "."
        return InputError(fact, cure, option="skiprows")
    cure = f"Analyse data.iloc[{rows[-1] + 1}:], or pass the file's path in place of the frame."
    return InputError(fact, cure, option="data")


def _cure_for_codes(coded: list[_Words], slipped: list[_Words], options: ReadOptions) -> InputError:
    codes = {one.column.name: one.missing for one in coded}
    codes |= {one.column.name: [*one.missing, *one.other] for one in slipped}
    # A 9 or an "absent" may be a real value in another column.
    values = [code for found in codes.values() for code in found if not isinstance(code, str)]
    cure = options.with_missing(codes, bool(slipped) or any(value > -9 for value in values))
    if not slipped:
        where = coded[0].where(spelled(coded[0].missing[0]))
        return InputError(
            f"{where}.", "If that marks a missing value, use " + cure + ".", option="na_values"
        )
    return InputError(
        f"{slipped[0].where(slipped[0].other[0])}, among its numbers.",
        "Correct that, or if it marks a missing value, use "
        + cure
        + ". If it is a point of a scale, list the scale in "
        + propose(answers=...)
        + ".",
        option="na_values",
    )


def _cure_for_words(items: list[_Words], options: ReadOptions, is_alone: bool) -> InputError:
    """Words may be the ends of a scale, so no fix is offered that would delete them."""
    owners = Counter(word for one in items for word in one.other)
    first = max(items, key=lambda one: sum(owners[word] for word in one.other))
    # One item may lack some of its battery's words.
    alike = [one for one in items if 2 * len(set(one.other) & set(first.other)) > len(one.other)]
    found = {key(word): word for one in alike for word in one.counts if word.strip()}
    words = listing((shortened(found[text], 60) for text in sorted(found)), 20)
    name = repr(shortened(first.column.name, 60))
    scale = "its scale" if is_alone else f"the scale of {name}"
    cure = (
        f"List the points of {scale} from lowest to highest, as in "
        + options.spelled(answers=...)
        + ", and give any answer that is not a point of it in "
        + propose(na_values=...)
        + "."
    )
    if isinstance(first.column.dtype, pd.CategoricalDtype):
        cure += " Categories may declare their own order, with ordered=True."
    fact = f"{name} has the answers {words}{_conflict(first.other)}."
    return InputError(fact, cure, option="answers")


def _conflict(words: list[str]) -> str:
    if all(numbered(key(word)) for word in words):
        return ", whose numbers and words contradict each other"
    if len(words) > 2 and all(rank(key(word)) for word in words):
        return ", whose order differs between questionnaires"
    return ""

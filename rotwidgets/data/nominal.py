"""Nominal variables: which columns are such, and their levels."""

import re
from collections import Counter
from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import listing
from .._errors import InputError
from .._inside import inside
from .._typing import Array, Labels
from ..io.cells import likeness, spelled
from ..io.vocabulary import is_blank, is_no_answer, key
from .coding.answers import MOST_POINTS, recognize, tally
from .coding.numbers import is_number
from .row_values import by_label, codes_of
from .sample import Sample

#: So many columns that share their ordered answers are the items of a questionnaire.
_BATTERY = 3


class Nominal(NamedTuple):
    """A nominal variable. `codes` has each row's level, from 0, and -1 for a missing value."""

    name: Hashable
    levels: tuple[str, ...]
    codes: np.ndarray

    @classmethod
    def of(cls, sample: Sample, name: Hashable) -> "Nominal":
        """Levels are in the order of their categories or codes, or else in alphabetical order."""
        table = inside(sample).table
        values = table.frame.iloc[:, sample.columns.index(name)]
        codes, levels = codes_of(by_label(values, table.value_labels.get(name, {})), sort=True)
        found = cls(name, tuple(map(spelled, levels)), codes)
        # An "NA" that has been kept as text may be a region.
        return found.without([one for one in found.levels if is_blank(one) and one != "NA"])

    def without(self, levels: Collection[str]) -> "Nominal":
        """The variable with these levels as missing values."""
        is_kept = np.array([level not in levels for level in self.levels], bool)
        codes = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)[self.codes]
        return Nominal(self.name, tuple(one for one in self.levels if one not in levels), codes)

    @property
    def contrasts(self) -> Labels:
        """The names of the indicators: one for each level but the first, which is the reference."""
        return tuple(f"{self.name}: {level}" for level in self.levels[1:])

    @property
    def indicators(self) -> Array:
        codes = self.codes[:, None]
        return np.where(codes < 0, np.nan, codes == np.arange(1, len(self.levels)))

    def of_rows(self, rows: np.ndarray) -> "Nominal":
        return self._replace(codes=self.codes[rows])

    def occurring(self, count: int) -> list[str]:
        """The levels that exactly so many rows have."""
        counts = np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]
        return [self.levels[k] for k in np.flatnonzero(counts == count)]

    def in_levels_of(self, fitted: "Nominal") -> "Nominal":
        """These rows, coded by the levels of the same variable in a fit."""
        known = {likeness(level): k for k, level in enumerate(fitted.levels)}
        if new := [level for level in self.levels if likeness(level) not in known]:
            raise InputError(
                f"{listing([self.name])} has levels that the fitted data did not have: "
                f"{listing(new)}.",
                f"Recode them to one of {listing(fitted.levels)}.",
                option="data",
            )
        codes = np.array([*(known[likeness(level)] for level in self.levels), -1])
        return fitted._replace(codes=codes[self.codes])


def _answers(values: pd.Series, labels: dict[object, str]) -> list[str] | None:
    """The answers that a column offers, if it holds categories. None for numbers and dates."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return list(map(spelled, values.cat.categories))
    if values.dtype.kind in "biuf":
        seen = [code for code in values.dropna().unique() if not is_no_answer(labels.get(code, ""))]
        words = [labels[code] for code in seen if not is_number(labels.get(code, ""))]
        is_labelled = len(words) >= max(len(seen) - 1, 3)
        return [one for one in labels.values() if not is_no_answer(one)] if is_labelled else None
    if values.dtype.kind in "mMc":
        return None
    # Numbers with stray cells, or with a unit such as "12%", are named when they are screened.
    if pd.to_numeric(values.astype(object), "coerce").count() >= values.count() / 2:
        return None
    answers = list(tally(values, len(values)) or ())
    has_words = any(re.search(r"[^\W\d_]", one) for one in answers)
    return answers if has_words or len(answers) <= MOST_POINTS else None


def _are_graded(answers: set[str]) -> bool:
    """Whether a word runs through half of the answers, as it does on most scales."""
    words = Counter(word for one in answers for word in set(re.findall(r"[^\W\d_]+", one)))
    return max(words.values(), default=0) >= max(len(answers) / 2, 2)


def nominal_among(
    sample: Sample, names: Collection[Hashable], quantities: Collection[Hashable] = ()
) -> list[Hashable]:
    """Those of `names` that hold text, categories or labelled numbers, and are no rating scale.

    A rating scale has usual words of agreement or frequency, or the answers of one of the known
    `quantities`. Or several columns share its answers, which are ordered or graded: three choices
    among the same brands are still nominal.
    """
    table, offered, ratings, ordered = inside(sample).table, {}, set(), set()
    for j, (name, kind) in enumerate(zip(sample.columns, table.frame.dtypes, strict=True)):
        labels = table.value_labels.get(name, {})
        if name in table.scales or (kind.kind in "biuf" and not labels):
            continue
        if (answers := _answers(table.frame.iloc[:, j], labels)) is None:
            continue
        offered[name] = set(map(key, answers))
        scale = recognize({name: Counter(answers)}).get(name) if 0 < len(answers) < 60 else None
        ratings |= {name} if scale and scale.how == "usual" else set()
        if getattr(kind, "ordered", False) or ((scale or labels) and _are_graded(offered[name])):
            ordered.add(name)
        elif not (scale or labels):
            offered[name] = set()  # Nothing gives these answers an order.

    def is_rating(name: Hashable) -> bool:
        own = offered[name]
        alike = [other for other, theirs in offered.items() if 2 * len(own & theirs) > len(own)]
        is_battery = name in ordered and len(alike) >= _BATTERY
        return name in ratings or is_battery or any(other in quantities for other in alike)

    return [name for name in names if name in offered and not is_rating(name)]

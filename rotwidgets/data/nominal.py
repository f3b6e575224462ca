"""Nominal variables: which columns are such, and their levels."""

from collections import Counter
from collections.abc import Collection, Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._checks import listing
from .._errors import InputError
from .._inside import inside
from .._typing import Array, Labels
from ..io.cells import spelled
from ..io.vocabulary import key
from .coding.answers import recognize, tally
from .row_values import by_label, codes_of, likeness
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
        return cls(name, tuple(map(spelled, levels)), codes)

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
        seen = values.dropna().unique()
        n_labelled = sum(code in labels for code in seen)
        return list(labels.values()) if n_labelled >= max(len(seen) - 1, 3) else None
    if values.dtype.kind in "mMc":
        return None
    # The stray cells among numbers are named when the column is screened.
    if pd.to_numeric(values.astype(object), "coerce").count() >= values.count() / 2:
        return None
    return list(tally(values) or ())


def nominal_among(sample: Sample, names: Collection[Hashable]) -> list[Hashable]:
    """Those of `names` that hold text, categories or labelled numbers, and are no rating scale.

    A rating scale has usual words of agreement or frequency, or ordered answers that other columns
    of the sample share.
    """
    table, offered, ratings = inside(sample).table, {}, set()
    for j, (name, kind) in enumerate(zip(sample.columns, table.frame.dtypes, strict=True)):
        labels = table.value_labels.get(name, {})
        if name in table.scales or (kind.kind in "biuf" and not labels):
            continue
        if (answers := _answers(table.frame.iloc[:, j], labels)) is None:
            continue
        scale = recognize({name: Counter(answers)}).get(name) if answers else None
        is_ordered = scale or kind.kind in "biuf" or getattr(kind, "ordered", False)
        offered[name] = set(map(key, answers)) if is_ordered else set()
        ratings |= {name} if scale and scale.how == "usual" else set()

    def is_shared(own: set[str]) -> bool:
        return sum(2 * len(own & other) > len(own) for other in offered.values()) >= _BATTERY

    return [
        name for name in names if name in offered.keys() - ratings and not is_shared(offered[name])
    ]

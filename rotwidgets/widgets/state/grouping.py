"""A fit's rows in groups: which are compared, under what names, and whether they are paired."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._inside import inside
from ...data import Sample
from ...data.provenance import frame_of
from ...data.row_values import aligned, by_label
from ...data.sampling import DESIGN
from ...estimation.se_methods import se_method
from ...models.base import MODELS
from ...postestimation.invariance.equality import METRIC, STRICT
from ...report.groups import invariance_words
from ...report.invariance import held
from ...results.fit import Fit
from ...results.groups import Groups
from ...splitting import groups, least_cases, rows_by_group
from .code import is_plain, keywords, repeatable, wrapped
from .draft import given_specification
from .people import Identifier, identifiers

#: The items that are exempt from equality, after each kind of parameter.
Free = tuple[tuple[str, tuple[Hashable, ...]], ...]


def _options(fit: Fit) -> dict[str, Any]:
    """Return the settings that repeat `fit` in groups, except for its number of factors."""
    spec = given_specification(fit)
    if se_method(spec.se, True).resamples:  # Common axes always have robust standard errors.
        spec = replace(spec, se=None)
    left_out = ("columns", "outside", MODELS[fit.model].count_name())
    options = {name: one for name, one in repeatable(spec).items() if name not in left_out}
    return options | {"model": fit.model}


def _require_same_rows(sample: Sample, data: Sample) -> None:
    frame, own = frame_of(data), frame_of(sample).iloc[:, 0]
    if own.name in data.columns and frame.index.is_unique:
        theirs = frame.iloc[:, data.columns.index(own.name)].reindex(own.index)
        if (
            theirs.dtype.kind in "biuf"
            and own.dtype.kind in "biuf"
            and (theirs != own)[own.notna()].any()
        ):
            fact = "The rows of data do not have the labels that they had in the fit."
            raise InputError(fact, "Give the table that the fit was made from.", option="data")


def _row_labels(index: pd.Index, group: np.ndarray) -> pd.Series:
    """Number the rows' labels, without any level that is constant in a `group`, such as a wave."""
    levels = pd.DataFrame({k: index.get_level_values(k) for k in range(index.nlevels)})
    varying = [k for k in levels if levels[k].iloc[group].nunique() > 1]
    return levels.groupby(varying or [0]).ngroup()


class Split:
    """The groups that the column `by` of `data` makes of the cases of `fit`.

    A group is known by its value or its value label, or by the text of one such as a date.
    """

    def __init__(self, fit: Fit, data: Sample, by: Hashable) -> None:
        cases = inside(fit).fitted.cases
        assert fit.sample is not None
        assert cases is not None
        _require_same_rows(fit.sample, data)
        self.fit, self.data, self.by, self._cases = fit, data, by, cases
        self._index = frame_of(fit.sample).index
        self.column = by_label(self.values_of(by), inside(data).table.value_labels.get(by, {}))
        is_analysed = np.isin(np.arange(len(self._index)), cases.positions)
        self._rows = {
            group if is_plain(group) else str(group): own[is_analysed[own]]
            for group, own in rows_by_group(self.column).items()
            if group is not None
        }
        self.sizes = {group: len(own) for group, own in self._rows.items()}
        self.least = least_cases(len(fit.variables))
        self._identifiers: dict[tuple[Hashable, ...], list[Identifier]] = {}

    def values_of(self, name: Hashable) -> pd.Series:
        """Return a column of the data, for the rows of the fit's sample."""
        column = frame_of(self.data).iloc[:, self.data.columns.index(name)]
        return aligned("by", column, self._index, True)

    def chosen(self, only: Iterable[Hashable] | None) -> tuple[Hashable, ...]:
        """Return those groups of `only` that there are, or by default all that are large enough."""
        if only is None:
            return tuple(group for group, size in self.sizes.items() if size >= self.least)
        return tuple(group for group in only if self.sizes.get(group))

    def identifiers(self, chosen: tuple[Hashable, ...]) -> list[Identifier]:
        """Return the columns that could say who is who in these groups, the likeliest first."""
        if chosen not in self._identifiers:
            taken = {self.by, *given_specification(self.fit).variables}
            columns = {one: self.values_of(one) for one in self.data.columns if one not in taken}
            rows, cases = [self._rows[one] for one in chosen], self._cases
            if not self._index.is_unique or self._index.nlevels > 1:
                columns[None] = _row_labels(self._index, rows[0])
            answers = [cases.values[np.searchsorted(cases.positions, own)] for own in rows]
            self._identifiers[chosen] = identifiers(columns, rows, answers)
        return self._identifiers[chosen]


@dataclass(frozen=True)
class Grouping:
    """The groups that are compared, with all that was left to the defaults settled."""

    split: Split
    chosen: tuple[Hashable, ...]
    #: What each of those is called.
    names: tuple[Hashable, ...]
    paired: bool
    #: The column that identifies a person. With None, the rows' labels do.
    person: Hashable

    @classmethod
    def of(
        cls,
        split: Split,
        only: Iterable[Hashable] | None,
        names: Mapping[Hashable, str],
        paired: bool | None,
        person: Hashable,
    ) -> "Grouping":
        """Settle the choices that are None."""
        chosen = split.chosen(only)
        if len(chosen) < 2 and only is not None:
            raise InputError("Tick at least two groups.")
        if len(chosen) < 2:
            fact = f"No two of these groups have the {split.least} cases that a comparison needs."
            raise InputError(fact, "Choose another column.")
        if person is not None and person not in split.data.columns:
            raise InputError(f"The data have no column {person!r}.", option="person")
        if person is None and paired is not False and (found := split.identifiers(chosen)):
            paired, person = paired or found[0].is_convincing, found[0].name
        elif paired is None:
            paired = person is not None
        called = tuple(names.get(one, one) for one in chosen)
        return cls(split, chosen, called, bool(paired), person if paired else None)

    @property
    def left_out(self) -> dict[Hashable, int]:
        """The other groups, with their sizes."""
        return {one: size for one, size in self.split.sizes.items() if one not in self.chosen}

    def _arguments(self, free: Free, equal: str | None) -> dict[str, Any]:
        found: dict[str, Any] = {"by": self.split.by}
        if self.names != self.chosen:
            found["only"] = dict(zip(self.chosen, self.names, strict=True))
        elif self.chosen != tuple(self.split.sizes):
            found["only"] = list(self.chosen)
        if self.paired:
            found |= {"paired": True} if self.person is None else {"person": self.person}
        found |= {"equal": equal} if equal else {}
        return found | ({"free": {kind: list(items) for kind, items in free}} if free else {})

    def fitted(self, free: Free, equal: str | None) -> Groups:
        """Fit the groups."""
        split, fit = self.split, self.split.fit
        arguments = _options(fit) | self._arguments(free, equal) | {"by": split.column}
        arguments |= {name: fit.settings[name] for name in DESIGN if name in fit.settings}
        if self.person is not None:
            arguments["person"] = split.values_of(self.person)
        return groups(fit.sample, fit.n_factors, **arguments)

    def code(self, table: str, free: Free, equal: str | None) -> list[str]:
        """Return the lines that make `groups` from the variable `table`, after those of `fit`."""
        fit, labels = self.split.fit, self.split.data.columns
        options = _options(fit)
        arguments = [table, str(fit.n_factors), *keywords(self._arguments(free, equal), labels)]
        arguments += [] if "x" in options else ["columns=columns"]
        for name, one in options.items():
            is_long = isinstance(one, pd.Series | tuple)
            own = [f"{name}=fit.settings[{name!r}]"] if is_long else keywords({name: one}, labels)
            arguments += own
        return wrapped("groups = rw.groups(", arguments, ")")


def joint_warnings(found: Groups) -> list[str]:
    """Return the warnings of the groups, and of those joint models that have been fitted."""
    models = inside(found).joint_models
    return list(dict.fromkeys([*found.warnings, *map(str, models.notes if models else ())]))


def about_invariance(found: Groups) -> str:
    """Return a paragraph on the test of equal loadings."""
    return invariance_words(inside(found))


def held_in_turn(found: Groups) -> list[str]:
    """Return what each step of the ladder holds equal."""
    return [held(inside(found), level) for level in range(METRIC, STRICT + 1)]

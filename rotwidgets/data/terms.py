"""Predictors and covariates as the user names them, and the columns that stand for them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .. import _limits
from .._checks import leave_out, listing
from .._errors import DataWarning, InputError
from .._inside import inside
from .._typing import Array, Labels
from .intake import as_sample, numeric
from .nominal import Nominal
from .sample import Sample

#: A column is redundant if the earlier ones leave less than this share of its variance.
_REDUNDANT = 1e-9


@dataclass(frozen=True, eq=False)
class Terms:
    """The predictors and covariates of a model of two sets.

    Attributes
    ----------
    source
        All variables as they were given, the responses last.
    redundant
        The columns that were dropped, each with its coefficients on those that determine it.
    """

    source: Sample
    predictors: Labels
    covariates: Labels
    nominal: Mapping[Hashable, Nominal]
    redundant: Mapping[Hashable, Mapping[Hashable, float]]

    def _all_columns(self, terms: Iterable[Hashable]) -> Labels:
        each = (self.nominal[one].contrasts if one in self.nominal else (one,) for one in terms)
        return tuple(name for own in each for name in own)

    def columns(self, terms: Iterable[Hashable]) -> Labels:
        """The analysed columns of some terms."""
        return tuple(name for name in self._all_columns(terms) if name not in self.redundant)

    @property
    def inputs(self) -> Labels:
        """The analysed columns of the predictors, and then those of the covariates."""
        return self.columns(self.predictors + self.covariates)

    def span(self, terms: Iterable[Hashable]) -> Array:
        """All the columns of some terms, the redundant ones too, as coefficients on `inputs`."""
        places, names = {name: j for j, name in enumerate(self.inputs)}, self._all_columns(terms)
        span = np.zeros((len(places), len(names)))
        for k, name in enumerate(names):
            for other, coefficient in self.redundant.get(name, {name: 1.0}).items():
                span[places[other], k] = coefficient
        return span

    def of_rows(self, rows: np.ndarray) -> "Terms":
        """The terms for a group, which must have every level."""
        nominal = {name: one.of_rows(rows) for name, one in self.nominal.items()}
        for name, one in nominal.items():
            if lacking := one.occurring(0):
                raise InputError(
                    f"No case has {listing(lacking)} on {listing([name])}.",
                    "Merge that level with another. Or: " + leave_out([name]),
                )
        contents = inside(self.source)
        table = replace(contents.table, frame=contents.frame.iloc[rows])
        source = Sample(replace(contents, table=table, source=None, steps=()))
        return replace(self, source=source, nominal=nominal)

    def warnings(self, rows: np.ndarray) -> tuple[DataWarning, ...]:
        """A warning if only one of the analysed `rows` has some level of a predictor."""
        each = (
            self.nominal[name].of_rows(rows) for name in self.predictors if name in self.nominal
        )
        lone = [
            f"{listing(levels)} of {listing([one.name])}"
            for one in each
            if (levels := one.occurring(1))
        ]
        fact = (
            f"These levels occur only once: {'; '.join(lone)}. Such a case is fitted perfectly, so "
            "its level's effect is all noise, and standard errors are too small."
        )
        return (DataWarning(fact, "Merge each with a similar level."),) if lone else ()

    def coded(self, sample: Sample) -> Sample:
        """A sample of these variables, with indicators in place of the nominal ones."""
        if not (self.nominal or self.redundant):
            return sample
        contents = inside(sample)
        table, columns = contents.table, dict[Hashable, object]()
        plain = [name for name in sample.columns if name not in self.nominal]
        table = table.narrowed(table.frame, {name: name for name in plain})
        for name, (_, values) in zip(sample.columns, table.frame.items(), strict=True):
            if name not in self.nominal:
                columns[name] = values.array
                continue
            own = self.nominal[name]
            own = own if sample is self.source else Nominal.of(sample, name).in_levels_of(own)
            _refuse_taken(own, [*plain, *columns])
            columns |= dict(zip(own.contrasts, own.indicators.T, strict=True))
            table.recodings |= dict.fromkeys(own.contrasts, ((),))  # No value is a missing code.
        names = [name for name in columns if name not in self.redundant]
        frame = pd.DataFrame(dict(enumerate(map(columns.get, names))), table.frame.index)
        frame.columns = pd.Index(names, dtype=object, tupleize_cols=False)
        return Sample(replace(contents, table=replace(table, frame=frame, is_chosen=True)))


def _refuse_taken(own: Nominal, names: list[Hashable]) -> None:
    if taken := set(own.contrasts).intersection(names):
        fact = f"{listing(sorted(taken, key=str))} names both a column and a level's indicator."
        raise InputError(fact, "Rename that column.")


def _checked(nominal: Nominal) -> Nominal:
    n_levels, n_rows = len(nominal.levels), np.count_nonzero(nominal.codes >= 0)
    name, cure = listing([nominal.name]), leave_out([nominal.name])
    if n_levels < 2:
        raise InputError(
            f"{name} holds text that does not vary: {listing(nominal.levels) or 'it is empty'}.",
            cure,
        )
    if 2 * len(nominal.occurring(1)) > n_rows:
        raise InputError(
            f"{name} has {n_levels:,} different values in {n_rows:,} rows, most of them once, as "
            "an identifier or free text has.",
            cure,
        )
    return nominal


def _redundant(
    values: Array, names: Labels, may_go: set[Hashable]
) -> dict[Hashable, Mapping[Hashable, float]]:
    """Those columns of `may_go` that the earlier ones determine, by a Cholesky factorization."""
    centred = values - values.mean(axis=0)
    products = centred.T @ centred
    factor, kept = np.zeros_like(products), list[int]()
    found: dict[Hashable, Mapping[Hashable, float]] = {}
    for j, name in enumerate(names):
        column = products[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > _REDUNDANT * products[j, j]:
            factor[j:, j] = column / np.sqrt(column[0])
            kept.append(j)
        elif name in may_go:
            slopes = np.linalg.solve(factor[np.ix_(kept, kept)].T, factor[j, kept])
            found[name] = dict(zip((names[k] for k in kept), slopes.tolist(), strict=True))
    return found


def terms_of(
    sample: Sample,
    predictors: Labels,
    covariates: Labels,
    nominal: Iterable[Hashable],
    is_used: np.ndarray | bool,
    is_listwise: bool,
) -> tuple[Terms, Sample]:
    """The terms of a sample, and its analysed columns. `is_used` is false for rows of no weight."""
    found = {name: _checked(Nominal.of(sample, name)) for name in nominal}
    terms = Terms(sample, predictors, covariates, found, {})
    if sample.is_matrix or not (found or covariates):
        return terms, sample
    width = len(sample.columns) + sum(len(one.levels) - 2 for one in found.values())
    cure = "Merge levels, or use fewer variables."
    _limits.check_size("variables and indicators", width, _limits.MAX_VARIABLES, cure)
    _limits.check_memory("The indicators", width * sample.n_obs, cure)
    whole = numeric(coded := terms.coded(sample))
    is_missing = np.isnan(whole.values)
    contrasts = set(terms.columns(found))
    deciding = [is_listwise or name in contrasts for name in whole.names]
    rows = is_used & ~is_missing[:, deciding].any(axis=1)
    # A quantity that has missing values is left to the model, which refuses it if it is collinear.
    incomplete = {whole.names[j] for j in np.flatnonzero(is_missing[rows].any(axis=0))}
    names = tuple(name for name in terms.columns(covariates + predictors) if name not in incomplete)
    if rows.sum() < 3:
        return terms, coded
    values = whole.values[:, [whole.names.index(name) for name in names]][rows]
    redundant = _redundant(values, names, contrasts.union(covariates))
    terms = replace(terms, redundant=redundant)
    if not terms.columns(predictors):
        raise InputError(
            f"The covariates leave nothing to explain with: they determine {listing(predictors)}.",
            "Leave out of given= any covariate within whose levels the predictors do not vary.",
            option="given",
        )
    return terms, as_sample(coded, columns=[n for n in coded.columns if n not in redundant])

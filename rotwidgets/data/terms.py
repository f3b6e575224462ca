"""Predictors and covariates as the user names them, and the columns that stand for them."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .. import _limits
from .._checks import leave_out, leave_them_out, listing
from .._cures import propose
from .._errors import DataWarning, InputError
from .._inside import inside
from .._typing import Array, Labels
from .intake import numeric
from .nominal import Nominal
from .sample import Sample

#: A column is redundant if the earlier ones leave less than this share of its variance.
_REDUNDANT = 1e-9
#: Past this share of missing values, a nominal predictor has probably lost a whole level.
_MOST_MISSING = 0.2


@dataclass(frozen=True, eq=False)
class Terms:
    """The predictors and covariates of a model of two sets.

    Attributes
    ----------
    source
        All variables as they were given, the responses last.
    redundant
        The columns that were dropped, each with its coefficients on those that determine it.
    constant
        The responses that were dropped because they do not vary.
    """

    source: Sample
    predictors: Labels
    covariates: Labels
    nominal: Mapping[Hashable, Nominal]
    redundant: Mapping[Hashable, Mapping[Hashable, float]] = field(default_factory=dict)
    constant: Labels = ()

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
                    "Merge that level with another, or " + leave_them_out([name]) + ".",
                )
        contents = inside(self.source)
        table = replace(contents.table, frame=contents.frame.iloc[rows])
        source = Sample(replace(contents, table=table, source=None, steps=()))
        return replace(self, source=source, nominal=nominal)

    def warnings(self, rows: np.ndarray) -> Iterator[DataWarning]:
        """Warnings about the levels of the predictors, in the analysed `rows`."""
        each = [self.nominal[one].of_rows(rows) for one in self.predictors if one in self.nominal]
        if lone := [
            f"{listing(levels)} of {listing([one.name])}"
            for one in each
            if (levels := one.occurring(1))
        ]:
            yield DataWarning(
                f"These levels occur only once: {'; '.join(lone)}. Such a case is fitted "
                "perfectly, so its level's effect is all noise, and standard errors are too small.",
                "Merge each with a similar level.",
            )
        for one in each:
            if (share := np.mean(one.codes < 0)) > _MOST_MISSING:
                yield DataWarning(
                    f"{listing([one.name])} is missing in {share:.0%} of the rows, so its effect "
                    "rests much on what the other variables suggest for them.",
                    'A level called "NA" or "None" is often read as missing. If these rows are a '
                    "level of their own, give it another name.",
                )

    def coded(self, sample: Sample) -> Sample:
        """A sample of these variables, with indicators in place of the nominal ones."""
        if not (self.nominal or self.redundant or self.constant):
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
        names = [name for name in columns if name not in (*self.redundant, *self.constant)]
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


def _require_observed(terms: Terms, values: Array, names: Labels, rows: np.ndarray) -> None:
    """Refuse a variable that is missing in a whole level, whose effect on it is then unknown."""
    contrasts, is_missing = terms.columns(terms.nominal), np.isnan(values)
    for j in np.flatnonzero(is_missing[rows].any(axis=0)):
        for one in () if names[j] in contrasts else terms.nominal.values():
            if lacking := one.of_rows(rows & ~is_missing[:, j]).occurring(0):
                raise InputError(
                    f"{listing([names[j]])} is missing for all cases that have {listing(lacking)} "
                    f"on {listing([one.name])}, so the effect of that level is unknown.",
                    "Use " + propose(missing="listwise") + ", which leaves that level out.",
                )


def _without_constants(terms: Terms, rows: np.ndarray) -> Terms:
    """The terms without any responses that are constant in these rows, unless all are."""
    first = len(terms.predictors + terms.covariates)
    responses = inside(terms.source).frame.iloc[:, first:]
    places = [j for j, kind in enumerate(responses.dtypes) if kind.kind in "biuf"]
    values = responses.iloc[:, places].to_numpy(float, na_value=np.nan)[rows]
    is_constant = np.fmin.reduce(values, initial=np.inf) == np.fmax.reduce(values, initial=-np.inf)
    constant = tuple(terms.source.columns[first + places[k]] for k in np.flatnonzero(is_constant))
    return replace(terms, constant=constant) if len(constant) < responses.shape[1] else terms


def _in_rows(terms: Terms, rows: np.ndarray, drops_constants: bool) -> Terms:
    """The terms with only the levels, and perhaps only the responses, that these rows have."""
    nominal = {
        name: _checked(one.without(one.of_rows(rows).occurring(0)))
        for name, one in terms.nominal.items()
    }
    terms = replace(terms, nominal=nominal)
    return _without_constants(terms, rows) if drops_constants else terms


def terms_of(
    terms: Terms, is_used: np.ndarray, is_listwise: bool, drops_constants: bool
) -> tuple[Terms, Sample]:
    """The terms with what is dropped, and the analysed columns.

    `is_used` is false for rows of no weight. A constant response is dropped if `drops_constants`,
    and otherwise left to be refused.
    """
    sample, terms = terms.source, _in_rows(terms, is_used, drops_constants)
    width = len(sample.columns) + sum(len(one.levels) - 2 for one in terms.nominal.values())
    if terms.nominal:
        cure = "Merge levels, or use fewer variables."
        _limits.check_size("variables and indicators", width, _limits.MAX_VARIABLES, cure)
        _limits.check_memory("The indicators", width * sample.n_obs, cure)
    whole = numeric(coded := terms.coded(sample))
    if not (terms.nominal or terms.covariates or drops_constants):
        return terms, coded
    is_complete = is_used & ~np.isnan(whole.values).any(axis=1)
    if not is_listwise:
        _require_observed(terms, whole.values, whole.names, is_used)
    elif 2 < is_complete.sum() < is_used.sum():
        terms, is_used = _in_rows(terms, is_complete, drops_constants), is_complete
        whole = numeric(coded := terms.coded(sample))
    rows = np.all([is_used, *(one.codes >= 0 for one in terms.nominal.values())], axis=0)
    if rows.sum() < 3:
        return terms, coded
    names = terms.columns(terms.covariates + terms.predictors)
    values = whole.values[:, [whole.names.index(name) for name in names]][rows]
    # A quantity that has missing values is left to the model, which refuses it if it is collinear.
    places = np.flatnonzero(~np.isnan(values).any(axis=0))
    may_go = {*terms.columns(terms.nominal), *terms.covariates}
    if not (redundant := _redundant(values[:, places], tuple(names[j] for j in places), may_go)):
        return terms, coded
    terms = replace(terms, redundant=redundant)
    if not terms.columns(terms.predictors):
        raise InputError(
            "The covariates leave nothing to explain with: they determine "
            f"{listing(terms.predictors)}.",
            "Leave out of given= any covariate within whose levels the predictors do not vary.",
            option="given",
        )
    return terms, terms.coded(sample)

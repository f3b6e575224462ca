"""The user's case weights, clusters and strata: checked, and applied to the rows that are kept."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import listing
from .._cures import propose
from .._errors import DataWarning, InferenceWarning, InputError, RotwidgetsWarning
from .._inside import inside
from .._typing import Array
from .cases import Cases, with_unit_mean
from .design import Design
from .intake import as_sample
from .outside import Outside
from .row_values import Separated, codes_of, has_file_weights, only_items, separate
from .sample import Sample
from .terms import Terms

DESIGN = ("case_weights", "cluster", "strata")
#: With fewer degrees of freedom than this, the standard errors are themselves too uncertain.
FEW_DF = 20
#: Weights with an effective sample size under N / 10 are refused if it is below the first limit, or
#: below the second if the largest are `_JUMP` times all others, as a missing-value code would be.
_LEAST_EFFECTIVE, _LEAST_AFTER_JUMP, _JUMP = 10, 100, 20


@dataclass(frozen=True, eq=False)
class Sampling:
    """How every row of a sample was drawn, whether or not it is analysed.

    Attributes
    ----------
    given
        The arguments, with a value for each row, and the data that they came with.
    units, strata
        Each row's cluster (None without clusters) and stratum, as numbers.
    sizes
        The units that were sampled in each stratum.
    """

    given: Separated
    weights: Array | None
    units: np.ndarray | None
    strata: np.ndarray
    sizes: np.ndarray
    stratum_names: pd.Index

    @classmethod
    def checked(cls, given: Separated, unused: np.ndarray | None = None) -> "Sampling":
        """Rows that are `unused`, or empty as at the end of a sheet, need no design."""
        values, frame = given.values, inside(given.sample).frame
        known = np.all([one.notna() for one in values.values()], axis=0)
        if not known.all():
            is_needed = frame.notna().any(axis=1).to_numpy(copy=True)
            is_needed[[] if unused is None else unused] = False
            known |= is_needed
        weights = _weights(values["case_weights"], known) if "case_weights" in values else None
        strata, names = np.zeros(len(frame), np.intp), pd.Index([""])
        if "strata" in values:
            strata, names = _codes("strata", values["strata"], known)
        units = None
        if "cluster" in values:
            clusters, labels = _codes("cluster", values["cluster"], known)
            units = strata.astype(np.int64) * len(labels) + clusters
        firsts = slice(None) if units is None else np.unique(units[known], return_index=True)[1]
        sizes = np.bincount(strata[known][firsts], minlength=len(names))
        return cls(given, weights, units, strata, sizes, names)

    @property
    def settings(self) -> dict[str, pd.Series]:
        return {
            name: self.given.values[name].copy() for name in DESIGN if name in self.given.values
        }

    def of_rows(self, rows: np.ndarray, sample: Sample, is_domain: bool) -> "Sampling":
        """The sampling of the rows in `sample`. For a domain, the rest stay in the design."""
        values = {name: one.iloc[rows] for name, one in self.given.values.items()}
        given = Separated(sample, values, {}, sample)
        if not is_domain:
            return Sampling.checked(given)
        weights, units = (None if one is None else one[rows] for one in (self.weights, self.units))
        return replace(self, given=given, weights=weights, units=units, strata=self.strata[rows])

    def design(self, rows: np.ndarray) -> Design:
        return Design.of(
            None if self.units is None else self.units[rows], self.strata[rows], self.sizes
        )

    def applied(self, cases: Cases) -> tuple[Cases, tuple[RotwidgetsWarning, ...]]:
        """The cases with their weights and design, and any warnings about these."""
        rows = cases.positions
        self._refuse_lonely(np.unique(self.strata[rows]))
        design = self.design(rows)
        weights = None if self.weights is None else with_unit_mean(self.weights[rows])
        if weights is not None:
            _refuse_dominant(self.given.values["case_weights"].iloc[rows], weights)
        return replace(cases, weights=weights, design=design), self._warnings(design)

    def _refuse_lonely(self, present: np.ndarray) -> None:
        lonely = present[self.sizes[present] < 2]
        if not len(lonely) or "strata" not in self.given.values:
            return
        unit = "row"
        cure = (
            "Merge each with a similar stratum, or "
            + propose("leave out strata=", strata=None)
            + "."
        )
        if self.units is not None:
            unit = "cluster"
            if self.given.values["cluster"].nunique() < len(np.unique(self.units)):
                cure = "First number the clusters anew, so that no two strata share one. " + cure
        raise InputError(
            f"These strata have only one {unit}, so their sampling variance is unknown: "
            f"{listing(self.stratum_names[lonely])}.",
            cure,
            option="strata",
        )

    def _warnings(self, design: Design) -> tuple[RotwidgetsWarning, ...]:
        if design.df >= FEW_DF or (design.clusters is None and design.df > 0):
            return ()
        found = f"{design.n_units} {'rows' if design.clusters is None else 'clusters'}"
        found = "one cluster" if design.n_units == 1 else found
        option = "strata"
        cure = "Merge similar strata, or " + propose("leave out strata=", strata=None) + "."
        if len(design.sizes) > 1:
            found += f" in {len(design.sizes)} strata"
        else:
            option = "cluster"
            cure = (
                "If the conclusions are to hold for these clusters alone, give them as "
                + propose(strata=...)
                + " "
            )
            cure += "in place of " + propose(cluster=...) + "."
        if design.df < 1:
            fact = f"The analysed rows lie in {found}, so their sampling variance is unknown."
            raise InputError(fact, cure, option=option)
        fact = (
            f"With only {found} ({design.df} degrees of freedom), standard errors are rough. "
            "Confidence intervals and tests, above all those of many loadings at once, may mislead."
        )
        return (InferenceWarning(fact, cure, option=option),)


def _refuse_rows(option: str, values: pd.Series, faulty: Any, fault: str, cure: str) -> None:
    if count := np.count_nonzero(faulty):
        name = option if values.name is None else f"{option} ({str(values.name)!r})"
        rows = "1 row" if count == 1 else f"{count:,} rows"
        fact = f"{name} {fault} in {rows}: {listing(values.index[faulty], 5)}."
        raise InputError(fact, cure, option=option)


def _without(values: pd.Series) -> str:
    if values.name is None:
        return "leave those rows out of the data"
    return f"leave those rows out, with frame.dropna(subset=[{values.name!r}])"


def _weights(values: pd.Series, known: np.ndarray) -> Array:
    numbers = (
        values if values.dtype.kind in "biuf" else pd.to_numeric(values.astype(object), "coerce")
    )
    weights, option = numbers.to_numpy(float, na_value=np.nan), "case_weights"
    is_missing = values.isna().to_numpy()
    _refuse_rows(
        option,
        values,
        known & is_missing,
        "is missing",
        f"Give them a weight, or {_without(values)}.",
    )
    is_bad = ~is_missing & ~np.isfinite(weights)
    _refuse_rows(option, values, is_bad, "is not a finite number", "Correct those weights.")
    cure = "Correct them. If that is a code for a missing weight, make it 0, which leaves them out."
    _refuse_rows(option, values, weights < 0, "is negative", cure)
    if not np.nan_to_num(weights).any():
        raise InputError("All case_weights are 0.", "Check the column.", option=option)
    return np.nan_to_num(weights, nan=1.0)  # Those rows are empty, and will be dropped as such.


def _refuse_dominant(values: pd.Series, weights: Array) -> None:
    """Refuse weights by Kish's effective sample size, (sum w)^2 / sum w^2."""
    effective, tenth = weights.sum() ** 2 / (weights @ weights), len(weights) / 10
    if effective >= min(tenth, _LEAST_AFTER_JUMP):
        return
    largest = np.sort(weights)[::-1][: int(tenth) + 1]
    jumps = np.flatnonzero(largest[:-1] >= _JUMP * largest[1:])
    if len(jumps) or effective < _LEAST_EFFECTIVE:
        is_heavy = weights >= largest[jumps[-1] if len(jumps) else round(effective) - 1]
        fault = (
            f"leaves an effective sample size of {effective:.1f} out of {len(weights):,}. It "
            f"reaches {float(values.iloc[int(weights.argmax())]):g}, and "
            f"{weights[is_heavy].sum() / weights.sum():.0%} of its total is"
        )
        cure = "If that is a code for a missing weight, make it 0. Otherwise trim the weights."
        _refuse_rows("case_weights", values, is_heavy, fault, cure)


def _codes(option: str, values: pd.Series, known: np.ndarray) -> tuple[np.ndarray, pd.Index]:
    codes, labels = codes_of(values)
    cure = f"Fill it in, or {_without(values)}."
    if (values.isna().to_numpy() != (codes < 0)).any():
        cure = "Fill in the blank ones, or leave those rows out of the data."
    _refuse_rows(option, values, known & (codes < 0), "is missing", cure)
    return np.maximum(codes, 0), labels


def zero_weights(n_zero: int, n_rows: int) -> DataWarning:
    return DataWarning(
        f"{n_zero:,} of {n_rows:,} rows have a weight of 0. They do not count in N or in any "
        "estimate, but stay in the design."
    )


class Sampled(NamedTuple):
    """The variables to analyse, how their rows were drawn if not simply at random, and others.

    For a model of two sets, `terms` says what the user's predictors and covariates were.
    """

    sample: Sample
    sampling: Sampling | None = None
    outside: Outside | None = None
    terms: Terms | None = None


def as_sampled(data: Any, n_obs: int | None, columns: Any, **design: Hashable | Any) -> Sampled:
    """Resolve the data arguments of a fitting function. `design` has those named in `DESIGN`."""
    if isinstance(data, Sampled):
        return data._replace(sample=as_sample(data.sample, columns=columns))
    given = {name: value for name, value in design.items() if value is not None}
    if given.keys() <= {"case_weights"} and given.get("case_weights", False) is False:
        data, n_obs, columns = as_sample(data, n_obs=n_obs, columns=columns), None, None
        if not has_file_weights(data) or data.is_matrix:
            return Sampled(only_items(data))
    separated = separate(data, n_obs, columns, given)
    return Sampled(separated.sample, Sampling.checked(separated) if separated.values else None)

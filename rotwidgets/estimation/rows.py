"""From a user's data and options to the rows that are analysed, and to their moments."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._checks import leave_out
from .._cures import propose, sentences
from .._errors import DataWarning, InputError, RotwidgetsWarning
from .._inside import inside
from .._runtime import pieces
from .._typing import Array, Labels
from ..data import Numeric, numeric
from ..data.cases import Cases
from ..data.sampling import Sampled, zero_weights
from ..data.screening.shapes import refuse_stacked
from ..models.definiteness import is_definite
from ..moments.base import Moments
from ..moments.methods import MISSING, ordinal_matrix
from ..moments.pairwise import PairwiseCorrelations, check_columns, check_overlap
from .estimation import sample_moments
from .specification import Specification, ordinal_mask


class Rows(NamedTuple):
    """The cases that are analysed, or else the user's matrix, with the warnings about them."""

    data: Cases | Moments
    notes: tuple[RotwidgetsWarning, ...]

    @property
    def cases(self) -> Cases | None:
        return self.data if isinstance(self.data, Cases) else None

    @property
    def n_obs(self) -> int:
        return self.data.n_rows if isinstance(self.data, Cases) else self.data.n_obs

    @property
    def has_missing(self) -> bool:
        return self.cases is not None and self.cases.has_missing

    def moments(self, spec: Specification) -> Moments:
        return sample_moments(spec, self.data) if isinstance(self.data, Cases) else self.data

    def check_two_stage(self, spec: Specification) -> None:
        n_variables = len(spec.variables)
        if self.has_missing and spec.missing == "two-stage" and self.n_obs <= n_variables:
            raise InputError(
                f"There are too few rows: N = {self.n_obs} for {n_variables} variables, for which "
                f"two-stage estimates need at least {n_variables + 1}.",
                "Use " + propose(missing="pairwise") + ".",
            )


def _missing_by_row(values: Array) -> np.ndarray | None:
    """The number of missing values in each row, or None if the data are complete."""
    if not np.isnan(values.sum()):
        return None
    blocks = pieces(len(values), values.shape[1])
    return np.concatenate([np.isnan(values[part]).sum(axis=1) for part in blocks])


def _keeper(values: Array, names: Labels, ordinal: bool) -> str | None:
    """The value of `missing` that can use all these rows. None if a correlation is unknown."""
    try:
        check_overlap(values, names)
        matrix = PairwiseCorrelations(values, names).matrix
    except InputError:
        return None
    # Without many complete rows EM needs many rows in all, or it ends at a singular matrix.
    n_complete = np.sum(~np.isnan(values).any(axis=1))
    enough = n_complete > len(names) or len(values) >= 20 * len(names)
    return "two-stage" if enough and is_definite(matrix) and not ordinal else "pairwise"


def _too_few_complete(
    values: Array, names: Labels, ordinal: bool, n_complete: int, least: int
) -> InputError:
    missing_cells = np.isnan(values)
    worst = np.argsort(-missing_cells.sum(axis=0), kind="stable")
    fact = (
        f"Only {n_complete} of {len(values):,} rows have no missing value, and the analysis needs "
        f"{least}. {_checks.listing([names[worst[0]]])} has the most missing values."
    )
    # A row is complete once the columns up to its last missing value, in this order, are gone.
    needed = np.where(
        missing_cells.any(axis=1), len(names) - missing_cells[:, worst[::-1]].argmax(axis=1), 0
    )
    n_gone = int(np.sort(needed)[max(least, len(values) // 2) - 1])
    cure = ""
    if keeper := _keeper(values, names, ordinal):
        cure += "Keep the rows with " + propose(missing=keeper) + "."
    if n_gone <= len(names) // 2:
        end = f", which leaves {np.sum(needed <= n_gone):,} complete rows."
        cure = sentences(cure, leave_out([names[j] for j in np.sort(worst[:n_gone])], end))
    if not cure:
        check_overlap(values, names)
        PairwiseCorrelations(values, names)
    return InputError(fact, cure)


def _refuse_constants(complete: Array, values: Array, names: Labels, ordinal: bool) -> None:
    constant = np.flatnonzero(np.ptp(complete, axis=0) <= 1e-13 * np.abs(complete[0]))
    if len(constant):
        cure = leave_out([names[j] for j in constant])
        if keeper := _keeper(values, names, ordinal):
            cure += " Or keep the other rows with " + propose(missing=keeper) + "."
        raise InputError(
            f"These columns are constant in the {len(complete):,} rows that have no missing value: "
            f"{_checks.listing(names[j] for j in constant)}.",
            cure,
        )


def analysed_rows(sampled: Sampled, spec: Specification, least: int = 2) -> Rows:
    """Screen the sample, and set aside the rows that have no weight or that `missing` cannot use.

    `least` is the number of rows that the analysis needs.
    """
    sample, sampling = sampled.sample, sampled.sampling
    found, missing, ordinal = numeric(sample), str(spec.missing), ordinal_mask(spec)
    if not sample.is_matrix and (sampling is None or sampling.units is None):
        refuse_stacked(found.values, inside(sample).table)
    if sampling is None:
        return _usable(found, sample.n_obs, missing, ordinal, least)
    places = None
    if sampling.weights is not None:
        found, places = _with_weight(found, sampling.weights)
    plain = _usable(found, sample.n_obs, missing, ordinal, least)
    cases = plain.cases
    assert cases is not None
    if places is not None:
        cases = replace(cases, places=places if cases.places is None else places[cases.places])
        check_columns(cases.values, found.names)
    cases, problems = sampling.applied(cases)
    return Rows(cases, (*plain.notes, *problems))


def _with_weight(found: Numeric, weights: Array) -> tuple[Numeric, np.ndarray | None]:
    """The rows with nonzero weight, and their positions (None if that is all rows)."""
    assert found.index is not None
    if weights.all():
        return found, None
    places = np.flatnonzero(weights)
    notes = (*found.notes, zero_weights(len(weights) - len(places), len(weights)))
    return replace(
        found, values=found.values[places], index=found.index[places], notes=notes
    ), places


def _usable(
    found: Numeric, n_obs: int, missing: str, ordinal: tuple[bool, ...], least: int
) -> Rows:
    values, index, notes = found.values, found.index, found.notes
    if index is None and any(ordinal):
        raise ordinal_matrix("leave it out")
    missing_cells = None if index is None else _missing_by_row(values)
    if index is None or missing_cells is None:
        data = Moments(values, n_obs) if index is None else Cases(values, index)
        return Rows(data, notes)

    if any(ordinal) and not MISSING[missing].takes_ordinal:
        raise InputError(
            propose(missing="two-stage") + " assumes continuous data.",
            "With ordinal items use " + propose(missing="pairwise") + ".",
        )
    kept = missing_cells == 0 if missing == "listwise" else missing_cells < values.shape[1]
    n_kept, n_dropped = int(kept.sum()), int((~kept).sum())
    n_empty = int(np.sum(missing_cells == values.shape[1]))
    n_used = len(values) - n_empty
    if n_kept < least <= n_used:
        used = values[missing_cells < values.shape[1]]
        raise _too_few_complete(used, found.names, any(ordinal), n_kept, least)
    if n_kept < 2:
        raise InputError(
            f"There are too few rows: {n_used} have any value, and the analysis needs {least}.",
            "Use more cases.",
        )
    given = values
    if n_dropped:
        values, index = values[kept], index[kept]
    if n_dropped > n_empty:  # Empty rows are no cases. The summary counts them.
        them = f"the {n_dropped - n_empty} that have some values" if n_empty else "them"
        keeper = "pairwise" if any(ordinal) or n_kept <= values.shape[1] else "two-stage"
        fact = (
            f"Dropped {n_dropped} of {len(given)} rows with a missing value, which leaves "
            f"N = {n_kept}."
        )
        notes += (DataWarning(fact, f"To keep {them}, use " + propose(missing=keeper) + "."),)
        if n_kept >= least:
            _refuse_constants(values, given, found.names, any(ordinal))
    places = np.flatnonzero(kept) if n_dropped else None
    return Rows(Cases(values, index, places=places), notes)

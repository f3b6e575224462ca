"""The final checks of the chosen columns before they are analysed."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._checks import leave_them_out, listing
from ..._errors import DataWarning, InputError, announce
from ..._limits import MAX_VARIABLES, check_memory, check_size
from ..._typing import Array, Labels
from ...io.frames import COPY_CELLS, refuse_duplicates
from ...io.options import IN_MEMORY, ReadOptions
from ..coding import missing_codes
from ..coding.answers import Scale, coding_decisions, muddled_orders, tally
from ..coding.found_codes import (
    about_codes,
    ambiguous_ends,
    codes_in,
    own_numbers,
    refuse_adjoining,
    without_codes,
)
from ..coding.numbers import scored
from ..coding.recoding import refuse_faults
from ..table import DataTable
from . import identifiers
from .diagnosis import LEAVE_OUT, why_not_numbers

#: Beyond these sizes the fourth powers that standard errors need leave the range of a float.
HUGE, _TINY = 1e60, 1e-60
_BLOCK_CELLS = 2**20


@dataclass(frozen=True)
class Numeric:
    """A sample as numbers that are fit for analysis.

    Attributes
    ----------
    values
        Read-only, in either memory order: the rows with NaN for missing values, or the full matrix.
    names
        The variables' labels.
    index
        The rows' labels. None for a matrix.
    notes
        What the user should be told, not yet issued.
    scales
        For each column that held answers in words, how they were coded.
    codes
        For each column, the numbers that were found to stand for missing values.
    decisions
        Choices inferred from the data. They are recorded with the results, and are not warnings.
    identifiers
        The columns that seem to number the cases.
    """

    values: Array
    names: Labels
    index: pd.Index | None
    notes: tuple[DataWarning, ...] = ()
    scales: Mapping[Hashable, Scale] = field(default_factory=dict)
    codes: Mapping[Hashable, list[float]] = field(default_factory=dict)
    decisions: tuple[DataWarning, ...] = ()
    identifiers: Labels = ()


def screen(table: DataTable, names: Labels, is_matrix: bool, options: ReadOptions) -> Numeric:
    """Convert a table to numbers, refuse what cannot be analysed, and warn of what is suspect.

    `options` are those that it was read with, which suggested fixes build on.
    """
    check_size("variables", len(names), MAX_VARIABLES, LEAVE_OUT)
    if len(set(names)) < len(names):
        refuse_duplicates(names)
    values, scales = _as_floats(table, options)
    notes = [note.warning for note in table.notes]
    if is_matrix:
        variances = values.diagonal()
        _refuse(names, variances <= 0, "have a variance of zero or less", "Correct the matrix")
        _refuse_extremes(names, np.sqrt(variances), np.sqrt(variances))
        return Numeric(_read_only(values), names, None, tuple(notes))
    if len(values) == 1:
        raise InputError(
            "The data have only one row. They need a row for each case.", option="data"
        )
    low, high = _ranges(values)
    numbering = identifiers.identifiers(values, names, low, high)
    plain = [j for j in own_numbers(names, scales) if j not in numbering]
    plain = [j for j in plain if any(map(missing_codes.could_be_code, (low[j], high[j])))]
    found = codes_in(values, plain, table)
    decisions = coding_decisions(scales) + about_codes(values, found, names, options)
    if found:
        low, high = _ranges(values := without_codes(values, found))
    size = np.maximum(-low, high)
    span = np.minimum(high, HUGE) - np.maximum(low, -HUGE)
    if not ((size < HUGE) & (span > np.maximum(1e-14 * size, _TINY))).all():
        _refuse(names, np.isnan(low), "have no values at all", "Check how the data were read")
        _refuse(names, np.isinf(size), "hold an infinite value", "Replace it with NaN")
        _refuse(names, (size < HUGE) & (span <= 1e-14 * size), "are constant", "Check their coding")
        _refuse_extremes(names, size, span)
    codes = {names[j]: own for j, own in found.items()}
    numbers = [j for j in plain if names[j] not in scales]
    refuse_adjoining(ambiguous_ends(values, numbers, table, low, high), names, codes, options)
    notes += muddled_orders(scales)
    if numbering:
        warning = DataWarning(
            "These columns look like identifiers, but were analysed as variables: "
            f"{listing(names[j] for j in numbering)}.",
            "If they only number the cases, " + leave_them_out(names[j] for j in numbering) + ".",
        )
        notes.append(warning)
    return Numeric(
        _read_only(values),
        names,
        table.frame.index,
        tuple(notes),
        table.scales | scales,
        codes,
        (*table.decisions, *decisions),
        tuple(names[j] for j in numbering),
    )


def _read_only(values: Array) -> Array:
    values = values.view()
    values.flags.writeable = False
    return values


def _as_floats(
    table: DataTable, options: ReadOptions, known: Mapping[Hashable, Scale] | None = None
) -> tuple[Array, dict[Hashable, Scale]]:
    frame = table.frame
    refuse_faults(table)
    dtypes = set(frame.dtypes.tolist())
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes)
    if frame.size > COPY_CELLS and not (dtypes == {np.dtype(float)} and _is_one_block(frame)):
        check_memory(
            "These data as floating-point numbers",
            frame.size,
            "Choose fewer columns, or pass one float64 array, which is used where it lies.",
            option="columns",
        )
    if plain:
        return frame.to_numpy(dtype=np.float64), {}
    columns, scales = scored(frame, known)
    if faulty := [frame.iloc[:, j] for j, column in enumerate(columns) if column is None]:
        raise why_not_numbers(faulty, options) if known is None else _unfitted(faulty, known)
    values = np.empty(frame.shape, order="F")
    for j in reversed(range(len(columns))):
        values[:, j] = columns.pop()
    return values, scales


def _unfitted(columns: list[pd.Series], known: Mapping[Hashable, Scale]) -> InputError:
    """The error for rows to score whose words the fitted rows do not explain."""
    first = columns[0]
    fact = f"These columns hold text, not numbers: {listing(c.name for c in columns)}."
    if first.name not in known:
        return InputError(
            fact,
            "Code them as the fitted data were, with rw.Sample(data, answers=[...]).",
            option="answers",
        )
    scale = known[first.name]
    return InputError(
        f"{fact} {str(first.name)!r} has answers that the fitted data did not have: "
        f"{listing(scale.unknown(tally(first, len(first)) or {}))}.",
        "Fit again with the whole scale in answers=, or give those that mark a missing value in "
        "rw.Sample(data, na_values=[...]).",
        option="answers",
    )


def _is_one_block(frame: pd.DataFrame) -> bool:
    return np.may_share_memory(frame.iloc[:1].to_numpy(), frame.iloc[:1, 0].to_numpy())


def _ranges(values: Array) -> tuple[Array, Array]:
    """Each column's least and greatest value, ignoring missing values."""
    n_rows, p = values.shape
    if values.flags.f_contiguous or values.size <= _BLOCK_CELLS:
        return np.fmin.reduce(values), np.fmax.reduce(values)
    low, high = np.full((2, p), np.nan)
    step = max(2**16 // p, 1)
    for start in range(0, n_rows, step):
        block = np.asfortranarray(values[start : start + step])
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
    return low, high


def _refuse(names: Labels, faulty: Iterable[object], fault: str, cure: str) -> None:
    if found := [name for name, is_faulty in zip(names, faulty, strict=True) if is_faulty]:
        raise InputError(
            f"These columns {fault}: {listing(found)}.",
            f"{cure}, or " + leave_them_out(found) + ".",
        )


def _refuse_extremes(names: Labels, size: Array, span: Array) -> None:
    _refuse(names, size >= HUGE, "hold numbers too large to compute with", "Rescale them")
    _refuse(names, span <= _TINY, "hold numbers too small to compute with", "Rescale them")


def screen_rows(
    table: DataTable, names: Labels, scales: Mapping[Hashable, Scale] | None
) -> tuple[Array, pd.Index]:
    """Rows as numbers, with their labels. Words are coded by the `scales` of the fitted rows.

    They need not vary, since nothing is fitted to them.
    """
    values, found = _as_floats(table, ReadOptions(call=IN_MEMORY), scales)
    known = scales or {}
    announce(coding_decisions({name: one for name, one in found.items() if one != known.get(name)}))
    is_infinite = np.count_nonzero(np.isinf(values), axis=0)
    _refuse(names, is_infinite, "hold an infinite value", "Replace it with NaN")
    return values, table.frame.index

"""A block of numbers, full or a triangle, as a symmetric matrix with names."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._cures import NO_N_OBS, propose
from ..._errors import DataWarning, InputError
from ..._typing import Array
from ..frames import default_names
from ..table import Loaded, Note

#: The asymmetry, in units of correlation, that single precision may leave.
_TOLERANCE = 1e-6
_NUMBERED = re.compile(r"[(\[]?(\d{1,4})(?:[.)\]]+(?!\d)\s*|\s+|$)(.*)")

_AS_VARIANCES = propose('rw.read(path, n_obs=..., diagonal="variances")', diagonal="variances")


class FlawedMatrix(InputError):
    """The data are evidently meant as a matrix, but cannot be used as they are."""


@dataclass(frozen=True)
class Printed:
    """The numbers of a table, with NaN where it has none.

    Attributes
    ----------
    rows, columns
        The labels along each side, if there are any.
    bracketed
        The values that stood in brackets, as reliabilities do.
    n_dashes
        The number of cells with a dash, which on the diagonal stands for 1.
    is_printed
        Whether the numbers come from text, where a diagonal may hold anything.
    """

    values: Array
    rows: Sequence[Hashable] | None = None
    columns: Sequence[Hashable] | None = None
    bracketed: set[float] = field(default_factory=set)
    is_printed: bool = False
    n_dashes: int = 0


def split_number(label: Hashable) -> tuple[int | None, str]:
    """Split "3. Anxiety" into 3 and "Anxiety"."""
    found = _NUMBERED.fullmatch(str(label))
    return (int(found[1]), found[2]) if found else (None, str(label))


def is_count(labels: Sequence[Hashable] | None, firsts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the labels, if there are any, only count up from one of `firsts`."""
    parts = [split_number(label) for label in labels or ()]
    return any(parts == [(k + first, "") for k in range(len(parts))] for first in firsts)


def complete(block: Printed, diagonal: str | None) -> Loaded:
    """The full matrix. `diagonal` is the option of `read`."""
    values, names, is_placed = _place(block)
    values = _right_aligned(values)
    if is_count(names, firsts=(0, 1, 2)) and block.is_printed:
        names = None
    if not is_placed and _lacks_diagonal(values, block, diagonal, names is not None):
        if names is not None:
            raise FlawedMatrix(
                f"This triangle seems to hold the correlations of {len(values) + 1} variables "
                f"without their diagonal, but has only {len(names)} names.",
                "Add the diagonal of ones and the missing name.",
            )
        is_lower = _is_blank(values, above=True)
        values = _padded(values, (1, 0), (0, 1)) if is_lower else _padded(values, (0, 1), (1, 0))
    labels = default_names(len(values)) if names is None else names
    values = _mirrored(values)
    notes = _settle_diagonal(values, labels, block, diagonal)
    _check(values, labels)
    frame = pd.DataFrame(values / 2 + values.T / 2, labels, labels)
    return Loaded(frame, names is not None, notes)


def has_unit_diagonal(values: Array) -> bool:
    """Whether a diagonal of ones, with fractions beside it, runs through a block anywhere."""
    n_rows, n_columns = values.shape
    least = max(3, 0.6 * n_rows)
    for offset in range(-min(n_rows, 4), min(n_columns, 9)):
        rows = np.flatnonzero(values.diagonal(offset) == 1) + max(-offset, 0)
        if len(rows) >= least:
            beside = np.abs(values[np.ix_(rows, rows + offset)][~np.eye(len(rows), dtype=bool)])
            beside = beside[beside > 0]
            if len(beside) and np.mean(beside < 1) > 0.9:
                return True
    return False


def _key(label: Hashable) -> str:
    """A label without what differs between the two sides of one table."""
    number, text = split_number(label)
    return re.sub(r"[\W_]", "", text.casefold()) or str(label if number is None else number)


def _keys(block: Printed) -> tuple[list[str], list[str]]:
    assert block.rows is not None
    assert block.columns is not None
    for key in (_key, str):
        rows, columns = list(map(key, block.rows)), list(map(key, block.columns))
        if len(set(rows)) == len(rows) and len(set(columns)) == len(columns):
            return rows, columns
    return [], []


def _names(labels: Sequence[Hashable] | None) -> Sequence[Hashable] | None:
    """The labels without the numbers that papers put before them."""
    parts = [split_number(label) for label in labels or ()]
    is_numbered = [number for number, _ in parts] == list(range(1, len(parts) + 1))
    texts: list[Hashable] = [text for _, text in parts]
    return texts if parts and is_numbered and all(texts) and len(set(texts)) > 1 else labels


def _place(block: Printed) -> tuple[Array, Sequence[Hashable] | None, bool]:
    """A square of values, its names, and whether it is certain where the diagonal runs."""
    values, rows, columns = block.values, block.rows, block.columns
    n_rows, n_columns = values.shape
    if rows is not None and columns is not None:
        row_keys, column_keys = _keys(block)
        if row_keys and set(row_keys) == set(column_keys):
            return _by_name(block, row_keys, column_keys)
        if n_rows == n_columns > 1 and row_keys and _is_triangle(values):
            if row_keys[:-1] == column_keys[1:]:
                return _padded(values, (1, 0), (0, 1)), _names([columns[0], *rows]), True
            if row_keys[1:] == column_keys[:-1]:
                return _padded(values, (0, 1), (1, 0)), _names([*rows, columns[-1]]), True
        if n_rows == n_columns and not (is_count(rows) or is_count(columns)):
            _refuse_crossed(rows, row_keys, column_keys)
    if n_rows == n_columns:
        prefer_rows = columns is None or (is_count(columns, (0, 1, 2)) and not is_count(rows))
        names = _names(rows if prefer_rows else columns)
        return values, names, False
    missing = np.isnan(values)
    inner = values[np.ix_(~missing.all(axis=1), ~missing.all(axis=0))]
    is_bare = not np.isin(inner.diagonal(), [1, *block.bracketed]).all()
    if n_rows == n_columns + 1 and is_bare and (missing[0].all() or missing[-1].all()):
        return _padded(values, (0, 0), (0, 1) if missing[0].all() else (1, 0)), _names(rows), True
    if n_columns == n_rows + 1 and is_bare and columns is not None:
        if missing[:, -1].all():
            return _padded(values, (1, 0), (0, 0)), _names(columns), True
        if missing[:, 0].all():
            return _padded(values, (0, 1), (0, 0)), _names(columns), True
    if n_rows == n_columns + 1 and rows and columns and _is_lower_with_ones(values):
        values = _padded(values, (0, 0), (0, 1))
        values[-1, -1] = 1
        return values, _names(rows), True
    raise not_square(n_rows, n_columns)


def not_square(n_rows: int, n_columns: int) -> InputError:
    """The error for data that were given as a matrix but have another shape."""
    return InputError(
        propose(n_obs=...)
        + " says that the data are a covariance or correlation matrix, but they have "
        f"{n_rows:,} rows and {n_columns:,} columns of numbers.",
        "For raw data, "
        + NO_N_OBS
        + ". For a matrix, keep one row and one column for each variable.",
        option="n_obs",
    )


def _by_name(
    block: Printed, row_keys: list[str], column_keys: list[str]
) -> tuple[Array, Sequence[Hashable] | None, bool]:
    assert block.columns is not None
    where = {key: j for j, key in enumerate(column_keys)}
    order = [where[key] for key in row_keys]
    return block.values[:, order], _names([block.columns[j] for j in order]), True


def _refuse_crossed(rows: Sequence[Hashable], row_keys: list[str], column_keys: list[str]) -> None:
    for label, key, facing in zip(rows, row_keys, column_keys, strict=False):
        if key != facing and key in column_keys:
            raise FlawedMatrix(
                f"The matrix has other variables in its rows than in its columns, and {label!r} "
                "has a different place in each.",
                "Give both sides the same names.",
            )


def _is_lower_with_ones(values: Array) -> bool:
    """Papers leave out the last column, which would hold a single 1."""
    return bool((values.diagonal() == 1).all()) and _is_blank(values, above=True)


def _padded(values: Array, rows: tuple[int, int], columns: tuple[int, int]) -> Array:
    return np.pad(values, [rows, columns], constant_values=np.nan)


def _is_blank(values: Array, above: bool) -> bool:
    side = values if above else values.T
    return bool(np.isnan(side[np.tri(len(side), side.shape[1]) == 0]).all())


def _is_triangle(values: Array) -> bool:
    return _is_blank(values, above=True) or _is_blank(values, above=False)


def _right_aligned(values: Array) -> Array:
    """An upper triangle whose rows all start at the left margin, moved to its place."""
    p = len(values)
    for offset in (0, 1):
        filled = np.add.outer(np.arange(p), np.arange(p)) < p - offset
        if p > 1 and (np.isnan(values) != filled).all():
            moved = np.full((p, p), np.nan)
            moved[np.triu_indices(p, offset)] = values[filled]
            return moved
    return values


def _lacks_diagonal(values: Array, block: Printed, diagonal: str | None, named: bool) -> bool:
    """Whether the long side of a triangle holds correlations, not variances."""
    edge = values.diagonal()
    if not _is_triangle(values) or np.isnan(edge).any() or block.bracketed or len(edge) == 1:
        return False
    if diagonal is not None:
        return diagonal == "absent"
    if (edge == 1).any() or np.nanmax(np.abs(values)) > 1:
        return False
    lower = np.nan_to_num(values if _is_blank(values, above=True) else values.T)
    as_covariances = _is_positive(lower)
    as_correlations = _is_positive(np.pad(lower, [(1, 0), (0, 1)]) + np.eye(len(lower) + 1))
    if named:
        return as_correlations and not as_covariances
    if as_covariances != as_correlations or (edge <= 0).any():
        return not as_covariances
    raise FlawedMatrix(
        f"This triangle could hold the covariances of {len(values)} variables, or the "
        f"correlations of {len(values) + 1} without their diagonal.",
        "Give the full matrix or the names, or for a file use "
        + _AS_VARIANCES
        + " or "
        + propose(diagonal="absent")
        + ".",
        option="diagonal",
    )


def _is_positive(lower: Array) -> bool:
    return bool(np.linalg.eigvalsh(lower, "L")[0] > 0)


def _mirrored(values: Array) -> Array:
    """A copy with the triangle that is empty, or all zeros, filled from the other."""
    above = ~np.tri(len(values), dtype=bool)
    for is_empty in (np.isnan, np.logical_not):
        for side in (values, values.T):
            if is_empty(side[above]).all():
                return np.where(above, side.T, side)
    return values.copy()


def _settle_diagonal(
    values: Array, names: Sequence[Hashable], block: Printed, diagonal: str | None
) -> list[Note]:
    """Put ones on a diagonal of correlations that is empty or holds reliabilities."""
    edge = values.diagonal().copy()
    if diagonal == "variances":
        return []
    is_reliability = np.isin(edge, list(block.bracketed)) & (edge != 1)
    is_open = np.isnan(edge) | is_reliability | (diagonal == "reliabilities")
    if not edge.any() and len(edge) > 1:
        is_open[:] = True
    if is_open.any() and (edge[~is_open] == 1).all():
        # A single empty diagonal cell suggests a row that has lost a value.
        if np.isnan(edge).all() or np.isnan(edge).sum() <= block.n_dashes:
            np.fill_diagonal(values, 1)
            _refuse_beyond_one(values, names)
        if is_reliability.any():
            return [
                Note(
                    DataWarning(
                        "The numbers in brackets on the diagonal, taken for reliabilities, were "
                        "replaced by 1."
                    )
                )
            ]
    elif block.is_printed and _could_be_reliabilities(values):
        return [
            Note(
                DataWarning(
                    "The diagonal was read as variances, though its values could be reliabilities.",
                    "Say which with "
                    + _AS_VARIANCES
                    + " or "
                    + propose(diagonal="reliabilities")
                    + ".",
                    option="diagonal",
                )
            )
        ]
    return []


def _could_be_reliabilities(values: Array) -> bool:
    edge = values.diagonal()
    in_range = ((edge >= 0.5) & (edge <= 1)).all() and (edge < 1).any()
    return bool(in_range and np.allclose(edge, edge.round(3), 0, 1e-12))


def _refuse_beyond_one(values: Array, names: Sequence[Hashable]) -> None:
    for j, k in np.argwhere(np.abs(values) > 1 + _TOLERANCE)[:1]:
        raise FlawedMatrix(
            f"The correlation of {str(names[j])!r} with {str(names[k])!r} is {values[j, k]:g}, "
            "outside -1 to 1.",
            "Correct it (is a decimal point missing?), or if these are covariances, put the "
            "variances on the diagonal.",
        )


def _check(values: Array, names: Sequence[Hashable]) -> None:
    scale = np.sqrt(np.abs(values.diagonal()))
    with np.errstate(all="ignore"):
        differs = np.abs(values - values.T) > _TOLERANCE * np.outer(scale, scale)
    is_faulty = ~np.isfinite(values)
    if not (differs.any() or is_faulty.any()):
        return
    # With a typo or two it is still a matrix, which must not pass for raw data.
    mirrored = (
        (values == values.T) & (values != np.floor(values)) & ~np.eye(len(values), dtype=bool)
    )
    is_evident = mirrored.mean() > 0.3 or (len(values) > 3 and _is_triangle(values))
    error = FlawedMatrix if is_evident else InputError
    for j, k in np.argwhere(is_faulty)[:1]:
        what = (
            f"{str(names[j])!r} with {str(names[k])!r}" if j != k else f"{str(names[j])!r} itself"
        )
        raise error(
            f"The matrix has no finite number for {what}.",
            "Fill it in, or remove the variable's row and column.",
        )
    j, k = np.argwhere(differs)[0]
    raise error(
        f"The matrix is not symmetric: {str(names[j])!r} with {str(names[k])!r} is "
        f"{values[j, k]:.8g} above the diagonal and {values[k, j]:.8g} below it.",
        "Correct one, or give only one triangle. For raw data, " + NO_N_OBS + ".",
        option="n_obs",
    )

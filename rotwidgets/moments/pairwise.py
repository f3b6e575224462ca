"""Pearson correlations from the rows in which both variables are observed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import leave_out, leave_them_out, listing
from .._errors import DataWarning, InputError
from .._runtime import pieces
from .._typing import Array, Labels
from .base import weights_or_ones

#: With two cases a correlation is 1 or -1 whatever the data.
MIN_OVERLAP = 3
#: A pair with fewer cases than this, and under half of the sample, is reported.
THIN_OVERLAP = 30

_BLOCK_CELLS = 2**18


def row_blocks(n_rows: int, n_columns: int) -> Iterator[slice]:
    """Slices of rows that fit the cache, and after each of which the work can be stopped."""
    return pieces(n_rows, n_columns, _BLOCK_CELLS)


def name_pairs(pairs: NDArray[np.integer], names: Labels, most: int = 5) -> str:
    """Quote pairs of variables for a message, and cut a long list short."""
    quoted = [f"{str(names[j])!r} with {str(names[k])!r}" for j, k in pairs[:most]]
    more = f" and {len(pairs) - most:,} more" if len(pairs) > most else ""
    return ", ".join(quoted) + more


def cover(pairs: NDArray[np.integer]) -> list[int]:
    """A greedy cover of the pairs: repeatedly the variable in most pairs, the last if tied."""
    chosen = []
    while len(pairs):
        counts = np.bincount(pairs.ravel())
        chosen.append(int(np.flatnonzero(counts == counts.max())[-1]))
        pairs = pairs[(pairs != chosen[-1]).all(axis=1)]
    return sorted(chosen)


def leave_one_of_each(pairs: NDArray[np.integer], names: Labels) -> str:
    return leave_out(names[j] for j in cover(pairs))


def check_columns(values: Array, names: Labels) -> None:
    """Refuse variables that are constant, or hardly ever observed."""
    n_rows, n_variables = values.shape
    count = np.zeros(n_variables)
    low, high = np.full(n_variables, np.inf), np.full(n_variables, -np.inf)
    for rows in row_blocks(n_rows, n_variables):
        count += np.sum(~np.isnan(values[rows]), axis=0)
        low = np.fmin(low, np.fmin.reduce(values[rows]))
        high = np.fmax(high, np.fmax.reduce(values[rows]))
    for faulty, fault in (
        (count < MIN_OVERLAP, f"have fewer than {MIN_OVERLAP} values"),
        (np.isinf(low) | np.isinf(high), "hold an infinite value"),
        (low == high, "have the same value in every row"),
    ):
        if faulty.any():
            found = [names[j] for j in np.flatnonzero(faulty)]
            raise InputError(
                f"These variables {fault}: {listing(found)}.",
                "Correct them, or " + leave_them_out(found) + ".",
            )


def overlaps(values: Array) -> Array:
    """For each pair of variables, the number of rows that have both."""
    counts = np.zeros((values.shape[1],) * 2)
    for rows in row_blocks(*values.shape):
        seen = 1.0 - np.isnan(values[rows])
        counts += seen.T @ seen
    return counts


def check_overlap(values: Array, names: Labels) -> tuple[DataWarning, ...]:
    """Refuse variables that are constant, or hardly ever observed alone or together."""
    check_columns(values, names)
    n_rows, overlap = len(values), overlaps(values)
    if overlap.min() < MIN_OVERLAP:
        never = overlap.min() == 0
        pairs = np.argwhere(np.triu(overlap < (1 if never else MIN_OVERLAP)))
        how = "never observed together" if never else "observed together in only one or two rows"
        raise InputError(
            f"These variables are {how}, so their correlation is unknown: "
            f"{name_pairs(pairs, names)}.",
            leave_one_of_each(np.argwhere(np.triu(overlap < MIN_OVERLAP)), names),
        )
    thin = np.argwhere(np.triu(overlap < min(THIN_OVERLAP, n_rows / 2), 1))
    if not len(thin):
        return ()
    return (
        DataWarning(
            f"These variables are observed together in fewer than {THIN_OVERLAP} rows (as few as "
            f"{overlap.min():.0f}), so their correlations are uncertain and the standard errors "
            f"may be too small: {name_pairs(thin, names)}."
        ),
    )


def refuse_constant_pairs(pairs: NDArray[np.integer], names: Labels) -> None:
    """Refuse `pairs`, if any, in whose common rows one variable has a single value."""
    if len(pairs):
        raise InputError(
            "In the rows where both are observed, one of these variables does not vary, so their "
            f"correlation is unknown: {name_pairs(pairs, names)}.",
            leave_one_of_each(pairs, names),
        )


@dataclass(frozen=True)
class Margins:
    """Count, mean and standard deviation (divisor: the count) of each variable's observed values.

    These are weighted by the rows' `weights`. `n_seen` is the plain count.
    """

    count: Array
    mean: Array
    sd: Array
    n_seen: Array
    weights: Array

    @classmethod
    def of(cls, values: Array, weights: Array | None = None) -> "Margins":
        """Measure the columns of `values` in two passes."""
        weights = weights_or_ones(weights, len(values))
        n_seen, count, total, squares = np.zeros((4, values.shape[1]))
        for rows in row_blocks(*values.shape):
            seen = ~np.isnan(values[rows])
            n_seen += seen.sum(axis=0)
            count += weights[rows] @ seen
            total += weights[rows] @ np.where(seen, values[rows], 0.0)
        mean = total / count
        for rows in row_blocks(*values.shape):
            squares += weights[rows] @ np.fmax((values[rows] - mean) ** 2, 0.0)
        return cls(count, mean, np.sqrt(squares / count), n_seen, weights)

    @property
    def sample_sd(self) -> Array:
        """The standard deviations with the usual divisor."""
        return self.sd * np.sqrt(self.n_seen / (self.n_seen - 1))

    def standardize(self, rows: Array) -> Array:
        """Return the rows as z scores, in C order."""
        return np.ascontiguousarray((rows - self.mean) / self.sd)


class PairwiseCorrelations:
    """Correlations in which each pair has its own rows, means and standard deviations.

    With u and v a case's z scores within the pair's n rows, its influence on r is
    (N / n) (u v - r (u^2 + v^2) / 2).
    """

    def __init__(self, values: Array, names: Labels, weights: Array | None = None) -> None:
        n_rows, n_variables = values.shape
        self.values = values
        self.margins = Margins.of(values, weights)
        count, total, squares, products = np.zeros((4, n_variables, n_variables))
        for rows in row_blocks(n_rows, n_variables):
            z = self.margins.standardize(values[rows])
            missing_cells = np.isnan(z)
            z[missing_cells] = 0
            scales = np.sqrt(self.margins.weights[rows, None])
            seen, weighted = ~missing_cells * scales, z * scales
            count += seen.T @ seen
            total += weighted.T @ seen
            squares += (weighted * z).T @ seen
            products += weighted.T @ weighted
        self.centre = total / count
        variance = squares / count - self.centre**2
        flat = variance <= 1e-11 * squares / count
        refuse_constant_pairs(np.argwhere(np.triu(flat | flat.T)), names)
        self.inverse_sd = variance**-0.5
        self.weight = n_rows / count
        covariance = products / count - self.centre * self.centre.T
        self.matrix = np.clip(covariance * (self.inverse_sd * self.inverse_sd.T), -1, 1)
        np.fill_diagonal(self.matrix, 1)

    def __call__(self, start: int, stop: int) -> Array:
        """The influence of these rows on the correlations."""
        z = self.margins.standardize(self.values[start:stop])
        out = np.empty((len(z), *self.matrix.shape))
        _core.pairwise_influence(z, self.centre, self.inverse_sd, self.matrix, self.weight, out)
        return out

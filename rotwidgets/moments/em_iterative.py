"""Solving with the observed information H of incomplete rows, never formed. For many variables."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._runtime import pieces
from .._typing import Array
from .pairwise import Margins

#: Multiplications for each matrix in one call of compiled code, so that Ctrl-C gets through.
_KERNEL_WORK = 2**24
#: The error that is left in a solution, relative to its size.
_TOLERANCE = 1e-7
_MAX_ITERATIONS = 2_000


class _MissingCells(NamedTuple):
    """Some incomplete rows, as `_core.lost_information` takes them."""

    rows: Array
    weights: Array
    starts: np.ndarray
    missing_cells: np.ndarray
    uncertainty: Array
    owners: np.ndarray
    places: np.ndarray
    bounds: np.ndarray


class Iterative:
    """Solves by conjugate gradients, in memory of order p^2.

    H is the complete-data information less the missing information (Louis, 1982). Let r be a filled
    row with a 1 appended, C the conditional covariance of its missing values, and S the covariance
    matrix with that 1 on its diagonal. The influence is S A S, for the symmetric A with

        S A S - mean(C A r r' + r r' A C + C A C) = r r' + C - S.

    The first term is the preconditioner, so few missing values take few iterations. Matrices are
    packed as in `_core/missing_products.pxi`, one in each column.
    """

    n_together = 32

    def __init__(self, values: Array, margins: Margins, covariance: Array) -> None:
        n_rows, p = values.shape
        self._covariance = np.pad(covariance, (0, 1))
        self._covariance[p, p] = 1
        precision = np.linalg.inv(self._covariance)
        self._precision = (precision + precision.T) / 2
        self._low, self._high = low, high = np.tril_indices(p + 1)
        self._lengths = np.where(low == high, 1.0, np.sqrt(2))
        self._position = np.empty((p + 1, p + 1), dtype=np.intp)
        self._position[low, high] = self._position[high, low] = np.arange(len(low))
        n_missing_cells = np.isnan(values).sum(axis=1)
        order = np.argsort(n_missing_cells, kind="stable")[np.count_nonzero(n_missing_cells == 0) :]
        work = (
            np.cumsum(2 * n_missing_cells[order] * (p + n_missing_cells[order] ** 2))
            // _KERNEL_WORK
        )
        self._blocks = [
            self._block(margins.standardize(values[rows]), margins.weights[rows] / n_rows)
            for rows in np.split(order, np.flatnonzero(np.diff(work)) + 1)
            if len(rows)
        ]

    def influence(self, z: Array) -> Array:
        """The influence of these centred rows."""
        return self._changes(z).take(self._position[:-1, :-1], axis=1)

    def of_means(self, z: Array) -> Array:
        """Their influence on the means."""
        return self._changes(z).take(self._position[-1, :-1], axis=1)

    def _changes(self, z: Array) -> Array:
        solution = self._solve(np.ascontiguousarray(self.gradients(z).T))
        return self._sandwich(self._covariance, solution, self._room(len(z))).T / self._lengths

    def gradients(self, z: Array) -> Array:
        """r r' + C - S, packed, for each of these centred rows."""
        rows, uncertain = np.empty((len(z), len(self._covariance))), []
        for which, filled, missing_cells, uncertainty in self._filled(z):
            rows[which] = filled
            places = self._position[missing_cells[:, :, None], missing_cells[:, None, :]]
            uncertain.append(((which[:, None, None], places), uncertainty))
        terms, centre = np.column_stack([self._low, self._high]), self._covariance
        out = _core.case_scores(rows, np.eye(len(centre)), terms, centre[self._low, self._high])
        for places, uncertainty in uncertain:
            out[places] += uncertainty  # An entry and its mirror image are added once.
        out *= self._lengths
        return out

    def readings(self, us: Array, vs: Array) -> Array:
        """For each pair of columns, the vector that takes `gradients` to u' influence v."""
        us, vs = self._covariance[:, :-1] @ us, self._covariance[:, :-1] @ vs
        both = us[self._low] * vs[self._high] + us[self._high] * vs[self._low]
        return self._solve(np.multiply(both, self._lengths[:, None] / 2, order="C"))

    def _filled(self, z: Array) -> Iterator[tuple[np.ndarray, Array, np.ndarray, Array]]:
        """For each set of rows with equally many missing values: the rows, r, those columns, C."""
        missing = np.isnan(z)
        n_missing_cells, given = missing.sum(axis=1), np.where(missing, 0, z)
        for count in np.unique(n_missing_cells):
            which = np.flatnonzero(n_missing_cells == count)
            missing_cells = np.nonzero(missing[which])[1].reshape(len(which), count)
            uncertainty = np.linalg.inv(
                self._precision[missing_cells[:, :, None], missing_cells[:, None, :]]
            )
            rows = np.column_stack([given[which], np.ones(len(which))])
            pull = np.take_along_axis(rows @ self._precision, missing_cells, axis=1)
            np.put_along_axis(
                rows, missing_cells, -(uncertainty @ pull[:, :, None])[:, :, 0], axis=1
            )
            yield which, rows, missing_cells, uncertainty

    def _block(self, z: Array, weights: Array) -> _MissingCells:
        """The rows must be sorted by their number of missing values."""
        _, rows, _, uncertainties = zip(*self._filled(z), strict=True)
        owners, missing_cells = np.nonzero(np.isnan(z))
        order = np.argsort(missing_cells, kind="stable")
        return _MissingCells(
            np.ascontiguousarray(np.concatenate(rows)),
            weights,
            np.searchsorted(owners, np.arange(len(z) + 1)),
            np.ascontiguousarray(missing_cells),
            np.concatenate([one.ravel() for one in uncertainties]),
            owners[order],
            np.argsort(order),
            np.searchsorted(missing_cells[order], np.arange(z.shape[1] + 1)),
        )

    def _room(self, n_lanes: int) -> Array:
        return np.empty((2, *self._covariance.shape, n_lanes))

    def _sandwich(self, bread: Array, packed: Array, room: Array) -> Array:
        out = np.empty_like(packed)
        _core.unpack_lanes(packed, room[0])
        _core.sandwich_lanes(bread, room[0], room[1], out)
        return out

    def _lost(self, packed: Array, room: Array) -> Array:
        out, (full, half) = np.empty_like(packed), room
        _core.unpack_lanes(packed, full)
        half.fill(0.0)
        for part in pieces(len(self._blocks), 1, 1):
            _core.lost_information(full, half, *self._blocks[part.start])
        _core.pack_both_sides(half, out)
        return out

    def _solve(self, residual: Array) -> Array:
        """Return each A, and destroy the argument. `image` is S `direction` S throughout.

        Raises LinAlgError if H is not positive definite.
        """
        solution, direction, image = np.zeros((3, *residual.shape))
        room, previous = self._room(residual.shape[1]), np.full(residual.shape[1], np.inf)
        for iteration in range(_MAX_ITERATIONS):
            guess = self._sandwich(self._precision, residual, room)
            size = np.einsum("ij,ij->j", residual, guess)
            if iteration == 0:
                enough, longest = _TOLERANCE**2 * size, np.ones_like(size)
            # A last step by the preconditioner alone misses by as much as other steps exceed it.
            if not (going := ~(size * (longest - 1 if iteration else 1) ** 2 <= enough)).any():
                return solution + guess
            for recurrent, new in ((direction, guess), (image, residual)):
                recurrent *= going * size / previous
                recurrent += new
            product = self._lost(direction, room)
            np.subtract(image, product, out=product)
            curvature = np.where(going, np.einsum("ij,ij->j", direction, product), np.inf)
            if not (curvature > 0).all():
                break
            step = size / curvature
            solution += np.multiply(direction, step, out=guess)
            residual -= np.multiply(product, step, out=product)
            previous, longest = np.where(going, size, np.inf), np.maximum(longest, step)
        raise np.linalg.LinAlgError

"""The observed information H of incomplete rows, formed and factored. For few variables."""

import numpy as np
from scipy.linalg import blas, cho_solve, solve_triangular

from .. import _core
from .._runtime import counted_pieces
from .._typing import Array
from .pairwise import Margins

#: Multiplications in one call of compiled code, so that Ctrl-C gets through.
_BLAS_WORK = 2**32


class Factored:
    """Solves with the Cholesky factor of H.

    Let P be the inverse covariance of a row's observed values, padded with zeros, and e = P z. For
    a change D of the covariances and m of the means, the row's score is tr((e e' - P) D) / 2 + e'm
    and its part of H is (D e + m)' P (D e + m) - tr(P D P D) / 2.
    """

    def __init__(self, values: Array, margins: Margins, covariance: Array) -> None:
        p = len(covariance)
        self._precision = np.linalg.inv(covariance)
        self._packed = np.pad(self._precision, (0, 1))[np.tril_indices(p + 1)]
        self.n_together = min(_BLAS_WORK // len(self._packed) ** 2, 1024)
        later, earlier = np.maximum(*np.indices((p, p))), np.minimum(*np.indices((p, p)))
        self._position = later * (later + 1) // 2 + earlier
        self._n_rows, self._gain = len(values), len(values) * (1 + np.eye(p))
        products = self._sum_products(values, margins)
        information = np.zeros((len(self._packed) - 1,) * 2)
        for row in range(p + 1):
            _core.missing_information(products, row, p, information)
        del products
        self._cholesky = _cholesky_in_place(information)

    def influence(self, z: Array) -> Array:
        """The influence of these centred rows."""
        return self._solve(self.gradients(z).T).T.take(self._position, axis=1) * self._gain

    def of_means(self, z: Array) -> Array:
        """Their influence on the means."""
        size, p = len(self._cholesky), z.shape[1]
        return self.gradients(z) @ self._solve(np.eye(size, p, p - size)) * self._n_rows

    def gradients(self, z: Array) -> Array:
        """The packed scores of these centred rows."""
        return self._scores(z)[:, :-1]

    def readings(self, us: Array, vs: Array) -> Array:
        """For each pair of columns, the vector that takes `gradients` to u' influence v."""
        low, high = np.tril_indices(len(us))
        packed = np.zeros((len(self._cholesky), us.shape[1]))
        packed[: len(low)] = (us[low] * vs[high] + us[high] * vs[low]) * self._n_rows
        return self._solve(packed)

    def _solve(self, columns: Array) -> Array:
        return cho_solve((self._cholesky.T, False), columns, check_finite=False)

    def _scores(self, z: Array, precisions: Array | None = None) -> Array:
        weighted = np.where(np.isnan(z), 0, z) @ self._precision
        scores = np.empty((len(z), len(self._packed)))
        work = np.empty((2, z.shape[1] + 1))
        _core.missing_scores(z, weighted, self._packed, scores, precisions, work)
        return scores

    def _sum_products(self, values: Array, margins: Margins) -> Array:
        """The sum over rows of the outer product of P and e e' - P / 2, both packed.

        Rows with the same pattern of missing values have the same P, and enter as one term.
        """
        missing_cells = np.packbits(np.isnan(values), axis=1)
        order, size = np.lexsort(missing_cells.T), len(self._packed)
        products = np.zeros((size, size), order="F")
        step = min(2**21 // size, 1024)
        width = max(_BLAS_WORK // (2 * size * step), 1)
        for part in counted_pieces("Missing values", len(order), 1, step):
            rows = order[part]
            precisions = np.empty((len(rows), size))
            scores = self._scores(margins.standardize(values[rows]), precisions)
            starts = np.flatnonzero(np.r_[True, np.diff(missing_cells[rows], axis=0).any(axis=1)])
            shared = precisions[starts]
            weights = margins.weights[rows, None]
            scores *= weights
            sums = np.add.reduceat(scores, starts)
            sums += shared * np.add.reduceat(weights, starts) / 2
            for start in range(0, size, width):
                panel, own = products[:, start : start + width], shared[:, start : start + width]
                blas.dgemm(1, sums.T, own, 1, panel, overwrite_c=True)
        return products.T


def _cholesky_in_place(matrix: Array) -> Array:
    """Factor by blocks of columns, as one LAPACK call would hold off Ctrl-C for many seconds."""
    width = max(4 * _BLAS_WORK // len(matrix) ** 2, 1)
    for part in counted_pieces("Missing values", len(matrix), 1, width):
        start, stop = part.start, part.start + width
        panel = matrix[start:, start:stop]
        panel -= matrix[start:, :start] @ matrix[start:stop, :start].T
        panel[:width] = np.linalg.cholesky(panel[:width])
        if stop < len(matrix):
            panel[width:] = solve_triangular(panel[:width], panel[width:].T, lower=True).T
    return matrix

"""Each case's influence on the covariances that EM estimates.

It is N H^-1 g, with g the case's score and H the observed information of the means and
covariances. The expected information would do only if gaps fell completely at random (Kenward and
Molenberghs, 1998). H has about p^4 / 4 entries, so it is factored where that is the faster way,
and otherwise never formed.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, cho_solve, solve_triangular

from .. import _core
from .._errors import Cure, InputError, Setting
from .._limits import check_memory
from .._typing import Array
from .pairwise import Margins, row_blocks

#: At this many variables H and the sums that it is built from take 2 GB.
MAX_FACTORED_VARIABLES = 150
#: Floating-point operations in one pass over the rows: roughly an hour.
MAX_OPERATIONS = 1e14

_CURE = ("Use ", Setting("missing", "pairwise"), ', or se="none".')
#: Multiplications in one call of compiled code, so that Ctrl-C gets through.
_BLAS_WORK = 2**32
_KERNEL_WORK = 2**26
_TOLERANCE = 1e-8
_MAX_ITERATIONS = 2_000


class NormalInfluence:
    """The influence on ``covariance * scale``, where `margins` centres the rows at the estimated
    mean and `covariance` is that of the z scores.

    The solver is set up on first use, so a fit without jackknife errors does not pay for it.
    """

    def __init__(self, values: Array, margins: Margins, covariance: Array, scale: Array) -> None:
        self._values, self._margins = values, margins
        self._covariance, self._scale = covariance, scale

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_solver"}

    def __call__(self, start: int, stop: int) -> Array:
        """The influence of these rows."""
        out = self._solver.influence(self._margins.standardize(self._values[start:stop]))
        out *= self._scale
        return out

    @cached_property
    def _solver(self) -> "Factored | Iterative":
        return choose_solver(self._values)(self._values, self._margins, self._covariance)


def choose_solver(
    values: Array, what: str = "The two-stage jackknife", cure: Cure = _CURE
) -> "type[Factored | Iterative]":
    """The faster solver, unless even that is past a limit. Only where values are missing counts."""
    n_rows, p = values.shape
    n_gaps, n_seen = np.empty(n_rows), np.zeros(p)
    for rows in row_blocks(n_rows, p):
        gaps = np.isnan(values[rows])
        n_gaps[rows] = gaps.sum(axis=1)
        n_seen += len(gaps) - gaps.sum(axis=0)
    size = p * (p + 3) / 2
    factored = size**3 / 3 + 2 * size**2 * (n_rows + np.count_nonzero(n_gaps))
    # The kernel counts five times, as it runs at about a fifth of the speed of BLAS.
    product = 1e6 + 6 * p**3 + 5 * np.sum(4 * n_gaps * p + 4 * n_gaps**3)
    iterative = n_rows * product * (10 + 60 * (1 - n_seen.min() / n_rows))
    factor = p <= MAX_FACTORED_VARIABLES and factored < iterative
    if (factored if factor else iterative) > MAX_OPERATIONS:
        raise InputError(
            f"{what} would take over an hour for {n_rows:,} rows and {p} variables with "
            f"{n_gaps.mean() / p:.0%} of their values missing.",
            cure,
        )
    if factor:
        return Factored
    check_memory("The covariances of the missing values", int(np.sum(n_gaps**2)), cure)
    return Iterative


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
        self._step = min(_BLAS_WORK // len(self._packed) ** 2, 1024)
        later, earlier = np.maximum(*np.indices((p, p))), np.minimum(*np.indices((p, p)))
        self._position = later * (later + 1) // 2 + earlier
        self._gain = len(values) * (1 + np.eye(p))
        products = self._sum_products(values, margins)
        information = np.zeros((len(self._packed) - 1,) * 2)
        for row in range(p + 1):
            _core.gap_information(products, row, p, information)
        del products
        try:
            self._root = _cholesky_in_place(information)
        except np.linalg.LinAlgError:
            raise _undetermined() from None

    def influence(self, z: Array) -> Array:
        """The influence of these centred rows."""
        out = np.empty((len(z), *self._gain.shape))
        for first in range(0, len(z), self._step):
            rows = slice(first, first + self._step)
            scores = self._scores(z[rows])[:, :-1]
            changes = cho_solve((self._root.T, False), scores.T, check_finite=False).T
            changes.take(self._position, axis=1, out=out[rows], mode="clip")
        out *= self._gain
        return out

    def _scores(self, z: Array, precisions: Array | None = None) -> Array:
        weighted = np.where(np.isnan(z), 0, z) @ self._precision
        scores = np.empty((len(z), len(self._packed)))
        work = np.empty((2, z.shape[1] + 1))
        _core.gap_scores(z, weighted, self._packed, scores, precisions, work)
        return scores

    def _sum_products(self, values: Array, margins: Margins) -> Array:
        """The sum over rows of the outer product of P and e e' - P / 2, both packed.

        Rows with the same gaps have the same P, and enter as one term.
        """
        gaps = np.packbits(np.isnan(values), axis=1)
        order, size = np.lexsort(gaps.T), len(self._packed)
        products = np.zeros((size, size), order="F")
        step = min(2**21 // size, 1024)
        width = max(_BLAS_WORK // (2 * size * step), 1)
        for first in range(0, len(order), step):
            rows = order[first : first + step]
            precisions = np.empty((len(rows), size))
            scores = self._scores(margins.standardize(values[rows]), precisions)
            starts = np.flatnonzero(np.r_[True, np.diff(gaps[rows], axis=0).any(axis=1)])
            shared = precisions[starts]
            weights = margins.weights[rows, None]
            scores *= weights
            sums = np.add.reduceat(scores, starts)
            sums += shared * np.add.reduceat(weights, starts) / 2
            for start in range(0, size, width):
                panel, part = products[:, start : start + width], shared[:, start : start + width]
                blas.dgemm(1, sums.T, part, 1, panel, overwrite_c=True)
        return products.T


class Iterative:
    """Solves for one case at a time by conjugate gradients, in memory of order p^2.

    H is the information of complete rows less that lost in the gaps (Louis, 1982). Let r be a
    filled row with a 1 appended, C the conditional covariance of its gaps, and S the covariance
    matrix with that 1 on its diagonal. The influence is S A S, where the symmetric A solves

        S A S - mean(C A r r' + r r' A C + C A C) = r r' + C - S.

    The first term is the preconditioner, so few gaps take few iterations.
    """

    def __init__(self, values: Array, margins: Margins, covariance: Array) -> None:
        self._n_rows, p = values.shape
        self._covariance = np.pad(covariance, (0, 1))
        self._covariance[p, p] = 1
        precision = np.linalg.inv(self._covariance)
        self._precision = (precision + precision.T) / 2
        n_gaps = np.isnan(values).sum(axis=1)
        self._groups = []
        for count in np.unique(n_gaps[n_gaps > 0]):
            rows = np.flatnonzero(n_gaps == count)
            for part in row_blocks(len(rows), int(p + count**3 * 2**18 // _KERNEL_WORK)):
                filled = self._fill(margins.standardize(values[rows[part]]))
                self._groups.append((*filled, margins.weights[rows[part]]))

    def influence(self, z: Array) -> Array:
        """The influence of these centred rows."""
        out = np.empty((*z.shape, z.shape[1]))
        for i in range(len(z)):
            (row,), (gaps,), (uncertainty,) = self._fill(z[i : i + 1])
            score = np.outer(row, row) - self._covariance
            score[np.ix_(gaps, gaps)] += uncertainty
            change = self._solve(score)[:-1, :-1]
            out[i] = (change + change.T) / 2
        return out

    def _fill(self, z: Array) -> tuple[Array, NDArray[np.intc], Array]:
        """For rows with equally many gaps: r, the columns of the gaps, and C."""
        missing = np.isnan(z)
        gaps = np.nonzero(missing)[1].reshape(len(z), -1).astype(np.intc)
        uncertainty = np.linalg.inv(self._precision[gaps[:, :, None], gaps[:, None, :]])
        rows = np.column_stack([np.where(missing, 0, z), np.ones(len(z))])
        pull = np.take_along_axis(rows @ self._precision, gaps, axis=1)
        np.put_along_axis(rows, gaps, -(uncertainty @ pull[:, :, None])[:, :, 0], axis=1)
        return np.ascontiguousarray(rows), gaps, np.ascontiguousarray(uncertainty, float)

    def _lost(self, direction: Array) -> Array:
        half = np.zeros_like(direction)
        for rows, gaps, uncertainty, weights in self._groups:
            work = np.empty((gaps.shape[1] + 2, gaps.shape[1]))
            _core.lost_information(direction, rows, gaps, uncertainty, weights, half, work)
        return (half + half.T) / self._n_rows

    def _solve(self, residual: Array) -> Array:
        """Return S A S. `image` is S `direction` S, which follows by the same recurrence."""
        solution, direction, image = np.zeros((3, *residual.shape))
        first = previous = 0.0
        for _ in range(_MAX_ITERATIONS):
            guess = self._precision @ residual @ self._precision
            guess = (guess + guess.T) / 2
            size = float(np.vdot(residual, guess))
            first = first or size
            if size <= _TOLERANCE**2 * first:
                return solution
            carry = size / previous if previous else 0.0
            direction, image = guess + carry * direction, residual + carry * image
            product = image - self._lost(direction)
            curvature = np.vdot(direction, product)
            if not curvature > 0:
                break
            solution += size / curvature * image
            residual, previous = residual - size / curvature * product, size
        raise _undetermined()


def _undetermined() -> InputError:
    return InputError(
        "The observed values do not determine all the covariances, so two-stage standard errors "
        "do not exist.",
        ["Use ", Setting("missing", "pairwise"), "."],
    )


def _cholesky_in_place(matrix: Array) -> Array:
    """Factor by blocks of columns, as one LAPACK call would hold off Ctrl-C for many seconds."""
    width = max(4 * _BLAS_WORK // len(matrix) ** 2, 1)
    for start in range(0, len(matrix), width):
        stop = start + width
        panel = matrix[start:, start:stop]
        panel -= matrix[start:, :start] @ matrix[start:stop, :start].T
        panel[:width] = np.linalg.cholesky(panel[:width])
        if stop < len(matrix):
            panel[width:] = solve_triangular(panel[:width], panel[width:].T, lower=True).T
    return matrix

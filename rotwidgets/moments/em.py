"""Maximum likelihood means and covariances of incomplete normal rows, by the EM algorithm."""

import numpy as np

from .. import _core
from .._checks import leave_out, listing
from .._cures import propose
from .._errors import ConvergenceWarning, InputError
from .._progress import checkpoint
from .._typing import Array, Labels
from ..inference.collinearity import dependencies
from .pairwise import Margins, row_blocks

MAX_CYCLES = 1_000

_TOLERANCE = 1e-12
#: The least eigenvalue, on the scale of z scores. The information's condition is its square.
_SINGULAR = 1e-7
#: Multiplications in one call of compiled code, so that Ctrl-C gets through.
_KERNEL_WORK = 2**28


class _Step:
    """One EM step on z scores. A point is an array whose last row is the mean, under the
    covariance matrix."""

    def __init__(self, values: Array, margins: Margins) -> None:
        self.n_rows, p = values.shape
        self._n_complete, self._total, self._products = 0.0, np.zeros(p), np.zeros((p, p))
        self._blocks: list[tuple[Array, Array]] = []
        for rows in row_blocks(self.n_rows, p):
            z, weights = margins.standardize(values[rows]), margins.weights[rows]
            missing_cells = np.isnan(z)
            incomplete = missing_cells.any(axis=1)
            complete, own = z[~incomplete], weights[~incomplete]
            self._n_complete += own.sum()
            self._total += own @ complete
            complete *= np.sqrt(own[:, None])
            self._products += complete.T @ complete
            if incomplete.any():
                by_pattern = np.lexsort(np.packbits(missing_cells[incomplete], axis=1).T)
                n_parts = 1 + int(np.sum(missing_cells.sum(axis=1) ** 3)) // _KERNEL_WORK
                parts = np.array_split(np.flatnonzero(incomplete)[by_pattern], n_parts)
                self._blocks += [(z[part], weights[part]) for part in parts]
        self._work, self._missing_cells = np.empty(p * (p + 1)), np.empty(p, np.intc)

    def __call__(self, point: Array) -> tuple[Array, float]:
        """The next point, and -2 / N times the log likelihood at this one (less a constant).

        Raises LinAlgError if the covariance matrix is not positive definite.
        """
        covariance, mean = point[:-1], point[-1]
        log_determinant = 2 * np.log(np.linalg.cholesky(covariance).diagonal()).sum()
        precision = np.linalg.inv(covariance)
        precision = (precision + precision.T) / 2
        total = self._total - self._n_complete * mean
        products = self._products - np.outer(self._total, mean) - np.outer(mean, total)
        uncertainty, deviance = np.zeros_like(products), 0.0
        for block, weights in self._blocks:
            checkpoint()
            filled, room = block - mean, (self._work, self._missing_cells)
            deviance += _core.fill_missing(filled, weights, precision, uncertainty, *room)
            total += weights @ filled
            filled *= np.sqrt(weights[:, None])
            products += filled.T @ filled
        deviance = log_determinant + (deviance + np.vdot(precision, products)) / self.n_rows
        shift = total / self.n_rows
        updated = (products + uncertainty) / self.n_rows - np.outer(shift, shift)
        return np.vstack([(updated + updated.T) / 2, mean + shift]), float(deviance)


def maximize_likelihood(
    values: Array, margins: Margins, names: Labels
) -> tuple[Array, Array, tuple[ConvergenceWarning, ...]]:
    """Return the mean and covariance of the z scores, and a warning if they did not converge.

    Each cycle takes two EM steps (Dempster, Laird and Rubin, 1977) and extrapolates along them
    (SQUAREM; Varadhan and Roland, 2008). An extrapolation that lowers the likelihood is dropped.
    """
    step = _Step(values, margins)
    point, longest = np.eye(values.shape[1] + 1, values.shape[1]), 1.0
    for _ in range(MAX_CYCLES):
        first, _ = step(point)
        _refuse_singular(first[:-1], values, names)
        change = first - point
        if np.abs(change).max() < _TOLERANCE:
            return first[-1], first[:-1], ()
        second, deviance = step(first)
        _refuse_singular(second[:-1], values, names)
        bend = second - first - change
        length = min(float(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-300)), longest)
        if length == longest:
            longest *= 4
        leap, point = point + 2 * length * change + length**2 * bend, second
        if length > 1:
            landing = step(leap) if _is_regular(leap[:-1]) else None
            if landing and landing[1] <= deviance + 1e-12 and _is_regular(landing[0][:-1]):
                point = landing[0]
            else:
                longest = max(length / 4, 1.0)
    note = ConvergenceWarning(
        f"The EM estimates of the covariances were still changing (by {np.abs(change).max():.0e}) "
        f"after {MAX_CYCLES:,} cycles, so they and their standard errors are doubtful.",
        "Use " + propose(missing="pairwise") + ".",
    )
    return point[-1], point[:-1], (note,)


def log_likelihood(values: Array, mean: Array, covariance: Array) -> float:
    """The normal log likelihood of the observed values."""
    margins = Margins.of(values)
    point = np.vstack([covariance / margins.sd[:, None], mean - margins.mean]) / margins.sd
    constant = margins.count @ np.log(2 * np.pi * margins.sd**2)
    return -(len(values) * _Step(values, margins)(point)[1] + constant) / 2


def _is_regular(covariance: Array) -> bool:
    try:
        np.linalg.cholesky(covariance - _SINGULAR * np.eye(len(covariance)))
    except np.linalg.LinAlgError:
        return False
    return True


def _refuse_singular(covariance: Array, values: Array, names: Labels) -> None:
    """Refuse a singular matrix. EM shows one dependency at a time, the complete rows all."""
    if _is_regular(covariance):
        return
    complete, found = values[~np.isnan(values).any(axis=1)], []
    if len(complete) > len(names) and np.ptp(complete, axis=0).all():
        found = dependencies(np.corrcoef(complete.T))
    if not found:
        deviations = np.sqrt(covariance.diagonal())
        found = dependencies(covariance / np.outer(deviations, deviations), 1e-4, len(values))
    members = [[one.spare, *one.others] for one in found]
    counts = [np.sum(~np.isnan(values[:, columns]).any(axis=1)) for columns in members]
    if not found or any(n <= len(columns) for n, columns in zip(counts, members, strict=True)):
        raise InputError(
            "Two-stage estimates do not exist: the rows are too few for so many missing values.",
            "Use " + propose(missing="pairwise") + ".",
        )
    involved = listing((names[j] for j in np.unique(np.concatenate(members))), 30)
    spare = [names[one.spare] for one in found]
    some = "one of them is a linear function" if len(found) == 1 else "some are linear functions"
    raise InputError(
        f"Two-stage estimates do not exist: in the rows that have all of {involved}, {some} of "
        "the others, as a total or a copy is.",
        leave_out(spare) + " Or use " + propose(missing="pairwise") + ".",
    )

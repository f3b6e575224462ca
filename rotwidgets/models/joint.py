"""One `Structure` for each of some samples, with entries that are fixed or held equal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inference.arrowhead import Arrowhead
from .discrepancies import Discrepancy
from .quasi_newton import Metric, minimize_each
from .structure import MomentSet, Pattern

#: Added to the information's diagonal, as a share of it, since a rotation leaves it singular.
#: With much less, steps overshoot along the rotations, and a search takes several times as many.
_RIDGE = 0.1
#: The number of restarts with a new metric (inverse Hessian), and the steps allowed in each.
_N_ROUNDS, _N_STEPS = 8, 75
#: No residual variance starts below this, since at its bound the search has no slope in it.
_LEAST_START = 0.05


class Minima(NamedTuple):
    """For each of a stack: the entries (samples by entries), the discrepancy, and convergence."""

    entries: Array
    values: Array
    converged: np.ndarray


class Joint:
    """The sum of the samples' discrepancies, each times its share of the cases.

    Nothing need fix the factors' scale or rotation: any minimum serves.

    Parameters
    ----------
    start
        A row for each sample, with a value for each entry: each parameter of its structure.
    numbers
        In that shape, the same number for entries that are equal, and -1 for those that stay as
        they start. By default all are free.
    """

    def __init__(
        self,
        discrepancy: Discrepancy,
        start: Array,
        numbers: np.ndarray | None = None,
        shares: Sequence[float] | Array = (1.0,),
    ) -> None:
        from scipy.sparse import csr_array

        self.discrepancy, self.shares = discrepancy, np.asarray(shares)
        numbers = np.arange(start.size).reshape(start.shape) if numbers is None else numbers
        free, self.numbers = np.flatnonzero(numbers >= 0), np.full(start.shape, -1)
        self.numbers.flat[free] = places = np.unique(numbers.flat[free], return_inverse=True)[1]
        self._entries, self._counts = Pattern(self.numbers, start), np.bincount(places)
        self._sums = csr_array(
            (np.ones(len(free)), (free, places)), (start.size, len(self._counts))
        )
        own = self.numbers[:, discrepancy.structure.numbers["uniquenesses"]]
        self._variances = np.unique(own[own >= 0])
        self._start = self._mean(start[None])[0]
        self._start[self._variances] = np.maximum(self._start[self._variances], _LEAST_START)
        self._metric: Metric | None = None

    def _mean(self, entries: Array) -> Array:
        """For a stack, each parameter as the mean of its entries."""
        return entries.reshape(len(entries), -1) @ self._sums / self._counts

    def hessians(self, entries: Array, samples: Sequence[MomentSet], observed: bool) -> list[Array]:
        """Each sample's part of the information of one case."""
        each = zip(self.shares, entries, samples, strict=True)
        return [share * self.discrepancy.hessian(own, one, observed) for share, own, one in each]

    def _metric_at(self, parameters: Array, samples: Sequence[MomentSet]) -> Metric:
        slopes, variances = np.ones(len(parameters)), self._variances
        slopes[variances] = 2 * np.sqrt(np.maximum(parameters[variances], _LEAST_START))
        hessians = self.hessians(self._entries.at(parameters), samples, False)
        for share, one in zip(self.shares, hessians, strict=True):
            np.fill_diagonal(one, (1 + _RIDGE) * one.diagonal() + 1e-6 * share)
        inverse, spread = Arrowhead.of(self.numbers).inverted(hessians), Pattern(self.numbers)

        def metric(gradients: Array) -> Array:
            each = spread.at(gradients / (slopes * self._counts)).swapaxes(0, 1)
            return self._mean(np.stack(inverse.solve(list(each)), 1)) / slopes

        return metric

    def prepare(self, samples: Sequence[MomentSet]) -> Metric:
        """The metric at the start. Later searches share it, whatever their samples' weights."""
        self._metric = self._metric or self._metric_at(self._start, samples)
        return self._metric

    def minimize(self, samples: Sequence[MomentSet], tolerance: float = 0.0) -> Minima:
        """Fit each of a stack. Variables should be in about standard units.

        Each residual variance is its bound plus a square, so that the search needs no constraints.
        """
        variances, n_fits = self._variances, len(samples[0].covariances)

        def natural(points: Array) -> Array:
            parameters = points.copy()
            parameters[..., variances] = self.discrepancy.bound + points[..., variances] ** 2
            return parameters

        def evaluate(points: Array, which: np.ndarray) -> tuple[Array, Array]:
            entries, values = self._entries.at(natural(points)), np.zeros(len(points))
            for g, (share, sample) in enumerate(zip(self.shares, samples, strict=True)):
                own, slopes = self.discrepancy.evaluate(entries[:, g], sample.take(which))
                values, entries[:, g] = values + share * own, share * slopes
            gradients = self._mean(entries) * self._counts
            gradients[:, variances] *= 2 * points[:, variances]
            return values, gradients

        points, first = np.tile(self._start, (n_fits, 1)), [one.take(0) for one in samples]
        points[:, variances] **= 0.5
        metric = self.prepare(first)
        values, left = np.empty(n_fits), np.arange(n_fits)
        for _ in range(_N_ROUNDS):
            points[left], values[left], converged = minimize_each(
                evaluate, points[left], left, metric, max(tolerance, 1e-11), _N_STEPS
            )
            if not len(left := left[~converged]) or not np.isfinite(values[left[0]]):
                break
            metric = self._metric_at(natural(points[left[0]]), first)
        points[:, variances] *= np.abs(points[:, variances]) > 1e-6
        return Minima(self._entries.at(natural(points)), values, ~np.isin(np.arange(n_fits), left))

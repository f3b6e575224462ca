"""One sample as a joint model sees it: its moments in common units, and how they vary."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._runtime import counted_pieces, pieces
from ..._typing import Array
from ...estimation.estimation import Estimation, weights_for
from ...estimation.extension import side_by_side
from ...inference.dual import Dual, Quantity, diagonal, join, smooth
from ...inference.linearization import cov_factor_of, sum_of_products
from ...models.definiteness import nearest_semidefinite
from ...models.discrepancies import Discrepancy
from ...models.structure import MomentSet
from ...moments.locations import Locations
from ...moments.ordinal import dwls_influence
from ...moments.reweighting import Influence

#: The most numbers cached so that several models of a sample compute its influences only once.
_MOST_KEPT = 2**22


class Units(NamedTuple):
    """Each variable's pooled mean and standard deviation. `has_scale` marks the continuous ones
    whose standard deviations are known.
    """

    centre: Array
    deviations: Array
    has_scale: np.ndarray


class JointSample:
    """A group, or all occasions. `estimation` is its fit with nothing held equal.

    For least squares a continuous variable gets two thresholds, one pooled standard deviation on
    either side of the pooled mean. As standard scores they hold its mean and its variance.
    """

    def __init__(
        self, estimation: Estimation, locations: Locations, units: Units, is_likelihood: bool
    ) -> None:
        self.estimation, self.cases, self.moments = estimation, estimation.cases, estimation.moments
        self.locations, self.units, self.is_likelihood = locations, units, is_likelihood
        scaled = np.flatnonzero(units.has_scale & (not is_likelihood)).repeat(2)
        self.owners = np.append(locations.owners, scaled)
        #: The thresholds of the continuous variables, which come last.
        self.fixed_cuts = np.resize([-1.0, 1.0], len(scaled))
        self.observed = self.moments_from(self.moments.matrix, locations.values)
        if (weights := weights_for(estimation.model, self.moments)) is not None:
            variances = np.append(locations.variances, 1 + self.fixed_cuts**2 / 2)
            self.observed = self.observed._replace(weights=weights, threshold_weights=1 / variances)
        self._kept: dict[int, Array] = {}

    def moments_from(self, matrix: Quantity, locations: Quantity) -> MomentSet:
        """The moments to fit, from a matrix and its `Locations`: one of each, stacks, or duals."""
        (centre, deviations, _), p = self.units, len(self.units.centre)
        means, thresholds = (locations[..., :p] - centre) / deviations, locations[..., 2 * p :]
        if self.is_likelihood:
            return MomentSet(matrix * np.outer(1 / deviations, 1 / deviations), means, thresholds)
        if self.moments.thresholds is None:
            scales = diagonal(matrix) ** -0.5
            matrix = matrix * (scales[..., None] * scales[..., None, :])
        else:
            scales = smooth(np.exp, np.exp, -locations[..., p : 2 * p])
        scaled = self.owners[len(self.locations.owners) :]
        cuts = (self.fixed_cuts - means[..., scaled]) * (scales * deviations)[..., scaled]
        return MomentSet(matrix, means * 0.0, join([thresholds, cuts]))

    def changed(self, matrices: Array, locations: Array | None = None) -> MomentSet:
        """Its moments as duals, along these changes of the matrix and the locations."""
        values = self.locations.values
        locations = np.zeros((len(matrices), len(values))) if locations is None else locations
        moved = self.moments_from(Dual(self.moments.matrix, matrices), Dual(values, locations))
        return MomentSet(*moved[:3], *self.observed[3:])

    def influence(self, start: int, stop: int) -> Array:
        found = self._kept.get(start)
        if found is None:
            found = self.moments.changes(start, stop)
            if self.moments.missing == "two-stage" and stop * found[0].size <= _MOST_KEPT:
                self._kept[start] = found
        return found


class Scores:
    """The changes of one sample's part of the gradient that sampling error makes.

    They are taken at some `entries`. With `further`, each case's row has these columns too.
    """

    def __init__(
        self,
        sample: JointSample,
        discrepancy: Discrepancy,
        entries: Array,
        share: float,
        further: Sequence[Array] = (),
    ) -> None:
        self.sample, self.cases, self._discrepancy = sample, sample.cases, discrepancy
        self._entries, self._at, self._share, self._further = (
            entries,
            sample.observed,
            share,
            further,
        )
        self.width = len(entries) + sum(one.shape[1] for one in further)

    def of(self, matrices: Array, locations: Array | None = None) -> Array:
        """The scores of some changes of the matrix and of the locations."""
        moved = self.sample.changed(matrices, locations)
        return self._discrepancy.gradient(self._entries, moved).tangent * self._share

    def _of_cases(self) -> Iterator[Array]:
        from scipy.special import ndtr

        sample, locations = self.sample, self.sample.locations.influence
        assert locations is not None
        influence: Influence = sample.influence
        gains = np.ones(locations.shape[1])
        if self._at.weights is not None:  # A change of a weight acts as one of its residual.
            implied, n_cuts = self._discrepancy.implied(self._entries), len(sample.locations.owners)
            influence = dwls_influence(sample.moments, self._at.covariances - implied.covariances)
            cuts = sample.observed.thresholds[:n_cuts]
            below, density = ndtr(cuts), np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
            slopes = density * (1 - 2 * below) / (below * (1 - below)) + 2 * cuts
            gains[-n_cuts:] -= (self._at.thresholds - implied.thresholds)[:n_cuts] * slopes
        n_cells = sample.moments.matrix.size
        for rows in pieces(len(locations), n_cells, max(2**16, min(64 * n_cells, 2**21))):
            yield self.of(influence(rows.start, rows.stop), locations[rows] * gains)

    def scores(self) -> Iterator[Array]:
        """Each case's scores, in blocks of rows."""
        return functools.reduce(
            side_by_side, (iter([one]) for one in self._further), self._of_cases()
        )

    def unseen(self) -> Array:
        """The covariance factor that no case carries: of empty cells, or of a normal matrix."""
        moments = self.sample.moments
        if self.cases is None:
            rows = cov_factor_of(nearest_semidefinite(moments.matrix).copy())
            first, second = np.triu_indices(len(rows))
            sizes = ((1 + (first == second)) * (moments.n_obs - 1)) ** -0.5
        elif moments.unseen_variances is not None:
            rows, variances = np.eye(len(moments.matrix)), moments.unseen_variances
            first, second = np.nonzero(np.triu(variances, 1))
            sizes = np.sqrt(variances[first, second])
        else:
            return np.empty((0, self.width))

        def scores(part: slice) -> Array:
            half = (rows[first[part]] * sizes[part, None])[..., None] * rows[second[part], None]
            return self.of(half + half.mT)

        parts = counted_pieces("Standard errors", len(sizes), moments.matrix.size, 2**18)
        found = cov_factor_of(sum_of_products(map(scores, parts), len(self._entries)))
        return np.pad(found, ((0, 0), (0, self.width - len(self._entries))))

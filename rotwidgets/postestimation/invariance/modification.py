"""Modification indices of a rung: for each item and member, the score test of freeing it there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...estimation.fit_statistics.chi_square import upper_tail
from ...inference.arrowhead import inverse_factor
from .equality import METRIC, SCALAR, STRICT, Equality
from .pooling import Pooling
from .step import Step

#: What each rung adds to the one before, and so what its indices are about.
_KINDS = {METRIC: ("loadings", "thresholds"), SCALAR: ("intercepts",), STRICT: ("uniquenesses",)}


class Index(NamedTuple):
    """One test. `change` is standardized, and `mean_shift` is in the factors' standard deviations."""

    kind: str
    item: int
    member: int
    statistic: float
    df: int
    p_value: float
    change: float
    mean_shift: float


class Indices:
    """The indices of a step, one sample at a time."""

    def __init__(self, step: Step, level: int, equality: Equality) -> None:
        self._step, self._level, self._equality = step, level, equality
        self._layout, self._pooling = step.rung.layout, Pooling(step.rung, level, None)
        self._pooled = self._pooling.unpacked(self._pooling.pooled)
        places = [one["means"].free for one in self._layout.patterns]
        #: How each member's latent means change with the shared parameters.
        self._of_means = np.array([one[at] for one in step.tight.shared for at in places])

    def _mean_shift(self, member: int, pull: Array) -> float:
        """The most that this change of its gradient moves a member's mean from another's.

        Rotated factors can lie in any direction, so for them it is the length of that move.
        """
        (g, _), tight, phi = self._layout.place(member), self._step.tight, self._pooled["phi"]
        moves, own = self._of_means @ (pull @ tight.shared[g]), tight.own[g] @ (pull @ tight.own[g])
        for t, one in enumerate(self._layout.patterns):
            moves[g * len(self._layout.patterns) + t] += one["means"].at(own)
        moves -= moves[member]
        if self._layout.samples.lead.model.is_confirmatory:
            return float(np.abs(moves / np.sqrt(phi.diagonal())).max())
        return float(np.sqrt(np.sum(moves * np.linalg.solve(phi, moves.T).T, axis=1).max()))

    def _standardized(self, kind: str, item: int, change: Array, places: np.ndarray) -> float:
        variance = self._pooled["variances"][item]
        if kind != "loadings":
            power = 1.0 if kind == "uniquenesses" else 0.5
            return float(change[np.abs(change).argmax()] / variance**power)
        factors = np.flatnonzero(self._layout.patterns[0]["loadings"].free[item] >= 0)
        size = np.sqrt(
            abs(change @ self._pooled["phi"][np.ix_(factors, factors)] @ change) / variance
        )
        return float(size * (np.sign(change[0]) if len(places) == 1 else 1.0))

    def _n_units(self, g: int) -> float:
        """How many units the variance of a sample's scores rests on.

        That variance is taken around zero, as the hypothesis has it, and not around the scores'
        mean. Otherwise a small group with a few odd cases would have far too large an index.
        """
        samples = self._layout.samples
        if (cases := samples.samples[g].cases) is None:
            return np.inf
        if samples.design is not None:
            return min(samples.design.n_units, cases.units.n_units / (1 - samples.shares[g]))
        return cases.units.n_units / (1 - samples.shares[g] * (not samples.rows))

    def of(self, g: int, cov_factor: Array) -> Iterator[Index]:
        """Those of sample g, given its gradient's covariance factor. Two members have one test."""
        step, layout, samples = self._step, self._layout, self._layout.samples
        information, names = step.information[g], samples.lead.names
        taken = information @ np.hstack([step.tight.own[g], step.tight.shared[g]])
        n_units = self._n_units(g)
        members = range(
            max(g * samples.n_occasions, len(samples.fits) == 2), (g + 1) * samples.n_occasions
        )
        for member in members:
            for kind in _KINDS[self._level]:
                is_held = ~self._equality.is_free(kind, names)
                is_held &= ~layout.has_scale & (layout.n_cuts > 2) if kind == "thresholds" else True
                is_own = layout.of_kind(kind) & (layout.occasions == layout.place(member)[1])
                for item in np.flatnonzero(is_held).tolist():
                    at = np.flatnonzero(is_own & (layout.items == item))
                    whole = information[np.ix_(at, at)]
                    basis = inverse_factor(whole - taken[at] @ taken[at].T, 100 * whole.diagonal())
                    if not (df := basis.shape[1]):
                        continue
                    scores, moves = step.gradients[g][at] @ basis, cov_factor[:, at] @ basis
                    statistic = samples.n * scores @ scores
                    if not samples.is_classical:
                        covariance = (
                            moves.T @ moves * step.growth + np.outer(scores, scores) / n_units
                        )
                        statistic = scores @ np.linalg.lstsq(covariance, scores)[0]
                    change, shift = -basis @ scores, np.nan
                    if self._level >= SCALAR:
                        shift = self._mean_shift(member, change @ information[at])
                    size = self._standardized(kind, item, change, at)
                    yield Index(
                        kind, item, member, statistic, df, upper_tail(statistic, df), size, shift
                    )

"""Modification indices of a rung: for each item and member, the score test of freeing it there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...estimation.fit_statistics.chi_square import upper_tail
from ...rotation.alignment import spins_of
from ...rotation.methods import AXES
from ..solution.related import MEANS
from .equality import METRIC, SCALAR, STRICT, Equality
from .pooling import FirstOrder, Pooling
from .step import ScoreTest

#: What each rung adds to the one before, and so what its indices are about.
_KINDS = {METRIC: ("loadings", "thresholds"), SCALAR: ("intercepts",), STRICT: ("uniquenesses",)}
#: A parameter is not identified if less than this share of its information is new to the model.
_LEAST_SHARE = 1e-7


class Index(NamedTuple):
    """One test. `change` and `mean_shift` are standardized."""

    kind: str
    item: int
    member: int
    statistic: float
    df: int
    p_value: float
    change: float
    mean_shift: float = np.nan


class Indices:
    """The indices of a step, one sample at a time."""

    def __init__(self, step: ScoreTest, level: int, equality: Equality) -> None:
        self._step, self._level, self._equality = step, level, equality
        self._layout, self._pooling = step.rung.layout, Pooling(step.rung, level, None)
        self._pooled = self._pooling.unpacked(self._pooling.pooled)
        has_means = level >= SCALAR and not step.rung.improper
        self._response = FirstOrder(self._pooling, step.tight) if has_means else None

    def _mean_shifts(self, member: int, pulls: Array) -> Array:
        """The most that each change of its gradient moves a member's mean from another's.

        Rotated factors can lie in any direction, so for them it is the length of that move.
        """
        if self._response is None:
            return np.full(len(pulls), np.nan)
        (g, _), tight = self._layout.place(member), self._step.tight
        moves = {"own": pulls @ tight.own[g], "shared": pulls @ tight.shared[g]}
        own = self._response.own_means(g, moves)
        own = np.pad(own, ((0, 0), np.array([g, len(tight.own) - 1 - g]) * own.shape[1]))
        parts = self._response.common(self._response.reach(g, moves), own)
        if AXES in parts:
            shifts = (parts[MEANS] @ parts[AXES]).tangent
            return np.abs(shifts - shifts[:, [member]]).max(axis=(1, 2))
        values = {name: one.value for name, one in parts.items()}
        shifts = parts[MEANS].tangent - values[MEANS] @ spins_of(values, parts["loadings"].tangent)
        return np.linalg.norm(shifts - shifts[:, [member]], axis=2).max(axis=1)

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

    def _freeable(self, member: int) -> Iterator[tuple[str, int, np.ndarray]]:
        """Each kind of parameter and item that this rung holds equal, with the member's entries."""
        layout = self._layout
        for kind in _KINDS[self._level]:
            is_held = ~self._equality.is_free(kind, layout.samples.lead.names)
            is_held &= ~layout.has_scale & (layout.n_cuts > 2) if kind == "thresholds" else True
            is_own = layout.of_kind(kind) & (layout.occasions == layout.place(member)[1])
            for item in np.flatnonzero(is_held).tolist():
                yield kind, item, np.flatnonzero(is_own & (layout.items == item))

    def _of_member(self, member: int, cov_factor: Array, taken: Array) -> list[Index]:
        """`taken` is a factor of that part of the information which the rung accounts for."""
        step, samples, (g, _) = self._step, self._layout.samples, self._layout.place(member)
        information, n_units, found, pulls = step.information[g], self._n_units(g), [], []
        for kind, item, at in self._freeable(member):
            whole = information[np.ix_(at, at)]
            sizes, axes = np.linalg.eigh(whole - taken[at] @ taken[at].T)
            is_new = sizes > _LEAST_SHARE * whole.trace()
            basis, df = axes[:, is_new] / np.sqrt(sizes[is_new]), int(is_new.sum())
            if not df:
                continue
            scores, moves = step.gradients[g][at] @ basis, cov_factor[:, at] @ basis
            statistic = samples.n * scores @ scores
            if not samples.is_classical:
                covariance = moves.T @ moves * step.growth + np.outer(scores, scores) / n_units
                statistic = scores @ np.linalg.lstsq(covariance, scores)[0]
            size = self._standardized(kind, item, change := -basis @ scores, at)
            found.append(Index(kind, item, member, statistic, df, upper_tail(statistic, df), size))
            pulls.append(-change @ information[at])
        shifts = self._mean_shifts(member, np.array(pulls)) if pulls else ()
        return [one._replace(mean_shift=shift) for one, shift in zip(found, shifts, strict=True)]

    def of(self, g: int, cov_factor: Array) -> Iterator[Index]:
        """Those of sample g, given its gradient's covariance factor. Two members have one test."""
        step, samples = self._step, self._layout.samples
        taken = step.information[g] @ np.hstack([step.tight.own[g], step.tight.shared[g]])
        first = max(g * samples.n_occasions, len(samples.fits) == 2)
        for member in range(first, (g + 1) * samples.n_occasions):
            yield from self._of_member(member, cov_factor, taken)

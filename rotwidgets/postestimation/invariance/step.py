"""The robust test of one model against a looser one: a score test (Satorra, 1989).

The statistic is n times the squared length of the part of the residuals that the looser model could
take up, which is the difference of the two chi-squares to first order. Its mean and variance come
from the cases' influences, so the looser model need not fit either. The information is the expected
one: in simulations on real data the observed one added noise, and made the test conservative.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...data.design import sums_by
from ...estimation.fit_statistics.noise import effective_rank
from ...inference import quadratic
from ...inference.arrowhead import Arrowhead
from ...inference.spread import Arrays
from ...moments.shortfall import shortfall_of
from ..groups.reaching import Reaching
from ..groups.variation import Variation
from .rung import Rung
from .sample import Scores
from .samples import JointSamples

#: The statistic's variance comes from evenly spaced units: at most so many, that hold at most so
#: many numbers, but no fewer than so many for each sample.
_MOST_UNITS, _MOST_HELD, _FEWEST_UNITS = 5000, 2**23, 20


class StepTest(NamedTuple):
    """The chi-square on `df` with the test's p-value, and the score statistic with its mean."""

    chi_square: float
    df: int
    p_value: float
    statistic: float = 0.0
    mean: float = 0.0


class _Held:
    """Passes a sample's scores on, and keeps the totals of some of its sampling `units`."""

    def __init__(self, own: Scores, units: np.ndarray, step: int) -> None:
        self._own, self.cases, self.width, self.unseen = own, own.cases, own.width, own.unseen
        self._is_kept = units % step == 0
        self.units, self._codes = np.unique(units // step, return_inverse=True)
        self.totals = np.zeros((len(self.units), own.width))

    def scores(self) -> Iterator[Array]:
        assert self.cases is not None
        done, weights = 0, self.cases.weights
        for block in self._own.scores():
            rows, done = np.arange(done, done + len(block)), done + len(block)
            kept = rows[self._is_kept[rows]]
            gains = (1.0 if weights is None else weights[kept, None]) / self.cases.n_rows
            sums_by(self._codes[kept], block[kept - rows[0]] * gains, self.totals)
            yield block

    def respond(self, scores: Array) -> Arrays:
        return {"scores": scores}


def _units(samples: JointSamples) -> list[np.ndarray]:
    """The sampling unit of each sample's rows, numbered over all samples."""
    each = [one.cases for one in samples.samples]
    if samples.design is not None and samples.design.clusters is not None:
        return np.split(
            samples.design.clusters, np.cumsum([one.n_rows for one in each if one])[:-1]
        )
    found, done = [], 0
    for cases in each:
        own = np.empty(0, np.intp) if cases is None else cases.units.clusters
        found.append(done + (np.arange(cases.n_rows if cases else 0) if own is None else own))
        done = found[-1].max(initial=done - 1) + 1
    return found


def growth_of(samples: JointSamples) -> float:
    """The factor that corrects the estimated variance of the scores for its small-sample bias."""
    return 1 + float(
        np.mean([shortfall_of(one.moments) if one.cases else 0.0 for one in samples.samples])
    )


def _centring(samples: JointSamples) -> float:
    """The same for the scores of loadings, which are products of two centred variables.

    If those are independent, the estimated variance is short by exactly (N - 2) / (N - 1). That
    shows in a test of many small groups.
    """
    each = (1 / (one.moments.n_obs - 2) if one.cases else 0.0 for one in samples.samples)
    return 1 + sum(each) / len(samples.samples)


class ScoreTest:
    """The scores of a `tight` rung in the directions that the `loose` numbers add to it.

    Attributes
    ----------
    information, tight
        Each sample's expected information, and the tight model's inverse of it.
    gradients
        Each sample's gradient, less what the tight model's own parameters account for.
    """

    def __init__(self, tight: Rung, loose: np.ndarray) -> None:
        self.rung, self.samples, discrepancy = tight, tight.samples, tight.discrepancy
        self.information = tight.information()
        self.tight = tight.directions().inverted(self.information)
        self._loose = Arrowhead.of(loose).inverted(self.information)
        self.df = self._loose.rank - self.tight.rank
        each = list(zip(self.samples.shares, tight.entries, self.samples.observed, strict=True))
        gradients = [share * discrepancy.gradient(own, one) for share, own, one in each]
        taken = zip(gradients, self.tight.solve(gradients), self.information, strict=True)
        self.gradients = [one - step @ information for one, step, information in taken]
        self._pulls = [
            a.T @ one for a, one in zip(self.tight.shared, self.information, strict=True)
        ]
        self._common = sum(a @ b for a, b in zip(self._pulls, self._loose.shared, strict=True))
        units = _units(self.samples)
        n_units, size = max(one.max(initial=0) for one in units) + 1, self._loose.rank
        step = -(-n_units // max(min(_MOST_HELD // size, _MOST_UNITS), _FEWEST_UNITS * len(units)))
        self._held = [
            _Held(Scores(sample, discrepancy, own, share), rows, step)
            for sample, (share, own, _), rows in zip(self.samples.samples, each, units, strict=True)
        ]
        self._reaching = Reaching(Variation.of_scores(self._held, self.samples.design), self._reach)
        self.growth = growth_of(self.samples)

    def _net_of_own(self, g: int, scores: Array) -> Array:
        own = self.tight.own[g]
        return scores - (scores @ own) @ (own.T @ self.information[g])

    def _reach(self, g: int, moves: Arrays) -> Array:
        """A sample's effect on the shared parameters: the tight model's, then the loose one's."""
        tight = moves["scores"] @ self.tight.shared[g]
        loose = self._net_of_own(g, moves["scores"]) @ self._loose.shared[g]
        return np.hstack([tight, loose - tight @ self._common])

    def cov_factor(self, g: int) -> tuple[Array, Array]:
        """A joint covariance factor of one sample's gradient, and of the loose shared scores."""
        (own,), reach = self._reaching.of([g])
        tight, loose = np.split(reach, [len(self._pulls[g])], axis=1)
        return self._net_of_own(g, own["scores"]) - tight @ self._pulls[g], loose

    def _n_dimensions(self) -> float:
        """tr(G)^2 / tr(G G), for the covariance matrix G of the vector whose length is tested."""
        if any(one.cases is None for one in self._held):
            return self._n_normal_dimensions()
        n_held, n_tight = max(one.units.max() for one in self._held) + 1, len(self._pulls[0])
        reach = np.zeros((n_held, n_tight + self._loose.shared[0].shape[1]))
        strata, is_kept = np.zeros(n_held, np.intp), np.zeros(n_held, bool)
        for g, one in enumerate(self._held):
            reach[one.units] += self._reach(g, {"scores": one.totals})
            has_rows = one.units[one.totals.any(axis=1)]
            strata[has_rows], is_kept[has_rows] = g * (self.samples.design is None), True
        ends = np.cumsum([0, reach.shape[1] - n_tight, *(one.shape[1] for one in self._loose.own)])
        whole = np.empty((np.count_nonzero(is_kept), ends[-1]), np.float32)
        whole[:, : ends[1]] = reach[is_kept, n_tight:] * self.samples.n
        for g, (one, own) in enumerate(zip(self._held, self._loose.own, strict=True)):
            block = -reach[:, :n_tight] @ (self._pulls[g] @ own)
            block[one.units] += self._net_of_own(g, one.totals) @ own
            whole[:, ends[g + 1] : ends[g + 2]] = block[is_kept] * self.samples.n
        return effective_rank(whole, np.unique(strata[is_kept], return_inverse=True)[1])

    def _n_normal_dimensions(self) -> float:
        """The same where some samples are matrices, whose covariance factors are exact."""
        every = range(len(self._held))
        own, reach = self._reaching.of(every)
        tight, loose = np.split(reach, [len(self._pulls[0])], axis=1)
        blocks = [
            (self._net_of_own(g, own[g]["scores"]) - tight @ self._pulls[g]) @ self._loose.own[g]
            for g in every
        ]
        whole = np.hstack([loose, *blocks])
        return float(np.sum(whole**2) ** 2 / np.sum((whole.T @ whole) ** 2))

    def test(self, cov_factors: Iterator[tuple[Array, Array]], of_loadings: bool) -> StepTest:
        """The test, given each sample's `cov_factor`."""
        if self.df < 1:
            return StepTest(0.0, 0, np.nan)
        steps, n, trace = self._loose.solve(self.gradients), self.samples.n, 0.0
        statistic = n * float(np.vdot(self.gradients, steps))
        for own, (cov_factor, shared) in zip(self._loose.own, cov_factors, strict=True):
            trace += np.sum((cov_factor @ own) ** 2) + np.sum(shared**2) / len(self._held)
        growth = self.growth * (_centring(self.samples) if of_loadings else 1.0)
        mean, size = n * trace * growth, min(self._n_dimensions(), self.df)
        test = quadratic.as_chi_square(statistic / mean, size, self.df, self.samples.df)
        return StepTest(test.statistic, self.df, test.p_value, statistic, mean)

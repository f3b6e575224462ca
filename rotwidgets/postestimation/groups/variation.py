"""The joint sampling covariance of several fits' estimates, as covariance factors.

Independent samples each have their own directions of variation, which are stacked only when groups
are requested together. Each person or cluster that samples share adds one more direction.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._typing import Array
from ...data.cases import Cases
from ...data.design import Design
from ...estimation.extension import side_by_side
from ...estimation.fitted import Fitted
from ...inference.jackknife import widened_cov_factor
from ...inference.linearization import (
    Linearization,
    matched_pairs,
    normal_cov_factor,
)
from ...inference.spread import Arrays
from ...models.definiteness import nearest_semidefinite
from ...moments.scales import Scales
from .checks import people_of

#: The part that holds the logarithms of the variables' standard deviations.
SCALES = "log_scales"
#: The most numbers in one block of the units' totals, or of their random weights.
_BLOCK = 2**20


class CaseScores(Protocol):
    """How one sample's arrays vary: by `width` scores, to which they `respond` linearly."""

    @property
    def cases(self) -> Cases | None: ...

    @property
    def width(self) -> int: ...

    def scores(self) -> Iterator[Array]:
        """Each case's scores, in blocks of rows."""

    def unseen(self) -> Array:
        """The scores' covariance factor from any variance that no case carries."""

    def respond(self, scores: Array) -> Arrays: ...


@dataclass(frozen=True)
class _Shared:
    """Each group's score `totals`, for only those sampling `units` in which it has rows."""

    design: Design
    units: Sequence[np.ndarray]
    totals: Sequence[Array]

    def cov_factors(self, groups: Sequence[int]) -> list[Array]:
        """These groups' columns of one joint covariance factor."""
        from scipy.sparse import block_diag, coo_array

        present, places = np.unique(np.hstack([self.units[g] for g in groups]), return_inverse=True)
        members = coo_array((np.ones(len(places)), (places, np.arange(len(places))))).tocsr()
        totals = members @ block_diag([coo_array(self.totals[g]) for g in groups], "csr")
        ends = np.cumsum([self.totals[g].shape[1] for g in groups])
        step = max(_BLOCK // ends[-1], ends[-1])
        blocks = (totals[at : at + step].toarray() for at in range(0, len(present), step))
        design = Design.of(None, self.design.strata[present], self.design.sizes)
        return np.split(design.cov_factor(blocks, ends[-1]), ends[:-1], axis=1)

    def draws(self, rng: np.random.Generator, n_draws: int) -> list[Array]:
        """Each group's part of the same normal draws."""
        size = self.design.n_deviations
        drawn = [np.empty((n_draws, t.shape[1])) for t in self.totals]
        step = max(_BLOCK // size, 1)
        for at in range(0, n_draws, step):
            weights = self.design.unit_weights(rng.standard_normal((min(step, n_draws - at), size)))
            for own, units, totals in zip(drawn, self.units, self.totals, strict=True):
                own[at : at + step] = weights[:, units] @ totals
        return drawn


@dataclass(frozen=True)
class Variation:
    """For each group, covariance factors of its scores, and the map from scores to its arrays.

    The `own` factors are mutually independent. `shared` comes from the units of a common design.
    """

    own: Sequence[Array]
    respond: Sequence[Callable[[Array], Arrays]]
    shared: _Shared | None = None

    @classmethod
    def of_cov_factors(cls, cov_factors: Sequence[Mapping[str, Array]]) -> "Variation":
        """The `Variation` of independent groups whose covariance factors are known."""

        def responder(cov_factor: Mapping[str, Array]) -> Callable[[Array], Arrays]:
            ends = np.cumsum([part[0].size for part in cov_factor.values()])
            return lambda flat: {
                name: own.reshape(len(own), *cov_factor[name].shape[1:])
                for name, own in zip(cov_factor, np.split(flat, ends[:-1], axis=1), strict=True)
            }

        flat = [
            np.hstack([part.reshape(len(part), -1) for part in one.values()]) for one in cov_factors
        ]
        return cls(flat, list(map(responder, cov_factors)))

    @classmethod
    def of_scores(cls, each: Sequence[CaseScores], design: Design | None) -> "Variation":
        """By the infinitesimal jackknife, for samples that are independent or share a `design`."""
        own, respond = [one.unseen() for one in each], [one.respond for one in each]
        if design is not None:
            return cls(own, respond, _shared_totals(each, design))
        for g, one in enumerate(each):
            if one.cases is not None:
                own[g] = np.vstack([one.cases.cov_factor_of_mean(one.scores(), one.width), own[g]])
        return cls(own, respond)

    def n_directions(self, groups: Sequence[int]) -> int:
        n_own = sum(len(self.own[g]) for g in groups)
        if self.shared is None:
            return n_own
        return n_own + min(
            self.shared.design.n_deviations, sum(self.own[g].shape[1] for g in groups)
        )

    def cov_factors(self, groups: Sequence[int]) -> Iterator[Arrays]:
        """Each of these groups' part of one factor of their joint covariance."""
        common: list[Array] = [np.empty((0, self.own[g].shape[1])) for g in groups]
        if self.shared is not None:
            common = self.shared.cov_factors(groups)
        before, after = 0, sum(len(self.own[g]) for g in groups)
        for g, first in zip(groups, common, strict=True):
            after -= len(self.own[g])
            yield self.respond[g](
                np.vstack([first, np.pad(self.own[g], ((before, after), (0, 0)))])
            )
            before += len(self.own[g])

    def draws(self, n_draws: int) -> Iterator[Arrays]:
        """Each group's part of the same `n_draws` joint normal draws, from a fixed seed."""
        rng = np.random.default_rng(0)
        common = None if self.shared is None else self.shared.draws(rng, n_draws)
        for g, own in enumerate(self.own):
            scores = rng.standard_normal((n_draws, len(own))) @ own
            yield self.respond[g](scores if common is None else scores + common[g])


def _normal_theory(fitted: Fitted, derivative: Linearization, is_scaled: np.ndarray) -> Arrays:
    """The covariance factor of se="misfit", jointly with that of the scales."""
    matrix = nearest_semidefinite(fitted.moments.matrix)
    units = range(len(matrix))
    scales = Linearization(
        np.diag(matrix.diagonal() ** -0.5),
        matched_pairs(units, units),
        lambda s: {SCALES: s * is_scaled / 2},
    )
    derivative = derivative.joined(scales)
    if (outside := fitted.with_outside) is not None:
        matrix = nearest_semidefinite(outside.moments.matrix)
        derivative = outside.joined(derivative, matrix)
    return normal_cov_factor(derivative, matrix, fitted.moments.n_obs - 1)


class _Jackknife:
    """A fit's scores, followed by each case's influence on the scales and any outside scores."""

    def __init__(self, fitted: Fitted, scales: Scales) -> None:
        self.fitted, self.cases, self.scales = fitted, fitted.cases, scales
        self.derivative, self.outside = fitted.estimation.derivative(), fitted.with_outside
        self.ends = np.cumsum([len(self.derivative.terms), len(scales.logs)])
        self.width = self.ends[1] + (len(self.outside.derivative.terms) if self.outside else 0)

    def scores(self) -> Iterator[Array]:
        influence, shape = self.scales.influence, (self.fitted.moments.n_obs, len(self.scales.logs))
        scales = np.broadcast_to(0.0, shape) if influence is None else influence
        own = side_by_side(self.fitted.estimation.scores(self.derivative), iter([scales]))
        return side_by_side(own, self.outside.scores()) if self.outside else own

    def unseen(self) -> Array:
        """The covariance factor of the variance that empty cells add, which no case carries."""
        cov_factor = np.empty((0, self.ends[0]))
        if (variances := self.fitted.moments.unseen_variances) is not None:
            cov_factor = widened_cov_factor(cov_factor, self.derivative, variances)
        return np.pad(cov_factor, ((0, 0), (0, self.width - self.ends[0])))

    def respond(self, scores: Array) -> Arrays:
        own, scales, outside = np.split(scores, self.ends, axis=1)
        parts = self.derivative.responses(own) | {SCALES: scales}
        return parts | self.outside.derivative.responses(outside) if self.outside else parts


def of_fits(
    fits: Sequence[Fitted], scales: Sequence[Scales], design: Design | None, is_scaled: np.ndarray
) -> Variation:
    """The `Variation` of fits and their scales, each by its robust method whatever its `se`."""
    if design is not None:
        return Variation.of_scores(list(map(_Jackknife, fits, scales)), design)
    return Variation.of_cov_factors(
        [
            _normal_theory(fitted, fitted.estimation.derivative(), is_scaled)
            if fitted.cases is None
            else next(Variation.of_scores([_Jackknife(fitted, own)], None).cov_factors([0]))
            for fitted, own in zip(fits, scales, strict=True)
        ]
    )


def _design_column(fits: Sequence[Fitted], option: str) -> list[np.ndarray] | None:
    """Each fit's cluster or stratum labels for its analysed rows, or None if there are none."""
    columns = []
    for fitted in fits:
        sampling, cases = fitted.sampling, fitted.cases
        if sampling is not None and cases is not None and option in sampling.given.values:
            labels = sampling.given.values[option].to_numpy(object)
            columns.append(labels if cases.places is None else labels[cases.places])
    if 0 < len(columns) < len(fits):
        fact = f"Only some of the occasions have {option}=."
        raise InputError(fact, "Fit each with the same design.", option=option)
    return columns or None


def joint_design(fits: Sequence[Fitted], is_paired: bool) -> Design:
    """The design of all the fits' rows, stacked. A person's rows are in one sampling unit."""
    rows = [fitted.cases for fitted in fits if fitted.cases is not None]
    people = units = np.arange(sum(cases.n_rows for cases in rows))
    if is_paired:
        labels = [people_of(cases).to_numpy(object) for cases in rows]
        people = units = pd.factorize(np.concatenate(labels))[0]
    strata, names = np.zeros(len(people), np.intp), pd.Index([""])
    if columns := _design_column(fits, "strata"):
        strata, found = pd.factorize(np.concatenate(columns))
        names = pd.Index(found, dtype=object, tupleize_cols=False)
    if columns := _design_column(fits, "cluster"):
        units = pd.factorize(np.concatenate(columns))[0]
    units = strata.astype(np.int64) * len(people) + units
    latest = np.empty(len(people), np.int64)
    latest[people] = units
    if n_moved := len(np.unique(people[latest[people] != units])):
        raise InputError(
            f"{n_moved:,} people are not in the same cluster and stratum on every occasion.",
            "Give each person the cluster and stratum in which they were sampled.",
            option="cluster",
        )
    sizes = np.bincount(strata[np.unique(units, return_index=True)[1]])
    for sampling in (fitted.sampling for fitted in fits if fitted.sampling):
        places = names.get_indexer(sampling.stratum_names)
        np.maximum.at(sizes, places[places >= 0], sampling.sizes[places >= 0])
    return Design.of(units, strata, sizes)


def _shared_totals(each: Sequence[CaseScores], design: Design) -> _Shared:
    units, totals, done = [], [], 0
    for jackknife in each:
        cases = jackknife.cases
        assert cases is not None
        assert design.clusters is not None
        rows = design.clusters[done : done + cases.n_rows]
        own = Design.of(rows, design.strata[rows], design.sizes)
        sums = own.totals(cases.weighted(jackknife.scores()), jackknife.width)
        gain, done = 1.0, done + cases.n_rows
        if (
            cases.design is None
        ):  # Dropouts then leave an occasion's own standard errors as they are.
            gain = (1 - 1 / design.n_units) / (1 - 1 / cases.n_rows)
        units.append(np.unique(rows))
        totals.append(sums * (np.sqrt(gain) / cases.n_rows))
    return _Shared(design, units, totals)

"""A rung's estimates with their sampling error: to first order, and by refitted draws."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._checks import listing
from ..._cures import FEWER_FACTORS
from ..._errors import HeywoodWarning, InputError, RotwidgetsWarning, restated
from ..._runtime import Memo, counted_pieces, on_all_cores
from ..._typing import Array
from ...estimation.outside import OUTSIDE
from ...estimation.perturbation import Drawing
from ...estimation.refits import TOLERANCE
from ...inference.dual import Dual
from ...inference.spread import Arrays, Spread
from ...models.factor.confirmatory import LEAST_EIGENVALUE
from ...models.joint import Minima
from ...models.structure import MomentSet
from ...moments.base import weights_or_ones
from ..groups.checks import name_of
from ..groups.perturbations import Perturbations
from ..groups.reaching import Reaching
from ..groups.variation import Variation
from .equality import Equality
from .pooling import FirstOrder, Pooling
from .rung import NO_UNITS, Rung
from .sample import Scores


class RungDraws(NamedTuple):
    """Monte Carlo draws of a rung.

    Attributes
    ----------
    kept, entries
        The draws that could be fitted, and for each sample their entries.
    linear
        For each sample the first-order moves of all draws.
    df
        The degrees of freedom of the draws' estimated variance.
    """

    kept: np.ndarray
    entries: list[Array]
    linear: list[Arrays]
    df: float


class _Responding(Scores):
    """Scores that respond with a sample's `moves`."""

    directions: tuple[Array, Array]

    def respond(self, scores: Array) -> Arrays:
        own, shared = self.directions
        first, further = np.split(scores, [len(own)], axis=1)
        return {"own": -first @ own, "shared": -first @ shared, "further": further}


class JointEstimates:
    """The estimates of the rung that `equality` asks for. It raises unless they are identified.

    A sample's moves are those of `FirstOrder`, and the "further" scores for any outside variables.
    """

    def __init__(self, rung: Rung, equality: Equality) -> None:
        self.rung, self.samples, self.layout = rung, rung.samples, rung.layout
        self.pooling = Pooling(rung, equality.level, equality.reference)
        information, directions = rung.information(), rung.directions()
        if directions.rank - directions.inverted(information).rank > self.layout.n_indeterminate(
            equality.level
        ):
            raise self._unidentified(equality)
        self._require_proper()
        self.inverse = rung.directions(True).inverted(information)
        if not (self.samples.is_classical and self.samples.lead.se.has_se_of_se):
            hessians = rung.joint.hessians(rung.entries, self.samples.observed, True)
            rank, self.inverse = self.inverse.rank, self.inverse.inverted(hessians)
            if self.inverse.rank < rank:
                raise self._unidentified(equality)
        self.response = FirstOrder(self.pooling, self.inverse)
        self.notes = (*self.samples.notes, *self._heywood())
        self._outside = [one.with_outside for one in self.samples.fits]
        if self._outside[0] and not self.samples.has_means:
            fact = "A joint model with outside variables needs every group's rows, not a matrix."
            raise InputError(fact, "Pass the rows, or leave out outside.", option="outside")
        estimations = [one.estimation for one in self.samples.samples]
        self._perturbations, self._draws = Perturbations(estimations, self.samples.design), Memo()

    def _unidentified(self, equality: Equality) -> InputError:
        fact = f"The {self.rung.name} model is not identified: "
        if freed := dict.fromkeys(item for items in equality.free.values() for item in items):
            fact += f"with {listing(freed)} free, too few items tie the groups' factors together."
            return InputError(fact, "Free fewer, so that each factor keeps two.", option="free")
        if self.layout.lacks_units:
            fact += f"{NO_UNITS}, which leaves the factors' variances open."
            cure = "Hold the intercepts equal too." if self.samples.has_means else "Use the rows."
            return InputError(fact, cure, option="equal")
        return InputError(fact + "other loadings fit as well.", "Use " + FEWER_FACTORS + ".")

    def _require_proper(self) -> None:
        for note in self.rung.improper:
            raise restated(note, InputError)

    def _heywood(self) -> Iterator[RotwidgetsWarning]:
        members, items = np.nonzero(self.layout.get(self.rung.is_bounded, "uniquenesses"))
        if len(items):
            names = dict.fromkeys(self.samples.lead.names[j] for j in items)
            groups = ", ".join(name_of(self.samples.names[g]) for g in np.unique(members)[:8])
            yield HeywoodWarning(
                f"In the {self.rung.name} model the uniqueness of {listing(names)} fell to zero in "
                f"{groups} (a Heywood case). Standard errors are conditional on that bound."
            )

    def members(self, g: int) -> range:
        return range(g * self.samples.n_occasions, (g + 1) * self.samples.n_occasions)

    @functools.cached_property
    def _further(self) -> list[Array]:
        """Each member's scores for its outside variables, in the rows of its sample."""
        found = [np.vstack(list(one.scores())) for one in self._outside if one]
        for t, rows in enumerate(self.samples.rows if found else ()):
            own, wide = self.samples.fits[t].moments, self.samples.samples[0].moments
            gains = weights_or_ones(own.case_weights, own.n_obs) * wide.n_obs / own.n_obs
            gains = gains / weights_or_ones(wide.case_weights, wide.n_obs)[rows]
            found[t], scores = np.zeros((wide.n_obs, found[t].shape[1])), found[t]
            found[t][rows] = scores * gains[:, None]
        return found

    def _scores(self, g: int) -> _Responding:
        rung, further = self.rung, [self._further[t] for t in self.members(g) if self._further]
        sample, share = self.samples.samples[g], self.samples.shares[g]
        found = _Responding(sample, rung.discrepancy, rung.entries[g], share, further)
        found.directions = self.inverse.own[g], self.inverse.shared[g]
        return found

    @property
    def is_classical(self) -> bool:
        return self.samples.is_classical and not self._outside[0]

    @functools.cached_property
    def reaching(self) -> Reaching:
        every = range(len(self.samples.samples))
        if not self.is_classical:
            variation = Variation.of_scores(list(map(self._scores, every)), self.samples.design)
            return Reaching(variation, self.response.reach)
        # Under normal theory the information is the covariance of the scores.
        cov_factors, n_shared = [], self.inverse.shared[0].shape[1]
        for own, share in zip(self.inverse.own, self.samples.shares, strict=True):
            sizes = np.sqrt(np.repeat([1.0, share], [own.shape[1], n_shared]) / self.samples.n)
            first, second = np.split(np.diag(sizes), [own.shape[1]], axis=1)
            cov_factors.append({"own": first, "shared": second})
        return Reaching(Variation.of_cov_factors(cov_factors), self.response.reach)

    def _changes(self, reach: Array, own_means: Array) -> Arrays:
        return {name: one.tangent for name, one in self.response.common(reach, own_means).items()}

    @functools.cached_property
    def common(self) -> Spread:
        """The pooled parts, with their covariance factor."""
        if not all(one.spread.draws for one in self.samples.fits):
            return Spread(self.pooling.values, {})
        cov_factors = self.reaching.with_own(self.response.own_means)
        return Spread(self.pooling.values, self._changes(*cov_factors))

    def common_changes(self, moves: Sequence[Arrays]) -> Arrays:
        """The changes of the pooled parts, given every sample's moves."""
        own = np.hstack([self.response.own_means(g, one) for g, one in enumerate(moves)])
        return self._changes(self.reaching.total(moves), own)

    def outside(self, member: int, moves: Arrays | None = None) -> Dual | Array | None:
        """A member's part `OUTSIDE`, as a dual if its sample's moves are given."""
        if (own := self._outside[member]) is None or moves is None:
            return None if own is None else own.added[OUTSIDE]
        scores = np.split(moves["further"], self.samples.n_occasions, axis=1)[
            self.layout.place(member)[1]
        ]
        return Dual(own.added[OUTSIDE], own.derivative.responses(scores)[OUTSIDE])

    def drawn(self, drawing: Drawing) -> RungDraws:
        return self._draws.get(drawing, lambda: self._drawn(drawing))

    def _drawn(self, drawing: Drawing) -> RungDraws:
        samples, every = self.samples.samples, range(len(self.samples.samples))
        perturbations = [self._perturbations.of(g, drawing) for g in every]
        changes, locations, linear = [one.changes() for one in perturbations], [], []
        for g, sample in enumerate(samples):
            own, scores = np.zeros((drawing.n_draws, len(sample.locations.values))), self._scores(g)
            further = own[:, :0]
            if (influence := sample.locations.influence) is not None:
                rows = np.hstack(
                    [influence, *(self._further[t] for t in self.members(g) if self._further)]
                )
                both = perturbations[g].of_mean([rows], rows.shape[1])
                own, further = np.split(both, [own.shape[1]], axis=1)
            parts = counted_pieces("Drawing", len(own), sample.moments.matrix.size, 2**17)
            moved = np.vstack([scores.of(changes[g].matrices(at), own[at]) for at in parts])
            linear.append(scores.respond(np.hstack([moved, further])))
            locations.append(own + sample.locations.values)
        sizes = [
            one.typical_size(s.moments.matrix) for one, s in zip(changes, samples, strict=True)
        ]
        tolerance = TOLERANCE * float(np.min(sizes * self.samples.shares)) / 3

        def stack(g: int, part: slice) -> MomentSet:
            matrices = perturbations[g].matrices(changes[g].matrices(part))
            weights = (
                None if one is None else np.broadcast_to(one, (len(matrices), *one.shape))
                for one in samples[g].observed[3:]
            )
            return MomentSet(*samples[g].moments_from(matrices, locations[g][part])[:3], *weights)

        def refit(part: slice) -> Minima:
            return self.rung.joint.minimize([stack(g, part) for g in every], tolerance)

        self.rung.joint.prepare(self.samples.observed)
        parts = counted_pieces("Refitting", drawing.n_draws, samples[0].moments.matrix.size, 2**16)
        entries, _, converged = map(
            np.concatenate, zip(*on_all_cores(refit, parts, True), strict=True)
        )
        phi = self.pooling.unpacked(self.pooling.total(list(entries.swapaxes(0, 1))))["phi"]
        converged &= np.linalg.eigvalsh(np.nan_to_num(phi))[:, 0] > LEAST_EIGENVALUE
        df = len(changes) ** 2 / max(sum(1 / one.df for one in changes), 1e-300)
        return RungDraws(
            np.flatnonzero(converged), list(entries[converged].swapaxes(0, 1)), linear, df
        )

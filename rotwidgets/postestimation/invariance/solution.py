"""A joint model's pooled factors as a fit that can be rotated, and each member on those axes."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from ..._errors import InputError, quiet
from ..._runtime import Memo
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...estimation.se_methods import SEMethod, robust_method
from ...inference.dual import Dual
from ...inference.spread import Arrays, Spread
from ...models.base import Estimate
from ...rotation.derivative import NoDerivative
from ...rotation.rotation import Rotation
from ..groups.groups import GroupsRecord, directions
from ..groups.joint import JointRotation
from ..solution.search import Search
from ..solution.solution import SolutionRecord
from .estimates import JointEstimates
from .models import JointModels


class PooledFit(Fitted):
    """Stands for a joint model: its pooled loadings, and the groups' latent means."""

    def __init__(self, record: GroupsRecord) -> None:
        vars(self).update(vars(record.lead))
        self.record, self.groups, self._refits = record, record.names, Memo()
        self.reference = record.equality.reference
        self.extension = self.with_outside = self.outside = None
        self.spread = self.estimates.common
        parts = self.spread.values
        implied = self.model.implied(parts)  # type: ignore[attr-defined]
        self.estimate = Estimate(parts, implied, implied)
        n_obs = sum(one.moments.n_obs for one in self.estimates.samples.samples)
        self.moments = replace(self.moments, n_obs=n_obs, values=None, notes=())
        self.notes = self.data_notes = record.all_notes
        if self.spread.draws and not self.estimates.is_classical:
            self.se = robust_method(self.estimates.samples.has_means)

    @property
    def estimates(self) -> JointEstimates:
        return JointModels.of(self.record).estimates

    @property
    def df(self) -> float:
        return self.record.df

    @property
    def statistics(self) -> NoReturn:
        raise InputError("The fit of a joint model is in the ladder.", "See groups.ladder().")

    def drawn(self, drawing: Drawing) -> Draws:
        def find() -> Draws:
            own, values = self.estimates, self.spread.values
            kept, entries, linear, df = own.drawn(drawing)
            pooled = own.pooling.total(entries)
            refitted = Spread(
                values, own.pooling.common(pooled, own.pooling.means_of(entries)), kept
            )
            return Draws(refitted, Spread(values, own.common_changes(linear)), drawing.n_draws, df)

        return self._refits.get(drawing, find)


def pooled_fit(groups: GroupsRecord) -> PooledFit:
    """The one `PooledFit` of some groups."""
    if not groups.equality.level:
        raise InputError(
            "These groups were fitted each by itself, so they share no one solution.",
            'Use rw.groups(..., equal="intercepts") for latent means, or equal="loadings".',
            option="equal",
        )
    if groups.pooled is None:
        groups.pooled = PooledFit(groups)
    return groups.pooled


class EqualRotation(JointRotation):
    """A joint model's factors, rotated once. `lead` is the solution of the `PooledFit`."""

    def __init__(self, groups: GroupsRecord, lead: SolutionRecord) -> None:
        super().__init__(groups, lead, 1.0, lead.label)
        self.notes = lead.own_notes

    @classmethod
    def of(
        cls, groups: GroupsRecord, rotation: Rotation, n_starts: int, seed: int
    ) -> "EqualRotation":
        fitted = pooled_fit(groups)
        if rotation == Rotation("none") and not fitted.model.is_confirmatory:
            rotation = Rotation("principal")  # Pooled loadings have no unrotated axes of their own.
        with quiet():
            search = Search(fitted, fitted.spread, fitted.variables, rotation, n_starts, seed)
            return cls(groups, SolutionRecord.at(search))

    @property
    def _estimates(self) -> JointEstimates:
        return JointModels.of(self.groups).estimates

    @property
    def criterion(self) -> float:
        return self.lead.criterion

    @property
    def se_method(self) -> SEMethod:
        return self.lead.se_method

    @functools.cached_property
    def response(self) -> Any:
        """The function from the pooled parts as duals to their dual rotation matrix."""
        try:
            return self.lead.search.method.linearize(
                self.lead.search.parts, self.lead.optimum.point
            )
        except NoDerivative:
            return None

    def values(self, group: int) -> Arrays:
        own, turn = self._estimates, self.lead.spread.values["rotation_matrix"]
        entries = own.rung.entries[own.layout.place(group)[0]]
        return own.pooling.of_member(group, entries, own.pooling.pooled, turn, own.outside(group))

    def own_parts(self, group: int) -> Arrays:
        parts = self.values(group)
        variances = np.sum(parts["loadings"] ** 2, axis=1) + parts["uniquenesses"]
        ratios = self.groups.fits[group].estimate.matrix.diagonal() / variances
        loadings = parts["loadings"] * np.sqrt(ratios)[:, None]
        return parts | {"loadings": loadings, "uniquenesses": parts["uniquenesses"] * ratios}

    def _finished(
        self, moves: dict[int, Arrays], reach: Array, wanted: Sequence[int]
    ) -> list[Arrays]:
        """The changes of some members' `values`, from their samples' moves and the total reach."""
        own, found = self._estimates, []
        pooled = own.response.pooled(reach)
        common = own.pooling.common(pooled)
        turn = self.response(common) @ self.lead.arrangement
        for member in wanted:
            g = own.layout.place(member)[0]
            entries, outside = (
                own.response.entries(g, moves[g], reach),
                own.outside(member, moves[g]),
            )
            parts: Any = own.pooling.of_member(member, entries, pooled, turn, outside)
            found.append({name: one.tangent for name, one in parts.items()})
        return found

    def _cov_factors(self, wanted: Sequence[int]) -> list[Arrays]:
        samples = list(dict.fromkeys(self._estimates.layout.place(one)[0] for one in wanted))
        moves, reach = self._estimates.reaching.of(samples)
        return self._finished(dict(zip(samples, moves, strict=True)), reach, wanted)

    def _together(self, moves: Sequence[Arrays]) -> list[Arrays]:
        reach = self._estimates.reaching.total(moves)
        return self._finished(dict(enumerate(moves)), reach, range(len(self.groups.fits)))

    def directions(self) -> tuple[list[Arrays], bool]:
        moves, is_exact = directions(self._estimates.reaching.variation)
        return self._together(list(moves)), is_exact

    def _drawn(self, drawing: Drawing) -> list[Draws]:
        own, common, found = self._estimates, self.lead.drawn(drawing), []
        kept, entries, moves, _ = own.drawn(drawing)
        numbers, turns = common.refitted.replicates, common.refitted.draws["rotation_matrix"]
        entries = [one[np.isin(kept, numbers)] for one in entries]  # type: ignore[arg-type]
        pooled = own.pooling.total(entries)
        for member, linear in enumerate(self._together(moves)):
            g, values = own.layout.place(member)[0], self.values(member)
            outside = own.outside(member, moves[g])
            outside = (
                outside.value + outside.tangent[numbers] if isinstance(outside, Dual) else None
            )
            refitted = Spread(
                values, own.pooling.of_member(member, entries[g], pooled, turns, outside), numbers
            )
            found.append(common._replace(refitted=refitted, linear=Spread(values, linear)))
        return found

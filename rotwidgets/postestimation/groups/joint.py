"""The groups' solutions under a joint rotation, with standard errors that allow for it."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..._errors import InferenceWarning, InputError, RotwidgetsWarning
from ..._runtime import Memo
from ..._typing import Array, Labels
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws, in_common
from ...estimation.se_methods import SEMethod, robust_method
from ...inference.dual import Dual, Quantity, column_products
from ...inference.spread import Arrays, Spread
from ...rotation.derivative import NoDerivative
from ...rotation.methods import Parts
from ...rotation.multigroup import Response
from ...rotation.pooled import PoolResponse
from ..solution.blocks import Block
from ..solution.formulas import with_zeros
from ..solution.propagation import PlacedRotation, barely_determined
from ..solution.solution import SolutionRecord
from .groups import GroupsRecord, directions
from .reaching import Reaching
from .variation import SCALES

#: The block of a joint model that holds a group's factor correlations.
CORRELATIONS = "factor_correlations"


def on_common_scale(groups: GroupsRecord) -> list[Arrays]:
    return [groups.on_common_scale(groups.parts(g)) for g in range(len(groups.fits))]


class JointRotation(ABC):
    """A rotation of all groups together. `lead` is a solution by the same rotation."""

    notes: tuple[RotwidgetsWarning, ...] = ()
    #: Whether a group's factors have free variances and covariances.
    may_correlate = True

    def __init__(
        self, groups: GroupsRecord, lead: SolutionRecord, agreement: float, label: str
    ) -> None:
        self.groups, self.lead, self.agreement, self.label = groups, lead, agreement, label
        self._draws = Memo()

    def __getstate__(self) -> dict[str, Any]:
        """Leave out cached properties: they hold closures, and are built again when needed."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }

    @property
    @abstractmethod
    def criterion(self) -> float: ...

    @property
    @abstractmethod
    def response(self) -> Any:
        """The rotation's derivative, or None if it has none."""

    @property
    def se_method(self) -> SEMethod:
        """The robust method, whatever `se` the fits have."""
        return robust_method(self.groups.lead.cases is not None)

    @abstractmethod
    def values(self, group: int) -> Arrays:
        """A group's parts on the common scale, with its rotation matrix."""

    def own_parts(self, group: int) -> Arrays:
        """Its parts on the scale of its own matrix."""
        return self.groups.fits[group].estimate.parts

    @abstractmethod
    def _cov_factors(self, wanted: Sequence[int]) -> list[Arrays]: ...

    def cov_factors(self, wanted: Sequence[int]) -> list[Arrays]:
        """A joint covariance factor of these groups' `values`."""
        if not self.groups.has_errors or self.response is None:
            is_asked = all(one.spread.draws for one in self.groups.fits)
            return [Spread.undefined(self.values(g)).draws if is_asked else {} for g in wanted]
        return self._cov_factors(wanted)

    @abstractmethod
    def directions(self) -> tuple[list[Arrays], bool]:
        """As `groups.directions`, after the rotation."""

    @abstractmethod
    def _drawn(self, drawing: Drawing) -> list[Draws]: ...

    def solution(self, group: int) -> "JointSolutionRecord":
        spread = Spread(self.values(group), self.cov_factors([group])[0])
        return JointSolutionRecord(self, group, self.groups.fits[group], self.lead.placed, spread)

    def drawn(self, drawing: Drawing) -> list[Draws]:
        """Each group's Monte Carlo draws of its `values`."""
        return self._draws.get(drawing, lambda: self._drawn(drawing))


class OwnLoadings(JointRotation):
    """A joint rotation of the groups' own fits, each of which is turned by a matrix of its own."""

    #: Each group's rotation matrix.
    rotation_matrices: Array

    def __init__(
        self, groups: GroupsRecord, lead: SolutionRecord, agreement: float, label: str
    ) -> None:
        super().__init__(groups, lead, agreement, label)
        self.parts = on_common_scale(groups)
        self.loadings = np.array([one["loadings"] for one in self.parts])

    @abstractmethod
    def _response(self) -> Response | PoolResponse:
        """The derivative of `rotation_matrices` with respect to the loadings.

        It may raise `NoDerivative`.
        """

    @abstractmethod
    def _drawn_rotations(
        self, stacks: Sequence[Arrays], seed: int
    ) -> tuple[np.ndarray, Array, float]:
        """The indices of the rotated draws, each group's T in them, and `Draws.other_optimum`."""

    @functools.cached_property
    def response(self) -> Any:
        try:
            return self._response()
        except NoDerivative:
            return None

    def _drawn(self, drawing: Drawing) -> list[Draws]:
        groups, every = self.groups, range(len(self.parts))
        each = [groups.drawn(g, drawing) for g in every]
        spreads = in_common([one.refitted for one in each])
        variances = np.exp([2 * one.draws[SCALES] for one in spreads])
        pooled = np.log(np.tensordot(groups.shares, variances, 1)) / 2
        stacks = [
            groups.on_common_scale(one.draws | {SCALES: one.draws[SCALES] - pooled})
            for one in spreads
        ]
        kept, rotation_matrices, others = self._drawn_rotations(stacks, drawing.seed)
        linear = self._together([one.linear.draws for one in each if one.linear])
        return [
            each[g]._replace(
                refitted=Spread(self.parts[g], stacks[g], spreads[g].replicates)
                .keep(kept)
                .extended("rotation_matrix", self.rotation_matrices[g], rotation_matrices[g]),
                linear=Spread(self.values(g), linear[g]),
                other_optimum=others,
            )
            for g in every
        ]

    def values(self, group: int) -> Arrays:
        return self.parts[group] | {"rotation_matrix": self.rotation_matrices[group]}

    def _moves(self, group: int, cov_factor: Arrays, pooled: Array | float = 0.0) -> Arrays:
        """The changes of a group's parts on the common scale, given those of `pooled` scales."""
        cov_factor = cov_factor | {SCALES: cov_factor[SCALES] - pooled}
        duals = {
            name: Dual(value, cov_factor[name]) for name, value in self.groups.parts(group).items()
        }
        return {name: one.tangent for name, one in self.groups.on_common_scale(duals).items()}

    @functools.cached_property
    def _by_pooled_scales(self) -> Array:
        """The derivative of the rotation's shared terms with respect to each pooled scale."""
        rows = np.eye(len(self.groups.lead.names), len(self.groups.lead.variables))[..., None]
        each = (self.response.shared(g, -rows * one) for g, one in enumerate(self.loadings))
        return sum(each, np.zeros(1))

    def _reach(self, group: int, cov_factor: Arrays) -> Array:
        """A group's effect on the others: the changes of the pooled scales and shared terms."""
        pooled = (
            cov_factor[SCALES]
            * self.groups.shares[group]
            * np.exp(2 * self.groups.scales[group].logs)
        )
        shared = self.response.shared(group, self._moves(group, cov_factor)["loadings"])
        return np.hstack([pooled, shared + pooled @ self._by_pooled_scales])

    def _finished(self, group: int, cov_factor: Arrays, reach: Array) -> Arrays:
        pooled, shared = np.split(reach, [len(self.groups.lead.names)], axis=1)
        moves = self._moves(group, cov_factor, pooled)
        return moves | {
            "rotation_matrix": self.response.rotation_matrices(group, moves["loadings"], shared)
        }

    @functools.cached_property
    def _reaching(self) -> Reaching:
        return Reaching(self.groups.variation, self._reach)

    def _together(self, cov_factors: Iterable[Arrays]) -> list[Arrays]:
        each = list(cov_factors)
        reach = self._reaching.total(each)
        return [self._finished(g, one, reach) for g, one in enumerate(each)]

    def _cov_factors(self, wanted: Sequence[int]) -> list[Arrays]:
        each, reach = self._reaching.of(wanted)
        return [self._finished(g, one, reach) for g, one in zip(wanted, each, strict=True)]

    def directions(self) -> tuple[list[Arrays], bool]:
        cov_factors, is_exact = directions(self.groups.variation)
        return self._together(cov_factors), is_exact


class JointSolutionRecord(SolutionRecord):
    """One group's solution. Its loadings are on the common scale, and its phi holds covariances."""

    phi_holds, is_separate = "covariances", False

    def __init__(
        self,
        joint: JointRotation,
        group: int,
        fitted: Fitted,
        placed: PlacedRotation,
        spread: Spread,
    ) -> None:
        search = joint.lead.search.moved(fitted, joint.lead.search.found)
        super().__init__(search, joint.lead.optimum, placed, spread, joint.notes)
        self.joint, self.group = joint, group
        if self.has_errors and not joint.groups.equality.level:
            self.own_notes += tuple(barely_determined(spread, joint.label))
        elif spread.draws and joint.response is None:
            self.own_notes += (
                InferenceWarning(
                    f"The solution of {joint.label} has no standard errors (they are NaN), because "
                    "it is not locally unique, or its criterion has no second derivative there.",
                    "Choose another rotation or agreement.",
                ),
            )
        self.notes = self.require_fitted().notes + self.own_notes

    def require_separate(self, what: str) -> None:
        if self.joint.groups.equality.level:
            fact = f"{what} cannot follow a joint model of groups."
            raise InputError(fact, "Rotate the group's own fit, which is in groups.fits.")
        super().require_separate(what)

    @property
    def may_correlate(self) -> bool:
        return self.joint.may_correlate

    @property
    def keyed(self) -> SolutionRecord:
        """The lead solution, so that all groups assign the items to the same scales."""
        lead = self.joint.lead
        return lead.rearranged(self._change, self.factors)

    @property
    def _change(self) -> Array:
        """The signed permutation that the user has applied to the factors after the rotation."""
        return self.joint.lead.arrangement.T @ self.arrangement

    def drawn(self, drawing: Drawing) -> Draws:
        def arranged(own: Spread) -> Spread:
            rotation_matrix = self.spread.values["rotation_matrix"]
            return own.extended(
                "rotation_matrix", rotation_matrix, own.draws["rotation_matrix"] @ self._change
            )

        draws = self.joint.drawn(drawing)[self.group]
        linear = draws.linear and arranged(draws.linear)
        return draws._replace(refitted=arranged(draws.refitted), linear=linear)

    @property
    def fits_on_its_axes(self) -> tuple[Fitted, ...]:
        return self.joint.groups.fits

    @property
    def label(self) -> str:
        return self.joint.label

    @property
    def se_method(self) -> SEMethod:
        return self.joint.se_method

    @property
    def groups(self) -> Labels:
        return (self.joint.groups.names[self.group],)

    @property
    def has_rival_optima(self) -> bool:
        return False

    @property
    def criterion(self) -> float:
        return self.joint.criterion

    def blocks_under(self, key: str) -> dict[str, Block]:
        blocks = {
            name: replace(one, correlation=False, bounds=(0 if one.bounds[0] == 0 else -inf, inf))
            for name, one in super().blocks_under(key).items()
        }
        if self.may_correlate:
            phi = replace(blocks["phi"], formula=lambda s: s[key].mT @ s[key], free=True)
            blocks["phi"] = with_zeros(phi, self.free_phi)
        if self.joint.groups.equality.level:
            free = self.free_phi & ~np.eye(len(self.factors), dtype=bool)

            def correlations(s: Parts) -> Quantity:
                units = s[key] * column_products(s[key], s[key])[..., None, :] ** -0.5
                return units.mT @ units * free + np.eye(len(free))

            own = super().blocks_under(key)["phi"]
            blocks[CORRELATIONS] = replace(own, formula=correlations, free=free)
        return blocks

    def rearranged(self, change: Array, names: Labels) -> "JointSolutionRecord":
        other = super().rearranged(change, names)
        return JointSolutionRecord(
            self.joint, self.group, self.require_fitted(), other.placed, other.spread
        )

    def in_own_units(self) -> SolutionRecord:
        spread = Spread(
            self.joint.own_parts(self.group)
            | {"rotation_matrix": self.spread.values["rotation_matrix"]},
            {},
        )
        return JointSolutionRecord(
            self.joint, self.group, self.require_fitted(), self.placed, spread
        )

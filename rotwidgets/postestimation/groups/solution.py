"""The record behind a `GroupSolution`: all groups rotated, separately or together."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..._errors import InferenceWarning, InputError, RotwidgetsWarning, quiet
from ..._runtime import Memo
from ..._typing import Labels
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws, in_common
from ...inference import quadratic
from ...inference.reach import linear_share
from ...inference.spread import Arrays, Spread
from ...rotation.rotation import Rotation
from ..invariance.solution import EqualRotation, pooled_fit
from ..solution.blocks import index_of
from ..solution.formulas import ROUNDING
from ..solution.search import Search
from ..solution.solution import SolutionRecord
from .agreement import AgreementRotation
from .comparison import GroupComparisonRecord, kept
from .groups import GroupsRecord, by_group, directions, in_group, length_test
from .joint import JointRotation
from .pooled import PooledRotation
from .variation import Variation


def _separately(
    groups: GroupsRecord, rotation: Rotation, n_starts: int, seed: int
) -> list[SolutionRecord]:
    """Each group's best solution, aligned with the first's."""
    solutions: list[SolutionRecord] = []
    for group, fitted in zip(groups.names, groups.fits, strict=True):
        try:
            with quiet():
                one = SolutionRecord.at(
                    Search(fitted, fitted.spread, fitted.variables, rotation, n_starts, seed)
                )
        except InputError as error:
            raise in_group(group, error) from None
        if solutions:
            one = one.rearranged(one.alignment_with(solutions[0]), one.factors)
        solutions.append(one)
    return solutions


def _variation_of(solutions: Iterable[SolutionRecord]) -> Variation:
    """The `Variation` of the rotated blocks, for independent groups rotated separately."""
    return Variation.of_cov_factors(
        [
            {name: one.spread.cov_factor(one.blocks[name].formula) for name in kept(one)}
            for one in solutions
        ]
    )


class GroupSolutionRecord:
    """The record behind a `GroupSolution`. `notes` are the warnings that the rotation added.

    `change` is the signed permutation that the user has applied after a joint rotation.
    """

    def __init__(
        self,
        groups: GroupsRecord,
        solutions: Sequence[SolutionRecord],
        joint: JointRotation | None = None,
    ) -> None:
        self.groups, self.solutions, self.joint = groups, tuple(solutions), joint
        self.change = np.eye(len(solutions[0].factors))
        self._rotations = [Memo() for _ in solutions]

    @classmethod
    def of(
        cls, groups: GroupsRecord, rotation: Rotation, agreement: float, n_starts: int, seed: int
    ) -> "GroupSolutionRecord":
        joint: JointRotation
        if groups.equality.level:
            joint = EqualRotation.of(groups, rotation, n_starts, seed)
        elif groups.lead.model.is_confirmatory:
            return cls(groups, _separately(groups, rotation, n_starts, seed))
        elif agreement == 1:
            joint = PooledRotation(groups, rotation, n_starts, seed)
        elif agreement:
            joint = AgreementRotation(
                groups, _separately(groups, rotation, n_starts, seed), agreement
            )
        else:
            return cls(groups, _separately(groups, rotation, n_starts, seed))
        return cls(groups, list(map(joint.solution, range(len(groups.fits)))), joint)

    def rearranged(self, change: np.ndarray, names: Labels) -> "GroupSolutionRecord":
        other = GroupSolutionRecord(
            self.groups, [one.rearranged(change, names) for one in self.solutions], self.joint
        )
        vars(other).update(change=self.change @ change, _rotations=self._rotations)
        return other

    def with_drawing(self, drawing: Drawing | None) -> "GroupSolutionRecord":
        solutions = [one.with_drawing(drawing) for one in self.solutions]
        other = GroupSolutionRecord(self.groups, solutions, self.joint)
        vars(other).update(change=self.change, _rotations=self._rotations)
        return other

    @functools.cached_property
    def pooled(self) -> SolutionRecord:
        """The solution of a joint model's pooled factors, which has the latent means."""
        pooled_fit(self.groups)
        return self.solutions[0].keyed.with_drawing(self.solutions[0].drawing)

    def interval_warnings(self) -> tuple[RotwidgetsWarning, ...]:
        """The warnings from the Monte Carlo draws of each group's solution."""
        each = zip(self.groups.names, self.solutions, strict=True)
        return by_group({group: one.interval_warnings() for group, one in each})

    def _group_drawn(self, group: int, drawing: Drawing) -> Draws:
        one = self.solutions[group]
        if self.joint is not None:
            return one.drawn(drawing)
        unrotated = self.groups.drawn(group, drawing)
        find = functools.partial(one.rotations_of, unrotated.refitted, drawing.seed)
        return one.with_rotations(unrotated, self._rotations[group].get(drawing, find))

    def drawn(self, groups: Sequence[int], drawing: Drawing) -> list[Draws]:
        """These groups' draws of their rotated blocks, keeping those that succeeded in all."""

        def blocks(one: SolutionRecord, spread: Spread) -> Spread:
            draws = {name: spread.carry(one.blocks[name].formula) for name in kept(one)}
            return Spread(
                {name: one.estimate(name) for name in kept(one)}, draws, spread.replicates
            )

        each = [self._group_drawn(g, drawing) for g in groups]
        return [
            own._replace(
                refitted=blocks(self.solutions[g], refitted),
                linear=own.linear and blocks(self.solutions[g], own.linear),
            )
            for g, own, refitted in zip(
                groups, each, in_common([one.refitted for one in each]), strict=True
            )
        ]

    @property
    def notes(self) -> tuple[RotwidgetsWarning, ...]:
        return by_group(
            {
                group: one.own_notes
                for group, one in zip(self.groups.names, self.solutions, strict=True)
            }
        )

    @property
    def has_errors(self) -> bool:
        return all(one.has_errors for one in self.solutions)

    def require_errors(self) -> None:
        self.groups.require_errors()
        if not self.has_errors:
            reason = next(note for note in self.notes if isinstance(note, InferenceWarning))
            raise InputError(reason.fact, reason.cure)

    @property
    def _is_plain(self) -> bool:
        return self.joint is None and self.groups.design is None

    def _blocks(self, groups: Iterable[int], cov_factors: Iterable[Arrays]) -> list[Arrays]:
        """Carry covariance factors of these groups' parts over to their rotated blocks."""
        found = []
        for g, cov_factor in zip(groups, cov_factors, strict=True):
            one = self.solutions[g]
            if self.joint is None:
                parts = one.search.parts
                spread = one.extender()(Spread(parts, {name: cov_factor[name] for name in parts}))
            else:
                spread = Spread(
                    one.spread.values,
                    cov_factor | {"rotation_matrix": cov_factor["rotation_matrix"] @ self.change},
                )
            found.append({name: spread.carry(one.blocks[name].formula) for name in kept(one)})
        return found

    def _cov_factors(self, pair: Sequence[int]) -> list[Arrays]:
        solutions = [self.solutions[g] for g in pair]
        if not all(one.spread.draws for one in solutions):
            return [{}, {}]
        if not all(one.has_errors for one in solutions) or not (
            self._is_plain or self.groups.has_errors
        ):
            return [
                Spread.undefined({name: one.estimate(name) for name in kept(one)}).draws
                for one in solutions
            ]
        if self._is_plain:
            return list(_variation_of(solutions).cov_factors([0, 1]))
        cov_factors = (
            self.groups.variation.cov_factors(pair)
            if self.joint is None
            else self.joint.cov_factors(pair)
        )
        return self._blocks(pair, cov_factors)

    def contrast(self, first: int, second: int) -> GroupComparisonRecord:
        names = self.groups.names[first], self.groups.names[second]
        solutions = self.solutions[first], self.solutions[second]
        notes = by_group({group: one.notes for group, one in zip(names, solutions, strict=True)})
        cov_factors = self._cov_factors([first, second])
        df = self.groups.df_of([first, second])
        drawn = functools.partial(self.drawn, [first, second])
        return GroupComparisonRecord(
            names, solutions, cov_factors, notes + self.groups.notes, df, drawn
        )

    @functools.cached_property
    def tests(self) -> list[quadratic.Test]:
        """Tests that all groups have the same loadings: for each factor, and then for all.

        The statistic is the squared distance between two groups' loadings, averaged over the pairs
        with weights from the group sizes.
        """
        self.require_errors()
        if self._is_plain:
            cov_factors, is_exact = directions(_variation_of(self.solutions))
        else:
            cov_factors, is_exact = (
                self.joint.directions() if self.joint else directions(self.groups.variation)
            )
            cov_factors = self._blocks(range(len(self.solutions)), cov_factors)
        shares = self.groups.shares
        gains = np.sqrt(2 * shares / (1 - shares @ shares))[:, None, None]

        def centred(each: np.ndarray) -> np.ndarray:
            each -= np.einsum("g,...gij->...ij", shares, each)[..., None, :, :]
            each *= gains
            return each

        loadings = np.array([one.estimate("loadings") for one in self.solutions])
        differences = centred(loadings.copy())
        moves = centred(np.stack([one["loadings"] for one in cov_factors], 1))

        drawn = []
        if drawing := self.solutions[0].drawing:
            each = self.drawn(range(len(self.solutions)), drawing)
            refitted = np.stack([one.refitted.draws["loadings"] for one in each], 1) - loadings
            linear = np.stack([one.linear.draws["loadings"] for one in each if one.linear], 1)
            drawn = [centred(refitted), centred(linear)]

        def test(part: slice) -> quadratic.Test:
            own = differences[..., part]
            if np.abs(own).max() <= ROUNDING * np.abs(loadings).max():
                return quadratic.NO_DIFFERENCE
            rank, flat = own.size - own[0].size, moves[..., part].reshape(len(moves), -1)
            stacked = [one[..., part].reshape(len(one), own.size) for one in drawn]
            share = linear_share(float(np.linalg.norm(own)), *stacked) if drawn else 1.0
            found = length_test(share * own.ravel(), flat, is_exact, rank, self.groups.df)
            return found._replace(statistic=found.statistic / share**2)

        return [*(test(slice(k, k + 1)) for k in range(differences.shape[-1])), test(slice(None))]

    def test_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.tests, index_of((*self.solutions[0].factors, "overall")))

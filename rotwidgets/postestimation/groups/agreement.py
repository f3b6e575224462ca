"""Groups rotated together by a criterion that weighs agreement against simple structure."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ... import _core
from ..._cures import FEWER_FACTORS
from ..._errors import ConvergenceWarning, InputError, RotwidgetsWarning
from ..._runtime import counted_pieces
from ..._typing import Array
from ...inference.spread import Arrays
from ...rotation import optima
from ...rotation.alignment import alignment, in_standard_units, procrustes
from ...rotation.geometry import Oblique, Orthogonal
from ...rotation.methods import Analytic, Promax, pattern
from ...rotation.multigroup import Problem, Response
from ..solution.solution import SolutionRecord
from .groups import GroupsRecord
from .joint import OwnLoadings

#: How many optima of the pooled loadings serve as starts.
_N_POOLED = 3


def _method_of(lead: SolutionRecord) -> Analytic:
    method = lead.search.method
    geometry = method.geometry
    is_plain = isinstance(geometry, Orthogonal) or (
        isinstance(geometry, Oblique) and geometry.phi_target is None
    )
    if isinstance(method, Analytic) and not isinstance(method, Promax) and is_plain:
        return method
    if len(lead.factors) == 1:
        geometry = Oblique() if lead.rotation.oblique else Orthogonal()
        return Analytic(kernel=_flat_criterion, normalize="none", geometry=geometry)
    raise InputError(
        f"The rotation {lead.rotation.label} has no criterion of the pattern alone to which "
        "agreement could be added.",
        'Choose another, such as "quartimin" or "geomin", or leave agreement out.',
        option="rotation",
    )


def _flat_criterion(n_variables: int, n_factors: int) -> _core.Kernel:
    """A constant criterion for one factor: Crawford-Ferguson with kappa = 0."""
    return _core.CrawfordFerguson(n_variables, n_factors, 0.0)


def _starts(problem: Problem, separate: Sequence[SolutionRecord]) -> Iterator[Array]:
    """Starts: the groups' own solutions, and the best optima of their mean unrotated loadings."""
    yield np.array([one.spread.values["rotation_matrix"] for one in separate])
    method, search = problem.method, separate[0].search
    if len(separate[0].factors) == 1:
        return
    bases = procrustes(problem.loadings, problem.loadings[0])
    pooled = {"loadings": np.mean(problem.loadings @ bases, axis=0)}
    found = method.search(pooled, search.n_starts, search.seed)
    for optimum, _ in optima.distinct(method, pooled, found, "")[:_N_POOLED]:
        yield bases @ optimum.point @ optimum.arrangement


class AgreementRotation(OwnLoadings):
    """The joint rotation, started from the groups' aligned `separate` solutions."""

    def __init__(
        self, groups: GroupsRecord, separate: Sequence[SolutionRecord], agreement: float
    ) -> None:
        lead = separate[0]
        label = f"{lead.rotation.label}, jointly with agreement = {agreement:g}"
        super().__init__(groups, lead, agreement, label)
        self.may_correlate = self.problem.is_oblique
        ends = [
            end
            for start in _starts(self.problem, separate)
            if (end := self.problem.minimized(start))
        ]
        if not ends:
            raise InputError(
                f"Under {self.label} a factor collapsed or vanished in some group.",
                "Use " + FEWER_FACTORS + ", a smaller agreement or an orthogonal rotation.",
                option="agreement",
            )
        least = min(value for value, _ in ends)
        self.rotation_matrices = next(
            rotation_matrices
            for value, rotation_matrices in ends
            if value <= least + 1e-9 * abs(least)
        )
        if self.problem.method.order == "sorted":
            first = pattern(self.parts[0]["loadings"], self.rotation_matrices[0])
            self.rotation_matrices = self.rotation_matrices @ alignment(
                first, lead.estimate("loadings"), lead.spread.values
            )
        self.notes = tuple(self._polish())

    @property
    def criterion(self) -> float:
        return self.problem.objective(self.rotation_matrices)[0]

    @functools.cached_property
    def problem(self) -> Problem:
        return Problem(self.loadings, _method_of(self.lead), self.agreement)

    def _response(self) -> Response:
        return Response.at(self.problem, self.rotation_matrices)

    def _drawn_rotations(
        self, stacks: Sequence[Arrays], seed: int
    ) -> tuple[np.ndarray, Array, float]:
        """Rotate the draws from the reported optimum: in batches, or singly if a batch fails."""
        loadings = np.stack([one["loadings"] for one in stacks], axis=1)
        reference = np.array([in_standard_units(one["loadings"], one) for one in self.parts])
        starts = procrustes(loadings, reference) @ self.rotation_matrices
        rotation_matrices = np.full(starts.shape, np.nan)

        def descend(part: slice) -> bool:
            end = replace(self.problem, loadings=loadings[part]).minimized(starts[part], 1e-5)
            rotation_matrices[part] = np.nan if end is None else end[1]
            return end is not None

        for part in counted_pieces("Rotating", len(loadings), 1, 25):
            if not descend(part):
                for k in range(part.start, part.stop):
                    descend(slice(k, k + 1))
        kept = np.flatnonzero(np.isfinite(rotation_matrices).all(axis=(1, 2, 3)))
        method, first = self.problem.method, (loadings[kept, 0], rotation_matrices[kept, 0])
        arrangements = method.matching(*first, self.parts[0], self.rotation_matrices[0])
        return kept, rotation_matrices[kept].swapaxes(0, 1) @ arrangements, np.nan

    def _polish(self) -> Iterator[RotwidgetsWarning]:
        if self.response is None:
            return
        step = self.response.newton_step()
        if np.abs(step).max() < 1e-3:
            self.rotation_matrices = self.rotation_matrices + step
        else:
            fact = f"The rotation {self.label} did not converge, so its results may be off."
            yield ConvergenceWarning(fact, "Use a smaller agreement, or another rotation.")

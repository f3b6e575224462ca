"""What the user has looked at, so that a paper tells of that and of nothing else."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...results.group_solution import GroupComparison, GroupSolution
from ...results.groups import Groups
from ...results.solution import Solution
from .scene import Scene

_OfScene = Callable[[Scene], object]


class GroupsSeen(NamedTuple):
    """The finding of the view of groups. What the user has not opened is None."""

    by: Hashable
    groups: Groups
    #: The groups that were not compared, with their sizes.
    left_out: Mapping[Hashable, int]
    #: Each group's own loadings, and the two groups that were compared.
    solution: GroupSolution | None = None
    pair: GroupComparison | None = None
    ladder: pd.DataFrame | None = None
    #: The joint model that has latent means.
    joint: GroupSolution | None = None
    #: That model under the other rotation.
    other_joint: GroupSolution | None = None


class Confirmation(NamedTuple):
    """The finding of the view of a confirmatory model."""

    solution: Solution
    #: The rows that it was fitted to, in words that follow "fitted to".
    rows: str
    #: Whether those rows played no part in choosing the model. None if only the user knows.
    is_independent: bool | None
    is_half: bool
    #: The result of `Fit.against_exploratory`, if that could be had.
    test: pd.DataFrame | None = None


class _Note(NamedTuple):
    was_about: object
    subject: _OfScene
    finding: _OfScene
    had_finding: bool


class Examined:
    """The views that have been drawn, each with what it was about."""

    def __init__(self) -> None:
        self._seen: dict[str, _Note] = {}

    def note(
        self, view: str, scene: Scene, subject: _OfScene, finding: _OfScene, has_finding: bool
    ) -> None:
        """Record that a view has shown its `finding` for the `subject` of `scene`."""
        self._seen[view] = _Note(subject(scene), subject, finding, has_finding)

    def clear(self) -> None:
        """Forget every view."""
        self._seen = {}

    def names(self, scene: Scene) -> list[str]:
        """Return the views whose last drawing still holds for `scene`."""
        return [name for name, one in self._seen.items() if one.subject(scene) == one.was_about]

    def lapsed(self, scene: Scene) -> list[str]:
        """Return the views whose findings were for another model or rotation."""
        current = self.names(scene)
        return [name for name, one in self._seen.items() if one.had_finding and name not in current]

    def findings(self, scene: Scene) -> dict[str, Any]:
        """Return those views' findings, with the factors as `scene` names them. It may be slow."""
        found = {name: self._seen[name].finding(scene) for name in self.names(scene)}
        return {name: one for name, one in found.items() if one is not None}

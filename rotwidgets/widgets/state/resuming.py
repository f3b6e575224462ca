"""The state of an analysis as a saved study holds it, and an analysis that can take that up."""

from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _checks
from ..._errors import InputError
from ..._inside import inside
from ...estimation.perturbation import Drawing
from ...postestimation.comparison.comparison import SIDES
from ...results.comparison import compare
from ...results.fit import Fit
from ...results.solution import Solution
from ...rotation.catalog import CATALOG
from ...rotation.rotation import Rotation, arguments_of, is_listed
from .analysis import AnalysisToBe, current_scene
from .naming import Naming
from .scene import Brought, Scene

#: The traits that are stored as they are. A change of the first resets the last two.
_PLAIN = (
    *("n_starts", "level", "cutoff", "adjust", "margin"),
    *("focus", "alone", "sort", "hide", "items", "first_minimum", "second_minimum"),
)
#: Loadings that differ by less than this print alike.
_SAME = 1e-4


class _OnShow(NamedTuple):
    """A solution that was on show, with the search and the draws that made it."""

    loadings: pd.DataFrame
    n_starts: int
    rng: int
    drawing: tuple[int, ...] | None

    @classmethod
    def of(cls, solution: Solution) -> "_OnShow":
        drawing, search = inside(solution).drawing, solution.settings
        return cls(solution.loadings, search["n_starts"], search["rng"], drawing and tuple(drawing))

    @classmethod
    def checked(cls, loadings: Any, n_starts: Any, rng: Any, drawing: Any) -> "_OnShow":
        search = _checks.whole("n_starts", n_starts, 1, 100_000), _checks.whole("rng", rng, 0)
        return cls(pd.DataFrame(loadings, dtype=float), *search, _draws(drawing))

    def distance(self, other: "_OnShow") -> float:
        """Return the largest difference in a loading, which is infinite under other names."""
        own, theirs = self.loadings, other.loadings
        is_comparable = own.shape == theirs.shape and list(own) == list(theirs)
        return float(np.abs(own.to_numpy() - theirs.to_numpy()).max()) if is_comparable else np.inf

    def remade(self, solution: Solution) -> Solution:
        """Return the same rotation of the same fit, found and arranged as this one was."""
        assert solution.fit is not None
        found = solution.fit.rotate(solution.rotation, n_starts=self.n_starts, rng=self.rng)
        found = found.minimum(solution.optimum) if solution.optimum else found
        found = found.align(self.loadings).arrange(names=list(self.loadings))
        return _drawn(found, self.drawing)


def _draws(drawing: Any) -> tuple[int, ...] | None:
    if drawing is None:
        return None
    n_draws, seed = drawing
    return _checks.whole("n_draws", n_draws, 20), _checks.whole("rng", seed, 0)


def _drawn(result: Any, drawing: tuple[int, ...] | None) -> Any:
    if drawing is None:
        return result.with_intervals("standard")
    return result.with_intervals("monte-carlo", n_draws=drawing[0], rng=drawing[1])


class Rotated(NamedTuple):
    """The rotations, the other traits of an analysis, and the factors' names, order and signs."""

    rotations: list[Rotation]
    traits: dict[str, Any]
    naming: Naming
    #: Both solutions, if they were of the model that is stored.
    on_show: list[_OnShow]
    #: If the fit had other confidence intervals than its default, a list of their one `Drawing`.
    fit_drawing: list[Any]

    def record(self) -> dict[str, Any]:
        """Return it as plain values."""
        rotations = []
        for side, rotation in zip(SIDES, self.rotations, strict=True):
            if not is_listed(rotation):
                raise InputError(
                    f"The {side} rotation is your own criterion, {rotation.name}, and a saved "
                    "study holds no code.",
                    "Choose another rotation and save again, or save the Python code.",
                )
            rotations.append([rotation.name, arguments_of(rotation)[1]])
        return {
            "rotations": rotations,
            "traits": self.traits,
            "naming": self.naming.record(),
            "on_show": list(map(list, self.on_show)),
            "fit_drawing": self.fit_drawing,
        }

    @classmethod
    def of_record(cls, record: dict[str, Any]) -> "Rotated":
        """Undo `record`."""
        first, second = (
            Rotation(_checks.choice("rotation", name, CATALOG), **options)
            for name, options in record["rotations"]
        )
        trial = Resumable(first, second, 0.95, None, None)  # type: ignore[arg-type]
        traits = {name: record["traits"][name] for name in _PLAIN if name in record["traits"]}
        for name, value in traits.items():
            setattr(trial, name, value)
        on_show = [_OnShow.checked(*one) for one in record["on_show"]]
        if len(on_show) not in (0, len(SIDES)):
            raise ValueError("there must be two solutions")
        naming, drawing = Naming.of_record(record["naming"]), [*map(_draws, record["fit_drawing"])]
        return cls([first, second], traits, naming, on_show, drawing)

    def with_intervals(self, fit: Fit) -> Fit:
        """Return a fit with the kind of confidence interval that the stored one had."""
        return _drawn(fit, self.fit_drawing[0]) if self.fit_drawing else fit


class Resumable(AnalysisToBe):
    """An analysis whose whole state can be taken, and put back."""

    def rotated(self, scene: Scene | None) -> Rotated:
        """Return the state. `scene` is the one on show, if that is of the present model."""
        rotations, traits = [self.first, self.second], {one: getattr(self, one) for one in _PLAIN}
        if scene is None:
            return Rotated(rotations, traits, self._naming, [], [])
        fitted = inside(scene.fit).fitted
        drawing: Drawing | None = fitted.drawing
        own = [] if drawing == fitted.default_drawing else [drawing and tuple(drawing)]
        on_show = [_OnShow.of(scene.solution(side)) for side in SIDES]
        return Rotated(rotations, traits, self._naming, on_show, own)

    def resume(self, rotated: Rotated, fit: Fit, ever_fitted: Collection[Hashable]) -> float:
        """Take up a state for `fit`, and return by how much a loading differs from before."""
        self._brought, self._ever_fitted = Brought(None), set(ever_fitted)
        first, second = rotated.rotations
        self._set(fit=fit, first=first, second=second, _naming=rotated.naming, **rotated.traits)
        if self._is_as(rotated.on_show):
            return 0.0
        # Solutions that were passed to the explorer have a search and an arrangement of their own.
        pairs = zip(rotated.on_show, SIDES, strict=True)
        try:
            one, other = (own.remade(self._scene.solution(side)) for own, side in pairs)
        except InputError:
            return np.inf
        self._brought, self._cached_for = Brought(compare(one, other, align=False)), None
        self._set()
        distance = max(map(_OnShow.distance, rotated.on_show, self._on_show()))
        return distance if distance > _SAME else 0.0

    def _set(self, **traits: Any) -> None:
        """Change several traits, and rotate once."""
        self._resetting = True
        try:
            for name, value in traits.items():
                setattr(self, name, value)
        finally:
            self._resetting = False
        self._start_composing()

    def _on_show(self) -> list[_OnShow]:
        scene = current_scene(self)
        is_current = scene is not None and scene.fit is self.fit
        return [_OnShow.of(scene.solution(side)) for side in SIDES] if scene and is_current else []

    def _is_as(self, stored: list[_OnShow]) -> bool:
        pairs = zip(stored, self._on_show(), strict=False)
        return all(one[1:] == now[1:] and one.distance(now) <= _SAME for one, now in pairs)

"""What is on show: two rotations of a fit, aligned so that their factors keep their order."""

import functools
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._inside import inside
from ...charts.labels import LONGEST
from ...postestimation.comparison.comparison import SIDES
from ...postestimation.reliability.summing import kind_of
from ...postestimation.scores.scores import SUMS
from ...postestimation.solution.blocks import factor_names
from ...report.wording import Wording, chosen_wording
from ...results.comparison import Comparison, compare
from ...results.fit import Fit
from ...results.solution import Solution
from ...rotation.rotation import (
    Rotation,
    names_its_factors,
    sliding_parameter,
    varied,
    without_items,
)
from .naming import Naming

N_STARTS = 30


def as_rotation(value: object) -> Rotation:
    """Return a rotation given as itself or by name."""
    return value if isinstance(value, Rotation) else Rotation(value)  # type: ignore[arg-type]


def wording_of(fit: Fit) -> Wording:
    """Return the wording of the variables of a fit that have one."""
    return chosen_wording(
        True, fit.specification.variables, fit.sample.labels if fit.sample else {}
    )


def anchor_of(rotation: Rotation) -> Rotation:
    """Return `rotation` with its slider's parameter at the resting value.

    Factors are matched to this solution, and not to the one last shown, so that they keep their
    place as the slider moves and yet depend on the settings alone.
    """
    name = sliding_parameter(rotation)
    return rotation if name is None else varied(rotation, **{name: None})


class Brought:
    """The solutions that an analysis was started from, which it shows as they are."""

    def __init__(self, given: object) -> None:
        self.pair = given if isinstance(given, Comparison) else None
        one = [given] if isinstance(given, Solution) else []
        solutions = [self.pair.first, self.pair.second] if self.pair else one
        self._solutions = dict(zip(SIDES, solutions, strict=False))
        self._minima = {side: one.optimum for side, one in self._solutions.items()}

    def solution(self, side: str, fit: Fit, rotation: Rotation, n_starts: int) -> Solution | None:
        """Return the initial solution for `side`, unless the settings have since changed."""
        one = self._solutions.get(side)
        if one is None or one.fit is not fit or one.rotation != rotation:
            return None
        return one if n_starts in (N_STARTS, one.settings["n_starts"]) else None

    def minimum(self, side: str, fit: Fit, rotation: Rotation, n_starts: int) -> int:
        """Return which local optimum to start from."""
        return self._minima[side] if self.solution(side, fit, rotation, n_starts) else 0

    def arranged(self, resting: Solution) -> Solution:
        """Return `resting` with the first solution's order, signs and names, where they apply."""
        first = self._solutions.get("first")
        if first is None or not first.loadings.index.equals(resting.loadings.index):
            return resting
        is_its_own = first.fit is resting.fit and anchor_of(first.rotation) == resting.rotation
        if len(first.phi) != len(resting.phi) or not (is_its_own or inside(first).rearrangement):
            return resting
        aligned = resting.align(first)
        return resting if aligned.loadings.equals(resting.loadings) else aligned


@dataclass(frozen=True, eq=False)
class Scene:
    """A comparison, with all the settings that made it and that say how to show it."""

    comparison: Comparison
    #: The first rotation's best solution at its `anchor_of`, which fixes the factors' order.
    resting: Solution
    minima: tuple[int, int]
    n_starts: int
    level: float
    cutoff: float
    adjust: str
    margin: float
    focus: str
    alone: bool
    sort: bool
    hide: bool
    items: str | None
    naming: Naming
    #: Whether standard intervals stand in for Monte Carlo ones that are yet to be drawn.
    is_provisional: bool = False

    @property
    def awaits_draws(self) -> bool:
        """Whether its confidence intervals need Monte Carlo draws that are not yet rotated."""
        sides = (inside(self.solution(side)) for side in self.sides)
        return any(one.is_drawn and one.drawing not in one.drawn_rotations for one in sides)

    @functools.cached_property
    def provisional(self) -> "Scene":
        """The same scene with standard confidence intervals."""
        comparison = self.comparison.with_intervals("standard")
        return replace(self, comparison=comparison, is_provisional=True)

    def interval_warnings(self, sides: Iterable[str]) -> list[str]:
        """Return the warnings from these solutions' Monte Carlo draws. This may be slow."""
        notes = (note for side in sides for note in self.solution(side).interval_warnings)
        return list(dict.fromkeys(notes))

    @property
    def fit(self) -> Fit:
        """The fit that both solutions rotate."""
        fit = self.comparison.first.fit
        assert fit is not None
        return fit

    @property
    def has_rows(self) -> bool:
        """Whether the fit is of raw data."""
        return self.fit.sample is not None and not self.fit.sample.is_matrix

    @functools.cached_property
    def wording(self) -> Wording:
        """The wording of the variables that have one."""
        return wording_of(self.fit)

    @property
    def is_worded(self) -> bool:
        """Whether charts have item wording to show: labels, or names that are the questions."""
        fit = self.fit
        n_long = sum(len(str(name)) > LONGEST for name in fit.variables)
        return 2 * n_long > len(fit.variables) or bool(fit.sample and fit.sample.labels)

    @property
    def result_name(self) -> str:
        """The variable that holds `result` in the saved code."""
        return "pair" if self.fit.n_factors > 1 else "first"

    @property
    def result(self) -> Solution | Comparison:
        """The comparison, or with one factor, which cannot be rotated, the one solution."""
        return self.comparison if self.fit.n_factors > 1 else self.comparison.first

    @property
    def sides(self) -> tuple[str, ...]:
        """The solutions worth showing: with one factor, only the first."""
        return SIDES if self.fit.n_factors > 1 else SIDES[:1]

    @property
    def side(self) -> str:
        """The solution for the views and files that take only one."""
        return self.focus if self.fit.n_factors > 1 else SIDES[0]

    @property
    def focused(self) -> Solution:
        """The solution named by `side`."""
        return self.solution(self.side)

    @property
    def hiding(self) -> dict[str, Any]:
        """The arguments of `Solution.table` that hide small loadings, if `hide` is set."""
        return {"small": "hide", "threshold": min(self.cutoff, 1)} if self.hide else {}

    @property
    def kinds_of_items(self) -> list[str]:
        """The kinds of item score that reliability can be computed for, the default first."""
        kinds, spec = [kind_of(inside(self.fit).fitted, None)], self.fit.specification
        if self.has_rows and spec.standardize:
            kinds += ["raw", "latent" if spec.ordinal else "standardized"]
        return list(dict.fromkeys(kinds))

    @property
    def summed(self) -> dict[str, Any]:
        """The arguments of `Solution.reliability`."""
        return {"items": self.items} if self.items in self.kinds_of_items[1:] else {}

    def scoring(self, method: str) -> dict[str, Any]:
        """Return the arguments of `Solution.scores`."""
        return {"method": method} | (self.summed if method in SUMS else {})

    def solution(self, side: str) -> Solution:
        """Return the "first" or the "second" solution."""
        return getattr(self.comparison, side)

    def minimum(self, side: str) -> int:
        """Return which local optimum that solution is."""
        return self.minima[SIDES.index(side)]

    def repeated(self, side: str, fit: Fit) -> Solution:
        """Return the same solution of another `fit`, which has the same estimates."""
        solution, minimum = self.solution(side), self.minimum(side)
        again = fit.rotate(solution.rotation, **solution.settings)
        return (again.minimum(minimum) if minimum else again).align(solution)

    def warnings(self, sides: Sequence[str] = SIDES) -> list[str]:
        """Return every warning about the fit and the solutions of `sides`, each once."""
        solutions = [self.solution(side) for side in sides]
        own = [*self.fit.warnings, *(text for one in solutions for text in one.warnings)]
        own += self.comparison.warnings if solutions[1:] else ()
        named = (self.solution(side) for side in sides if side in self.sides)
        return list(dict.fromkeys([*own, *self.naming.warnings(named)]))


def scene_of(
    compare: Callable[..., tuple[Comparison, Solution]], settings: dict[str, Any]
) -> Scene:
    """Return the scene for the values of an analysis's traits."""
    minima = settings["first_minimum"], settings["second_minimum"]
    naming = settings["_naming"]
    compared = compare(settings["first"], settings["second"], *minima, settings["n_starts"], naming)
    names = "n_starts", "level", "cutoff", "adjust", "margin", "focus", "alone", "sort", "hide"
    own = {name: settings[name] for name in (*names, "items")}
    return Scene(*compared, minima, naming=naming, **own)


def comparer(
    fit: Fit, brought: Brought, dropped: Collection[Hashable]
) -> Callable[..., tuple[Comparison, Solution]]:
    """Return a function that compares rotations of `fit`, and remembers the latest few."""

    @functools.lru_cache(maxsize=6)
    def rotate(rotation: Rotation, minimum: int, n_starts: int) -> Solution:
        if minimum:
            return rotate(rotation, 0, n_starts).minimum(minimum)
        return fit.rotate(without_items(rotation, dropped), n_starts=n_starts)

    def solve(side: str, rotation: Rotation, minimum: int, n_starts: int) -> Solution:
        own = brought.solution(side, fit, rotation, n_starts)
        if own is None:
            return rotate(rotation, minimum, n_starts)
        is_as_brought = minimum == brought.minimum(side, fit, rotation, n_starts)
        return own if is_as_brought else own.minimum(minimum)

    @functools.lru_cache(maxsize=1)
    def aligned_first(
        rotation: Rotation, minimum: int, n_starts: int, naming: Naming
    ) -> tuple[Solution, Solution]:
        solution = solve("first", rotation, minimum, n_starts)
        found = rotate(anchor_of(rotation), 0, n_starts)
        if named := naming.applied(found):
            return named if solution is found else solution.align(named), named
        resting = brought.arranged(found)
        is_placed = solution in (resting, brought.solution("first", fit, rotation, n_starts))
        return solution if is_placed else solution.align(resting), resting

    @functools.lru_cache(maxsize=1)
    def both(
        first: Rotation,
        second: Rotation,
        first_minimum: int,
        second_minimum: int,
        n_starts: int,
        naming: Naming,
    ) -> tuple[Comparison, Solution]:
        solution, resting = aligned_first(first, first_minimum, n_starts, naming)
        other, pair = solve("second", second, second_minimum, n_starts), brought.pair
        if pair is None or (pair.first, pair.second) != (solution, other):
            pair = compare(solution, other)
        is_unnamed = tuple(resting.phi) == factor_names(fit.n_factors)
        if names_its_factors(second) and is_unnamed and pair is not brought.pair:
            # The first has no names of its own, so the target says what the factors are.
            pair, resting = compare(solution.align(other), other), resting.align(other)
        return pair, resting

    return both

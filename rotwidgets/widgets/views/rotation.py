"""The views of how a solution depends on the criterion's parameter and on the random starts."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from ... import charts
from ..._checks import percent
from ..._errors import InputError
from ..._progress import steps
from ...charts._path import with_marker
from ...charts.picture import Picture, picture_of
from ...postestimation.comparison.comparison import SIDES
from ...report.prose import joined
from ...results.fit import Fit
from ...results.solution import Solution
from ...rotation.catalog import CATALOG
from ...rotation.rotation import Rotation, sliding_parameter, varied
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work, assigning
from ..state.code import ChartCall, rotate_call, rotation_code
from ..state.scene import Scene, anchor_of
from .base import Tab, View, factor_options, needs_two_factors
from .estimates import largest_shift

_N_POINTS = 13
_PHI = "phi"


def _families() -> dict[str, str]:
    """Return the criteria that have a slider. Crawford-Ferguson, which spans the most, is first."""
    return {
        name: f"{parameter} of {CATALOG[name].label or name}"
        for name in dict.fromkeys(["cf", *CATALOG])
        for parameter, about in CATALOG[name].parameters.items()
        if about.span and CATALOG[name].min_factors == 1
    }


def _grid(low: float, high: float) -> list[float]:
    """Return a grid over a span, denser near a lower end of 0, where solutions change fastest."""
    if controls.is_wide(low, high):
        values = np.geomspace(low, high, _N_POINTS)
    else:
        values = low + (high - low) * np.linspace(0, 1, _N_POINTS) ** (2 if low == 0 else 1)
    return [float(f"{value:.2g}") for value in values.round(10)]


class PathView(View):
    """Estimates, with confidence bands, along a parameter such as kappa, gamma or epsilon.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Attributes
    ----------
    along : str
        A trait: "first" or "second" for that rotation's own parameter, or one of "cf",
        "orthomax", "oblimin", "geomin" and "promax".
    factor : str
        A trait: whose loadings are drawn, or "phi" for the factor correlations.

    Examples
    --------
    >>> analysis = rw.widgets.Analysis(rw.efa(rw.datasets.physical8(), 2), second="geomin")
    >>> rw.widgets.PathView(analysis).along
    'second'
    """

    along = traitlets.Any()
    factor = traitlets.Any()
    _obstacle = staticmethod(needs_two_factors)
    _slow = True
    _tab = Tab("path", "Along a parameter", "rotation", 5, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot = self._frame()
        self._alongs = self._bind("along", controls.Choice("Along"))
        self._factors = self._bind("factor", controls.Choice("Show"))
        self._values: list[float] = []
        self._solve = functools.lru_cache(maxsize=1)(_solve)
        self._picture = functools.lru_cache(maxsize=1)(_picture)
        self._open(controls.row(self._alongs, self._factors), self._plot, self._caption)

    def _family(self, scene: Scene) -> Rotation:
        own = self.along in SIDES
        return anchor_of(scene.solution(self.along).rotation) if own else Rotation(self.along)

    def _offer(self, scene: Scene) -> None:
        rotations = {side: scene.solution(side).rotation for side in SIDES}
        own = {
            side: f"{name} of the {side} rotation"
            for side, rotation in rotations.items()
            if (name := sliding_parameter(rotation))
        }
        new = [side for side in own if side not in self._alongs.values]
        self._alongs.offer(own | _families(), new[0] if new else None)
        options = {name: f"Loadings on {text}" for name, text in factor_options(scene).items()}
        self._factors.offer(
            options | ({_PHI: "Factor correlations"} if self._family(scene).oblique else {})
        )

    def _chart(self, scene: Scene) -> ChartCall:
        what = {"block": "phi"} if self.factor == _PHI else {"factor": self.factor}
        return ChartCall(charts.path, **what, level=scene.level, labels=scene.is_worded)

    def _draw(self, scene: Scene) -> Work:
        family = self._family(scene)
        name = sliding_parameter(family) or ""
        solutions, problems = self._solve(scene.fit, family, scene.n_starts, scene.resting)
        yield assigning(self, "_values", [one.rotation.parameters[name] for one in solutions])
        picture = self._picture(self._chart(scene), solutions, scene.resting)
        words = f"The rotation is run at {len(solutions)} values of {name}."
        if scene.comparison.has_errors:
            words += f" Bands are {percent(scene.level)} confidence intervals at each value."
        if self.along in SIDES:
            picture = with_marker(picture, scene.solution(self.along).rotation.parameters[name])
            words += " The dashed line is where the slider stands."
        yield self._plot.showing(picture)
        yield self._concluding(_along(name, solutions))
        yield self._caption.saying(words)
        yield self._notes.showing(self._advise(problems, "rw-warning"))

    def _code(self, scene: Scene) -> list[str]:
        family = self._family(scene)
        options = rotation_code(family, {sliding_parameter(family) or "": "value"})
        resting = "first" if scene.resting is scene.comparison.first else "resting"
        return [
            *([f"resting = {rotate_call('fit', scene.resting)}"] if resting == "resting" else []),
            f"values = {self._values}",
            f"path = [fit.rotate({options}, n_starts={scene.n_starts}) for value in values]",
            self._chart(scene).code(f"path, reference={resting}"),
        ]


def _solve(
    fit: Fit, family: Rotation, n_starts: int, reference: Solution
) -> tuple[tuple[Solution, ...], list[str]]:
    """Return the solutions along the parameter of `family`, and what went wrong on the way."""
    name = sliding_parameter(family) or ""
    low, high, _ = CATALOG[family.name].parameters[name].span or (0, 1, 1)
    solutions, problems = [], {}
    values = _grid(low, high)
    with steps(f"Values of {name}", len(values)) as done:
        for value in values:
            try:
                solution = fit.rotate(varied(family, **{name: value}), n_starts=n_starts)
                solution = solution.align(reference)
            except InputError as error:
                problems[value] = str(error)
            else:
                solutions.append(solution)
                if own := [text for text in solution.warnings if text not in fit.warnings]:
                    problems[value] = own[0]
            done(1)
    if len(solutions) < 2:
        raise InputError(next(iter(problems.values())))
    where = ", ".join(f"{value:g}" for value in problems)
    return tuple(solutions), [f"At {name} = {where}: " + text for text in problems.values()][-1:]


def _along(name: str, solutions: tuple[Solution, ...]) -> str:
    """Return how far the solutions along a parameter differ, in one line."""
    low, high = (_html.significant(solutions[at].rotation.parameters[name]) for at in (0, -1))
    mains = pd.DataFrame([one.main_factors for one in solutions])
    n_moving = int((mains.nunique() > 1).sum())
    moving = f"{n_moving or 'no'} {'items change their' if n_moving > 1 else 'item changes its'}"
    shift = largest_shift(solutions)
    return f"From {name} = {low} to {high}, {moving} factor; loadings shift by up to {shift}."


def _picture(chart: ChartCall, solutions: tuple[Solution, ...], reference: Solution) -> Picture:
    return chart.picture(solutions, reference=reference)


class OptimaView(View):
    """The local optima of both rotations. Any of them can take the place of the best.

    To compare two optima of one criterion, give the analysis that rotation twice.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Examples
    --------
    >>> rw.widgets.OptimaView(rw.efa(rw.datasets.tests24(), 4).rotate("geomin"))
    OptimaView(...)
    """

    _obstacle = staticmethod(needs_two_factors)
    _tab = Tab("optima", "Random starts", "trust", 3, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot = self._frame()
        self._choices = {side: controls.Choice(f"{side.capitalize()}: use") for side in SIDES}
        for side, choice in self._choices.items():
            choice.observe(functools.partial(self._on_choice, side), "value")
        self._starts = controls.count("Random starts", self.analysis.n_starts, 1, 100_000, step=10)
        self._ties.link(self.analysis, "n_starts", self._starts)
        self._open(controls.row(self._starts, *self._choices.values()), self._plot, self._caption)

    def _on_choice(self, side: str, change: Any) -> None:
        if not self._drawing:
            setattr(self.analysis, f"{side}_minimum", change.new)

    def _offer(self, scene: Scene) -> None:
        for side, choice in self._choices.items():
            ranks = range(len(scene.solution(side).minima))
            choice.offer(
                {k: f"optimum {k}" if k else "the best" for k in ranks}, scene.minimum(side)
            )

    def _draw(self, scene: Scene) -> Work:
        yield self._plot.showing(picture_of(charts.minima)(scene.comparison))
        each = map(scene.solution, SIDES)
        several = {one.rotation.name: len(one.minima) for one in each if len(one.minima) > 1}
        found, words = "For each rotation, every random start reached the same solution.", ""
        if several:
            reached = joined([f"{count} solutions for {name}" for name, count in several.items()])
            found = f"The random starts reached {reached}."
            words = (
                "These are called local optima. The best is the simplest by the rotation's "
                "criterion. To test whether two of them differ, pick the same rotation twice."
            )
        yield self._concluding(found)
        yield self._caption.saying(words)

    def _code(self, scene: Scene) -> list[str]:
        return ["print(first.minima)", "print(second.minima)", "chart = rw.charts.minima(pair)"]

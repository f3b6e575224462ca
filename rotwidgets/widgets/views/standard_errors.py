"""The view of the standard errors themselves."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import traitlets

from ... import charts
from ..._checks import percent
from ...charts._standard_errors import MOST_SOLUTIONS
from ...data.sample import incomplete_columns
from ...estimation.se_methods import SE_METHODS, Conditions, SEMethod, robust_method, valid_methods
from ...results.fit import Fit
from ...results.solution import Solution
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work
from ..runtime.panel import show
from ..state.code import ChartCall, rotate_call
from ..state.scene import Scene
from .base import Tab, View, needs_errors, side_labels

#: Up to this many loadings, `se_of_se` is computed at once; beyond it, only on request.
_QUICK = 100


def _by(scene: Scene, side: str, refitted: Callable[[str], Fit], se: str) -> Solution:
    """Return a solution of `scene` with standard errors by the method `se`."""
    is_own = se == scene.fit.settings["se"]
    return scene.solution(side) if is_own else scene.repeated(side, refitted(se))


def _methods(scene: Scene) -> list[SEMethod]:
    """Return the standard error methods that the fit uses or could have used."""
    spec, sample = scene.fit.specification, scene.fit.sample
    if sample is None:
        return [SE_METHODS[str(spec.se)]]
    given = Conditions.of(spec, scene.has_rows, bool(incomplete_columns(sample)))
    return [method for method in valid_methods(given) if method.description]


def _sizes(solutions: list[Solution], own: Solution) -> str:
    """Return the typical standard error of a loading, and how far the methods agree on it."""
    medians = [np.median(one.se.loadings) for one in solutions]
    median = np.median(own.se.loadings)
    words = f"A loading's median standard error is {_html.error(median)}"
    if len(medians) > 1:
        low, high = _html.error(min(medians)), _html.error(max(medians))
        words += f"; by the {len(medians)} methods, from {low} to {high}"
    return f"{words}."


class ErrorsView(View):
    """The loadings' standard errors by each method that applies, and their own uncertainty.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.

    Attributes
    ----------
    which : {"first", "second"}
        A trait: the solution on show.
    uncertainty, bootstrap : bool
        Traits: whether to add `Solution.se_of_se`, and the bootstrap. Where these are slow, a
        new solution turns them off again.

    Examples
    --------
    >>> rw.widgets.ErrorsView(rw.efa(rw.datasets.physical8(), 2)).uncertainty
    True
    """

    which = traitlets.Any()
    uncertainty = traitlets.Any()
    bootstrap = traitlets.Any()
    _obstacle = staticmethod(needs_errors)
    _slow = True
    _doing = "Calculating standard errors"
    _tab = Tab("errors", "Standard errors", "trust", 2, is_under_more=True)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self._plot = self._frame()
        self._sides = self._bind("which", controls.Choice("Show"))
        self._own = self._bind("uncertainty", controls.check(""))
        self._boot = self._bind("bootstrap", controls.check("Add the bootstrap (slow)"))
        self._solution: Solution | None = None
        self._methods: list[str] = []
        bar = controls.row(self._sides, self._own, self._boot)
        self._open(bar, self._plot, self._caption)

    def _offer(self, scene: Scene) -> None:
        self._sides.offer(side_labels(scene))
        fit, solution = scene.fit, scene.solution(self.which)
        quick, own = solution.loadings.size <= _QUICK, fit.settings["se"]
        if self._solution is None or self._solution.fit is not fit:
            self._refit = functools.cache(lambda se: fit.refit(se=se))
            self.uncertainty = quick and not fit.heywood
        if solution is not self._solution:
            self._solution = solution
            self._rotated = functools.cache(functools.partial(_by, scene, self.which, self._refit))
            self.uncertainty, self.bootstrap = self.uncertainty and quick, False
        known = _methods(scene)
        slow = [one.name for one in known if one.resamples and one.name != own]
        quick_ones = [one.name for one in known if not one.resamples]
        robust = robust_method(scene.has_rows).name
        quick_ones.sort(key=lambda name: name != robust)
        shown = list(dict.fromkeys([own, *slow * self.bootstrap, *quick_ones]))[:MOST_SOLUTIONS]
        self._methods = [one.name for one in known if one.name in shown]
        cost = "" if quick else f" ({2 * solution.loadings.size:,} refits)"
        self._own.description = f"Show their own uncertainty{cost}"
        show(self._own, "information" in self._methods)
        show(self._boot, slow)

    def _with_own(self) -> bool:
        return bool(self.uncertainty) and "information" in self._methods

    def _chart(self, scene: Scene) -> ChartCall:
        options = {"uncertainty": self._with_own(), "level": scene.level, "labels": scene.is_worded}
        return ChartCall(charts.standard_errors, **options)

    def _draw(self, scene: Scene) -> Work:
        solutions = list(map(self._rotated, self._methods))
        yield self._plot.showing(self._chart(scene).picture(solutions))
        yield self._concluding(_sizes(solutions, scene.solution(self.which)))
        words = []
        if self._with_own():
            words.append(
                "A standard error is itself an estimate: the lines are "
                f"{percent(scene.level)} confidence intervals for the normal-theory ones."
            )
        if "ij" in self._methods and "information" in self._methods:
            words.append(
                "The jackknife needs neither normal data nor an exact model, so trust it where the "
                "methods disagree."
            )
        elif "ij" not in self._methods:
            if "misfit" in self._methods:
                words.append("Where the methods disagree, trust the one that is robust to misfit.")
            words.append("The jackknife and the bootstrap need raw data.")
        yield self._caption.saying(" ".join(words))
        warnings = dict.fromkeys(text for one in solutions for text in one.warnings)
        yield self._notes.showing(self._fresh_warnings(warnings, scene))

    def _code(self, scene: Scene) -> list[str]:
        own, side = scene.fit.settings["se"], self.which
        lines = [f"by_method = {{{own!r}: {side}}}"]
        if others := [se for se in self._methods if se != own]:
            call = rotate_call("other", scene.solution(side), scene.minimum(side), arranged=False)
            lines += [
                f"for se in {others}:",
                "    other = fit.refit(se=se)",
                f"    by_method[se] = {call}.align({side})",
            ]
        return [
            *lines,
            "for se, solution in by_method.items():",
            "    print(se, solution.se.loadings, sep='\\n')",
            *(["print(by_method['information'].se_of_se().loadings)"] if self._with_own() else []),
            f"solutions = [by_method[se] for se in {self._methods}]",
            self._chart(scene).code("solutions"),
        ]

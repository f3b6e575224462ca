"""The stability of a solution over samples, estimated from its Monte Carlo draws."""

from typing import NamedTuple

import numpy as np

from ..._checks import percent
from ..._cures import propose
from ..._errors import InferenceWarning, InputError, RotwidgetsWarning
from ..._typing import Array
from ...estimation.perturbation import Drawing
from ...rotation.main_factor import main_factors
from ..solution.solution import SolutionRecord


class StabilityRecord(NamedTuple):
    """The record behind a `Stability`.

    Attributes
    ----------
    solution
        The solution, with these Monte Carlo draws.
    shares
        For each variable and factor, the share of draws in which that is its main factor.
    held
        For each loading, the share of draws within its standard confidence interval.
    """

    solution: SolutionRecord
    shares: Array
    held: Array
    notes: tuple[RotwidgetsWarning, ...]

    @property
    def congruence(self) -> Array:
        return self.solution.congruence

    @property
    def other_optimum(self) -> float:
        return self.solution.draws.other_optimum

    @property
    def main(self) -> np.ndarray:
        """The index of each variable's main factor."""
        return self.solution.main

    @property
    def kept(self) -> Array:
        """How often each variable keeps its main factor."""
        return self.shares[np.arange(len(self.shares)), self.main]

    @property
    def is_too_narrow(self) -> bool:
        """Whether the draws show any loading's standard error to be too small."""
        return bool((self.solution.contradictions("loadings") > 0).any())


def stability_record(given: SolutionRecord, drawing: Drawing, level: float) -> StabilityRecord:
    given.require_errors()
    solution = given.with_drawing(drawing)
    loadings, moves = solution.estimate("loadings"), solution.moves("loadings")[0]
    if len(moves) < 2:
        (failure,) = solution.draws.failures
        raise InputError(failure.fact, failure.cure)
    draws, spreads = loadings + moves, np.sqrt(solution.estimate("phi").diagonal())
    main = main_factors(draws * spreads, ~solution.is_general)
    shares = np.mean(main[..., None] == np.arange(loadings.shape[1]), 0)
    lower, upper = given.with_drawing(None).interval("loadings", level)
    # A loading that the rotation fixes, like a zero of a minimal target, moves only by rounding.
    slack = 1e-5 * np.abs(loadings).max(axis=1, keepdims=True)
    held = np.mean((lower - slack <= draws) & (draws <= upper + slack), axis=0)
    found = StabilityRecord(solution, shares, held, solution.interval_warnings())
    if given.is_drawn or not found.is_too_narrow:
        return found
    robust = "robust standard errors, which bring Monte Carlo confidence intervals"
    narrow = InferenceWarning(
        f"The standard {percent(level)} confidence intervals of the {solution.rotation.label} "
        f"loadings are too narrow: they hold {held.mean():.0%} of the Monte Carlo draws on "
        f"average, and {held.min():.0%} for the worst loading.",
        "Use " + propose('tidy(interval="monte-carlo")', robust, se="robust") + ".",
        option="interval",
    )
    return found._replace(notes=(*found.notes, narrow))

"""A second-order factor, fitted to a solution's factor correlations."""

from collections.abc import Callable

import numpy as np

from ... import _checks
from ..._errors import (
    ConvergenceWarning,
    HeywoodWarning,
    InferenceWarning,
    InputError,
    RotwidgetsWarning,
)
from ..._typing import Array
from ...inference.dual import Quantity
from ...inference.linearization import Unidentified
from ...inference.spread import Spread
from ...models.factor.estimators import ESTIMATORS
from ..solution.solution import SolutionRecord

#: The parts that it adds to a spread: the second-order loadings and the disturbance variances.
LOADINGS, LEFT = "second_order", "disturbances"
METHODS = ("ml", "uls")
#: Above this standard error, a loading's confidence interval spans most of the possible range.
_MOST_ERROR = 0.15


class SecondOrder:
    """The second-order factor, signed so that the variables' loadings on it have a positive sum.

    Two factors do not determine two loadings, which are then taken as equal in size.
    """

    def __init__(self, solution: SolutionRecord, method: str | None) -> None:
        if method is None:
            method = "ml" if solution.fitted and solution.fitted.model.is_likelihood else "uls"
        self.method, self.solution = _checks.choice("method", method, METHODS), solution
        self.model, phi = ESTIMATORS[self.method].model(1), solution.estimate("phi")
        if np.abs(phi - np.eye(len(phi))).max() < 1e-6:
            fact = "These factors are uncorrelated, so there is no general factor behind them."
            raise InputError(fact, 'Use an oblique rotation, such as "quartimin".')
        self.estimate = None
        if len(phi) == 2:
            self.signs = np.array([1.0, np.sign(phi[0, 1])])
        else:
            try:
                self.estimate, self.signs = self.model.estimate(phi), np.ones(len(phi))
            except InputError:
                fact = "The factors correlate too little for a general factor to be found."
                raise InputError(fact, "Report the factors' own reliability.") from None
        if (solution.estimate("loadings") @ self._values(phi)[0]).sum() < 0:
            self.signs = -self.signs
        self.loadings, self.left = self._values(phi)

    def _values(self, phi: Array) -> tuple[Array, Array]:
        if self.estimate is None:
            return self._of_two(phi)
        parts = self.estimate.parts
        return parts["loadings"][:, 0] * self.signs, parts["uniquenesses"]

    def _of_two(self, phi: Quantity) -> tuple[Quantity, Quantity]:
        sizes = abs(phi[..., [0, 1], [1, 0]])
        return sizes**0.5 * self.signs, 1 - sizes

    @property
    def largest_residual(self) -> float:
        """The largest absolute residual of a factor correlation."""
        left = self.solution.estimate("phi") - np.outer(self.loadings, self.loadings)
        return float(np.abs(np.tril(left, -1)).max())

    def notes(self, spread: Spread) -> tuple[RotwidgetsWarning, ...]:
        """The warnings about the second-order factor, given a spread from `extended`."""
        if self.estimate is None:
            fact = (
                "Two factors do not determine a general factor. Their loadings on it were taken as "
                "equal in size, and omega hierarchical rests on that assumption."
            )
            return (InferenceWarning(fact, "A hierarchy needs at least three factors."),)
        notes: tuple[RotwidgetsWarning, ...] = ()
        if not self.estimate.converged:
            notes += (ConvergenceWarning("The second-order factor did not converge."),)
        if bounded := [self.solution.factors[k] for k in self.estimate.bounded]:
            fact = (
                f"The second-order loading of {_checks.listing(bounded)} reached 1 (a Heywood "
                "case), and is held there. The general factor is then that factor under another "
                "name, whose own group factor vanishes. The standard errors are conditional on "
                "this bound, and the indices should not be read as those of a hierarchy."
            )
            notes += (
                HeywoodWarning(fact, "Try another number of factors, or a bifactor rotation."),
            )
        elif (
            spread.draws
            and (most := spread.standard_errors(lambda s: s[LOADINGS]).max()) > _MOST_ERROR
        ):
            fact = (
                "The general factor is barely determined: a second-order loading has a standard "
                f"error of {most:.2f}. Another sample could give quite another one."
            )
            notes += (
                InferenceWarning(fact, "It needs more cases, or factors that correlate more."),
            )
        return notes

    def extended(self, spread: Spread) -> tuple[Spread, tuple[RotwidgetsWarning, ...]]:
        """The solution's spread with `LOADINGS` and `LEFT` added, and any warnings."""
        phi, notes = self.solution.blocks["phi"].formula, ()
        draws: list[Array | None] = [None, None]
        if spread.draws and self.estimate is None:
            draws = [spread.carry(self._part_of_two(phi, k)) for k in range(2)]
        elif spread.draws:
            carry = self._linearized if spread.replicates is None else self._refitted
            spread, found, notes = carry(spread, spread.carry(phi))
            draws = list(found)
        spread = spread.extended(LOADINGS, self.loadings, draws[0])
        return spread.extended(LEFT, self.left, draws[1]), notes

    def _part_of_two(self, phi: Callable, k: int) -> Callable:
        return lambda s: self._of_two(phi(s))[k]

    def _linearized(self, spread: Spread, moves: Array) -> tuple[Spread, Array, tuple]:
        assert self.estimate is not None
        try:
            derivative = self.model.linearize(self.estimate, exact=True)
        except Unidentified:
            note = InferenceWarning(
                "The general factor has no standard errors (they are NaN), because fewer than "
                "three factors load on it, so that other loadings fit as well.",
                "Try another number of factors, or a bifactor rotation.",
            )
            return spread, np.full((2, *moves.shape[:2]), np.nan), (note,)
        cov_factor = derivative.responses(derivative.scores(moves))
        return (
            spread,
            np.stack([cov_factor["loadings"][..., 0] * self.signs, cov_factor["uniquenesses"]]),
            (),
        )

    def _refitted(self, spread: Spread, matrices: Array) -> tuple[Spread, Array, tuple]:
        assert self.estimate is not None
        is_fitted, parts, is_bounded = self.model.estimate_each(matrices, self.estimate, None)
        loadings, n_found, n_bounded = parts["loadings"][..., 0], is_fitted.sum(), is_bounded.sum()
        loadings *= np.where(loadings @ self.loadings < 0, -1.0, 1.0)[:, None]
        notes: tuple[RotwidgetsWarning, ...] = ()
        n_draws = len(matrices)
        if n_found < n_draws:
            fact = f"The general factor failed in {n_draws - n_found} of {n_draws} samples."
            if n_found < 2:
                raise InputError(fact, "Try another number of factors.")
            notes += (ConvergenceWarning(f"{fact} They were left out."),)
        if n_bounded > 0.025 * n_draws:
            fact = f"In {n_bounded} of {n_draws} samples a second-order loading reached 1."
            notes += (HeywoodWarning(f"{fact} They were kept."),)
        return spread.keep(is_fitted), np.stack([loadings, parts["uniquenesses"]]), notes

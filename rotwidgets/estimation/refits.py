"""Monte Carlo draws of a model's estimates: each perturbed matrix, fitted again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._cures import FEWER_FACTORS
from .._errors import ConvergenceWarning, RotwidgetsWarning
from .._runtime import on_all_cores
from .._typing import Array
from ..inference.linearization import Unidentified
from ..inference.spread import Arrays, Spread
from ..models.base import Refits
from .estimation import analysed_matrix, weights_for
from .perturbation import Perturbation

#: A refit stops when its gradient is below this fraction of the typical sampling error.
TOLERANCE = 0.003
#: Up to this share of failed draws fits in the tail that a 95% confidence interval leaves out.
_HARMLESS = 0.025


class Draws(NamedTuple):
    """Monte Carlo or bootstrap draws of a result's arrays.

    Attributes
    ----------
    refitted
        The refitted draws. Its `replicates` are the numbers of those that did not fail.
    linear
        The first-order approximation of every draw. None for a bootstrap.
    n_drawn
        How many were tried.
    df
        The degrees of freedom of their estimated variance.
    other_optimum
        The share in which another optimum of a rotation was better. NaN if none was sought.
    """

    refitted: Spread
    linear: Spread | None
    n_drawn: int
    df: float = np.inf
    other_optimum: float = np.nan

    def with_linear_parts(self, values: Arrays, changes: Arrays) -> "Draws":
        """A copy with more arrays, so nearly linear in the cases that they need no refit."""
        own, kept = self.refitted, self.refitted.replicates
        moved = {name: values[name] + change[kept] for name, change in changes.items()}
        values = own.values | {name: values[name] for name in changes}
        linear = self.linear and Spread(values, self.linear.draws | changes)
        return self._replace(refitted=Spread(values, own.draws | moved, kept), linear=linear)

    @property
    def failures(self) -> tuple[RotwidgetsWarning, ...]:
        """A warning, if many draws failed."""
        if (n_failed := self.n_drawn - self.refitted.n_draws) <= _HARMLESS * self.n_drawn:
            return ()
        fact = (
            f"{n_failed} of {self.n_drawn} Monte Carlo draws could not be fitted or rotated. They "
            "were left out, so the confidence intervals may be too narrow."
        )
        return (ConvergenceWarning(fact, "Use " + FEWER_FACTORS + ", or another rotation."),)


def in_common(spreads: Sequence[Spread]) -> list[Spread]:
    """Restrict each spread to the replicates that all of them have."""
    shared = spreads[0].replicates
    for one in spreads[1:]:
        shared = np.intersect1d(shared, one.replicates)  # type: ignore[arg-type]
    return [one.keep(np.isin(one.replicates, shared)) for one in spreads]  # type: ignore[arg-type]


def refitted(perturbation: Perturbation) -> Draws:
    """The draws of the unrotated parts."""
    estimation, changes = perturbation.estimation, perturbation.changes()
    model, estimate, moments = estimation.model, estimation.estimate, estimation.moments
    weights = weights_for(model, moments)
    tolerance = TOLERANCE * changes.typical_size(moments.matrix)

    def refit(stack: Array) -> Refits:
        matrices = analysed_matrix(estimation.spec, perturbation.matrices(stack))
        each = None if weights is None else np.broadcast_to(weights, matrices.shape)
        return model.estimate_each(matrices, estimate, each, tolerance)

    refits = list(on_all_cores(refit, changes.stacks("Refitting"), len(moments.matrix) > 12))
    is_fitted = np.concatenate([one.is_fitted for one in refits])
    parts = {name: np.concatenate([one.parts[name] for one in refits]) for name in estimate.parts}
    try:
        linear = Spread(estimate.parts, changes.responses(estimation.derivative()))
    except Unidentified:
        linear = None
    spread = Spread(estimate.parts, parts, np.flatnonzero(is_fitted))
    return Draws(spread, linear, len(is_fitted), changes.df)

"""The derivative of a factor model whose loadings are eigenvectors, without its Hessian.

Maximum likelihood and unweighted least squares both solve M B = B B'B and diag(M) = diag(B B'),
where M is S - Psi. For the first, M and the loadings B are in units of the uniquenesses. Given Psi,
each column of B responds to dS separately, as an eigenvector does. That leaves p equations for the
uniquenesses. So a direction takes 4 p^2 q operations, where the Hessian takes 2 p^2 q^2.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from ... import _core
from ..._typing import Array
from ...inference.linearization import Linearization, all_pairs, matched_pairs
from ...inference.spread import Arrays
from ..base import Estimate
from .pairs import PART

#: Closer than this to tied eigenvalues, or to unidentified uniquenesses, precision would be lost.
_MARGIN = 1e-7


@dataclass(frozen=True)
class Spectral:
    """The pieces of the derivative. A change of Psi is in the squares of `units`.

    Attributes
    ----------
    scaled
        B, which is the loadings over `units`.
    gains
        For each factor, the matrix that takes dM b to the change in its column b, given Psi.
    drag
        For each uniqueness, the decrease in B per unit of its change.
    system, solver
        The equations for the uniquenesses, and their inverse with zeros for those at the bound.
    """

    units: Array
    scaled: Array
    gains: Array
    drag: Array
    system: Array
    solver: Array

    @classmethod
    def of(cls, estimate: Estimate, exact: bool, likelihood: bool) -> "Spectral | None":
        """None if the closed form does not apply, so that the full Hessian is needed."""
        loadings, uniquenesses = estimate.parts["loadings"], estimate.parts["uniquenesses"]
        n_variables, n_factors = loadings.shape
        if (
            PART in estimate.parts
            or not estimate.converged
            or (estimate.bounded and not likelihood)
        ):
            return None
        units = np.sqrt(uniquenesses) if likelihood else np.ones(n_variables)
        reduced = (estimate.matrix if exact else estimate.implied) - np.diag(uniquenesses)
        reduced /= units * units[:, None]
        scaled = loadings / units[:, None]
        strengths = np.einsum("ij,ij->j", scaled, scaled)
        if not (np.abs(reduced @ scaled - scaled * strengths) <= 1e-10 * strengths**1.5).all():
            return None
        eigenvalues, basis = np.linalg.eigh(reduced)
        rest = np.arange(n_variables) < n_variables - n_factors
        if not strengths.min() - max(eigenvalues[-n_factors - 1], 0.0) > _MARGIN * eigenvalues[-1]:
            return None
        # Among the factors only B B' is determined. The least change that gives it is taken.
        reciprocals = 1 / (strengths[:, None] + np.where(rest, -eigenvalues, eigenvalues))
        gains = pulls = (basis * reciprocals[:, None, :]) @ basis.T
        if likelihood:  # The units change with Psi.
            pulls = (basis * (reciprocals * (1 + eigenvalues * rest))[:, None, :]) @ basis.T
        drag = np.ascontiguousarray((pulls * scaled.T[:, :, None]).transpose(1, 2, 0))
        system = np.eye(n_variables) - 2 * np.einsum("kij,ij->ki", drag, scaled)
        solver = _inverse_among_free(system, list(estimate.bounded))
        return None if solver is None else cls(units, scaled, gains, drag, system, solver)

    def linearization(self, deviations: Array | None = None) -> Linearization:
        """The derivative in S, or in the covariances that were divided by `deviations` to give S.

        The second is for maximum likelihood, whose estimates follow the variables' scales.
        """
        (n_variables, n_factors), units = self.scaled.shape, self.units
        squares, size = units**2, self.scaled.size
        gains, drag = self.gains * units, (self.drag * -units[:, None]).reshape(n_variables, -1)
        loadings, slopes = self.scaled * units[:, None], 2 * self.scaled.T / units
        # A uniqueness at the bound is a fixed share of its variance.
        bounded = np.flatnonzero((self.solver.diagonal() == 0) & (deviations is not None))
        held = np.eye(n_variables)[bounded] - self.system[bounded] @ self.solver

        def respond(scores: Array) -> Arrays:
            columns = scores[:, :size].reshape(-1, n_factors, n_variables).transpose(1, 0, 2)
            moves, variances = columns @ gains, scores[:, size:]
            changes = (variances - np.einsum("jri,ji->ri", moves, slopes)) @ self.solver
            growth = np.zeros_like(changes) if deviations is None else variances * squares
            if len(bounded):
                changes += growth[:, bounded] @ held
            moved = (changes @ drag).reshape(-1, n_variables, n_factors)
            _core.add_columns(moves, growth, loadings, moved)
            return {"loadings": moved, "uniquenesses": (changes - growth) * squares}

        rows, factors = range(n_variables), range(n_variables, n_variables + n_factors)
        vectors = np.hstack([np.eye(n_variables), self.scaled])
        vectors /= (units if deviations is None else units * deviations)[:, None]
        terms = np.vstack([all_pairs(factors, rows)[:, ::-1], matched_pairs(rows, rows)])
        return Linearization(vectors, np.ascontiguousarray(terms), respond)


def _inverse_among_free(system: Array, bounded: list[int]) -> Array | None:
    free = system.copy()
    free[bounded], free[:, bounded] = 0.0, 0.0
    free[bounded, bounded] = 1.0
    factor, failed = dpotrf(free, lower=1)
    if failed:
        return None
    lower = dpotri(factor, lower=1)[0]
    if not lower.diagonal().max() < 1 / _MARGIN:
        return None
    lower[bounded, bounded] = 0.0
    return lower + np.tril(lower, -1).T

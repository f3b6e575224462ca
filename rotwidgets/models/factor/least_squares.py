"""Factor analysis by least squares on the covariances off the diagonal, weighted or not.

Iterated principal axes converge to the unweighted estimate, so "paf" is the same estimator.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._errors import InputError
from ..._runtime import pieces
from ..._typing import Array, Labels
from ...inference.linearization import Linearization, matched_pairs, normal_cov_factor
from ...inference.spread import Arrays
from .. import definiteness
from ..base import Estimate, Refits
from .correlated import correlations_change, correlations_part, starting_matrices
from .model import (
    BOUND,
    FactorModel,
    add_residual_term,
    at_bound,
    factorize,
    in_standard_order,
    is_at_bound,
    loading_terms,
)
from .pairs import sides
from .spectral import Spectral

DESCRIPTIONS = {
    "uls": "unweighted least squares",
    "paf": "iterated principal axes",
    "dwls": "diagonally weighted least squares",
}
_IN_A_PAPER = {
    "uls": ("unweighted least squares, also called minimum residuals", "Harman, 1976"),
    "paf": ("principal axis factoring, iterated to convergence", "Harman, 1976"),
    "dwls": ("diagonally weighted least squares", "Muthén et al., 1997"),
}
#: The weight that holds a communality at its bound, relative to that of a covariance.
_HOLD = 1e8


@dataclass(frozen=True)
class LeastSquares(FactorModel):
    method: str

    avoids_singular_samples = True

    @property
    def is_weighted(self) -> bool:
        return self.method == "dwls"

    @property
    def description(self) -> str:
        return f"{self.kind} factor analysis by {DESCRIPTIONS[self.method]}"

    @property
    def estimator(self) -> tuple[str, str | None]:
        return _IN_A_PAPER[self.method]

    def least_rows(self, n_variables: int) -> int:
        return self.n_factors + 2

    def check_sizes(self, n_obs: int, n_variables: int) -> None:
        self.check_count(n_variables)
        if n_obs < self.least_rows(n_variables):
            cure = f"Use at most {n_obs - 2}." if n_obs > 2 else "Use at least 3 cases."
            raise InputError(
                f"{self.n_factors} factors are too many for {n_obs} cases: they would explain any "
                "data perfectly.",
                cure,
                option="n_factors" if n_obs > 2 else None,
            )

    def check(self, matrix: Array, names: Labels) -> None:
        definiteness.require_possible(matrix, names)

    def information_cov_factor(self, estimate: Estimate, n: int, n_standardized: int) -> Arrays:
        """No factor model implies a singular matrix, so for one the sample matrix is used."""
        if not definiteness.is_singular(estimate.matrix):
            return super().information_cov_factor(estimate, n, n_standardized)
        deviations = np.ones(n_standardized) if n_standardized else None
        return normal_cov_factor(self.derivative(estimate, True, deviations), estimate.matrix, n)

    def estimate(
        self, matrix: Array, start: Estimate | None = None, weights: Array | None = None
    ) -> Estimate:
        variances, unit = matrix.diagonal(), matrix.diagonal().mean()
        guess = start.parts["uniquenesses"] / start.matrix.diagonal() * variances if start else None
        workings = {} if weights is None else {"weights": weights / weights.mean()}
        counted, ends = self._counted(workings.get("weights"), len(matrix)), []
        for one in starting_matrices(matrix, self.pairs):
            loadings, uniquenesses, converged = self.extract(
                one / unit, None if guess is None else guess / unit, likelihood=False
            )
            loadings, multipliers = loadings * np.sqrt(unit), np.zeros(len(matrix))
            if workings or self.pairs or at_bound(uniquenesses * unit, variances):
                multipliers, converged = _sweep(matrix, counted, loadings)
                loadings = loadings @ np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
            misfit = np.sum(np.tril(counted * (matrix - loadings @ loadings.T) ** 2, -1)) / unit**2
            ends.append((round(misfit, 10) - 1e-10 * converged, loadings, multipliers, converged))
        _, loadings, multipliers, converged = min(ends, key=lambda end: end[0])
        parts = self._parts(matrix, loadings if start else in_standard_order(loadings), False)
        return Estimate(
            parts,
            matrix,
            self.implied(parts),
            bounded=at_bound(parts["uniquenesses"], variances),
            converged=converged,
            workings=workings | {"multipliers": multipliers},
        )

    def _counted(self, weights: Array | None, n_variables: int) -> Array:
        """The weight of each residual. A pair that may correlate has none: it fits exactly."""
        counted = np.ones((n_variables, n_variables)) if weights is None else weights.copy()
        first, second = sides(self.pairs)
        counted[first, second] = counted[second, first] = 0.0
        return counted

    def _parts(self, matrices: Array, loadings: Array, is_draw: bool) -> Arrays:
        """The loadings, uniquenesses and residual correlations, for one matrix or a stack."""
        variances, (first, second) = matrices.diagonal(0, -2, -1), sides(self.pairs)
        uniquenesses = np.maximum(variances - np.sum(loadings**2, axis=-1), BOUND * variances)
        common = np.sum(loadings[..., first, :] * loadings[..., second, :], axis=-1)
        of_pairs = correlations_part(
            matrices[..., first, second] - common, uniquenesses, self.pairs, is_draw
        )
        return {"loadings": loadings, "uniquenesses": uniquenesses} | of_pairs

    def estimate_each(
        self, matrices: Array, start: Estimate, weights: Array | None, tolerance: float = 0.0
    ) -> Refits:
        variances = matrices.diagonal(0, 1, 2)
        units = variances.mean(axis=1)[:, None]
        if self.pairs:
            sizes = np.sqrt(variances / start.matrix.diagonal())[..., None]
            loadings = np.ascontiguousarray(start.parts["loadings"] * sizes)
            kept = np.ones(len(matrices), dtype=bool)
            is_unfinished: Any = True
        else:
            loadings, uniquenesses, kept = self.extract_each(
                matrices / units[..., None], start, False, tolerance
            )
            loadings *= np.sqrt(units[..., None])
            is_unfinished = is_at_bound(uniquenesses * units, variances).any(axis=1)
        for k in np.flatnonzero(kept & (is_unfinished | (weights is not None))):
            own = None if weights is None else weights[k] / weights[k].mean()
            kept[k] = _sweep(
                matrices[k], self._counted(own, len(start.matrix)), loadings[k], tolerance / 10
            )[1]
        parts = self._parts(matrices[kept], loadings[kept], True)
        return Refits(
            kept, parts, np.sum(is_at_bound(parts["uniquenesses"], variances[kept]), axis=1) > 0
        )

    def linearize(self, estimate: Estimate, exact: bool) -> Linearization:
        """Differentiate (W * (A A' - S)) A = 0, with W zero on the diagonal except at a bound.

        This is the derivative in S alone. A change in the weights of "dwls" acts as a change of
        (S - A A') * d log W in S, which the cases' scores include.
        """
        given = estimate.workings.get("weights")
        if given is None and (spectral := Spectral.of(estimate, exact, likelihood=False)):
            return spectral.linearization()
        loadings, bounded = estimate.parts["loadings"], list(estimate.bounded)
        n_variables, n_factors = loadings.shape
        weights = self._counted(given, n_variables)
        np.fill_diagonal(weights, 0.0)
        residuals = weights * (estimate.implied - estimate.matrix)
        residuals += np.diag(estimate.workings["multipliers"])
        weights[bounded, bounded] = _HOLD

        hessian = np.einsum("is,ij,jr->irjs", loadings, weights, loadings, order="C")
        order = np.arange(n_variables)
        hessian[order, :, order] += (weights[:, None, :] * loadings.T) @ loadings
        hessian = hessian.reshape(loadings.size, -1)
        add_residual_term(hessian, residuals * exact, n_factors)
        factor = factorize(hessian, loadings)

        # The scores include the diagonal of dS, so correct it to its actual weight.
        counted = 1.0 if given is None else given.diagonal()
        correction = ((1 - BOUND) * weights.diagonal() - counted)[:, None] * loadings
        first, second = sides(self.pairs)
        of_pairs = 1.0 if given is None else given[first, second]
        # They also include the covariance of each correlated pair, whose weight is zero.
        pushes = np.zeros((len(first), *loadings.shape))
        pushes[np.arange(len(first)), first], pushes[np.arange(len(first)), second] = (
            loadings[second],
            loadings[first],
        )

        def respond(scores: Array) -> Arrays:
            variances, covariances = np.split(scores[:, loadings.size :], [n_variables], axis=1)
            moves = scores[:, : loadings.size].reshape(-1, *loadings.shape)
            moves = moves + (variances / counted)[:, :, None] * correction
            if self.pairs:
                moves -= np.tensordot(covariances, pushes, 1)
            _core.solve_cholesky(factor, moves.reshape(len(moves), -1))
            uniquenesses = variances / counted - 2 * np.einsum("rij,ij->ri", moves, loadings)
            uniquenesses[:, bounded] = 0.0
            left = covariances / of_pairs - np.tensordot(moves, pushes, ([1, 2], [1, 2]))
            changes = correlations_change(left, uniquenesses, estimate.parts, self.pairs)
            return {"loadings": moves, "uniquenesses": uniquenesses} | changes

        units = range(n_variables)
        return Linearization(
            np.hstack([np.eye(n_variables), loadings]),
            np.vstack(
                [
                    loading_terms(n_variables, n_factors),
                    matched_pairs(units, units),
                    np.column_stack([first, second]),
                ]
            ),
            respond,
            given,
        )


def _sweep(
    matrix: Array, weights: Array, loadings: Array, tolerance: float = 0.0
) -> tuple[Array, bool]:
    """Improve `loadings` in place, keeping each communality within its variance."""
    weights = np.ascontiguousarray(weights)
    tolerance = max(tolerance, 1e-13)
    matrix, cost = np.ascontiguousarray(matrix), loadings.size**2
    for part in pieces(min(50_000, max(10**11 // cost, 300)), cost, 10**8):
        multipliers, change = _core.sweep_rows(
            matrix, weights, loadings, BOUND, tolerance, part.stop - part.start
        )
        if change <= tolerance:
            break
    return multipliers, change <= max(tolerance, 1e-9)

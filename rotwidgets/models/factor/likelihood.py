"""Factor analysis by maximum likelihood. All work is done in standard units and scaled back."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri

from ... import _core
from ..._cures import propose
from ..._errors import InputError
from ..._runtime import interruptible
from ..._typing import Array, Labels
from ...inference.dual import Quantity
from ...inference.linearization import Linearization
from ...inference.spread import Arrays
from ...moments.base import correlations_of
from ...rotation.methods import Parts
from .. import definiteness
from ..base import Estimate, Refits
from ..discrepancies import NormalLikelihood
from ..joint import Joint
from ..structure import MomentSet, Structure
from .correlated import correlations_change, correlations_part, starting_matrices
from .model import (
    BOUND,
    FactorModel,
    at_bound,
    checked_cholesky,
    factorize,
    in_standard_order,
    is_at_bound,
)
from .pairs import PART, sides
from .spectral import Spectral


@dataclass(frozen=True)
class Likelihood(FactorModel):
    """The ML factor model. `guess` holds standardized starting uniquenesses, if known."""

    guess: tuple[float, ...] | None = None

    is_likelihood = True

    @property
    def description(self) -> str:
        return f"{self.kind} factor analysis by maximum likelihood"

    @property
    def estimator(self) -> tuple[str, str | None]:
        return "maximum likelihood", "Lawley & Maxwell, 1971"

    @property
    def for_indefinite_matrix(self) -> dict[str, Any]:
        return {"method": "uls"}

    def check_sizes(self, n_obs: int, n_variables: int) -> None:
        self.check_count(n_variables)
        if n_obs <= n_variables:
            cure = (
                ", or " + propose(method="uls") + ", which needs fewer"
                if n_obs >= self.n_factors + 2
                else ""
            )
            raise InputError(
                f"There are too few rows: N = {n_obs} for {n_variables} variables, for which "
                f"maximum likelihood needs at least {n_variables + 1}.",
                "Use more cases" + cure + ".",
                option="method" if cure else None,
            )

    def check(self, matrix: Array, names: Labels) -> None:
        cure = " Or use " + propose(method="uls") + ", which can fit such a matrix."
        definiteness.require_definite(matrix, names, cure=cure)

    def estimate(
        self, matrix: Array, start: Estimate | None = None, weights: Array | None = None
    ) -> Estimate:
        if self.pairs:
            return self._with_pairs(matrix, start)
        correlations, deviations = correlations_of(matrix)
        guess = None if self.guess is None else np.array(self.guess)
        guess = start.parts["uniquenesses"] / start.matrix.diagonal() if start else guess
        loadings, shares, converged = self.extract(correlations, guess, likelihood=True)
        parts = _scaled({"loadings": loadings, "uniquenesses": shares}, deviations)
        return self._estimate_of(parts, matrix, start, converged)

    def _estimate_of(
        self, parts: Arrays, matrix: Array, start: Estimate | None, converged: bool
    ) -> Estimate:
        parts = parts if start else parts | {"loadings": in_standard_order(parts["loadings"])}
        bounded = at_bound(parts["uniquenesses"], matrix.diagonal())
        return Estimate(parts, matrix, self.implied(parts), bounded=bounded, converged=converged)

    def _with_pairs(self, matrix: Array, start: Estimate | None) -> Estimate:
        """The best of the searches that start from fits without the pairs, or from `start`."""
        correlations, deviations = correlations_of(matrix)
        if start is None:
            plain = (
                self.extract(one, None, True) for one in starting_matrices(correlations, self.pairs)
            )
            starts = [
                np.concatenate([one[0].ravel(), one[1], np.zeros(len(self.pairs))]) for one in plain
            ]
        else:
            starts = [_Units(self, start).parameters]
        ends = [self._searched(correlations[None], one) for one in starts]
        parts, _, converged = min(ends, key=lambda end: round(end[1][0], 9) - 1e-9 * end[2][0])
        parts = _scaled({name: one[0] for name, one in parts.items()}, deviations)
        return self._estimate_of(parts, matrix, start, bool(converged[0]))

    def _searched(
        self, correlations: Array, start: Array, tolerance: float = 0.0, is_draw: bool = False
    ) -> tuple[Arrays, Array, np.ndarray]:
        """For a stack: the estimates on their canonical axes, the discrepancy, and convergence."""
        n_variables = correlations.shape[-1]
        joint = _search_from(self, n_variables, start.tobytes())
        found, values, converged = joint.minimize([MomentSet.of_matrix(correlations)], tolerance)
        flat, shares, covariances = np.split(
            found[:, 0], np.array([self.n_factors, self.n_factors + 1]) * n_variables, axis=1
        )
        parts = {"loadings": flat.reshape(len(flat), n_variables, -1), "uniquenesses": shares}
        parts["loadings"] = parts["loadings"] @ np.linalg.eigh(self.axes(parts))[1][..., ::-1]
        return (
            parts | correlations_part(covariances, shares, self.pairs, is_draw),
            values,
            converged,
        )

    def estimate_each(
        self, matrices: Array, start: Estimate, weights: Array | None, tolerance: float = 0.0
    ) -> Refits:
        correlations, deviations = correlations_of(matrices)
        if self.pairs:
            parts, _, kept = self._searched(
                correlations, _Units(self, start).parameters, tolerance, True
            )
        else:
            loadings, shares, kept = self.extract_each(correlations, start, True, tolerance)
            parts = {"loadings": loadings, "uniquenesses": shares}
        parts = {name: one[kept] for name, one in parts.items()}
        is_bounded = np.sum(is_at_bound(parts["uniquenesses"], 1.0), axis=1) > 0
        return Refits(kept, _scaled(parts, deviations[kept]), is_bounded)

    def axes(self, parts: Parts) -> Quantity:
        """A' inverse(Psi) A: Jennrich (1973), equation (13)."""
        return parts["loadings"].mT @ (parts["loadings"] / parts["uniquenesses"][..., None])

    def derivative(
        self, estimate: Estimate, exact: bool, deviations: Array | None
    ) -> Linearization:
        if spectral := Spectral.of(estimate, exact, likelihood=True):
            return spectral.linearization(deviations)
        return super().derivative(estimate, exact, deviations)

    def linearize(self, estimate: Estimate, exact: bool) -> Linearization:
        if spectral := Spectral.of(estimate, exact, likelihood=True):
            return spectral.linearization()
        units = _Units(self, estimate)
        vectors, terms, _ = units.structure.derivatives(units.parameters)
        terms = np.ascontiguousarray(terms[units.is_estimated])
        factor, implied = units.cholesky(exact), units.structure.moments(units.parameters)

        def respond(scores: Array) -> Arrays:
            _core.solve_cholesky(factor, scores)
            return units.changes(scores, False)

        vectors = np.linalg.solve(implied.covariances, vectors)
        return Linearization(vectors / units.deviations[:, None], terms, respond)

    def observed_cov_factor(self, estimate: Estimate, n: int, standardized: bool) -> Arrays:
        """The covariance factor of the inverse of the observed information."""
        units = _Units(self, estimate)
        factor = units.cholesky(observed=True)
        inverse = interruptible(len(factor), dtrtri, factor, 1)[0]
        return units.changes(inverse / np.sqrt(n), standardized)

    def information_cov_factor(self, estimate: Estimate, n: int, n_standardized: int) -> Arrays:
        """The covariance factor in closed form, by a generalized inverse (Lawley, 1967).

        Write Psi^-1/2 A = U diag(d), and P = I - U U'. Given the uniquenesses, the loadings'
        covariance is a Kronecker product: column j varies as
        Psi^1/2 (P + U diag(sqrt((1 + d^2) / 2)) U') sqrt(1 + 1 / d_j^2). The uniquenesses have the
        covariance 2 Psi inverse(P * P) Psi, and move the loadings by -(I - U U' / 2) dPsi U / d in
        the same metric. Only p x p matrices are inverted.
        """
        if self.pairs:  # The closed form is for a diagonal Theta.
            return super().information_cov_factor(estimate, n, n_standardized)
        units = _Units(self, estimate)
        (n_variables, n_factors), spreads = units.loadings.shape, np.sqrt(units.uniquenesses)
        axes = units.loadings / spreads[:, None]
        strengths = np.sqrt(np.sum(axes**2, axis=0))
        axes /= strengths
        identity, free = np.eye(n_variables), units.free

        overlap = (identity - axes @ axes.T)[np.ix_(free, free)] ** 2
        relative = np.zeros((len(free), n_variables))
        if len(free):
            relative[:, free] = dtrtri(checked_cholesky(overlap), lower=1)[0] * np.sqrt(2 / n)
        pushed = relative[:, :, None] * (axes / strengths)
        pushed = (axes / 2 @ (axes.T @ pushed) - pushed) * spreads[:, None]
        dragged = pushed, relative * units.uniquenesses

        rows = (identity + axes * (np.sqrt((1 + strengths**2) / 2) - 1) @ axes.T) * spreads
        columns = np.diag(np.sqrt((1 + strengths**-2) / n))
        own = (
            np.repeat(columns[:, None, :], n_variables, axis=1),
            np.zeros((n_factors, n_variables)),
        )
        if n_standardized:  # This acts within rows, so it can come before the product with `rows`.
            own, dragged = units.standardized(*own), units.standardized(*dragged)

        cov_factor = {}
        for name, last in units.scaled_back(*dragged).items():
            first = units.scaled_back(*own)[name]
            cov_factor[name] = np.empty((units.loadings.size + len(free), *last.shape[1:]))
            kronecker = cov_factor[name][: units.loadings.size].reshape(n_factors, n_variables, -1)
            repeated = np.repeat(rows, first[0].size // n_variables, axis=1)
            for column, out in zip(first, kronecker, strict=True):
                np.multiply(column.ravel(), repeated, out=out)
            cov_factor[name][units.loadings.size :] = last
        return cov_factor


@functools.lru_cache(maxsize=1)
def _search_from(model: Likelihood, n_variables: int, start: bytes) -> Joint:
    """The search from a start, whose metric all the draws of a fit share."""
    return Joint(NormalLikelihood(model.structure(n_variables), BOUND), np.frombuffer(start)[None])


def _scaled(parts: Arrays, deviations: Array) -> Arrays:
    """Rescale a standardized estimate, or a stack, to variables with these standard deviations."""
    loadings = parts["loadings"] * deviations[..., None]
    uniquenesses = parts["uniquenesses"] * deviations**2
    return parts | {"loadings": loadings, "uniquenesses": uniquenesses}


class _Units:
    """An estimate in standard units. A uniqueness at its bound is not among those estimated."""

    def __init__(self, model: Likelihood, estimate: Estimate) -> None:
        self._model, self._pairs = model, model.pairs
        self.sample, self.deviations = correlations_of(estimate.matrix)
        self.loadings = estimate.parts["loadings"] / self.deviations[:, None]
        self.uniquenesses = estimate.parts["uniquenesses"] / self.deviations**2
        self.is_free = np.ones(len(self.sample), dtype=bool)
        self.is_free[list(estimate.bounded)] = False
        self.free = np.flatnonzero(self.is_free)
        self.parts = _scaled(estimate.parts, 1 / self.deviations)
        sizes = np.sqrt(np.prod(self.uniquenesses[np.array(sides(self._pairs))], axis=0))
        covariances = estimate.parts.get(PART, 0.0) * sizes
        self.parameters = np.concatenate([self.loadings.ravel(), self.uniquenesses, covariances])
        self.is_estimated = np.ones(len(self.parameters), dtype=bool)
        self.is_estimated[self.loadings.size : self.loadings.size + len(self.sample)] = self.is_free

    @functools.cached_property
    def structure(self) -> Structure:
        return self._model.structure(len(self.sample))

    def cholesky(self, observed: bool) -> Array:
        """The Cholesky factor of the information of one case."""
        sample = MomentSet.of_matrix(self.sample)
        whole = NormalLikelihood(self.structure).hessian(self.parameters, sample, observed)
        return factorize(whole[self.is_estimated][:, self.is_estimated], self.loadings)

    def changes(self, estimated: Array, standardized: bool) -> Arrays:
        """The changes of the parts, in their own units, from those of the estimated parameters."""
        n_loadings, end = self.loadings.size, self.loadings.size + len(self.free)
        loadings = estimated[:, :n_loadings].reshape(-1, *self.loadings.shape)
        uniquenesses = np.zeros((len(estimated), len(self.sample)))
        uniquenesses[:, self.free] = estimated[:, n_loadings:end]
        of_pairs = correlations_change(estimated[:, end:], uniquenesses, self.parts, self._pairs)
        if standardized:
            loadings, uniquenesses = self.standardized(loadings, uniquenesses)
        return self.scaled_back(loadings, uniquenesses) | of_pairs

    def standardized(self, loadings: Array, uniquenesses: Array) -> tuple[Array, Array]:
        """Changes of natural parameters, less the part that only changes the variances."""
        variances = 2 * np.einsum("rij,ij->ri", loadings, self.loadings) + uniquenesses
        return (
            loadings - variances[:, :, None] * (self.loadings / 2),
            (uniquenesses - variances * self.uniquenesses) * self.is_free,
        )

    def scaled_back(self, loadings: Array, uniquenesses: Array) -> Arrays:
        return {
            "loadings": np.multiply(loadings, self.deviations[:, None], order="C"),
            "uniquenesses": uniquenesses * self.deviations**2,
        }

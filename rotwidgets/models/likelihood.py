"""Factor analysis by maximum likelihood. All work is done in standard units and scaled back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dtrtri

from .. import _core
from .._cures import propose
from .._errors import InputError
from .._runtime import interruptible
from .._typing import Array, Labels
from ..inference.dual import Quantity
from ..inference.linearization import Linearization, matched_pairs
from ..inference.spread import Arrays
from ..moments.base import correlations_of
from ..rotation.methods import Parts
from . import definiteness
from .base import Estimate, Refits
from .factor import (
    FactorModel,
    add_residual_term,
    at_bound,
    checked_cholesky,
    factorize,
    in_standard_order,
    is_at_bound,
    loading_terms,
)
from .spectral import Spectral


@dataclass(frozen=True)
class Likelihood(FactorModel):
    """`guess` holds standardized uniquenesses to start from, where they are known."""

    guess: tuple[float, ...] | None = None

    is_likelihood = True

    @property
    def description(self) -> str:
        return "Exploratory factor analysis by maximum likelihood"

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
        correlations, deviations = correlations_of(matrix)
        guess = None if self.guess is None else np.array(self.guess)
        guess = start.parts["uniquenesses"] / start.matrix.diagonal() if start else guess
        loadings, shares, converged = self.extract(correlations, guess, likelihood=True)
        loadings, uniquenesses = loadings * deviations[:, None], shares * deviations**2
        loadings = loadings if start else in_standard_order(loadings)
        return Estimate(
            {"loadings": loadings, "uniquenesses": uniquenesses},
            matrix,
            loadings @ loadings.T + np.diag(uniquenesses),
            bounded=at_bound(shares, np.ones(len(shares))),
            converged=converged,
        )

    def estimate_each(
        self, matrices: Array, start: Estimate, weights: Array | None, tolerance: float = 0.0
    ) -> Refits:
        correlations, deviations = correlations_of(matrices)
        loadings, shares, kept = self.extract_each(correlations, start, True, tolerance)
        loadings, shares, deviations = loadings[kept], shares[kept], deviations[kept]
        parts = {
            "loadings": loadings * deviations[..., None],
            "uniquenesses": shares * deviations**2,
        }
        return Refits(kept, parts, np.sum(is_at_bound(shares, 1.0), axis=1) > 0)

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
        units = _Units(estimate)
        vectors, terms, factor = units.hessian(exact)

        def respond(scores: Array) -> Arrays:
            _core.solve_cholesky(factor, scores)
            return units.scaled_back(*units.split(scores))

        return Linearization(vectors / units.deviations[:, None], terms, respond)

    def observed_root(self, estimate: Estimate, n: int, standardized: bool) -> Arrays:
        """The root of the inverse of the observed information."""
        units = _Units(estimate)
        factor = units.hessian(exact=True)[2]
        inverse = interruptible(len(factor), dtrtri, factor, 1)[0]
        loadings, uniquenesses = units.split(inverse / np.sqrt(n))
        if standardized:
            loadings, uniquenesses = units.standardized(loadings, uniquenesses)
        return units.scaled_back(loadings, uniquenesses)

    def information_root(self, estimate: Estimate, n: int, standardized: bool) -> Arrays:
        """The root of a generalized inverse of the information, in closed form (Lawley, 1967).

        Write Psi^-1/2 A = U diag(d), and P = I - U U'. Given the uniquenesses, the loadings'
        covariance is a Kronecker product: column j varies as
        Psi^1/2 (P + U diag(sqrt((1 + d^2) / 2)) U') sqrt(1 + 1 / d_j^2). The uniquenesses have the
        covariance 2 Psi inverse(P * P) Psi, and move the loadings by -(I - U U' / 2) dPsi U / d in
        the same metric. Only p x p matrices are inverted.
        """
        units = _Units(estimate)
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
        if standardized:  # This acts within rows, so it can come before the product with `rows`.
            own, dragged = units.standardized(*own), units.standardized(*dragged)

        root = {}
        for name, last in units.scaled_back(*dragged).items():
            first = units.scaled_back(*own)[name]
            root[name] = np.empty((units.loadings.size + len(free), *last.shape[1:]))
            kronecker = root[name][: units.loadings.size].reshape(n_factors, n_variables, -1)
            repeated = np.repeat(rows, first[0].size // n_variables, axis=1)
            for column, out in zip(first, kronecker, strict=True):
                np.multiply(column.ravel(), repeated, out=out)
            root[name][units.loadings.size :] = last
        return root


class _Units:
    """An estimate in standard units. Parameters are the loadings, then the free uniquenesses."""

    def __init__(self, estimate: Estimate) -> None:
        self.sample, self.deviations = correlations_of(estimate.matrix)
        self.loadings = estimate.parts["loadings"] / self.deviations[:, None]
        self.uniquenesses = estimate.parts["uniquenesses"] / self.deviations**2
        self.is_free = np.ones(len(self.sample), dtype=bool)
        self.is_free[list(estimate.bounded)] = False
        self.free = np.flatnonzero(self.is_free)

    def hessian(self, exact: bool) -> tuple[Array, np.ndarray, Array]:
        """The scores' vectors and terms, and Cholesky's factor of the information of one case.

        With W = inverse(Sigma), the observed information is tr(W D_a (2 W S W - W) D_b) / 2 plus
        the residual term W - W S W between loadings on the same factor.
        """
        n_variables, n_factors = self.loadings.shape
        identity = np.eye(n_variables)
        vectors = np.hstack([identity, self.loadings, identity / 2])
        halves = range(n_variables + n_factors, 2 * n_variables + n_factors)
        unique = matched_pairs(range(n_variables), halves)[self.free]
        terms = np.vstack([loading_terms(n_variables, n_factors), unique])
        precision = np.linalg.inv(self.loadings @ self.loadings.T + np.diag(self.uniquenesses))
        observed = precision @ self.sample @ precision if exact else precision
        hessian = _core.trace_products(
            vectors.T @ precision @ vectors, vectors.T @ (2 * observed - precision) @ vectors, terms
        )
        add_residual_term(hessian, precision - observed, n_factors)
        return precision @ vectors, terms, factorize(hessian, self.loadings)

    def split(self, changes: Array) -> tuple[Array, Array]:
        uniquenesses = np.zeros((len(changes), len(self.sample)))
        uniquenesses[:, self.free] = changes[:, self.loadings.size :]
        return changes[:, : self.loadings.size].reshape(-1, *self.loadings.shape), uniquenesses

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

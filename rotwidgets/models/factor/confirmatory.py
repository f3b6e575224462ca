"""Confirmatory factor analysis: the factor model with some loadings fixed at zero.

Its estimate is kept as every model's is, as the loadings A of uncorrelated factors. The part `AXES`
is the T that turns them into the fitted pattern.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import _checks, _core
from ..._cures import propose
from ..._errors import InputError
from ..._typing import Array, Labels
from ...inference.arrowhead import inverse_factor
from ...inference.dual import Dual, Quantity, diagonal, row_products, square_root, value_of
from ...inference.linearization import Linearization, Unidentified
from ...inference.spread import Arrays
from ...moments.base import correlations_of
from ...rotation.alignment import signs_of
from ...rotation.methods import AXES
from ..base import Estimate, Model, Refits
from ..discrepancies import Discrepancy, NormalLikelihood, StandardSquares
from ..joint import Joint
from ..structure import MomentSet, Structure
from .correlated import named
from .estimators import FactorAnalysis
from .least_squares import LeastSquares
from .likelihood import Likelihood
from .model import BOUND, FactorModel, is_at_bound
from .pairs import PART, sides
from .pattern import FactorPattern, checked_uncorrelated, marks_of
from .residuals import PatternResiduals, Residuals

#: Further starts, for a pattern in which items have several factors, as in a bifactor model.
_N_STARTS = 6
#: Factors have no proper estimate if an eigenvalue of their correlations is below this.
LEAST_EIGENVALUE = 1e-6


def proper(phi: Array) -> Array:
    """Factor covariances, or a stack of them, with no eigenvalue below `LEAST_EIGENVALUE`."""
    sizes, axes = np.linalg.eigh(phi)
    return axes * np.maximum(sizes, LEAST_EIGENVALUE)[..., None, :] @ axes.mT


@dataclass(frozen=True)
class Confirmatory(FactorModel):
    """What its estimators share. They work in standard units, and keep the "parameters" found."""

    pattern: FactorPattern = field(kw_only=True)

    kind = "Confirmatory"
    label = "Confirmatory factor analysis"
    in_words = "a confirmatory factor analysis"
    source = "Jöreskog, 1969"
    options = (*FactorModel.options, "scales", "uncorrelated")
    is_confirmatory = True

    def structure(self, n_variables: int = 0) -> Structure:
        return Structure(self.pattern.marks != 0, self.pattern.free_phi, self.pairs)

    @property
    def discrepancy(self) -> Discrepancy:
        own = self.structure()
        return NormalLikelihood(own, BOUND) if self.is_likelihood else StandardSquares(own)

    def df(self, n_variables: int) -> int:
        n_parameters = self.structure().size - self.pattern.n_rotations
        return n_variables * (n_variables + 1) // 2 - n_parameters

    def n_estimates(self, n_variables: int) -> int:
        return super().n_estimates(n_variables) + self.n_factors**2

    def check_count(self, n_variables: int) -> None:
        if (df := self.df(n_variables)) < 0:
            raise InputError(
                f"The model of {_checks.listing(self.pattern.factors)} is not identified: it has "
                f"more parameters than there are variances and covariances, by {-df}.",
                "Give each factor three items or more, or free fewer loadings and pairs.",
                option="scales",
            )

    def _starts(self, correlations: Array) -> Iterator[Array]:
        """Principal axes of each factor's items, and for a complex pattern some random changes."""
        marks, structure = self.pattern.marks, self.structure()
        loadings, rest = np.zeros(marks.shape), correlations - 0.4 * np.eye(len(marks))
        for factors in self.pattern.blocks:
            items = np.flatnonzero(marks[:, factors[0]])
            sizes, axes = np.linalg.eigh(rest[np.ix_(items, items)])
            own = (axes * np.sqrt(np.maximum(sizes, 0.1)))[:, ::-1][:, : len(factors)]
            loadings[np.ix_(items, factors)] = own
            rest[np.ix_(items, items)] -= 0.8 * own @ own.T
        scores = np.linalg.pinv(loadings)
        phi = scores @ correlations @ scores.T + 0.1 * np.eye(self.n_factors)
        phi = correlations_of(proper(phi))[0] * self.pattern.free_phi
        phi = phi / max(-1.2 * np.linalg.eigvalsh(phi)[0], 1.0)
        residuals = np.diag(np.maximum(1 - np.sum(loadings**2, axis=1), 0.2))
        yield structure.parameters(loadings, phi, residuals)
        leaders, rng = [one[0] for one in self.pattern.blocks], np.random.default_rng(0)
        for _ in range(_N_STARTS * (np.abs(marks[:, leaders]).sum(axis=1).max() > 1)):
            moved = loadings * rng.uniform(-0.3, 1.5, marks.shape)
            yield structure.parameters(moved, phi / 2, residuals)

    def _parts(self, parameters: Quantity, deviations: Array, standardized: bool) -> Arrays:
        """The parts, for variables with these `deviations` if the parameters' are 1."""
        structure = self.structure()
        loadings, phi = structure.loadings.at(parameters), structure.phi.at(parameters)
        axes = square_root(phi if isinstance(phi, Dual) else proper(phi))
        loadings, residuals = loadings @ axes, structure.residuals.at(parameters)
        unique = diagonal(residuals)
        unique = unique + np.maximum(BOUND - value_of(unique), 0.0)
        scales = deviations
        if standardized:
            scales = (row_products(loadings, loadings) + unique) ** -0.5 * deviations
        parts = {"loadings": loadings * scales[..., None], "uniquenesses": unique * scales**2}
        if self.pairs:
            first, second = sides(self.pairs)
            sizes = (unique[..., first] * unique[..., second]) ** -0.5
            parts[PART] = residuals[..., first, second] * sizes
        return parts | {AXES: axes}

    def _tidied(self, parameters: Array) -> Array:
        """The same model, with factors that point as their items do, in standard units."""
        structure = self.structure()
        loadings, residuals = structure.loadings.at(parameters), structure.residuals.at(parameters)
        scales = np.ones(len(loadings))
        if not self.is_likelihood:
            scales = structure.moments(parameters).covariances.diagonal() ** -0.5
        loadings, residuals = loadings * scales[:, None], residuals * np.outer(scales, scales)
        signs = signs_of(loadings * self.pattern.marks)
        phi = structure.phi.at(parameters) * np.outer(signs, signs)
        return structure.parameters(loadings * signs, phi, residuals)

    def estimate(
        self, matrix: Array, start: Estimate | None = None, weights: Array | None = None
    ) -> Estimate:
        (correlations, deviations), structure = correlations_of(matrix), self.structure()
        workings = {} if weights is None else {"weights": weights / weights.mean()}
        sample = MomentSet.of_matrix(correlations, workings.get("weights")).take(None)
        starts = self._starts(correlations) if start is None else [start.workings["parameters"]]
        ends = [Joint(self.discrepancy, one[None]).minimize([sample]) for one in starts]
        best = min(ends, key=lambda end: (not end.converged[0], round(end.values[0], 9)))
        parameters = self._tidied(best.entries[0, 0])
        unique = parameters[structure.numbers["uniquenesses"]]
        return Estimate(
            self._parts(parameters, deviations, False),
            matrix,
            structure.moments(parameters).covariances * np.outer(deviations, deviations),
            bounded=tuple(np.flatnonzero(is_at_bound(unique, 1.0)).tolist()),
            converged=bool(best.converged[0]),
            workings=workings | {"parameters": parameters},
        )

    def estimate_each(
        self, matrices: Array, start: Estimate, weights: Array | None, tolerance: float = 0.0
    ) -> Refits:
        correlations, deviations = correlations_of(matrices)
        weights = None if weights is None else weights / weights.mean(axis=(1, 2), keepdims=True)
        joint = Joint(self.discrepancy, start.workings["parameters"][None])
        found, _, kept = joint.minimize([MomentSet.of_matrix(correlations, weights)], tolerance / 3)
        parts = self._parts(found[kept, 0], deviations[kept], not self.is_likelihood)
        if self.pairs:
            parts[PART] = np.clip(parts[PART], -0.999, 0.999)
        unique = found[kept, 0][:, self.structure().numbers["uniquenesses"]]
        return Refits(kept, parts, np.sum(is_at_bound(unique, 1.0), axis=1) > 0)

    def _held(self, estimate: Estimate) -> np.ndarray:
        return self.structure().numbers["uniquenesses"][list(estimate.bounded)]

    def residual_space(self, estimate: Estimate, is_whitened: bool) -> Residuals:
        own = self.structure(), estimate.workings["parameters"]
        return PatternResiduals(*own, is_whitened, self._held(estimate))

    def _weakest(self, parameters: Array) -> tuple[bool, str]:
        """Whether the model is identified, and the factors that are least so."""
        structure = self.structure()
        vectors, terms, _ = structure.derivatives(parameters)
        gram = vectors.T @ vectors
        information = _core.trace_products(gram, gram, terms)
        scales = np.maximum(information.diagonal(), 1e-6) ** -0.5
        sizes, axes = np.linalg.eigh(information * scales * scales[:, None])
        shares = np.sum(axes[:, sizes <= max(sizes[0], 1e-9)] ** 2, axis=1)
        by_factor = np.sum(structure.loadings.at(shares), axis=0)
        factors = np.flatnonzero(by_factor > 0.25 * by_factor.max())
        words = _checks.listing(self.pattern.factors[k] for k in factors)
        return bool(sizes[0] > 1e-9), words

    def check_estimate(self, estimate: Estimate, names: Labels) -> None:
        parameters, factors = estimate.workings["parameters"], self.pattern.factors
        is_identified, weakest = self._weakest(parameters)
        cure = "Give each factor three items or more that belong together, or leave it out."
        if not estimate.converged:
            fact = f"The model did not converge: the data hardly determine {weakest}."
            raise InputError(fact, cure, option="scales")
        if not is_identified:
            fact = f"The model is not identified: other loadings on {weakest} fit just as well."
            raise InputError(fact, cure, option="scales")
        sizes, axes = np.linalg.eigh(self.structure().phi.at(parameters))
        if sizes[0] < LEAST_EIGENVALUE:
            alike = (factors[k] for k in np.flatnonzero(np.abs(axes[:, 0]) > 0.3))
            raise InputError(
                f"The factors {_checks.listing(alike)} are not distinct: the model fits best with "
                "correlations that no factors can have, such as one beyond 1.",
                "Merge them into one factor.",
                option="scales",
            )
        correlations = estimate.parts.get(PART, ())
        if faulty := [one for one, r in zip(self.pairs, correlations, strict=True) if abs(r) >= 1]:
            fact = f"These residual correlations would reach 1: {named(faulty, names)}."
            raise InputError(fact, "Leave such a pair out of correlated=.", option="correlated")

    def _inverse_factor(self, estimate: Estimate, observed: bool) -> Array:
        """A factor of the inverse information. Least squares keeps the variances as they are."""
        from scipy.linalg import null_space

        parameters, structure = estimate.workings["parameters"], self.structure()
        kept = np.eye(len(parameters))[self._held(estimate)]
        if not self.is_likelihood:
            vectors, terms, _ = structure.derivatives(parameters)
            kept = np.vstack([kept, vectors[:, terms[:, 0]] * vectors[:, terms[:, 1]]])
        basis = null_space(kept) if len(kept) else np.eye(len(parameters))
        correlations = correlations_of(estimate.matrix)[0]
        sample = MomentSet.of_matrix(correlations, estimate.workings.get("weights"))
        hessian = self.discrepancy.hessian(parameters, sample, observed)
        factor = inverse_factor(basis.T @ hessian @ basis)
        if factor.shape[1] < len(factor):
            raise Unidentified
        return basis @ factor

    def _changes(self, estimate: Estimate, steps: Array, standardized: bool) -> Arrays:
        moved = Dual(estimate.workings["parameters"], steps)
        parts: Any = self._parts(moved, np.sqrt(estimate.matrix.diagonal()), standardized)
        return {name: one.tangent for name, one in parts.items()}

    def linearize(self, estimate: Estimate, exact: bool) -> Linearization:
        parameters, factor = estimate.workings["parameters"], self._inverse_factor(estimate, exact)
        vectors, terms, _ = self.structure().derivatives(parameters)
        if self.is_likelihood:
            vectors = np.linalg.solve(self.structure().moments(parameters).covariances, vectors)
        return Linearization(
            vectors / np.sqrt(estimate.matrix.diagonal())[:, None],
            terms,
            lambda scores: self._changes(estimate, scores @ factor @ factor.T, False),
            estimate.workings.get("weights"),
        )

    def derivative(
        self, estimate: Estimate, exact: bool, deviations: Array | None
    ) -> Linearization:
        return Model.derivative(self, estimate, exact, deviations)

    def information_cov_factor(self, estimate: Estimate, n: int, n_standardized: int) -> Arrays:
        return Model.information_cov_factor(self, estimate, n, n_standardized)

    def observed_cov_factor(self, estimate: Estimate, n: int, standardized: bool) -> Arrays:
        steps = self._inverse_factor(estimate, True).T / np.sqrt(n)
        return self._changes(estimate, steps, standardized)


@dataclass(frozen=True)
class ConfirmatoryLikelihood(Confirmatory, Likelihood):
    """By maximum likelihood."""


@dataclass(frozen=True)
class ConfirmatorySquares(Confirmatory, LeastSquares):
    """By least squares, on the correlations."""

    needs_standard_units = True


class ConfirmatoryAnalysis(Confirmatory, FactorAnalysis, name="cfa"):
    """The confirmatory model before its estimator is known."""

    @classmethod
    def build(cls, n_factors: int, columns: Labels, **options: Any) -> Model:
        pairs = FactorAnalysis.build(n_factors, columns, **options).pairs
        pattern = FactorPattern.of(options["scales"], options["uncorrelated"], columns)
        if options["method"] == "ml":
            return ConfirmatoryLikelihood(n_factors, correlated=pairs, pattern=pattern)
        return ConfirmatorySquares(n_factors, options["method"], correlated=pairs, pattern=pattern)

    @classmethod
    def checked_options(
        cls, columns: Labels, has_items: bool, is_matrix: bool, **options: Any
    ) -> dict[str, Any]:
        scales, own = options["scales"], super().checked_options
        marks_of(scales, columns)
        if str(options["method"]).lower() == "paf":
            fact = "Principal axes are for the exploratory model."
            raise InputError(fact, "Use " + propose(method="uls") + ".")
        uncorrelated = checked_uncorrelated(options["uncorrelated"], scales)
        for same in FactorPattern.of(scales, uncorrelated, columns).blocks:
            if len(same) > 1:
                names = _checks.listing(tuple(scales)[k] for k in same)
                fact = f"The model is not identified, since {names} have the same items."
                raise InputError(fact, "Keep one of them, or use rw.efa.", option="scales")
        return own(columns, has_items, is_matrix, **options) | {"uncorrelated": uncorrelated}

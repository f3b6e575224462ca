"""Redundancy analysis and canonical correlation: variates of predictors x against responses y.

Both solve Sxy M Syx w = t Sxx w with w' Sxx w = 1. M is the identity for redundancy (van den
Wollenberg, 1977), and inverse(Syy) for canonical correlation. With covariates, S is what they leave
of the matrix, and shares are still of the whole variance.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._cures import propose
from .._errors import InputError
from .._typing import Array, Labels
from ..inference.collinearity import ZERO
from ..inference.dual import Quantity, linear
from ..inference.linearization import Linearization, all_pairs, matched_pairs
from ..inference.spread import Arrays, Spread
from ..moments.base import correlations_of
from ..rotation.alignment import signs_of
from ..rotation.methods import Parts
from . import definiteness
from .base import ByEigenvalue, Estimate, Model, RotatedPart
from .components import check_cut
from .covariates import partialled, require_remainder
from .eigenvalue_bias import DrawnRegressions


def _n_lacking(matrix: Array) -> int:
    """The number of eigenvalues that are zero or negative."""
    return int(np.sum(np.linalg.eigvalsh(correlations_of(matrix)[0]) < ZERO))


@dataclass(frozen=True)
class TwoSets(Model):
    """The variables are the predictors, then any covariates, and then the responses."""

    n_predictors: int
    n_covariates: int = 0

    canonical: ClassVar[bool]
    noun = "variate"
    has_two_sets = True
    options = ("given",)

    @classmethod
    def build(cls, n_factors: int, columns: Labels, **options: Any) -> Model:
        return cls(n_factors, len(columns), len(options.get("given") or ()))

    @property
    def n_inputs(self) -> int:
        return self.n_predictors + self.n_covariates

    @property
    def _covariates(self) -> slice:
        return slice(self.n_predictors, self.n_inputs)

    @property
    def definite_parts(self) -> tuple[slice, ...]:
        return slice(None), slice(self.n_inputs)

    @property
    def rotated_parts(self) -> dict[str, RotatedPart]:
        both = {"cross_loadings": RotatedPart(True, is_correlation=True), "weights": RotatedPart()}
        responses = {
            "y_loadings": RotatedPart(True, is_pattern=True),
            "y_weights": RotatedPart(True),
        }
        return both | responses if self.canonical else both

    @property
    def by_eigenvalue(self) -> dict[str, ByEigenvalue]:
        if self.canonical:
            return {
                "canonical_correlations": ByEigenvalue(lambda s: s["canonical_correlations"], True)
            }
        running = functools.partial(np.cumsum, axis=-1)
        return {
            "redundancy": ByEigenvalue(lambda s: s["redundancy"]),
            "cumulative_redundancy": ByEigenvalue(lambda s: linear(running, s["redundancy"])),
        }

    def without_bias(
        self, estimate: Estimate, matrices: Iterable[Array], is_standardized: bool
    ) -> Spread:
        matrix = estimate.matrix
        regression = DrawnRegressions(
            matrix, matrices, self._covariates, self.canonical, is_standardized
        )
        values, draws = (
            {"canonical_correlations": np.sqrt(eigenvalues)}
            if self.canonical
            else {"redundancy": eigenvalues / self._total(matrix)}
            for eigenvalues in regression.unbiased()
        )
        return Spread(values, draws, np.arange(len(*draws.values())))

    def gain(self, n_obs: float) -> float:
        return (n_obs - 1) / (n_obs - 1 - self.n_covariates)

    def describe_eigenvalues(self, standardized: bool) -> tuple[str, str]:
        if self.canonical:
            return "Canonical correlations", ""
        responses = "standardized responses" if standardized else "responses"
        return (
            "Shares of the responses' variance that each variate explains",
            f"variances of the {responses}, with divisor N - 1",
        )

    def own_statistics(self, estimate: Estimate, n_obs: int | None) -> dict[str, float]:
        """The redundancy; for `cca` of both sets, and Bartlett's test that they are unrelated."""
        from scipy.special import chdtrc

        values: dict[str, float] = {}
        for name, each in self.redundancies(estimate).items():
            values |= {name: each[: self.n_factors].sum(), f"total_{name}": each.sum()}
        if not self.canonical:
            return values
        logarithm = float(np.log1p(-(estimate.parts["canonical_correlations"] ** 2)).sum())
        values["wilks_lambda"], n_all = np.exp(logarithm), len(estimate.matrix)
        if n_obs is not None and n_obs > n_all:
            statistic = -(n_obs - 1 - (n_all + self.n_covariates + 1) / 2) * logarithm
            df = self.n_predictors * (n_all - self.n_inputs)
            values |= {"wilks_chi_square": statistic, "wilks_df": df}
            values |= {"wilks_p_value": chdtrc(df, statistic)}
        return values

    def redundancies(self, estimate: Estimate) -> Arrays:
        """For each variate, the share of a set's variance that the other set explains through it.

        That is the index of Stewart and Love (1968). "x_redundancy" is of the predictors.
        """
        assert estimate.eigenvalues is not None
        (x, y), matrix = self._sets, estimate.matrix
        squares = estimate.workings["structure"] ** 2
        found = {"redundancy": squares[y].sum(axis=0) / self._total(matrix)}
        if self.canonical:
            own = squares[x].sum(axis=0) / matrix[x, x].trace()
            found["x_redundancy"] = own * estimate.eigenvalues
        return found

    @property
    def _sets(self) -> tuple[slice, slice]:
        """The places of x and y in the matrix that the covariates leave."""
        return slice(self.n_predictors), slice(self.n_predictors, None)

    def _total(self, matrix: Array) -> float:
        return float(matrix.diagonal()[self.n_inputs :].sum())

    def residuals(self, estimate: Estimate) -> Array:
        change, matrix = partialled(estimate.matrix, self._covariates)
        loadings = estimate.workings["structure"][:, : self.n_factors]
        kept = np.delete(np.eye(len(change)), self._covariates, axis=1)
        return kept @ (matrix - loadings @ loadings.T) @ kept.T

    def least_rows(self, n_variables: int) -> int:
        return n_variables + 1 if self.canonical else self.n_inputs + 2

    def n_estimates(self, n_variables: int) -> int:
        n_x, n_y = self.n_predictors, n_variables - self.n_inputs
        n_rows = 2 * n_x + (3 if self.canonical else 1) * n_y
        return n_rows * self.n_factors + n_x + min(n_x, n_y)

    def check_sizes(self, n_obs: int, n_variables: int) -> None:
        n_responses, least = n_variables - self.n_inputs, self.least_rows(n_variables)
        most = min(self.n_predictors, n_responses)
        if self.n_factors > most:
            raise InputError(
                f"{self.n_factors} variates are too many: {self.n_predictors} predictors and "
                f"{n_responses} responses give at most {most}.",
                "Use " + propose(n_variates=most) + " or fewer.",
                option="n_variates",
            )
        if n_obs >= least:
            return
        if self.canonical:
            size, fewer = f"{n_variables} variables", f"{n_obs - 1} variables"
            harm = "give a canonical correlation of 1 for any data"
        else:
            what = "predictors and covariates" if self.n_covariates else "predictors"
            size, fewer = f"{self.n_inputs} {what}", f"{n_obs - 2} {what}"
            harm = "explain any response perfectly"
        cure = f", or at most {fewer}" if n_obs > 2 else ""
        raise InputError(
            f"There are too few rows: N = {n_obs} for {size}, which would {harm}.",
            f"Use at least {least} rows{cure}.",
        )

    def check(self, matrix: Array, names: Labels) -> None:
        x, inputs, y = slice(self.n_predictors), slice(self.n_inputs), slice(self.n_inputs, None)
        if self.n_covariates and not definiteness.is_indefinite(matrix[inputs, inputs]):
            require_remainder(matrix, names, self._covariates, self.canonical)
        if self.canonical and not definiteness.is_definite(matrix):
            # Name one set only if dropping its redundant variables is enough.
            for own, what in ((y, "responses"), (x, "predictors")):
                if 0 < _n_lacking(matrix[own, own]) == _n_lacking(matrix):
                    definiteness.require_definite(matrix[own, own], names[own], what)
            definiteness.require_definite(matrix, names)
        definiteness.require_definite(matrix[inputs, inputs], names[inputs], "predictors")
        # Redundancy needs no more of the responses, whose pairwise matrix is often indefinite.
        left, variances = partialled(matrix, inputs)[1].diagonal(), matrix.diagonal()
        variances = variances + 1e-13 * variances.max()  # A resampled response may be constant.
        is_impossible = np.any(matrix**2 > (1 + 2e-8) * np.outer(variances, variances))
        if is_impossible or left.sum() < -ZERO * self._total(matrix):
            definiteness.require_definite(matrix, names)

    def estimate(
        self, matrix: Array, start: Estimate | None = None, weights: Array | None = None
    ) -> Estimate:
        (x, y), kept, whole = self._sets, slice(self.n_factors), matrix
        matrix = partialled(whole, self._covariates)[1]
        within = definiteness.whitener(matrix[x, x])
        across = definiteness.whitener(matrix[y, y]) if self.canonical else np.eye(len(matrix[y]))
        _, singular, vt = np.linalg.svd(across.T @ matrix[y, x] @ within)
        eigenvalues, basis = singular**2, within @ vt.T
        check_cut(eigenvalues, self.n_factors, "variates", 1e-14 * np.sum(across**2 * matrix[y, y]))
        basis *= signs_of(matrix[x, x] @ basis)
        structure = matrix[:, x] @ basis[:, : len(eigenvalues)]
        loadings, cross = structure[x], structure[y]
        metric = across @ across.T
        left = whole[x, x].diagonal() - np.sum(loadings[:, kept] ** 2, axis=1)
        parts = {
            "loadings": loadings[:, kept],
            "uniquenesses": left * (self.n_factors < self.n_inputs),
            "weights": basis[:, kept],
            "cross_loadings": cross[:, kept],
        }
        if self.canonical:
            parts["y_loadings"] = cross[:, kept] / singular[kept]
            parts["y_weights"] = metric @ parts["y_loadings"]
            parts["canonical_correlations"] = singular
        else:
            parts["redundancy"] = eigenvalues / self._total(whole)
        workings = {"basis": basis, "metric": metric, "partners": metric @ cross}
        workings["structure"] = structure
        return Estimate(parts, whole, whole, eigenvalues, workings=workings)

    def axes(self, parts: Parts) -> Quantity:
        """Diagonal for the unrotated variates: Gu et al. (2024), equation (3)."""
        return (
            parts["cross_loadings"].mT @ parts["y_weights" if self.canonical else "cross_loadings"]
        )

    def linearize(self, estimate: Estimate, exact: bool) -> Linearization:
        """The derivative of the kept variates' span. Eigenvalues may tie, except at the cut."""
        assert estimate.eigenvalues is not None
        (x, y), kept, m = self._sets, slice(self.n_factors), self.n_factors
        parts, eigenvalues = estimate.parts, estimate.eigenvalues
        change, matrix = partialled(estimate.matrix, self._covariates)
        basis, metric, partners = (estimate.workings[k] for k in ("basis", "metric", "partners"))
        n_all, n_eigenvalues, weights = len(matrix), len(eigenvalues), parts["weights"]
        gains = np.zeros((m, self.n_predictors))
        gains[:, m:] = 1 / (
            eigenvalues[kept, None] - np.pad(eigenvalues, (0, len(basis) - n_eigenvalues))[m:]
        )

        vectors = np.hstack([np.eye(n_all), np.zeros((n_all, 2 * n_eigenvalues))])
        units, w = range(n_all), range(n_all, n_all + n_eigenvalues)
        d = range(n_all + n_eigenvalues, n_all + 2 * n_eigenvalues)
        vectors[x, w], vectors[y, d] = basis[:, :n_eigenvalues], partners
        # The slopes on the covariates are at an optimum, so their own change has no effect.
        vectors, whole = change @ vectors, units
        if self.n_covariates:
            whole = range(d.stop, d.stop + n_all)
            vectors = np.hstack([vectors, np.delete(np.eye(len(change)), self._covariates, 1)])
        groups = [all_pairs(units, w[kept]), all_pairs(units, d[kept])]
        groups += [matched_pairs(*pair) for pair in ((whole, whole), (w, w), (w, d), (d, d))]
        ends = np.cumsum([len(group) for group in groups[:-1]])

        def respond(scores: Array) -> Arrays:
            on_w, on_d, variances, ww, wd, dd = np.split(scores, ends, axis=1)
            on_w, on_d = on_w.reshape(-1, n_all, m), on_d.reshape(-1, n_all, m)
            through_y = on_w[:, y] - self.canonical * on_d[:, y]
            push = on_d[:, x] + matrix[x, y] @ metric @ through_y - on_w[:, x] * eigenvalues[kept]
            moves = _core.solve_spectral(basis, gains, np.ascontiguousarray(push.mT)).mT
            moves = moves - weights / 2 @ (weights.T @ on_w[:, x])
            loadings, cross = np.split(on_w + matrix[:, x] @ moves, [self.n_predictors], axis=1)
            explained = 2 * np.einsum("rij,ij->ri", loadings, parts["loadings"])
            changes = {
                "loadings": loadings,
                "uniquenesses": (variances[:, x] - explained) * (m < self.n_inputs),
                "weights": moves,
                "cross_loadings": cross,
            }
            growth = 2 * wd - eigenvalues * ww - self.canonical * dd
            if self.canonical:
                return changes | _other_side(estimate, cross, metric @ (cross - on_d[:, y]), growth)
            total = variances[:, y].sum(axis=1, keepdims=True)
            redundancy = (growth - total * parts["redundancy"]) / self._total(estimate.matrix)
            return changes | {"redundancy": redundancy}

        return Linearization(vectors, np.vstack(groups), respond)


class Redundancy(TwoSets, name="rda"):
    label, canonical, sums_variances = "Redundancy analysis", False, True
    in_words, source = "a redundancy analysis", "van den Wollenberg, 1977"


class CanonicalCorrelation(TwoSets, name="cca"):
    label, canonical = "Canonical correlation", True
    in_words, source = "a canonical correlation analysis", "Hotelling, 1936"
    description = "Canonical correlation analysis"


def _other_side(estimate: Estimate, cross: Array, partners: Array, growth: Array) -> Arrays:
    """Changes of the responses' canonical variates, C (C'D)^-1/2 and D (C'D)^-1/2 with D = M C."""
    parts, all_sizes = estimate.parts, estimate.parts["canonical_correlations"]
    sizes = all_sizes[: cross.shape[-1]]
    gram = cross.mT @ (parts["y_weights"] * sizes) + parts["cross_loadings"].T @ partners
    shrink = gram / (sizes * (sizes + sizes[:, None]))
    return {
        "y_loadings": cross / sizes - parts["y_loadings"] @ shrink,
        "y_weights": partners / sizes - parts["y_weights"] @ shrink,
        "canonical_correlations": growth / (2 * np.maximum(all_sizes, 1e-150)),
    }

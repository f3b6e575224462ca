"""The factor model, Sigma = A A' + Theta: what its two estimators share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from ... import _core
from ..._cures import SIMULATION, propose
from ..._errors import InputError
from ..._progress import checkpoint
from ..._runtime import interruptible
from ..._typing import Array, Labels
from ...inference.dual import Dual, Quantity, inverse
from ...inference.linearization import Unidentified, all_pairs
from ...inference.spread import Arrays
from ...rotation.alignment import standard_arrangement
from ...rotation.methods import Parts
from ..base import Estimate, Model, Pairs
from ..definiteness import is_definite, is_singular
from ..structure import Structure
from .correlated import require_sound
from .pairs import PART, as_matrix
from .residuals import Residuals, ResidualSpace

#: The least uniqueness, as a share of its variable's variance.
BOUND = 1e-5


def degrees_of_freedom(n_variables: int, n_factors: int) -> int:
    return ((n_variables - n_factors) ** 2 - n_variables - n_factors) // 2


def most_factors(n_variables: int) -> int:
    """Ledermann's bound: the most factors that leave no negative degrees of freedom."""
    return int((2 * n_variables + 1 - np.sqrt(8 * n_variables + 1)) / 2 + 1e-9)


@dataclass(frozen=True)
class FactorModel(Model):
    """Theta has the uniquenesses on its diagonal, and is 0 off it except for `correlated` pairs."""

    correlated: Pairs = field(default=(), kw_only=True)

    label = "Factor analysis"
    in_words = "an exploratory factor analysis"
    #: The first word of its description.
    kind: ClassVar[str] = "Exploratory"
    options: ClassVar[tuple[str, ...]] = ("method", "correlated", "outside")
    has_common_factors = True

    def df(self, n_variables: int) -> int:
        return degrees_of_freedom(n_variables, self.n_factors) - len(self.pairs)

    @property
    def pairs(self) -> Pairs:
        return self.correlated

    def n_estimates(self, n_variables: int) -> int:
        return super().n_estimates(n_variables) + len(self.pairs)

    def structure(self, n_variables: int) -> Structure:
        """The parameters are the loadings by row, the uniquenesses, and the pairs' covariances."""
        loadings = np.ones((n_variables, self.n_factors), bool)
        return Structure(loadings, np.zeros((self.n_factors,) * 2, bool), self.pairs)

    def residual_space(self, estimate: Estimate, is_whitened: bool) -> Residuals:
        return ResidualSpace(estimate, is_whitened, self.pairs)

    def residual_covariances(self, parts: Parts, places: np.ndarray) -> Quantity | None:
        if not np.isin(self.pairs, places).reshape(-1, 2).all(axis=1).any():
            return None
        deviations = parts["uniquenesses"][..., places] ** 0.5
        return (
            as_matrix(parts[PART], self.pairs, places)
            * deviations[..., None]
            * deviations[..., None, :]
        )

    def common_information(self, parts: Parts) -> Quantity:
        information = super().common_information(parts)
        if not self.pairs:
            return information
        paired = np.unique(self.pairs)
        scaled = (
            parts["loadings"][..., paired, :] * parts["uniquenesses"][..., paired, None] ** -0.5
        )
        identity = np.eye(len(paired))
        excess = inverse(as_matrix(parts[PART], self.pairs, paired) + identity) - identity
        return information + scaled.mT @ excess @ scaled

    def implied(self, parts: Parts) -> Quantity:
        """The model-implied covariance matrix."""
        places = np.arange(parts["loadings"].shape[-2])
        unique = parts["uniquenesses"][..., None] * np.eye(len(places))
        shared = self.residual_covariances(parts, places)
        return parts["loadings"] @ parts["loadings"].mT + (
            unique if shared is None else unique + shared
        )

    def residuals(self, estimate: Estimate) -> Array:
        return estimate.matrix - estimate.implied

    def implied_changes(
        self, estimate: Estimate, cov_factor: Arrays, n: int
    ) -> tuple[int, Iterator[Array]]:
        if is_singular(estimate.matrix):
            raise InputError(
                "The matrix is singular, so the standard errors do not come from the fitted model, "
                "and their own uncertainty is not known.",
                "See their spread in " + SIMULATION + ".",
            )
        places = range(len(cov_factor["loadings"]))
        duals = (
            {name: Dual(one, cov_factor[name][k, None]) for name, one in estimate.parts.items()}
            for k in places
        )
        return len(places), (self.implied(one).tangent[0] for one in duals)

    def check_estimate(self, estimate: Estimate, names: Labels) -> None:
        if self.pairs:
            require_sound(estimate, self.pairs, names)

    def check_count(self, n_variables: int) -> None:
        most = most_factors(n_variables)
        if most == 0:
            raise InputError(
                f"A factor analysis needs at least 3 variables, and there are {n_variables}.",
                "Add variables, or use " + propose("rw.pca", model="pca") + ".",
            )
        if self.n_factors > most:
            raise InputError(
                f"{self.n_factors} factors are too many for {n_variables} variables: the model "
                "would have more parameters than there are covariances.",
                f"Use at most {most}.",
                option="n_factors",
            )

    def extract(
        self, matrix: Array, start: Array | None, likelihood: bool
    ) -> tuple[Array, Array, bool]:
        """Loadings, uniquenesses, and whether they converged.

        A fit that ends at a bound, or leaves out a strong factor, may be a local minimum. So then
        other starts are tried too, unless it was to stay near a given `start`.
        """
        n_variables, variances = len(matrix), matrix.diagonal()
        compiled = _core.Extraction(n_variables, self.n_factors, likelihood)
        matrix = np.ascontiguousarray(matrix)

        def extraction(start: Array) -> tuple[Array, Array, float, bool]:
            checkpoint()
            return compiled(matrix, start, BOUND)

        first = self._first_guess(matrix) if start is None else np.ascontiguousarray(start)
        fits = [extraction(first)]
        if not fits[0][3] or (start is None and at_bound(fits[0][1], variances)):
            others = _other_starts(fits[0][1] / variances)
            fits += [extraction(shares * variances) for shares in others]
        if start is None:
            best = min(fits, key=lambda fit: fit[2])
            swaps = _swapped_starts(matrix, best[0], best[1], likelihood)
            fits += [extraction(swapped) for swapped in swaps]
        least = min(fit[2] for fit in fits)
        near = [fit for fit in fits if not fit[2] > least + 1e-10 * abs(least) + 1e-14]
        loadings, uniquenesses, _, converged = max(near, key=lambda fit: fit[3])
        sizes = np.abs(loadings) / np.sqrt(variances)[:, None]
        loadings[sizes < 1e-13] = 0.0
        n_found = int(np.count_nonzero(np.sum(sizes > 1e-6, axis=0) > 1))
        if n_found < self.n_factors:
            fact = (
                f"The data hold only {n_found} common factors, not {self.n_factors}: nothing is "
                "left for the next to explain."
            )
            if not n_found:
                raise InputError(f"{fact} The variables are uncorrelated.")
            raise InputError(fact, f"Use at most {n_found}.", option="n_factors")
        return loadings, uniquenesses, converged

    def extract_each(
        self, matrices: Array, start: Estimate, likelihood: bool, tolerance: float
    ) -> tuple[Array, Array, np.ndarray]:
        """`extract` for a stack: the first minimum of each, and which converged with all factors.

        They start where a new fit does: a start at the estimate would keep its Heywood cases.
        """
        variances = matrices.diagonal(0, 1, 2)
        starts = self._first_guess(start.matrix) / start.matrix.diagonal() * variances
        compiled = _core.Extraction(matrices.shape[-1], self.n_factors, likelihood)
        matrices, starts = np.ascontiguousarray(matrices), np.ascontiguousarray(starts)
        loadings, uniquenesses, converged = compiled.each(matrices, starts, BOUND, tolerance)
        for shares in _other_starts(start.parts["uniquenesses"] / start.matrix.diagonal()):
            if not (left := ~converged).any():
                break
            checkpoint()
            again = compiled.each(matrices[left], shares * variances[left], BOUND, tolerance)
            loadings[left], uniquenesses[left], converged[left] = again
        sizes = np.abs(loadings) / np.sqrt(variances)[..., None]
        return loadings, uniquenesses, converged & (np.sum(sizes > 1e-6, axis=1) > 1).all(axis=1)

    def _first_guess(self, matrix: Array) -> Array:
        """Joreskog's start: a little less than each variable's residual variance."""
        if not is_definite(matrix):
            return 0.5 * matrix.diagonal()
        factor = dpotrf(matrix, lower=1)[0]
        return (1 - 0.5 * self.n_factors / len(matrix)) / dpotri(factor, lower=1)[0].diagonal()


def _other_starts(shares: Array) -> Iterator[Array]:
    """Local minima differ in which variables are at the bound, so put each likely one near it."""
    yield from (np.full(len(shares), share) for share in (0.2, 0.5, 0.9))
    for i in np.argsort(shares)[: 400 // len(shares)]:
        start = np.where(shares < 10 * BOUND, 0.5, shares)
        start[i] = 0.9 if shares[i] < 10 * BOUND else 0.01
        yield start


def _swapped_starts(
    matrix: Array, loadings: Array, uniquenesses: Array, likelihood: bool
) -> Iterator[Array]:
    """If the next factor rivals one that was kept: fit one more, and leave out each weak one."""

    def eigenvalues_if_left_out(loadings: Array, uniquenesses: Array) -> Array:
        shares = loadings**2 / (loadings**2 + uniquenesses[:, None])
        totals = np.maximum(shares.sum(axis=0), 1e-300)
        return 1 + totals - np.sum(shares**2, axis=0) / totals

    scales = uniquenesses**-0.5
    left = (matrix - loadings @ loadings.T) * scales * scales[:, None]
    limit = 0.85 * eigenvalues_if_left_out(loadings, uniquenesses).min()
    if not dpotrf(limit * np.eye(len(left)) - left, lower=1)[1]:  # No eigenvalue is above it.
        return
    larger = _core.Extraction(len(matrix), loadings.shape[1] + 1, likelihood)
    loadings, uniquenesses = larger(matrix, 0.9 * uniquenesses, BOUND)[:2]
    for j in np.argsort(eigenvalues_if_left_out(loadings, uniquenesses))[:3]:
        yield uniquenesses + loadings[:, j] ** 2


def is_at_bound(uniquenesses: Array, variances: Array | float) -> np.ndarray:
    return uniquenesses <= BOUND * (1 + 1e-9) * variances


def at_bound(uniquenesses: Array, variances: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(is_at_bound(uniquenesses, variances)).tolist())


def in_standard_order(loadings: Array) -> Array:
    return loadings @ standard_arrangement(loadings, np.eye(loadings.shape[1]))


def loading_terms(n_variables: int, n_factors: int) -> np.ndarray:
    """Loading (i, j) has the derivative e_i a_j' + a_j e_i', in a list that begins with I and A."""
    return all_pairs(range(n_variables), range(n_variables, n_variables + n_factors))


def add_residual_term(hessian: Array, residuals: Array, n_factors: int) -> None:
    """Add kron(residuals, I) to the block of the loadings."""
    end = len(residuals) * n_factors
    for j in range(n_factors):
        hessian[j:end:n_factors, j:end:n_factors] += residuals


def checked_cholesky(matrix: Array) -> Array:
    """The lower Cholesky factor of an information matrix, in Fortran order, or `Unidentified`."""
    try:
        factor = interruptible(len(matrix), np.linalg.cholesky, matrix)
    except np.linalg.LinAlgError:
        raise Unidentified from None
    if not (factor.diagonal() ** 2 > 1e-11 * matrix.diagonal()).all():
        raise Unidentified
    return np.asfortranarray(factor)


def factorize(hessian: Array, loadings: Array) -> Array:
    """The Cholesky factor of a Hessian, after its singularity along rotations is removed.

    Any generalized inverse serves, since a rotation removes whatever this one adds. So standard
    errors need no canonical constraint, which would be singular for equally strong factors.
    """
    n_variables, n_factors = loadings.shape
    axes, sizes, vt = np.linalg.svd(loadings, full_matrices=False)
    unit = np.median(hessian.diagonal()[: loadings.size])
    first, second = np.triu_indices(n_factors, 1)
    scaled = axes * sizes
    spins = scaled[:, None, first] * vt.T[:, second] - scaled[:, None, second] * vt.T[:, first]
    spins = spins.reshape(n_variables * n_factors, -1) / np.hypot(sizes[first], sizes[second])
    hessian[: loadings.size, : loadings.size] += unit * spins @ spins.T
    return checked_cholesky(hessian)

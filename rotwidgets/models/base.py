"""The interface of a model: an estimator from a matrix, and that estimator's derivative."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._errors import InputError
from .._progress import checkpoint
from .._typing import Array, Labels
from ..inference.dual import Quantity
from ..inference.linearization import Linearization, normal_cov_factor
from ..inference.spread import Arrays, Formula, Spread
from ..rotation.methods import Parts, principal_matrix
from .definiteness import require_possible


@dataclass(frozen=True)
class Estimate:
    """A model's unrotated solution for one matrix.

    Attributes
    ----------
    parts
        The estimates by name. All models have "loadings" and "uniquenesses".
    matrix
        The covariances or correlations that were fitted.
    implied
        The matrix that the model implies, at which normal theory is evaluated.
    eigenvalues
        The eigenvalues of an eigenvector model.
    bounded
        The indices of the variables whose uniqueness is at its bound.
    workings
        Intermediate results that the model needs for its derivative.
    """

    parts: Arrays
    matrix: Array
    implied: Array
    eigenvalues: Array | None = None
    bounded: tuple[int, ...] = ()
    converged: bool = True
    workings: Arrays = field(default_factory=dict)


class Refits(NamedTuple):
    """Fits to a stack of matrices: which succeeded, and their parts and Heywood cases."""

    is_fitted: np.ndarray
    parts: Arrays
    is_bounded: np.ndarray


class RotatedPart(NamedTuple):
    """A part of an estimate that has a column for each factor, and so is rotated.

    It transforms like a pattern matrix, by inverse(T'), or like covariances with factors, by T.
    """

    of_responses: bool = False
    is_pattern: bool = False
    #: Whether its entries are correlations when the variables are standardized.
    is_correlation: bool = False


class ByEigenvalue(NamedTuple):
    """A block of a fit that has an entry for each eigenvalue: a share or a correlation."""

    formula: Formula
    is_correlation: bool = False


#: Pairs of variables, by their indices.
Pairs = tuple[tuple[int, int], ...]
#: The values of `Specification.model`.
MODELS: dict[str, type["Model"]] = {}


@dataclass(frozen=True)
class Model(ABC):
    """The base of all models. A new one needs a `name`, a `label`, `estimate` and `linearize`."""

    n_factors: int

    #: Its name in a menu, and its wording and cited source in the methods paragraph.
    label: ClassVar[str]
    in_words: ClassVar[str] = ""
    source: ClassVar[str | None] = None
    #: The fields of a specification that only this model takes. `build` gets their values.
    options: ClassVar[tuple[str, ...]] = ()
    #: Whether it relates predictors to responses, which are the last of its variables. Any
    #: covariates stand between them.
    has_two_sets: ClassVar[bool] = False
    #: Whether the responses' own matrix counts only through the sum of their variances.
    sums_variances: ClassVar[bool] = False
    #: Whether it separates common from unique variance, and so implies a testable matrix.
    has_common_factors: ClassVar[bool] = False
    #: Whether its factors are fixed by a pattern of zeros, and so are not rotated.
    is_confirmatory: ClassVar[bool] = False
    #: Whether it can be fitted to correlations only.
    needs_standard_units: ClassVar[bool] = False
    #: What one of its dimensions is called.
    noun: ClassVar[str] = "factor"
    #: Whether it maximizes the normal likelihood, and so needs a positive definite matrix.
    is_likelihood: ClassVar[bool] = False
    #: Whether a bootstrap leaves out singular samples, provided that others are nonsingular.
    avoids_singular_samples: ClassVar[bool] = False

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name is not None:
            MODELS[name] = cls

    @classmethod
    def count_name(cls) -> str:
        """The keyword for its number of dimensions, such as "n_factors"."""
        return f"n_{cls.noun}s"

    @classmethod
    def build(cls, n_factors: int, columns: Labels, **options: Any) -> "Model":
        """The model for the variables that have loadings, given its `checked_options`."""
        return cls(n_factors)

    @classmethod
    def wants_ordinal(cls, **options: Any) -> bool | None:
        """Whether items are treated as ordinal by default. None: decide from their answers."""
        return False

    @classmethod
    def checked_options(
        cls, columns: Labels, has_items: bool, is_matrix: bool, **options: Any
    ) -> dict[str, Any]:
        """Its `options`, checked and with defaults. `has_items`: whether any are ordinal."""
        return {}

    @property
    def for_indefinite_matrix(self) -> dict[str, Any]:
        """The options to choose, if they were left out, for a matrix with a negative eigenvalue."""
        return {}

    @property
    def description(self) -> str:
        """The heading of the model's summary."""
        return self.label

    @property
    def estimator(self) -> tuple[str, str | None]:
        """Completes "We extracted the factors by ...", with a source. Empty if the only one."""
        return "", None

    @property
    def definite_parts(self) -> tuple[slice, ...]:
        """Blocks of variables. The first that is positive definite stays so in every draw."""
        return (slice(None),) if self.is_likelihood else ()

    @property
    def is_weighted(self) -> bool:
        """Whether `estimate` wants the precision of each correlation as its weight."""
        return False

    @property
    def rotated_parts(self) -> dict[str, RotatedPart]:
        """The parts that become blocks of a solution, besides the loadings."""
        return {}

    @property
    def by_eigenvalue(self) -> dict[str, ByEigenvalue]:
        """The blocks of a fit that have an entry for each eigenvalue, by name."""
        return {}

    def without_bias(
        self, estimate: Estimate, matrices: Iterable[Array], is_standardized: bool
    ) -> Spread:
        """For `by_eigenvalue`: the parts of a bias-corrected population, and their draws.

        `matrices` are stacks of draws around that of the estimate.
        """
        raise TypeError(f"{self.description} has no blocks by eigenvalue.")

    def gain(self, n_obs: float) -> float:
        """The factor that gives back to a variance what any covariates take from it by chance."""
        return 1.0

    def describe_eigenvalues(self, standardized: bool) -> tuple[str, str]:
        """For a summary: the caption of `by_eigenvalue`, and any note on the eigenvalues."""
        return "", ""

    def df(self, n_variables: int) -> int | None:
        """The degrees of freedom of the implied matrix. None if that is the sample's own."""
        return None

    @property
    def pairs(self) -> Pairs:
        """The index pairs of the variables whose residuals may correlate.

        Their correlations are the part "residual_correlations" of an estimate.
        """
        return ()

    def residual_covariances(self, parts: Parts, places: np.ndarray) -> Quantity | None:
        """Residual covariances among some variables, off the diagonal. None if there are none."""
        return None

    def common_information(self, parts: Parts) -> Quantity:
        """A' inverse(Theta) A, for the loadings A and the residuals' covariances Theta."""
        return parts["loadings"].mT @ (parts["loadings"] / parts["uniquenesses"][..., None])

    def residuals(self, estimate: Estimate) -> Array:
        """The matrix less the part that the retained dimensions reproduce."""
        parts = estimate.parts
        loadings = np.vstack([parts[k] for k in ("loadings", "cross_loadings") if k in parts])
        return estimate.matrix - loadings @ loadings.T

    def implied_changes(
        self, estimate: Estimate, cov_factor: Arrays, n: int
    ) -> tuple[int, Iterator[Array]]:
        """The implied matrix's covariance factor: the number of directions, and each of them.

        That is by normal theory, as is the `cov_factor` of the estimates.
        """
        eigenvalues, vectors = np.linalg.eigh(estimate.implied)
        columns = (vectors * np.sqrt(np.maximum(eigenvalues, 0))).T
        cells = np.triu_indices(len(eigenvalues))
        products = (
            np.outer(columns[i], columns[j]) / np.sqrt((1 + (i == j)) * n)
            for i, j in zip(*cells, strict=True)
        )
        return len(cells[0]), (one + one.T for one in products)

    def check_estimate(self, estimate: Estimate, names: Labels) -> None:
        """Refuse an estimate that must not be reported."""
        return

    def own_statistics(self, estimate: Estimate, n_obs: int | None) -> dict[str, float]:
        """Statistics that only this model has. `n_obs` is None where normal theory fails."""
        return {}

    def least_rows(self, n_variables: int) -> int:
        """The fewest cases that the model can be fitted to."""
        return n_variables + 1

    def n_estimates(self, n_variables: int) -> int:
        """How many numbers the parts of an estimate hold."""
        return n_variables * (self.n_factors + 1)

    def check_sizes(self, n_obs: int, n_variables: int) -> None:
        """Refuse too many factors or too few cases. This comes before any matrix is computed."""
        most = min(n_variables, n_obs - 1)
        if self.n_factors > most:
            what = f"{n_variables} variables" if most == n_variables else f"{n_obs} cases"
            fact = f"{self.n_factors} {self.noun}s are too many for {what}."
            raise InputError(fact, f"Use at most {most}.", option=f"n_{self.noun}s")

    def check(self, matrix: Array, names: Labels) -> None:
        """Refuse a matrix that the model cannot be fitted to."""
        require_possible(matrix, names)

    @abstractmethod
    def estimate(
        self, matrix: Array, start: Estimate | None = None, weights: Array | None = None
    ) -> Estimate:
        """Fit the matrix. `start` is a nearby estimate, and `weights` serve least squares."""

    def estimate_each(
        self, matrices: Array, start: Estimate, weights: Array | None, tolerance: float = 0.0
    ) -> Refits:
        """Fit a stack of matrices like that of `start`, each with its own `weights`.

        An iteration may end once its gradient, in standard units, is within `tolerance`.
        """
        found = {}
        for k, matrix in enumerate(matrices):
            checkpoint()
            with contextlib.suppress(InputError, np.linalg.LinAlgError):
                one = self.estimate(matrix, start, None if weights is None else weights[k])
                if one.converged:
                    found[k] = one
        parts = {
            name: np.reshape([one.parts[name] for one in found.values()], (-1, *part.shape))
            for name, part in start.parts.items()
        }
        is_bounded = np.array([bool(one.bounded) for one in found.values()], dtype=bool)
        return Refits(np.isin(np.arange(len(matrices)), list(found)), parts, is_bounded)

    @abstractmethod
    def linearize(self, estimate: Estimate, exact: bool) -> Linearization:
        """The derivative at the sample's matrix if `exact`, else at the implied one."""

    def derivative(
        self, estimate: Estimate, exact: bool, deviations: Array | None
    ) -> Linearization:
        """The derivative in the covariances, if they were divided by `deviations` first."""
        linearization = self.linearize(estimate, exact)
        if deviations is None:
            return linearization
        at = estimate.matrix if exact else estimate.implied
        return linearization.of_covariances(at, deviations)

    def information_cov_factor(self, estimate: Estimate, n: int, n_standardized: int) -> Arrays:
        """The estimates' covariance factor under normal theory (expected information)."""
        deviations = np.ones(n_standardized) if n_standardized else None
        return normal_cov_factor(self.derivative(estimate, False, deviations), estimate.implied, n)

    def observed_cov_factor(self, estimate: Estimate, n: int, standardized: bool) -> Arrays:
        """The covariance factor from the observed information. It needs `is_likelihood`."""
        raise TypeError(f"{self.description} has no likelihood.")

    def axes(self, parts: Parts) -> Quantity:
        """The symmetric matrix that is diagonal at the unrotated solution."""
        return principal_matrix(parts)

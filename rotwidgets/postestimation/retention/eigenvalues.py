"""What the eigenvalues of the correlations say about the number of factors."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import _checks, _limits
from ..._errors import InputError, RotwidgetsWarning
from ..._runtime import counted_pieces
from ..._typing import Array, Seed
from ...data.sampling import Sampled
from ...estimation.estimation import sample_moments
from ...estimation.matrix_checks import matrix_warnings
from ...estimation.pipeline import Analysed, with_working_cure
from ...estimation.rows import analysed_rows
from ...estimation.specification import Specification
from ...inference.wishart import wishart_factors
from ...models import definiteness
from ...moments.base import Moments, correlations_of


class Shuffling(NamedTuple):
    """The options of a parallel analysis."""

    n_reps: int = 200
    quantile: float = 0.95
    seed: int = 0

    @classmethod
    def checked(cls, n_reps: int, quantile: float, rng: Seed) -> "Shuffling":
        return cls(
            _checks.whole("n_reps", n_reps, 1, 10**6),
            _checks.real("quantile", quantile, 0, 1),
            _checks.seed(rng),
        )


class Eigenvalues(NamedTuple):
    """The `observed` eigenvalues, and in each row of `random` those of unrelated variables."""

    observed: Array
    random: Array
    quantile: float

    @property
    def threshold(self) -> Array:
        return np.quantile(self.random, self.quantile, axis=0)

    def n_above(self, limits: Array) -> int:
        """The number of leading eigenvalues that exceed their limits."""
        return int(np.logical_and.accumulate(self.observed > limits).sum())

    @property
    def n_factors(self) -> int:
        return self.n_above(self.threshold)

    @property
    def is_clear(self) -> bool:
        """Whether more random samples would give the same number."""
        mean = self.random.mean(axis=0)
        return self.n_above(mean) == self.n_above(mean + 4 * self.random.std(axis=0))


class Spectrum(NamedTuple):
    """Both forms of parallel analysis, from the same random samples.

    `reduced` has squared multiple correlations on the diagonal. It is None if those do not exist.
    """

    analysed: Analysed
    shuffling: Shuffling
    components: Eigenvalues
    reduced: Eigenvalues | None
    notes: tuple[RotwidgetsWarning, ...]

    @property
    def n_obs(self) -> int:
        return self.moments.n_obs

    @property
    def moments(self) -> Moments:
        return self.analysed.moments

    @property
    def observed(self) -> Array:
        return self.components.observed

    @property
    def effective_n(self) -> float:
        """The size of a simple random sample whose Pearson correlations are as noisy as these."""
        if self.moments.is_plain:
            return self.n_obs
        p = len(self.observed)
        return 1 + p * (p - 1) / (np.mean(np.sum(self.components.random**2, axis=1)) - p)

    @property
    def kaiser_references(self) -> Array:
        """Reference values of the empirical Kaiser criterion (Braeken and van Assen, 2017)."""
        p = len(self.observed)
        left = p - (np.cumsum(self.observed) - self.observed)
        return np.maximum(left / np.arange(p, 0, -1) * (1 + np.sqrt(p / self.effective_n)) ** 2, 1)

    def average_partials(self) -> Iterator[float]:
        """Velicer's (1976) mean squared correlation, with 0, 1, ... components partialled out."""
        left = correlations_of(self.moments.matrix)[0]
        (sizes, axes), p = np.linalg.eigh(left), len(left)
        for size, axis in zip(sizes[:0:-1], axes.T[:0:-1], strict=True):
            if left.diagonal().min() < 1e-8:
                return
            yield (np.sum(correlations_of(left)[0] ** 2) - p) / (p * (p - 1))
            left = left - size * np.outer(axis, axis)


def _independent_matrix(analysed: Analysed, rng: np.random.Generator) -> Array:
    """A matrix of unrelated variables: from shuffled columns, or without rows a Wishart draw."""
    spec, rows, *_ = analysed
    if rows.cases is not None:
        return sample_moments(spec, rows.cases.shuffled(rng)).matrix
    cov_factor = wishart_factors(rng, len(spec.variables), rows.n_obs - 1, 1)[0]
    return cov_factor.T @ cov_factor


def _eigenvalues(matrix: Array, moments: Moments) -> Array:
    values = np.linalg.eigvalsh(correlations_of(matrix)[0])[::-1]
    if moments.is_plain:  # N cases span N - 1 dimensions, and the rest is rounding.
        values[moments.n_obs - 1 :] = 0.0
    return values


def _reduced_eigenvalues(matrix: Array) -> Array:
    correlations = correlations_of(matrix)[0]
    correlations -= np.diag(1 / np.linalg.inv(correlations).diagonal())
    return np.linalg.eigvalsh(correlations)[::-1]


def _analysed(sampled: Sampled, spec: Specification, needs_reduced: bool) -> Analysed:
    names, data = spec.variables, analysed_rows(sampled, spec, 3)
    if data.n_obs < 3:
        raise InputError("With 2 cases every correlation is 1 or -1.", "Use at least 3 cases.")
    if "missing" not in spec.automatic:
        data.check_two_stage(spec)
    if needs_reduced and data.n_obs <= len(names):
        raise InputError(
            f"There are too few rows: with N = {data.n_obs} for {len(names)} variables every "
            "squared multiple correlation is 1.",
            "Use reduced=False.",
            option="reduced",
        )
    analysed = Analysed.of(spec, data, sampled)
    definiteness.require_possible(analysed.moments.matrix, names)
    if needs_reduced:
        definiteness.require_definite(analysed.moments.matrix, names, cure=" Or use reduced=False.")
    return analysed


def spectrum_of(
    sampled: Sampled, spec: Specification, shuffling: Shuffling, needs_reduced: bool = False
) -> Spectrum:
    """Run a parallel analysis. Shuffles that give no matrix (a pair does not vary) are left out."""
    (n_reps, quantile, seed), names = shuffling, spec.variables
    cure = f"Use n_reps={_limits.MAX_BYTES // (16 * len(names))} or fewer."
    _limits.check_memory("The eigenvalues of all random samples", 2 * n_reps * len(names), cure)
    analysed, generator = _analysed(sampled, spec, needs_reduced), np.random.default_rng(seed)
    _, data, moments, _ = analysed
    notes = (*data.notes, *moments.notes, *matrix_warnings(moments, names))
    # Parallel analysis needs no inverse, so its warnings need not propose another estimator.
    any_matrix, is_singular = replace(spec, method="uls"), definiteness.is_singular(moments.matrix)
    notes = tuple(with_working_cure(note, any_matrix, is_singular) for note in notes)
    has_inverse, plain, reduced = definiteness.is_definite(moments.matrix), [], []
    for _ in counted_pieces("Parallel analysis", n_reps, 1, 1):
        with contextlib.suppress(InputError):
            matrix = _independent_matrix(analysed, generator)
            plain.append(_eigenvalues(matrix, moments))
            if has_inverse and definiteness.is_definite(matrix):
                reduced.append(_reduced_eigenvalues(matrix))
    if 2 * len(reduced if needs_reduced else plain) < n_reps:
        fact = "The rows are too few for a parallel analysis: most of its random samples failed."
        raise InputError(fact, "Use more cases, or fewer variables.")
    components = Eigenvalues(_eigenvalues(moments.matrix, moments), np.array(plain), quantile)
    if 2 * len(reduced) < n_reps:
        return Spectrum(analysed, shuffling, components, None, notes)
    common = Eigenvalues(_reduced_eigenvalues(moments.matrix), np.array(reduced), quantile)
    return Spectrum(analysed, shuffling, components, common, notes)

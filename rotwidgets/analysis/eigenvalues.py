"""What the eigenvalues of the correlations say about the number of factors."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _limits
from .._errors import InputError, RotwidgetsWarning
from .._runtime import counted_pieces
from .._typing import Array, Seed
from ..data.sampling import Sampled
from ..models import definiteness
from ..moments.base import Moments, correlations_of
from ..moments.recipe import MISSING
from .advice import Advice
from .doubts import matrix_doubts
from .intake import Prepared, ordinal_mask, prepare


class Shuffling(NamedTuple):
    """The options of a parallel analysis."""

    reduced: bool
    n_reps: int
    quantile: float
    seed: int

    @classmethod
    def checked(cls, reduced: bool, n_reps: int, quantile: float, rng: Seed) -> "Shuffling":
        return cls(
            _checks.flag("reduced", reduced),
            _checks.whole("n_reps", n_reps, 1, 10**6),
            _checks.real("quantile", quantile, 0, 1),
            _checks.seed(rng),
        )


class Spectrum(NamedTuple):
    """A sample's eigenvalues, and in each row of `random` those of unrelated variables."""

    data: Prepared
    moments: Moments
    shuffling: Shuffling
    observed: Array
    random: Array
    notes: tuple[RotwidgetsWarning, ...]

    @property
    def threshold(self) -> Array:
        return np.quantile(self.random, self.shuffling.quantile, axis=0)

    def n_above(self, limits: Array) -> int:
        """How many eigenvalues exceed their limits before the first that does not."""
        return int(np.logical_and.accumulate(self.observed > limits).sum())

    @property
    def effective_n(self) -> float:
        """The size of a simple random sample whose Pearson correlations are as noisy as these."""
        if self.data.recipe.is_plain:
            return self.data.n_obs
        p = len(self.observed)
        return 1 + p * (p - 1) / (np.mean(np.sum(self.random**2, axis=1)) - p)

    @property
    def kaiser_references(self) -> Array:
        """Those of the empirical Kaiser criterion: Braeken and van Assen (2017)."""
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


def _independent_matrix(data: Prepared, rng: np.random.Generator) -> Array:
    """The moments of unrelated variables: by shuffling each column, or for a matrix, normal."""
    if data.cases is not None:
        return data.recipe.moments(data.cases.shuffled(rng)).matrix
    n_variables = len(data.recipe.names)
    if data.n_obs <= n_variables:
        rows = rng.standard_normal((data.n_obs - 1, n_variables))
        return rows.T @ rows
    factor = np.tril(rng.standard_normal((n_variables, n_variables)), -1)  # Bartlett's Wishart.
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(data.n_obs - 1 - np.arange(n_variables))))
    return factor @ factor.T


def spectrum_of(sampled: Sampled, missing: str, ordinal: Any, shuffling: Shuffling) -> Spectrum:
    reduced, n_reps, _, seed = shuffling
    missing, generator = _checks.choice("missing", missing, MISSING), np.random.default_rng(seed)
    names = sampled.sample.columns
    cure = f"Use n_reps={_limits.MAX_BYTES // (8 * len(names))} or fewer."
    _limits.check_memory("The eigenvalues of all random samples", n_reps * len(names), cure)
    prepared = prepare(sampled, missing, ordinal_mask(ordinal, names), 3)
    if prepared.n_obs < 3:
        raise InputError("With 2 cases every correlation is 1 or -1.", "Use at least 3 cases.")
    prepared.check_two_stage()
    if reduced and prepared.n_obs <= len(names):
        raise InputError(
            f"There are too few rows: with N = {prepared.n_obs} for {len(names)} variables every "
            "squared multiple correlation is 1.",
            "Use reduced=False.",
            option="reduced",
        )
    moments = prepared.moments()
    definiteness.require_possible(moments.matrix, names)
    if reduced:
        definiteness.require_definite(moments.matrix, names, cure=" Or use reduced=False.")
    advice = Advice(singular=definiteness.is_singular(moments.matrix))
    doubts = (*prepared.notes, *moments.notes, *matrix_doubts(moments, names))
    notes = tuple(map(advice.fitted, doubts))

    def roots(matrix: Array) -> Array:
        correlations = correlations_of(matrix)[0]
        if reduced:
            correlations -= np.diag(1 / np.linalg.pinv(correlations).diagonal())
        values = np.linalg.eigvalsh(correlations)[::-1]
        if prepared.recipe.is_plain:  # N cases span N - 1 dimensions, and the rest is rounding.
            values[prepared.n_obs - 1 :] = 0.0
        return values

    samples = counted_pieces("Parallel analysis", n_reps, 1, 1)
    random = np.array([roots(_independent_matrix(prepared, generator)) for _ in samples])
    return Spectrum(prepared, moments, shuffling, roots(moments.matrix), random, notes)

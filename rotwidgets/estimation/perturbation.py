"""Random changes of a sample's matrix, as large as its sampling error.

With rows, each is a randomly weighted sum of the cases' influences. So polychoric correlations and
EM are never repeated, and whatever else has influences can be given the same changes.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _checks, _limits
from .._runtime import counted_pieces, pieces
from .._typing import Array, Seed
from ..data.cases import Cases
from ..data.design import Design
from ..data.multipliers import Multipliers
from ..inference.linearization import Linearization, cov_factor_of
from ..inference.spread import Arrays
from ..inference.wishart import wishart_factors
from ..models.definiteness import is_definite, kept_definite, nearest_semidefinite
from ..moments.latent import BOUND
from ..moments.pairwise import Margins, row_blocks
from .estimation import Estimation


class Drawing(NamedTuple):
    """How many draws to make, and from which seed."""

    n_draws: int
    seed: int

    @classmethod
    def usual(cls, n_variables: int) -> "Drawing":
        """Past 40 variables the number falls, since the work of each draw grows as their cube."""
        return cls(max(50 * min(round(400 / n_variables), 10), 100), 0)

    def changed(self, n_draws: object, rng: Seed, n_variables: int) -> "Drawing":
        """A copy with the number of draws and the seed that the user gave."""
        n_draws = self.n_draws if n_draws is None else _checks.whole("n_draws", n_draws, 20)
        size = max(n_variables**2, most_sets(n_variables))
        cure = f"Use n_draws={_limits.MAX_BYTES // (8 * size)} or fewer."
        if n_draws > self.n_draws:
            _limits.check_memory(f"{n_draws:,} draws", n_draws * size, cure, option="n_draws")
        return Drawing(n_draws, self.seed if rng is None else _checks.seed(rng))


def most_sets(n_variables: int) -> int:
    """How many sets of units get multipliers of their own. Each holds a matrix."""
    return int(np.clip(2**26 // n_variables**2, 200, 2000))


def _keys(cases: Cases) -> Array:
    """A sort key for each row, invariant to the order and the units of the variables."""
    margins = Margins.of(cases.values, cases.weights)
    blocks = (margins.standardize(cases.values[rows]) for rows in row_blocks(*cases.values.shape))
    return margins.weights * np.concatenate([np.nansum(z * z, axis=1) for z in blocks])


def multipliers_of(
    design: Design, samples: Sequence[Cases], drawing: Drawing, stream: int
) -> Multipliers:
    """The random multipliers for a design whose rows are those of these samples, concatenated."""
    rng = np.random.default_rng([drawing.seed, stream])
    n_sets = most_sets(samples[0].values.shape[1])
    keys = np.concatenate(list(map(_keys, samples)))
    return Multipliers.of(design, keys, n_sets, drawing.n_draws, rng)


class Changes(NamedTuple):
    """A row for each draw, with the change of the matrix's lower triangle.

    `df` is the degrees of freedom of their estimated variance.
    """

    packed: Array
    n_variables: int
    df: float = np.inf

    def matrices(self, part: slice) -> Array:
        """Some of the changes, as a stack of symmetric matrices."""
        lower = np.tril_indices(self.n_variables)
        places = np.empty((self.n_variables,) * 2, np.intp)
        places[lower] = places.T[lower] = np.arange(len(lower[0]))
        return self.packed[part].take(places, axis=1)

    def stacks(self, label: str) -> Iterator[Array]:
        """All of them, a few at a time."""
        step = int(np.clip(2**21 // self.n_variables**3, 1, 50))
        return map(self.matrices, counted_pieces(label, len(self.packed), 1, step))

    def typical_size(self, matrix: Array) -> float:
        """The root mean square of the changes, in the standard units of `matrix`."""
        units = np.outer(matrix.diagonal(), matrix.diagonal())[np.tril_indices(len(matrix))]
        squares = np.einsum("ij,ij->j", self.packed, self.packed) / len(self.packed)
        return float(np.sqrt(np.mean(squares / units)))

    def responses(self, derivative: Linearization) -> Arrays:
        """The first-order changes of the estimates that have this derivative."""
        scores = map(derivative.scores, self.stacks("Drawing"))
        return derivative.responses(np.concatenate(list(scores)))


def _satterthwaite(totals: Array, matrix: Array) -> float:
    """The degrees of freedom of the correlations' standard errors, from the units' `totals`.

    With heavy tails a few cases make up most of a variance estimate, which is then as imprecise as
    that of a much smaller normal sample.
    """
    rows, columns = np.tril_indices(len(matrix))
    relative = totals[:, rows == columns] / matrix.diagonal()
    below, shares = np.flatnonzero(rows > columns), []
    for part in pieces(len(below), len(totals)):
        i, j = rows[below[part]], columns[below[part]]
        squares = (
            totals[:, below[part]] - matrix[i, j] / 2 * (relative[:, i] + relative[:, j])
        ) ** 2
        sums = squares.sum(axis=0)
        shares.append(np.einsum("ij,ij->j", squares, squares)[sums > 0] / sums[sums > 0] ** 2)
    unsure = np.concatenate([np.zeros(0), *shares]) - 1 / len(totals)
    return float(2 / unsure.mean()) if unsure.sum() > 0 else np.inf


@dataclass(frozen=True)
class Perturbation:
    """One sample's changes: by `multipliers`, or without them by normal theory.

    Samples that are independent of each other have different `stream`s of random numbers. Normal
    theory draws the `wider` matrix, if the sample has further variables after the fit's.
    """

    estimation: Estimation
    drawing: Drawing
    multipliers: Multipliers | None
    stream: int = 0
    wider: Array | None = None

    @classmethod
    def of(
        cls,
        estimation: Estimation,
        drawing: Drawing,
        is_normal: bool,
        stream: int = 0,
        wider: Array | None = None,
    ) -> "Perturbation":
        if (cases := estimation.cases) is None or is_normal:
            return cls(estimation, drawing, None, stream, wider)
        multipliers = multipliers_of(cases.units, [cases], drawing, stream)
        return cls(estimation, drawing, multipliers, stream)

    def changes(self, n_variables: int = 0) -> Changes:
        """Those of the fit's matrix, or under normal theory of so many variables."""
        rng = np.random.default_rng([self.drawing.seed, self.stream, 1])
        if self.multipliers is not None:
            return self._robust(rng)
        p = n_variables or len(self.estimation.moments.matrix)
        return Changes(self._normal(rng)[:, : p * (p + 1) // 2], p)

    def of_mean(self, scores: Iterable[Array], width: int) -> Array:
        """The changes in the mean of the cases' `scores`, which come in blocks of rows."""
        assert self.estimation.cases is not None
        assert self.multipliers is not None
        totals = self.multipliers.totals(self.estimation.cases, scores, width)
        return self.multipliers.changes(*totals)

    def _normal(self, rng: np.random.Generator) -> Array:
        moments = self.estimation.moments
        centre = nearest_semidefinite(moments.matrix if self.wider is None else self.wider)
        df = moments.n_obs - 1
        cov_factor, lower = cov_factor_of(centre.copy()), np.tril_indices(len(centre))
        packed = np.empty((self.drawing.n_draws, len(lower[0])))
        for part in counted_pieces("Drawing", len(packed), centre.size, 2**17):
            rows = wishart_factors(rng, len(cov_factor), df, len(packed[part])) @ cov_factor
            packed[part] = (rows.mT @ rows / df - centre)[:, *lower]
        return packed

    def _robust(self, rng: np.random.Generator) -> Changes:
        cases, moments = self.estimation.cases, self.estimation.moments
        assert cases is not None
        assert self.multipliers is not None
        influence, n_cells = self.estimation.influence(), moments.matrix.size
        lower, cells = np.tril_indices(len(moments.matrix)), max(2**18, min(128 * n_cells, 2**22))
        parts = counted_pieces("Drawing", cases.n_rows, n_cells, cells)
        places = np.ravel_multi_index(lower, moments.matrix.shape)
        blocks = (
            influence(part.start, part.stop).reshape(-1, n_cells).take(places, axis=1)
            for part in parts
        )
        totals = self.multipliers.totals(cases, blocks, len(places))
        packed = self.multipliers.changes(*totals)
        if moments.unseen_variances is not None:
            packed += rng.standard_normal(packed.shape) * np.sqrt(moments.unseen_variances[lower])
        return Changes(packed, len(moments.matrix), _satterthwaite(totals[0], moments.matrix))

    def matrices(self, changes: Array) -> Array:
        """The sample matrix plus these changes, adjusted so that the model can be fitted to it."""
        moments = self.estimation.moments
        matrices = moments.matrix + changes
        if moments.thresholds is not None:
            np.clip(matrices, -BOUND, BOUND, out=matrices)
        variances = np.einsum("kii->ki", matrices)
        variances[:] = np.maximum(
            moments.matrix.diagonal() + changes.diagonal(0, 1, 2), moments.matrix.diagonal() / 20
        )
        for part in self.estimation.model.definite_parts:
            if is_definite(own := moments.matrix[part, part]):
                kept_definite(matrices[:, part, part], own)
                break
        return matrices

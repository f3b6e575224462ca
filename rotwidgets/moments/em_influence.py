"""Each case's influence on the covariances that EM estimates.

It is N H^-1 g, with g the case's score and H the observed information of the means and covariances.
The expected information would do only if values were missing completely at random (Kenward and
Molenberghs, 1998). H has about p^4 / 4 entries, so it is factored where that is the faster way, and
otherwise never formed.
"""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from .._cures import propose
from .._errors import InputError
from .._limits import check_memory
from .._progress import steps
from .._runtime import on_all_cores, pieces
from .._typing import Array
from .em_factored import Factored
from .em_iterative import Iterative
from .pairwise import Margins, row_blocks

#: At this many variables H and the sums that it is built from take 2 GB.
MAX_FACTORED_VARIABLES = 150
#: Floating-point operations in one pass over the rows: roughly an hour.
MAX_OPERATIONS = 1e14
#: The most numbers that are held in order to solve for each score, rather than for each case.
MAX_READINGS = 2**26

_CURE = "Use " + propose(missing="pairwise") + "."
Solver = Factored | Iterative


class NormalInfluence:
    """The influence on ``covariance * scale``, where `margins` centres the rows at the estimated
    mean and `covariance` is that of the z scores. `scale` has rank one.

    A solver is set up on first use, so a fit without robust standard errors does not pay for it.
    """

    def __init__(self, values: Array, margins: Margins, covariance: Array, scale: Array) -> None:
        self._values, self._margins = values, margins
        self._covariance, self._scale = covariance, scale
        self._solvers: dict[type[Solver], Solver] = {}
        self._kinds: dict[int | None, type[Solver]] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_solvers": {}}

    def __call__(self, start: int, stop: int) -> Array:
        """The influence of these rows."""
        z = self._margins.standardize(self._values[start:stop])
        out = np.empty((len(z), *self._scale.shape))
        with _determined():
            solver = self.solver()
            for part, found in self._each(solver, len(z), lambda rows: solver.influence(z[rows])):
                np.multiply(found, self._scale, out=out[part])
        return out

    def of_means(self, start: int, stop: int) -> Array:
        """The influence of these rows on the means."""
        z = self._margins.standardize(self._values[start:stop])
        with _determined():
            solver = self.solver()
            each = self._each(solver, len(z), lambda rows: solver.of_means(z[rows]))
            return np.vstack([found for _, found in each]) * self._margins.sd

    def scores_along(self, us: Array, vs: Array) -> Iterator[Array] | None:
        """Blocks of u' influence v, for each case and each pair of columns.

        H is symmetric, so it can be solved once for each pair in place of once for each case.
        Returns None if that is no faster.
        """
        (n_rows, p), n_scores = self._values.shape, us.shape[1]
        if _n_solves(n_rows, p, n_scores) == n_rows:
            return None
        units = np.sqrt(self._scale.diagonal())[:, None]
        us, vs, readings = us * units, vs * units, np.empty((n_scores, 0))
        with _determined(), steps("Standard errors", n_scores) as done:
            solver = self.solver(n_scores)
            for part, found in self._each(
                solver, n_scores, lambda some: solver.readings(us[:, some], vs[:, some])
            ):
                if part.start == 0:
                    readings = np.empty((n_scores, len(found)))
                readings[part] = found.T
                done(found.shape[1])

        def read(rows: slice) -> Array:
            return solver.gradients(self._margins.standardize(self._values[rows])) @ readings.T

        return on_all_cores(read, pieces(n_rows, p * p // 2, 2**20), p > 40)

    def solver(self, n_scores: int | None = None) -> Solver:
        """The faster solver for `n_scores` scores, or if None for each case's whole influence."""
        if n_scores not in self._kinds:
            self._kinds[n_scores] = choose_solver(self._values, n_scores)
        if (kind := self._kinds[n_scores]) not in self._solvers:
            self._solvers[kind] = kind(self._values, self._margins, self._covariance)
        return self._solvers[kind]

    def _each(
        self, solver: Solver, n_items: int, work: Callable[[slice], Array]
    ) -> Iterator[tuple[slice, Array]]:
        parts = pieces(n_items, 1, solver.n_together)
        return on_all_cores(lambda part: (part, work(part)), parts, len(self._scale) > 40)


def _n_solves(n_rows: int, p: int, n_scores: int | None) -> int:
    is_gain = n_scores is not None and n_scores < n_rows and n_scores * p * p / 2 <= MAX_READINGS
    return n_scores if n_scores and is_gain else n_rows


def solver_cost(values: Array, n_scores: int | None = None) -> tuple[type[Solver], float]:
    """The faster solver, and about how many operations it takes."""
    n_rows, p = values.shape
    n_missing_cells, n_seen = np.empty(n_rows), np.zeros(p)
    for rows in row_blocks(n_rows, p):
        missing_cells = np.isnan(values[rows])
        n_missing_cells[rows] = missing_cells.sum(axis=1)
        n_seen += len(missing_cells) - missing_cells.sum(axis=0)
    size, n_solves = p * (p + 3) / 2, _n_solves(n_rows, p, n_scores)
    factored = size**3 / 3 + 2 * size**2 * (n_solves + np.count_nonzero(n_missing_cells))
    # Each term is weighted by its speed beside that of a large matrix product.
    product = (
        4 * p**3
        + 200 * p**2
        + np.sum(5 * n_missing_cells * p + 16 * n_missing_cells**3 + 200 * n_missing_cells)
    )
    iterative = n_solves * product * (6 + 60 * (1 - n_seen.min() / n_rows))
    if p <= MAX_FACTORED_VARIABLES and factored < iterative:
        return Factored, factored
    return Iterative, iterative


def choose_solver(values: Array, n_scores: int | None = None) -> type[Solver]:
    """The faster solver, or `InputError` past a limit. Only the missingness pattern matters."""
    (n_rows, p), (kind, cost) = values.shape, solver_cost(values, n_scores)
    n_missing_cells = np.concatenate(
        [np.isnan(values[at]).sum(axis=1) for at in row_blocks(n_rows, p)]
    )
    if cost > MAX_OPERATIONS:
        raise InputError(
            f"The sampling error of two-stage estimates would take over an hour for {n_rows:,} "
            f"rows and {p} variables with {n_missing_cells.mean() / p:.0%} of their values "
            "missing.",
            _CURE,
        )
    if kind is Iterative:
        check_memory(
            "The covariances of the missing values", int(np.sum(n_missing_cells**2)), _CURE
        )
    return kind


@contextlib.contextmanager
def _determined() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            "The observed values do not determine all the covariances, so two-stage standard "
            "errors do not exist.",
            _CURE,
        ) from None

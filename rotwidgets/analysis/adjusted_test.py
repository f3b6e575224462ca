"""The chi-square adjusted in mean and variance, for matrices that are not plain covariances.

A statistic is the squared length of a vector of residuals. With R a root of that vector's
covariance, its mean is the trace of R R', and half its variance the sum of the squares of R R'.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._limits import check_memory
from .._progress import steps
from .._runtime import on_all_cores, pieces
from .._typing import Array
from ..data.cases import Cases
from ..inference.linearization import Unidentified
from ..inference.quadratic import corrected_square
from ..models.base import Estimate
from ..models.definiteness import leave_out
from ..moments.em_influence import choose_solver
from ..moments.pairwise import cover, name_pairs
from .estimation import Estimation

#: From so many numbers on, a root's products off the diagonal are taken in single precision. Only
#: the sum of their squares is needed, in which their roundings cancel to about 1e-9.
_LARGE = 2_000_000
_PANEL = 200


class Traces(NamedTuple):
    mean: float
    half_variance: float

    def adjusted(self, statistic: float, df: int, cases: Cases) -> float:
        """Give a statistic the mean and variance of a chi-square (Asparouhov and Muthen, 2010).

        From few clusters the variance would come out far too large, and is corrected.
        """
        if df == 0:
            return 0.0
        mean, half_variance = self
        if cases.design is not None and cases.design.clusters is not None:
            half_variance = corrected_square(mean, half_variance, cases.df, df) * (1 + 1 / cases.df)
        return float(max(np.sqrt(df / half_variance) * (statistic - mean) + df, 0.0))


class Metric:
    """Takes residuals to a vector whose squared length is the misfit, of a model or a baseline."""

    def __init__(self, estimate: Estimate, is_likelihood: bool, is_baseline: bool) -> None:
        matrix, self.whitener = estimate.matrix, None
        if is_likelihood and not is_baseline:
            self.whitener = np.linalg.inv(np.linalg.cholesky(estimate.implied))
            self.weights = 1 - np.eye(len(matrix)) / 2
        elif is_likelihood:
            self.weights = 1 / np.outer(matrix.diagonal(), matrix.diagonal())
        else:
            weights = estimate.workings.get("weights", np.ones_like(matrix))
            self.weights = weights / matrix.diagonal().max() ** 2
        self.places = np.flatnonzero(np.tri(len(matrix), k=-(self.whitener is None)))
        self.roots = np.sqrt(self.weights.take(self.places))

    def __call__(self, residuals: Array) -> Array:
        if self.whitener is not None:
            residuals = self.whitener @ residuals @ self.whitener.T
        vectors = residuals.reshape(*residuals.shape[:-2], -1).take(self.places, axis=-1)
        vectors *= self.roots
        return vectors


def traces(estimation: Estimation) -> tuple[Traces, Traces]:
    """Those of the model and of the baseline, for statistics with the multiplier N - 1."""
    procedure, estimate, cases = estimation.procedure, estimation.estimate, estimation.cases
    assert cases is not None
    if procedure.recipe.missing == "two-stage":
        cure = 'Use missing="pairwise" and method="uls".'
        choose_solver(cases.values, None, "They need each case's influence, which", cure)
    is_likelihood, loadings = procedure.model.is_likelihood, estimate.parts["loadings"]
    for_model, for_baseline = (Metric(estimate, is_likelihood, kind) for kind in (False, True))
    n_units = cases.n_rows if cases.design is None else cases.design.n_units
    size = min(n_units, len(for_model.places)) * len(for_model.places)
    check_memory("The adjusted chi-square", size, "Use fewer variables.")
    try:
        derivative = procedure.model.linearize(estimate, exact=False)
    except Unidentified:
        raise InputError("The data do not identify the model.", "Use fewer factors.") from None
    unit, order = estimate.matrix.diagonal().max(), np.arange(len(loadings))
    is_tame = estimate.parts["uniquenesses"].min() > 0.05 * unit
    n_directions, directions = _directions(estimation)
    whole, left, pulls, moves = (
        _Root(n_directions, np.float32 if is_tame and size > _LARGE else np.float64)
        for _ in range(4)
    )
    # Least squares projects the baseline's residuals. So it takes from R R' a product of two
    # narrow factors, which spares a second R.
    projects = not (is_likelihood or estimate.bounded)
    weighted = for_model.weights * (1 - np.eye(len(loadings))) * np.sqrt(unit)
    means = np.zeros(2)
    with steps("Chi-square", n_directions) as done:
        for changes in directions:
            response = derivative.respond(derivative.scores(changes))
            vectors = whole.add(for_baseline(changes))
            means[1] += (length := float(np.vdot(vectors, vectors)))
            if projects:
                taken = pulls.add((changes * weighted) @ loadings)
                means[0] += length - np.vdot(taken, moves.add(response["loadings"] / np.sqrt(unit)))
            else:
                absorbed = response["loadings"] @ loadings.T
                changes = changes - absorbed - absorbed.mT
                changes[:, order, order] -= response["uniquenesses"]
                vectors = left.add(for_model(changes))
                means[0] += np.vdot(vectors, vectors)
            done(len(changes))
    if projects:
        baseline, model = _squares(whole, (pulls, moves))
    else:
        baseline, model = _squares(whole)[0], _squares(left)[0]
    return Traces(float(means[0]), model), Traces(float(means[1]), baseline)


def _directions(estimation: Estimation) -> tuple[int, Iterator[Array]]:
    """The size of a root of N - 1 times the fitted matrix's covariance, and that root in stacks."""
    cases, n_variables = estimation.cases, len(estimation.estimate.matrix)
    assert cases is not None
    low, high = np.tril_indices(n_variables)
    if cases.are_their_own_root(len(low)):
        return cases.n_rows, _influences(estimation, cases.n_rows**-0.5)
    influences = _influences(estimation, np.sqrt(cases.n_rows - 1))
    root = cases.root_of_mean((changes[:, low, high] for changes in influences), len(low))
    places = np.empty((n_variables, n_variables), dtype=np.intp)
    places[low, high] = places[high, low] = np.arange(len(low))
    parts = pieces(len(root), places.size, 2**19)
    return len(root), (root[part].take(places, axis=1) for part in parts)


def _influences(estimation: Estimation, factor: float) -> Iterator[Array]:
    """Each case's influence on the fitted matrix, times `factor`."""
    procedure, moments, matrix = (
        estimation.procedure,
        estimation.moments,
        estimation.estimate.matrix,
    )
    deviations, still = procedure.deviations(moments), np.triu(np.ones(matrix.shape, bool), 1)
    for part in pieces(moments.n_obs, matrix.size, 2**19):
        changes = moments.changes(part.start, part.stop)
        still[still] = ~changes[:, still].any(axis=0)
        changes *= factor if deviations is None else factor / np.outer(deviations, deviations)
        if deviations is not None:
            growth = changes.diagonal(0, 1, 2)[..., None]
            changes -= (growth + growth.mT) * (matrix / 2)
        yield changes
    if len(held := np.argwhere(still)):
        names = procedure.recipe.names
        raise InputError(
            "A correlation is at its bound, where it has no sampling variance to test against: "
            f"{name_pairs(held, names)}.",
            leave_out(cover(held), names),
        )


class _Root:
    """Rows that are collected block by block."""

    def __init__(self, n_rows: int, precision: type) -> None:
        self.rows: np.ndarray = np.empty((n_rows, 0), precision)
        self._n_filled = 0

    def add(self, block: Array) -> Array:
        """Keep a copy of the block, with each row flattened, and return the block."""
        if not self._n_filled:
            self.rows = np.empty((len(self.rows), block[0].size), self.rows.dtype)
        self.rows[self._n_filled : self._n_filled + len(block)] = block.reshape(len(block), -1)
        self._n_filled += len(block)
        return block


def _squares(root: _Root, less: tuple[_Root, _Root] | None = None) -> tuple[float, float]:
    """The sum of the squares of R R', and of what is left after taking P Q', which is symmetric."""

    def of_panel(part: slice) -> Array:
        products, sums = root.rows[part] @ root.rows[: part.stop].T, np.zeros(2)
        own = _row_products(root.rows[part], root.rows[part])
        sums[0] = _sum_of_squares(products, own)
        if less is not None:
            first, second = less[0].rows, less[1].rows
            products -= first[part] @ second[: part.stop].T
            sums[1] = _sum_of_squares(products, own - _row_products(first[part], second[part]))
        return sums

    panels, totals = list(pieces(len(root.rows), 1, _PANEL)), np.zeros(2)
    with steps("Chi-square", len(panels)) as done:
        for sums in on_all_cores(of_panel, panels, root.rows.size > _LARGE):
            totals += sums
            done(1)
    return float(totals[0]), float(totals[1])


def _row_products(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second, dtype=float)


def _sum_of_squares(panel: Array, diagonal: Array) -> float:
    """For some rows of a symmetric matrix, up to their own columns: with their mirror image."""
    below = np.tril(panel, panel.shape[1] - len(panel) - 1)
    return 2 * float(_row_products(below, below).sum()) + float(diagonal @ diagonal)

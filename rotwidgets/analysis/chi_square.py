"""The test of a factor model against a free matrix, and the same for independent variables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._limits import check_memory
from .._runtime import pieces
from .._typing import Array
from ..inference.linearization import Unidentified
from ..models.base import Estimate
from ..models.definiteness import is_definite, is_singular, leave_out
from ..models.factor import degrees_of_freedom
from ..moments.base import Moments, correlations_of
from ..moments.em_influence import choose_solver
from ..moments.pairwise import cover, name_pairs
from .estimation import Estimation, Procedure
from .leftover import Leftover


class ChiSquares(NamedTuple):
    model: float
    baseline: float
    description: str


def discrepancy(sample: Array, implied: Array) -> float:
    """log det Sigma - log det S + tr(S inverse(Sigma)) - p."""
    whitener = np.linalg.inv(np.linalg.cholesky(implied))
    excess = np.linalg.eigvalsh(whitener @ sample @ whitener.T) - 1
    return float(np.sum(excess - np.log1p(excess)))


def chi_squares(estimation: Estimation) -> ChiSquares:
    """The statistics that are valid for this method and these data; else `InputError`."""
    procedure, moments, estimate = estimation.procedure, estimation.moments, estimation.estimate
    n, correlations = moments.n_obs - 1, correlations_of(estimate.matrix)[0]
    if moments.n_obs <= len(correlations):
        raise InputError("They need more cases than variables.")
    if is_singular(correlations):
        raise InputError("The matrix is singular, since some variables are collinear.")
    if not procedure.recipe.is_plain:
        return _adjusted(procedure, moments, estimate)
    if not is_definite(correlations):
        raise InputError(
            "The matrix is not positive definite, so it is no sample covariance matrix."
        )
    baseline = n * discrepancy(correlations, np.eye(len(correlations)))
    if procedure.model.is_likelihood:
        statistic = n * discrepancy(estimate.matrix, estimate.implied)
        return ChiSquares(statistic, baseline, "likelihood ratio, multiplier N - 1")
    description = "Browne's residual-based statistic for normal data, multiplier N - 1"
    return ChiSquares(n * Leftover(estimate).discrepancy(), baseline, description)


class _Adjustment:
    """The scale and shift that give a statistic the mean and variance of a chi-square.

    The statistic is n times the squared length of a vector of residuals. From each case's
    influence on that vector come the traces of its covariance and of the covariance's square
    (Asparouhov and Muthen, 2010).
    """

    def __init__(self, n_rows: int, n_residuals: int) -> None:
        cure = "Use fewer variables."
        check_memory("The adjusted chi-square", min(n_rows, n_residuals) * n_residuals, cure)
        self.n_rows = n_rows
        self.blocks: list[Array] = []
        self.products = np.zeros((n_residuals, n_residuals)) if n_rows > n_residuals else None

    def add(self, influence: Array) -> None:
        if self.products is None:
            self.blocks.append(influence)
        else:
            self.products += influence.T @ influence

    def apply(self, statistic: float, df: int) -> float:
        products = self.products
        if products is None:
            rows = np.concatenate(self.blocks)
            products = rows @ rows.T
        if df == 0:
            return 0.0
        scale = np.sqrt(df) * self.n_rows / np.linalg.norm(products)
        return float(max(scale * (statistic - products.trace() / self.n_rows) + df, 0.0))


def _metrics(
    procedure: Procedure, estimate: Estimate
) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """For model and baseline: from residuals to a vector whose squared length is the misfit."""
    n_variables = len(estimate.matrix)
    rows, columns = np.tril_indices(n_variables, -1)
    if not procedure.model.is_likelihood:
        roots = np.sqrt(estimate.workings.get("weights", np.ones_like(estimate.matrix)))
        return (lambda e: e[..., rows, columns] * roots[rows, columns],) * 2
    whitener = np.linalg.inv(np.linalg.cholesky(estimate.implied))
    deviations = np.sqrt(estimate.matrix.diagonal())
    low, high = np.tril_indices(n_variables)
    halves = np.where(low == high, np.sqrt(0.5), 1.0)
    return (
        lambda e: (whitener @ e @ whitener.T)[..., low, high] * halves,
        lambda e: e[..., rows, columns] / (deviations[rows] * deviations[columns]),
    )


def _adjusted(procedure: Procedure, moments: Moments, estimate: Estimate) -> ChiSquares:
    assert moments.influence is not None
    if procedure.recipe.missing == "two-stage":
        assert moments.values is not None
        cure = 'Use missing="pairwise" and method="uls".'
        choose_solver(moments.values, "They need each case's influence, which", cure)
    n_rows, matrix, loadings = moments.n_obs, estimate.matrix, estimate.parts["loadings"]
    n_variables, order = len(matrix), np.arange(len(matrix))
    for_model, for_baseline = _metrics(procedure, estimate)
    model, baseline = (_Adjustment(n_rows, len(f(matrix))) for f in (for_model, for_baseline))
    try:
        derivative = procedure.model.linearize(estimate, exact=False)
    except Unidentified:
        raise InputError("The data do not identify the model.", "Use fewer factors.") from None
    deviations, moved = procedure.deviations(moments), np.zeros(matrix.shape, dtype=bool)
    for part in pieces(n_rows, matrix.size, 2**20):
        changes = moments.influence(part.start, part.stop)
        moved |= changes.any(axis=0)
        if deviations is not None:
            changes = changes / np.outer(deviations, deviations)
            growth = changes[:, order, order, None]
            changes -= (growth + growth.mT) * (matrix / 2)
        response = derivative.responses(derivative.scores(changes))
        absorbed = response["loadings"] @ loadings.T
        absorbed = absorbed + absorbed.mT
        absorbed[:, order, order] += response["uniquenesses"]
        model.add(for_model(changes - absorbed))
        baseline.add(for_baseline(changes))
    if len(held := np.argwhere(np.triu(~moved, 1))):
        names = procedure.recipe.names
        raise InputError(
            "A correlation is at its bound, where it has no sampling variance to test against: "
            f"{name_pairs(held, names)}.",
            leave_out(cover(held), names),
        )
    if procedure.model.is_likelihood:
        raw = discrepancy(matrix, estimate.implied), discrepancy(matrix, np.diag(matrix.diagonal()))
    else:
        raw = np.sum(for_model(matrix - estimate.implied) ** 2), np.sum(for_baseline(matrix) ** 2)
    return ChiSquares(
        model.apply((n_rows - 1) * raw[0], procedure.model.df(n_variables) or 0),
        baseline.apply((n_rows - 1) * raw[1], degrees_of_freedom(n_variables, 0)),
        "mean-and-variance adjusted (scaled and shifted), multiplier N - 1",
    )

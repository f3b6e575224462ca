"""The test of a factor model against a free matrix, and the same for independent variables."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._limits import check_memory
from .._runtime import pieces
from .._typing import Array
from ..data.cases import Cases
from ..inference.linearization import Unidentified
from ..inference.quadratic import corrected_square
from ..models.base import Estimate
from ..models.definiteness import is_definite, is_singular, leave_out
from ..models.factor import degrees_of_freedom
from ..moments.base import correlations_of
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
        return _adjusted(estimation)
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


def _scaled_and_shifted(statistic: float, df: int, root: Array, cases: Cases) -> float:
    """Give a statistic the mean and variance of a chi-square (Asparouhov and Muthen, 2010).

    It is the squared length of a vector of residuals, whose covariance has this `root`. From few
    clusters the variance would come out far too large, and is corrected.
    """
    if df == 0:
        return 0.0
    products = root @ root.T
    mean, half_variance = float(products.trace()), float(np.vdot(products, products))
    if cases.design is not None and cases.design.clusters is not None:
        half_variance = corrected_square(mean, half_variance, cases.df, df) * (1 + 1 / cases.df)
    return float(max(np.sqrt(df / half_variance) * (statistic - mean) + df, 0.0))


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


def _adjusted(estimation: Estimation) -> ChiSquares:
    procedure, moments, estimate = estimation.procedure, estimation.moments, estimation.estimate
    cases = estimation.cases
    assert cases is not None
    if procedure.recipe.missing == "two-stage":
        assert moments.values is not None
        cure = 'Use missing="pairwise" and method="uls".'
        choose_solver(moments.values, "They need each case's influence, which", cure)
    n_rows, matrix, loadings = moments.n_obs, estimate.matrix, estimate.parts["loadings"]
    n_variables, order = len(matrix), np.arange(len(matrix))
    for_model, for_baseline = _metrics(procedure, estimate)
    n_residuals = len(for_model(matrix))
    n_units = n_rows if cases.design is None else cases.design.n_units
    size = min(n_units, n_residuals) * n_residuals
    check_memory("The adjusted chi-square", size, "Use fewer variables.")
    try:
        derivative = procedure.model.linearize(estimate, exact=False)
    except Unidentified:
        raise InputError("The data do not identify the model.", "Use fewer factors.") from None
    deviations, moved = procedure.deviations(moments), np.zeros(matrix.shape, dtype=bool)

    def influences() -> Iterator[Array]:
        for part in pieces(n_rows, matrix.size, 2**20):
            changes = moments.changes(part.start, part.stop)
            moved[changes.any(axis=0)] = True
            if deviations is not None:
                changes = changes / np.outer(deviations, deviations)
                growth = changes[:, order, order, None]
                changes -= (growth + growth.mT) * (matrix / 2)
            yield changes

    def left(changes: Array) -> Array:
        response = derivative.responses(derivative.scores(changes))
        absorbed = response["loadings"] @ loadings.T
        absorbed = absorbed + absorbed.mT
        absorbed[:, order, order] += response["uniquenesses"]
        return changes - absorbed

    # Both vectors of residuals are linear in the matrix, so one root of that serves.
    low, high = np.tril_indices(n_variables)
    root = cases.root_of_mean((changes[:, low, high] for changes in influences()), len(low))
    roots: list[list[Array]] = [[], []]
    for part in pieces(len(root), matrix.size, 2**20):
        changes = np.empty((part.stop - part.start, *matrix.shape))
        changes[:, low, high] = changes[:, high, low] = root[part] * np.sqrt(n_rows - 1)
        roots[0].append(for_model(left(changes)))
        roots[1].append(for_baseline(changes))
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
    dfs = procedure.model.df(n_variables) or 0, degrees_of_freedom(n_variables, 0)
    model, baseline = (
        _scaled_and_shifted((n_rows - 1) * statistic, df, np.concatenate(own), cases)
        for statistic, df, own in zip(raw, dfs, roots, strict=True)
    )
    description = "mean-and-variance adjusted (scaled and shifted), multiplier N - 1"
    return ChiSquares(model, baseline, description + (", for the design" if cases.design else ""))

"""Cases, responses and predictors in the plane of two variates, with the arrows' uncertainty.

Coordinates are on uncorrelated axes of unit variance, so that an arrow's projection on any
direction is its variable's correlation with that direction: scaling 2 of Legendre and Legendre
(2012). The first variate lies along the first axis.
"""

import numpy as np

from ..._typing import Array
from ...inference.dual import Quantity, join
from ...inference.intervals import squared_radius
from ...inference.spread import Formula
from ...models.covariates import partialled
from ...rotation.methods import Parts
from ..scores.rows import centred, filled
from ..solution.solution import SolutionRecord


def _in_plane(products: Quantity, phi: Quantity, pair: list[int]) -> Quantity:
    """Coordinates, from some rows' covariances with the variates."""
    first, second = (products[..., [k]] for k in pair)
    j, k = pair
    along, between, other = (phi[..., a : a + 1, b : b + 1] for a, b in ((j, j), (j, k), (k, k)))
    slope = between / along
    return join([first * along**-0.5, (second - first * slope) * (other - between * slope) ** -0.5])


def coordinates(solution: SolutionRecord, block: str, pair: list[int]) -> Formula:
    """The formula for the rows of a block of covariances with the variates, in their plane."""

    def formula(parts: Parts) -> Quantity:
        products, phi = (solution.blocks[name].formula(parts) for name in (block, "phi"))
        return _in_plane(products, phi, pair)

    return formula


def ellipses(solution: SolutionRecord, block: str, pair: list[int], level: float) -> Array:
    """For each row a matrix E, so that its confidence region is its point plus E times the disc.

    With Monte Carlo intervals, the region has the shape of the draws and holds their share `level`,
    but like those intervals it is never smaller than the standard one.
    """
    formula, least = coordinates(solution, block, pair), squared_radius(level, solution.df)
    moves = solution.spread.cov_factor(formula)
    shapes = np.einsum("rij,rik->ijk", moves, moves) * least
    if solution.is_drawn:
        moves = np.nan_to_num(solution.moves(block, formula)[0])
        drawn = np.einsum("rij,rik->ijk", moves, moves) / len(moves)
        distances = np.einsum("rij,ijk,rik->ri", moves, np.linalg.pinv(drawn), moves)
        reach = np.quantile(distances, level, axis=0) * least / squared_radius(level, np.inf)
        drawn *= reach[:, None, None]
        # The least ellipse around both: in the axes that they share, the longer of each two.
        root = _root(shapes)
        back = np.linalg.pinv(root)
        sizes, axes = np.linalg.eigh(back @ drawn @ back.mT)
        return root @ axes * np.sqrt(np.maximum(sizes, 1))[:, None]
    return _root(shapes)


def _root(shapes: Array) -> Array:
    sizes, axes = np.linalg.eigh(shapes)
    return axes * np.sqrt(np.maximum(sizes, 0))[:, None]


def cases(solution: SolutionRecord, pair: list[int]) -> tuple[Array, Array]:
    """The analysed cases where their predictors put them, and where their responses do.

    The second is the value of the variates that best reproduces a case's responses, or for
    canonical correlation the responses' own variates.
    """
    fitted, parts = solution.require_fitted(), solution.spread.values
    assert fitted.cases is not None
    matrix, n_predictors = fitted.estimate.matrix, len(fitted.variables)
    change = partialled(matrix, slice(n_predictors, len(matrix) - len(fitted.responses)))[0]
    rows = np.nan_to_num(filled(centred(fitted.cases.values, fitted), matrix)) @ change
    by_responses = parts.get("y_weights", np.linalg.pinv(parts["cross_loadings"]).T)
    x, y = np.split(rows, [n_predictors], axis=1)
    rotation_matrix, phi = parts["rotation_matrix"], solution.estimate("phi")
    return (
        _in_plane(x @ parts["weights"] @ rotation_matrix, phi, pair),
        _in_plane(y @ by_responses @ rotation_matrix, phi, pair),
    )

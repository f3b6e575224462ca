"""The RA-L model of Gu et al. (2024): original, and modified for either kind of rotation."""

import numpy as np
import pandas as pd
from scipy.linalg import qr

from ..._errors import InputError
from ..._limits import check_memory
from ..._typing import Array
from ...estimation.se_methods import SE_METHODS
from ...estimation.specification import Specification
from ...inference.dual import Dual, linear, row_products
from ...inference.jackknife import complete_scores
from ...inference.linearization import Linearization
from ...models.base import Estimate
from ...models.definiteness import is_definite
from ...moments.base import Moments
from ...rotation.methods import Unrotated
from ..solution.propagation import PlacedRotation
from .constrained import ConstrainedModel, EstimatingEquations
from .factor_models import rotated
from .structure import Statement, Unknown, correlation_parameter, entries


def _placed(size: tuple[int, int], *blocks: tuple[Dual, int, int]) -> Dual:
    """A matrix that is zero but for these blocks, each with its first row and column."""

    def padded(block: Dual, row: int, column: int) -> Dual:
        rows, columns = block.shape
        margins = [(row, size[0] - row - rows), (column, size[1] - column - columns)]
        return linear(lambda a: np.pad(a, [(0, 0)] * (a.ndim - 2) + margins), block)

    return sum((padded(*block) for block in blocks[1:]), padded(*blocks[0]))


def _fix_idle_variates(loadings: Array, n_idle: int) -> np.ndarray:
    """The first kind of constraint: d (d - 1) / 2 fixed entries in the last d = p - q columns.

    Those variates explain nothing, and so may be rotated freely. This rotates them, in place, until
    a triangle of well-chosen loadings is zero, and returns the mask of the entries that stay free.
    """
    free = np.ones(loadings.shape, dtype=bool)
    if n_idle >= 2:
        rotation_matrix, _, order = qr(loadings[:, -n_idle:].T, pivoting=True)
        loadings[:, -n_idle:] = loadings[:, -n_idle:] @ rotation_matrix
        free[order[:n_idle], -n_idle:] = np.tri(n_idle, dtype=bool)
        loadings[~free] = 0.0
    return free


def gu(
    spec: Specification,
    moments: Moments,
    estimate: Estimate,
    placed: PlacedRotation,
    index: pd.Index | None,
) -> ConstrainedModel:
    """Equations (1), (10) and (17), under (2), (3), (11) to (13) and (18) to (20)."""
    names, matrix = spec.variables, estimate.matrix
    if not is_definite(matrix):
        raise InputError("The RA-L model needs variables that are not collinear.", "Use .acov().")
    x_names, y_names = spec.columns, spec.responses
    p, q, m = len(x_names), len(y_names), len(placed.factors)
    rotation_matrix, loadings, phi = rotated(estimate, placed, x_names)
    rest_x, rest_y = np.split(matrix[:, :p] @ estimate.workings["basis"][:, m:], [p])
    others, explaining = tuple(f"U{j + 1}" for j in range(m, p)), np.arange(m, p) < q
    free = _fix_idle_variates(rest_x, p - q)
    deviations = np.sqrt(moments.matrix.diagonal())
    statement = Statement(
        {
            "deviations": Unknown(deviations, names),
            "loadings": loadings,
            "other_loadings": Unknown(rest_x, x_names, others, free),
            "phi": phi,
            "cross_loadings": Unknown(
                estimate.parts["cross_loadings"] @ rotation_matrix, y_names, placed.factors
            ),
            "other_cross_loadings": Unknown(rest_y * explaining, y_names, others, explaining),
            "response_correlations": correlation_parameter(matrix[p:, p:], y_names),
        }
    )
    scales, lx_m, lx_u, correlations, ly_m, ly_u, ryy = statement.duals.values()
    ly = _placed((q, p), (ly_m, 0, 0), (ly_u, 0, m))
    place = np.arange(p + q)
    left = _placed((p + q, p + q), (lx_m, 0, 0), (lx_u, 0, m)) + np.diag(place >= p)
    middle = _placed((p + q, p + q), (correlations, 0, 0), (ly, p, 0), (ly.mT, 0, p), (ryy, p, p))
    middle = middle + np.diag((place >= m) & (place < p))

    unit = row_products(left @ middle, left)[..., :p] - 1.0
    statement.constrain(entries("unit_variance", x_names), unit)
    variates = placed.factors + others
    is_fixed = np.tri(p, k=-1, dtype=bool) & ((place[:p] >= m) & (place[:p] < q))[:, None]
    columns, rows = np.nonzero(is_fixed.T)
    statement.constrain(
        entries("orthogonality", variates, variates, is_fixed), (ly.mT @ ly)[..., rows, columns]
    )
    kind = "orthogonality" if isinstance(placed.method, Unrotated) else "rotation"
    statement.constrain_rotation(
        kind, placed, rotation_matrix, lx_m, correlations, cross_loadings=ly_m
    )

    structure = statement.structure(left, middle, left, np.zeros(p + q), scales / deviations)

    def scores() -> Array:
        """Minus equation (24), centred: each case's vec(z z') against the derivatives of Sigma."""
        assert moments.values is not None
        assert moments.mean is not None
        check_memory("These pseudo-values", moments.n_obs * len(statement.names), "Use fewer rows.")
        terms = Linearization(structure.vectors / deviations[:, None], structure.terms, dict)
        blocks = complete_scores(terms, moments.values, moments.mean, moments.matrix)
        return np.vstack([2 * (structure.chain @ block.T).T for block in blocks])

    # The model is saturated, so the Hessian of (21) has no residual term.
    hessian = 2 * structure.trace_products(np.eye(p + q))
    equations = EstimatingEquations(hessian, None if index is None else scores, index)
    return statement.model(
        "Gu et al. (2024)",
        structure,
        moments.n_obs - 1,
        equations,
        SE_METHODS[str(spec.se)].has_pseudo_values,
    )

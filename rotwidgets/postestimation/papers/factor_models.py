"""The factor model with one rotation (Jennrich, 1973), and with two (Ogasawara, 2000)."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array, Labels
from ...estimation.specification import Specification
from ...inference.dual import Dual, Quantity, below, inverse, row_products, vec
from ...models.base import Estimate
from ...moments.base import Moments
from ...rotation.geometry import Orthogonal
from ...rotation.methods import Promax, pattern
from ..solution.propagation import PlacedRotation
from .constrained import ConstrainedModel
from .structure import Parameterization, Statement, Unknown, correlation_parameter, entries


def rotated(
    estimate: Estimate, placed: PlacedRotation, names: Labels
) -> tuple[Array, Unknown, Unknown]:
    """The rotation matrix, the pattern, and Phi, which is fixed for an orthogonal rotation."""
    loadings, method = estimate.parts["loadings"], placed.method
    rotation_matrix = method.rotation_matrix(loadings, placed.point) @ placed.arrangement
    oblique = isinstance(method, Promax) or not isinstance(method.geometry, Orthogonal)
    phi = correlation_parameter(rotation_matrix.T @ rotation_matrix, placed.factors, oblique)
    return rotation_matrix, Unknown(pattern(loadings, rotation_matrix), names, placed.factors), phi


def _finish(
    statement: Statement,
    source: str,
    spec: Specification,
    moments: Moments,
    estimate: Estimate,
    factors: tuple[Dual, Dual, Dual],
    unique: Dual,
) -> ConstrainedModel:
    """Hold any uniqueness at its bound, and state Sigma in standard units."""
    bounded, names = list(estimate.bounded), spec.variables
    if bounded:
        labels = entries("bound", tuple(names[i] for i in bounded))
        statement.constrain(labels, (unique - unique.value)[..., bounded])
    deviations = np.sqrt(moments.matrix.diagonal())
    scales: Quantity = np.ones(len(names))
    left, middle, right = factors
    if spec.standardize:
        scales = statement.duals["deviations"] / deviations
    else:
        left, right = left / deviations[:, None], right / deviations[:, None]
        unique = unique / deviations**2
    structure: Parameterization = statement.structure(left, middle, right, unique, scales)
    return statement.model(source, structure, moments.n_obs - 1)


def jennrich(
    spec: Specification, moments: Moments, estimate: Estimate, solutions: Sequence[PlacedRotation]
) -> ConstrainedModel:
    """Sigma = B Phi B' + Psi, his (2); or standardized, Sigma = X (I + ndg B Phi B') X, his (7)."""
    names, (placed,) = spec.variables, solutions
    rotation_matrix, loadings, phi = rotated(estimate, placed, names)
    last = {"uniquenesses": Unknown(estimate.parts["uniquenesses"], names)}
    if spec.standardize:
        last = {"deviations": Unknown(np.sqrt(moments.matrix.diagonal()), names)}
    statement = Statement({"loadings": loadings, "phi": phi, **last})
    b, correlations = statement.duals["loadings"], statement.duals["phi"]
    if spec.standardize:
        unique = 1.0 - row_products(b @ correlations, b)
        unique = Dual(estimate.parts["uniquenesses"], unique.tangent)
    else:
        unique = statement.duals["uniquenesses"]
    statement.constrain_rotation(
        "rotation", placed, rotation_matrix, b, correlations, uniquenesses=unique
    )
    factors = b, correlations, b
    return _finish(statement, "Jennrich (1973)", spec, moments, estimate, factors, unique)


def ogasawara(
    spec: Specification, moments: Moments, estimate: Estimate, solutions: Sequence[PlacedRotation]
) -> ConstrainedModel:
    """Sigma = D (B1 Phi12 B2' + Psi) D under the restrictions r1 to r5, his (28) to (36).

    With Phi11 or Phi22 fixed at the identity, these are his orthogonal and mixed cases.
    """
    names, (one, two) = spec.variables, solutions
    (turn1, loadings1, phi1), (turn2, loadings2, phi2) = (
        rotated(estimate, s, names) for s in solutions
    )
    parameters = {
        "first.loadings": loadings1,
        "second.loadings": loadings2,
        "phi12": Unknown(turn1.T @ turn2, one.factors, two.factors),
        "first.phi": phi1,
        "second.phi": phi2,
        "first.uniquenesses": Unknown(estimate.parts["uniquenesses"], names),
    }
    if spec.standardize:
        parameters["deviations"] = Unknown(np.sqrt(moments.matrix.diagonal()), names)
    statement = Statement(parameters)
    b1, b2, phi12, phi11, phi22, unique = list(statement.duals.values())[:6]

    statement.constrain(entries("r1", names, two.factors), vec(b1 @ phi12 - b2 @ phi22))
    lower = np.tri(len(turn1), dtype=bool)
    statement.constrain(
        entries("r2", one.factors, one.factors, lower),
        below(phi11 - phi12 @ inverse(phi22) @ phi12.mT, with_diagonal=True),
    )
    statement.constrain_rotation("r3", one, turn1, b1, phi11, uniquenesses=unique)
    statement.constrain_rotation("r4", two, turn2, b2, phi22, uniquenesses=unique)
    if spec.standardize:
        statement.constrain(entries("r5", names), row_products(b1 @ phi12, b2) + unique - 1.0)
    factors = b1, phi12, b2
    return _finish(statement, "Ogasawara (2000)", spec, moments, estimate, factors, unique)

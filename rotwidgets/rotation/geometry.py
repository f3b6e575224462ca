"""The sets that a rotation searches, and the equations that hold at a minimum in each.

The solver moves a square matrix, the point. The criterion sees B = A U, with U = `basis(point)`.
The matrix T = `rotation_matrix(point)` gives the pattern A inverse(T') and Phi = T'T. With G the
criterion's gradient at B, the moment is B'G.
"""

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._typing import Array
from ..inference.dual import Quantity, below, column_products, inverse, off_diagonal


def unit_columns(x: Quantity) -> Quantity:
    return x * (column_products(x, x) ** -0.5)[..., None, :]


@dataclass(frozen=True)
class Orthogonal:
    """T'T = I."""

    def compiled(self, n_factors: int) -> _core.Geometry:
        return _core.Orthogonal(n_factors)

    def basis(self, point: Quantity) -> Quantity:
        return point

    def rotation_matrix(self, point: Quantity) -> Quantity:
        return point

    def normalization(self, gram: Quantity) -> Quantity:
        """Zero when a point with this Gram matrix is in the set."""
        return below(gram - np.eye(gram.shape[-1]), with_diagonal=True)

    def stationarity(self, moment: Quantity, gram: Quantity) -> Quantity:
        """B'G is symmetric: Ogasawara (2000), equation (13); Gu et al. (2024), equation (13)."""
        return below(moment - moment.mT)


@dataclass(frozen=True)
class Reference:
    """Reference vectors of unit length, each orthogonal to all factors but its own."""

    def compiled(self, n_factors: int) -> _core.Geometry:
        return _core.Geometry(n_factors)

    def basis(self, point: Quantity) -> Quantity:
        return point

    def rotation_matrix(self, point: Quantity) -> Quantity:
        return unit_columns(inverse(point).mT)

    def normalization(self, gram: Quantity) -> Quantity:
        order = np.arange(gram.shape[-1])
        return gram[..., order, order] - 1.0

    def stationarity(self, moment: Quantity, gram: Quantity) -> Quantity:
        """inverse(Gram) B'G is diagonal."""
        return off_diagonal(inverse(gram) @ moment)


@dataclass(frozen=True, eq=False)
class Oblique(Reference):
    """diag(T'T) = I. Finite entries of `phi_target` draw the factor correlations to them."""

    phi_target: Array | None = None

    def compiled(self, n_factors: int) -> _core.Geometry:
        return _core.Oblique(n_factors, self.phi_target)

    def basis(self, point: Quantity) -> Quantity:
        return inverse(point).mT

    def rotation_matrix(self, point: Quantity) -> Quantity:
        return point

    def stationarity(self, moment: Quantity, gram: Quantity) -> Quantity:
        """B'G inverse(Phi) is diagonal: Ogasawara (2000), (24); Gu et al. (2024), (20)."""
        conditions = moment @ inverse(gram)
        if self.phi_target is not None:
            aimed = np.isfinite(self.phi_target)
            conditions = conditions - 2.0 * aimed * (gram - np.nan_to_num(self.phi_target))
        return off_diagonal(conditions)


Geometry = Orthogonal | Oblique | Reference

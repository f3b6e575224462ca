"""What a factor model leaves: the space off its loadings, in the metric of the uniquenesses."""

import numpy as np

from .._typing import Array
from ..models.base import Estimate


class Leftover:
    """The residuals E of a factor model, less all that other loadings could absorb.

    Attributes
    ----------
    spreads
        The roots of the uniquenesses, which are the units here.
    strengths
        Each principal axis's variance over that of the noise: the eigenvalues of
        A' inverse(Psi) A, descending.
    projector
        P, which projects off the loadings.
    residuals
        P E P.
    """

    def __init__(self, estimate: Estimate) -> None:
        self.spreads = spreads = np.sqrt(estimate.parts["uniquenesses"])
        scaled = estimate.parts["loadings"] / spreads[:, None]
        axes, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        self.strengths = sizes**2
        self.projector = projector = np.eye(len(axes)) - axes @ axes.T
        residuals = (estimate.matrix - estimate.implied) / np.outer(spreads, spreads)
        self.residuals = projector @ residuals @ projector
        self._bounded = estimate.bounded

    def absorbed(self, products: Array) -> float:
        """The squared length that the free uniquenesses take from such residuals.

        That is their regression on the matrices P e_i e_i' P. It needs only the `products` of
        their diagonal with itself, which may be a mean over cases.
        """
        free = np.delete(np.arange(len(products)), self._bounded)
        among = np.ix_(free, free)
        return float(np.linalg.lstsq(self.projector[among] ** 2, products[among])[0].trace())

    def discrepancy(self) -> float:
        """Browne's (1984) quadratic form in the residuals."""
        diagonal = self.residuals.diagonal()
        return max(np.sum(self.residuals**2) - self.absorbed(np.outer(diagonal, diagonal)), 0.0) / 2

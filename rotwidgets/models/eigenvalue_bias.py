"""The upward bias of redundancies and canonical correlations.

Draws around the sample's own matrix understate it, since that matrix already holds the noise. So
they are moved to the population whose samples have, on average, the observed eigenvalues.
"""

from collections.abc import Iterable

import numpy as np

from .._progress import checkpoint
from .._typing import Array
from .covariates import partialled
from .definiteness import whitener

_N_STEPS = 5


class DrawnRegressions:
    """The draws as regressions on the predictors' variates, whose slopes can be replaced.

    `matrices` are stacks of draws of `matrix`. Redundancy is of standardized responses if
    `is_standardized`, and canonical correlation has the responses' variates in their place.
    """

    def __init__(
        self,
        matrix: Array,
        matrices: Iterable[Array],
        covariates: slice,
        is_canonical: bool,
        is_standardized: bool,
    ) -> None:
        self.is_canonical, self.is_standardized = is_canonical, is_standardized
        x, y = slice(covariates.start), slice(covariates.start, None)
        self.total = matrix.diagonal()[covariates.stop :].sum()
        matrix = partialled(matrix, covariates)[1]
        within = whitener(matrix[x, x])
        across = whitener(matrix[y, y]) if is_canonical else np.eye(len(matrix[y]))
        left, sizes, vt = np.linalg.svd(across.T @ matrix[y, x] @ within)
        if is_canonical:
            across, left = across @ left, np.eye(len(left))
        self.axes, self.eigenvalues = left[:, : len(sizes)], sizes**2
        self.variances = np.einsum("ij,ij->j", across, matrix[y, y] @ across)
        change = np.zeros_like(matrix)  # To the variates and the responses' residuals.
        change[x, x], change[y, y] = within @ vt.T, across
        change[x, y] = -change[x, : len(sizes)] @ (self.axes * sizes).T
        each = []
        for whole in matrices:
            stack = partialled(whole, covariates)[1]
            given = whole.diagonal(0, 1, 2)[:, covariates.stop :] - stack.diagonal(0, 1, 2)[:, y]
            moved = change.T @ stack @ change
            spread = np.linalg.cholesky(moved[:, x, x])
            noise = np.linalg.solve(spread, moved[:, x, y]).mT
            rest = moved[:, y, y] - noise @ noise.mT
            rest = rest if is_canonical else rest.diagonal(0, 1, 2).clip(0)
            each.append((spread[:, : len(sizes)], noise, rest, given))
        parts = map(np.concatenate, zip(*each, strict=True))
        self._spread, self._noise, self._rest, self._given = parts

    def drawn_eigenvalues(self, eigenvalues: Array) -> Array:
        """Each draw's eigenvalues, in a population with `eigenvalues` and the sample variances."""
        checkpoint()
        unexplained = (
            self.variances - self.axes**2 @ one for one in (eigenvalues, self.eigenvalues)
        )
        wanted, observed = (np.maximum(one, 1e-12 * self.variances + 1e-300) for one in unexplained)
        gains = np.sqrt(wanted / observed)
        cross = (self.axes * np.sqrt(eigenvalues)) @ self._spread + gains[:, None] * self._noise
        if self.is_canonical:
            whole = cross @ cross.mT + self._rest * np.outer(gains, gains)
            cross = np.linalg.solve(np.linalg.cholesky(whole), cross)
        else:
            variances = np.sum(cross**2, axis=2) + self._rest * gains**2 + self._given
            if not self.is_standardized:
                variances = variances.sum(axis=1, keepdims=True) / self.total
            cross = cross / np.sqrt(variances)[..., None]
        cross = cross if cross.shape[1] <= cross.shape[2] else cross.mT
        return np.maximum(np.linalg.eigvalsh(cross @ cross.mT)[:, ::-1], 0.0)

    def unbiased(self) -> tuple[Array, Array]:
        """The eigenvalues of the bias-corrected population, and those of its draws."""
        eigenvalues, drawn = self.eigenvalues, self.drawn_eigenvalues(self.eigenvalues)
        for _ in range(_N_STEPS):
            eigenvalues = np.sort(
                np.clip(eigenvalues + self.eigenvalues - drawn.mean(axis=0), 0, self.eigenvalues[0])
            )[::-1]
            drawn = self.drawn_eigenvalues(eigenvalues)
        return eigenvalues, drawn

"""The part of a change in the correlations that a factor model cannot absorb."""

import functools
from abc import ABC, abstractmethod

import numpy as np

from ... import _core
from ..._typing import Array
from ...inference.arrowhead import inverse_factor
from ...inference.dual import Dual
from ..base import Estimate, Pairs
from ..structure import MomentSet, Structure
from .pairs import PART, as_matrix


class Residuals(ABC):
    """Projects out of a symmetric matrix what changes of the model's parameters could explain.

    The matrix is first put into units in which, for maximum likelihood, the residuals are whitened
    (Browne, 1984). A uniqueness at its bound absorbs nothing.

    Attributes
    ----------
    whitener
        The matrix that takes the variables to those units.
    axes, projector
        An orthonormal basis of the loadings there, and the projector off them.
    size
        The length of a vector of residuals.
    """

    def __init__(self, whitener: Array, loadings: Array) -> None:
        self.whitener, self.axes = whitener, np.linalg.qr(whitener @ loadings)[0]
        self.projector = np.eye(len(whitener)) - self.axes @ self.axes.T
        self._rows, self._columns = np.tril_indices(len(whitener))
        self._weights = np.where(self._rows == self._columns, np.sqrt(0.5), 1.0)
        self.size = len(self._rows)

    @abstractmethod
    def vectors(self, changes: Array, deviations: Array | float = 1.0) -> Array:
        """For each of a stack, its residuals as a vector of squared length tr(E E) / 2.

        The changes are of covariances whose variables have these standard `deviations`.
        """

    @abstractmethod
    def scores(self, vectors: Array) -> Array:
        """For each of a stack of `vectors`, the scores for freeing a parameter of each variable.

        The columns are its residual covariances, and then its loadings if any are fixed.
        """

    @abstractmethod
    def information(self, first: np.ndarray, second: np.ndarray) -> tuple[Array, Array]:
        """The information for these cells of `scores`: net of the other parameters, and alone."""

    def _packed(self, matrices: Array) -> Array:
        places = self._rows * len(self.whitener) + self._columns
        vectors = matrices.reshape(len(matrices), -1).take(places, 1)
        vectors *= self._weights
        return vectors

    def matrix(self, vectors: Array) -> Array:
        """The symmetric matrix of one of the `vectors` or of a stack, in the whitened units."""
        matrix = np.empty((*vectors.shape[:-1], *self.projector.shape))
        entries = vectors / self._weights
        matrix[..., self._rows, self._columns] = matrix[..., self._columns, self._rows] = entries
        return matrix

    @functools.cached_property
    def _colouring(self) -> Array:
        return np.linalg.inv(self.whitener)

    def in_own_units(self, matrix: Array) -> Array:
        """Transform a matrix from the whitened units back to those of the variables."""
        return self._colouring @ matrix @ self._colouring.T


class PatternResiduals(Residuals):
    """The residuals of any `Structure`, by least squares on its derivatives."""

    def __init__(
        self, structure: Structure, parameters: Array, is_likelihood: bool, held: np.ndarray
    ) -> None:
        """`held` are the numbers of the parameters at a bound."""
        self._structure, self._parameters = structure, parameters
        sigma, loadings = (
            structure.moments(parameters).covariances,
            structure.loadings.at(parameters),
        )
        identity = np.eye(len(sigma))
        whitener = np.linalg.inv(np.linalg.cholesky(sigma)) if is_likelihood else identity
        super().__init__(whitener, loadings)
        self._partners = np.hstack([identity, loadings @ structure.phi.at(parameters)])
        vectors, self._terms, _ = structure.derivatives(parameters)
        self._vectors = whitener @ vectors
        gram = self._vectors.T @ self._vectors
        information = _core.trace_products(gram, gram, self._terms)
        information[held] = information[:, held] = 0.0
        self._factor = inverse_factor(information)

    def vectors(self, changes: Array, deviations: Array | float = 1.0) -> Array:
        precision = self.whitener.T @ self.whitener
        changes = changes / np.outer(deviations, deviations)
        slopes = MomentSet.of_matrix(precision @ changes @ (precision / 2))
        steps = self._structure.gradient(self._parameters, slopes) @ self._factor @ self._factor.T
        changes -= self._structure.moments(Dual(self._parameters, steps)).covariances.tangent
        return self._packed(self.whitener @ changes @ self.whitener.T)

    def scores(self, vectors: Array) -> Array:
        return self.whitener.T @ self.matrix(vectors) @ (self.whitener @ self._partners)

    def information(self, first: np.ndarray, second: np.ndarray) -> tuple[Array, Array]:
        one, other = ((self.whitener @ self._partners).T[side] for side in (first, second))
        (left, right), u, v = self._terms.T, one @ self._vectors, other @ self._vectors
        absorbed = (u[:, left] * v[:, right] + u[:, right] * v[:, left]) @ self._factor
        whole = _information_alone(one, other)
        return whole - np.sum(absorbed**2, axis=1), whole


def _information_alone(one: Array, other: Array) -> Array:
    """tr(D D) / 2 for D = u v' + v u', with u and v in each row."""
    return np.sum(one**2, axis=1) * np.sum(other**2, axis=1) + np.sum(one * other, axis=1) ** 2


class ResidualSpace(Residuals):
    """The residuals of the exploratory model, whose loadings are all free.

    With P the projector, a matrix E leaves P (E - D) P, for the change D of the residual
    covariances that makes this smallest.
    """

    def __init__(self, estimate: Estimate, is_likelihood: bool, pairs: Pairs = ()) -> None:
        loadings, uniquenesses = estimate.parts["loadings"], estimate.parts["uniquenesses"]
        n_variables, self._n_pairs = len(loadings), len(pairs)
        self._scales = np.sqrt(uniquenesses) if is_likelihood else np.ones(n_variables)
        # Paired variables are transformed so that their residuals are uncorrelated.
        self._paired = paired = np.unique(np.array(pairs, dtype=np.intp))
        self._mixing = np.eye(len(paired))
        if pairs and is_likelihood:
            sizes, axes = np.linalg.eigh(
                self._mixing + as_matrix(estimate.parts[PART], pairs, paired)
            )
            self._mixing = axes * np.maximum(sizes, 1e-3) ** -0.5 @ axes.T
        whitener = np.diag(1 / self._scales)
        whitener[np.ix_(paired, paired)] = self._mixing / self._scales[paired]
        super().__init__(whitener, loadings)
        cells = tuple((i, i) for i in paired if i not in estimate.bounded) + pairs
        #: What each free variance and covariance of the paired variables adds to their matrix.
        self._directions = (
            self._mixing @ as_matrix(np.eye(len(cells)), cells, paired) @ self._mixing
        )
        gram, lengths = self._gram([*estimate.bounded, *paired])
        self._overlaps = gram / lengths
        self._absorbing = np.linalg.pinv(gram / lengths, 1e-10, True) / lengths

    def _gram(self, held: list[int]) -> tuple[Array, Array]:
        """The Gram matrix of the projected free directions, and the products of their lengths."""
        rows = self.projector[self._paired]
        across = np.einsum("cki,ki->ci", self._directions @ rows, rows)
        projected = self._directions @ rows[:, self._paired]
        gram = np.block(
            [
                [self.projector**2, across.T],
                [across, np.tensordot(projected, projected, ([1, 2], [2, 1]))],
            ]
        )
        lengths = np.maximum(np.sqrt(np.abs(gram.diagonal())), 1e-12)
        lengths[held] = np.inf
        return gram, np.outer(lengths, lengths)

    def pairs_by_information(self) -> tuple[Array, Array]:
        """The eigenvalues of the directions' overlaps, and each pair's share in their vectors."""
        is_free = self._overlaps.diagonal() > 0
        is_free[len(is_free) - self._n_pairs :] = True
        sizes, axes = np.linalg.eigh(self._overlaps[np.ix_(is_free, is_free)])
        return sizes, axes[len(axes) - self._n_pairs :] ** 2

    def _mixed(self, matrices: Array) -> Array:
        """A stack of symmetric matrices, with the paired variables mixed in place."""
        if len(paired := self._paired):
            matrices[:, paired] = self._mixing @ matrices[:, paired]
            matrices[:, :, paired] = matrices[:, :, paired] @ self._mixing
        return matrices

    def vectors(self, changes: Array, deviations: Array | float = 1.0) -> Array:
        axes, scales, n_variables = self.axes, self._scales * deviations, len(self._scales)
        paired = self._paired
        changes = self._mixed(changes / np.outer(scales, scales))

        def across(along: Array) -> Array:
            """M with P E P = E - M U' - U M', given E U."""
            return along - axes / 2 @ (axes.T @ along)

        along = (changes.reshape(-1, n_variables) @ axes).reshape(len(changes), *axes.shape)
        diagonals, moves = np.einsum("rii->ri", changes), across(along)
        products = diagonals - 2 * np.einsum("rij,ij->ri", moves, axes)
        absorbed = products @ self._absorbing[:n_variables]
        if len(paired):
            block = slice(None), paired[:, None], paired
            among = changes[block] - 2 * moves[:, paired] @ axes[paired].T
            products = np.tensordot(among, self._directions, ([1, 2], [1, 2]))
            absorbed += products @ self._absorbing[n_variables:]
            absorbed, of_pairs = np.split(absorbed, [n_variables], axis=1)
            among = np.tensordot(of_pairs, self._directions, 1)
            changes[block] -= among
            along[:, paired] -= among @ axes[paired]
        diagonals -= absorbed
        moves = across(along - absorbed[..., None] * axes)
        both = np.broadcast_to(axes, moves.shape)
        changes -= np.concatenate([moves, both], 2) @ np.concatenate([both, moves], 2).mT
        return self._packed(changes)

    def scores(self, vectors: Array) -> Array:
        return self._mixed(self.matrix(vectors)) / np.outer(self._scales, self._scales)

    def information(self, first: np.ndarray, second: np.ndarray) -> tuple[Array, Array]:
        one, other = ((self.projector @ self.whitener).T[side] for side in (first, second))
        whole = _information_alone(one, other)
        among = np.einsum(
            "cnk,nk->nc", one[:, self._paired] @ self._directions, other[:, self._paired]
        )
        products = 2 * np.hstack([one * other, among])
        return whole - np.sum(products @ self._absorbing * products, axis=1) / 2, whole

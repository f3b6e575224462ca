"""One set of axes for several groups: their pooled loadings are rotated, and each group follows.

With A a group's unrotated loadings on the common scale, U holds the leading eigenvectors of the
mean of A A', weighted by the groups' shares. The smallest rotation of U into the space of A gives
the basis V, and A = V K. The pooled loadings are U H^1/2, with H the mean of K K'. If they are
rotated by T0, the group is rotated by T = K' H^-1/2 T0.

So groups whose loadings span one space get the same pattern, whatever their factors' covariances
T'T, and the mean of those is the pooled solution's correlations. The order of the groups does not
matter, and any rotation will do.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inference.dual import Dual, Quantity, inverse, square_root
from .derivative import NoDerivative
from .methods import Parts

#: A group whose space has a smaller cosine with the pooled one lacks one of its factors.
_LEAST_COSINE = 1e-6


def _coordinates(loadings: Quantity, basis: Quantity) -> Quantity:
    """The coordinates K of the loadings A, given the pooled basis U."""
    cross = basis.mT @ loadings
    return inverse(square_root(cross @ inverse(loadings.mT @ loadings) @ cross.mT)) @ cross


def _moment(loadings: Quantity, basis: Quantity) -> Quantity:
    own = _coordinates(loadings, basis)
    return own @ own.mT


class Pool:
    """`loadings` is a stack of the groups' unrotated ones, or of stacks of their draws."""

    def __init__(self, loadings: Array, shares: Array) -> None:
        self.loadings, self.shares, q = loadings, shares, loadings.shape[-1]
        weighted = np.concatenate(list((loadings.T * np.sqrt(shares)).T), axis=-1)
        sizes, axes = np.linalg.eigh(weighted @ weighted.mT)
        self.basis, self._others = axes[..., : -q - 1 : -1], axes[..., :-q]
        self._eigengaps = sizes[..., None, : -q - 1 : -1] - sizes[..., :-q, None]

    @property
    def is_shared(self) -> bool:
        """Whether no pooled factor is absent from any group's loadings."""
        own, sizes, _ = np.linalg.svd(self.loadings, full_matrices=False)
        cosines = np.linalg.svd(self.basis.T @ own, compute_uv=False)
        return bool(min(cosines.min(), sizes.min() / sizes.max()) > _LEAST_COSINE)

    @property
    def moment(self) -> Array:
        return np.tensordot(self.shares, [_moment(one, self.basis) for one in self.loadings], 1)

    @property
    def pooled(self) -> Array:
        return self.basis @ square_root(self.moment)

    def rotation_matrices(self, rotation_matrix: Array) -> Array:
        """Each group's T, from T0."""
        common = np.linalg.solve(square_root(self.moment), rotation_matrix)
        return np.array([_coordinates(one, self.basis).mT @ common for one in self.loadings])

    def basis_moves(self, group: int, moves: Array) -> Array:
        """The changes of U, for moves of one group's loadings."""
        own = self.loadings[group]
        pull = moves @ (own.T @ self.basis) + own @ (moves.mT @ self.basis)
        return self._others @ (self._others.T @ pull / self._eigengaps) * self.shares[group]

    def response(
        self, rotation_matrix: Array, carry: Callable[[Parts], Quantity]
    ) -> "PoolResponse":
        """`carry` takes dual pooled loadings to the dual T0. It may raise `NoDerivative`."""
        if self._eigengaps.min(initial=np.inf) <= 1e-9 * self._eigengaps.max(initial=0):
            raise NoDerivative("the groups' pooled loadings are not unique")
        moving, moment = Dual.seed(self.basis), self.moment
        by_basis = sum(
            share * _moment(one, moving).tangent
            for share, one in zip(self.shares, self.loadings, strict=True)
        )
        common = np.linalg.solve(square_root(moment), rotation_matrix)
        return PoolResponse(self, moment, common, np.asarray(by_basis), carry)


class PoolResponse(NamedTuple):
    """The derivative of all groups' T in their loadings, through U and `common`, H^-1/2 T0."""

    pool: Pool
    moment: Array
    common: Array
    moment_by_basis: Array
    carry: Callable[[Parts], Quantity]

    def shared(self, group: int, moves: Array) -> Array:
        """The change of what is shared, for moves of one group's loadings."""
        pool, n = self.pool, len(moves)
        basis = Dual(pool.basis, pool.basis_moves(group, moves))
        direct = _moment(Dual(pool.loadings[group], moves), pool.basis).tangent
        through = np.tensordot(basis.tangent.reshape(n, -1), self.moment_by_basis, 1)
        half = square_root(Dual(self.moment, pool.shares[group] * direct + through))
        common = inverse(half) @ self.carry({"loadings": basis @ half})
        return np.hstack([basis.tangent.reshape(n, -1), common.tangent.reshape(n, -1)])

    def rotation_matrices(self, group: int, moves: Array, shared: Array) -> Array:
        """The change of a group's T, given that of its loadings and that of what is shared."""
        basis, common = (
            Dual(value, changes.reshape(-1, *value.shape))
            for value, changes in zip(
                (self.pool.basis, self.common),
                np.split(shared, [self.pool.basis.size], axis=1),
                strict=True,
            )
        )
        return (_coordinates(Dual(self.pool.loadings[group], moves), basis).mT @ common).tangent

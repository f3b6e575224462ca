"""The inverse of an information matrix of several samples, in time linear in their number.

Samples touch only through the parameters that they share. So each one's own parameters are
eliminated first, and then the shared ones are solved for. A parameter that the others can stand in
for is held where it is, which gives a generalized inverse and its rank.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtri

from .._progress import checkpoint
from .._typing import Array

#: A parameter is redundant if less than this share of its information is its own.
_REDUNDANT = 1e-9


def inverse_factor(matrix: Array, sizes: Array | None = None) -> Array:
    """R with R R' a generalized inverse, and as many columns as the rank.

    The rank is judged against `sizes`, by default the diagonal.
    """
    sizes = np.abs(matrix.diagonal() if sizes is None else sizes)
    scales = np.maximum(sizes, 1e-14 * sizes.max(initial=1e-200)) ** -0.5
    scaled = matrix * scales * scales[:, None]
    if not scaled.diagonal().max(initial=0.0) > _REDUNDANT:
        return np.zeros((len(matrix), 0))
    factor, pivots, rank, _ = dpstrf(scaled, tol=_REDUNDANT)
    found = np.zeros((len(matrix), rank))
    found[pivots[:rank] - 1] = np.triu(dtrtri(factor[:rank, :rank])[0])
    return found * scales[:, None]


class Arrowhead(NamedTuple):
    """For each sample, the directions of its entries: a column for each own and shared parameter.

    Once `inverted`, the inverse's block for samples g and h is shared[g] @ shared[h].T, plus
    own[g] @ own[g].T if they are the same. Before that the matrices may be sparse.
    """

    own: Sequence[Any]
    shared: Sequence[Any]

    @classmethod
    def of(cls, numbers: np.ndarray) -> "Arrowhead":
        """From a row for each sample with the number of each entry's parameter, or -1 if fixed."""
        from scipy.sparse import csr_array

        def directions(row: np.ndarray, kept: np.ndarray) -> Any:
            at = np.flatnonzero(np.isin(row, kept))
            places = at, np.searchsorted(kept, row[at])
            return csr_array((np.ones(len(at)), places), (len(row), len(kept)))

        each = [np.unique(row[row >= 0]) for row in numbers]
        shared = np.flatnonzero(np.bincount(np.concatenate(each)) > 1)
        own = [np.setdiff1d(one, shared) for one in each]
        return cls(list(map(directions, numbers, own)), [directions(r, shared) for r in numbers])

    @property
    def rank(self) -> int:
        """The number of directions."""
        return sum(one.shape[1] for one in self.own) + self.shared[0].shape[1]

    def inverted(self, hessians: Iterable[Array]) -> "Arrowhead":
        """Orthonormal directions under each sample's Hessian of its entries."""
        n_shared, owns, nets = self.shared[0].shape[1], [], []
        reduced, sizes = np.zeros((n_shared, n_shared)), np.zeros(n_shared)
        for hessian, own, shared in zip(hessians, self.own, self.shared, strict=True):
            checkpoint()
            rows = own.T @ hessian
            factor = inverse_factor(rows @ own)
            across, whole = factor.T @ (rows @ shared), shared.T @ hessian @ shared
            owns.append(own @ factor)
            nets.append(shared - owns[-1] @ across)
            reduced += whole - across.T @ across
            sizes += whole.diagonal()
        factor = inverse_factor(reduced, sizes)
        return Arrowhead(owns, [one @ factor for one in nets])

    def solve(self, gradients: Sequence[Array]) -> list[Array]:
        """The inverse times each sample's gradient in its entries, or a stack of them."""
        common = sum(one @ shared for one, shared in zip(gradients, self.shared, strict=True))
        each = zip(gradients, self.own, self.shared, strict=True)
        return [one @ own @ own.T + common @ shared.T for one, own, shared in each]

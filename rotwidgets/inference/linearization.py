"""An estimator's derivative in the matrix S that it is fitted to, and its normal-theory root."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from .. import _core
from .._runtime import interruptible, pieces
from .._typing import Array
from .spread import Arrays


class Unidentified(Exception):
    """The data do not determine the parameters, so that no standard errors exist."""


def all_pairs(left: range, right: range) -> np.ndarray:
    """Terms that pair each of `left` with each of `right`, the second varying fastest."""
    return np.stack(np.meshgrid(left, right, indexing="ij"), axis=-1).reshape(-1, 2).astype(np.intp)


def matched_pairs(left: range, right: range) -> np.ndarray:
    """Terms that pair the two ranges place by place."""
    return np.column_stack([left, right]).astype(np.intp)


class _Scoring(NamedTuple):
    """The terms u' dS v in two kinds: those that share their v, and those with their own.

    Only the first need a table of every u against every v.
    """

    is_lone: np.ndarray
    lone: Array
    lone_partners: Array
    shared: Array
    partners: Array
    #: For each term of a shared v, its place in that table.
    left: np.ndarray
    right: np.ndarray

    @classmethod
    def of(cls, vectors: Array, terms: np.ndarray) -> "_Scoring":
        is_lone = np.bincount(terms[:, 1])[terms[:, 1]] == 1
        (us, left), (vs, right) = (np.unique(one, return_inverse=True) for one in terms[~is_lone].T)
        lone_partners, lone = (vectors.take(one, axis=1) for one in terms[is_lone].T)
        return cls(is_lone, lone, lone_partners, vectors[:, vs], vectors[:, us], left, right)


@dataclass(frozen=True)
class Linearization:
    """How the estimates change with S.

    A change dS matters only through its scores u' dS v, for a short list of pairs of vectors.

    Attributes
    ----------
    vectors
        The list, one vector in each column.
    terms
        For each score, the places of its u and v.
    respond
        Maps scores (directions, terms) to the change in each part of the estimate.
    weights
        If given, dS is multiplied by these, entry by entry, before it is scored.
    """

    vectors: Array
    terms: np.ndarray
    respond: Callable[[Array], Arrays]
    weights: Array | None = None

    @functools.cached_property
    def _scoring(self) -> "_Scoring":
        return _Scoring.of(self.vectors, self.terms)

    def scores(self, changes: Array) -> Array:
        """The scores of a stack of symmetric matrices."""
        changes = changes if self.weights is None else changes * self.weights
        (n_changes, n_variables), plan = changes.shape[:2], self._scoring
        rows, scores = changes.reshape(-1, n_variables), np.empty((n_changes, len(self.terms)))
        shared = (rows @ plan.shared).reshape(n_changes, n_variables, -1)
        scores[:, ~plan.is_lone] = (plan.partners.T @ shared)[:, plan.left, plan.right]
        lone = (rows @ plan.lone).reshape(n_changes, n_variables, -1)
        scores[:, plan.is_lone] = np.einsum("rit,it->rt", lone, plan.lone_partners)
        return scores

    def responses(self, scores: Array) -> Arrays:
        """`respond`, in pieces."""
        changes: Arrays = {}
        for part in pieces(len(scores), len(self.terms), 2**19):
            for name, change in self.respond(np.array(scores[part], order="C")).items():
                if name not in changes:
                    changes[name] = np.empty((len(scores), *change.shape[1:]))
                changes[name][part] = change
        return changes

    def joined(self, other: "Linearization") -> "Linearization":
        """The derivative of both estimates. Neither may have `weights`."""
        n_terms = len(self.terms)
        return Linearization(
            np.hstack([self.vectors, other.vectors]),
            np.vstack([self.terms, other.terms + self.vectors.shape[1]]),
            lambda s: self.respond(s[:, :n_terms].copy()) | other.respond(s[:, n_terms:].copy()),
        )

    def of_covariances(self, correlations: Array, deviations: Array) -> "Linearization":
        """Turn a derivative in the correlations into one in the covariances that they came from.

        In standard units dR = dS - (D R + R D) / 2, with D the diagonal of dS.
        """
        n_variables, n_vectors = self.vectors.shape
        left, right = self.terms.T
        moved = correlations @ self.vectors
        shares = self.vectors[:, left] * moved[:, right] + self.vectors[:, right] * moved[:, left]
        units = range(n_vectors, n_vectors + n_variables)
        return Linearization(
            np.hstack([self.vectors, np.eye(n_variables)]) / deviations[:, None],
            np.vstack([self.terms, matched_pairs(units, units)]),
            lambda s: self.respond(s[:, :-n_variables] - s[:, -n_variables:] @ (shares / 2)),
        )


def sum_of_products(blocks: Iterable[Array], size: int) -> Array:
    """The sum of B'B, added up in place and in one triangle until the end."""
    products = np.zeros((size, size))
    for block in blocks:
        if block.size:
            blas.dsyrk(1, block.T, 1, products.T, lower=True, overwrite_c=True)
    for part in pieces(size, size, 2**17):
        corner = products[part, part]
        corner += np.triu(corner, 1).T
        products[part.stop :, part] = products[part, part.stop :].T
    return products


def semidefinite_root(covariance: Array) -> Array:
    """R with R'R = covariance, and no more rows than its rank. The argument is destroyed."""
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    covariance /= sizes
    covariance /= sizes[:, None]
    pivots, rank = interruptible(len(sizes), _core.factor_pivoted, covariance)
    root, order = covariance[: max(rank, 1)], np.argsort(pivots)
    for part in pieces(len(root), len(sizes)):
        root[part] = np.triu(root[part], part.start)[:, order] * sizes
    return root


def normal_root(linearization: Linearization, sigma: Array, n: int) -> Arrays:
    """The root of the estimates' covariance when n S is Wishart around `sigma`.

    The covariance of the scores u'Sv and x'Sy is (u'Σx v'Σy + u'Σy v'Σx) / n, a trace product.
    """
    gram = linearization.vectors.T @ sigma @ linearization.vectors / np.sqrt(n)
    covariance = _core.trace_products(gram, gram, linearization.terms)
    return linearization.responses(semidefinite_root(covariance))

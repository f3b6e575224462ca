"""An estimator's derivative in the fitted matrix S, and its normal-theory covariance factor."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .. import _core
from .._progress import steps
from .._runtime import interruptible, on_all_cores, pieces
from .._typing import Array
from .spread import LARGE, Arrays


class Unidentified(Exception):
    """The data do not determine the parameters, so that no standard errors exist."""


def all_pairs(left: range, right: range) -> np.ndarray:
    """Terms that pair each of `left` with each of `right`, the second varying fastest."""
    return np.stack(np.meshgrid(left, right, indexing="ij"), axis=-1).reshape(-1, 2).astype(np.intp)


def matched_pairs(left: range, right: range) -> np.ndarray:
    """Terms that pair the two ranges place by place."""
    return np.column_stack([left, right]).astype(np.intp)


class _Vectors:
    """Column vectors. If each lies along a coordinate axis, products reduce to indexing."""

    def __init__(self, columns: Array) -> None:
        self.columns, self.axes = columns, np.abs(columns).argmax(axis=0)
        self.lengths = columns[self.axes, np.arange(len(self.axes))]
        self.are_axes = np.count_nonzero(columns) == np.count_nonzero(self.lengths)


class _Scoring:
    """The terms u' dS v in two kinds: those that share their v, and those with their own.

    Only the first need a table of every u against every v.
    """

    def __init__(self, vectors: Array, terms: np.ndarray) -> None:
        is_lone = np.bincount(terms[:, 1])[terms[:, 1]] == 1
        (us, left), (vs, right) = (np.unique(one, return_inverse=True) for one in terms[~is_lone].T)
        self.order = np.argsort(np.argsort(is_lone, kind="stable"))
        self.lone_partners, self.lone = (_Vectors(vectors[:, one]) for one in terms[is_lone].T)
        self.shared, self.partners = vectors[:, vs], _Vectors(vectors[:, us])
        self.places, self.lengths = left * len(vs) + right, np.ones(len(left))
        if self.partners.are_axes:
            self.places = self.partners.axes[left] * len(vs) + right
            self.lengths = self.partners.lengths[left]

    def __call__(self, changes: Array) -> Array:
        both = np.hstack([self._of_shared(changes), self._of_lone(changes)])
        return both.take(self.order, axis=1)

    def _of_shared(self, changes: Array) -> Array:
        table = changes @ self.shared
        if not self.partners.are_axes:
            table = self.partners.columns.T @ table
        return table.reshape(len(changes), -1).take(self.places, axis=1) * self.lengths

    def _of_lone(self, changes: Array) -> Array:
        us, vs = self.lone_partners, self.lone
        if us.are_axes and vs.are_axes:
            return changes[:, us.axes, vs.axes] * (us.lengths * vs.lengths)
        moved = changes.reshape(-1, changes.shape[-1]) @ vs.columns
        return np.einsum("rit,it->rt", moved.reshape(*changes.shape[:2], -1), us.columns)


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
    def _scoring(self) -> _Scoring:
        return _Scoring(self.vectors, self.terms)

    def scores(self, changes: Array) -> Array:
        """The scores of a stack of symmetric matrices."""
        return self._scoring(changes if self.weights is None else changes * self.weights)

    def responses(self, scores: Array) -> Arrays:
        """Apply `respond` to the scores, block by block."""
        parts = pieces(len(scores), len(self.terms), max(2**17, 256 * len(self.terms)))
        return self.gathered((np.array(scores[part], order="C") for part in parts), len(scores))

    def gathered(self, blocks: Iterable[Array], n_rows: int) -> Arrays:
        """Stack the responses to blocks of scores, `n_rows` in all. The blocks are overwritten."""
        changes: Arrays = {}
        start = 0
        with steps("Standard errors", n_rows) as done:
            for response in on_all_cores(self.respond, blocks, n_rows * len(self.terms) > LARGE):
                for name, change in response.items():
                    if name not in changes:
                        changes[name] = np.empty((n_rows, *change.shape[1:]))
                    changes[name][start : start + len(change)] = change
                start += len(change)
                done(len(change))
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
        """Convert a derivative in the correlations to one in the underlying covariances.

        In standard units dR = dS - (D R + R D) / 2, with D the diagonal of dS. Any variables
        after those that have `deviations` are not standardized, and are zero in D.
        """
        (n_all, n_vectors), n_variables = self.vectors.shape, len(deviations)
        left, right = self.terms.T
        moved = correlations @ self.vectors
        shares = self.vectors[:, left] * moved[:, right] + self.vectors[:, right] * moved[:, left]
        units, shares = range(n_vectors, n_vectors + n_variables), shares[:n_variables]
        vectors = np.hstack([self.vectors, np.eye(n_all, n_variables)])
        vectors[:n_variables] /= deviations[:, None]
        return Linearization(
            vectors,
            np.vstack([self.terms, matched_pairs(units, units)]),
            lambda s: self.respond(s[:, :-n_variables] - s[:, -n_variables:] @ (shares / 2)),
        )


def is_short(n_rows: int, n_columns: int) -> bool:
    """Whether a covariance factor of this shape is best used as it is, not reduced to a square.

    The reduction costs the cube of its width, which pays only for a narrow one.
    """
    return n_rows <= (2 * n_columns if 500 < n_columns <= 8000 else n_columns)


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


def cov_factor_of(covariance: Array) -> Array:
    """R with R'R = covariance, and no more rows than its rank. The argument is destroyed."""
    sizes = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    covariance /= sizes
    covariance /= sizes[:, None]
    # Rounding must not choose the first pivot, or a seed's draws would differ between machines.
    np.fill_diagonal(covariance, np.rint(covariance.diagonal()))
    pivots, rank = interruptible(len(sizes), _core.factor_pivoted, covariance)
    cov_factor, order = covariance[: max(rank, 1)], np.argsort(pivots)
    for part in pieces(len(cov_factor), len(sizes)):
        cov_factor[part] = np.triu(cov_factor[part], part.start)[:, order] * sizes
    return cov_factor


def normal_cov_factor(linearization: Linearization, sigma: Array, n: int) -> Arrays:
    """The estimates' covariance factor when n S is Wishart around `sigma`.

    The covariance of the scores u'Sv and x'Sy is (u'Σx v'Σy + u'Σy v'Σx) / n, a trace product.
    """
    gram = linearization.vectors.T @ sigma @ linearization.vectors / np.sqrt(n)
    covariance = _core.trace_products(gram, gram, linearization.terms)
    return linearization.responses(cov_factor_of(covariance))

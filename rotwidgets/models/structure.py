"""From parameters to the means, covariances and thresholds of one sample.

Sigma = Lambda Phi Lambda' + Theta and mu = nu + Lambda alpha (Sörbom, 1974). Formulas take one set
of parameters, a stack of them, or a `Dual`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inference.dual import Quantity, join, linear

#: The kinds of parameter, in their order.
KINDS = ("loadings", "uniquenesses", "pairs", "phi", "intercepts", "means", "thresholds")


class MomentSet(NamedTuple):
    """A sample's moments, those that a model implies, or a function's slopes in them.

    A sample's `weights` and `threshold_weights` are those of least squares.
    """

    covariances: Quantity
    means: Quantity
    thresholds: Quantity
    weights: Array | None = None
    threshold_weights: Array | None = None

    @classmethod
    def of_matrix(cls, matrix: Array, weights: Array | None = None) -> "MomentSet":
        """A matrix or a stack alone, with means of zero."""
        return cls(matrix, np.zeros(matrix.shape[:-1]), np.zeros((*matrix.shape[:-2], 0)), weights)

    def take(self, which: np.ndarray | int | None) -> "MomentSet":
        """Some of a stack. None makes a stack of one."""
        return MomentSet(*(None if one is None else one[which] for one in self))


class Pattern(NamedTuple):
    """`free` has the number of each entry's parameter, or -1 where it has its `fixed` value."""

    free: np.ndarray
    fixed: Array | float = 0.0

    def at(self, parameters: Quantity) -> Quantity:
        is_free = self.free >= 0
        found = linear(lambda one: one.take(self.free, axis=-1) * is_free, parameters)
        return found + self.fixed * ~is_free


class Derivatives(NamedTuple):
    """How the moments change with each parameter.

    The covariances change by u v' + v u', for the two `vectors` that a row of `terms` names, and
    the means by a row of `means`.
    """

    vectors: Array
    terms: np.ndarray
    means: Array


class Structure:
    """Which entries are parameters. The others are 0, or 1 on the diagonal of Phi.

    Parameters
    ----------
    loadings, phi
        True for each entry of Lambda and of Phi that is free.
    pairs
        The variables whose residuals covary. All residual variances are free.
    has_means
        Whether nu and alpha are free.
    owners
        The variable of each threshold.

    Attributes
    ----------
    numbers
        For each of `KINDS`, the numbers of its parameters.
    """

    def __init__(
        self,
        loadings: np.ndarray,
        phi: np.ndarray,
        pairs: Sequence[tuple[int, int]] = (),
        has_means: bool = False,
        owners: Sequence[int] = (),
    ) -> None:
        (p, q), self.owners = loadings.shape, np.array(owners, np.intp)
        self._lambdas = np.nonzero(loadings)
        self._thetas = np.vstack([np.arange(p).repeat(2).reshape(p, 2), *pairs]).T
        self._phis = np.array(np.nonzero(np.tril(phi)))
        sizes = [loadings.sum(), p, len(pairs), self._phis.shape[1], p * has_means, q * has_means]
        self.size = int(sum(sizes)) + len(self.owners)
        numbers = np.split(np.arange(self.size), np.cumsum(sizes))
        self.numbers = dict(zip(KINDS, numbers, strict=True))
        free = [np.full(shape, -1) for shape in ((p, q), (p, p), (q, q), (p,), (q,))]
        free[0][self._lambdas] = numbers[0]
        free[1][*self._thetas] = free[1].T[*self._thetas] = np.append(*numbers[1:3])
        free[2][*self._phis] = free[2].T[*self._phis] = numbers[3]
        if has_means:
            free[3:] = numbers[4:6]
        self.loadings, self.residuals, _, self.intercepts, self.factor_means = map(Pattern, free)
        self.phi = Pattern(free[2], np.eye(q))

    def parameters(self, loadings: Array, phi: Array, residuals: Array) -> Array:
        """The free entries of these matrices, followed by zeros for any means and thresholds."""
        own = np.r_[loadings[self._lambdas], residuals[*self._thetas], phi[*self._phis]]
        return np.pad(own, (0, self.size - len(own)))

    def moments(self, parameters: Quantity) -> MomentSet:
        loadings = self.loadings.at(parameters)
        common = loadings @ self.phi.at(parameters) @ loadings.mT
        means = (loadings @ self.factor_means.at(parameters)[..., None])[..., 0]
        return MomentSet(
            common + self.residuals.at(parameters),
            means + self.intercepts.at(parameters),
            parameters[..., self.numbers["thresholds"]],
        )

    def gradient(self, parameters: Quantity, slopes: MomentSet) -> Quantity:
        """The gradient of a function that has these `slopes` in the moments."""
        loadings, means = self.loadings.at(parameters), slopes.means[..., None]
        pulled = slopes.covariances @ loadings
        in_loadings = 2 * (pulled @ self.phi.at(parameters))
        of_means = []
        if len(self.numbers["means"]):
            in_loadings = in_loadings + means * self.factor_means.at(parameters)[..., None, :]
            of_means = [slopes.means, (means.mT @ loadings)[..., 0, :]]
        symmetric = (
            matrix[..., rows, columns] * (1 + (rows != columns))
            for matrix, (rows, columns) in (
                (slopes.covariances, self._thetas),
                (loadings.mT @ pulled, self._phis),
            )
        )
        return join([in_loadings[..., *self._lambdas], *symmetric, *of_means, slopes.thresholds])

    def derivatives(self, parameters: Array) -> Derivatives:
        """The first derivatives of the means and covariances."""
        loadings, (i, j) = self.loadings.at(parameters), self._lambdas
        p, thetas, phis = len(loadings), self._thetas, self._phis
        columns = [np.eye(p), loadings @ self.phi.at(parameters), np.eye(p) / 2]
        columns += [loadings, loadings / 2, np.zeros((p, 1))]
        products, halves, factors, half_factors, zero = np.cumsum([len(c.T) for c in columns[:-1]])
        own = [
            (i, products + j),
            (thetas[0], thetas[1] + halves * (thetas[0] == thetas[1])),
            (factors + phis[0], phis[1] + np.where(phis[0] == phis[1], half_factors, factors)),
        ]
        terms, means = np.full((self.size, 2), zero, np.intp), np.zeros((self.size, p))
        terms[: sum(len(one[0]) for one in own)] = np.hstack(own).T
        if len(self.numbers["means"]):
            means[self.numbers["loadings"], i] = self.factor_means.at(parameters)[j]
            means[self.numbers["intercepts"]], means[self.numbers["means"]] = np.eye(p), loadings.T
        return Derivatives(np.hstack(columns), terms, means)

    def add_curvature(self, hessian: Array, parameters: Array, slopes: MomentSet) -> None:
        """Add the moments' second derivatives, times a function's `slopes` in them.

        All these derivatives involve a loading.
        """
        (i, j), (k, m), n = self._lambdas, self._phis, len(self._lambdas[0])
        phi = self.phi.at(parameters)
        hessian[:n, :n] += 2 * slopes.covariances[np.ix_(i, i)] * phi[np.ix_(j, j)]
        pulled = (slopes.covariances @ self.loadings.at(parameters))[i]
        mixed = np.zeros((n, self.size))
        both = (j[:, None] == k) * pulled[:, m] + (j[:, None] == m) * pulled[:, k]
        mixed[:, self.numbers["phi"]] = both * np.where(k == m, 1, 2)
        means = self.numbers["means"]
        mixed[:, means] = slopes.means[i, None] * (j[:, None] == np.arange(len(means)))
        hessian[:n] += mixed
        hessian[:, :n] += mixed.T

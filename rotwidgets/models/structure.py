"""From parameters to the means and covariances of one or more groups.

In each group, Sigma = Lambda Phi Lambda' + Theta and mu = nu + Lambda alpha (Sörbom, 1974). Each
entry of these five is fixed, or is a parameter. Entries that share a parameter are equal.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array


class GroupMoments(NamedTuple):
    """One group's covariances and any means, or stacks of them. `share` is its part of N."""

    covariances: Array
    means: Array | None = None
    share: float = 1.0


class Pattern(NamedTuple):
    """`free` has the number of each entry's parameter, or -1 where it has its `fixed` value."""

    free: np.ndarray
    fixed: Array | float = 0.0

    def at(self, parameters: Array) -> Array:
        """The matrix or vector, for one set of parameters or a stack."""
        return np.where(self.free >= 0, parameters[..., self.free], self.fixed)


class GroupStructure(NamedTuple):
    """Lambda, Phi, Theta, nu and alpha. Without the last two the means are not modelled."""

    loadings: Pattern
    factor_covariances: Pattern
    residual_covariances: Pattern
    intercepts: Pattern | None = None
    factor_means: Pattern | None = None


class Derivatives(NamedTuple):
    """How one group's moments change with each of its free entries.

    Attributes
    ----------
    vectors, terms
        The covariances change by u v' + v u', for the two `vectors` that a row of `terms` names.
    means
        A row with each change of the means.
    owners
        A sparse matrix with a row for each entry, and a 1 in the column of its parameter.
    """

    vectors: Array
    terms: np.ndarray
    means: Array
    owners: Any


def _incidence(numbers: np.ndarray, n_parameters: int) -> Any:
    from scipy.sparse import csr_array

    rows = np.flatnonzero(numbers >= 0)
    return csr_array((np.ones(len(rows)), (rows, numbers[rows])), (len(numbers), n_parameters))


def _free_entries(group: GroupStructure) -> list[tuple[np.ndarray, ...]]:
    """The indices of each pattern's free entries. If symmetric: the diagonal, then below it."""
    places = [np.nonzero(group.loadings.free >= 0)]
    for pattern in (group.residual_covariances, group.factor_covariances):
        diagonal = np.flatnonzero(pattern.free.diagonal() >= 0)
        below = np.tril(pattern.free >= 0, -1)
        places.append(tuple(np.append(diagonal, one) for one in np.nonzero(below)))
    for vector in (group.intercepts, group.factor_means):
        places.append(np.nonzero(np.empty(0) if vector is None else vector.free >= 0))
    return places


@dataclass(frozen=True, eq=False)
class Structure:
    """A model for the moments of some groups."""

    groups: Sequence[GroupStructure]
    n_parameters: int

    def moments(self, parameters: Array) -> list[GroupMoments]:
        """Each group's implied moments, for one set of parameters or a stack."""
        found = []
        for group in self.groups:
            loadings, phi, theta = (one.at(parameters) for one in group[:3])
            means = None
            if group.intercepts is not None and group.factor_means is not None:
                common = loadings @ group.factor_means.at(parameters)[..., None]
                means = group.intercepts.at(parameters) + common[..., 0]
            found.append(GroupMoments(loadings @ phi @ loadings.mT + theta, means))
        return found

    @property
    def variances(self) -> np.ndarray:
        """The numbers of the parameters that are residual variances."""
        numbers = np.concatenate([one.residual_covariances.free.diagonal() for one in self.groups])
        return np.unique(numbers[numbers >= 0])

    @functools.cached_property
    def _entries(self) -> Any:
        """For every entry of every pattern, a 1 at its parameter."""
        patterns = (one for group in self.groups for one in group if one is not None)
        return _incidence(np.concatenate([one.free.ravel() for one in patterns]), self.n_parameters)

    def gradient(self, parameters: Array, slopes: Sequence[GroupMoments]) -> Array:
        """For a stack of parameters, the gradient of a function with `slopes` in the moments."""
        entries = []
        for group, (in_covariances, in_means, _) in zip(self.groups, slopes, strict=True):
            loadings = group.loadings.at(parameters)
            pulled = in_covariances @ loadings
            own = [
                2 * pulled @ group.factor_covariances.at(parameters),
                loadings.mT @ pulled,
                in_covariances,
            ]
            if in_means is not None and group.factor_means is not None:
                own[0] += in_means[..., None] * group.factor_means.at(parameters)[:, None]
                own += [in_means, in_means[:, None] @ loadings]
            entries += [one.reshape(len(parameters), -1) for one in own]
        return np.hstack(entries) @ self._entries

    def derivatives(self, parameters: Array, g: int) -> Derivatives:
        """The first derivatives of the moments of group `g`."""
        group = self.groups[g]
        loadings, p = group.loadings.at(parameters), len(group.loadings.free)
        lambdas, thetas, phis, (nus,), (alphas,) = _free_entries(group)
        columns = [np.eye(p), loadings @ group.factor_covariances.at(parameters), np.eye(p) / 2]
        columns += [loadings, loadings / 2, np.zeros((p, 1))]
        _, products, halves, factors, half_factors, zero = np.cumsum(
            [0, *(len(one.T) for one in columns[:-1])]
        )
        terms: list[Any] = [
            (lambdas[0], products + lambdas[1]),
            (thetas[0], thetas[1] + halves * (thetas[0] == thetas[1])),
            (factors + phis[0], phis[1] + np.where(phis[0] == phis[1], half_factors, factors)),
            np.full((2, len(nus) + len(alphas)), zero),
        ]
        numbers = [group.loadings.free[lambdas], group.residual_covariances.free[thetas]]
        numbers.append(group.factor_covariances.free[phis])
        pairs = np.ascontiguousarray(np.hstack(terms).T, dtype=np.intp)
        means = np.zeros((len(pairs), p))
        if group.intercepts is not None and group.factor_means is not None:
            numbers += [group.intercepts.free[nus], group.factor_means.free[alphas]]
            means[np.arange(len(lambdas[0])), lambdas[0]] = group.factor_means.at(parameters)[
                lambdas[1]
            ]
            means[len(pairs) - len(nus) - len(alphas) :] = np.vstack(
                [np.eye(p)[nus], loadings.T[alphas]]
            )
        owners = _incidence(np.concatenate(numbers), self.n_parameters)
        return Derivatives(np.hstack(columns), pairs, means, owners)

    def add_curvature(self, hessian: Array, parameters: Array, g: int, slope: GroupMoments) -> None:
        """Add the second derivatives of a group's moments, times a function's `slope` in them.

        `hessian` is by free entry, as in `derivatives`. All these derivatives involve a loading.
        """
        group = self.groups[g]
        (i, j), thetas, (k, m), (nus,), (alphas,) = _free_entries(group)
        phi, n = group.factor_covariances.at(parameters), len(i)
        hessian[:n, :n] += 2 * slope.covariances[np.ix_(i, i)] * phi[np.ix_(j, j)]
        pulled = (slope.covariances @ group.loadings.at(parameters))[i]
        mixed = np.zeros((n, len(hessian) - n))
        start = len(thetas[0])
        both = (j[:, None] == k) * pulled[:, m] + (j[:, None] == m) * pulled[:, k]
        mixed[:, start : start + len(k)] = both * np.where(k == m, 1, 2)
        if slope.means is not None:
            mixed[:, start + len(k) + len(nus) :] = slope.means[i, None] * (j[:, None] == alphas)
        hessian[:n, n:] += mixed
        hessian[n:, :n] += mixed.T

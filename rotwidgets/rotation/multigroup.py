"""Rotating several groups together, to simple structure and to agreement.

De Roover and Vermunt (2019) minimize w times the squared distances between all pairs of groups'
loadings, plus 1 - w times the groups' own criteria. Group g has the pattern A inverse(T') and the
factor covariances T'T. Oblique factors have variances that average 1 over the groups, and
orthogonal ones have unit variance in each.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inference.dual import Dual, Quantity, below, diagonal, inverse, join, linear
from .derivative import NoDerivative, implicit_solver, linearize_moment
from .geometry import Oblique
from .methods import Analytic, pattern
from .weights import weigh

_SINGULAR = "it is not locally unique"
#: The loadings of a factor that has collapsed or vanished in a group grow past this.
_RUNAWAY = 1e6


@dataclass(frozen=True)
class Problem:
    """`loadings` is a stack of the groups' unrotated ones, on a common scale.

    A stack of such stacks is one problem, whose criterion is the sum of theirs.
    """

    loadings: Array
    method: Analytic
    agreement: float

    @property
    def is_oblique(self) -> bool:
        return isinstance(self.method.geometry, Oblique)

    @property
    def pull(self) -> float:
        """The gradient of the distances is this factor times a group's deviation from the mean."""
        return 2 * self.agreement * self.loadings.shape[-3]

    def objective(self, rotation_matrices: Array) -> tuple[float, Array]:
        """The criterion, and its gradient in each T."""
        bases = np.linalg.inv(rotation_matrices).mT
        rotated, weighted = self.loadings @ bases, weigh(self.method.normalize, self.loadings)
        kernel, columns = self.method.kernel(*rotated.shape[-2:]), (weighted @ bases).mT
        values, slopes = kernel(np.ascontiguousarray(columns).reshape(-1, *columns.shape[-2:]))
        slopes = slopes.reshape(columns.shape)
        deviations, own = rotated - rotated.mean(axis=-3, keepdims=True), 1 - self.agreement
        in_bases = self.pull * self.loadings.mT @ deviations + own * weighted.mT @ slopes.mT
        value = self.pull / 2 * np.sum(deviations**2) + own * np.sum(values)
        return float(value), -bases @ in_bases.mT @ bases

    def _chart(self, start: Array, moves: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The T reached from `start` by free `moves`, and the map of a gradient in T to them."""
        if self.is_oblique:
            free = start + moves
            lengths = np.sqrt(_mean_over_groups(free**2))
            rotation_matrices = free / lengths
            return (
                rotation_matrices,
                lambda g: (
                    (g - rotation_matrices * _mean_over_groups(rotation_matrices * g)) / lengths
                ),
            )
        identity = np.eye(start.shape[-1])
        halves = np.linalg.inv(identity - (moves - moves.mT))  # Cayley's transform.

        def back(gradient: Array) -> Array:
            whole = 2 * halves.mT @ start.mT @ gradient @ halves.mT
            return whole - whole.mT

        return start @ (2 * halves - identity), back

    def minimized(self, start: Array, tolerance: float = 1e-9) -> tuple[float, Array] | None:
        """The criterion and the T at the nearest minimum. None if the factors collapse."""
        from scipy.optimize import minimize

        size = np.linalg.norm(self.objective(start)[1]) + 1e-300

        def evaluate(moves: Array) -> tuple[float, Array]:
            rotation_matrices, back = self._chart(start, moves.reshape(start.shape))
            value, gradient = self.objective(rotation_matrices)
            return value / size, back(gradient).ravel() / size

        limits = {"maxiter": 3000, "maxfun": 6000, "ftol": 1e-15, "gtol": tolerance, "maxcor": 20}
        try:
            with np.errstate(all="ignore"):
                end = minimize(
                    evaluate, np.zeros(start.size), jac=True, method="L-BFGS-B", options=limits
                )
            rotation_matrices = self._chart(start, end.x.reshape(start.shape))[0]
            is_sound = np.sum(np.linalg.inv(rotation_matrices) ** 2, axis=(-2, -1)).max() < _RUNAWAY
        except np.linalg.LinAlgError:
            return None
        return (
            (float(end.fun * size), rotation_matrices)
            if is_sound and np.isfinite(end.fun)
            else None
        )


def _mean_over_groups(products: Array) -> Array:
    """The mean over groups of each column's sum."""
    return np.mean(products.sum(axis=-2, keepdims=True), axis=-3, keepdims=True)


def _flat(x: Quantity) -> Quantity:
    return linear(lambda a: a.reshape(*a.shape[:-2], a.shape[-2] * a.shape[-1]), x)


class _Group:
    """One group's conditions for a minimum, and their derivatives.

    They involve the other groups only through what is `shared`: the mean pattern, and for oblique
    factors the multipliers of the constraint on their variances.
    """

    def __init__(
        self, problem: Problem, loadings: Array, rotation_matrix: Array, mean: Array
    ) -> None:
        self.problem, self.loadings, self.rotation_matrix, self.mean = (
            problem,
            loadings,
            rotation_matrix,
            mean,
        )
        method = problem.method
        seen = weigh(method.normalize, loadings), inverse(rotation_matrix).mT
        self._moment = linearize_moment(method.kernel(*loadings.shape), *seen)[0]
        # The conditions' scale must be the same in every group, as the multipliers are.
        self._size = (problem.pull + 1) * float(np.sum(mean**2)) / len(rotation_matrix)
        moving = Dual.seed(rotation_matrix)
        self._solver = implicit_solver(self.conditions(loadings, moving, mean), _SINGULAR)
        self._offers = self.offer(loadings, moving).tangent
        in_shared = self.conditions(loadings, rotation_matrix, Dual.seed(mean)).tangent
        if problem.is_oblique:
            in_shared = np.vstack(
                [in_shared, -np.eye(rotation_matrix.size)[:: len(rotation_matrix) + 1]]
            )
        #: The change of T, for each unit change of what is shared.
        self.follows = in_shared @ self._solver

    def conditions(self, loadings: Quantity, rotation_matrix: Quantity, mean: Quantity) -> Quantity:
        """For oblique factors these equal a diagonal matrix of the multipliers, and else zero."""
        problem, rotated = self.problem, pattern(loadings, rotation_matrix)
        own = self._moment(weigh(problem.method.normalize, loadings), inverse(rotation_matrix).mT)
        moment = own * (1 - problem.agreement) + rotated.mT @ (rotated - mean) * problem.pull
        gram = rotation_matrix.mT @ rotation_matrix
        if problem.is_oblique:
            return _flat(moment @ inverse(gram)) / self._size
        lengths = problem.method.geometry.normalization(gram)
        return join([below(moment - moment.mT) / self._size, lengths])

    def offer(self, loadings: Quantity, rotation_matrix: Quantity) -> Quantity:
        """What the group adds to the means over groups: its pattern, and any free variances."""
        rotated = _flat(pattern(loadings, rotation_matrix))
        return (
            join([rotated, diagonal(rotation_matrix.mT @ rotation_matrix)])
            if self.problem.is_oblique
            else rotated
        )

    def alone(self, moves: Array) -> Array:
        """The changes of T for these moves of the loadings, if nothing shared were to change."""
        moved = Dual(self.loadings, moves)
        return self.conditions(moved, self.rotation_matrix, self.mean).tangent @ self._solver

    def corrected(self, multipliers: Array) -> Array:
        """The Newton step for T, if nothing shared were to change."""
        left = self.conditions(self.loadings, self.rotation_matrix, self.mean)
        return (left - np.diag(multipliers).ravel() if len(multipliers) else left) @ self._solver

    def offered(self, rotation_matrices: Array, moves: Array | None = None) -> Array:
        """The change of its `offer`, for changes of T and of the loadings."""
        direct = (
            0.0
            if moves is None
            else self.offer(Dual(self.loadings, moves), self.rotation_matrix).tangent
        )
        return rotation_matrices @ self._offers + direct


class Response(NamedTuple):
    """The derivative of all groups' T in their loadings. Its cost is linear in the groups."""

    groups: Sequence[_Group]
    closure: Array

    @classmethod
    def at(cls, problem: Problem, rotation_matrices: Array) -> "Response":
        """Linearize at these rotation matrices, or raise `NoDerivative`."""
        mean = pattern(problem.loadings, rotation_matrices).mean(axis=0)
        groups = [
            _Group(problem, *one, mean)
            for one in zip(problem.loadings, rotation_matrices, strict=True)
        ]
        system = np.mean([one.offered(one.follows) for one in groups], axis=0)
        system[np.diag_indices(mean.size)] -= 1
        try:
            closure = -np.linalg.inv(system) / len(groups)
        except np.linalg.LinAlgError:
            raise NoDerivative(_SINGULAR) from None
        if not np.abs(closure[: mean.size, : mean.size]).max() < 1e7:
            raise NoDerivative(_SINGULAR)
        return cls(groups, closure)

    def shared(self, group: int, moves: Array) -> Array:
        """The change of what is shared, for moves of one group's loadings."""
        own = self.groups[group]
        return own.offered(own.alone(moves), moves) @ self.closure

    def rotation_matrices(self, group: int, moves: Array, shared: Array) -> Array:
        """The change of a group's T, given that of its loadings and that of what is shared."""
        own = self.groups[group]
        return (own.alone(moves) + shared @ own.follows).reshape(-1, *own.rotation_matrix.shape)

    def newton_step(self) -> Array:
        """What to add to each T to meet the conditions to the last digits."""
        multipliers, n_factors = np.empty(0), len(self.groups[0].rotation_matrix)
        if self.groups[0].problem.is_oblique:
            each = [
                one.conditions(one.loadings, one.rotation_matrix, one.mean) for one in self.groups
            ]
            multipliers = np.mean(each, axis=0)[:: n_factors + 1]
        steps = [one.corrected(multipliers) for one in self.groups]
        pairs = list(zip(self.groups, steps, strict=True))
        shared = sum(one.offered(step) for one, step in pairs) @ self.closure
        return np.reshape(
            [step + shared @ one.follows for one, step in pairs], (-1, n_factors, n_factors)
        )

"""The kinds of rotation: by a criterion, to principal axes, promax, and none.

Each finds a point, a square matrix that is defined by equations, and converts it to the rotation
matrix T. `parts` is a model's estimate by name, with the unrotated loadings A under "loadings".
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from .. import _core
from .._runtime import counted_pieces
from .._typing import Array
from ..inference.dual import Dual, Quantity, below, diagonal, inverse, join, smooth
from .alignment import alignment, in_standard_units, procrustes, signs_of, standard_arrangement
from .derivative import implicit_solver, linearize_moment
from .geometry import Geometry, Orthogonal, unit_columns
from .weights import weigh

Parts = Mapping[str, Quantity]
#: The part of a confirmatory model that takes its unrotated loadings to its own factors.
AXES = "fitted_axes"
#: The stationarity conditions as a function of the parts and the point, and their typical size.
Conditions = tuple[Callable[[Parts, Quantity], Quantity], Array | float]

# Gradient tolerances, relative to the norm at an arbitrary rotation: to tell optima apart, for the
# reported solution, and to accept convergence where rounding prevents the second.
_SEARCH, _TIGHT, _ENOUGH = 1e-7, 1e-13, 1e-9
#: The tolerance and the step limit for a rough first search from a start.
_ROUGH, _ROUGH_STEPS = 3e-3, 40


class Found(NamedTuple):
    """Where some starts ended: their points, criterion values and `_core.Outcome`s."""

    points: Array
    values: Array
    outcomes: np.ndarray

    @property
    def is_usable(self) -> np.ndarray:
        """Which ended at a minimum or on the way to one, and neither collapsed nor failed."""
        ends = _core.Outcome
        return (self.outcomes == ends.CONVERGED) | (self.outcomes == ends.UNFINISHED)


def pattern(loadings: Quantity, rotation_matrix: Quantity) -> Quantity:
    """B = A inverse(T')."""
    return loadings @ inverse(rotation_matrix).mT


@dataclass(frozen=True, eq=False, kw_only=True)
class Method:
    """What all kinds of rotation share.

    `order` says which factors may be sorted: all, all but a general one, or none.
    """

    geometry: Geometry = field(default_factory=Orthogonal)
    order: Literal["sorted", "general first", "kept"] = "sorted"
    #: The parameter, if any, whose larger values draw the factors together.
    attraction: str | None = None
    #: The place of the general factor, if one is sought.
    general: int | None = None
    #: The marks of a target that says which items each factor has.
    key: Array | None = None
    #: Why the conditions might be singular.
    singular = (
        "it is not locally unique (the factors can be turned a little without changing the "
        "criterion)"
    )
    #: Whether other starts can lead to other optima.
    has_rivals = False

    def search(self, parts: Parts, n_starts: int, seed: int) -> Found:
        """Look for optima from many starts."""
        raise NotImplementedError

    def refine(self, stack: Parts, starts: Array) -> Found:
        """Converge tightly, for each of a stack of estimates from its own start."""
        raise NotImplementedError

    def value(self, loadings: Array, phi: Array) -> float:
        """The criterion at these rotated loadings."""
        raise NotImplementedError

    def conditions(self, parts: Parts, point: Array) -> Conditions:
        """The equations that define `point`, for duals at these values."""
        raise NotImplementedError

    def approach(self, stack: Parts, starts: Array, roughly: bool = False) -> Found:
        """Like `refine`, with the looser tolerance of a search, or a still looser one."""
        return self.refine(stack, starts)

    def polish(self, parts: Parts, start: Array) -> Found:
        """Converge tightly, for one estimate."""
        return self.refine({name: part[None] for name, part in parts.items()}, start[None])

    def rotation_matrix(self, loadings: Quantity, point: Quantity) -> Quantity:
        """The rotation matrix T."""
        return self.geometry.rotation_matrix(point)

    def fingerprints(self, loadings: Array, points: Array) -> Array:
        """Each variable's sum of fourth powers of loadings, which ignores their order and signs."""
        squares = (loadings @ self.geometry.basis(points)) ** 2
        return np.sum(squares**2, axis=-1) / np.maximum(np.sum(loadings**2, axis=1) ** 2, 1e-300)

    def arrangement(self, loadings: Array, phi: Array) -> Array:
        """The standard order and signs, as far as the criterion leaves them open."""
        if self.order != "kept":
            return standard_arrangement(loadings, phi, int(self.order == "general first"))
        signs, value = np.ones(len(phi)), self.value(loadings, phi)
        for j in np.flatnonzero(
            signs_of(loadings if self.key is None else loadings * self.key) < 0
        ):
            signs[j] = -1.0
            flipped = self.value(loadings * signs, phi * np.outer(signs, signs))
            signs[j] = -1.0 if np.isclose(flipped, value, rtol=1e-10, atol=1e-20) else 1.0
        return np.diag(signs)

    def linearize(self, parts: Parts, point: Array) -> Callable[[Parts], Dual]:
        """Return the function that takes dual parts to the dual T, or raise `NoDerivative`."""
        stationarity, size = self.conditions(parts, point)
        moving = Dual.seed(point)
        balance = stationarity(parts, moving) / size
        system = join([balance, self.geometry.normalization(moving.mT @ moving)])
        solver = implicit_solver(system, self.singular)[: balance.shape[0]]
        solver = solver / np.reshape(size, (-1, 1))

        def carry(moved: Parts) -> Dual:
            tangent = stationarity(moved, point).tangent @ solver
            return self.rotation_matrix(
                moved["loadings"], Dual(point, tangent.reshape(-1, *point.shape))
            )

        return carry

    def follow(
        self, stack: Parts, parts: Parts, point: Array, arrangement: Array
    ) -> tuple[Found, Array]:
        """Rotate a stack of replicates to the optimum that `point` is for `parts`.

        Return where they ended, and the arrangement of each that matches the original's.
        """
        loadings = in_standard_units(parts["loadings"], parts)
        found = self.refine(stack, procrustes(stack["loadings"], loadings) @ point)
        arrangements = np.broadcast_to(arrangement, found.points.shape).copy()
        good = found.outcomes == _core.Outcome.CONVERGED
        if good.any():
            moved = stack["loadings"][good]
            rotation_matrices = self.rotation_matrix(moved, found.points[good])
            arrangements[good] = self.matching(moved, rotation_matrices, parts, point) @ arrangement
        return found, arrangements

    def matching(
        self, loadings: Array, rotation_matrices: Array, parts: Parts, point: Array
    ) -> Array:
        """The arrangements that match a stack of solutions with that of `parts` at `point`.

        They keep what the criterion fixes: a general factor's place, and a target's order.
        """
        unrotated = parts["loadings"]
        reference = pattern(unrotated, self.rotation_matrix(unrotated, point))
        paired = np.eye(len(point))
        paired[{"sorted": 0, "general first": 1, "kept": len(point)}[self.order] :] = 0
        return alignment(pattern(loadings, rotation_matrices), reference, parts, paired > 0)


def principal_matrix(parts: Parts) -> Quantity:
    return parts["loadings"].mT @ parts["loadings"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Axes(Method):
    """Rotate to the eigenvectors of a symmetric `matrix` of the parts: A'A for principal axes."""

    matrix: Callable[[Parts], Quantity] = principal_matrix
    singular = "it is not locally unique (two factors are equally strong)"

    def search(self, parts: Parts, n_starts: int, seed: int) -> Found:
        return self.polish(parts, np.empty(0))

    def refine(self, stack: Parts, starts: Array) -> Found:
        points = np.linalg.eigh(self.matrix(stack))[1][..., ::-1]
        return Found(points, np.zeros(len(points)), np.zeros(len(points), dtype=int))

    def value(self, loadings: Array, phi: Array) -> float:
        return 0.0

    def conditions(self, parts: Parts, point: Array) -> Conditions:
        """T'MT is diagonal: Jennrich (1973), equations (13) and (15)."""
        eigenvalues = np.abs(diagonal(point.T @ self.matrix(parts) @ point))
        return (
            lambda parts, point: below(point.mT @ self.matrix(parts) @ point),
            below(eigenvalues + eigenvalues[:, None]),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Unrotated(Axes):
    """The model's own axes, on which its estimate lies. Only replicates need rotating to them."""

    def search(self, parts: Parts, n_starts: int, seed: int) -> Found:
        return Found(np.eye(parts["loadings"].shape[1])[None], np.zeros(1), np.zeros(1, dtype=int))

    def polish(self, parts: Parts, start: Array) -> Found:
        return self.search(parts, 1, 0)

    def arrangement(self, loadings: Array, phi: Array) -> Array:
        return np.diag(signs_of(loadings))


@dataclass(frozen=True, eq=False, kw_only=True)
class AsFitted(Method):
    """No rotation at all: a confirmatory model's own factors, whose T is the part `AXES`."""

    order: Literal["sorted", "general first", "kept"] = "kept"

    def search(self, parts: Parts, n_starts: int, seed: int) -> Found:
        return self.polish(parts, np.empty(0))

    def refine(self, stack: Parts, starts: Array) -> Found:
        points = np.array(stack[AXES])
        return Found(points, np.zeros(len(points)), np.zeros(len(points), dtype=int))

    def value(self, loadings: Array, phi: Array) -> float:
        return 0.0

    def arrangement(self, loadings: Array, phi: Array) -> Array:
        return np.eye(len(phi))

    def linearize(self, parts: Parts, point: Array) -> Callable[[Parts], Dual]:
        return lambda moved: moved[AXES]


def orthogonal_factors(matrices: Array) -> Array:
    """The Q of each QR decomposition, with diag(R) > 0. Normal matrices give uniform Q."""
    factors, triangles = np.linalg.qr(matrices)
    return factors * np.sign(diagonal(triangles))[:, None, :]


@functools.lru_cache(maxsize=16)
def _random_starts(n_factors: int, n_starts: int, seed: int) -> Array:
    """Orthogonal matrices, uniform but for the first: the identity, nudged off any saddle."""
    draws = np.random.default_rng(seed).standard_normal((n_starts, n_factors, n_factors))
    draws[0] = np.eye(n_factors) + 0.01 * draws[0]
    return orthogonal_factors(draws)


@dataclass(frozen=True, eq=False, kw_only=True)
class Analytic(Method):
    """Minimize a criterion of the weighted loadings.

    `kernel(p, q)` builds the compiled criterion. The first start points to `hint`, if given.
    """

    kernel: Callable[[int, int], _core.Kernel]
    normalize: str
    hint: Array | None = None
    has_rivals = True

    def _solve(self, weighted: Array, starts: Array, tolerance: float, max_steps: int) -> Found:
        """Run the compiled solver, on one matrix of loadings or one for each start."""
        n_variables, n_factors = weighted.shape[-2:]
        solver = _core.Solver(
            self.kernel(n_variables, n_factors), self.geometry.compiled(n_factors)
        )
        columns, points = np.ascontiguousarray(weighted.mT), np.array(starts.mT, order="C")
        values, outcomes = np.empty(len(points)), np.empty(len(points), dtype=int)
        for part in counted_pieces("Rotating", len(points), n_variables * n_factors**2, 2**16):
            own = columns if len(columns) == 1 else columns[part]
            values[part], outcomes[part] = solver(own, points[part], tolerance, max_steps)
        return Found(points.mT, values, outcomes)

    def search(self, parts: Parts, n_starts: int, seed: int) -> Found:
        loadings = parts["loadings"]
        # Starts are relative to the principal axes, so the result does not depend on A's basis.
        axes = np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
        starts = axes * signs_of(loadings @ axes) @ _random_starts(len(axes), n_starts, seed)
        if self.hint is not None:
            starts[0] = procrustes(loadings, self.hint)
        return self._solve(weigh(self.normalize, loadings)[None], starts, _SEARCH, 2000)

    def approach(self, stack: Parts, starts: Array, roughly: bool = False) -> Found:
        limits = (_ROUGH, _ROUGH_STEPS) if roughly else (_SEARCH, 2000)
        return self._solve(weigh(self.normalize, stack["loadings"]), starts, *limits)

    def refine(self, stack: Parts, starts: Array) -> Found:
        weighted = weigh(self.normalize, stack["loadings"])
        found = self._solve(weighted, starts, _TIGHT, 5000)
        short = found.outcomes == _core.Outcome.UNFINISHED
        if short.any():
            again = self._solve(weighted[short], found.points[short], _ENOUGH, 5000)
            found.points[short], found.values[short], found.outcomes[short] = again
        return found

    def value(self, loadings: Array, phi: Array) -> float:
        matrix_root = np.linalg.cholesky(phi)
        point = self.geometry.rotation_matrix(
            matrix_root.T
        )  # Each geometry's `rotation_matrix` is its own inverse.
        weighted = weigh(self.normalize, loadings @ matrix_root)
        return float(self._solve(weighted[None], point[None], 0.0, 0).values[0])

    def conditions(self, parts: Parts, point: Array) -> Conditions:
        def seen(parts: Parts, point: Quantity) -> tuple[Quantity, Quantity]:
            return weigh(self.normalize, parts["loadings"]), self.geometry.basis(point)

        moment, size = linearize_moment(self.kernel(*parts["loadings"].shape), *seen(parts, point))
        return (
            lambda parts, point: self.geometry.stationarity(
                moment(*seen(parts, point)), point.mT @ point
            ),
            size,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Promax(Analytic):
    """Varimax, and then a least-squares fit to a power of it (Hendrickson and White, 1964).

    With V the varimax loadings and N their weighted rows, the variants regress pow(V) on V ("r"),
    pow(N) on N ("psych"), or pow(N) on V ("spss").
    """

    power: float
    variant: str
    attraction: str | None = "power"

    def rotation_matrix(self, loadings: Quantity, point: Quantity) -> Quantity:
        varimax = loadings @ point
        powered = varimax if self.variant == "r" else weigh(self.normalize, loadings, varimax)
        fitted = powered if self.variant == "psych" else varimax
        target = _signed_power(powered, self.power)
        return unit_columns(point @ (fitted.mT @ fitted) @ inverse(target.mT @ fitted))


def _signed_power(x: Quantity, power: float) -> Quantity:
    return smooth(
        lambda a: np.sign(a) * np.abs(a) ** power, lambda a: power * np.abs(a) ** (power - 1), x
    )

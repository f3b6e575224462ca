"""Sampling error through a rotation: linearized for a covariance factor, exact for replicates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._cures import FEWER_FACTORS, SIMULATION
from ..._errors import ConvergenceWarning, InferenceWarning, RotwidgetsWarning
from ..._runtime import batches_of, run_batches
from ..._typing import Array, Labels
from ...inference.dual import Quantity
from ...inference.spread import Arrays, Spread
from ...rotation.derivative import NoDerivative
from ...rotation.methods import AsFitted, Method, Parts

#: Above this standard error of a factor's direction, in radians, linearization is unreliable.
_MOST_ERROR = 0.5


class PlacedRotation(NamedTuple):
    """A solution as arrays. Its T is method.rotation_matrix(A, point) @ arrangement."""

    method: Method
    point: Array
    arrangement: Array
    factors: Labels


def rotation_extender(
    placed: PlacedRotation, parts: Arrays, key: str
) -> Callable[[Spread], Spread]:
    """The function that adds the rotation matrix, as `key`, to a covariance factor of the parts."""
    carry = placed.method.linearize(parts, placed.point)
    rotation_matrix = (
        placed.method.rotation_matrix(parts["loadings"], placed.point) @ placed.arrangement
    )
    return lambda spread: spread.extended(
        key, rotation_matrix, spread.carry(carry) @ placed.arrangement
    )


def _replicated(
    spread: Spread, placed: PlacedRotation, rotation_matrix: Array, n_jobs: int | None
) -> Spread | None:
    """Rotate and align each replicate, and keep those that converge. None if too few do."""
    method = placed.method

    def follow(batch: range) -> tuple[Array, Array, np.ndarray]:
        stack = {name: draws[batch.start : batch.stop] for name, draws in spread.draws.items()}
        found, arrangements = method.follow(stack, spread.values, placed.point, placed.arrangement)
        return found.points, arrangements, found.outcomes == _core.Outcome.CONVERGED

    batches = batches_of(spread.n_draws, 100)
    done = run_batches(
        follow, batches, n_jobs=n_jobs, progress=None, label="Rotating", require="sharedmem"
    )
    points, arrangements, good = map(np.concatenate, zip(*done, strict=True))
    if good.sum() < 2:
        return None
    kept = spread if good.all() else spread.keep(good)
    rotation_matrices = (
        method.rotation_matrix(kept.draws["loadings"], points[good]) @ arrangements[good]
    )
    return kept.extended("rotation_matrix", rotation_matrix, rotation_matrices)


def with_rotation(
    spread: Spread, placed: PlacedRotation, label: str, n_jobs: int | None = None
) -> tuple[Spread, list[RotwidgetsWarning]]:
    """The spread with "rotation_matrix" added, and any warnings about its standard errors."""
    rotation_matrix = (
        placed.method.rotation_matrix(spread.values["loadings"], placed.point) @ placed.arrangement
    )
    if not spread.draws:
        return spread.extended("rotation_matrix", rotation_matrix, None), []
    notes: list[RotwidgetsWarning] = []
    try:
        extend = rotation_extender(placed, spread.values, "rotation_matrix")
        rotated = (
            extend(spread)
            if spread.replicates is None
            else _replicated(spread, placed, rotation_matrix, n_jobs)
        )
        if rotated is None:
            raise NoDerivative("it failed in the bootstrap samples")
    except NoDerivative as reason:
        note = InferenceWarning(
            f"The {label} solution has no standard errors (they are NaN), because {reason}.",
            "Choose another rotation, or other parameters for this one.",
        )
        return spread.extended(
            "rotation_matrix",
            rotation_matrix,
            np.full((spread.n_draws, *rotation_matrix.shape), np.nan),
        ), [note]
    if rotated.n_draws < spread.n_draws:
        notes.append(
            ConvergenceWarning(
                f"The rotation {label} failed in {spread.n_draws - rotated.n_draws} of "
                f"{spread.n_draws} bootstrap samples. They were left out, so the standard errors "
                "may be too small."
            )
        )
    is_turned = spread.replicates is None and not isinstance(placed.method, AsFitted)
    return rotated, notes + (barely_determined(rotated, label) if is_turned else [])


def barely_determined(spread: Spread, label: str) -> list[RotwidgetsWarning]:
    """A warning if the direction of a factor has too large a standard error."""
    if not _direction_error(spread) > _MOST_ERROR:
        return []
    note = InferenceWarning(
        f"The {label} solution is barely determined: another sample could turn its factors "
        "far. Its standard errors are large and not to be trusted.",
        "Check them with " + SIMULATION + ", or choose another rotation or " + FEWER_FACTORS + ".",
    )
    return [note]


def _direction_error(spread: Spread) -> float:
    """The largest standard error of a factor's direction within the factor space."""
    loadings, rotation_matrix = spread.values["loadings"], spread.values["rotation_matrix"]
    sizes = np.maximum(np.sum(loadings**2, axis=1, keepdims=True), 1e-300)
    back = np.linalg.solve(loadings.T @ (loadings / sizes), (loadings / sizes).T)

    def direction(parts: Parts) -> Quantity:
        # The unrotated basis may itself rotate, which the rotation matrix only undoes.
        spin = back @ parts["loadings"]
        return parts["rotation_matrix"] + (spin - spin.mT) @ (rotation_matrix / 2)

    return float(np.linalg.norm(spread.standard_errors(direction), axis=0).max())

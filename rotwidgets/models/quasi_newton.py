"""Limited-memory BFGS (Nocedal, 1980) for a stack of similar problems, which step together."""

from collections.abc import Callable

import numpy as np

from .._progress import checkpoint
from .._typing import Array

#: Maps points, and the numbers of the problems that they belong to, to values and gradients.
Objective = Callable[[Array, np.ndarray], tuple[Array, Array]]
#: Multiplies each row by an approximate inverse Hessian.
Metric = Callable[[Array], Array]
_MEMORY, _MOST_HALVINGS = 12, 30


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)[:, None]


def _direction(
    gradients: Array, metric: Metric, history: list[tuple[Array, Array, Array]]
) -> Array:
    """The two-loop recursion, over steps, changes of the gradient, and 1 over their product."""
    direction, sizes = -gradients, []
    for step, change, weight in reversed(history):
        sizes.append(weight * _dots(step, direction))
        direction -= sizes[-1] * change
    direction = metric(direction)
    for (step, change, weight), size in zip(history, reversed(sizes), strict=True):
        direction += (size - weight * _dots(change, direction)) * step
    return direction


def minimize_each(
    objective: Objective,
    starts: Array,
    numbers: np.ndarray,
    metric: Metric,
    tolerance: float,
    n_steps: int,
) -> tuple[Array, Array, np.ndarray]:
    """The points, their values, and whether their gradients came within `tolerance`.

    `metric` serves all the problems.
    """
    points, (values, gradients) = starts.copy(), objective(starts, numbers)
    left, history = np.arange(len(points)), list[tuple[Array, Array, Array]]()
    for _ in range(n_steps):
        checkpoint()
        goes_on = np.abs(gradients[left]).max(axis=1) > tolerance
        if not len(left := left[goes_on]):
            break
        if not goes_on.all():
            history = [
                (step[goes_on], change[goes_on], weight[goes_on])
                for step, change, weight in history
            ]
        steps, changes = _direction(gradients[left], metric, history), -gradients[left]
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True), 1.0)
        trying = np.arange(len(left))
        for _ in range(_MOST_HALVINGS):
            at = left[trying]
            new_values, new_gradients = objective(points[at] + steps[trying], numbers[at])
            # Near the minimum, rounding hides the gain.
            wanted = 1e-4 * _dots(gradients[at], steps[trying])[:, 0] + 1e-14 * (
                1 + abs(values[at])
            )
            is_good = new_values <= values[at] + wanted
            points[at[is_good]] += steps[trying[is_good]]
            values[at[is_good]], gradients[at[is_good]] = (
                new_values[is_good],
                new_gradients[is_good],
            )
            if not len(trying := trying[~is_good]):
                break
            steps[trying] /= 2
        changes += gradients[left]
        curvatures = _dots(steps, changes)
        weights = np.divide(1, curvatures, out=np.zeros_like(curvatures), where=curvatures > 1e-300)
        history = [*history[1 - _MEMORY :], (steps, changes, weights)]
    return points, values, np.isfinite(values) & (np.abs(gradients).max(axis=1) <= tolerance)

"""A user's own criterion, written in Python."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._errors import InputError
from .._typing import Array
from .catalog import minimizing
from .methods import Method

Criterion = Callable[..., tuple[float, Array]]


def _evaluate(function: Criterion, loadings: Array) -> tuple[float, Array]:
    returned = function(loadings.copy())
    try:
        value, gradient = returned
        value, gradient = float(value), np.asarray(gradient, dtype=float)
    except (TypeError, ValueError):
        gradient = np.empty(0)
    if gradient.shape != loadings.shape:
        raise InputError(
            "A criterion must return (value, gradient): the number to minimize, and its "
            f"derivatives as an array of the loadings' shape, {loadings.shape}."
        )
    return value, gradient


def _arbitrary_loadings(shape: tuple[int, int]) -> Array:
    return np.random.default_rng(0).uniform(-0.8, 0.8, shape)


def check_gradient(criterion: Criterion, loadings: Any = None, **parameters: Any) -> float:
    """Check the gradient of your own rotation criterion against numerical derivatives.

    Parameters
    ----------
    criterion : function
        `criterion(loadings, **parameters)` returns the value to minimize and its gradient.
    loadings : array, optional
        Where to check. By default an arbitrary 9 × 3 matrix.
    **parameters
        Passed on to `criterion`.

    Returns
    -------
    float
        The largest disagreement, relative to the largest derivative. A right gradient gives about
        1e-9. A rotation makes the same check, and refuses a criterion that gives more than 1e-5.

    Examples
    --------
    >>> def quartimax(loadings):
    ...     return -np.sum(loadings**4), -4 * loadings**3
    >>> rw.check_gradient(quartimax) < 1e-7
    True
    """
    if not callable(criterion):
        raise InputError("check_gradient needs your criterion's function, not a name.")
    function = functools.partial(criterion, **parameters)
    at = _arbitrary_loadings((9, 3)) if loadings is None else np.array(loadings, dtype=float)
    gradient, differences = _evaluate(function, at)[1], np.empty(at.shape)
    step = 1e-6 * (np.abs(at).max() or 1.0)
    for place in np.ndindex(at.shape):
        move = np.zeros(at.shape)
        move[place] = step
        change = _evaluate(function, at + move)[0] - _evaluate(function, at - move)[0]
        differences[place] = change / (2 * step)
    if not np.isfinite(gradient + differences).all():
        raise InputError(
            "The criterion gave NaN or infinity.", "It must be finite at any loadings."
        )
    size = max(np.abs(gradient).max(), np.abs(differences).max(), 1e-300)
    return float(np.abs(gradient - differences).max() / size)


def custom_method(
    criterion: Criterion, p: int, q: int, oblique: bool, normalize: str, /, **parameters: Any
) -> Method:
    """Check the criterion, and find out whether it lets the factors be sorted and reflected."""
    function, at = functools.partial(criterion, **parameters), _arbitrary_loadings((p, q))
    error = check_gradient(function, at)
    if error > 1e-5:
        raise InputError(
            f"The criterion's gradient differs from the derivative of its value by {error:.2%}.",
            "Correct it until rw.check_gradient gives less than 1e-5.",
        )
    shuffled = np.roll(at, 1, axis=1) * np.where(np.arange(q), 1.0, -1.0)
    symmetric = np.isclose(function(at.copy())[0], function(shuffled)[0], rtol=1e-10, atol=0)
    kernel = functools.partial(_core.Callback, function=function)
    return minimizing(kernel, order="sorted" if symmetric else "kept")(p, q, oblique, normalize)

"""From many starts to distinct optima, and from one of those to a finished rotation."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._errors import ConvergenceWarning, InferenceWarning, InputError, RotwidgetsWarning
from .._typing import Array
from .methods import Found, Method, Parts, pattern

#: Factors whose correlations have an eigenvalue below this nearly collapse. Two get there at 0.9.
#: Quartimin, geomin and promax stay above 0.15 on the bundled data, also with too many factors.
_COLLAPSING = 0.1
_APART = 'Use an orthogonal rotation such as "varimax", or fewer factors.'


@dataclass(frozen=True)
class Optimum:
    """A tightly converged point, with its standard arrangement and its criterion value."""

    point: Array
    arrangement: Array
    value: float
    notes: tuple[RotwidgetsWarning, ...]


def _ranked(found: Found) -> np.ndarray:
    """The starts that ended at a minimum or on the way to one, best first, ties in their order."""
    usable = np.flatnonzero(found.is_usable)
    ranked = usable[np.argsort(found.values[usable], kind="stable")]
    if len(ranked) > 1:
        values = found.values[ranked]
        apart = np.diff(values) > 1e-9 * np.abs(values[1:]) + 1e-11 * found.values[ranked].std()
        ranked = ranked[np.lexsort((ranked, np.cumsum([0, *apart])))]
    return ranked


def _nearly_collapsed(method: Method, phi: Array, label: str) -> list[InferenceWarning]:
    least = np.linalg.eigvalsh(phi)[0]
    if least >= _COLLAPSING:
        return []
    largest = np.abs(phi - np.eye(len(phi))).max()
    return [
        InferenceWarning(
            f"Under {label} the factors nearly collapse into each other: they correlate up to "
            f"{largest:.2f}, and the smallest eigenvalue of their correlations is {least:.2g}. "
            "Their loadings are inflated and hard to interpret.",
            _cure(method),
            option="rotation",
        )
    ]


def _cure(method: Method) -> str:
    if method.attraction:
        return f"{_APART} A smaller {method.attraction} may also keep them apart."
    return _APART


def finish(method: Method, parts: Parts, start: Array, label: str) -> Optimum | None:
    """Converge tightly from `start`. None if the factors collapse on the way."""
    found = method.polish(parts, start)
    if not found.is_usable[0]:
        return None
    point, loadings = np.ascontiguousarray(found.points[0]), parts["loadings"]
    try:
        turn = method.turn(loadings, point)
        inverted = np.linalg.inv(turn)
    except np.linalg.LinAlgError:
        return None
    if not np.sum(inverted**2) < 1e6:
        return None
    notes: list[RotwidgetsWarning] = []
    if found.outcomes[0] == _core.Outcome.UNFINISHED:
        notes.append(
            ConvergenceWarning(
                f"The rotation {label} did not converge, so its loadings and standard errors may "
                "be off.",
                "Try a larger n_starts, or another rotation.",
                option="n_starts",
            )
        )
    notes += _nearly_collapsed(method, turn.T @ turn, label)
    arrangement = method.arrangement(loadings @ inverted.T, turn.T @ turn)
    return Optimum(point, arrangement, float(found.values[0]), tuple(notes))


def best(method: Method, parts: Parts, found: Found, label: str) -> Optimum:
    """The lowest optimum at which the factors stay distinct."""
    ranked = _ranked(found)
    for k in ranked:
        optimum = finish(method, parts, found.points[k], label)
        if optimum is None:
            continue
        alone = (
            np.sum(abs(found.values - found.values[k]) <= 1e-7 * abs(found.values[k]) + 1e-12) == 1
        )
        if alone and len(ranked) >= 10:
            note = ConvergenceWarning(
                f"Only one of {len(found.values)} starts reached the best optimum of {label}, so "
                "a better one may exist.",
                "Use a larger n_starts, and see .minima.",
                option="n_starts",
            )
            return replace(optimum, notes=(*optimum.notes, note))
        return optimum
    if (found.outcomes == _core.Outcome.FAILED).all():
        raise InputError(
            f"The criterion of {label} is not finite at these loadings.",
            "Choose another rotation.",
            option="rotation",
        )
    raise InputError(
        f"Under {label} the factors collapsed into each other from every start: their "
        "correlations reached 1.",
        _cure(method),
        option="rotation",
    )


def distinct(method: Method, parts: Parts, found: Found, label: str) -> list[tuple[Optimum, int]]:
    """Each distinct optimum, best first, with the number of starts that ended there.

    Two are the same if their loadings agree up to order and sign. The sum of a variable's fourth
    powers of loadings ignores both, and so serves as its fingerprint.
    """
    loadings = parts["loadings"]
    scale = np.maximum(np.sum(loadings**2, axis=1) ** 2, 1e-300)
    optima: list[Optimum] = []
    prints: list[Array] = []
    counts: list[int] = []
    for k in _ranked(found):
        optimum = finish(method, parts, found.points[k], label)
        if optimum is None:
            continue
        own = np.sum(pattern(loadings, method.turn(loadings, optimum.point)) ** 4, axis=1) / scale
        for place, other in enumerate(optima):
            same_value = np.isclose(optimum.value, other.value, rtol=1e-7, atol=1e-14)
            if same_value and np.allclose(own, prints[place], rtol=1e-4, atol=1e-4):
                counts[place] += 1
                break
        else:
            optima.append(optimum)
            prints.append(own)
            counts.append(1)
    return list(zip(optima, counts, strict=True))

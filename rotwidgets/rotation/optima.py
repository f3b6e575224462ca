"""From many starts to distinct optima, and from one of those to a finished rotation."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._cures import FEWER_FACTORS, propose
from .._errors import ConvergenceWarning, InferenceWarning, InputError, RotwidgetsWarning
from .._typing import Array
from .methods import Found, Method, Parts

#: Factors whose correlations have an eigenvalue below this nearly collapse. Two get there at 0.9.
#: Quartimin, geomin and promax stay above 0.15 on the bundled data, also with too many factors.
_COLLAPSING = 0.1
_AGAINST_COLLAPSE = 'Use an orthogonal rotation such as "varimax", or ' + FEWER_FACTORS + "."


@dataclass(frozen=True)
class Optimum:
    """A tightly converged point, with its standard arrangement and its criterion value."""

    point: Array
    arrangement: Array
    value: float
    notes: tuple[RotwidgetsWarning, ...]
    is_converged: bool = True


def _ranked(found: Found) -> np.ndarray:
    """The starts that ended at a minimum or on the way to one, best first, ties in their order."""
    usable = np.flatnonzero(found.is_usable)
    if len(usable) and np.ptp(found.values[usable]) < 1e-10 * abs(found.values[usable[0]]):
        return usable
    ranked = usable[np.argsort(found.values[usable], kind="stable")]
    if len(ranked) > 1:
        values = found.values[ranked]
        is_new = np.diff(values) > 1e-9 * np.abs(values[1:]) + 1e-11 * found.values[ranked].std()
        ranked = ranked[np.lexsort((ranked, np.cumsum([0, *is_new])))]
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
        return f"{_AGAINST_COLLAPSE} A smaller {method.attraction} may also keep them apart."
    return _AGAINST_COLLAPSE


def finish(method: Method, parts: Parts, start: Array, label: str) -> Optimum | None:
    """Converge tightly from `start`. None if the factors collapse on the way."""
    found = method.polish(parts, start)
    if not found.is_usable[0]:
        return None
    point, loadings = np.ascontiguousarray(found.points[0]), parts["loadings"]
    try:
        rotation_matrix = method.rotation_matrix(loadings, point)
        inverted = np.linalg.inv(rotation_matrix)
    except np.linalg.LinAlgError:
        return None
    if not np.sum(inverted**2) < 1e6:
        return None
    notes: list[RotwidgetsWarning] = []
    is_converged = bool(found.outcomes[0] == _core.Outcome.CONVERGED)
    if not is_converged:
        notes.append(
            ConvergenceWarning(
                f"The rotation {label} did not converge, so its loadings and standard errors may "
                "be off.",
                "Try "
                + propose("a larger n_starts", "more random starts", view="optima")
                + ", or another rotation.",
                option="n_starts",
            )
        )
    notes += _nearly_collapsed(method, rotation_matrix.T @ rotation_matrix, label)
    arrangement = method.arrangement(loadings @ inverted.T, rotation_matrix.T @ rotation_matrix)
    return Optimum(point, arrangement, float(found.values[0]), tuple(notes), is_converged)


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
                "Use "
                + propose("a larger n_starts, and see .minima", "more random starts", view="optima")
                + ".",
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


def place_among(method: Method, parts: Parts, one: Optimum, others: Sequence[Optimum]) -> int:
    """The index in `others` of the same loadings up to order and sign, or else `len(others)`."""
    for place, other in enumerate(others):
        if np.isclose(one.value, other.value, rtol=1e-7, atol=1e-14):
            prints = method.fingerprints(parts["loadings"], np.array([one.point, other.point]))
            if np.allclose(prints[0], prints[1], rtol=1e-4, atol=1e-4):
                return place
    return len(others)


def distinct(method: Method, parts: Parts, found: Found, label: str) -> list[tuple[Optimum, int]]:
    """Each distinct optimum, best first, with the number of starts that ended there."""
    optima: list[Optimum] = []
    counts: Counter[int] = Counter()
    for starts in _twins(method, parts, found):
        optimum = finish(method, parts, found.points[starts[0]], label)
        if optimum is None:
            continue
        place = place_among(method, parts, optimum, optima)
        if place == len(optima):
            optima.append(optimum)
        counts[place] += len(starts)
    return [(optimum, counts[place]) for place, optimum in enumerate(optima)]


def _are_twins(method: Method, parts: Parts, found: Found, starts: np.ndarray) -> np.ndarray:
    """Which of these starts clearly converged to the same optimum as the first of them."""
    values = found.values[starts]
    same = found.outcomes[starts] == _core.Outcome.CONVERGED
    same &= same[0] & (np.abs(values - values[0]) <= 1e-9 * abs(values[0]))
    if same.any():
        prints = method.fingerprints(parts["loadings"], found.points[starts[same]])
        same[same] = np.abs(prints - prints[0]).max(axis=1) < 1e-5
    same[0] = True
    return same


def _twins(method: Method, parts: Parts, found: Found) -> Iterator[np.ndarray]:
    """The starts grouped by optimum, best first. Only one of each group needs refining."""
    left = _ranked(found)
    while len(left):
        same = _are_twins(method, parts, found, left)
        yield left[same]
        left = left[~same]


def has_one_end(method: Method, parts: Parts, found: Found) -> bool:
    """Whether all starts plainly ended at one optimum."""
    return bool(_are_twins(method, parts, found, np.arange(len(found.values))).all())

"""The rotations that a saved page offers, and the sliders along which they lie."""

from collections.abc import Iterator
from typing import NamedTuple

from ..._inside import inside
from ..._progress import steps
from ...postestimation.comparison.usual_rotations import USUAL, attempt
from ...results.solution import Solution
from ...rotation.rotation import Rotation, sliding_parameter, varied
from ..state.scene import Scene, anchor_of

#: The values that a criterion's slider has besides those of the usual rotations, its ends first.
_VALUES = {
    "cf": (0.5, 1.0, 0.25),
    "oblimin": (-2.0, 0.5, -1.0, -0.5, 0.25),
    "orthomax": (0.5, 5.0, 1.5),
    "promax": (2.0, 8.0, 3.0, 6.0),
    "geomin": (0.001, 0.1, 0.03, 0.25),
    "bigeomin": (0.001, 0.5, 0.01, 0.03, 0.1),
}
#: The work grows as the square of the stops. Up to these numbers of loadings a page has all the
#: values, then the first two of each slider, then the usual rotations alone. Beyond, it has the
#: two in use.
ALL_VALUES, TWO_VALUES, USUAL_ALONE = 200, 500, 1200


class Place(NamedTuple):
    """A value of a criterion's parameter. `slider` is the criterion at its default."""

    slider: Rotation
    value: float


class Stop(NamedTuple):
    """A solution on offer. Those with a `name` are in the menus, and the rest on a slider only."""

    solution: Solution
    name: str
    place: Place | None


def _place(rotation: Rotation, n_variables: int, n_factors: int) -> Place | None:
    """Return where a rotation lies on a slider: varimax, for one, is orthomax at gamma = 1."""
    if parameter := sliding_parameter(rotation):
        return Place(anchor_of(rotation), rotation.parameters[parameter])
    if rotation not in USUAL:
        return None
    gamma = {"varimax": 1.0, "equamax": n_factors / 2}.get(rotation.name, 0.0)
    if not rotation.oblique:
        return Place(Rotation("orthomax", normalize=rotation.normalize), gamma)
    if rotation.normalize == "kaiser":
        return Place(Rotation("oblimin", normalize="kaiser"), 0.0)
    return Place(Rotation("cf"), gamma / n_variables)


def _others(scene: Scene, in_use: list[Stop]) -> Iterator[tuple[Rotation, str, Place | None]]:
    """Yield the usual rotations that are not in use, and then the sliders' further values."""
    n_variables, n_factors = scene.comparison.first.loadings.shape
    size = n_variables * n_factors
    best = [one for one, minimum in zip(in_use, scene.minima, strict=True) if not minimum]
    taken = dict.fromkeys(one.place for one in best)
    for rotation, name in USUAL.items():
        if all(one.solution.rotation != rotation for one in best):
            taken[place := _place(rotation, n_variables, n_factors)] = None
            yield rotation, name, place
    most = None if size <= ALL_VALUES else 2 if size <= TWO_VALUES else 0
    for slider in dict.fromkeys(place.slider for place in taken if place):
        for value in _VALUES.get(slider.name, ())[:most]:
            if (place := Place(slider, value)) not in taken:
                yield varied(slider, **{str(sliding_parameter(slider)): value}), "", place


def stops_of(scene: Scene) -> tuple[list[Stop], list[str]]:
    """Return the solutions, from the two in use on, and why any others are missing.

    All have the order, signs and names of the first, and its kind of confidence interval.
    """
    fit, lead = scene.fit, scene.comparison.first
    own, shape = inside(lead), lead.loadings.shape
    if len(scene.sides) == 1 or own.search.is_confirmatory:
        return [Stop(lead, own.search.label, None)], []
    stops, failures = [], []
    for one, minimum in zip((lead, scene.comparison.second.align(lead)), scene.minima, strict=True):
        if minimum:
            stops.append(Stop(one, inside(one).label, None))
        else:
            name = USUAL.get(one.rotation, one.rotation.label)
            stops.append(Stop(one, name, _place(one.rotation, *shape)))
    if lead.loadings.size > USUAL_ALONE:
        return stops, [f"With more than {USUAL_ALONE:,} loadings, there are only the two in use."]
    others = list(_others(scene, stops))
    with steps("Rotating", len(others)) as count:
        for rotation, name, place in others:
            outcome = attempt(own.require_fitted(), rotation, 0, scene.n_starts, 0)
            if outcome.failure:
                failures.append(f"{rotation.label}: {outcome.failure}")
            else:
                stops.append(Stop(Solution(outcome.solutions[0], fit).align(lead), name, place))
            count(1)
    return stops, failures

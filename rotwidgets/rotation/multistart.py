"""Multistart rotation of many estimates, each to its own best optimum."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .alignment import procrustes
from .methods import Found, Method, Parts, orthogonal_factors

#: The most rivals (further starts) for each estimate, besides the reported optimum.
N_RIVALS = 4
#: A rival wins if its criterion is lower by this share, which rounding does not explain.
_MARGIN = 1e-8


class Winners(NamedTuple):
    """For each estimate: its best point, whether one was found, and whether at another optimum."""

    points: Array
    found: np.ndarray
    is_other: np.ndarray


def _values(found: Found) -> Array:
    """The criterion, and infinity where the factors collapsed or the criterion failed."""
    return np.where(found.is_usable, found.values, np.inf)


def best_of_each(
    method: Method,
    stack: Parts,
    reference: Array,
    point: Array,
    n_rivals: int,
    rng: np.random.Generator,
) -> Winners:
    """Search from `point`, which is the optimum of the loadings `reference`, and from rivals.

    Rivals start alternately at random and from the other estimates' winners, which are near. If two
    random starts win for none of the estimates, the search ends. Rivals are converged only far
    enough to see whether they are lower, and a winner is then finished.
    """
    bases = procrustes(stack["loadings"], reference)
    own = method.approach(stack, bases @ point)
    points, values = np.array(own.points), _values(own)
    is_other = np.zeros(len(points), dtype=bool)
    for k in range(n_rivals):
        if k % 2 and is_other.any():
            chosen = rng.choice(np.flatnonzero(is_other), len(points))
            starts = bases @ bases[chosen].mT @ points[chosen]
        else:
            starts = orthogonal_factors(rng.standard_normal(points.shape))
        rival = method.approach(stack, starts, roughly=True)
        others = _values(rival)
        wins = others + _MARGIN * np.abs(np.nan_to_num(others)) < values
        points[wins], values[wins] = rival.points[wins], others[wins]
        is_other |= wins
        if k and not is_other.any():
            break
    if is_other.any():
        theirs = {name: part[is_other] for name, part in stack.items()}
        finished = method.approach(theirs, points[is_other])
        points[is_other], values[is_other] = finished.points, _values(finished)
    return Winners(points, np.isfinite(values), is_other)

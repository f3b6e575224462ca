"""Varimax as Kaiser (1958) computed it: one plane at a time, by a closed-form angle."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._typing import Array

MAX_CYCLES = 1000


class Step(NamedTuple):
    cycle: int
    first: int
    second: int
    angle: float
    criterion: float


def varimax_value(loadings: Array) -> float:
    """The variances of the squared loadings, summed over factors: equations (8) and (10)."""
    return float(np.var(loadings**2, axis=0).sum())


def kaiser_angle(x: Array, y: Array) -> float:
    """The angle that maximizes varimax in the plane of two columns: equation (11).

    The signs of numerator and denominator choose the quadrant, as in his appendix.
    """
    u, v = x**2 - y**2, 2 * x * y
    u, v = u - u.mean(), v - v.mean()
    numerator, denominator = 2 * u @ v, u @ u - v @ v
    flat = np.hypot(numerator, denominator) < 1e-14 * np.sum((x**2 + y**2) ** 2)
    return 0.0 if flat else float(np.arctan2(numerator, denominator) / 4)


def rotate_plane(loadings: Array, first: int, second: int, angle: float) -> None:
    """Rotate two columns in place: equations (14) and (15)."""
    cos, sin = np.cos(angle), np.sin(angle)
    loadings[:, [first, second]] = loadings[:, [first, second]] @ [[cos, -sin], [sin, cos]]


def planar_steps(weighted: Array) -> Iterator[Step]:
    """Cycle through all planes until a whole cycle rotates none, or `MAX_CYCLES` have run."""
    current = weighted.copy()
    for cycle in range(1, MAX_CYCLES + 1):
        largest = 0.0
        for first, second in itertools.combinations(range(current.shape[1]), 2):
            angle = kaiser_angle(current[:, first], current[:, second])
            rotate_plane(current, first, second, angle)
            largest = max(largest, abs(angle))
            yield Step(cycle, first, second, angle, varimax_value(current))
        if largest < 1e-10:
            return

"""Names beside their points, placed so that they overlap nothing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._typing import Array

#: Past this many names, those of the innermost points stay in the tooltip.
MOST_NAMES = 60
#: The distances in pixels that are tried between a point and its name, and the directions.
_GAPS, _TURNS = np.arange(4, 150, 9), np.radians(15 * np.arange(24))

#: A centre, and half a width and a height, in pixels.
Box = tuple[float, ...]


def text_box(x: float, y: float, width: float) -> Box:
    """Return the room that a line of text takes."""
    return x, y, width / 2, 5.5


def place_names(
    points: Array, labels: Sequence[str], side: int, scale: float, taken: list[Box]
) -> pd.DataFrame:
    """Give each name the nearest free spot, outer points first, and a line to its point if far.

    The square has this `side`, and `scale` pixels to a unit. The result's index is the points'.
    """
    pixels = points * scale
    boxes = np.array(taken + [(x, y, 3, 3) for x, y in pixels])
    ways = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
    ways = np.tile(ways[np.argsort(np.abs(ways[:, 1]).round(6), kind="stable")], (len(_GAPS), 1))
    gaps = np.repeat(_GAPS, len(_TURNS))
    placed = {}
    for at in np.argsort(-np.hypot(*points.T))[:MOST_NAMES]:
        half = np.array(text_box(0, 0, 5.4 * len(labels[at]) + 4)[2:])
        edges = pixels[at] + gaps[:, None] * ways
        centres = edges + half * np.clip(2 * ways, -1, 1)
        is_inside = (np.abs(centres) + half < side / 2).all(axis=1)
        for near in np.split(np.arange(len(gaps)), [2 * len(_TURNS), 6 * len(_TURNS)]):
            near = near[is_inside[near]]
            across, up = (
                np.abs(centres[near, way, None] - boxes[:, way]) < half[way] + boxes[:, 2 + way]
                for way in (0, 1)
            )
            if (free := near[~(across & up).any(axis=1)]).size:
                k = free[0]
                boxes = np.vstack([boxes, [*centres[k], *half]])
                edge = edges[k] / scale if gaps[k] > _GAPS[0] else points[at]
                placed[at] = labels[at], *centres[k] / scale, *edge, *points[at]
                break
    columns = ["label", "x", "y", "from_x", "from_y", "to_x", "to_y"]
    return pd.DataFrame(list(placed.values()), list(placed), columns)

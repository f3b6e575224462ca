"""A map of how far the solutions of a multiverse lie from each other."""

import math
from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .._typing import Array
from ..report.multiverse import short_names
from ..report.numbers import magnitude, share
from ..report.text import printable
from ..results.multiverse import Multiverse
from . import _parts as parts
from ._multiverse import KINDS, expect_multiverse, kinds_of
from .entries import spread
from .labels import short_labels
from .picture import WIDTH, Canvas, Chart, Picture, as_chart

#: In pixels: a label's line, the room beside the map for lines and labels, and the map's border.
_LINE, _LEADER, _LABELS, _PAD = 20, 26, 340, 14
_SHAPES = "circle", "square", "triangle-up"


@as_chart
def rotation_map(result: Multiverse, *, width: int = WIDTH, theme: str = "light") -> Picture:
    """Draw a point for each rotation, so that those with similar loadings lie close together.

    The distances are root mean square differences of the loadings, as nearly as a plane allows
    (classical multidimensional scaling).

    Parameters
    ----------
    result : Multiverse
        From `rw.multiverse`.
    width : int
        The width in pixels that the chart should fit in.
    theme : str
        `"light"` or `"dark"`.

    Returns
    -------
    Altair chart
        It shows itself in a notebook, and can be restyled or saved.

    Examples
    --------
    >>> many = rw.multiverse(rw.efa(rw.datasets.tests24(), 4))
    >>> rw.charts.rotation_map(many).title["text"]
    'How far the rotations lie from each other'
    """
    return map_picture(result)


def _coordinates(distances: Array) -> tuple[Array, float]:
    """Return points in a plane, and the share of the squared distances that it accounts for."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    values = np.maximum(values, 0.0)
    points = np.pad((vectors * np.sqrt(values))[:, ::-1], ((0, 0), (0, 1)))[:, :2]
    points *= np.where(points[0] > 0, -1.0, 1.0)
    return points, float(values[-2:].sum() / values.sum()) if values.any() else 1.0


def map_picture(result: Multiverse, roles: Mapping[int, str] | None = None) -> Picture:
    """Return the picture of `rotation_map`. `roles` marks solutions as "First" or "Second".

    Each solution's row has its place as "pick", which a widget is told when it is clicked.
    """
    found, roles = expect_multiverse(result), roles or {}
    largest, typical = found.distances
    points, held = _coordinates(np.where(typical < 1e-9 * typical.max() + 1e-12, 0.0, typical))
    extent = np.ptp(points, axis=0).max() or 1.0
    down, across = (0.5 + (points - (points.min(axis=0) + points.max(axis=0)) / 2) / extent).T
    names, n_lines = short_names(found), max(len(points), 15)
    lead = next((k for k, role in roles.items() if role.startswith("First")), found.first)
    rows = {
        "pick": np.arange(len(points)),
        "solution": list(map(printable, found.labels)),
        "name": short_labels(names, 44),
        "kind": [KINDS[k] for k in kinds_of(found)],
        "role": [roles.get(k, "") for k in range(len(points))],
        "largest": largest[lead],
        "across": across,
        "down": down,
        "line": spread(down, 1 / (n_lines - 1), 0.0, 1.0),
    }
    unit = 10 ** math.floor(math.log10(extent / 2))
    length = unit * max(step for step in (1, 2, 5) if step * unit <= extent / 2 * (1 + 1e-9))
    ruler = {
        "length": length / extent if points.any() else 0.0,
        "text": f"Loadings differ by {length:g}" if points.any() else "",
        "heading": f"Largest difference from {short_labels([names[lead]], 30)[0]}",
    }
    return Picture(
        _map_layout,
        (n_lines, tuple(np.unique(kinds_of(found)).tolist())),
        {"rows": pd.DataFrame(rows), "ruler": pd.DataFrame([ruler])},
        title="How far the rotations lie from each other",
        subtitle=(
            "Distance is the root mean square difference of the loadings, here up to "
            f"{magnitude(typical.max())}.",
            f"The plane holds {share(round(held, 2))} of the squared distances.",
        ),
    )


def _map_layout(canvas: Canvas, n_lines: int, kinds: tuple[int, ...]) -> Chart:
    theme, height = canvas.theme, _LINE * (n_lines - 1)
    labels = min(_LABELS, int(0.6 * canvas.width))
    side = min(height, canvas.width - labels - _LEADER - 2 * _PAD - 16)
    left = side + 2 * _PAD + _LEADER
    first, second = theme.series[:2]
    marked = f"datum.role == 'Second' ? '{second}' : '{first}'"
    base = (
        canvas.chart("rows")
        .transform_calculate(
            x=f"{_PAD} + {side} * datum.across",
            y=f"{_PAD + (height - side) / 2} + {side} * datum.down",
            line_x=str(left - 4),
            line_y=f"{_PAD} + {height} * datum.line",
            colour=f"datum.role ? ({marked}) : '{theme.ink}'",
            size="datum.role ? 170 : 80",
            text="datum.role ? datum.role + ': ' + datum.name : datum.name",
        )
        .encode(
            tooltip=[
                alt.Tooltip("solution:N", title="Solution"),
                alt.Tooltip("largest:Q", title="Largest difference", format=".3f"),
            ]
        )
    )
    x, y, line = alt.X("x:Q", scale=None), alt.Y("y:Q", scale=None), alt.Y("line_y:Q", scale=None)
    shapes = {"domain": [KINDS[k] for k in kinds], "range": [_SHAPES[k] for k in kinds]}
    legend = parts.top_legend(symbolFillColor=theme.ink, symbolStrokeWidth=0, symbolOpacity=1)
    weight = alt.expr("datum.role ? 'bold' : 'normal'")
    words: dict[str, Any] = {"fontWeight": weight, "fontSize": 12, "cursor": "pointer"}
    colour = alt.Color("colour:N", scale=None)
    bottom, ruler = height + 2 * _PAD + 6, canvas.chart("ruler")
    small: dict[str, Any] = {"color": theme.muted, "fontSize": 10}
    return alt.layer(
        base.mark_rule(color=theme.muted, opacity=0.35, aria=False).encode(
            x=x, y=y, x2="line_x:Q", y2="line_y:Q"
        ),
        base.mark_point(filled=True, opacity=0.85, cursor="pointer").encode(
            x=x,
            y=y,
            color=colour,
            size=alt.Size("size:Q", scale=None),
            shape=alt.Shape("kind:N", scale=shapes, legend=legend),
        ),
        base.mark_text(x=left, align="left", limit=labels - 44, **words).encode(
            y=line, text="text:N", color=colour
        ),
        base.mark_text(x=left + labels, align="right", **words).encode(
            y=line, text=alt.Text("largest:Q", format=".3f"), color=colour
        ),
        ruler.transform_calculate(x=str(_PAD), end=f"{_PAD} + {side} * datum.length")
        .mark_rule(y=bottom, color=theme.ink, strokeWidth=2)
        .encode(x=x, x2="end:Q"),
        ruler.mark_text(x=_PAD, y=bottom + 11, align="left", **small).encode(text="text:N"),
        ruler.mark_text(x=left + labels, y=-4, align="right", **small).encode(text="heading:N"),
    ).properties(width=left + labels, height=bottom + 18, view=alt.ViewBackground(stroke=None))

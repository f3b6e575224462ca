"""Variables as points in a plane, with one or more pairs of axes through it."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .._inside import inside
from .._typing import Array
from ..report import wording as words
from ..report.text import printable
from ..results.comparison import Comparison
from ..results.solution import Solution
from . import _parts as parts
from ._items import in_full
from ._placing import Box, place_names, text_box
from .entries import named_solutions, plane_of
from .labels import short_labels
from .picture import Canvas, Chart, Picture, as_chart

#: The side in pixels for which names are laid out.
_SIDE = 340
_MARGIN = 1.2
#: Places along an axis that names keep clear of.
_ALONG = np.linspace(0, 1, 14)


@as_chart
def plane(
    result: Solution | Comparison,
    factors: Sequence[Hashable] | None = None,
    *,
    width: int = 440,
    theme: str = "light",
) -> Picture:
    """Draw the variables and each solution's axes in the plane of two factors.

    The plane is that of the first solution's two factors, and angles in it are true: the cosine
    between two axes is their correlation. All else is projected into it, so an axis of the second
    solution that leaves the plane is drawn short.

    Parameters
    ----------
    result : Solution or Comparison
        One solution, or two.
    factors : two factor names, optional
        By default the first two.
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
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> chart = rw.charts.plane(rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")))
    >>> chart.title["text"]
    'The plane of F1 and F2'
    """
    solutions = named_solutions(result)
    first = next(iter(solutions.values()))
    names = first.loadings.columns
    pair = plane_of(names, factors, "factors")
    phi = first.phi.to_numpy()
    # With these two factors' correlations as C C', C⁻¹ turns inner products into coordinates.
    to_plane = np.linalg.inv(np.linalg.cholesky(phi[np.ix_(pair, pair)])).T
    products = [phi, result.phi12.to_numpy()] if isinstance(result, Comparison) else [phi]
    axes = {
        name: product[np.ix_(pair, pair)].T @ to_plane
        for name, product in zip(solutions, products, strict=True)
    }
    points = first.loadings.to_numpy() @ phi[:, pair] @ to_plane
    labels = short_labels(names[pair], 12)
    title = f"The plane of {labels[0]} and {labels[1]}"
    variables = list(first.loadings.index)
    wording = in_full(variables, words.of(inside(first)))
    return axes_picture(points, variables, axes, labels, title, wording)


def axes_picture(
    points: Array,
    names: Sequence[Hashable],
    axes: Mapping[str, Array],
    factors: Sequence[str],
    title: str,
    wording: Sequence[str] = (),
) -> Picture:
    """Draw `points`, and for each series in `axes` the two unit vectors in its rows."""
    longest = float(np.hypot(*points.T).max())
    radius = 1.0 if 0.3 < longest <= 1.0001 or longest == 0 else float(f"{1.05 * longest:.2g}")
    scale = _SIDE / (2 * _MARGIN * radius)
    arms = []
    named: list[Box] = []
    taken: list[Box] = []
    for order, (series, vectors) in enumerate(axes.items()):
        for at, (factor, (x, y)) in enumerate(zip(factors, radius * vectors, strict=True)):
            angle = math.atan2(y, x)
            aside = angle + _aside(order, [one[at] for one in axes.values()])
            reach = math.hypot(x, y) + 0.1 * radius
            spot = reach * math.cos(aside), reach * math.sin(aside)
            label = factor if len(axes) <= 2 else ""
            for other_x, other_y, half, _ in named:
                gaps = scale * spot[0] - other_x, scale * spot[1] - other_y
                if abs(gaps[0]) < half + 3.5 * len(label) and abs(gaps[1]) < 11:
                    spot = spot[0], (other_y + math.copysign(11, gaps[1])) / scale
            arms.append((series, order, factor, label, x, y, -x, -y, math.degrees(angle), *spot))
            named.append(text_box(scale * spot[0], scale * spot[1], 7 * len(label)))
            taken += [(*(share * np.array([x, y]) * scale), 1, 1) for share in _ALONG]
    columns = ["series", "order", "factor", "label", "x", "y", "back_x", "back_y", "angle"]
    dots = pd.DataFrame(
        {"name": [printable(name) for name in names], "x": points[:, 0], "y": points[:, 1]}
    )
    tables = {
        "points": dots.assign(wording=wording) if wording else dots,
        "names": place_names(points, short_labels(names, 14), _SIDE, scale, named + taken),
        "axes": pd.DataFrame(arms, columns=[*columns, "label_x", "label_y"]),
    }
    return Picture(_plane_layout, (radius, bool(wording)), tables, title=title)


def _aside(order: int, vectors: Sequence[Array]) -> float:
    """Return the angle by which an axis's name leans away from its nearly coincident match."""
    if len(vectors) != 2:
        return 0.0
    (x, y), (u, v) = vectors
    gap = math.atan2(x * v - y * u, x * u + y * v)
    return math.copysign(max(0.16 - abs(gap), 0) / 2, gap) * (2 * order - 1)


def _plane_layout(canvas: Canvas, radius: float, worded: bool) -> Chart:
    theme, side = canvas.theme, min(canvas.width - 44, 460)
    scale = alt.Scale(domain=[-_MARGIN * radius, _MARGIN * radius], nice=False)
    axis = alt.Axis(title=None, tickCount=5, format=".3~g", domain=False, ticks=False)
    x, y = alt.X("x:Q", scale=scale, axis=axis), alt.Y("y:Q", scale=scale, axis=axis)
    axes = canvas.chart("axes").encode(
        color=parts.series_colour(
            canvas, "series", direction="vertical", symbolType="stroke", symbolOpacity=1
        ),
        tooltip=[
            alt.Tooltip("series:N", title="Solution"),
            alt.Tooltip("factor:N", title="Factor"),
            alt.Tooltip("angle:Q", title="Angle in degrees", format=".1f"),
        ],
    )
    ray: dict[str, Any] = {"x2": alt.datum(0), "y2": alt.datum(0)}
    dash = parts.series_dash()
    tips = [
        alt.Tooltip("name:N", title="Variable"),
        *parts.wording_tips(worded),
        alt.Tooltip("x:Q", title="Across", format=".3f"),
        alt.Tooltip("y:Q", title="Up", format=".3f"),
    ]
    return alt.layer(
        axes.mark_rule(strokeWidth=2).encode(x=x, y=y, strokeDash=dash, **ray),
        axes.mark_rule(opacity=0.35).encode(x="back_x:Q", y="back_y:Q", strokeDash=dash, **ray),
        axes.mark_text(fontWeight="bold").encode(x="label_x:Q", y="label_y:Q", text="label:N"),
        canvas.chart("names")
        .mark_rule(color=theme.muted, strokeWidth=0.6)
        .encode(x="from_x:Q", y="from_y:Q", x2="to_x:Q", y2="to_y:Q"),
        canvas.chart("points").mark_circle(size=38, color=theme.ink).encode(x=x, y=y, tooltip=tips),
        canvas.chart("names").mark_text(fontSize=10, color=theme.ink).encode(x, y, text="label:N"),
    ).properties(width=side, height=side)

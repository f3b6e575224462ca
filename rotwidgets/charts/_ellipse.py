"""The joint confidence ellipse of two estimates."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._checks import percent
from .._errors import InputError
from ..inference.intervals import squared_radius
from ..results.comparison import Comparison
from ..results.solution import Solution
from . import _parts as parts
from .estimates import Estimates, Pair
from .picture import Canvas, Chart, Picture, as_chart


@as_chart
def ellipse(
    result: Solution | Comparison,
    first: Sequence[Hashable],
    second: Sequence[Hashable],
    *,
    level: float = 0.95,
    width: int = 400,
    theme: str = "light",
) -> Picture:
    """Draw the joint confidence ellipse of two estimates, and the line on which they are equal.

    A dotted ellipse shows what treating them as independent would give. Both are normal-theory
    regions, with the squared radius of a chi-square on 2 degrees of freedom.

    Parameters
    ----------
    result : Solution or Comparison
        One solution, or two.
    first, second : (block, row, column)
        Two estimates, named as in the index of `acov`.
    level : float
        The confidence level.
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
    >>> pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
    >>> row = fit.variables[0]
    >>> chart = rw.charts.ellipse(
    ...     pair, ("first.loadings", row, "F1"), ("second.loadings", row, "F1")
    ... )
    >>> chart.title["text"]
    'Joint 95% confidence region'
    """
    picks = []
    entries: tuple[Any, Any] = first, second
    for entry in entries:
        if not isinstance(entry, tuple | list) or len(entry) != 3:
            raise InputError(
                f"An entry is (block, row, column), as in acov's index, not {entry!r}."
            )
        estimates = Estimates.of(result, entry[0])
        block, row, column = entry
        if (block, row, column) not in estimates.entries:
            example = f"Name one like {estimates.entries[0]!r}." if estimates.entries else ""
            raise InputError(f"There is no free entry {entry!r}.", example)
        picks.append((estimates, estimates.entries.index((block, row, column))))
    return ellipse_picture(Pair.of(*picks), level)


def ellipse_picture(pair: Pair, level: float) -> Picture:
    """Return the picture of `ellipse`."""
    if not (pair.se > 1e-12).all():
        raise InputError("One of these two estimates is fixed or has no standard error.")
    radius = math.sqrt(squared_radius(_checks.level(level), pair.df))
    (x, y), (x_reach, y_reach) = pair.values, radius * pair.spreads
    rotation_matrix = np.linspace(0, 2 * np.pi, 73)
    shifts = {
        f"Joint {percent(level)} region": math.acos(pair.correlation),
        "If independent": np.pi / 2,
    }
    curves = [
        pd.DataFrame(
            {
                "x": x + x_reach * np.cos(rotation_matrix),
                "y": y + y_reach * np.cos(rotation_matrix + shift),
            }
        ).assign(curve=name, order=order, step=range(len(rotation_matrix)))
        for order, (name, shift) in enumerate(shifts.items())
    ]
    # Both axes have one scale, and reach the line of equality when it is near.
    half = 1.15 * max(x_reach, y_reach)
    half = max(half, 0.7 * abs(x - y)) if abs(x - y) < 5 * half else half
    ends = [max(x, y) - half, min(x, y) + half]
    if ends[0] < ends[1]:
        line = {"x": ends, "y": ends, "curve": "Equal values", "order": 2, "step": [0, 1]}
        curves.append(pd.DataFrame(line))
    centre = {"x": x, "y": y, "correlation": pair.correlation}
    wording = {
        f"{axis}_wording": text for axis, text in zip("xy", pair.wording, strict=True) if text
    }
    tables = {
        "curves": pd.concat(curves, ignore_index=True),
        "centre": pd.DataFrame([centre | wording]),
        "guide": pd.DataFrame({"x": [x - half, x + half], "y": [y - half, y + half]}),
    }
    subtitle = (
        f"Correlation {pair.correlation:.4f}",
        f"Difference {x - y:.3g}, standard error {pair.difference_se:.3g}",
    )
    title = f"Joint {percent(level)} confidence region"
    shape = (*pair.names, tuple(wording), *shifts)
    return Picture(_ellipse_layout, shape, tables, title, subtitle)


def _ellipse_layout(
    canvas: Canvas, x_title: str, y_title: str, worded: tuple[str, ...], *curves: str
) -> Chart:
    theme, side = canvas.theme, min(canvas.width - 66, 340)
    scale, axis = alt.Scale(zero=False, nice=False), alt.Axis(tickCount=4, titleLimit=side)
    at: dict[str, Any] = {
        "x": alt.X("x:Q", title=x_title, scale=scale, axis=axis),
        "y": alt.Y("y:Q", title=y_title, scale=scale, axis=axis),
    }
    names, key = [*curves, "Equal values"], parts.top_legend(columns=2, symbolType="stroke")
    colours, dashes = [theme.accent, theme.muted, theme.ink], [[1, 0], [2, 3], [7, 3]]
    tips = [
        alt.Tooltip("x:Q", title="Across", format=".3f"),
        *parts.wording_tips("x_wording" in worded, "x_wording", "Wording across"),
        alt.Tooltip("y:Q", title="Up", format=".3f"),
        *parts.wording_tips("y_wording" in worded, "y_wording", "Wording up"),
        alt.Tooltip("correlation:Q", title="Correlation", format=".4f"),
    ]
    lines = canvas.chart("curves").encode(
        order="step:Q",
        color=alt.Color("curve:N", scale={"domain": names, "range": colours}, legend=key),
        strokeDash=alt.StrokeDash("curve:N", scale={"domain": names, "range": dashes}, legend=key),
        **at,
    )
    centre = canvas.chart("centre").mark_circle(size=50, opacity=1, color=theme.accent)
    return alt.layer(
        lines.mark_line(strokeWidth=1.6),
        centre.encode(tooltip=tips, **at),
        canvas.chart("guide").mark_point(opacity=0, aria=False).encode(**at),
    ).properties(width=side, height=side)

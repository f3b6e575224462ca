"""The criteria for the number of factors, in a panel each."""

import textwrap
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from .._inside import inside
from ..report.retention import about_draws
from ..results.retention import Retention
from .entries import expect
from .picture import Canvas, Chart, Picture, as_chart

#: For each criterion, its panel's heading and that of its axis.
_PANELS = {
    "parallel": ("Parallel analysis", "Eigenvalue"),
    "reduced": ("Reduced parallel analysis", "Eigenvalue"),
    "ekc": ("Empirical Kaiser criterion", "Eigenvalue"),
    "map": ("MAP", "Mean squared partial r"),
    "sequential": ("Sequential tests", "p-value"),
    "bic": ("BIC", "BIC above the lowest"),
}


@as_chart
def retention(result: Retention, *, width: int = 720, theme: str = "light") -> Picture:
    """Draw the criteria for the number of factors, each with the number that it suggests.

    Parameters
    ----------
    result : Retention
        From `rw.retention`.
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
    >>> rw.charts.retention(rw.retention(rw.datasets.tests24())).title["text"]
    'The number of factors'
    """
    expect(result, Retention, "the result of rw.retention")
    record, table = inside(result), result.table
    series = {
        "parallel": (table["observed"], table["threshold"]),
        "reduced": (table["reduced"], table["reduced_threshold"]),
        "ekc": (table["observed"], table["ekc"]),
        "map": (table["map"], np.nan),
        "sequential": (table["p_value"], record.alpha),
        "bic": (table["bic"] - table["bic"].min(), np.nan),
    }
    tables, headings = {}, []
    for key, (values, limit) in series.items():
        rows = pd.DataFrame({"value": values, "limit": limit}).dropna(subset="value").reset_index()
        if len(rows):
            count = record.n_factors[key]
            tables[key] = rows.assign(chosen=rows["n_factors"] == count)
            headings.append((key, "undecided" if count is None else str(count)))
    words = f"{result.verdict()} Dashed lines are the limits. That of parallel analysis is "
    room = int(_checks.whole("width", width, 320, 10_000) / 5.8)
    lines = textwrap.wrap(f"{words}{about_draws(record)}.", room)
    return Picture(
        _layout, (len(table) - 1, *headings), tables, "The number of factors", tuple(lines)
    )


def _panel(canvas: Canvas, key: str, count: str, last: int, width: int) -> Chart:
    theme, (name, title) = canvas.theme, _PANELS[key]
    scale: dict[str, Any] = {"zero": key != "map"}
    axis: dict[str, Any] = {"tickCount": 4}
    if key == "sequential":
        scale = {"domain": [0, 1], "type": "sqrt"}
        axis = {"values": [0, 0.05, 0.25, 0.5, 1], "format": ".2f", "tickCount": 9}
    elif key == "bic":  # Too few factors add thousands, and the differences that matter are small.
        scale = {"type": "symlog", "constant": 10, "nice": False}
        axis = {"values": [0, *(10**k for k in range(1, 9))], "format": ",d", "tickCount": 9}
    across = {"values": list(range(0, last + 1, 1 + last // 11)), "format": "d", "grid": False}
    base = canvas.chart(key).encode(
        x=alt.X(
            "n_factors:Q",
            title="Factors",
            scale={"domain": [0, last], "nice": False, "padding": 6},
            axis=across,
        ),
        y=alt.Y("value:Q", title=title, scale=scale, axis=axis),
    )
    tips = [
        alt.Tooltip("n_factors:Q", title="Factors"),
        alt.Tooltip("value:Q", title=title, format=".4~g"),
    ]
    limits = base.transform_filter("isValid(datum.limit)").encode(y="limit:Q")
    return alt.layer(
        base.mark_line(color=theme.ink, strokeWidth=1.3),
        limits.mark_line(color=theme.muted, strokeDash=[5, 3], strokeWidth=1.3),
        base.mark_point(
            fill=theme.paper, stroke=theme.ink, size=22, opacity=1, strokeWidth=1
        ).encode(tooltip=tips),
        base.transform_filter("datum.chosen")
        .mark_circle(color=theme.accent, size=90, opacity=1)
        .encode(tooltip=tips),
    ).properties(width=width, height=150, title=alt.Title(f"{name}: {count}", fontSize=12))


def _layout(canvas: Canvas, last: int, *headings: tuple[str, str]) -> Chart:
    across = max(min(canvas.width // 230, 3), 1)
    panels = [_panel(canvas, *one, last, canvas.width // across - 76) for one in headings]
    return alt.vconcat(
        *(alt.hconcat(*panels[at : at + across]) for at in range(0, len(panels), across))
    )

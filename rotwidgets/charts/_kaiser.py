"""Kaiser's (1958) criteria in one plane: their curves, and their angles as a battery grows."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import pandas as pd

from .._typing import Array
from . import _parts as parts
from .picture import Canvas, Chart, Picture


def curve_picture(
    angles: Array, values: Array, here: tuple[float, float], marks: Mapping[str, float], title: str
) -> Picture:
    """Draw a criterion against the angle, a dot `here`, and a named line at each of `marks`."""
    tables = {
        "curve": pd.DataFrame({"angle": angles, "value": values}),
        "here": pd.DataFrame([here], columns=["angle", "value"]),
        "marks": pd.DataFrame(
            {"label": list(marks), "angle": list(marks.values()), "row": range(len(marks))}
        ),
    }
    return Picture(_curve_layout, (title,), tables, title=f"{title} as the axes turn")


def _curve_layout(canvas: Canvas, title: str) -> Chart:
    theme = canvas.theme
    x = alt.X(
        "angle:Q",
        scale=alt.Scale(domain=[-90, 90], nice=False),
        axis=alt.Axis(values=list(range(-90, 91, 30)), title="Angle in degrees", grid=False),
    )
    y = alt.Y("value:Q", title=title, scale=alt.Scale(zero=False, padding=10))
    tips = [
        alt.Tooltip("angle:Q", title="Angle", format=".1f"),
        alt.Tooltip("value:Q", title="Criterion", format=".4f"),
    ]
    marks = canvas.chart("marks").encode(x=x)
    above: dict[str, Any] = {"y": 0, "dy": alt.expr("-8 - 13 * datum.row")}
    return alt.layer(
        canvas.chart("curve").mark_line(color=theme.ink).encode(x=x, y=y, tooltip=tips),
        marks.mark_rule(color=theme.series[1], strokeDash=[5, 3], strokeWidth=1.5),
        marks.mark_text(color=theme.series[1], fontWeight="bold", **above).encode(text="label:N"),
        canvas.chart("here")
        .mark_circle(size=130, opacity=1, color=theme.series[0])
        .encode(x=x, y=y, tooltip=tips),
    ).properties(width=min(canvas.width - 70, 480), height=220)


def drift_picture(counts: Sequence[int], angles: Mapping[str, Array], count: int) -> Picture:
    """Draw each criterion's angle against the number of tests, with dots at `count`."""
    rows = pd.concat(
        pd.DataFrame({"series": name, "order": order, "count": counts, "angle": values})
        for order, (name, values) in enumerate(angles.items())
    )
    tables = {"rows": rows, "here": rows[rows["count"] == count]}
    return Picture(_drift_layout, (), tables, title="The angle of rotation as tests are added")


def _drift_layout(canvas: Canvas) -> Chart:
    shared: dict[str, Any] = {
        "x": alt.X("count:Q", title="Tests in cluster B", scale={"nice": False, "zero": False}),
        "y": alt.Y("angle:Q", title="Angle in degrees", scale={"zero": False, "padding": 10}),
        "color": parts.series_colour(canvas, "series", direction="vertical", symbolType="stroke"),
        "tooltip": [
            alt.Tooltip("series:N", title="Criterion"),
            alt.Tooltip("count:Q", title="Tests in cluster B"),
            alt.Tooltip("angle:Q", title="Angle", format=".2f"),
        ],
    }
    return alt.layer(
        canvas.chart("rows").mark_line().encode(strokeDash=parts.series_dash(), **shared),
        canvas.chart("here").mark_circle(size=80, opacity=1).encode(**shared),
    ).properties(width=min(canvas.width - 60, 480), height=260)

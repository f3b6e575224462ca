"""Axes, legends and panels that several layouts share."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ._items import Items, wrap
from .labels import label_width, lookup
from .picture import Canvas

_GAP = 8
_NARROWEST_PANEL = 42
#: The line height and letter width of item wording in pixels, a little smaller than for names.
_LINE, _LETTER = 11, 5.0
_STEM_STYLE: dict[str, Any] = {
    "titleAnchor": "start",
    "titleFontSize": 10,
    "titleFontStyle": "italic",
    "titleFontWeight": "normal",
    "titlePadding": 4,
}


def interval_tips(title: str = "Estimate") -> list[alt.Tooltip]:
    """Return the tooltip lines of an estimate, its standard error and its confidence interval."""
    return [
        alt.Tooltip("estimate:Q", title=title, format=".3f"),
        alt.Tooltip("se:Q", title="Standard error", format=".3~g"),
        alt.Tooltip("lower:Q", title="Lower limit", format=".3f"),
        alt.Tooltip("upper:Q", title="Upper limit", format=".3f"),
    ]


def wording_tips(worded: bool, field: str = "wording", title: str = "Wording") -> list[alt.Tooltip]:
    """Return the tooltip line of an item's wording, if there is wording."""
    return [alt.Tooltip(f"{field}:N", title=title)] if worded else []


def entry_tips(items: Items) -> list[alt.Tooltip]:
    """Return the tooltip lines that name a loading."""
    return [
        alt.Tooltip("name:N", title="Variable"),
        *wording_tips(bool(items.wording)),
        alt.Tooltip("factor:N", title="Factor"),
    ]


def top_legend(title: str | None = None, **options: Any) -> alt.Legend:
    """Return a legend above the chart, where it takes none of the width."""
    options = {"labelLimit": 400, "offset": 8, **options}
    return alt.Legend(orient="top", title=title, **options)


def series_colour(canvas: Canvas, field: str, **legend: Any) -> alt.Color:
    """Colour by `field`, whose values sort in the order of the theme's series."""
    scale = alt.Scale(range=list(canvas.theme.series))
    return alt.Color(f"{field}:N", scale=scale, legend=top_legend(**legend))


def solution_colour(canvas: Canvas, field: str = "solution") -> alt.Color:
    """Colour by solution, with a legend that also shows the shapes of `solution_shape`."""
    colours = json.dumps(canvas.theme.series)
    return series_colour(
        canvas,
        field,
        direction="vertical",
        symbolOpacity=1,
        symbolType=alt.expr("datum.index ? 'diamond' : 'circle'"),
        symbolFillColor=alt.expr(f"{colours}[datum.index]"),
    )


def solution_shape(field: str) -> alt.Shape:
    """Give the first solution circles, and the second diamonds."""
    return alt.Shape(f"{field}:N", scale={"range": ["circle", "diamond"]}, legend=None)


def series_dash() -> alt.StrokeDash:
    """Dash lines by the field "order", so that series differ in more than colour."""
    scale = alt.Scale(domain=[0, 1, 2], range=[[1, 0], [7, 3], [2, 3]])
    return alt.StrokeDash("order:O", scale=scale, legend=None)


def variable_axis(variables: Sequence[str]) -> alt.Y:
    """Return the y channel with a row for each variable."""
    axis = alt.Axis(
        labelLimit=label_width(variables),
        ticks=False,
        domain=False,
        grid=True,
        labelPadding=6,
        zindex=0,
    )
    return alt.Y("variable:N", scale=alt.Scale(domain=list(variables)), axis=axis, title=None)


def within_row(n_series: int) -> alt.YOffset:
    """Stack series by the field "order", closer to each other than to the next variable's."""
    return alt.YOffset("order:O", scale=alt.Scale(domain=list(range(n_series)), paddingOuter=0.4))


def _wrapped(canvas: Canvas, items: Items, n_panels: int) -> tuple[list[list[str]], int]:
    """Return the lines of each item's text, and their width, leaving the panels room to be read."""
    spare = canvas.width - 44 - n_panels * (_NARROWEST_PANEL + _GAP + 1)
    room = int(max(130, min(0.38 * canvas.width, spare)) / _LETTER)
    lines = [wrap(text, room, 2 if room >= 40 else 3) for text in items.texts]
    return lines, label_width((line for own in lines for line in own), _LETTER)


def item_axis(canvas: Canvas, items: Items, n_panels: int) -> alt.Y:
    """Return the y channel with a row for each item, under its name or its wording."""
    if not items.texts:
        return variable_axis(items.labels)
    lines, width = _wrapped(canvas, items, n_panels)
    place = f"indexof({json.dumps(items.labels)}, datum.value)"
    return variable_axis(items.labels).axis(
        labelExpr=lookup(lines, place),
        labelOffset=alt.ExprRef(f"{[_LINE * (1 - len(own)) / 2 for own in lines]}[{place}]"),
        labelLimit=width,
        labelFontSize=10,
        labelLineHeight=_LINE,
        labelPadding=6,
        ticks=False,
        domain=False,
        grid=True,
        zindex=0,
    )


def items_width(canvas: Canvas, items: Items, n_panels: int) -> int:
    """Return the width of the items' names or wording."""
    return _wrapped(canvas, items, n_panels)[1] if items.texts else label_width(items.labels)


def item_step(canvas: Canvas, items: Items, n_panels: int, least: int) -> int:
    """Return the height of a row, which is more than `least` if the wording needs that."""
    if not items.texts:
        return least
    return max(least, _LINE * max(map(len, _wrapped(canvas, items, n_panels)[0])) + 5)


def panel_width(canvas: Canvas, items: Items, n_panels: int) -> int:
    """Return the width of each of `n_panels` that stand beside the items."""
    room = canvas.width - items_width(canvas, items, n_panels) - 30
    return max(_NARROWEST_PANEL, min(380, room // n_panels - _GAP - 1))


def value_axis(width: int, title: str) -> alt.Axis:
    """Return a panel's x axis, with as many labels as its `width` has room for.

    From 3.5 ticks on, one besides zero always falls within the axis.
    """
    short = "abs(datum.value) < 1 ? replace(datum.label, '0.', '.') : datum.label"
    return alt.Axis(
        title=title if width > 6 * len(title) else None,
        tickCount=max(3.5, width // 45),
        format=".3~g" if width > 100 else ".2~g",
        labelExpr="datum.label" if width > 100 else short,
        labelOverlap="greedy",
        labelSeparation=4 if width > 100 else 2,
        labelBound=_GAP // 2,
        labelFlush=False,
        labelFontSize=10,
        grid=False,
    )


def stem_lines(stems: Sequence[str], width: int) -> list[str]:
    """Return the stems that items share as lines of a title, `width` pixels wide."""
    room = max(20, int(width / (_LETTER + 0.2)))
    return [line for stem in stems for line in wrap(stem, room, 3)]


def factor_panels(
    canvas: Canvas,
    layers: Sequence[alt.Chart],
    items: Items,
    factors: Sequence[str],
    step: int,
) -> alt.FacetChart:
    """Repeat `layers` for each factor of the table "rows", giving an item `step` pixels or more."""
    width = panel_width(canvas, items, len(factors))
    step = item_step(canvas, items, len(factors), step)
    header = alt.Header(
        labelExpr=lookup(factors),
        labelFontSize=12 if label_width(factors, 7) <= width + 14 else 10,
        labelFontWeight="bold",
        labelLimit=width + _GAP // 2,
        labelPadding=5,
        **(_STEM_STYLE if items.stems else {}),
    )
    panel = alt.layer(*layers).properties(width=width, height=step * len(items.labels))
    stems = stem_lines(items.stems, len(factors) * (width + _GAP) - _GAP)
    column = alt.Column("j:O", title=stems or None, header=header)
    return panel.facet(column=column, data=canvas.data("rows"), spacing=_GAP)


def with_stems(
    canvas: Canvas, layers: Sequence[alt.Chart], items: Items, width: int, step: int
) -> alt.FacetChart:
    """Draw `layers` of the table "rows" as a single panel, under any stems of the items."""
    header = alt.Header(labelExpr="''", labelFontSize=1, labelPadding=0, **_STEM_STYLE)
    panel = alt.layer(*layers).properties(
        width=width, height=step * len(items.labels), view={"stroke": None}
    )
    column = alt.Column("order:O", title=stem_lines(items.stems, width) or None, header=header)
    return panel.facet(column=column, data=canvas.data("rows"))


def row_step(n_variables: int, n_series: int = 1) -> int:
    """Return the height of a variable's row: roomy in a short list, tight in a long one."""
    roomy = 24 if n_variables <= 12 else 16 if n_variables <= 40 else 13
    return max(roomy + 2 * (n_series - 1), 5 * n_series)


def round_reach(largest: float) -> float:
    """Return the end of an axis that has room for `largest`, and moves only in steps."""
    unit = 10 ** math.floor(math.log10(largest))
    return unit * next(top for top in (1.5, 2, 3, 4, 6, 8, 11) if top * unit > 1.05 * largest)


def loadings_guide(estimates: np.ndarray, others: np.ndarray, band: float) -> pd.DataFrame:
    """Return the table for `guides` whose axis covers zero, the estimates and some `others`."""
    values = np.hstack([estimates.ravel(), others.ravel()])
    step = 0.1 * 10 ** round(math.log10(max(np.abs(estimates).max(), 1e-300)))
    least = step * math.floor(min(np.nanmin(values), 0) / step - 0.4)
    most = step * math.ceil(max(np.nanmax(values), 0) / step + 0.4)
    guide = {"low": max(-band, least), "high": min(band, most), "least": least, "most": most}
    return pd.DataFrame([guide])


def guides(canvas: Canvas, width: int, title: str) -> list[alt.Chart]:
    """Return the layers behind a panel, from the table "guide".

    They are a band from `low` to `high`, a line at zero, and an unseen span from `least` to `most`
    that keeps the axis still while the estimates move.
    """
    guide, theme = canvas.chart("guide"), canvas.theme
    x = alt.X("low:Q", scale=alt.Scale(nice=False), axis=value_axis(width, title))
    return [
        guide.mark_rect(color=theme.wash, opacity=0.14, aria=False).encode(x=x, x2="high:Q"),
        guide.mark_rule(opacity=0, aria=False).encode(x="least:Q", x2="most:Q"),
        guide.mark_rule(color=theme.muted, opacity=0.7, aria=False).encode(x=alt.datum(0)),
    ]

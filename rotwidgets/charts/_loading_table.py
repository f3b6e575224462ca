"""One solution's loadings: their numbers, and their confidence intervals on one wide axis."""

from typing import Any

import altair as alt

from . import _parts as parts
from ._items import Items
from .labels import label_width, lookup
from .picture import Canvas, Chart

#: In pixels: a column of numbers at its narrowest and widest, and the panel of intervals.
_COLUMN, _PANEL = (38, 76), (130, 520)
_GAP, _SLANT = 12, 35


def _if_bold(bold: float, other: float) -> Any:
    return alt.condition("datum.bold", alt.value(bold), alt.value(other))


def table_layout(
    canvas: Canvas,
    items: Items,
    factors: tuple[str, ...],
    title: str,
    digits: int,
    tips: tuple[str, ...],
) -> Chart:
    """Lay out the tables "rows" and "guide". Rows that are `bold` stand out in both halves."""
    theme, n_factors = canvas.theme, len(factors)
    # The wording leaves a narrow panel's room for each column, and that of two for the axis.
    room = canvas.width - parts.items_width(canvas, items, n_factors + 2) - 30
    needed = label_width(factors, 7) - 6
    least = _COLUMN[0] + 7 * max(digits - 2, 0)
    column = max(least, min(max(needed, least + 6), _COLUMN[1], (room - 190) // n_factors))
    start = column * n_factors + _GAP
    panel = max(_PANEL[0], min(_PANEL[1], room - start))
    colours = [theme.factors[j % len(theme.factors)] for j in range(n_factors)]
    colour = alt.Color(
        "j:O", scale={"domain": list(range(n_factors)), "range": colours}, legend=None
    )
    tooltip = [*parts.entry_tips(items), *parts.interval_tips(title)]
    tooltip += [alt.Tooltip(f"{name}:N", title=name.capitalize()) for name in tips]
    rows = alt.Chart().encode(y=parts.item_axis(canvas, items, n_factors + 2), tooltip=tooltip)
    rows = rows.transform_filter("isValid(datum.estimate)")
    step = parts.item_step(canvas, items, n_factors + 2, parts.row_step(len(items.labels)))
    left = f"{column} * datum.j"
    cells = rows.mark_rect(x=alt.expr(f"{left} + 1"), x2=alt.expr(f"{left} + {column - 1}"))
    text = f"format(datum.estimate, abs(datum.estimate) < 100 ? '.{digits}f' : '.3~s')"
    numbers = rows.mark_text(
        x=alt.expr(f"{left} + {(column + least) // 2 - 5}"),
        align="right",
        fontSize=12,
        fontWeight=alt.expr("datum.bold ? 'bold' : 'normal'"),
        color=alt.expr(f"datum.bold ? '{theme.ink}' : '{theme.muted}'"),
        aria=False,
    ).transform_calculate(text=f"replace({text}, regexp('^(\\\\D?)0[.]'), '$1.')")
    bars = rows.mark_rule(aria=False).encode(
        x="lower:Q",
        x2="upper:Q",
        color=colour,
        strokeWidth=_if_bold(7, 2),
        opacity=_if_bold(0.5, 0.45),
    )
    ticks = rows.mark_tick(thickness=1.5, aria=False).encode(
        color=colour, size=_if_bold(min(step - 3, 13), 6), opacity=_if_bold(1, 0.7)
    )
    x = alt.X("estimate:Q", scale=alt.Scale(range=[start, start + panel]))
    slant: dict[str, Any] = {"align": "center", "dy": -9}
    if needed > column:
        slant = {"align": "left", "angle": 360 - _SLANT, "dx": 2, "dy": -7}
    headings = (
        alt.Chart()
        .transform_aggregate(n="count()", groupby=["j"])
        .mark_text(
            x=alt.expr(f"{left} + {column // 2}"), y=0, fontSize=12, fontWeight="bold", **slant
        )
    )
    layers = [
        *parts.guides(canvas, panel, title),
        cells.transform_filter("datum.bold").encode(color=colour, opacity=alt.value(0.18)),
        numbers.encode(text="text:N"),
        headings.transform_calculate(name=lookup(factors, "datum.j")).encode(
            text="name:N", color=colour
        ),
        bars,
        ticks.encode(x=x),
    ]
    # One facet, whose header and axis a widget keeps in sight as a tall chart scrolls.
    return parts.with_stems(canvas, layers, items, start + panel, step)

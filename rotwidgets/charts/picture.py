"""A chart in two parts: a layout that seldom changes, and the rows that fill it.

A plain chart joins the two. A widget sends the layout once and then only new rows.
"""

from __future__ import annotations

import functools
import inspect
import json
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ParamSpec

import altair as alt
import numpy as np
import pandas as pd

from .. import _checks
from ._inert import inert
from .theme import THEMES, Theme

Arguments = ParamSpec("Arguments")
Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart | alt.VConcatChart
WIDTH = 720
#: Altair refuses a longer DataFrame, though not the same rows as a list.
_MOST_FRAME_ROWS = 5000


def _records(table: pd.DataFrame) -> list[dict[Hashable, Any]]:
    table = table.replace([np.inf, -np.inf], np.nan)
    return table.astype(object).where(table.notna(), None).to_dict("records")


@dataclass(frozen=True)
class Canvas:
    """What a layout is given to draw with. Without `tables`, its data are only named."""

    width: int
    theme: Theme
    tables: Mapping[str, pd.DataFrame] | None = None

    def data(self, name: str) -> Any:
        """Return the table `name` in a form that Altair takes."""
        if self.tables is None:
            return alt.NamedData(name)
        table = self.tables[name]
        if len(table) <= _MOST_FRAME_ROWS:
            return table
        return {"values": _records(table)}

    def chart(self, name: str) -> alt.Chart:
        """Start a chart of the table `name`."""
        return alt.Chart(self.data(name))


@functools.lru_cache(maxsize=128)
def layout_json(
    layout: Callable[..., Any], shape: tuple[Hashable, ...], width: int, theme: str
) -> str:
    """Return a layout as Vega-Lite, with its tables named but empty. Altair is slow to make one."""
    chart = layout(Canvas(width, THEMES[theme]), *shape)
    spec = chart.to_dict(validate=False, context={"top_level": False})
    return json.dumps(spec | {"config": THEMES[theme].config()})


@dataclass(frozen=True)
class Picture:
    """``layout(canvas, *shape)`` filled with `tables`.

    Whatever a slider can change belongs in `tables`, since a new `shape` is drawn from scratch.
    `title` and `subtitle` head the plain chart; a widget has a caption of its own.
    """

    layout: Callable[..., Any]
    shape: tuple[Hashable, ...]
    tables: Mapping[str, pd.DataFrame]
    title: str = ""
    subtitle: tuple[str, ...] = ()
    #: Gives the address of an image in a theme's colours, for the table "image".
    paint: Callable[[Theme], str] | None = None
    #: A heat map's rows and columns, by which a widget names the cell under the pointer.
    cells: Mapping[str, Any] = field(default_factory=dict)
    #: The order of the items that head `shape` and label the y axis, if it is not their own. A
    #: widget sorts the axis itself, so that a new order needs no new layout.
    order: tuple[int, ...] = ()

    @property
    def sorted_shape(self) -> tuple[Any, ...]:
        """The shape, with its items in their `order`."""
        shape: tuple[Any, ...] = self.shape
        return (shape[0].reordered(self.order), *shape[1:]) if self.order else shape

    def filled(self, theme: Theme) -> Mapping[str, pd.DataFrame]:
        """Return all the tables, the image among them."""
        if self.paint is None:
            return self.tables
        return {**self.tables, "image": pd.DataFrame({"url": [self.paint(theme)]})}

    def spanning(self, other: Picture) -> Picture:
        """Return the picture with its axis widened to cover `other`'s, by their "guide" tables."""
        guide, wide = self.tables["guide"], other.tables["guide"]
        ends = {"least": np.minimum, "most": np.maximum}
        guide = guide.assign(**{name: end(guide[name], wide[name]) for name, end in ends.items()})
        return replace(self, tables={**self.tables, "guide": guide})

    def _heading(self) -> dict[str, Any]:
        subtitle = {"subtitle": list(self.subtitle)} if self.subtitle else {}
        return {"text": self.title, **subtitle, "anchor": "start", "offset": 12}

    def spec(self, width: int) -> dict[str, Any]:
        """Return the complete chart as Vega-Lite, in the light theme."""
        tables = {name: _records(table) for name, table in self.filled(THEMES["light"]).items()}
        title = {"title": self._heading()} if self.title else {}
        return (
            json.loads(layout_json(self.layout, self.sorted_shape, width, "light"))
            | title
            | {"datasets": tables}
        )

    def chart(self, width: int = WIDTH, theme: str = "light") -> Chart:
        """Return the whole as an Altair chart."""
        colours = THEMES[_checks.choice("theme", theme, THEMES)]
        canvas = Canvas(_checks.whole("width", width, 320, 10_000), colours, self.filled(colours))
        chart = inert(self.layout(canvas, *self.sorted_shape))
        if self.title:
            chart = chart.properties(title=alt.Title(**self._heading()))
        # A chart with a configuration cannot be joined to another, so the light one has none.
        return chart if colours is THEMES["light"] else chart.configure(**colours.config())


def as_chart(make: Callable[Arguments, Picture]) -> Callable[Arguments, Chart]:
    """Turn a function that gives a picture into the public one, which gives its Altair chart.

    Its keywords `width` and `theme` are applied here. `picture_of` gives the function back.
    """
    signature = inspect.signature(make)

    @functools.wraps(make)
    def chart(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Chart:
        look: dict[str, Any] = {name: kwargs[name] for name in ("width", "theme") if name in kwargs}
        return make(*args, **kwargs).chart(**look)

    vars(chart).update(__signature__=signature.replace(return_annotation="Chart"))
    return chart


def picture_of(chart: Callable[Arguments, Chart]) -> Callable[Arguments, Picture]:
    """Return the function behind one of `rw.charts`, for a widget that redraws only its rows."""
    return inspect.unwrap(chart)

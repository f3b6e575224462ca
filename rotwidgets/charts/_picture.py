"""A chart in two parts: a layout that seldom changes, and the rows that fill it.

A plain chart joins the two. A widget sends the layout once and then only new rows.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from ._grammar import Chart, alt, sketched
from ._theme import THEMES, Theme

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


def layout_spec(
    layout: Callable[..., Any], shape: tuple[Hashable, ...], width: int, theme: Theme
) -> dict[str, Any]:
    """Return a layout as Vega-Lite, with its tables named but empty."""
    return sketched(layout, Canvas(width, theme), *shape) | {"config": theme.config()}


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

    def filled(self, theme: Theme) -> Mapping[str, pd.DataFrame]:
        """Return all the tables, the image among them."""
        if self.paint is None:
            return self.tables
        return {**self.tables, "image": pd.DataFrame({"url": [self.paint(theme)]})}

    def _heading(self) -> dict[str, Any]:
        subtitle = {"subtitle": list(self.subtitle)} if self.subtitle else {}
        return {"text": self.title, **subtitle, "anchor": "start", "offset": 12}

    def spec(self, width: int) -> dict[str, Any]:
        """Return the whole as Vega-Lite, for light paper."""
        light = THEMES["light"]
        tables = {name: _records(table) for name, table in self.filled(light).items()}
        title = {"title": self._heading()} if self.title else {}
        return layout_spec(self.layout, self.shape, width, light) | title | {"datasets": tables}

    def chart(self, width: int = WIDTH, theme: str = "light") -> Chart:
        """Return the whole as an Altair chart."""
        from ._inert import inert  # It imports Altair.

        colours = THEMES[_checks.choice("theme", theme, THEMES)]
        canvas = Canvas(_checks.whole("width", width, 320, 10_000), colours, self.filled(colours))
        chart = inert(self.layout(canvas, *self.shape))
        if self.title:
            chart = chart.properties(title=alt.Title(**self._heading()))
        # A chart with a configuration cannot be joined to another, so the light one has none.
        return chart if colours is THEMES["light"] else chart.configure(**colours.config())

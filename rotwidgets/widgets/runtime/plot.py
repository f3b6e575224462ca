"""A chart in a notebook, with no network."""

from __future__ import annotations

import base64
import functools
import json
import re
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import altair as alt
import anywidget
import ipywidgets
import pandas as pd
import traitlets

from ..._errors import InputError
from ...charts.picture import WIDTH, Picture, layout_json
from ...charts.theme import THEMES
from . import still as _still
from .background import FromBrowser, Runner, Showing, Update, Work
from .closing import close_parts
from .lean import OpenedOnDemand, is_closed
from .library import Library, asset, shared
from .painter import painted
from .panel import describe
from .stand_in import StandIn, new_id

#: The options of the files that a chart can be saved as.
_FILES: dict[str, dict[str, Any]] = {"png": {"ppi": 300}, "svg": {}}


def content_json(picture: Picture, theme: str) -> str:
    """Return a picture's content, without its layout, as JSON."""
    tables = {
        name: {key: _packed(column) for key, column in table.items()}
        for name, table in picture.filled(THEMES[theme]).items()
    }
    content = {"title": picture.title, "cells": picture.cells, "tables": tables}
    if picture.order:
        content["order"] = picture.sorted_shape[0].labels
    return json.dumps(content, separators=(",", ":"))


def _packed(column: pd.Series) -> dict[str, Any]:
    """Return reals as their bytes, and anything else as its distinct values and their codes."""
    if column.dtype.kind in "fb":
        return {"numbers": base64.b64encode(column.to_numpy("<f8").tobytes()).decode()}
    codes, distinct = pd.factorize(column)
    return {"codes": codes.tolist(), "distinct": distinct.tolist()}


def _texts(picture: Picture, width: int, theme: str) -> tuple[str, str]:
    return layout_json(picture.layout, picture.shape, width, theme), content_json(picture, theme)


def _file_name(spec: dict[str, Any], kind: str) -> str:
    title = spec.get("title")
    text = title.get("text") if isinstance(title, dict) else title
    words = re.findall(r"\w+", str(text or "").lower())
    return f"{'-'.join(words)[:60] or 'chart'}.{kind}"


class _Surface(_still.Drawn, FromBrowser, anywidget.AnyWidget):
    """Draws a layout with its content. The browser reports its width and theme."""

    _esm = asset("plot.js")
    _css = asset("plot.css")

    _library = traitlets.Any().tag(sync=True, **ipywidgets.widget_serialization)
    _layout = traitlets.Unicode().tag(sync=True)
    _content = traitlets.Unicode().tag(sync=True)
    _width = traitlets.Int(WIDTH, min=320).tag(sync=True)
    _theme = traitlets.Enum(list(THEMES), "light").tag(sync=True)

    #: A new frame starts with the last theme and width of its kind, so it is drawn only once.
    _last: ClassVar[dict[str, str]] = {"theme": "light"}
    _last_widths: ClassVar[dict[Hashable, int]] = {}

    def __init__(self, width: int = WIDTH, place: str = "") -> None:
        self._place, self._saver = (place, width), Runner("Drawing")
        width = self._last_widths.get(self._place, width)
        super().__init__(_library=shared(Library), _width=width, _theme=self._last["theme"])
        self.observe(self._on_report, ["_width", "_theme"])

    def close(self) -> None:
        """Close this widget. Once it is dropped, its memory is freed."""
        if not is_closed(self):
            self._saver.cancel()
            self._saver.join()
            close_parts(self)
            super().close()

    def _specs(self, least_width: int = 0) -> _still.Specs:
        raise NotImplementedError

    def _handle_custom_msg(self, content: dict[str, Any], buffers: Sequence[bytes]) -> None:
        if "save" not in content:
            return super()._handle_custom_msg(content, buffers)

        def done(error: Exception | None) -> None:
            if error is not None:
                self.send({"problem": describe(error)})

        self._saver.start(self._saving(self._specs(self._width), content["save"]), done)

    def _saving(self, specs: _still.Specs, kind: str) -> Work:
        """Send the page a file of the chart, at least as wide as it is there."""
        try:
            (spec,) = specs()
            (image,) = painted(kind, [spec], **_FILES[kind])
        except ValueError as error:  # Such as a user's chart of data on the web.
            raise InputError("This chart could not be saved.") from error
        content = image.encode() if isinstance(image, str) else image
        yield functools.partial(self.send, {"file": _file_name(spec, kind)}, [content])

    def _on_report(self, _: object) -> None:
        self._last["theme"], self._last_widths[self._place] = self._theme, self._width


class Frame(_Surface, OpenedOnDemand):
    """Draws one picture after another, in the width and theme that the browser reports."""

    _picture: Picture | None = None

    _draw: Callable[[int], Picture] | None = None

    def showing(self, picture: Picture | None) -> Showing:
        """Return the change that shows a picture. All the slow work is done here, beforehand."""
        look = self.look
        texts = ("", "") if picture is None else _texts(picture, *look)

        def update() -> None:
            if look == self.look:
                self._put(picture, *texts)
            else:
                self.show(picture)

        layout, content = texts
        return Showing(
            update, self, lambda: {"layout": layout, "content": json.loads(content or "null")}
        )

    def fitting(self, draw: Callable[[int], Picture]) -> tuple[Picture, Update]:
        """Return a picture that `draw` remakes for each width, and the change that shows it."""
        width = self._width
        put = self.showing(picture := draw(width))

        def update() -> None:
            put()
            self._draw = draw
            if width != self._width:
                self._on_report(None)

        return picture, replace(put, update=update)

    @property
    def look(self) -> tuple[int, str]:
        """The width and the theme that the browser has reported."""
        return self._width, self._theme

    def show(self, picture: Picture | None) -> None:
        self.showing(picture)()

    def _put(self, picture: Picture | None, layout: str, content: str) -> None:
        self._picture, self._draw = picture, None
        with self.hold_sync():
            self._layout, self._content = layout, content
        # Yield to the kernel's sending thread, which would else wait for the next calculation.
        if self.comm is not None:
            time.sleep(0.001)

    def _on_report(self, change: object) -> None:
        super()._on_report(change)
        draw = self._draw
        self.show(self._picture if draw is None else draw(self._width))
        self._draw = draw

    def _specs(self, least_width: int = 0) -> _still.Specs:
        width, draw, picture = max(self._place[1], least_width), self._draw, self._picture
        if picture is None:
            return list
        return lambda: [(draw(width) if draw else picture).spec(width)]


class Plot(_Surface):
    """Show any Altair chart without the network, and as a picture in the saved notebook.

    Parameters
    ----------
    chart : Altair chart
        Also a trait: assign another to replace it.

    Examples
    --------
    >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("varimax")
    >>> plot = rw.widgets.Plot(rw.charts.loadings(solution))
    >>> plot.chart = rw.charts.plane(solution)
    """

    chart = traitlets.Any()

    def __init__(self, chart: alt.TopLevelMixin) -> None:
        super().__init__()
        self._runner = Runner("Drawing")
        self.add_class(name := new_id())
        self.on_msg(self._on_message)
        self._drawn: tuple[str, _still.Image | None] = "", None
        self._stand_in, self.chart = StandIn(name, self._runner), chart

    @traitlets.validate("chart")
    def _check_chart(self, proposal: Any) -> alt.TopLevelMixin:
        if not isinstance(proposal.value, alt.TopLevelMixin):
            raise InputError(
                "Plot needs an Altair chart, such as rw.charts.loadings(solution), not a "
                f"{type(proposal.value).__name__}."
            )
        return proposal.value

    @traitlets.observe("chart")
    def _on_chart(self, _: object) -> None:
        # With all its data inside, whatever Altair is set to do.
        with self.hold_sync(), alt.data_transformers.enable("default", max_rows=None):
            self._layout = json.dumps(self.chart.to_dict(validate=False))
            self._content = '{"title":"Chart","tables":{}}'

    def _specs(self, least_width: int = 0) -> _still.Specs:
        layout = self._layout
        return lambda: [json.loads(layout)]

    def _image(self, layout: str) -> _still.Image | None:
        drawn = self._drawn
        if drawn[0] != layout:
            drawn = self._drawn = layout, _still.Image.of([json.loads(layout)])
        return drawn[1]

    def _on_message(self, _: object, message: dict[str, Any], __: object) -> None:
        if message.get("rests"):
            layout = self._layout
            self._stand_in.update(lambda: ("", self._image(layout), ""))

    def _ipython_display_(self) -> None:
        draw = functools.partial(self._image, self._layout)
        self._stand_in.display(self, super()._repr_mimebundle_(), draw)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return _still.with_picture(self, super()._repr_mimebundle_(**options))

    def close(self) -> None:
        """Close this widget. Once it is dropped, its memory is freed."""
        self._runner.cancel()
        self._runner.join()
        super().close()

    def __repr__(self) -> str:
        return "Plot(...)"

"""The output that stands in for a widget in a notebook that is opened without its kernel.

A front end prefers a widget to any picture in the same output, even when the widget is gone. So
the picture is a second output, which hides while the widget is on the page. It starts as a plain
PNG, which nbval passes over, and becomes HTML once a browser has shown the widget.
"""

import secrets
from collections.abc import Callable
from typing import Any

import ipywidgets
from IPython.display import DisplayHandle, display

from ..report.text import without_math
from . import _still

_PAGE = """<style>
body:has(.{id}):not(:has(.jp-OutputArea)) .{id}-still,
.jp-OutputArea-child:has(.{id}) + .jp-OutputArea-child:has(.{id}-still),
.jp-OutputArea-child:has(+ .jp-OutputArea-child .{id}-still):not(:has(.{id})) {{ display: none; }}
</style><div class="{id}-still">{body}<p><i>Run the cell for the live version.</i></p></div>"""


def new_id() -> str:
    """Return a class by which the page knows one widget."""
    return f"rw-id-{secrets.token_hex(6)}"


class StandIn:
    """Displays a widget that has the class `name`, with a still that can be brought up to date."""

    def __init__(self, name: str) -> None:
        self._name, self._handle = name, DisplayHandle()
        self._shown: object = None

    def display(
        self, widget: ipywidgets.DOMWidget, bundle: Any, draw: Callable[[], _still.Image | None]
    ) -> None:
        """Show the live widget, and only then take the time to `draw` its picture."""
        if _still.are_wanted():
            widget.add_class("rw-pictured")
        data, metadata = _still.split(bundle)
        display(data, metadata=metadata, raw=True)
        if _still.are_wanted():
            data, metadata = image.bundle() if (image := draw()) else ({}, {})
            self._handle.display(data, metadata=metadata, raw=True)
            self._shown = ()

    def update(self, above: str, image: _still.Image | None, below: str) -> None:
        """Replace the stills that were left by a picture with HTML around it."""
        if self._shown in (None, (above, image, below)):
            return
        self._shown = above, image, below
        data, metadata = image.bundle() if image else ({}, {})
        tag = ""
        if image:
            source = f"data:image/png;base64,{data['image/png']}"
            tag = f'<img alt="The charts that were on show" width="{image.width}" src="{source}">'
        data["text/html"] = _PAGE.format(id=self._name, body=without_math(above + tag + below))
        self._handle.update(data, metadata=metadata, raw=True)

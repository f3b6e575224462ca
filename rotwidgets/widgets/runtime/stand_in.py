"""The output that stands in for a widget in a notebook that is opened without its kernel.

A front end prefers a widget to any picture in the same output, even when the widget is gone. So
the picture is a second output, which hides while the widget is on the page. It starts as a plain
PNG, which nbval passes over, and becomes HTML once a browser has shown the widget.
"""

import functools
import secrets
import time
from collections.abc import Callable
from typing import Any

import ipywidgets
from IPython import get_ipython
from IPython.display import DisplayHandle, display

from ..._progress import checkpoint
from ...report.text import without_math
from . import still as _still
from .background import Runner, Work, for_browser, in_background

#: The HTML above the picture, the picture, and the HTML below it.
Still = tuple[str, _still.Image | None, str]
#: The seconds that a page gets to send its own picture, before one is drawn without it.
_PATIENCE = 5.0

_PAGE = """<style>
body:has(.{id}):not(:has(.jp-OutputArea)) .{id}-still,
.jp-OutputArea-child:has(.{id}) + .jp-OutputArea-child:has(.{id}-still),
.jp-OutputArea-child:has(+ .jp-OutputArea-child .{id}-still):not(:has(.{id})) {{ display: none; }}
</style><div class="{id}-still">{body}<p><i>Run the cell for the live version.</i></p></div>"""


def new_id() -> str:
    """Return a unique CSS class that identifies one widget in the page."""
    return f"rw-id-{secrets.token_hex(6)}"


def _is_for_a_page() -> bool:
    """Whether the cell was run from an open notebook, whose output can be updated later."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    return "cellId" in request.get("metadata", {}) and request["content"].get("allow_stdin", False)


def _after_a_while(draw: Callable[[], _still.Image | None]) -> _still.Image | None:
    due = time.monotonic() + _PATIENCE
    while time.monotonic() < due:
        time.sleep(0.05)
        checkpoint()
    return draw()


def _bundle(image: _still.Image | None) -> dict[str, Any]:
    data, metadata = image.bundle() if image else ({}, {})
    return {"obj": data, "metadata": metadata, "raw": True}


class StandIn:
    """Displays a widget that has the class `name`, with a still that can be brought up to date."""

    def __init__(self, name: str, runner: Runner) -> None:
        self._name, self._handle, self._runner = name, DisplayHandle(), runner
        self._shown: object = None

    def display(
        self, widget: ipywidgets.DOMWidget, bundle: Any, draw: Callable[[], _still.Image | None]
    ) -> None:
        """Show the live widget, and only then take the time to `draw` its picture."""
        if _still.are_wanted():
            widget.add_class("rw-pictured")
        data, metadata = _still.split(bundle)
        display(data, metadata=metadata, raw=True)
        if not _still.are_wanted():
            return
        is_for_later, self._shown = _is_for_a_page(), ()
        self._handle.display(**_bundle(None if is_for_later else draw()))
        if is_for_later:
            with for_browser(), in_background():
                self._runner.start(self._draw_later(draw))

    def _draw_later(self, draw: Callable[[], _still.Image | None]) -> Work:
        yield functools.partial(self._handle.update, **_bundle(_after_a_while(draw)))

    def update(self, make: Callable[[], Still]) -> None:
        """Replace the displayed stills by the result of `make`, possibly in the background."""
        if self._shown is not None:
            self._runner.start(self._update(make))

    def _update(self, make: Callable[[], Still]) -> Work:
        yield functools.partial(self._replace, *make())

    def _replace(self, above: str, image: _still.Image | None, below: str) -> None:
        if self._shown == (above, image, below):
            return
        self._shown = above, image, below
        data, metadata = image.bundle() if image else ({}, {})
        tag = ""
        if image:
            source = f"data:image/png;base64,{data['image/png']}"
            tag = f'<img alt="The charts that were on show" width="{image.width}" src="{source}">'
        data["text/html"] = _PAGE.format(id=self._name, body=without_math(above + tag + below))
        self._handle.update(data, metadata=metadata, raw=True)

"""Lightweight widgets, which send few messages to the browser.

Each widget, its layout and its style is a message to the browser, and so is each later change.
Most parts of a piece therefore have neither layout nor style, since the style sheet sets them out.
They are sent only when a box that is on show holds them, in the state that they have by then.
"""

from collections.abc import Iterable
from typing import Any

import ipywidgets
import traitlets

#: The class of a part that is hidden. Jupyter's own style sheet knows it before ours has arrived.
HIDDEN = "lm-mod-hidden"


class OpenedOnDemand(ipywidgets.Widget):
    """A widget that is sent to the browser only once something refers to it."""

    _is_closed = False

    def open(self) -> None:
        """Do nothing: it opens when its `model_id` is needed."""

    @property
    def model_id(self) -> str:
        """The name by which the browser knows this widget."""
        if not self._is_closed:
            super().open()
        return super().model_id

    def close(self) -> None:
        self._is_closed = True
        super().close()


class Lean(OpenedOnDemand, ipywidgets.DOMWidget):
    """A widget with no layout, hidden by a CSS class. Not for anywidgets: their classes stay."""

    layout: Any = None
    style: Any = None

    @traitlets.default("tooltip")
    def _no_tooltip(self) -> str:
        """ipywidgets would show its own default, None, as "null"."""
        return ""


def is_hidden(widget: ipywidgets.Widget) -> bool:
    """Whether a part or a user's own widget is hidden."""
    display = getattr(getattr(widget, "layout", None), "display", None)
    return display == "none" or HIDDEN in getattr(widget, "_dom_classes", ())


def is_closed(widget: ipywidgets.Widget) -> bool:
    """Whether a widget has been closed. One that has not been opened yet does not count."""
    return getattr(widget, "_is_closed", widget.comm is None)


def _sent_children(children: Any, box: "Box") -> list[str]:
    box.withholds = box.withholds and is_hidden(box)
    return [] if box.withholds else ipywidgets.widget_serialization["to_json"](children, box)


class Box(Lean, ipywidgets.Box):
    """A box that remembers the children it has had, so that those swapped out are closed too.

    The browser gets none of them until the box is first shown.
    """

    children = traitlets.Tuple().tag(
        sync=True, to_json=_sent_children, from_json=ipywidgets.widget_serialization["from_json"]
    )

    def __init__(self, children: Iterable[ipywidgets.Widget], classes: Iterable[str]) -> None:
        self.former: list[ipywidgets.Widget] = []
        self.withholds = True
        super().__init__(list(children), _dom_classes=tuple(classes))
        self.observe(self._remember, "children")
        self.observe(self._reveal, "_dom_classes")

    def _reveal(self, _: object) -> None:
        if self.withholds and self.comm is not None and not is_hidden(self):
            self.send_state("children")

    def _remember(self, change: Any) -> None:
        still_open = [part for part in (*self.former, *change.old) if not is_closed(part)]
        self.former = list(dict.fromkeys(still_open))

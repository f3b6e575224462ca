"""Still pictures of widgets, for saved notebooks and reports."""

import base64
import operator
import os
import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import ipywidgets
import vl_convert

from .lean import is_hidden
from .painter import painted

_SCALE = 1.5
_PAGE = 900
#: The class of a box whose texts and charts the style sheet hides.
UNFINISHED = "rw-unfinished"


#: Gives charts as complete light-theme Vega-Lite. It reads no widget, so any thread can call it.
Specs = Callable[[], list[dict[str, Any]]]


class Drawn:
    """A widget with charts."""

    def _specs(self) -> Specs:
        """Return a function that gives the charts on show."""
        raise NotImplementedError


def on_show(widget: ipywidgets.Widget) -> Iterator[ipywidgets.Widget]:
    """Yield `widget` and its descendants, except those that are hidden or collapsed."""
    if is_hidden(widget):
        return
    yield widget
    children = getattr(widget, "children", ())
    if hasattr(widget, "selected_index"):
        at = widget.selected_index
        children = () if at is None else children[at : at + 1]
    is_unfinished = UNFINISHED in getattr(widget, "_dom_classes", ())
    for part in (part for child in children for part in on_show(child)):
        if not (is_unfinished and isinstance(part, ipywidgets.HTML | Drawn)):
            yield part


def specs_of(widget: ipywidgets.Widget) -> Specs:
    """Return the function that gives the charts which are now on show in `widget`."""
    parts = [
        operator.methodcaller("_specs")(part) for part in on_show(widget) if isinstance(part, Drawn)
    ]
    return lambda: [spec for part in parts for spec in part()]


def specs(widget: ipywidgets.Widget) -> list[dict[str, Any]]:
    """Return the charts on show in `widget`."""
    return specs_of(widget)()


def _size(image: bytes) -> tuple[int, int]:
    return struct.unpack(">II", image[16:24])


def _sheet(images: list[bytes]) -> bytes:
    """Set pictures in rows on one sheet."""
    x = y = right = bottom = 0
    placed = []
    for image in images:
        width, height = _size(image)
        if x and x + width > _SCALE * _PAGE:
            x, y = 0, bottom + 16
        placed.append(
            f'<image x="{x}" y="{y}" width="{width}" height="{height}" '
            f'href="data:image/png;base64,{base64.b64encode(image).decode()}"/>'
        )
        right, bottom, x = max(right, x + width), max(bottom, y + height), x + width + 16
    return vl_convert.svg_to_png(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{right}" height="{bottom}">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(placed)}</svg>'
    )


class Image(NamedTuple):
    """A PNG, with its display size in pixels."""

    content: bytes
    width: int

    @classmethod
    def of(cls, charts: Sequence[dict[str, Any]]) -> "Image | None":
        """Draw charts on one sheet."""
        try:
            images = painted("png", charts, scale=_SCALE)
        except ValueError:  # Such as a user's chart of data on the web. The live chart still shows.
            return None
        if not images:
            return None
        image = images[0] if len(images) == 1 else _sheet(images)
        return cls(image, round(_size(image)[0] / _SCALE))

    def bundle(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the data and the metadata of its display."""
        content = base64.b64encode(self.content).decode()
        return {"image/png": content}, {"image/png": {"width": self.width}}


def are_wanted() -> bool:
    """Whether to make stills: Voilà saves nothing, and Colab cannot hide one behind its widget."""
    under_voila = os.environ.get("SERVER_SOFTWARE", "").startswith("voila")
    in_colab = "google.colab" in sys.modules
    return not (under_voila or in_colab) and os.environ.get("ROTWIDGETS_PICTURES") != "0"


def split(bundle: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the data and the metadata of what ``_repr_mimebundle_`` gave."""
    return bundle if isinstance(bundle, tuple) else (bundle, {})


def with_picture(widget: ipywidgets.Widget, bundle: Any) -> Any:
    """Add a PNG of the widget's charts to its bundle, for a host that shows no widgets."""
    image = Image.of(specs(widget)) if are_wanted() else None
    if image is None:
        return bundle
    return tuple(own | more for own, more in zip(split(bundle), image.bundle(), strict=True))

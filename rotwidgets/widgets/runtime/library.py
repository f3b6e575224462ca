"""The JavaScript that draws charts: built once, kept on disk, and sent once to a page."""

import contextlib
import functools
import os
import re
import weakref
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import altair as alt
import anywidget
import traitlets
import vl_convert

from ..._errors import InputError
from ...report import saving
from .background import FromBrowser

_END = "\n// end of bundle\n"


@functools.cache
def vega_lite_version() -> str:
    """Return the Vega-Lite that vl-convert carries and that is nearest to Altair's."""
    wanted = ".".join(re.findall(r"\d+", alt.SCHEMA_VERSION)[:2])
    known = vl_convert.get_vegalite_versions()
    related = [name for name in known if name.split(".")[0] == wanted.split(".")[0]]
    return wanted if wanted in known else (related or known)[-1]


def cache_file() -> Path:
    """Return where the bundle is kept between runs."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    name = f"vega-lite-{vega_lite_version()}-{version('vl-convert-python')}.js"
    return Path(home or os.path.expanduser("~/.cache")) / "rotwidgets" / name


def bundle() -> str:
    """Return Vega, Vega-Lite and Vega-Embed as one module. A cache that fails only costs time."""
    path = cache_file()
    with contextlib.suppress(OSError, UnicodeError):
        source = path.read_text(encoding="utf-8")
        if source.endswith(_END):
            return source
    source = vl_convert.javascript_bundle("export {vegaEmbed, vega}", vega_lite_version()) + _END
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        saving.save(path, lambda draft: draft.write_text(source, encoding="utf-8"))
    return source


def asset(name: str) -> str:
    """Return the text of a file of JavaScript or CSS."""
    return (Path(__file__).with_name("assets") / name).read_text(encoding="utf-8")


class Library(anywidget.AnyWidget):
    """Holds the bundle as widget state, so that a reloaded page gets it back. Never shown."""

    _esm = "export default {};"
    source = traitlets.Unicode().tag(sync=True)

    @traitlets.default("source")
    def _bundle(self) -> str:
        return bundle()


#: The callback for each widget's messages from the browser, by the widget's id.
LISTENERS: dict[str, weakref.WeakMethod[Callable[[dict[str, Any], Sequence[bytes]], None]]] = {}


class Style(FromBrowser, anywidget.AnyWidget):
    """Loads the style sheet in the browser, and routes the browser's messages to their widgets."""

    _esm = asset("page.js")
    _css = asset("style.css")

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._pass_on)

    def _pass_on(self, _: object, message: dict[str, Any], buffers: Sequence[bytes]) -> None:
        if (known := LISTENERS.get(message["id"])) and (listener := known()):
            listener(message, buffers)


_shared: dict[type, anywidget.AnyWidget] = {}


def shared(kind: type[anywidget.AnyWidget]) -> anywidget.AnyWidget:
    """Return the one open `Library` or `Style` of this kernel."""
    if kind not in _shared or _shared[kind].comm is None:
        _shared[kind] = kind()
    return _shared[kind]

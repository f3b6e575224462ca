"""Closing widgets so that nothing is left of them: ipywidgets keeps each one until it is closed."""

import contextlib
import functools
from collections.abc import Callable

import ipywidgets
import traitlets

from .background import Runner
from .lean import Box
from .library import Library, Style


class ClosesParts:
    """A widget whose own `close` decides when to close its parts."""


def close_all(widget: ipywidgets.Widget) -> None:
    """Close a widget and its descendants, except those that all widgets share."""
    if not isinstance(widget, Style | Library):
        if not isinstance(widget, ClosesParts):
            close_parts(widget)
        widget.close()


def close_parts(widget: ipywidgets.Widget) -> None:
    """Close all that a widget is made of."""
    former = widget.former if isinstance(widget, Box) else ()
    for part in (*getattr(widget, "children", ()), *former):
        close_all(part)
    for name in ("layout", "style"):
        if isinstance(getattr(widget, name, None), ipywidgets.Widget):
            getattr(widget, name).close()


class Ties:
    """A widget's observers of, and links to, a state that outlives it."""

    def __init__(self) -> None:
        self._undo: list[Callable[[], None]] = []

    def observe(self, state: traitlets.HasTraits, handler: Callable[..., None], name: str) -> None:
        state.observe(handler, name)
        self._undo.append(functools.partial(state.unobserve, handler, name))

    def link(self, state: traitlets.HasTraits, name: str, widget: ipywidgets.Widget) -> None:
        self._undo.append(traitlets.link((state, name), (widget, "value")).unlink)

    def follow(self, runner: Runner, listener: Callable[[], None]) -> None:
        runner.listeners.append(listener)
        self._undo.append(functools.partial(runner.listeners.remove, listener))

    def cut(self) -> None:
        """Remove all observers and links. A user's `unobserve_all` may have removed some."""
        while self._undo:
            with contextlib.suppress(KeyError, ValueError):
                self._undo.pop()()

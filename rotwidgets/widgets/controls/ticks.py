"""A table with a checkbox on each row, and perhaps a box for typing."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import anywidget
import traitlets

from ..runtime.background import FromBrowser
from ..runtime.lean import OpenedOnDemand
from ..runtime.library import asset


class Line(NamedTuple):
    """A row: the label of its checkbox, its other cells, and what is typed if it has a text box."""

    is_ticked: bool
    label: str
    cells: Sequence[str] = ()
    text: str | None = None


class Ticks(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """Calls `ticked` or `typed` with a row's key and its new value.

    Without a header, its rows follow each other as words do.
    """

    _esm = asset("ticks.js")
    _css = asset("ticks.css")
    header = traitlets.List(traitlets.Unicode()).tag(sync=True)
    lines: Any = traitlets.List().tag(sync=True)

    def __init__(
        self,
        ticked: Callable[[Any, bool], None],
        typed: Callable[[Any, str], None] | None = None,
        header: Sequence[str] = (),
    ) -> None:
        super().__init__(header=list(header))
        self._ticked, self._typed, self._keys = ticked, typed, list[Hashable]()
        self.on_msg(self._receive)

    def offer(self, lines: Mapping[Any, Line]) -> None:
        """Replace the rows."""
        self._keys, self.lines = list(lines), [one._asdict() for one in lines.values()]

    def _receive(self, _: object, message: dict[str, Any], buffers: object) -> None:
        at = message["at"]
        if at >= len(self.lines) or self.lines[at]["label"] != message["label"]:
            return  # The rows have been replaced since.
        # The page shows the change already, and must hear of it if that is taken back.
        change = {name: message[name] for name in ("is_ticked", "text") if name in message}
        self.lines = [one | change if k == at else one for k, one in enumerate(self.lines)]
        if "is_ticked" in change:
            self._ticked(self._keys[at], change["is_ticked"])
        elif self._typed is not None:
            self._typed(self._keys[at], change["text"])

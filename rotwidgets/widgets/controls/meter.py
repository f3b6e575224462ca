"""The progress line for long work, with its Stop button."""

from collections.abc import Callable, Iterable
from typing import Any

import anywidget
import traitlets

from ..runtime.background import FromBrowser, Runner, Status
from ..runtime.lean import OpenedOnDemand
from ..runtime.library import asset

_UNDONE = "Stopped. The controls are back as they were for these results."
_UNFINISHED = "Stopped before there was a result."


class Meter(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """Shows the progress of the runners that `groups` gives. Stop ends the first busy group."""

    _esm = asset("meter.js")
    #: The text, the fraction done (None if unknown), the button, and whether work is running.
    line: Any = traitlets.Dict().tag(sync=True)

    def __init__(self, groups: Callable[[], Iterable[list[Runner]]]) -> None:
        super().__init__(_dom_classes=["rw-meter"])
        self._groups = groups
        self.on_msg(self._on_press)

    def _busy(self) -> list[Runner]:
        busy = ([one for one in group if one.status] for group in self._groups())
        return next(filter(None, busy), [])

    def _restarts(self) -> list[Callable[[], None]]:
        return [one.again for group in self._groups() for one in group if one.again]

    def refresh(self) -> None:
        """Show what the runners are doing now."""
        if self._is_closed:
            return
        if busy := self._busy():
            self.line = _at_work(busy[0].status or Status(""), busy[0].is_stopping)
        else:
            self.line = {"words": _UNFINISHED, "button": "Start again"} if self._restarts() else {}

    def _on_press(self, _: object, message: dict[str, Any], __: object) -> None:
        if message["pressed"] != "Stop":
            for restart in self._restarts():
                restart()
        elif busy := self._busy():
            for runner in busy:
                runner.stop()
            if not self.line:
                self.line = {"words": _UNDONE}


def _at_work(status: Status, is_stopping: bool) -> dict[str, Any]:
    label, done, total = status
    words = label[:1].upper() + label[1:]
    words += f": {done:,} of {total:,}" if done else "…"
    return {
        "words": "Stopping…" if is_stopping else words,
        "share": done / total if done else None,
        "button": "Stop",
        "working": True,
    }

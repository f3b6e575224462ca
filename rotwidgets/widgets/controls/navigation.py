"""The steps of a study, and the views of the step that is open: as tabs, and under More."""

from collections.abc import Callable, Iterable
from typing import Any

from ..runtime.panel import box, mark, show
from ..views.base import Tab
from . import basic as controls

STEPS = {
    "data": "Data",
    "number": "Number of factors",
    "solution": "Solution",
    "rotation": "Does the rotation matter?",
    "trust": "How far to trust it",
    "report": "Report",
}
DATA = Tab("data", "File and variables", "data", 1)


class Navigation:
    """Calls `chosen` with a view's name. A step opens on the view that it last showed."""

    def __init__(self, chosen: Callable[[str], None]) -> None:
        self._chosen, self._is_setting = chosen, False
        self.offered: list[Tab] = []
        self.step = DATA.step
        self._last: dict[str, str] = {}
        self.steps, self.tabs = controls.switch({}, "rw-steps"), controls.switch({}, "rw-tabs")
        self.more = controls.Choice("", tooltip="More views", _dom_classes=("rw-more",))
        self.row = box([self.tabs, self.more], "rw-tab-row")
        self.more.observe(self._on_more, "value")
        self.steps.observe(self._on_step, "value")
        self.tabs.observe(self._on_tab, "value")
        self.offer([DATA], DATA.name)

    def offer(self, tabs: Iterable[Tab], view: str) -> None:
        """Offer the steps that have any of `tabs`, and mark the one called `view`."""
        self.offered = sorted(
            tabs, key=lambda tab: (list(STEPS).index(tab.step), tab.is_under_more, tab.place)
        )
        step = next(tab.step for tab in self.offered if tab.name == view)
        steps = tuple(dict.fromkeys((STEPS[tab.step], tab.step) for tab in self.offered))
        own = [tab for tab in self.offered if tab.step == step]
        in_sight = tuple((tab.label, tab.name) for tab in own if not tab.is_under_more)
        others = {tab.name: tab.label for tab in own if tab.is_under_more}
        self._last[step], self._is_setting = view, True
        rows = (self.steps, steps, step), (self.tabs, in_sight, None if view in others else view)
        for control, options, value in rows:
            with control.hold_sync():
                if control.options != options:
                    control.options = options
                control.value = value
        self.more.offer({"": "More…"} | others, view if view in others else "")
        mark(self.more, "rw-open", view in others)
        show(self.steps, len(steps) > 1)
        show(self.row, len(own) > 1)
        self.step, self._is_setting = step, False

    def _on_step(self, change: Any) -> None:
        if not self._is_setting:
            names = self._names(change.new)
            self._chosen(
                self._last[change.new] if self._last.get(change.new) in names else names[0]
            )

    def _names(self, step: str) -> list[str]:
        return [tab.name for tab in self.offered if tab.step == step]

    def _on_more(self, change: Any) -> None:
        if not self._is_setting:
            self._chosen(change.new or self._names(self.step)[0])

    def _on_tab(self, change: Any) -> None:
        if not self._is_setting:
            self._chosen(change.new)

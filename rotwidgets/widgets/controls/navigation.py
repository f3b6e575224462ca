"""The steps of a study, and the tabs of the step that is open."""

from collections.abc import Callable, Iterable
from typing import Any

from ..runtime.panel import show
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
        self._last: dict[str, str] = {}
        self.steps, self.tabs = controls.switch({}, "rw-steps"), controls.switch({}, "rw-tabs")
        self.steps.observe(self._on_step, "value")
        self.tabs.observe(self._on_tab, "value")
        self.offer([DATA], DATA.name)

    def offer(self, tabs: Iterable[Tab], view: str) -> None:
        """Offer the steps that have any of `tabs`, and mark the one called `view`."""
        self.offered = sorted(tabs, key=lambda tab: (list(STEPS).index(tab.step), tab.place))
        step = next(tab.step for tab in self.offered if tab.name == view)
        steps = tuple(dict.fromkeys((STEPS[tab.step], tab.step) for tab in self.offered))
        own = tuple((tab.label, tab.name) for tab in self.offered if tab.step == step)
        self._last[step], self._is_setting = view, True
        for control, options, value in ((self.steps, steps, step), (self.tabs, own, view)):
            with control.hold_sync():
                if control.options != options:
                    control.options = options
                control.value = value
            show(control, len(options) > 1)
        self._is_setting = False

    def _on_step(self, change: Any) -> None:
        if not self._is_setting:
            names = [tab.name for tab in self.offered if tab.step == change.new]
            self._chosen(
                self._last[change.new] if self._last.get(change.new) in names else names[0]
            )

    def _on_tab(self, change: Any) -> None:
        if not self._is_setting:
            self._chosen(change.new)

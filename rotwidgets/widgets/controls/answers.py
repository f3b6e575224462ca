"""The controls for ordering an item's text answers."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import anywidget
import traitlets

from ... import _checks
from ...data.coding.worded import WordedSet
from ...report.text import printable
from ..runtime import html as _html
from ..runtime.background import FromBrowser
from ..runtime.lean import OpenedOnDemand
from ..runtime.library import asset
from ..runtime.panel import Text, box, show
from . import basic as controls

State = tuple[list[WordedSet], dict[tuple[Hashable, ...], WordedSet]]
_STATES = {
    "edited": "Your changes are not in use until you press “Use this order”.",
    "given": "Your order is in use.",
    "known": "This order was recognized, and is in use. Check it.",
    "unknown": "Their order is not known, so these columns cannot be analysed yet.",
}


def _some(names: Iterable[Hashable], most: int) -> str:
    return _checks.listing((_checks.shortened(name, 24) for name in names), most)


class _Ordering(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    _esm = asset("ordering.js")
    #: Each is an answer, how often it was given, and whether it is a missing value.
    answers: Any = traitlets.List().tag(sync=True)


class Answers:
    """Holds the user's answer orders, and calls `changed` with the columns of each new order."""

    def __init__(self, changed: Callable[[list[Hashable]], None]) -> None:
        self._changed = changed
        self._sets: list[WordedSet] = []
        self._given: dict[tuple[Hashable, ...], WordedSet] = {}
        self.choice, self.list, self._state = controls.Choice("Columns"), _Ordering(), Text()
        title = Text()
        title.value = _html.paragraphs(["Answers in words, from lowest to highest"], "rw-heading")
        self.box = box([title, self.choice, self._state, self.list], "rw-stack")
        self.choice.observe(self._display, "value")
        self.list.on_msg(self._on_order)
        show(self.box, False)

    @property
    def state(self) -> State:
        """The current column sets and answer orders."""
        return self._sets, dict(self._given)

    def restore(self, state: State | None) -> None:
        """Replace the column sets and answer orders by earlier ones, or clear them."""
        sets, given = state or ([], {})
        self._given = dict(given)
        self._offer(sets, ())

    def offer(self, sets: list[WordedSet]) -> None:
        """Offer the sets that `sets_of` found."""
        self._offer(sets, tuple(self._sets[self.choice.value].columns) if self._sets else ())

    def _offer(self, sets: list[WordedSet], before: tuple[Hashable, ...]) -> None:
        self._sets = sets
        known = [tuple(one.columns) for one in self._sets]
        self._given = {names: one for names, one in self._given.items() if names in known}
        labels = {at: f"{len(names)}: {_some(names, 2)}" for at, names in enumerate(known)}
        kept = known.index(before) if before in known else 0
        self.choice.offer(labels, kept)
        self._display()

    def _current(self) -> WordedSet:
        found = self._sets[self.choice.value]
        return self._given.get(tuple(found.columns), found)

    def _display(self, _: object = None) -> None:
        show(self.box, any(len(one.columns) > 1 for one in self._sets))
        if self.choice.value is not None and self.choice.value < len(self._sets):
            own = self._current()
            state = "given" if tuple(own.columns) in self._given else ""
            state = state or ("known" if own.is_known else "unknown")
            names = _some(own.columns, 3)
            self._state.value = _html.paragraphs([f"In {names}. {_STATES[state]}"])
            self.list.answers = [[printable(text), *rest] for text, *rest in own.answers]
            self.list.send({})  # Undoes what was moved and not confirmed.

    def _on_order(self, _: object, message: dict[str, Any], __: object) -> None:
        own = self._current()
        if message.get("edited"):
            self._state.value = _html.paragraphs([_STATES["edited"]], "rw-warning")
            return
        if len(message["order"]) < 2:
            words = "A scale needs two answers or more that are not missing values."
            self._state.value = _html.paragraphs([words], "rw-error")
            return
        answers = [
            own.answers[at]._replace(is_missing=at in message["missing"])
            for at in (*message["order"], *message["missing"])
        ]
        self._given[tuple(own.columns)] = own._replace(answers=answers)
        self._display()
        self._changed(own.columns)

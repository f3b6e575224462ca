"""The controls that keep some rows of the data."""

import contextlib
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import ipywidgets
import numpy as np

from ..._checks import shortened
from ..._errors import InputError
from ...data import Sample
from ...data.coding.answers import MOST_POINTS
from ...data.coding.numbers import as_numbers
from ...data.filtering import Condition, counted_values, rows_where, value_in_words
from ...data.provenance import frame_of, value_labels_of
from ...io.cells import spelled
from ...io.frames import duplicates
from ...report.text import printable
from ..runtime import html as _html
from ..runtime.panel import Text, box, show
from . import basic as controls

#: A column of text with more different values than this is not offered for ticking.
_MOST_VALUES = 200
_NO_COLUMN = -1


class RowFilter:
    """Holds a condition for each of some columns, and calls `changed` when the user alters one."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._sample: Sample | None = None
        #: The conditions that may leave out rows. A column that was just chosen has none yet.
        self.conditions: dict[Hashable, Condition] = {}
        #: The controls of each chosen column.
        self.parts: dict[Hashable, ipywidgets.Box] = {}
        self.column, self._count = controls.Choice("Filter rows by"), Text()
        self._list = box([], "rw-stack")
        self.box = box([controls.row(self.column, self._count), self._list], "rw-stack")
        self.column.observe(self._on_column, "value")
        show(self.box, False)

    def offer(self, sample: Sample | None, conditions: Mapping[Hashable, Condition]) -> None:
        """Show those of the `conditions` that are on columns of `sample`."""
        sample = None if sample is None or sample.is_matrix else sample
        columns = sample.columns if sample else ()
        conditions = {name: one for name, one in conditions.items() if name in columns}
        if sample is self._sample and conditions == self.conditions:
            return
        self._sample, self.conditions, repeated = sample, conditions, duplicates(columns)
        names = {j: _short(name) for j, name in enumerate(columns) if name not in repeated}
        self.column.offer({_NO_COLUMN: "Choose a column…"} | names, _NO_COLUMN)
        self.parts = {name: part for name in conditions if (part := self._part(name))}
        show(self.box, sample)
        self._display()

    def _display(self, problem: str = "") -> None:
        self._list.children = list(self.parts.values())
        words = ""
        if self._sample is not None and self.parts:
            frame = frame_of(self._sample)
            # A range is refused when it is applied, if its column no longer holds numbers.
            with contextlib.suppress(InputError):
                words = (
                    f"{rows_where(frame, self.conditions).sum():,} of {len(frame):,} rows remain."
                )
        self._count.value = _html.paragraphs(
            [problem or words], "rw-error" if problem else "rw-words"
        )

    def _on_column(self, change: Any) -> None:
        if self._sample is None or change.new in (_NO_COLUMN, None):
            return
        name, self.column.value = self._sample.columns[change.new], _NO_COLUMN
        if part := self.parts.get(name) or self._part(name):
            self.parts[name] = part
        problem = f"{_short(name)} has over {_MOST_VALUES} different values, and no numbers."
        self._display("" if part else problem)

    def _part(self, name: Hashable) -> ipywidgets.Box | None:
        assert self._sample is not None
        column = frame_of(self._sample).iloc[:, self._sample.columns.index(name)]
        condition, labels = self.conditions.get(name), value_labels_of(self._sample, name)
        counts, numbers = counted_values(column, _MOST_VALUES), as_numbers(column)
        is_measured = counts is None or len(counts) > max(MOST_POINTS, len(labels)) + 1
        if isinstance(condition, dict) or (
            condition is None and is_measured and numbers is not None
        ):
            own = self._range(name, np.array([]) if numbers is None else numbers)
        elif counts is not None or condition is not None:
            own = self._values(name, counts or {}, labels)
        else:
            return None
        remove = controls.button("Remove", lambda: self._remove(name))
        remove.tooltip = f"Remove the condition on {_short(name)}"
        return box([*own, remove], "rw-row", "rw-condition")

    def _values(self, name: Hashable, counts: dict[Any, int], labels: dict[Any, str]) -> list[Any]:
        values = list(counts)
        kept = self.conditions.get(name, values)
        ticks = controls.Checklist(description=_short(name))
        ticks.offer(
            (f"{printable(value_in_words(one, labels))} ({n:,})" for one, n in counts.items()),
            (at for at, one in enumerate(values) if one in kept),
        )

        def on_ticks(change: Any) -> None:
            is_all = len(change.new) == len(values)
            self._set(name, None if is_all else [values[at] for at in change.new])

        ticks.observe(on_ticks, "value")
        return [ticks]

    def _range(self, name: Hashable, numbers: np.ndarray) -> list[Any]:
        given, title = numbers[~np.isnan(numbers)], Text()
        title.value = _html.paragraphs([_short(name)], "rw-heading")
        hints = [spelled(float(one(given))) if len(given) else "" for one in (np.min, np.max)]
        boxes = {"min": controls.words("from", hints[0]), "max": controls.words("to", hints[1])}

        def on_end(_: object) -> None:
            typed = {end: one.value.strip() for end, one in boxes.items() if one.value.strip()}
            if wrong := [text for text in typed.values() if not math.isfinite(_number(text))]:
                return self._display(f"{wrong[0]!r} is not a number such as 18 or 2.5.")
            self._set(name, {end: _number(text) for end, text in typed.items()} or None)

        for end, value in dict(self.conditions.get(name, {})).items():
            boxes[end].value = spelled(value)
        for one in boxes.values():
            one.observe(on_end, "value")
        return [title, *boxes.values()]

    def _remove(self, name: Hashable) -> None:
        self.parts.pop(name, None)
        self._set(name, None)

    def _set(self, name: Hashable, condition: Condition | None) -> None:
        before = self.conditions
        after = before | {name: condition}
        self.conditions = {column: one for column, one in after.items() if one is not None}
        self._display()
        if self.conditions != before:
            self._changed()


def _short(name: Hashable) -> str:
    return shortened(printable(name), 40)


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan

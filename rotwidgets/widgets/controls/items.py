"""The table of the data's columns: which are analysed, their wording, and their statistics."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import anywidget
import traitlets

from ...data import Sample
from ...data.description import Description
from ...report.text import printable
from ..runtime import html as _html
from ..runtime.background import FromBrowser
from ..runtime.lean import OpenedOnDemand, is_hidden
from ..runtime.library import asset
from .basic import Checklist

_HEADS = "Mean", "SD", "Range", "Missing"


class ItemTable(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """Has a column of boxes for each of the `lists` in use, and gives typed wording to `worded`."""

    _esm, _css = asset("items.js"), asset("items.css")
    #: The titles of the lists in use, and for each the positions that are ticked.
    titles: Any = traitlets.List().tag(sync=True)
    ticks: Any = traitlets.List().tag(sync=True)
    #: The titles of the statistics, and for each column its name, its wording and those.
    heads: Any = traitlets.List().tag(sync=True)
    rows: Any = traitlets.List().tag(sync=True)

    def __init__(
        self, lists: Sequence[Checklist], worded: Callable[[dict[Hashable, str]], None]
    ) -> None:
        super().__init__()
        self._lists, self._worded = lists, worded
        self._columns: Sequence[Hashable] = ()
        self._is_following = False
        for one in lists:
            one.observe(self._follow, ["value", "description"])
            one.layout.observe(self._follow, "display")
        self.observe(self._on_ticks, "ticks")
        self.on_msg(self._on_wording)

    def describe(self, sample: Sample, columns: Sequence[Description]) -> None:
        """Show the columns of `sample`. A statistic that none of them has is left out."""
        cells, labels = list(map(_cells, columns)), sample.labels
        kept = [k for k in range(len(_HEADS)) if any(row[k] for row in cells)]
        self._columns = sample.columns
        with self.hold_sync():
            self.heads = [_HEADS[k] for k in kept]
            self.rows = [
                [printable(name), printable(labels.get(name, "")), *(row[k] for k in kept)]
                for name, row in zip(sample.columns, cells, strict=True)
            ]

    @property
    def _in_use(self) -> list[Checklist]:
        return [one for one in self._lists if not is_hidden(one)]

    def _follow(self, _: object) -> None:
        self._is_following = True
        with self.hold_sync():
            self.titles = [one.description for one in self._in_use]
            self.ticks = [sorted(one.value) for one in self._in_use]
        self._is_following = False

    def _on_ticks(self, change: Any) -> None:
        if not self._is_following:
            lists = zip(self._in_use, change.old, change.new, strict=False)
            for one, _, ticked in [each for each in lists if each[1] != each[2]]:
                one.value = ticked

    def _on_wording(self, _: object, message: dict[str, Any], __: object) -> None:
        self._worded({self._columns[at]: text.strip() for at, text in message["wording"]})


def _cells(column: Description) -> list[str]:
    mean, sd = ("" if one is None else _figure(one) for one in (column.mean, column.sd))
    ends = [one for one in (column.low, column.high) if one is not None]
    span = " to ".join(_figure(one, 0 if one.is_integer() else 2) for one in ends)
    return [mean, sd, span, "" if column.n_missing is None else f"{column.n_missing:,}"]


def _figure(value: float, digits: int = 2) -> str:
    is_usual = value == 0 or 0.01 <= abs(value) < 1e9
    return _html.number(value, digits) if is_usual else _html.significant(value)

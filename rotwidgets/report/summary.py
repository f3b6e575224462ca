"""A report that reads the same as text and as HTML."""

import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from . import html
from .numbers import MARK, about_marks
from .text import as_html, printable, without_math
from .wording import Wording

_ALERT = ' style="border-left: 4px solid #e69f00; padding-left: 0.6em"'


class Worded(NamedTuple):
    """A table with a row for each variable, and their wording."""

    caption: str
    table: pd.DataFrame
    wording: Wording


#: A paragraph, or a table with its caption.
Part = str | tuple[str, pd.DataFrame] | Worded


def _in_one_line(table: pd.DataFrame) -> pd.DataFrame:
    def mended(name: Hashable) -> Hashable:
        return printable(name) if isinstance(name, str) else name

    return table.rename(index=mended, columns=mended)


def _with_room_for_marks(column: pd.Series) -> pd.Series:
    """Pad the cells that have no dagger, so that the digits of a column line up."""
    if not about_marks(column):
        return column
    return column.map(lambda cell: cell if str(cell).endswith(MARK) else f"{cell} ")


def text_table(table: pd.DataFrame, wording: Sequence[str]) -> str:
    """A table as text. Any wording ends its row, where its length does not move the numbers."""
    text = _in_one_line(table).apply(_with_room_for_marks).to_string()
    if not wording:
        return text
    lines = text.split("\n")
    ends = ["Wording", *[""] * (len(lines) - len(wording) - 1), *map(printable, wording)]
    return "\n".join(f"{line}  {end}".rstrip(" ") for line, end in zip(lines, ends, strict=True))


def _wording(part: Part) -> list[str]:
    """The wording of each row, or nothing if none has any."""
    if not isinstance(part, Worded):
        return []
    texts = [part.wording.get(name, "") for name in part.table.index]
    return texts if any(texts) else []


def _as_text(part: Part) -> str:
    if isinstance(part, str):
        return textwrap.fill(printable(part), 100, break_long_words=False, break_on_hyphens=False)
    return f"{_as_text(part[0])}\n{text_table(part[1], _wording(part))}"


def _as_html(part: Part) -> str:
    if isinstance(part, str):
        return html.paragraph(part)
    table = html.frame(_in_one_line(part[1]), wording=list(map(printable, _wording(part))))
    return f"<p><b>{as_html(part[0])}</b></p>{table}"


class Summary(str):
    """A report, from the `summary()` of a result. It is text, and shows as tables in a notebook.

    Examples
    --------
    >>> rw.efa(rw.datasets.physical8(), 2).summary().splitlines()[0]
    'Exploratory factor analysis by maximum likelihood'
    """

    _html: str
    _parts: tuple[Part, ...]

    def __repr__(self) -> str:
        return str(self)

    @property
    def parts(self) -> tuple[Any, ...]:
        """Its paragraphs as text, and each of its tables as a caption followed by a data frame."""
        return self._parts

    def to_html(self) -> str:
        """Give the report as HTML.

        Returns
        -------
        str
            A fragment of HTML.

        Examples
        --------
        >>> "<table" in rw.efa(rw.datasets.physical8(), 2).summary().to_html()
        True
        """
        return self._html

    _repr_html_ = to_html


def summary_of(title: str, parts: Iterable[Part], warnings: Iterable[str]) -> Summary:
    """A `Summary` of these parts, with the warnings after the first."""
    alerts, parts = [f"Warning: {text}" for text in dict.fromkeys(warnings)], tuple(parts)
    first, *others = parts
    tables = (part[1] for part in others if not isinstance(part, str))
    others += about_marks(cell for table in tables for cell in table.to_numpy().ravel())
    # Warnings are not wrapped, so that their words can be searched for as they were issued.
    text = "\n\n".join([title, _as_text(first), *alerts, *map(_as_text, others)])
    body = [
        f"<h4>{as_html(title)}</h4>",
        _as_html(first),
        *(html.paragraph(alert, _ALERT) for alert in alerts),
        *map(_as_html, others),
    ]
    return summary_from(text, "".join(body), parts)


def summary_from(text: str, as_page: str, parts: Iterable[Part]) -> Summary:
    """A `Summary` from ready-made text and HTML."""
    summary = Summary(text)
    vars(summary).update(_html=without_math(as_page), _parts=tuple(parts))
    return summary

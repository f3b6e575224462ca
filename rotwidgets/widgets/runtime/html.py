"""Small pieces of HTML. Every argument is text, and is escaped here."""

import itertools
import json
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from html import unescape
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Array
from ...report import html, numbers
from ...report.summary import Part, Worded
from ...report.text import as_html
from ...report.wording import Wording

#: The classes of the style sheet.
_LOOK = {kind: f' class="rw-{kind}"' for kind in ("wording", "strong", "dim")}
_MOST_OPEN = 2


def text(value: Hashable) -> str:
    """Return a name or a sentence as HTML."""
    return as_html(value)


def plain(html_text: str) -> str:
    """Return the words of HTML that was made here."""
    return unescape(re.sub("<[^>]*>", "", html_text))


def paragraphs(lines: Iterable[str], kind: str = "rw-caption") -> str:
    """Return a paragraph of the class `kind` for each line that is not empty."""
    return "".join(html.paragraph(line, f' class="{kind}"') for line in lines if line)


def number(value: float, digits: int = 3) -> str:
    return numbers.typeset(numbers.number(value, digits))


def error(value: float) -> str:
    return numbers.typeset(numbers.standard_error(value))


def significant(value: float) -> str:
    return numbers.typeset(numbers.significant(value))


def p_value(value: float) -> str:
    return numbers.typeset(numbers.p_value(value))


def block(frame: pd.DataFrame) -> list[list[str]]:
    """Format a block with three decimals, or with more if its units make all of it small."""
    digits = numbers.decimals(frame)
    return [[number(value, digits) for value in row] for row in frame.to_numpy().tolist()]


def errors(result: Any, name: str) -> np.ndarray | None:
    """Return what follows each estimate of a block: its standard error, and any mark."""
    if not result.has_errors:
        return None
    texts = pd.DataFrame(result.se[name]).map(lambda se: f" ({error(se)})" if se else "")
    return texts.to_numpy(object) + numbers.marks(result.contradictions[name].to_numpy())


def table(
    header: Sequence[Hashable],
    rows: Iterable[Sequence[Hashable]],
    caption: str = "",
    kinds: Sequence[Sequence[str]] | None = None,
    wording: Wording | None = None,
) -> str:
    """Return a table whose first column names its rows. `kinds` are the other cells' marks.

    If any of the rows has a `wording`, that gets a column beside the names.
    """
    rows, wording = list(rows), wording or {}
    texts = [wording.get(row[0], "") for row in rows]
    body = html.table(header, rows, wording=texts if any(texts) else (), marks=kinds, look=_LOOK)
    note = paragraphs(numbers.about_marks(cell for row in rows for cell in row[1:]), "rw-footnote")
    return f'<div class="rw-table">{paragraphs([caption], "rw-title")}{body}{note}</div>'


def frame(
    cells: pd.DataFrame,
    caption: str = "",
    kinds: Sequence[Sequence[str]] | None = None,
    wording: Wording | None = None,
) -> str:
    """Return a frame of text as a `table`."""
    return table(["", *cells.columns], cells.itertuples(name=None), caption, kinds, wording)


def triangle(
    header: Sequence[Hashable],
    rows: Iterable[Sequence[Hashable]],
    caption: str = "",
    kinds: Sequence[Sequence[str]] | None = None,
) -> str:
    """Return the part of a square `table` that lies below its diagonal."""
    size = len(header) - 1
    below = [[*row[: at + 1], *[""] * (size - 1 - at)] for at, row in enumerate(rows)]
    return table(header[:-1], below[1:], caption, kinds and [row[:-1] for row in kinds[1:]])


def matrix(
    estimates: pd.DataFrame,
    errors: np.ndarray | None,
    caption: str,
    kinds: Sequence[Sequence[str]] | None = None,
    symmetric: bool = False,
    wording: Wording | None = None,
    least: Array | float = 0,
) -> str:
    """Return a table of the estimates of size `least` or more, with their standard errors."""
    cells = block(estimates)
    if errors is not None:
        cells = (np.array(cells, dtype=object) + errors).tolist()
    if np.any(least):
        cells = np.where(np.abs(estimates.to_numpy()) < least, "", cells).tolist()
    rows = [[name, *row] for name, row in zip(estimates.index, cells, strict=True)]
    if symmetric:
        return triangle(["", *estimates.columns], rows, caption, kinds)
    return table(["", *estimates.columns], rows, caption, kinds, wording)


def significance(
    frame: pd.DataFrame, level: float, caption: str = "Do the two solutions differ?"
) -> str:
    """Return a test between two solutions, a column for each factor, in bold where it rejects."""
    rows = [
        ["Statistic", *map(significant, frame["statistic"])],
        ["df", *map(significant, frame["df"].round(1))],
        ["p", *map(p_value, frame["p_value"])],
    ]
    plain = [""] * len(frame)
    rejects = ["strong" if p < 1 - level else "" for p in frame["p_value"]]
    return table(["", *frame.index], rows, caption, [plain, plain, rejects])


def folded(title: str, content: str) -> str:
    """Return HTML that a click on its `title` unfolds."""
    return f'<details class="rw-fold"><summary>{text(title)}</summary>{content}</details>'


def warnings(messages: Iterable[str], advise: Callable[[Iterable[str], str], str]) -> str:
    """Return warnings as `advise` writes them. After the first few they fold away."""
    messages = list(dict.fromkeys(filter(None, messages)))
    n_open = len(messages) if len(messages) <= _MOST_OPEN + 1 else _MOST_OPEN
    shown, rest = (advise(some, "rw-warning") for some in (messages[:n_open], messages[n_open:]))
    return shown + (rest and folded(f"{len(messages) - n_open} more warnings", rest))


def side_by_side(parts: Iterable[str]) -> str:
    """Set pieces of HTML in a row that wraps."""
    return f'<div class="rw-tables">{"".join(parts)}</div>'


def button(label: str, action: Mapping[str, Any], is_down: bool = False) -> str:
    """Return a button that asks the explorer around it to carry out `action`."""
    pressed = ' aria-pressed="true"' if is_down else ""
    request = text(json.dumps(action))
    return f'<button class="rw-do" data-do="{request}"{pressed}>{text(label)}</button>'


def parts(report: Iterable[Part]) -> str:
    """Return the sentences and tables of a summary. Tables that follow each other share a row."""
    pieces: list[str] = []
    for are_words, run in itertools.groupby(report, lambda part: isinstance(part, str)):
        if are_words:
            pieces.append(paragraphs(map(str, run), "rw-words"))
        else:
            pieces.append(side_by_side(map(_part_table, run)))
    return "".join(pieces)


def with_minus(cells: pd.DataFrame) -> pd.DataFrame:
    """Return a summary's table with a true minus sign before each negative number."""
    return cells.map(lambda cell: re.sub(r"(?<![\w.])-(?=\d*\.\d)", "−", str(cell)))


def _part_table(part: Any) -> str:
    wording = part.wording if isinstance(part, Worded) else None
    return frame(with_minus(part[1]), part[0], wording=wording)

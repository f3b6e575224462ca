"""Paragraphs and tables as HTML. Every argument is text, and is escaped here."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from .text import as_html

#: The attributes of each kind of element. A cell's mark, such as "dim", is a kind too.
Look = Mapping[str, str]

_CELL = "text-align: right; padding: 0.2em 0.6em; white-space: nowrap"
#: Styles that survive outside a notebook, as in a word processor.
INLINE: Look = {
    "table": ' style="border-collapse: collapse"',
    "name": ' style="text-align: left"',
    "wording": ' style="text-align: left; padding: 0.2em 0.6em; min-width: 14em"',
    "": f' style="{_CELL}"',
    "dim": f' style="{_CELL}; opacity: 0.45"',
    "rule": ' style="border-top: 1px solid"',
    "bold": f' style="{_CELL}; font-weight: bold"',
}
APA: Look = {
    **INLINE,
    "table": ' style="border-collapse: collapse; border-top: 1px solid; border-bottom: 1px solid"',
    "name": ' style="text-align: left; font-weight: normal"',
    "": f' style="{_CELL}; font-weight: normal"',
}


def paragraph(text: Hashable, attributes: str = "") -> str:
    return f"<p{attributes}>{as_html(text)}</p>"


def table(
    header: Sequence[Hashable],
    rows: Iterable[Sequence[Hashable]],
    *,
    wording: Sequence[str] = (),
    marks: Sequence[Sequence[str]] | None = None,
    rules: Collection[int] = (0,),
    look: Look = INLINE,
) -> str:
    """A table whose first column names its rows.

    Any `wording` gets a column beside the names. `marks` has a kind for each of the other cells,
    and `rules` are the rows that have a line above them.
    """
    of_name, of_wording, plain = (look.get(kind, "") for kind in ("name", "wording", ""))
    heads = [f'<th scope="col"{plain}>{as_html(name)}</th>' for name in header]
    if header[0] and look is APA:
        heads[0] = f'<th scope="col"{of_name}>{as_html(header[0])}</th>'
    if wording:
        heads.insert(1, f'<th scope="col"{of_wording}>Wording</th>')
    lines = []
    for at, (name, *cells) in enumerate(rows):
        styles = [look.get(mark, "") for mark in marks[at]] if marks else [plain] * len(cells)
        body = [f"<td{one}>{as_html(cell)}</td>" for one, cell in zip(styles, cells, strict=True)]
        if wording:
            body.insert(0, f"<td{of_wording}>{as_html(wording[at])}</td>")
        text, rule = as_html(name), look.get("rule", "") if at in rules else ""
        head = f'<th scope="row" title="{text}"{of_name}>{text}</th>'
        lines.append(f"<tr{rule}>{head}{''.join(body)}</tr>")
    return (
        f"<table{look.get('table', '')}><thead><tr>{''.join(heads)}</tr></thead>"
        f"<tbody>{''.join(lines)}</tbody></table>"
    )


def captioned(table: str, caption: str | None, note: str) -> str:
    """A table's HTML between its caption and its note."""
    top = f"<p><i>{as_html(caption)}</i></p>" if caption else ""
    return f"{top}{table}<p><i>Note.</i> {as_html(note)}</p>"


def frame(cells: pd.DataFrame, **options: Any) -> str:
    """A frame of text as a `table`."""
    return table([cells.index.name or "", *cells.columns], cells.itertuples(name=None), **options)

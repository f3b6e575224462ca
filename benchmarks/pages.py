"""Markdown for the pages that a script writes."""

import textwrap
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def span(values: Iterable[float], form: str) -> str:
    values = list(values)
    low, high = (format(value, form) for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def when(holds: object, words: str) -> str:
    """An explanation, if the results bear it out."""
    return words if holds else ""


def page(parts: Iterable[str]) -> str:
    """Paragraphs, wrapped, and tables. Empty parts are left out."""
    wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
    blocks = (part if part[0] == "|" else wrapper.fill(part) for part in parts if part)
    return "\n\n".join(blocks) + "\n"

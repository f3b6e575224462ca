"""A paper's Method and Results as they are put together, and then as HTML or a Word file."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from .._cures import fact_of
from . import html, word
from .numbers import with_minus
from .references import Bibliography
from .table import Table, for_word
from .text import as_html, printable
from .typesetting import for_paper, has_label, runs
from .word import WordFigure, WordHeading, WordReference, WordTable


class _Figure(NamedTuple):
    number: str
    title: str
    chart: Any
    note: str


_Part = WordHeading | str | WordTable | _Figure | WordReference


class Manuscript:
    """Numbers the tables and figures, gathers the references, and states each warning once."""

    def __init__(self) -> None:
        self.books = Bibliography()
        #: Sentences for the author, which stand before the Method and are no part of it.
        self.preface: list[str] = []
        self.n_tables = self.n_figures = 0
        self._method: dict[str, dict[str, list[str]]] = {}
        self._results: list[_Part] = []
        self._waiting: list[_Part] = []
        self._told: set[str] = set()

    def method(self, heading: str, paragraph: str, *sentences: str) -> None:
        """Add to the Method, under `heading`, to the paragraph that has this key."""
        if said := [one for one in sentences if one]:
            own = self._method.setdefault(heading, {}).setdefault(paragraph, [])
            own[:] = dict.fromkeys([*own, *said])
            self.told(said)

    def results(self, heading: str, *sentences: str) -> None:
        """Add a paragraph to the Results, and after it the tables and figures that it cites."""
        if not (said := [one for one in sentences if one]):
            return
        if WordHeading(heading, 2) not in self._results:
            self._results.append(WordHeading(heading, 2))
        self._results += [printable(" ".join(said)), *self._waiting]
        self._waiting = []
        self.told(said)

    def told(self, sentences: Iterable[str]) -> None:
        """Keep these sentences out of the notes, since the text has their content."""
        self._told.update(sentences)

    def cautions(self, warnings: Iterable[str]) -> list[str]:
        """What those warnings state that the text does not have yet, without their advice."""
        fresh = []
        for fact in map(fact_of, warnings):
            if (words := for_paper(fact)) not in self._told:
                first, *rest = re.split(r"(?<=\.) (?=[A-Z])", words)
                fresh += [first, *(one for one in rest if one not in self._told)]
                self.told([fact, words, *rest])
        return fresh

    def table(self, table: Table, title: str | None = None) -> str:
        """Take a table, and return its name for the paragraph that cites it."""
        self.n_tables += 1
        self._waiting.append(own := for_word(table, title, self.n_tables))
        return own.number

    def figure(self, chart: Any, title: str, *note: str) -> str:
        """Take a chart, and return its name. Lines of `note` that only label a rotation go."""
        self.n_figures += 1
        number = f"Figure {self.n_figures}"
        said = printable(" ".join(one for one in note if not has_label(one)))
        self._waiting.append(_Figure(number, printable(title), chart, said))
        return number

    def _briefer(self, part: _Part) -> _Part:
        if not isinstance(part, WordTable | _Figure):
            return part
        note = f" {part.note}"
        for sentence in sorted(self._told, key=len, reverse=True):
            note = note.replace(f" {printable(sentence)}", "")
        return part._replace(note=note.strip())

    def _parts(self) -> list[_Part]:
        parts: list[_Part] = []
        if self.preface:
            parts += [WordHeading("Before You Use This", 1), printable(" ".join(self.preface))]
        parts.append(WordHeading("Method", 1))
        for heading, paragraphs in self._method.items():
            parts += [
                WordHeading(heading, 2),
                *(printable(" ".join(p)) for p in paragraphs.values()),
            ]
        parts.append(WordHeading("Results", 1))
        parts += map(self._briefer, self._results)
        if references := self.books.references():
            parts += [WordHeading("References", 1), *map(WordReference, references)]
        return parts

    def as_html(self) -> str:
        """The text and the tables, and each figure's number, title and note."""
        return "".join(map(_as_html, self._parts()))

    def as_word(self, paint: Callable[[Sequence[Any]], Sequence[bytes]], dpi: float) -> bytes:
        """The Word file. `paint` gives the charts as PNG, which at full size have this `dpi`."""
        parts = self._parts()
        images = iter(paint([one.chart for one in parts if isinstance(one, _Figure)]))
        return word.document(
            [
                WordFigure(one.number, one.title, next(images), dpi, one.note)
                if isinstance(one, _Figure)
                else one
                for one in parts
            ]
        )


def _marked(pieces: Iterable[tuple[str, bool]]) -> str:
    return "".join(f"<i>{as_html(text)}</i>" if is_on else as_html(text) for text, is_on in pieces)


def _as_html(part: _Part) -> str:
    if isinstance(part, str):
        return f"<p>{_marked(runs(part))}</p>"
    if isinstance(part, WordHeading):
        return f"<h{part.level + 2}>{as_html(part.text)}</h{part.level + 2}>"
    if isinstance(part, WordReference):
        return f'<p class="rw-reference">{_marked(part.runs())}</p>'
    body = '<p class="rw-placeholder">The Word file has this figure.</p>'
    if isinstance(part, WordTable):
        rows = part.rows
        body = html.table(
            part.header,
            [[row.name, *(with_minus(text) for text, _ in row.cells)] for row in rows],
            marks=[[mark for _, mark in row.cells] for row in rows],
            rules=[k for k, row in enumerate(rows) if not k or row.is_ruled_from(rows[k - 1])],
            look=html.APA,
        )
    note = f"<p><i>Note.</i> {_marked(runs(part.note))}</p>" if part.note else ""
    return (
        f"<figure><p><b>{part.number}</b><br><i>{as_html(part.title)}</i></p>{body}{note}</figure>"
    )

"""The literature that a methods paragraph cites.

references.txt has a work on each line, in APA style and order. Stars enclose italics.
"""

import functools
import re
from importlib import resources

from .text import as_html


def _citation(reference: str) -> str:
    """Such as "Green & Yang, 2009"."""
    authors, year = re.split(r" \((\d{4})\)\.", reference, maxsplit=1)[:2]
    names = [name.removeprefix("& ") for name in authors.split(", ")[::2]]
    return f"{' & '.join(names) if len(names) < 3 else names[0] + ' et al.'}, {year}"


@functools.cache
def works() -> dict[str, str]:
    """Each reference under its citation."""
    text = resources.files(__package__).joinpath("references.txt").read_text("utf-8")
    return {_citation(line): line for line in text.splitlines()}


class Bibliography:
    """The works that one text has cited."""

    def __init__(self) -> None:
        self._cited: set[str] = set()

    def cite(self, *citations: str | None) -> str:
        """Such as " (Kaiser, 1958)", or nothing for none."""
        if unlisted := set(filter(None, citations)) - works().keys():
            raise LookupError(f"references.txt has no line for {sorted(unlisted)}.")
        known = sorted(filter(None, citations), key=list(works()).index)
        self._cited.update(known)
        return f" ({'; '.join(known)})" if known else ""

    def references(self) -> list[str]:
        """The cited works in order, with stars around their italics."""
        return [line for citation, line in works().items() if citation in self._cited]

    def as_text(self) -> list[str]:
        return [line.replace("*", "") for line in self.references()]

    def as_html(self) -> list[str]:
        return [re.sub(r"\*(.*?)\*", r"<i>\1</i>", as_html(line)) for line in self.references()]

"""Users' names in output: kept as typed, except for characters that the format cannot hold."""

import html
import re
from collections.abc import Hashable

#: The classes that keep MathJax 2 and 3 from reading a "$" in a name as a formula.
NO_MATH = ("tex2jax_ignore", "mathjax_ignore")
#: What XML cannot hold. It would also read a carriage return as a line feed.
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_LINE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(name: Hashable) -> str:
    """Return `name` as one line, with a space for each control character.

    Joiners, no-break spaces and marks of direction are spelling, and stay.
    """
    text = str(name)
    return text if text.isprintable() else _NOT_IN_A_LINE.sub(" ", text)


def storable(name: Hashable) -> str:
    """Return `name` for a page or a workbook, which can also hold tabs and line feeds."""
    return _NOT_XML.sub(" ", str(name))


def as_html(name: Hashable) -> str:
    """Return a name or a sentence as HTML."""
    return html.escape(storable(name))


def without_math(fragment: str) -> str:
    """Return a `fragment` of HTML in an element that MathJax leaves alone."""
    return f'<div class="{" ".join(NO_MATH)}">{fragment}</div>'

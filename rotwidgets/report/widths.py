"""Estimated text widths, for the columns of a Word table."""

import unicodedata

from .latex_text import letters

#: Widths in ems, of a serif font and rounded up. What is not here is judged by its kind.
_WIDTHS = (
    dict.fromkeys("ijl.,:;!'|[]’‘", 0.29)
    | dict.fromkeys(" f-", 0.34)
    | dict.fromkeys("rst()I", 0.4)
    | dict.fromkeys("cez", 0.45)
    | dict.fromkeys("0123456789ago/*$", 0.5)
    | dict.fromkeys("mw%#&@+=<>−", 0.8)
    | dict.fromkeys("MW", 1.03)
)


def width(text: str) -> float:
    """Estimate the width of `text` in ems."""
    return sum(map(_letter_width, letters(text)))


def _letter_width(letter: str) -> float:
    base = unicodedata.normalize("NFD", letter)[0]
    if base in _WIDTHS:
        return _WIDTHS[base]
    if not base.isascii() and (not base.isalpha() or unicodedata.east_asian_width(base) in "WF"):
        return 1.0
    return 0.78 if base.isupper() else 0.56 if base.isascii() else 0.68

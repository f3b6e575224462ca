"""What the text of one cell means."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .._cures import GIVE_READ, propose
from .._errors import InputError

#: What programs write for a missing number.
MISSING = frozenset(
    ["", ".", "*", "NA", "na", "N/A", "n/a", "n.a.", "NaN", "nan", "NAN", "<NA>", "NULL", "null"]
) | {"#N/A", "#NULL!", "#NV", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")}
DASHES = frozenset(["-", "--", "---", "‐", "‒", "–", "—", "―", "−", "_", "__"])
#: What probably stands for a missing number. The user is told.
LIKELY_MISSING = DASHES | {"?", "None", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"}
#: An identifier that a number would spoil: it has more digits than a float, or leading zeros.
IDENTIFIER = re.compile(r"\d{16,}|0\d{2,}")
#: Two numbers joined by a point, such as a school's and its class's.
TWO_PARTS = re.compile(r"\d+\.[1-9]\d?\d?")
#: How a title or a note around a table begins.
REMARK = re.compile(
    r"(?:table|tabelle|tab\.|notes?|anmerkung\w*|source|correlations?)(?!\w)|[#*†]|[pn] ?[=<]",
    re.IGNORECASE,
)

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"), "")
_EDGES = re.compile(r"^[\s\u200b\u200e\u200f\u2060]+|[\s\u200b\u200e\u200f\u2060]+$")
_PLAIN = (
    _INVISIBLE
    | dict.fromkeys(map(ord, "‐‑‒–—−－"), "-")
    | dict.fromkeys(map(ord, "．·"), ".")
    | {ord("０") + digit: str(digit) for digit in range(10)}
)
_GROUPING = "'’\xa0\u202f"
_EXPONENT = r"(?:[eE][+-]?\d+|D[+-]\d+)?"
_WITH_POINT = re.compile(
    rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[,{_GROUPING}]\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    re.ASCII,
)
_WITH_COMMA = re.compile(
    rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[.{_GROUPING}]\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}",
    re.ASCII,
)
_SIMPLE = re.compile(r"-?\d{1,9}\.\d{1,20}(?:e[+-]\d\d)?", re.ASCII)
_FROM_POINT = str.maketrans("D", "e", "," + _GROUPING)
_FROM_COMMA = str.maketrans("D,", "e.", "." + _GROUPING)
#: Marks of significance, and the letters of table notes after a fraction.
_MARKS = re.compile(r"(?:\s*[*∗⁎＊†‡§+ᵃᵇᶜᵈ])+$|(?<=[.,]\d\d)\d*?(\s*(?:n\.?s\.?|[a-c]))$")


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. One may be None."""

    point: float | None
    comma: float | None

    @property
    def is_ambiguous(self) -> bool:
        """True for the likes of 1,234 and 1.234."""
        return None not in self and self.point != self.comma

    def value(self, decimal: str | None) -> float:
        """The only value, or else the one that `decimal` gives."""
        if self.point is None or (decimal == "," and self.comma is not None):
            return self.comma  # type: ignore[return-value]
        return self.point


@lru_cache(maxsize=2**14)
def number(cell: str) -> Number | None:
    """Read a number, or return None."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN).strip()
    if cell.lower().lstrip("+-") in ("inf", "infinity") and cell[1] not in "+-":
        return Number(float(cell), float(cell))
    point = float(cell.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(cell) else None
    comma = float(cell.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(cell) else None
    return None if point is None and comma is None else Number(point, comma)


@lru_cache(maxsize=2**14)
def printed_number(cell: str) -> Number | None:
    """Read a number as a table in a paper prints it: with stars, or in brackets."""
    if len(cell) > 40:
        return None
    if found := number(cell):
        return found
    if is_bracketed(cell):
        cell = cell[1:-1].strip()
    if marks := _MARKS.search(cell):
        cell = cell[: max(marks.start(), marks.start(1))]
    return number(re.sub(r"^([-−–])\s+", r"\1", cell))


def marks_of(numbers: Iterable[Number | None]) -> set[str]:
    """The decimal marks that these numbers show unambiguously."""
    return {"." if n.comma is None else "," for n in numbers if n is not None and None in n}


def is_printed_number(cell: str) -> bool:
    """Whether `printed_number` reads a cell. Quick for the plain cells of a large matrix."""
    return bool(_SIMPLE.fullmatch(cell)) or printed_number(cell) is not None


def is_bracketed(cell: str) -> bool:
    """True for (.85) and [.85]."""
    return cell[:1] + cell[-1:] in ("()", "[]")


def is_missing(cell: str) -> bool:
    """Whether a cell marks a missing value, certainly or probably."""
    return cell in MISSING or cell in LIKELY_MISSING


def is_word(cell: str) -> bool:
    """Whether a cell holds something other than a number or a missing value."""
    return not is_missing(cell) and number(cell) is None


def spelled(cell: object) -> str:
    """A cell as text."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def tidy(text: str) -> str:
    """A name as its author typed it, but on one line, trimmed, and with composed accents."""
    text = re.sub(r"[ \t\r\n\f\v]+", " ", re.sub("[\0\ufeff]", "", text))
    return unicodedata.normalize("NFC", _EDGES.sub("", text))


def plain(text: str) -> str:
    """Text with single plain spaces, no invisible marks and composed accents, for matching."""
    return unicodedata.normalize("NFC", " ".join(text.translate(_INVISIBLE).split()))


def likeness(label: object) -> str:
    """A label without the differences of letter case and spaces."""
    return plain(spelled(label)).casefold()


def ambiguous_number(cell: str, where: str) -> InputError:
    """The error for a number whose decimal mark the file does not settle."""
    point, comma = number(cell) or (0, 0)
    return InputError(
        f"{cell!r} ({where}) could be {point:.12g} or {comma:.12g}, and the file does not show "
        "which.",
        GIVE_READ
        + " "
        + propose(decimal=".")
        + " for the first or "
        + propose(decimal=",")
        + " for the second.",
        option="decimal",
    )

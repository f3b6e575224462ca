"""Users' names as chart text: printable, short, distinct, and never read as code."""

import functools
import json
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

from ..report.text import printable

LONGEST = 28
#: Vega keys JavaScript objects by label, and every object already has these keys.
_INHERITED = frozenset(
    {
        *("constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable"),
        *("toLocaleString", "toString", "valueOf", "__proto__", "__defineGetter__"),
        *("__defineSetter__", "__lookupGetter__", "__lookupSetter__"),
    }
)


def short_labels(names: Iterable[Hashable], longest: int = LONGEST) -> tuple[str, ...]:
    """Shorten names in the middle, since items often differ only at their ends.

    Names that would then read alike are told apart by their position.
    """
    return _short_labels(tuple(map(str, names)), longest)


@functools.lru_cache(maxsize=64)
def _short_labels(names: tuple[str, ...], longest: int) -> tuple[str, ...]:
    labels = [shorten(printable(name).strip(), longest) for name in names]
    while len(set(labels)) < len(labels):
        labels = [
            f"{label} ({place})" if labels.count(label) > 1 else label
            for place, label in enumerate(labels, 1)
        ]
    return tuple(f"{label} " if label in _INHERITED else label for label in labels)


def shorten(text: str, longest: int) -> str:
    """Cut the middle out of `text` if it takes more than `longest` columns."""
    if columns(text) <= longest:
        return text
    kept = max(2, (longest - 1) * len(text) // columns(text))
    head = (kept + 1) // 2
    return f"{text[:head].rstrip()}…{text[head - kept :].lstrip()}"


def columns(text: str) -> int:
    """Return the width of `text`, counting two for each wide letter."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def label_width(labels: Iterable[str], letter: float = 5.9) -> int:
    """Estimate the pixels that the longest of `labels` takes on an axis."""
    return 14 + round(letter * max(map(columns, labels), default=0))


def lookup(labels: Sequence[str | list[str]], position: str = "datum.value") -> str:
    """Return the Vega expression that picks the label at `position`."""
    return f"{json.dumps(list(labels))}[floor({position})]"

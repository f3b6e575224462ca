"""Items' wording in a chart: beside each row as far as it fits, and in full in the tooltip."""

import functools
import itertools
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._inside import inside
from ..report import wording as words
from ..report.text import printable
from ..report.wording import Labelling, Wording
from ..results.solution import Solution
from .labels import LONGEST, columns, short_labels, shorten

#: Where survey programs end a question's stem: "Stem - item", "Stem: item", "Stem? [item]".
_STEM_END = re.compile(r"\s[-–—]\s+|(?:[:?.…])\s+(?![-–—]\s)|[：？。]\s*|\s(?=\[)")
_SHORTEST_STEM = 20
_MOST_STEMS = 6
_LONGEST_NAME = 16


@dataclass(frozen=True)
class Items:
    """The variables that a chart has a row or a line for."""

    #: Short, distinct names, by which the rows are known.
    labels: tuple[str, ...]
    #: Each item's wording in full, or empty if none has any.
    wording: tuple[str, ...] = ()
    #: What is drawn in place of `labels`, if anything: the name, and the wording less its stem.
    texts: tuple[str, ...] = ()
    #: The stems that `texts` leave out, to be shown once.
    stems: tuple[str, ...] = ()

    @classmethod
    def of(cls, solution: Solution, names: Sequence[Hashable], labels: Labelling) -> "Items":
        """Take the variables `names` of `solution`, with the wording that `labels` asks for."""
        shown = words.of(inside(solution), labels)
        full = in_full(names, {**words.of(inside(solution)), **shown})
        if isinstance(labels, bool | np.bool_) and not labels:
            return cls(short_labels(names), full)
        drawn = _without_stems(tuple(map(printable, names)), in_full(names, shown))
        return cls(short_labels(names), full, *drawn)

    def reordered(self, places: Iterable[int]) -> "Items":
        """Return the same items in another order."""
        places = list(places)
        lists = self.labels, self.wording, self.texts
        labels, wording, texts = (one and tuple(one[at] for at in places) for one in lists)
        return Items(labels, wording, texts, self.stems)


def in_full(names: Sequence[Hashable], wording: Wording) -> tuple[str, ...]:
    """Return the wording of each of `names`, or nothing if none has any."""
    texts = tuple(printable(wording.get(name, "")) for name in names) if wording else ()
    return texts if any(texts) else ()


@functools.lru_cache(maxsize=8)
def _without_stems(
    names: tuple[str, ...], wording: tuple[str, ...]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the `texts` and `stems` of items. A long name with no wording is its own wording."""
    if not wording and max(map(columns, names)) <= LONGEST:
        return (), ()
    heads, bodies = [], []
    for name, text in zip(names, wording or [""] * len(names), strict=True):
        is_question = columns(name) > LONGEST and (not text or text.startswith(name))
        heads.append("" if is_question else name)
        bodies.append((text or name if is_question else text).strip())
    stems = _stems(bodies)
    short = short_labels(heads, _LONGEST_NAME)
    texts = []
    for head, label, body, stem in zip(heads, short, bodies, stems, strict=True):
        rest = f"… {body[len(stem) :].lstrip()}" if stem else body
        texts.append(f"{label.strip()}: {rest}" if head and rest else head or rest)
    said = []
    for stem in dict.fromkeys(filter(None, stems)):
        rows = [at for at, one in enumerate(stems) if one == stem]
        span = f"{short[rows[0]]} to {short[rows[-1]]}: "
        is_run = rows[-1] - rows[0] < len(rows) < len(names) and all(heads[at] for at in rows)
        said.append(f"{span if is_run else ''}{stem.rstrip(' -–—….')} …")
    if len(said) > _MOST_STEMS:
        said = ["Tooltips give the start of each question."]
    return tuple(texts), tuple(said)


def _stems(texts: Sequence[str]) -> list[str]:
    """Return the long prefix that each text shares with others, or ""."""
    starts = [
        [text[: end.end()] for end in _STEM_END.finditer(text) if end.end() < len(text)]
        for text in texts
    ]
    counts = Counter(start for own in starts for start in own)
    common = _common_words([text for text in texts if text])
    stems = []
    for text, own in zip(texts, starts, strict=True):
        shared = [start for start in own if counts[start] > 1 and columns(start) >= _SHORTEST_STEM]
        fallback = common if text and len(common) >= _SHORTEST_STEM else ""
        stems.append(max(shared, key=len, default=fallback))
    return stems


def _common_words(texts: Sequence[str]) -> str:
    """Return the words that all of two or more texts start with, leaving each a word of its own."""
    places = zip(*(text.split(" ")[:-1] for text in texts), strict=False)
    same = itertools.takewhile(lambda found: len(found) > 1 and len(set(found)) == 1, places)
    return " ".join(found[0] for found in same)


def wrap(text: str, room: int, most: int) -> list[str]:
    """Break `text` into at most `most` lines of `room` columns. The last is cut in the middle."""
    lines: list[str] = []
    while columns(text) > room and len(lines) < most - 1:
        fits = next(n for n in range(min(room, len(text)), 0, -1) if columns(text[:n]) <= room)
        space = text.rfind(" ", fits // 2, fits + 1)
        cut = space if space > 0 else fits
        lines.append(text[:cut])
        text = text[cut:].lstrip(" ")
    return [*lines, shorten(text, room)]

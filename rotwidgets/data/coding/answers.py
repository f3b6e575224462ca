"""Columns of text answers, and the response scales that code them as numbers."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from ..._checks import listing, shortened
from ..._cures import propose
from ..._errors import DataWarning
from ..._typing import Array
from ...io.cells import number, spelled
from ...io.vocabulary import AGREEMENT, Rank, is_blank, is_no_answer, key, numbered, rank
from .points import not_points

#: A column with more different answers than this is not an item, and with this many, free text.
MOST_POINTS, _MOST_ANSWERS = 12, 60
#: If all items skip a point that has this many answers on either side, their scale lacks that
#: point. Two items need the larger count, and more items only the smaller.
_SOME_ANSWERS, _MANY_ANSWERS = 10, 30
_NEVER, _MIDPOINT = Rank("frequency", 0, 0), Rank(AGREEMENT, 0, 0)
_UNSURE = re.compile(r"(?:i(?: a|')m )?(?:not sure|unsure)\W*")


def tally(column: pd.Series, most: int = _MOST_ANSWERS) -> Counter[str] | None:
    """How often each answer occurs. None for dates, and if there are more than `most` answers."""
    if column.dtype.kind in "mMc":
        return None
    try:
        if column.iloc[: 5 * most].nunique() > most:
            return None
        counts = column.value_counts(sort=False)
    except (TypeError, NotImplementedError):  # Cells that hold lists.
        return None
    found = Counter[str]()
    for cell, count in counts[counts > 0].items():
        found[spelled(cell)] += count
    return found if len(found) <= most else None


@dataclass(frozen=True)
class Scale:
    """The answers that an item can have, each with its code. That of "Don't know" is NaN.

    `how` is "given" by the user, "declared" by ordered categories, "numbered" like "4 - Agree",
    or "usual" for agreement and frequency.
    """

    how: str
    points: tuple[tuple[str, float], ...]

    @classmethod
    def in_order(cls, how: str, answers: Iterable[object]) -> "Scale":
        """The scale that codes these answers 1, 2, ..."""
        return cls(how, tuple((spelled(answer), float(k)) for k, answer in enumerate(answers, 1)))

    @property
    def skipped(self) -> list[str]:
        """The answers that count as missing values."""
        return [answer for answer, code in self.points if np.isnan(code)]

    @property
    def codes(self) -> set[float]:
        """The codes of its points."""
        return {code for _, code in self.points if not np.isnan(code)}

    @property
    def numbers(self) -> dict[float, float]:
        """The code of each answer that is a bare number."""
        return {n.value(None): code for text, code in self.points if (n := number(text.strip()))}

    @property
    def has_words(self) -> bool:
        """Whether some answer is more than a number."""
        return len(self.numbers) < len(self.points)

    def moves(self, values: Iterable[float]) -> bool:
        """Whether one of `values` is a numeric answer whose code is a different number."""
        numbers = self.numbers
        return any(numbers.get(value, value) != value for value in values)

    def is_like(self, other: "Scale") -> bool:
        """Whether both have the same points, however they are spelled."""
        return self.by_key() == other.by_key()

    def contradicts(self, other: "Scale") -> bool:
        """Whether one scale's answers are among the other's, but some word has another code."""
        mine, theirs = self.by_key(), other.by_key()
        shared = [text for text in mine.keys() & theirs.keys() if not number(text)]
        is_same_scale = mine.keys() <= theirs.keys() or theirs.keys() <= mine.keys()
        return is_same_scale and any(mine[text] != theirs[text] for text in shared)

    def by_key(self) -> dict[str, float]:
        """The code of each point, by its `key`."""
        return {key(answer): code for answer, code in self.points if not np.isnan(code)}

    @property
    def order(self) -> str:
        """The scale for a message, with one spelling for each code."""
        words: dict[float, str] = {}
        for answer, code in self.points:
            if not np.isnan(code):
                words.setdefault(code, " ".join(answer.split())[:40])
        if self.how == "declared":
            shown = list(words.values())
            return " < ".join(shown[:12] + (["..."] if len(shown) > 12 else []))
        return ", ".join(f"{code:g} = {words[code]!r}" for code in sorted(words))

    def unknown(self, answers: Iterable[str]) -> list[str]:
        """Those of `answers` that are not on this scale."""
        known = {key(answer) for answer, _ in self.points}
        return [answer for answer in answers if key(answer) not in known and not is_blank(answer)]

    def code(self, column: pd.Series) -> Array:
        """The codes of a column that has no `unknown` answer."""
        exact = dict(self.points)
        codes = {key(answer): code for answer, code in self.points}
        places, cells = pd.factorize(column)
        table = [exact.get(text, codes.get(key(text), np.nan)) for text in map(spelled, cells)]
        return np.append(table, np.nan)[places]


def declared_scale(categories: Sequence[object]) -> Scale:
    """The scale of ordered categories. A "Don't know" at either end is not a scale point."""
    answers = [spelled(category) for category in categories]
    missing = not_points(dict(enumerate(map(_words, answers), 1)))
    real = [k for k in range(len(answers)) if k + 1 not in missing] or [0]
    start, stop = real[0], real[-1] + 1
    skipped = tuple((answer, np.nan) for answer in answers[:start] + answers[stop:])
    return Scale("declared", Scale.in_order("", answers[start:stop]).points + skipped)


def recognize(tallies: Mapping[Hashable, Counter[str]]) -> dict[Hashable, Scale]:
    """The scale of each column whose answers show their own order.

    Items are coded together, so that one for which nobody chose "Neutral" keeps that place open.
    """
    scales: dict[Hashable, Scale] = {}
    batteries: dict[Hashable, _Battery] = {}
    no_points = _no_points(tallies)
    for name, counts in tallies.items():
        answers = [
            answer for answer in counts if not (is_blank(answer) or answer in no_points[name])
        ]
        skipped = [answer for answer in counts if answer in no_points[name]]
        if points := _numbered_points(answers):
            scales[name] = Scale("numbered", (*points, *((one, np.nan) for one in skipped)))
        elif ranks := _ranks(answers):
            places = frozenset(_both_sides(ranks.values()))
            battery = batteries.setdefault(
                (places, frozenset(_wording(ranks))), _Battery(set(places))
            )
            battery.add(_Battery(set(), [name], ranks, set(skipped), _by_rank(counts, ranks)))
    for battery in _joined(batteries.values()):
        scales |= dict.fromkeys(battery.names, battery.scale())
    return {name: scales[name] for name in tallies if name in scales}


def _numbered(answer: str) -> tuple[int, str] | None:
    return numbered(key(answer), is_end=is_no_answer(answer))


def _words(answer: str) -> str:
    """The `key` of an answer without its number. A sign such as NASK needs its capitals."""
    text = (_numbered(answer) or (0, key(answer)))[1]
    return answer if is_no_answer(answer) and not is_no_answer(text) else text


def _no_points(tallies: Mapping[Hashable, Counter[str]]) -> dict[Hashable, set[str]]:
    """For each column, the answers that count as missing values.

    Numbered answers are judged by their position among those of all items on the same scale.
    """
    given = {name: [one for one in counts if not is_blank(one)] for name, counts in tallies.items()}
    scales: list[dict[int, str]] = []
    scale_of = {}
    for name in sorted(given, key=lambda name: -len(given[name])):
        found = [numbered(key(answer), is_end=True) for answer in given[name]]
        points = {point for point in found if point}
        if not points or len(points) > len(dict(points)):
            continue
        fitting = (
            scale
            for scale in scales
            if points & scale.items() and all(scale.get(k, text) == text for k, text in points)
        )
        if (scale := next(fitting, None)) is None:
            scales.append(scale := {})
        scale.update(points)
        scale_of[name] = scale
    no_points = {name: set(filter(is_no_answer, answers)) for name, answers in given.items()}
    for name, scale in scale_of.items():
        missing = not_points(scale)
        for answer in given[name]:
            if point := numbered(key(answer), is_end=True):
                no_points[name] -= {answer}
                no_points[name] |= {answer} if point[0] in missing else set()
    return no_points


def _numbered_points(answers: list[str]) -> list[tuple[str, float]]:
    """The points of answers that carry their numbers, unless the words contradict these."""
    bare = [int(key(one)) for one in answers if number(one.strip()) and numbered(key(one))]
    if len(bare) == len(answers):
        return []
    points = []
    words: dict[int, str] = {}
    for answer in answers:
        found = _numbered(answer)
        if found is None and len(bare) > 1:
            found = numbered(key(answer), is_end=True)
            found = found if found and found[0] in (min(bare) - 1, max(bare) + 1) else None
        if found is None or (found[1] and words.setdefault(found[0], found[1]) != found[1]):
            return []
        points.append((answer, float(found[0])))
    if len(set(words.values())) < len(words):
        return []
    if _rises_and_falls(text for _, text in sorted(words.items())):
        return []
    return sorted(points, key=lambda point: point[1])


def _rises_and_falls(texts: Iterable[str]) -> bool:
    """Whether the ranks of `texts`, where they have one, both rise and fall."""
    ranks = [place for text in texts if (place := rank(text))]
    steps = [(a, b) for a, b in pairwise(ranks) if a.kind == b.kind]
    return any(a.high < b.low for a, b in steps) and any(a.low > b.high for a, b in steps)


def _ranks(answers: list[str]) -> dict[str, Rank]:
    """The rank of each answer, if all have one and their order is unambiguous."""
    ranks = {answer: place for answer in answers if (place := rank(key(answer)))}
    if len(ranks) < len(answers):
        return {}
    if any(place.kind == "calendar" for place in ranks.values()):
        ranks = {a: r._replace(kind="calendar") if r == _NEVER else r for a, r in ranks.items()}
    distinct = {key(answer).rstrip(".!"): place for answer, place in ranks.items()}
    return ranks if _is_ordered(distinct.values()) else {}


def _wording(ranks: Mapping[str, Rank]) -> set[tuple[Rank, str]]:
    """The words for each frequency. Agreement answers are left out: only their spelling varies."""
    return {
        (place, key(answer).rstrip(".!"))
        for answer, place in ranks.items()
        if place.kind != AGREEMENT
    }


def _is_ordered(ranks: Iterable[Rank]) -> bool:
    return all(a.kind == b.kind and a.high < b.low for a, b in pairwise(sorted(ranks)))


def _both_sides(ranks: Iterable[Rank]) -> set[Rank]:
    """A scale of agreement has the opposite of each answer too, whether or not it was chosen."""
    used = set(ranks)
    whole = used | {place.mirrored() for place in used if place.kind == AGREEMENT}
    n_above, n_below = (sum(sign * place.low > 0 for place in used) for sign in (1, -1))
    # Some scales word their two sides differently: "disagree a little", but "somewhat agree".
    is_mirrored = _is_ordered(whole) and (len(whole) - len(used) < 2 or n_above != n_below)
    return whole if is_mirrored else used


def _by_rank(counts: Counter[str], ranks: Mapping[str, Rank]) -> Counter[Rank]:
    found = Counter[Rank]()
    for answer, place in ranks.items():
        found[place] += counts[answer]
    return found


@dataclass
class _Battery:
    """Items that share a usual scale, whose points are `places`."""

    places: set[Rank]
    names: list[Hashable] = field(default_factory=list)
    ranks: dict[str, Rank] = field(default_factory=dict)
    skipped: set[str] = field(default_factory=set)
    counts: Counter[Rank] = field(default_factory=Counter)

    def add(self, other: "_Battery") -> None:
        self.places |= other.places
        self.names += other.names
        self.ranks |= other.ranks
        self.skipped |= other.skipped
        self.counts += other.counts

    def passes_over(self, places: set[Rank], n_answers: int) -> bool:
        """Whether one of `places` was never chosen, though each neighbour has `n_answers`."""
        return any(
            any(a < place < b for place in places - self.places)
            and min(self.counts[a], self.counts[b]) >= n_answers
            for a, b in pairwise(sorted(self.counts))
        )

    def lacks(self, places: set[Rank]) -> bool:
        """Whether these items evidently did not offer one of `places`."""
        n_answers = _MANY_ANSWERS if len(self.names) == 2 else _SOME_ANSWERS
        return len(self.names) > 1 and self.passes_over(places, n_answers)

    def could_join(self, other: "_Battery") -> bool:
        """Whether these items and those of the `other`, larger scale may have had the same one."""
        if not _is_ordered(self.places | other.places):
            return False
        if self.lacks(other.places) or other.lacks(self.places):
            return False
        mine, theirs = _wording(self.ranks), _wording(other.ranks)
        alike = {place for place, _ in mine & theirs}
        reworded = (dict(mine).keys() & dict(theirs).keys()) - alike
        if self.places <= other.places:
            return not reworded or len(alike) > len(reworded)
        # Their union would be a scale that no item shows, which needs stronger evidence.
        return len(self.places & other.places) > 2 and not (
            reworded
            or self.passes_over(other.places, _SOME_ANSWERS)
            or other.passes_over(self.places, _SOME_ANSWERS)
        )

    def scale(self) -> Scale:
        """The items' scale. "Not sure" is the midpoint of an agreement scale that has no other."""
        is_open = min(self.places) < _MIDPOINT < max(self.places) and _MIDPOINT not in self.places
        unsure = [answer for answer in self.skipped if is_open and _UNSURE.fullmatch(key(answer))]
        ranks = self.ranks | dict.fromkeys(unsure, _MIDPOINT)
        places = sorted(self.places.union(ranks.values()))
        points = sorted((places.index(place) + 1.0, answer) for answer, place in ranks.items())
        skipped = ((answer, np.nan) for answer in sorted(self.skipped - ranks.keys()))
        return Scale("usual", (*((answer, code) for code, answer in points), *skipped))


def _joined(batteries: Iterable[_Battery]) -> list[_Battery]:
    """Merge the batteries that differ only in points that nobody happened to choose."""
    joined: list[_Battery] = []
    for one in sorted(batteries, key=lambda one: (-len(one.places), sorted(one.places))):
        if fitting := [other for other in joined if one.could_join(other)]:
            min(fitting, key=lambda other: len(one.places ^ other.places)).add(one)
        else:
            joined.append(one)
    return joined


def _some(names: Iterable[Hashable]) -> str:
    """A few names, cut short: those of items in words are often whole questions."""
    return listing((shortened(name, 30) for name in names), 3)


def muddled_orders(scales: Mapping[Hashable, Scale]) -> list[DataWarning]:
    """A warning if a declared order of answers both rises and falls, as alphabetical order does."""
    muddled = [
        name
        for name, scale in scales.items()
        if scale.how == "declared" and _rises_and_falls(scale.by_key())
    ]
    fact = f"The declared order goes against the meaning of the answers in {listing(muddled)}."
    cure = "Give the right order in " + propose(answers=...) + "."
    return [DataWarning(fact, cure, option="answers")] if muddled else []


def coding_decisions(scales: Mapping[Hashable, Scale]) -> list[DataWarning]:
    """Notes for the user on the scales that were inferred, not given."""
    by_how: dict[str, dict[Hashable, Scale]] = {}
    for name, scale in scales.items():
        by_how.setdefault(scale.how, {})[name] = scale
    notes = []
    for how, words in (
        ("declared", "ordered categories, which were scored 1, 2, ... in their declared order"),
        ("numbered", "numbered answers, which were given their numbers"),
    ):
        if found := by_how.get(how):
            name, scale = max(found.items(), key=lambda item: len(item[1].points))
            notes.append(
                DataWarning(
                    f"These columns hold {words}: {_some(found)}. For {_some([name])} that is "
                    f"{scale.order}."
                )
            )
    usual = by_how.get("usual", {})
    for order in dict.fromkeys(scale.order for scale in usual.values()):
        names = _some(name for name, scale in usual.items() if scale.order == order)
        notes.append(
            DataWarning(
                f"Answers in words were coded {order} in these columns: {names}.",
                "For another order, "
                + propose("give answers=", "use the list of answers under Data", view="data")
                + ".",
                option="answers",
            )
        )
    if skipped := sorted({answer for scale in scales.values() for answer in scale.skipped}):
        notes.append(
            DataWarning(
                "These answers are not points of a scale, and count as missing values: "
                f"{listing(skipped)}.",
                "If one is a point after all, list it in " + propose(answers=...) + ".",
                option="answers",
            )
        )
    return notes

"""Detecting missing-value codes by where they lie relative to the items' scale."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .answers import MOST_POINTS
from .scale_ends import LIKELY, Codes, evidence

#: The most distinct values that a rating item has, including missing-value codes.
_MOST_LEVELS = 20
#: More distinct values than this beyond an empty stretch are a tail, not a set of codes.
_MOST_CODES = 6
#: An empty stretch of values is not chance if this many cases would be expected in it.
_EXPECTED = 10
#: Nor is it chance if this many cases share one value far from all others.
_HEAP = 3
#: From this size on, a number that looks like a code is seldom an answer, an age or a count.
_LARGE = 66
_NINES = re.compile(r"-?9+(?:\.9+)?")
#: Typical missing-value codes: 8, 77, 998. In count data, nothing else is taken for a code.
_MADE_UP = re.compile(r"-.*|(\d)\1*|9+[5-9]|9+\.9+")

_Points = tuple[float, ...]


class _Tally(NamedTuple):
    """Distinct values in increasing order, and how often each occurs."""

    levels: Array
    counts: Array

    @classmethod
    def pooled(cls, tallies: Sequence["_Tally"]) -> "_Tally":
        levels, places = np.unique(np.concatenate([t.levels for t in tallies]), return_inverse=True)
        return cls(levels, np.bincount(places, np.concatenate([t.counts for t in tallies])))

    def facing(self, side: int) -> "_Tally":
        """The tally, negated if `side` is -1 so that its lower end becomes the upper."""
        return _Tally(side * self.levels[::side], self.counts[::side])

    @property
    def is_count(self) -> bool:
        """Whether it falls from a peak at 0, as counts do, and so may have a sparse, lumpy tail."""
        counts = self.counts[(self.levels >= 0) & (self.levels < 7)]
        return 0 in self.levels and counts[0] == counts.max()

    def scale(self) -> _Points:
        """The evenly spaced values around the lowest that is not negative, if there are such."""
        levels = self.levels.tolist()
        first = last = int(np.searchsorted(self.levels, 0))
        if first + 1 >= len(levels):
            return ()
        step = levels[first + 1] - levels[first]
        while first > 0 and levels[first] - levels[first - 1] == step:
            first -= 1
        while last + 1 < len(levels) and levels[last + 1] - levels[last] == step:
            last += 1
        is_scale = last - first >= min(step, 2) and levels[first] <= 6
        return tuple(levels[first : last + 1]) if is_scale else ()


def _matches(form: re.Pattern[str], value: float) -> bool:
    return form.fullmatch(f"{value:.12g}") is not None


def could_be_code(value: float) -> bool:
    """Codes are whole numbers, or else the likes of 99.9."""
    return value.is_integer() or _matches(_NINES, value)


def standing_apart(values: Array, places: Sequence[int], declared: Codes) -> Codes:
    """The missing-value codes, besides those `declared`, in each of the columns at `places`.

    Ratings on the same scale are judged together. What is a code in one column is then one in any
    other where it is separated from the remaining values.
    """
    tallies, ratings = {}, {}
    for j in places:
        levels, counts = np.unique(values[:, j], return_counts=True)
        is_given = np.isfinite(levels) & ~np.isin(levels, declared.get(j, []))
        is_whole = is_given & (levels == np.floor(levels))
        tallies[j] = _Tally(levels[is_given], counts[is_given])
        # Imputed means do not make a rating continuous.
        if is_whole.sum() <= _MOST_LEVELS and counts[is_whole].sum() > 0.8 * counts[is_given].sum():
            ratings[j] = _Tally(levels[is_whole], counts[is_whole])
    if not any((np.diff(tally.levels) > 1).any() for tally in tallies.values()):
        return {}
    batteries, found = _by_scale(ratings), {j: set[float]() for j in places}
    everything = [tally for items in batteries.values() for tally in items.values()]
    points = set[float]().union(*batteries, _Tally.pooled(everything).scale() if everything else ())
    tails = {j: one.levels[one.levels > MOST_POINTS] for j, one in tallies.items() if one.is_count}
    has_tails = not all(_matches(_MADE_UP, value) for some in tails.values() for value in some[:9])
    scales = {j: scale for scale, items in batteries.items() for j in items}
    further: list[tuple[int, float]] = []
    for (scale, items), side in product(batteries.items(), (1, -1)):
        pool = _Tally.pooled(list(items.values()))
        codes = _beyond_scale(pool, scale, side, points, list(items.values()))
        is_tail = pool.is_count and not all(_matches(_MADE_UP, code) for code in codes)
        if not codes or (side > 0 and (is_tail or (has_tails and scale[0] == 0))):
            continue
        if _continues(values, list(ratings), list(items), pool, scale, codes):
            further += [(j, code) for j in items for code in codes if abs(code) < _LARGE]
        else:
            found |= {j: found[j].union(codes) for j in items}
    for j, value in further:  # Items that never reach the top must not outvote those that do.
        if sum(value in codes for codes in found.values()) <= sum(v == value for _, v in further):
            scales[j] = tuple(sorted((*scales[j], value)))
    answers = {j: points.union(scales[j]) if j in scales else set() for j in places}
    answers |= {j: set(map(float, range(_LARGE))) for j in tails if has_tails}
    known, heaps = set[float]().union(*found.values(), *declared.values()), _heaps(tallies.values())
    known = known.union(*(_far_out(tallies[j], known, answers[j], heaps) for j in places))
    for j in places if known else ():
        found[j].update(_far_out(tallies[j], known, answers[j], heaps))
        scale = scales.get(j, ())
        distances = {code: max(code - scale[-1], scale[0] - code) for code in known if scale}
        found[j] |= {code for code, away in distances.items() if away > 1 + (code in points)}
    return {j: sorted(codes) for j, codes in found.items() if codes}


def _heaps(tallies: Iterable[_Tally]) -> set[float]:
    """The large extreme values that are frequent over all columns, even if rare in each."""
    ends = Counter[float]()
    for levels, counts in (tally for tally in tallies if len(tally.levels)):
        ends.update({levels[0]: counts[0], levels[-1]: counts[-1]})
    return {value for value, count in ends.items() if count >= _HEAP and abs(value) >= _LARGE}


def _continues(
    values: Array,
    ratings: list[int],
    columns: list[int],
    pool: _Tally,
    scale: _Points,
    codes: list[float],
) -> bool:
    """Whether a value near a scale is a further point of it, as the 6 of 1, 2, 3, 4, 6 can be.

    `columns` are those of the `ratings` that have this scale.
    """
    code = codes[0]
    side, end = (1, scale[-1]) if code > scale[-1] else (-1, scale[0])
    is_near = -scale[-1] <= code <= scale[-1] + 2 * len(scale) * (scale[1] - scale[0])
    is_near |= 0 < code < _LARGE and not all(_matches(_MADE_UP, one) for one in codes)
    is_common = pool.counts[pool.levels == code][0] > 0.05 * pool.counts.sum()
    least = 0 if is_common else -LIKELY
    if is_near and side > 0 and _is_dealt_as_answers(values[:, ratings], code):
        least = LIKELY
    return is_near and evidence(values, columns, end, side) < least


def _is_dealt_as_answers(table: Array, code: float) -> bool:
    """Whether, among many zeros, a value favours the fullest columns, like high plant cover.

    A missing-value code is equally likely in all columns. This needs odds of 7 to 1 against that.
    """
    if np.mean(table == 0) <= 0.3:
        return False
    totals = np.where((table > 0) & (table < code), table, 0).sum(axis=0) + 1
    return bool((table == code).sum(axis=0) @ np.log(totals / totals.mean()) > 2)


def _by_scale(ratings: dict[int, _Tally]) -> dict[_Points, dict[int, _Tally]]:
    """The ratings of each scale. One unused point between two equal halves is a midpoint."""
    levels = np.unique(np.concatenate([[], *(one.levels for one in ratings.values())]))
    runs = np.split(levels, np.flatnonzero(np.diff(levels) > 1) + 1)
    unused = [a[-1] + 1 for a, b in pairwise(runs) if len(a) == len(b) > 1 and b[0] - a[-1] == 2]
    if levels[np.abs(levels) < 4].tolist() == [-2, -1, 1, 2]:
        unused = []  # These are as often yes and no with two codes. The other answers will tell.
    batteries = defaultdict[_Points, dict[int, _Tally]](dict)
    for j, tally in ratings.items():
        if unused and 0 <= unused[0] <= MOST_POINTS / 2:
            tally = _Tally.pooled([tally, _Tally(np.array(unused[:1]), np.ones(1))])
        if (scale := tally.scale()) and len(tally.levels) <= len(scale) + _MOST_CODES + 2:
            batteries[scale][j] = tally
    return batteries


def _beyond_scale(
    pool: _Tally, scale: _Points, side: int, points: set[float], items: list[_Tally]
) -> list[float]:
    """The values past one end of a scale, unless they could be more of it.

    `points` are those of all scales. If another scale continues there, more evidence is needed.
    """
    levels, counts = pool.facing(side)
    step, end = scale[1] - scale[0], side * scale[::side][-1]
    at = int(np.searchsorted(levels, end)) + 1
    outside = levels[at:]
    if not len(outside) or (n_unused := (outside[0] - end) / step - 1) < 1:
        return []
    codes, is_shared = (side * outside).tolist(), side * (end + step) in points
    if side < 0 <= scale[0] and codes[0] not in points:
        return codes
    is_made_up = all(_matches(_MADE_UP, code) for code in codes)
    if len(codes) > (_MOST_CODES if is_made_up else 2) or len(points.intersection(codes)) > 3:
        return []
    # A scale that ends is still well filled at its last point. A tail has thinned out by then.
    expected = counts[at - 1] * min(counts[at - 1] / counts[at - 2], 1)
    heap = counts[at:].mean()
    weight = n_unused * heap if heap >= _HEAP else 0
    if is_made_up and n_unused > (70 if pool.is_count else 2 * len(scale)):
        return codes
    if not is_shared:
        return codes if max(expected, weight) >= _EXPECTED else []
    n_items, n_coded = len(items), sum(np.isin(one.levels, codes).any() for one in items)
    is_wide = n_unused >= 2 and n_unused * n_items >= 3
    is_sure = is_wide and max(expected / n_items, weight / 2) >= _EXPECTED
    return codes if is_sure or (n_coded >= 3 and expected / n_items >= _EXPECTED) else []


def _far_out(
    tally: _Tally, known: set[float], answers: set[float], heaps: set[float]
) -> list[float]:
    """The extreme values of any column that lie past a wide empty stretch and are no outliers."""
    found: list[float] = []
    for side in (1, -1):
        levels, counts = tally.facing(side)
        codes: list[float] = []
        for k in range(len(levels) - 1, max(len(levels) - 1 - _MOST_CODES, 1), -1):
            value, rest = side * levels[k], levels[:k]
            # Real answers are frequent values too, and lie far from the missing-value codes.
            is_answer = value in answers or (side > 0 <= value < 77 and np.sum(rest >= 0) < 5)
            is_made_up = levels[k] > 0 and could_be_code(value) and _matches(_MADE_UP, value)
            is_made_up &= not 9 < value < _LARGE  # Three students may well be 33.
            if is_answer or not (is_made_up or value in known):
                break
            block, n_cases = (side * levels[k:]).tolist(), counts[k:].max()
            is_nines = any(abs(one) > 9 and _matches(_NINES, one) for one in block)
            is_known = not known.isdisjoint(block) or (
                (is_nines or 9 in block) and n_cases >= _HEAP
            )
            rest = rest[rest >= 0] if side > 0 <= rest[-1] else rest
            width, distance = rest[-1] - rest[len(rest) // 10], levels[k] - rest[-1]
            width = min(width, 3 * np.ptp(rest[-5:])) if is_known else width
            step = np.diff(rest[-5:]).min(initial=1)
            is_far = distance > width + step and (
                is_known
                or n_cases >= _HEAP
                or not heaps.isdisjoint(block)
                or (is_nines and not tally.is_count)
            )
            weight = (distance / step - 1) * (_EXPECTED if is_known else counts[k:].sum())
            is_below_zero = (
                side < 0 and rest[-1] <= 0 < levels[k] and (is_known or n_cases >= _HEAP)
            )
            codes = block if is_far or (is_below_zero and weight >= _EXPECTED) else codes
        found += codes
    return found

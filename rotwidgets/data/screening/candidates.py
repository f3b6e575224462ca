"""Columns that could be items, and the sets of them that share a scale."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, product

import numpy as np

from ..._typing import Array
from ..coding.answers import MOST_POINTS, Scale
from . import roles

FEWEST_ITEMS = 3
#: A column's weight relative to a rating. Checkboxes and timings are seldom the items of interest.
WORTH = {"rating": 1.0, "continuous": 0.6, "binary": 0.15}
#: Items on one factor that load 0.5 correlate this much.
_RELATED = 0.25

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column. `span` has the ends of its ratings, and `order` their words, if it has such."""

    place: int
    values: Array
    stem: str | None
    role: roles.Role | None
    span: Span | None
    order: str = ""

    @classmethod
    def of(
        cls, place: int, name: Hashable, wording: str, values: Array, scale: Scale | None
    ) -> "Candidate":
        if scale is not None and scale.how == "usual":
            return cls(place, values, roles.stem(name), None, (1, max(scale.codes)), scale.order)
        levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        # Typos are rare values, and so are a 0 for no answer and imputed means.
        is_common = counts > np.where(levels == 0, 0.03, 0.005) * counts.sum()
        points = levels[(levels % 1 == 0) & (is_common | (len(levels) < 3))]
        span = None
        if len(points) > 1 and counts[np.isin(levels, points)].sum() >= 0.9 * counts.sum():
            low = min(points[0], 1)  # No scale begins at 2: nobody chose its 1.
            span = (low, points[-1]) if points[-1] - low < MOST_POINTS else None
        return cls(place, values, roles.stem(name), roles.role(name, wording), span)

    @property
    def kind(self) -> str:
        if self.span is None:
            return "continuous"
        return "binary" if self.span[1] - self.span[0] == 1 else "rating"

    @cached_property
    def n_given(self) -> int:
        return int(np.sum(~np.isnan(self.values)))

    @cached_property
    def scores(self) -> Array:
        """Its standardized values, with 0 for those that are missing."""
        return np.nan_to_num((self.values - np.nanmean(self.values)) / np.nanstd(self.values))

    def goes_with(self, others: Iterable["Candidate"]) -> bool:
        """Whether it correlates with one of the others as items of one factor do."""
        return any(
            abs(self.scores @ other.scores) > _RELATED * min(self.n_given, other.n_given)
            for other in others
            if other is not self
        )


Group = list[Candidate]


def largest_group(columns: Group) -> Group:
    """The set of columns on one scale that has the highest `worth_of`."""
    groups = [_on_scale(columns, None, "")]
    for order in dict.fromkeys(one.order for one in columns):
        spans = [one.span for one in columns if one.span and one.order == order]
        ends = (sorted({span[k] for span in spans}) for k in (0, 1))
        groups += [_on_scale(columns, (low, high), order) for low, high in product(*ends)]
    best = max(groups, key=worth_of)
    # A few continuous variables with no common scale may still be all there is to analyse.
    plain = [one for one in columns if not one.role]
    return best if worth_of(best) else plain if FEWEST_ITEMS <= len(plain) <= MOST_POINTS else []


def worth_of(group: Group) -> float:
    """A group's score: its size, weighted by its kind, its adjacency and its response rate."""
    if len(group := well_answered(group)) < FEWEST_ITEMS:
        return 0.0
    answered = np.median([one.n_given / len(one.values) for one in group])
    kind = Counter(one.kind for one in group).most_common(1)[0][0]
    runs = _stretches(group, lambda _: None) if kind == "continuous" else _runs(group)
    n_together = sum(len(run) for run in runs if len(run) >= FEWEST_ITEMS)
    size = (len(group) + n_together) / 2
    return size * WORTH[kind] * min(2 * float(answered), 1)


def well_answered(group: Group) -> Group:
    """The columns with at least 3/4 (half, if too few) of the upper quartile of answer counts."""
    full = np.quantile([one.n_given for one in group] or [0], 0.75)
    kept = [one for one in group if one.n_given >= 0.75 * full]
    return kept if len(kept) >= FEWEST_ITEMS else [o for o in group if o.n_given >= 0.5 * full]


def _on_scale(columns: Group, span: Span | None, order: str) -> Group:
    """The columns with this span (continuous ones for None), and those that could be among them."""
    columns = [one for one in columns if one.order == order]
    group = {one.place: one for one in columns if one.span == span}
    within = [
        one
        for one in columns
        if one.span and one.place not in group
        if (span[0] <= one.span[0] < one.span[1] <= span[1] if span else not one.role)
    ]
    n_exact = Counter(one.stem for one in group.values())
    for stretch in _stretches(within, lambda one: (one.kind, one.stem)):
        before, after = group.get(stretch[0].place - 1), group.get(stretch[-1].place + 1)
        is_rating, is_short = stretch[0].kind == "rating", len(stretch) <= FEWEST_ITEMS
        if span is None:  # Counts and indicators among continuous variables.
            is_near = (before and after) or (is_rating and is_short and (before or after))
            is_taken = is_near and all(one.goes_with(group.values()) for one in stretch)
        else:
            is_taken = is_rating and ((before and after and is_short) or _could_lack(stretch, span))
        group |= {one.place: one for one in stretch if is_taken}
    # "q" numbers all kinds of question, but a longer stem names one scale, whatever its formats.
    sizes = Counter(one.stem for one in columns)
    for one in (one for one in columns if one.kind == "rating" and len(one.stem or "") > 1):
        kin = (other for other in group.values() if other.stem == one.stem)
        if (
            one.place not in group
            and 3 * n_exact[one.stem] >= sizes[one.stem]
            and one.goes_with(kin)
        ):
            group[one.place] = one
    members = _despite_names(sorted(group.values(), key=lambda one: one.place))
    return members if order or span is None else _without_stragglers(members)


def _could_lack(stretch: Group, span: Span) -> bool:
    """Whether ratings could be on a longer scale, whose ends nobody happened to choose.

    Their own last answers must be few, and the more items agree on where to stop, the fewer.
    """
    values = np.concatenate([one.values for one in stretch])
    lows, highs = zip(*(one.span for one in stretch if one.span), strict=True)
    few = max((0.2 if len(stretch) < FEWEST_ITEMS else 0.05) * np.sum(~np.isnan(values)), 15)
    ends = zip((min(lows), max(highs)), span, strict=True)
    is_reached = (np.any(values == span[0]), False)  # At the top, one typo would do that.
    return all(
        own == end or reached or np.sum(values == own) < few
        for (own, end), reached in zip(ends, is_reached, strict=True)
    )


def _despite_names(group: Group) -> Group:
    """Without the columns that are named for another role, unless they behave as items do."""
    plain = [one.place for one in group if not one.role]
    possible = [one for one in group if not (one.role and one.role.is_sure)]
    if len(plain) > 0.7 * len(group):
        possible = [one for one in group if not one.role]
    kept, runs = [], _stretches(group, lambda _: None)
    for run in runs:
        is_battery = len(run) == max(map(len, runs)) or any(one.place in plain for one in run)
        for one in run:
            is_amid = run[0] is not one is not run[-1] and one.role != (roles.CHECK, True)
            if one.role is None:
                kept.append(one)
            elif is_battery and (not one.role.is_sure or (is_amid and one.span)):
                kept += [one] if one.goes_with(possible) else []
    return kept


def _without_stragglers(group: Group) -> Group:
    """Leave out lone ratings far from the battery, and unnumbered ones beside numbered items."""
    runs, stems = _runs(group), Counter(one.stem for one in group)
    numbered = [one for one in group if one.stem and stems[one.stem] >= FEWEST_ITEMS]
    places = {one.place for one in numbered}
    if 2 * sum(map(len, runs)) < len(group):
        return group
    if 2 * len(numbered) <= len(group):
        return [one for run in runs for one in run]
    kept = {one.place: one for one in numbered if len(one.stem or "") > 1}
    for run in runs:
        if own := [one.place for one in run if one.place in places]:
            kept |= {
                one.place: one
                for one in run
                if own[0] <= one.place <= own[-1] or one.goes_with(numbered)
            }
    return [one for one in group if one.place in kept]


def _runs(group: Group) -> list[Group]:
    """The runs of three or more neighbouring columns, with at most one other between any two.

    Most may also follow at a wider step, as where each item comes with its timings.
    """
    runs: list[Group] = []
    steps = Counter(np.diff([one.place for one in group]).tolist()).most_common(1)
    step = max([2, *(step for step, count in steps if 2 * count > len(group))])
    for one in group:
        if not runs or one.place > runs[-1][-1].place + step:
            runs.append([])
        runs[-1].append(one)
    return [run for run in runs if len(run) >= FEWEST_ITEMS]


def _stretches(columns: Group, key: Callable[[Candidate], object]) -> list[Group]:
    """The runs of adjacent columns that agree in `key`."""
    runs = groupby(enumerate(columns), lambda pair: (pair[1].place - pair[0], key(pair[1])))
    return [[one for _, one in run] for _, run in runs]

"""The pattern of a confirmatory model: which loadings and factor correlations are free."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._errors import InputError
from ..._typing import Array, Labels
from ...rotation.target import key_of
from ..base import Pairs

#: Each factor's items: a tuple, or a dict with 1 for each, or -1 for one that is reversed.
Scales = dict[Hashable, Any]


def checked_scales(given: object) -> Scales:
    """The value of ``scales``, as a copy."""
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            f"scales must be a dict with each factor's items, not {_checks.shown(given)}.",
            'Write it as {"verbal": ["x1", "x2", "x3"], "speed": ["x4", "x5", "x6"]}.',
            option="scales",
        )
    scales: Scales = {}
    for name, items in given.items():
        factor, listed = _checks.listing([name]), _checks.column_list("scales", items)
        if twice := dict.fromkeys(item for item in listed if listed.count(item) > 1):
            fact = f"The factor {factor} lists {_checks.listing(twice)} more than once."
            raise InputError(fact, "List each item once.", option="scales")
        if len(listed) < 2:
            fact = f"The factor {factor} is not identified, since it has fewer than two items."
            raise InputError(fact, "Add items, or leave it out.", option="scales")
        signs = items.values() if isinstance(items, Mapping) else ()
        if not all(np.isscalar(sign) and sign in (1, -1) for sign in signs):
            fact = f"The factor {factor} must have 1 for each item, or -1 for one that is reversed."
            raise InputError(fact, option="scales")
        scales[name] = dict(items) if signs else tuple(listed)
    if "overall" in scales:
        fact = '"overall" labels the test of all factors together.'
        raise InputError(fact, "Choose another name.", option="scales")
    return scales


def items_in(scales: Scales) -> Labels:
    """All items, in the order of their first mention."""
    return tuple(dict.fromkeys(item for items in scales.values() for item in items))


def marks_of(scales: Scales, variables: Labels) -> Array:
    """Variables by factors: 1 for a free loading, or -1 if its item is reversed, and else 0."""
    places, listed = {name: i for i, name in enumerate(variables)}, items_in(scales)
    if unknown := [item for item in listed if item not in places]:
        raise InputError(
            f"The scales list {_checks.listing(unknown)}, which the data do not have.",
            f"{_checks.suggestion(unknown[0], variables)} "
            f"Choose from {_checks.listing(variables)}.",
            option="scales",
        )
    if idle := [name for name in variables if name not in listed]:
        fact = f"No factor has {_checks.listing(idle)}."
        raise InputError(fact, "Add them to a scale, or leave out columns.", option="scales")
    marks = np.zeros((len(variables), len(scales)))
    for k, items in enumerate(scales.values()):
        signs = list(items.values()) if isinstance(items, Mapping) else 1
        marks[[places[item] for item in items], k] = signs
    return marks


def checked_uncorrelated(given: Any, scales: Scales) -> tuple[tuple[Hashable, Hashable], ...]:
    """The value of ``uncorrelated`` as pairs of factors. A general factor correlates with none."""
    names, general = tuple(scales), key_of(marks_of(scales, items_in(scales)))[1]
    pairs = list(itertools.combinations(names, 2))
    if given is None or isinstance(given, bool | np.bool_):
        is_all = general is not None if given is None else given
        return tuple(
            pair for pair in pairs if is_all or (general is not None and names[general] in pair)
        )
    listed = list(given) if isinstance(given, Iterable) else [given]
    for one in listed:
        if not isinstance(one, tuple | list) or not {tuple(one), tuple(one[::-1])} & set(pairs):
            raise InputError(
                "uncorrelated must be True, False or a list of pairs of factors, and has "
                f"{_checks.shown(one)}.",
                f"The factors are {_checks.listing(names)}.",
                option="uncorrelated",
            )
    return tuple(pair for pair in pairs if set(pair) in list(map(set, listed)))


class FactorPattern(NamedTuple):
    """The `marks_of` some factors row by row, the pairs that do not correlate, and their names."""

    rows: tuple[tuple[float, ...], ...]
    uncorrelated: Pairs
    factors: Labels

    @classmethod
    def of(cls, scales: Scales, uncorrelated: Iterable[Any], variables: Labels) -> "FactorPattern":
        names = tuple(scales)
        pairs = tuple((names.index(a), names.index(b)) for a, b in uncorrelated)
        return cls(tuple(map(tuple, marks_of(scales, variables).tolist())), pairs, names)

    @property
    def marks(self) -> Array:
        return np.array(self.rows)

    @property
    def free_phi(self) -> np.ndarray:
        """True for each factor correlation that is free."""
        free = ~np.eye(len(self.factors), dtype=bool)
        for j, k in self.uncorrelated:
            free[j, k] = free[k, j] = False
        return free

    @property
    def blocks(self) -> list[np.ndarray]:
        """The factors in sets that have the same items, those with the most items first."""
        sets, places = np.unique(self.marks != 0, axis=1, return_inverse=True)
        order = np.argsort(-sets.sum(axis=0), kind="stable")
        return [np.flatnonzero(places.ravel() == k) for k in order]

    @property
    def n_rotations(self) -> int:
        """How many parameters only rotate oblique factors that have the same items."""
        return sum(len(one) * (len(one) - 1) for one in self.blocks)

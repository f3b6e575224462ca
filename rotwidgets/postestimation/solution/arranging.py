"""From the arguments of `arrange` to a signed permutation and the factors' new names."""

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from ..._checks import listing
from ..._errors import InputError
from ..._typing import Array, Labels
from .blocks import factor_names


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def checked_arrangement(
    factors: Labels, order: Any, signs: Any, names: Any
) -> tuple[Array, Labels]:
    n_factors = len(factors)
    places = list(range(n_factors))
    if order is not None:
        listed = _items(order)
        by_name = all(isinstance(item, Hashable) and item in factors for item in listed)
        chosen = [factors.index(item) for item in listed] if by_name else listed
        if not all(isinstance(k, numbers.Integral) for k in chosen) or sorted(chosen) != places:
            raise InputError(
                f"order must list each factor once, by name ({listing(factors)}) or by position "
                f"(0 to {n_factors - 1}), not {order!r}.",
                option="order",
            )
        places = chosen
    for given in (signs, names):
        if isinstance(given, Mapping) and (unknown := [key for key in given if key not in factors]):
            raise InputError(
                f"There is no factor {listing(unknown)}. They are {listing(factors)}.",
                option="order",
            )
    signs = [signs.get(factors[k], 1) for k in places] if isinstance(signs, Mapping) else signs
    flips = [1] * n_factors if signs is None else _items(signs)
    if len(flips) != n_factors or not all(
        isinstance(x, numbers.Real) and x in (1, -1) for x in flips
    ):
        raise InputError(
            f"signs must give 1 or -1 for each of the {n_factors} factors, not {signs!r}.",
            option="signs",
        )
    moved = [factors[k] for k in places]
    new = list(factors) if factors == factor_names(n_factors) else moved
    if isinstance(names, Mapping):
        new = [names.get(old, kept) for old, kept in zip(moved, new, strict=True)]
    elif names is not None:
        new = _items(names)
    if (
        not all(isinstance(name, Hashable) for name in new)
        or not len(new) == len(set(new)) == n_factors
    ):
        raise InputError(
            f"names must give {n_factors} different names, not {names!r}.", option="names"
        )
    if "overall" in new:
        raise InputError(
            '"overall" labels the test of all factors together.',
            "Choose another name.",
            option="names",
        )
    return np.eye(n_factors)[:, places] * np.array(flips, dtype=float), tuple(new)

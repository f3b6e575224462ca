"""Targets of a rotation: loadings to aim at, or a key that says which items mark each factor."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError
from .._typing import Array, Labels
from .bare import places_of


def checked_matrix(name: str, value: Any) -> Array:
    """A read-only matrix of finite numbers and NaN."""
    try:
        cells = value.to_numpy(float, na_value=np.nan) if hasattr(value, "iloc") else value
        matrix = np.array(cells, dtype=float, order="C") + 0.0
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or np.isinf(matrix).any():
        raise InputError(
            f"{name} must be a matrix of numbers, with NaN for each free entry.", option=name
        )
    matrix.flags.writeable = False
    return matrix


def is_pattern(target: Array) -> bool:
    """Whether it only marks entries, by True or 1, or by -1 for an item that is reversed."""
    return bool(np.isin(target, (-1, 0, 1)).all() and target.any())


def key_of(target: Array) -> tuple[Array | None, int | None]:
    """The target's marks, if most variables have at most one factor, and any general factor.

    A mark is 1 where a loading is free or not 0, or -1 where a pattern has that. The general
    factor is the only one that has every variable, beside two or more others.
    """
    marks = target if is_pattern(target) else (target != 0).astype(float)
    whole = np.flatnonzero(marks.all(axis=0))
    general = int(whole[0]) if len(whole) == 1 and marks.shape[1] > 2 else None
    n_own = np.count_nonzero(marks, axis=1) - (general is not None)
    return (marks, general) if np.mean(n_own <= 1) > 0.5 else (None, None)


def _signs(name: Hashable, items: Any) -> dict[Hashable, Any]:
    """A factor's items, each with its sign."""
    factor = f"The factor {_checks.listing([name])} of the target"
    listed = [items] if isinstance(items, str) or not isinstance(items, Iterable) else list(items)
    if not listed or not all(isinstance(item, Hashable) for item in listed):
        raise InputError(f"{factor} needs a list of its items.", option="target")
    if not isinstance(items, Mapping):
        return dict.fromkeys(listed, 1)
    if not all(np.isscalar(sign) and sign in (1, -1) for sign in items.values()):
        fact = f"{factor} must have 1 for each item, or -1 for one that is reversed."
        raise InputError(fact, option="target")
    return dict(items)


class TargetLabels(NamedTuple):
    """The labels of a target's rows and factors.

    A key need not list every variable. It has `signed`: whether each factor's items have signs.
    """

    rows: Labels | None = None
    factors: Labels | None = None
    signed: tuple[bool, ...] = ()

    @property
    def is_key(self) -> bool:
        return bool(self.signed)

    @classmethod
    def split(cls, target: Any) -> tuple[Any, "TargetLabels"]:
        """The numbers and the labels of a target in any of its forms."""
        if isinstance(target, Mapping):
            each = [_signs(name, items) for name, items in target.items()]
            rows = tuple(dict.fromkeys(item for signs in each for item in signs))
            marks = [[signs.get(item, 0) for signs in each] for item in rows]
            signed = tuple(isinstance(items, Mapping) for items in target.values())
            return marks, cls(rows, _checked_names(tuple(target)), signed)
        if isinstance(target, pd.DataFrame):
            return target, cls(tuple(target.index), _checked_names(tuple(target.columns)))
        return target, cls()

    def joined(self, target: Array) -> Any:
        """The target in the form that `split` took."""
        names = self.factors or range(target.shape[1])
        if self.rows is None:
            return target
        if not self.is_key:
            return pd.DataFrame(target, list(self.rows), list(names))
        key: dict[Hashable, Any] = {}
        for name, marks, is_signed in zip(names, target.T, self.signed, strict=True):
            signs = {item: int(mark) for item, mark in zip(self.rows, marks, strict=True) if mark}
            key[name] = signs if is_signed else list(signs)
        return key

    def without(self, target: Array, dropped: Collection[Hashable]) -> Any:
        """`joined`, less the rows of variables that have been dropped."""
        if self.rows is None:
            return target
        kept = [at for at, name in enumerate(self.rows) if name not in dropped]
        return self._replace(rows=tuple(self.rows[at] for at in kept)).joined(target[kept])

    def laid_out(self, target: Array, variables: Labels, n_factors: int) -> Array:
        """The target with a row for each of these variables."""
        if self.rows is None:
            return target
        if not self.is_key:
            return target[places_of(variables, self.rows, "target")]
        places = {name: at for at, name in enumerate(variables)}
        if unknown := [item for item in self.rows if item not in places]:
            raise InputError(
                f"The target lists {_checks.listing(unknown)}, which the fit does not have.",
                f"{_checks.suggestion(unknown[0], variables)} "
                f"Choose from {_checks.listing(variables)}.",
                option="target",
            )
        if target.shape[1] != n_factors:
            raise InputError(
                f"The target names {target.shape[1]} factors, and the fit has {n_factors}.",
                f"Fit {target.shape[1]} factors, or list the items of each.",
                option="target",
            )
        whole = np.zeros((len(variables), n_factors))
        whole[[places[item] for item in self.rows]] = target
        return whole


def _checked_names(names: Labels) -> Labels | None:
    """None for columns that are only numbered from 0."""
    if names == tuple(range(len(names))):
        return None
    if len(set(names)) < len(names) or "overall" in names:
        raise InputError(
            f"The target's factors are called {_checks.listing(names)}.",
            'Give each a name of its own, other than "overall".',
            option="target",
        )
    return names

"""A block: one labelled vector or matrix of a result, and the formula that gives it."""

import functools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Array, Labels
from ...inference.spread import Formula

#: The levels of an index of pairs of variables.
PAIR_LEVELS = "first", "second"


def factor_names(n_factors: int) -> Labels:
    return tuple(f"F{j + 1}" for j in range(n_factors))


@functools.lru_cache(maxsize=64)
def _text_index(labels: Labels) -> pd.Index:
    return pd.Index(labels)


def index_of(labels: Labels) -> pd.Index:
    """A new pandas index of these labels. Those of plain text are cached, for speed."""
    if all(type(label) is str for label in labels):
        return _text_index(labels).copy()
    return pd.Index(list(labels), tupleize_cols=False)


def pair_index(pairs: Sequence[Any], levels: Sequence[str]) -> pd.MultiIndex:
    """An index of pairs of names, which may be of any kind."""
    sides = [index_of(tuple(pair[k] for pair in pairs)) for k in range(2)]
    return pd.MultiIndex.from_arrays(sides, names=levels)


@dataclass(frozen=True)
class Block:
    """A formula with labels.

    Attributes
    ----------
    columns
        None for a vector.
    correlation
        Whether its intervals use Fisher's z.
    free
        False where an entry is fixed by definition, which tidy tables leave out.
    negligible
        Estimates and standard errors below this are rounding, in what is zero by construction.
    untested
        The rows for which a z test against zero is not valid.
    bias_share
        The share of the Monte Carlo draws' bias by which its intervals are moved. In a weak
        solution the draws overstate the bias of most estimates. The shares come from simulations.
    bounds
        The range of its possible values, to which Monte Carlo intervals are clipped.
    of_factor_correlations
        Whether it holds a solution's factor correlations, or differences between them.
    repeats_loadings
        Whether it is the loadings under another name, and so has their Monte Carlo intervals.
    is_number
        Whether it is a vector of one entry, which users get as a number.
    levels
        If each row is a pair of names, the names of the two index levels.
    """

    formula: Formula
    rows: Labels
    columns: Labels | None = None
    correlation: bool = False
    free: np.ndarray | bool = True
    negligible: Array | float = 0.0
    untested: tuple[int, ...] = ()
    bias_share: float = 0.5
    bounds: tuple[float, float] = (-np.inf, np.inf)
    of_factor_correlations: bool = False
    repeats_loadings: bool = False
    is_number: bool = False
    levels: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns or (None,))

    def labelled(self, values: Array, name: str) -> Any:
        """A frame, series or number that shares nothing with the result."""
        if self.is_number:
            return float(values[0])
        if self.columns is None:
            index = pair_index(self.rows, self.levels) if self.levels else index_of(self.rows)
            return pd.Series(values, index=index, name=name, copy=True)
        return pd.DataFrame(values, index_of(self.rows), index_of(self.columns), copy=True)

    def entries(self) -> list[tuple[Hashable, Hashable]]:
        """(row, column) for each entry, column by column. A vector's column is ""."""
        return [(row, column) for column in self.columns or ("",) for row in self.rows]

    def stacked(self, values: Array) -> Array:
        """The entries column by column, along the last axis."""
        return values if self.columns is None else values.mT.reshape(*values.shape[:-2], self.size)

    def free_entries(self) -> np.ndarray:
        return np.broadcast_to(np.ravel(self.free, order="F"), self.size)


def entry_index(entries: Iterable[tuple[Hashable, ...]]) -> pd.MultiIndex:
    """The (block, row, column) index of a joint matrix.

    Its levels keep the order of first appearance, so labels of mixed types need no sorting.
    """
    places: list[dict[Hashable, int]] = [{}, {}, {}]
    codes = [
        [level.setdefault(label, len(level)) for level, label in zip(places, entry, strict=True)]
        for entry in entries
    ]
    return pd.MultiIndex(
        levels=[index_of(tuple(level)) for level in places],
        codes=np.array(codes, dtype=int).reshape(-1, 3).T,
        names=["block", "row", "column"],
    )


class BlockAccess:
    """The blocks of a result by name, as attributes or items, each passed through a function."""

    def __init__(self, names: Iterable[str], get: Any, prefix: str = "") -> None:
        self.__dict__.update(_names=tuple(names), _get=get, _prefix=prefix)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        full = self._prefix + name
        if full in self._names:
            return self._get(full)
        if any(known.startswith(full + ".") for known in self._names):
            return BlockAccess(self._names, self._get, full + ".")
        raise AttributeError(f"There is no block {name!r}. The blocks are {', '.join(dir(self))}.")

    __getitem__ = __getattr__

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Results cannot be changed.")

    def __dir__(self) -> list[str]:
        own = (name[len(self._prefix) :] for name in self._names if name.startswith(self._prefix))
        return list(dict.fromkeys(name.partition(".")[0] for name in own))

    def __repr__(self) -> str:
        return f"<blocks: {', '.join(dir(self))}>"

"""Estimates together with a factor F of their covariance matrix, F F'."""

import math
import operator
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._inside import inside
from .._typing import Array
from ..inference.intervals import critical_value
from ..postestimation.solution.block_set import BlockSet
from ..report import wording as words
from ..report.text import printable
from ..results.comparison import Comparison
from ..results.solution import Solution
from ._items import in_full
from .entries import factor_position, named_solutions
from .labels import short_labels

#: (block, row, column), as in the index of `acov`.
Entry = tuple[str, Hashable, Hashable]
_MOST_TICKS = 32
_WORDS = {"phi": "factor correlations", "phi12": "Φ12", "cross_loadings": "cross-loadings"}
_OF_FACTORS = (
    "phi",
    "phi12",
    "phi_difference",
    "variance",
    "congruence",
    "redundancy",
    "canonical_correlations",
)


def has_variables(block: str) -> bool:
    """Whether the rows of `block` are variables. A factor may have the name of one."""
    return block.rpartition(".")[2] not in _OF_FACTORS


def wording_of_rows(result: BlockSet, block: str, rows: list[Hashable]) -> tuple[str, ...]:
    """Return the wording of some `rows` of a block, or nothing if none has any."""
    if not has_variables(block):
        return ()
    return in_full(rows, words.of(result))


@dataclass(frozen=True)
class Estimates:
    """Some entries of one block, with the part of the covariance factor that belongs to each."""

    entries: list[Entry]
    values: Array
    cov_factor: Array
    title: str
    #: The wording of each entry's variable, or empty if none has any.
    wording: tuple[str, ...]
    #: The record that they come from, and their positions in its block, in column-major order.
    source: BlockSet
    places: np.ndarray

    @classmethod
    def of(cls, result: Solution | Comparison, block: str, factor: Hashable = None) -> "Estimates":
        """Take the free entries of `block`, or those in the column `factor`."""
        solution = next(iter(named_solutions(result).values()))
        inside(result).require_errors()
        inside(result).chosen([block])
        table = operator.attrgetter(block)(result)
        table = table.to_frame("") if isinstance(table, pd.Series) else table
        j, i = np.divmod(np.arange(table.size), len(table))
        keep = i > j if block.endswith(("phi", "phi_difference")) else np.ones(table.size, bool)
        if factor is not None:
            keep &= j == factor_position(table.columns, factor)
        rows, columns = table.index.tolist(), table.columns.tolist()
        side, _, name = block.rpartition(".")
        kind = _WORDS.get(name, name.replace("_", " "))
        title = f"{side.capitalize()}: {kind}" if side else kind[0].upper() + kind[1:]
        cov_factor = inside(result).cov_factor(block)
        return cls(
            [(block, rows[a], columns[b]) for a, b in zip(i[keep], j[keep], strict=True)],
            table.to_numpy(float)[i[keep], j[keep]],
            cov_factor if keep.all() else cov_factor[:, keep],
            title if factor is None else f"{title} on {short_labels([factor], 16)[0]}",
            wording_of_rows(inside(solution), block, [rows[a] for a in i[keep]]),
            inside(result),
            np.flatnonzero(keep),
        )

    def judged(self, at: int) -> tuple[float, bool]:
        """Return the standard error that the 95% interval implies, and whether the two conflict."""
        block, critical = self.entries[at][0], critical_value(0.95, self.source.df)
        found = self.source.reach(block).at(critical) / critical, self.source.contradictions(block)
        spread, verdict = (one.ravel(order="F")[self.places[at]] for one in found)
        return float(spread), bool(verdict)

    def names(self, longest: int | None = None) -> list[str]:
        """Name each entry, in full or shortened. Short names omit a column that all share."""
        rows = list(dict.fromkeys(entry[1] for entry in self.entries))
        texts = map(printable, rows) if longest is None else short_labels(rows, longest)
        text = dict(zip(rows, texts, strict=True))
        bare = longest is not None and len(self.groups()) == 1
        return [
            text[row] if bare or column == "" else f"{text[row]}, {printable(column)[:16]}"
            for _, row, column in self.entries
        ]

    def groups(self) -> dict[Hashable, int]:
        """Count the entries in each column."""
        counts: dict[Hashable, int] = {}
        for entry in self.entries:
            counts[entry[2]] = counts.get(entry[2], 0) + 1
        return counts

    def guide(self) -> tuple[Any, ...]:
        """Return an axis: its title, its (place, label) ticks, and the borders between columns."""
        n, groups = len(self.entries), self.groups()
        ends = np.cumsum(list(groups.values())) / n
        if n <= _MOST_TICKS or len(groups) == 1:
            ticks = [((at + 0.5) / n, name) for at, name in enumerate(self.names(16))]
            ticks = ticks[:: math.ceil(n / _MOST_TICKS)]
        else:
            middles = ends - np.array(list(groups.values())) / (2 * n)
            ticks = list(zip(middles.tolist(), short_labels(groups, 12), strict=True))
        return self.title, tuple(ticks), tuple(ends[:-1].tolist())


@dataclass(frozen=True)
class Pair:
    """Two estimates and their joint sampling distribution."""

    names: tuple[str, str]
    values: Array
    cov_factor: Array
    #: The wording of each estimate's variable, or "".
    wording: tuple[str, ...]
    df: float
    #: The standard errors that the confidence intervals imply, and which reported ones conflict.
    spreads: Array
    is_contradicted: np.ndarray

    @classmethod
    def of(cls, *picks: tuple[Estimates, int]) -> "Pair":
        """Take one entry, by position, from each of two sets of estimates."""
        names = []
        for one, at in picks:
            block, _, column = one.entries[at]
            side, _, name = block.rpartition(".")
            place = one.names(14)[at]
            if len(one.groups()) == 1 and column != "":
                place += f", {printable(column)[:16]}"
            place = place if name == "loadings" else f"{_WORDS.get(name, name)} ({place})"
            names.append(f"{side.capitalize()}: {place}" if side else place)
        values = np.array([one.values[at] for one, at in picks])
        cov_factor = np.array([one.cov_factor[:, at] for one, at in picks])
        wording = tuple(one.wording[at] if one.wording else "" for one, at in picks)
        judged = map(np.array, zip(*(one.judged(at) for one, at in picks), strict=True))
        return cls(
            (names[0], names[1]), values, cov_factor, wording, picks[0][0].source.df, *judged
        )

    @property
    def se(self) -> Array:
        """The two standard errors."""
        return np.linalg.norm(self.cov_factor, axis=1)

    @property
    def correlation(self) -> float:
        """The correlation between the two estimates."""
        return float(np.clip(self.cov_factor[0] @ self.cov_factor[1] / self.se.prod(), -1, 1))

    @property
    def difference_se(self) -> float:
        """The standard error of their difference, from `cov_factor`: accurate as r nears 1."""
        return float(np.linalg.norm(self.cov_factor[0] - self.cov_factor[1]))

"""Estimates with their sampling variability, as a covariance factor or as replicates."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._runtime import on_all_cores, pieces
from .._typing import Array
from .dual import Dual, Quantity

Arrays = dict[str, Array]
Formula = Callable[[Mapping[str, Quantity]], Quantity]

#: The size of a covariance factor above which its directions are split among the cores.
LARGE = 1_000_000


@dataclass(frozen=True)
class Spread:
    """Named arrays, and for each a stack of draws that describes their joint sampling error.

    The draws are the columns of a covariance factor F (the covariance is F F'), or the replicates
    of refits. Every standard error and covariance in the library is a formula applied to them.
    Where standard errors do not exist the draws are NaN, as is exactly what depends on them.

    Attributes
    ----------
    values
        The estimates.
    draws
        For each name an array (draws, *shape). Empty if no standard errors were asked for.
    replicates
        The number of each replicate that was kept. None for a covariance factor.
    """

    values: Arrays
    draws: Arrays
    replicates: np.ndarray | None = None

    @classmethod
    def undefined(cls, values: Arrays) -> "Spread":
        return cls(values, {name: np.full((1, *v.shape), np.nan) for name, v in values.items()})

    @property
    def n_draws(self) -> int:
        return len(next(iter(self.draws.values()))) if self.draws else 0

    def keep(self, kept: np.ndarray) -> "Spread":
        """Only some of the replicates, in their order."""
        assert self.replicates is not None
        if len(replicates := self.replicates[kept]) == len(self.replicates):
            return self
        draws = {name: draw[kept] for name, draw in self.draws.items()}
        return Spread(self.values, draws, replicates)

    def extended(self, name: str, value: Array, draws: Array | None) -> "Spread":
        """A copy with one more array, or with one replaced."""
        more = self.draws if draws is None else {**self.draws, name: draws}
        return Spread({**self.values, name: value}, more, self.replicates)

    def _carried(self, formula: Formula) -> Iterator[tuple[slice, Array]]:
        size = max(value.size for value in self.values.values())

        def carried(part: slice) -> tuple[slice, Array]:
            if self.replicates is not None:
                return part, formula({name: draw[part] for name, draw in self.draws.items()})
            duals = {k: Dual(self.values[k], draw[part]) for k, draw in self.draws.items()}
            return part, formula(duals).tangent

        # With fewer directions at a time, a large rotation would wait on memory.
        parts = pieces(self.n_draws, size, max(2**17, 128 * size))
        return on_all_cores(carried, parts, self.n_draws * size > 4 * LARGE)

    def carry(self, formula: Formula) -> Array:
        """A formula's draws: its derivatives along the covariance factor, or its replicates."""
        if not self.n_draws:
            return np.empty((0, *formula(self.values).shape))
        carried = np.empty(0)
        for part, draws in self._carried(formula):
            if part.start == 0:
                carried = np.empty((self.n_draws, *draws.shape[1:]))
            carried[part] = draws
        return carried

    def cov_factor(self, formula: Formula) -> Array:
        """A formula's covariance factor, with one direction in each row."""
        draws = self.carry(formula)
        if self.replicates is None:
            return draws
        return (draws - draws.mean(axis=0)) / np.sqrt(len(draws) - 1)

    def standard_errors(self, formula: Formula) -> Array:
        """The standard errors of a formula, computed without storing its covariance factor."""
        if self.replicates is not None:
            return np.sqrt(np.sum(self.cov_factor(formula) ** 2, axis=0))
        squares = [np.einsum("r...,r...->...", draws, draws) for _, draws in self._carried(formula)]
        return np.sqrt(sum(squares[1:], squares[0]))

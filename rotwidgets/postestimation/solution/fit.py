"""The blocks of a fit, which no rotation changes."""

import numpy as np

from ..._runtime import Memo
from ..._typing import Array
from ...estimation.fitted import Fitted
from .block_set import BlockSet
from .blocks import Block
from .eigenvalue_limits import EigenvalueLimits
from .formulas import fit_blocks


class FitRecord(BlockSet):
    """The record behind a `Fit`: what no rotation changes."""

    fitted: Fitted

    def __init__(self, fitted: Fitted) -> None:
        super().__init__(fitted, fitted.spread, fitted.notes)
        self.biased_blocks = tuple(fitted.model.by_eigenvalue)
        self._unbiased = Memo()

    def limits(self, name: str, critical: float) -> tuple[Array, Array]:
        if not (self.is_drawn and name in self.biased_blocks):
            return super().limits(name, critical)
        drawing = self.drawing
        assert drawing is not None
        population = self._unbiased.get(drawing, lambda: self.fitted.without_bias(drawing))
        own = self.blocks[name], self.estimate(name), self.error(name)
        lower, upper = EigenvalueLimits.of(*own, population).at(critical)
        gain = 1.0 if own[0].correlation else self.fitted.model.gain(self.fitted.moments.n_obs)
        return np.minimum(gain * lower, 1.0), np.minimum(gain * upper, 1.0)

    def define_blocks(self) -> dict[str, Block]:
        return fit_blocks(self.fitted)

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> "FitRecord":
        return FitRecord(fitted)

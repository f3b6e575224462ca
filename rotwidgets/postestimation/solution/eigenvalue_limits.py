"""Confidence limits of redundancies and canonical correlations, which allow for their bias."""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...inference.spread import Spread
from .blocks import Block

_NEARLY_ONE = 1 - 1e-12


class EigenvalueLimits(NamedTuple):
    """Limits on Fisher's z of a correlation, or of a share's square root: the SD is stable there.

    On that scale sampling error adds a constant to the square, as in a noncentral chi-square.

    Attributes
    ----------
    observed, unbiased, spread
        The estimates, the values in the bias-corrected population, and their standard deviation.
    bias
        The bias of the square in that population.
    """

    observed: Array
    unbiased: Array
    spread: Array
    bias: Array
    power: float

    @classmethod
    def of(
        cls, block: Block, estimate: Array, error: Array, population: Spread
    ) -> "EigenvalueLimits":
        """The limits of a block. `population` has the bias-corrected parts and their draws."""
        power = 1.0 if block.correlation else 2.0

        def on_scale(values: Array) -> Array:
            return np.arctanh(np.clip(values, 0, _NEARLY_ONE) ** (1 / power))

        observed, drawn = on_scale(estimate), on_scale(population.carry(block.formula))
        unbiased, sizes = on_scale(block.formula(population.values)), np.tanh(observed)
        slopes = power * np.maximum(sizes, 1e-8) ** (power - 1) * (1 - sizes**2)
        spread = np.maximum(drawn.std(axis=0, ddof=1), error / slopes)
        return cls(observed, unbiased, spread, np.mean(drawn**2, axis=0) - unbiased**2, power)

    def at(self, critical: float) -> tuple[Array, Array]:
        reach = critical * self.spread
        lower = np.maximum(self.observed - reach, 0) ** 2 - np.maximum(self.bias, 0)
        # An estimate below what noise alone would give does not show that the true value is 0.
        upper = np.maximum((self.observed + reach) ** 2 - self.bias, (self.unbiased + reach) ** 2)
        lower, upper = np.tanh(np.sqrt(np.maximum([lower, upper], 0))) ** self.power
        return lower, upper

"""Equivalence tests: whether all differences between two solutions lie within a margin."""

import functools
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._errors import InputError
from ..._typing import Array
from ..intervals.simultaneous import joint_interval
from ..solution.block_set import BlockSet
from ..solution.blocks import index_of
from ..solution.related import RELATED
from .comparison import TwoSolutions

MARGIN = 0.1
#: What can be compared, and the block that holds its differences.
DIFFERENCES = {"loadings": "difference", "phi": "phi_difference"}
DIFFERENCES |= {name: f"{name}_difference" for name in RELATED}
CONCLUSIONS = EQUIVALENT, UNDECIDED, DIFFERENT = "equivalent", "undecided", "different"


def checked_margin(margin: Any) -> float:
    is_number = isinstance(margin, numbers.Real) and not isinstance(margin, bool)
    if is_number and 0 < margin < np.inf:
        return float(margin)
    raise InputError(
        f"margin must be a number above 0, not {_checks.shown(margin)}.",
        "Give the largest difference that would not matter, such as margin=0.1.",
        option="margin",
    )


def concluded(lower: Array, upper: Array, margin: float) -> np.ndarray:
    """The conclusion for each pair of confidence bounds on an absolute difference."""
    return np.array(CONCLUSIONS)[np.where(upper < margin, 0, np.where(lower > margin, 2, 1))]


def _least_size(limits: tuple[Array, Array]) -> float:
    """The lower bound on the largest absolute difference that these intervals imply."""
    return float(np.maximum(limits[0], -limits[1]).max())


@dataclass(frozen=True)
class Sizes:
    """The absolute differences in a block, with confidence bounds for the largest of them.

    The largest of `upper` is an upper bound with no adjustment, since it is too low only if that
    of the truly largest difference is (Berger, 1982). The largest of `lower` is too high if any is,
    so those come from simultaneous intervals. Each of the two bounds holds at `level`.
    """

    pair: BlockSet
    name: str
    level: float

    @functools.cached_property
    def estimate(self) -> Array:
        return self._cleaned(np.abs(self.pair.estimate(self.name)))

    @functools.cached_property
    def narrow(self) -> tuple[Array, Array]:
        """The pointwise confidence interval of each difference.

        Two one-sided tests at 95% would use a 90% interval. But an underestimated difference also
        has too small a standard error, and on real data their error rate reached 10%.
        """
        return self.pair.interval(self.name, self.level)

    @functools.cached_property
    def wide(self) -> tuple[Array, Array]:
        return joint_interval(self.pair, self.name, self.level)

    @functools.cached_property
    def upper(self) -> Array:
        return self._cleaned(np.maximum(np.abs(self.narrow).max(axis=0), self.estimate))

    @functools.cached_property
    def lower(self) -> Array:
        return np.clip(np.maximum(self.wide[0], -self.wide[1]), 0.0, self.estimate)

    def _cleaned(self, sizes: Array) -> Array:
        return np.where(sizes <= self.pair.blocks[self.name].negligible, 0.0, sizes)

    def conclusion(self, margin: float) -> str:
        """The conclusion for the block, avoiding the distribution of the maximum if possible."""
        if self.upper.max() < margin:
            return EQUIVALENT
        if _least_size(self.narrow) <= margin:
            return UNDECIDED
        bonferroni = 1 - (1 - self.level) / self.estimate.size
        if (
            not self.pair.is_drawn
            and _least_size(self.pair.interval(self.name, bonferroni)) > margin
        ):
            return DIFFERENT
        return DIFFERENT if self.lower.max() > margin else UNDECIDED

    def table(self, margin: float) -> pd.DataFrame:
        """A row for each factor, and one for all."""
        lower, largest, upper = (
            np.append(sizes.max(axis=0), sizes.max())
            for sizes in (self.lower, self.estimate, self.upper)
        )
        columns = {"largest": largest, "lower": lower, "upper": upper}
        factors = self.pair.blocks[self.name].columns or ()
        conclusions = concluded(lower, upper, margin).tolist()
        return pd.DataFrame(columns | {"conclusion": conclusions}, index_of((*factors, "overall")))


def sizes_of(pair: TwoSolutions, block: object, level: float) -> Sizes:
    """The `Sizes` of the block that the user named. Raises if it cannot be tested."""
    known = [name for name, own in DIFFERENCES.items() if own in pair.blocks]
    name = DIFFERENCES[_checks.choice("block", block, known)]
    pair.require_comparable()
    pair.require_errors()
    return Sizes(pair.in_standard_units(), name, level)

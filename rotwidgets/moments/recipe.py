"""From cases to their moments: the ways to treat missing values, and ordinal items."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array, Labels
from ..data.cases import Cases
from .base import Moments, complete_moments
from .missing import pairwise_moments, two_stage_moments
from .ordinal import ordinal_moments


class MissingMethod(NamedTuple):
    """A value of ``missing=``: its label in a menu, and its moments of continuous variables."""

    label: str
    moments: Callable[[Array, Labels, Array | None], Moments]
    takes_ordinal: bool = True


MISSING = {
    "listwise": MissingMethod(
        "Drop incomplete rows", lambda values, _, weights: complete_moments(values, weights)
    ),
    "two-stage": MissingMethod("Two-stage (EM)", two_stage_moments, takes_ordinal=False),
    "pairwise": MissingMethod("Pairwise", pairwise_moments),
}


@dataclass(frozen=True)
class Recipe:
    """How cases become moments. `missing` is "listwise" whenever no value is missing."""

    names: Labels
    missing: str
    ordinal: tuple[bool, ...]
    #: Whether the cases come with weights, clusters or strata.
    has_design: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether these are ordinary moments of independent rows, as normal theory assumes."""
        return self.missing == "listwise" and not any(self.ordinal) and not self.has_design

    def moments(self, cases: Cases) -> Moments:
        if any(self.ordinal):
            return ordinal_moments(cases.values, self.names, np.array(self.ordinal), cases.weights)
        return MISSING[self.missing].moments(cases.values, self.names, cases.weights)

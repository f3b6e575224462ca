"""From cases to their moments: the ways to treat missing values, and ordinal items."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._errors import InputError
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


def moments_of(cases: Cases, names: Labels, missing: str, ordinal: Sequence[bool]) -> Moments:
    """The moments of some cases. `ordinal` marks the variables that get polychoric correlations."""
    missing = missing if cases.has_missing else "listwise"
    if any(ordinal):
        moments = ordinal_moments(cases.values, names, np.array(ordinal), cases.weights)
    else:
        moments = MISSING[missing].moments(cases.values, names, cases.weights)
    return replace(moments, missing=missing, has_design=cases.design is not None)


def ordinal_matrix(without: str) -> InputError:
    """The error for ordinal= with a matrix as data. `without` is the alternative to suggest."""
    return InputError(
        "ordinal= needs the raw answers, and the data are a matrix.",
        "Pass the rows, or " + without + ": the standard errors then assume Pearson correlations "
        "of normal data.",
        option="ordinal",
    )

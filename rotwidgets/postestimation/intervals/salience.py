"""One-sided tests that a loading is larger than a cutoff."""

import numpy as np
import pandas as pd

from ... import _checks
from ..._blas import one_thread
from ..._typing import Array
from ...inference import intervals
from ...inference.maximum import Maximum
from ..solution.block_set import BlockSet
from .simultaneous import varying

#: The adjustments for the number of loadings, and their names on screen.
ADJUSTMENTS = {
    "bonferroni": "Bonferroni",
    "holm": "Holm",
    "simultaneous": "Simultaneous",
    "none": "None",
}


def _by_maximum(solution: BlockSet, z: Array) -> Array:
    """Max-z adjusted p-values, under the hypothesis that every loading is at the cutoff."""
    from scipy.special import ndtri

    if solution.df < np.inf:
        z = -ndtri(intervals.upper_tail(z, solution.df))
    counted = varying(solution, "loadings").ravel(order="F")
    if not counted.any():
        return intervals.upper_tail(z)
    signs = np.where(solution.estimate("loadings").ravel(order="F") < 0, -1.0, 1.0)
    return Maximum((solution.cov_factor("loadings") * signs)[:, counted], sides=1).p_values(z)


@one_thread
def salience_table(solution: BlockSet, cutoff: float, adjust: str, alpha: float) -> pd.DataFrame:
    """The tests of the standardized loadings, with their p-values adjusted over all."""
    cutoff, alpha = _checks.real("cutoff", cutoff, 0), _checks.real("alpha", alpha, 0, 1)
    adjust = _checks.choice("adjust", adjust, ADJUSTMENTS)
    solution.require_errors()
    solution = solution.in_standard_units()
    estimates = solution.estimate("loadings").ravel(order="F")
    errors = solution.error("loadings").ravel(order="F")
    z = past_cutoff(solution, "loadings", cutoff).ravel(order="F")
    p_values = intervals.upper_tail(z, solution.df)
    is_joint, exceeds = adjust == "simultaneous", np.abs(estimates) > cutoff
    is_free, adjusted = solution.blocks["loadings"].free_entries(), np.ones(len(z))
    if is_joint:
        adjusted = _by_maximum(solution, z)
    else:
        adjusted[is_free] = intervals.adjusted(p_values[is_free], adjust)
    columns: dict[str, np.ndarray] = {
        "estimate": estimates,
        "se": errors,
        "z": z,
        "p_value": p_values,
    }
    columns |= {"p_adjusted": adjusted, "exceeds": exceeds}
    columns |= {"salient": exceeds & (adjusted < alpha), "doubtful": exceeds & (adjusted >= alpha)}
    return solution.table(("loadings",), columns).drop(columns="block")


def past_cutoff(result: BlockSet, name: str, cutoff: float) -> Array:
    """The statistics of the tests that a block's absolute values exceed a cutoff."""
    signs = np.where(result.estimate(name) < 0, -1.0, 1.0)
    return result.reach(name).statistic(signs * result.centre(name) - cutoff)

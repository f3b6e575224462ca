"""Sums and means of the items of each scale."""

from typing import Any

import numpy as np

from ..._errors import announce
from ..._typing import Array, Labels
from ...moments.pairwise import Margins
from ..scores.rows import centred
from ..solution.solution import SolutionRecord
from .reliability import scale_keys
from .summing import kind_of


def sum_scores(
    solution: SolutionRecord, values: Array, scales: Any, items: str | None, is_mean: bool
) -> tuple[Array, Labels]:
    """The scores of the rows `values`, and the names of the scales."""
    fitted = solution.require_fitted()
    keys, notes = scale_keys(solution, scales)
    announce(notes)
    kind, moments = kind_of(fitted, items), fitted.moments
    known = values if moments.values is None else moments.values[:, : values.shape[1]]
    if kind == "standardized" and moments.thresholds is not None:
        margins = Margins.of(known, moments.case_weights)
        values = (values - margins.mean) / margins.sample_sd
    elif kind != "raw":
        values = centred(values, fitted) / np.sqrt(
            fitted.estimate.matrix.diagonal()[: len(known.T)]
        )
    is_given, is_in = ~np.isnan(values), keys.signs != 0
    totals = np.nan_to_num(values) @ keys.signs
    if kind == "raw":
        each = (one.moments.values for one in solution.fits_on_its_axes)
        rows = [one[:, : values.shape[1]] for one in each if one is not None] or [values]
        known = np.array([end(one, axis=0) for one in rows for end in (np.nanmin, np.nanmax)])
        lowest = np.where(is_in, known.min(axis=0)[:, None], np.inf).min(axis=0)
        highest = np.where(is_in, known.max(axis=0)[:, None], -np.inf).max(axis=0)
        totals += is_given @ ((keys.signs < 0) * (lowest + highest))
    counts = is_given @ is_in.astype(float)
    least = keys.sizes if fitted.spec.missing == "listwise" else 1
    counts[counts < least] = np.nan
    return totals / (counts if is_mean else counts / keys.sizes), keys.names

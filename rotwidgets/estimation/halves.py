"""A fit's rows in two random halves, of which one is explored and the other held out."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, with_context
from ..data import Sample
from ..data.joining import with_columns
from ..data.row_values import some_rows
from .fitted import Fitted
from .pipeline import fit_data

#: Each half of a stratum needs two units for its sampling variance.
_LEAST_UNITS = 4


def _is_held_out(strata: np.ndarray, units: np.ndarray, seed: int) -> np.ndarray:
    """Deal each stratum's units to the halves in turn. A small stratum is dealt whole."""
    firsts = np.unique(units, return_index=True)[1]
    is_small = np.bincount(strata[firsts])[strata] < _LEAST_UNITS
    lots = np.where(is_small, -1 - strata, units)
    _, firsts, places = np.unique(lots, return_index=True, return_inverse=True)
    chance = np.random.default_rng(seed).permutation(len(firsts))
    order = np.lexsort((chance, np.where(is_small, -1, strata)[firsts]))
    return np.argsort(order)[places] % 2 == 1


def split(fitted: Fitted, seed: int) -> tuple[Fitted, Sample]:
    """The same model in one half of the analysed rows, and the other half with its design."""
    fitted.require_one_sample("rows to split")
    sample, cases, sampling = fitted.sample, fitted.cases, fitted.sampling
    if sample is None or cases is None or fitted.terms is not None:
        raise InputError(
            "split() is for rw.efa, rw.pca or rw.cfa of raw data, a row for each case."
        )
    rows = units = cases.positions
    strata, design = np.zeros(len(rows), np.intp), dict[str, pd.Series]()
    if sampling is not None:
        strata, design = sampling.strata[rows], sampling.settings
        units = rows if sampling.units is None else sampling.units[rows]
    # A design that came as values gets columns too, so that it goes along with the rows.
    named: dict[str, Hashable] = sampling.given.named if sampling else {}
    names: dict[str, Any] = {option: named.get(option, f"({option})") for option in design}

    def half(own: np.ndarray) -> Sample:
        items = some_rows(sample, own)
        columns = {names[option]: values.iloc[own].array for option, values in design.items()}
        return with_columns(items, Sample(pd.DataFrame(columns))) if columns else items

    is_held_out = _is_held_out(strata, units, seed)
    spec = replace(fitted.spec, outside=None, automatic=frozenset(), **names)
    try:
        return fit_data(spec, half(rows[~is_held_out])), half(rows[is_held_out])
    except InputError as error:
        raise with_context(error, "The model cannot be fitted to half of the rows.") from None

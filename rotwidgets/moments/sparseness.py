"""Warnings about rare binary items, and about cross-tables with thin or empty cells."""

import numpy as np
from numpy.typing import NDArray

from .._checks import leave_out
from .._errors import DataWarning
from .._typing import Labels
from .categories import FEW_CASES
from .latent import Polychorics
from .pairwise import leave_one_of_each, name_pairs

#: A binary item is rare if under this share of its cases give one answer, and these are fewer than
#: `RARE_CASES`, or are fewer than `ENOUGH_CASES` and leave a thin cell beside a commoner item.
RARE_SHARE = 0.2
RARE_CASES = 40
ENOUGH_CASES = 100
_MOST_NAMED = 10


def sparseness_notes(polychorics: Polychorics, n_variables: int) -> tuple[DataWarning, ...]:
    """Warnings about sparse cross-tables. `n_variables` includes the continuous variables."""
    names, notes = polychorics.categories.names, []
    if len(polychorics.adjusted):
        notes.append(
            DataWarning(
                "Empty cells would put these correlations at 1 or -1: "
                f"{name_pairs(polychorics.adjusted, names)}. Half a case was moved into the empty "
                "cells of each table, with its margins kept. These correlations, their standard "
                "errors and the test of fit are rough.",
                leave_one_of_each(polychorics.adjusted, names),
            )
        )
    rare = _rare_items(polychorics)
    if rare:
        notes.append(_rare_items_note(rare, names, n_variables))
    others = polychorics.sparse[~np.isin(polychorics.sparse, list(rare)).any(axis=1)]
    if len(others):
        notes.append(
            DataWarning(
                f"The tables of these binary items have a cell with fewer than {FEW_CASES} cases, "
                f"so standard errors may be too small: {name_pairs(others, names)}.",
                leave_one_of_each(others, names),
            )
        )
    return tuple(notes)


def _rare_items(polychorics: Polychorics) -> dict[int, tuple[int, int]]:
    """For each rare item, the rarest first: the cases of its rarer answer, and all its cases."""
    categories = polychorics.categories
    starts, is_binary = categories.offsets[:-1], np.diff(categories.offsets) == 3
    answers = categories.n_cases[[starts, starts + 1]]
    fewer, total = answers.min(axis=0), answers.sum(axis=0)
    thin: NDArray[np.integer] = np.vstack([polychorics.sparse, polychorics.adjusted])
    thin = thin[is_binary[thin].all(axis=1)]
    shares = fewer / total
    is_thin = fewer < RARE_CASES
    is_thin[thin[shares[thin] == shares[thin].min(axis=1, keepdims=True)]] = True
    is_thin &= fewer < ENOUGH_CASES
    rare = np.flatnonzero(is_binary & ((is_thin & (shares < RARE_SHARE)) | (fewer < FEW_CASES)))
    return {j: (fewer[j], total[j]) for j in sorted(rare.tolist(), key=lambda j: fewer[j])}


def _rare_items_note(
    rare: dict[int, tuple[int, int]], names: Labels, n_variables: int
) -> DataWarning:
    counted = [f"{str(names[j])!r} ({fewer:,} of {total:,})" for j, (fewer, total) in rare.items()]
    more = f" and {len(rare) - _MOST_NAMED:,} more" if len(rare) > _MOST_NAMED else ""
    enough = f"more cases, until {ENOUGH_CASES} or more give each item's rarer answer."
    cure = f"Collect {enough}"
    if n_variables - len(rare) >= max(len(rare), 3):
        cure = leave_out((names[j] for j in rare), f", or collect {enough}")
    return DataWarning(
        "Few cases give the rarer answer to these binary items: "
        f"{', '.join(counted[:_MOST_NAMED])}{more}. Confidence intervals then miss too often, "
        "Heywood cases are common, and factor correlations come out too low.",
        cure,
    )

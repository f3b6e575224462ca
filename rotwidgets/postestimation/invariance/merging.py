"""Ordinal answers that some group never gives, merged with a neighbour in all groups."""

from collections.abc import Sequence

import numpy as np

from ..._checks import leave_out, listing
from ..._errors import DataWarning, InputError, RotwidgetsWarning
from ..._typing import Array, Labels
from ..groups.checks import name_of


def _counts(column: Array, answers: Array) -> np.ndarray:
    return np.bincount(np.searchsorted(answers, column[~np.isnan(column)]), None, len(answers))


def merged(
    tables: Sequence[Array], is_ordinal: Sequence[bool], groups: Labels, variables: Labels
) -> tuple[Sequence[Array], tuple[RotwidgetsWarning, ...]]:
    """The tables with the same answers in each, and a warning that names any that were merged.

    An absent answer has no threshold to compare. It joins the rarer of its neighbours.
    """
    found, said = [one.copy() for one in tables], []
    for j in np.flatnonzero(is_ordinal):
        answers = np.unique(np.concatenate([one[~np.isnan(one[:, j]), j] for one in tables]))
        item, counts = (
            listing([variables[j]]),
            np.array([_counts(t[:, j], answers) for t in tables]),
        )
        while not counts.all():
            k = min(np.flatnonzero(~counts.all(axis=0)), key=lambda k: counts[:, k].sum())
            lacking = f"{name_of(groups[counts[:, k].argmin()])} has no {answers[k]:g} on {item}"
            if len(answers) == 2:
                fact = f"The groups share no two answers to compare: {lacking}."
                raise InputError(fact, leave_out([variables[j]]))
            near = [one for one in (k - 1, k + 1) if 0 <= one < len(answers)]
            into = min(near, key=lambda one: counts[:, one].sum())
            said.append(f"{lacking}, which now counts as {answers[into]:g}")
            for one in found:
                one[one[:, j] == answers[k], j] = answers[into]
            counts[:, into] += counts[:, k]
            answers, counts = np.delete(answers, k), np.delete(counts, k, axis=1)
    if not said:
        return tables, ()
    more = f"; and {len(said) - 8} more" if len(said) > 8 else ""
    fact = (
        "An answer that one group never gives has no threshold to compare, so the tests of "
        f"invariance merge it with its neighbour in every group: {'; '.join(said[:8])}{more}."
    )
    return found, (DataWarning(fact, "Check that all groups are coded alike."),)

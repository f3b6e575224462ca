"""Columns that follow from others: copies, recodes, sums and means."""

import numpy as np

from ..._typing import Array
from . import roles
from .candidates import FEWEST_ITEMS, Candidate, Group

_MOST_ROWS = 2000


def without_derived(items: Group) -> Group:
    """The items, each once, and without their totals."""
    if len(items) <= FEWEST_ITEMS:
        return items
    scores = np.column_stack([one.scores[:_MOST_ROWS] for one in items])
    sizes = np.abs(scores.T @ scores)
    is_alike = np.tril(sizes > 0.7 * np.minimum.outer(*2 * [sizes.diagonal()]), -1)
    copies = set()
    for later, earlier in np.argwhere(is_alike):
        for copy, source in ((later, earlier), (earlier, later)):
            if source not in copies and _is_recode(items[copy], items[source]):
                copies.add(copy)
                break
    kept = [one for k, one in enumerate(items) if k not in copies]
    while len(kept) > FEWEST_ITEMS and (total := _total(kept)) is not None:
        del kept[total]
    return kept


def _complete_rows(items: Group) -> Array:
    values = np.column_stack([one.values[:_MOST_ROWS] for one in items])
    return values[~np.isnan(values).any(axis=1)]


def _is_recode(copy: Candidate, source: Candidate) -> bool:
    """Whether each answer to one rating always goes with the same answer to the other."""
    rows = _complete_rows([source, copy])
    if len(rows) < 30 or not (copy.span and source.span):
        return False
    return len(np.unique(rows[:, 0] + 1j * rows[:, 1])) == len(np.unique(rows[:, 0]))


def _total(items: Group) -> int | None:
    """The position of a weighted sum of the others. If it is named as one, it may be rounded.

    A part follows from its total too, but with a standardized weight above 1.
    """
    rows = _complete_rows(items)
    if len(rows) <= len(items) + 10 or not rows.std(axis=0).all():
        return None
    precision = np.linalg.inv(np.corrcoef(rows, rowvar=False) + 1e-9 * np.eye(len(items)))
    weights = np.eye(len(items)) - precision / precision.diagonal()[:, None]
    unexplained = len(rows) / (len(rows) - len(items)) / precision.diagonal()
    rounding = np.minimum(1 / 12 / rows.var(axis=0), 0.2) * ~(rows % 1).any(axis=0)
    is_named = [one.role is not None and one.role.reason == roles.TOTAL for one in items]
    largest = np.abs(weights).max(axis=1)
    # In ranks and other ipsative scores all weights are negative, and none is the total.
    is_total = (largest < 1.01) & (weights.max(axis=1) > 0.05)
    is_total &= unexplained < np.where(is_named, 0.03 + rounding, 1e-4)
    # Of two copies, the later is dropped.
    return max(
        np.flatnonzero(is_total).tolist(), key=lambda k: (-round(largest[k], 2), k), default=None
    )

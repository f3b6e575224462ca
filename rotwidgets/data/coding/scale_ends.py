"""Whether a value at the end of a scale belongs to it, judged by the respondents' other answers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from .answers import MOST_POINTS

#: The z of `evidence` that is conclusive, and the z that suffices for a code that is likely anyway.
_SURE, LIKELY = 4.0, 2.0
_ROWS = 1500

#: The missing-value codes of each column, by its position.
Codes = dict[int, list[float]]


def adjoining(values: Array, places: Sequence[int], low: Array, high: Array) -> Codes:
    """The values at an end of the items' scale which the other answers show to be no part of it.

    `low` and `high` are the columns' ranges.
    """
    found: Codes = {}
    some = values[:: -(-len(values) // _ROWS)]
    for side, ends in ((1, high), (-1, low)):
        for end, count in Counter(ends[places].tolist()).items():
            if count < 3 or end % 1 or (side < 0 < end):
                continue
            columns = [j for j in places if ends[j] == end]
            n_points = np.median(high[columns] - np.minimum(low[columns], 1)) + 1
            is_rare = side < 0 and np.mean(some[:, columns] == end) < 0.03
            is_count = np.mean(some[:, columns] == 0) > 0.3
            if n_points < 3 or (end >= 0 and (n_points > MOST_POINTS + 1 or is_count)):
                continue
            sure = LIKELY if is_rare and end == 0 else _SURE
            for depth in (2, 1) if end < -1 or end > 6 else (1,):  # As in -2, -1 or 8, 9.
                if evidence(values, columns, end - side * depth, side) > sure:
                    codes = [end - side * k for k in range(depth)]
                    found |= {j: sorted(found.get(j, []) + codes) for j in columns}
                    break
    return found


def evidence(values: Array, columns: list[int], last: float, side: int) -> float:
    """A z for whether the values past the point `last` are codes. It is negative for answers.

    Each answer is predicted from the person's other ones. Those who give a further point of the
    scale lie beyond those who give `last`, and those who give a code lie near the average.
    """
    rows = side * values[:: -(-len(values) // _ROWS), columns]
    is_beyond, is_last, is_used = rows > side * last, rows == side * last, rows <= side * last
    if (first := np.median(np.fmin.reduce(rows))) < side * last - 2:
        is_used &= rows > first  # Some people favour both ends, whatever they are asked.
    n_used, n_last = np.maximum(is_used.sum(axis=0), 1), is_last.sum(axis=0)
    scores = np.where(is_used, rows, 0)
    scores -= is_used * (scores.sum(axis=0) / n_used)
    scores /= np.sqrt(np.maximum((scores**2).sum(axis=0) / n_used, 1e-9))
    weights = scores.T @ scores
    np.fill_diagonal(weights, 0)
    totals = is_used @ np.abs(weights)
    is_known = (totals > 0.3 * np.abs(weights).sum(axis=0)) & (n_last > 0)
    own = scores * ((scores**2).sum(axis=1, keepdims=True) - scores**2)  # Its part in the weights.
    predicted = (scores @ weights - own) / np.where(is_known, totals, np.inf)
    is_beyond, is_last = is_beyond & is_known, is_last & is_known
    n_people = [int(one.any(axis=1).sum()) for one in (is_beyond, is_last)]
    if min(n_people) < 5:
        return 0.0
    shares = is_beyond.sum(axis=0) / is_beyond.sum()
    at_last = shares @ ((predicted * is_last).sum(axis=0) / np.maximum(is_last.sum(axis=0), 1))
    beyond = predicted[is_beyond].mean()
    se = np.sqrt(np.mean(predicted[is_known] ** 2) * sum(1 / n for n in n_people))
    z = float((at_last - beyond) / max(se, 1e-9))
    return z if z < 0 or beyond < at_last / (3 if side > 0 else 2) else 0.0

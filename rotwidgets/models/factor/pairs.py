"""Values that belong to pairs of variables."""

import numpy as np

from ...inference.dual import Quantity, linear
from ..base import Pairs

#: The part of an estimate that holds the residuals' correlations.
PART = "residual_correlations"


def sides(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second variable of each pair."""
    first, second = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    return first, second


def as_matrix(values: Quantity, pairs: Pairs, places: np.ndarray) -> Quantity:
    """A value for each pair, as a symmetric matrix of some variables that is otherwise zero."""
    first, second = (one[:, None] == places for one in sides(pairs))
    cells = first[:, :, None] & second[:, None, :]
    return linear(lambda a: np.tensordot(a, cells | cells.mT, 1), values)

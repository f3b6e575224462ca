"""Kaiser and Cureton-Mulaik normalization: how much each variable counts in a rotation."""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..inference.dual import Quantity, leading_eigenvector, row_products, smooth, value_of


def _kaiser(loadings: Quantity) -> Quantity:
    """One over the square root of the communality: Kaiser (1958), equation (10)."""
    communalities = row_products(loadings, loadings)
    empty = value_of(communalities) == 0
    return ((communalities + empty) ** -0.5 * ~empty)[..., None]


def _cureton_mulaik(loadings: Quantity) -> Quantity:
    """Kaiser's weights, lowered for variables close to or far from the first principal axis.

    With a the cosine between a variable and that axis and c = arccos(1 / sqrt(q)), the factor is
    cos^2(pi/2 (c - arccos a) / (c - d)) + 0.001, where d is 0 if arccos a <= c and pi/2 otherwise
    (Cureton and Mulaik, 1975).
    """
    kaiser = _kaiser(loadings)
    cosines = abs(loadings @ leading_eigenvector(loadings.mT @ loadings)) * kaiser
    centre = np.arccos(loadings.shape[-1] ** -0.5)
    rate = np.pi / 2 / np.where(value_of(cosines) < np.cos(centre), centre - np.pi / 2, centre)

    def angle(a: Array) -> Array:
        return np.arccos(np.minimum(a, 1 - 1e-16))

    return kaiser * smooth(
        lambda a: np.cos(rate * (centre - angle(a))) ** 2 + 0.001,
        lambda a: -rate * np.sin(2 * rate * (centre - angle(a))) / np.sin(angle(a)),
        cosines,
    )


#: Each maps loadings on orthogonal factors to a column of weights, whatever their basis.
WEIGHTS: dict[str, Callable[[Quantity], Quantity] | None] = {
    "none": None,
    "kaiser": _kaiser,
    "cureton-mulaik": _cureton_mulaik,
}


def weigh(normalize: str, loadings: Quantity, rows: Quantity = None) -> Quantity:
    """Multiply `rows` (the loadings themselves by default) by the weights of `loadings`."""
    rows = loadings if rows is None else rows
    rule = WEIGHTS[normalize]
    return rows if rule is None or loadings.shape[-1] == 1 else rows * rule(loadings)

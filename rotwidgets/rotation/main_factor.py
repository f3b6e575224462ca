"""The factor to which a variable belongs: the one rule behind tables, scales, charts and tests."""

import numpy as np

from .._typing import Array

#: Loadings within this share of each other are tied: it is the rounding of a converged rotation.
_TIE = 1e-9


def main_factors(loadings: Array, allowed: np.ndarray | bool = True) -> np.ndarray:
    """The index of each variable's largest absolute loading, the first if tied.

    `loadings` are on factors of equal variance, for one solution or a stack. Only those that are
    `allowed` count, unless a variable has none.
    """
    sizes = np.abs(loadings)
    sizes = np.where(allowed, sizes, sizes - 2 * sizes.max(axis=-1, keepdims=True) - 1)
    largest = sizes.max(axis=-1, keepdims=True)
    return np.argmax(sizes >= largest - _TIE * np.abs(largest), axis=-1)


def by_main_factor(loadings: Array, main: np.ndarray) -> np.ndarray:
    """The order that groups the variables by their `main` factor, with the largest first."""
    return np.lexsort((-np.abs(loadings[np.arange(len(main)), main]), main))

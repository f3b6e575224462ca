"""The rows that are analysed, and how they were sampled."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._typing import Array
from ..inference.linearization import semidefinite_root


@dataclass(frozen=True, eq=False)
class Cases:
    """A simple random sample: rows that are independent, and count once each.

    All that depends on the sampling design is here: the size of the sample, the covariance of a
    mean over it, and how to draw from it.

    Attributes
    ----------
    values
        A row for each case, with NaN for the missing values that were kept.
    index
        The rows' labels. None for rows that are not the user's, such as simulated ones.
    """

    values: Array
    index: pd.Index | None = None

    @property
    def n_rows(self) -> int:
        return len(self.values)

    @property
    def df(self) -> int:
        """The degrees of freedom of the design."""
        return self.n_rows - 1

    def root_of_mean(self, scores: Iterable[Array], n_scores: int) -> Array:
        """R, with R'R the covariance of the mean of the cases' centred `scores`.

        These come in blocks of rows. With more cases than scores, R is compressed to a root of
        their sum of products.
        """
        if self.n_rows <= n_scores:
            root = np.concatenate(list(scores))
        else:
            products = np.zeros((n_scores, n_scores))
            for block in scores:
                products += block.T @ block
            root = semidefinite_root(products)
        root /= np.sqrt(self.n_rows * float(self.df))
        return root

    def draw(self, rng: np.random.Generator, size: int | None = None) -> NDArray[np.int64]:
        """The row numbers of one bootstrap sample, or of one with another `size`."""
        return rng.integers(self.n_rows, size=size or self.n_rows)

"""Sums of a sample's correlations that a result needs beyond a model's estimates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..inference.linearization import Linearization, all_pairs
from ..inference.spread import Arrays
from .base import Moments, correlations_of
from .sums import case_scores


@dataclass(frozen=True, eq=False)
class Products:
    """The part `name`, which is left' S right. S holds correlations if `is_standardized`."""

    name: str
    left: Array
    right: Array
    is_standardized: bool = True
    #: Like `SumMoments` of latent responses, it needs no thresholds.
    is_latent, cuts = True, np.empty(0)

    def values(self, moments: Moments) -> Arrays:
        matrix = correlations_of(moments.matrix)[0] if self.is_standardized else moments.matrix
        return {self.name: self.left.T @ matrix @ self.right}

    def derivative(self, covariances: Array) -> Linearization:
        n_left, n_right = self.left.shape[1], self.right.shape[1]
        plain = Linearization(
            np.hstack([self.left, self.right]),
            all_pairs(range(n_left), range(n_left, n_left + n_right)),
            lambda scores: {self.name: scores.reshape(-1, n_left, n_right)},
        )
        return (
            plain.of_covariances(*correlations_of(covariances)) if self.is_standardized else plain
        )

    def scores(self, moments: Moments, derivative: Linearization) -> Iterator[Array]:
        return case_scores(moments, derivative)

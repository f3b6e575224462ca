"""What the reliability of sums of items needs from a sample, beyond a model's estimates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..inference.jackknife import complete_scores, influence_scores
from ..inference.linearization import Linearization, matched_pairs
from ..inference.spread import Arrays
from .base import Moments, correlations_of, weights_or_ones
from .pairwise import row_blocks

#: A bootstrap sample may have no case beyond a threshold, which is then this far out.
_FAR = 8.0


def case_scores(moments: Moments, derivative: Linearization) -> Iterator[Array]:
    """Each case's scores, in blocks of rows."""
    if moments.influence is not None:
        return influence_scores(derivative, moments.influence, moments.n_obs)
    assert moments.values is not None
    assert moments.mean is not None
    return complete_scores(derivative, moments.values, moments.mean, moments.matrix)


@dataclass(frozen=True, eq=False)
class SumMoments:
    """The parts "variances", "with_sums" and, if there are `cuts`, "thresholds".

    "with_sums" has each item's covariance with the sum of its scale, scale after scale.

    Attributes
    ----------
    is_latent
        Whether ordinal items are summed as their latent responses, and not as their answers.
    keys
        A column for each scale: 1 for its items, -1 for those that are reversed, and otherwise 0.
    is_standardized
        Whether "with_sums" is of standardized items. "variances" never is.
    owners, cuts
        For each threshold, its variable and the highest answer below it.
    """

    is_latent: bool
    keys: Array
    is_standardized: bool
    owners: np.ndarray
    cuts: Array

    def values(self, moments: Moments) -> Arrays:
        from scipy.special import ndtri

        matrix = correlations_of(moments.matrix)[0] if self.is_standardized else moments.matrix
        parts = {
            "variances": moments.matrix.diagonal().copy(),
            "with_sums": (self.keys.T @ matrix)[self.keys.T != 0],
        }
        if len(self.cuts):
            parts["thresholds"] = np.clip(ndtri(self._shares(moments)[0]), -_FAR, _FAR)
        return parts

    def _shares(self, moments: Moments) -> tuple[Array, Array]:
        """For each threshold, the share of cases below it and the number of observed cases."""
        assert moments.values is not None
        weights = weights_or_ones(moments.case_weights, moments.n_obs)
        below, seen = np.zeros((2, len(self.cuts)))
        for rows in row_blocks(moments.n_obs, len(self.cuts)):
            answers = moments.values[rows][:, self.owners]
            below += weights[rows] @ (answers <= self.cuts)
            seen += weights[rows] @ ~np.isnan(answers)
        return np.minimum(below / seen, 1.0), seen

    def derivative(self, covariances: Array) -> Linearization:
        """The derivative of all parts but the thresholds, at these covariances."""
        n_variables, (scales, items) = len(covariances), np.nonzero(self.keys.T)
        units = range(n_variables)
        correlations, deviations = correlations_of(covariances)
        plain = Linearization(
            np.hstack([np.eye(n_variables), self.keys]),
            np.vstack(
                [np.column_stack([items, n_variables + scales]), matched_pairs(units, units)]
            ),
            lambda s: {"with_sums": s[:, : len(items)], "variances": s[:, len(items) :]},
        )
        if not self.is_standardized:
            return plain
        standard = plain.of_covariances(correlations, deviations)
        # Its last scores are the variances' relative changes.
        return Linearization(
            standard.vectors,
            standard.terms,
            lambda s: standard.respond(s) | {"variances": s[:, -n_variables:] * deviations**2},
        )

    def scores(self, moments: Moments, derivative: Linearization) -> Iterator[Array]:
        """Each case's scores, followed by its influence on the thresholds. In blocks of rows."""
        from scipy.special import ndtri

        assert moments.values is not None
        blocks = case_scores(moments, derivative)
        if not len(self.cuts):
            yield from blocks
            return
        (shares, seen), done = self._shares(moments), 0
        gains = moments.n_obs / seen * np.sqrt(2 * np.pi) * np.exp(ndtri(shares) ** 2 / 2)
        for block in blocks:
            answers, done = moments.values[done : done + len(block), self.owners], done + len(block)
            yield np.hstack([block, ~np.isnan(answers) * ((answers <= self.cuts) - shares) * gains])

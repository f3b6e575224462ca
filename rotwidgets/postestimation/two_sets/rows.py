"""The rows of a fit as a permutation test takes them: complete, weighted, and within strata."""

import numpy as np

from ..._typing import Array
from ...estimation.fitted import Fitted
from ...inference.permutation import permuted
from ...inference.regression import Hypothesis, Regression, orthonormal
from ...inference.sign_flips import SamplingUnits, flipped
from ...moments.base import weights_or_ones
from ..scores.rows import centred, expected_matrix, filled

#: A filled response has no residual, so past this share of them the rows vary too unequally to be
#: exchanged.
_MOST_MISSING = 0.05


def _in_order_of_appearance(codes: np.ndarray) -> np.ndarray:
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[places]


def _canonical_order(rows: Array, strata: np.ndarray) -> np.ndarray:
    """The rows, stratum by stratum, in an order that the file's order and units do not change."""
    squares = np.nan_to_num(rows) ** 2
    keys = squares @ (1 / squares.sum(axis=0))
    order = np.argsort(np.round(keys / keys.max(), 10), kind="stable")
    return order[np.argsort(_in_order_of_appearance(strata[order]), kind="stable")]


class TestedRows:
    """The rows that have some response. Missing predictors are filled in from one another.

    Attributes
    ----------
    basis, inputs, sizes
        An orthonormal basis of the inputs within strata, their coordinates, and their lengths.
    n_free
        The degrees of freedom that the strata and the inputs leave.
    is_flipped
        Whether signs are flipped, because the rows are not exchangeable.
    """

    def __init__(self, fitted: Fitted) -> None:
        from scipy.sparse import csr_array

        cases, matrix = fitted.cases, expected_matrix(fitted)
        assert cases is not None
        design, rows, n_inputs = cases.units, centred(cases.values, fitted), len(matrix)
        units = np.arange(cases.n_rows) if design.clusters is None else design.clusters
        order = _canonical_order(rows, design.strata[units])
        order = order[~np.isnan(rows[order, n_inputs:]).all(axis=1)]
        rows, units, n_rows = rows[order], units[order], len(order)
        strata = _in_order_of_appearance(design.strata[units])
        firsts = np.searchsorted(strata, strata)
        weights = weights_or_ones(cases.weights, cases.n_rows)[order]
        shares = np.sqrt(weights / np.bincount(strata, weights)[strata])
        self._roots = np.sqrt(weights)[:, None]
        self._strata = csr_array((shares, (strata, np.arange(n_rows))))
        self._responses = rows[:, n_inputs:] * self._roots
        inputs = np.nan_to_num(filled(rows[:, :n_inputs], matrix)) * self._roots
        self.sizes = np.maximum(np.linalg.norm(inputs, axis=0), 1e-300)
        self._within = self._within_strata(inputs)
        self.basis = orthonormal(self._within, self.sizes)
        self.inputs = self.basis.T @ self._within
        share_missing = float(np.isnan(self._responses).mean())
        self.has_missing = share_missing > 0
        self.n_free = n_rows - (strata[-1] + 1) - self.basis.shape[1]
        self._firsts, self.has_strata = firsts, bool(strata[-1])
        self.is_flipped = not cases.are_exchangeable or share_missing > _MOST_MISSING
        self._units = SamplingUnits(_in_order_of_appearance(units), strata, shares)

    def _within_strata(self, rows: Array) -> Array:
        return rows - self._strata.T @ (self._strata @ rows)

    def _filled(self, reduced: Array) -> Array:
        """The responses, with each missing value on its regression on the `reduced` inputs.

        So a filled value has no residual, and says nothing of what is tested.
        """
        responses, strata = self._responses.copy(), self._strata
        basis = orthonormal(self._within @ reduced, self.sizes @ np.abs(reduced))
        for j in np.flatnonzero(np.isnan(responses).any(axis=0)):
            is_seen = ~np.isnan(responses[:, j])
            seen = np.where(is_seen[:, None], np.column_stack([basis, responses[:, j]]), 0.0)
            means = strata.T @ (strata @ seen / np.maximum(strata**2 @ is_seen, 1e-300)[:, None])
            within = (seen - means)[is_seen]
            products = within.T @ within
            slopes = np.linalg.pinv(products[:-1, :-1], 1e-9, True) @ products[:-1, -1]
            responses[~is_seen, j] = (means[:, -1] + (basis - means[:, :-1]) @ slopes)[~is_seen]
        return responses

    def regression(
        self, covariates: Array, others: Array, is_canonical: bool
    ) -> tuple[Regression, Array, Array]:
        """The regression, with its basis and its responses for each row.

        Missing responses are filled in under the model of the `covariates` and `others`.
        """
        responses = self._within_strata(self._filled(np.hstack([covariates, others])))
        if responses.shape[1] > len(responses):  # Their span is all that matters.
            responses = responses @ np.linalg.qr(responses.T)[0]
        slopes, products = self.basis.T @ responses, responses.T @ responses
        found, turn, across = Regression.of(
            self.inputs, self.sizes, slopes, products, covariates, is_canonical
        )
        basis = self.basis @ turn
        given = basis[:, : found.n_given]
        return found, basis, (responses - given @ (given.T @ responses)) @ across

    def p_values(
        self, fit: tuple[Regression, Array, Array], hypotheses: list[Hypothesis], n: int, seed: int
    ) -> Array:
        """The share of `n` rearrangements, and the observed one, that reach each statistic."""
        if self.is_flipped:
            counts = flipped(*fit, hypotheses, self._units, n, seed)
        else:
            counts = permuted(*fit, hypotheses, self._firsts, n, seed)
        return (1 + counts) / (1 + n)

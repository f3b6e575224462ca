"""The share of the responses' variance that some predictors explain, and its adjustment for noise.

For r predictors beyond k covariates the adjusted share is the gain in Ezekiel's adjusted R^2, as
in Peres-Neto et al. (2006). That equals (N - 1) / (N - 1 - k) times

    share - ratio * unexplained share,

where the ratio is r / (N - 1 - k - r). With clusters or weights, noise explains more than that, and
the ratio comes from the cluster-robust variance of the slopes.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..data.design import sums_by
from ..inference.regression import orthonormal
from ..models.two_sets import TwoSets
from ..moments.base import weights_or_ones
from ..moments.pairwise import Margins
from .estimation import Estimation


def _explained(matrices: Array, span: Array) -> Array:
    """The share that independent combinations of the inputs explain, in a matrix or a stack."""
    x, y = slice(len(span)), slice(len(span), None)
    across = span.T @ matrices[..., x, y]
    slopes = np.linalg.solve(span.T @ matrices[..., x, x] @ span, across)
    return np.sum(across * slopes, axis=(-2, -1)) / matrices.diagonal(0, -2, -1)[..., y].sum(-1)


def _design_ratio(estimation: Estimation, given: Array, added: Array) -> float:
    """The sum of squares that noise adds to these orthonormal directions, over the residual one."""
    cases, matrix, n_inputs = estimation.cases, estimation.estimate.matrix, len(given)
    assert cases is not None
    design, roots = cases.units, np.sqrt(weights_or_ones(cases.weights, cases.n_rows))[:, None]
    rows = np.nan_to_num(Margins.of(cases.values, cases.weights).standardize(cases.values))
    rows *= roots * np.sqrt(matrix.diagonal())
    basis = np.linalg.qr(np.hstack([roots, rows[:, :n_inputs] @ np.hstack([given, added])]))[0]
    residuals = rows[:, n_inputs:] - basis @ (basis.T @ rows[:, n_inputs:])
    both, noise = np.hstack([basis, residuals]), 0.0
    units = np.arange(cases.n_rows) if design.clusters is None else design.clusters
    for direction in basis.T[1 + given.shape[1] :]:
        totals = np.zeros((design.n_units, both.shape[1]))
        sums_by(units, both * direction[:, None], totals)
        fitted, scores = (np.sum(one**2, axis=1) for one in np.split(totals, [basis.shape[1]], 1))
        # The fit takes a unit's leverage out of its residuals.
        leverages = fitted / np.maximum(np.bincount(units, direction**2), 1e-300)
        noise += np.sum(scores / np.maximum(1 - leverages, 0.1))
    return float(noise / max(np.vdot(residuals, residuals), 1e-300))


@dataclass(frozen=True)
class Share:
    """The share of some predictors, beyond the covariates, as a function of the analysed matrix."""

    given: Array
    added: Array
    gain: float
    ratio: float

    @classmethod
    def of(cls, estimation: Estimation, span: Array | None = None) -> "Share":
        """`span` has the predictors as combinations of the analysed inputs. By default all."""
        model, moments, cases = estimation.model, estimation.moments, estimation.cases
        assert isinstance(model, TwoSets)
        inputs = slice(model.n_inputs)
        root = np.linalg.cholesky(estimation.estimate.matrix[inputs, inputs]).T
        span = root if span is None else root @ span
        given = np.linalg.qr(root[:, model.n_predictors :])[0]
        added = orthonormal(span, np.linalg.norm(span, axis=0), given)
        given, added = np.linalg.solve(root, given), np.linalg.solve(root, added)
        n_obs, df = float(moments.n_obs), added.shape[1]
        if cases is not None and cases.has_missing:
            n_obs = np.mean(np.sum(~np.isnan(cases.values[:, inputs.stop :]), axis=0))
        n_free = max(n_obs - 1 - model.n_covariates, df + 1)
        ratio = df / (n_free - df)
        if df and cases is not None and not cases.are_exchangeable:
            ratio = _design_ratio(estimation, given, added)
        return cls(given, added, model.gain(n_free + 1 + model.n_covariates), ratio)

    @property
    def df(self) -> int:
        return self.added.shape[1]

    def of_covariates(self, matrices: Array) -> tuple[Array, Array]:
        """The covariates' own share, and that adjusted."""
        share = _explained(matrices, self.given)
        return share, 1 - self.gain * (1 - share)

    def at(self, matrices: Array) -> tuple[Array, Array]:
        """The share and the adjusted share, in one matrix or in each of a stack."""
        whole = _explained(matrices, np.hstack([self.given, self.added]))
        share = whole - _explained(matrices, self.given)
        return share, self.gain * (share - self.ratio * (1 - whole))


def share_statistics(estimation: Estimation) -> dict[str, float]:
    """The adjusted redundancy, and the share of any covariates."""
    share, matrix = Share.of(estimation), estimation.estimate.matrix
    values = {"adjusted_redundancy": float(share.at(matrix)[1])}
    if share.given.size:
        values["given_redundancy"] = float(share.of_covariates(matrix)[0])
    return values

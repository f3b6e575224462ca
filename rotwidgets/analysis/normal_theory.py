"""A quick look at whether normal theory is too narrow for the data."""

import numpy as np

from .._errors import InferenceWarning, RotwidgetsWarning, Setting
from .._typing import Array
from ..inference.collinearity import ZERO
from ..models.definiteness import is_definite, whitener
from ..moments.base import Moments, correlations_of
from .estimation import Estimation
from .leftover import Leftover
from .se_methods import SEMethod

#: Sampling variances that are this many times normal theory's are worth a warning.
_TOO_NARROW = 1.1
#: A cause counts only if its test's normal deviate is past this.
_BEYOND_CHANCE = 2.6
#: The kurtosis is taken from at most this many rows, evenly spaced.
_MOST_ROWS = 4000


def _whitener_of_any_rank(matrix: Array) -> Array:
    """W with W' matrix W = I, of as many columns as the matrix has rank."""
    if is_definite(matrix):
        return whitener(matrix)
    correlations, deviations = correlations_of(matrix)
    roots, vectors = np.linalg.eigh(correlations)
    return vectors[:, roots > ZERO] / np.sqrt(roots[roots > ZERO]) / deviations[:, None]


def by_kurtosis(moments: Moments) -> float:
    """Mardia's kurtosis over its value for normal data, or 1 if chance explains it.

    For elliptical data that is the factor by which normal theory understates variances.
    """
    if moments.values is None:
        return 1.0
    rows = moments.values[:: -(-len(moments.values) // _MOST_ROWS)]
    whitened = (rows - moments.mean) @ _whitener_of_any_rank(moments.matrix)
    (n_rows, rank), distances = whitened.shape, np.einsum("ij,ij->i", whitened, whitened)
    if not (total := distances.sum()) > 0:
        return 1.0
    ratio = n_rows * (distances @ distances) / total**2 * rank / (rank + 2)
    chance = np.sqrt(8 / (rank * (rank + 2) * n_rows))
    return float(ratio) if ratio > 1 + _BEYOND_CHANCE * chance else 1.0


def by_misfit(estimation: Estimation) -> float:
    """About how much misfit multiplies the loadings' variances, or 1 if chance explains it.

    With t the eigenvalues of the matrix over the uniquenesses, factor j varies along a dropped
    eigenvector k as t_k / (t_j - t_k)^2. Normal theory sets every such t_k to 1.
    """
    model, estimate = estimation.procedure.model, estimation.estimate
    n_variables, df = len(estimate.matrix), model.df(len(estimate.matrix))
    if not df or not is_definite(estimate.matrix):
        return 1.0
    leftover = Leftover(estimate)
    # At the maximum of the likelihood the uniquenesses have nothing left to absorb.
    misfit = np.sum(leftover.residuals**2) / 2 if model.is_likelihood else leftover.discrepancy()
    share = (estimation.moments.n_obs - 1) * misfit / df
    deviate = (np.cbrt(share) - 1 + 2 / (9 * df)) / np.sqrt(2 / (9 * df))  # Wilson and Hilferty's.
    if deviate < _BEYOND_CHANCE:
        return 1.0
    excess, strengths = np.linalg.eigvalsh(leftover.residuals), leftover.strengths[:, None]
    ratios = (1 + excess) * (strengths / np.maximum(strengths - excess, 0.1 * strengths)) ** 2
    mean = np.sum(ratios - 1) / (model.n_factors * (n_variables - model.n_factors))
    return 1 + max(float(mean), 0.0)


def too_narrow(estimation: Estimation, se: SEMethod) -> tuple[RotwidgetsWarning, ...]:
    """The warning, if the causes that this method does not allow for together call for it."""
    if not se.needs_normal_data:
        return ()
    causes = {
        "the model fits only roughly": by_misfit(estimation) if se.needs_exact_model else 1.0,
        "the data have heavier tails than normal data": by_kurtosis(estimation.moments),
    }
    if np.prod(list(causes.values())) < _TOO_NARROW:
        return ()
    because = " and ".join(cause for cause, ratio in causes.items() if ratio > 1)
    fact = (
        f"The normal-theory standard errors are probably too small here, because {because}. "
        "Confidence intervals will then miss too often."
    )
    robust = Setting("se", "robust")
    return (InferenceWarning(fact, ["Use ", robust, ", which changes no estimate."]),)

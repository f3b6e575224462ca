"""Factor scores."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import DataWarning, InputError, announce
from .._typing import Array, Labels
from ..data import as_sample, rows_to_score
from ..moments.pairwise import Margins
from .blocks import index_of
from .fitted import Fitted
from .rotated import Rotated

METHODS = ("regression", "bartlett", "ten-berge", "anderson-rubin")
#: Other programs' spellings.
_ALIASES = {"tenberge": "ten-berge", "anderson": "anderson-rubin"}


def _power(matrix: Array, exponent: float) -> Array:
    roots, vectors = np.linalg.eigh(matrix)
    return (vectors * roots**exponent) @ vectors.T


def _weights(solution: Rotated, matrix: Array, method: str) -> Array:
    """W, with scores = Z W. S is the analysed matrix, and B the pattern.

    regression      inverse(S) B Phi (Thurstone, 1935)
    bartlett        V inverse(B' V) with V = inverse(Psi) B (Bartlett, 1937)
    anderson-rubin  V (V' S V)^-1/2, whose scores are uncorrelated (Anderson and Rubin, 1956)
    ten-berge       inverse(S) L (L' inverse(S) L)^-1/2 Phi^1/2 with L = B Phi^1/2, whose scores
                    correlate as the factors do (ten Berge et al., 1999)
    """
    if "weights" in solution.blocks:
        exact = solution.estimate("weights")
        return _orthonormal(exact, matrix) if method == "anderson-rubin" else exact
    loadings, phi = solution.estimate("loadings"), solution.estimate("phi")
    if method in ("bartlett", "anderson-rubin"):
        weighted = loadings / solution.estimate("uniquenesses")[:, None]
        if method == "bartlett":
            return np.linalg.solve(loadings.T @ weighted, weighted.T).T
        return _orthonormal(weighted, matrix)
    if not _is_regular(matrix):
        raise InputError(
            f"The analysed matrix is singular or not positive definite, so {method} scores do "
            "not exist.",
            'Use method="bartlett", which does not invert it.',
            option="method",
        )
    if method == "regression":
        return np.linalg.solve(matrix, loadings @ phi)
    half = _power(phi, 0.5)
    solved = np.linalg.solve(matrix, loadings @ half)
    return solved @ _power(half @ loadings.T @ solved, -0.5) @ half


def _orthonormal(weights: Array, matrix: Array) -> Array:
    """V (V' S V)^-1/2. Near a Heywood case that product would lose the small factors' digits."""
    basis, triangle = np.linalg.qr(weights)
    inner = basis.T @ matrix @ basis
    if not _is_regular(inner):
        raise InputError(
            "The analysed matrix is not positive definite, so these scores have no variance.",
            'Use method="bartlett", which does not need it.',
            option="method",
        )
    left, _, right = np.linalg.svd(_power(inner, 0.5) @ triangle)
    return basis @ _power(inner, -0.5) @ left @ right


def _is_regular(matrix: Array) -> bool:
    """Rounding can let a singular matrix through Cholesky's method, with a pivot near zero."""
    try:
        pivots = np.linalg.cholesky(matrix).diagonal() ** 2
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > 1e-9 * matrix.diagonal()).all())


def _latent_means(answers: Array, fitted: Array, thresholds: Array, name: Any) -> Array:
    """Replace each answer by the mean of a standard normal between its category's thresholds."""
    from scipy.special import ndtr

    categories, given = np.unique(fitted[~np.isnan(fitted)]), ~np.isnan(answers)
    if not np.isin(answers[given], categories).all():
        raise InputError(
            f"{str(name)!r} has an answer that the fitted data did not have.",
            f"Recode it to one of {categories.tolist()}.",
            option="data",
        )
    edges = np.concatenate([[-np.inf], thresholds, [np.inf]])
    means = -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / np.diff(ndtr(edges))
    return np.where(
        given, means[np.searchsorted(categories, np.nan_to_num(answers)) % len(means)], np.nan
    )


def _centred(values: Array, fitted: Fitted, names: Labels, unit_variances: bool) -> Array:
    """The rows on the scale of the analysed matrix."""
    moments, n_columns = fitted.moments, values.shape[1]
    if moments.values is None or moments.mean is None:
        deviations = np.sqrt(np.nansum((values - np.nanmean(values, axis=0)) ** 2, axis=0))
        if not deviations.all():
            raise InputError(
                "A fit to a matrix knows no means, so the rows are centred by their own. That "
                "needs several rows, which vary in every column."
            )
        note = "A fit to a matrix knows no means, so the rows were centred among themselves."
        announce([DataWarning(note)])
        scales = np.nanstd(values, axis=0, ddof=1) if unit_variances else 1.0
        return (values - np.nanmean(values, axis=0)) / scales
    centred = values - moments.mean[:n_columns]
    if moments.thresholds is None:
        return (
            centred
            / np.sqrt(moments.matrix.diagonal() / fitted.estimate.matrix.diagonal())[:n_columns]
        )
    for j, thresholds in enumerate(moments.thresholds[:n_columns]):
        if thresholds is None:
            centred[:, j] /= Margins.of(moments.values[:, [j]], moments.case_weights).sample_sd
        else:
            centred[:, j] = _latent_means(values[:, j], moments.values[:, j], thresholds, names[j])
    return centred


def _fill_gaps(rows: Array, fitted: Fitted) -> None:
    """Replace each gap by its regression on the row's other values. Empty rows stay empty.

    If the analysed matrix has no inverse, the model's serves. If neither has, the gaps stay.
    """
    own = slice(rows.shape[1])
    matrices = fitted.estimate.matrix[own, own], fitted.estimate.implied[own, own]
    matrix = next(filter(_is_regular, matrices), None)
    if matrix is None:
        return
    precision, gaps = np.linalg.inv(matrix), np.isnan(rows)
    for i in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
        gap = gaps[i]
        pull = precision[gap][:, ~gap] @ rows[i, ~gap]
        rows[i, gap] = -np.linalg.solve(precision[gap][:, gap], pull)


def _checked_method(method: object) -> str:
    return _checks.choice("method", _ALIASES.get(str(method).lower(), method), METHODS)


def score_coefficients(solution: Rotated, method: str) -> pd.DataFrame:
    """A bare matrix is taken to reproduce its variables' correlations."""
    loadings, n_variables = solution.spread.values["loadings"], len(solution.variables)
    if solution.fitted is not None:
        matrix = solution.fitted.estimate.matrix[:n_variables, :n_variables]
    else:
        solution.require_unit_variances()
        matrix = loadings @ loadings.T + np.diag(solution.estimate("uniquenesses"))
    return solution.labelled("loadings", _weights(solution, matrix, _checked_method(method)))


def factor_scores(solution: Rotated, data: Any, method: str) -> pd.DataFrame:
    if isinstance(data, str) and data.lower() in (*METHODS, *_ALIASES):
        data, method = None, data
    method, fitted = _checked_method(method), solution.fitted
    if fitted is None:
        raise InputError(
            "A bare matrix has no scores.",
            "Use rw.from_loadings, and pass the rows.",
            option="data",
        )
    if data is None and (fitted.sample is None or fitted.sample.is_matrix):
        raise InputError(
            "Scores need raw data, and this fit has only a matrix.", "Pass the rows.", option="data"
        )
    sample = as_sample(fitted.sample if data is None else data, columns=fitted.variables)
    if sample.is_matrix:
        raise InputError("Scores need raw data, a row for each case, not a matrix.")
    values, index = rows_to_score(sample, fitted.sample)
    matrix = fitted.estimate.matrix[: values.shape[1], : values.shape[1]]
    rows = _centred(
        values, fitted, fitted.variables, fitted.options.standardize or fitted.sample is None
    )
    if fitted.options.missing != "listwise" and np.isnan(rows).any():
        _fill_gaps(rows, fitted)
    scores = rows @ _weights(solution, matrix, method)
    if n_lost := int(np.isnan(scores).any(axis=1).sum()):
        n_partial = n_lost - int(np.isnan(values).all(axis=1).sum())
        cause = cure = ""
        if n_partial and fitted.options.missing != "listwise":
            cause = " The analysed matrix is not positive definite, so it cannot fill them in."
        elif n_partial and fitted.sample is not None and _is_regular(fitted.estimate.matrix):
            keeper = "pairwise" if any(fitted.options.recipe.ordinal) else "two-stage"
            them = "them" if n_partial == n_lost else f"the {n_partial} that have some values"
            cure = f'A fit with missing="{keeper}" scores {them}.'
        note = f"{n_lost} of {len(rows)} rows have missing values, so their scores are NaN."
        announce([DataWarning(note + cause, cure)])
    return pd.DataFrame(scores, index.copy(), index_of(solution.factors))

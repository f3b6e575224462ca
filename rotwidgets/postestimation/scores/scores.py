"""Factor scores."""

from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._cures import propose
from ..._errors import DataWarning, InputError, announce
from ..._typing import Array
from ...data import as_sample, rows_to_score
from ...estimation.fitted import Fitted
from ...models.covariates import partialled
from ...models.definiteness import is_definite
from ..reliability.sum_scores import sum_scores
from ..solution.blocks import index_of
from ..solution.solution import SolutionRecord
from .rows import centred, expected_matrix, filled, filled_matrix, kept_shares

METHODS = ("regression", "bartlett", "ten-berge", "anderson-rubin")
SUMS = ("sum", "mean")
#: Other programs' spellings.
_ALIASES = {"tenberge": "ten-berge", "anderson": "anderson-rubin"}
_BARTLETT = propose('method="bartlett"', "Bartlett's scores")


def _power(matrix: Array, exponent: float) -> Array:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * eigenvalues**exponent) @ vectors.T


def _weights(solution: SolutionRecord, method: str) -> Array:
    """W, with scores = Z W. B is the pattern, S the covariances of complete Z, and C those of Z.

    regression      inverse(S) B Phi (Thurstone, 1935)
    bartlett        V inverse(B' inverse(S) C V) with V = inverse(Theta) B (Bartlett, 1937)
    anderson-rubin  V (V' C V)^-1/2, whose scores are uncorrelated (Anderson and Rubin, 1956)
    ten-berge       U (U' C U)^-1/2 Phi^1/2 with U = inverse(S) B Phi^1/2, whose scores correlate
                    as the factors do (ten Berge et al., 1999)

    C differs from S where values were filled in, and makes up for what those lack in variance.
    """
    fitted, loadings, phi = solution.fitted, solution.estimate("loadings"), solution.estimate("phi")
    if fitted is None:  # A bare matrix is taken to reproduce its variables' correlations.
        solution.require_unit_variances()
        matrix = loadings @ phi @ loadings.T + np.diag(solution.estimate("uniquenesses"))
        shares, actual = np.ones(len(matrix)), None
    else:
        matrix, shares = expected_matrix(fitted), kept_shares(fitted)
        is_needed = method != "regression" and not fitted.moments.is_plain
        actual = filled_matrix(fitted, matrix) if is_needed else None
    actual = matrix if actual is None else actual
    if "weights" in solution.blocks:
        exact, covariates = solution.estimate("weights"), slice(len(loadings), len(matrix))
        exact = partialled(matrix, covariates)[0] @ exact
        return _orthonormal(exact, actual) if method == "anderson-rubin" else exact
    loadings = loadings * shares[:, None]
    if method in ("bartlett", "anderson-rubin"):
        unique = shares**2 * solution.estimate("uniquenesses") + shares * (1 - shares)
        weighted = loadings / unique[:, None]
        shared = solution.model.residual_covariances(solution.spread.values, np.arange(len(unique)))
        if shared is not None:
            weighted = np.linalg.solve(
                np.diag(unique) + shared * np.outer(shares, shares), loadings
            )
        if method == "anderson-rubin":
            return _orthonormal(weighted, actual)
        if fitted is not None and fitted.moments.missing != "listwise":
            loadings = actual @ np.linalg.lstsq(matrix, loadings)[0]
        return np.linalg.solve(weighted.T @ loadings, weighted.T).T
    if not is_definite(matrix):
        raise InputError(
            f"The analysed matrix is singular or not positive definite, so {method} scores do "
            "not exist.",
            "Use " + _BARTLETT + ", which does not invert it.",
            option="method",
        )
    if method == "regression":
        return np.linalg.solve(matrix, loadings @ phi)
    half = _power(phi, 0.5)
    return _orthonormal(np.linalg.solve(matrix, loadings @ half), actual) @ half


def _orthonormal(weights: Array, matrix: Array) -> Array:
    """V (V' S V)^-1/2, by QR: near a Heywood case the direct product would lose precision."""
    basis, triangle = np.linalg.qr(weights)
    inner = basis.T @ matrix @ basis
    if not is_definite(inner):
        raise InputError(
            "The analysed matrix is not positive definite, so these scores have no variance.",
            "Use " + _BARTLETT + ", which does not need it.",
            option="method",
        )
    left, _, right = np.linalg.svd(_power(inner, 0.5) @ triangle)
    return basis @ _power(inner, -0.5) @ left @ right


def _checked_method(method: object, known: tuple[str, ...]) -> str:
    return _checks.choice("method", _ALIASES.get(str(method).lower(), method), known)


def score_coefficients(solution: SolutionRecord, method: str) -> pd.DataFrame:
    """Any covariates have rows too, which take their share out of the predictors."""
    weights, fitted = _weights(solution, _checked_method(method, METHODS)), solution.fitted
    names = solution.variables if fitted is None else fitted.names[: len(weights)]
    return pd.DataFrame(weights, index_of(names), index_of(solution.factors), copy=True)


def _rows(fitted: Fitted, data: Any) -> tuple[Array, pd.Index]:
    if data is None and (fitted.sample is None or fitted.sample.is_matrix):
        raise InputError(
            "Scores need raw data, and this fit has only a matrix.", "Pass the rows.", option="data"
        )
    terms, names = fitted.terms, (*fitted.variables, *(fitted.spec.given or ()))
    if terms and data is not None:
        data = terms.coded(as_sample(data, columns=terms.predictors + terms.covariates))
    sample = as_sample(fitted.sample if data is None else data, columns=names)
    if sample.is_matrix:
        raise InputError("Scores need raw data, a row for each case, not a matrix.")
    return rows_to_score(sample, fitted.sample)


def _tell_of_lost(scores: Array, values: Array, fitted: Fitted, are_sums: bool) -> None:
    """Warn of rows that have values and yet no scores. A sum needs a value of its own scale."""
    keeps_missing = fitted.spec.missing != "listwise"
    n_lost = int(np.sum(np.isnan(scores).any(axis=1) & ~np.isnan(values).all(axis=1)))
    if not n_lost or (keeps_missing and are_sums):
        return
    note, cure = f"{n_lost} of {len(values)} rows have missing values, so their scores are NaN.", ""
    if keeps_missing:
        note += " The analysed matrix is not positive definite, so it cannot fill them in."
    elif fitted.cases is not None:
        keeper = "pairwise" if any(fitted.moments.ordinal) else "two-stage"
        cure = "A fit with " + propose(missing=keeper) + " scores them."
    announce([DataWarning(note, cure)])


def scores_of(
    solution: SolutionRecord, data: Any, method: str, scales: Any, items: str | None
) -> pd.DataFrame:
    if isinstance(data, str) and data.lower() in (*METHODS, *SUMS, *_ALIASES):
        data, method = None, data
    method, fitted = _checked_method(method, METHODS + SUMS), solution.fitted
    if method not in SUMS and (scales is not None or items is not None):
        fact = f"scales= and items= describe sums of items, which {method} scores are not."
        raise InputError(fact, 'Use method="sum" or method="mean".', option="method")
    if fitted is None:
        raise InputError(
            "A bare matrix has no scores.",
            "Use rw.from_loadings, and pass the rows.",
            option="data",
        )
    (values, index), names = _rows(fitted, data), solution.factors
    if method in SUMS:
        scores, names = sum_scores(
            solution, values[:, : len(fitted.variables)], scales, items, method == "mean"
        )
    else:
        rows = centred(values, fitted)
        if fitted.spec.missing != "listwise":
            rows = filled(rows, expected_matrix(fitted))
        scores = rows @ _weights(solution, method)
    _tell_of_lost(scores, values, fitted, method in SUMS)
    return pd.DataFrame(scores, index.copy(), index_of(names))

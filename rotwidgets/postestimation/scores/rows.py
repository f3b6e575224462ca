"""Rows as they enter factor scores: on the scale of the fit, with missing values filled in."""

from typing import Any

import numpy as np

from ..._errors import DataWarning, InputError, announce
from ..._typing import Array
from ...estimation.fitted import Fitted
from ...models.definiteness import is_definite
from ...moments.pairwise import Margins

#: The most numbers in one batch of the linear systems that impute missing values.
_BATCH = 2**22


def _category_means(thresholds: Array) -> tuple[Array, Array]:
    """The mean and the probability of a standard normal between each two adjacent thresholds."""
    from scipy.special import ndtr

    edges = np.concatenate([[-np.inf], thresholds, [np.inf]])
    shares = np.diff(ndtr(edges))
    return -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / shares, shares


def _latent_means(answers: Array, fitted: Array, thresholds: Array, name: Any) -> Array:
    categories, given = np.unique(fitted[~np.isnan(fitted)]), ~np.isnan(answers)
    if not np.isin(answers[given], categories).all():
        raise InputError(
            f"{str(name)!r} has an answer that the fitted data did not have.",
            f"Recode it to one of {categories.tolist()}.",
            option="data",
        )
    means = _category_means(thresholds)[0]
    return np.where(
        given, means[np.searchsorted(categories, np.nan_to_num(answers)) % len(means)], np.nan
    )


def centred(values: Array, fitted: Fitted) -> Array:
    """The rows on the scale of the analysed matrix. An ordinal answer becomes its latent mean."""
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
        has_no_units = bool(fitted.spec.standardize) or fitted.sample is None
        scales = np.nanstd(values, axis=0, ddof=1) if has_no_units else 1.0
        return (values - np.nanmean(values, axis=0)) / scales
    rows = values - moments.mean[:n_columns]
    if moments.thresholds is None:
        units = np.sqrt(moments.matrix.diagonal() / fitted.estimate.matrix.diagonal())
        return rows / units[:n_columns]
    for j, thresholds in enumerate(moments.thresholds[:n_columns]):
        if thresholds is None:
            rows[:, j] /= Margins.of(moments.values[:, [j]], moments.case_weights).sample_sd
        else:
            name = fitted.names[j]
            rows[:, j] = _latent_means(values[:, j], moments.values[:, j], thresholds, name)
    return rows


def kept_shares(fitted: Fitted) -> Array:
    """The share of each variable's variance that `centred` keeps: less than 1 if it is ordinal.

    It is also the factor by which that variable's covariances with the factors shrink.
    """
    shares = np.ones(len(fitted.names) - len(fitted.responses))
    for j, thresholds in enumerate((fitted.moments.thresholds or ())[: len(shares)]):
        if thresholds is not None:
            means, chances = _category_means(thresholds)
            shares[j] = chances @ means**2
    return shares


def expected_matrix(fitted: Fitted) -> Array:
    """The covariances of `centred` rows, were they complete.

    A matrix that is estimated pair by pair can be nearly singular by chance, which would give wild
    weights. So a factor model's implied matrix replaces it.
    """
    estimate, shares = fitted.estimate, kept_shares(fitted)
    is_by_pair = fitted.moments.missing == "pairwise" or shares.min() < 1
    matrix = estimate.implied if is_by_pair and fitted.model.has_common_factors else estimate.matrix
    matrix = matrix[: len(shares), : len(shares)]
    return matrix * (np.outer(shares, shares) + np.diag(shares - shares**2))


def filled(rows: Array, matrix: Array) -> Array:
    """Impute missing values by regression on the row's others, if `matrix` has an inverse."""
    missing_cells = np.isnan(rows)
    if not missing_cells.any() or not is_definite(matrix):
        return rows
    rows, precision, counts = rows.copy(), np.linalg.inv(matrix), missing_cells.sum(axis=1)
    for count in np.setdiff1d(counts, [0, len(matrix)]):
        alike = np.flatnonzero(counts == count)
        for some in np.array_split(alike, 1 + len(alike) * count**2 // _BATCH):
            places = np.nonzero(missing_cells[some])[1].reshape(-1, count)
            pulls = np.take_along_axis(np.nan_to_num(rows[some]) @ precision, places, axis=1)
            systems = precision[places[:, :, None], places[:, None, :]]
            rows[some[:, None], places] = -np.linalg.solve(systems, pulls[..., None])[..., 0]
    return rows


def filled_matrix(fitted: Fitted, matrix: Array) -> Array | None:
    """The covariances of the fitted rows once they are `centred` and `filled`."""
    moments = fitted.moments
    if moments.values is None:
        return None
    rows = filled(centred(moments.values[:, : len(matrix)], fitted), matrix)
    weights = np.ones(len(rows)) if moments.case_weights is None else moments.case_weights
    is_scored = ~np.isnan(rows).any(axis=1)
    if is_scored.sum() < 2:
        return None
    found = np.cov(rows[is_scored], rowvar=False, aweights=weights[is_scored], ddof=0)
    return np.atleast_2d(found) * is_scored.sum() / (is_scored.sum() - 1)

"""What covariates leave of the other variables."""

import numpy as np

from .._checks import leave_out, listing
from .._errors import InputError
from .._typing import Array, Labels
from .definiteness import require_definite

#: The covariates determine a variable if they leave less than this share of its variance.
_NOTHING = 1e-9


def partialled(matrix: Array, covariates: slice) -> tuple[Array, Array]:
    """The coefficients of the other variables' residuals, and their covariances. Takes a stack."""
    others = np.delete(np.arange(matrix.shape[-1]), covariates)
    across = matrix[..., covariates, others]
    slopes = np.linalg.solve(matrix[..., covariates, covariates], across)
    change = np.zeros((*matrix.shape[:-1], len(others)))
    change[..., others, np.arange(len(others))], change[..., covariates, :] = 1.0, -slopes
    return change, matrix.take(others, -1).take(others, -2) - across.mT @ slopes


def require_remainder(matrix: Array, names: Labels, covariates: slice, of_each: bool) -> None:
    """Refuse covariates that determine a predictor, or all responses (or one, if `of_each`)."""
    require_definite(matrix[covariates, covariates], names[covariates], "covariates")
    others, n_predictors = np.delete(np.arange(len(names)), covariates), covariates.start
    is_spent = partialled(matrix, covariates)[1].diagonal() < _NOTHING * matrix.diagonal()[others]
    is_spent[n_predictors:] &= of_each or is_spent[n_predictors:].all()
    if spent := [names[j] for j in others[is_spent]]:
        cure = "Leave out of given= the covariate that does so."
        if not (is_spent[:n_predictors].all() or is_spent[n_predictors:].all()):
            cure = leave_out(spent)
        fact = f"The covariates leave nothing to analyse in {listing(spent)}, which they determine."
        raise InputError(fact, cure, option="given")
    # With the covariates first, it is a predictor that is named as the one to leave out.
    order = np.roll(np.arange(covariates.stop), -n_predictors)
    inputs = tuple(names[j] for j in order)
    require_definite(matrix[np.ix_(order, order)], inputs, "predictors and covariates")

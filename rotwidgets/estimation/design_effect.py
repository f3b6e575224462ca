"""The design effect of a complex sample."""

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..data.cases import Cases
from ..inference.linearization import Linearization, Unidentified
from .estimation import Estimation


def _total_variance(estimation: Estimation, derivative: Linearization, cov_factor: Array) -> float:
    """The summed variance of the entries of A A' in standard units, which no rotation changes."""
    estimate = estimation.estimate
    changes, variances = derivative.responses(cov_factor), estimate.matrix.diagonal()
    names = [name for name in ("loadings", "cross_loadings") if name in changes]
    first = len(estimate.parts["loadings"])
    units = np.sqrt(np.delete(variances, np.s_[first : first + len(estimation.spec.given or ())]))
    loadings, moves = (
        np.concatenate([one[name] for name in names], axis=-2) / units[:, None]
        for one in (estimate.parts, changes)
    )
    inner = loadings.T @ moves
    return float(np.vdot(moves @ (loadings.T @ loadings), moves) + np.vdot(inner, inner.mT))


def design_statistics(estimation: Estimation) -> dict[str, float]:
    """The numbers of clusters and strata, the degrees of freedom, and the design effect.

    That is the sampling variance of the correlations that the factors reproduce, over what it
    would be for as many rows drawn simply at random from the same population (Kish, 1965).
    """
    cases = estimation.cases
    if cases is None or (design := cases.design) is None:
        return {}
    values: dict[str, float] = {} if design.clusters is None else {"n_clusters": design.n_units}
    values |= {"n_strata": len(design.sizes)} if len(design.sizes) > 1 else {}
    values["design_df"] = design.df
    try:
        derivative = estimation.derivative()
        width, simple = len(derivative.terms), Cases(cases.values)
        cov_factors = (
            cases.cov_factor_of_mean(estimation.scores(derivative), width),
            simple.cov_factor_of_mean(cases.weighted(estimation.scores(derivative), 0.5), width),
        )
    except (Unidentified, InputError):
        return values
    own, usual = (_total_variance(estimation, derivative, cov_factor) for cov_factor in cov_factors)
    return values | ({"design_effect": own / usual} if usual > 0 else {})

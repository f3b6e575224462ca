"""Real answers under a made-up design, and standard errors by differences in the case weights."""

import functools

import numpy as np
import pandas as pd

import rotwidgets as rw
from tests.support.examples import personality

_RNG = np.random.default_rng(5)
N_ROWS = 330
ITEMS = personality().iloc[:N_ROWS, [5, 6, 8, 9, 15, 16, 17]].astype(float).reset_index(drop=True)
GAPS = ITEMS.mask(_RNG.random(ITEMS.shape) < 0.08)
WEIGHTS = np.exp(0.6 * _RNG.standard_normal(N_ROWS))
CLUSTERS = _RNG.permutation(N_ROWS) % 24
STRATA = np.minimum(CLUSTERS // 5, 2)
DESIGN = {"case_weights": WEIGHTS, "cluster": CLUSTERS, "strata": STRATA}
NAMES = list(ITEMS)
MIXED = {"ordinal": NAMES[::2], "missing": "pairwise"}

#: The data of each analysis, and the function that fits them.
ANALYSES = {
    "ml": (ITEMS, functools.partial(rw.efa, n_factors=2)),
    "covariances": (ITEMS, functools.partial(rw.efa, n_factors=2, standardize=False)),
    "pca": (ITEMS, functools.partial(rw.pca, n_components=2)),
    "rda": (ITEMS, functools.partial(rw.rda, x=NAMES[::2], y=NAMES[1::2], n_variates=2)),
    "cca": (
        GAPS,
        functools.partial(rw.cca, x=NAMES[::2], y=NAMES[1::2], n_variates=2, missing="pairwise"),
    ),
    "pairwise": (
        GAPS,
        functools.partial(rw.efa, n_factors=2, missing="pairwise", standardize=False),
    ),
    "two-stage": (GAPS, functools.partial(rw.efa, n_factors=2, missing="two-stage")),
    "ordinal": (GAPS, functools.partial(rw.efa, n_factors=2, ordinal=True, missing="pairwise")),
    "dwls": (ITEMS, functools.partial(rw.efa, n_factors=2, ordinal=True, method="dwls")),
    "mixed": (GAPS, functools.partial(rw.efa, n_factors=2, **MIXED)),
    "mixed dwls": (GAPS, functools.partial(rw.efa, n_factors=2, method="dwls", **MIXED)),
}


def covariance_by_differences(estimates, weights, units, strata, step=1e-4):
    """`estimates(weights)` is a vector. A unit's total is its slope as all its weights grow."""
    totals = {}
    for unit in np.unique(units):
        ends = [estimates(weights * (1 + sign * step * (units == unit))) for sign in (1, -1)]
        totals[strata[units == unit][0], unit] = (ends[0] - ends[1]) / (2 * step)
    by_stratum = pd.DataFrame(totals).T.groupby(level=0)
    return sum(len(own) * np.cov(own.to_numpy().T) for _, own in by_stratum)

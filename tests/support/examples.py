"""Data and populations that many tests share."""

import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd

import rotwidgets as rw

PAPERS = json.loads((Path(__file__).parents[1] / "fixtures" / "papers.json").read_text())


def implied(loadings, phi=None, deviations=None):
    """The correlation matrix of a factor model, or its covariances for these deviations."""
    loadings = np.asarray(loadings, dtype=float)
    sigma = loadings @ (np.eye(loadings.shape[1]) if phi is None else phi) @ loadings.T
    np.fill_diagonal(sigma, 1.0)
    return sigma if deviations is None else sigma * np.outer(deviations, deviations)


CLUSTERS = np.kron(np.eye(3), np.full((3, 1), 0.7))
BASE_PHI = np.array([[1, 0.5, 0.1], [0.5, 1, 0.3], [0.1, 0.3, 1]])
#: Nine variables on three correlated factors with equal loadings.
BASE = implied(CLUSTERS, BASE_PHI)
#: Three factors that are exactly equally strong, so that the canonical solution is not unique.
EQUAL = implied(CLUSTERS)
#: Three factors with no symmetry at all.
UNEVEN_LOADINGS = np.array(
    [
        [0.75, 0.12, 0.05],
        [0.68, -0.08, 0.21],
        [0.55, 0.27, -0.11],
        [0.14, 0.71, 0.09],
        [-0.09, 0.64, 0.18],
        [0.23, 0.52, -0.04],
        [0.07, 0.15, 0.66],
        [0.19, -0.13, 0.58],
        [-0.03, 0.24, 0.49],
    ]
)
UNEVEN = implied(UNEVEN_LOADINGS, 0.75 * np.eye(3) + 0.25)
DEVIATIONS = np.array([0.5, 1.0, 2.0, 1.5, 0.8, 3.0, 1.2, 0.6, 2.2])


def draw(sigma, n_obs, seed=0):
    rows = np.random.default_rng(seed).standard_normal((n_obs, len(sigma)))
    names = [f"v{j + 1}" for j in range(len(sigma))]
    return pd.DataFrame(rows @ np.linalg.cholesky(sigma).T, columns=names)


@functools.cache
def pupils():
    """The 24 tests that all of Holzinger and Swineford's pupils took: real, and not normal."""
    return rw.datasets.holzinger_swineford().iloc[:, 7:31]


def nine_tests():
    return pupils().iloc[:, [0, 1, 3, 5, 6, 8, 9, 11, 12]]


@functools.cache
def personality():
    """The complete answers to the 25 items of `bfi`, which no factor model fits exactly."""
    return rw.datasets.bfi().iloc[:, :25].dropna()

"""Covariances by central differences of the whole pipeline: the standard for every error."""

import numpy as np


def flat(result, blocks):
    """The blocks of a result, each stacked column by column."""
    parts = []
    for name in blocks:
        owner, _, last = name.rpartition(".")
        parts.append(np.ravel(getattr(getattr(result, owner) if owner else result, last), "F"))
    return np.concatenate(parts)


def wishart_directions(sigma, n_obs):
    """Symmetric matrices whose outer products sum to the covariance of a normal sample's S."""
    columns = np.linalg.cholesky(sigma).T
    for i, j in zip(*np.triu_indices(len(sigma)), strict=True):
        direction = np.outer(columns[i], columns[j])
        yield (direction + direction.T) / np.sqrt((1 + (i == j)) * (n_obs - 1))


def normal_acov(pipeline, sigma, n_obs, step=1e-3):
    """The covariance of pipeline(S) when S is the covariance matrix of a normal sample."""
    root = [
        (pipeline(sigma + step * direction) - pipeline(sigma - step * direction)) / (2 * step)
        for direction in wishart_directions(sigma, n_obs)
    ]
    return np.transpose(root) @ root


def case_derivatives(pipeline, rows, step=1e-3):
    """N times the derivative of pipeline(S) in each case's weight."""
    rows, n_obs = np.asarray(rows), len(rows)

    def weighted(case, change):
        weights = np.ones(n_obs)
        weights[case] += change
        return pipeline(np.cov(rows.T, aweights=weights, ddof=0) * n_obs / (n_obs - 1))

    return (
        np.array([weighted(i, step) - weighted(i, -step) for i in range(n_obs)])
        * n_obs
        / (2 * step)
    )


def cluster_errors(pipeline, clusters, weights, step=1e-4):
    """The standard errors of pipeline(weights), from its derivative in each cluster's weight."""
    slopes = np.array(
        [
            pipeline(weights * (1 + step * (clusters == one)))
            - pipeline(weights * (1 - step * (clusters == one)))
            for one in np.unique(clusters)
        ]
    ) / (2 * step)
    return np.sqrt(len(slopes) * slopes.var(axis=0, ddof=1))

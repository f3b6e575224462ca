"""Starting values of a joint model. None depends on the order of the groups."""

from dataclasses import replace

import numpy as np

from ..._typing import Array
from ...estimation.specification import model_of
from ...models.factor.confirmatory import proper
from ...moments.base import correlations_of
from ...rotation.methods import AXES, pattern
from .layout import Layout


def scales_between(
    thresholds: Array, others: Array, owners: np.ndarray, size: int
) -> tuple[Array, Array]:
    """For each variable the a and b that bring a + b `thresholds` nearest to the `others`.

    They are its mean and standard deviation on the others' scale. With one threshold b is 1.
    """
    counts = np.maximum(np.bincount(owners, None, size), 1)
    own, theirs = (np.bincount(owners, one, size) / counts for one in (thresholds, others))
    squares = np.bincount(owners, (thresholds - own[owners]) ** 2, size)
    products = np.bincount(owners, (thresholds - own[owners]) * others, size)
    slopes = np.divide(products, squares, out=np.ones(size), where=counts > 1)
    return theirs - slopes * own, slopes


def first_start(layout: Layout) -> Array:
    """The loadings of the pooled matrix in all members, each with factors and means of its own."""
    samples, structure, lead = layout.samples, layout.structure, layout.samples.lead
    size, p, owners = len(samples.units.centre), len(lead.names), structure.owners
    weights = np.repeat(samples.shares, samples.n_occasions) / samples.n_occasions
    cuts, order = (
        samples.shares @ [one.thresholds for one in samples.observed],
        np.argsort(owners, kind="stable"),
    )
    cuts[order] = np.tile(
        cuts[order].reshape(samples.n_occasions, -1).mean(axis=0), samples.n_occasions
    )
    fixed = samples.samples[0].fixed_cuts
    cuts[len(cuts) - len(fixed) :] = fixed
    means, units, matrices = [], [], []
    for one in samples.observed:
        mean, deviations = scales_between(one.thresholds, cuts, owners, size)
        means.append(mean + one.means)
        matrices.append(one.covariances * np.outer(deviations, deviations))
        units.append(np.sqrt(matrices[-1].diagonal()))
    blocks = [one[at : at + p, at : at + p] for one in matrices for at in range(0, size, p)]
    pooled, deviations = correlations_of(np.tensordot(weights, blocks, 1))
    parts = (
        model_of(replace(lead.spec, method="ml" if samples.is_likelihood else "uls"))
        .estimate(pooled)
        .parts
    )
    loadings = pattern(parts["loadings"], parts[AXES]) if AXES in parts else parts["loadings"]
    loadings = np.kron(np.eye(samples.n_occasions), loadings * deviations[:, None])
    scores, entries = np.linalg.pinv(loadings), np.empty((len(matrices), structure.size))
    for g, sample in enumerate(samples.samples):
        own = sample.estimation.estimate
        scales = units[g] / np.sqrt(own.matrix.diagonal())
        common = scores @ (own.parts["loadings"] * scales[:, None])
        phi = 0.9 * common @ common.T * (structure.phi.free >= 0)
        phi = proper(phi) + 0.1 * np.eye(len(phi))
        unique = np.maximum(own.parts["uniquenesses"] * scales**2, 0.1 * units[g] ** 2)
        entries[g] = structure.parameters(loadings, phi, np.diag(unique))
        entries[g, structure.numbers["intercepts"]] = means[g]
    entries[:, structure.numbers["thresholds"]] = cuts
    return entries


def with_latent_means(layout: Layout, entries: Array, is_equal: np.ndarray) -> Array:
    """Entries of the metric rung, with the intercepts that are True replaced by latent means."""
    entries, loadings = entries.copy(), layout.get(entries, "loadings").mean(axis=0)
    means = layout.get(entries, "intercepts")
    common = means.mean(axis=0)
    factors = np.linalg.lstsq(loadings[is_equal], (means - common)[:, is_equal].T, 1e-3)[0].T
    for member, (own, alpha, theirs) in enumerate(
        zip(means, factors, layout.get(entries, "loadings"), strict=True)
    ):
        layout.put(entries, member, "intercepts", np.where(is_equal, common, own - theirs @ alpha))
        layout.put(entries, member, "means", alpha)
    return entries

"""A structure's discrepancies have the right derivatives, and joint ones the right inverse."""

import numpy as np
import pytest

from rotwidgets.inference.arrowhead import Arrowhead
from rotwidgets.models.discrepancies import NormalLikelihood, StandardSquares, standardized
from rotwidgets.models.structure import MomentSet, Structure


def problem(seed, is_likelihood):
    rng, owners = np.random.default_rng(seed), [] if is_likelihood else [0, 0, 3, 5, 5, 5]
    pattern = rng.random((7, 2)) < 0.7
    structure = Structure(pattern, np.ones((2, 2), bool), [(1, 4)], True, owners)
    point = structure.parameters(0.6 * pattern, np.eye(2), 0.7 * np.eye(7))
    point += rng.uniform(-0.15, 0.15, len(point))
    rows = rng.standard_normal((40, 7))
    sample = MomentSet(np.cov(rows.T), rows.mean(axis=0), rng.standard_normal(len(owners)))
    if is_likelihood:
        return NormalLikelihood(structure), point, sample
    weights = rng.uniform(0.5, 2, (7, 7))
    own = standardized(sample, structure.owners)[:3]
    sample = MomentSet(*own, weights + weights.T, rng.uniform(0.5, 2, len(owners)))
    return StandardSquares(structure), point, sample


@pytest.mark.parametrize("is_likelihood", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_and_the_hessian_are_those_of_differences(seed, is_likelihood):
    (discrepancy, point, sample), step = problem(seed, is_likelihood), 1e-5
    stack, steps = sample.take(None).take(np.zeros(len(point), int)), step * np.eye(len(point))
    up, down = (discrepancy.evaluate(point + one, stack) for one in (steps, -steps))
    gradient, hessian = (
        discrepancy.gradient(point, sample),
        discrepancy.hessian(point, sample, True),
    )
    np.testing.assert_allclose(gradient, (up[0] - down[0]) / (2 * step), atol=1e-8)
    np.testing.assert_allclose(hessian, (up[1] - down[1]) / (2 * step), atol=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_an_arrowhead_solves_what_the_whole_matrix_does_and_finds_its_rank(seed):
    rng = np.random.default_rng(seed)
    numbers = np.where(rng.random((4, 9)) < 0.5, np.arange(9), 9 + np.arange(36).reshape(4, 9))
    numbers[1, 0], numbers[2, 1] = -1, numbers[2, 2]
    roots = rng.standard_normal((4, 9, 6 + seed))
    hessians, gradients = roots @ roots.mT, (roots @ rng.standard_normal((4, 6 + seed, 1)))[..., 0]
    members = (numbers[..., None] == np.unique(numbers[numbers >= 0])) * 1.0
    whole = np.sum(members.mT @ hessians @ members, axis=0)
    pull = np.einsum("gij,gi->j", members, gradients)
    inverse = Arrowhead.of(numbers).inverted(hessians)
    assert inverse.rank == np.linalg.matrix_rank(whole)
    found = np.vdot(gradients, inverse.solve(list(gradients)))
    assert found == pytest.approx(pull @ np.linalg.pinv(whole, 1e-12) @ pull)

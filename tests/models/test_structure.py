"""A structure gives the means and covariances of several groups, and is fitted by likelihood."""

import json
from pathlib import Path

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets.models.normal_likelihood import discrepancy_and_gradient, information, maximize
from rotwidgets.models.structure import GroupMoments, GroupStructure, Pattern, Structure

LAVAAN = json.loads((Path(__file__).parents[1] / "fixtures/correlated.json").read_text())["groups"]


def scalar_invariance():
    """Two factors with equal loadings and intercepts, and the second group's factors free."""
    loadings = np.full((9, 2), -1)
    loadings[range(9), [0] * 4 + [1] * 5] = range(9)

    def residuals(start):
        free = np.where(np.eye(9), start + np.arange(9), -1)
        free[1, 2] = free[2, 1] = start + 9
        return Pattern(free)

    shared, intercepts = Pattern(loadings), Pattern(9 + np.arange(9))
    unit = Pattern(np.array([[-1, 38], [38, -1]]), np.eye(2))
    free = Pattern(np.array([[39, 41], [41, 40]]))
    groups = [
        GroupStructure(shared, unit, residuals(18), intercepts, Pattern(np.array([-1, -1]))),
        GroupStructure(shared, free, residuals(28), intercepts, Pattern(np.array([42, 43]))),
    ]
    start = np.zeros(44)
    start[:9], start[18:27], start[28:37], start[39:41] = 0.6, 0.6, 0.6, 1.0
    return Structure(groups, 44), start


def schools():
    pupils = rw.datasets.holzinger_swineford()
    tests = pupils.iloc[:, 7:16]
    tests, is_first = (tests - tests.mean()) / tests.std(), pupils["school"] == LAVAAN["first"]
    return [
        GroupMoments(
            np.cov(one.T, ddof=0)[None], one.mean().to_numpy()[None], len(one) / len(tests)
        )
        for one in (tests[is_first], tests[~is_first])
    ]


def single(samples):
    return [GroupMoments(one.covariances[0], one.means[0], one.share) for one in samples]


def test_latent_means_and_their_standard_errors_are_lavaans():
    (structure, start), samples = scalar_invariance(), schools()
    (found,), (value,), converged = maximize(structure, start, samples, 1e-5)
    assert converged.all()
    least = sum(one.share * (np.linalg.slogdet(one.covariances[0])[1] + 9) / 2 for one in samples)
    assert 2 * 301 * (value - least) == pytest.approx(LAVAAN["chi_square"], abs=1e-4)
    errors = np.sqrt(
        np.linalg.inv(301 * information(structure, found, single(samples), True)).diagonal()
    )
    at = [
        {"a~~a": 39, "b~~b": 40, "a~~b": 41, "a~1": 42, "b~1": 43}[name] for name in LAVAAN["names"]
    ]
    np.testing.assert_allclose(found[at], LAVAAN["estimates"], atol=1e-4)
    np.testing.assert_allclose(errors[at], LAVAAN["se"], atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_and_the_hessian_are_those_of_differences(seed):
    (structure, start), samples = scalar_invariance(), schools()
    point, step = start + np.random.default_rng(seed).uniform(-0.2, 0.2, 44), 1e-5
    stack = [GroupMoments(np.repeat(s, 44, 0), np.repeat(m, 44, 0), w) for s, m, w in samples]
    up, down = (
        discrepancy_and_gradient(structure, point + k * np.eye(44), stack) for k in (step, -step)
    )
    gradient = discrepancy_and_gradient(structure, point[None], samples)[1][0]
    np.testing.assert_allclose(gradient, (up[0] - down[0]) / (2 * step), atol=1e-8)
    hessian = information(structure, point, single(samples), True)
    np.testing.assert_allclose(hessian, (up[1] - down[1]) / (2 * step), atol=1e-7)

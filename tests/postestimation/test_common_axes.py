"""Groups on the axes of their pooled loadings, which is how they are rotated by default."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rotwidgets as rw
from tests.support.differences import normal_acov
from tests.support.examples import BASE_PHI, CLUSTERS, UNEVEN_LOADINGS, draw, nine_tests

ROTATIONS = [
    "quartimin",
    "varimax",
    "promax",
    "geomin",
    "none",
    rw.Rotation("target", target=CLUSTERS > 0),
]
THIRDS = np.arange(301) % 3


def population(phi):
    return UNEVEN_LOADINGS @ phi @ UNEVEN_LOADINGS.T + 0.45 * np.eye(9)


def of_matrices(matrices, sizes, **options):
    pairs = enumerate(zip(matrices, sizes, strict=True))
    return rw.Groups({g: rw.efa(one, 3, n_obs=n, **options) for g, (one, n) in pairs})


@pytest.mark.parametrize("rotation", ROTATIONS)
def test_equal_loadings_come_out_equal_whatever_the_factors_covariances(rotation):
    phis, sizes = (BASE_PHI, BASE_PHI / 2, np.diag([1.5, 0.7, 1])), (3000, 5000, 2000)
    solutions = of_matrices(map(population, phis), sizes).rotate(rotation).solutions
    pooled = np.average(list(map(population, phis)), 0, sizes)
    expected = rw.efa(pooled, 3, n_obs=10_000).rotate(
        "principal" if rotation == "none" else rotation
    )
    for one in solutions.values():
        assert_allclose(one.loadings, expected.loadings, atol=1e-5)
    mean = np.average([one.phi for one in solutions.values()], 0, sizes)
    assert_allclose(mean, expected.phi, atol=1e-5)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.*barely determined")
@pytest.mark.parametrize("rotation", ROTATIONS)
def test_the_standard_errors_are_the_derivatives_in_both_groups_matrices(rotation):
    matrices, sizes = [np.cov(nine_tests()[:160].T), np.cov(nine_tests()[160:].T)], (160, 141)

    def results(each, se):
        pair = of_matrices(each, sizes, se=se).rotate(rotation, n_starts=3).compare()
        return pair.tidy(blocks=["difference", "phi_difference", "first.loadings"])

    def in_group(g):
        def estimates(matrix):
            each = [matrix if k == g else one for k, one in enumerate(matrices)]
            return results(each, "none")["estimate"].to_numpy()

        return np.diag(normal_acov(estimates, matrices[g], sizes[g]))

    assert_allclose(results(matrices, None)["se"], np.sqrt(in_group(0) + in_group(1)), atol=1e-5)


@settings(max_examples=10)
@given(st.sampled_from(ROTATIONS[:3]), st.permutations(range(3)))
def test_the_order_of_the_groups_changes_nothing_and_each_keeps_its_fit(rotation, order):
    fits = rw.groups(nine_tests(), 2, by=THIRDS).fits
    usual = rw.Groups(fits).rotate(rotation)
    other = rw.Groups({g: fits[g] for g in order}).rotate(rotation)
    for g, one in pickle.loads(pickle.dumps(other)).solutions.items():
        pd.testing.assert_frame_equal(one.tidy(), usual.solutions[g].tidy(), atol=1e-6)
        common = one.loadings @ one.phi @ one.loadings.T
        units = np.sqrt(np.diag(common) / fits[g].communalities.to_numpy())
        implied = fits[g].matrix - fits[g].residuals - np.diag(fits[g].uniquenesses)
        assert_allclose(common / np.outer(units, units), implied, atol=1e-8)


def test_the_reports_say_what_was_done_and_show_the_covariances_of_orthogonal_factors():
    solution = rw.groups(nine_tests(), 2, by=THIRDS).rotate("varimax")
    assert "Factor covariances" in solution.summary()
    own = solution.solutions[0]
    assert "pooled loadings were rotated" in " ".join(own.methods().split())
    assert "Covariance with F2" in own.table().to_frame().index


def test_groups_that_share_no_factor_are_refused():
    first, second = (np.outer(one, one) + np.diag(1 - one**2) for one in CLUSTERS.T[:2])
    fits = {"a": rw.pca(first, 1, n_obs=300), "b": rw.pca(second, 1, n_obs=200)}
    with pytest.raises(rw.InputError, match=r"share no axes.*agreement=0"):
        rw.Groups(fits).rotate("varimax")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
@pytest.mark.parametrize("rotation", ["quartimin", "varimax", "promax"])
def test_halved_factor_variances_are_not_called_different_loadings(rotation):
    loadings = np.kron(np.eye(3), np.array([[0.8], [0.7], [0.6], [0.7]]))
    unique, rejected, by_draws = np.diag(1 - np.sum(loadings**2, axis=1)), [], []
    for seed in range(200):
        parts = (
            draw(loadings @ BASE_PHI @ loadings.T / k + unique, 500, [seed, k]) for k in (1, 2)
        )
        groups = rw.groups(pd.concat(parts, ignore_index=True), 3, by=np.repeat([0, 1], 500))
        solution = groups.rotate(rotation, n_starts=3)
        rejected.append(solution.with_intervals("standard").test()["p_value"]["overall"] < 0.05)
        if seed < 30:
            by_draws.append(solution.test()["p_value"]["overall"] < 0.05)
    assert 0.01 <= np.mean(rejected) <= 0.09
    assert np.mean(by_draws) <= 0.09


@pytest.mark.parametrize("agreement", [1, 0.5])
def test_all_groups_have_the_same_scales_and_score_a_row_alike(agreement):
    people = rw.datasets.bfi()
    items = people.iloc[:, :25].copy()
    items[people["gender"] == 1] = items.clip(lower=2)
    groups = rw.groups(items, 5, by=people["gender"])
    solution = groups.rotate("oblimin", agreement=agreement).arrange([4, 0, 1, 2, 3], [-1] * 5)
    first, second = solution.solutions.values()
    assert first.reliability().scales == second.reliability().scales
    pd.testing.assert_frame_equal(first.scores(items, "sum"), second.scores(items, "sum"))
    assert first.scores("sum").corrwith(first.scores()).min() > 0.7

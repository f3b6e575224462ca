"""The distribution of a weighted sum of chi-squares, and the two tests built on quadratic forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from rotwidgets.inference.quadratic import (
    distance_bound,
    distance_test,
    wald_test,
    weighted_chi_square_sf,
)


@pytest.mark.parametrize("df", [1, 2, 3, 10, 100, 3000])
@pytest.mark.parametrize(
    "p_value", [1 - 1e-9, 0.999, 0.7, 0.5, 0.4, 0.3, 0.05, 1e-6, 1e-40, 1e-250]
)
def test_equal_weights_give_the_chi_square_far_into_both_tails(df, p_value):
    x = 0.37 * stats.chi2.isf(p_value, df)
    assert weighted_chi_square_sf(np.full(df, 0.37), x) == pytest.approx(p_value, rel=1e-9, abs=0)


@pytest.mark.parametrize("x", [0.01, 1, 7.4, 30, 400])
def test_paired_weights_give_a_mixture_of_exponentials(x):
    weights = np.array([2.0, 1.0, 0.5, 0.2])
    shares = [np.prod([w / (w - other) for other in weights if other != w]) for w in weights]
    expected = shares @ np.exp(-x / (2 * weights))
    assert weighted_chi_square_sf(np.repeat(weights, 2), x) == pytest.approx(
        expected, rel=1e-9, abs=0
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("small", "count"), [(0.3, 1), (0.01, 50), (1e-3, 900), (1e-3, 4000), (1e-5, 5)]
)
@pytest.mark.parametrize("excess", [-0.03, 0.0, 0.05, 1, 4, 25])
def test_one_large_weight_among_many_small_ones(small, count, excess):
    x = small * count + excess + 0.04

    def density(root):  # Of the large term's square root.
        return 2 * stats.norm.pdf(root) * stats.chi2.sf((x - root**2) / small, count)

    turns = np.sqrt(
        np.clip(x - small * (count + np.array([-3, 0, 3, 8, 60]) * np.sqrt(2 * count)), 0, x)
    )
    inside = integrate.quad(
        density, 0, np.sqrt(x), points=turns, epsabs=0, epsrel=1e-10, limit=200
    )[0]
    ours = weighted_chi_square_sf(np.array([1.0, *[small] * count]), x)
    assert ours == pytest.approx(inside + stats.chi2.sf(x, 1), rel=1e-8, abs=0)


@given(st.lists(st.floats(1e-12, 1e3), min_size=1, max_size=40), st.floats(1e-6, 50))
def test_it_lies_between_the_chi_squares_of_the_largest_weight_and_falls(weights, ratio):
    weights = np.array(weights)
    x = ratio * weights.sum()
    value = weighted_chi_square_sf(weights, x)
    low, high = stats.chi2.sf(x / weights.max(), [1, len(weights)])
    assert low * (1 - 1e-8) - 1e-300 <= value <= high * (1 + 1e-8)
    assert weighted_chi_square_sf(weights, 1.1 * x) <= value + 1e-12


def test_with_a_spherical_covariance_both_tests_are_the_chi_square():
    difference, root = np.array([1.0, -2.0, 0.5]), 2 * np.eye(3)
    expected = stats.chi2.sf(difference @ difference / 4, 3)
    assert distance_test(difference, root) == pytest.approx((5.25, 3, expected))
    assert wald_test(difference, root) == pytest.approx((5.25 / 4, 3, expected))


def test_a_singular_covariance_gives_the_wald_test_its_rank():
    root = np.array([[1.0, 1.0, 0.0], [0.0, 1.0, 2.0]])
    assert wald_test(np.array([3.0, -1.0]) @ root, root)[:2] == pytest.approx((10, 2))


@given(st.integers(1, 40), st.floats(0, 3), st.floats(0.1, 30), st.integers(0, 99))
def test_the_cheap_bound_is_never_below_the_p_value(size, decay, stretch, seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((30, size)) * np.arange(1, size + 1) ** -decay
    difference = stretch * rng.standard_normal(30) @ root
    bound = distance_bound(difference, root)
    assert distance_test(difference, root).p_value <= bound
    assert difference @ difference < 25 * np.sum(root**2) or bound < 0.001

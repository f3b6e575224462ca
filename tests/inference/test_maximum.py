"""The largest of many correlated z, against the cases that have an exact distribution."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from rotwidgets.inference.maximum import Maximum


def equally_correlated(size, correlation):
    """A root, in unequal units."""
    root = np.vstack([np.full(size, correlation**0.5), (1 - correlation) ** 0.5 * np.eye(size)])
    return root * np.arange(1, size + 1)


def exact_tail(critical, size, correlation, sides):
    """Given the common part, the z are independent."""

    def none_passes(common):
        mean, deviation = correlation**0.5 * common, (1 - correlation) ** 0.5
        below = special.ndtr((-critical - mean) / deviation) if sides == 2 else 0
        inside = special.ndtr((critical - mean) / deviation) - below
        return np.exp(-(common**2) / 2) / np.sqrt(2 * np.pi) * inside**size

    return 1 - integrate.quad(none_passes, -9, 9, epsabs=1e-12)[0]


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
@pytest.mark.parametrize(("size", "correlation"), [(2, 0.9), (25, 0), (125, 0.3), (1500, 0.1)])
def test_the_critical_value_is_that_of_the_exact_distribution(size, correlation, level):
    exact = optimize.brentq(lambda c: exact_tail(c, size, correlation, 2) - (1 - level), 0.1, 7)
    found = Maximum(equally_correlated(size, correlation), sides=2).critical(level)
    assert found == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_and_so_are_one_sided_p_values_far_into_the_tail(correlation):
    z = np.array([1.1, 2.3, 2.9, 3.6, 4.4, 5.5])
    exact = [exact_tail(one, 40, correlation, 1) for one in z]
    found = Maximum(equally_correlated(40, correlation), sides=1).p_values(z)
    np.testing.assert_allclose(found, exact, rtol=0.08)


def test_copies_of_one_estimate_count_once():
    root = np.array([[1.0, -2.0, 3.0, 1.0]])
    assert Maximum(root, sides=2).critical(0.95) == pytest.approx(1.959964, abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(2, 30), st.floats(0.01, 0.9999))
def test_it_lies_between_no_adjustment_and_bonferronis(seed, n_directions, size, level):
    root = np.random.default_rng(seed).standard_normal((n_directions, size))
    least, most = stats.norm.isf((1 - level) / np.array([2, 2 * size]))
    assert least - 1e-9 <= Maximum(root, sides=2).critical(level) <= most + 1e-9
    z = np.linspace(-3, 14, 69)
    each, adjusted = stats.norm.sf(z), Maximum(root, sides=1).p_values(z)
    assert (each * (1 - 1e-9) <= adjusted).all()
    assert (adjusted <= np.minimum(size * each, 1) * (1 + 1e-9)).all()
    assert (np.diff(adjusted) <= 1e-12).all()

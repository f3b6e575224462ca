"""Redundancies and canonical correlations, whose estimates noise inflates."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.support.examples import draw

pytestmark = pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
X, Y = [f"x{j}" for j in range(12)], [f"y{j}" for j in range(5)]


def population(correlation):
    """The first predictor correlates with every response, and nothing else does."""
    sigma = np.eye(17)
    sigma[12:, 12:] += 0.4 * (1 - np.eye(5))
    sigma[0, 12:] = sigma[12:, 0] = correlation
    return sigma


def first_rows(function, sigma, n_samples):
    """For each sample of 150, the first variate's estimate and both kinds of interval."""
    rows = []
    for number in range(n_samples):
        data = pd.DataFrame(np.asarray(draw(sigma, 150, [8, number])), columns=X + Y)
        fit = function(data, X, Y, 2)
        rows.append([fit.tidy(interval=one).iloc[0] for one in (None, "standard")])
    return (pd.DataFrame(list(each)) for each in zip(*rows, strict=True))


@pytest.mark.parametrize("function", [rw.rda, rw.cca])
def test_noise_explains_nothing(function):
    drawn, standard = first_rows(function, population(0.0), 20)
    assert (standard["lower"] > 0).mean() > 0.5
    assert (drawn["lower"] > 0).sum() <= 2
    assert drawn["p_value"].isna().all()


@pytest.mark.parametrize(
    ("function", "truth"), [(rw.rda, 0.35**2), (rw.cca, 0.35 * np.sqrt(5 / (1 + 4 * 0.4)))]
)
def test_a_real_relation_is_covered_and_found(function, truth):
    drawn, standard = first_rows(function, population(0.35), 30)
    held = [((one["lower"] <= truth) & (truth <= one["upper"])).sum() for one in (drawn, standard)]
    assert held[0] >= 26
    assert held[0] > held[1]
    assert (drawn["lower"] > 0).mean() > 0.8


@pytest.mark.parametrize("function", [rw.rda, rw.cca])
def test_in_a_huge_sample_there_is_no_bias_to_allow_for(function):
    matrix = pd.DataFrame(population(0.35), X + Y, X + Y)
    fit = function(matrix, X, Y, 1, n_obs=10**7)
    drawn, standard = (fit.tidy(interval=one).iloc[0] for one in (None, "standard"))
    for limit in ("lower", "upper"):
        assert drawn[limit] == pytest.approx(standard[limit], abs=0.25 * standard["se"])

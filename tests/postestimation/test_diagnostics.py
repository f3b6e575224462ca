"""The checks of a fit and of a solution, and Anderson-Rubin scores."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.inference.normality import mardia
from tests.support.designs import DESIGN, GAPS, ITEMS
from tests.support.examples import UNEVEN, draw, nine_tests


@given(st.integers(0, 999), st.integers(2, 12), st.integers(3, 60))
def test_mardias_coefficients_follow_their_definition(seed, p, spare):
    rows = np.random.default_rng(seed).exponential(size=(p + spare, p))
    centred = rows - rows.mean(axis=0)
    products = centred @ np.linalg.solve(np.cov(rows.T, ddof=0), centred.T)
    found = mardia(rows)
    assert found.skewness == pytest.approx(np.mean(products**3))
    assert found.kurtosis == pytest.approx(np.mean(products.diagonal() ** 2))


def test_mardias_tests_keep_their_level_on_normal_data():
    found = pd.DataFrame(mardia(draw(UNEVEN[:4, :4], 1000, seed).to_numpy()) for seed in range(600))
    rates = (found[["skewness_p_value", "kurtosis_p_value"]] < 0.05).mean()
    assert rates.between(0.03, 0.075).all()


def test_the_largest_residuals_are_on_the_scale_of_correlations():
    raw, standard = (rw.efa(nine_tests(), 2, standardize=one, se="none") for one in (False, True))
    found = raw.diagnostics().largest_residuals(100)
    assert len(found) == 36
    assert found["residual"].abs().is_monotonic_decreasing
    for first, second, observed, reproduced, residual in found.itertuples(index=False):
        assert residual == pytest.approx(standard.residuals.loc[first, second], abs=1e-7)
        assert (observed, reproduced) == pytest.approx(
            (standard.matrix.loc[first, second], observed - residual)
        )


@pytest.mark.parametrize(
    ("make", "check", "words"),
    [
        (lambda: rw.efa(rw.datasets.physical8(), 2), "mardia", "need the rows"),
        (lambda: rw.efa(ITEMS, 2, **DESIGN), "mardia", "independent rows"),
        (lambda: rw.pca(ITEMS.assign(total=ITEMS.sum(axis=1)), 2), "item_kmo", "total"),
        (lambda: rw.pca(ITEMS.assign(total=ITEMS.sum(axis=1)), 2), "mardia", "an inverse"),
    ],
)
def test_a_check_that_is_not_valid_gives_its_reason(make, check, words):
    with quiet():
        found = make().diagnostics()
    with pytest.raises(rw.InputError, match=words):
        getattr(found, check)
    assert words in " ".join(found.summary().split())


def test_mardias_tests_say_that_they_take_the_complete_rows():
    found = rw.efa(GAPS, 2, missing="two-stage").diagnostics()
    assert found.mardia["n_obs"] == len(GAPS.dropna())
    assert f"In the {len(GAPS.dropna())} complete rows" in " ".join(found.summary().split())


@pytest.mark.parametrize("options", [{}, {"method": "uls"}, {"standardize": False}])
@pytest.mark.parametrize("method", ["regression", "bartlett", "anderson-rubin", "ten-berge"])
def test_the_coefficients_give_the_scores(method, options):
    rows = nine_tests()
    solution = rw.efa(rows, 3, se="none", **options).rotate("quartimin")
    scaled = (rows - rows.mean()) / (rows.std() if solution.fit.settings["standardize"] else 1)
    scores = solution.scores(method=method)
    pd.testing.assert_frame_equal(scaled @ solution.score_coefficients(method), scores)
    if method == "anderson-rubin":
        np.testing.assert_allclose(scores.cov(), np.eye(3), atol=1e-10)


def test_anderson_rubin_scores_stay_uncorrelated_at_a_heywood_case():
    with quiet():
        fit = rw.efa(nine_tests().iloc[:60], 4, se="none")
    assert fit.heywood
    scores = fit.rotate("varimax").scores("Anderson")
    np.testing.assert_allclose(scores.cov(), np.eye(4), atol=1e-10)


def test_anderson_rubin_scores_of_oblique_components_are_uncorrelated_too():
    scores = rw.pca(nine_tests(), 3, se="none").rotate("promax").scores("anderson-rubin")
    np.testing.assert_allclose(scores.cov(), np.eye(3), atol=1e-10)


def test_determinacy_is_the_spread_of_regression_scores():
    solution = rw.efa(nine_tests(), 3, se="none").rotate("geomin")
    np.testing.assert_allclose(solution.diagnostics().determinacy, solution.scores().std(), 1e-6)

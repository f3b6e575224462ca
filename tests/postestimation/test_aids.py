"""Published loadings, statistics of fit, and the aids to choosing the number of factors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rotwidgets as rw
from tests.support.examples import BASE, UNEVEN, draw, implied, nine_tests

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")


@pytest.mark.parametrize("standardize", [True, False])
def test_published_oblique_loadings_give_back_the_fits_errors(standardize):
    paper = rw.efa(rw.datasets.tests24(), 4, standardize=standardize, se="information")
    original = paper.rotate("quartimin")
    fit = rw.from_loadings(original.loadings, n_obs=145, phi=original.phi, standardize=standardize)
    pd.testing.assert_frame_equal(
        fit.rotate("quartimin").tidy(interval="standard"), original.tidy(), atol=1e-7
    )
    assert fit.statistics.to_dict() == {"n_obs": 145}
    assert "published loadings" in fit.summary()


def test_iterating_principal_axes_by_hand_ends_at_the_paf_estimate():
    reduced = nine_tests().corr().to_numpy().copy()
    for _ in range(500):
        roots, vectors = np.linalg.eigh(reduced)
        np.fill_diagonal(reduced, vectors[:, -3:] ** 2 @ roots[-3:])
    np.testing.assert_allclose(
        rw.efa(nine_tests(), 3, method="paf").communalities, np.diag(reduced), atol=1e-9
    )


def test_the_chi_square_of_least_squares_has_the_mean_of_its_df_and_follows_the_likelihood_ratio():
    samples = [draw(UNEVEN, 1000, seed) for seed in range(150)]
    least, likelihood = (
        np.array(
            [rw.efa(rows, 3, method=method, se="none").statistics["chi_square"] for rows in samples]
        )
        for method in ("uls", "ml")
    )
    assert least.mean() == pytest.approx(12, abs=3 * np.sqrt(24 / 150))
    np.testing.assert_allclose(least, likelihood, rtol=0.12)


def test_statistics_that_do_not_apply_are_left_out():
    saturated = rw.efa(nine_tests().iloc[:, :3], 1).statistics
    assert saturated["df"] == 0
    assert not {"p_value", "rmsea", "tli"} & set(saturated.index)
    assert "chi_square" not in rw.pca(nine_tests(), 2).statistics
    assert np.isfinite(saturated).all()
    assert saturated.attrs["test"] == "likelihood ratio"


def test_a_huge_sample_still_has_an_rmsea_interval():
    statistics = rw.efa(rw.datasets.tests24(), 2, n_obs=10**9).statistics
    assert statistics["rmsea_lower"] < statistics["rmsea"] < statistics["rmsea_upper"]
    assert statistics["rmsea_upper"] - statistics["rmsea_lower"] < 1e-4


@pytest.mark.parametrize("options", [{}, {"reduced": True}, {"ordinal": True}])
def test_parallel_analysis_finds_the_factors_and_none_in_noise(options):
    rows, noise = (draw(sigma, 400).round().clip(-1, 1) for sigma in (BASE, np.eye(9)))
    assert rw.parallel_analysis(rows, n_reps=40, **options).n_factors == 3
    assert rw.parallel_analysis(noise, n_reps=40, **options).n_factors == 0


def test_parallel_analysis_is_seeded_and_alike_for_rows_and_their_matrix():
    rows = draw(BASE, 300)
    table = rw.parallel_analysis(rows, rng=1).table
    pd.testing.assert_frame_equal(rw.parallel_analysis(rows, rng=1).table, table)
    assert not rw.parallel_analysis(rows, rng=2).table.equals(table)
    from_matrix = rw.parallel_analysis(rows.cov(), n_obs=300).table
    np.testing.assert_allclose(from_matrix["observed"], table["observed"])
    np.testing.assert_allclose(from_matrix["mean"], table["mean"], atol=0.015)


def test_the_table_of_fit_has_each_counts_statistics_and_its_doubts():
    table = rw.fit_table(nine_tests())
    assert table.index.tolist() == [1, 2, 3, 4, 5]
    assert table["bic"].idxmin() == 3
    expected = rw.efa(nine_tests(), 2).statistics
    np.testing.assert_allclose(
        table.loc[2, "chi_square":"bic"].astype(float), expected[table.columns[:11]]
    )
    assert table.loc[5, "heywood"] > 0


def test_published_factor_correlations_are_matched_by_name_and_rows_are_scored_in_standard_units():
    original = rw.efa(nine_tests(), 3).rotate("quartimin")
    shuffled = original.loadings[["F2", "F3", "F1"]]
    fit = rw.from_loadings(shuffled, n_obs=301, phi=original.phi, standardize=False)
    np.testing.assert_allclose(fit.communalities, original.communalities)
    with pytest.warns(rw.DataWarning, match="among themselves"):
        scores = fit.rotate("quartimin").scores(nine_tests() * 10, "bartlett")
    np.testing.assert_allclose(scores, original.scores(method="bartlett"), atol=1e-7)


def test_unrelated_sets_are_not_called_significant():
    names = [f"v{j + 1}" for j in range(10)]
    fits = [
        rw.cca(draw(np.eye(10), 100, seed), names[:4], names[4:], 1, se="none")
        for seed in range(300)
    ]
    assert stats.kstest([fit.statistics["wilks_p_value"] for fit in fits], "uniform").pvalue > 0.01
    for model in (rw.cca, rw.rda):
        fit = model(fits[0].sample, names[:4], names[4:], 1)
        table = fit.tidy(blocks=fit.blocks[:1])
        assert table[["z", "p_value"]].isna().all(axis=None)
        assert (table["lower"] < table["upper"]).all()


def test_new_names_may_share_some_of_the_default_ones():
    names = ["x1", "x2", "x3", "x4", "y1", "y2", "y3", "y4", "y5"]
    assert rw.efa(BASE, 3, n_obs=300, columns=names).variables == tuple(names)


def test_a_count_that_cannot_be_fitted_costs_the_table_only_its_own_row():
    table = rw.fit_table(BASE, [3, 6], n_obs=300)
    assert table.loc[3, "chi_square"] == pytest.approx(0, abs=1e-9)
    assert "6 factors are too many" in table.loc[6, "note"]


def test_with_too_few_factors_the_fit_keeps_the_one_that_the_likelihood_prefers():
    loadings = np.zeros((9, 2))
    loadings[:3, 0], loadings[3:, 1] = 0.85, 0.68
    sigma = implied(loadings)
    fit = rw.efa(sigma, 1, n_obs=300)
    np.testing.assert_allclose(fit.rotate("none").loadings["F1"], loadings[:, 1], atol=1e-7)
    assert fit.statistics["uncorrected_chi_square"] == pytest.approx(
        -299 * np.linalg.slogdet(sigma[:3, :3])[1]
    )


def test_unnamed_columns_are_chosen_by_position_and_a_misprint_renames_nothing():
    fit = rw.rda(BASE, np.arange(3, 9), [0, 1, 2], 1, n_obs=300)
    assert fit.variables == fit.settings["x"] == ("x4", "x5", "x6", "x7", "x8", "x9")
    with pytest.raises(rw.InputError, match="no column 'x33'"):
        rw.rda(BASE, fit.variables, ["x1", "x2", "x33"], 1, n_obs=300)

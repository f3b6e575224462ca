"""se="robust" and se="misfit", and the warning that the default gives where it is too narrow."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.analysis import normal_theory
from tests.models.test_errors_by_differences import MODELS, all_errors, everything
from tests.support.differences import flat, normal_acov
from tests.support.examples import DEVIATIONS, UNEVEN, draw, nine_tests, personality, pupils

TOO_SMALL = "probably too small"


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.*barely determined")
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_misfit_errors_are_the_derivatives_at_the_samples_own_matrix(name, standardize):
    sigma, options = np.cov(nine_tests().T), {"n_obs": 301, "standardize": standardize}
    fit = MODELS[name](sigma, se="misfit", **options)
    expected = normal_acov(lambda s: everything(MODELS[name](s, se="none", **options)), sigma, 301)
    np.testing.assert_allclose(all_errors(fit), np.sqrt(np.diag(expected)), atol=1e-6, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
@pytest.mark.parametrize("method", ["ml", "uls"])
def test_misfit_errors_at_a_zero_uniqueness(method):
    rows = nine_tests().iloc[:80, 3:6].to_numpy()
    sigma = np.cov(np.column_stack([rows, rows[:, :2].sum(1) + nine_tests().iloc[:80, 1] / 4]).T)

    def solution(matrix, se):
        return rw.efa(matrix, 1, n_obs=80, method=method, se=se).rotate("none")

    assert solution(sigma, "misfit").fit.heywood
    expected = normal_acov(lambda s: flat(solution(s, "none"), ["loadings"]), sigma, 80)
    np.testing.assert_allclose(solution(sigma, "misfit").acov(), expected, atol=1e-7)


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_where_the_model_fits_exactly_misfit_changes_nothing(method):
    sigma = UNEVEN * np.outer(DEVIATIONS, DEVIATIONS)
    robust, usual = (
        all_errors(rw.efa(sigma, 3, n_obs=3000, se=se, method=method))
        for se in ("misfit", "information")
    )
    np.testing.assert_allclose(robust, usual, atol=1e-8)


def test_for_normal_rows_that_the_model_does_not_fit_misfit_agrees_with_the_jackknife():
    rows = draw(personality().corr(), 40_000)
    usual, misfit, jackknife = (
        rw.efa(rows, 5, se=se).rotate("quartimin").se.loadings.to_numpy()
        for se in ("information", "misfit", "ij")
    )
    np.testing.assert_allclose(misfit, jackknife, rtol=0.04)
    assert np.median(misfit / usual) > 1.1


@pytest.mark.filterwarnings("ignore::rotwidgets.DataWarning")
def test_a_matrix_that_is_not_positive_definite_has_misfit_errors():
    sigma = UNEVEN.copy()
    sigma[0, 1] = sigma[1, 0] = sigma[0, 2] = sigma[2, 0] = 0.88
    assert np.linalg.eigvalsh(sigma)[0] < 0
    errors = rw.pca(sigma, 2, n_obs=200, se="misfit").rotate("varimax").se.loadings
    assert ((errors > 0) & (errors < 0.5)).all(axis=None)


@pytest.mark.parametrize("name", MODELS)
def test_robust_stands_for_the_safest_method_that_the_data_allow(name):
    rows = nine_tests().set_axis([f"x{j}" for j in range(1, 10)], axis=1)
    for data, options, meant in ((rows, {}, "ij"), (rows.cov(), {"n_obs": 301}, "misfit")):
        fit = MODELS[name](data, se="robust", **options)
        assert fit.settings["se"] == meant
        assert fit.se.communalities.equals(MODELS[name](data, se=meant, **options).se.communalities)


@pytest.mark.parametrize(
    "options", [{"ordinal": True}, {"missing": "pairwise"}, {"missing": "two-stage"}], ids=str
)
def test_ordinal_items_and_missing_values_can_be_robust_but_not_normal(options):
    rows = personality().iloc[:600, :10]
    rows = rows.mask(np.eye(600, 10, dtype=bool)) if "missing" in options else rows
    assert rw.efa(rows, 2, se="robust", **options).settings["se"] == "ij"
    with pytest.raises(rw.InputError, match=r'assumes complete normal data.*se="robust"'):
        rw.efa(rows, 2, se="misfit", **options)


def doubts(model, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rw.RotwidgetsWarning)
        return [text for text in model(*arguments, **options).warnings if TOO_SMALL in text]


def test_the_default_warns_on_real_items_and_keeps_its_numbers():
    with pytest.warns(rw.InferenceWarning, match=r'fits only roughly and .* tails.*se="robust"'):
        fit = rw.efa(personality(), 5)
    chosen = rw.efa(personality(), 5, se="information")
    assert chosen.warnings == rw.efa(personality(), 5, se="robust").warnings == ()
    assert fit.settings == chosen.settings
    assert fit.rotate("varimax").tidy().equals(chosen.rotate("varimax").tidy())
    assert TOO_SMALL in fit.rotate("varimax").summary()


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_it_warns_for_nearly_all_real_samples_and_nearly_no_normal_ones(method):
    rows, fit = personality(), rw.efa(personality(), 5, se="none")
    real = [rows.sample(500, replace=True, random_state=seed) for seed in range(40)]
    normal = [draw(fit.matrix - fit.residuals, 500, seed) for seed in range(40)]
    assert sum(bool(doubts(rw.efa, one, 5, method=method)) for one in real) >= 36
    assert sum(bool(doubts(rw.efa, one, 5, method=method)) for one in normal) <= 2


def test_each_cause_is_named_alone():
    (text,) = doubts(rw.efa, personality().corr(), 5, n_obs=2436)
    assert "roughly" in text
    assert "tails" not in text
    heavy = draw(UNEVEN, 600) / np.sqrt(np.random.default_rng(0).chisquare(7, (600, 1)))
    two_sets = {"x": list(heavy)[:5], "y": list(heavy)[5:], "n_variates": 2}
    singular = heavy.assign(total=heavy.sum(axis=1))
    for (text,) in (
        doubts(rw.pca, heavy, 3),
        doubts(rw.pca, singular, 3),
        doubts(rw.rda, heavy, **two_sets),
        doubts(rw.cca, heavy, **two_sets),
    ):
        assert "tails" in text
        assert "roughly" not in text


def test_one_wild_row_is_noticed_wherever_it_stands():
    rows = draw(UNEVEN, 2000).to_numpy().copy()
    rows[0] = 12 * (-1) ** np.arange(9)
    assert all(doubts(rw.pca, np.roll(rows, k, axis=0), 3) for k in range(5))


def test_misfit_that_leaves_the_errors_alone_is_not_warned_of():
    fit, robust = (rw.efa(rw.datasets.physical8(), 2, se=se) for se in (None, "robust"))
    assert fit.statistics["p_value"] < 1e-9
    assert fit.warnings == ()
    ratios = robust.rotate("varimax").se.loadings / fit.rotate("varimax").se.loadings
    assert np.median(ratios) < 1.05


@pytest.mark.parametrize(("rows", "n_factors"), [(personality, 5), (personality, 3), (pupils, 4)])
def test_the_quick_figure_for_misfit_is_near_the_true_one(rows, n_factors):
    usual, robust = (rw.efa(rows(), n_factors, se=se) for se in ("information", "misfit"))
    ratios = robust.rotate("varimax").se.loadings / usual.rotate("varimax").se.loadings
    quick = normal_theory.by_misfit(inside(usual).fitted.estimation)
    assert np.sqrt(quick) == pytest.approx(np.median(ratios), abs=0.1)


@given(st.integers(0, 1000))
def test_the_kurtosis_is_mardias_whatever_the_units(seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((300, 4)) / np.sqrt(rng.chisquare(5, (300, 1)))
    centred = rows - rows.mean(axis=0)
    distances = np.sum(centred @ np.linalg.inv(np.cov(rows.T, ddof=0)) * centred, axis=1)
    moved = rows @ (np.eye(4) + 0.3 * rng.random((4, 4))) * 10.0 ** rng.integers(-2, 3, 4) + 50
    moments = inside(rw.pca(moved, 1, se="none")).fitted.moments
    assert normal_theory.by_kurtosis(moments) == pytest.approx(np.mean(distances**2) / 24)

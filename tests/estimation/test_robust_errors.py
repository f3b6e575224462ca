"""se="robust" and se="misfit"."""

import numpy as np
import pytest

import rotwidgets as rw
from tests.estimation.test_errors_by_differences import MODELS, all_errors, everything
from tests.support.differences import flat, normal_acov
from tests.support.examples import DEVIATIONS, UNEVEN, draw, nine_tests, personality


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

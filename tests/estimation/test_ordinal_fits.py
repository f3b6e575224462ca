import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

import rotwidgets as rw
from benchmarks import interval_coverage as coverage
from tests.support.incomplete import (
    MODELS,
    bfi_items,
    categorize,
    derivative_in_weight,
    lavaan,
    model_rows,
    quartimin_like,
    skewed,
)

methods = pytest.mark.parametrize("method", ["uls", "dwls"])


@pytest.fixture(scope="module")
def likert():
    return pd.DataFrame(np.digitize(model_rows(ndtri), [-1, 0, 0.6]), columns=list("abcdefgh"))


@methods
def test_loadings_of_bfi_are_lavaans(method):
    expected = lavaan("ordinal")["bfi"][method]["loadings"]
    fit = rw.efa(bfi_items().dropna(), 5, ordinal=True, method=method, se="none")
    assert_allclose(quartimin_like(fit, expected).loadings, expected, atol=1e-5)


@methods
def test_errors_and_chi_square_are_near_lavaans_where_its_assumptions_hold(likert, method):
    """lavaan takes derivatives under the model and we observe them. They meet as N grows."""
    expected = lavaan("ordinal")["model"][method]
    fit = rw.efa(likert, 2, ordinal=True, method=method)
    solution = quartimin_like(fit, expected["loadings"])
    assert_allclose(solution.loadings, expected["loadings"], atol=1e-5)
    assert_allclose(solution.se.loadings, expected["se"], rtol=0.03)
    theirs = lavaan("ordinal")["model"]["uls"]["chi_square"]  # Every estimator has that test.
    assert fit.statistics["chi_square"] == pytest.approx(theirs, rel=0.02)


def test_errors_of_bfi_follow_the_bootstrap_and_exceed_lavaans():
    """These answers are not cut from normal variables, as lavaan's errors assume."""
    items, expected = bfi_items().dropna(), lavaan("ordinal")["bfi"]["uls"]
    jackknife, bootstrap = (
        quartimin_like(rw.efa(items, 5, ordinal=True, **options), expected["loadings"]).se.loadings
        for options in ({}, {"se": "bootstrap", "n_boot": 50, "n_jobs": 1})
    )
    assert np.median(jackknife / bootstrap) == pytest.approx(1, abs=0.05)
    assert np.median(np.array(expected["se"]) / bootstrap) < 0.85


@pytest.mark.parametrize("model", ["uls", "pca", "rda", "cca"])
def test_pseudo_values_of_a_comparison_are_derivatives_in_a_cases_weight(model):
    values = model_rows(lambda u: -np.log(u), 400)
    values[np.isnan(skewed(400, 8, 0, gaps=0.1))] = np.nan
    values = categorize(values, [4, 3, 0, 2, 4, 0, 3, 4])

    def pair(rows, se="none"):
        frame = pd.DataFrame(rows, columns=list("abcdefgh"))
        fit = MODELS[model](frame, ordinal=list("abdegh"), missing="pairwise", se=se)
        return rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))

    numerical = derivative_in_weight(lambda rows: pair(rows).difference.to_numpy(), values, 3, 15)
    result = pair(values, "ij")
    pseudo = result.pseudo_values("difference").to_numpy()
    assert_allclose(pseudo[3] - pseudo.mean(axis=0), numerical.ravel("F"), atol=1e-4)
    assert_allclose(result.se.difference.to_numpy().ravel("F"), pseudo.std(axis=0, ddof=1) / 20)


@pytest.mark.slow
def test_dwls_errors_follow_the_bootstrap_when_the_model_fits_badly():
    """One factor for two scales. With the weights held fixed the ratio would be near 1.2."""
    items = bfi_items().iloc[:1000, 10:20]
    given = {"ordinal": list(items)[::2], "method": "dwls", "missing": "pairwise"}
    jackknife, bootstrap = (
        rw.efa(items, 1, **given, **options).rotate("none").se.loadings
        for options in ({}, {"se": "bootstrap", "n_boot": 100, "n_jobs": 1})
    )
    assert np.median(bootstrap / jackknife) == pytest.approx(1, abs=0.08)


@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
@pytest.mark.parametrize("at_bound", [False, True])
@pytest.mark.parametrize(
    "n_categories", [[4, 3, 5, 2, 4, 2, 3], [4, 0, 0, 2, 4, 0, 3]], ids=["items", "mixed"]
)
def test_dwls_pseudo_values_are_derivatives_when_the_model_fits_badly(n_categories, at_bound):
    """The weights move with a case's weight, and the residuals carry that to the loadings."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 7)) + rng.normal(size=(300, 3))[:, [0, 0, 0, 1, 1, 2, 2]]
    values += rng.exponential(size=(300, 1))
    if at_bound:
        values[:, 0] = values[:, 1:].mean(axis=1) + 0.3 * rng.normal(size=300)
    values[rng.random(values.shape) < 0.05] = np.nan
    values, names = categorize(values, n_categories), list("abcdefg")
    ordinal = [name for name, count in zip(names, n_categories, strict=True) if count]

    def solve(rows, se="none"):
        options = {"ordinal": ordinal, "method": "dwls", "missing": "pairwise", "se": se}
        return rw.efa(pd.DataFrame(rows, columns=names), 2, **options).rotate("quartimin")

    result = solve(values, "ij")
    assert ("Heywood" in " ".join(result.warnings)) == at_bound
    pseudo = result.pseudo_values("loadings").to_numpy()
    for row in (3, np.isnan(values).sum(axis=1).argmax()):
        numerical = derivative_in_weight(lambda v: solve(v).loadings.to_numpy(), values, row, 40)
        assert_allclose(pseudo[row] - pseudo.mean(axis=0), numerical.ravel("F"), atol=1e-4)
    errors = pseudo.std(axis=0, ddof=1) / np.sqrt(300)
    assert_allclose(result.se.loadings.to_numpy().ravel("F"), errors)


def test_text_labels_are_taken_in_their_declared_order(likert):
    numbers = likert[:500]
    words = ["never", "seldom", "often", "always", "unused"]
    labelled = numbers.apply(lambda codes: pd.Categorical.from_codes(codes, words, ordered=True))
    solution = rw.efa(labelled, 2, ordinal=True).rotate("geomin")
    assert "never < seldom < often < always" in " ".join(solution.summary().split())
    expected = rw.efa(numbers, 2, ordinal=True).rotate("geomin")
    assert_allclose(solution.loadings, expected.loadings, atol=1e-10)
    assert_allclose(solution.se.loadings, expected.se.loadings, atol=1e-10)


@methods
@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_rare_binary_items_get_a_sane_rmsea_and_a_warning(method):
    rng = np.random.default_rng(0)
    for _ in range(5):
        fit = rw.efa(coverage.cut(coverage.normal(rng, 300), [1.7]), 3, ordinal=True, method=method)
        assert fit.statistics["rmsea"] < 0.06
        assert "Half a case was moved" in " ".join(fit.warnings)


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_a_correlation_at_its_bound_leaves_no_chi_square(likert):
    data = likert[:500].assign(split=likert["a"][:500] > 1)
    fit = rw.efa(data, 2, ordinal=["split"], method="dwls")
    assert "rmsea" not in fit.statistics
    assert "almost perfectly: 'a' with 'split'" in " ".join(fit.warnings)


def test_a_matrix_that_is_not_positive_definite_is_fitted_by_least_squares():
    items = (bfi_items().dropna()[:60] > 3).astype(int).iloc[:, 10:22]
    with pytest.warns(rw.RotwidgetsWarning):
        fit = rw.efa(items, 2, ordinal=True)
    assert "not positive definite" in " ".join(fit.summary().split())
    assert np.isfinite(fit.rotate("geomin").se.loadings).all(axis=None)


@pytest.mark.parametrize("option", [{"se": "information"}, {"se": "observed"}, {"method": "ml"}])
def test_normal_theory_is_refused(likert, option):
    with pytest.raises(rw.InputError, match=r"assumes.*normal data"):
        rw.efa(likert, 2, ordinal=True, **option)


def test_a_fit_survives_pickling(likert):
    fit = rw.efa(likert[:500], 2, ordinal=list("abcde"), method="dwls")
    copy = pickle.loads(pickle.dumps(fit))
    assert_allclose(copy.rotate("geomin").se.loadings, fit.rotate("geomin").se.loadings)
    assert_allclose(copy.statistics, fit.statistics)


def test_intervals_cover():
    design = coverage.DESIGNS["Five categories, DWLS"]
    assert 0.93 < coverage.study(design, 80, test_fit=False)["all"] < 0.97

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaincinv

import rotwidgets as rw
from benchmarks import interval_coverage as coverage
from tests.support.incomplete import (
    MODELS,
    bfi_items,
    derivative_in_weight,
    lavaan,
    model_rows,
    quartimin_like,
    skewed,
)

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

kept = pytest.mark.parametrize("missing", ["pairwise", "two-stage"])


def test_two_stage_estimates_of_bfi_are_lavaans():
    """lavaan divides by N, and its optimizer stops within 1e-4."""
    expected = lavaan("missing")["five_factors"]
    items = bfi_items() * np.sqrt(2799 / 2800)
    fit = rw.efa(items, 5, missing="two-stage", standardize=False)
    solution = quartimin_like(fit, expected["loadings"])
    assert_allclose(solution.loadings, expected["loadings"], atol=1e-4)
    assert_allclose(solution.uniquenesses, expected["uniquenesses"], atol=1e-4)
    assert "N = 2800" in str(fit.summary())


def test_errors_and_chi_square_are_near_lavaans_where_the_model_holds():
    """lavaan's errors leave out the residuals' part of the Hessian, which fades as N grows."""
    rows = model_rows(lambda u: (gammaincinv(4, u) - 4) / 2)
    rows[np.ix_((rows[:, 0] > 0.5) & (np.arange(len(rows)) % 2 == 1), [1, 4, 7])] = np.nan
    expected = lavaan("missing")["model"]
    fit = rw.efa(rows, 2, missing="two-stage", standardize=False)
    solution = quartimin_like(fit, expected["loadings"])
    assert_allclose(solution.loadings, expected["loadings"], atol=1e-4)
    assert_allclose(solution.se.loadings, expected["se"], rtol=0.03)
    # lavaan adjusts the mean only.
    assert fit.statistics["chi_square"] == pytest.approx(expected["chi_square"], rel=0.01)


def test_a_pairwise_fit_is_that_of_pandas_correlations():
    items = bfi_items()
    solution = rw.efa(items, 5, missing="pairwise").rotate("geomin")
    expected = rw.efa(items.corr(), 5, n_obs=2800).rotate("geomin")
    assert_allclose(solution.loadings, expected.loadings, atol=1e-7)


@kept
@pytest.mark.parametrize("model", MODELS)
def test_pseudo_values_of_a_comparison_are_derivatives_in_a_cases_weight(model, missing):
    values = model_rows(lambda u: -np.log(u), 400)
    values[np.isnan(skewed(400, 8, 0, gaps=0.15))] = np.nan

    def pair(rows, se="none"):
        fit = MODELS[model](pd.DataFrame(rows, columns=list("abcdefgh")), missing=missing, se=se)
        return rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))

    row = np.isnan(values).sum(axis=1).argmax()
    numerical = derivative_in_weight(lambda rows: pair(rows).difference.to_numpy(), values, row, 15)
    result = pair(values, "ij")
    pseudo = result.pseudo_values("difference").to_numpy()
    assert_allclose(pseudo[row] - pseudo.mean(axis=0), numerical.ravel("F"), atol=1e-4)
    assert_allclose(result.se.difference.to_numpy().ravel("F"), pseudo.std(axis=0, ddof=1) / 20)


@kept
def test_only_rows_without_any_value_are_dropped_and_that_is_said(missing):
    items = bfi_items().iloc[:300, :10].copy()
    expected = rw.efa(items[1:], 2, missing=missing).rotate("geomin")
    items.iloc[0] = np.nan
    fit = rw.efa(items, 2, missing=missing)
    assert "Left out: 1 row with no value at all" in " ".join(fit.summary().split())
    assert fit.n_obs == 299
    assert_allclose(fit.rotate("geomin").se.loadings, expected.se.loadings, atol=1e-9)


@kept
def test_normal_theory_errors_are_refused(missing):
    with pytest.raises(rw.InputError, match='se="robust"'):
        rw.efa(bfi_items(), 5, missing=missing, se="information")


@pytest.mark.slow
def test_two_stage_intervals_cover_where_listwise_ones_do_not():
    two_stage, listwise = (
        coverage.study(coverage.DESIGNS[f"Normal, MAR, {name}"], n_reps, test_fit=False)["all"]
        for name, n_reps in (("two-stage", 80), ("listwise (not valid)", 20))
    )
    assert 0.93 < two_stage < 0.97
    assert listwise < 0.9

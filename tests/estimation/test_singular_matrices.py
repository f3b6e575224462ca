"""Fewer cases than variables, totals, copies and ipsative scores: estimates, and what is said."""

import functools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import rotwidgets as rw
from tests.support.differences import case_derivatives, flat
from tests.support.examples import UNEVEN, draw, implied, pupils

pytestmark = pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")

ROWS = draw(UNEVEN, 150)
STRONG = implied(np.kron(np.eye(2), np.ones((8, 1))) * np.linspace(0.6, 0.8, 16)[:, None])
WIDE = draw(STRONG, 14, 1)
IPSATIVE = ROWS.sub(ROWS.mean(axis=1), axis=0)
SINGULAR = {"wide": WIDE, "ipsative": IPSATIVE, "copy": ROWS.assign(copy=ROWS["v9"])}
MODELS = {
    "pca": functools.partial(rw.pca, n_components=2),
    "uls": functools.partial(rw.efa, n_factors=2, method="uls"),
}
each_matrix = pytest.mark.parametrize("rows", SINGULAR.values(), ids=SINGULAR)
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def to_leave_out(text):
    return re.findall("'(.*?)'", re.search("Leave out (.*?) with ", str(text))[1])


@each_matrix
def test_components_and_their_scores_are_those_of_the_singular_value_decomposition(rows):
    n = len(rows) - 1
    left, sizes, right = np.linalg.svd((rows - rows.mean()) / rows.std(), full_matrices=False)
    solution = rw.pca(rows, 2).rotate("none")
    signs = np.sign(np.sum(solution.loadings.to_numpy() * right[:2].T, axis=0))
    np.testing.assert_allclose(solution.loadings * signs, right[:2].T * sizes[:2] / n**0.5)
    np.testing.assert_allclose(solution.scores() * signs, left[:, :2] * n**0.5)


@each_matrix
@pytest.mark.parametrize("method", ["uls", "paf"])
def test_least_squares_reaches_the_minimum_that_scipy_finds(rows, method):
    matrix = rows.corr().to_numpy()

    def misfit(x):
        loadings = x.reshape(-1, 2)
        residuals = (loadings @ loadings.T - matrix) * (1 - np.eye(len(matrix)))
        return np.sum(residuals**2), 4 * (residuals @ loadings).ravel()

    starts = np.random.default_rng(0).normal(0, 0.3, (5, 2 * len(matrix)))
    runs = [minimize(misfit, x, jac=True, tol=1e-11) for x in starts]
    best = min(runs, key=lambda run: run.fun).x.reshape(-1, 2)
    loadings = rw.efa(rows, 2, method=method).rotate("none").loadings
    np.testing.assert_allclose(loadings @ loadings.T, best @ best.T, atol=1e-6)


@pytest.mark.sweep
@each_matrix
@each_model
def test_standard_errors_are_the_derivatives_of_the_whole_analysis(rows, model):
    def pipeline(matrix):
        solution = model(matrix, n_obs=len(rows), se="none").rotate("quartimin", n_starts=2)
        return flat(solution, ["loadings", "uniquenesses"])

    def errors(**options):
        return flat(model(rows, **options).rotate("quartimin").se, ["loadings", "uniquenesses"])

    jackknife = case_derivatives(pipeline, rows).std(axis=0, ddof=1) / np.sqrt(len(rows))
    np.testing.assert_allclose(errors(se="ij"), jackknife, atol=1e-5)

    sigma = np.cov(rows.T)
    roots, vectors = np.linalg.eigh(sigma)
    columns = (vectors[:, roots > 1e-9] * np.sqrt(roots[roots > 1e-9])).T
    root = []
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        change = np.outer(columns[i], columns[j])
        change = 1e-4 * (change + change.T) / np.sqrt((1 + (i == j)) * (len(rows) - 1))
        root.append((pipeline(sigma + change) - pipeline(sigma - change)) / 2e-4)
    np.testing.assert_allclose(errors(se="information"), np.linalg.norm(root, axis=0), atol=1e-5)


@pytest.mark.sweep
@each_matrix
@each_model
@pytest.mark.parametrize("se", [None, "ij", "bootstrap"])
def test_all_that_follows_such_a_fit_is_finite_or_says_why_not(rows, model, se):
    fit = model(rows, se=se, n_boot=30)
    solution = fit.rotate("quartimin")
    assert "singular" in fit.warnings[0]
    assert fit.warnings[0] in solution.summary()
    assert fit.warnings[0] in fit.summary()
    assert np.isfinite(solution.tidy()[["estimate", "se", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(fit.statistics).all()
    assert not {"chi_square", "kmo", "sphericity_chi_square"} & set(fit.statistics.index)
    assert np.isfinite(solution.scores(method="bartlett")).all(axis=None)
    assert np.isfinite(rw.compare(solution, fit.rotate("varimax")).test()["p_value"]).all()
    assert np.isfinite(rw.simulate(solution, n_reps=4).estimates()).all(axis=None)
    if fit.model == "efa":
        for method in ("regression", "ten-berge"):
            with pytest.raises(rw.InputError, match=r'singular.*method="bartlett"'):
                solution.scores(method=method)
        with pytest.raises(rw.InputError, match=r"rw\.simulate"):
            solution.se_of_se()


def test_components_that_reproduce_the_cases_have_no_standard_errors():
    fit = rw.pca(WIDE[:4], 3)
    np.testing.assert_allclose(fit.communalities, 1)
    assert not fit.has_errors
    assert "no standard errors" in fit.warnings[-1]


@pytest.mark.parametrize("as_matrix", [False, True])
def test_parallel_analysis_of_fewer_cases_than_variables(as_matrix):
    data = {"data": WIDE.corr(), "n_obs": 14} if as_matrix else {"data": WIDE}
    result = rw.parallel_analysis(**data, n_reps=400)
    samples = np.random.default_rng(5).normal(size=(400, 16, 14))
    random = [np.linalg.eigvalsh(np.corrcoef(x))[::-1] for x in samples]
    observed = np.linalg.svd((WIDE - WIDE.mean()) / WIDE.std())[1] ** 2 / 13
    np.testing.assert_allclose(result.table["observed"][:14], observed, atol=1e-12)
    np.testing.assert_allclose(result.table["mean"], np.mean(random, axis=0), atol=0.08)
    assert result.n_factors == np.argmin(observed > np.quantile(random, 0.95, axis=0)[:14]) > 0


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_the_totals_and_no_items_are_named_in_any_order_of_the_columns(seed, n_totals, means):
    rng = np.random.default_rng(seed)
    items = draw(STRONG, 80, seed).iloc[:, :12]
    groups = [items.iloc[:, 4 * j : 4 * j + 4] for j in range(3)] + [items]
    totals = {f"t{j}": groups[j].agg("mean" if means else "sum", axis=1) for j in range(n_totals)}
    rows = items.assign(**totals)
    with pytest.raises(rw.InputError) as caught:
        rw.efa(rows.iloc[:, rng.permutation(rows.shape[1])], 2)
    assert sorted(to_leave_out(caught.value)) == list(totals)


@each_model
def test_a_total_and_a_copy_are_named_even_among_too_few_cases(model):
    rows = draw(STRONG, 16)
    rows = rows.assign(total=rows["v1"] + rows["v2"] + rows["v3"], copy=-2 * rows["v12"])
    said = model(rows).warnings[1]
    assert "'total' is a total or mean of 'v1', 'v2', 'v3'." in said
    assert to_leave_out(said) == ["total", "copy"]
    assert "ipsative" in model(WIDE.sub(WIDE.mean(axis=1), axis=0)).warnings[1]
    assert not any("collinear" in text for text in model(WIDE).warnings)


@pytest.mark.parametrize(
    "analyse",
    [
        *MODELS.values(),
        lambda rows: rw.efa(rows, 2),
        lambda rows: rw.efa(rows.mask(np.eye(*rows.shape) > 0), 2, missing="two-stage"),
        lambda rows: rw.pca(rows.mask(np.eye(*rows.shape) > 0), 2, missing="pairwise"),
        lambda rows: rw.pca(rows.corr().round(3), 2, n_obs=150),
        lambda rows: rw.rda(rows, rows.columns[:5], rows.columns[5:], 2),
        lambda rows: rw.cca(rows, rows.columns[:5], rows.columns[5:], 2),
        lambda rows: rw.parallel_analysis(rows, n_reps=5),
    ],
)
def test_a_nearly_singular_matrix_is_reported_with_its_columns_and_cause(analyse):
    said = analyse(IPSATIVE.round(2)).warnings[0]
    assert re.search("nearly singular.*'v1'.*'v9'.*rounded ipsative", said)
    said = analyse(ROWS.assign(mean=ROWS.iloc[:, :3].mean(axis=1).round(1))).warnings[0]
    assert "'mean' looks like a rounded total or mean of 'v1', 'v2', 'v3'." in said
    assert to_leave_out(said) == ["mean"]


def test_a_table_of_fits_reports_a_nearly_singular_matrix():
    with pytest.warns(rw.DataWarning, match="nearly singular"):
        rw.fit_table(IPSATIVE.round(2), 2)


@pytest.mark.slow
@pytest.mark.parametrize("n_obs", [25, 26, 30])
def test_few_cases_alone_are_seldom_called_collinear(n_obs):
    said = [
        rw.pca(pupils().sample(n_obs, random_state=k), 2, se="none").warnings for k in range(200)
    ]
    assert sum("singular" in " ".join(texts) for texts in said) <= 2


def test_repeated_rows_are_named_and_not_the_columns():
    with pytest.raises(rw.InputError, match="63 rows repeat 7 distinct cases"):
        rw.efa(pd.concat([ROWS[:7]] * 9), 2)


def test_missing_values_are_filled_from_the_model_if_the_matrix_has_no_inverse():
    rows = SINGULAR["copy"].mask(np.eye(150, 10) * (np.arange(10) == 0) > 0)
    solution = rw.efa(rows, 2, method="uls", missing="pairwise").rotate("varimax")
    loadings, unique = solution.loadings.to_numpy(), solution.uniquenesses.to_numpy()
    sigma = loadings @ loadings.T + np.diag(unique)
    z = ((rows - rows.mean()) / rows.std()).to_numpy()[0].copy()
    z[0] = sigma[0, 1:] @ np.linalg.solve(sigma[1:, 1:], z[1:])
    expected = np.linalg.solve(sigma, z) @ loadings
    np.testing.assert_allclose(solution.scores().iloc[0], expected)
    weights = solution.score_coefficients("bartlett")
    np.testing.assert_allclose(solution.scores(method="bartlett").iloc[0], z @ weights)

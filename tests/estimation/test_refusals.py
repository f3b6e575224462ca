"""Input that cannot be analysed gets its cause and its cure; doubtful input gets a warning."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets.models.factor import model as factor
from tests.support.examples import BASE, UNEVEN, UNEVEN_LOADINGS, draw, implied

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

ROWS = draw(UNEVEN, 120)
X, Y = list(ROWS.columns[:5]), list(ROWS.columns[5:])
CONTRADICTORY = [[1, 0.9, -0.9, 0.1], [0.9, 1, 0.9, 0.1], [-0.9, 0.9, 1, 0.1], [0.1, 0.1, 0.1, 1]]
TIED = np.block([[np.eye(3), np.diag([0.6, 0.4, 0.4])], [np.diag([0.6, 0.4, 0.4]), np.eye(3)]])
SETS = ["x1", "x2", "x3"], ["x4", "x5", "x6"]

REFUSALS = {
    "too many factors": (lambda: rw.efa(ROWS, 6), "6 factors are too many.*at most 5"),
    "no factors": (lambda: rw.efa(ROWS, 0), "n_factors must be a whole number"),
    "half a factor": (lambda: rw.efa(ROWS, 2.5), "whole number"),
    "two variables": (lambda: rw.efa(ROWS[X[:2]], 1), "at least 3 variables"),
    "nothing in common": (lambda: rw.efa(np.eye(5), 1, n_obs=50), "uncorrelated|only 0"),
    "not symmetric": (lambda: rw.efa(BASE + np.eye(9, k=1) / 9, 2, n_obs=99), "symmetric"),
    "not definite": (
        lambda: rw.efa(CONTRADICTORY, 1, n_obs=99),
        "not positive definite.*'x1'.*uls",
    ),
    "no n_obs": (lambda: rw.efa(BASE, 3), "n_obs"),
    "text": (lambda: rw.efa(ROWS.assign(name="a"), 2), "text.*'name'.*columns="),
    "few rows": (lambda: rw.efa(ROWS[:9], 2), "too few rows: N = 9.*at least 10"),
    "small n_obs": (lambda: rw.efa(BASE, 2, n_obs=5), "too few rows"),
    "method": (lambda: rw.efa(ROWS, 2, method="minres"), "Unknown method.*'uls'"),
    "swapped": (lambda: rw.efa(3, ROWS), "not a DataFrame .are the arguments in the right order"),
    "pca as a method": (lambda: rw.efa(ROWS, 2, method="pca"), "Use rw.pca"),
    "text predictor": (lambda: rw.rda(ROWS.assign(v1="a"), X, Y, 1), "'v1'.*text.*x= and y="),
    "se": (lambda: rw.efa(ROWS, 2, se="sandwich"), "Unknown se.*'robust'.*'ij'"),
    "observed uls": (lambda: rw.efa(ROWS, 2, method="uls", se="observed"), 'method="ml"'),
    "dwls": (lambda: rw.efa(ROWS, 2, method="dwls"), "ordinal=True"),
    "ordinal ml": (lambda: rw.efa(ROWS.round(), 2, ordinal=True, method="ml"), '"uls"'),
    "ordinal theory": (
        lambda: rw.efa(ROWS.round(), 2, ordinal=True, se="information"),
        "not valid",
    ),
    "ordinal matrix": (lambda: rw.efa(BASE, 2, n_obs=99, ordinal=True), "raw answers"),
    "ordinal name": (lambda: rw.efa(ROWS, 2, ordinal=["v11"]), "Did you mean 'v1'"),
    "gaps theory": (
        lambda: rw.efa(ROWS.mask(ROWS > 2), 2, missing="pairwise", se="information"),
        'Use se="robust"',
    ),
    "no complete row": (
        lambda: rw.efa(ROWS.mask(np.arange(1080).reshape(120, 9) % 8 == 0), 2, missing="listwise"),
        'Only 0 of 120.*missing="pairwise"',
    ),
    "workers": (lambda: rw.efa(ROWS, 2, n_jobs=0), "n_jobs"),
    "collinear predictors": (
        lambda: rw.rda(ROWS.assign(total=ROWS["v1"] - ROWS["v2"]), [*X, "total"], Y, 2),
        "predictors are collinear.*'v1', 'v2', 'total'",
    ),
    "collinear responses": (
        lambda: rw.cca(ROWS.assign(copy=ROWS["v9"]), X, [*Y, "copy"], 2),
        "responses are collinear.*'v9', 'copy'",
    ),
    "overlap": (lambda: rw.rda(ROWS, X, [*Y, "v1"], 2), "overlap in 'v1'"),
    "no responses": (lambda: rw.rda(ROWS, X, [], 1), "at least one column"),
    "too many variates": (lambda: rw.cca(ROWS, X, Y, 5), "at most 4"),
    "cca rows": (lambda: rw.cca(ROWS[:9], X, Y, 2), "too few rows"),
    "tied variates": (lambda: rw.rda(TIED, *SETS, 2, n_obs=99), "Eigenvalues 2 and 3 are tied"),
    "tied components": (lambda: rw.pca(TIED, 2, n_obs=99), "Eigenvalues 2 and 3 are tied"),
    "unrelated sets": (lambda: rw.rda(np.eye(6), *SETS, 1, n_obs=99), "uncorrelated"),
    "too many components": (lambda: rw.pca(ROWS, 10), "at most 9"),
    "communality": (lambda: rw.from_loadings([[1.1], [0.5], [0.5]], n_obs=99), "'x1'.*phi="),
    "phi": (lambda: rw.from_loadings(UNEVEN_LOADINGS, n_obs=99, phi=np.eye(2)), "3 x 3"),
    "factor limit": (lambda: rw.efa(np.eye(200), 41, n_obs=999), "past the limit of 40"),
    "loading limit": (lambda: rw.efa(np.eye(600), 30, n_obs=999), 'past the limit.*se="none"'),
    "dimension": (lambda: rw.efa(ROWS, 2).dimension(), "rw.rda"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_the_message_names_the_cause_and_the_cure(case):
    call, words = REFUSALS[case]
    with pytest.raises(rw.InputError, match=words):
        call()


def test_roots_may_tie_before_the_cut():
    solution = rw.rda(TIED, *SETS, 3, n_obs=99).rotate("varimax")
    np.testing.assert_allclose(solution.loadings, np.eye(3), atol=1e-9)
    assert solution.has_errors


def test_dropped_rows_are_counted_in_a_warning_and_in_the_summary():
    with pytest.warns(rw.DataWarning, match="Dropped 364 of 2800 rows") as caught:
        fit = rw.efa(rw.datasets.bfi().iloc[:, :25], 5, missing="listwise")
    assert fit.n_obs == 2436
    assert caught[0].filename == __file__
    assert str(caught[0].message) in fit.rotate("varimax").summary()


def test_least_squares_fits_a_matrix_that_is_not_definite_and_says_so():
    sigma = implied(np.full((5, 1), 0.95))
    sigma[0, 1] = sigma[1, 0] = 0.6
    with pytest.warns(rw.RotwidgetsWarning) as caught:
        fit = rw.efa(sigma, 1, n_obs=200, method="uls")
    assert "not positive definite" in str(caught[0].message)
    with pytest.warns(rw.InferenceWarning, match="no valid chi-square"):
        assert "rmsea" not in fit.statistics


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_a_factor_with_two_variables_has_no_errors_and_says_why(method):
    sigma = implied([[0.8, 0], [0.7, 0], [0.6, 0], [0.5, 0], [0, 0.7], [0, 0.6]])
    with pytest.warns(rw.InferenceWarning, match="do not identify"):
        solution = rw.efa(sigma, 2, n_obs=200, method=method).rotate("varimax")
    assert not solution.has_errors
    assert "do not identify" in solution.summary()


def test_a_fit_that_stops_short_warns(monkeypatch):
    extract = factor.FactorModel.extract
    monkeypatch.setattr(
        factor.FactorModel, "extract", lambda *a, **k: (*extract(*a, **k)[:2], False)
    )
    with pytest.warns(rw.ConvergenceWarning, match="did not converge") as caught:
        fit = rw.efa(ROWS, 3)
    assert str(caught[0].message) in fit.summary()


@contextlib.contextmanager
def doubts_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rw.RotwidgetsWarning)
        yield


@given(
    st.lists(st.integers(-8, 8), min_size=9, max_size=9),
    st.sampled_from(["information", "ij", "observed"]),
)
def test_maximum_likelihood_is_free_of_scale_from_1e_minus_8_to_1e8(exponents, se):
    scales = 10.0 ** np.array(exponents)
    for standardize, factors in ((True, 1.0), (False, scales[:, None])):
        plain, scaled = (
            rw.efa(rows, 3, standardize=standardize, se=se) for rows in (ROWS, ROWS * scales)
        )
        expected = plain.rotate("varimax")
        found = scaled.rotate("varimax")
        turn = np.linalg.lstsq(found.loadings / factors, expected.loadings)[0].round()
        np.testing.assert_allclose(found.loadings / factors @ turn, expected.loadings, atol=1e-7)
        np.testing.assert_allclose(
            found.se.loadings / factors @ abs(turn), expected.se.loadings, atol=1e-7
        )


@st.composite
def degenerate_rows(draw_from):
    rng = np.random.default_rng(draw_from(st.integers(0, 10**6)))
    n_rows, n_columns = (
        draw_from(st.sampled_from([1, 2, 5, 9, 12, 60, 60])),
        draw_from(st.integers(1, 9)),
    )
    rows = draw(UNEVEN, n_rows, rng.integers(99)).to_numpy()[:, :n_columns].copy()
    for damage in draw_from(st.lists(st.integers(0, 7), max_size=2)):
        i, j = rng.integers(n_rows), rng.integers(n_columns)
        if damage < 3:
            rows[i, j] = (np.nan, np.inf, 1e8)[damage]
        elif damage < 6:
            rows[:, j] = (rows[:, 0], np.ones(n_rows), np.arange(n_rows) == i)[damage - 3]
        else:
            rows = rows.round() if damage == 6 else rows * 10.0 ** rng.integers(-8, 9, n_columns)
    return pd.DataFrame(rows).add_prefix("v")


@pytest.mark.slow
@settings(max_examples=200)
@given(
    degenerate_rows(),
    st.sampled_from(["ml", "uls", "pca", "rda", "cca"]),
    st.integers(1, 3),
    st.sampled_from(["information", "ij", "bootstrap"]),
    st.booleans(),
    st.sampled_from(["none", "varimax", "geomin", "promax", "infomax", "bentler"]),
)
def test_degenerate_data_end_in_a_sound_result_or_an_input_error(
    rows, model, count, se, standardize, name
):
    options = {"se": se, "standardize": standardize, "n_boot": 6}
    with doubts_allowed(), contextlib.suppress(rw.InputError):
        if model in ("rda", "cca"):
            fit = getattr(rw, model)(rows, rows.columns[::2], rows.columns[1::2], count, **options)
        elif model == "pca":
            fit = rw.pca(rows, count, **options)
        else:
            fit = rw.efa(rows, count, method=model, **options)
        pair = rw.compare(fit.rotate(name, n_starts=3), fit.rotate("quartimin", n_starts=3))
        table, solution = pair.tidy(), pair.first
        assert np.isfinite(table["estimate"]).all()
        assert np.isfinite(table[["se", "lower", "upper"]]).all(axis=None) or pair.warnings
        common = np.diag(solution.loadings @ solution.phi @ solution.loadings.T)
        variances = rows.dropna()[list(fit.variables)].var() if not standardize else 1.0
        assert (
            np.allclose((common + solution.uniquenesses) / variances, 1, atol=1e-4) or fit.warnings
        )
        assert f"N = {fit.n_obs}" in fit.summary()
        assert f"N = {fit.n_obs}" in pair.summary()

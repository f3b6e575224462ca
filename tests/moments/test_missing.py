import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rotwidgets as rw
from rotwidgets import ConvergenceWarning, InputError
from rotwidgets.moments import em, em_factored, em_influence, em_iterative, pairwise
from rotwidgets.moments.base import complete_moments
from rotwidgets.moments.missing import pairwise_moments, two_stage_moments
from tests.support.incomplete import bfi_items, derivative_in_weight, labels, lavaan, skewed

both = pytest.mark.parametrize("method", [pairwise_moments, two_stage_moments])


def run(method, values):
    return method(values, labels(values))


def unbiasing(method, values):
    """The factor that a divisor of n - 1 puts on the matrix. Case weights leave it alone."""
    counts = np.sum(~np.isnan(values), axis=0) if method is pairwise_moments else len(values)
    root = np.sqrt(counts / (counts - 1))
    return np.outer(root, root)


@both
def test_without_gaps_the_moments_are_the_usual_ones(method):
    values = skewed(50, 4, 0)
    result, usual = run(method, values), complete_moments(values)
    assert_allclose(result.matrix, usual.matrix, atol=1e-13)
    assert_allclose(result.mean, usual.mean, atol=1e-13)
    centred = values - usual.mean
    products = centred[:, :, None] * centred[:, None, :]
    assert_allclose(result.influence(0, 50), products * 50 / 49 - usual.matrix, atol=1e-11)


def test_pairwise_moments_are_pandas_correlations_and_standard_deviations():
    items = bfi_items()
    result = run(pairwise_moments, items.to_numpy())
    assert_allclose(result.matrix, items.corr() * np.outer(items.std(), items.std()), atol=1e-12)
    assert_allclose(result.mean, items.mean())
    assert (result.n_obs, result.notes) == (2800, ())


def test_two_stage_moments_of_bfi_are_lavaans():
    result = run(two_stage_moments, bfi_items().to_numpy())
    covariances = result.matrix[np.triu_indices(25)] * 2799 / 2800
    assert_allclose(covariances, lavaan("missing")["covariances"], atol=1e-7)
    assert_allclose(result.mean, lavaan("missing")["mean"], atol=1e-7)


def test_two_stage_influence_gives_lavaans_sandwich_errors():
    result = run(two_stage_moments, bfi_items().iloc[:, :10].to_numpy())
    se = np.linalg.norm(result.influence(0, 2800), axis=0) * 2799 / 2800**2
    assert_allclose(se[np.triu_indices(10)], lavaan("missing")["covariance_se"], rtol=1e-4)


def test_em_matches_the_closed_form_when_nearly_all_of_one_variable_is_missing():
    x, y = skewed(2000, 2, 0).T
    seen = x < np.quantile(x, 0.03)
    slope, intercept = np.polyfit(x[seen], y[seen], 1)
    unique = np.var(y[seen] - slope * x[seen])
    expected = x.var() * np.outer([1, slope], [1, slope]) + np.diag([0, unique])
    result = run(two_stage_moments, np.column_stack([x, np.where(seen, y, np.nan)]))
    assert result.notes == ()
    assert_allclose(result.matrix * 1999 / 2000, expected, atol=1e-7)
    assert result.mean[1] == pytest.approx(intercept + slope * x.mean(), abs=1e-7)


@both
def test_influence_is_the_derivative_in_a_cases_weight(method):
    values = skewed(80, 4, 1, gaps=0.25) * [1, 2, 0.5, 1] + 7
    influence = run(method, values).influence(0, 80) / unbiasing(method, values)
    for row in np.unique(np.isnan(values).sum(axis=1), return_index=True)[1]:
        numerical = derivative_in_weight(
            lambda v: run(method, v).matrix / unbiasing(method, v), values, row
        )
        assert_allclose(influence[row], numerical, atol=5e-5)


def test_the_solver_for_many_variables_agrees_with_the_factored_one(monkeypatch):
    values = skewed(200, 8, 2, gaps=0.25)
    expected = run(two_stage_moments, values).influence(0, 40)
    monkeypatch.setattr(em_influence, "MAX_FACTORED_VARIABLES", 7)
    monkeypatch.setattr(em_iterative, "_KERNEL_WORK", 300)
    influence = run(two_stage_moments, values).influence
    assert_allclose(influence(0, 40), expected, atol=2e-6)
    assert isinstance(influence.solver(), em_iterative.Iterative)


@settings(max_examples=15)
@given(st.integers(0, 2**16), st.integers(3, 9), st.sampled_from([0.0, 0.03, 0.3]), st.booleans())
def test_solving_for_each_score_gives_what_solving_for_each_case_does(seed, p, gaps, iterates):
    rng = np.random.default_rng(seed)
    values = skewed(150, p, seed, gaps=gaps) * rng.uniform(0.1, 10, p)
    us, vs = rng.standard_normal((2, p, 37)) / np.nanstd(values, axis=0)[:, None]
    weights = rng.uniform(0.5, 1.5, len(values))
    arguments = values, labels(values), weights / weights.mean()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(em_influence, "choose_solver", lambda *_: em_factored.Factored)
        each = two_stage_moments(*arguments).influence(0, len(values))
        if iterates:
            patch.setattr(em_influence, "choose_solver", lambda *_: em_iterative.Iterative)
        found = np.concatenate(list(two_stage_moments(*arguments).influence.scores_along(us, vs)))
    expected = np.einsum("it,nij,jt->nt", us, each, vs)
    distances = np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)
    assert distances.max() < (1e-6 if iterates else 1e-10)


def test_both_solvers_give_the_same_standard_errors_for_real_gaps(monkeypatch):
    def errors(solver):
        monkeypatch.setattr(em_influence, "choose_solver", lambda *_: solver)
        fit = rw.efa(bfi_items(), 5, missing="two-stage")
        return fit.rotate("quartimin").se.loadings

    assert_allclose(errors(em_iterative.Iterative), errors(em_factored.Factored), rtol=1e-7)


def test_a_jackknife_that_would_take_hours_is_refused_but_its_estimates_are_not(monkeypatch):
    monkeypatch.setattr(em_influence, "MAX_OPERATIONS", 1e4)
    result = run(two_stage_moments, skewed(200, 8, 2, gaps=0.1))
    with pytest.raises(InputError, match=r'over an hour.*missing="pairwise"'):
        result.influence(0, 1)


@both
def test_blocks_slices_and_pickling_change_nothing(method, monkeypatch):
    values = skewed(90, 6, 2, gaps=0.15)
    whole = run(method, values)
    expected = whole.influence(0, 90)
    monkeypatch.setattr(pairwise, "_BLOCK_CELLS", 50)
    monkeypatch.setattr(em, "_KERNEL_WORK", 10)
    monkeypatch.setattr(em_factored, "_BLAS_WORK", 2000)
    for result in (run(method, np.asfortranarray(values)), pickle.loads(pickle.dumps(whole))):
        assert_allclose(result.matrix, whole.matrix, atol=1e-10)
        assert_allclose(result.influence(40, 200), expected[40:], atol=1e-8)


@both
def test_a_pair_never_observed_together_is_named(method):
    values = skewed(100, 4, 0)
    values[:50, 1] = values[50:, 3] = np.nan
    with pytest.raises(InputError, match=r"never observed together.*: 'v1' with 'v3'\. Leave"):
        run(method, values)
    values[:2, 1] = 1, 2
    with pytest.raises(InputError, match=r"only one or two rows.*: 'v1' with 'v3'\. Leave"):
        run(method, values)


@both
def test_a_pair_seldom_observed_together_is_reported(method):
    values = skewed(200, 3, 0)
    values[:90, 1] = values[110:, 2] = np.nan
    (note,) = run(method, values).notes
    assert "as few as 20" in str(note)
    assert "'v1' with 'v2'" in str(note)


@both
@pytest.mark.parametrize(
    ("column", "cause"),
    [([0.1, np.nan], "same value"), ([np.nan], "fewer than 3"), ([1, 2, np.inf], "infinite")],
)
def test_an_unusable_column_is_named(method, column, cause):
    values = skewed(60, 3, 0)
    values[:, 1] = np.resize(column, 60)
    with pytest.raises(InputError, match=f"{cause}.*: 'v1'"):
        run(method, values)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_a_total_score_is_named(gaps):
    values = skewed(300, 5, 0)
    values[:, 4] = values[:, 1] + values[:, 2]
    values[np.random.default_rng(0).random(values.shape) < gaps] = np.nan
    with pytest.raises(InputError, match="all of 'v1', 'v2', 'v4', one of them is a linear"):
        run(two_stage_moments, values)


def test_em_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(em, "MAX_CYCLES", 2)
    (note,) = run(two_stage_moments, skewed(200, 4, 0, gaps=0.3)).notes
    assert isinstance(note, ConvergenceWarning)


def test_a_pairwise_matrix_that_is_not_positive_definite_is_left_as_it_is():
    x, gap = np.arange(40.0) % 7, np.full(40, np.nan)
    near = x + np.arange(40) % 2
    values = np.column_stack([np.r_[x, x, gap], np.r_[near, gap, x], np.r_[gap, near, 7 - near]])
    matrix, frame = run(pairwise_moments, values).matrix, pd.DataFrame(values)
    assert np.linalg.eigvalsh(matrix)[0] < 0
    assert_allclose(matrix / np.outer(frame.std(), frame.std()), frame.corr())


@both
@settings(max_examples=40, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    n_rows=st.integers(3, 60),
    scales=st.lists(st.sampled_from([1e-8, -1.0, 1e8]), min_size=1, max_size=5),
    gaps=st.sampled_from([0, 0.1, 0.3]),
)
def test_small_samples_follow_the_units_or_are_refused(method, seed, n_rows, scales, gaps):
    values = skewed(n_rows, len(scales), seed, gaps)
    other = (values + 100) * scales
    try:
        result = run(method, values)
    except InputError:
        with pytest.raises(InputError):
            run(method, other)
        return
    influence = result.influence(0, n_rows)
    size = np.abs(influence).max()
    assert_allclose(influence, influence.mT, atol=1e-10 * size)
    assert_allclose(influence.sum(axis=0), 0, atol=1e-6 * size)
    scaled = run(method, other).matrix / np.outer(scales, scales)
    assert_allclose(scaled, result.matrix, rtol=1e-6, atol=1e-8)

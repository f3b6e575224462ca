"""A case's influence on the weights of DWLS, against differences in that case's weight."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rotwidgets import InputError
from rotwidgets.moments import latent, pairwise
from rotwidgets.moments.ordinal import dwls_influence, dwls_variances
from tests.moments.test_ordinal import TABLES, cases, moments
from tests.support.incomplete import categorize, derivative_in_weight, skewed


def on_log_variances(values, ordinal=True):
    result, n_rows = moments(values, ordinal), len(values)
    joined = dwls_influence(result, np.ones_like(result.matrix))
    return result.influence(0, n_rows) - joined(0, n_rows)


def by_differences(values, row, ordinal=True, copies=200):
    def log_variances(rows):
        return np.log(dwls_variances(moments(rows, ordinal)) + np.eye(values.shape[1]))

    return derivative_in_weight(log_variances, values, row, copies)


@pytest.mark.sweep
@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("n_categories", [[2, 2, 5, 3], [0, 4, 0, 2, 0], [0, 0, 3], [2, 0, 4]])
def test_it_is_the_derivative_in_a_cases_weight(n_categories, gaps):
    values = categorize(skewed(80, len(n_categories), 1, gaps), n_categories)
    influence = on_log_variances(values, n_categories)
    for row in [0, 1, np.isnan(values).sum(axis=1).argmax()]:
        numerical = by_differences(values, row, n_categories)
        assert_allclose(influence[row], numerical, rtol=1e-4, atol=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["empty cells", "rare category", "not normal", "careless case"])
def test_it_is_right_in_every_cell_of_a_hard_table(name):
    values = cases(TABLES[name])
    influence = on_log_variances(values)
    for row in np.unique(values, axis=0, return_index=True)[1]:
        assert_allclose(influence[row], by_differences(values, row), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("gaps", [[], [[0, np.nan], [np.nan, 1], [1, np.nan], [np.nan, np.nan]]])
@pytest.mark.parametrize("table", [[[80, 12], [0, 8]], [[40, 30, 20], [0, 0, 6]], [[9, 0], [0, 7]]])
def test_it_is_right_where_half_a_case_was_moved(table, gaps, monkeypatch):
    values = np.vstack([cases(table), *gaps])
    influence, move_half = on_log_variances(values), latent._move_half_a_case

    def log_variances(rows):
        def move_its_share(counts):
            move = move_half(counts.copy()) * len(rows) / len(values)
            counts += move
            return move

        monkeypatch.setattr(latent, "_move_half_a_case", move_its_share)
        return np.log(dwls_variances(moments(rows))[0, 1])

    for row in np.unique(np.nan_to_num(values, nan=9), axis=0, return_index=True)[1]:
        numerical = derivative_in_weight(log_variances, values, row)
        assert influence[row, 0, 1] == pytest.approx(numerical, rel=1e-4, abs=1e-6)


def test_a_variance_that_is_held_at_its_floor_does_not_move():
    scale = np.r_[np.linspace(-2, -1, 50), np.linspace(1, 2, 50)]
    values = np.column_stack([scale > 0, -scale, 3 * scale])
    assert_allclose(on_log_variances(values, [True, False, False]), 0, atol=1e-12)


def test_blocks_and_slices_change_nothing(monkeypatch):
    n_categories = [3, 0, 2, 5, 0, 4]
    values = categorize(skewed(90, 6, 2, gaps=0.1), n_categories)
    residuals = np.cos(np.outer(range(6), range(6)))
    whole = dwls_influence(moments(values, n_categories), residuals)(0, 90)
    monkeypatch.setattr(pairwise, "_BLOCK_CELLS", 50)
    monkeypatch.setattr(latent, "_KERNEL_WORK", 80)
    parts = dwls_influence(moments(np.asfortranarray(values), n_categories), residuals)
    assert_allclose(parts(40, 200), whole[40:], atol=1e-10)


@settings(max_examples=50, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    n_rows=st.integers(12, 60),
    n_categories=st.lists(st.sampled_from([0, 2, 2, 3, 6]), min_size=2, max_size=5).filter(any),
    gaps=st.sampled_from([0, 0, 0.25]),
)
def test_it_sums_to_zero_and_ignores_order_and_direction(seed, n_rows, n_categories, gaps):
    """No variance changes if all cases gain weight alike."""
    values = skewed(n_rows, len(n_categories), seed, gaps)
    values = categorize(values, n_categories)
    try:
        influence = on_log_variances(values, n_categories)
    except InputError:
        return
    tolerance = 1e-6 * max(np.abs(influence).max(), 1)
    assert np.isfinite(influence).all()
    assert_allclose(influence.sum(axis=0), 0, atol=tolerance)
    assert_allclose(influence, influence.mT, atol=tolerance)
    other = (values * np.resize([1, -1], len(n_categories)))[::-1, ::-1]
    turned = on_log_variances(other, n_categories[::-1])[::-1, ::-1, ::-1]
    assert_allclose(turned, influence, atol=tolerance)

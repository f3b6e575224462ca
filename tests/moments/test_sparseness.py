"""Rare binary items: the variance of an empty cell, and the warnings."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import rotwidgets as rw
from benchmarks import interval_coverage as coverage
from rotwidgets.inference.jackknife import widened_cov_factor
from rotwidgets.inference.linearization import Linearization, all_pairs
from tests.moments.test_ordinal import cases, moments, said
from tests.support.incomplete import categorize, skewed

pytestmark = pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")


def standard_error(table):
    result, n_rows = moments(cases(table)), np.sum(table)
    unseen = 0 if result.unseen_variances is None else result.unseen_variances[0, 1]
    return np.sqrt(np.sum(result.influence(0, n_rows)[:, 0, 1] ** 2) / n_rows**2 + unseen)


def pearsons_standard_error(table, rho):
    """The delta method for a tetrachoric in closed form, at the table's own proportions."""
    shares = table / table.sum()
    h, k = special.ndtri([shares[0].sum(), shares[:, 0].sum()])
    on_row, on_column = special.ndtr(np.array([k - rho * h, h - rho * k]) / np.sqrt(1 - rho**2))
    slopes = np.array([[1 - on_row - on_column, -on_row], [-on_column, 0]])
    variance = np.sum(shares * slopes**2) - np.sum(shares * slopes) ** 2
    density = stats.multivariate_normal.pdf([h, k], cov=[[1, rho], [rho, 1]])
    return np.sqrt(variance / table.sum()) / density


@pytest.mark.parametrize("table", [[[450, 25], [25, 0]], [[180, 9], [11, 0]], [[0, 300], [8, 192]]])
def test_an_empty_cell_has_the_standard_error_of_the_table_that_was_fitted(table):
    fitted = np.add(table, [[0.5, -0.5], [-0.5, 0.5]])
    expected = pearsons_standard_error(fitted, moments(cases(table)).matrix[0, 1])
    assert standard_error(table) == pytest.approx(expected, rel=0.005)


def test_an_empty_cell_is_no_surer_than_one_with_a_case():
    assert standard_error([[450, 25], [25, 0]]) > standard_error([[451, 24], [24, 1]])
    assert moments(cases([[451, 24], [24, 1]])).unseen_variances is None


def test_the_variance_of_an_empty_cell_keeps_its_place_among_continuous_variables():
    items, scales = cases([[180, 9], [11, 0]]), skewed(200, 2, 0)
    result = moments(np.column_stack([scales, items])[:, [0, 2, 1, 3]], [0, 1, 0, 1])
    expected = np.zeros((4, 4))
    expected[1, 3] = expected[3, 1] = moments(items).unseen_variances[0, 1]
    assert_allclose(result.unseen_variances, expected)


@settings(max_examples=30, deadline=None)
@given(seed=st.integers(0, 10**6), n_rows=st.integers(1, 12), is_weighted=st.booleans())
def test_a_widened_root_adds_the_scores_of_each_entry(seed, n_rows, is_weighted):
    rng = np.random.default_rng(seed)
    weights, variances = (half + half.T for half in np.triu(rng.random((2, 4, 4)), 1))
    terms = all_pairs(range(4), range(4, 7))
    line = Linearization(rng.normal(size=(4, 7)), terms, dict, weights if is_weighted else None)
    root, (j, k) = rng.normal(size=(n_rows, 12)), np.triu_indices(4, 1)
    changes = np.zeros((6, 4, 4))
    changes[range(6), j, k] = np.sqrt(variances[j, k])
    whole = np.vstack([root, line.scores(changes + changes.mT)])
    widened = widened_cov_factor(root, line, variances)
    assert_allclose(widened.T @ widened, whole.T @ whole, atol=1e-9)


def test_a_fit_carries_the_variance_of_an_empty_cell():
    """The first component of two variables has loadings of sqrt((1 + |r|) / 2)."""
    table = [[180, 9], [11, 0]]
    solution = rw.pca(pd.DataFrame(cases(table)), 1, ordinal=True).rotate("none")
    expected = standard_error(table) / (4 * solution.loadings.abs())
    assert_allclose(solution.se.loadings, expected, rtol=0.005)


@pytest.mark.parametrize("method", ["uls", "dwls"])
def test_empty_cells_add_to_the_spread_of_the_pseudo_values(method):
    items = coverage.rare(np.random.default_rng(0), 300, 0.04)
    solution = rw.efa(items, 2, ordinal=True, method=method).rotate("quartimin")
    spread = solution.pseudo_values("loadings").std().to_numpy() / np.sqrt(300)
    assert (solution.se.loadings.to_numpy().ravel("F") > spread).all()


def with_a_binary_item(n_rows, n_endorsed, others=(5, 5, 0)):
    values = categorize(skewed(n_rows, len(others), 0), others)
    return moments(np.column_stack([np.arange(n_rows) < n_endorsed, values]), [2, *others])


@pytest.mark.parametrize(("n_endorsed", "named"), [(39, 39), (461, 39), (2, 2)])
def test_a_rare_item_is_named_among_items_of_any_kind(n_endorsed, named):
    result = with_a_binary_item(500, n_endorsed)
    assert f"these binary items: 'v0' ({named} of 500). " in said(result)
    assert "Leave out 'v0' with columns=, or collect more" in said(result)
    assert "merging" not in said(result)


@pytest.mark.parametrize(("n_rows", "n_endorsed"), [(500, 40), (100, 30)])
def test_an_item_with_enough_cases_or_an_even_split_is_not_rare(n_rows, n_endorsed):
    assert with_a_binary_item(n_rows, n_endorsed).notes == ()


def test_the_rarer_item_of_a_thin_table_is_named():
    (note,) = moments(cases([[856, 90], [50, 4]])).notes
    assert "binary items: 'v0' (54 of 1,000). " in note.fact
    assert note.cure.startswith("Collect more cases")


def test_a_thin_table_of_items_with_enough_cases_is_reported_as_a_pair():
    (note,) = moments(cases([[1796, 100], [100, 4]])).notes
    assert note.fact.endswith("may be too small: 'v0' with 'v1'.")


def test_a_long_list_of_rare_items_is_cut_short():
    items = coverage.rare(np.random.default_rng(0), 300, 0.05, coverage.DOUBLED)
    assert " of 300) and 8 more. " in said(moments(items.to_numpy(float)))

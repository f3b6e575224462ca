"""The criteria for the number of factors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.examples import BASE, draw, personality

CRITERIA = ["parallel", "reduced", "map", "ekc", "sequential", "bic"]
TWELVE = np.kron(
    [[1, 0.3, 0.3], [0.3, 1, 0.3], [0.3, 0.3, 1]], np.full((4, 4), 0.6)
) + 0.4 * np.eye(12)


def cut(rows):
    return pd.DataFrame(np.digitize(rows, [-0.8, 0.3, 1.1]), columns=rows.columns)


@pytest.mark.parametrize(
    "options",
    [{}, {"ordinal": True}, {"ordinal": True, "method": "dwls"}, {"cluster": np.arange(900) % 90}],
)
def test_every_criterion_finds_three_clear_factors(options):
    rows = draw(TWELVE, 900, 1)
    found = rw.retention(cut(rows) if "ordinal" in options else rows, n_reps=30, **options)
    assert found.n_factors.to_dict() == dict.fromkeys(CRITERIA, 3)
    assert "sequential testing and BIC suggest 3 factors." in found.verdict()
    assert found.suggested == 3


def test_unrelated_variables_have_no_factor():
    assert rw.retention(draw(np.eye(8), 500, 1), n_reps=30).n_factors.tolist() == [0] * 6


def test_it_repeats_parallel_analysis_and_the_fit_table_and_prints_its_seed():
    data = personality().iloc[:500]
    found = rw.retention(data, n_reps=17, rng=np.random.default_rng(1))
    parallel, table = rw.parallel_analysis(data, n_reps=17, rng=found.seed), found.table
    assert f"17 permutations of the data, with seed {found.seed}" in " ".join(repr(found).split())
    assert found.n_factors["parallel"] == parallel.n_factors
    np.testing.assert_array_equal(
        table["threshold"][1:], parallel.table["threshold"][: len(table) - 1]
    )
    fits = rw.fit_table(data, 8)
    np.testing.assert_allclose(table["chi_square"][1:9], fits["chi_square"])
    np.testing.assert_allclose(np.diff(table["bic"][1:9]), np.diff(fits["bic"]), atol=1e-6)


def test_the_empirical_kaiser_criterion_follows_its_definition():
    table, left, expected = rw.retention(rw.datasets.tests24(), n_reps=2).table[1:], 24.0, []
    for j, eigenvalue in enumerate(table["observed"]):
        expected.append(max(left / (24 - j) * (1 + np.sqrt(24 / 145)) ** 2, 1))
        left -= eigenvalue
    np.testing.assert_allclose(table["ekc"], expected)


def test_the_noise_of_tetrachorics_is_no_factor_to_the_empirical_kaiser_criterion():
    rows = (draw(np.eye(15), 400, 2) > 0.5).astype(int)
    found = rw.retention(rows, ordinal=True, n_reps=40, max_factors=1)
    assert found.table.loc[1, "observed"] > (1 + np.sqrt(15 / 400)) ** 2
    assert found.n_factors["ekc"] == 0


def test_criteria_that_run_out_of_models_say_so():
    found = rw.retention(personality(), n_reps=5, max_factors=3)
    assert found.n_factors.isna().tolist() == [False, False, False, False, True, True]
    assert "sequential testing suggests more than 3; BIC suggests 3 or more" in found.verdict()
    assert "undecided" in rw.charts.retention(found).to_json()


@pytest.mark.filterwarnings("ignore::rotwidgets.DataWarning")
@pytest.mark.parametrize(
    "rows", [draw(BASE, 8), draw(BASE, 200).iloc[:, :3], draw(BASE, 200).iloc[:, :2]]
)
def test_where_no_model_can_be_tested_the_other_criteria_stand(rows):
    with quiet():
        found = rw.retention(rows, n_reps=10)
    assert found.n_factors.drop("reduced").notna().tolist() == [True, True, True, False, False]
    assert found.n_factors.notna()["reduced"] == (len(rows) > rows.shape[1])
    assert any("no sequential tests and no BIC" in text for text in found.warnings)
    assert "nan" not in found.summary().lower().split()


@settings(max_examples=8)
@given(st.integers(0, 99), st.permutations(range(9)), st.floats(-50, -0.01))
def test_neither_order_nor_units_change_what_is_not_drawn(seed, order, unit):
    rows = draw(BASE, 150, seed)
    changed = rows.assign(v1=rows["v1"] * unit).iloc[:, list(order)]
    one, other = (rw.retention(data, n_reps=2).n_factors[1:] for data in (rows, changed))
    pd.testing.assert_series_equal(one, other)


@pytest.mark.parametrize(
    "options",
    [{"max_factors": 0}, {"alpha": 5}, {"method": "dwls"}, {"n_reps": 0}, {"missing": "x"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(rw.InputError, match=next(iter(options))):
        rw.retention(draw(BASE, 100), **options)

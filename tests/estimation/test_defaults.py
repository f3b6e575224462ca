"""What is chosen from the data when no option is given. A warning would fail any of these tests."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from benchmarks import fit_studies as study
from tests.support.examples import UNEVEN, draw, personality

BFI = rw.datasets.bfi().iloc[:, :25]
ROWS = draw(UNEVEN, 500)
GAPS = np.random.default_rng(0).random(ROWS.shape) < 0.04


def cut(*cuts):
    return ROWS.apply(np.digitize, bins=cuts).astype(float)


FLOOR = cut(0.3, 0.9, 1.4, 2.6)
CHOICES = ["method", "se", "missing", "ordinal"]


def chosen(fit):
    return [fit.settings[name] for name in CHOICES]


def words(text):
    return " ".join(text.split())


def test_a_questionnaire_keeps_everyone_and_has_robust_errors_and_says_so():
    fit = rw.efa(BFI, 5)
    assert (fit.n_obs, fit.warnings) == (2800, ())
    assert chosen(fit) == ["ml", "ij", "two-stage", False]
    for text in map(words, (fit.summary(), fit.rotate("oblimin").methods())):
        assert all(one in text for one in ("Pearson", "two-stage", "508", "jackknife"))


@pytest.mark.parametrize(
    ("data", "ordinal"),
    [
        (cut(0), True),
        (cut(-1, 0, 1), True),
        (FLOOR, True),
        (-FLOOR, True),
        (cut(-1.3, -0.5, 0.5, 1.3), False),
        (cut(*np.linspace(0.1, 2, 7)), False),
        (ROWS.assign(v1=cut(0)["v1"], v2=cut(0)["v2"]), False),
        (ROWS.assign(**cut(0)[["v1", "v2", "v4"]]), ("v1", "v2", "v4")),
        (cut(-1.3, -0.5, 0.5, 1.3).assign(**cut(0)[["v1", "v2", "v4"]]), True),
    ],
)
def test_items_are_ordinal_by_a_rule_for_the_whole_battery(data, ordinal):
    fit = rw.efa(data, 3)
    assert fit.settings["ordinal"] == ordinal
    assert fit.settings["method"] == ("uls" if ordinal else "ml")
    for text in (fit.summary(), fit.rotate("oblimin").methods()):
        assert ("treated as ordinal, because" in words(text)) == bool(ordinal)
    assert rw.pca(data, 3).settings.get("ordinal", False) is False


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["uls", "ij", "pairwise", True]),
        ({"method": "ml"}, ["ml", "ij", "two-stage", False]),
        ({"method": "dwls"}, ["dwls", "ij", "pairwise", True]),
        ({"standardize": False}, ["ml", "ij", "two-stage", False]),
        ({"missing": "two-stage"}, ["ml", "ij", "two-stage", False]),
        ({"missing": "listwise"}, ["uls", "ij", "listwise", True]),
        ({"ordinal": False}, ["ml", "ij", "two-stage", False]),
        ({"se": "information"}, ["ml", "information", "listwise", False]),
        ({"se": "observed"}, ["ml", "observed", "listwise", False]),
    ],
    ids=str,
)
def test_an_option_wins_and_the_other_choices_give_way(options, expected):
    fit = rw.efa(FLOOR.mask(GAPS), 3, **options)
    assert chosen(fit) == expected
    again = rw.efa(fit.sample, **fit.settings)
    pd.testing.assert_frame_equal(again.tidy(), fit.tidy())


def test_every_model_keeps_everyone_and_a_matrix_allows_for_misfit():
    rows, names = ROWS.mask(GAPS), list(ROWS)
    two_sets = (function(rows, names[::2], names[1::2], 2) for function in (rw.rda, rw.cca))
    for fit in (rw.pca(rows, 3), *two_sets):
        assert (fit.n_obs, fit.settings["se"], fit.settings["missing"]) == (500, "ij", "two-stage")
    assert rw.parallel_analysis(rows, n_reps=5).n_obs == 500
    assert rw.efa(ROWS.corr(), 3, n_obs=500).settings["se"] == "misfit"


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_rows_that_are_too_few_for_two_stage_estimates_are_kept_pairwise():
    rows = personality().iloc[:60].mask(np.random.default_rng(0).random((60, 25)) < 0.3)
    fit = rw.efa(rows, 2, ordinal=False)
    assert (fit.n_obs, fit.settings["missing"], fit.settings["method"]) == (60, "pairwise", "uls")
    assert "Two-stage estimates could not be had" in words(fit.summary())


def test_values_that_are_missing_at_random_bias_no_loading():
    rows = draw(UNEVEN, 20_000)
    skipped = rows.assign(v2=rows["v2"].where(rows["v1"] < 0.3))
    whole, found = (rw.efa(one, 3).rotate("oblimin") for one in (rows, skipped))
    assert (found.align(whole).loadings - whole.loadings).abs().max(axis=None) < 0.02


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_easy_and_hard_items_of_one_factor_give_one(seed):
    rng = np.random.default_rng(seed)
    rows = study.KINDS["ends"].change(study.true_model("ends", 12, 1)(rng, 800), rng)
    rows[:, 1::2] = 4 - rows[:, 1::2]
    assert rw.retention(rows, n_reps=20, max_factors=2).suggested == 1


def test_factors_that_correlate_strongly_are_found_and_the_verdict_says_by_what():
    sigma = np.kron(0.65 + 0.35 * np.eye(4), np.full((5, 5), 0.49))
    np.fill_diagonal(sigma, 1)
    rows = draw(sigma, 400)
    found = rw.retention(rows, n_reps=50)
    assert found.n_factors["parallel"] < found.suggested == 4
    assert "Start from 4" in found.verdict()
    assert rw.explore(rows).fit.n_factors == 4


def test_groups_and_simulations_inherit_the_choices_of_the_whole():
    """The first group alone would count as continuous."""
    rows = draw(UNEVEN, 1200).to_numpy() + np.repeat([0.6, -0.6], 600)[:, None]
    items = pd.DataFrame(np.digitize(rows, [0.1, 0.6, 1.1, 1.6]))
    assert rw.efa(items[:600], 3).settings["ordinal"] is False
    groups = rw.groups(items, 3, by=np.repeat(["a", "b"], 600))
    assert all(chosen(fit) == ["uls", "ij", "pairwise", True] for fit in groups.fits.values())
    solution = rw.efa(items, 3).rotate("oblimin")
    usual, named = (
        rw.simulate(solution, n_reps=3, **options).tidy()
        for options in ({}, {"source": "rows", "fresh_search": True})
    )
    pd.testing.assert_frame_equal(usual, named)

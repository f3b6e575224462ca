"""`stability()` says what other samples would show."""

import copy
import functools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.estimation.test_errors_by_differences import MODELS
from tests.support.examples import CLUSTERS, UNEVEN, nine_tests, personality
from tests.widgets.examples import hostile_data


@functools.cache
def judged(rotation, n_obs):
    solution = rw.efa(personality()[:n_obs], 5, se="robust").rotate(rotation)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rw.InferenceWarning)
        return solution, solution.stability()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_the_shares_and_congruences_are_those_of_refitted_samples():
    solution, stability = judged("quartimin", 800)
    study = rw.simulate(solution, source="rows", fresh_search=True, n_reps=300)
    samples = study.estimates("loadings").to_numpy().reshape(-1, 5, 25).mT
    loadings = solution.loadings
    assert stability["main_factor"].equals(loadings.abs().idxmax(axis=1))
    kept = np.mean(np.abs(samples).argmax(axis=2) == loadings.abs().to_numpy().argmax(axis=1), 0)
    assert kept.min() < 0.8
    np.testing.assert_allclose(stability["share"], kept, atol=0.1)
    lengths = np.linalg.norm(samples, axis=1) * np.linalg.norm(loadings, axis=0)
    congruence = np.sum(samples * loadings.to_numpy(), axis=1) / lengths
    np.testing.assert_allclose(stability.factors["congruence"], np.median(congruence, 0), atol=4e-3)
    # The far tail comes from jumps of the extraction, which only a bootstrap's refits have.
    refitted = rw.efa(personality()[:800], 5, se="bootstrap").rotate("quartimin").stability()
    lower = np.quantile(congruence, 0.05, axis=0)
    np.testing.assert_allclose(refitted.factors["congruence_lower"], lower, atol=0.02)


def test_a_rival_is_named_only_where_one_takes_the_item():
    _, stability = judged("quartimin", 800)
    assert stability["rival_factor"].isna().equals(stability["share"] == 1)
    assert (stability["rival_factor"] != stability["main_factor"]).all()
    assert (stability["share"] + stability["rival_share"] <= 1 + 1e-12).all()


def test_it_says_when_the_standard_intervals_are_too_narrow():
    solution, stability = judged("geomin", 500)
    assert stability.too_narrow
    assert stability.other_optimum > 0.03
    assert stability.factors["least_coverage"].min() < 0.85
    assert not any("too narrow" in text for text in stability.warnings)
    with pytest.warns(rw.InferenceWarning) as issued:
        stability = solution.with_intervals("standard").stability()
    assert tuple(str(one.message) for one in issued) == stability.warnings
    assert 'tidy(interval="monte-carlo")' in stability.warnings[-1]
    assert stability.warnings[-1] in stability.summary()


def test_and_when_they_are_not():
    _, stability = judged("varimax", 2436)
    assert (stability.too_narrow, stability.other_optimum, stability.warnings) == (False, 0, ())
    assert "agree with the draws" in stability.summary()
    np.testing.assert_allclose(stability.factors["coverage"], 0.95, atol=0.015)


@pytest.mark.parametrize("n_draws", [20, 100])
@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
def test_few_draws_alone_do_not_make_intervals_look_too_narrow(level, n_draws):
    solution, _ = judged("varimax", 2436)
    with rw._errors.quiet():
        found = [solution.stability(level=level, n_draws=n_draws, rng=k) for k in range(20)]
    assert sum(one.too_narrow for one in found) <= 1


def test_few_draws_do_not_vouch_for_the_intervals_either():
    assert "agree" not in judged("varimax", 2436)[0].stability(n_draws=100).summary()


@pytest.mark.parametrize("se", ["information", "observed", "misfit"])
def test_draws_from_normal_theory_do_not_vouch_for_it(se):
    stability = rw.efa(personality(), 5, se=se).rotate("varimax").stability()
    words = " ".join(stability.summary().split())
    assert "assumes normal data" in words
    assert "agree" not in words


def test_no_share_of_other_optima_is_given_where_none_was_sought():
    fit = rw.efa(personality(), 5, se="robust")
    stability = fit.rotate("varimax", n_starts=1).stability(n_draws=200)
    assert np.isnan(stability.other_optimum)
    assert "No other optimum was sought" in " ".join(stability.summary().split())


def test_a_notebook_shows_the_users_changes_to_the_frame():
    stability = rw.efa(UNEVEN, 3, n_obs=2000).rotate("varimax").stability(n_draws=50)
    assert "median congruence" in stability._repr_html_()
    stability["mine"] = "kept"
    assert "mine" in stability._repr_html_()


def test_loadings_that_a_target_fixes_do_not_count_as_missed():
    target = np.full((9, 3), np.nan)
    target[[0, 3, 6]] = np.where(CLUSTERS[[0, 3, 6]], np.nan, 0)
    stability = rw.efa(UNEVEN, 3, n_obs=5000).rotate("target", target=target).stability()
    assert stability.factors["least_coverage"].min() > 0.9


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_it_and_a_huge_sample_is_firm(name):
    fit = MODELS[name](np.cov(nine_tests().T), n_obs=10**6, se="robust")
    stability = fit.rotate("quartimin").stability(n_draws=100)
    assert list(stability.index) == list(fit.variables)
    assert (stability["share"] == 1).all()
    assert (stability.factors["congruence_lower"] > 0.999).all()


def test_it_is_a_frame_that_keeps_names_and_survives_a_pickle():
    solution = (
        rw.efa(UNEVEN, 3, n_obs=2000).rotate("varimax").arrange([2, 0, 1], names=[7, "b", "c"])
    )
    stability = solution.stability()
    assert isinstance(stability, pd.DataFrame)
    assert list(stability.factors.index) == [7, "b", "c"]
    assert list(stability["main_factor"]) == list(solution.loadings.abs().idxmax(axis=1))
    for derived in (stability.round(2), stability.sort_values("share"), pd.concat([stability] * 2)):
        assert type(derived) is pd.DataFrame
    assert pickle.loads(pickle.dumps(stability)).summary() == stability.summary()


def test_one_factor_has_only_its_congruence_to_report():
    stability = rw.efa(UNEVEN, 1, n_obs=2000, se="robust").rotate("none").stability()
    assert (stability["share"] == 1).all()
    assert "The factor comes back" in stability.summary()
    assert "optimum" not in stability.summary()


@pytest.mark.filterwarnings("ignore::rotwidgets.InferenceWarning")
def test_names_stay_text():
    html = rw.efa(hostile_data(), 3).rotate("varimax").stability(n_draws=50)._repr_html_()
    assert "<script" not in html
    assert "<img" not in html
    assert "&lt;" in html


def test_a_fit_points_to_its_rotations():
    with pytest.raises(AttributeError, match=r"fit\.rotate"):
        rw.efa(UNEVEN, 3, n_obs=200).stability()


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_a_copy_is_a_stability_of_its_own_with_the_users_changes(duplicate):
    stability = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin").stability()
    stability["mine"] = 1
    other = duplicate(stability)
    pd.testing.assert_frame_equal(other, stability)
    assert other.summary() == stability.summary()
    other.loc["height", "mine"] = 2
    assert stability.loc["height", "mine"] == 1

"""Simulation from the user's own rows, with or without a fresh search."""

import numpy as np
import pytest

import rotwidgets as rw
from tests.support.examples import UNEVEN, nine_tests, personality

pytestmark = pytest.mark.filterwarnings("ignore:.*(samples failed|barely determined)")


def coverage(result, **options):
    table = rw.simulate(result, n_reps=100, n_obs=500, **options).tidy()
    return table.query("block == 'loadings'")["coverage"]


@pytest.mark.slow
def test_rows_show_what_the_model_hides_and_robust_errors_mend_it():
    usual, robust = (
        rw.efa(personality(), 5, se=se).rotate("quartimin") for se in ("information", "robust")
    )
    assert coverage(usual, source="model").mean() > 0.935
    assert coverage(usual).mean() < 0.89
    assert coverage(robust).mean() > 0.935


@pytest.mark.sweep
@pytest.mark.parametrize(
    "options",
    [{}, {"ordinal": True}, {"missing": "pairwise"}, {"missing": "two-stage"}, {"method": "uls"}],
    ids=str,
)
def test_a_fresh_search_gives_what_a_user_would_get_from_the_same_sample(options):
    rows = (
        rw.datasets.bfi().iloc[:700, :15] if "missing" in options else personality().iloc[:700, :15]
    )
    fit = rw.efa(rows, 4, se="robust", **options)
    with rw._errors.quiet():
        pair = rw.compare(fit.rotate("geomin").arrange([3, 0, 1, 2]), fit.rotate("promax"))
        study = rw.simulate(pair, source="rows", fresh_search=True, n_reps=4, n_obs=300, rng=7)
        assert study.n_failed == 0
        for number in range(4):
            sample = rows.iloc[np.random.default_rng([7, number]).integers(len(rows), size=300)]
            again = rw.efa(sample, 4, se="robust", **options)
            first = again.rotate("geomin").align(pair.first)
            theirs = rw.compare(first, again.rotate("promax").align(pair.second), align=False)
            ours = (
                study.estimates("difference").iloc[number],
                study.errors("difference").iloc[number],
            )
            np.testing.assert_allclose(ours[0], np.ravel(theirs.difference, "F"), atol=1e-6)
            np.testing.assert_allclose(ours[1], np.ravel(theirs.se.difference, "F"), atol=1e-6)


@pytest.mark.slow
def test_a_fresh_search_ends_at_other_optima_and_so_spreads_more():
    solution = rw.efa(personality(), 5, se="robust").rotate("geomin")
    followed, sought = (
        rw.simulate(
            solution, source="rows", fresh_search=fresh_search, n_reps=80, n_obs=500
        ).estimates()
        for fresh_search in (False, True)
    )
    differs = (followed - sought).abs().max(axis=1) > 0.01
    assert 0.03 < differs.mean() < 0.5
    assert sought.var().sum() > followed.var().sum()


def test_the_populations_covariances_are_those_that_were_fitted():
    fit = rw.pca(nine_tests()[:12], 1, standardize=False, se="robust")
    study = rw.simulate(fit, source="rows", n_reps=40, n_obs=20_000).tidy()
    assert ((study["mean"] - study["population"]).abs() < 4 * study["sd"] / np.sqrt(40)).all()


def test_a_sample_in_which_a_rare_answer_is_missing_counts_as_failed():
    rows = nine_tests()[:60].assign(rare=np.arange(60) == 0).astype(float)
    study = rw.simulate(rw.pca(rows, 2, se="robust").rotate("varimax"), source="rows", n_reps=30)
    assert 4 < study.n_failed < 20


def test_the_report_says_what_was_assumed():
    def report(result, **options):
        return " ".join(rw.simulate(result, n_reps=3, **options).summary().split())

    solution = rw.efa(nine_tests(), 3, se="robust").rotate("geomin")
    assert "taken to be exactly true" in report(solution, source="model")
    assert "stayed with its optimum" in report(solution, fresh_search=False)
    fresh = report(solution)
    assert "from your 301 rows" in fresh
    assert "analysed afresh" in fresh
    assert "followed instead" not in fresh
    best = rw.efa(rw.datasets.tests24(), 4, se="robust").rotate("geomin", epsilon=0.001)
    assert "followed instead" in report(rw.compare(best, best.minimum(1)), fresh_search=True)


def test_what_cannot_be_drawn_from_rows_is_refused():
    with pytest.raises(rw.InputError, match=r'needs the raw data.*source="model"'):
        rw.simulate(rw.efa(UNEVEN, 3, n_obs=200), source="rows")
    fit = rw.efa(nine_tests(), 3, se="robust")
    with pytest.raises(rw.InputError, match="kurtosis of their own"):
        rw.simulate(fit, source="rows", kurtosis=200)
    with pytest.raises(rw.InputError, match="Did you mean 'rows'"):
        rw.simulate(fit, source="row")
    with pytest.raises(rw.InputError, match="fresh_search must be True or False"):
        rw.simulate(fit, fresh_search=30)

"""Monte Carlo intervals: draws of the unrotated solution, each searched for its best optimum."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.analysis.draws import Drawing, unrotated_draws
from rotwidgets.inference.intervals import draws_interval
from rotwidgets.inference.spread import Spread
from rotwidgets.rotation.catalog import CATALOG
from tests.models.test_errors_by_differences import MODELS
from tests.support.examples import CLUSTERS, DEVIATIONS, UNEVEN, draw, nine_tests, personality

pytestmark = pytest.mark.filterwarnings("ignore:(Another sample may not give|.*barely determined)")
LIMITS = ["lower", "upper"]


def drawn(result, **options):
    return result.tidy(interval="monte-carlo", **options)


def assert_near_the_standard_intervals(result):
    """A limit from 4,000 draws varies by 0.04 standard errors."""
    standard, table = result.tidy(), drawn(result, n_draws=8000)
    assert table.drop(columns=LIMITS).equals(standard.drop(columns=LIMITS))
    distances = (table[LIMITS] - standard[LIMITS]).abs().max(axis=1)
    assert (distances <= 0.2 * standard["se"] + 2e-6).all()


@functools.cache
def real_fit():
    return rw.efa(personality()[:500], 5, se="robust")


@pytest.mark.sweep
@pytest.mark.parametrize("name", sorted(set(CATALOG) - {"oblimax", "simplimax"}))
def test_in_a_huge_sample_every_rotations_draws_give_the_standard_intervals(name):
    target = {"target": np.where(CLUSTERS, np.nan, 0)} if name == "target" else {}
    fit = rw.efa(UNEVEN, 3, n_obs=10**7, se="robust")
    assert_near_the_standard_intervals(fit.rotate(name, n_starts=8, **target))


@pytest.mark.sweep
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_and_so_do_every_models_for_a_solution_and_a_comparison(name, standardize):
    fit = MODELS[name](np.cov(nine_tests().T), n_obs=10**8, se="robust", standardize=standardize)
    second = fit.rotate("quartimin", n_starts=2)
    assert_near_the_standard_intervals(second)
    assert_near_the_standard_intervals(rw.compare(fit.rotate("none"), second))


@pytest.mark.slow
def test_each_draw_is_rotated_as_a_search_from_30_starts_would():
    solution, drawing = real_fit().rotate("geomin"), Drawing(200, 0)
    own = inside(solution)
    spread = own.drawn(drawing).spread
    ours = spread.carry(own.blocks["loadings"].formula)
    with rw._errors.quiet():
        theirs = [
            rw.rotate(a, "geomin").align(solution.loadings.to_numpy())
            for a in spread.draws["loadings"]
        ]
    agree = np.abs(ours - [one.loadings for one in theirs]).max(axis=(1, 2)) < 1e-4
    assert own.examined(drawing).is_other.sum() >= 10
    assert agree.mean() >= 0.97


@pytest.mark.slow
def test_the_intervals_are_as_wide_as_refitted_samples_spread_where_standard_ones_are_not():
    solution = rw.efa(personality(), 5, se="robust").rotate("geomin")
    study = rw.simulate(solution, source="rows", fresh_search=True, n_reps=200)
    spread = np.diff(study.estimates("loadings").quantile([0.025, 0.975]), axis=0)[0]
    standard, table = solution.tidy(blocks=["loadings"]), drawn(solution, blocks=["loadings"])
    errors = [np.log((one["upper"] - one["lower"]) / spread) for one in (standard, table)]
    assert errors[0].min() < np.log(0.6)
    assert np.mean(errors[1] ** 2) < np.mean(errors[0] ** 2) / 2


@pytest.mark.slow
def test_the_seed_repeats_them_and_workers_do_not_change_them():
    table = drawn(real_fit().rotate("geomin"))
    workers = rw.efa(personality()[:500], 5, se="robust", n_jobs=2).rotate("geomin")
    assert drawn(workers).equals(table)
    assert drawn(pickle.loads(pickle.dumps(workers))).equals(table)
    assert not drawn(workers, rng=1).equals(table)
    assert drawn(workers).equals(table)


@settings(max_examples=10)
@given(st.permutations(range(3)), st.lists(st.sampled_from([1, -1]), min_size=3, max_size=3))
@pytest.mark.parametrize("name", ["geomin", "bifactor", "promax"])
def test_intervals_move_with_their_factors(name, order, signs):
    fit = rw.efa(UNEVEN, 3, n_obs=400)
    solution, options = fit.rotate(name), {"blocks": ["loadings"], "n_draws": 80}
    before = drawn(solution, **options)[LIMITS].to_numpy().reshape(3, 9, 2)
    expected = np.sort(before[order] * np.array(signs)[:, None, None], axis=2)
    after = drawn(fit.rotate(name).arrange(order, signs), **options)
    np.testing.assert_allclose(after[LIMITS], expected.reshape(-1, 2), atol=1e-12)


def test_a_general_factor_and_a_targets_columns_keep_their_places():
    fit = rw.efa(UNEVEN, 3, n_obs=120)
    target = np.where(CLUSTERS, np.nan, 0)
    for solution in (fit.rotate("bifactor"), fit.rotate("target", target=target)):
        own = inside(solution)
        spread = own.drawn(Drawing(100, 0)).spread
        loadings, phi = (spread.carry(own.blocks[name].formula) for name in ("loadings", "phi"))
        for k in range(0, 100, 5):
            value = own.search.method.value(loadings[k], phi[k])
            found = own.search.method.search({"loadings": spread.draws["loadings"][k]}, 30, 0)
            assert value == pytest.approx(found.values[found.outcomes == 0].min(), rel=1e-5)


def test_what_a_root_spends_on_turning_the_axes_does_not_reach_the_draws():
    sigma = UNEVEN * np.outer(DEVIATIONS, DEVIATIONS)
    fitted = inside(rw.pca(sigma, 3, n_obs=100, standardize=False)).fitted
    before, spread = unrotated_draws(fitted, Drawing(50, 0)).draws, fitted.spread
    spins = np.random.default_rng(0).standard_normal((spread.n_draws, 3, 3))
    turned = {
        name: spread.draws[name] + spread.values[name] @ (spins - spins.mT)
        for name in ("loadings", "weights")
    }
    fitted.spread = Spread(spread.values, spread.draws | turned)
    for name, draws in unrotated_draws(fitted, Drawing(50, 0)).draws.items():
        np.testing.assert_allclose(draws, before[name], atol=1e-10)


def test_a_rotation_compared_with_itself_differs_in_no_draw():
    pair = rw.compare(real_fit().rotate("geomin"), real_fit().rotate("geomin"))
    table = drawn(pair, blocks=["difference", "phi_difference"], n_draws=200)
    assert table[LIMITS].abs().max(axis=None) < 1e-12


@pytest.mark.slow
def test_a_lesser_optimum_is_followed_and_not_replaced_by_the_best():
    best = rw.efa(rw.efa(rw.datasets.tests24(), 4).matrix, 4, n_obs=10**9, se="robust").rotate(
        "geomin", epsilon=0.001
    )
    assert_near_the_standard_intervals(rw.compare(best, best.minimum(1)))


def test_correlations_span_the_standard_interval_and_variances_keep_it():
    solution = real_fit().rotate("geomin")
    standard, table = (one.set_index("block") for one in (solution.tidy(), drawn(solution)))
    assert table.loc[["communalities", "uniquenesses"]].equals(
        standard.loc[["communalities", "uniquenesses"]]
    )
    assert (table.loc["phi", "lower"] <= standard.loc["phi", "lower"]).all()
    assert (table.loc["phi", "upper"] >= standard.loc["phi", "upper"]).all()
    assert table["estimate"].between(table["lower"], table["upper"]).all()
    assert drawn(real_fit()).equals(real_fit().tidy())


def test_a_bootstrap_searches_its_own_samples():
    fit = rw.efa(draw(UNEVEN, 2000), 3, se="bootstrap", n_boot=300)
    solution = fit.rotate("quartimin")
    table, standard = drawn(solution, n_draws=20), solution.tidy()
    assert table.equals(drawn(solution, rng=3))
    assert ((table[LIMITS] - standard[LIMITS]).abs().max(axis=1) < 0.8 * standard["se"]).all()


def test_published_loadings_one_factor_and_a_users_criterion_have_them():
    def quartimax(loadings):
        return -np.sum(loadings**4) / 4, -(loadings**3)

    fit = rw.from_loadings(rw.efa(UNEVEN, 3, n_obs=99).rotate("none").loadings, n_obs=400)
    own, built_in = fit.rotate(quartimax, oblique=False), fit.rotate("quartimax")
    pd.testing.assert_frame_equal(drawn(own, n_draws=80), drawn(built_in, n_draws=80), atol=1e-5)
    assert_near_the_standard_intervals(rw.efa(UNEVEN, 1, n_obs=10**7, se="robust").rotate("geomin"))


def test_draws_in_which_the_factors_collapse_are_counted():
    with rw._errors.quiet():
        solution = real_fit().rotate("oblimin", gamma=0.585)
    with pytest.warns(rw.ConvergenceWarning, match=r"collapsed or failed in \d+ of 200 draws"):
        table = drawn(solution, n_draws=200)
    assert np.isfinite(table[LIMITS]).all(axis=None)


def test_an_unsteady_factor_is_warned_of():
    with pytest.warns(rw.InferenceWarning, match="Another sample may not give 'F"):
        drawn(rw.efa(personality()[::12], 5, se="robust").rotate("geomin"), n_draws=200)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interval": "montecarlo"}, "Did you mean 'monte-carlo'"),
        ({"n_draws": 5}, "n_draws must be a whole number of at least 20"),
        ({"n_draws": 10**9}, r"past the limit.*Use n_draws=\d+ or fewer"),
        ({"level": 0.9996}, r"1,000 draws are too few for 99.96%.*Use n_draws=50000"),
        ({"rng": -1}, "rng must be"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(rw.InputError, match=words):
        real_fit().rotate("varimax").tidy(**{"interval": "monte-carlo"} | options)


@pytest.mark.filterwarnings("ignore:.*no standard errors")
def test_a_rotation_that_is_not_unique_gets_no_intervals_around_its_arbitrary_point():
    target = np.full((9, 3), np.nan)
    target[3, 0] = target[0, 1] = target[6, 2] = 0
    fit = rw.efa(nine_tests(), 3, se="robust")
    solution = fit.rotate("target", target=target)
    pair = rw.compare(fit.rotate("varimax"), solution)
    for call in (lambda: drawn(solution), lambda: drawn(pair), solution.stability):
        with pytest.raises(rw.InputError, match="not locally unique"):
            call()


def test_correlations_between_two_solutions_factors_stay_with_their_draws():
    fit = rw.efa(nine_tests(), 3, se="robust")
    pair = rw.compare(fit.rotate("quartimin"), fit.rotate("promax"))
    table = drawn(pair, blocks=["phi12", "congruence"]).query("estimate > 0.99")
    assert len(table) == 7
    assert table["lower"].min() > 0.95
    assert table["upper"].max() <= 1


def test_without_standard_errors_there_is_nothing_to_draw_from():
    with pytest.raises(rw.InputError, match='se="none"'):
        drawn(rw.efa(UNEVEN, 3, n_obs=200, se="none").rotate("varimax"))
    with pytest.raises(rw.InputError, match="bare matrix"):
        drawn(rw.rotate(CLUSTERS + 0.1, "varimax"))


@given(st.integers(0, 10**6), st.floats(0.5, 0.99), st.floats(-1, 1))
def test_an_interval_holds_its_estimate_and_follows_a_change_of_scale(seed, level, estimate):
    draws = np.random.default_rng(seed).standard_normal((99, 1))
    np.testing.assert_allclose(
        draws_interval(draws, level)[:, 0],
        np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="weibull"),
    )
    lower, upper = draws_interval(draws, level, np.array([estimate]))
    assert lower < estimate < upper
    mirrored = draws_interval(3 - 2 * draws, level, np.array([3 - 2 * estimate]))
    np.testing.assert_allclose(mirrored, [3 - 2 * upper, 3 - 2 * lower])

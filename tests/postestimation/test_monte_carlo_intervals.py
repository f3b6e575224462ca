"""The default confidence intervals: draws that are refitted, and rotated afresh."""

import functools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets._inside import inside
from rotwidgets.estimation import refits
from rotwidgets.estimation.perturbation import Drawing, Perturbation
from rotwidgets.rotation.catalog import CATALOG
from tests.estimation.test_errors_by_differences import MODELS
from tests.support.examples import CLUSTERS, UNEVEN, draw, nine_tests, personality
from tests.support.fits import FITS, pair_of

pytestmark = pytest.mark.filterwarnings("ignore:(The sample does not det|.*barely determined)")
LIMITS = ["lower", "upper"]


def drawn(result, **options):
    return result.tidy(interval="monte-carlo", **options)


def assert_near_the_standard_intervals(result):
    standard, table = result.tidy(interval="standard"), result.tidy()
    assert table[["estimate", "se"]].equals(standard[["estimate", "se"]])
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
    solution = real_fit().rotate("geomin")
    own = inside(solution)
    spread = own.draws.refitted
    ours = spread.carry(own.blocks["loadings"].formula)
    with quiet():
        theirs = [
            rw.rotate(a, "geomin").align(solution.loadings.to_numpy())
            for a in spread.draws["loadings"]
        ]
    agree = np.abs(ours - [one.loadings for one in theirs]).max(axis=(1, 2)) < 1e-3
    assert own.draws.other_optimum >= 0.05
    assert agree.mean() >= 0.97


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_each_draw_is_the_fit_of_its_own_matrix(method):
    fitted = inside(rw.efa(nine_tests(), 3, method=method)).fitted
    perturbation = Perturbation.of(fitted.estimation, Drawing(20, 0), is_normal=False)
    (stack,) = perturbation.changes().stacks("")
    ours = refits.refitted(perturbation).refitted.draws["uniquenesses"]
    with quiet():
        fits = [rw.efa(one, 3, n_obs=301, method=method) for one in perturbation.matrices(stack)]
    assert (np.abs(ours - [one.uniquenesses for one in fits]) < ours.std(axis=0) / 20).all()


@pytest.mark.parametrize("design", ["plain", "clusters"])
@pytest.mark.parametrize("options", [{}, {"ordinal": True}], ids=["pearson", "ordinal"])
def test_the_draws_vary_as_the_standard_errors_say_to_first_order(design, options):
    rows, rng = rw.datasets.bfi().iloc[:600, :10], np.random.default_rng(0)
    if design == "clusters":
        cluster = np.arange(600) // 6
        weights = rng.lognormal(0, 0.4, 600)
        options = options | {"cluster": cluster, "strata": cluster % 20, "case_weights": weights}
    solution = rw.efa(rows, 2, **{"ordinal": False} | options).rotate("varimax")
    linear = inside(solution.with_intervals("monte-carlo", n_draws=3000)).moves("loadings")[1]
    np.testing.assert_allclose(linear.std(axis=0), solution.se.loadings, rtol=0.06)


@pytest.mark.slow
def test_the_intervals_are_as_wide_as_refitted_samples_spread_where_standard_ones_are_not():
    solution = rw.efa(personality(), 5, se="robust").rotate("geomin")
    study = rw.simulate(
        solution.with_intervals("standard"), source="rows", fresh_search=True, n_reps=200
    )
    spread = np.diff(study.estimates("loadings").quantile([0.025, 0.975]), axis=0)[0]
    standard, table = (
        solution.tidy(blocks=["loadings"], interval=one) for one in ("standard", None)
    )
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
    np.testing.assert_allclose(after[LIMITS], expected.reshape(-1, 2), atol=1e-9)


def test_a_general_factor_and_a_targets_columns_keep_their_places():
    fit = rw.efa(UNEVEN, 3, n_obs=120)
    target = np.where(CLUSTERS, np.nan, 0)
    for solution in (fit.rotate("bifactor"), fit.rotate("target", target=target)):
        own = inside(solution)
        spread = own.drawn(Drawing(100, 0)).refitted
        loadings, phi = (spread.carry(own.blocks[name].formula) for name in ("loadings", "phi"))
        for k in range(0, 100, 5):
            value = own.search.method.value(loadings[k], phi[k])
            found = own.search.method.search({"loadings": spread.draws["loadings"][k]}, 30, 0)
            optima = found.values[found.outcomes == 0]
            assert value == pytest.approx(optima[np.abs(optima - value).argmin()], rel=1e-3)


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


def test_a_factor_correlations_interval_is_never_the_shorter_one():
    solution = real_fit().rotate("geomin")
    table = solution.tidy(blocks=["phi"])
    assert (table["upper"] - table["lower"] >= 2 * 1.959 * table["se"]).all()


@pytest.mark.sweep
@pytest.mark.parametrize("name", FITS)
def test_a_p_value_is_small_exactly_where_the_interval_leaves_out_zero(name):
    pair = pair_of(name).with_intervals("monte-carlo", n_draws=100)
    for result in (pair, pair.second):
        for level in (0.6, 0.95, 0.999):
            table = result.tidy(level).query("se > 1e-9").dropna()
            table = table[~table["block"].isin(["communalities", "uniquenesses"])]
            excludes = (table["lower"] > 0) | (table["upper"] < 0)
            assert excludes.tolist() == (table["p_value"] < 1 - level).tolist()


@pytest.mark.sweep
@pytest.mark.parametrize("name", FITS)
def test_intervals_grow_with_their_level_and_leave_the_standard_errors_alone(name):
    solution = pair_of(name).second.with_intervals("monte-carlo", n_draws=100)
    small, large = solution.tidy(0.8), solution.tidy(0.97)
    assert (large["lower"] <= small["lower"]).all()
    assert (small["lower"] <= small["upper"]).all()
    assert (small["upper"] <= large["upper"]).all()
    assert small["se"].equals(solution.tidy(interval="standard")["se"])


def test_they_are_drawn_once_when_first_read_and_never_for_a_standard_error(monkeypatch):
    calls, changes = [], Perturbation.changes
    monkeypatch.setattr(Perturbation, "changes", lambda own: calls.append(1) or changes(own))
    fit = rw.efa(nine_tests(), 3)
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
    assert np.isfinite(pair.second.se.loadings).all(axis=None)
    assert np.isfinite(pair.z).all(axis=None)
    assert calls == []
    for read in (pair.tidy, pair.verdict, pair.first.salience, pair.second.stability, fit.tidy):
        read()
    assert calls == [1]


def test_draws_that_were_stopped_are_made_again_whole(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    solution = rw.efa(nine_tests(), 3).rotate("quartimin")
    with monkeypatch.context() as patch:
        patch.setattr(Perturbation, "matrices", stop)
        with pytest.raises(KeyboardInterrupt):
            solution.tidy()
    assert solution.tidy().equals(rw.efa(nine_tests(), 3).rotate("quartimin").tidy())


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_neither_the_order_of_the_rows_nor_the_units_change_them(seed):
    rows = nine_tests().sample(frac=1, random_state=seed) * np.arange(1, 10) + 3
    table = rw.efa(rows, 3).rotate("quartimin").tidy()
    pd.testing.assert_frame_equal(table, pair_of("ij").second.tidy(), rtol=1e-4, atol=1e-6)


def test_a_heywood_item_has_a_wide_interval_and_a_marked_standard_error():
    with quiet():
        solution = rw.efa(nine_tests().iloc[:60, [0, 1, 3, 6, 7, 8]], 3).rotate("varimax")
    item = solution.fit.heywood[0]
    factor = solution.loadings.loc[item].abs().idxmax()
    table = solution.tidy(blocks=["loadings"]).set_index(["row", "column"])
    row = table.loc[item, factor]
    assert row["upper"] - row["lower"] > 4 * 1.96 * row["se"]
    printed = solution.table()
    assert "†" in printed.to_frame().loc[item].iloc[list(solution.loadings).index(factor)]
    assert "†" in printed.to_latex() or "dagger" in printed.to_latex()
    assert "†" in solution.summary()
    assert "†" not in solution.with_intervals("standard").summary()


def test_a_large_sample_has_no_marks_and_no_doubts():
    solution = rw.efa(personality(), 5).rotate("varimax")
    assert solution.undetermined == []
    assert "†" not in solution.summary()


def test_a_bootstraps_samples_are_its_draws():
    rows = draw(UNEVEN, 2000)
    solution = rw.efa(rows, 3, se="bootstrap", n_boot=300).rotate("quartimin")
    table, usual = solution.tidy(), rw.efa(rows, 3).rotate("quartimin").tidy()
    assert table.equals(drawn(solution, n_draws=20, rng=3))
    assert ((table[LIMITS] - usual[LIMITS]).abs().max(axis=1) < 0.8 * usual["se"]).all()


def test_published_loadings_one_factor_and_a_users_criterion_have_them():
    def quartimax(loadings):
        return -np.sum(loadings**4) / 4, -(loadings**3)

    fit = rw.from_loadings(rw.efa(UNEVEN, 3, n_obs=99).rotate("none").loadings, n_obs=400)
    own, built_in = fit.rotate(quartimax, oblique=False), fit.rotate("quartimax")
    pd.testing.assert_frame_equal(drawn(own, n_draws=80), drawn(built_in, n_draws=80), atol=1e-5)
    assert_near_the_standard_intervals(rw.efa(UNEVEN, 1, n_obs=10**7, se="robust").rotate("geomin"))


def test_draws_in_which_the_factors_collapse_are_counted():
    with quiet():
        solution = real_fit().rotate("oblimin", gamma=0.585)
    with pytest.warns(rw.ConvergenceWarning, match=r"\d+ of 200 Monte Carlo draws could not"):
        table = drawn(solution, n_draws=200)
    assert np.isfinite(table[LIMITS]).all(axis=None)


def test_a_factor_of_noise_is_called_so_wherever_the_solution_is_shown():
    with quiet():
        fit = rw.efa(draw(UNEVEN, 400), 4)
        solution = fit.rotate("varimax")
        pair = rw.compare(solution, fit.rotate("quartimin"))
    assert solution.undetermined == ["F4"]
    texts = solution.summary(), solution.table().to_html(), pair.verdict(), solution.methods()
    many = rw.multiverse(solution, ["promax"])
    charts = rw.charts.loadings(solution), rw.charts.multiverse(many)
    for text in (*texts, many.paragraph(), many.table(), *(one.to_json() for one in charts)):
        assert "not determine" in " ".join(str(text).split())
    assert solution.stability().factors["determined"].tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"interval": "montecarlo"}, "Did you mean 'monte-carlo'"),
        ({"n_draws": 5}, "n_draws must be a whole number of at least 20"),
        ({"n_draws": 10**9}, r"past the limit.*Use n_draws=\d+ or fewer"),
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
    solution = rw.efa(nine_tests(), 3).rotate("target", target=target)
    assert solution.tidy(blocks=["loadings"])[LIMITS].isna().all(axis=None)
    with pytest.raises(rw.InputError, match="not locally unique"):
        solution.stability()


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


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::rotwidgets.RotwidgetsWarning")
def test_an_estimate_that_some_draws_lack_still_has_an_interval():
    solution = rw.efa(nine_tests(), 2).rotate("oblimin")
    small = solution.loadings.abs().stack().sub(0.05).abs().idxmin()
    sign = np.sign(solution.loadings.loc[small])
    for log in (np.log, math.log):
        row = solution.delta(lambda s, log=log: log(sign * s.loadings.loc[small])).iloc[0]
        assert row["lower"] < row["estimate"] - 1.96 * row["se"]
    table = rw.efa(nine_tests()[:12], 2).rotate("oblimin").reliability().tidy()
    assert np.isfinite(table.dropna(subset="estimate")[LIMITS]).all(axis=None)


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
@pytest.mark.parametrize("n_obs", [11, 16, 24])
def test_a_redundancy_has_an_interval_with_fewer_cases_than_variables(n_obs):
    tests = rw.datasets.holzinger_swineford().iloc[:n_obs, 7:31]
    table = rw.rda(tests, tests.columns[:8], tests.columns[8:], 2).tidy()
    assert table[LIMITS].stack().between(0, 1).all()


def test_one_number_has_one_interval_under_any_name():
    pair = pair_of("ij")
    loadings, structure = (pair.first.tidy(blocks=[name]) for name in ("loadings", "structure"))
    np.testing.assert_allclose(loadings[LIMITS], structure[LIMITS], atol=1e-9)
    phi, difference = pair.second.tidy(blocks=["phi"]), pair.tidy(blocks=["phi_difference"])
    np.testing.assert_allclose(phi[LIMITS], -difference[LIMITS[::-1]], atol=1e-9)


def test_what_is_made_from_a_result_inherits_its_intervals():
    fit = rw.efa(nine_tests(), 3)
    solution = fit.with_intervals("standard").rotate("geomin")
    pair = rw.compare(solution, fit.rotate("quartimin"))
    many = rw.multiverse(fit.rotate("varimax").with_intervals("standard"), ["promax"])
    for one in (pair, pair.second, solution.reliability(), *many.solutions.values()):
        assert one.tidy().equals(one.tidy(interval="standard"))
    usual = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")).with_intervals("standard")
    assert usual.second.tidy().equals(usual.second.tidy(interval="standard"))


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_a_verdict_names_the_difference_that_it_rests_on():
    fit = rw.efa(rw.datasets.holzinger_swineford().iloc[:, 7:16], 3)
    with quiet():
        verdict = rw.compare(fit.rotate("oblimin"), fit.rotate("oblimin", gamma=0.5)).verdict()
    assert "correlations differ by more than 0.1, most surely for F1 with F2: the" in verdict

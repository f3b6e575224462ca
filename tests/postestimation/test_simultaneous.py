"""Confidence intervals that hold together, and the same adjustment of salience."""

import numpy as np
import pytest
from scipy import stats

import rotwidgets as rw
from tests.support.examples import CLUSTERS, UNEVEN, draw, nine_tests, personality
from tests.support.fits import FITS, fit_of, pair_of

LIMITS = ["lower", "upper"]


def simulated_z(result, block, n_draws=100_000):
    """Plain draws from the block's joint correlations."""
    correlations = result.acor(block).to_numpy()
    rng = np.random.default_rng(1)
    return rng.multivariate_normal(
        np.zeros(len(correlations)), correlations, n_draws, method="eigh"
    )


@pytest.mark.sweep
@pytest.mark.parametrize("name", [name for name in FITS if "bootstrap" not in name])
def test_the_intervals_reach_as_far_as_the_largest_z_does(name):
    pair = pair_of(name).with_intervals("standard")
    for result, block in [(pair.second, "loadings"), (pair, "difference")]:
        table = result.tidy(blocks=[block], simultaneous=True)
        expected = np.quantile(np.abs(simulated_z(result, block)).max(axis=1), 0.95)
        np.testing.assert_allclose(
            (table["upper"] - table["estimate"]) / table["se"], expected, 0.01
        )
        np.testing.assert_allclose(table[LIMITS].mean(axis=1), table["estimate"], atol=1e-12)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:(Another sample may not give|.*collapsed or failed)")
@pytest.mark.parametrize("interval", ["standard", "monte-carlo"])
@pytest.mark.parametrize("name", FITS)
def test_every_block_of_every_result_is_only_widened(name, interval):
    pair, options = pair_of(name), {"interval": interval, "n_draws": 200}
    for result in (fit_of(name), pair.second, pair):
        each, joint = result.tidy(**options), result.tidy(simultaneous=True, **options)
        assert joint.drop(columns=LIMITS).equals(each.drop(columns=LIMITS))
        assert (joint["lower"] <= each["lower"] + 1e-12).all()
        assert (joint["upper"] >= each["upper"] - 1e-12).all()
        assert ((joint["upper"] - joint["lower"]) > 1.1 * (each["upper"] - each["lower"])).any()
        correlations = joint[joint["block"].isin(["phi", "phi12", "congruence"])]
        assert (correlations[LIMITS].abs() <= 1 + 1e-12).all(axis=None)


def test_each_block_is_a_family_of_its_own():
    solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin")
    whole = solution.tidy(simultaneous=True)
    alone = solution.tidy(blocks=["loadings"], simultaneous=True)
    assert whole[whole["block"] == "loadings"].equals(alone)
    # Two factors have one correlation, though it is listed twice.
    one, joint = (solution.tidy(blocks=["phi"], simultaneous=flag) for flag in (False, True))
    np.testing.assert_allclose(joint[LIMITS], one[LIMITS], atol=1e-9)


def test_entries_that_cannot_vary_do_not_count():
    target = np.full((9, 3), np.nan)
    target[[0, 0, 3, 3, 6, 6], [1, 2, 0, 2, 0, 1]] = 0
    solution = rw.efa(UNEVEN, 3, n_obs=2000).rotate("target", target=target)
    for interval in ("standard", "monte-carlo"):
        table = solution.tidy(blocks=["loadings"], simultaneous=True, interval=interval)
        is_fixed = np.isfinite(target).ravel(order="F")
        assert (table.loc[is_fixed, LIMITS].abs() < 1e-4).all(axis=None)
        assert (
            ((table["upper"] - table["estimate"]) / table["se"])[~is_fixed].between(2.7, 3.8).all()
        )
    same = rw.compare(solution, solution).tidy(blocks=["difference"], simultaneous=True)
    assert not same[LIMITS].to_numpy().any()


@pytest.mark.filterwarnings("ignore:Another sample may not give")
def test_draws_widen_the_intervals_where_another_optimum_may_win():
    solution = rw.efa(personality()[:1000], 5, se="robust").rotate("geomin")
    plain, drawn = (
        solution.tidy(blocks=["loadings"], simultaneous=True, interval=interval, n_draws=300)
        for interval in ("standard", "monte-carlo")
    )
    assert ((drawn["upper"] - drawn["lower"]) / (plain["upper"] - plain["lower"])).max() > 1.5


@pytest.mark.slow
def test_they_hold_together_in_samples_where_separate_ones_do_not():
    truth = rw.efa(UNEVEN, 3, n_obs=1000).rotate("quartimin")
    values, held = truth.loadings.to_numpy().ravel(order="F"), []
    for seed in range(300):
        fit = rw.efa(draw(UNEVEN, 2000, seed), 3, se="information")
        solution = fit.rotate("quartimin", n_starts=2).align(truth.loadings.to_numpy())
        tables = (solution.tidy(blocks=["loadings"], simultaneous=one) for one in (True, False))
        held.append([((one["lower"] < values) & (values < one["upper"])).all() for one in tables])
    together, apart = np.mean(held, axis=0)
    assert 0.92 <= together <= 0.98
    assert apart < 0.5


@pytest.mark.filterwarnings("ignore:.*has no standard errors")
def test_without_standard_errors_there_are_no_limits():
    none = rw.efa(nine_tests(), 3, se="none").rotate("varimax")
    loose = fit_of("ij").rotate("target", target=np.where(np.eye(9, 3, 2), 0, np.nan))
    for solution in (none, loose):
        assert solution.tidy(blocks=["loadings"], simultaneous=True)[LIMITS].isna().all(axis=None)
    with pytest.raises(rw.InputError, match="simultaneous must be True or False"):
        none.tidy(simultaneous="yes")


@pytest.mark.sweep
@pytest.mark.parametrize("name", FITS)
def test_salience_is_adjusted_by_the_largest_z_and_so_less_than_by_bonferroni(name):
    solution = pair_of(name).second
    sharp, blunt = (solution.salience(adjust=adjust) for adjust in ("simultaneous", "bonferroni"))
    largest = (simulated_z(solution, "loadings") * np.sign(sharp["estimate"].to_numpy())).max(
        axis=1
    )
    expected = [np.mean(largest > z) for z in sharp["z"]]
    np.testing.assert_allclose(sharp["p_adjusted"], expected, rtol=0.05, atol=0.002)
    assert (sharp["p_adjusted"] <= blunt["p_adjusted"] * (1 + 1e-9)).all()
    assert (sharp["p_adjusted"] >= stats.norm.sf(sharp["z"]) * (1 - 1e-9)).all()


def test_salience_finds_a_loading_that_bonferroni_just_misses():
    fit = rw.efa(UNEVEN, 3, n_obs=300).with_intervals("standard")
    solution = fit.rotate("target", target=np.where(CLUSTERS, np.nan, 0))
    loading, error = solution.loadings.iloc[0, 0], solution.se.loadings.iloc[0, 0]
    cutoff = loading - (stats.norm.isf(0.05 / 27) - 0.002) * error
    found = [solution.salience(cutoff, one)["salient"][0] for one in ("bonferroni", "simultaneous")]
    assert found == [False, True]

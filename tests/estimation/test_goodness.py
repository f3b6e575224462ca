"""One test of fit and one set of indices, whatever the data and the estimator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rotwidgets as rw
from benchmarks import fit_studies as study
from rotwidgets._inside import inside
from rotwidgets.estimation.fit_statistics.chi_square import ResidualTest
from rotwidgets.estimation.fit_statistics.noise import sample_noise
from tests.support.examples import draw, implied, nine_tests, personality, pupils

SHOWN = ["chi_square", "df", "p_value", "rmsea", "cfi", "tli"]
ITEMS = personality().iloc[:400, 5:20]
GAPS = np.random.default_rng(0).random(ITEMS.shape) < 0.05
DATA = {
    "complete": ITEMS,
    "incomplete": ITEMS.mask(GAPS),
    "binary": (ITEMS > 3).astype(float),
    "binary, incomplete": (ITEMS > 3).astype(float).mask(GAPS),
}


@pytest.mark.parametrize("name", DATA)
def test_the_statistic_and_its_noise_are_those_of_the_written_out_matrices(name):
    fitted = inside(rw.efa(DATA[name].iloc[:, :10], 2, se="none")).fitted
    moments, estimate, p, n = fitted.moments, fitted.estimate, 10, 400
    inverse = np.eye(p) if "binary" in name else np.linalg.inv(estimate.implied)
    weight, loadings = np.kron(inverse, inverse) / 2, estimate.parts["loadings"]
    delta = np.array([np.kron(e, v) + np.kron(v, e) for e in np.eye(p) for v in (*loadings.T, e)])
    absorbed = delta @ weight
    left = weight - absorbed.T @ np.linalg.pinv(absorbed @ delta.T, 1e-10) @ absorbed
    deviations = np.sqrt(moments.matrix.diagonal())
    influence = (moments.changes(0, n) / np.outer(deviations, deviations)).reshape(n, -1)
    products, residuals = (
        influence @ left @ influence.T,
        (estimate.matrix - estimate.implied).ravel(),
    )

    test = ResidualTest.of(moments, fitted.spec, fitted.cases)
    noise = sample_noise(fitted.cases, moments, test.space, test.df)
    assert test.statistic == pytest.approx((n - 1) * residuals @ left @ residuals, rel=1e-6)
    assert noise.trace == pytest.approx(products.trace() / (n - 1), rel=1e-6)
    # Himeno and Yamada's (2014) unbiased estimate of tr(G G), up to terms of order 1 / N.
    square, trace = np.sum(products**2) / (n - 1) ** 2, products.trace() / (n - 1)
    fourth = np.sum(products.diagonal() ** 2) / (n - 1)
    unbiased = (
        ((n - 1) * (n - 2) * square + trace**2 - n * fourth) * (n - 1) / n / (n - 2) / (n - 3)
    )
    assert noise.square == pytest.approx(unbiased, rel=2 / n)


@pytest.mark.parametrize("name", DATA)
def test_every_estimator_and_every_table_has_the_same_numbers(name):
    data, methods = DATA[name], ["uls", "paf", "dwls" if "binary" in name else "ml"]
    expected = rw.efa(data, 3).statistics[SHOWN]
    for method in methods:
        assert_allclose(rw.efa(data, 3, method=method, se="none").statistics[SHOWN], expected)
    assert_allclose(rw.fit_table(data, 3).loc[3, SHOWN].astype(float), expected)
    assert_allclose(rw.retention(data, n_reps=5).table.loc[3, SHOWN], expected)
    assert_allclose(rw.explore(data, 3).fit.statistics[SHOWN], expected)


@pytest.mark.parametrize("name", DATA)
def test_retention_has_both_parallel_analyses(name):
    table = rw.retention(DATA[name], n_reps=8, max_factors=1).table.loc[1:4]
    for reduced, columns in (
        (False, ["observed", "threshold"]),
        (True, ["reduced", "reduced_threshold"]),
    ):
        alone = rw.parallel_analysis(DATA[name], n_reps=8, reduced=reduced).table.loc[1:4]
        assert_allclose(alone[["observed", "threshold"]], table[columns])


def test_equal_weights_change_nothing_and_one_blank_cell_next_to_nothing():
    expected = rw.efa(personality(), 5).statistics[SHOWN]
    weighted = rw.efa(personality(), 5, case_weights=np.ones(len(personality())))
    assert_allclose(weighted.statistics[SHOWN], expected)
    blank = personality().copy()
    blank.iloc[0, 0] = np.nan
    found = rw.efa(blank, 5).statistics
    assert_allclose(found[["rmsea", "cfi", "tli"]], expected[["rmsea", "cfi", "tli"]], atol=2e-4)


@settings(max_examples=8)
@given(st.sampled_from(list(DATA)), st.integers(0, 1000))
def test_neither_order_nor_units_nor_signs_change_the_statistics(name, seed):
    rng, data = np.random.default_rng(seed), DATA[name]
    units = rng.choice([-1, 1], 15) * 10.0 ** rng.integers(-1, 3, 15)
    moved = (data * units).iloc[rng.permutation(400), rng.permutation(15)]
    ours, theirs = (rw.efa(one, 3, se="none").statistics[SHOWN] for one in (moved, data))
    assert_allclose(ours, theirs, rtol=1e-4)


def test_normal_theory_keeps_the_classical_test_and_others_report_it_beside_their_own():
    classical, robust = (rw.efa(pupils(), 4, se=se).statistics for se in ("information", None))
    assert classical.attrs["test"] == "likelihood ratio"
    assert classical["chi_square"] == robust["uncorrected_chi_square"] != robust["chi_square"]
    assert not any(name.startswith("robust") for name in robust.index)
    assert rw.efa(nine_tests().iloc[:, :3], 1).statistics["chi_square"] == pytest.approx(
        0, abs=1e-8
    )


@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
def test_a_heywood_case_is_not_mistaken_for_heavy_tails():
    fit = rw.efa(draw(implied([[1.05], [0.7], [0.6], [0.5]]), 20_000), 1)
    assert fit.heywood
    fitted = inside(fit).fitted
    test = ResidualTest.of(fitted.moments, fitted.spec, fitted.cases)
    assert test.mean / (test.df + 1) == pytest.approx(1, abs=0.05)  # The bound frees no parameter.


def rejected(found):
    assert found["p_value"].notna().all()
    return np.mean(found["p_value"] < 0.05)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", [kind for kind in study.KINDS if kind != "uls"])
def test_true_models_are_rejected_at_the_level(kind):
    """With 400 samples, a rate of 5% is outside these limits once in a hundred times."""
    found = study.statistics(study.true_model(kind, 16, 2), kind, 2, 200, 400)
    assert 0.02 <= rejected(found) <= 0.08


@pytest.mark.slow
def test_real_rows_that_are_made_to_fit_are_rejected_at_the_level():
    found = study.statistics(study.transformed(personality(), 5), "normal", 5, 300, 400)
    assert 0.02 <= rejected(found) <= 0.08


@pytest.mark.sweep
@pytest.mark.parametrize("n_obs", [300, 2000])
@pytest.mark.parametrize("kind", ["binary", "normal", "uls", "floor", "incomplete", "weighted"])
def test_the_indices_estimate_the_populations(kind, n_obs):
    sigma = study.clusters(12, 2, 0.7)[1]
    found = study.statistics(study.normal(sigma), kind, 1, n_obs, 60)
    truth = study.population_indices(sigma, 1)
    assert found["rmsea"].mean() == pytest.approx(truth["rmsea"], abs=0.01)
    assert found["cfi"].mean() == pytest.approx(truth["cfi"], abs=0.02)

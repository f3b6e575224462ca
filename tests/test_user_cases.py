"""Faults that users of other tools have reported."""

import re

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.support.examples import BASE, BASE_PHI, CLUSTERS, draw, nine_tests, pupils

TESTS = rw.efa(rw.datasets.tests24(), 4)
THREE = [[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]]


def gap(first, second):
    return rw.compare(first, second).difference.abs().max(axis=None)


def test_promax_has_three_variants_and_the_output_names_the_one_used():
    variants = {name: TESTS.rotate("promax", variant=name) for name in ("r", "psych", "spss")}
    assert gap(TESTS.rotate("promax"), variants["r"]) == 0
    assert (
        min(gap(variants["r"], variants["psych"]), gap(variants["psych"], variants["spss"])) > 0.01
    )
    for name, solution in variants.items():
        assert f"variant = {name}" in solution.summary()


@pytest.mark.parametrize("name", ["varimax", "oblimin"])
def test_row_weights_change_the_solution_and_are_always_named(name):
    raw, kaiser = (TESTS.rotate(name, normalize=weights) for weights in ("none", "kaiser"))
    assert gap(raw, kaiser) > 0.03
    assert "no normalization" in raw.summary()
    assert "Kaiser normalization" in kaiser.summary().to_html()
    assert "Kaiser normalization" in kaiser.table().to_latex()


def test_geomin_prints_its_epsilon():
    assert "epsilon = 0.01)" in TESTS.rotate("geomin").summary()
    assert "epsilon = 0.5)" in TESTS.rotate("geomin", epsilon=0.5).summary()


@pytest.mark.parametrize(("name", "gamma"), [("equamax", 4 / 2), ("parsimax", 24 * 3 / 26)])
def test_equamax_and_parsimax_take_their_weight_from_the_size(name, gamma):
    assert gap(TESTS.rotate(name), TESTS.rotate("orthomax", gamma=gamma)) < 1e-9
    assert gap(TESTS.rotate(name), TESTS.rotate("quartimax")) > 0.1


def test_oblimin_with_gamma_rotates_or_says_that_the_factors_collapsed():
    for gamma in (-1, 0.3):
        solution = TESTS.rotate("oblimin", gamma=gamma)
        assert gap(solution, TESTS.rotate("none")) > 0.3
        assert gap(solution, TESTS.rotate("quartimin")) > 0.02
    with pytest.raises(rw.InputError, match=r"collapsed.*smaller gamma"):
        TESTS.rotate("oblimin", gamma=1.5)


def test_correlations_and_scores_stand_in_the_order_of_the_loadings():
    exact = rw.efa(BASE, 3, n_obs=300).rotate("quartimin")
    np.testing.assert_allclose(exact.loadings, CLUSTERS, atol=1e-8)
    np.testing.assert_allclose(exact.phi, BASE_PHI, atol=1e-8)
    rows = draw(BASE, 300, seed=3)
    fit = rw.efa(rows, 3)
    solution = fit.rotate("quartimin").arrange([2, 0, 1], [1, -1, 1])
    common = solution.loadings @ solution.phi @ solution.loadings.T
    np.testing.assert_allclose(
        common + np.diag(fit.uniquenesses), fit.matrix - fit.residuals, atol=1e-12
    )
    np.testing.assert_allclose(solution.scores(method="ten-berge").corr(), solution.phi, atol=1e-10)
    regression = solution.scores().to_numpy()
    np.testing.assert_allclose(
        np.cov((rows / rows.std()).T, regression.T)[:9, 9:], solution.structure
    )


def test_oblique_communalities_and_variances_use_the_factor_correlations():
    solution = TESTS.rotate("oblimin")
    loadings, phi = solution.loadings.to_numpy(), solution.phi.to_numpy()
    np.testing.assert_allclose(solution.communalities, np.diag(loadings @ phi @ loadings.T))
    np.testing.assert_allclose(solution.variance, np.diag(phi @ loadings.T @ loadings))
    assert solution.variance.sum() == pytest.approx(solution.communalities.sum())
    np.testing.assert_allclose(solution.communalities + solution.uniquenesses, 1)


@pytest.mark.parametrize("model", [rw.efa, rw.pca])
@pytest.mark.parametrize(
    ("n_factors", "name"), [(1, "none"), (1, "geomin"), (3, "none"), (3, "promax")]
)
def test_shuffling_the_columns_changes_no_sign(model, n_factors, name):
    rows = nine_tests()
    expected = model(rows, n_factors, se="none").rotate(name).loadings
    for seed in range(3):
        shuffled = model(rows.sample(frac=1, axis=1, random_state=seed), n_factors, se="none")
        np.testing.assert_allclose(
            shuffled.rotate(name).loadings.loc[rows.columns], expected, atol=1e-8
        )


def test_results_depend_only_on_data_settings_and_a_recorded_seed():
    before = TESTS.rotate("geomin").tidy()
    TESTS.rotate("geomin", epsilon=0.3, rng=5)
    pd.testing.assert_frame_equal(TESTS.rotate("geomin").tidy(), before, check_exact=True)
    fit = rw.efa(nine_tests(), 2, se="bootstrap", n_boot=20, rng=np.random.default_rng(1))
    again = rw.efa(fit.sample, **fit.settings)
    pd.testing.assert_frame_equal(again.tidy(), fit.tidy(), check_exact=True)


@pytest.mark.filterwarnings("ignore::rotwidgets.HeywoodWarning")
def test_the_bootstrap_gives_the_errors_of_the_rotated_solution():
    rows = draw(BASE, 1500)
    resampled = rw.efa(rows, 3, se="bootstrap", n_boot=400).rotate("quartimin")
    analytic = rw.efa(rows, 3, se="ij").rotate("quartimin")
    np.testing.assert_allclose(resampled.se.loadings, analytic.se.loadings, rtol=0.15)
    np.testing.assert_allclose(resampled.se.phi, analytic.se.phi, rtol=0.15)
    assert "400 replicates were used, and 0 failed" in " ".join(resampled.summary().split())


def test_a_published_triangle_is_accepted_and_corrected_for_standardizing():
    full = rw.datasets.physical8().to_frame().to_numpy()
    triangle = [row[: i + 1].tolist() for i, row in enumerate(full)]
    errors = rw.efa(triangle, 2, n_obs=305).rotate("varimax").se.loadings
    rescaled = full * np.outer(np.arange(1, 9), np.arange(1, 9))
    np.testing.assert_allclose(errors, rw.efa(rescaled, 2, n_obs=305).rotate("varimax").se.loadings)
    natural = rw.efa(triangle, 2, n_obs=305, standardize=False).rotate("varimax").se.loadings
    assert errors.iloc[0, 0] < natural.iloc[0, 0] / 2
    for se in ("ij", "bootstrap"):
        with pytest.raises(rw.InputError, match="needs the raw data"):
            rw.efa(triangle, 2, n_obs=305, se=se)


@pytest.mark.parametrize("method", ["ml", "uls", "paf"])
def test_a_communality_above_one_is_bounded_named_and_qualified(method):
    with pytest.warns(rw.HeywoodWarning, match=r"'x1'.*bound of 1e-05.*conditional") as caught:
        fit = rw.efa(THREE, 1, n_obs=200, method=method)
    solution = fit.rotate("none")
    assert fit.heywood == ["x1"]
    assert 0.9999 < solution.communalities["x1"] < 1
    assert solution.se.loadings["F1"][1:].between(0.01, 0.1).all()
    assert str(caught[0].message) in solution.summary()


def test_errors_conditional_on_the_bound_are_those_of_a_correlation():
    """With no uniqueness, x1 is the factor, and the other loadings are its correlations."""
    with pytest.warns(rw.HeywoodWarning):
        solution = rw.efa(THREE, 1, n_obs=200).rotate("none")
    np.testing.assert_allclose(
        solution.se.loadings["F1"][1:], (1 - 0.8**2) / np.sqrt(199), rtol=1e-3
    )


@pytest.mark.parametrize("method", ["ml", "uls"])
@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (
            lambda rows: rows["v1"] + rows["v2"] + rows["v3"],
            "collinear.*: 'v1', 'v2', 'v3', 'extra'\\.",
        ),
        (lambda rows: rows["v5"], "collinear.*: 'v5', 'extra'\\."),
        (lambda rows: 3.0, "constant: 'extra'"),
    ],
    ids=["total", "repeat", "constant"],
)
def test_the_columns_that_make_a_matrix_singular_are_named(extra, words, method):
    rows = draw(BASE, 300).assign(extra=extra)
    if method == "uls" and "collinear" in words:
        with pytest.warns(rw.RotwidgetsWarning) as caught:
            rw.efa(rows, 3, method=method)
        assert re.search(words, str(caught[0].message))
    else:
        with pytest.raises(rw.InputError, match=words):
            rw.efa(rows, 3, method=method)


def test_redundancy_analysis_drops_no_predictor_and_names_its_limits():
    rows = draw(np.eye(28), 11)
    with pytest.raises(rw.InputError, match=r"too few rows: N = 11 for 25 predictors.*at most 9"):
        rw.rda(rows, rows.columns[:25], rows.columns[25:], 2)
    with pytest.raises(rw.InputError, match=r"4 variates are too many.*at most 3"):
        rw.rda(rows, rows.columns[:5], rows.columns[25:], 4)


def test_redundancy_eigenvalues_are_variances_with_their_scaling_stated():
    x, y = pupils().iloc[:, :19], pupils().iloc[:, 19:]
    fit = rw.rda(pupils(), x.columns, y.columns, 2)
    design = np.column_stack([np.ones(len(x)), x])
    predicted = design @ np.linalg.lstsq(design, y / y.std())[0]
    np.testing.assert_allclose(fit.eigenvalues, np.linalg.eigvalsh(np.cov(predicted.T))[::-1])
    np.testing.assert_allclose(fit.redundancy, fit.eigenvalues / 5)
    assert "variances of the standardized responses, with divisor N - 1" in fit.summary()

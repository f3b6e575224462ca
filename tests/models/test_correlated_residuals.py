"""Correlated residuals and modification indices: against lavaan, differences and simulation."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import rotwidgets as rw
from rotwidgets._errors import quiet

LAVAAN = json.loads((Path(__file__).parents[1] / "fixtures/correlated.json").read_text())
TESTS = (
    rw.datasets.holzinger_swineford()
    .iloc[:, 7:20]
    .set_axis([f"x{k}" for k in range(1, 14)], axis=1)
)
CHAIN = [("x1", "x9"), ("x10", "x11"), ("x10", "x12")]
BIG_FIVE = rw.datasets.bfi().iloc[:1000]
ANSWERS = BIG_FIVE.loc[:, "A1":"C5"].set_axis([f"x{k}" for k in range(1, 11)], axis=1)
ITEMS, PAIRS = ANSWERS.dropna(), [("x1", "x2"), ("x9", "x10")]


def fit_like_lavaan(method):
    if method == "dwls":
        return rw.efa(ITEMS, 2, correlated=PAIRS, method=method)
    return rw.efa(TESTS, 3, correlated=CHAIN, method=method, se="information")


@pytest.mark.parametrize("method", ["ml", "uls", "dwls"])
def test_estimates_are_lavaans(method):
    fit, known = fit_like_lavaan(method), LAVAAN[method]
    assert fit.statistics["df"] == known["df"]
    np.testing.assert_allclose(fit.residual_correlations, known["correlations"], atol=1e-4)
    np.testing.assert_allclose(fit.uniquenesses, known["uniquenesses"], atol=1e-4)
    solution = fit.rotate("quartimin").align(np.array(known["loadings"]))
    np.testing.assert_allclose(solution.loadings, known["loadings"], atol=1e-4)


def test_the_classical_test_standard_errors_and_indices_are_lavaans():
    fit, known = fit_like_lavaan("ml"), LAVAAN["ml"]
    assert fit.statistics["chi_square"] == pytest.approx(known["chi_square"], abs=1e-4)
    np.testing.assert_allclose(fit.se.residual_correlations, known["se"], atol=1e-4)
    largest = fit.modification_indices().head(5)
    assert list(largest.index) == list(zip(known["first"], known["second"], strict=True))
    # lavaan multiplies by N here, whatever it does for the chi-square.
    np.testing.assert_allclose(largest["statistic"] * 301 / 300, known["mi"], rtol=1e-4)
    np.testing.assert_allclose(largest["change"], known["change"], atol=1e-3)


KINDS = {
    "ml": (ITEMS, {}),
    "covariances": (ITEMS, {"standardize": False}),
    "uls": (ITEMS, {"method": "uls"}),
    "two-stage": (ANSWERS, {}),
    "pairwise": (ANSWERS, {"missing": "pairwise"}),
    "polychoric": (ANSWERS, {"ordinal": True}),
    "dwls": (ITEMS, {"method": "dwls"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_cases_influence_is_the_derivative_in_its_weight(kind):
    (data, options), step = KINDS[kind], 1e-3
    pairs, blocks = (
        [*PAIRS, ("x2", "x6")],
        ("loadings", "phi", "uniquenesses", "residual_correlations"),
    )
    solution = rw.efa(data, 2, correlated=pairs, **options).rotate("geomin")

    def estimates(weight):
        weights = np.append(weight, np.ones(len(data) - 1))
        fit = rw.efa(data, 2, correlated=pairs, case_weights=weights, se="none", **options)
        moved = fit.rotate("geomin").align(solution)
        return np.concatenate([np.ravel(getattr(moved, name), "F") for name in blocks])

    slopes = (estimates(1 + step) - estimates(1 - step)) / (2 * step) * len(data)
    np.testing.assert_allclose(solution.pseudo_values(*blocks).iloc[0], slopes, atol=2e-3)


@pytest.mark.parametrize("method", ["ml", "uls"])
@pytest.mark.parametrize("standardize", [True, False])
def test_at_exact_fit_all_normal_theory_agrees(method, standardize):
    first = rw.efa(ITEMS, 2, correlated=PAIRS)
    implied = first.matrix - first.residuals
    errors = [
        rw.efa(
            implied, 2, n_obs=500, correlated=PAIRS, method=method, standardize=standardize, se=se
        )
        .rotate("quartimin")
        .tidy(interval="standard")["se"]
        for se in ("misfit", "information", *(["observed"] if method == "ml" else []))
    ]
    for other in errors[1:]:
        np.testing.assert_allclose(other, errors[0], atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_the_draws_bear_the_standard_errors_out(kind):
    data, options = KINDS[kind]
    solution = rw.efa(data, 2, correlated=PAIRS, **options).rotate("quartimin")
    drawn, standard = (solution.tidy(interval=one) for one in ("monte-carlo", "standard"))
    assert (drawn["block"] == "residual_correlations").sum() == 2
    ratios = (drawn["upper"] - drawn["lower"]) / (standard["upper"] - standard["lower"])
    assert ratios[standard["se"] > 0].between(0.85, 1.35).all()
    assert solution.interval_warnings == ()


@pytest.mark.parametrize("method", ["ml", "uls"])
def test_the_bootstrap_agrees_with_the_jackknife(method):
    fit = rw.efa(ITEMS, 2, correlated=PAIRS, method=method)
    resampled = fit.refit(se="bootstrap", n_boot=300)
    np.testing.assert_allclose(
        resampled.se.residual_correlations, fit.se.residual_correlations, rtol=0.17
    )


def test_reliability_scores_and_determinacy_use_the_residuals_covariances():
    fit = rw.efa(ITEMS, 2, correlated=PAIRS, standardize=False)
    solution, implied = fit.rotate("quartimin"), (fit.matrix - fit.residuals).to_numpy()
    loadings, phi = solution.loadings.to_numpy(), solution.phi.to_numpy()
    common, found = loadings @ phi @ loadings.T, solution.reliability()
    for name, keys in found.scales.items():
        signs = np.array([keys.get(item, 0) for item in ITEMS])
        assert found.omega[name] == pytest.approx(
            signs @ common @ signs / (signs @ implied @ signs)
        )
    weighted = np.linalg.solve(implied - common, loadings)
    expected = weighted @ np.linalg.inv(loadings.T @ weighted)
    np.testing.assert_allclose(solution.score_coefficients("bartlett"), expected, atol=1e-9)
    explained = phi @ loadings.T @ np.linalg.solve(implied, loadings @ phi)
    np.testing.assert_allclose(solution.diagnostics().determinacy ** 2, explained.diagonal())


def test_omega_of_ordinal_answers_has_the_variance_that_their_sum_has():
    rng = np.random.default_rng(0)
    latent = 0.6 * rng.standard_normal((40_000, 1)) + 0.8 * rng.standard_normal((40_000, 6))
    latent[:, :2] = 0.75 * latent[:, :2] + 0.5 * rng.standard_normal((40_000, 1))
    items = pd.DataFrame(np.digitize(latent, [-0.3, 0.9]), columns=list("abcdef"))
    solution = rw.efa(items, 1, correlated=[("a", "b")], se="none").rotate("none")
    plain, loadings = rw.efa(items, 1, se="none").rotate("none"), solution.loadings.to_numpy()[:, 0]
    cuts = norm.ppf([(items < k).mean() for k in (1, 2)])
    factor = rng.standard_normal((200_000, 1, 1))
    true = norm.cdf((factor * loadings - cuts) / np.sqrt(1 - loadings**2)).sum(axis=(1, 2))
    omega = solution.reliability().omega.iloc[0]
    assert omega == pytest.approx(true.var() / items.sum(axis=1).var(), abs=0.005)
    assert plain.reliability().omega.iloc[0] > omega + 0.02


def test_every_report_tells_of_them():
    solution = rw.efa(ITEMS, 2, correlated=PAIRS).rotate("geomin")
    for text in (
        solution.summary(),
        solution.fit.summary(),
        repr(solution.table(style="apa")),
    ):
        assert "x9 with x10" in " ".join(text.split())
    groups = rw.groups(ANSWERS, 2, by=BIG_FIVE["gender"], correlated=PAIRS)
    for text in (
        solution.methods(),
        solution.reliability().summary(),
        rw.compare(solution, solution.fit.rotate("varimax")).summary(),
        groups.summary(),
        groups.rotate("geomin").summary(),
        groups.rotate("geomin").compare().summary(),
    ):
        assert "of x9 and x10" in " ".join(text.split())
    assert "x9 ~~ x10" in solution.to_lavaan()
    assert "x9 WITH x10;" in solution.to_mplus()
    copy = pickle.loads(pickle.dumps(solution))
    pd.testing.assert_series_equal(copy.residual_correlations, solution.fit.residual_correlations)
    assert solution.residual_correlations.index.tolist() == PAIRS


def test_the_path_diagram_shows_them():
    fit = rw.efa(TESTS, 3, correlated=[("x1", "x9"), ("x10", "x11")], se="none")
    texts = [f"{one:.2f}".replace("0.", ".").replace("-", "−") for one in fit.residual_correlations]
    with_arcs = rw.charts.path_diagram(fit.rotate("varimax")).to_dict()
    rows = [row for table in with_arcs["datasets"].values() for row in table if "arc" in row]
    assert [row["text"] for row in rows if row["text"]] == texts
    with_general = rw.charts.path_diagram(fit.rotate("bifactor")).to_dict()
    assert f"x10 with x11, {texts[1]}" in " ".join(with_general["title"]["subtitle"])


@pytest.mark.parametrize("agreement", [0, 0.5, 1])
def test_groups_have_their_own(agreement):
    groups = rw.groups(ANSWERS, 2, by=BIG_FIVE["gender"], correlated=PAIRS)
    rotated = groups.rotate("quartimin", agreement=agreement)
    for name, one in rotated.solutions.items():
        own = groups.fits[name]
        np.testing.assert_allclose(one.residual_correlations, own.residual_correlations)
        np.testing.assert_allclose(
            one.se.residual_correlations, own.se.residual_correlations, rtol=1e-6
        )
    assert np.isfinite(rotated.tidy(n_draws=20)[["lower", "upper"]]).all(axis=None)
    assert 0 < groups.invariance()["p_value"] < 1


def test_the_explorer_keeps_them_and_lets_go_of_a_dropped_items():
    explorer = rw.explore(ITEMS, 2, correlated=PAIRS, view="drop")
    assert explorer.piece.error == ""
    made = {"data": ITEMS}
    exec(explorer.code, made)
    pd.testing.assert_series_equal(
        made["fit"].residual_correlations, explorer.fit.residual_correlations
    )
    explorer.refit(columns=list(ITEMS)[1:])
    assert explorer.fit.settings["correlated"] == (("x9", "x10"),)
    explorer.refit(model="pca")
    explorer.refit(model="efa", columns=list(ITEMS))
    assert explorer.fit.settings["correlated"] == tuple(PAIRS)


@pytest.mark.parametrize("method", ["ml", "uls"])
@pytest.mark.parametrize(
    ("columns", "pairs", "named"),
    [
        ("x1 x2 x3", [("x1", "x2")], "'x1' with 'x2'"),
        ("x2 x3 x4 x5", [("x2", "x3"), ("x4", "x5")], "'x2' with 'x3'; 'x4' with 'x5'"),
        ("x1 x2 x3 x4 x5 x6", [("x1", f"x{k}") for k in range(2, 7)], "'x1' with 'x6'"),
    ],
)
def test_an_unidentified_choice_is_refused_by_name(method, columns, pairs, named):
    with pytest.raises(rw.InputError, match=f"not identified.*{named}") as caught:
        rw.efa(ITEMS, 1, columns=columns.split(), correlated=pairs, method=method)
    assert caught.value.option == "correlated"


@pytest.mark.parametrize("given", ["x1", [("x1", "x1")], [("x1", "x2", "x3")], [("x1", "y")], 3])
def test_what_is_no_list_of_pairs_is_refused(given):
    with pytest.raises(rw.InputError, match="correlated") as caught:
        rw.efa(ITEMS, 2, correlated=given)
    assert caught.value.option == "correlated"


def test_pairs_can_be_given_in_any_usual_way():
    indices = rw.efa(ITEMS, 2).modification_indices()
    (a, b), fit = indices.index[0], rw.efa(ITEMS, 2, correlated=indices.index[:1])
    for given in ((a, b), [[a, b], [b, a]], iter([{a, b}])):
        np.testing.assert_allclose(
            rw.efa(ITEMS, 2, correlated=given).uniquenesses, fit.uniquenesses
        )
    assert (a, b) not in fit.modification_indices().index
    assert rw.efa(ITEMS, 2, correlated=[]).blocks == ("communalities", "uniquenesses")


def test_a_strong_pair_does_not_keep_the_factor_that_it_had_made():
    loadings = np.kron(np.eye(2), np.full((5, 1), 1.0)) * [0.6, 0.35]
    loadings[5:, 0] = 0.5
    matrix = loadings @ loadings.T
    matrix[0, 1] = matrix[1, 0] = matrix[0, 1] + 0.5
    np.fill_diagonal(matrix, 1)
    for method in ("ml", "uls"):
        fit = rw.efa(matrix, 2, n_obs=500, correlated=[("x1", "x2")], method=method)
        assert fit.residual_correlations.iloc[0] == pytest.approx(0.5 / 0.64, abs=1e-6)


@pytest.mark.slow
def test_modification_indices_hold_their_level_on_real_rows_that_fit():
    fit, rng = rw.efa(ITEMS, 2, correlated=PAIRS, se="none"), np.random.default_rng(0)
    mixing = np.linalg.cholesky(fit.matrix - fit.residuals) @ np.linalg.inv(
        np.linalg.cholesky(ITEMS.cov())
    )
    rows = ITEMS.to_numpy() @ mixing.T
    samples = (
        pd.DataFrame(rows[rng.integers(len(rows), size=500)], columns=ITEMS.columns)
        for _ in range(300)
    )
    with quiet():
        found = [fit.refit(one).modification_indices() for one in samples]
    assert 0.035 < np.mean([(one["statistic"] > 3.841).mean() for one in found]) < 0.065
    assert np.mean([one["p_value"].min() < 0.05 for one in found]) < 0.075

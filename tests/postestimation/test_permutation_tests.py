"""`Fit.test` and `Fit.partition`: against direct computation, their invariants, and their level."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rotwidgets as rw
from rotwidgets import _core
from rotwidgets.inference import sign_flips
from rotwidgets.inference.regression import Regression
from tests.support.peers import assert_close
from tests.support.plots import PREDICTORS, SPECIES, fitted, plots, residuals

ROWS = plots()
SETS = {"soil": ["soil"], "measures": ["water", "slope"]}


def test_shuffles_are_uniform_and_stay_within_their_blocks():
    uniforms, firsts = np.random.default_rng(0).random((12_000, 5)), np.array([0, 0, 0, 3, 3])
    orders = _core.shuffled_columns(np.arange(5.0)[None], firsts, uniforms)[:, 0]
    found, counts = np.unique(orders, axis=0, return_counts=True)
    expected = itertools.product(itertools.permutations(range(3)), itertools.permutations((3, 4)))
    assert found.tolist() == [[*first, *second] for first, second in expected]
    assert stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize("model", [rw.rda, rw.cca])
def test_the_p_value_is_that_of_every_permutation_of_seven_rows(model):
    rows = plots(7, 3)
    y, others = rows[SPECIES[:2]].to_numpy(), (rows["height"], rows["water"])
    left = residuals(y, *others)

    def statistic(order):
        reduced = residuals(left[list(order)], *others)
        full = residuals(reduced, *others, rows["slope"])
        size = np.trace if model is rw.rda else np.linalg.det
        return size(reduced.T @ reduced) / size(full.T @ full)

    every = np.array(list(map(statistic, itertools.permutations(range(7)))))
    fit = model(rows, ["water", "slope"], SPECIES[:2], 1, given=["height"], standardize="x")
    found = fit.test("term", 99_999).loc["slope", "p_value"]
    assert_close(found, np.mean(every >= every[0] * (1 - 1e-9)), 0.005)


def test_the_p_value_of_clusters_is_that_of_every_flip_with_a_fit_of_its_own():
    rows, clusters = plots(60, 4), np.random.default_rng(0).permutation(np.arange(60) ** 2 // 400)
    roots, strata = np.sqrt(np.exp(rows[["height"]].to_numpy() / 3)), clusters % 2
    basis = np.linalg.qr(np.column_stack([strata, 1 - strata, rows[["height", "water"]]]) * roots)[
        0
    ]

    def left(values):
        return values - basis @ (basis.T @ values)

    x, y = (left(rows[names].to_numpy() * roots) for names in (["slope"], SPECIES))

    def statistic(signs):
        scores = pd.DataFrame(x * left(y * np.array(signs)[clusters, None])).groupby(clusters).sum()
        return np.sum(scores.sum() ** 2) / np.sum(scores.to_numpy() ** 2)

    every = np.array(list(map(statistic, itertools.product((1, -1), repeat=9))))
    design = {"cluster": clusters, "strata": strata, "case_weights": roots[:, 0] ** 2}
    with pytest.warns(rw.InferenceWarning, match="only 9 clusters"):
        fit = fitted(rows, x=["water", "slope"], **design)
    found = fit.test("term", 99_999).loc["slope", "p_value"]
    assert_close(found, np.mean(every >= every[0] * (1 - 1e-9)), 0.005)


@pytest.mark.parametrize(("n_units", "n_strata"), [(50, 4), (3000, 7), (900, 150), (900, 450)])
def test_a_set_of_units_is_within_one_stratum_or_of_whole_strata(n_units, n_strata):
    rng = np.random.default_rng(0)
    units = rng.permutation(np.arange(3 * n_units) % n_units)
    sets = sign_flips.SamplingUnits(units, units % n_strata, np.empty(0)).merged(rng)
    rows = pd.DataFrame({"unit": units, "stratum": units % n_strata, "set": sets})
    assert min(n_units, 150) <= len(np.unique(sets)) == sets.max() + 1 <= 400
    assert rows.groupby("unit")["set"].nunique().max() == 1
    each = rows.groupby("set")["stratum"], rows.groupby("stratum")["set"]
    assert min(one.nunique().max() for one in each) == 1


def test_one_response_gives_the_f_test_of_regression():
    rows = plots(effect=0.2)
    full = residuals(rows["sp0"], rows["height"], rows["water"], rows["slope"])
    reduced = residuals(rows["sp0"], rows["height"])
    f = (reduced @ reduced / (full @ full) - 1) * 116 / 2
    for model in (rw.rda, rw.cca):
        found = model(rows, ["water", "slope"], ["sp0"], 1, given=["height"]).test(
            n_permutations=9999
        )
        assert_close(found[["statistic", "df", "residual_df"]], [[f, 2, 116]], 1e-9)
        assert_close(found["p_value"], stats.f.sf(f, 2, 116), 0.02)


def test_sequential_wilks_tests_and_both_redundancies_follow_their_definitions():
    x = ["water", "slope", "height"]
    fit, rows = fitted(model=rw.cca, x=x, given=None, standardize=True), ROWS[x + SPECIES]
    table, squares = fit.test("variate"), fit.canonical_correlations.to_numpy() ** 2
    assert_close(table["wilks_lambda"], np.cumprod(1 - squares[::-1])[::-1], 1e-12)
    assert table["df"].tolist() == [18, 10, 4]
    assert_close(table.iloc[0, :4], fit.test().iloc[0, :4], 1e-9)
    for name, own, other in (("redundancy", SPECIES, x), ("x_redundancy", x, SPECIES)):
        explained = 1 - residuals(rows[own], rows[other]).var(axis=0) / rows[own].var(ddof=0)
        assert_close([table[name].sum(), fit.statistics[f"total_{name}"]], explained.mean(), 1e-12)
    of_matrix = rw.cca(rows.corr(), x, SPECIES, 2, n_obs=120).test("variate")
    assert_close(of_matrix["p_value"], np.maximum.accumulate(table["normal_p_value"]), 1e-12)


@pytest.mark.parametrize("design", [{}, {"strata": "unit"}, {"cluster": "unit"}])
def test_tests_are_seeded_and_ignore_the_order_of_rows_and_of_predictors(design):
    rows = plots(effect=0.1).assign(unit=np.arange(120) % 24)
    fit = fitted(rows, **design)
    found = fit.test("term")
    other = fitted(rows.sample(frac=1, random_state=0), x=PREDICTORS[::-1], **design)
    assert_close(other.test("term").loc[PREDICTORS], found, 1e-9)
    assert not found.equals(fit.test("term", rng=1))
    shown = next(part[1] for part in fit.summary().parts if not isinstance(part, str))
    assert shown["p"].astype(float).tolist() == found["p_value"].tolist()


def test_a_test_does_not_depend_on_the_number_of_cores(monkeypatch):
    rows = plots(3000, effect=0.02)
    fit, found = fitted(rows), []
    for n_cores in (1, 3):
        monkeypatch.setattr(type(rw._blas.one_thread), "spare_cores", lambda _, n=n_cores: n)
        found.append(fit.test("term", 4999))
    pd.testing.assert_frame_equal(*found)


def test_the_tests_find_what_is_there_and_variates_are_needed_in_order():
    for model in (rw.rda, rw.cca):
        fit = fitted(plots(300), model)
        assert (fit.test("term")["p_value"] <= 0.05).tolist() == [True, True, False]
        variates = fit.test("variate")["p_value"]
        assert (variates <= 0.05).sum() == 2
        assert variates.is_monotonic_increasing


def test_more_responses_than_cases_give_the_test_of_their_principal_components():
    rows = plots(15).join(
        pd.DataFrame(np.random.default_rng(1).gamma(1, 1, (15, 40))).add_prefix("y")
    )
    wide = rows.filter(regex="^y")
    left, sizes, _ = np.linalg.svd(wide - wide.mean(), full_matrices=False)
    narrow = rows.assign(**dict(zip(wide, (left * sizes).T[:14], strict=False)))
    first, second = (
        rw.rda(data, ["water", "slope"], y, 1, standardize="x").test("variate", 9999)
        for data, y in ((rows, wide.columns), (narrow, wide.columns[:14]))
    )
    assert_close(first["statistic"], second["statistic"], 1e-9)
    assert_close(first["p_value"], second["p_value"], 0.025)


def confounded(seed):
    """Thirty units that differ in the water and, independently, in the species."""
    rng, unit = np.random.default_rng([seed, 1]), np.arange(180) ** 2 * 30 // 180**2
    rows = plots(180, seed, 0).assign(unit=np.where(unit < 1, 1, unit))
    rows[["water", *SPECIES]] += 2 * rng.standard_normal((30, 7))[rows["unit"]]
    return rows


@pytest.mark.parametrize("option", ["cluster", "strata"])
def test_differences_between_units_are_no_effect_if_the_design_is_given(option):
    p_values = np.array(
        [
            [
                fitted(rows, se="none", **design).test(n_permutations=99)["p_value"].item()
                for design in ({}, {option: "unit"})
            ]
            for rows in map(confounded, range(30))
        ]
    )
    ignored, followed = np.sum(p_values <= 0.05, axis=0)
    assert ignored > 15
    assert followed <= 4


def test_with_strata_the_statistic_is_that_within_them():
    rows = confounded(0)
    within = fitted(rows, strata="unit").test("term")
    given = fitted(rows.astype({"unit": "category"}), given=["height", "unit"]).test("term")
    assert_close(within.iloc[:, :3], given.iloc[:, :3], 1e-9)


def test_responses_that_one_group_often_lacks_do_not_look_like_an_effect():
    def p_value(seed):
        rng, rows = np.random.default_rng([seed, 1]), plots(200, seed, 0)
        rows["soil"] = np.where(rows.index < 30, "clay", "sand")
        rows[SPECIES] = rows[SPECIES].mask(
            (rng.random((200, 6)) < 0.4) & (rows.index >= 30)[:, None]
        )
        fit = fitted(rows, x=["soil"], n_variates=1, se="none", missing="pairwise")
        return fit.test(n_permutations=99)["p_value"].item()

    assert np.sum(np.array(list(map(p_value, range(150)))) <= 0.05) <= 14


def test_a_predictor_that_does_not_vary_within_the_strata_has_no_p_value():
    fit = fitted(ROWS.assign(site=ROWS["soil"] + (ROWS.index % 2).astype(str)), strata="site")
    with pytest.warns(rw.InferenceWarning, match="no p-value: 'soil'"):
        assert fit.test("term")["p_value"].isna().tolist() == [True, False, False]
    assert "no p-value" in fit.summary()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plain", "missing", "cca"])
def test_true_nulls_are_rejected_at_their_level_with_skewed_responses_and_a_covariate(kind):
    found, n_samples = [], 1000
    for seed in range(n_samples):
        rows = plots(50, seed)
        rows[SPECIES] -= np.outer(
            rows["soil"] == "loam", 1.5 * (np.arange(6) % 2) * np.linspace(1, 3, 6)
        )
        if kind == "missing":
            rows[SPECIES] = rows[SPECIES].mask(
                np.random.default_rng([seed, 1]).random((50, 6)) < 0.08
            )
        fit = fitted(rows, rw.cca if kind == "cca" else rw.rda, se="none")
        terms, variates = (fit.test(by, 99, rng=seed)["p_value"] for by in ("term", "variate"))
        found.append([terms["soil"], terms["slope"], variates["F2"]])
    assert_close(np.mean(np.array(found) <= 0.05), 0.05, 0.015)


def test_fractions_add_up_and_the_unique_ones_are_partial_analyses():
    fit = fitted()
    parts = fit.partition(SETS)
    assert parts["kind"].tolist() == ["unique", "unique", "shared", "covariates", "residual"]
    assert_close(parts[["redundancy", "adjusted_redundancy"]].sum(), 1, 1e-12)
    assert_close(parts.iloc[:3, 0].sum(), fit.statistics["adjusted_redundancy"], 1e-12)
    assert_close(parts.loc["covariates", "redundancy"], fit.statistics["given_redundancy"], 1e-12)
    alone = fitted(x=["soil"], given=["height", "water", "slope"]).statistics
    found = parts.loc["soil", ["redundancy", "adjusted_redundancy"]].astype(float)
    assert_close(found, alone[["total_redundancy", "adjusted_redundancy"]], 1e-12)


def test_a_fractions_standard_error_is_its_spread_between_samples():
    tables = [fitted(plots(200, seed)).partition(SETS).iloc[:2] for seed in range(60)]
    errors, estimates = (
        np.array([one[k] for one in tables]) for k in ("se", "adjusted_redundancy")
    )
    assert_close(errors.mean(axis=0) / estimates.std(axis=0, ddof=1), 1, 0.25)


def test_the_adjustment_takes_out_what_noise_explains_in_clusters():
    def adjusted(seed):
        rng, unit = np.random.default_rng([seed, 1]), np.arange(250) // 10
        rows = plots(250, seed, 0).assign(unit=unit)
        rows[["water", "slope"]] = rng.standard_normal((25, 2))[unit]
        rows[SPECIES] += 2 * rng.standard_normal((25, 6))[unit]
        fits = (fitted(rows, se="none", **design) for design in ({}, {"cluster": "unit"}))
        return [fit.statistics["adjusted_redundancy"] for fit in fits]

    ignored, followed = np.mean(list(map(adjusted, range(100))), axis=0)
    assert ignored > 0.02
    assert abs(followed) < 0.005


def test_a_basis_keeps_its_rank_whatever_the_inputs_units():
    inputs = np.diag([1e-8, 1.0, 1e8])
    found = Regression.of(
        inputs, inputs.diagonal(), np.ones((3, 2)), 9 * np.eye(2), np.eye(3)[:, :1], False
    )[0]
    assert found.n_given == 1
    assert found.adding(np.eye(3), np.eye(3)[:, :0]).tested.shape == (3, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.test("terms"), "Unknown by.*'variate'"),
        (lambda fit: fit.test(n_permutations=5), "n_permutations must be"),
        (lambda fit: fit.partition(["soil", "water"]), "dict of 2 to 6"),
        (lambda fit: fit.partition({"a": ["soil"], "b": []}), "'b' is empty"),
        (lambda fit: fit.partition({"a": "soil", "b": ["watr"]}), "Did you mean 'water'"),
        (lambda _: rw.efa(ROWS[SPECIES], 1).test(), "is for rw.rda and rw.cca"),
        (
            lambda _: rw.rda(ROWS[SPECIES].corr(), SPECIES[:2], SPECIES[2:], 1, n_obs=99).test(),
            "raw",
        ),
    ],
)
def test_a_wrong_call_says_what_to_do(call, message):
    with pytest.raises(rw.InputError, match=message):
        call(fitted())

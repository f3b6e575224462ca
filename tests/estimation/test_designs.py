"""Case weights, clusters and strata."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets._inside import inside
from rotwidgets.moments import em_influence
from tests.support.designs import (
    ANALYSES,
    CLUSTERS,
    DESIGN,
    GAPS,
    ITEMS,
    N_ROWS,
    NAMES,
    STRATA,
    WEIGHTS,
    covariance_by_differences,
)
from tests.support.examples import UNEVEN, draw

TABLE = ITEMS.assign(w=WEIGHTS, school=[f"s{k}" for k in CLUSTERS], region=STRATA)
BY_NAME = {"case_weights": "w", "cluster": "school", "strata": "region"}


def rotated(fit):
    return fit.rotate("quartimin", n_starts=2)


def clustered(seed, n_clusters=50, size=12, share=0.3):
    """Rows of a true model, with this intraclass correlation in every variable."""
    clusters = np.repeat(np.arange(n_clusters), size)
    between = draw(UNEVEN, n_clusters, [seed, 1]).to_numpy()[clusters]
    return draw(UNEVEN, len(clusters), seed) * (1 - share) ** 0.5 + between * share**0.5, clusters


@pytest.mark.sweep
@pytest.mark.parametrize("name", ANALYSES)
def test_standard_errors_are_those_of_differences_in_the_weights(name):
    data, fit = ANALYSES[name]

    def estimates(weights):
        return rotated(fit(data, case_weights=weights, se="none")).loadings.to_numpy().ravel("F")

    expected = covariance_by_differences(estimates, WEIGHTS, CLUSTERS, STRATA)
    found = rotated(fit(data, **DESIGN)).acov()
    np.testing.assert_allclose(found, expected, atol=1e-4 * expected.max())


def test_both_solvers_of_the_two_stage_jackknife_take_weights(monkeypatch):
    def errors():
        return rotated(rw.efa(GAPS, 2, missing="two-stage", **DESIGN)).se.loadings

    factored = errors()
    monkeypatch.setattr(em_influence, "MAX_FACTORED_VARIABLES", 0)
    np.testing.assert_allclose(errors(), factored, rtol=1e-6)


@pytest.mark.parametrize("name", sorted(ANALYSES.keys() - {"covariances", "pairwise"}))
def test_whole_number_weights_give_the_estimates_of_repeated_rows(name):
    (data, fit), counts = ANALYSES[name], 1 + np.arange(N_ROWS) % 4
    repeated = fit(data.loc[data.index.repeat(counts)], se="none")
    weighted = fit(data, case_weights=counts, se="none")
    np.testing.assert_allclose(rotated(weighted).loadings, rotated(repeated).loadings, atol=1e-7)
    if name != "cca":
        own, theirs = (rotated(one).scores(data) for one in (weighted, repeated))
        np.testing.assert_allclose(own, theirs, rtol=3e-3, atol=3e-3)  # N - 1 is not the same.


@pytest.mark.parametrize("name", ANALYSES)
def test_equal_weights_and_clusters_of_one_give_the_plain_jackknife(name):
    data, fit = ANALYSES[name]
    plain = rotated(fit(data, se="ij"))
    for design in ({"case_weights": np.full(N_ROWS, 7.0)}, {"cluster": range(N_ROWS)}):
        own = fit(data, **design)
        np.testing.assert_allclose(
            rotated(own).acov(), plain.acov(), atol=1e-9 * plain.acov().max(axis=None)
        )
        assert own.statistics["design_effect"] == pytest.approx(1)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(-200, 200))
def test_neither_the_unit_of_the_weights_nor_the_order_of_the_rows_matters(seed, power):
    moved = TABLE.sample(frac=1, random_state=seed).assign(w=lambda rows: rows["w"] * 10**power)
    fits = [rw.efa(rows, 2, **BY_NAME) for rows in (TABLE, moved)]
    pd.testing.assert_frame_equal(*(rotated(fit).tidy() for fit in fits), rtol=1e-6)
    pd.testing.assert_series_equal(*(fit.statistics for fit in fits), rtol=1e-6)


def test_every_way_to_give_the_design_gives_one_fit_and_its_columns_are_not_analysed(tmp_path):
    TABLE.to_csv(path := tmp_path / "a.csv", index=False)
    fit = rw.efa(TABLE, 2, **BY_NAME)
    others = [
        rw.efa(path, 2, **BY_NAME),
        rw.efa(path, 2, columns=NAMES, **BY_NAME),
        rw.efa(TABLE, 2, columns=TABLE.columns, **BY_NAME),
        rw.efa(TABLE, 2, **{option: TABLE[name] for option, name in BY_NAME.items()}),
        rw.efa(ITEMS, 2, **{option: TABLE[name][::-1] for option, name in BY_NAME.items()}),
        rw.efa(ITEMS, 2, **{option: list(one) for option, one in DESIGN.items()}),
        rw.efa(fit.sample, **fit.settings),
        pickle.loads(pickle.dumps(fit)),
    ]
    for other in others:
        assert other.variables == tuple(NAMES)
        np.testing.assert_allclose(rotated(other).acov(), rotated(fit).acov(), atol=1e-10)
    assert fit.settings["se"] == "ij"


def test_summaries_and_tables_give_the_design():
    fit = rw.efa(TABLE, 2, **BY_NAME)
    effect = fit.statistics["design_effect"]
    words = f"sampling weights, 24 clusters and 3 strata, and a design effect of {effect:.2f}"
    for text in (fit.summary(), rotated(fit).summary(), repr(rotated(fit).table())):
        assert words in " ".join(text.split())
        assert "t on 21 degrees" in " ".join(text.split())
    assert not {"aic", "sphericity_p_value", "bartlett_p_value"} & set(fit.statistics.index)


def test_repeating_every_row_in_its_cluster_changes_nothing_but_the_design_effect():
    once = rw.efa(ITEMS, 2, cluster=ITEMS.index)
    thrice = rw.efa(pd.concat([ITEMS] * 3), 2, cluster=[*ITEMS.index] * 3)
    pd.testing.assert_frame_equal(rotated(thrice).tidy(), rotated(once).tidy(), rtol=1e-6)
    assert thrice.statistics["design_effect"] == pytest.approx(3, rel=0.01)
    # The test's terms of order 1 / N count rows, so it agrees up to those.
    chi_squares = [one.statistics["chi_square"] for one in (once, thrice)]
    assert chi_squares[1] == pytest.approx(chi_squares[0], rel=1 / N_ROWS)


@pytest.mark.slow
def test_with_clusters_the_chi_square_and_the_intervals_hold_and_without_them_not():
    truth = rw.efa(UNEVEN, 3, n_obs=600).rotate("quartimin").loadings.to_numpy()
    found = {True: [], False: []}
    for seed in range(120):
        rows, clusters = clustered(seed)
        for is_known, own in found.items():
            with quiet():
                fit = rw.efa(rows, 3, se="ij", cluster=clusters if is_known else None)
                table = rotated(fit).align(truth).tidy(blocks=["loadings"])
                held = (table["lower"] < truth.ravel("F")) & (truth.ravel("F") < table["upper"])
                own.append([held.mean(), fit.statistics["p_value"] < 0.05])
    (coverage, rejected), (naive, naively_rejected) = (
        np.mean(own, axis=0) for own in found.values()
    )
    assert 0.93 < coverage < 0.97
    assert rejected < 0.1
    assert naive < 0.88
    assert naively_rejected > 0.3


@pytest.mark.slow
def test_the_bootstrap_and_a_simulation_draw_whole_clusters():
    rows, clusters = clustered(0, 200, 10, 0.5)
    design = {"cluster": clusters, "strata": clusters % 4, "case_weights": 1 + clusters % 3}
    solution = rotated(rw.efa(rows, 3, **design))
    with quiet():
        booted = rotated(rw.efa(rows, 3, se="bootstrap", n_boot=400, **design))
        study = rw.simulate(solution, source="rows", n_reps=200)
    assert np.median(booted.se.loadings / solution.se.loadings) == pytest.approx(1, abs=0.08)
    assert solution.fit.statistics["design_effect"] > 2.5
    table = study.tidy().query("block == 'loadings'")
    assert 0.92 < table["coverage"].mean() < 0.97
    spread = study.estimates().iloc[:, :27].std().to_numpy()
    assert np.median(spread / solution.se.loadings.to_numpy().ravel("F")) == pytest.approx(
        1, abs=0.1
    )
    assert "200 clusters, with replacement within strata" in " ".join(study.summary().split())


def test_a_simulation_of_another_size_scales_the_clusters_of_each_stratum():
    cases = inside(rw.efa(TABLE, 2, **BY_NAME)).fitted.cases
    drawn = cases.another(np.random.default_rng(0), 3 * N_ROWS)
    assert sorted(np.bincount(drawn.design.strata)) == [15, 15, 42]
    assert drawn.weights.mean() == pytest.approx(1)
    assert set(np.bincount(drawn.design.clusters)) == set(np.bincount(CLUSTERS))


def test_every_test_and_interval_uses_t():
    fit, t = rw.efa(TABLE, 2, **BY_NAME).with_intervals("standard"), stats.t(21)
    pair = rw.compare(fit.rotate("varimax"), solution := rotated(fit))
    salience = solution.salience(adjust="simultaneous")
    np.testing.assert_allclose(salience["p_value"], t.sf(salience["z"]))
    assert (salience["p_adjusted"] >= salience["p_value"] * (1 - 1e-9)).all()
    row = solution.delta(lambda s: s.loadings.iloc[0, 0]).iloc[0]
    assert row["upper"] - row["estimate"] == pytest.approx(t.isf(0.025) * row["se"])
    upper = (pair.difference.abs() + t.isf(0.025) * pair.se.difference).max(axis=None)
    assert pair.equivalence().loc["overall", "upper"] == pytest.approx(upper)
    wald = pair.test("wald").iloc[0]
    assert wald["p_value"] == pytest.approx(stats.f.sf(wald["statistic"] * 15 / (7 * 21), 7, 15))
    for options in ({"interval": "monte-carlo", "n_draws": 1000}, {"simultaneous": True}):
        table = solution.tidy(blocks=["loadings"], **options)
        reach = ((table["upper"] - table["lower"]) / (2 * table["se"])).median()
        assert reach > (t.isf(0.025) if "n_draws" in options else 3)


def test_parallel_analysis_allows_for_weights_and_clusters():
    rng, clusters = np.random.default_rng(0), np.repeat(np.arange(30), 20)
    noise = rng.standard_normal((600, 12)) + rng.standard_normal((30, 12))[clusters]
    assert rw.parallel_analysis(noise).n_factors > 1
    assert rw.parallel_analysis(noise, cluster=clusters).n_factors == 0
    plain, weighted = rw.parallel_analysis(ITEMS), rw.parallel_analysis(ITEMS, case_weights=WEIGHTS)
    matrix = np.cov(ITEMS.T, aweights=WEIGHTS)
    correlations = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    np.testing.assert_allclose(weighted.table["observed"], np.linalg.eigvalsh(correlations)[::-1])
    assert weighted.table["threshold"].iloc[0] > plain.table["threshold"].iloc[0]
    row = rw.fit_table(TABLE, 2, **BY_NAME).loc[2]
    assert row["chi_square"] == rw.efa(TABLE, 2, **BY_NAME).statistics["chi_square"]


def test_pseudo_values_sum_to_the_clusters_totals():
    solution = rotated(rw.efa(ITEMS, 2, case_weights=WEIGHTS, cluster=CLUSTERS))
    totals = solution.pseudo_values().groupby(CLUSTERS).sum() / N_ROWS
    np.testing.assert_allclose(totals.std() * 24**0.5, solution.se.loadings.to_numpy().ravel("F"))


def test_a_weight_of_zero_is_said_and_an_empty_row_needs_no_design():
    with pytest.warns(rw.DataWarning, match="30 of 330 rows have a weight of 0"):
        fit = rw.efa(ITEMS, 2, case_weights=ITEMS.index >= 30)
    assert fit.n_obs == 300
    np.testing.assert_allclose(fit.matrix, ITEMS[30:].corr())
    assert len(rotated(fit).scores()) == N_ROWS
    longer = rw.efa(TABLE.reindex(range(N_ROWS + 2)), 2, **BY_NAME)
    assert "Left out: 2 rows with no value at all" in " ".join(longer.summary().split())
    np.testing.assert_allclose(rotated(longer).acov(), rotated(rw.efa(TABLE, 2, **BY_NAME)).acov())


def changed(column, value, rows=(3, 7)):
    return TABLE.assign(
        **{column: TABLE[column].astype(object).mask(TABLE.index.isin(rows), value)}
    )


@pytest.mark.filterwarnings("ignore:.*have a weight of 0")
@pytest.mark.parametrize(
    ("table", "words", "cured"),
    [
        (changed("w", -9), "'w'\\) is negative in 2 rows: '3', '7'.*make it 0", changed("w", 0)),
        (changed("w", None), r"is missing in 2 rows.*dropna\(subset=\['w'\]\)", TABLE.drop([3, 7])),
        (changed("w", "heavy"), "not a finite number.*Correct", TABLE),
        (changed("w", np.inf), "not a finite number", TABLE),
        (TABLE.assign(w=0), "All case_weights are 0", TABLE),
        (changed("school", None), r"cluster.*missing.*subset=\['school'\]", TABLE.drop([3, 7])),
        (changed("school", " "), "cluster.*missing.*blank", TABLE.drop([3, 7])),
        (changed("region", np.nan), "strata.*missing", TABLE.drop([3, 7])),
        (
            changed("region", "far", np.flatnonzero(CLUSTERS == 0)),
            "one cluster.*'far'.*Merge",
            TABLE,
        ),
    ],
)
def test_a_faulty_design_is_refused_with_a_cure_that_works(table, words, cured):
    with pytest.raises(rw.InputError, match=words):
        rw.efa(table, 2, **BY_NAME)
    assert rw.efa(cured, 2, **BY_NAME).has_errors


def test_few_clusters_get_a_warning_and_one_an_error_and_both_cures_work():
    with pytest.warns(rw.InferenceWarning, match=r"only 3 clusters .2 degrees.*as strata="):
        fit = rw.efa(ITEMS, 2, cluster=STRATA)
    assert np.isfinite(fit.statistics).all()
    assert rw.compare(fit.rotate("varimax"), rotated(fit)).test()["p_value"].between(0, 1).all()
    with pytest.raises(rw.InputError, match=r"one cluster.*as strata="):
        rw.efa(ITEMS, 2, cluster=["a"] * N_ROWS)
    with pytest.warns(rw.InferenceWarning, match=r"24 clusters in 12 strata.*leave out strata="):
        rw.efa(ITEMS, 2, cluster=CLUSTERS, strata=CLUSTERS // 2)
    for cured in ({"strata": STRATA}, {"strata": ["a"] * N_ROWS}, {"cluster": CLUSTERS}):
        assert rw.efa(ITEMS, 2, **cured).warnings == ()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        *(
            (
                lambda se=se: rw.efa(ITEMS, 2, se=se, cluster=CLUSTERS),
                'independent rows.*se="robust"',
            )
            for se in ("information", "observed", "misfit")
        ),
        (
            lambda: rw.simulate(rw.efa(ITEMS, 2, **DESIGN), source="model"),
            'independent rows.*source="rows"',
        ),
        (lambda: rotated(rw.efa(ITEMS, 2, **DESIGN)).constrained_model(), "simple random sample"),
        (lambda: rotated(rw.efa(ITEMS, 2, **DESIGN)).se_of_se(), "normal theory only"),
        (lambda: rw.efa(ITEMS.corr(), 2, n_obs=330, cluster="C1"), "needs the raw data"),
        (lambda: rw.efa(TABLE, 2, cluster="shcool"), "Did you mean 'school'"),
        (lambda: rw.efa(TABLE, 2, columns=NAMES, cluster="shcool"), "no column 'shcool'"),
        (lambda: rw.efa(ITEMS, 2, case_weights=WEIGHTS[1:]), "330 rows, not 329 values"),
        (lambda: rw.efa(ITEMS, 2, case_weights=np.ones((330, 2))), "one value for each"),
        (lambda: rw.rda(TABLE, [*NAMES[:3], "w"], NAMES[3:], 2, case_weights="w"), "both describe"),
        (
            lambda: rw.efa(ITEMS.rename(str), 2, cluster=pd.Series(CLUSTERS).rename("p{}".format)),
            "index of cluster",
        ),
    ],
)
def test_what_cannot_follow_a_design_is_refused(call, words):
    with pytest.raises(rw.InputError, match=words):
        call()


@pytest.mark.filterwarnings("ignore:.*have a weight of 0")
def test_values_are_never_matched_with_the_wrong_rows_nor_analysed():
    shuffled, expected = (
        TABLE.sample(frac=1, random_state=0),
        rw.efa(ITEMS, 2, case_weights=WEIGHTS),
    )
    unlabelled = rw.efa(shuffled[NAMES].to_numpy(), 2, case_weights=shuffled["w"])
    numbered = rw.efa(
        shuffled[NAMES].rename(str), 2, case_weights=pd.Series(shuffled["w"].to_numpy())
    )
    for fit in (unlabelled, numbered):
        np.testing.assert_allclose(fit.matrix, expected.matrix)
    with pytest.raises(rw.InputError, match="index of case_weights"):
        rw.efa(ITEMS, 2, case_weights=TABLE["w"].set_axis(ITEMS.index + 1))
    for weights in (WEIGHTS, TABLE["w"] * (TABLE["region"] > 0)):
        assert rw.efa(TABLE[[*NAMES, "w"]], 2, case_weights=weights).variables == tuple(NAMES)


@pytest.mark.parametrize(
    ("n_rows", "heavy", "words"),
    [
        (600, [9999], r"1\.1 out of 600\. It reaches 9999, and 94% of its total is in 1 row: '0'"),
        (600, [9999] * 30, r"30\.1 out of 600.* 100% of its total is in 30 rows"),
        (5000, [999], r"35\.9 out of 5,000.* 17% of its total is in 1 row"),
        (600, 3.0 ** np.arange(8, 0, -1), r"2\.2 out of 600.* 84% of its total is in 2 rows"),
    ],
)
def test_weights_that_a_few_rows_dominate_are_refused(n_rows, heavy, words):
    weights = np.append(heavy, np.ones(n_rows - len(heavy)))
    with pytest.raises(rw.InputError, match=f"effective sample size of {words}") as caught:
        rw.efa(draw(UNEVEN, n_rows), 3, case_weights=weights)
    assert caught.value.option == "case_weights"


@pytest.mark.parametrize(
    "weights",
    [
        np.exp(1.5 * stats.norm.ppf(np.arange(0.5, 600) / 600)),
        np.repeat([100.0, 1.0], [120, 1880]),
        np.repeat([1.0, 1e-6], [500, 100]),
    ],
    ids=["skewed", "oversampled", "some tiny"],
)
def test_uneven_survey_weights_are_applied(weights):
    rows = draw(UNEVEN, len(weights))
    covariances = np.cov(rows.T, aweights=weights)
    expected = rw.pca(covariances, 3, n_obs=len(rows), se="none").rotate("varimax")
    found = rw.pca(rows, 3, case_weights=weights, se="none").rotate("varimax")
    np.testing.assert_allclose(found.loadings, expected.loadings, atol=1e-8)

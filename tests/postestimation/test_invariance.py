"""The ladder, partial invariance and latent means: beside lavaan, derivatives and simulations."""

import pickle

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets.models import joint
from rotwidgets.postestimation.invariance import rung
from tests.support.differences import cluster_errors, flat
from tests.support.joint import (
    ITEM_NAMES,
    ITEMS,
    LAVAAN,
    LOADINGS,
    NAMES,
    PEOPLE,
    PUPILS,
    SCALES,
    TESTS,
    TWO,
    coarse,
    simulated,
    waves,
    with_holes,
)

KNOWN, DATA, SHIFTED = LAVAAN["groups"], simulated(), simulated(sizes=(900, 800), shift=0.4)
TESTED = ["uncorrected_chi_square", "df"]


def split(data=DATA, factors=2, **options):
    return rw.groups(data, factors, by="by", columns=NAMES, **options)


@pytest.mark.parametrize(
    ("name", "factors", "free"),
    [
        ("confirmatory", SCALES, None),
        ("exploratory", 3, None),
        ("partial", SCALES, {"intercepts": [TESTS[2], TESTS[6]]}),
    ],
)
def test_the_ladder_has_lavaans_chi_squares(name, factors, free):
    groups = rw.groups(PUPILS, factors, by="school", columns=TESTS, free=free, se="information")
    ladder = groups.ladder()
    assert list(ladder.index) == ["configural", "metric", "scalar", "strict"]
    np.testing.assert_allclose(ladder[TESTED].T, KNOWN[name], atol=1e-4)
    np.testing.assert_allclose(ladder["chi_square"], ladder["uncorrected_chi_square"])
    rmsea = np.sqrt(2 * np.maximum(ladder["chi_square"] / ladder["df"] - 1, 0) / 299)
    np.testing.assert_allclose(ladder["rmsea"], rmsea)
    assert ladder["delta_cfi"].iloc[2] == pytest.approx(ladder["cfi"].diff().iloc[2])


def of_second_group(solution):
    """Its factors' variances, covariances and means, in lavaan's order."""
    one = list(solution.solutions.values())[1]

    def ordered(own):
        phi = own.phi.to_numpy()
        return np.r_[phi.diagonal(), phi[np.triu_indices(3, 1)], own.means.iloc[0]]

    return ordered(one), ordered(one.se)


@pytest.mark.parametrize(
    ("se", "share"), [("information", 2e-4), ("observed", 2e-4), ("robust", 6e-3)]
)
def test_latent_means_and_their_standard_errors_are_lavaans(se, share):
    """Its MLR divides by N where we do by N - 1, in groups of 150."""
    options = {"equal": "intercepts", "reference": "Grant-White", "se": se}
    estimates, errors = of_second_group(rw.groups(PUPILS, SCALES, by="school", **options).rotate())
    np.testing.assert_allclose(estimates, KNOWN[se]["estimate"], rtol=share)
    np.testing.assert_allclose(errors, KNOWN[se]["se"], rtol=share)


@pytest.mark.parametrize("method", ["uls", "dwls"])
def test_ordinal_items_follow_wu_and_estabrook_as_semtools_does(method):
    options = {"ordinal": True, "method": method, "equal": "thresholds", "reference": 1}
    groups = rw.groups(PEOPLE, ITEMS, by="gender", **options)
    np.testing.assert_allclose(groups.ladder()[TESTED].T, LAVAAN[method]["ladder"], rtol=1e-3)
    expected = np.abs(np.roll(LAVAAN[method]["means"]["estimate"], -3))
    np.testing.assert_allclose(np.abs(of_second_group(groups.rotate())[0]), expected, atol=1e-3)


def test_occasions_are_lavaans_model_with_correlated_repeats():
    before = PUPILS[TESTS[:6]]
    after = before + np.roll(before, -1, 0) + np.roll(before, -100, 0) / 3
    scales = {name: SCALES[name] for name in ("visual", "verbal")}
    fits = {name: rw.cfa(one, scales) for name, one in (("before", before), ("after", after))}
    ladder = rw.Groups(fits, paired=True).ladder()
    np.testing.assert_allclose(ladder[TESTED].T, LAVAAN["occasions"], atol=1e-3)


def test_invariance_is_the_metric_step_and_the_configural_model_is_the_groups_own():
    groups = split()
    ladder, own = groups.ladder(), pd.DataFrame([one.statistics for one in groups.fits.values()])
    step = ladder.loc["metric", ["delta_chi_square", "delta_df", "delta_p_value"]]
    assert groups.invariance().tolist() == step.tolist()
    columns = ["chi_square", *TESTED]
    np.testing.assert_allclose(ladder.loc["configural", columns], own[columns].sum())
    np.testing.assert_allclose(ladder["chi_square"].diff(), ladder["delta_chi_square"])
    assert groups.table().to_frame().equals(ladder.table().to_frame())


KINDS = {
    "exploratory": (DATA, 2, {"equal": "intercepts", "outside": ["z"]}),
    "two-stage": (with_holes(DATA), 2, {"equal": "uniquenesses", "reference": 1, "outside": ["z"]}),
    "covariances": (
        DATA,
        2,
        {"equal": "intercepts", "standardize": False, "correlated": [("a", "e")]},
    ),
    "partial": (DATA, 2, {"equal": "intercepts", "free": {"loadings": ["b"], "intercepts": ["g"]}}),
    "pairwise": (with_holes(DATA), TWO, {"equal": "intercepts", "missing": "pairwise"}),
    "ordinal": (with_holes(coarse(DATA)), 2, {"equal": "intercepts", "outside": ["z"]}),
    "dwls": (coarse(DATA), TWO, {"equal": "intercepts", "method": "dwls"}),
    "metric ordinal": (coarse(DATA), 2, {"equal": "loadings", "free": {"thresholds": ["a"]}}),
    "occasions": (waves(), 2, {"equal": "intercepts", "paired": True, "outside": ["z"]}),
    "ordinal occasions": (coarse(waves()), TWO, {"equal": "intercepts", "paired": True}),
    "common axes": (DATA, 2, {"outside": ["z"]}),
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_standard_errors_are_those_of_numerical_derivatives(kind):
    data, factors, options = KINDS[kind]
    clusters, people = data.index.to_numpy() % 24, data.index.to_numpy()
    weights = np.random.default_rng(0).uniform(0.5, 2, len(data))[people]

    def solve(weights, se=None):
        groups = split(data, factors, case_weights=weights, cluster=clusters, se=se, **options)
        return groups.rotate("quartimin" if factors == 2 else None)

    def values(solution, read=lambda one: one):
        own, pair = solution.solutions[1], solution.compare()
        blocks = [name for name in own.blocks if name != "structure"]
        differences = [name for name in pair.blocks if name.endswith("difference")]
        pooled = flat(read(solution.pooled), solution.pooled.blocks) if "equal" in options else []
        return np.r_[flat(read(own), blocks), flat(read(pair), differences), pooled]

    expected = cluster_errors(lambda one: values(solve(one, "none")), clusters, weights)
    np.testing.assert_allclose(values(solve(weights), lambda one: one.se), expected, 2e-3, 1e-6)


@pytest.mark.parametrize("kind", ["exploratory", "ordinal", "occasions"])
def test_default_intervals_are_near_the_standard_ones_where_the_model_is_steady(kind):
    data, factors, options = KINDS[kind]
    solution = split(data, factors, **options).rotate("quartimin")
    for table in (solution.tidy(), solution.compare().tidy(), solution.pooled.tidy()):
        table = table[table["se"] > 1e-6]
        np.testing.assert_allclose((table["upper"] - table["lower"]) / 3.92, table["se"], rtol=0.2)


@pytest.mark.parametrize(
    "prepare", [lambda one: one, coarse, lambda one: with_holes(coarse(one, NAMES[:5]))]
)
def test_latent_means_and_variances_are_recovered(prepare):
    data = prepare(simulated(sizes=(12_000, 12_000)))
    solution = split(data, equal="uniquenesses", reference=0)
    solution = solution.rotate("target", target=pd.DataFrame(LOADINGS, NAMES).where(LOADINGS == 0))
    np.testing.assert_allclose(solution.means, [[0, 0], [0.5, -0.3]], atol=0.04)
    other = solution.solutions[1]
    np.testing.assert_allclose(np.diag(other.phi), [1.44, 0.81], atol=0.06)
    assert other.factor_correlations.iloc[0, 1] == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("prepare", [lambda one: one, coarse])
@pytest.mark.parametrize("free", [None, {"loadings": ["b"]}])
def test_no_result_depends_on_the_order_of_the_groups_or_on_units(prepare, free):
    data = prepare(simulated(sizes=(300, 240, 200)))
    other = data.assign(by=2 - data["by"], a=1000 * data["a"] + 7).iloc[::-1]
    first, second = (split(one, equal="intercepts", free=free) for one in (data, other))
    np.testing.assert_allclose(first.ladder(), second.ladder(), rtol=1e-5, atol=1e-6)
    first, second = (one.rotate("geomin") for one in (first, second))
    np.testing.assert_allclose(first.pooled.loadings, second.pooled.loadings, atol=1e-6)
    np.testing.assert_allclose(first.means, (second.means - second.means.iloc[2])[::-1], atol=1e-6)
    own, theirs = first.compare(0, 1), second.compare(2, 1)
    np.testing.assert_allclose(own.se.means_difference, theirs.se.means_difference, atol=1e-6)


def test_by_default_variances_are_1_when_pooled_and_with_a_reference_in_that_group():
    solution = split(equal="intercepts").rotate("quartimin")
    phis = [one.phi.to_numpy() for one in solution.solutions.values()]
    np.testing.assert_allclose(np.average(phis, 0, [300, 240]), solution.pooled.phi)
    assert not solution.means.loc[0].any()
    assert solution.tidy(blocks=["means"])["group"].tolist() == [1, 1]
    np.testing.assert_allclose(solution.compare(1, 0).se.means_difference, solution.se.means.loc[1])
    other = split(equal="intercepts", reference=1).rotate("quartimin")
    np.testing.assert_allclose(np.diag(other.solutions[1].phi), 1)
    assert not other.means.loc[1].any()
    turned = solution.arrange(order=[1, 0], signs=[-1, 1])
    np.testing.assert_allclose(turned.means.loc[1], solution.means.iloc[1, ::-1] * [-1, 1])
    np.testing.assert_allclose(turned.solutions[1].se.means.iloc[0], turned.se.means.loc[1])


@pytest.mark.parametrize("prepare", [lambda one: one, coarse])
def test_the_indices_find_the_unequal_intercept_and_what_freeing_it_does(prepare):
    data = prepare(SHIFTED)
    groups = split(data, equal="intercepts")
    ladder, indices = groups.ladder(), groups.modification_indices()
    assert (
        ladder.loc["scalar", "delta_p_value"] < 1e-6 < 0.05 < ladder.loc["metric", "delta_p_value"]
    )
    assert indices.index[0] == ("intercepts", "c")
    assert indices["statistic"].is_monotonic_decreasing
    assert indices.iloc[0]["change"] == pytest.approx(0.4 / 0.9, abs=0.1)
    partial = split(data, equal="intercepts", free={"intercepts": ["c"]})
    assert partial.ladder().loc["scalar", "delta_p_value"] > 0.05
    assert partial.ladder().loc["scalar", "df"] == ladder.loc["scalar", "df"] - 1
    assert partial.modification_indices()["p_value"].min() > 0.05
    moved = np.subtract(*(one.rotate("varimax").means.loc[1] for one in (groups, partial)))
    assert indices.iloc[0]["mean_shift"] == pytest.approx(np.linalg.norm(moved), rel=0.1)
    assert f"by up to {np.linalg.norm(moved):.2f}" in " ".join(partial.summary().split())


def test_under_normal_theory_an_index_is_near_the_fall_in_the_chi_square():
    data = simulated(shift=0.15)
    whole, partial = (
        split(data, TWO, se="information", free=one) for one in (None, {"intercepts": ["c"]})
    )
    fall = np.subtract(*(one.ladder().loc["scalar", "chi_square"] for one in (whole, partial)))
    assert whole.modification_indices().loc[("intercepts", "c"), "statistic"] == pytest.approx(
        fall, rel=0.03
    )


def test_the_indices_name_the_group_whose_loadings_differ():
    data = simulated(sizes=(500, 500, 500))
    data.loc[data["by"] == 2, "b"] += 0.6 * data["e"]
    indices = split(data, equal="loadings").modification_indices()
    assert (indices.index[0], indices["group"].iloc[0], indices["df"].iloc[0]) == (
        ("loadings", "b"),
        2,
        2,
    )


def test_compare_and_multiverse_cover_the_means():
    groups = split(SHIFTED.assign(by=SHIFTED["by"].map({0: "men", 1: "women"})), equal="intercepts")
    first, second = (groups.rotate(name) for name in ("quartimin", "varimax"))
    pair = rw.compare(first, second)
    np.testing.assert_allclose(
        pair.means_difference, first.means - second.align(first.pooled).means
    )
    assert (pair.se.means_difference.loc["women"] < first.se.means.loc["women"] / 2).all()
    assert pair.equivalence(0.25, block="means")["conclusion"].iloc[-1] == "equivalent"
    assert pair.verdict().startswith("Under both rotations, the latent means of women, against men")
    assert "are higher on F1, and lower on F2." in pair.verdict()
    found = rw.multiverse(groups)
    assert found.findings()["conclusion"].tolist() == ["positive", "negative"]
    assert "Under every rotation" in found.paragraph()
    assert "Latent means, with the outermost" in found.summary()
    assert len(rw.multiverse(first, [second]).solutions) == 2
    with pytest.raises(rw.InputError, match='equal="intercepts"'):
        rw.multiverse(split())
    with pytest.raises(rw.InputError, match="different fits"):
        rw.compare(first, split(equal="intercepts").rotate("varimax"))


def test_the_write_up_tells_of_the_model():
    groups = split(SHIFTED, equal="intercepts", free={"intercepts": ["c"]}, outside=["z"])
    solution = pickle.loads(pickle.dumps(groups.rotate("geomin")))
    texts = (
        groups.summary(),
        solution.summary(),
        solution.methods(),
        solution.table(),
        groups.table(),
    )
    for text in texts:
        assert "Free to differ were the intercepts of c." in " ".join(str(text).split())
    assert f"d = {solution.means.iloc[1, 0]:.2f}" in solution.methods()
    assert '"c ~ 1"' in solution.to_lavaan(script=True)
    assert "MODEL g1:\n  F1*;\n  F2*;\n  [c];" in solution.to_mplus()
    assert (
        "a_1 ~~ a_2" in split(waves(), paired=True, equal="loadings").rotate("geomin").to_lavaan()
    )


def test_matrices_have_a_ladder_up_to_the_loadings():
    parts = [one[NAMES] for _, one in DATA.groupby("by")]
    fits = {k: rw.efa(one.cov(), 2, n_obs=len(one)) for k, one in enumerate(parts)}
    ladder = rw.Groups(fits).ladder()
    np.testing.assert_allclose(ladder[TESTED], split().ladder()[TESTED].iloc[:2])
    own, rows = (
        one.rotate("geomin").pooled
        for one in (rw.Groups(fits, equal="loadings"), split(equal="loadings"))
    )
    np.testing.assert_allclose(own.loadings, rows.loadings, atol=1e-7)
    np.testing.assert_allclose(own.tidy()["upper"], rows.tidy()["upper"], atol=0.04)
    with pytest.raises(rw.InputError, match="a matrix has no means"):
        rw.Groups(fits, equal="intercepts")


def test_an_answer_that_one_group_never_gives_is_named_and_merged_in_all():
    data = coarse(DATA)
    lacking = data.assign(a=data["a"].mask((data["by"] == 1) & (data["a"] == 3), 2))
    with pytest.warns(rw.DataWarning, match="1 has no 3 on 'a'") as caught:
        groups = split(lacking, equal="thresholds")
    assert any("now counts as 2" in str(one.message) for one in caught)
    expected = split(data.assign(a=data["a"].clip(upper=2))).ladder()
    np.testing.assert_allclose(groups.ladder(), expected)
    assert "now counts as 2" in str(groups.table())


def test_binary_items_have_no_metric_step_of_their_own_in_a_confirmatory_model():
    groups = split(coarse(simulated(sizes=(900, 900)), cuts=(0.4,)), TWO)
    assert groups.ladder()["delta_df"].tolist()[1:] == [0, 4, 8]
    assert np.isnan(groups.ladder().loc["metric", "delta_p_value"])
    with pytest.raises(rw.InputError, match="not identified: binary items"):
        rw.Groups(groups.fits, equal="loadings")


def test_a_model_that_does_not_converge_is_named_and_gives_no_number(monkeypatch):
    fits, minimize = split().fits, joint.Joint.minimize

    def failing(self, samples, tolerance=0.0):
        found = minimize(self, samples, tolerance)
        is_metric = (self.numbers[:, self.discrepancy.structure.numbers["means"]] < 0).all()
        return found._replace(converged=found.converged & ~is_metric)

    expected = rw.Groups(fits).ladder()
    monkeypatch.setattr(joint.Joint, "minimize", failing)
    with pytest.warns(rw.ConvergenceWarning, match="The metric model did not converge"):
        ladder = rw.Groups(fits).ladder()
    assert ladder.loc["metric"].isna().all()
    assert ladder.loc["scalar", "delta_df"] == expected["delta_df"].iloc[1:3].sum()
    np.testing.assert_allclose(ladder[TESTED].iloc[2:], expected[TESTED].iloc[2:])
    with pytest.raises(rw.InputError, match="The metric model did not converge"):
        rw.Groups(fits, equal="loadings")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equal": "means"}, "Unknown equal"),
        ({"free": ["a"]}, "free must be a dict"),
        ({"free": {"slopes": ["a"]}}, "Unknown free"),
        ({"free": {"intercepts": ["x"]}}, "free lists 'x'"),
        ({"reference": 7}, "no group 7"),
        (
            {"equal": "intercepts", "free": {"intercepts": NAMES[1:]}},
            "scalar model is not identified: with 'b'",
        ),
        (
            {"equal": "loadings", "factors": TWO, "free": {"loadings": NAMES[:4]}},
            "metric model is not identified",
        ),
        ({"equal": "loadings", "model": "pca"}, "needs common factors"),
    ],
)
def test_faulty_options_are_refused_by_name(options, message):
    with pytest.raises(rw.InputError, match=message):
        split(**options)


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_a_group_that_is_too_small_is_named():
    groups = split(simulated(sizes=(200, 200, 25)))
    with pytest.raises(rw.InputError, match=r"too small .* 2 \(25\)"):
        groups.ladder()
    assert "too small" in groups.summary()


@pytest.mark.slow
@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_each_step_keeps_its_level_on_random_parts_of_real_data(ordinal):
    """Each chi-square over its df has a mean of 1, which 150 samples give to within 0.04."""
    rng, items, found = np.random.default_rng(0), PEOPLE.iloc[:, :15], []
    for _ in range(150):
        rows = items.iloc[rng.permutation(len(items))[:1000]]
        ladder = rw.groups(rows, 3, by=np.arange(1000) % 2, ordinal=ordinal).ladder().iloc[1:]
        found.append(
            [ladder["delta_chi_square"] / ladder["delta_df"], ladder["delta_p_value"] < 0.05]
        )
    ratios, rejected = np.mean(found, axis=0)
    np.testing.assert_allclose(ratios, 1, atol=0.1)
    assert 0.025 <= rejected.mean() <= 0.075


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:These groups have fewer than 100")
def test_the_metric_step_has_the_right_mean_in_many_small_groups():
    ratios = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        rows = rng.standard_normal((1200, 1)) + rng.standard_normal((1200, 20))
        test = rw.groups(rows, 1, by=np.arange(1200) % 30).invariance()
        ratios.append(test["statistic"] / test["df"])
    assert np.mean(ratios) == pytest.approx(1, abs=0.02)


def test_a_model_with_improper_factors_is_named_and_gives_no_estimates(monkeypatch):
    fits = split(factors=TWO).fits
    monkeypatch.setattr(rung, "LEAST_EIGENVALUE", 10.0)
    with pytest.warns(rw.HeywoodWarning, match="In 0, 1 the .* model has no proper estimate"):
        rw.Groups(fits).ladder()
    with pytest.raises(rw.InputError, match="the scalar model has no proper estimate"):
        rw.Groups(fits, equal="intercepts")


def test_a_bifactor_model_of_groups_has_confidence_intervals_for_its_means():
    bifactor = {"g": ITEM_NAMES, **ITEMS}
    groups = rw.groups(PEOPLE, bifactor, by="gender", uncorrelated=True, equal="intercepts")
    means = groups.rotate("none").tidy().query("block == 'means'").iloc[-4:]
    assert len(means) == 4
    assert ((means["lower"] < means["estimate"]) & (means["estimate"] < means["upper"])).all()


def test_freed_thresholds_free_the_intercept_in_lavaans_syntax_too():
    groups = split(coarse(SHIFTED), equal="thresholds", free={"thresholds": ["c"]})
    assert '"c ~ 1"' in groups.rotate("geomin").to_lavaan(script=True)


def test_of_three_groups_two_must_be_named_for_a_comparison():
    solution = split(simulated(sizes=(300, 240, 260)), equal="intercepts").rotate("geomin")
    with pytest.raises(rw.InputError, match=r"3 groups.*compare\(0, 1\)"):
        solution.compare()

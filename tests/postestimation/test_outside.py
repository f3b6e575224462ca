"""Outside variables: their relations to the factors, under one rotation and under many."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import rotwidgets as rw
from tests.support.differences import cluster_errors, flat, normal_acov
from tests.support.joint import (
    ITEMS,
    LAVAAN,
    LOADINGS,
    NAMES,
    PEOPLE,
    coarse,
    simulated,
    with_holes,
)

BLOCKS = ["outside_correlations", "outcome_coefficients", "predictor_coefficients"]
DATA = simulated(sizes=(250, 150))


def test_regressions_in_both_directions_are_those_of_lavaans_sam():
    solution = rw.cfa(PEOPLE, ITEMS, outside=["age", "gender"])
    signs = np.sign(solution.loadings.loc[["A1", "C1", "N1"]].sum()).to_numpy()
    np.testing.assert_allclose(
        solution.outcome_coefficients.loc["age"] * signs, LAVAAN["outcomes"], atol=1e-4
    )
    found = solution.predictor_coefficients * signs
    np.testing.assert_allclose(found.to_numpy().ravel("F"), LAVAAN["predictors"], atol=1e-4)


@pytest.mark.parametrize("prepare", [lambda one: one, coarse, with_holes])
def test_they_are_not_attenuated_and_leave_the_factors_alone(prepare):
    data = prepare(simulated(sizes=(20_000,)))
    data["high"] = np.where(simulated(sizes=(20_000,))["z"] > 0.5, "yes!", "no!")
    target = pd.DataFrame(LOADINGS, NAMES).where(LOADINGS == 0)
    solution = rw.efa(data, 2, columns=NAMES, outside=["z", "high"]).rotate("target", target=target)
    with_z = np.array([0.44, -0.05]) / np.sqrt(1.23)
    cut, share = 0.5 / np.sqrt(1.23), (data["high"] == "yes!").mean()
    biserial = np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi * share * (1 - share))
    np.testing.assert_allclose(
        solution.outside_correlations, [with_z, with_z * biserial], atol=0.02
    )
    expected = np.array([0.5, -0.2]) / np.sqrt(1.23)
    np.testing.assert_allclose(solution.outcome_coefficients.loc["z"], expected, atol=0.02)
    alone = rw.efa(data, 2, columns=NAMES).rotate("target", target=target)
    np.testing.assert_allclose(solution.loadings, alone.loadings, atol=1e-12)
    np.testing.assert_allclose(solution.se.loadings, alone.se.loadings, rtol=1e-6)


@pytest.mark.parametrize("prepare", [with_holes, lambda one: with_holes(coarse(one))])
def test_standard_errors_of_differences_between_rotations_are_those_of_derivatives(prepare):
    data, clusters = prepare(DATA), np.arange(len(DATA)) % 22
    blocks = [*(f"{name}_difference" for name in BLOCKS), *(f"first.{name}" for name in BLOCKS)]

    def solve(weights):
        fit = rw.efa(data, 2, outside=["z", "by"], case_weights=weights, cluster=clusters)
        return rw.compare(fit.rotate("quartimin"), fit.rotate("varimax"))

    weights = np.ones(len(data))
    expected = cluster_errors(lambda one: flat(solve(one), blocks), clusters, weights)
    np.testing.assert_allclose(flat(solve(weights).se, blocks), expected, rtol=1e-3)


@pytest.mark.parametrize("standardize", [True, False])
def test_a_matrix_gives_the_same_estimates_with_normal_theory(standardize):
    options, matrix = {"outside": ["z", "by"], "standardize": standardize}, DATA.cov()

    def solve(one):
        frame = pd.DataFrame(one, matrix.index, matrix.columns)
        return rw.efa(frame, 2, n_obs=400, **options).rotate("quartimin")

    solution, rows = solve(matrix.to_numpy()), rw.efa(DATA, 2, **options).rotate("quartimin")
    np.testing.assert_allclose(flat(solution, BLOCKS), flat(rows, BLOCKS), atol=1e-8)
    expected = normal_acov(lambda one: flat(solve(one), BLOCKS), matrix.to_numpy(), 400)
    np.testing.assert_allclose(solution.acov(*BLOCKS), expected, atol=1e-7)
    table = solution.tidy(blocks=BLOCKS)
    np.testing.assert_allclose((table["upper"] - table["lower"]) / 3.92, table["se"], rtol=0.15)
    assert solution.fit.refit(n_factors=1).rotate("none").outside_correlations.shape == (2, 1)


@pytest.mark.parametrize("se", ["information", "observed", "misfit", "bootstrap"])
def test_every_method_of_standard_errors_covers_them_and_reliability_too(se):
    robust, own = (
        rw.efa(DATA, 2, columns=NAMES, outside=["z"], se=one, n_boot=400).rotate("quartimin")
        for one in ("robust", se)
    )
    np.testing.assert_allclose(flat(own.se, BLOCKS), flat(robust.se, BLOCKS), rtol=0.2)
    np.testing.assert_allclose(own.reliability().se.omega, robust.reliability().se.omega, rtol=0.25)
    assert "outside_correlations" not in rw.simulate(robust, n_reps=3).tidy()["block"].tolist()


def test_text_categories_and_value_labels_give_the_same_indicators(tmp_path):
    codes, labels = np.arange(len(DATA)) % 3 + 1.0, {1.0: "east", 2.0: "north", 3.0: "south"}
    data = DATA[NAMES].assign(region=np.where(np.arange(len(DATA)) % 50, codes, np.nan))
    pyreadstat.write_sav(data, tmp_path / "a.sav", variable_value_labels={"region": labels})
    text = data.assign(region=data["region"].map(labels))
    text.assign(region=text["region"].mask(text.index == 1, " North ")).to_csv(
        tmp_path / "a.csv", index=False
    )
    dummies = pd.DataFrame(
        {
            f"region: {labels[k]}": (data["region"] == k).where(data["region"].notna()) * 1.0
            for k in (2, 3)
        }
    ).astype(float)
    expected = rw.efa(DATA[NAMES], 2, outside=dummies).rotate("geomin").outside_correlations
    for one in (text, text.astype({"region": "category"}), tmp_path / "a.sav", tmp_path / "a.csv"):
        solution = rw.efa(one, 2, outside=["region"]).rotate("geomin")
        pd.testing.assert_frame_equal(solution.outside_correlations, expected)
    assert "east for region" in solution.outside_table().to_html()
    assert solution.outside_table().to_latex().count("\\midrule\n\\raggedright Each") == 2
    assert "Rosseel" in solution.methods()
    assert "region: south" in solution.summary()


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        (DATA["z"] * 2 + 1, {}, "collinear.*'z', 'w'"),
        (1.0, {}, "constant.*'w'"),
        ([f"text {k}" for k in range(400)], {}, "'w' does not hold numbers, and has 400"),
        (DATA[NAMES].sum(axis=1), {}, "'w' cannot be related.*sum of the items"),
        (DATA["a"].abs().where(DATA.index < 12), {}, "fewer than 30 values: 'w'"),
        (DATA["a"].abs().astype(object).mask(DATA.index == 3, "tall"), {}, "'w'.*'tall'"),
        (DATA["by"].mask(DATA.index == 3), {"se": "information"}, "'w' has missing values"),
    ],
)
def test_a_faulty_outside_variable_is_refused_by_name(column, options, message):
    with pytest.raises(rw.InputError, match=message):
        rw.efa(DATA.assign(w=column), 2, columns=NAMES, outside=["z", "w"], **options)


def test_a_level_that_one_group_lacks_is_named():
    region = np.where(DATA["by"] == 0, DATA.index % 3, DATA.index % 2)
    data = DATA.assign(region=np.array(["east", "north", "south"])[region])
    with pytest.raises(rw.InputError, match="No case has 'south' on 'region'"):
        rw.groups(data, 2, by="by", columns=NAMES, outside=["region"])


def test_a_multiverse_says_which_findings_depend_on_the_rotation():
    fit = rw.efa(simulated(sizes=(6000,)), 2, columns=NAMES, outside=["z"])
    first = fit.rotate("quartimin").align(pd.DataFrame(LOADINGS, NAMES, ["one", "two"]))
    found = rw.multiverse(first, ["quartimin", "varimax"])
    table = found.findings().set_index(["block", "column"])
    assert table.loc[("outside_correlations", "one"), "conclusion"] == "positive"
    assert table.loc[("outcome_coefficients", "two"), "conclusion"] == "negative"
    each = [one.tidy(blocks=BLOCKS) for one in found.solutions.values()]
    np.testing.assert_allclose(table["lower"], np.min([one["lower"] for one in each], axis=0))
    assert "Under both rotations, z correlates positively with one" in found.paragraph()
    pair = found.compare(0, 1)
    assert (
        pair.equivalence(0.2, block="outside_correlations")["conclusion"].iloc[-1] == "equivalent"
    )
    assert (
        pair.equivalence(0.01, block="outside_correlations")["conclusion"].iloc[-1] == "different"
    )
    with pytest.raises(rw.InputError, match="no latent means"):
        rw.multiverse(fit.refit(outside=None)).findings()


def test_a_correlation_that_only_an_oblique_factor_has_depends_on_the_rotation():
    data = simulated(sizes=(6000,))
    data["z"] += 0.07 * data[NAMES[4:]].mean(axis=1)
    fit = rw.efa(data, 2, columns=NAMES, outside=["z"])
    verdict = rw.compare(fit.rotate("quartimin"), fit.rotate("varimax")).verdict()
    assert "Whether z correlates with F2" in verdict

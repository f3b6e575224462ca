"""Confirmatory factor analysis: beside lavaan and numerical derivatives, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from tests.support.differences import cluster_errors, flat
from tests.support.joint import (
    ITEM_NAMES,
    ITEMS,
    LAVAAN,
    NAMES,
    PEOPLE,
    PUPILS,
    SCALES,
    TESTS,
    TWO,
    coarse,
    simulated,
    with_holes,
)

KNOWN, DATA = LAVAAN["confirmatory"], simulated(sizes=(400,))


def assert_like(solution, known, error_share=None, n_ratio=1.0):
    statistics, table = solution.fit.statistics, solution.tidy(interval="standard")
    found = statistics["uncorrected_chi_square"] * n_ratio, statistics["df"]
    assert found == pytest.approx(known["test"], abs=2e-3)
    order = {name: k for k, name in enumerate(solution.phi)}
    phi = table[(table["block"] == "phi") & (table["row"].map(order) > table["column"].map(order))]
    for name, own in (("loadings", table[table["block"] == "loadings"]), ("phi", phi)):
        if len(own):
            np.testing.assert_allclose(
                own["estimate"].abs(), np.abs(known[name]["estimate"]), atol=1e-4
            )
        if len(own) and error_share:
            np.testing.assert_allclose(own["se"], known[name]["se"], rtol=error_share)


@pytest.mark.parametrize("se", ["information", "observed"])
def test_normal_theory_gives_lavaans_numbers(se):
    assert_like(rw.cfa(PUPILS, SCALES, se=se), KNOWN[se], 2e-4)


def test_robust_standard_errors_are_those_of_lavaans_mlr():
    """Ours divide by N - 1, which makes them 0.17% larger."""
    assert_like(rw.cfa(PUPILS, SCALES), KNOWN["robust"], 2e-3, 301 / 300)


@pytest.mark.parametrize("method", ["uls", "dwls"])
def test_ordinal_items_give_lavaans_estimates_and_chi_square(method):
    solution = rw.cfa(PEOPLE, ITEMS, ordinal=True, method=method)
    assert_like(solution, KNOWN[method], None, 1.0)


def test_a_bifactor_model_is_lavaans_and_has_bifactor_indices():
    solution = rw.cfa(PEOPLE, {"g": ITEM_NAMES} | ITEMS, se="information")
    assert_like(solution, KNOWN["bifactor"], 2e-3)
    assert solution.general_factor == "g"
    assert (solution.phi == np.eye(4)).all(axis=None)
    assert 0 < solution.bifactor_indices().omega_hierarchical < 1


def test_group_factors_can_correlate_while_the_general_one_does_not():
    scales = {"g": ITEM_NAMES} | ITEMS
    phi = rw.cfa(PEOPLE, scales, uncorrelated=False).phi
    assert (phi.iloc[0, 1:] == 0).all()
    assert phi.iloc[1:, 1:].all(axis=None)
    assert rw.cfa(PEOPLE, ITEMS, uncorrelated=[("N", "A")]).phi.loc["A", "N"] == 0


def test_modification_indices_are_lavaans_for_pairs_and_loadings():
    table = rw.cfa(PUPILS, SCALES, se="information").fit.modification_indices().head(6)
    known = KNOWN["indices"]
    assert list(map(set, table.index)) == list(
        map(set, zip(known["lhs"], known["rhs"], strict=True))
    )
    assert (table["kind"] == "loading").tolist() == [one == "=~" for one in known["op"]]
    np.testing.assert_allclose(table["statistic"] * 301 / 300, known["mi"], rtol=1e-4)


def test_the_test_against_the_exploratory_model_is_the_likelihood_ratio_or_a_robust_one():
    table = rw.cfa(PUPILS, SCALES, se="information").fit.against_exploratory()
    expected = np.subtract(KNOWN["information"]["test"], KNOWN["exploratory"])
    assert table.iloc[1][["delta_chi_square", "delta_df"]].tolist() == pytest.approx(
        expected, abs=1e-3
    )
    robust = rw.cfa(PUPILS, SCALES).fit.against_exploratory()
    assert robust.iloc[1]["delta_chi_square"] == pytest.approx(expected[0], rel=0.25)
    assert list(robust.table().to_frame().index) == ["Exploratory", "Confirmatory"]
    with pytest.raises(rw.InputError, match="against_exploratory"):
        rw.compare(rw.cfa(PUPILS, SCALES), rw.efa(PUPILS[TESTS], 3).rotate("geomin"))


def test_ave_and_htmt_are_those_of_semtools():
    found = rw.cfa(PUPILS, SCALES).validity()
    np.testing.assert_allclose(found.ave, KNOWN["ave"], atol=1e-4)
    np.testing.assert_allclose(
        found.htmt.to_numpy()[np.triu_indices(3, 1)], KNOWN["htmt"], atol=1e-5
    )
    flipped = rw.cfa(PUPILS.assign(t02_cubes=-PUPILS["t02_cubes"]), SCALES).validity()
    np.testing.assert_allclose(flipped.htmt, found.htmt)
    assert found.table().to_frame().shape == (3, 3)


KINDS = {
    "complete": (DATA, {}),
    "covariances": (DATA, {"standardize": False, "correlated": [("a", "e")]}),
    "two-stage": (with_holes(DATA), {}),
    "least squares": (with_holes(DATA), {"method": "uls", "missing": "pairwise"}),
    "ordinal": (with_holes(coarse(DATA)), {"correlated": [("a", "e")]}),
    "mixed dwls": (coarse(DATA, NAMES[:5]), {"method": "dwls"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_standard_errors_are_those_of_numerical_derivatives(kind):
    (data, options), clusters = KINDS[kind], np.arange(len(DATA)) % 22
    weights, blocks = np.random.default_rng(0).uniform(0.5, 2, len(data)), ["loadings", "phi"]
    blocks += ["outside_correlations", "outcome_coefficients", "predictor_coefficients"]

    def solve(weights):
        return rw.cfa(data, TWO, outside=["z"], case_weights=weights, cluster=clusters, **options)

    def pipeline(weights):
        found = solve(weights)
        return np.append(flat(found, blocks), flat(found.validity(), ["ave", "htmt"]))

    found = solve(weights)
    errors = np.append(flat(found.se, blocks), flat(found.validity().se, ["ave", "htmt"]))
    np.testing.assert_allclose(errors, cluster_errors(pipeline, clusters, weights), 1e-3, 1e-7)


def test_zeros_are_exact_stay_with_their_factor_and_are_left_out_of_tables():
    solution = rw.cfa(DATA, TWO).arrange(order=["two", "one"], signs=[-1, 1])
    assert (solution.loadings.loc[NAMES[:4], "two"] == 0).all()
    assert (solution.loadings.loc[NAMES[4:], "two"] < 0).all()
    table = solution.tidy(blocks=["loadings"])
    assert len(table) == len(solution.salience()) == len(rw.charts.loadings(solution).data) == 8
    np.testing.assert_allclose((table["upper"] - table["lower"]) / 3.92, table["se"], rtol=0.2)
    assert solution.table(style="apa").to_frame().loc["a", "two"] == ""
    assert "one had a, b, c and d" in solution.methods()
    assert "otat" not in solution.methods().split("References")[0].replace("rotwidgets", "")


def test_one_factor_is_the_exploratory_model():
    own, other = rw.cfa(DATA, {"f": NAMES[:5]}), rw.efa(DATA[NAMES[:5]], 1)
    np.testing.assert_allclose(own.loadings, other.rotate("none").loadings, atol=1e-7)
    np.testing.assert_allclose(own.se.loadings, other.rotate("none").se.loadings, atol=1e-7)
    pd.testing.assert_series_equal(own.fit.statistics, other.statistics, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_order_units_and_directions_of_the_items_change_nothing(seed):
    rng, plain = np.random.default_rng(seed), rw.cfa(DATA, TWO)
    units = pd.Series(rng.lognormal(0, 3, 8) * rng.choice([-1, 1], 8), NAMES)
    scales = {
        k: {one: np.sign(units[one]) for one in rng.permutation(TWO[k])} for k in ("two", "one")
    }
    other = rw.cfa(DATA[NAMES] * units + 5, scales)
    found = other.loadings.loc[NAMES, list(TWO)].mul(np.sign(units), axis=0)
    np.testing.assert_allclose(found, plain.loadings, atol=1e-7)
    assert other.fit.statistics["chi_square"] == pytest.approx(plain.fit.statistics["chi_square"])


def test_confirm_fits_the_exported_model_to_other_rows_with_the_same_choices():
    explored = rw.efa(
        PEOPLE[::2], 3, columns=ITEM_NAMES, correlated=[("N1", "N2")], outside=["age"]
    )
    explored = explored.rotate("geomin").arrange(signs=[-1, 1, 1], names=["x", "y", "z"])
    found = explored.confirm(PEOPLE[1::2], cutoff=0.2)
    assert found.fit.n_obs == len(PEOPLE) // 2

    def terms(solution, **options):
        lines = solution.to_lavaan(**options).splitlines()
        return [set(line.replace("+", "").split()) for line in lines]

    assert terms(found) == terms(explored, cutoff=0.2)
    assert (np.diag(found.loadings.T @ explored.loadings) > 0).all()
    assert list(found.outside_correlations.index) == ["age"]
    assert not explored.confirm(PEOPLE[1::2], correlated=False).phi.iloc[0, 1:].any()


def test_a_fit_can_be_repeated_from_its_settings_or_with_other_scales():
    fit = rw.cfa(DATA, TWO, outside=["z"]).fit
    again = rw.cfa(fit.sample, **fit.settings)
    np.testing.assert_allclose(again.outside_correlations, fit.rotate("none").outside_correlations)
    assert fit.refit(scales={"one": NAMES[:4]}).statistics["df"] == 2
    assert fit.refit(columns=NAMES[1:]).statistics["df"] == 13
    with pytest.raises(rw.InputError, match="no option 'n_factors'"):
        fit.refit(n_factors=3)


@pytest.mark.parametrize(
    ("scales", "options", "message"),
    [
        (3, {}, "scales must be a dict"),
        ({"f": ["a"], "g": NAMES[4:]}, {}, "'f' is not identified"),
        ({"f": ["a", "b"]}, {}, "'f' is not identified: it has more parameters"),
        ({"f": ["a", "b"], "g": NAMES[4:]}, {"uncorrelated": True}, "not identified: .* on 'f'"),
        ({"f": NAMES, "g": NAMES}, {}, "'f', 'g' have the same items"),
        ({"f": ["a", "b", "b"]}, {}, "'b' more than once"),
        ({"f": ["a", "b", "x"]}, {}, "'x'"),
        ({"f": {"a": 1, "b": 2, "c": 1}}, {}, "or -1 for one that is reversed"),
        (TWO, {"uncorrelated": [("one", "three")]}, "pairs of factors"),
        (TWO, {"method": "paf"}, "exploratory"),
        (TWO, {"method": "uls", "standardize": False}, "correlations only"),
        (TWO, {"columns": [*NAMES, "z"]}, "No factor has 'z'"),
    ],
)
def test_a_faulty_model_is_refused_by_name(scales, options, message):
    with pytest.raises(rw.InputError, match=message):
        rw.cfa(DATA, scales, **options)


def test_factors_that_would_correlate_beyond_one_are_refused_by_name():
    matrix = np.kron([[0.3, 0.4], [0.4, 0.3]], np.ones((3, 3))) + 0.7 * np.eye(6)
    matrix = pd.DataFrame(matrix, NAMES[:6], NAMES[:6])
    with pytest.raises(rw.InputError, match="'f', 'g' are not distinct"):
        rw.cfa(matrix, {"f": NAMES[:3], "g": NAMES[3:6]}, n_obs=300)


def test_it_is_not_rotated():
    solution = rw.cfa(DATA, TWO)
    for call in (
        lambda: solution.fit.rotate("geomin"),
        lambda: rw.multiverse(solution),
    ):
        with pytest.raises(rw.InputError, match="is not rotated"):
            call()

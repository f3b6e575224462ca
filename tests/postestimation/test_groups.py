"""Groups and occasions: separate and joint rotation, their standard errors and tests."""

import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rotwidgets as rw
from rotwidgets._inside import inside
from rotwidgets.postestimation.groups import groups as grouped
from rotwidgets.postestimation.groups import variation
from tests.support.designs import (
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
from tests.support.examples import DEVIATIONS, UNEVEN_LOADINGS, draw, personality

pytestmark = pytest.mark.filterwarnings(
    "ignore:(These ordinal|In group .*These ordinal|Some groups never|.*uniqueness)"
)
THIRDS = np.array(list("abc"))[np.arange(N_ROWS) % 3]
PHIS = [0.75 * np.eye(3) + 0.25, np.array([[1.6, 0.1, 0.5], [0.1, 0.7, 0], [0.5, 0, 1]])]
OPTIONS = {
    "ml": (ITEMS, {}),
    "covariances": (ITEMS, {"standardize": False}),
    "two-stage": (GAPS, {"missing": "two-stage"}),
    "mixed": (GAPS, {"missing": "pairwise", "ordinal": NAMES[::2]}),
    "rda": (ITEMS, {"model": "rda", "x": NAMES[::2], "y": NAMES[1::2]}),
}


def population(phi, change=0.0):
    loadings = UNEVEN_LOADINGS + change * (np.arange(27).reshape(9, 3) == 12)
    return (loadings @ phi @ loadings.T + 0.45 * np.eye(9)) * np.outer(DEVIATIONS, DEVIATIONS)


def of_matrices(matrices, sizes=(400, 700, 300), **options):
    pairs = enumerate(zip(matrices, sizes, strict=False))
    return rw.Groups({k: rw.efa(one, 3, n_obs=n, **options) for k, (one, n) in pairs})


def correlations(matrix):
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))


def estimates_of(solution):
    each = [
        [one.loadings.to_numpy().ravel("F"), one.phi.to_numpy().ravel("F")]
        for one in solution.solutions.values()
    ]
    return np.concatenate([part for own in each for part in own])


def assert_covariance(solution, expected, first, second):
    """Each group's own, and that of two together."""
    size, slack = len(expected) // len(solution.solutions), 2e-4 * expected.max()
    places = {name: k * size + np.arange(size) for k, name in enumerate(solution.solutions)}
    for name, one in solution.solutions.items():
        own = expected[np.ix_(places[name], places[name])]
        np.testing.assert_allclose(one.acov("loadings", "phi"), own, atol=slack)
    both = np.append(places[first], places[second])
    blocks = [f"{side}.{name}" for side in ("first", "second") for name in ("loadings", "phi")]
    found = solution.compare(first, second).acov(*blocks)
    np.testing.assert_allclose(found, expected[np.ix_(both, both)], atol=slack)


def test_separate_groups_are_the_fits_and_rotations_that_one_would_make_alone():
    groups = rw.groups(ITEMS.assign(kind=THIRDS), 2, by="kind")
    solution = groups.rotate("geomin", agreement=0)
    for name, own in ITEMS.groupby(THIRDS):
        alone = rw.efa(own, 2, se="ij").rotate("geomin").align(solution.solutions["a"])
        pd.testing.assert_frame_equal(solution.solutions[name].tidy(), alone.tidy())
        assert solution.solutions[name].scores().index.equals(own.index)
    pair = solution.compare("c", "a")
    pd.testing.assert_frame_equal(pair.difference, pair.first.loadings - pair.second.loadings)
    np.testing.assert_allclose(
        pair.se.difference, np.hypot(pair.first.se.loadings, pair.second.se.loadings)
    )
    x, y = pair.first.loadings["F1"], pair.second.loadings["F1"]
    assert pair.congruence["F1"] == pytest.approx(x @ y / np.sqrt((x @ x) * (y @ y)))


@pytest.mark.sweep
@pytest.mark.parametrize("agreement", [0, 0.5, 1])
@pytest.mark.parametrize("name", OPTIONS)
def test_groups_that_share_clusters_have_the_covariance_of_differences_in_the_weights(
    name, agreement
):
    data, options = OPTIONS[name]
    halves = np.arange(N_ROWS) % 2

    def solve(**design):
        groups = rw.groups(data, 2, by=halves, **options, **design)
        return groups.rotate("quartimin", agreement=agreement, n_starts=2)

    expected = covariance_by_differences(
        lambda weights: estimates_of(solve(case_weights=weights, se="none")),
        WEIGHTS,
        CLUSTERS,
        STRATA,
    )
    assert_covariance(solve(**DESIGN), expected, 1, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rotation", [rw.Rotation("geomin", normalize="kaiser"), rw.Rotation("varimax")], ids=str
)
def test_joint_errors_of_independent_matrices_are_those_of_central_differences(rotation):
    """Normal theory: a covariance matrix varies along l_i l_j' + l_j l_i', for its root l."""
    matrices, sizes = (
        [ITEMS[name == THIRDS].cov().to_numpy()[1:-1, 1:-1] for name in "abc"],
        (200, 350, 120),
    )

    def solve(matrices, se):
        fits = {k: rw.pca(one, 2, n_obs=sizes[k], se=se) for k, one in enumerate(matrices)}
        return rw.Groups(fits).rotate(rotation, agreement=0.3, n_starts=2)

    root = []
    for k, matrix in enumerate(matrices):
        columns = np.linalg.cholesky(matrix).T
        for i, j in zip(*np.triu_indices(5), strict=True):
            move = np.outer(columns[i], columns[j])
            move = 1e-4 * (move + move.T) / np.sqrt((1 + (i == j)) * (sizes[k] - 1))
            ends = (
                estimates_of(solve([*matrices[:k], matrix + one, *matrices[k + 1 :]], "none"))
                for one in (move, -move)
            )
            root.append(np.subtract(*ends) / 2e-4)
    assert_covariance(solve(matrices, "information"), np.transpose(root) @ root, 2, 0)


@pytest.mark.sweep
@pytest.mark.parametrize("agreement", [0, 0.5, 1])
def test_occasions_with_dropouts_have_the_covariance_of_differences_in_peoples_weights(agreement):
    rng = np.random.default_rng(0)
    later = (ITEMS + rng.standard_normal(ITEMS.shape))[rng.random(N_ROWS) < 0.7][::-1]

    def solve(weights, **options):
        design = {"case_weights": pd.Series(weights), **options}
        fits = {"before": rw.efa(ITEMS[20:], 2, **design), "after": rw.efa(later, 2, **design)}
        return rw.Groups(fits, paired=True).rotate("quartimin", agreement=agreement, n_starts=2)

    expected = covariance_by_differences(
        lambda weights: estimates_of(solve(weights, se="none")), WEIGHTS, CLUSTERS, STRATA
    )
    solution = solve(WEIGHTS, cluster=pd.Series(CLUSTERS), strata=pd.Series(STRATA))
    assert_covariance(solution, expected, "before", "after")


def test_plain_occasions_covary_as_their_pseudo_values_do_whatever_their_own_method():
    later = (ITEMS + np.random.default_rng(0).standard_normal(ITEMS.shape))[50:]
    long = pd.concat([ITEMS[:300].assign(wave=1), later.assign(wave=2)])
    solution = rw.groups(long, 2, by="wave", paired=True).rotate("quartimin", agreement=0)
    first, second = (
        one.pseudo_values() / np.sqrt(one.fit.n_obs * (one.fit.n_obs - 1))
        for one in solution.solutions.values()
    )
    expected = np.linalg.norm(first.sub(second, fill_value=0), axis=0)
    np.testing.assert_allclose(solution.compare().se.difference.to_numpy().ravel("F"), expected)
    fits = {
        1: rw.efa(ITEMS[:300], 2, se="information"),
        2: rw.efa(later, 2, se="bootstrap", n_boot=30),
    }
    other = rw.Groups(fits, paired=True).rotate("quartimin", agreement=0)
    pd.testing.assert_frame_equal(
        *(one.with_intervals("standard").test() for one in (other, solution))
    )


def test_a_joint_rotation_is_a_minimum_of_de_roover_and_vermunts_criterion():
    matrices = [population(PHIS[0]), population(PHIS[1], 0.3), population(np.eye(3))]
    solution = of_matrices(matrices).rotate("quartimin", agreement=0.4)
    loadings = np.array([one.loadings for one in solution.solutions.values()])
    phis = np.array([one.phi for one in solution.solutions.values()])
    pooled = np.sqrt(
        np.average([one.diagonal() for one in matrices], axis=0, weights=(400, 700, 300))
    )
    for own, phi, matrix in zip(loadings, phis, matrices, strict=True):
        common = (matrix - np.diag(0.45 * DEVIATIONS**2)) / np.outer(pooled, pooled)
        np.testing.assert_allclose(own @ phi @ own.T, common, atol=1e-7)
    np.testing.assert_allclose(phis.mean(axis=0).diagonal(), 1)

    def criterion(turns):
        turns = turns / np.sqrt((turns.mT @ phis @ turns).mean(axis=0).diagonal())
        moved = loadings @ np.linalg.inv(turns).mT
        distances = np.sum((moved[:, None] - moved) ** 2) / 2
        return 0.4 * distances + 0.6 * sum(map(rw.Rotation("quartimin").criterion, moved))

    least = criterion(np.eye(3) * np.ones((3, 1, 1)))
    assert solution.solutions[0].criterion == pytest.approx(least)
    moves = 1e-3 * np.random.default_rng(0).standard_normal((100, 3, 3, 3))
    assert min(criterion(np.eye(3) + move) for move in moves) > least


def test_other_factor_variances_part_separate_solutions_but_not_joint_ones_nor_invariance():
    groups = of_matrices([population(phi) for phi in PHIS])
    assert groups.rotate("quartimin", agreement=0).compare().difference.abs().max(axis=None) > 0.1
    joint = groups.rotate("quartimin", agreement=0.999).compare()
    assert joint.difference.abs().max(axis=None) < 1e-3
    assert joint.first.phi.iloc[0, 0] != pytest.approx(1, abs=0.1)
    assert groups.invariance()[["df", "p_value"]].tolist() == pytest.approx([18, 1])
    standardized = of_matrices([correlations(population(phi)) for phi in PHIS])
    assert standardized.invariance()[["df", "p_value"]].tolist() == pytest.approx([10, 1], abs=1e-4)
    assert "variable's unit" in " ".join(standardized.summary().split())
    assert "Means and intercepts are not tested" in " ".join(groups.summary().split())


def test_invariance_has_the_df_and_the_conclusion_of_lavaans_robust_difference_test():
    """It is another statistic, of the same hypothesis. Under normal theory it is lavaan's."""
    expected = json.loads((Path(__file__).parents[1] / "fixtures" / "invariance.json").read_text())
    pupils = rw.datasets.holzinger_swineford()
    found, other = (
        rw.groups(pupils, 3, by="school", columns=expected["tests"], se=se).invariance()
        for se in ("robust", "information")
    )
    assert other["statistic"] == pytest.approx(expected["information"] * 299 / 301, rel=1e-3)
    assert found["df"] == expected["df"]
    assert min(found["p_value"], stats.chi2.sf(expected["robust"], expected["df"])) > 0.1
    assert found["p_value"] == pytest.approx(stats.chi2.sf(found["statistic"], found["df"]))


def test_one_loading_that_differs_is_found_and_named():
    groups = of_matrices([population(PHIS[0]), population(PHIS[0], 0.3)], (4000, 4000))
    assert groups.invariance()["p_value"] < 1e-6
    pair = groups.rotate("quartimin", agreement=0.5).compare()
    assert pair.by_variable()["p_value"].idxmin() == "x5"
    assert "Taken one by one, the loadings of x5" in pair.verdict()
    assert pair.equivalence().loc["overall", "conclusion"] == "different"
    huge = of_matrices([population(PHIS[0]), population(PHIS[0], 0.3)], (10**8, 10**8)).invariance()
    assert huge["p_value"] == 0
    assert 1e4 < huge["statistic"] < np.inf


@pytest.mark.parametrize("agreement", [0, 0.5, 1])
def test_the_test_of_two_groups_is_that_of_their_comparison(agreement):
    solution = rw.groups(ITEMS, 2, by=np.arange(N_ROWS) < 120).rotate("geomin", agreement=agreement)
    pd.testing.assert_frame_equal(solution.test(), solution.compare().test())


@pytest.mark.parametrize("design", [{}, DESIGN], ids=["independent", "linked"])
def test_draws_stand_in_for_the_root_when_there_are_many_groups(design, monkeypatch):
    def p_values():
        groups = rw.groups(ITEMS, 2, by=THIRDS, **design)
        tests = [groups.rotate("quartimin", agreement=one).test()["p_value"] for one in (0, 0.5, 1)]
        return np.hstack([*tests, groups.invariance()["p_value"]])

    exact = p_values()
    monkeypatch.setattr(grouped, "_MOST_DIRECTIONS", 0)
    np.testing.assert_allclose(p_values(), exact, atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rows", "correlations"])
def test_under_the_null_the_p_values_are_uniform(kind):
    p_values = []
    for seed in range(100):
        each = [draw(population(phi), 1000, [seed, k]) for k, phi in enumerate([*PHIS, PHIS[0]])]
        if kind == "rows":
            groups = rw.Groups({k: rw.efa(rows, 3, se="ij") for k, rows in enumerate(each)})
        else:
            groups = of_matrices([rows.corr() for rows in each], [1000] * 3, se="information")
        p_values.append(groups.invariance()["p_value"])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.slow
@settings(max_examples=8)
@given(st.permutations(range(3)), st.integers(0, 100))
def test_neither_the_order_of_the_groups_nor_the_variables_units_change_a_test(order, seed):
    def p_values(order, units):
        fits = {k: rw.efa(ITEMS["abc"[k] == THIRDS] * units, 2, se="ij") for k in order}
        groups = rw.Groups(fits)
        tests = [
            groups.rotate("quartimin", agreement=one, n_starts=2).test() for one in (0, 0.5, 1)
        ]
        return [groups.invariance()["p_value"], *(one.loc["overall", "p_value"] for one in tests)]

    units = 10 ** np.random.default_rng(seed).uniform(-3, 3, 7)
    assert p_values(order, units) == pytest.approx(p_values(range(3), 1), rel=1e-5)


@pytest.mark.parametrize("agreement", [0, 0.5, 1])
def test_arranging_moves_every_group_and_their_comparison(agreement):
    solution = rw.groups(ITEMS, 2, by=THIRDS, **DESIGN).rotate("quartimin", agreement=agreement)
    moved = pickle.loads(pickle.dumps(solution)).arrange([1, 0], [1, -1], ["x", "y"])
    before, after = solution.compare("a", "c"), moved.compare("a", "c")
    np.testing.assert_allclose(after.z, before.z.iloc[:, ::-1] * [1, -1], rtol=1e-5)
    np.testing.assert_allclose(moved.test().iloc[[1, 0, 2]], solution.test(), rtol=1e-5)
    assert list(moved.tidy(blocks=["phi"])["group"].unique()) == ["a", "b", "c"]


def test_one_factor_published_loadings_and_a_bootstrap_can_all_be_compared():
    one = rw.groups(ITEMS.iloc[:, :4], 1, by=THIRDS)
    for agreement in (0, 0.5, 1):
        assert (
            "group the variables alike"
            in one.rotate("quartimin", agreement=agreement).compare("a", "b").verdict()
        )
    assert one.invariance()["df"] == 6
    published = rw.efa(ITEMS[:150], 2, se="ij").rotate("varimax").loadings
    fits = {"paper": rw.from_loadings(published, n_obs=150)}
    fits["mine"] = rw.efa(ITEMS[150:], 2, se="bootstrap", n_boot=100)
    groups = rw.Groups(fits)
    pair = groups.rotate("varimax", agreement=0).compare()
    np.testing.assert_allclose(pair.se.second.loadings, pair.second.se.loadings)
    drawn = pair.tidy(blocks=["difference"], interval="monte-carlo")
    assert ((drawn["upper"] - drawn["lower"]) / drawn["se"]).median() == pytest.approx(
        3.92, abs=0.5
    )
    assert 0 < groups.invariance()["p_value"] < 1
    for agreement in (0.5, 1):
        assert "n/a" not in groups.rotate("geomin", agreement=agreement).summary()


def test_scores_of_a_joint_solution_have_its_factor_covariances():
    solution = rw.groups(ITEMS, 2, by=THIRDS).rotate("quartimin", agreement=0.5).solutions["b"]
    np.testing.assert_allclose(solution.scores(method="ten-berge").cov(), solution.phi)
    for call in (
        solution.pseudo_values,
        lambda: solution.minima,
        lambda: rw.simulate(solution),
        lambda: rw.multiverse(solution),
        lambda: rw.compare(solution, solution),
    ):
        with pytest.raises(rw.InputError, match=r"joint rotation.*agreement=0"):
            call()


def test_without_standard_errors_there_are_estimates_and_no_tests():
    groups = rw.groups(ITEMS, 2, by=THIRDS, se="none")
    for agreement in (0, 0.5, 1):
        solution = groups.rotate("quartimin", agreement=agreement)
        assert "cannot be tested" in solution.compare("a", "b").verdict()
        assert "Loadings: c" in solution.summary()
        for call in (solution.test, groups.invariance, solution.compare("a", "b").by_variable):
            with pytest.raises(rw.InputError, match='se="none"'):
                call()


def fit(rows, n_factors=2, **options):
    return rw.efa(rows, n_factors, **{"se": "ij", **options})


NAMED = ITEMS.rename("p{}".format)
NOISY = ITEMS + np.random.default_rng(0).standard_normal(ITEMS.shape)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: rw.Groups(
                {"a": fit(ITEMS[:200]), "b": fit(ITEMS[180:].reset_index(drop=True))}
            ),
            "'a' and 'b' are not independent: about 2",
        ),
        (lambda: rw.Groups({"a": fit(NAMED), "b": fit(NAMED**2)}), "same people: 330 labels"),
        (lambda: rw.Groups({"a": fit(ITEMS), "b": fit(NOISY)}), "same people.*paired=True"),
        (lambda: rw.Groups({"a": fit(ITEMS), "b": fit(NAMED)}, paired=True), "no label of 'a'"),
        (
            lambda: rw.Groups(
                {"a": fit(ITEMS), "b": fit(ITEMS.rename(lambda k: k // 2))}, paired=True
            ),
            "'b' has labels that are repeated",
        ),
        (
            lambda: rw.Groups(
                {"a": fit(ITEMS), "b": fit(ITEMS.cov(), n_obs=99, se="misfit")}, paired=True
            ),
            "'b' has a matrix",
        ),
        (
            lambda: rw.Groups({"a": fit(ITEMS, cluster=CLUSTERS), "b": fit(NOISY)}, paired=True),
            "Only some",
        ),
        (
            lambda: rw.Groups(
                {"a": fit(ITEMS, cluster=CLUSTERS), "b": fit(NOISY, cluster=CLUSTERS[::-1])},
                paired=True,
            ),
            "not in the same cluster",
        ),
        (
            lambda: rw.Groups({"a": fit(ITEMS), "b": fit(ITEMS[NAMES[1:]])}),
            "'b' does not have.*lacks 'C1'",
        ),
        (lambda: rw.Groups({"a": fit(ITEMS), "b": fit(ITEMS[NAMES[::-1]])}), "another order"),
        (lambda: rw.Groups({"a": fit(ITEMS), "b": fit(ITEMS, 1)}), "numbers of factors: 2, and 1"),
        (lambda: rw.Groups({"a": fit(ITEMS)}), "at least two"),
        (lambda: rw.Groups([fit(ITEMS)]), "dict of fits"),
        (lambda: rw.Groups({"a": fit(ITEMS), "b": ITEMS}), "'b' is a DataFrame"),
        (
            lambda: rw.groups(ITEMS, 2, by=np.where(ITEMS.index < 5, "few", "many")),
            "In group 'few'.*too few",
        ),
        (
            lambda: rw.groups(ITEMS.assign(C1=ITEMS["C1"].where(THIRDS != "b", 3)), 2, by=THIRDS),
            "In group 'b'.*constant",
        ),
        (lambda: rw.groups(ITEMS, 2, by=["a"] * N_ROWS), "from 2 to"),
        (lambda: rw.groups(ITEMS, 2, by="sex"), "no column 'sex'"),
        (lambda: rw.groups(ITEMS, 2, by=THIRDS, metod="uls"), "Did you mean 'method'"),
        (lambda: rw.groups(ITEMS, 2, by=THIRDS).rotate("promax", agreement=0.5), "agreement out"),
        (lambda: rw.groups(ITEMS, 2, by=THIRDS).rotate("geomin", agreement=2), "agreement must"),
        (lambda: rw.groups(ITEMS, 2, by=THIRDS).rotate("geomin").compare("a", "x"), "no group 'x'"),
        (lambda: rw.groups(ITEMS, 2, by=THIRDS).rotate("geomin").compare("a", "a"), "Both groups"),
    ],
)
def test_what_cannot_be_compared_is_refused_by_the_groups_name(call, words):
    with pytest.raises(rw.InputError, match=words):
        call()


def test_chance_repeats_of_few_answers_do_not_count_as_overlap():
    coarse = (personality().iloc[:, 15:20] > 3).astype(int)
    assert (
        rw.groups(coarse, 1, by=np.arange(len(coarse)) % 2, ordinal=False).invariance()["df"] == 4
    )
    assert len(rw.groups(personality().iloc[:, 15:20], 1, by=np.arange(len(coarse)) % 5).fits) == 5


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_small_groups_unused_answers_lost_rows_and_shared_clusters_are_named():
    by = pd.Series(np.where(ITEMS.index < 60, "small", "large")).mask(ITEMS.index >= 325)
    rows = ITEMS.assign(N1=ITEMS["N1"].mask((by == "small") & (ITEMS["N1"] == 6), 5))
    with pytest.warns(rw.RotwidgetsWarning) as issued:
        groups = rw.groups(rows, 2, by=by, ordinal=True)
    assert [str(one.message) for one in issued] == list(groups.warnings)
    for words in (
        "'small' (60)",
        "'small' has no 6 on 'N1'",
        "Dropped 5 of 330 rows that are in no",
    ):
        assert words in " ".join(groups.warnings)
    fits = {k: fit(ITEMS[k::2], cluster=CLUSTERS[k::2]) for k in (0, 1)}
    assert "24 clusters have the same label" in rw.Groups(fits).warnings[0]


def test_answers_in_words_are_coded_alike_where_a_group_lacks_one():
    scale = ["strongly disagree", "disagree", "neutral", "agree", "strongly agree"]
    codes = ITEMS.clip(upper=5).mask((ITEMS < 2) & (THIRDS == "b")[:, None], 2)
    groups = rw.groups(
        codes.map(lambda code: scale[int(code) - 1]), 2, by=THIRDS, standardize=False
    )
    np.testing.assert_allclose(groups.fits["b"].matrix, codes[THIRDS == "b"].cov())


def test_new_rows_are_recoded_for_a_group_as_for_the_whole_table():
    scale = ["never", "seldom", "sometimes", "often", "mostly", "always"]
    words = ITEMS.map(lambda code: scale[int(code) - 1]).mask(GAPS.isna(), "skipped")
    sample = rw.Sample(words, answers=scale, na_values=["skipped"])
    solution = rw.groups(sample, 2, by=THIRDS, missing="pairwise").rotate("varimax").solutions["b"]
    pd.testing.assert_frame_equal(solution.scores(words[THIRDS == "b"]), solution.scores())


@pytest.mark.filterwarnings("ignore:.*With only")
def test_degrees_of_freedom_are_welchs_and_a_shared_cluster_does_not_lend_any():
    def df(by, cluster):
        summary = rw.groups(ITEMS, 2, by=by, cluster=cluster).rotate("varimax").compare().summary()
        return int(" ".join(summary.split()).partition("use t on ")[2].split()[0])

    rows = np.arange(N_ROWS)
    assert df(rows < 165, rows // 5) == 64
    assert df(rows % 2, rows // 5) == 65
    few = np.where(rows < 110, rows // 22, rows)
    assert df(rows < 110, few) == 9
    assert df((rows > 0) & (rows < 110), few) == 9


def test_a_long_table_is_recognized_by_any_index_and_may_be_clustered_by_person():
    long = pd.concat({1: ITEMS, 2: NOISY}, names=["wave", "id"]).reset_index()
    options = {"by": "wave", "columns": NAMES}
    paired = rw.groups(long.set_index("id"), 2, paired=True, **options).invariance()
    both = long.set_index(["id", "wave"], drop=False)
    assert rw.groups(both, 2, paired=True, **options).invariance().equals(paired)
    clustered = rw.groups(both, 2, cluster="id", **options).invariance()
    assert clustered["df"] == paired["df"]
    assert min(clustered["p_value"], paired["p_value"]) > 0.01
    # Factors on occasions are one model of all the items. Components are the same in both ways.
    paired, clustered = (
        rw.groups(table, 2, model="pca", **options, **how).invariance()
        for table, how in ((both.set_index("id"), {"paired": True}), (both, {"cluster": "id"}))
    )
    assert clustered["statistic"] == pytest.approx(paired["statistic"], rel=0.1)
    with pytest.raises(rw.InputError, match="same people"):
        rw.groups(both, 2, **options)
    with pytest.raises(rw.InputError, match="1 and 3 seem to hold the same people"):
        rw.Groups({1: fit(ITEMS[:160]), 2: fit(ITEMS[160:]), 3: fit(NOISY[:160])})
    with pytest.warns(rw.InferenceWarning, match="may not be the same people"):
        rw.Groups({1: fit(ITEMS), 2: fit(NOISY[20:].reset_index(drop=True))}, paired=True)


def test_rows_of_no_group_need_no_weight_and_a_group_without_weight_is_left_out():
    by = pd.Series(THIRDS).mask(ITEMS.index < 3)
    weights = pd.Series(WEIGHTS * (THIRDS != "c")).mask(by.isna())
    with pytest.warns(rw.DataWarning, match=r"Dropped 112 of 330 rows.*no weight \('c'\)"):
        assert list(rw.groups(ITEMS, 2, by=by, case_weights=weights).fits) == ["a", "b"]


def test_the_group_without_weight_is_named_if_only_one_other_is_left():
    with pytest.raises(rw.InputError, match="All case_weights are 0 in 'b', 'c'"):
        rw.groups(ITEMS, 2, by=THIRDS, case_weights=WEIGHTS * (THIRDS == "a"))


def occasions(before, after):
    """Of those people's rows, by a dict from the row's number to its label."""
    later = ITEMS + np.random.default_rng(0).standard_normal(ITEMS.shape)
    tables = {"before": ITEMS.loc[list(before)], "after": later.loc[list(after)]}
    pairs = zip(tables.items(), (before, after), strict=True)
    fits = {name: rw.pca(rows.rename(index=labels), 2) for (name, rows), labels in pairs}
    return rw.Groups(fits, paired=True)


IDS = {k: f"p{k}" for k in range(N_ROWS)}


@pytest.mark.parametrize(
    ("n_kept", "retype", "words"),
    [
        (5, "{}b".format, r"only 5 of the 330 labels of 'before' are in another occasion\. Make"),
        (5, str.upper, r"only 5 of the 330 .* Another 325 differ .* 'p5' and 'P5' do"),
        (200, "{} ".format, r"only 200 of the 330 .* Another 130 differ .* 'p200' and 'p200 ' do"),
    ],
)
def test_occasions_whose_labels_fail_to_match_are_refused(n_kept, retype, words):
    with pytest.raises(rw.InputError, match=words):
        occasions(IDS, {k: one if k < n_kept else retype(one) for k, one in IDS.items()})


@pytest.mark.filterwarnings("ignore:These groups have fewer")
@pytest.mark.parametrize(
    ("before", "after", "n_matched"),
    [(range(330), range(30), 30), (range(200), range(150, 330), 50)],
)
def test_dropout_and_newcomers_are_allowed_and_the_matches_counted(before, after, n_matched):
    found = occasions({k: IDS[k] for k in before}, {k: IDS[k] for k in after})
    assert f"The index matches {n_matched} people" in found.summary()


@pytest.mark.parametrize("design", [{"strata": STRATA}, DESIGN])
def test_the_draws_of_groups_that_share_a_design_covary_as_their_root_says(design, monkeypatch):
    monkeypatch.setattr(variation, "_BLOCK", 5000)
    by = np.where(CLUSTERS[0] == CLUSTERS, None, THIRDS)
    with pytest.warns(rw.RotwidgetsWarning):
        shared = inside(rw.groups(ITEMS, 1, by=by, model="pca", **design)).variation.shared

    class Axes:
        """In place of random numbers, the rows of the identity matrix."""

        rows = iter(np.eye(shared.design.n_deviations))

        def standard_normal(self, shape):
            return np.array([next(self.rows) for _ in range(shape[0])])

    assert shared.design.n_deviations > shared.design.n_units
    draws = shared.draws(Axes(), shared.design.n_deviations)
    for wanted in ([0, 1, 2], [2, 0]):
        drawn, root = np.hstack([draws[g] for g in wanted]), np.hstack(shared.cov_factors(wanted))
        np.testing.assert_allclose(drawn.T @ drawn, root.T @ root, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("option", ["strata", "cluster"])
def test_groups_that_share_a_design_take_memory_in_step_with_their_rows(option, monkeypatch):
    monkeypatch.setattr(grouped, "_MOST_DIRECTIONS", 0)

    def peak(n_groups):
        rows = np.arange(500 * n_groups)
        design = {option: rows // n_groups % 2 if option == "strata" else rows // 2}
        groups = rw.groups(draw(population(PHIS[0]), len(rows)), 3, by=rows % n_groups, **design)
        tracemalloc.start()
        try:
            groups.invariance()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(40) < 4 * peak(10)


def test_what_is_compared_and_in_which_units_is_said():
    groups = rw.groups(ITEMS, 2, by=THIRDS, **OPTIONS["rda"][1])
    solution = groups.rotate("quartimin", agreement=0.5)
    for text in (groups.summary(), solution.summary(), solution.compare("a", "b").verdict()):
        assert "predictors" in text
    for text in (solution.solutions["a"].summary(), repr(solution.solutions["a"].table())):
        assert "pooled standard deviations" in " ".join(text.split())
    pupils = rw.datasets.holzinger_swineford()
    with pytest.warns(rw.InferenceWarning, match=r"jointly.*barely determined"):
        rw.groups(pupils, 3, by="school", columns=pupils.columns[7:16]).rotate(
            "quartimin", agreement=0.001
        )

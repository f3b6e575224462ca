"""Whether the choice between two rotations matters: the margin, what changes, and the verdict."""

import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rotwidgets as rw
from rotwidgets._inside import inside
from tests.support.examples import CLUSTERS, UNEVEN, draw, implied, nine_tests, personality
from tests.support.fits import FITS, fit_of, pair_of

BOUNDS = ["largest", "lower", "upper"]
BFI = rw.efa(personality(), 5, se="robust")


@pytest.mark.parametrize(("block", "name"), [("loadings", "difference"), ("phi", "phi_difference")])
@pytest.mark.parametrize("fit", FITS)
def test_the_bounds_are_the_ends_of_the_separate_and_of_the_simultaneous_intervals(
    fit, block, name
):
    pair = pair_of(fit)
    standard = copy.copy(pair)
    vars(standard)["_inside"] = inside(pair).in_standard_units()
    narrow, wide = standard.tidy(blocks=[name]), standard.tidy(blocks=[name], simultaneous=True)
    each = pd.DataFrame(
        {
            "largest": narrow["estimate"].abs(),
            "lower": np.maximum(wide["lower"], -wide["upper"]).clip(lower=0),
            "upper": narrow[["lower", "upper"]].abs().max(axis=1),
        }
    )
    table = pair.equivalence(block=block)
    assert list(table.columns) == [*BOUNDS, "conclusion"]
    assert list(table.index) == [*pair.difference.columns, "overall"]
    expected = [*each.groupby(narrow["column"]).max().to_numpy(), each.max()]
    np.testing.assert_allclose(table[BOUNDS], expected, atol=1e-12)


@given(st.sampled_from(["ij", "bootstrap", "rda"]), st.floats(0.005, 0.5), st.floats(0.51, 0.999))
def test_the_conclusion_follows_from_the_bounds_and_the_verdict_agrees(fit, margin, level):
    pair = pair_of(fit)
    table = pair.equivalence(margin, level)
    assert ((table["lower"] <= table["largest"]) & (table["largest"] <= table["upper"])).all()
    assert (table["conclusion"] == "equivalent").equals(table["upper"] < margin)
    assert (table["conclusion"] == "different").equals(table["lower"] > margin)
    words = {"equivalent": "agree to within", "different": "differ by", "undecided": "may differ"}
    said = words[table.loc["overall", "conclusion"]]
    assert f"Their loadings {said}" in pair.verdict(level, margin=margin)


def test_neither_the_order_of_the_pair_nor_that_of_the_factors_matters():
    first, second = pair_of("ij").first, pair_of("ij").second
    table = rw.compare(first, second).equivalence()
    moved = first.arrange([2, 0, 1], [1, -1, 1], ["F3", "F1", "F2"])
    for other in (rw.compare(second, first), rw.compare(moved, second)):
        found = other.equivalence().loc[table.index]
        np.testing.assert_allclose(found[["largest", "upper"]], table[["largest", "upper"]])
        # The critical value comes from numerical integration, good to 0.02.
        slack = 0.02 * other.se.difference.max(axis=None)
        np.testing.assert_allclose(found["lower"], table["lower"], atol=slack)


def test_a_significant_difference_that_is_tiny_is_equivalent():
    pair = rw.compare(BFI.rotate("geomin"), BFI.rotate("geomin", epsilon=0.0101)).with_intervals(
        "standard"
    )
    assert pair.test().loc["overall", "p_value"] < 0.05
    assert set(pair.equivalence()["conclusion"]) == {"equivalent"}
    verdict = pair.verdict()
    assert verdict.startswith("The two solutions group the variables alike. Their loadings agree")
    assert "0.00073, for N1" in verdict
    assert verdict.index("upper bound") < verdict.index("more than sampling error")


def test_orthogonal_and_oblique_solutions_part_in_their_correlations():
    varimax, quartimin = BFI.rotate("varimax"), BFI.rotate("quartimin")
    overall = rw.compare(varimax, quartimin).equivalence(block="phi").loc["overall"]
    assert overall["largest"] == pytest.approx(np.abs(quartimin.phi - np.eye(5)).max(axis=None))
    assert overall["conclusion"] == "different"
    both = rw.compare(varimax, BFI.rotate("equamax"))
    assert not both.equivalence(block="phi")[BOUNDS].to_numpy().any()
    assert "factor correlations" not in both.verdict()


def test_identical_solutions_are_equivalent_at_any_margin_and_nothing_changes():
    fit = rw.efa(implied(np.vstack([CLUSTERS, [0.3, 0.3, 0.3]])), 3, n_obs=300)
    pair = rw.compare(fit.rotate("quartimin"), fit.rotate("oblimin", rng=5))
    assert set(pair.equivalence(1e-12)["conclusion"]) == {"equivalent"}
    assert pair.changes(cutoff=abs(pair.first.loadings.iloc[-1, 0])).empty
    assert list(pair.changes().columns) == list(pair_of("ij").changes().columns)


@pytest.mark.slow
def test_at_the_margin_equivalence_is_seldom_claimed_and_well_inside_it_mostly():
    def compared(fit):
        return rw.compare(fit.rotate("varimax", n_starts=2), fit.rotate("quartimin", n_starts=2))

    true = compared(rw.efa(UNEVEN, 3, n_obs=1000)).difference.abs().max(axis=None)
    fits = (rw.efa(draw(UNEVEN, 1000, seed), 3, se="information") for seed in range(300))
    bounds = pd.DataFrame(compared(fit).equivalence().loc["overall", BOUNDS] for fit in fits)
    assert (bounds["upper"] < true).mean() <= 0.06
    assert (bounds["lower"] > true).mean() <= 0.06
    assert (bounds["upper"] < true + 0.1).mean() > 0.9


@pytest.mark.parametrize("margin", [0, -0.1, np.nan, np.inf, "0.1", True, [0.1]])
def test_a_bad_margin_is_refused_with_an_example(margin):
    pair = pair_of("ij")
    calls = pair.equivalence, lambda margin: pair.verdict(margin=margin)
    for call in (*calls, lambda margin: rw.charts.equivalence(pair, margin)):
        with pytest.raises(rw.InputError, match=r"margin must be a number above 0.*margin=0\.1"):
            call(margin)


def test_one_factor_and_no_standard_errors_get_their_own_words():
    one = rw.efa(nine_tests(), 1, se="robust")
    pair = rw.compare(one.rotate("varimax"), one.rotate("geomin"))
    for call in (pair.equivalence, pair.changes, lambda: rw.multiverse(one)):
        with pytest.raises(rw.InputError, match=r"one factor .* Fit two or more"):
            call()
    assert "identical" in pair.summary()
    none = rw.efa(rw.datasets.tests24(), 4, se="none")
    pair = rw.compare(none.rotate("varimax"), none.rotate("quartimin"))
    with pytest.raises(rw.InputError, match='se="none"'):
        pair.equivalence()
    changes = pair.changes()
    assert len(changes) == 12
    assert changes[["p_value", "beyond_chance"]].isna().all(axis=None)
    assert "21 of 24 variables alike" in pair.verdict()
    assert "chance" not in pair.summary()


@pytest.mark.parametrize("fit", FITS)
def test_changes_lists_what_a_reader_of_the_two_tables_would_find(fit):
    pair = rw.compare(pair_of(fit).second, fit_of(fit).rotate("none"))
    units = np.sqrt(np.diag(fit_of(fit).matrix)[: len(pair.difference), None])
    first, second = pair.first.loadings.abs() / units, pair.second.loadings.abs() / units
    cutoff = np.median(first)
    changes, moved = pair.changes(cutoff), first.idxmax(axis=1) != second.idxmax(axis=1)
    rows = changes[changes["change"] == "main factor"]
    assert list(rows["variable"]) == list(first.index[moved])
    assert list(rows["second_factor"]) == list(second.idxmax(axis=1)[moved])
    np.testing.assert_allclose(rows["first_loading"].abs(), first.max(axis=1)[moved], 1e-12)
    rows, crossing = changes[len(rows) :], ((first > cutoff) != (second > cutoff)).stack()
    assert list(rows.set_index(["variable", "first_factor"]).index) == list(
        crossing.index[crossing]
    )
    assert rows["p_value"].between(0, 1).all()
    assert len(changes)


@pytest.mark.parametrize("fit", ["ij", "rda"])
def test_a_change_is_beyond_chance_only_if_both_solutions_are_clear_about_it(fit):
    """Each one-sided test is done again by `delta`, which takes numerical derivatives."""
    pair = rw.compare(pair_of(fit).second, fit_of(fit).rotate("none")).with_intervals("standard")

    def p_of(side, variable, factor, other=None):
        def lead(blocks):
            row = blocks[side].loadings.loc[variable].abs()
            return row[factor] - row[other] if other else abs(row[factor] - 0.3)

        return stats.norm.sf(pair.delta(lead)["z"].iloc[0])

    changes = pair.changes()
    assert set(changes["change"]) == {"main factor", "cutoff"}
    for row in changes.groupby("change").head(2).itertuples():
        name, one, two = row.variable, row.first_factor, row.second_factor
        each = [p_of("first", name, one), p_of("second", name, two)]
        if row.change == "main factor":
            each = [p_of("first", name, one, two), p_of("second", name, two, one)]
            for third in set(pair.difference) - {one, two}:
                each.append(
                    2 * min(p_of("first", name, one, third), p_of("second", name, two, third))
                )
        assert row.p_value == pytest.approx(min(max(each), 1), rel=1e-4)
        assert row.beyond_chance == (row.p_value < 0.05)


def test_the_verdict_names_the_variables_that_move_and_whether_that_is_chance():
    def verdict(n_obs):
        fit = rw.efa(rw.efa(rw.datasets.tests24(), 4).matrix, 4, n_obs=n_obs, se="information")
        pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
        moved = pair.changes().query("change == 'main factor'")["variable"]
        assert all(name in pair.verdict() for name in moved)
        return pair.verdict().partition(". ")[0]

    assert verdict(145).endswith("have another main factor, which may be chance")
    assert verdict(10**8).endswith("have another main factor, beyond chance")


@pytest.mark.parametrize("units", [1000, np.arange(1, 10) ** 2])
def test_margins_are_in_standard_units_whatever_those_of_the_variables(units):
    def pair(rows, **options):
        fit = rw.efa(rows, 3, **options)
        kinds = "varimax", "quartimin"
        return rw.compare(*(fit.rotate(one, normalize="kaiser") for one in kinds))

    standard, own = pair(nine_tests()), pair(nine_tests() / units, standardize=False)
    ours, theirs = (one.equivalence().loc["overall"] for one in (own, standard))
    np.testing.assert_allclose(ours[BOUNDS].astype(float), theirs[BOUNDS].astype(float), atol=2e-3)
    assert ours["conclusion"] == theirs["conclusion"]
    assert "Their standardized loadings" in own.verdict()
    assert "standardized" not in standard.verdict()
    assert "agree to within 5: " in own.verdict(margin=5)


def test_a_margin_in_the_place_of_the_level_gets_a_warning():
    with pytest.warns(rw.InferenceWarning, match="write margin=0.1"):
        pair_of("ij").verdict(0.1)


def test_rounding_does_not_hide_which_side_of_the_margin_a_bound_is_on():
    upper = pair_of("ij").equivalence().loc["overall", "upper"]
    assert f"upper bound {upper:.4g})" in pair_of("ij").verdict(margin=round(upper, 2))


def test_unmatched_factors_keep_their_own_names_and_the_verdict_says_so():
    first = pair_of("ij").second.arrange(names=list("abc"))
    pair = rw.compare(first, first.arrange(list("cab")), align=False)
    moved = pair.changes().query("change == 'main factor'")
    assert list(moved["first_factor"]) == list(moved["second_factor"])
    assert pair.verdict().startswith("The factors are paired as they stand")


@pytest.mark.filterwarnings("ignore:(Another sample may not give|.*barely determined)")
def test_rival_optima_are_named_where_standard_bounds_leave_them_out():
    fit = rw.efa(personality(), 6, se="robust")
    geomin = fit.rotate("geomin")
    pair = rw.compare(geomin, fit.rotate("quartimin"))
    assert "local optima" not in pair.verdict()
    plain = pair.with_intervals("standard")
    assert plain.verdict().endswith("None of this allows for the other local optima of geomin.")
    with pytest.warns(rw.InferenceWarning, match='local optima of geomin.*interval="monte-carlo"'):
        standard = plain.equivalence(0.4)
    drawn = pair.equivalence(0.4)
    assert [one.loc["overall", "conclusion"] for one in (standard, drawn)] == [
        "equivalent",
        "undecided",
    ]
    lesser = geomin.minimum(1)
    for text in (rw.compare(geomin, lesser).summary(), lesser.summary(), repr(lesser.table())):
        assert "epsilon = 0.01), local optimum 1" in text
    assert "local optimum" not in geomin.summary()


@pytest.mark.filterwarnings("ignore::rotwidgets.RotwidgetsWarning")
def test_the_verdict_does_not_hide_factors_that_differ_behind_a_noisy_one():
    fit = rw.efa(rw.datasets.physical8(), 4).with_intervals("standard")
    pair = rw.compare(fit.rotate("quartimin").minimum(1), fit.rotate("varimax"))
    assert pair.test().loc["overall", "p_value"] > 0.05
    assert "more than sampling error in F1 and F2, though not overall" in pair.verdict()

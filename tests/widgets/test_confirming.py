"""The view of a confirmatory model, and the halves that it explores and confirms in."""

import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.widgets.state.confirming import exploratory_start
from rotwidgets.widgets.views.confirm import ConfirmView
from tests.support.peers import assert_close
from tests.widgets.examples import HOSTILE, battery, buttons, hostile_data, physical_fit, text_of

ROWS = battery(9, 3)
ITEMS = list(ROWS)
SCALES = {"a": ITEMS[:3], "b": ITEMS[3:6], "c": ITEMS[6:]}
DESIGNED = ROWS.assign(school=np.arange(600) // 6, region=np.arange(600) // 120, w=[1, 1.5] * 300)
DESIGN = {"cluster": "school", "strata": "region", "case_weights": "w"}


def finding(explorer):
    return explorer._host.examined.findings(explorer._scene()).get("confirm")


def assert_same_model(solution, other):
    assert_close(solution.fit.statistics, other.fit.statistics, 1e-6)
    assert_close(solution.loadings.abs().max(axis=1), other.loadings.abs().max(axis=1), 1e-6)


def assert_code_repeats(explorer, data):
    assert explorer.error == explorer.piece.error == ""
    made = {"data": data}
    with quiet():
        exec(explorer.code, made)
    pd.testing.assert_frame_equal(made["confirmed"].tidy(), finding(explorer).solution.tidy())
    assert text_of(made["explorer"].piece) == text_of(explorer.piece)


def test_the_halves_share_no_cluster_and_both_have_every_stratum():
    half, holdout = rw.efa(DESIGNED, 3, **DESIGN).split()
    first, second = half.data.to_frame(), holdout.to_frame()
    pd.testing.assert_frame_equal(pd.concat([first, second]).sort_index()[list(DESIGNED)], DESIGNED)
    assert set(first["school"]).isdisjoint(second["school"])
    assert first["region"].value_counts().tolist() == [60] * 5
    assert_close(half.statistics, rw.efa(first, 3, **DESIGN).statistics, 1e-10)


def test_the_halves_follow_the_seed():
    rows = [rw.efa(ROWS, 3).split(seed)[1].to_frame().index for seed in (0, 0, 1)]
    assert rows[0].equals(rows[1])
    assert 120 < len(rows[0].intersection(rows[2])) < 180


def test_strata_of_two_clusters_stay_whole():
    data = DESIGNED.assign(region=DESIGNED["school"] // 2)
    half, holdout = rw.efa(data, 3, **DESIGN).split()
    assert set(half.settings["strata"]).isdisjoint(holdout.to_frame()["region"])
    assert half.rotate("geomin").confirm(holdout).fit.statistics["design_df"] == 25


def test_a_design_of_values_goes_along_though_the_index_repeats():
    schools = DESIGNED["school"].to_numpy()
    half, holdout = rw.efa(ROWS.set_axis([0, 1] * 300), 3, cluster=schools).split()
    assert half.rotate("geomin").confirm(holdout).fit.statistics["design_df"] == 49


def test_a_matrix_cannot_be_split():
    with pytest.raises(rw.InputError, match="raw data"):
        physical_fit().split()


@pytest.mark.parametrize("design", [{}, DESIGN])
def test_by_default_the_model_is_fitted_to_rows_that_did_not_suggest_it(design):
    explorer = rw.explore(DESIGNED, 3, columns=ITEMS, view="confirm", **design)
    found = finding(explorer)
    rows = found.solution.fit.sample.to_frame().index
    direct = rw.cfa(DESIGNED.loc[rows], SCALES, **design)
    assert (len(rows), found.is_independent) == (300, True)
    assert_same_model(found.solution, direct)
    assert_close(found.test.iloc[1], direct.fit.against_exploratory().iloc[1], 1e-5)
    assert f"held-out half: RMSEA = {direct.fit.statistics['rmsea']:.3f}".replace(
        "0.", "."
    ) in text_of(explorer)
    assert f"{direct.validity().ave.iloc[0]:.2f} ["[1:] in text_of(explorer)
    assert_code_repeats(explorer, DESIGNED)


def test_the_finding_has_the_names_given_since_and_lapses_with_the_rotation():
    explorer = rw.explore(ROWS, 3, view="confirm")
    explorer.view = "loadings"
    explorer.analysis.arrange(order=["F3", "F1", "F2"], signs=[-1, 1, 1], names=list("xyz"))
    confirmed, whole = finding(explorer).solution, explorer.comparison.second
    assert confirmed.main_factors.equals(whole.main_factors)
    assert np.sign(confirmed.loadings.sum()).equals(np.sign(whole.loadings.sum()))
    explorer.second = "geomin"
    assert finding(explorer) is None


def test_all_rows_are_said_to_be_no_test():
    weights = DESIGNED["w"].to_numpy()
    data = ROWS.assign(age=np.arange(600) % 47)
    explorer = rw.explore(data, 3, columns=ITEMS, outside=["age"], case_weights=weights)
    explorer.view = "confirm"
    explorer.piece.rows = "all"
    assert not finding(explorer).is_independent
    assert "no independent test" in explorer.piece._conclusion.value
    assert_same_model(finding(explorer).solution, rw.cfa(ROWS, SCALES, case_weights=weights))
    assert_code_repeats(explorer, data)


@pytest.mark.parametrize(
    ("fit", "reason"),
    [
        (physical_fit, "no rows to hold out"),
        (lambda: rw.efa(ROWS[:150], 3), "takes 200 cases"),
        (lambda: rw.efa(ROWS, 3, cluster=np.arange(600) // 20), "too few clusters"),
    ],
)
def test_some_data_are_not_halved(fit, reason):
    text = text_of(ConfirmView(fit()))
    assert reason in text
    assert "no independent test" in text


def test_too_many_factors_or_too_few_items_cannot_be_tested():
    explorer = rw.explore(rw.datasets.bfi().iloc[:, :15], 7, view="confirm")
    assert "fewer than two items" in explorer.piece.error
    assert "Try 6 factors" in buttons(explorer)
    assert finding(explorer) is None
    explorer.refit(n_factors=1, columns=["A2", "A3", "A5"])
    assert "no degrees of freedom" in explorer.piece._conclusion.value


def test_pairs_that_were_freed_on_all_rows_spoil_the_test():
    explorer = rw.explore(ROWS, 3, correlated=[("item1", "item4")], view="confirm")
    assert finding(explorer).solution.residual_correlations.index.tolist() == [("item1", "item4")]
    assert not finding(explorer).is_independent
    assert "this test is not independent" in text_of(explorer)


@pytest.mark.parametrize("options", [{"n_factors": 1}, {"method": "paf"}, {"se": "none"}])
def test_other_fits_are_confirmed_too(options):
    assert_code_repeats(rw.explore(ROWS, view="confirm", **{"n_factors": 3} | options), ROWS)


@pytest.mark.parametrize(
    ("scales", "options"),
    [
        (SCALES, {"correlated": [("item1", "item4")], "uncorrelated": [("a", "b")], **DESIGN}),
        ({"g": ITEMS[::-1], **SCALES}, {"outside": ["w"], "method": "uls"}),
    ],
)
def test_a_confirmatory_solution_opens_as_it_is(scales, options):
    with quiet():
        given = rw.cfa(DESIGNED, scales, **options)
    if len(scales) == 3:
        given = given.arrange(order=["c", "a", "b"], signs=[1, -1, 1], names=list("xyz"))
    fit, traits = exploratory_start(given)
    explorer = rw.explore(fit, view="confirm")
    for name, value in traits.items():
        setattr(explorer.piece, name, value)
    pd.testing.assert_frame_equal(finding(explorer).solution.loadings, given.loadings, atol=1e-6)
    assert_same_model(finding(explorer).solution, given)
    assert_code_repeats(explorer, DESIGNED)
    assert exploratory_start(fit) is exploratory_start(ROWS) is None


def test_a_model_with_no_exploratory_counterpart_says_so():
    pairs = rw.cfa(ROWS, {"a": ITEMS[:2], "b": ITEMS[3:5]})
    with pytest.raises(rw.InputError, match=r"beside the exploratory one.*summary"):
        exploratory_start(pairs)


def test_ones_own_model_loses_a_dropped_item_and_can_be_given_up():
    data, scales = hostile_data(), {HOSTILE[k]: HOSTILE[k : k + 4] for k in (0, 4, 8)}
    explorer = rw.explore(data, 3, view="confirm")
    explorer.piece.scales = scales
    explorer.refit(columns=HOSTILE[1:])
    direct = rw.cfa(data, scales | {HOSTILE[0]: HOSTILE[1:4]})
    assert_same_model(finding(explorer).solution, direct)
    assert_code_repeats(explorer, data)
    assert not any("<img" in one.value for one in vars(explorer.piece).values() if is_html(one))
    with pytest.raises(rw.InputError, match="must be a dict"):
        explorer.piece.scales = HOSTILE
    explorer.piece.scales = {"a": ["no", "such", "items"]}
    assert "cannot be fitted" in explorer.piece.error
    explorer.piece._back.click()
    assert finding(explorer).is_independent


def is_html(part):
    return isinstance(part, rw.widgets.runtime.panel.Text)

"""The view of groups: who is compared, what it concludes, and what it hands on."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.postestimation.invariance.models import JointModels
from rotwidgets.widgets.views.base import hooks_of
from tests.widgets.examples import HOSTILE, battery, buttons, text_of
from tests.widgets.test_designs_and_groups import choose, run

DISPLAYS = ("loadings", "differences", "invariance", "means")
ITEMS = battery(8, 2, 805)
NAMES = list(ITEMS)
GENDER = np.repeat([1, 2, 3], [400, 400, 5])
#: The second group is higher on the first factor, and on item8 beyond that. The third is tiny.
SURVEY = (ITEMS + np.outer(GENDER == 2, [0.4] * 4 + [0, 0, 0, 0.7])).assign(gender=GENDER)
SURVEY.loc[GENDER == 3, "item1"] = 4.0
TWO = SURVEY[GENDER < 3]


def opened(table, by="gender", n_factors=2, **settings):
    explorer = rw.explore(table, n_factors, columns=NAMES, view="groups", **settings)
    explorer.piece.by = by
    return explorer, explorer.piece


def tell(ticks, label, **change):
    """Tick or type as the browser does."""
    at = [line["label"] for line in ticks.lines].index(label)
    ticks._handle_custom_msg({"at": at, "label": label, **change}, [])


def finding(explorer):
    return explorer._host.examined.findings(explorer._scene()).get("groups")


def conclusion(view):
    return text_of(view._conclusion).strip()


def direct(explorer, table, side="second", **options):
    whole = getattr(explorer.comparison, side)
    with quiet():
        return rw.groups(table, 2, columns=NAMES, **options).rotate(whole.rotation).align(whole)


def waves(n=300):
    first = ITEMS[:n]
    second = first + np.random.default_rng(3).normal(0, 0.7, first.shape)
    return pd.concat([first.assign(wave=1), second.assign(wave=2)]).rename_axis("id").reset_index()


def test_a_tiny_group_is_left_out_and_named_and_the_others_are_compared():
    explorer, view = opened(SURVEY)
    assert view.error == ""
    assert "Too small to compare (under 30): group 3 (N = 5)" in text_of(view)
    assert [(one["is_ticked"], *one["cells"]) for one in view._groups.lines] == [
        (True, "N = 400"),
        (True, "N = 400"),
        (False, "N = 5"),
    ]
    assert_frame_equal(view.solution.tidy(), direct(explorer, TWO, by="gender").tidy())
    assert finding(explorer).left_out == {3: 5}
    tell(view._groups, "3", is_ticked=True)
    assert "In group 3 (N = 5) there are too few cases" in view.error
    assert "item1" not in view.error
    assert (view.solution, finding(explorer), buttons(view)) == (None, None, {})
    tell(view._groups, "3", is_ticked=False)
    assert list(view.solution.solutions) == [1, 2]


def test_no_button_drops_an_item_for_one_groups_sake():
    table = TWO.assign(gender=np.repeat([1, 2, 3], [380, 380, 40]))
    table.loc[table["gender"] == 3, "item1"] = 4.0
    _, view = opened(table)
    assert "In group 3 (N = 40)" in view.error
    assert "Untick that group" in view.error
    assert buttons(view) == {}


def test_typed_names_stay_text_and_reach_the_chart_the_code_and_the_paper():
    explorer, view = opened(SURVEY)
    for label, name in zip("123", HOSTILE, strict=False):
        tell(view._groups, label, text=f" {name} ")
    for view.display in DISPLAYS:
        assert view.error == ""
        assert "<img" not in "".join(one.value for one in (view._conclusion, view._tables))
        assert list(run(explorer, survey=SURVEY)["groups"].fits) == HOSTILE[:2]
    assert list(view.solution.means.index) == HOSTILE[:2]
    assert finding(explorer).left_out == {HOSTILE[2]: 5}
    tell(view._groups, "2", text=HOSTILE[0])
    assert "Several groups are called" in view.error
    tell(view._groups, "2", text="")
    assert list(view.solution.solutions) == [HOSTILE[0], 2]


def test_the_choices_for_a_column_come_back_with_it():
    _, view = opened(SURVEY.assign(half=SURVEY.index % 2))
    view.names, view.free = {1: "men"}, {"intercepts": ["item8"]}
    view.by = "half"
    assert (view.names, view.free, list(view.solution.solutions)) == ({}, {}, [0, 1])
    view.by = "gender"
    assert (view.names, view.free) == ({1: "men"}, {"intercepts": ["item8"]})


def test_people_who_recur_are_paired_by_default_and_it_is_said():
    table = waves()
    explorer, view = opened(table, "wave")
    assert "Paired: the same people, matched by “id”" in text_of(view)
    right = direct(explorer, table.set_index("id"), by="wave", paired=True)
    assert_frame_equal(view.solution.compare().tidy(), right.compare().tidy())
    view.display = "means"
    right = direct(explorer, table.set_index("id"), by="wave", paired=True, equal="intercepts")
    for found in (view.solution, run(explorer, survey=table)["joint"]):
        assert_frame_equal(found.se.means, right.se.means)
    choose(view._people, "Different in each group")
    assert not view.solution.groups.paired
    assert "Independent groups" in text_of(view)
    assert "seem to be the same people" in text_of(view._notes)
    assert view.opened == ("means",)


@pytest.mark.parametrize("kind", ["shuffled", "text", "index", "levels", "faulty", "crossed"])
def test_an_identifier_is_found_in_ordinary_files(kind):
    table, rng = waves(), np.random.default_rng(0)
    if kind == "shuffled":
        table = table.sample(frac=0.8, random_state=0).reset_index(drop=True)
        table.insert(0, "number", table.groupby("wave").cumcount())
    elif kind == "text":
        table["id"] = np.where(table["wave"] == 1, "P", " p") + table["id"].astype(str)
    elif kind == "index":
        table = table.set_index("id")
    elif kind == "levels":
        table = table.set_index(["id", "wave"], drop=False).drop(columns="id")
    elif kind == "faulty":
        table["id"] = table["id"].mask(rng.random(len(table)) < 0.02).replace(8, 7)
    else:
        table["wave"] = 2 * table["wave"] + table["id"] % 2
    explorer, view = opened(table, "wave")
    assert view.error == ""
    assert view.solution.groups.paired
    assert ("the rows' labels" if "id" not in table else "“id”") in text_of(view._assumed)
    assert ("person is missing, or has another row" in text_of(view)) == (kind == "faulty")
    assert_frame_equal(run(explorer, survey=table)["by_group"].tidy(), view.solution.tidy())


@pytest.mark.parametrize("is_sorted", [False, True])
def test_numbers_that_restart_in_each_group_do_not_make_the_same_people(is_sorted):
    table = TWO.iloc[np.argsort(TWO[NAMES].sum(axis=1))] if is_sorted else TWO
    table = table.assign(id=table.groupby("gender").cumcount())
    _, view = opened(table)
    assert not view.solution.groups.paired
    assert "“id” repeats across them" in text_of(view)
    assert view._notes.value == ""
    choose(view._people, "The same, by “id”")
    assert view.solution.groups.paired


def test_weak_signs_of_the_same_people_get_a_warning():
    table = waves(60)
    table.loc[table["wave"] == 2, NAMES] = ITEMS[100:160].to_numpy() + 0.1 * ITEMS[:60].to_numpy()
    _, view = opened(table, "wave")
    assert not view.solution.groups.paired
    assert "may be the same people" in text_of(view._notes)


def test_a_row_filter_holds_for_the_groups_and_in_their_code():
    table = waves().assign(age=lambda rows: 20 + rows["id"] % 40)
    explorer, view = opened(rw.Sample(table, where={"age": {"min": 30}}), "wave")
    right = direct(explorer, table.query("age >= 30").set_index("id"), by="wave", paired=True)
    for found in (view.solution, run(explorer, survey=table)["by_group"]):
        assert_frame_equal(found.compare().tidy(), right.compare().tidy())


def test_an_item_is_freed_and_held_equal_again():
    explorer, view = opened(SURVEY)
    view.display = "invariance"
    ladder = rw.groups(TWO, 2, by="gender").ladder()
    assert_frame_equal(finding(explorer).ladder, ladder)
    before = conclusion(view)
    assert before.startswith("Loadings pass; intercepts differ (p < .001, ΔCFI −.0")
    assert f"{ladder.loc['scalar', 'mean_shift']:.2f} SD" in before
    assert view._indices.lines[0]["label"] == "Intercept of item8"
    view.display = "means"
    assert "These means assume equal intercepts, but those differ" in text_of(view._notes)
    view.display = "invariance"
    tell(view._indices, "Intercept of item8", is_ticked=True)
    assert conclusion(view).startswith("1 item free: loadings pass; intercepts differ slightly")
    partial = rw.groups(TWO, 2, by="gender", free={"intercepts": ["item8"]}).ladder()
    assert_frame_equal(finding(explorer).ladder, partial)
    assert_frame_equal(run(explorer, survey=SURVEY)["ladder"], partial)
    tell(view._indices, "Intercept of item8", is_ticked=False)
    assert (view.free, conclusion(view)) == ({}, before)


def test_latent_means_follow_the_focus_and_the_factors_names():
    explorer, view = opened(SURVEY)
    main = explorer.comparison.second.main_factors["item1"]
    explorer.analysis.arrange(order=[1, 0], names=["b", "a"] if main == "F1" else ["a", "b"])
    view.names, view.free, view.display = {1: "men", 2: "women"}, {"intercepts": ["item8"]}, "means"
    assert view._notes.value == ""
    table = TWO.assign(gender=TWO["gender"].map(view.names))
    for explorer.analysis.focus in ("first", "second"):
        options = {"by": "gender", "equal": "intercepts", "free": view.free}
        right = direct(explorer, table, explorer.analysis.focus, **options)
        assert_frame_equal(view.solution.pooled.tidy(), right.pooled.tidy())
    size = right.means.loc["women", "a"]
    assert conclusion(view) == (
        f"Means of women against men: higher on a (up to {size:.2f} SD); varimax agrees."
    )
    choose(view._origin, "women")
    assert view.solution.means.loc["men", "a"] == pytest.approx(-size, abs=1e-4)
    assert view.opened == ("loadings", "means")


def test_a_finding_that_the_other_rotation_does_not_share_is_named():
    shift = np.outer(TWO["gender"] == 2, [1.5] * 4 + [0] * 4)
    table = TWO.assign(**(ITEMS[:800] + shift))
    explorer, view = opened(table)
    view.display = "means"
    other = explorer.comparison.second.main_factors["item8"]
    options = {"by": "gender", "equal": "intercepts"}
    both = [direct(explorer, table, side, **options).pooled for side in ("first", "second")]
    tests = [one.tidy(blocks=["means"]).query("row == 2").set_index("column") for one in both]
    assert [one.loc[other, "p_value"] < 0.05 for one in tests] == [True, False]
    assert conclusion(view).endswith(f"varimax disagrees on {other}.")


def test_only_what_is_opened_is_computed_and_told_of(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(JointModels, "of", None)
        explorer, view = opened(SURVEY)
        view.display = "differences"
        seen = finding(explorer)
    assert view.error == ""
    assert (seen.by, seen.ladder, seen.joint) == ("gender", None, None)
    assert_frame_equal(seen.pair.tidy(), view.solution.compare().tidy())
    view.display = "means"
    explorer.view = "report"
    explorer.analysis.arrange(names=["a", "b"])
    seen = finding(explorer)
    assert list(seen.joint.means) == list(seen.pair.difference) == ["a", "b"]
    explorer.refit(n_factors=3)
    assert (finding(explorer), view.opened) == (None, ())
    explorer.refit(n_factors=2)
    explorer.view = "groups"
    assert finding(explorer).solution is None
    view.by = None
    assert finding(explorer) is None


def test_the_traits_restore_the_view_and_what_was_opened():
    table = SURVEY.assign(gender=SURVEY.index % 4)
    explorer, view = opened(table)
    view.display, view.only, view.names = "invariance", [3, 0, 1], {3: "c"}
    view.free, view.pair, view.agreement = {"intercepts": ["item8"]}, (1, 3), 0.5
    view.display = "differences"
    again = run(explorer, survey=table)["explorer"]
    assert hooks_of(again.piece).changes() == hooks_of(view).changes()
    assert again.piece.opened == ("differences", "invariance")
    assert text_of(again.piece) == text_of(view)
    assert_frame_equal(finding(again).ladder, finding(explorer).ladder)


def _variant(kind):
    table, rng = SURVEY.copy(), np.random.default_rng(0)
    if kind == "ordinal":
        table[NAMES] = np.digitize(table[NAMES], [-0.7, 0, 0.7])
        return table, {"ordinal": True}
    if kind == "missing":
        table[NAMES] = table[NAMES].mask(rng.random(ITEMS.shape) < 0.03)
        return table, {"missing": "listwise"}
    if kind == "design":
        table = table.assign(w=rng.uniform(0.5, 2, len(table)), school=table.index % 60)
        return table, {"case_weights": "w", "cluster": "school"}
    if kind == "dates":
        return table.assign(gender=pd.to_datetime(GENDER, unit="D")), {}
    return table, {"correlated": [("item1", "item2")]}


@pytest.mark.parametrize("kind", ["ordinal", "missing", "design", "dates", "correlated"])
def test_the_groups_have_the_fits_settings_and_the_code_repeats_them(kind):
    table, settings = _variant(kind)
    explorer, view = opened(table, **settings)
    view.display = "means"
    assert view.error == ""
    # The rows of the third group stay in the design.
    two = table.assign(gender=table["gender"].mask(GENDER == 3))
    right = direct(explorer, two, by="gender", equal="intercepts", **settings)
    for found in (view.solution, run(explorer, survey=table)["joint"]):
        np.testing.assert_allclose(found.means, right.means, atol=1e-8)
        np.testing.assert_allclose(found.se.means, right.se.means, atol=1e-8)
    sizes = [f"N = {one.n_obs}" for one in right.groups.fits.values()]
    assert [one["cells"][0] for one in view._groups.lines[:2]] == sizes


def test_outside_variables_play_no_part_even_if_they_name_the_groups():
    explorer, view = opened(SURVEY, outside=["gender"])
    assert_frame_equal(view.solution.tidy(), direct(explorer, TWO, by="gender").tidy())


def test_equal_groups_are_said_to_be_comparable():
    _, view = opened(ITEMS.assign(gender=ITEMS.index % 2))
    ladder = rw.groups(ITEMS, 2, by=ITEMS.index % 2).ladder()
    assert (ladder["delta_p_value"].iloc[1:3] > 0.05).all()
    said = ["Same items on the same", "No item differs", "No sign that", "No latent mean differs"]
    for view.display, words in zip(DISPLAYS, said, strict=True):
        assert conclusion(view).startswith(words)
        assert view._notes.value == ""


def test_an_item_that_measures_another_factor_in_one_group_is_named():
    moved = TWO["item8"].where(TWO["gender"] == 1, TWO["item8"] / 4 + TWO[NAMES[:4]].mean(axis=1))
    noise = np.random.default_rng(0).normal(0, 0.6, len(TWO))
    _, view = opened(TWO.assign(item8=moved + noise))
    assert conclusion(view).startswith("The main factor changes for item8;")
    view.display = "differences"
    largest = view.solution.compare().difference.loc["item8"].abs().max()
    assert conclusion(view).endswith(f"item8 differ beyond chance, by up to .{100 * largest:.0f}.")
    view.display = "invariance"
    assert conclusion(view).startswith("Loadings differ (p < .001")
    view.display = "means"
    assert "These means assume equal loadings" in text_of(view._notes)


def test_value_labels_name_the_groups(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    labels = {"gender": {1: "men", 2: "women", 3: "other"}}
    pyreadstat.write_sav(SURVEY, str(tmp_path / "a.sav"), variable_value_labels=labels)
    explorer, view = opened(str(tmp_path / "a.sav"))
    assert "other (N = 5)" in text_of(view)
    for found in (view.solution, run(explorer)["by_group"]):
        assert list(found.solutions) == ["men", "women"]


@pytest.mark.parametrize(
    ("settings", "n_displays"), [({"model": "pca"}, 2), ({"se": "none"}, 1), ({"n_factors": 1}, 4)]
)
def test_a_model_gets_the_displays_that_apply(settings, n_displays):
    explorer, view = opened(SURVEY)
    view.display = "means"
    explorer.refit(**settings)
    assert [value for _, value in view._display.options] == list(DISPLAYS[:n_displays])
    for view.display in DISPLAYS[:n_displays]:
        assert view.error == ""
        assert conclusion(view)
        assert list(run(explorer, survey=SURVEY)["groups"].fits) == [1, 2]


@pytest.mark.parametrize(
    ("name", "value"), [("display", "x"), ("only", "men"), ("paired", "id"), ("free", {"x": []})]
)
def test_a_bad_choice_is_refused_and_the_results_stay(name, value):
    _, view = opened(SURVEY)
    with pytest.raises(rw.InputError, match=name):
        setattr(view, name, value)
    assert list(view.solution.solutions) == [1, 2]


def test_a_ladder_with_an_improper_rung_is_shown_with_a_warning():
    pupils = rw.datasets.holzinger_swineford()
    explorer = rw.explore(pupils, 3, columns=list(pupils.columns[7:16]), view="groups")
    explorer.piece.by, explorer.piece.display = "school", "invariance"
    assert explorer.piece.error == ""
    assert "rw-warning" in explorer.piece._notes.value
    assert "Scalar" in explorer.piece._tables.value.title()


def test_ticking_another_group_leaves_the_origin_of_the_means():
    _, view = opened(ITEMS.assign(gender=np.arange(805) % 3))
    view.only = 2, 1
    tell(view._groups, "0", is_ticked=True)
    assert view.only == (2, 0, 1)


def test_scores_are_not_offered_as_groups_and_a_column_with_too_many_is_named():
    country = [f"c{k}" for k in range(105)] + ["US", "GB"] * 350
    table = SURVEY.assign(
        score=np.arange(805) % 30 / 7, country=country, note=ITEMS.index.astype(str)
    )
    _, view = opened(table, None)
    assert [label for label, _ in view._by.options] == ["None", "gender"]
    assert "For country, first keep up to 50 values under Data." in text_of(view)

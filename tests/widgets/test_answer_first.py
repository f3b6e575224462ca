"""Each view opens with its conclusion, and only what matters at a step is in sight."""

import html
import re

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.widgets.runtime.plot import Frame
from rotwidgets.widgets.runtime.still import on_show
from tests.widgets.examples import battery, physical_fit, redundancy_fit, tabs, text_of


def conclusion(explorer):
    return html.unescape(re.sub("<[^>]*>", "", explorer.piece._conclusion.value))


def noise():
    with quiet():
        return rw.efa(np.random.default_rng(0).normal(size=(80, 9)), 3)


FITS = {
    "rows": lambda: rw.efa(battery(9, 3), 3),
    "one factor": lambda: rw.efa(battery(5, 1), 1),
    "no standard errors": lambda: physical_fit(se="none"),
    "two sets": redundancy_fit,
    "noise": noise,
}


@pytest.mark.parametrize("name", FITS)
def test_every_view_opens_with_one_line(name):
    explorer = rw.explore(FITS[name]())
    for view in tabs(explorer):
        explorer.view = view
        line = conclusion(explorer)
        if (name, view) == ("noise", "confirm"):
            assert explorer.piece.error.endswith("fewer than two items. Use fewer factors.")
            assert line == ""
            continue
        assert explorer.piece.error == ""
        assert 10 < len(line) < 160, view
        assert "nan" not in line.split(), view
        notes, first, *_ = explorer.piece._body.children
        assert (notes, first) == (explorer.piece._notes, explorer.piece._conclusion)


def test_about_a_dozen_views_are_in_sight_and_the_rest_under_more():
    explorer = rw.explore(battery(9, 3), 3)
    navigation = explorer._navigation
    assert sum(not tab.is_under_more for tab in navigation.offered) <= 13
    assert [name for _, name in navigation.tabs.options] == ["loadings", "reliability", "groups"]
    navigation.more.value = "diagram"
    assert (explorer.view, navigation.tabs.value) == ("diagram", None)
    navigation.tabs.value = "reliability"
    assert (explorer.view, navigation.more.value) == ("reliability", "")
    explorer.view = "optima"
    assert (navigation.steps.value, navigation.more.value) == ("trust", "optima")
    navigation.more.value = ""
    assert explorer.view == "stability"


def test_controls_show_only_at_the_steps_where_they_matter():
    explorer = rw.explore(physical_fit())
    sidebar = explorer._sidebar

    def in_sight(view):
        explorer.view = view
        shown = list(on_show(explorer))
        sides = [side for side, picker in sidebar._pickers.items() if picker in shown]
        return explorer._modelling.count in shown, sides

    assert in_sight("retention") == (True, [])
    assert in_sight("loadings") == (True, ["second"])
    assert in_sight("differences") == (False, ["first", "second"])
    explorer.analysis.focus = "first"
    assert in_sight("report") == (False, ["first"])
    explorer.analysis.alone = False
    assert in_sight("loadings") == (True, ["first", "second"])


def test_solution_opens_on_one_rotation_sorted_and_bold_means_salient():
    explorer = rw.explore(rw.datasets.tests24(), 4)
    solution = explorer.comparison.second
    (frame,) = (one for one in on_show(explorer) if isinstance(one, Frame))
    rows = frame._picture.tables["rows"]
    assert len(rows) == solution.loadings.size
    order = rows.query("j == 0").sort_values("i")["name"]
    assert list(order) == list(solution.table(sort=True).to_frame().index[:24])
    salient = solution.salience().query("salient")
    bold = rows.query("bold")
    assert sorted(bold["estimate"]) == pytest.approx(sorted(salient["estimate"]))
    n_clear = (bold["name"].value_counts() == 1).sum()
    assert conclusion(explorer).startswith(f"{n_clear} of 24 items have one clear loading")
    explorer.piece.display = "table"
    assert explorer.piece._table.value.count("rw-strong") == len(salient)


def test_warnings_stand_above_the_view():
    explorer = rw.explore(noise())
    text = text_of(explorer)
    assert text.index(explorer.fit.warnings[0][:30]) < text.index(conclusion(explorer))


def test_the_headline_names_the_largest_shift_and_the_items_that_move():
    fit = rw.efa(rw.datasets.tests24(), 4)
    for second in ("quartimin", "promax", "quartimax"):
        pair = rw.compare(fit.rotate("varimax"), fit.rotate(second))
        line = pair.headline()
        assert f"up to {pair.difference.abs().to_numpy().max():.2f}".replace(" 0.", " .") in line
        moved = pair.changes().query("change == 'main factor'")["variable"]
        if len(moved) > 3:
            assert line.startswith(f"{len(moved)} of 24 items change")
        else:
            assert all(name in line for name in moved)
            assert line.startswith("Same items") == moved.empty


@pytest.mark.parametrize("margin", [0.02, 0.1, 0.2, 0.6])
@pytest.mark.parametrize("first", ["varimax", "promax"])
def test_the_headline_agrees_with_the_tests_of_equivalence(first, margin):
    fit = physical_fit()
    pair = rw.compare(fit.rotate(first), fit.rotate("geomin"))
    blocks = ["loadings"] if first == "varimax" else ["loadings", "phi"]
    found = {pair.equivalence(margin, block=one).loc["overall", "conclusion"] for one in blocks}
    ending = (
        ": beyond" if "different" in found else "perhaps beyond" if "undecided" in found else ""
    )
    assert pair.headline(margin=margin).endswith(f"{ending or 'within'} the margin.")


def test_it_is_no_finding_that_orthogonal_factors_do_not_correlate():
    fit = physical_fit()
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
    assert "factor correlations differ" not in pair.verdict()
    assert f"oblique factors is {pair.second.phi.iloc[0, 1]:.2f}" in pair.verdict()
    assert "correlation" not in pair.headline(margin=0.1)


def test_a_rotations_warning_shows_only_beside_that_rotation():
    unrelated = battery(3, 1).join(battery(3, 1)[::-1].reset_index(drop=True), rsuffix="b")
    explorer = rw.explore(unrelated, 2, first="none", view="differences")
    (warning,) = explorer.comparison.first.warnings
    assert warning[:40] in text_of(explorer)
    for view in ("data", "loadings"):
        explorer.view = view
        assert warning[:40] not in text_of(explorer)
    explorer.analysis.focus = "first"
    assert warning[:40] in text_of(explorer)


def test_a_large_loading_that_is_not_significant_is_called_uncertain():
    explorer = rw.explore(rw.datasets.big_five(), 5)
    solution = explorer.comparison.second
    assert (solution.loadings.abs().max(axis=1) > 0.3).all()
    assert conclusion(explorer).endswith("N4 has several, 4 have an uncertain one.")

"""The views of equivalence and of the multiverse, and their charts."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import rotwidgets as rw
from tests.support.fits import FITS, fit_of, pair_of
from tests.widgets.examples import bfi_fit, download, text_of

w = rw.widgets
RUGGED = rw.Rotation("geomin", epsilon=0.001)


def click(view, label):
    place = list(view.multiverse.solutions).index(label)
    view._plot._handle_custom_msg({"pick": place}, [])


@pytest.mark.parametrize("block", ["loadings", "phi"])
@pytest.mark.parametrize("margin", [0.02, 0.1, 0.15, 0.6])
def test_the_chart_leads_to_the_conclusions_of_the_table(margin, block):
    pair = pair_of("ij")
    rows = rw.charts.equivalence(pair, margin, block=block).data
    for factor, part in rows.groupby("factor"):
        is_inside = (part[["inner_lower", "inner_upper"]].abs() < margin).all(axis=1)
        is_outside = (part["lower"] > margin) | (part["upper"] < -margin)
        assert is_inside.equals(part["conclusion"] == "Within the margin")
        assert is_outside.equals(part["conclusion"] == "Beyond the margin")
        seen = "equivalent" if is_inside.all() else "different" if is_outside.any() else "undecided"
        assert pair.equivalence(margin, block=block).loc[factor, "conclusion"] == seen


def test_every_loading_of_every_solution_has_a_tick():
    many = rw.multiverse(fit_of("ij"))
    rows = rw.charts.multiverse(many).data
    loadings = np.array([one.loadings for one in many.solutions.values()])
    assert len(rows) == loadings.size
    np.testing.assert_array_equal(rows["estimate"], loadings[rows["order"], rows["i"], rows["j"]])
    first = rows[rows["order"] == 0]
    tables = (one.tidy(blocks=["loadings"]) for one in many.solutions.values())
    lengths = np.median([one["upper"] - one["lower"] for one in tables], axis=0)
    np.testing.assert_allclose(first["upper"] - first["lower"], lengths)


def test_three_solutions_lie_on_the_map_as_far_apart_as_their_loadings():
    many = rw.multiverse(fit_of("ij"), ["varimax", "promax", "geomin"], n_rivals=0)
    rows = rw.charts.rotation_map(many).layer[0].data
    apart = pdist([one.loadings.to_numpy().ravel() for one in many.solutions.values()])
    drawn = pdist(rows[["across", "down"]])
    np.testing.assert_allclose(drawn / drawn[0], apart / apart[0])
    np.testing.assert_array_equal(rows["largest"], many.distances.iloc[0])


@pytest.mark.parametrize(
    "rotations", [["varimax"], ["quartimin", "oblimin"], ["varimax", "promax"]]
)
def test_one_solution_or_two_or_identical_ones_still_make_a_map(rotations):
    rows = rw.charts.rotation_map(rw.multiverse(fit_of("ij"), rotations)).layer[0].data
    assert rows[["across", "down", "line"]].stack().between(0, 1).all()
    assert rows["line"].nunique() == len(rotations)


@pytest.mark.sweep
@pytest.mark.parametrize("name", FITS)
def test_both_views_show_every_model(name):
    analysis = w.Analysis(pair_of(name))
    views = [w.MultiverseView(analysis, display=one) for one in ("map", "loadings", "table")]
    views.append(w.EquivalenceView(analysis))
    assert [view.error for view in views] == [""] * 4
    assert views[0].multiverse.paragraph() in text_of(views[0])
    assert f"{analysis.comparison.equivalence().loc['overall', 'upper']:.3f}" in text_of(views[3])


def test_the_margin_reaches_the_verdict_the_code_and_the_saved_files():
    explorer = rw.explore(rw.efa(rw.datasets.physical8(), 2), view="equivalence")
    assert "loadings differ by more than 0.1" in text_of(explorer)
    explorer._views["equivalence"]._slider.value = 0.35
    assert explorer.analysis.margin == 0.35
    assert "loadings agree to within 0.35" in text_of(explorer)
    assert "verdict(0.95, margin=0.35)" in explorer.code
    assert "equivalence(0.35, level=0.95" in explorer.code
    sheet = pd.read_excel(io.BytesIO(download(explorer, "t.xlsx")), "equivalence")
    assert set(sheet["block"]) == {"loadings"}  # Varimax has no factor correlations to compare.
    explorer.first = "promax"
    sheet = pd.read_excel(io.BytesIO(download(explorer, "t.xlsx")), "equivalence")
    expected = explorer.comparison.equivalence(0.35, block="phi").reset_index(drop=True)
    found = sheet.query("block == 'phi' and margin == 0.35")[list(expected)]
    found = found.astype({"lower": float})  # Excel gives zeros back as whole numbers.
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected)
    assert b"Does the choice matter?" in download(explorer, "report.html")
    with pytest.raises(rw.InputError, match="above 0"):
        explorer.analysis.margin = 0


def test_two_clicks_choose_the_pair_and_may_take_a_local_optimum():
    analysis = w.Analysis(rw.efa(rw.datasets.tests24(), 4), second=RUGGED)
    view, before = w.MultiverseView(analysis), analysis.comparison
    rival, promax = f"{RUGGED.label}, local optimum 2", rw.Rotation("promax").label
    distance = view.multiverse.distances.loc[rival, promax]
    click(view, promax)
    click(view, promax)
    click(view, rival)
    assert analysis.comparison is before
    assert "Now click the second" in text_of(view)
    click(view, promax)
    assert (analysis.first, analysis.first_minimum) == (RUGGED, 2)
    assert (analysis.second, analysis.second_minimum) == (rw.Rotation("promax"), 0)
    assert analysis.comparison.difference.abs().max(axis=None) == pytest.approx(distance)
    rows = view._plot._picture.tables["rows"]
    assert dict(rows.query("role != ''")[["role", "solution"]].to_numpy()) == {
        "First": rival,
        "Second": promax,
    }
    click(view, RUGGED.label)
    click(view, rival)
    assert (analysis.first_minimum, analysis.second_minimum, analysis.second) == (0, 2, RUGGED)


def test_the_map_stays_still_when_another_pair_is_chosen():
    view = w.MultiverseView(bfi_fit())
    before = view._plot._picture.tables["rows"]
    view.analysis.first, view.analysis.second = "geomin", "promax"
    after = view._plot._picture.tables["rows"]
    np.testing.assert_allclose(after[["across", "down"]], before[["across", "down"]], atol=1e-7)


@pytest.mark.filterwarnings("ignore:.*barely determined")
def test_the_saved_code_gives_the_multiverse_on_show():
    fit = rw.efa(rw.datasets.tests24(), 4)
    explorer, names = rw.explore(fit, first=RUGGED, second="infomax", view="multiverse"), {}
    explorer.analysis.first_minimum = 1
    exec(explorer.code, names)
    shown = explorer._views["multiverse"].multiverse
    assert list(names["many"].solutions) == list(shown.solutions)
    pd.testing.assert_frame_equal(names["many"].tidy(), shown.tidy())


def test_salience_can_be_adjusted_simultaneously():
    view = w.LoadingsView(w.Analysis(fit_of("ij"), adjust="simultaneous"))
    assert "for all loadings simultaneously" in text_of(view)

"""The widgets in JupyterLab and Voilà, with every outside request refused.

Under ipywidgets 7 the same tests run in the classic Notebook.
"""

import re

import pytest

import rotwidgets as rw
from rotwidgets.widgets.controls.navigation import STEPS
from rotwidgets.widgets.views.base import VIEWS
from tests.browser import classic, harness
from tests.widgets.examples import battery, bfi_fit

pytestmark = pytest.mark.browser


def output(tab):
    return tab.page.locator(":is(.jp-OutputArea-output, .jupyter-widgets-view):visible").last


def button(tab, name):
    return output(tab).get_by_role("button", name=name).first


def open_view(tab, name):
    """By its step and its tab."""
    own = VIEWS[name].tab
    tab.page.locator(".rw-steps").get_by_role("button", name=STEPS[own.step]).click()
    tab.settle()
    if own.is_under_more:
        tab.page.locator(".rw-more select").select_option(label=own.label)
    elif tab.page.locator(".rw-tabs").is_visible():
        tab.page.locator(".rw-tabs").get_by_role("button", name=own.label).click()
    tab.settle()


def choose(tab, name, label):
    output(tab).get_by_label(name, exact=True).filter(visible=True).select_option(label=label)
    tab.settle()


def choose_second(tab, label):
    tab.page.locator(".rw-second select").first.select_option(label=label)


def pictures(tab):
    return tab.page.locator(".rw-plot canvas.marks:visible").evaluate_all(
        "all => all.map(c => c.toDataURL())"
    )


def drag(tab, handle, pixels, steps=4):
    handle.scroll_into_view_if_needed()
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    tab.page.mouse.move(x, y)
    tab.page.mouse.down()
    tab.page.mouse.move(x + pixels, y, steps=steps)
    tab.page.mouse.up()


def test_a_picker_changes_the_numbers_and_every_view_can_be_worked(lab):
    lab.show(
        "del os.environ['ROTWIDGETS_PICTURES']\n"
        "display(explorer := rw.explore(bfi_fit()))\n"
        "os.environ['ROTWIDGETS_PICTURES'] = '0'"
    )
    assert lab.picture().startswith("iVBOR")
    fit, before = bfi_fit(), pictures(lab)
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("geomin"))
    choose_second(lab, "Geomin")
    lab.settle()
    assert pictures(lab) != before
    assert lab.faults() == []
    button(lab, "Table").click()
    loading, error = pair.second.loadings.loc["N1", "F1"], pair.second.se.loadings.loc["N1", "F1"]
    output(lab).get_by_text(f"{loading:.3f} ({error:.3f})").wait_for()
    output(lab).locator(".rw-plot").wait_for(state="hidden")

    open_view(lab, "equivalence")
    assert pair.headline(margin=0.1) in output(lab).inner_text()
    for view, control, label in [
        ("differences", "Test", "Ogasawara's chi-square"),
        ("correlations", "Columns", "Second: factor correlations"),
        ("axes", "Up", "F4"),
        ("errors", "Show", "Second: geomin"),
        ("path", "Show", "Factor correlations"),
        ("optima", "Second: use", "optimum 1"),
    ]:
        if view == "optima":
            lab.ask("setattr(explorer, 'second', rw.Rotation('geomin', epsilon=0.001))")
        open_view(lab, view)
        assert lab.faults() == [], view
        before = pictures(lab), output(lab).locator(".rw-table").all_inner_texts()
        choose(lab, control, label)
        assert (pictures(lab), output(lab).locator(".rw-table").all_inner_texts()) != before, view
        assert lab.faults() == [], view

    open_view(lab, "fit")
    assert "suggests 5" in output(lab).inner_text()
    open_view(lab, "monte-carlo")
    output(lab).get_by_label("Samples").fill("100000")
    button(lab, "Run").click()
    output(lab).get_by_text("of 100,000").wait_for()
    button(lab, "Stop").click()
    output(lab).get_by_text("Stopped after").wait_for()
    lab.settle()
    assert lab.faults() == []
    button(lab, "Python code").click()
    assert "rw.simulate(pair" in output(lab).locator(".rw-code").inner_text()
    open_view(lab, "report")
    button(lab, "Other files").click()
    with lab.page.expect_download() as download:
        button(lab, "Estimates (CSV)").click()
    assert "phi12" in download.value.path().read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "fit", ["physical_fit()", "rw.efa(battery(12, 3), 3)"], ids=["cells", "image"]
)
def test_a_click_on_a_cell_shows_that_pair(lab, fit):
    lab.show(f"view = rw.widgets.CorrelationsView({fit}); view")
    canvas = output(lab).locator("canvas.marks").first
    before, place = pictures(lab)[1], {"x": 260, "y": 170}
    lab.hover(canvas, place)
    tooltip = lab.page.locator("#vg-tooltip-element.visible .value")
    tooltip.first.wait_for()
    row, column, correlation = tooltip.all_inner_texts()
    canvas.click(position=place)
    lab.settle()
    entries = [
        (f"{side}.loadings", *name.split(", "))
        for side, name in (("first", row), ("second", column))
    ]
    expected = lab.ask(f"view.analysis.comparison.acor().loc[{entries[0]}, {entries[1]}]")
    assert float(correlation.replace("−", "-")) == pytest.approx(expected, abs=0.005)
    words = output(lab).inner_text().replace("−", "-")
    assert all(
        part in words for part in (f"First: {row}", f"Second: {column}", f"r = {expected:.3f}")
    )
    assert pictures(lab)[1] != before


@pytest.mark.parametrize(
    ("given", "theme", "views"),
    [
        ("physical_fit()", "light", "differences correlations axes errors path"),
        ("battery(100, 10), 10", "light", "differences correlations axes errors path fit items"),
        ("redundancy_fit()", "light", "redundancy"),
        pytest.param(
            "hostile_data(), 3",
            "dark",
            "differences correlations axes errors path optima items diagram stability",
            marks=classic.skip,
        ),
    ],
)
def test_nothing_is_clipped_or_blank_at_laptop_width(lab, given, theme, views):
    lab.show(f"rw.explore({given})")
    if theme == "dark":
        lab.set_theme("dark")
    try:
        corner = "c => c.getContext('2d').getImageData(0, 0, 1, 1).data[0]"
        assert (
            output(lab).locator("canvas.marks").evaluate(corner)
            == {"light": 255, "dark": 17}[theme]
        )
        assert lab.faults() == []
        button(lab, "Data").click()
        button(lab, "Settings").click()
        lab.settle()
        assert lab.faults() == []
        for view in views.split():
            open_view(lab, view)
            assert lab.faults() == [], view
    finally:
        if theme == "dark":
            lab.set_theme("light")


def test_a_file_can_be_uploaded_and_the_page_reloaded(lab, tmp_path):
    # Larger than one message to the server may be.
    data = battery(8, 2, n_obs=80_000)
    data.to_csv(tmp_path / "survey.csv", index=False)
    lab.show("explorer = rw.explore(); explorer")
    with lab.page.expect_file_chooser() as chooser:
        button(lab, "Open a file").click()
    chooser.value.set_files(tmp_path / "survey.csv")
    output(lab).get_by_text("8 variables, N = 80,000").wait_for()
    button(lab, "Data").click()
    output(lab).get_by_role("checkbox", name="item3").uncheck()
    output(lab).get_by_text("7 variables, N = 80,000").wait_for()
    open_view(lab, "loadings")
    before = pictures(lab)
    lab.reload()
    output(lab).locator("canvas.marks").wait_for()
    lab.settle()
    assert pictures(lab) == before
    choose_second(lab, "Principal axes")
    lab.settle()
    assert pictures(lab) != before
    assert lab.faults() == []


def test_a_tall_chart_ends_up_whole_after_a_change(lab):
    lab.show("explorer = rw.explore(battery(100, 4), 4); explorer")
    before = pictures(lab)
    for label in ("Principal axes", "Quartimin"):
        choose_second(lab, label)
        lab.settle()
        assert (pictures(lab) == before) == (label == "Quartimin")


@classic.skip
def test_dragging_builds_no_queue(lab, tmp_path):
    """The kernel is held at the first step until the drag is over, however long that takes."""
    over = tmp_path / "over"
    lab.show(
        "import os, time\n"
        "def hold(change):\n"
        "    seen.append(change)\n"
        f"    while not os.path.exists({str(over)!r}):\n"
        "        time.sleep(0.01)\n"
        "explorer, seen = rw.explore(physical_fit(), second='cf'), []\n"
        "explorer.observe(hold, 'comparison')\n"
        "explorer"
    )
    lab.page.evaluate(
        """async () => {
            const { noUiSlider } = document.querySelector(".rw .noUi-target");
            for (let stop = 1; stop <= 60; stop++) {
                noUiSlider.set(stop);
                await new Promise((done) => setTimeout(done));
            }
        }"""
    )
    over.touch()
    lab.settle()
    assert lab.ask("explorer.second.parameters['kappa']") == 0.6
    assert lab.ask("len(seen)") <= 3


def test_teaching_pieces_work_side_by_side_on_one_copy_of_the_bundle(lab):
    lab.show(
        "w, fit = rw.widgets, physical_fit()\n"
        "analysis = w.Analysis(fit, second=rw.Rotation('cf', kappa=0.125))\n"
        "turn, invariance, size = w.TurnAxes(fit), w.Invariance(), w.SampleSize(analysis)\n"
        "picker, plot = w.RotationPicker(analysis, 'second'), w.Plot(rw.charts.scree(fit))\n"
        "ipywidgets.VBox([turn, invariance, size, ipywidgets.HBox([picker]), plot])"
    )
    state = "[turn.angle, invariance.n_b, size.n_obs, analysis.second.parameters['kappa']]"
    start, before = lab.ask(state), pictures(lab)
    assert start == [0, 4, 305, 0.125]
    for slider in (0, 2, 4, 5):
        drag(lab, output(lab).locator(lab.HANDLE).nth(slider), 30)
    lab.settle()
    assert all(new > old for new, old in zip(lab.ask(state), start, strict=True))
    assert [new != old for new, old in zip(pictures(lab), before, strict=True)] == [
        *[True] * 5,
        False,
    ]
    button(lab, "Go to Kaiser's angle").click()
    lab.settle()
    assert lab.ask("turn.angle == turn.kaiser_angle")
    assert lab.faults() == []
    states = "ipywidgets.Widget.get_manager_state()['state'].values()"
    assert lab.ask(f"sum(len(str(state)) > 500_000 for state in {states})") == 1


@classic.skip
def test_the_explorer_runs_under_voila(browser, served, folder):
    harness.write_notebook(folder / "app.ipynb", "import rotwidgets as rw\nrw.explore()")
    tab = harness.Tab(browser, *served)
    tab.visit("voila/render/app.ipynb")
    tab.page.locator(".rw-data select:visible").select_option(index=1)
    tab.page.locator(".rw-plot canvas.marks").wait_for()
    choose_second(tab, "Geomin")
    output(tab).locator(".rw-second .widget-slider").wait_for()
    button(tab, STEPS["rotation"]).click()
    output(tab).get_by_text("Margin", exact=True).wait_for()
    tab.page.wait_for_function("document.querySelector('.rw-plot canvas.marks').width > 760")
    tab.settle()
    assert tab.faults() == []
    # Voilà's own page asks for icons and MathJax. It does not get them, and needs neither.
    # Nor can it load the extension that Notebook 7 installs beside it.
    its_own = "fontawesome|mathjax|labextensions/@jupyter-notebook/"
    assert [text for text in tab.problems if not re.search(its_own, text)] == []
    tab.context.close()


def test_two_clicks_on_the_map_choose_the_pair_and_the_margin_can_be_dragged(lab):
    lab.show("explorer = rw.explore(bfi_fit(), view='multiverse'); explorer")
    canvas = output(lab).locator(".rw-plot canvas.marks:visible")
    tooltip, chosen = lab.page.locator("#vg-tooltip-element.visible .value").first, {}
    # Down the column of differences, until the tooltips have named two solutions.
    for y in range(50, 200, 5):
        place = {"x": canvas.bounding_box()["width"] - 20, "y": y}
        lab.hover(canvas, place)
        if tooltip.count() and len(chosen) < 2:
            chosen.setdefault(tooltip.inner_text(), place)
    for place in chosen.values():
        canvas.click(position=place)
        lab.settle()
    assert lab.ask("[explorer.first.label, explorer.second.label]") == list(chosen)
    assert lab.faults() == []

    open_view(lab, "equivalence")
    before = pictures(lab)
    drag(lab, output(lab).locator(f".widget-slider:has-text('Margin') {lab.HANDLE}"), 120)
    lab.settle()
    margin = lab.ask("explorer.analysis.margin")
    assert margin > 0.15
    assert f"{margin:g}: the largest difference" in output(lab).inner_text()
    assert pictures(lab) != before
    assert lab.faults() == []


def test_a_cluster_and_groups_are_chosen_by_mouse(lab):
    lab.show(
        "table = rw.datasets.bfi().dropna().assign(clinic=lambda rows: rows.index % 60)\n"
        "explorer = rw.explore(table, 2, columns=table.columns[15:25]); explorer"
    )
    button(lab, "Settings").click()
    choose(lab, "Clusters", "clinic")
    assert "in 60 clusters" in output(lab).inner_text()
    open_view(lab, "groups")
    choose(lab, "Groups by", "gender")
    assert "Do the loadings differ? (distance test)" in output(lab).inner_text()
    before = pictures(lab)
    output(lab).locator(".rw-switch:visible").get_by_role("button", name="Differences").click()
    lab.settle()
    assert pictures(lab) != before
    assert lab.faults() == []

"""How the explorer gets on with the page around it: keys, room, scrolling and a lost kernel."""

import contextlib
import shutil

import nbconvert
import nbformat
import pytest

from tests.browser import classic, harness
from tests.support.tutorials import NOTEBOOKS

pytestmark = [pytest.mark.browser, classic.skip]

#: Has the page note each text that is drawn on a chart, with its place there.
NOTE_TEXTS = """() => {
    const pen = CanvasRenderingContext2D.prototype, { fillText, clearRect } = pen;
    if (pen.isNoting) return;
    pen.isNoting = true;
    pen.clearRect = function (...box) {
        this.canvas.texts = [];
        return clearRect.apply(this, box);
    };
    pen.fillText = function (text, x, y) {
        const size = this.measureText(text), { e, f } = this.getTransform();
        (this.canvas.texts ??= []).push({
            text,
            left: e + x - size.actualBoundingBoxLeft,
            right: e + x + size.actualBoundingBoxRight,
            top: f + y - size.actualBoundingBoxAscent,
            bottom: f + y + size.actualBoundingBoxDescent,
        });
        return fillText.call(this, text, x, y);
    };
}"""


def texts(lab):
    return lab.page.locator("canvas.marks:visible").first.evaluate("chart => chart.texts")


def overprinted(some):
    return [
        (a["text"], b["text"])
        for at, a in enumerate(some)
        for b in some[:at]
        if a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
    ]


def show(lab, code):
    lab.page.evaluate(NOTE_TEXTS)
    lab.show(code)
    lab.page.locator(".jp-OutputArea .rw").first.evaluate("piece => piece.scrollIntoView()")


@contextlib.contextmanager
def sized(lab, width, height):
    lab.page.set_viewport_size({"width": width, "height": height})
    try:
        yield
    finally:
        lab.page.set_viewport_size(harness.LAPTOP)


def test_plain_keys_go_to_the_controls_and_jupyter_keeps_its_own(lab):
    show(lab, "explorer = rw.explore(battery(9, 3), 3); explorer")
    lab.page.locator(".rw-sidebar select").first.focus()
    lab.page.keyboard.press("r")
    lab.page.get_by_text("Tick the responses").wait_for()
    lab.page.get_by_role("button", name="Settings").focus()
    lab.page.keyboard.type("mddxa")
    assert lab.cell_types() == ["code"]
    before = lab.ask("id(explorer)")
    lab.page.keyboard.press("Control+Enter")
    lab.page.locator(".rw-plot canvas.marks:visible").wait_for()
    assert lab.ask("id(explorer)") != before


def test_results_fill_a_laptop_and_headings_and_axis_stay_in_sight(lab):
    with sized(lab, 1366, 768):
        show(lab, "rw.explore(battery(60, 5), 5)")
        window = lab.page.locator(".jp-WindowedPanel-outer")
        view, chart = window.bounding_box(), lab.page.locator("canvas.marks").bounding_box()
        end = view["y"] + view["height"] - chart["y"]
        assert (
            sum(one["text"].startswith("item") and one["bottom"] < end for one in texts(lab)) >= 20
        )
        window.evaluate("part => part.scrollBy(0, 220)")
        top, bottom = (one.bounding_box() for one in lab.page.locator(".rw-rail canvas").all())
        assert top["y"] == pytest.approx(view["y"], abs=2)
        assert bottom["y"] + bottom["height"] == pytest.approx(view["y"] + view["height"], abs=2)
        inked = """strip => new Set(new Uint32Array(strip.getContext("2d")
            .getImageData(0, 0, strip.width, strip.height).data.buffer)).size"""
        assert all(one.evaluate(inked) > 20 for one in lab.page.locator(".rw-rail canvas").all())
        assert lab.page.get_by_label("Second rotation").bounding_box()["y"] > view["y"]


def test_legends_do_not_overprint_when_a_label_grows(lab):
    show(lab, "explorer = rw.explore(bfi_fit()); explorer.analysis.alone = False; explorer")
    lab.page.get_by_label("Second rotation").select_option("oblimin")
    lab.settle()
    assert any("gamma = 0" in one["text"] for one in texts(lab))
    assert overprinted(texts(lab)) == []


def test_the_cutoff_of_redundancy_is_named_beside_the_chart(lab):
    show(lab, "rw.explore(redundancy_fit(), view='redundancy')")
    drawn = texts(lab)
    (cutoff,) = (one for one in drawn if one["text"] == "cutoff")
    assert cutoff["left"] > max(one["right"] for one in drawn if one["text"].isdigit())


@pytest.mark.parametrize(("width", "view"), [(1280, "loadings"), (1000, "differences")])
def test_narrow_panels_have_more_than_zero_on_their_axis(lab, width, view):
    with sized(lab, width, 800):
        show(lab, f"rw.explore(worded_sample(21, 7), 7, view={view!r})")
        ticks = [one for one in texts(lab) if one["text"].strip("−.0123456789") == ""]
        assert sum(one["text"] != "0" for one in ticks) >= 7
        assert overprinted(ticks) == []


def test_axes_names_every_point(lab):
    show(lab, "rw.explore(bfi_fit(), view='axes')")
    names = [one for one in texts(lab) if one["text"][0] in "ACENO"]
    assert (len(names), overprinted(names)) == (25, [])


def test_a_tooltip_leaves_out_what_has_no_value(lab):
    show(lab, "rw.explore(physical_fit(se='none'), view='differences')")
    (row,) = (one for one in texts(lab) if one["text"] == "height")
    chart, tooltip = (
        lab.page.locator("canvas.marks"),
        lab.page.locator("#vg-tooltip-element.visible"),
    )
    for x in range(int(row["right"]) + 10, 400, 4):
        lab.hover(chart, {"x": x, "y": (row["top"] + row["bottom"]) / 2})
        if tooltip.count():
            break
    assert tooltip.locator(".key").all_inner_texts() == ["Variable", "Factor", "Difference"]


def test_a_menu_with_no_label_has_a_tooltip_and_no_control_says_null(lab):
    show(lab, "rw.explore(physical_fit(), second='geomin')")
    lab.page.locator(".rw-explorer").get_by_role("button", name="Settings").click()
    lab.page.get_by_label("Extraction").wait_for()
    titles = lab.page.locator(".rw [title]:visible").evaluate_all("all => all.map(a => a.title)")
    assert {"The model", "null", "undefined"} & set(titles) == {"The model"}


def test_stop_is_heard_and_its_message_ends_with_the_next_run(lab):
    show(lab, "view = rw.widgets.MonteCarloView(physical_fit(), n_reps=100_000); view")
    lab.ask("view._meter.observe((said := []).append, 'line')")
    run = lab.page.locator(".rw").get_by_role("button", name="Run")
    run.click()
    lab.page.get_by_text("of 100,000").wait_for()
    lab.page.get_by_role("button", name="Stop").click()
    lab.page.get_by_text("Stopped").wait_for()
    assert "Stopping…" in lab.ask("[change.new.get('words') for change in said]")
    run.click()
    lab.page.get_by_text("Stopped").wait_for(state="detached")
    lab.ask("view.close()")


def test_without_its_kernel_a_notebook_shows_the_last_state(browser, served, folder):
    with contextlib.closing(harness.Lab(browser, *served, folder)) as lab:
        lab.run(harness.PRELUDE)
        lab.run("del os.environ['ROTWIDGETS_PICTURES']")
        lab.show("(explorer := rw.explore(bfi_fit(), view='differences'))")
        first = lab.picture()
        lab.page.get_by_label("Second rotation").select_option("geomin")
        lab.settle()
        verdict = lab.ask("explorer.comparison.headline()")
        still = lab.page.locator("[class$=-still]")
        still.get_by_text(verdict).wait_for(state="attached")
        assert not still.is_visible()

        lab.page.evaluate(
            "async () => { await jupyterapp.shell.currentWidget.sessionContext.restartKernel(); }"
        )
        lab.page.locator(".rw-explorer.jupyter-widgets-disconnected").wait_for()
        marked = """all => all.map(one => getComputedStyle(one, "::before"))
            .filter(mark => mark.display !== "none").map(mark => mark.content)"""
        (notice,) = lab.page.locator(".jupyter-widgets-disconnected").evaluate_all(marked)
        assert "The kernel has stopped" in notice

        lab.reload()
        still.locator("img").wait_for()
        assert verdict in still.inner_text()
        assert not lab.page.get_by_text("model not found").is_visible()
    notebook = nbformat.read(lab.path, 4)
    picture = notebook.cells[0].outputs[1].data["image/png"]
    assert picture != first
    exported = nbconvert.HTMLExporter().from_notebook_node(notebook)[0]
    assert picture.strip() in exported


def test_run_all_leaves_the_tours_explorer_in_sight(browser, served, folder):
    with contextlib.closing(harness.Lab(browser, *served, folder)) as lab, sized(lab, 1366, 768):
        tour = next(path for path in NOTEBOOKS if path.stem == "tour")
        shutil.copy(tour, folder)
        lab.command("docmanager:open", path=tour.name)
        lab.page.wait_for_function("jupyterapp.shell.currentWidget.title.label == 'tour.ipynb'")
        lab._wait_for_kernel()
        lab.command("notebook:run-all-cells")
        lab.page.locator(".rw-explorer canvas.marks").wait_for()
        lab.settle()
        for part in (".rw-steps", ".rw-conclusion", ".rw-explorer canvas.marks"):
            assert 90 < lab.page.locator(part).first.bounding_box()["y"] < 650
        lab.command("notebook:shutdown-kernel")


def test_a_view_under_more_opens_from_the_menu(lab):
    show(lab, "explorer = rw.explore(physical_fit()); explorer")
    lab.page.get_by_title("More views").select_option(label="Path diagram")
    lab.settle()
    assert lab.ask("explorer.view") == "diagram"
    assert lab.page.locator(".rw-tabs .mod-active").count() == 0

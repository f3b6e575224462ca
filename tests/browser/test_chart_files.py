"""Saving a chart from the page."""

import struct
from xml.etree import ElementTree

import pytest

from tests.browser import classic

pytestmark = pytest.mark.browser


def saved(lab, kind):
    lab.page.get_by_label("Download this chart").first.click()
    with lab.page.expect_download() as download:
        lab.page.get_by_role("button", name=kind).click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def words_of(svg):
    return set(ElementTree.fromstring(svg).itertext())


@classic.skip
def test_a_tall_chart_on_a_dark_page_is_saved_whole_and_light_with_its_title(lab):
    lab.show("rw.widgets.DifferencesView(rw.efa(battery(80, 2), 2))")
    lab.set_theme("dark")
    try:
        (name, svg), (_, png) = saved(lab, "SVG"), saved(lab, "PNG")
    finally:
        lab.set_theme("light")
    assert name == "first-minus-second-with-95-confidence-intervals.svg"
    assert {"First minus second, with 95% confidence intervals", "item1", "item80"} <= words_of(svg)
    assert ElementTree.fromstring(svg).find("{*}rect").get("fill") == "#ffffff"
    (width,), (dots_a_metre,) = (
        struct.unpack_from(">I", png, png.index(chunk) + 4) for chunk in (b"IHDR", b"pHYs")
    )
    assert round(dots_a_metre * 0.0254) == 300
    assert width > 3 * lab.page.locator("canvas.marks").bounding_box()["width"]


def test_a_plot_is_saved_by_keyboard(lab):
    lab.show("rw.widgets.Plot(rw.charts.scree(physical_fit()).properties(title='Mine: a/b'))")
    lab.page.get_by_label("Download this chart").focus()
    with lab.page.expect_download() as download:
        for key in ("Enter", "Tab", "Tab", "Enter"):
            lab.page.keyboard.press(key)
    assert download.value.suggested_filename == "mine-a-b.svg"
    assert "Mine: a/b" in words_of(download.value.path().read_bytes())


def test_saving_a_heat_map_chooses_no_cell(lab):
    lab.show("view = rw.widgets.CorrelationsView(rw.efa(battery(12, 3), 3)); view")
    assert b"data:image/png" in saved(lab, "SVG")[1]
    assert lab.ask("view.cell") == [0, 0]

"""What is peculiar to Google Colab, imitated: a frame for each output, and its themes."""

from pathlib import Path

import pytest

import rotwidgets as rw
from rotwidgets.widgets.runtime.versions import IS_VERSION_7
from tests.browser import harness
from tests.widgets.examples import battery, physical_fit

pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif(not IS_VERSION_7, reason="It needs the versions in colab.txt."),
]
#: Colab's widget manager passes on the colour of its text, and leaves Jupyter's paper white.
GO_DARK = """() => {
    document.documentElement.setAttribute("theme", "dark");
    document.documentElement.style.cssText = `background: #383838;
        --colab-primary-surface-color: #383838; --colab-secondary-text-color: #bbb;
        --jp-ui-font-color1: #eee; --jp-widgets-color: #eee`;
}"""


@pytest.fixture(scope="module")
def _frames(open_lab):
    open_lab.page.evaluate(Path(__file__).with_name("frames.js").read_text("utf-8"))


@pytest.fixture
def in_frame(lab, _frames):
    def in_frame(piece):
        name = lab.ask(f"({piece}).model_id")
        lab.page.evaluate("id => showInFrame(id)", name)
        return lab.page.frame(name)

    yield in_frame
    lab.page.locator("iframe").evaluate_all("all => all.forEach(frame => frame.remove())")


def test_each_frame_gets_the_style_and_the_charts_and_linked_pieces_move_together(lab, in_frame):
    lab.run("explorer = rw.explore(physical_fit(), view='equivalence')")
    first, second = in_frame("explorer"), in_frame("rw.widgets.DifferencesView(explorer)")
    plot = in_frame("rw.widgets.Plot(rw.charts.scree(explorer.fit))")
    for frame in (first, second, plot):
        frame.locator("canvas.marks").wait_for()
    assert second.locator(".rw-row").evaluate("row => getComputedStyle(row).flexWrap") == "wrap"
    rows = second.locator(".rw-table").all_inner_texts()
    first.get_by_label("Second rotation").select_option("geomin")
    fit = physical_fit()
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("geomin"))
    first.get_by_text(pair.headline(margin=0.1)).wait_for()
    lab.settle()
    assert second.locator(".rw-table").all_inner_texts() != rows
    assert [frame.evaluate(harness.FAULTS) for frame in (first, second, plot)] == [[], [], []]


def test_a_file_goes_in_and_out_of_a_frame_that_does_not_clip_the_sidebar(lab, in_frame, tmp_path):
    battery(6, 2).to_csv(tmp_path / "survey.csv", index=False)
    frame = in_frame("rw.explore()")
    with lab.page.expect_file_chooser() as chooser:
        frame.get_by_role("button", name="Open a file").click()
    chooser.value.set_files(tmp_path / "survey.csv")
    frame.get_by_text("6 variables, N = 600").wait_for()
    for name in ("Settings", "Report", "Other files"):
        frame.get_by_role("button", name=name).first.click()
    with lab.page.expect_download() as download:
        frame.get_by_role("button", name="Estimates (CSV)").click()
    assert "item6" in download.value.path().read_text(encoding="utf-8")
    assert frame.locator(".rw-sidebar").evaluate("bar => bar.scrollHeight - bar.clientHeight") == 0


def test_a_piece_follows_the_dark_theme(lab, in_frame):
    frame = in_frame("rw.explore(physical_fit())")
    frame.locator("canvas.marks").wait_for()
    frame.evaluate(GO_DARK)
    frame.wait_for_function(
        "document.querySelector('canvas.marks').getContext('2d').getImageData(0, 0, 1, 1).data[0]"
        " < 50"
    )
    frame.get_by_role("button", name="Name the factors").click()
    colours = "box => ['color', 'backgroundColor'].map(name => getComputedStyle(box)[name])"
    assert frame.get_by_role("textbox", name="Name of factor 1").evaluate(colours) == [
        "rgb(238, 238, 238)",
        "rgb(56, 56, 56)",
    ]

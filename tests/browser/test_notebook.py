"""The explorer in Jupyter Notebook: version 7, or under ipywidgets 7 the classic one."""

import pytest

import rotwidgets as rw
from rotwidgets.widgets.runtime.versions import IS_VERSION_7
from tests.browser import classic, harness
from tests.widgets.examples import HOSTILE, physical_fit

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def front_end():
    return classic.Classic if IS_VERSION_7 else harness.Notebook7


def test_the_explorer_shows_once_follows_a_control_and_gives_a_file(lab):
    outputs = lab.show(
        "del os.environ['ROTWIDGETS_PICTURES']\n"
        "display(rw.explore(physical_fit(), view='equivalence'))\n"
        "os.environ['ROTWIDGETS_PICTURES'] = '0'"
    )
    assert [output["output_type"] for output in outputs] == ["display_data"] * 2
    assert lab.picture().startswith("iVBOR")
    assert lab.page.locator(f"{lab.OUTPUT} img:visible").count() == 0
    chart, fit = lab.page.locator(".rw canvas.marks"), physical_fit()
    before = chart.evaluate("chart => chart.toDataURL()")
    lab.page.get_by_label("Second rotation").select_option("geomin")
    lab.settle()
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("geomin"))
    assert pair.headline(margin=0.1) in lab.page.locator(".rw-explorer").inner_text()
    assert chart.evaluate("chart => chart.toDataURL()") != before
    assert lab.faults() == []

    still = lab.page.locator("[class$=-still]")
    still.get_by_text(pair.headline(margin=0.1)).wait_for(state="attached")
    assert not still.is_visible()
    for name in ("Report", "Other files"):
        lab.page.locator(".rw-explorer").get_by_role("button", name=name).first.click()
    with lab.page.expect_download() as download:
        lab.page.get_by_role("button", name="Estimates (CSV)").click()
    assert "phi12" in download.value.path().read_text(encoding="utf-8")


def test_plain_keys_go_to_the_controls(lab):
    lab.show("explorer = rw.explore(battery(9, 3), 3); explorer")
    lab.page.locator(".rw-sidebar select").first.focus()
    lab.page.keyboard.press("r")
    lab.page.get_by_text("Tick the responses").wait_for()
    lab.page.locator(".rw-explorer").get_by_role("button", name="Settings").focus()
    lab.page.keyboard.type("mddxa")
    assert lab.cell_types() == ["code"]


def test_names_stay_text_in_every_control_and_view(lab):
    lab.show(
        "table = hostile_data()\n"
        "table['<b>kind</b>'] = [HOSTILE[0], HOSTILE[6]] * 150\n"
        "explorer = rw.explore(table, 3, columns=HOSTILE[:7] + HOSTILE[-2:], view='data')\n"
        "explorer.analysis.arrange(names=[HOSTILE[0], HOSTILE[6], 'c'])\n"
        "explorer"
    )
    explorer = lab.page.locator(".rw-explorer")
    explorer.get_by_role("button", name="Settings").click()
    for view in ("data", "loadings", "reliability", "drop", "axes", "correlations", "groups"):
        lab.ask(f"setattr(explorer, 'view', {view!r})")
        if view == "loadings":
            explorer.get_by_role("button", name="Name the factors").click()
        if view == "groups":
            lab.ask("setattr(explorer.piece, 'by', '<b>kind</b>')")
        lab.settle()
        lab.typeset()
        text = explorer.locator(".rw-main").inner_text().replace("\xa0", " ")
        assert HOSTILE[0][:10] in text, view
        markup = "img, b:text-is('kind'), [class^=MathJax], mjx-container"
        assert explorer.locator(markup).count() == 0, view

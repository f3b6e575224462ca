"""Long work in a notebook. A gate in the kernel holds it for as long as a test needs."""

import pytest

import rotwidgets as rw
from tests.widgets.examples import battery

pytestmark = pytest.mark.browser


@pytest.fixture
def hold(lab):
    lab.run("import pytest; patch = pytest.MonkeyPatch()")

    def hold(module, name):
        own = f"rw.widgets.{module}"
        lab.ask(f"patch.setattr({own}, {name!r}, gate := Gate({own}.{name}))")

    yield hold
    lab.ask("[gate.opened.set(), patch.undo()]")


def test_controls_work_during_a_long_rotation_and_stop_puts_them_back(lab, hold):
    lab.show("explorer = rw.explore(battery(9, 3), 2); explorer")
    lab.ask("setattr(explorer.analysis, 'alone', False)")
    page, verdict = lab.page, lab.ask("explorer.comparison.headline()")
    factors, second = page.get_by_label("Factors", exact=True), page.get_by_label("Second rotation")
    hold("state.analysis", "scene_of")
    factors.fill("3")
    factors.press("Enter")
    page.get_by_text("Held: 3 of 10").wait_for()
    assert page.locator(".rw-meter progress").evaluate("bar => bar.value") == 0.3
    page.wait_for_function("getComputedStyle(document.querySelector('.rw-plot')).opacity < 0.5")

    second.select_option("geomin")
    page.locator(f".rw-second {lab.HANDLE}").wait_for()
    page.get_by_role("button", name="Settings").click()
    page.get_by_label("Extraction").wait_for()
    page.get_by_role("button", name="Stop").click()
    page.get_by_text("back as they were").wait_for(state="attached")
    lab.settle()
    assert (factors.input_value(), second.input_value()) == ("2", "quartimin")
    assert verdict in page.locator(".rw-explorer").inner_text()

    factors.fill("3")
    factors.press("Enter")
    page.get_by_text("Held: 3 of 10").wait_for()
    lab.ask("gate.opened.set()")
    fit = rw.efa(battery(9, 3), 3, se="robust")
    page.get_by_text(
        rw.compare(fit.rotate("varimax"), fit.rotate("quartimin")).headline()
    ).wait_for()
    lab.settle()
    assert not page.locator(".rw-meter").is_visible()
    assert lab.faults() == []


def test_a_stopped_view_is_empty_and_can_be_started_again(lab, hold):
    lab.show("explorer = rw.explore(battery(9, 3), 3, view='retention'); explorer")
    page = lab.page
    hold("views.host", "retention")
    page.get_by_role("button", name="Settings").click()
    page.get_by_label("Extraction").select_option(index=1)
    page.get_by_text("Held: 3 of 10").wait_for()
    page.get_by_role("button", name="Stop").click()
    page.get_by_text("Stopped before there was a result").wait_for()
    page.locator(".rw-plot").wait_for(state="hidden")
    lab.ask("gate.opened.set()")
    page.get_by_role("button", name="Start again").click()
    page.locator(".rw-plot canvas.marks").wait_for()
    lab.settle()
    assert lab.faults() == []


def test_the_live_page_arrives_from_the_background(lab, hold):
    lab.show("explorer = rw.explore(physical_fit(), view='report'); explorer")
    hold("export.page", "report")
    lab.page.get_by_role("button", name="Other files").click()
    with lab.page.expect_download() as download:
        lab.page.get_by_role("button", name="Live page").click()
        lab.page.get_by_text("Held: 3 of 10").wait_for()
        lab.ask("gate.opened.set()")
    assert download.value.path().read_text("utf-8").count('<script id="numbers"') == 1

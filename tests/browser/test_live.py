"""A rotation's slider, whose steps the page draws without the kernel."""

import contextlib

import pytest

from tests.browser import classic, harness

pytestmark = pytest.mark.browser

#: A message to the button keeps the kernel from all others for as long as the file is there.
PRELUDE = """
import time
fit, w = rw.efa(battery(9, 3), 3), rw.widgets
def hold(_):
    while os.path.exists({path!r}):
        time.sleep(0.01)
holder = ipywidgets.Button(_dom_classes=["holder"])
holder.on_click(hold)
display(holder)
"""
LINKED = """
analysis = w.Analysis(fit, second="oblimin")
view = w.{}(analysis)
w.Page(w.RotationPicker(analysis, "second"), view)
"""
EXPLORER = "explorer = rw.explore(fit, second='oblimin', view={!r}); explorer"
DRAWN = """(view) => [
    [...view.querySelectorAll("canvas.marks")].map((chart) => chart.toDataURL()),
    [...view.querySelectorAll(".widget-html-content")].map((text) => text.innerHTML),
]"""
#: Out of the document, where the page does not take the click for a change of some setting.
PRESS_UNSEEN = """(button) => {
    const { parentNode, nextSibling } = button;
    button.remove();
    button.click();
    parentNode.insertBefore(button, nextSibling);
}"""


class Bench:
    def __init__(self, lab, path):
        self.lab, self.page, self.path = lab, lab.page, path
        self.view = lab.page.locator(".rw-view:has(> .rw-stops):visible").last
        self.handle = lab.page.locator(f".rw-second {lab.HANDLE}")

    def show(self, code):
        self.lab.show(PRELUDE.format(path=str(self.path)) + code)
        self.wait_for_stops()

    def wait_for_stops(self):
        self.lab.settle()
        self.view.locator(".rw-stops[data-missing='0']").wait_for(state="attached")

    @contextlib.contextmanager
    def kernel_held(self):
        self.path.touch()
        self.page.locator(".holder").evaluate(PRESS_UNSEEN)
        try:
            yield
        finally:
            self.path.unlink()

    def step(self, n_steps):
        self.handle.focus()
        for _ in range(abs(n_steps)):
            self.page.keyboard.press("ArrowRight" if n_steps > 0 else "ArrowLeft")

    def drawn(self):
        """What the page shows once it has stopped drawing. The kernel is not asked."""
        while not self.page.evaluate(harness.AT_REST):
            pass
        return self.view.evaluate(DRAWN)

    def exact(self):
        self.lab.settle()
        self.view.locator("[data-stop], .rw-provisional").wait_for(state="detached")
        self.lab.settle()
        return self.drawn()

    def by_kernel(self, analysis, interval, **settings):
        """What the page shows when Python has set the rotation, with intervals of this kind."""
        self.lab.ask(f"setattr({analysis}, 'second', 'varimax')")
        self.lab.settle()
        rotation = f"rw.Rotation('oblimin', **{settings})"
        self.lab.ask(f"setattr({analysis}, 'second', {rotation})")
        if interval == "standard":
            view = "explorer.piece" if analysis == "explorer" else "view"
            self.lab.ask(f"{view}._runner.start({view}._draw({view}._seen.provisional))")
        self.lab.settle()
        return self.drawn()


@pytest.fixture
def bench(lab, tmp_path):
    return Bench(lab, tmp_path / "held")


@pytest.mark.parametrize(
    "code",
    [
        *map(EXPLORER.format, ["loadings", "equivalence", "axes"]),
        *map(LINKED.format, ["DifferencesView", "LoadingsView"]),
    ],
    ids=["loadings", "equivalence", "axes", "linked differences", "linked loadings"],
)
def test_the_page_draws_the_kernels_numbers_without_it_and_the_exact_ones_follow(bench, code):
    bench.show(code)
    analysis = "explorer" if "explorer" in code else "analysis"
    at_start = bench.drawn()
    with bench.kernel_held():
        bench.step(-20)
        by_page = bench.drawn()
        assert bench.view.locator(".rw-provisional").count() == 1
        assert not bench.view.get_by_label("Download this chart").first.is_visible()
    exact = bench.exact()
    assert bench.lab.ask(f"{analysis}.second.parameters['gamma']") == -1
    assert by_page[0] != at_start[0]
    assert by_page != exact
    assert exact == bench.by_kernel(analysis, "monte-carlo", gamma=-1)
    assert by_page == bench.by_kernel(analysis, "standard", gamma=-1)


def test_a_drag_that_ends_where_it_began_leaves_the_exact_result(bench):
    bench.show(LINKED.format("DifferencesView"))
    at_start, box = bench.drawn(), bench.handle.bounding_box()
    x, y, mouse = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, bench.page.mouse
    with bench.kernel_held():
        mouse.move(x, y)
        mouse.down()
        mouse.move(x - 100, y, steps=5)
        assert bench.drawn() != at_start
        mouse.move(x, y, steps=5)
        mouse.up()
    assert bench.exact() == at_start


def test_no_stop_is_shown_after_a_change_that_the_kernel_has_not_heard_of(bench):
    bench.show(LINKED.format("LoadingsView"))
    at_start = bench.drawn()
    with bench.kernel_held():
        bench.page.get_by_label("Hide small").click()
        bench.step(-5)
        assert bench.drawn() == at_start
    assert bench.exact() != at_start
    bench.wait_for_stops()
    with bench.kernel_held():
        bench.step(-15)
        by_page = bench.drawn()
    bench.exact()
    assert by_page == bench.by_kernel("analysis", "standard", gamma=-1)


@classic.skip
def test_the_stops_follow_the_theme_and_the_width(bench):
    bench.show(LINKED.format("DifferencesView"))
    try:
        bench.lab.set_theme("dark")
        bench.page.set_viewport_size({"width": 1000, "height": 800})
        bench.page.wait_for_function("document.querySelector('canvas.marks').clientWidth < 700")
        bench.wait_for_stops()
        with bench.kernel_held():
            bench.step(-20)
            by_page = bench.drawn()
        bench.exact()
        assert by_page == bench.by_kernel("analysis", "standard", gamma=-1)
    finally:
        bench.page.set_viewport_size(harness.LAPTOP)
        bench.lab.set_theme("light")


def test_a_stop_that_was_not_sent_is_drawn_by_the_kernel(bench):
    bench.lab.run("import pytest; patch = pytest.MonkeyPatch()")
    bench.lab.ask("patch.setattr(rw.widgets.runtime.stops, 'MOST_HELD', 20_000)")
    try:
        bench.lab.show(PRELUDE.format(path=str(bench.path)) + LINKED.format("DifferencesView"))
        bench.view.locator(".rw-stops:not([data-held='0'])").wait_for(state="attached")
        bench.step(-20)
        exact = bench.exact()
        assert int(bench.view.locator(".rw-stops").get_attribute("data-held")) < 10
        assert exact == bench.by_kernel("analysis", "monte-carlo", gamma=-1)
    finally:
        bench.lab.ask("patch.undo()")


@classic.skip
def test_the_page_draws_the_steps_under_voila(browser, served, folder, tmp_path):
    code = PRELUDE.format(path=str(tmp_path / "held")) + LINKED.format("DifferencesView")
    harness.write_notebook(folder / "live.ipynb", harness.PRELUDE, code)
    tab = harness.Tab(browser, *served)
    tab.HANDLE = harness.Lab.HANDLE
    tab.visit("voila/render/live.ipynb")
    bench = Bench(tab, tmp_path / "held")
    tab.page.locator("canvas.marks").wait_for()
    bench.wait_for_stops()
    at_start = bench.drawn()
    with bench.kernel_held():
        bench.step(-20)
        by_page = bench.drawn()
    assert at_start != by_page != bench.exact()
    tab.context.close()

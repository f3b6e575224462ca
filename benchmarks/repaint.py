"""Time the explorer from a control's change to the repaint, beside replacing a JupyterChart.

    python benchmarks/repaint.py [--steps 15]

JupyterLab runs in headless Chromium at 1280 x 800. Each step sets the second rotation's kappa
slider to a new value in the browser. The clock stops at the first frame after every chart of the
view is redrawn, as far as it is on screen, and the kernel is idle. The JupyterChart route
does the same job (rotation, loadings chart and sentence) from the same kind of slider, and the two
take turns, so that other load falls on both. Needs the `test` extra and Chromium.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.browser import harness

SIZES = {
    "25 × 5": ('rw.efa(rw.datasets.bfi().loc[:, "A1":"O5"].dropna(), 5, se="information")', 100),
    "100 × 10": ("rw.efa(battery(100, 10), 10)", 300),
}
WARM_UP = 5
OTHER_VIEWS = ("differences", "correlations", "axes")

BOTH = """
import altair as alt
alt.JupyterChart.enable_offline()
first = fit.rotate("varimax")
def replace(change):
    pair = rw.compare(first, fit.rotate("cf", kappa=change.new))
    shown.chart = rw.charts.loadings(pair)
    sentence.value = pair.verdict()
slider = ipywidgets.SelectionSlider(options=[step / 100 for step in range(101)])
slider.observe(replace, "value")
start = rw.charts.loadings(rw.compare(first, fit.rotate("cf")))
shown, sentence = alt.JupyterChart(start, embed_options={"renderer": "canvas"}), ipywidgets.HTML()
explorer = rw.explore(fit, second="cf")
ipywidgets.VBox([explorer, ipywidgets.VBox([sentence, slider, shown]).add_class("replaced")])
"""

STEP = """async ([selector, stop]) => {
    const output = document.querySelector(selector);
    const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const plots = [...output.querySelectorAll(".rw-plot")];
    const old = output.querySelector("canvas");
    const drawn = plots.length
        ? plots.map((plot) => new Promise((done) =>
            plot.addEventListener("rw-painted", done, { once: true })))
        : [new Promise((done) => new MutationObserver((_, watcher) => {
            const canvas = output.querySelector("canvas");
            if (canvas && canvas !== old && canvas.width > 300) done(watcher.disconnect());
          }).observe(output, { childList: true, subtree: true, attributes: true }))];
    const idle = new Promise((done) => kernel.statusChanged.connect(function listen(_, status) {
        if (status === "idle") done(kernel.statusChanged.disconnect(listen));
    }));
    output.scrollIntoView();
    while (document.querySelector(".rw-plot[data-busy]")) await frame();
    await new Promise((done) => setTimeout(done, 200));
    const start = performance.now();
    output.querySelector(".noUi-target").noUiSlider.set(stop);
    await Promise.all([...drawn, idle]);
    await frame();
    return performance.now() - start;
}"""


def medians(lab: harness.Lab, selectors: list[str], stops: range) -> list[float]:
    """Return the median milliseconds of a step in each widget, after some steps to warm up."""
    times = [[lab.page.evaluate(STEP, [one, stop]) for one in selectors] for stop in stops]
    return [statistics.median(column) for column in zip(*times[WARM_UP:], strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=15, choices=range(1, 46), metavar="1..45")
    stops = range(2, 2 * (parser.parse_args().steps + WARM_UP) + 1, 2)
    print("| Size | View | Median, ms | Target, ms | JupyterChart, ms | Times faster |")
    print("|---|---|--:|--:|--:|--:|")
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.chromium() as browser,
        harness.server(folder) as served,
    ):
        lab = harness.Lab(browser, *served, folder)
        lab.run(harness.PRELUDE)
        for size, (fit, target) in SIZES.items():
            lab.run(f"ipywidgets.Widget.close_all(); fit = {fit}")
            lab.show(BOTH)
            lab.page.locator(".replaced canvas").wait_for()
            ours, theirs = medians(lab, [".rw-explorer", ".replaced"], stops)
            versus = f"{theirs:.0f} | {theirs / ours:.1f}"
            print(f"| {size} | loadings | {ours:.0f} | {target} | {versus} |", flush=True)
            for view in OTHER_VIEWS:
                lab.run("ipywidgets.Widget.close_all()")
                lab.show(f"rw.explore(fit, second='cf', view={view!r})")
                (ours,) = medians(lab, [".rw-explorer"], stops)
                print(f"| {size} | {view} | {ours:.0f} | {target} | | |", flush=True)


if __name__ == "__main__":
    main()

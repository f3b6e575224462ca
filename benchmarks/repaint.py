"""Time the explorer in a browser, beside that of another checkout.

    python benchmarks/repaint.py [OTHER] [--steps 15] [--drags 2] [--starts 5] [--other-se SE]

Each checkout, which must be built, has a JupyterLab of its own in headless Chromium at 1280 x 800.
They take turns, so that other load falls on both, and a ratio is taken within each turn. Figures
are medians, with the quartiles in brackets. Needs the `test` extra and Chromium.

A start runs ``rw.explore(data, 5)`` on 25 items, until the frame after its chart is drawn. The
first is in a new kernel and page that have only imported rotwidgets and read the data, and the
second follows it there. A step is one of a drag of the second rotation's kappa slider: from the
slider's event until the frame after every chart of the view is redrawn, as far as it is on screen.
The drag begins once the page has been sent the stops, and each step follows a frame after the last.
The step of a bare slider and a label is a trip to the kernel and back with nothing to calculate.
"""

import argparse
import contextlib
import inspect
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(HERE))

from tests.browser import harness  # noqa: E402
from tests.widgets.examples import battery  # noqa: E402

FITS = {
    "25 × 5": "rw.efa(data, 5, se=SE)",
    "100 × 10": "rw.efa(battery(100, 10), 10, se=SE)",
}
VIEWS = ("loadings", "equivalence", "differences", "correlations", "axes")
WARM_UP = 5

PRELUDE = """
import os, sys
sys.path.insert(0, {checkout!r})
import ipywidgets, numpy as np, pandas as pd
import rotwidgets as rw
assert rw.__file__.startswith({checkout!r} + os.sep), rw.__file__
data, SE = rw.datasets.bfi().loc[:, "A1":"O5"].dropna(), {se!r}
"""
CLOSE = "ipywidgets.Widget.close_all()"
BARE = """
slider, label = ipywidgets.SelectionSlider(options=range(101)), ipywidgets.HTML()
slider.observe(lambda change: setattr(label, "value", str(change.new)), "value")
ipywidgets.VBox([slider, label], _dom_classes=["rw", "rw-explorer", "bare"])
"""

START = """async (code) => {
    jupyterapp.shell.currentWidget.content.activeCell.model.sharedModel.setSource(code);
    const drawn = new Promise((done) =>
        document.addEventListener("rw-painted", done, { once: true }));
    const start = performance.now();
    const ran = jupyterapp.commands.execute("notebook:run-cell").then(() => performance.now());
    await drawn;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const shown = performance.now();
    return [shown - start, Math.max(shown, await ran) - start];
}"""
#: The seconds until the last stop arrived. A checkout that sends none takes no time.
STOPS = """async () => {
    const stops = document.querySelector(".rw-explorer .rw-stops"), start = performance.now();
    let [held, last] = [stops?.dataset.held, start];
    while (stops && stops.dataset.missing !== "0" && performance.now() < last + 10000) {
        await new Promise((done) => setTimeout(done, 50));
        if (stops.dataset.held !== held) [held, last] = [stops.dataset.held, performance.now()];
    }
    return (last - start) / 1000;
}"""
DRAG = """async (stops) => {
    const output = document.querySelector(".rw-explorer"), times = [];
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const event = (element, name) => new Promise((done) =>
        element.addEventListener(name, done, { once: true }));
    const change = (element) => new Promise((done) =>
        new MutationObserver(done).observe(element, { childList: true }));
    const { noUiSlider } = output.querySelector(".rw-second .noUi-target, .bare .noUi-target");
    const plots = [...output.querySelectorAll(".rw-plot")].filter((plot) => plot.offsetParent);
    output.scrollIntoView();
    for (const stop of stops) {
        await frame();
        const drawn = plots.length ? plots.map((plot) => event(plot, "rw-painted"))
            : [change(output.querySelector(".widget-html-content"))];
        const start = performance.now();
        noUiSlider.set(stop);
        await Promise.all(drawn);
        await frame();
        times.push(performance.now() - start);
    }
    return times;
}"""


def spread(values: Sequence[float], digits: int) -> str:
    low, middle, high = (f"{one:.{digits}f}" for one in np.percentile(values, [25, 50, 75]))
    return f"{middle} ({low} to {high})"


def report(what: str, times: np.ndarray) -> None:
    """Print a row for `times`, which has a row for each turn and a column for each checkout."""
    cells = [what, *(spread(column, 0) for column in times.T)]
    cells += [spread(column / times[:, 0], 2) for column in times.T[1:]]
    print(f"| {' | '.join(cells)} |", flush=True)


def in_turns(
    labs: dict[harness.Lab, str], n_turns: int, measure: Callable[[harness.Lab, int], object]
) -> np.ndarray:
    """Return `measure(lab, turn)` by turn and checkout. They go first in turn."""
    rows = []
    for turn in range(n_turns):
        found = {lab: measure(lab, turn) for lab in list(labs)[:: -1 if turn % 2 else 1]}
        rows.append([found[lab] for lab in labs])
    return np.array(rows)


def time_starts(labs: dict[harness.Lab, str], n_starts: int) -> None:
    def measure(lab: harness.Lab, _: int) -> list[float]:
        lab.run("")
        lab.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
        lab.reload()
        lab.run(labs[lab])
        times = []
        for _ in range(2):
            times += lab.page.evaluate(START, "rw.explore(data, 5)")
            lab.page.wait_for_timeout(1500)  # Until it has left its picture in the notebook.
            lab.settle()
        return times

    # The first turn builds each checkout's JavaScript, if that has never been done.
    times = in_turns(labs, n_starts + 1, measure)[1:]
    rows = [f"{one} start, {end}" for one in ("First", "Second") for end in ("shown", "cell ended")]
    for at, what in enumerate(rows):
        report(what, times[:, :, at])


def time_steps(
    labs: dict[harness.Lab, str], n_steps: int, n_drags: int, views: Sequence[str]
) -> None:
    for lab, prelude in labs.items():
        lab.run(f"{prelude}os.environ['ROTWIDGETS_PICTURES'] = '0'\n{inspect.getsource(battery)}")
    cells = {"a bare slider and a label": BARE} | {
        f"{size}, {view}": f"rw.explore({fit}, second='cf', view={view!r})"
        for size, fit in FITS.items()
        for view in views
    }
    stops = list(range(1, 1 + WARM_UP + n_steps))
    for what, cell in cells.items():

        def measure(lab: harness.Lab, _: int, cell: str = cell) -> list[float]:
            lab.show(cell)
            seconds = lab.page.evaluate(STOPS)
            times = lab.page.evaluate(DRAG, stops)[WARM_UP:]
            lab.run(CLOSE)
            return [1000 * seconds, *times]

        times = in_turns(labs, n_drags, measure).transpose(0, 2, 1)
        report(f"Step, {what}", times[:, 1:].reshape(-1, len(labs)))
        if times[:, 0, 0].any():
            report("… until all its stops had arrived", times[:, 0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", nargs="?", type=Path, help="another checkout, such as a release")
    parser.add_argument("--steps", type=int, default=15, choices=range(46), metavar="0..45")
    parser.add_argument("--drags", type=int, default=2, choices=range(1, 10), metavar="1..9")
    parser.add_argument("--starts", type=int, default=5, choices=range(46), metavar="0..45")
    parser.add_argument("--views", nargs="+", default=VIEWS, choices=VIEWS)
    parser.add_argument("--se", default="robust", help="this checkout's standard errors in steps")
    parser.add_argument("--other-se", default="information", help="the other checkout's")
    options = parser.parse_args()
    checkouts = [(HERE, options.se)]
    checkouts += [(options.other.resolve(), options.other_se)] if options.other else []
    header = ["", "Here, ms", *(["Other, ms", "Other / here"] if options.other else [])]
    print(f"| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    with contextlib.ExitStack() as stack:
        browser, labs = stack.enter_context(harness.chromium()), {}
        for checkout, se in checkouts:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            lab = harness.Lab(browser, *stack.enter_context(harness.server(folder)), folder)
            labs[lab] = PRELUDE.format(checkout=str(checkout), se=se)
        if options.starts:
            time_starts(labs, options.starts)
        if options.steps:
            time_steps(labs, options.steps, options.drags, options.views)


if __name__ == "__main__":
    main()

"""Time the explorer in a browser, beside that of another checkout.

    python benchmarks/repaint.py [OTHER] [--steps 15] [--starts 5] [--other-se information]

Each checkout, which must be built, has a JupyterLab of its own in headless Chromium at 1280 x 800.
They take turns, so that other load falls on both, and a ratio is taken within each turn. Figures
are medians, with the quartiles in brackets. Needs the `test` extra and Chromium.

A start runs ``rw.explore(data, 5)`` on 25 items, until the frame after its chart is drawn. The
first is in a new kernel and page that have only imported rotwidgets and read the data, and the
second follows it there. A step sets the second rotation's kappa slider to a new value, until the
frame after every chart of the view is redrawn, as far as it is on screen, and the verdict is there.
The step of a bare slider and a label is what Jupyter itself takes of that.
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
VIEWS = ("loadings", "differences", "correlations", "axes")
WARM_UP = 5

PRELUDE = """
import os, sys
sys.path.insert(0, {checkout!r})
import numpy as np, pandas as pd
import rotwidgets as rw
assert rw.__file__.startswith({checkout!r} + os.sep), rw.__file__
data, SE = rw.datasets.bfi().loc[:, "A1":"O5"].dropna(), {se!r}
"""
CLOSE = "import ipywidgets; ipywidgets.Widget.close_all()"
BARE = """
slider, label = ipywidgets.SelectionSlider(options=range(101)), ipywidgets.HTML()
slider.observe(lambda change: setattr(label, "value", str(change.new)), "value")
ipywidgets.VBox([slider, label], _dom_classes=["rw", "rw-explorer"])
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
STEP = """async (stop) => {
    const output = document.querySelector(".rw-explorer");
    const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    output.scrollIntoView();
    while (document.querySelector(".rw-plot[data-busy]")) await frame();
    await new Promise((done) => setTimeout(done, 200));
    const drawn = [...output.querySelectorAll(".rw-plot")].map((plot) =>
        new Promise((done) => plot.addEventListener("rw-painted", done, { once: true })));
    const idle = new Promise((done) => kernel.statusChanged.connect(function listen(_, status) {
        if (status === "idle") done(kernel.statusChanged.disconnect(listen));
    }));
    const start = performance.now();
    output.querySelector(".noUi-target").noUiSlider.set(stop);
    await Promise.all([...drawn, idle]);
    do await frame(); while (output.querySelector(".rw-working"));
    const time = performance.now() - start;
    while (document.querySelector(".rw-plot[data-busy]")) await frame();
    return time;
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


def time_steps(labs: dict[harness.Lab, str], n_steps: int, views: Sequence[str]) -> None:
    for lab, prelude in labs.items():
        lab.run(f"{prelude}os.environ['ROTWIDGETS_PICTURES'] = '0'\n{inspect.getsource(battery)}")
    cells = {"a bare slider and a label": BARE} | {
        f"{size}, {view}": f"rw.explore({fit}, second='cf', view={view!r})"
        for size, fit in FITS.items()
        for view in views
    }
    for what, cell in cells.items():
        for lab in labs:
            lab.run(CLOSE)
            lab.show(cell)
        times = in_turns(
            labs, WARM_UP + n_steps, lambda lab, turn: lab.page.evaluate(STEP, 2 * turn + 2)
        )
        report(f"Step, {what}", times[WARM_UP:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", nargs="?", type=Path, help="another checkout, such as a release")
    parser.add_argument("--steps", type=int, default=15, choices=range(46), metavar="0..45")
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
            time_steps(labs, options.steps, options.views)


if __name__ == "__main__":
    main()

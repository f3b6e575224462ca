"""Time the large jobs: python benchmarks/large_jobs.py [JOB ...] [--beside CHECKOUT]

Each fits a model, rotates it by geomin from 30 starts, and reads the standard errors. It runs on
one thread and on all cores, each in a process of its own, and these take five turns. So does
another CHECKOUT of rotwidgets, whose core must be built; it may use all cores. A ratio is the
median of the turns, with their range. Memory is the peak of the whole process.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import timing
from timing import simulated

import rotwidgets as rw


class Job(NamedTuple):
    label: str
    data: Callable[[], pd.DataFrame]
    n_factors: int
    options: dict[str, Any]


def likert() -> pd.DataFrame:
    return simulated(2000, 100, 10).apply(np.digitize, bins=[-1.2, -0.4, 0.4, 1.2])


def with_gaps() -> pd.DataFrame:
    data = simulated(2000, 100, 10)
    return data.mask(np.random.default_rng(1).random(data.shape) < 0.03)


JOBS = {
    "robust": Job("Robust, 100 × 10", lambda: simulated(2000, 100, 10), 10, {"se": "ij"}),
    "wide": Job("Robust, 300 × 15, N = 5,000", lambda: simulated(5000, 300, 15), 15, {"se": "ij"}),
    "ordinal": Job("Ordinal with fit statistics, 100 × 10", likert, 10, {"ordinal": True}),
    "gaps": Job("Two-stage, 3% missing, 100 × 10", with_gaps, 10, {"missing": "two-stage"}),
}


def serve(name: str) -> None:
    _, make, n_factors, options = JOBS[name]
    data = make()

    def work() -> dict[str, Any]:
        fit = rw.efa(data, n_factors, **options)
        solution = fit.rotate("geomin", n_starts=timing.N_STARTS)
        answer = {"loadings": solution.se.loadings, "phi": solution.se.phi}
        return answer | ({"fit": fit.statistics["chi_square"]} if "ordinal" in options else {})

    timing.serve(work)


def largest_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> float:
    """Relative, among the standard errors and the chi-square."""
    names = [name for name in ("loadings", "phi", "fit") if name in ours]
    a, b = (np.concatenate([np.ravel(one[name]) for name in names]) for one in (ours, theirs))
    return float(np.max(np.abs(a - b) / np.maximum(b, 1e-300)))


def rows(names: list[str], beside: Path | None) -> Iterator[list[str]]:
    here = {"PYTHONPATH": str(Path(__file__).parents[1])}
    settings = [here | timing.ONE_THREAD, here, *([{"PYTHONPATH": str(beside)}] if beside else [])]
    for name in names:
        command = [sys.executable, __file__, "--child", name]
        one, wide, *others = timing.programs_in_turns(*((command, own) for own in settings))
        if largest_difference(one, wide):
            sys.exit(f"The numbers of {name!r} depend on the number of cores.")
        row = [JOBS[name].label, timing.cost(one), timing.cost(wide)]
        for other in others:
            ratios = (timing.ratio(other["seconds"], own["seconds"]) for own in (one, wide))
            row += [timing.cost(other), *ratios, f"{largest_difference(one, other):.0e}"]
        yield row


def main() -> None:
    warnings.simplefilter("ignore", rw.RotwidgetsWarning)
    arguments = timing.command_line(__doc__, JOBS, "--beside", type=Path, metavar="CHECKOUT")
    if arguments.child:
        serve(*arguments.child)
        return
    if arguments.beside and not (arguments.beside / "rotwidgets").is_dir():
        sys.exit(f"{arguments.beside} is no checkout of rotwidgets.")
    print(timing.hardware())
    header = ["Job", "One thread", "All cores"]
    if arguments.beside:
        header += ["The other", "Times as fast, one thread", "All cores", "Largest difference"]
    timing.print_table(header, rows(arguments.jobs, arguments.beside))


if __name__ == "__main__":
    main()

"""What the benchmarks share: data, the standard job, a timer, child processes and tables."""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rotwidgets as rw

N_STARTS = 30
#: A median is taken over at least this many runs, and over as many more as fit into the time.
MIN_RUNS, MIN_SECONDS = 3, 3.0


def bfi_items() -> pd.DataFrame:
    """The 25 items, with their gaps."""
    return rw.datasets.bfi().iloc[:, :25]


def simulated(n_obs: int, n_variables: int, n_factors: int) -> pd.DataFrame:
    """Normal data: a main loading of 0.5 to 0.8 each, small others, factors correlated 0.3."""
    rng = np.random.default_rng(0)
    loadings = rng.uniform(-0.1, 0.1, (n_variables, n_factors))
    rows = np.arange(n_variables)
    loadings[rows, rows % n_factors] = rng.uniform(0.5, 0.8, n_variables)
    loadings = loadings @ np.linalg.cholesky(0.3 + 0.7 * np.eye(n_factors))
    noise = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0.2))
    values = np.empty((n_obs, n_variables))
    for start in range(0, n_obs, 10_000):  # In blocks, so that the data set the peak of memory.
        block = values[start : start + 10_000]
        block[:] = rng.standard_normal((len(block), n_factors)) @ loadings.T
        block += noise * rng.standard_normal(block.shape)
    return pd.DataFrame(values, columns=[f"x{row + 1}" for row in rows], copy=False)


def analyse(data: pd.DataFrame, n_factors: int, rotation: str = "geomin", **options: Any) -> Any:
    """Fit, rotate from many starts, and return the loadings and their standard errors."""
    if not options.keys() & {"ordinal", "missing"}:
        options.setdefault("se", "information")  # The peers' method, without the default's check.
    solution = rw.efa(data, n_factors, **options).rotate(rotation, n_starts=N_STARTS)
    # Blocks and errors are computed on first use.
    _ = solution.phi, solution.se.phi, solution.uniquenesses, solution.se.uniquenesses
    return solution.loadings, solution.se.loadings


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The median seconds that `work` takes, and its last answer."""
    times: list[float] = []
    while len(times) < MIN_RUNS or sum(times) < MIN_SECONDS:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def timed_in_turns(*works: Callable[[], Any]) -> list[tuple[float, Any]]:
    """`timed` for several jobs that take turns, so that a slow spell falls on all alike."""
    times: list[list[float]] = []
    while len(times) < 2 * MIN_RUNS or np.sum(times) < len(works) * MIN_SECONDS:
        marks, answers = [time.perf_counter()], []
        for work in works:
            answers.append(work())
            marks.append(time.perf_counter())
        times.append(np.diff(marks).tolist())
    return list(zip(np.median(times, axis=0).tolist(), answers, strict=True))


def peak_megabytes() -> float:
    """The largest resident size of this process so far. NaN except on Linux."""
    return float(_system_fact("/proc/self/status", "VmHWM", "nan").split()[0]) / 1024


def _system_fact(path: str, name: str, default: str) -> str:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return next((line.split(":")[1].strip() for line in lines if line.startswith(name)), default)


def ask(command: Sequence[object], *, one_thread: bool = False) -> Any:
    """Run a program, and return the JSON on its last line of output."""
    limits = (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    )
    environment = os.environ | dict.fromkeys(limits if one_thread else (), "1")
    words = [str(word) for word in command]
    done = subprocess.run(words, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def command_line(description: str | None, jobs: Collection[str]) -> argparse.Namespace:
    """Read the names of the jobs to run, or the `--child` request that a script sends itself."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(jobs)}; all by default")
    parser.add_argument("--child", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.jobs if name not in jobs]:
        parser.error(f"no job {unknown[0]!r}; choose from {', '.join(jobs)}")
    arguments.jobs = arguments.jobs or list(jobs)
    return arguments


def hardware(*others: str) -> str:
    """One line on the machine and the versions."""
    processor = _system_fact("/proc/cpuinfo", "model name", platform.processor() or "Processor")
    packages = [f"{name} {version(name)}" for name in ("rotwidgets", "numpy", "scipy", "pandas")]
    return (
        f"{processor} ({platform.machine()}), {os.cpu_count()} cores, {platform.system()}; "
        + ", ".join([f"Python {platform.python_version()}", *packages, *others])
        + "."
    )


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)

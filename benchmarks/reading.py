"""Reading files, beside pandas and pyreadstat: python benchmarks/reading.py

The two readers take turns, each in a new process, and the second read of each process is timed.
Memory is the growth of its peak over the first.
"""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat
import timing

import rotwidgets as rw

N_TURNS = 5


def ratings(n_rows: int) -> pd.DataFrame:
    """Fifty five-point items after the case's number."""
    values = np.random.default_rng(0).integers(1, 6, (n_rows, 50), dtype=np.int8)
    return pd.DataFrame(values).add_prefix("q").reset_index(names="id")


def as_csv(make: Callable[[], pd.DataFrame]) -> Callable[[Path], Any]:
    return lambda path: make().to_csv(path, index=False)


JOBS: dict[str, tuple[str, Callable[[Path], Any]]] = {
    "ratings.csv": ("CSV of ratings", as_csv(lambda: ratings(190_000))),
    "large.csv": ("CSV of ratings", as_csv(lambda: ratings(1_870_000))),
    "decimals.csv": ("CSV of decimals", as_csv(lambda: timing.simulated(55_000, 50, 5).round(4))),
    "small.sav": ("SPSS file", lambda path: pyreadstat.write_sav(ratings(500), str(path))),
}


def child(reader: str, path: str) -> None:
    peer = pyreadstat.read_sav if path.endswith(".sav") else pd.read_csv
    read, before = rw.read if reader == "ours" else peer, timing.peak_megabytes()
    read(path)
    memory, start = timing.peak_megabytes() - before, time.perf_counter()
    read(path)
    print(json.dumps([time.perf_counter() - start, memory]))


def row(path: Path) -> list[str]:
    label, write = JOBS[path.name]
    write(path)
    turns = [
        [timing.ask([sys.executable, __file__, "--child", one, path]) for one in ("ours", "peer")]
        for _ in range(N_TURNS)
    ]
    ratios = [ours[0] / peer[0] for ours, peer in turns]
    cells = [f"{timing.duration(t)}, {mb:,.0f} MB" for t, mb in np.median(turns, axis=0)]
    spread = f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
    return [f"{label}, {path.stat().st_size / 1e6:.1f} MB", *cells, spread]


def main() -> None:
    arguments = timing.command_line(__doc__, JOBS)
    if arguments.child:
        return child(*arguments.child)
    print(timing.hardware())
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(Path(folder, name)) for name in arguments.jobs)
        timing.print_table(["File", "`rw.read`", "The other", "Times as long"], rows)


if __name__ == "__main__":
    main()

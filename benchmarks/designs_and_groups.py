"""How time and memory grow with rows, clusters and groups: python benchmarks/designs_and_groups.py

All have 25 variables and 5 factors. Memory is the most that NumPy held beyond the data.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import timing
from timing import duration, simulated

import rotwidgets as rw

GROUP_SIZE = 1000


def cost(work: Callable[[], object]) -> str:
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{duration(seconds)}, {peak / 2**20:,.0f} MB"


def clustered(n_rows: int) -> str:
    data, rng = simulated(n_rows, 25, 5), np.random.default_rng(0)
    cluster = rng.integers(n_rows // 50, size=n_rows)
    design = {
        "cluster": cluster,
        "strata": cluster % 20,
        "case_weights": rng.lognormal(size=n_rows),
    }
    return cost(lambda: rw.efa(data, 5, **design).rotate("geomin").se.loadings)


def grouped(n_groups: int) -> list[str]:
    data = simulated(n_groups * GROUP_SIZE, 25, 5)
    by = np.arange(len(data)) % n_groups

    def split() -> rw.Groups:
        return rw.groups(data, 5, by=by)

    groups = split()
    works = (
        split,
        lambda: rw.Groups(groups.fits).invariance(),
        lambda: rw.Groups(groups.fits).ladder(),
        lambda: rw.Groups(groups.fits, equal="intercepts").rotate("quartimin").pooled.tidy(),
        lambda: groups.rotate("quartimin", agreement=0).test(),
        lambda: rw.Groups(groups.fits).rotate("quartimin").test(),
        lambda: rw.Groups(groups.fits).rotate("quartimin", agreement=0.5).test(),
    )
    return list(map(cost, works))


def rows() -> Iterator[list[str]]:
    for n_groups in (2, 10, 30, 60):
        yield [str(n_groups), *grouped(n_groups)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", rw.RotwidgetsWarning)
    print(timing.hardware())
    clustered(2000), grouped(2)  # The first calls also import parts of SciPy.
    sizes = ([f"{n:,} in {n // 50:,} clusters", clustered(n)] for n in (50_000, 250_000, 500_000))
    timing.print_table(["Rows", "Fit and rotate"], sizes)
    header = [
        "Groups",
        "Fit",
        "`invariance()`",
        "`ladder()`",
        "Latent means with their confidence intervals",
        "Rotate alone and test",
        "Rotate to common axes and test",
        "The same with `agreement=0.5`",
    ]
    timing.print_table(header, rows())

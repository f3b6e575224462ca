"""Time permutation tests beside vegan's: python benchmarks/redundancy.py

A job takes a frame, fits a redundancy analysis and tests it by 9,999 permutations. Ours has its
default standard errors too. The programs take turns, on one thread each, and a ratio is given only
if their F statistics agree. It needs R with vegan and jsonlite.
"""

import json
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import timing
from peers import R_SCRIPT

import rotwidgets as rw

X = ["density", "water", "substrate", "shrub", "ground"]
#: Our name for each test, and vegan's.
TESTS = {"model": None, "term": "margin", "variate": "axis"}
#: Rows, responses, the test, and its permutations. vegan would take too long with more.
JOBS = [(70, 35, by, 9999) for by in TESTS]
JOBS += [(1000, 200, "model", 9999), (1000, 200, "term", 999), (1000, 200, "variate", 99)]


def cores(n_obs: int, n_responses: int) -> pd.DataFrame:
    """Predictors with 11 degrees of freedom, as vegan's `mite` has, and skewed responses."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.standard_normal((n_obs, 2)), columns=X[:2])
    for name, n_levels in zip(X[2:], (7, 3, 2), strict=True):
        rows[name] = rng.permutation(np.resize(list("abcdefg")[:n_levels], n_obs))
    effects = rows[X[:2]].to_numpy() @ rng.normal(0, 0.3, (2, n_responses))
    responses = pd.DataFrame(effects + rng.exponential(size=effects.shape)).add_prefix("y")
    return pd.concat([rows, responses], axis=1)


def fitted(rows: pd.DataFrame) -> rw.Fit:
    return rw.rda(rows, X, rows.columns[len(X) :], 2, standardize="x")


def beside_vegan(job: int) -> list[str]:
    n_obs, n_responses, by, n_permutations = JOBS[job]
    with tempfile.TemporaryDirectory() as folder:
        data, request = Path(folder, "data.csv"), Path(folder, "job.json")
        cores(n_obs, n_responses).to_csv(data, index=False)
        asked = {"program": "vegan", "data": str(data), "x": X, "by": TESTS[by]}
        request.write_text(json.dumps(asked | {"n_permutations": n_permutations}))
        ours, theirs = timing.programs_in_turns(
            ([sys.executable, __file__, "--child", job], timing.ONE_THREAD),
            (["Rscript", R_SCRIPT, request], timing.ONE_THREAD),
        )
    agree = np.allclose(ours["statistic"], theirs["statistic"], rtol=1e-6, atol=0)
    ratio = timing.ratio(theirs["seconds"], ours["seconds"]) if agree else "**answers differ**"
    label = f"{n_obs:,} × {n_responses}, by {by}, {n_permutations:,} permutations"
    return [label, timing.cost(ours), timing.cost(theirs), ratio]


def alone() -> Iterator[list[str]]:
    warnings.simplefilter("ignore", rw.InferenceWarning)
    sets = {"numbers": X[:2], "levels": X[2:]}
    works = [
        lambda rows: fitted(rows).summary(),
        lambda rows: fitted(rows).partition(sets),
        lambda rows: rw.charts.triplot(fitted(rows).rotate("varimax")),
    ]
    for size in ((70, 35), (1000, 200), (20_000, 20)):
        rows = cores(*size)
        times = [timing.timed(lambda work=work, rows=rows: work(rows))[0] for work in works]
        yield ["{:,} × {}".format(*size), *map(timing.duration, times)]


if __name__ == "__main__":
    if "--child" in sys.argv:
        *size, by, count = JOBS[int(sys.argv[-1])]
        rows = cores(*size)
        timing.serve(lambda: {"statistic": fitted(rows).test(by, count)["statistic"]})
    else:
        print(timing.hardware(f"vegan {timing.ask(['Rscript', R_SCRIPT])['vegan']}"))
        header = ["Job", "rotwidgets", "vegan", "Times as fast"]
        timing.print_table(header, map(beside_vegan, range(len(JOBS))))
        timing.print_table(["Two cores", "Summary", "Partition", "Triplot"], alone())

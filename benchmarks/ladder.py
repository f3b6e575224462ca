"""Time the ladder of invariance, beside lavaan's where it can be: python benchmarks/ladder.py

A job takes a frame, and gives the four models with their fit indices and robust difference tests.
lavaan fits them as exploratory blocks with MLR. The programs take turns, on one thread each, and a
ratio is given only if their uncorrected chi-squares agree. It needs R with lavaan and jsonlite.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import timing
from peers import R_SCRIPT

import rotwidgets as rw


def bfi(by: str) -> pd.DataFrame:
    return timing.bfi_items().assign(by=rw.datasets.bfi()[by]).dropna(subset="by")


def halves(n_obs: int, n_variables: int, n_factors: int) -> pd.DataFrame:
    return timing.simulated(n_obs, n_variables, n_factors).assign(by=np.arange(n_obs) % 2)


def ladder(data: pd.DataFrame, n_factors: int = 5, **options: Any) -> pd.DataFrame:
    return rw.groups(data, n_factors, by="by", **options).ladder()


def beside_lavaan() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        data, request = Path(folder, "data.csv"), Path(folder, "job.json")
        bfi("gender").dropna().to_csv(data, index=False)
        request.write_text(json.dumps({"program": "ladder", "data": str(data), "n_factors": 5}))
        ours, theirs = timing.programs_in_turns(
            ([sys.executable, __file__, "--child"], timing.ONE_THREAD),
            (["Rscript", R_SCRIPT, request], timing.ONE_THREAD),
        )
    # lavaan multiplies each group's discrepancy by N, and we by N - 1.
    agree = np.allclose(ours["chi_square"], theirs["chi_square"], rtol=2e-3)
    ratio = timing.ratio(theirs["seconds"], ours["seconds"]) if agree else "**answers differ**"
    return ["`bfi` by gender, complete rows", timing.cost(ours), timing.cost(theirs), ratio]


def alone() -> Iterator[list[str]]:
    gender, education, large = bfi("gender"), bfi("education"), halves(4000, 100, 10)
    jobs = {
        "`bfi` by gender, with its missing values": lambda: ladder(gender),
        "`bfi` as ordinal items, in five groups": lambda: ladder(education, ordinal=True),
        "100 × 10, two groups of 2,000": lambda: ladder(large, 10),
        "Latent means of `bfi` by gender, with confidence intervals": lambda: (
            rw.groups(gender, 5, by="by", equal="intercepts").rotate("geomin").pooled.tidy()
        ),
    }
    for label, work in jobs.items():
        yield [label, timing.duration(timing.timed(work)[0])]


if __name__ == "__main__":
    if "--child" in sys.argv:
        rows = bfi("gender").dropna()
        timing.serve(lambda: {"chi_square": ladder(rows)["uncorrected_chi_square"]})
    else:
        print(timing.hardware(f"lavaan {timing.ask(['Rscript', R_SCRIPT])['lavaan']}"))
        timing.print_table(["Job", "rotwidgets", "lavaan", "Times as fast"], [beside_lavaan()])
        timing.print_table(["Job", "Two cores"], alone())

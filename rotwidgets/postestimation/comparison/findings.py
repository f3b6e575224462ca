"""Whether a finding about latent means or outside variables holds in all of some solutions.

A claim that every confidence interval bears out needs no adjustment for their number: it is wrong
only if one particular interval is (Berger, 1982).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..solution.related import RELATED
from ..solution.solution import SolutionRecord

POSITIVE, NEGATIVE, DEPENDS, NO_EVIDENCE = (
    "positive",
    "negative",
    "depends on rotation",
    "no evidence",
)


def findings_of(solutions: Sequence[SolutionRecord], level: float) -> pd.DataFrame:
    """A row for each entry of the `RELATED` blocks of some aligned solutions. There may be none."""
    lead, tables = solutions[0], []
    for name in filter(lead.blocks.__contains__, RELATED):
        estimates = np.array([one.estimate(name) for one in solutions])
        lower, upper = np.stack([one.interval(name, level) for one in solutions], 1)
        cases = (
            (lower > 0).all(axis=0),
            (upper < 0).all(axis=0),
            ((lower > 0) | (upper < 0)).any(axis=0),
        )
        columns = {"lowest": estimates.min(axis=0), "highest": estimates.max(axis=0)}
        columns |= {"lower": lower.min(axis=0), "upper": upper.max(axis=0)}
        columns["conclusion"] = np.select(cases, (POSITIVE, NEGATIVE, DEPENDS), NO_EVIDENCE)
        tables.append(lead.table((name,), {key: one.ravel("F") for key, one in columns.items()}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()

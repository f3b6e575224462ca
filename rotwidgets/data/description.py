"""Each column's mean, standard deviation, range and count of missing values."""

from typing import NamedTuple

import numpy as np

from .coding.numbers import scored
from .provenance import frame_of
from .sample import Sample
from .screening.checks import HUGE, Numeric


class Description(NamedTuple):
    """One column. What it does not have, as text has no mean, is None."""

    n_missing: int | None = None
    sd: float | None = None
    mean: float | None = None
    low: float | None = None
    high: float | None = None


def describe_columns(sample: Sample, analysed: Numeric | None = None) -> list[Description]:
    """Describe every column, without weights. Those in `analysed` are taken as coded there."""
    frame = frame_of(sample)
    if sample.is_matrix:
        variances = np.maximum(frame.to_numpy().diagonal(), 0)
        are_known = np.abs(variances - 1).max() >= 1e-6
        return [Description(sd=float(np.sqrt(one)) if are_known else None) for one in variances]
    known = {}
    if analysed is not None and len(analysed.values) == len(frame):
        known = dict(zip(analysed.names, analysed.values.T, strict=True))
    others = [j for j, name in enumerate(sample.columns) if name not in known]
    numbers = dict(zip(others, scored(frame.iloc[:, others]).columns, strict=True))
    columns = (known.get(name, numbers.get(j)) for j, name in enumerate(sample.columns))
    return [
        Description(int(frame.iloc[:, j].isna().sum())) if one is None else _described(one)
        for j, one in enumerate(columns)
    ]


def _described(values: np.ndarray) -> Description:
    given = values[~np.isnan(values)]
    n_missing = len(values) - len(given)
    if not len(given) or np.abs(given).max() >= HUGE:
        return Description(n_missing)
    sd = float(given.std(ddof=1)) if len(given) > 1 else None
    return Description(n_missing, sd, float(given.mean()), float(given.min()), float(given.max()))

"""Samples: what their values mean, which columns are items, and the cases that are analysed."""

from .contents import Source
from .intake import as_sample, battery_of, numeric, places_of, read, read_bytes, rows_to_score
from .sample import Sample
from .screening.battery import Battery
from .screening.checks import Numeric

__all__ = [
    "Battery",
    "Numeric",
    "Sample",
    "Source",
    "as_sample",
    "battery_of",
    "numeric",
    "places_of",
    "read",
    "read_bytes",
    "rows_to_score",
]

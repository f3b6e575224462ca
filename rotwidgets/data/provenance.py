"""Where a sample came from, and whether some data would give it again."""

from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._errors import InputError
from .._inside import inside
from .contents import Source
from .intake import as_sample
from .sample import Sample


class Provenance(NamedTuple):
    """What saved code and the explorer need to know of a sample.

    Attributes
    ----------
    source, path
        The file or bundled set that it was read from, and the full path of such a file.
    steps
        The arguments of each call of `Sample` that has recoded it since.
    unread
        The columns of its file that were not asked for.
    description
        Its kind and size, in words.
    """

    source: Source | None
    steps: Sequence[dict[str, Any]]
    path: Path | None
    unread: Iterable[Hashable]
    description: str


def provenance(sample: Sample) -> Provenance:
    own = inside(sample)
    return Provenance(own.source, own.steps, own.table.path, own.table.unread, own.description)


def frame_of(sample: Sample) -> pd.DataFrame:
    """The sample's frame, not copied. It must not be changed."""
    return inside(sample).frame


def value_labels_of(sample: Sample, name: Hashable) -> dict[Any, str]:
    """The labels that a file gives to the values of a column."""
    return inside(sample).table.value_labels.get(name, {})


def selection_of(sample: Sample) -> tuple[tuple[str, ...], int]:
    """The conditions of `where` in words, and the number of rows before they were applied."""
    table = inside(sample).table
    return table.conditions, len(table.frame) + table.n_filtered_out


def holds(
    data: Any, sample: Sample, steps: Iterable[dict[str, Any]] = (), whole: bool = False
) -> bool:
    """Whether `sample` is some columns of `data`, whole or without their incomplete rows.

    `steps` are the arguments of calls of `Sample` to make first. With `whole`, as for a design, no
    row may be absent.
    """
    n_obs = sample.n_obs if sample.is_matrix else None
    try:
        for step in steps:
            data = Sample(data, n_obs=n_obs, **step)
        found = as_sample(data, n_obs=n_obs, columns=sample.columns)
    except InputError:
        return False
    frame, own = inside(found).frame, inside(sample).frame
    if frame.equals(own):
        return found.labels == sample.labels
    # Answers in words are coded by all rows, the incomplete ones too.
    are_numbers = all(dtype.kind in "biuf" for dtype in own.dtypes)
    return (
        not whole and are_numbers and frame.dropna().equals(own) and found.labels == sample.labels
    )

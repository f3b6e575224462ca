"""Putting columns back beside those that they were set aside from."""

from dataclasses import replace
from typing import Any

import pandas as pd

from .._inside import inside
from .sample import Sample


def with_columns(sample: Sample, other: Sample) -> Sample:
    """The sample with the columns that it lacks of `other`, which has the same rows."""
    own, more = inside(sample), inside(other)
    added = [j for j, name in enumerate(other.columns) if name not in sample.columns]
    frame = pd.concat([own.frame, more.frame.iloc[:, added].set_axis(own.frame.index)], axis=1)
    by_name: dict[str, Any] = {
        part: getattr(more.table, part) | known
        for part, known in vars(own.table).items()
        if isinstance(known, dict)
    }
    unread = tuple(name for name in own.table.unread if name not in other.columns)
    source = (
        own.source if own.source and more.source and own.source[:2] == more.source[:2] else None
    )
    if source is not None and "columns" in source.options:
        source = source._replace(options=source.options | {"columns": frame.columns.tolist()})
    table = replace(own.table, frame=frame, unread=unread, **by_name)
    return Sample(replace(own, table=table, source=source))

"""Which columns can be outside variables, and what both rotations find about them."""

import contextlib
from collections.abc import Hashable

import pandas as pd

from ..._inside import inside
from ...data import Sample
from ...data.outside import MAX_LEVELS
from ...data.provenance import frame_of
from ...data.sampling import DESIGN
from ...postestimation.comparison.findings import findings_of
from ...results.fit import Fit, outside_columns
from .scene import Scene


def _is_usable(column: pd.Series) -> bool:
    """Whether a column holds numbers that vary, or few enough categories."""
    with contextlib.suppress(TypeError):
        most = len(column) if column.dtype.kind in "biuf" else MAX_LEVELS
        return column.dtype.kind not in "mMc" and 2 <= column.nunique() <= most
    return False


def candidates(fit: Fit, table: Sample) -> list[int]:
    """Return the positions in `table` of the outside variables, and of those that could be."""
    design = (getattr(fit.specification, name) for name in DESIGN)
    taken = {*fit.variables, *(one for one in design if isinstance(one, Hashable))}
    chosen, frame = outside_columns(fit), frame_of(table)
    return [
        j
        for j, name in enumerate(table.columns)
        if name in chosen
        or (name not in taken and (table.is_matrix or _is_usable(frame.iloc[:, j])))
    ]


def findings(scene: Scene, block: str) -> pd.DataFrame:
    """Return the rows of one block, as `Multiverse.findings` has them, for the two rotations."""
    found = findings_of([inside(scene.solution(side)) for side in scene.sides], scene.level)
    return found[found["block"] == block]

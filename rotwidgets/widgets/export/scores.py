"""The user's data with factor scores, as a file."""

import re

import pandas as pd

from ...data import Sample
from ...data.provenance import frame_of
from ..state.scene import Scene
from .tables import as_csv, inert


def scores_file(scene: Scene, method: str, table: Sample | None) -> bytes:
    """Return every row of `table` with its factor scores as CSV, blank where a row has none."""
    scores = scene.focused.scores(**scene.scoring(method))
    assert scene.fit.sample is not None
    rows = frame_of(table or scene.fit.sample)
    if len(rows) != len(scores):
        if not (rows.index.is_unique and scores.index.isin(rows.index).all()):
            rows = frame_of(scene.fit.sample)
        scores = scores.reindex(rows.index) if len(rows) != len(scores) else scores
    # SPSS and Excel's tables do not tell names apart by their capitals.
    taken, names = {str(name).casefold() for name in rows.columns}, []
    for name in map(str, scores.columns):
        while name.casefold() in taken:
            name += "_score"
        taken.add(name.casefold())
        names.append(name)
    is_numbered = rows.index.equals(pd.RangeIndex(len(rows)))
    whole = pd.concat(
        [
            rows.reset_index(drop=is_numbered, allow_duplicates=True),
            scores.reset_index(drop=True).set_axis(names, axis=1),
        ],
        axis=1,
    )
    for j, kind in enumerate(whole.dtypes):
        if kind.kind in "OU":
            whole.isetitem(j, whole.iloc[:, j].astype(object).map(_cell, na_action="ignore"))
    return as_csv(whole.rename(columns=inert))


def _cell(value: object) -> object:
    is_text = isinstance(value, str) and not re.fullmatch(r"[+-]?[\d.,]+", value)
    return inert(value) if is_text else value

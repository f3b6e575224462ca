"""A sample as the plain values that a saved study holds. Their names are part of that format."""

from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from .. import _checks
from .._errors import DataWarning, InputError, RotwidgetsWarning
from .._inside import inside
from ..io import frames
from ..io.options import ReadOptions
from ..io.table import Note
from .coding.answers import Scale
from .contents import Contents, Source
from .sample import Sample
from .table import DataTable, Recoding

#: The attributes of a table that are stored as they are, with their types.
_PLAIN = {
    **dict.fromkeys(["labels", "value_labels", "aliases", "has_own_codes"], dict),
    **dict.fromkeys(["unread", "filters", "conditions"], tuple),
    **dict.fromkeys(["named", "is_chosen", "is_unweighted"], bool),
    "n_filtered_out": int,
}
#: The keywords of `Sample` that a step may have. They are written into the saved code.
_STEPS = ("columns", "na_values", "answers", "labels", "where")


def sample_record(sample: Sample) -> dict[str, Any]:
    """All that a sample holds, but of its file only the name."""
    own = inside(sample)
    table, source = own.table, own.source
    if source is not None and source.kind != "dataset":
        source = Source("upload", PureWindowsPath(source.name).name, source.options)
    return {
        "frame": table.frame,
        "weights": table.weights,
        "n_obs": own.n_obs,
        "credit": own.credit,
        "source": source and list(source),
        "steps": list(own.steps),
        "notes": [[_words(one.warning), one.columns] for one in table.notes],
        "decisions": [_words(one) for one in table.decisions],
        "faults": {name: _words(one) for name, one in table.faults.items()},
        "recodings": {name: list(map(_step, steps)) for name, steps in table.recodings.items()},
        "coded": {name: list(map(_step, steps)) for name, steps in table.coded.items()},
        **{name: getattr(table, name) for name in _PLAIN},
    }


def sample_from(record: dict[str, Any]) -> Sample:
    """Undo `sample_record`. The sample leads to no file on this computer."""
    frame, weights, n_obs = record["frame"], record["weights"], record["n_obs"]
    if not isinstance(frame, pd.DataFrame) or not isinstance(weights, pd.Series | None):
        raise TypeError("the data are not a table")
    frames.check_rows(len(frame))
    table = DataTable(
        frame,
        weights=weights,
        notes=[Note(DataWarning(*words), tuple(columns)) for words, columns in record["notes"]],
        decisions=tuple(DataWarning(*words) for words in record["decisions"]),
        faults={name: InputError(*words) for name, words in record["faults"].items()},
        recodings={name: tuple(map(_recoding, one)) for name, one in record["recodings"].items()},
        coded={name: list(map(_scale, one)) for name, one in record["coded"].items()},
        **{name: kind(record[name]) for name, kind in _PLAIN.items()},
    )
    if not all(isinstance(text, str) for text in (*table.labels.values(), *table.conditions)):
        raise TypeError("the wording is not text")
    steps = tuple(
        {_checks.choice("step", name, _STEPS): value for name, value in step.items()}
        for step in record["steps"]
    )
    source = record["source"] and _source(*record["source"])
    n_obs = None if n_obs is None else _checks.whole("n_obs", n_obs, 2)
    return Sample(Contents(table, n_obs, record["credit"] and str(record["credit"]), source, steps))


def _source(kind: str, name: str, options: dict[str, Any]) -> Source:
    ReadOptions.checked({key: one for key, one in options.items() if key != "columns"})
    return Source("dataset" if kind == "dataset" else "upload", PureWindowsPath(name).name, options)


def _words(message: InputError | RotwidgetsWarning) -> list[str]:
    return ["".join(message.fact), "".join(message.cure)]


def _step(step: Recoding) -> Any:
    return {"how": step.how, "points": step.points} if isinstance(step, Scale) else step


def _scale(step: dict[str, Any]) -> Scale:
    return Scale(str(step["how"]), tuple((str(text), float(code)) for text, code in step["points"]))


def _recoding(step: Any) -> Recoding:
    return _scale(step) if isinstance(step, dict) else tuple(step)

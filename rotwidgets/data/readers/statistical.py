"""The files of SPSS, Stata and SAS, through pyreadstat in a process of its own."""

import codecs
import json
import pickle
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, InputError
from ..._limits import MAX_ROWS
from .. import frames
from ..reading import Loaded, Note
from . import switches, worker
from .request import Request, most_cells
from .waiting import counted, uncounted

#: Python's names for encodings that iconv knows by quite another.
_ICONV = {
    "mac-roman": "MACINTOSH",
    "mac-cyrillic": "MACCYRILLIC",
    "mac-latin2": "MACCENTRALEUROPE",
    "utf-8-sig": "UTF-8",
}


def read(request: Request, kind: str) -> Loaded:
    """Read a file of the `kind` "sav", "por", "dta", "sas7bdat" or "xport".

    Declared missing values become NaN. A variable with value labels keeps its codes, which carry
    the order of its categories.
    """
    content = request.file.read()
    if kind == "xport" and len(content) % 80:
        raise ValueError("it ends within a record")
    with uncounted("Reading the file"):
        answer = _ask(content, kind, request)
    if "unsupported character set" in answer.get("error", ""):
        raise InputError(
            "The library that reads it does not know the encoding "
            f"{request.options.encoding or 'that it states'}.",
            'Give encoding= a near one, such as "cp1252" or "utf-8". Numbers are not affected.',
            option="encoding",
        )
    if "error" in answer:
        raise ValueError(answer["error"])
    names = answer["names"]
    if "columns" not in answer:
        request.wanted(names, answer["n_rows"])
        raise InputError(
            "It is too large to be read whole.",
            "Give columns= its names exactly.",
            option="columns",
        )
    pickles, faults = answer["columns"], answer["faults"]
    with counted("Reading columns", list(pickles), len(pickles)) as each:
        columns = {name: _column(pickles.pop(name)) for name in each}
    if not columns:
        raise ValueError(next(iter(faults.values()), "it has no columns"))
    n_rows = len(next(iter(columns.values())))
    frames.check_rows(n_rows)
    read = [name for name in names if name in columns or name in faults]
    table = Loaded(
        pd.DataFrame({name: columns.get(name, np.full(n_rows, np.nan)) for name in read}),
        labels={name: text for name, text in answer["labels"].items() if text},
        value_labels=answer["value_labels"],
        unread=tuple(name for name in names if name not in set(read)),
    )
    for name, reason in faults.items():
        cure = "Give rw.read its encoding=, or leave" if "cod" in reason else "Leave"
        table.faults[name] = InputError(
            f"The column {name!r} cannot be read ({reason}).",
            f"{cure} it out.",
            option="encoding" if "cod" in reason else "columns",
        )
    if answer["as_bytes"]:
        warning = DataWarning(
            "Some of the file's text is not valid in the encoding that it states, so it was read "
            "as latin-1. Numbers are not affected.",
            "If names or wording are misspelled, give encoding= to rw.read.",
            option="encoding",
        )
        table.notes.append(Note(warning))
    table.notes += switches.of_package(content, kind, names, table.frame)
    return table


def _column(pickled: bytes) -> Any:
    """The values, as an array if they are numbers."""
    values = pickle.loads(pickled)
    column = pd.Series(values)
    return column.to_numpy() if column.dtype.kind in "if" else values


def _ask(content: bytes, kind: str, request: Request) -> dict[str, Any]:
    """What `_readstat.py` makes of the file."""
    asked = request.columns or ()
    is_narrow = all(isinstance(name, str) for name in asked) and not request.options.is_matrix
    wanted = {
        "kind": kind,
        "encodings": _spellings(None if kind == "por" else request.options.encoding),
        # The filter is read too, to see whether it leaves anybody out.
        "columns": [*asked, *switches.filter_in(content)] if asked and is_narrow else None,
        "timeout": (timeout := 120 + len(content) // 10**5),
        "most_rows": MAX_ROWS,
        "most_cells": most_cells(),
    }
    try:
        # Windows cannot delete a file that a virus scanner or an ending process still has open.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            folder = Path(name)
            (folder / "data").write_bytes(content)
            (folder / "request.json").write_text(json.dumps(wanted), "utf-8")
            worker.run(folder, timeout)
            if not (folder / "answer").exists():
                return {"error": "its structure is broken"}
            return pickle.loads((folder / "answer").read_bytes())
    except OSError as error:
        raise InputError(
            f"It is read from a temporary copy, which could not be made ({error.strerror}).",
            "Free some space in the temporary folder.",
        ) from None


def _spellings(encoding: str | None) -> list[str | None]:
    """The names by which iconv may know an encoding that Python knows."""
    if encoding is None:
        return [None]
    own = codecs.lookup(encoding).name
    dashed = own.replace("_", "-").upper().replace("ISO8859", "ISO-8859")
    return list(dict.fromkeys([_ICONV.get(own, own), dashed, encoding]))

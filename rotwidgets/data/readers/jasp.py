"""The data in JASP's files. Its R code is not run: a computed column has its saved values."""

import json
import sqlite3
import zipfile
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._typing import Array
from ..answers import spelled
from ..reading import Loaded
from ..vocabulary import key
from . import stored, switches
from .request import Request
from .waiting import counted

#: The column that is added for a filter that leaves cases out. SPSS calls its own so.
_FILTER = "filter_$"
_TABLES = ("DataSets", "Columns", "Labels", "Filters")


def read(request: Request, _: str) -> Loaded:
    """Read the data, with each column's long name or description as its wording."""
    with request.file.open() as stream, zipfile.ZipFile(stream) as archive:
        if "internal.sqlite" in archive.namelist():
            table, kept = _from_database(archive.read("internal.sqlite"), request)
        elif "data.bin" in archive.namelist():
            table, kept = _from_columns(archive, request)
        else:
            raise InputError(
                "It holds analyses, but no data.", "Open the data in JASP, and save it."
            )
    if len(kept) == len(table.frame) and not all(kept):
        table.frame = table.frame.assign(**{_FILTER: np.array(kept, bool).astype(np.int64)})
        table.notes += switches.filter_notes(table.frame[_FILTER])
    return table


def _from_columns(archive: zipfile.ZipFile, request: Request) -> tuple[Loaded, list[Any]]:
    """Before version 0.18. A level is [code, label, whether the filter keeps it]."""
    about, levels = stored.described(archive)
    fields, n_rows = about["fields"], about["rowCount"]
    known = [field["name"] for field in fields]
    wanted = set(request.wanted(known, n_rows))
    table = Loaded(pd.DataFrame(), unread=tuple(n for j, n in enumerate(known) if j not in wanted))
    are_fractions = [field["measureType"] == "Continuous" for field in fields]
    columns = {}
    stored_columns = stored.columns(archive, are_fractions, n_rows, wanted)
    with counted("Reading columns", stored_columns, len(wanted)) as each:
        for j, values in each:
            labels = {level[0]: str(level[1]) for level in levels[known[j]]}
            if fields[j]["measureType"] == "NominalText":
                columns[known[j]] = stored.from_levels(values, labels, False)
            else:
                columns[known[j]], table.value_labels[known[j]] = values, labels
    table.frame = pd.DataFrame(columns)
    return table, about.get("filterVector") or []


def _from_database(content: bytes, request: Request) -> tuple[Loaded, list[Any]]:
    with closing(sqlite3.connect(":memory:")) as base:
        # Bytes 18 and 19 may ask for a journal on disk, which a copy in memory cannot have.
        base.deserialize(content[:18] + b"\1\1" + content[20:])
        base.row_factory = sqlite3.Row
        base.execute("PRAGMA trusted_schema = OFF")
        # A view is a query of the file's own, which must not be run.
        stated = base.execute("SELECT name, type, sql FROM sqlite_master").fetchall()
        for name, kind, sql in stated:
            is_used = name in _TABLES or name.startswith("DataSet_")
            is_plain = kind == "table" and not {"VIRTUAL", "AS"} & set(
                sql.upper().replace("(", " ").split()
            )
            if is_used and not is_plain:
                raise ValueError(f"{name} is not a plain table")
        return _Database(base).table(request)


class _Database:
    """From version 0.18. Column k has fractions in Column_k_DBL and levels in Column_k_INT."""

    def __init__(self, base: sqlite3.Connection) -> None:
        self._base = base
        self._about = self._rows("SELECT * FROM DataSets ORDER BY id")[0]
        self._data = f"DataSet_{int(self._about['id'])}"
        self._stored = {row["name"] for row in self._rows(f"PRAGMA table_info({self._data})")}

    def _rows(self, query: str, *values: Any) -> list[dict[str, Any]]:
        return [dict(row) for row in self._base.execute(query, values)]

    def _values(self, column: str, n_rows: int) -> Array:
        if column not in self._stored:
            return np.full(n_rows, np.nan)
        rows = self._base.execute(f"SELECT {column} FROM {self._data} ORDER BY rowNumber")
        values = np.array([row[0] for row in rows], float)
        return np.where(values == stored.NO_INTEGER, np.nan, values)

    def table(self, request: Request) -> tuple[Loaded, list[Any]]:
        query = "SELECT * FROM Columns WHERE dataSet = ? ORDER BY colIdx"
        fields = self._rows(query, self._about["id"])
        n_rows = self._base.execute(f"SELECT count(*) FROM {self._data}").fetchone()[0]
        known = [field["name"] for field in fields]
        wanted = request.wanted(known, n_rows)
        table = Loaded(
            pd.DataFrame(), unread=tuple(n for j, n in enumerate(known) if j not in wanted)
        )
        with counted("Reading columns", wanted, len(wanted)) as each:
            columns = {known[j]: self._column(fields[j], n_rows, table) for j in each}
        table.frame = pd.DataFrame(columns)
        for field in fields:
            texts = (field.get(part) for part in ("title", "description"))
            if wording := next((text for text in texts if text and text != field["name"]), None):
                table.labels[field["name"]] = wording
        filters = self._rows(
            "SELECT id FROM Filters WHERE dataSet = ? ORDER BY id", self._about["id"]
        )
        kept = self._values(f"Filter_{int(filters[0]['id'])}", n_rows) != 0 if filters else []
        return table, list(kept)

    def _column(self, field: dict[str, Any], n_rows: int, table: Loaded) -> Any:
        name, stem = field["name"], f"Column_{int(field['id'])}"
        if stem in self._stored or not {f"{stem}_DBL", f"{stem}_INT"} & self._stored:
            table.faults[name] = InputError(
                f"The column {name!r} is stored in a way that is not known here.",
                "Export the data from JASP as CSV.",
            )
            return np.full(n_rows, np.nan)
        fractions, codes = (self._values(f"{stem}_{part}", n_rows) for part in ("DBL", "INT"))
        # Until 0.19 a column used only one of the two, and the other could hold stale values.
        if "emptyValuesJson" not in field:
            is_scale = field["columnType"] == "scale"
            (codes if is_scale else fractions)[:] = np.nan
        levels = self._rows(
            "SELECT * FROM Labels WHERE columnId = ? ORDER BY ordering, id", field["id"]
        )
        values = {one["value"]: _original(one) for one in levels}
        if "emptyValuesJson" not in field and field["columnType"] != "nominalText":
            values = {code: code for code in np.unique(codes[~np.isnan(codes)]).tolist()}
        missing = _empty_values(self._about) | _empty_values(field)
        labels = {one["value"]: one["label"] for one in levels if one["label"]}
        texts = {
            code: None
            if {key(spelled(value)), key(labels.get(code, spelled(value)))} & missing
            else spelled(value)
            for code, value in values.items()
        }
        is_level = np.isin(codes, list(texts))
        column = stored.from_levels(np.where(is_level, codes, np.nan), texts, False)
        if not isinstance(column, np.ndarray):
            is_loose = ~is_level & ~np.isnan(fractions)
            if field["columnType"] == "ordinal" and not is_loose.any():
                return stored.from_levels(codes, texts, True)
            return pd.Series(column).mask(is_loose, pd.Series(fractions).map(spelled)).array
        table.value_labels[name] = {
            values[code]: text for code, text in labels.items() if code in values
        }
        is_empty = [key(spelled(value)) in missing for value in fractions.tolist()]
        return np.where(is_level, column, np.where(is_empty, np.nan, fractions))


def _original(level: dict[str, Any]) -> Any:
    """The value that a level had in the user's file."""
    value = json.loads(level["originalValueJson"] or "null")
    return level["label"] if value is None else value


def _empty_values(row: dict[str, Any]) -> set[str]:
    """The keys of what the data set, or one column, declares missing."""
    about = json.loads(row.get("emptyValuesJson") or "null")
    strings = about.get("strings", []) if isinstance(about, dict) else []
    is_column = "colIdx" in row
    return {"", *map(key, strings if not is_column or (about or {}).get("custom") else [])}

"""The data in JASP's files. Its R code is not run: a computed column has its saved values."""

import json
import sqlite3
import zipfile
from collections import defaultdict
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._progress import checkpoint
from ..request import Request, unread
from ..table import Loaded
from ..vocabulary import key
from . import filters, stored
from .choosing import choose

#: The latest version of the archive that is known.
_VERSION = 6
_TABLES = ("DataSets", "Columns", "Labels", "Filters")
_Record = dict[str, Any]


def read(request: Request, _: str) -> Loaded:
    """Read the data, with each column's long name or description as its wording."""
    with request.file.open() as stream, zipfile.ZipFile(stream) as archive:
        members = archive.namelist()
        manifest = json.loads(archive.read("manifest.json")) if "manifest.json" in members else {}
        if int(str(manifest.get("jaspArchiveVersion", 0)).partition(".")[0]) > _VERSION:
            raise stored.unknown_version("JASP")
        if "internal.sqlite" in members:
            table, kept = _from_database(archive.read("internal.sqlite"), request)
        elif "data.bin" in members:
            table, kept = _from_columns(archive, request)
        else:
            raise InputError(
                "It holds analyses, but no data.", "Open the data in JASP, and save it."
            )
    if len(kept) == len(table.frame) and not all(kept):
        table.frame = table.frame.assign(**{filters.SPSS_FILTER: np.array(kept, bool).astype(int)})
        filters.note(table, filters.SPSS_FILTER)
    return table


def _from_columns(archive: zipfile.ZipFile, request: Request) -> tuple[Loaded, list[Any]]:
    """Before version 0.18. A level is [code, label, whether the filter keeps it]."""
    about, levels = stored.described(archive)
    fields, n_rows = about["fields"], about["rowCount"]
    known = [field["name"] for field in fields]
    wanted = set(request.wanted(known, n_rows))
    table, columns = Loaded(pd.DataFrame(), unread=unread(known, wanted)), {}
    are_fractions = [field["measureType"] == "Continuous" for field in fields]
    for j, values in stored.columns(archive, are_fractions, n_rows, wanted):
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
        return _from_tables(base, {name for name, *_ in stated}, request)


def _from_tables(
    base: sqlite3.Connection, tables: set[str], request: Request
) -> tuple[Loaded, list[Any]]:
    """From version 0.18."""

    def records(query: str, *values: Any) -> list[_Record]:
        return [dict(row) for row in base.execute(query, values)]

    sets = records("SELECT * FROM DataSets ORDER BY id")
    by_title = {one.get("title") or str(one["id"]): one for one in sets}
    title, notes = choose(list(by_title), list(by_title), request.options, "data set", "The first")
    about = by_title[title]
    if (data := f"DataSet_{int(about['id'])}") not in tables:
        raise stored.unknown_version("JASP")
    fields = records("SELECT * FROM Columns WHERE dataSet = ? ORDER BY colIdx", about["id"])
    known = [field["name"] for field in fields]
    wanted = request.wanted(known, base.execute(f"SELECT count(*) FROM {data}").fetchone()[0])
    cells = pd.read_sql(f"SELECT * FROM {data} ORDER BY rowNumber", base, dtype=object)
    levels = defaultdict(list)
    for level in records("SELECT * FROM Labels ORDER BY ordering, id"):
        levels[level["columnId"]].append(level)
    table, columns = Loaded(pd.DataFrame(), notes=notes, unread=unread(known, wanted)), {}
    for field in (fields[j] for j in wanted):
        checkpoint()
        name, missing = field["name"], _empty_values(about) | _empty_values(field)
        columns[name], table.value_labels[name] = _column(
            field, cells, levels[field["id"]], missing
        )
        texts = (field.get(part) for part in ("title", "description"))
        table.labels[name] = next((str(text) for text in texts if text and text != name), "")
    table.frame = pd.DataFrame(columns)
    selecting = records("SELECT id FROM Filters WHERE dataSet = ? ORDER BY id", about["id"])
    kept = cells.get(f"Filter_{selecting[0]['id']}", []) if selecting else []
    return table, [one != 0 for one in kept]


def _column(
    field: _Record, cells: pd.DataFrame, levels: list[_Record], missing: set[str]
) -> tuple[Any, dict[Any, str]]:
    """A column's values, and their labels. A cell is the code of a level, or else a value.

    From 0.97 on, Column_k holds codes if the column `hasLabels`, and else values. Earlier versions
    keep codes in Column_k_INT and values in Column_k_DBL.
    """
    stem, none = f"Column_{field['id']}", pd.Series(np.nan, cells.index)
    if stem in cells:
        codes, loose = (cells[stem], none) if field.get("hasLabels", 1) else (none, cells[stem])
    elif f"{stem}_INT" in cells and f"{stem}_DBL" in cells:
        codes, loose = cells[f"{stem}_INT"], cells[f"{stem}_DBL"]
    else:
        raise stored.unknown_version("JASP")
    values = {one["value"]: _original(one) for one in levels}
    if "emptyValuesJson" not in field:
        # Until 0.19 a column used only one of the two, and the other could hold stale values.
        codes, loose = (none, loose) if field["columnType"] == "scale" else (codes, none)
        if field["columnType"] != "nominalText":
            values = {code: code for code in codes.dropna().unique() if code != stored.NO_INTEGER}
    labels = {values[one["value"]]: one["label"] for one in levels if one["value"] in values}
    found = codes.map(values).astype(object).where(codes.isin(list(values)), loose)
    texts = {}
    for value in dict.fromkeys([*values.values(), *found.dropna()]):
        text = value if isinstance(value, str) else repr(value).removesuffix(".0")
        is_missing = {key(text), key(labels.get(value) or text)} & missing
        texts[value] = None if is_missing else text
    is_ordered = field["columnType"] == "ordinal" and set(texts) == set(values.values())
    return stored.from_levels(found, texts, is_ordered), labels


def _original(level: dict[str, Any]) -> Any:
    """The value that a level had in the user's file."""
    value = json.loads(level["originalValueJson"] or "null")
    return level["label"] if value is None else value


def _empty_values(row: dict[str, Any]) -> set[str]:
    """The keys of what the data set, or one column, declares missing."""
    about = json.loads(row.get("emptyValuesJson") or "null")
    strings = about.get("strings", []) if isinstance(about, dict) else []
    is_column = "colIdx" in row
    return {"", "nan", *map(key, strings if not is_column or (about or {}).get("custom") else [])}

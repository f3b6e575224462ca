"""The data in jamovi's .omv files. Formulas are not run: a computed column has its saved values."""

import operator
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning
from ..._typing import Array
from ..cells import number
from ..reading import Loaded, Note
from . import stored, switches
from .request import Request
from .waiting import counted

_RULE = re.compile(r"\s*(==|!=|<=|>=|<|>)\s*(.*?)\s*")
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}


def read(request: Request, _: str) -> Loaded:
    """Read the data, with each column's description as its wording."""
    with request.file.open() as stream, zipfile.ZipFile(stream) as archive:
        about, levels = stored.described(archive)
        fields, n_rows = about["fields"], about["rowCount"]
        known = [field["name"] for field in fields]
        filters = [
            j
            for j, field in enumerate(fields)
            if field.get("columnType") == "Filter" and field.get("active", False)
        ]
        wanted = {*request.wanted(known, n_rows), *filters}
        texts = archive.read("strings.bin") if "strings.bin" in archive.namelist() else b""
        are_fractions = [field["type"] == "number" for field in fields]
        table = Loaded(
            pd.DataFrame(), unread=tuple(n for j, n in enumerate(known) if j not in wanted)
        )
        stored_columns = stored.columns(archive, are_fractions, n_rows, wanted)
        with counted("Reading columns", stored_columns, len(wanted)) as each:
            columns = {
                known[j]: _column(fields[j], values, levels[known[j]], texts, table)
                for j, values in each
            }
    table.frame = pd.DataFrame(columns)
    table.labels = {one["name"]: one["description"] for one in fields if one.get("description")}
    for j in filters:
        table.notes += switches.filter_notes(table.frame[known[j]])
    if about.get("weights"):
        table.notes.append(switches.weight_note(about["weights"]))
    return table


def _column(
    field: dict[str, Any], values: Array, levels: list[list[Any]], texts: bytes, table: Loaded
) -> Any:
    name = field["name"]
    rules = [_RULE.fullmatch(rule) for rule in field.get("missingValues", []) if rule.strip()]
    if not all(rules):
        warning = DataWarning(
            f"A rule for the missing values of {name!r} was not understood, and not applied: "
            f"{field['missingValues']}.",
            "Give its codes in na_values=.",
            option="na_values",
        )
        table.notes.append(Note(warning, (name,)))
    tests = [(_COMPARISONS[rule[1]], rule[2].strip("'\"")) for rule in rules if rule]

    def is_missing(*spellings: str) -> bool:
        return any(_holds(compare, one, limit) for compare, limit in tests for one in spellings)

    present = np.unique(values[~np.isnan(values)])
    if field["type"] == "string":
        words = {int(at): texts[int(at) : texts.index(0, int(at))].decode() for at in present}
        kept = {at: None if not text or is_missing(text) else text for at, text in words.items()}
        return stored.from_levels(values, kept, False)
    if field.get("dataType") == "Text" or field.get("measureType") == "NominalText":
        kept = {one[0]: None if is_missing(*map(str, one[1:3])) else one[1] for one in levels}
        return stored.from_levels(values, kept, field.get("measureType") == "Ordinal")
    labels = table.value_labels[name] = {one[0]: one[1] for one in levels}
    gone = [v for v in present if tests and is_missing(f"{v:.15g}", labels.get(v, f"{v:.15g}"))]
    return np.where(np.isin(values, gone), np.nan, values)


def _holds(compare: Any, text: str, limit: str) -> bool:
    """Whether a value meets a rule. Words can only equal words."""
    value, bound = number(text), number(limit)
    if value is not None and bound is not None:
        return compare(value.value(None), bound.value(None))
    return bound is None and compare is operator.eq and text == limit

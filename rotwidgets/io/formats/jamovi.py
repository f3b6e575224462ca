"""The data in jamovi's .omv files. Formulas are not run: a computed column has its saved values."""

import operator
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from ..._cures import propose
from ..._errors import InputError
from ..._typing import Array
from ..cells import number, spelled
from ..request import Request, unread
from ..table import Loaded
from . import filters, stored

#: The latest version of the archive that is known.
_VERSION = 12
_RULE = re.compile(
    r"""\s*(==|!=|<=|>=|<|>|)\s*(?:["'](.*)["']|([+-]?[\d.]+(?:[eE][+-]?\d+)?))\s*"""
)
_COMPARISONS = {
    "": operator.eq,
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
        for member in {"meta", "META-INF/MANIFEST.MF"}.intersection(archive.namelist()):
            version = re.search(rb"jamovi-Archive-Version: ?(\d+)", archive.read(member))
            if version and int(version[1]) > _VERSION:
                raise stored.unknown_version("jamovi")
        about, levels = stored.described(archive)
        fields, n_rows, weight = about["fields"], about["rowCount"], str(about.get("weights"))
        known = [field["name"] for field in fields]
        selecting = {one["name"]: one for one in fields if one.get("columnType") == "Filter"}
        wanted = set(request.wanted(known, n_rows, weight, *selecting))
        texts = archive.read("strings.bin") if "strings.bin" in archive.namelist() else b""
        are_fractions = [field["type"] == "number" for field in fields]
        table = Loaded(pd.DataFrame(), unread=unread(known, wanted))
        columns = {
            known[j]: _column(fields[j], values, levels[known[j]], texts, table)
            for j, values in stored.columns(archive, are_fractions, n_rows, wanted)
        }
    table.frame = pd.DataFrame(columns)
    table.labels = {one["name"]: str(one.get("description") or "") for one in fields}
    table.weights, table.filters = table.frame.get(weight), tuple(selecting)
    for name in (name for name, field in selecting.items() if field.get("active")):
        filters.note(table, name)
    return table


def _column(
    field: dict[str, Any], values: Array, levels: list[list[Any]], texts: bytes, table: Loaded
) -> Any:
    """A level is [code, label, the text that was imported]."""
    name, stated = field["name"], field.get("missingValues", [])
    rules = [rule for rule in map(_RULE.fullmatch, stated) if rule]
    if len(rules) < sum(bool(rule.strip()) for rule in stated):
        table.faults[name] = InputError(
            f"A rule for the missing values of {name!r} is not understood: {stated}.",
            "Export the data from jamovi as CSV, and give its codes in "
            + propose(na_values=...)
            + ".",
        )

    def is_missing(label: str, value: str) -> bool:
        return any(_holds(rule, label, value) for rule in rules)

    present = np.unique(values[~np.isnan(values)]).tolist()
    if field["type"] == "string":
        words = {int(at): texts[int(at) : texts.index(0, int(at))].decode() for at in present}
        kept = {at: None if not one or is_missing(one, one) else one for at, one in words.items()}
        return stored.from_levels(values, kept, False)
    if field.get("dataType") == "Text" or field.get("measureType") == "NominalText":
        kept = {one[0]: None if is_missing(one[1], str(one[:3][-1])) else one[1] for one in levels}
        return stored.from_levels(values, kept, field.get("measureType") == "Ordinal")
    labels = table.value_labels[name] = {one[0]: one[1] for one in levels}
    gone = [v for v in present if rules and is_missing(labels.get(v, spelled(v)), spelled(v))]
    return np.where(np.isin(values, gone), np.nan, values)


def _holds(rule: re.Match[str], label: str, value: str) -> bool:
    """Whether a cell meets a rule, as jamovi decides it.

    Text in quotes is compared with the label, and may also equal the value. A number is compared
    with the value, and a whole number with the value's whole part.
    """
    compare, text = _COMPARISONS[rule[1]], rule[2]
    if text is not None:
        return compare(label, text) or (compare is operator.eq and value == text)
    if (found := number(value)) is None:
        return False
    bound, own = float(rule[3]), found.value(None)
    return compare(np.trunc(own) if bound.is_integer() else own, bound)

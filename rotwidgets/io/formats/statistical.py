"""The files of SPSS, Stata and SAS, through pyreadstat."""

import re
import struct
from contextlib import suppress

import pandas as pd

from .. import frames
from ..request import Request, unread
from ..table import Loaded
from . import filters
from .isolation import child_process

_HEADER_BYTES = 176


def read(request: Request, kind: str) -> Loaded:
    """Read a file of the `kind` "sav", "por", "dta", "sas7bdat" or "xport".

    Declared missing values become NaN. A variable with value labels keeps its codes, which carry
    the order of its categories.
    """
    content, encoding = request.file.read(), request.options.encoding
    if kind == "xport" and len(content) % 80:
        raise ValueError("it ends within a record")
    options = {"kind": kind} | ({"encoding": encoding} if encoding and kind != "por" else {})
    with child_process(content) as ask:
        about = ask("package", metadataonly=True, **options)[1]
        known = about["column_names"]
        find = {"sav": _sav_weight, "por": _por_weight, "dta": _stata_weight}.get(kind)
        stated = (find and find(content)) or ""
        weight = next((name for name in known if name.upper() == stated.upper()), None)
        places = request.wanted(known, about["number_rows"] or 0, weight, filters.SPSS_FILTER)
        columns = ask("package", usecols=[known[j] for j in places], **options)[0]
    table = Loaded(
        pd.DataFrame(columns),
        labels={name: text for name, text in about["column_names_to_labels"].items() if text},
        value_labels=about["variable_value_labels"],
        unread=unread(known, places),
    )
    frames.check_rows(len(table.frame))
    table.weights = table.frame.get(weight)
    if filters.SPSS_FILTER in columns:
        filters.note(table, filters.SPSS_FILTER, is_certain=False)
    return table


def _sav_weight(content: bytes) -> str | None:
    """The weight's short name, from the variable record whose index the header gives."""
    order = "<" if content[64] else ">"
    (place,), at = struct.unpack_from(f"{order}i", content, 76), _HEADER_BYTES
    if place <= 0:
        return None
    with suppress(struct.error):
        for count in range(1, place + 1):
            kind, _, has_label, n_missing, _, _, name = struct.unpack_from(
                f"{order}6i8s", content, at
            )
            if kind != 2:
                break
            if count == place:
                short = name.rstrip()
                long = re.search(rb"[\0\t]" + re.escape(short) + rb"=([^\t\x00-\x08]+)", content)
                return (long[1] if long else short).decode(errors="replace")
            at += 32
            if has_label:
                at += 4 + (struct.unpack_from(f"{order}I", content, at)[0] + 3) // 4 * 4
            at += 8 * abs(n_missing)
    return None


def _por_weight(content: bytes) -> str | None:
    """Records 4 and 5 give two counts in base 30. Record 6, if there is one, names the weight."""
    head = re.sub(rb"[\r\n]", b"", content[:2000])
    found = re.search(rb"4[0-9A-T]+/(?:5[0-9A-T]+/)?([67])([0-9A-T]+)/", head[464:])
    if found is None or found[1] != b"6":
        return None
    start = 464 + found.end()
    return head[start : start + int(found[2], 30)].decode(errors="replace")


def _stata_weight(content: bytes) -> str | None:
    """`svyset` keeps the name of its weight among the characteristics of the data."""
    found = re.search(rb"_svy_wvar\0", content)
    width = 129 if re.match(rb"<stata_dta><header><release>1(?:1[89]|2)", content) else 33
    if found is None:
        return None
    start = found.start() + width
    return content[start : start + 129].partition(b"\0")[0].decode(errors="replace")

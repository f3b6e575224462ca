"""Case weights and filters that a file has switched on. They are not applied, so users are told."""

import re
import struct
from collections.abc import Hashable
from contextlib import suppress

import pandas as pd

from ..._errors import DataWarning
from ..reading import Note

#: The variable that SPSS makes for "Select Cases". Whether it is in force is not saved.
_SPSS_FILTER = "filter_$"
_HEADER_BYTES = 176


def weight_note(name: Hashable) -> Note:
    """The note that the file weights its cases by the column `name`."""
    return Note(
        DataWarning(
            f"The file has a case weight switched on, {str(name)!r}, which is not applied here: "
            "every case counts once. Results will differ from those of a weighted analysis.",
            f"If it is a sampling weight, fit with case_weights={name!r}.",
            option="case_weights",
        )
    )


def filter_notes(column: pd.Series, is_certain: bool = True) -> list[Note]:
    """The note that a filter, which is 1 for the cases that it keeps, leaves some out."""
    n_kept = int((column == 1).sum())
    if n_kept == len(column):
        return []
    state = "switched on" if is_certain else "that may have been switched on"
    return [
        Note(
            DataWarning(
                f"The file has a filter {state}, which keeps {n_kept:,} of its {len(column):,} "
                "cases. It is not applied here: all cases are analysed.",
                "To apply it, take frame = rw.read(path).to_frame() and analyse "
                f"frame[frame[{column.name!r}] == 1].",
            )
        )
    ]


def filter_in(content: bytes) -> list[str]:
    """The name of SPSS's filter, if the file has it."""
    return [_SPSS_FILTER] if f"={_SPSS_FILTER}".encode() in content else []


def of_package(content: bytes, kind: str, names: list[str], frame: pd.DataFrame) -> list[Note]:
    """The notes for a file of SPSS, Stata or SAS, whose variables are `names`."""
    find = {"sav": _sav_weight, "por": _por_weight, "dta": _stata_weight}.get(kind)
    notes = []
    if find is not None and (weight := find(content)):
        by_upper = {name.upper(): name for name in names}
        notes.append(weight_note(by_upper.get(weight.upper(), weight)))
    for name in frame.columns:
        if name.lower() == _SPSS_FILTER:
            notes += filter_notes(frame[name], is_certain=False)
    return notes


def _sav_weight(content: bytes) -> str | None:
    """The header counts the records of variables up to the weight's, which has its short name."""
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

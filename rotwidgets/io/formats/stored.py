"""What the archives of jamovi and JASP share: versions, columns of binary numbers, and levels."""

import json
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._progress import checkpoint
from ..._typing import Array
from ..cells import IDENTIFIER, number

#: How both programs store a missing whole number.
NO_INTEGER = -(2**31)


def unknown_version(program: str) -> InputError:
    """The error for a file whose data could only be guessed at."""
    return InputError(
        f"It is from a version of {program} that stores its data in a way that is not known here.",
        f"Export the data from {program} as CSV.",
    )


def described(archive: zipfile.ZipFile) -> tuple[dict[str, Any], dict[str, list[list[Any]]]]:
    """The description of the data, and each column's levels as [code, label, ...]."""
    about = json.loads(archive.read("metadata.json"))["dataSet"]
    extra = json.loads(archive.read("xdata.json")) if "xdata.json" in archive.namelist() else {}
    levels = {name: one.get("labels") or [] for name, one in (extra or {}).items()}
    return about, {
        one["name"]: levels.get(one["name"], one.get("labels") or []) for one in about["fields"]
    }


def columns(
    archive: zipfile.ZipFile, are_fractions: list[bool], n_rows: int, wanted: set[int]
) -> Iterator[tuple[int, Array]]:
    """The position and the values of each `wanted` column. They are consecutive in data.bin."""
    sizes = [n_rows * (8 if is_fraction else 4) for is_fraction in are_fractions]
    if sum(sizes) != archive.getinfo("data.bin").file_size:
        raise ValueError("its data are not of the size that it states")
    with archive.open("data.bin") as stream:
        for j, size in enumerate(sizes):
            checkpoint()
            content = stream.read(size)
            if j in wanted:
                values = np.frombuffer(content, "<f8" if are_fractions[j] else "<i4")
                yield j, np.where(np.isnan(values) | (values == NO_INTEGER), np.nan, values)


def from_levels(codes: Any, levels: Mapping[Any, str | None], is_ordered: bool) -> Any:
    """A column whose `codes` stand for text. Levels that are None are missing values.

    If all levels are different numbers, so is the column. Else an ordinal one keeps their order,
    unless that is the alphabet's, which both programs start from.
    """
    texts = pd.Series(codes).map(levels)
    distinct = [text for text in dict.fromkeys(levels.values()) if text is not None]
    numbers = {text: found.value(None) for text in distinct if (found := number(text.strip()))}
    are_labels = len(set(numbers.values())) < len(numbers) or any(
        map(IDENTIFIER.fullmatch, numbers)
    )
    if texts.dropna().isin(numbers).all() and not are_labels:
        return texts.map(numbers).to_numpy(float)
    if is_ordered and distinct not in (sorted(distinct), sorted(distinct, key=str.casefold)):
        return pd.Categorical(texts, distinct, ordered=True)
    return texts.infer_objects().array

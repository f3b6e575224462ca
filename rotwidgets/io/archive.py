"""The container of a saved study: a zip file of a JSON manifest and arrays of numbers.

Reading builds only the types that are listed here, so a file can run no code.
"""

import contextlib
import datetime
import decimal
import io
import json
import math
import re
import zipfile
import zoneinfo
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, with_context
from .._progress import checkpoint
from .._version import VERSION
from .request import MAX_FILE_BYTES, File

SUFFIX, FORMAT, FORMAT_VERSION = ".rotw", "rotwidgets study", 1
MANIFEST = "study.json"
#: The most that the manifest may hold once it is unpacked. In all, the limit is any file's.
MAX_MANIFEST_BYTES = 100 * 1024**2
_DTYPE = re.compile(r"\|[biu]1|<[iu][248]|<f[248]|<c(8|16)|<[mM]8\[(s|ms|us|ns)\]")
_MASKED = pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray
#: The types that are stored as text: how to write it, and how to read it. Subclasses come first.
_AS_TEXT: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "na": (type(pd.NA), str, lambda _: pd.NA),
    "nat": (type(pd.NaT), str, lambda _: pd.NaT),
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp.fromisoformat),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda one: str(pd.Timedelta(one)), pd.Timedelta),
}


def is_study(name: str) -> bool:
    """Whether a file's name is that of a saved study."""
    return name.lower().endswith(SUFFIX)


def packed(content: Mapping[str, Any]) -> bytes:
    """A file that holds `content`, whose values are plain, or arrays, series and data frames."""
    writer = _Packer()
    head = {"format": FORMAT, "version": FORMAT_VERSION, "written_by": VERSION}
    manifest = json.dumps(head | {"content": writer.value(content)}, allow_nan=False).encode()
    _check_sizes(len(manifest), len(manifest) + sum(one.nbytes for one in writer.arrays))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(MANIFEST, manifest)
        for number, array in enumerate(writer.arrays):
            checkpoint()
            archive.writestr(f"arrays/{number}", array.tobytes())
    return file.getvalue()


def unpacked(file: File) -> dict[str, Any]:
    """What `packed` was given. Call it while `blaming` the file."""
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        reader = _Unpacker(archive)
        return reader.value(reader.manifest()["content"])


@contextlib.contextmanager
def blaming(file: File) -> Iterator[None]:
    """Report any failure in this context as a fault of the file."""
    try:
        yield
    except Exception as error:  # A damaged file can make almost anything go wrong.
        checkpoint()
        if not isinstance(error, InputError):
            reason = f"{type(error).__name__}: {str(error)[:100]}"
            fact = f"It is damaged or incomplete, or is not a saved study ({reason})."
            error = InputError(fact, "Open another copy of it.")
        raise with_context(error, before=f"Cannot open {PurePath(file.name).name!r}.") from None


def _check_sizes(manifest: int, whole: int) -> None:
    if manifest > MAX_MANIFEST_BYTES or whole > MAX_FILE_BYTES:
        raise InputError(
            f"Unpacked, a study may have {MAX_FILE_BYTES // 1024**3} GB, of which "
            f"{MAX_MANIFEST_BYTES // 1024**2} MB for distinct texts and settings. This has more.",
            "Make it from the columns that you need.",
        )


class _Packer:
    """Turns values into JSON, in which any type that JSON lacks is an object with one tag."""

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []

    def value(self, one: Any) -> Any:
        if isinstance(one, np.datetime64 | np.timedelta64):
            one = pd.Series([one]).iloc[0]
        one = one.item() if isinstance(one, np.generic) else one
        if one is None or isinstance(one, str | int):
            return one
        if isinstance(one, float) and math.isfinite(one):
            return one
        if isinstance(one, list | range):
            return [self.value(item) for item in one]
        for tag, (kind, write, _) in _AS_TEXT.items():
            if isinstance(one, kind):
                return {tag: write(one)}
        if isinstance(one, Mapping) and all(type(key) is str for key in one):
            return {"record": {key: self.value(item) for key, item in one.items()}}
        if isinstance(one, np.ndarray) and _DTYPE.fullmatch(one.dtype.newbyteorder("<").str):
            self.arrays.append(one := one.astype(one.dtype.newbyteorder("<"), copy=False))
            return {"array": [len(self.arrays) - 1, one.dtype.str, list(one.shape)]}
        tag, parts = _parts(one)
        return {tag: self.value(parts)}


def _parts(one: Any) -> tuple[str, list[Any]]:
    """The tag of a value, and the arguments from which `_BUILDERS` make it again."""
    if isinstance(one, tuple | set | frozenset):
        return "tuple" if isinstance(one, tuple) else "set", list(one)
    if isinstance(one, Mapping):
        return "dict", [list(pair) for pair in one.items()]
    if isinstance(one, pd.Interval):
        return "interval", [one.left, one.right, one.closed]
    if isinstance(one, pd.Period):
        return "period", [one.ordinal, one.freqstr]
    if isinstance(one, np.ndarray):
        return "objects", [one.ravel().tolist(), list(one.shape)]
    if isinstance(one, pd.DataFrame):
        return "frame", [one.index, one.columns, *(_Cells(column) for _, column in one.items())]
    if isinstance(one, pd.Series):
        return "series", [_Cells(one), one.index, one.name]
    if isinstance(one, pd.MultiIndex):
        return "levels", [one.get_level_values(k) for k in range(one.nlevels)]
    if isinstance(one, pd.Index):
        return "index", [_Cells(pd.Series(one)), one.name]
    if isinstance(one, _Cells):
        return one.parts()
    raise InputError(
        f"A study cannot hold a value of the type {type(one).__name__}.",
        "Turn such values into text or numbers, or leave them out of the data.",
    )


class _Cells:
    """The values of a column, without its labels."""

    def __init__(self, column: pd.Series) -> None:
        self._column = column

    def parts(self) -> tuple[str, list[Any]]:
        column = self._column
        if isinstance(column.dtype, pd.ArrowDtype):
            column = column.array.__arrow_array__().to_pandas()
        dtype = column.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            return "categorical", [column.cat.codes.to_numpy(), dtype.categories, dtype.ordered]
        if isinstance(dtype, pd.DatetimeTZDtype):
            return "zoned", [column.dt.tz_convert(None).to_numpy(), str(dtype.tz)]
        if isinstance(column.array, _MASKED):
            return "masked", [column.to_numpy(dtype.numpy_dtype, na_value=0), column.isna().values]
        if dtype.kind in "biufcmM":
            return "numbers", [column.to_numpy()]
        kind = dtype.name if dtype.name in ("object", "string") else "inferred"
        if pd.api.types.infer_dtype(column) != "string":
            return "cells", [column.tolist(), None, kind]
        codes, texts = pd.factorize(column)
        return "cells", [[*texts, *column[codes < 0].iloc[:1]], codes.astype(np.int32), kind]


def _objects(cells: list[Any], shape: Any = -1) -> np.ndarray:
    return np.fromiter(cells, object, len(cells)).reshape(shape)


def _cells(cells: list[Any], codes: np.ndarray | None, kind: str) -> pd.Series:
    column = pd.Series(_objects(cells)[slice(None) if codes is None else codes], dtype=object)
    dtype = {"object": object, "string": "string", "inferred": None}[kind]
    return column.infer_objects() if dtype is None else column.astype(dtype)


def _categorical(codes: np.ndarray, categories: pd.Index, ordered: bool) -> pd.Series:
    return pd.Series(pd.Categorical.from_codes(codes, categories, ordered))


def _masked(values: np.ndarray, is_missing: np.ndarray) -> pd.Series:
    return pd.Series(_MASKED[{"f": 1, "b": 2}.get(values.dtype.kind, 0)](values, is_missing))


def _zoned(values: np.ndarray, zone: str) -> pd.Series:
    """Times in a zone that is not known by this name stay in UTC."""
    times = pd.Series(values).dt.tz_localize("UTC")
    if re.fullmatch(r"UTC([+-]\d\d:\d\d)?", zone):
        return times.dt.tz_convert(zone)
    is_known = zone in zoneinfo.available_timezones()
    return times.dt.tz_convert(zoneinfo.ZoneInfo(zone)) if is_known else times


def _frame(index: pd.Index, names: pd.Index, *columns: pd.Series) -> pd.DataFrame:
    rows = pd.RangeIndex(len(index))
    frame = pd.DataFrame({j: one.set_axis(rows) for j, one in enumerate(columns)}, rows)
    return frame.set_axis(index).set_axis(names, axis=1)


def _series(cells: pd.Series, index: pd.Index, name: Any) -> pd.Series:
    series = cells.set_axis(index)
    series.name = name
    return series


_BUILDERS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "set": lambda *items: frozenset(items),
    "dict": lambda *pairs: dict(pairs),
    "interval": pd.Interval,
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "objects": _objects,
    "frame": _frame,
    "series": _series,
    "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "index": lambda cells, name: pd.Index(cells, cells.dtype, name=name, tupleize_cols=False),
    "categorical": _categorical,
    "zoned": _zoned,
    "masked": _masked,
    "numbers": lambda values: pd.Series(values),
    "cells": _cells,
}


class _Unpacker:
    """Undoes `_Packer`. Each member is read at most once, so the stated sizes bound the memory."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {one.filename: one for one in archive.infolist()}

    def manifest(self) -> dict[str, Any]:
        foreign = InputError("It is not a study that rotwidgets has saved.", "Check its name.")
        if MANIFEST not in self._members:
            raise foreign
        sizes = (one.file_size for one in self._members.values())
        _check_sizes(self._members[MANIFEST].file_size, sum(sizes))
        manifest = json.loads(self._member(MANIFEST))
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise foreign
        if manifest["version"] > FORMAT_VERSION:
            raise InputError(
                f"A newer rotwidgets ({str(manifest.get('written_by'))[:20]}) saved it, in version "
                f"{manifest['version']} of the format. This is rotwidgets {VERSION}, which opens "
                f"up to version {FORMAT_VERSION}.",
                "Upgrade rotwidgets.",
            )
        return manifest

    def _member(self, name: str) -> bytes:
        checkpoint()
        member = self._members.pop(name)
        # Only with these does zipfile unpack no more than it is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("unknown compression")
        with self._archive.open(member) as stream:
            return stream.read(member.file_size + 1)

    def value(self, one: Any) -> Any:
        if isinstance(one, list):
            return [self.value(item) for item in one]
        if not isinstance(one, dict):
            return one
        ((tag, parts),) = one.items()
        if tag in _AS_TEXT:
            return _AS_TEXT[tag][2](parts)
        if tag == "record":
            return {key: self.value(item) for key, item in parts.items()}
        if tag != "array":
            return _BUILDERS[tag](*self.value(parts))
        number, dtype, shape = parts
        if not _DTYPE.fullmatch(dtype):
            raise ValueError("unknown type of array")
        return np.frombuffer(self._member(f"arrays/{number}"), dtype).reshape(shape).copy()

"""R's .rds, .rda and .RData files. They are only parsed, by rdata: nothing in them is evaluated."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._progress import checkpoint
from .. import frames
from ..headings import names
from ..request import File, Request, check_unpacked, unread
from ..table import Loaded, Note
from .choosing import choose
from .encoding import encoding_of
from .isolation import waited_for

#: A workspace has a line of its own before the letter for its form, and then the version, 2 or 3.
SIGNATURE = rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n"
_PACKERS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_SAVE_ALONE = 'Save the data frame alone in R, with saveRDS(data, "data.rds").'
#: The encodings that the flags of a string stand for.
_MARKS = {4: "cp1252", 8: "utf-8"}
#: How deep in lists of lists a data frame is looked for.
_DEPTH = 3
#: An `rdata.parser.RObject`.
_Node = Any


def is_packed(head: bytes) -> bool:
    """Whether a file is compressed in one of the ways that R knows."""
    return any(re.match(signature, head) for signature in _PACKERS)


def holds_r_data(file: File) -> bool:
    """Whether a compressed file begins as R's do."""
    with suppress(OSError, EOFError, lzma.LZMAError, zlib.error), file.open() as stream:
        return re.match(SIGNATURE, _unpacking(stream).read(20)) is not None
    return False


def _unpacking(stream: IO[bytes]) -> IO[bytes]:
    head = stream.read(10)
    stream.seek(0)
    return next(
        (unpack(stream) for sign, unpack in _PACKERS.items() if re.match(sign, head)), stream
    )


def read(request: Request, _: str) -> Loaded:
    """Read a data frame or a matrix. Of several, `sheet` chooses one."""
    parsed = waited_for(_parse, request.file)
    reader = _Reader(request.options.encoding, parsed.extra.encoding)
    found = dict(reader.tables(parsed.object, "", _DEPTH))
    if not found:
        raise InputError("It holds no data frame or matrix.", _SAVE_ALONE)
    likely = [name for name, node in found.items() if reader.size(node)[1] > 1] or list(found)

    def merit(name: str) -> tuple[bool, int]:
        n_rows, n_columns = reader.size(found[name])
        return (n_rows == n_columns) == request.options.is_matrix, n_rows * n_columns

    likely.sort(key=merit, reverse=True)
    name, notes = choose(list(found), likely, request.options, "data frame", "The largest")
    table = reader.table(found[name], request)
    table.notes += notes
    return table


def _parse(file: File) -> Any:
    from rdata import parser

    content = bytearray()
    with file.open() as stream:
        unpacking = _unpacking(stream)
        while piece := unpacking.read(2**24):
            content += piece
            check_unpacked(len(content), _SAVE_ALONE)
    if not re.match(SIGNATURE, content):
        raise ValueError("it does not begin as R's files do")

    def checked(expand: Callable[[_Node], Any]) -> Callable[[_Node], Any]:
        """Check the length before expanding: R saves 1:n as three numbers, however large n is."""

        def expand_if_small(state: _Node) -> Any:
            frames.check_rows(int(state.value[0]))
            return expand(state)

        return expand_if_small

    compact = {
        kind: checked(expand) if kind.startswith(b"compact") else expand
        for kind, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    suffix = ".rda" if content.startswith(b"RD") else ".rds"
    try:
        return parser.parse_data(bytes(content), altrep_constructor_dict=compact, extension=suffix)
    except (NotImplementedError, RecursionError, KeyError, ValueError) as error:
        # rdata has no name for R's types 247 to 252, such as the environment of a package.
        if isinstance(error, ValueError) and not re.match(r"2(4[7-9]|5[0-2]) is not", str(error)):
            raise
        raise InputError(
            f"It holds a kind of R object that cannot be read here ({error}).", _SAVE_ALONE
        ) from None


def _kind(node: _Node) -> str:
    return node.info.type.name


def _followed(node: _Node) -> _Node:
    return node.referenced_object if _kind(node) == "REF" else node


class _Reader:
    """Turns the tree into frames. The user has `given` an encoding, and R has `stated` one."""

    def __init__(self, given: str | None, stated: str | None) -> None:
        # R in a UTF-8 or ASCII locale keeps a file's text in its original encoding.
        self._unmarked = given or (stated if re.match("CP|ISO", stated or "") else None)

    def text(self, node: _Node) -> str | None:
        if node.value is None:
            return None
        marked = "utf-8" if node.value.isascii() else _MARKS.get(node.info.gp & 12)
        return node.value.decode(marked or self._unmarked or encoding_of(node.value) or "utf-8")

    def pairs(self, node: _Node) -> Iterator[tuple[str, _Node]]:
        """The entries of a list of attributes, or of a workspace."""
        while node is not None and _kind(node) == "LIST":
            tag = self.text(_followed(node.tag).value) if node.tag else None
            yield tag or "", _followed(node.value[0])
            node = node.value[1]

    def attribute(self, node: _Node, name: str) -> Any:
        """An attribute that is a vector, as a list; else an empty one."""
        found = dict(self.pairs(node.attributes)).get(name)
        return [] if found is None else self._vector(found)

    def _vector(self, node: _Node) -> list[Any]:
        if _kind(node) == "STR":
            return [self.text(one) for one in node.value]
        if _kind(node) == "VEC":
            return [self._vector(one) for one in node.value]
        return node.value.tolist() if _kind(node) in ("INT", "REAL", "LGL") else []

    def _named(self, node: _Node, name: str) -> dict[Any, Any]:
        found = dict(self.pairs(node.attributes)).get(name)
        if found is None:
            return {}
        return dict(zip(self.attribute(found, "names"), self._vector(found), strict=False))

    def _is_frame(self, node: _Node) -> bool:
        """A list with row names also counts as a data frame, whatever its class."""
        has_rows = "row.names" in dict(self.pairs(node.attributes))
        return has_rows or "data.frame" in self.attribute(node, "class")

    def tables(self, node: _Node, path: str, depth: int) -> Iterator[tuple[str, _Node]]:
        """Each data frame and numeric matrix, under the name that R would reach it by."""
        kind = _kind(node)
        is_matrix = kind in ("INT", "REAL", "LGL") and len(self.attribute(node, "dim")) == 2
        if is_matrix or (kind == "VEC" and self._is_frame(node)):
            yield path, node
        elif kind == "LIST" and not path:
            for name, part in self.pairs(node):
                yield from self.tables(part, name, depth)
        elif kind == "VEC" and depth:
            given = self.attribute(node, "names")
            for k, part in enumerate(node.value):
                step = f"${given[k]}" if given and given[k] else f"[[{k + 1}]]"
                yield from self.tables(part, (path + step).removeprefix("$"), depth - 1)

    def size(self, node: _Node) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        if _kind(node) != "VEC":
            return tuple(map(int, self.attribute(node, "dim")))  # type: ignore[return-value]
        rows = self.attribute(node, "row.names")
        is_counted = len(rows) == 2 and rows[0] is None
        return abs(int(rows[1])) if is_counted else len(rows), len(node.value)

    def table(self, node: _Node, request: Request) -> Loaded:
        n_rows, n_columns = self.size(node)
        if _kind(node) != "VEC":
            rows, columns = self.attribute(node, "dimnames") or ([], [])
            matrix = _numbers(node).reshape(n_rows, n_columns, order="F")
            table = Loaded(pd.DataFrame(matrix, _index(rows, n_rows)))
            table.frame.columns = names.numbered(_filled(columns, n_columns), table.notes)
            return table
        notes: list[Note] = []
        known = names.numbered(_filled(self.attribute(node, "names"), n_columns), notes)
        places = request.wanted(known, n_rows)
        table = Loaded(pd.DataFrame(), notes=notes, unread=unread(known, places))
        wording, columns = self._wording(node), {}
        for j in places:
            checkpoint()
            name, column, values = known[j], node.value[j], self._column(node.value[j])
            if values is None or len(values) != n_rows:
                values = np.full(n_rows, np.nan)
                table.faults[name] = InputError(
                    f"The column {name!r} holds a list or a table, not one value for each case.",
                    "Leave it out.",
                    option="columns",
                )
            columns[name] = values
            label = self.attribute(column, "label") or [wording[j]]
            if len(label) == 1 and isinstance(label[0], str):
                table.labels[name] = label[0]
            table.value_labels[name] = {
                v: text for text, v in self._named(column, "labels").items()
            }
        table.frame = pd.DataFrame(columns)
        table.frame.index = _index(self.attribute(node, "row.names"), n_rows)
        return table

    def _wording(self, node: _Node) -> list[Any]:
        """Each column's entry in a frame's "variable.labels", or None.

        They go by name. Position serves if they have none, or if columns were only renamed.
        """
        columns = _filled(self.attribute(node, "names"), len(node.value))
        labels = self.attribute(node, "variable.labels")
        named = self._named(node, "variable.labels")
        is_moved = not set(columns).isdisjoint(
            old for new, old in zip(columns, named, strict=False) if new != old
        )
        if len(labels) == len(columns) and not is_moved:
            return labels
        return [named.get(name) for name in columns]

    def _column(self, node: _Node) -> Any:
        if _kind(node) == "STR":
            return pd.Series(self._vector(node)).array
        if _kind(node) not in ("INT", "REAL", "LGL"):
            return None
        classes, values = self.attribute(node, "class"), _numbers(node)
        if "factor" in classes:
            levels = self.attribute(node, "levels")
            places, distinct = pd.factorize(pd.Series([None, *levels]))
            codes = places[np.nan_to_num(values).astype(int)]
            return pd.Categorical.from_codes(codes, distinct, ordered="ordered" in classes)
        if "integer64" in classes:
            whole = node.value.view(np.int64)
            return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
        if "Date" in classes or "POSIXct" in classes:
            seconds = values * (86_400 if "Date" in classes else 1)
            return pd.to_datetime(np.where(abs(seconds) < 9e9, seconds, np.nan), unit="s")
        # The package haven keeps SPSS's declared missing values in these two attributes.
        low, high = self.attribute(node, "na_range") or (np.inf, -np.inf)
        is_missing = np.isin(values, self.attribute(node, "na_values"))
        is_missing |= (low <= values) & (values <= high)
        return np.where(is_missing, np.nan, values) if is_missing.any() else values


def _numbers(node: _Node) -> np.ndarray:
    values = node.value
    if np.ma.is_masked(values):
        return values.astype(float).filled(np.nan)
    if values.dtype.kind == "f":  # R's NA is a signalling NaN, on which NumPy would warn.
        return np.where(np.isnan(values), np.nan, values)
    return np.asarray(values, np.int64)


def _filled(given: list[str | None], count: int) -> list[str]:
    return [(given and given[j]) or name for j, name in enumerate(frames.default_names(count))]


def _index(labels: list[Any], n_rows: int) -> pd.Index:
    """R's row names. Those that only count the rows start from 0, as pandas counts."""
    counted = [str(k + 1) for k in range(len(labels))]
    if len(labels) != n_rows or labels[:1] == [None] or list(map(str, labels)) == counted:
        return pd.RangeIndex(n_rows)
    return pd.Index(labels)

"""What is done to every cell of a long column of text, in Arrow's form."""

from collections.abc import Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._typing import Array

#: A pyarrow.ChunkedArray of strings, which takes little more memory than the file.
Texts = Any

_SWAPPED_MARKS = bytes.maketrans(b",.", b".,")


def _parts(chunk: Any) -> tuple[NDArray[np.uint8], NDArray[np.intc]]:
    """The bytes of an array's cells, and where in them each begins and the last ends."""
    _, ends, cells = chunk.buffers()
    ends = np.frombuffer(ends, np.intc, len(chunk) + 1, 4 * chunk.offset)
    return np.frombuffer(cells or b"", np.uint8), ends


def from_parts(cells: Any, ends: NDArray[np.intc], is_gap: NDArray[np.bool_] | None = None) -> Any:
    """The array of the UTF-8 `cells` between these `ends`."""
    import pyarrow as pa

    valid = None if is_gap is None else pa.py_buffer(np.packbits(~is_gap, bitorder="little"))
    buffers = [valid, pa.py_buffer(ends), pa.py_buffer(cells)]
    return pa.Array.from_buffers(pa.string(), len(ends) - 1, buffers)


def _is_among(chunk: Any, words: Set[str]) -> NDArray[np.bool_]:
    """Which cells are one of `words`. Only those that end as one of them does are looked up."""
    import pyarrow as pa
    import pyarrow.compute as pc

    cells, ends = _parts(chunk)
    is_empty = ends[1:] == ends[:-1]
    found = is_empty & ("" in words)
    if is_empty.all():
        return found
    is_last = np.zeros(256, bool)
    is_last[[word.encode()[-1] for word in words if word]] = True
    likely = np.flatnonzero(is_last.take(cells.take(ends[1:] - 1)) & ~is_empty)
    if len(likely):
        found[likely] = pc.is_in(chunk.take(likely), pa.array(list(words), pa.string()))
    return found


def without(texts: Texts, gaps: Set[str]) -> Texts:
    """A copy with nulls in place of the `gaps`."""
    import pyarrow as pa

    # One array holds at most 2 GB.
    chunks, step = [], 1 if texts.nbytes > 2**30 else max(texts.num_chunks, 1)
    for start in range(0, texts.num_chunks, step):
        # The system's pool can use again what the columns before this one have freed.
        chunk = pa.concat_arrays(texts.chunks[start : start + step], pa.system_memory_pool())
        (cells, ends), is_gap = _parts(chunk), _is_among(chunk, gaps)
        if np.diff(ends)[is_gap].any():
            chunks.append(chunk.take(pa.array(np.arange(len(chunk)), mask=is_gap)))
        else:
            chunks.append(from_parts(cells, ends, is_gap))
    return pa.chunked_array(chunks, pa.string())


def as_numbers(texts: Texts, mark: str, gaps: Set[str]) -> Array | None:
    """The cells as numbers with this decimal `mark`, and NaN for the `gaps`. None if one is not.

    With the mark "" a number has nothing but digits.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    values, at = np.empty(len(texts)), 0
    for chunk in filter(len, texts.chunks):
        (cells, ends), is_gap = _parts(chunk), _is_among(chunk, gaps)
        if mark == ",":
            swapped = cells[ends[0] : ends[-1]].tobytes().translate(_SWAPPED_MARKS)
            numerals = from_parts(swapped, ends - ends[0], is_gap)
        else:
            numerals = from_parts(cells, ends, is_gap)
        if not mark and not pc.all(pc.ascii_is_decimal(numerals), min_count=0).as_py():
            return None
        try:
            numbers = pc.cast(numerals, pa.float64())
        except pa.ArrowInvalid:
            return None
        values[at : at + len(chunk)] = numbers.to_numpy(zero_copy_only=False)
        at += len(chunk)
    return values


def levels(texts: Texts) -> tuple[list[str], NDArray[np.unsignedinteger]]:
    """The distinct cells in the order in which they appear, and each cell's place among them."""
    keys, numbers = np.zeros(1024, np.ulonglong), np.zeros(1024, np.uint8)
    places, at = np.empty(len(texts), np.uint8), 0
    distinct: list[str] = []
    for chunk in filter(len, texts.chunks):
        own, at = places[at : at + len(chunk)], at + len(chunk)
        count = _core.number_short_cells(*_parts(chunk), keys, numbers, len(distinct), own)
        if count < 0:
            coded = texts.dictionary_encode().combine_chunks()
            distinct = coded.dictionary.to_pylist()
            return distinct, coded.indices.to_numpy().astype(np.min_scalar_type(len(distinct)))
        distinct += [chunk[int((own == k).argmax())].as_py() for k in range(len(distinct), count)]
    return distinct, places

"""Parquet, Feather and Arrow's streams. Only the columns that were asked for are unpacked."""

from collections.abc import Hashable
from typing import IO, Any

from ..._cures import propose
from ..request import Request, check_unpacked, unread
from ..table import Loaded
from .isolation import waited_for


def read(request: Request, kind: str) -> Loaded:
    """Read a file of the `kind` "parquet", "feather" or "arrow stream"."""
    return waited_for(_read, request, kind)


def _read(request: Request, kind: str) -> Loaded:
    import pyarrow as pa
    import pyarrow.compute as pc

    with request.file.open() as stream:
        reader = {"parquet": _parquet, "feather": _feather, "arrow stream": _stream}[kind]
        table, others = reader(stream, request)
    table.validate(full=True)
    for j, column in enumerate(table.columns):
        # Beside a missing value, pandas would round long identifiers to floats.
        if pa.types.is_integer(column.type) and (pc.max(column).as_py() or 0) > 2**53:
            table = table.set_column(j, table.column_names[j], column.cast(pa.string()))
    result = Loaded(table.to_pandas(date_as_object=False), unread=others)
    wording = result.frame.attrs.pop("labels", None)  # As `Sample.to_frame` leaves it.
    if isinstance(wording, dict):
        result.labels = {name: text for name, text in wording.items() if isinstance(text, str)}
    return result


def _chosen(schema: Any, n_rows: int, request: Request) -> tuple[list[str], tuple[Hashable, ...]]:
    """The fields to read, those of pandas' index among them, and the names of the others."""
    about = schema.pandas_metadata or {}
    index = [name for name in about.get("index_columns", []) if isinstance(name, str)]
    known = [name for name in schema.names if name not in index]
    # Arrow stores names as strings, so the file is read whole if the user asks for other types.
    if not all(isinstance(name, str) for name in request.columns or ()):
        request = Request(request.file, request.options)
    places = request.wanted(known, n_rows)
    return [known[j] for j in places] + index, unread(known, places)


def _parquet(stream: IO[bytes], request: Request) -> tuple[Any, tuple[Hashable, ...]]:
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import parquet

    file = parquet.ParquetFile(stream)
    schema, metadata = file.schema_arrow, file.metadata
    fields, others = _chosen(schema, metadata.num_rows, request)
    # Text is read with each distinct value once, so that its full size can be checked first.
    kinds = pa.string(), pa.large_string(), pa.binary()
    texts = [one.name for one in schema if one.type in kinds and one.name in fields]
    file = parquet.ParquetFile(
        stream, metadata=metadata, read_dictionary=texts, page_checksum_verification=True
    )
    table = file.read(fields if others else None)
    table.validate(full=True)
    places = [j for j, name in enumerate(table.column_names) if name in texts]
    chunks = (chunk for j in places for chunk in table.column(j).chunks)
    sizes = (pc.sum(pc.binary_length(one.dictionary).take(one.indices)) for one in chunks)
    check_unpacked(table.nbytes + sum(size.as_py() or 0 for size in sizes))
    for j in places:
        column, kind = table.column(j), table.schema[j].type.value_type
        table = table.set_column(j, table.column_names[j], column.cast(kind))
    return table, others


def _feather(stream: IO[bytes], request: Request) -> tuple[Any, tuple[Hashable, ...]]:
    import pyarrow as pa
    from pyarrow import feather

    if stream.read(4) == b"FEA1":  # The first version is never compressed.
        return feather.read_table(stream), ()
    schema = pa.ipc.open_file(stream).schema
    first = pa.ipc.open_file(stream, options=pa.ipc.IpcReadOptions(included_fields=[0]))
    n_rows = sum(first.get_batch(k).num_rows for k in range(first.num_record_batches))
    fields, others = _chosen(schema, n_rows, request)
    return feather.read_table(stream, fields if others else None), others


def _stream(stream: IO[bytes], request: Request) -> tuple[Any, tuple[Hashable, ...]]:
    import pyarrow as pa

    reader, batches, n_rows = pa.ipc.open_stream(stream), [], 0
    for batch in reader:
        n_rows += batch.num_rows
        batches.append(batch)
        check_unpacked(
            8 * n_rows * batch.num_columns,
            "Save it as Parquet, and give " + propose(columns=...) + ".",
        )
    return pa.Table.from_batches(batches, reader.schema), ()

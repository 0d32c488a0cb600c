"""Parquet that both engines can read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.damage import naming_damage
from signedspark.io.files import Folder


def write_parquet(table: pa.Table, stream: IO[bytes], more: Iterable[pa.Table] = ()) -> None:
    """Write one file, of a table and of any ``more`` with its schema."""
    # Dictionaries pay for text and small codes, and cost much time on ids and probabilities.
    repetitive = [f.name for f in table.schema if f.type not in (pa.int64(), pa.float64())]
    table = _for_spark(table)
    with parquet.ParquetWriter(
        stream,
        table.schema,
        use_dictionary=repetitive,
        write_statistics=False,
        coerce_timestamps="us",  # Spark cannot read nanoseconds.
        allow_truncated_timestamps=True,
    ) as writer:
        writer.write_table(table)
        for table in more:
            writer.write_table(_for_spark(table))


def _for_spark(table: pa.Table) -> pa.Table:
    """The table without the Arrow types that Spark cannot read from Parquet."""
    for position, field in enumerate(table.schema):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if pa.types.is_null(kind) or pa.types.is_time(kind):
            kind = pa.string()
        elif pa.types.is_float16(kind):
            kind = pa.float32()
        if kind != field.type:
            table = table.set_column(position, field.name, table.column(position).cast(kind))
    return table.replace_schema_metadata()


def table_size(location: Location) -> tuple[int, int]:
    """The rows of a Parquet folder, and about how many bytes they take in memory."""
    rows = size = 0
    for file in _files(location):
        rows += file.metadata.num_rows
        size += sum(
            file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups)
        )
    return rows, size


def read_batches(location: Location) -> Iterator[pa.RecordBatch]:
    """A Parquet folder, a little at a time."""
    for file in _files(location):
        yield from file.iter_batches(use_threads=False)


def read_folder(location: Location) -> pa.Table:
    """All of a Parquet folder."""
    with naming_damage(os.fspath(location)):
        tables = [file.read() for file in _files(location)]
    if not tables:
        raise InputError(f"{location} is missing, so the folder that held it is incomplete")
    return pa.concat_tables(tables, promote_options="default")


def _files(location: Location) -> Iterator[parquet.ParquetFile]:
    folder = Folder(location)
    with naming_damage(folder.name):
        for name in folder.parts():
            with folder.open(name) as stream:
                yield parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)

"""Parquet that both engines can read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

import pyarrow as pa
from pyarrow import parquet

from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.damage import naming_damage
from signedspark.io.files import Folder, for_each_file
from signedspark.io.locations import filesystem, inside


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


class RowGroup(NamedTuple):
    """What a file's footer says of one of its row groups."""

    file: str
    number: int
    rows: int
    size: int  # about its bytes in memory
    columns: tuple[str, ...]


def row_groups(files: Iterable[str]) -> list[RowGroup]:
    """Those that hold any row."""
    return [group for own in for_each_file(_row_groups, files) for group in own]


def _row_groups(file: str) -> list[RowGroup]:
    with open_parquet(file) as opened:
        names = tuple(opened.schema_arrow.names)
        groups = map(opened.metadata.row_group, range(opened.num_row_groups))
        return [
            RowGroup(file, number, group.num_rows, group.total_byte_size, names)
            for number, group in enumerate(groups)
            if group.num_rows
        ]


def parts_of(location: Location) -> list[str]:
    """The files of a Parquet folder, in order."""
    return [inside(location, name) for name in Folder(location).parts()]


def table_size(location: Location) -> tuple[int, int]:
    """The rows of a Parquet folder, and about how many bytes they take in memory."""
    groups = row_groups(parts_of(location))
    return sum(it.rows for it in groups), sum(it.size for it in groups)


def read_batches(location: Location) -> Iterator[pa.RecordBatch]:
    """A Parquet folder, a little at a time."""
    for file in parts_of(location):
        with open_parquet(file) as opened:
            yield from opened.iter_batches(use_threads=False)


def read_folder(location: Location) -> pa.Table:
    """All of a Parquet folder."""
    tables = []
    for file in parts_of(location):
        with open_parquet(file) as opened:
            tables.append(opened.read())
    if not tables:
        raise InputError(f"{location} is missing, so the folder that held it is incomplete")
    return pa.concat_tables(tables, promote_options="default")


@contextmanager
def open_parquet(file: str) -> Iterator[parquet.ParquetFile]:
    """Damage that shows while it is read is refused with the file's name."""
    files, path = filesystem(file)
    with naming_damage(file), files.open_input_file(path) as stream:
        # Spark's own timestamps would overflow Arrow's usual nanoseconds.
        yield parquet.ParquetFile(
            stream, buffer_size=1 << 20, pre_buffer=False, coerce_int96_timestamp_unit="us"
        )

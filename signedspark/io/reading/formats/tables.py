"""Typed tables: Arrow in memory, and Parquet and Feather files."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.damage import naming_damage
from signedspark.io.reading.batches import Batch, Piece, convert, needed_columns
from signedspark.io.reading.columns import Columns, choose_columns
from signedspark.io.reading.compression import compression_of, read_whole
from signedspark.io.reading.formats.reader import Reader, describe
from signedspark.io.reading.listing import File
from signedspark.io.reading.numerals import counts_from
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import SAMPLE_ROWS

_BATCH_ROWS = 1 << 20
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def columns_of(source: str, head: pa.Table, request: Request) -> Columns:
    """Choose the columns of a typed table from its first rows."""
    sample = [as_texts(column) for column in head.slice(0, SAMPLE_ROWS).columns]
    names = head.column_names
    # pandas numbers the columns that have no names.
    unnamed = counts_from(names, 0) and set(names).isdisjoint(request.given_names)
    if not names:
        raise InputError(f"{source} has no columns; it needs src, dst and, if known, sign")
    kinds = enumerate(head.schema.types)
    dated = [at for at, kind in kinds if pa.types.is_timestamp(kind) or pa.types.is_date(kind)]
    return choose_columns(source, None if unnamed else names, sample, request, dated=dated)


def read_table(source: str, format: str, table: pa.Table, request: Request) -> Reader:
    """A table in memory."""
    columns = columns_of(source, table, request)
    no_rows = [pa.nulls(0, kind) for kind in table.schema.types]
    cells = [batch.columns for batch in table.to_batches(_BATCH_ROWS)] or [no_rows]
    batches = (dict(enumerate(it)) for it in cells)
    pieces = convert_batches(source, batches, columns, request)
    return Reader(describe(source, format, columns), pieces, list(columns.warnings), "row")


def read_feather(file: File, request: Request) -> Reader:
    """An Arrow IPC file."""
    with naming_damage(file.name):
        table = pa.ipc.open_file(pa.py_buffer(read_whole(file, "Feather"))).read_all()
        table.validate(full=True)
    return read_table(file.name, "feather", table, request)


def read_parquet(file: File, request: Request) -> Reader | None:
    """A Parquet file, of which only the needed columns are read; None if it has no rows."""
    with _open_parquet(file) as parquet:
        head = next(parquet.iter_batches(SAMPLE_ROWS), None)
        if head is None:
            return None
        head.validate(full=True)
    table = _with_partition(file, pa.Table.from_batches([head]))
    partition = {key: value for key, value in file.partition if key not in head.schema.names}
    columns = columns_of(file.name, table, request)
    wanted = {*needed_columns(columns, request), *(column for column, _ in columns.kept)}
    names = {column: table.column_names[column] for column in wanted}

    def batches() -> Iterator[dict[int, pa.Array]]:
        stored = [name for name in names.values() if name not in partition]
        if len(set(table.column_names)) < table.num_columns:
            raise InputError(f"{file.name} has columns of the same name; rename them")
        with _open_parquet(file) as parquet:
            for batch in parquet.iter_batches(_BATCH_ROWS, columns=stored):
                batch.validate(full=True)
                yield {
                    at: _constant(partition[name], len(batch)) if name in partition else batch[name]
                    for at, name in names.items()
                }

    pieces = convert_batches(file.name, batches(), columns, request)
    return Reader(describe(file.name, "parquet", columns), pieces, list(columns.warnings), "row")


def parquet_header(file: File) -> pa.Table:
    """A Parquet file's columns, with no rows."""
    with _open_parquet(file) as parquet:
        return _with_partition(file, parquet.schema_arrow.empty_table())


def _with_partition(file: File, table: pa.Table) -> pa.Table:
    for key, value in dict(file.partition).items():
        if key not in table.column_names:
            table = table.append_column(key, _constant(value, len(table)))
    return table


def convert_batches(
    source: str, batches: Iterable[dict[int, pa.Array]], columns: Columns, request: Request
) -> Iterator[Piece]:
    """Convert batches of cells in turn, numbering their rows from 1."""
    done = 0
    for cells in batches:
        count = len(cells[columns.src])

        def quote(row: int, cells: dict[int, pa.Array] = cells) -> str:
            shown = needed_columns(columns, request)
            return ", ".join(f"{columns.names[c]}={cells[c][row].as_py()}" for c in shown)

        yield convert(
            Batch(source, cells, range(done + 1, done + count + 1), quote), columns, request
        )
        done += count


@contextmanager
def _open_parquet(file: File) -> Iterator[Any]:
    from pyarrow import parquet

    with naming_damage(file.name):
        compressed = compression_of(file) is not None
        with (
            pa.BufferReader(read_whole(file, "compressed Parquet"))
            if compressed
            else file.open() as stream
        ):
            yield parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us")


def _constant(value: str, count: int) -> pa.Array:
    return pa.repeat(pa.scalar(None if value == _NULL_PARTITION else value, pa.string()), count)


def as_texts(column: pa.ChunkedArray) -> list[str]:
    """A column's values as text, blank where they are missing."""
    try:
        return [value or "" for value in column.cast(pa.string()).to_pylist()]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return [str(column.type)] * len(column)

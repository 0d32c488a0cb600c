"""Parquet that both engines can read."""

from __future__ import annotations

from typing import IO

import pyarrow as pa


def write_parquet(table: pa.Table, stream: IO[bytes]) -> None:
    """Write one file."""
    from pyarrow import parquet

    # Dictionaries pay for text and small codes, and cost much time on ids and probabilities.
    repetitive = [f.name for f in table.schema if f.type not in (pa.int64(), pa.float64())]
    parquet.write_table(
        _for_spark(table),
        stream,
        use_dictionary=repetitive,
        write_statistics=False,
        coerce_timestamps="us",  # Spark cannot read nanoseconds.
        allow_truncated_timestamps=True,
    )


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

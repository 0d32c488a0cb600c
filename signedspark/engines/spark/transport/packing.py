"""Many rows of a table as one row of Spark's: a packed batch.

The JVM spends about a microsecond on each row that it shuffles, joins or writes, which is several
times what the kernels spend. So a message is packed into rows that have its ``partition`` and, for
each of its columns, a few kilobytes of raw bytes. Each such row can be unpacked by itself, so their
order does not matter. Every channel has its own columns, which are null in the rows of the others.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa

from signedspark.engines.messages import Channel, Message, Sent, is_flat
from signedspark.engines.spark.transport.narrowing import narrowed
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_numpy, from_strings, text_buffers, to_numpy
from signedspark.tables.streams import from_bytes, to_bytes

_PACKED_BYTES = 4096
"""Spark hands Python up to 10,000 rows at a time, however large they are."""
_BATCH_BYTES = 8 << 20
_VARYING = (pa.string(), pa.binary())


def packed_columns(channel: Channel) -> list[str]:
    """For each of its columns: the values, their lengths if those vary, and where it has nulls."""
    return [
        _name(channel, column, part)
        for column in channel.schema
        for part in (
            "values",
            *["lengths"] * (column.type in _VARYING),
            *["present"] * (column.name in channel.nullable and is_flat(column.type)),
        )
    ]


def packed_schema(channels: Sequence[Channel]) -> pa.Schema:
    """The columns of a DataFrame of these channels. A row with ``facts`` holds only that JSON.

    ``types`` has NumPy's letter for each column of numbers, as narrowed, and ``-`` for any other.
    """
    binary = [(name, pa.binary()) for channel in channels for name in packed_columns(channel)]
    return pa.schema(
        [("partition", pa.int64()), ("types", pa.string()), ("facts", pa.string()), *binary]
    )


def pack(channels: Sequence[Channel], sent: Sent) -> Iterator[pa.Table]:
    """What a task yields, as tables of :func:`packed_schema`."""
    schema = packed_schema(channels)
    for item in sent:
        if isinstance(item, Message):
            parts: Iterable[dict[str, pa.Array]] = chain.from_iterable(
                map(_pack, narrowed(item).by_partition())
            )
        else:
            parts = [{"facts": from_strings([json.dumps(item)])}]
        for part in parts:
            rows = len(next(iter(part.values())))
            columns = [part[f.name] if f.name in part else pa.nulls(rows, f.type) for f in schema]
            yield pa.table(columns, schema=schema)


def unpack(channels: Sequence[Channel], tables: Iterable[pa.Table]) -> Iterator[Message]:
    """Undo :func:`pack`: a message for each run of one channel, partition and types."""
    for batch in (batch for table in tables for batch in table.to_batches() if len(batch)):
        marks = [batch[packed_columns(it)[0]].is_valid().cast(pa.int8()) for it in channels]
        which, partition = np.argmax(list(map(to_numpy, marks)), 0), to_numpy(batch["partition"])
        types = to_numpy(batch["types"].dictionary_encode().indices)
        changes = np.flatnonzero(np.diff(which) | np.diff(partition) | np.diff(types)) + 1
        for first, last in pairwise([0, *changes.tolist(), len(batch)]):
            channel = channels[which[first]]
            yield Message(channel, _unpack(channel, batch[first:last]), int(partition[first]))


def _name(channel: Channel, column: pa.Field, part: str) -> str:
    return f"{channel.name}_{column.name}_{part}"


def _pack(message: Message) -> Iterator[dict[str, pa.Array]]:
    channel, table, partition = message
    types = "".join(map(_letter, table.schema.types))
    row_bytes = max(1, table.nbytes // max(1, len(table)))
    for first in range(0, len(table), step := max(1, _BATCH_BYTES // row_bytes)):
        rows = table.slice(first, step).combine_chunks()
        bounds = np.append(np.arange(0, len(rows), max(1, _PACKED_BYTES // row_bytes)), len(rows))
        packed = {"partition": from_numpy(np.full(len(bounds) - 1, partition, np.int64))}
        packed["types"] = pa.repeat(from_strings([types])[0], len(bounds) - 1)
        for column, values in zip(channel.schema, rows.columns, strict=True):
            parts = _cut(values.chunk(0), bounds, column.name in channel.nullable)
            packed |= {_name(channel, column, part): it for part, it in parts.items()}
        yield packed


def _letter(kind: pa.DataType) -> str:
    is_number = is_flat(kind) and kind not in _VARYING
    return to_numpy(pa.nulls(0, kind)).dtype.char if is_number else "-"


def _cut(values: pa.Array, bounds: Array, nullable: bool) -> dict[str, pa.Array]:
    if not is_flat(values.type):
        slices = (pa.table({"": values[first:last]}) for first, last in pairwise(bounds))
        return {"values": pa.array(list(map(to_bytes, slices)))}
    if values.type in _VARYING:
        start, raw = text_buffers(values)
        lengths = np.diff(start).astype(np.int32)
        parts = {"values": _slices(raw, start[bounds]), "lengths": _slices(lengths, bounds)}
    else:
        parts = {"values": _slices(to_numpy(values), bounds)}
    if nullable:
        parts["present"] = _slices(to_numpy(values.is_valid().cast(pa.uint8())), bounds)
    return parts


def _slices(values: Array, bounds: Array) -> pa.Array:
    """The bytes of the values between each two bounds, not copied."""
    offsets = (bounds * values.itemsize).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers)


def _unpack(channel: Channel, packed: pa.RecordBatch) -> pa.Table:
    def joined(column: pa.Field, part: str) -> Array:
        """Arrow already keeps the bytes of consecutive rows end to end."""
        return text_buffers(packed[_name(channel, column, part)])[1]

    columns = []
    for column, letter in zip(channel.schema, packed["types"][0].as_py(), strict=True):
        kind = column.type if letter == "-" else pa.from_numpy_dtype(np.dtype(letter))
        if not is_flat(column.type):
            streams = packed[_name(channel, column, "values")].to_pylist()
            columns.append(pa.concat_tables(map(from_bytes, streams))[0])
            continue
        data = pa.py_buffer(joined(column, "values"))
        if column.type in _VARYING:
            lengths = joined(column, "lengths").view(np.int32)
            offsets = np.zeros(len(lengths) + 1, np.int32)
            np.cumsum(lengths, out=offsets[1:])
            rows, buffers = len(lengths), [pa.py_buffer(offsets), data]
        else:
            rows, buffers = 8 * data.size // kind.bit_width, [data]
        valid = None
        if column.name in channel.nullable:
            valid = pa.py_buffer(np.packbits(joined(column, "present"), bitorder="little"))
        columns.append(pa.Array.from_buffers(kind, rows, [valid, *buffers]))
    return channel.typed(pa.table(columns, channel.schema.names))

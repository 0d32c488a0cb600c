"""Many rows of a table as one row of Spark's.

The JVM spends about a microsecond on each row that it shuffles, joins or writes, which is several
times what the kernels spend. So between reading and writing, edges travel in *parcels*: rows with
an ``address`` and, for each column, a few kilobytes of its raw bytes. Python decides where every
edge goes, and Spark moves the parcels. A parcel is whole in itself, so their order means nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.grouping import split
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_numpy, text_buffers, to_numpy

_PARCEL_BYTES = 4096
"""Spark hands Python up to 10,000 rows at a time, however large they are."""
_BATCH_BYTES = 8 << 20
_VARYING = (pa.string(), pa.binary())


@dataclass(frozen=True)
class Kind:
    """What some parcels hold: numbers, text and bytes. Several kinds can share a DataFrame."""

    name: str
    schema: pa.Schema
    nullable: tuple[str, ...] = ()

    @property
    def planes(self) -> list[str]:
        """The binary columns: each field's values, its lengths if it is text, and its nulls."""
        planes = []
        for field in self.schema:
            parts = ["values"]
            parts += ["lengths"] if field.type in _VARYING else []
            parts += ["present"] if field.name in self.nullable else []
            planes += [self._plane(field, part) for part in parts]
        return planes

    def pack(self, table: pa.Table, address: int | Array) -> Iterator[dict[str, pa.Array]]:
        """Batches of parcels, as columns. ``address`` is one for all rows, or one for each."""
        table = table.select(self.schema.names)
        groups = split(table, address) if isinstance(address, np.ndarray) else [(address, table)]
        for one, rows in groups:
            yield from self._pack_to(rows, one)
            del rows  # before the next address's are taken

    def unpack(self, parcels: pa.RecordBatch) -> pa.RecordBatch:
        """The rows within a batch of parcels of this kind. Numbers are not copied."""
        columns = []
        for field in self.schema:
            data = pa.py_buffer(joined(parcels[self._plane(field, "values")]))
            if field.type in _VARYING:
                lengths = joined(parcels[self._plane(field, "lengths")]).view(np.int32)
                offsets = np.zeros(len(lengths) + 1, np.int32)
                np.cumsum(lengths, out=offsets[1:])
                rows, buffers = len(lengths), [pa.py_buffer(offsets), data]
            else:
                rows, buffers = 8 * data.size // field.type.bit_width, [data]
            valid = None
            if field.name in self.nullable:
                present = joined(parcels[self._plane(field, "present")])
                valid = pa.py_buffer(np.packbits(present, bitorder="little"))
            columns.append(pa.Array.from_buffers(field.type, rows, [valid, *buffers]))
        return pa.record_batch(columns, schema=self.schema)

    def _plane(self, field: pa.Field, part: str) -> str:
        return f"{self.name}_{field.name}_{part}"

    def _pack_to(self, table: pa.Table, address: int) -> Iterator[dict[str, pa.Array]]:
        row_bytes = max(1, table.nbytes // max(1, len(table)))
        for first in range(0, len(table), step := max(1, _BATCH_BYTES // row_bytes)):
            rows = table.slice(first, step).cast(self.schema).combine_chunks()
            bounds = np.arange(0, len(rows), max(1, _PARCEL_BYTES // row_bytes))
            bounds = np.append(bounds, len(rows))
            parcels = {"address": from_numpy(np.full(len(bounds) - 1, address, np.int64))}
            for field, column in zip(self.schema, rows.columns, strict=True):
                parcels |= self._cut(field, column.chunk(0), bounds)
            yield parcels

    def _cut(self, field: pa.Field, column: pa.Array, bounds: Array) -> dict[str, pa.Array]:
        if field.type in _VARYING:
            _, offsets, text = column.buffers()
            start = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset)
            first, size = int(start[0]), int(start[-1] - start[0])
            raw = np.frombuffer(text or b"", np.uint8, size, first)
            parts = {
                "values": slices(raw, start[bounds] - first),
                "lengths": slices(np.diff(start), bounds),
            }
        else:
            parts = {"values": slices(to_numpy(column), bounds)}
        if field.name in self.nullable:
            parts["present"] = slices(to_numpy(pc.is_valid(column).cast(pa.uint8())), bounds)
        return {self._plane(field, part): plane for part, plane in parts.items()}


def parcel_schema(kinds: Sequence[Kind]) -> pa.Schema:
    """The columns of a DataFrame of these kinds. A row with ``facts`` holds only that JSON."""
    planes = [(plane, pa.binary()) for kind in kinds for plane in kind.planes]
    return pa.schema([("address", pa.int64()), ("facts", pa.string()), *planes])


def slices(values: Array, bounds: Array) -> pa.Array:
    """The bytes of the values between each two bounds, not copied."""
    offsets = (bounds * values.itemsize).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers)


def joined(plane: pa.Array) -> Array:
    """The bytes of all its values, which Arrow already keeps end to end."""
    return text_buffers(plane)[1]

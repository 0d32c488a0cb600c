"""A model's table of nodes, to and from arrays.

A row of numbers is one binary value, which Spark moves far faster than so many columns.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import GOLDEN
from signedspark.model.features.feature import Lists
from signedspark.model.propagation.vectors import DTYPE
from signedspark.tables.buffers import chunks_of, text_buffers, to_numpy
from signedspark.tables.ids import hashes

_ROWS_A_CHUNK = 1 << 19  # a binary array holds only 2 GB
_DAMAGED = "the model's nodes table is damaged; copy it again, or rerun `fit`"


def pack_rows(rows: Array) -> pa.ChunkedArray:
    """As 16-bit floats."""
    start = np.arange(len(rows) + 1) * rows.shape[1]
    return pack_lists(start, np.ascontiguousarray(rows, DTYPE).ravel())


def pack_lists(start: Array, entries: Array) -> pa.ChunkedArray:
    """Value ``v`` is the bytes of ``entries[start[v]:start[v + 1]]``."""
    chunks = []
    for first in range(0, len(start) - 1, _ROWS_A_CHUNK):
        cuts = start[first : first + _ROWS_A_CHUNK + 1]
        offsets = ((cuts - cuts[0]) * entries.itemsize).astype(np.int32)
        data = entries[cuts[0] : cuts[-1]].view(np.uint8)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        chunks.append(pa.Array.from_buffers(pa.binary(), len(cuts) - 1, buffers))
    return pa.chunked_array(chunks, pa.binary())


class NodeTable(NamedTuple):
    """The :class:`signedspark.model.features.feature.NodeColumns` of a table."""

    table: pa.Table

    def numbers(self, name: str) -> Array:
        return np.append(to_numpy(self._column(name), null=np.nan), np.nan)

    def rows(self, name: str, width: int) -> Array:
        rows, first = np.zeros((len(self.table) + 1, width), DTYPE), 0
        for chunk in chunks_of(self._column(name)):
            start, data = text_buffers(chunk)
            whole = np.diff(start) == width * DTYPE.itemsize
            if np.count_nonzero(~whole) != chunk.null_count or len(data) % rows[0].nbytes:
                raise InputError(_DAMAGED)
            own = rows[first : first + len(chunk)]
            own[whole if chunk.null_count else ...] = data.view(DTYPE).reshape(-1, width)
            first += len(chunk)
        return rows

    def lists(self, name: str) -> Lists:
        parts = [text_buffers(chunk) for chunk in chunks_of(self._column(name))]
        sizes = np.concatenate([*(np.diff(start) for start, _ in parts), [0]])
        if (sizes % 8).any():
            raise InputError(_DAMAGED)
        data = np.concatenate([np.empty(0, np.uint8), *(data for _, data in parts)])
        end = np.cumsum(sizes // 8)
        return Lists(end - sizes // 8, end, data.view("<i8"))

    def fingerprints(self, names: list[str]) -> Array:
        """A hash of each row of these columns, which is 0 for a row of nulls and for the last."""
        hashed = np.zeros(len(self.table) + 1, np.uint64)
        for column in map(self._column, names):
            is_number = pa.types.is_floating(column.type)
            hashed *= GOLDEN
            hashed[:-1] += to_numpy(column).view(np.uint64) if is_number else hashes(column)
        return hashed

    def _column(self, name: str) -> pa.ChunkedArray:
        if name not in self.table.column_names:
            raise InputError(_DAMAGED)
        return self.table[name]

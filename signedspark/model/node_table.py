"""A model's table of nodes, to and from arrays.

A vector of numbers is stored as one binary value of 16-bit floats, which Spark moves far faster
than so many columns. Three digits are plenty for a feature.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array
from signedspark.graph.hashing import GOLDEN
from signedspark.graph.jit import in_place
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.tables.buffers import chunks_of, text_buffers, to_numpy
from signedspark.tables.ids import hashes

SIGNALS = "signals"
"""The column of each node's main vector, which holds what the vertex programs computed."""
HALF = np.dtype("<f2")

# Numba has no 16-bit floats, and a table is faster than NumPy's conversion. Kernels take it as an
# argument, since a global would be copied into their code.
AS_FLOAT = np.arange(1 << 16, dtype="<u2").view(HALF).astype(np.float32)

_ROWS_A_CHUNK = 1 << 19  # a binary array holds only 2 GB
_DAMAGED = "the model's nodes table is damaged; copy it again, or rerun `fit`"


class Ends(NamedTuple):
    """Some pairs, as rows of a table of nodes. NONE stands for a node that the table lacks."""

    src: Array
    dst: Array
    direction: Array  # int8; +1 if src is the giver, -1 if dst is, 0 if both or neither
    reverse: Array  # int8; the known sign of the edge that runs the other way, or 0

    def take(self, which: Array | slice) -> Ends:
        return Ends(*(column[which] for column in self))


class Lists(NamedTuple):
    """A list for each node: node ``v`` has ``entries[start[v]:end[v]]``."""

    start: Array
    end: Array
    entries: Array


class Vectors(NamedTuple):
    """Some entries of a vector for each node."""

    bits: Array  # 16-bit floats as uint16, with a row for each node
    entries: Array  # the wanted ones; NONE for one that the vectors lack, which reads as 0

    def of_nodes(self, nodes: Array) -> Array:
        """A float32 matrix with a row for each entry, and a column for each of these nodes."""
        values = np.zeros((len(self.entries), len(nodes)), np.float32)
        _gather(self.bits, self.entries, nodes, AS_FLOAT, values)
        return values


def pack_rows(rows: Array) -> pa.ChunkedArray:
    """Each row of a matrix as one value of 16-bit floats."""
    start = np.arange(len(rows) + 1) * rows.shape[1]
    return pack_lists(start, np.ascontiguousarray(rows, HALF).ravel())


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


@dataclass(frozen=True)
class NodeTable:
    """Reads a table's columns as arrays, each with a last row for an unseen node (NONE)."""

    table: pa.Table
    signal_names: Sequence[str] = ()  # of the entries of :data:`SIGNALS`

    def numbers(self, name: str) -> Array:
        """A column of floats, with NaN for what is missing."""
        return np.append(to_numpy(self._column(name), null=np.nan), np.nan)

    def vectors(self, name: str, width: int) -> Vectors:
        """A column of :func:`pack_rows`, with zeros for what is missing."""
        rows, first = np.zeros((len(self.table) + 1, width), np.uint16), 0
        for chunk in chunks_of(self._column(name)):
            start, data = text_buffers(chunk)
            whole = np.diff(start) == rows[0].nbytes
            if np.count_nonzero(~whole) != chunk.null_count or len(data) % rows[0].nbytes:
                raise InputError(_DAMAGED)
            own = rows[first : first + len(chunk)]
            own[whole if chunk.null_count else ...] = data.view("<u2").reshape(-1, width)
            first += len(chunk)
        return Vectors(rows, np.arange(width))

    @cached_property
    def all_signals(self) -> Vectors:
        return self.vectors(SIGNALS, len(self.signal_names))

    def signals(self, names: Sequence[str]) -> Vectors:
        """These entries of each node's main vector."""
        place = {name: entry for entry, name in enumerate(self.signal_names)}
        return Vectors(self.all_signals.bits, np.array([place.get(it, NONE) for it in names]))

    def lists(self, name: str, multiple: int = 1) -> Lists:
        """A column of :func:`pack_lists`, each of some ``multiple`` of 64-bit entries."""
        parts = [text_buffers(chunk) for chunk in chunks_of(self._column(name))]
        sizes = np.concatenate([*(np.diff(start) for start, _ in parts), [0]])
        if (sizes % (8 * multiple)).any():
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
        if self.table.schema.get_field_index(name) < 0:  # without listing all the names
            raise InputError(_DAMAGED)
        return self.table[name]


@in_place
def _gather(bits: Array, entries: Array, nodes: Array, as_float: Array, values: Array) -> None:
    width, last = bits.shape[1], len(nodes) - 1
    for index in range(len(nodes)):
        ahead = nodes[min(index + AHEAD, last)] * width
        prefetch(bits, ahead + entries[0])
        prefetch(bits, ahead + entries[-1])
        row = bits[nodes[index]]
        for place in range(len(entries)):
            if entries[place] != NONE:
                values[np.uint64(place), np.uint64(index)] = as_float[
                    row[np.uint64(entries[place])]
                ]

"""Arrays as they travel between partitions: a matrix of floats in 16 bits, and any other as it is.

The 16 bits are a sign, an exponent of 6 and a fraction of 9. A half float has too little range for
the sum over a hub's labels, and a bfloat too little precision for the weaker eigenvectors.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.array_messages import Arrays
from signedspark.graph.arrays import Array, Graph
from signedspark.graph.jit import in_place
from signedspark.model.propagation.labels import Labels
from signedspark.model.propagation.program import Rows, aligned_zeros
from signedspark.tables.buffers import from_numpy, text_buffers, to_numpy

_DROPPED = 14  # bits of the fraction
_LOWEST = 96 << 9  # 2 ** -31, below which a value becomes 0


def narrow(rows: Array) -> Array:
    """An array as it travels.

    >>> widen([narrow(np.float32([[0, -1.5, 1e9, 1e-20]]))]).tolist()
    [[0.0, -1.5, 1000341504.0, 0.0]]
    """
    if rows.ndim == 1 or rows.dtype != np.float32:
        return rows
    narrowed = np.empty(rows.shape, np.uint16)
    _narrow(np.ascontiguousarray(rows).view(np.int32).ravel(), narrowed.ravel())
    return narrowed


def widen(parts: list[Array]) -> Array:
    """Arrays that travelled, end to end in a new one."""
    if not _is_narrow(parts[0]):
        return np.concatenate(parts)
    wide = aligned_zeros(sum(map(len, parts)), parts[0].shape[1])
    bits, first = wide.view(np.int32).ravel(), 0
    for part in parts:
        _widen(part.ravel(), bits[first : first + part.size])
        first += part.size
    return wide


def add_up(parts: list[Array], places: list[Array], nodes: int) -> Array:
    """The sum of arrays that travelled, each with its rows at these distinct places."""
    is_narrow = _is_narrow(parts[0])
    shape = nodes, *parts[0].shape[1:]
    sums = aligned_zeros(*shape) if is_narrow else np.zeros(shape, parts[0].dtype)
    for part, place in zip(parts, places, strict=True):
        if is_narrow:
            _add(widen([part]), place, sums)
        else:
            sums[place] += part
    return sums


def encoded(prefix: str, rows: Rows) -> Arrays:
    """Some arrays, named for a message."""
    return {f"{prefix}/{index}": narrow(array) for index, array in enumerate(rows)}


def pop_parts(prefix: str, received: list[Arrays]) -> list[list[Array]]:
    """For each array of this prefix, its part from every sender. They leave ``received``."""
    names = [name for name in received[0] if name.startswith(f"{prefix}/")] if received else []
    return [[arrays.pop(name) for arrays in received] for name in names]


def decoded(prefix: str, received: list[Arrays]) -> Rows:
    """Undo :func:`encoded`, with the rows of all senders end to end."""
    return tuple(map(widen, pop_parts(prefix, received)))


def encoded_labels(prefix: str, labels: Labels) -> Arrays:
    return encoded(prefix, (*labels.graph[1:], *labels[1:]))


def decoded_labels(prefix: str, received: list[Arrays], nodes: int) -> Labels:
    src, dst, *columns = decoded(prefix, received)
    return Labels(Graph(nodes, src, dst), *columns)


def encoded_ids(ids: pa.Array) -> Arrays:
    if pa.types.is_integer(ids.type):
        return {"ids": to_numpy(ids)}
    return {"text": text_buffers(ids)[1], "lengths": to_numpy(pc.binary_length(ids))}


def decoded_ids(arrays: Arrays) -> pa.Array:
    """Undo :func:`encoded_ids`. They leave ``arrays``."""
    if "ids" in arrays:
        return from_numpy(arrays.pop("ids"))
    start = np.append(0, np.cumsum(arrays.pop("lengths"), dtype=np.int64))
    buffers = [None, pa.py_buffer(start), pa.py_buffer(arrays.pop("text"))]
    return pa.Array.from_buffers(pa.large_string(), len(start) - 1, buffers)


def _is_narrow(rows: Array) -> bool:
    return rows.ndim == 2 and rows.dtype == np.uint16


@in_place
def _narrow(bits: Array, narrowed: Array) -> None:
    for index in range(len(bits)):
        size = ((bits[index] & 0x7FFFFFFF) + (1 << _DROPPED - 1) >> _DROPPED) - _LOWEST
        narrowed[index] = (bits[index] >> 16) & 0x8000 | min(max(size, 0), 0x7FFF)


@in_place
def _widen(narrowed: Array, bits: Array) -> None:
    for index in range(len(bits)):
        size = np.int32(narrowed[index] & 0x7FFF)
        bits[index] = (size > 0) * ((narrowed[index] & 0x8000) << 16 | size + _LOWEST << _DROPPED)


@in_place
def _add(rows: Array, places: Array, sums: Array) -> None:
    for row in range(len(rows)):
        place = np.uint32(places[row])
        for column in range(rows.shape[1]):
            sums[place, column] += rows[row, column]

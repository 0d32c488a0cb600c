"""Between the user's ids and the node numbers that kernels work with.

Nodes are numbered in the order of their ids: numeric for integers, bytewise for text. Spark sorts
the same way, which is why the engines agree.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.hashing import mix
from signedspark.graph.jit import kernel
from signedspark.io.buffers import from_numpy, to_numpy

Column = pa.Array | pa.ChunkedArray

PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,18})$"
_SLICE_ROWS = 1 << 20
_SPARSEST_TABLE = 4
"""Integer ids are ranked through a table while it has at most this many slots for each value."""


def encode(src: Column, dst: Column) -> tuple[pa.Array, Array, Array]:
    """The distinct ids in order, and both columns as int32 indices into them.

    >>> ids, src, dst = encode(pa.array(["b", "c"]), pa.array(["a", "b"]))
    >>> ids.to_pylist(), src.tolist(), dst.tolist()
    (['a', 'b', 'c'], [1, 2], [0, 1])
    """
    if len(src) == 0:
        return pa.array([], src.type), np.empty(0, np.int32), np.empty(0, np.int32)
    if pa.types.is_integer(src.type):
        one, other = to_numpy(src), to_numpy(dst)
        lowest = int(min(one.min(), other.min()))
        span = int(max(one.max(), other.max())) - lowest + 1
        if span <= _SPARSEST_TABLE * 2 * len(one):
            used, one, other = compact(one, other, lowest, span)
            return from_numpy(used.astype(np.int64) + lowest), one, other

    hashed = pa.chunked_array(_chunks(src) + _chunks(dst), src.type).dictionary_encode()
    distinct = hashed.chunk(hashed.num_chunks - 1).dictionary
    order = pc.sort_indices(distinct)
    rank = np.empty(len(distinct), np.int32)
    rank[to_numpy(order)] = np.arange(len(distinct), dtype=np.int32)
    codes = np.concatenate([rank[to_numpy(chunk.indices)] for chunk in hashed.chunks])
    return distinct.take(order), codes[: len(src)], codes[len(src) :]


def decode(ids: pa.Array, nodes: Array) -> pa.ChunkedArray:
    """The ids of these nodes, null for NONE; in slices, since a text array holds only 2 GB."""
    slices = (nodes[first : first + _SLICE_ROWS] for first in range(0, len(nodes), _SLICE_ROWS))
    return pa.chunked_array([ids.take(from_numpy(part, NONE)) for part in slices], ids.type)


def lookup(ids: Column, values: Column) -> Array:
    """The index of each value among ``ids``, or NONE. An integer matches its plain text.

    >>> lookup(pa.array([7, 9]), pa.array(["9", "007", None])).tolist()
    [1, -1, -1]
    """
    if ids.type != values.type:
        ids, values = ids.cast(pa.large_string()), values.cast(pa.large_string())
    return to_numpy(pc.index_in(values, value_set=ids), null=NONE)


def as_type(values: Column, id_type: pa.DataType) -> Column:
    """Ids as another graph would hold them; null for text that no integer id is written as."""
    if values.type == id_type or not pa.types.is_integer(id_type):
        return values.cast(id_type)
    plain = pc.if_else(pc.match_substring_regex(values, PLAIN_INTEGER), values, None)
    wide = plain.cast(pa.decimal128(20, 0))
    bounds = np.iinfo(np.int64)
    fits = pc.and_(pc.greater_equal(wide, bounds.min), pc.less_equal(wide, bounds.max))
    return pc.if_else(fits, plain, None).cast(id_type)


def hashes(ids: pa.Array) -> Array:
    """A 64-bit hash of each id."""
    if pa.types.is_integer(ids.type):
        return to_numpy(ids).view(np.uint64)
    text = ids.cast(pa.large_binary())
    _, offsets, data = text.buffers()
    start = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    return _hash_texts(start, np.frombuffer(data or b"", np.uint8))


def to_arrays(table: pa.Table) -> dict[str, Array]:
    """Every column of a numeric table, by name."""
    return {name: to_numpy(table[name]) for name in table.column_names}


def compact(src: Array, dst: Array, lowest: int, span: int) -> tuple[Array, Array, Array]:
    """Renumber the values that occur, which lie in ``lowest + range(span)``, in their order.

    Returns each new number's old value less ``lowest``, and both arrays renumbered.
    """
    used = np.zeros(span, np.bool_)
    ends = [end - lowest if lowest else end for end in (src, dst)]
    for end in ends:
        used[end] = True
    if used.all():
        return np.arange(span), ends[0].astype(np.int32), ends[1].astype(np.int32)
    rank = np.cumsum(used, dtype=np.int32) - np.int32(1)
    return np.flatnonzero(used), rank.take(ends[0]), rank.take(ends[1])


def _chunks(column: Column) -> list[pa.Array]:
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return [chunk for chunk in chunks if len(chunk)]


@kernel
def _hash_texts(start: Array, data: Array) -> Array:
    hashed = np.zeros(len(start) - 1, np.uint64)
    for index in range(len(hashed)):
        for offset in range(start[index], start[index + 1]):
            hashed[index] = mix(hashed[index], data[offset])
    return hashed

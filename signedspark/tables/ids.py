"""Between the user's ids and the node numbers that kernels work with.

Nodes are numbered in the order of their ids: numeric for integers, bytewise for text. Any part of
a graph therefore keeps the order of the whole, which is why the engines agree.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, ranks
from signedspark.graph.hashing import mix
from signedspark.graph.jit import in_place
from signedspark.tables.buffers import chunks_of, from_numpy, text_buffers, to_numpy

Column: TypeAlias = pa.Array | pa.ChunkedArray

PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,18})$"
MOST_TEXT_BYTES = 2**31 - 2
"""What one array of Arrow's ordinary strings holds. Columns are cut into such arrays, but the
distinct ids of a graph are one array, of large strings if they need it."""
_SLICE_ROWS = 1 << 20
_SPARSEST_TABLE = 4
"""Integer ids are ranked through a table while it has at most this many slots for each value."""


def encode(*columns: Column) -> tuple[Any, ...]:
    """The distinct ids in order, and then each column as int32 indices into them.

    >>> ids, src, dst = encode(pa.array(["b", "c"]), pa.array(["a", "b"]))
    >>> ids.to_pylist(), src.tolist(), dst.tolist()
    (['a', 'b', 'c'], [1, 2], [0, 1])
    """
    id_type, lengths = columns[0].type, [len(column) for column in columns]
    if not any(lengths):
        return pa.nulls(0, id_type), *(np.empty(0, np.int32) for _ in columns)
    if pa.types.is_integer(id_type):
        values = [[to_numpy(chunk) for chunk in chunks_of(column)] for column in columns]
        if (encoded := encode_dense(values)) is not None:
            return encoded
        if len(columns) == 2 and all(lengths) and _lies_below(*values):  # as two modes do
            (low_ids, low), (high_ids, high) = map(encode, columns)
            return pa.concat_arrays([low_ids, high_ids]), low, high + np.int32(len(low_ids))

    chunks = [chunk for column in columns for chunk in chunks_of(column)]
    hashed = widened(pa.chunked_array(chunks, id_type)).dictionary_encode()
    distinct = hashed.chunk(hashed.num_chunks - 1).dictionary
    order = pc.sort_indices(distinct)
    rank = ranks(to_numpy(order))
    joined = np.concatenate([rank[to_numpy(chunk.indices)] for chunk in hashed.chunks])
    distinct = distinct.take(order)
    if distinct.nbytes <= MOST_TEXT_BYTES:
        distinct = distinct.cast(id_type)
    return distinct, *np.split(joined, np.cumsum(lengths[:-1]))


def encode_dense(columns: Sequence[Sequence[Array]]) -> tuple[Any, ...] | None:
    """:func:`encode` for columns of integers in pieces, unless they lie too far apart."""
    pieces = [piece for column in columns for piece in column]
    lowest = min(int(piece.min()) for piece in pieces)
    span = max(int(piece.max()) for piece in pieces) - lowest + 1
    if span > min(_SPARSEST_TABLE * sum(map(len, pieces)), np.iinfo(np.int32).max):
        return None
    used, *codes = compact(columns, lowest, span)
    return from_numpy(used + lowest), *codes


def decode(ids: pa.Array, nodes: Array) -> pa.ChunkedArray:
    """The ids of these nodes, null for NONE. Text comes as ordinary strings."""
    slices = (nodes[first : first + _SLICE_ROWS] for first in range(0, len(nodes), _SLICE_ROWS))
    if pa.types.is_integer(ids.type):
        return pa.chunked_array([ids.take(from_numpy(part, NONE)) for part in slices], ids.type)
    ids = ids.cast(pa.large_string())
    taken = (_narrowed(ids.take(from_numpy(part, NONE))) for part in slices)
    return pa.chunked_array(list(itertools.chain.from_iterable(taken)), pa.string())


def id_table(ids: pa.Array) -> pa.Table:
    """The distinct ids of :func:`encode` as a table's column ``id``."""
    return pa.table({"id": decode(ids, np.arange(len(ids)))})


def take_rows(table: pa.Table, rows: Array) -> pa.Table:
    """``table.take``, null for NONE, even where a column has more text than one array holds."""
    if len(rows) == len(table) and np.array_equal(rows, np.arange(len(rows))):
        return table
    index = from_numpy(rows, NONE)
    columns = [
        column.take(index)
        if (wide := widened(column)) is column
        else decode(wide.combine_chunks(), rows)
        for column in table.columns
    ]
    return pa.table(columns, schema=table.schema)


def widened(column: Column) -> Column:
    """The column as large strings, if it is text that one ordinary array could not hold."""
    is_long = pa.types.is_string(column.type) and column.nbytes > MOST_TEXT_BYTES
    return column.cast(pa.large_string()) if is_long else column


def lookup(ids: Column, values: Column) -> Array:
    """The index of each value among ``ids``, or NONE. An integer matches its plain text.

    >>> lookup(pa.array([7, 9]), pa.array(["9", "007", None])).tolist()
    [1, -1, -1]
    >>> lookup(pa.array([9, 7, 9]), pa.array([7, 8, 9, 6, 10, -(2**63)])).tolist()
    [1, -1, 0, -1, -1, -1]
    """
    if (
        ids.type == values.type == pa.int64()
        and len(ids)
        and not ids.null_count + values.null_count
    ):
        known = to_numpy(ids)
        lowest, span = int(known.min()), int(known.max()) - int(known.min()) + 1
        if span <= min(_SPARSEST_TABLE * len(ids), np.iinfo(np.int32).max):
            table = np.full(span + 1, NONE, np.int32)  # its last slot answers for all outside it
            table[known[::-1] - lowest] = np.arange(len(known), dtype=np.int32)[::-1]
            slots = (to_numpy(values) - np.int64(lowest)).view(np.uint64)
            return table.take(np.minimum(slots, np.uint64(span)).view(np.int64))
    if (ids := widened(ids)).type != values.type:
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


def text_bytes(ids: pa.Table) -> int:
    """The length of all the ids in these columns together; 0 for integers."""
    texts = (column for column in ids.columns if not pa.types.is_integer(column.type))
    return sum(pc.sum(pc.binary_length(column)).as_py() or 0 for column in texts)


def hashes(ids: Column) -> Array:
    """A 64-bit hash of each id, in a new array."""
    if pa.types.is_integer(ids.type):
        return to_numpy(ids).astype(np.uint64)
    parts = [_hash_texts(*text_buffers(chunk)) for chunk in chunks_of(ids)]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.uint64), *parts])


def compact(columns: Sequence[Sequence[Array]], lowest: int, span: int) -> tuple[Array, ...]:
    """Renumber the values that occur, which lie in ``lowest + range(span)``, in their order.

    Returns each new number's old value less ``lowest``, and then each column, which is given in
    pieces, joined and renumbered.
    """
    used = np.zeros(span, np.bool_)
    joined = [np.empty(sum(map(len, pieces)), np.int32) for pieces in columns]
    for pieces, column in zip(columns, joined, strict=True):
        first = 0
        for piece in pieces:
            np.subtract(piece, lowest, out=column[first : first + len(piece)], casting="unsafe")
            first += len(piece)
        _mark(column, used)
    if not used.all():
        rank = np.cumsum(used, dtype=np.int32)
        for column in joined:
            _renumber(column, rank)
    return np.flatnonzero(used), *joined


@in_place
def _mark(values: Array, used: Array) -> None:
    for value in values:
        used[value] = True


@in_place
def _renumber(values: Array, rank_from_one: Array) -> None:
    for index in range(len(values)):
        values[index] = rank_from_one[values[index]] - 1


def _lies_below(low: Sequence[Array], high: Sequence[Array]) -> bool:
    return bool(max(piece.max() for piece in low) < min(piece.min() for piece in high))


def _narrowed(text: pa.Array) -> list[pa.Array]:
    """Large strings as arrays of ordinary ones."""
    if text.nbytes <= MOST_TEXT_BYTES or len(text) == 1:
        # A slice keeps its offsets into the whole, which may be too large.
        return [(pa.concat_arrays([text]) if text.offset else text).cast(pa.string())]
    return _narrowed(text[: len(text) // 2]) + _narrowed(text[len(text) // 2 :])


def _hash_texts(start: Array, data: Array) -> Array:
    hashed = np.zeros(len(start) - 1, np.uint64)
    _hash_bytes(start, data, hashed)
    return hashed


@in_place
def _hash_bytes(start: Array, data: Array, hashed: Array) -> None:
    for index in range(len(hashed)):
        for offset in range(start[index], start[index + 1]):
            hashed[index] = mix(hashed[index], data[offset])

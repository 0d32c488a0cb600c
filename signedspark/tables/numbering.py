"""Number the ids of rows that come a batch at a time, holding each id once and no rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, ranks
from signedspark.graph.buckets import take
from signedspark.graph.hashing import mix
from signedspark.graph.jit import helper, in_place, inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import Spillable, Store
from signedspark.tables.buffers import from_numpy, text_buffers, to_numpy
from signedspark.tables.ids import hashes

_ROWS = 1 << 16


class StoredIds(NamedTuple):
    """Distinct ids in order, in spillable arrays, so that they take no memory while kernels run."""

    nodes: int
    values: Spillable  # integers, or the UTF-8 of all texts
    lengths: Spillable | None  # of the texts

    def load(self) -> pa.Array:
        if self.lengths is None:
            return from_numpy(self.values[:])
        start = np.zeros(self.nodes + 1, np.int64)
        np.cumsum(self.lengths[:], out=start[1:])
        return _as_text(start, self.values[:])


def number(
    tables: Iterable[pa.Table], id_columns: Sequence[str], store: Store
) -> tuple[StoredIds, dict[str, Spillable]]:
    """Store every column, with the node numbers of :func:`.ids.encode` in place of ids.

    A missing id is NONE, and a missing float NaN. There is at least one table.

    >>> tables = [pa.table({"id": ["b", None]}), pa.table({"id": ["a"]})]
    >>> ids, columns = number(tables, ["id"], Store())
    >>> ids.load().to_pylist(), columns["id"].tolist()
    (['a', 'b'], [1, -1, 0])
    """
    met = _Dictionary()
    names: list[str] = []

    def numbered(table: pa.Table) -> list[Array]:
        names[:] = table.column_names
        return [
            met.add(table[n]) if n in id_columns else np.array(as_array(table[n])) for n in names
        ]

    arrays = store.join(map(numbered, tables))
    columns = dict(zip(names, arrays, strict=True))
    ids, rank = _in_order(met.close(), store)
    for name in id_columns:
        for span in store.spans(len(columns[name])):
            columns[name][span] = take(rank, columns[name][span], NONE)
    return ids, columns


def as_array(column: pa.ChunkedArray) -> Array:
    """Arrays have no nulls: a float has NaN for one, and an integer 0."""
    return to_numpy(column, np.nan if pa.types.is_floating(column.type) else 0)


class _Entries(NamedTuple):
    """Ids by their hashes. An integer is its own hash; a text also has its UTF-8 bytes."""

    key: Array
    start: Array  # empty for integers
    utf8: Array


class _Dictionary:
    """Gives each id the next number when it is first met. Arrow's own cannot be added to."""

    def __init__(self) -> None:
        self._held = _Entries(np.empty(0, np.uint64), np.zeros(1, np.int64), np.empty(0, np.uint8))
        self._table = np.empty(0, np.int32)  # open addressing, at most half full
        self._count, self._is_text = 0, False

    def add(self, column: pa.ChunkedArray) -> Array:
        self._is_text = not pa.types.is_integer(column.type)
        if column.null_count:
            nodes = np.full(len(column), NONE, np.int32)
            present = to_numpy(column.is_valid().cast(pa.uint8())).view(np.bool_)
            nodes[present] = self.add(column.drop_null())
            return nodes
        nodes, first = np.empty(len(column), np.int32), 0
        for chunk in column.chunks:
            for row in range(0, len(chunk), _ROWS):
                ids = chunk.slice(row, _ROWS)
                self._add(ids, nodes[first : first + len(ids)])
                first += len(ids)
        return nodes

    def close(self) -> pa.Array:
        """The ids in the order in which they were met."""
        key, start, utf8 = self._held
        del self._held, self._table
        if self._is_text:
            return _as_text(start[: self._count + 1], utf8)
        return from_numpy(key[: self._count].view(np.int64))

    def _add(self, ids: pa.Array, nodes: Array) -> None:
        most = self._count + len(ids)
        start, utf8 = np.empty(0, np.int64), np.empty(0, np.uint8)
        _grow(self._held.key, most)
        if self._is_text:
            start, utf8 = map(np.array, text_buffers(ids))
            _grow(self._held.start, most + 1)
            _grow(self._held.utf8, int(self._held.start[self._count]) + len(utf8))
        if 2 * most > len(self._table):
            del self._table
            self._table = np.full(1 << (2 * most - 1).bit_length(), NONE, np.int32)
            _enter_all(self._table, self._held.key[: self._count])
        given = _Entries(hashes(ids), start, utf8)
        self._count = _look_up(self._table, self._held, self._count, given, nodes)


def _in_order(ids: pa.Array, store: Store) -> tuple[StoredIds, Array]:
    """These ids sorted, and the rank of each."""
    order = to_numpy(pc.sort_indices(ids)).astype(np.int32)
    rank = ranks(order)
    if pa.types.is_integer(ids.type):
        (values,) = store.join([to_numpy(ids).take(part)] for (part,) in store.sweep(order))
        return StoredIds(len(ids), values, None), rank
    lengths = np.diff(text_buffers(ids)[0]).astype(np.int32).take(order)
    utf8, filled = store.empty(int(lengths.sum(dtype=np.int64)), np.uint8), 0
    for row in range(0, len(ids), _ROWS):
        part = text_buffers(ids.take(from_numpy(order[row : row + _ROWS])))[1]
        utf8[filled : filled + len(part)] = part
        filled += len(part)
    return StoredIds(len(ids), utf8, *store.join([[lengths]])), rank


def _as_text(start: Array, utf8: Array) -> pa.Array:
    buffers = [None, pa.py_buffer(start), pa.py_buffer(utf8)]
    return pa.Array.from_buffers(pa.large_string(), len(start) - 1, buffers)


def _grow(array: Array, length: int) -> None:
    """In place, which for a large array moves its pages and needs no room for a copy."""
    if length > len(array):
        array.resize(length + length // 16, refcheck=False)


@inline
def _first_slot(table: Array, key: np.uint64) -> int:
    return np.int64(mix(key, 0) >> np.uint64(1)) & (len(table) - 1)  # type: ignore[return-value]


@in_place
def _enter_all(table: Array, keys: Array) -> None:
    for node in range(len(keys)):
        prefetch(table, _first_slot(table, keys[min(node + 2 * AHEAD, len(keys) - 1)]))
        slot = _first_slot(table, keys[node])
        while table[slot] != NONE:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = node


@in_place
def _look_up(table: Array, held: _Entries, count: int, given: _Entries, nodes: Array) -> int:
    """Find the node of each given id, adding those that are new. Returns the number held."""
    is_text, last = len(given.start) > 0, len(nodes) - 1
    for row in range(len(nodes)):
        prefetch(table, _first_slot(table, given.key[min(row + 3 * AHEAD, last)]))
        likely = table[_first_slot(table, given.key[min(row + 2 * AHEAD, last)])]
        prefetch(held.key, likely)
        if is_text:
            prefetch(held.start, likely)
            likely = table[_first_slot(table, given.key[min(row + AHEAD, last)])]
            prefetch(held.utf8, held.start[max(likely, 0)])

        slot = _first_slot(table, given.key[row])
        while table[slot] != NONE and not _is_same(held, table[slot], given, row):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] == NONE:
            table[slot], held.key[count] = count, given.key[row]
            if is_text:
                length = given.start[row + 1] - given.start[row]
                held.start[count + 1] = held.start[count] + length
                for byte in range(length):
                    held.utf8[held.start[count] + byte] = given.utf8[given.start[row] + byte]
            count += 1
        nodes[row] = table[slot]
    return count


@helper
def _is_same(held: _Entries, node: int, given: _Entries, row: int) -> bool:
    same: bool = held.key[node] == given.key[row]
    if same and len(given.start):
        one = held.utf8[held.start[node] : held.start[node + 1]]
        other = given.utf8[given.start[row] : given.start[row + 1]]
        same = len(one) == len(other)
        for byte in range(min(len(one), len(other))):
            same &= one[byte] == other[byte]
    return same

"""Each node's list of its labels, which ``triangles.py`` and ``nearby.py`` both read.

An entry is 64 bits: a hash of the other end's id, then the node's role, the sign and the time. A
list starts with the node's own hash, and the rest is sorted. A hub keeps only its smallest entries,
as in MinHash, so that two hubs still keep the same neighbours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import GOLDEN
from signedspark.graph.jit import helper, inline
from signedspark.model.features.feature import TrainingData
from signedspark.model.features.times import Clock
from signedspark.model.node_table import Lists, pack_lists
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame
from signedspark.tables.ids import decode, encode, hashes, id_table

NEIGHBOURS = "neighbours"
MOST_ENTRIES = 256

_HASH_BITS, _TIME_BITS = 28, 32
NEGATIVE, GAVE, RECEIVED = (1 << _TIME_BITS + bit for bit in range(3))
HASH_SHIFT = _TIME_BITS + 3
TICKS = 1 << _TIME_BITS - 3  # in a clock's span; 3.5 spans before and after it are told apart too
NO_TIME = (1 << _TIME_BITS) - 1


def lists_have_times(data: TrainingData) -> bool:
    return data.graph is not None and TIME in data.labels.columns


def neighbour_lists(data: TrainingData) -> Frame:
    """``id`` and :data:`NEIGHBOURS`."""
    return data.by_node(NeighbourLists(Clock.of(data.times) if lists_have_times(data) else None))


@dataclass(frozen=True)
class NeighbourLists:
    """A node aggregation: its list of labels, with their times if there is a clock."""

    clock: Clock | None = None

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        hashed, way = _hashed(ids), to_numpy(edges["direction"])
        ticks = 0 if self.clock is None else ticks_of(self.clock, to_numpy(edges[TIME], np.nan))
        about = (to_numpy(edges["sign"]) < 0) * NEGATIVE | ticks
        entries = [
            hashed[other] | (outward >= 0) * GAVE | (outward <= 0) * RECEIVED | about
            for other, outward in ((dst, way), (src, -way))
        ]
        node, entry = np.append(src, dst), np.concatenate(entries)
        kept = _smallest(node, entry)
        return pa.table({"id": decode(ids, node[kept]), "entry": from_numpy(entry[kept])})

    def merge(self, partials: pa.Table) -> pa.Table:
        (ids, node), entry = encode(partials["id"]), to_numpy(partials["entry"])
        kept = _smallest(node, entry)
        start = np.searchsorted(node[kept], np.arange(len(ids) + 1))
        lists = np.insert(entry[kept], start[:-1], _hashed(ids))
        return id_table(ids).append_column(
            NEIGHBOURS, pack_lists(start + np.arange(len(start)), lists)
        )


def ticks_of(clock: Clock, times: Array) -> Array:
    """Times as the last bits of entries."""
    ticks = np.clip(((times - clock.origin) / clock.span + 3.5) * TICKS, 0, NO_TIME - 1)
    return np.nan_to_num(ticks, nan=NO_TIME).astype(np.int64)


def _hashed(ids: pa.Array) -> Array:
    """The first bits of the entries that name these nodes."""
    return (hashes(ids) * GOLDEN >> np.uint64(64 - _HASH_BITS)).astype(np.int64) << HASH_SHIFT


def _smallest(node: Array, entry: Array) -> Array:
    """The rows that their nodes keep, sorted by node and entry."""
    order = np.argsort(node.astype(np.int64) << 31 | entry >> _TIME_BITS)
    count = np.bincount(node)
    place = np.arange(len(node)) - np.repeat(np.cumsum(count) - count, count)
    return order[place < MOST_ENTRIES]


@inline
def own_hash(lists: Lists, node: int) -> int:
    return hash_at(lists.entries, lists.start[node]) if lists.start[node] < lists.end[node] else -1


@helper
def hash_at(entries: Array, index: int) -> int:
    return entries[np.uint64(index)] >> HASH_SHIFT

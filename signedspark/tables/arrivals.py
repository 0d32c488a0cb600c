"""Rows as a stream for an online learner: each as an event, or each pair once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.hashing import stream_key
from signedspark.graph.jit import kernel
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.tables.buffers import from_mask, to_numpy
from signedspark.tables.context import TIME, TIME_REST
from signedspark.tables.counts import Counts, event_counts, refuse_empty
from signedspark.tables.ids import encode, lookup, take_rows
from signedspark.tables.pairs import Pairs


class EdgeStream(NamedTuple):
    """Edges in the order in which they come."""

    ids: pa.Array
    graph: Graph
    sign: Array
    starts: Array | None = None  # with times: for each edge, the first edge of its time


def event_stream(rows: pa.Table) -> tuple[EdgeStream, Counts]:
    """The signed rows that are no self-loops, in order of time, and their counts."""
    rows = _in_time(rows)
    _, src, dst = encode(rows["src"], rows["dst"])
    events = rows.filter(from_mask((src != dst) & (to_numpy(rows["weight"]) != 0)))
    ids, *ends = encode(events["src"], events["dst"])
    sign = np.sign(to_numpy(events["weight"])).astype(np.int8)
    counts = event_counts(len(rows), int(np.count_nonzero(src == dst)), sign) | {"nodes": len(ids)}
    refuse_empty(counts)
    return EdgeStream(ids, Graph(len(ids), *ends), sign, _starts(events)), counts


def pair_stream(rows: pa.Table, pairs: Pairs, order: str, seed: int) -> EdgeStream:
    """The pairs and their signs, in the order ``file``, ``time`` or ``shuffled``.

    A pair comes with its first signed row, and in that row's direction. In order of time it comes
    with its last, since only then is its sign settled. Rows of one time keep the file's order.
    """
    if order == "time":
        rows = _in_time(rows)[::-1]
    ids, src, dst = encode(rows["src"], rows["dst"])
    node = lookup(pairs.ids, ids)
    ends = Graph(pairs.graph.nodes, node.take(src), node.take(dst))
    start = np.searchsorted(pairs.graph.src, np.arange(ends.nodes + 1, dtype=np.int32))
    first, sequence = _first_rows(ends, to_numpy(rows["weight"]) != 0, start, pairs.graph.dst)
    if order == "shuffled":
        sequence = np.random.default_rng(stream_key(seed, "order")).permutation(len(first))
    sequence = sequence[::-1] if order == "time" else sequence
    starts = _starts(take_rows(rows, first.take(sequence))) if order == "time" else None
    return EdgeStream(
        pairs.ids, ends.subgraph(first.take(sequence)), pairs.sign.take(sequence), starts
    )


def _in_time(rows: pa.Table) -> pa.Table:
    return rows.take(pc.sort_indices(rows, [(TIME, "ascending"), (TIME_REST, "ascending")]))


def _starts(rows: pa.Table) -> Array:
    whole, rest = (np.diff(to_numpy(rows[it]), prepend=np.nan) != 0 for it in (TIME, TIME_REST))
    return np.maximum.accumulate(np.arange(len(rows)) * (whole | rest))


@kernel
def _first_rows(rows: Graph, signed: Array, start: Array, higher: Array) -> tuple[Array, Array]:
    """Each pair's first signed row, and the pairs in the order of those rows.

    The pairs whose lower end is v are ``start[v]:start[v + 1]``, sorted by their ``higher`` end.
    """
    first = np.full(len(higher), NONE, np.int32)
    sequence = np.empty(len(higher), np.int32)
    met, last = 0, len(signed) - 1
    for row in range(len(signed)):
        later, soon = min(row + 2 * AHEAD, last), min(row + AHEAD, last)
        prefetch(start, min(rows.src[later], rows.dst[later]))
        needed = start[min(rows.src[soon], rows.dst[soon])]
        prefetch(higher, needed)
        prefetch(first, needed)

        low, high = min(rows.src[row], rows.dst[row]), max(rows.src[row], rows.dst[row])
        if low == NONE or not signed[row]:
            continue
        pair, end = start[low], start[low + 1]
        while pair < end:
            middle = (pair + end) // 2
            pair, end = (middle + 1, end) if higher[middle] < high else (pair, middle)
        if pair < start[low + 1] and higher[pair] == high and first[pair] == NONE:
            first[pair], sequence[met] = row, pair
            met += 1
    return first, sequence

"""Turn cleaned pairs back into a stream: when each one came, and which way round."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.hashing import stream_key
from signedspark.graph.jit import kernel
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME, TIME_REST
from signedspark.tables.ids import encode, lookup
from signedspark.tables.pairs import Pairs


def arrivals(rows: pa.Table, pairs: Pairs, order: str, seed: int) -> tuple[Graph, Array]:
    """The pairs and their signs, in the order ``file``, ``time`` or ``shuffled``.

    A pair comes with the first of its rows that has a sign, and in that row's direction. Rows of
    equal time keep the order of the file.
    """
    if order == "time":
        by_time = pc.sort_indices(rows, [(TIME, "ascending"), (TIME_REST, "ascending")])
        rows = rows.select(["src", "dst", "weight"]).take(by_time)
    ids, src, dst = encode(rows["src"], rows["dst"])
    node = lookup(pairs.ids, ids)
    ends = Graph(pairs.graph.nodes, node.take(src), node.take(dst))
    start = np.searchsorted(pairs.graph.src, np.arange(ends.nodes + 1, dtype=np.int32))
    first, sequence = _first_rows(ends, to_numpy(rows["weight"]) != 0, start, pairs.graph.dst)
    if order == "shuffled":
        sequence = np.random.default_rng(stream_key(seed, "order")).permutation(len(first))
    return ends.subgraph(first.take(sequence)), pairs.sign.take(sequence)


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

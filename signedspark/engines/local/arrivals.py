"""Turn cleaned pairs back into a stream: when each one came, and which way round."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.ids import encode, lookup, to_numpy
from signedspark.engines.pairs import Pairs, pair_keys
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.hashing import stream_key


def arrivals(rows: pa.Table, pairs: Pairs, order: str, seed: int) -> tuple[Graph, Array]:
    """The pairs and their signs, in the order ``file``, ``time`` or ``shuffled``.

    A pair comes with the first of its rows that has a sign, and in that row's direction. Rows of
    equal time keep the order of the file.
    """
    if order == "time":
        rows = rows.select(["src", "dst", "weight"]).take(pc.sort_indices(rows["time"]))
    ids, src, dst = encode(rows["src"], rows["dst"])
    node = lookup(pairs.ids, ids)
    src, dst = node[src], node[dst]
    usable = (src != NONE) & (dst != NONE) & (to_numpy(rows["weight"]) != 0)
    first = _first_rows(np.where(usable, pair_keys(src, dst), NONE), pairs.graph)
    if order == "shuffled":
        sequence = np.random.default_rng(stream_key(seed, "order")).permutation(len(first))
    else:
        sequence = np.argsort(first)
    return Graph(pairs.graph.nodes, src, dst).subgraph(first[sequence]), pairs.sign[sequence]


def _first_rows(row_keys: Array, graph: Graph) -> Array:
    by_key = np.argsort(row_keys)
    keys = row_keys[by_key]
    starts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    first = np.minimum.reduceat(by_key, starts)
    return first[np.searchsorted(keys[starts], pair_keys(graph.src, graph.dst))]

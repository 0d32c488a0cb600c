"""The bounded summary that a task returns for its chunk."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from signedspark.active.cover import PIVOT, ROLES, TEST, TREE, Cover
from signedspark.graph.ancestors import total_stretch
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.hashing import mix
from signedspark.graph.jit import kernel
from signedspark.report.plans import HEAVIEST, Facts
from signedspark.tables.ids import hashes


def chunk_facts(chunk: int, ids: pa.Array, graph: Graph, covering: Cover) -> Facts:
    """Sizes, loads and stretch. Entry ``b`` of the histogram counts the loads of ``b`` bits."""
    tree_edges, pivots = (int(np.count_nonzero(covering.role == role)) for role in (TREE, PIVOT))
    queries = np.flatnonzero(covering.role != TEST)
    load = covering.load[queries]
    return {
        "chunk": chunk,
        "nodes": graph.nodes,
        "edges": len(graph.src),
        "components": graph.nodes - tree_edges,
        "tree_edges": tree_edges,
        "pivots": pivots,
        "max_load": int(covering.load.max()),
        "stretch": total_stretch(graph, covering.forest),
        "load_histogram": np.bincount(np.frexp(load)[1]).tolist(),
        "heaviest_queries": [
            {
                "src": ids[int(graph.src[edge])].as_py(),
                "dst": ids[int(graph.dst[edge])].as_py(),
                "chunk": chunk,
                "role": ROLES[covering.role[edge]],
                "load": int(covering.load[edge]),
            }
            for edge in queries[_largest(load)]
        ],
    }


def digest(ids: pa.Array, graph: Graph, role: Array, near: Array, far: Array, load: Array) -> str:
    """A checksum of a chunk's plan that ignores the order of its rows."""
    total = _sum_of_row_hashes(graph, role, near, far, hashes(ids), np.require(load, None, "W"))
    return f"{total:016x}"


def _largest(load: Array) -> Array:
    """The indices of the heaviest loads above zero, the earlier first among equals."""
    least = np.partition(load, -HEAVIEST)[-HEAVIEST] if len(load) > HEAVIEST else 0
    candidates = np.flatnonzero(load >= max(least, 1))
    return candidates[np.argsort(-load[candidates], kind="stable")[:HEAVIEST]]


@kernel
def _sum_of_row_hashes(
    graph: Graph, role: Array, near: Array, far: Array, name: Array, load: Array
) -> np.uint64:
    total = np.uint64(0)
    for edge in range(len(role)):
        row = mix(mix(role[edge], load[edge]), name[graph.src[edge]])
        row = mix(row, name[graph.dst[edge]])
        if near[edge] != NONE:
            row = mix(mix(row, name[near[edge]]), name[far[edge]])
        total += row
    return total

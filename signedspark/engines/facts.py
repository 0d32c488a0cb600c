"""A chunk's *facts*: the small JSON summary that its task sends to the driver."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.cover import PIVOT, ROLES, TEST, TREE, Cover
from signedspark.engines.messages import Facts
from signedspark.engines.plans import HEAVIEST, heaviest_of
from signedspark.graph.ancestors import total_stretch
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.hashing import mix
from signedspark.graph.jit import kernel
from signedspark.graph.store import Spillable, Store
from signedspark.tables.ids import hashes


def chunk_facts(chunk: int, graph: Graph, covering: Cover, store: Store) -> Facts:
    """Sizes, loads and stretch. Entry ``b`` of the histogram counts the loads of ``b`` bits.

    The heaviest queries have node numbers for ends, until :func:`name_heaviest`.
    """
    tree_edges = pivots = max_load = 0
    histogram, heaviest = np.zeros(33, np.int64), []
    for src, dst, role, load in store.sweep(graph.src, graph.dst, covering.role, covering.load):
        tree_edges += int(np.count_nonzero(role == TREE))
        pivots += int(np.count_nonzero(role == PIVOT))
        max_load = max(max_load, int(load.max()))
        queries = np.flatnonzero(role != TEST)
        histogram += np.bincount(np.frexp(load[queries])[1], minlength=len(histogram))
        heaviest += [
            {
                "src": int(src[edge]),
                "dst": int(dst[edge]),
                "chunk": chunk,
                "role": ROLES[role[edge]],
                "load": int(load[edge]),
            }
            for edge in queries[_largest(load[queries])]
        ]
    return {
        "chunk": chunk,
        "nodes": graph.nodes,
        "edges": len(graph.src),
        "components": graph.nodes - tree_edges,
        "tree_edges": tree_edges,
        "pivots": pivots,
        "max_load": max_load,
        "stretch": total_stretch(graph, covering.forest, store),
        "load_histogram": np.trim_zeros(histogram, "b").tolist(),
        "heaviest_queries": heaviest_of(heaviest),
    }


def name_heaviest(facts: Facts, ids: pa.Array) -> None:
    """Give the heaviest queries of :func:`chunk_facts` the user's ids."""
    for query in facts["heaviest_queries"]:
        query.update({end: ids[query[end]].as_py() for end in ("src", "dst")})


def label_facts(role: Spillable, label: Spillable, store: Store) -> Facts:
    """Counts of the labels of a chunk."""
    counts = np.zeros(3, np.int64)
    for roles, labels in store.sweep(role, label):
        kinds = (labels != 0) & (roles != TEST), labels > 0, labels < 0
        counts += [np.count_nonzero(kind) for kind in kinds]
    return dict(
        zip(("answered", "positive_labels", "negative_labels"), counts.tolist(), strict=True)
    )


def digest(ids: pa.Array, graph: Graph, columns: Mapping[str, Spillable], store: Store) -> str:
    """A checksum of a chunk's plan that ignores the order of its rows."""
    plan, name = [columns[key] for key in ("role", "pivot_src", "pivot_dst", "load")], hashes(ids)
    blocks = store.sweep(graph.src, graph.dst, *plan)
    return f"{sum(int(_sum_of_row_hashes(name, *block)) for block in blocks) % 2**64:016x}"


def _largest(load: Array) -> Array:
    """The indices of the heaviest loads above zero, the earlier first among equals."""
    least = np.partition(load, -HEAVIEST)[-HEAVIEST] if len(load) > HEAVIEST else 0
    candidates = np.flatnonzero(load >= max(least, 1))
    return candidates[np.argsort(-load[candidates], kind="stable")[:HEAVIEST]]


@kernel
def _sum_of_row_hashes(
    name: Array, src: Array, dst: Array, role: Array, near: Array, far: Array, load: Array
) -> np.uint64:
    total = np.uint64(0)
    for edge in range(len(role)):
        row = mix(mix(role[edge], load[edge]), name[src[edge]])
        row = mix(row, name[dst[edge]])
        if near[edge] != NONE:
            row = mix(mix(row, name[near[edge]]), name[far[edge]])
        total += row
    return total

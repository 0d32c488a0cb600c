"""CCCC's split of the edges into chunks."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array, Graph, degrees
from signedspark.graph.jit import in_place


def owners(graph: Graph, degree: Array) -> Array:
    """Each edge's end of lower degree; ``src`` on a tie."""
    return np.where(degree[graph.src] <= degree[graph.dst], graph.src, graph.dst)


def assign_chunks(
    graph: Graph, chunk_edges: int, degree: Array | None = None, first_rank: int = 0
) -> Array:
    """The chunk of each edge of a graph whose edges have ``src < dst`` and are sorted.

    Any split keeps the theorem, but each chunk pays for a spanning forest of its own, so a node
    should appear in few chunks. Edges are ordered by (their owner's degree, their owner, their
    other end) and cut every ``chunk_edges``. For one slice of a larger graph's order, give the
    degrees in that graph and the rank at which the slice starts.

    >>> graph = Graph(4, np.int32([0, 0, 0, 1]), np.int32([1, 2, 3, 2]))
    >>> assign_chunks(graph, 2).tolist()
    [0, 1, 0, 1]
    """
    degree = degrees(graph) if degree is None else degree
    owner, in_order = owners(graph, degree), np.argsort(degree, kind="stable")
    chunk = np.empty(len(owner), np.int32)
    _cut(owner, in_order, chunk_edges, first_rank, np.zeros(len(degree), np.int32), chunk)
    return chunk


@in_place
def _cut(
    owner: Array,
    nodes_in_order: Array,
    chunk_edges: int,
    first_rank: int,
    rank: Array,
    chunk: Array,
) -> None:
    for node in owner:
        rank[node] += 1
    before = 0
    for node in nodes_in_order:
        rank[node], before = before, before + rank[node]
    # In a sorted edge list, the edges of one owner already come in the order of their other end.
    for edge in range(len(owner)):
        chunk[edge] = (first_rank + rank[owner[edge]]) // chunk_edges
        rank[owner[edge]] += 1

"""The array graph: numbered nodes, an edge list and its adjacency lists."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from signedspark.graph.jit import kernel
from signedspark.graph.memory import AHEAD, filled, indices, prefetch

Array = NDArray[Any]

NONE = -1
"""Stands for "no node" or "no edge" in an array of indices."""

MAX_EDGES = 2**30 - 1
"""Both ends of every edge must be addressable with 32 bits."""


class Graph(NamedTuple):
    """Nodes ``0..nodes - 1``; edge ``e`` joins ``src[e]`` and ``dst[e]`` (both int32).

    Signs travel beside a graph as an int8 array (+1, -1, or 0 for unknown), never inside it, so
    code that takes only a graph cannot see them.
    """

    nodes: int
    src: Array
    dst: Array

    def subgraph(self, edges: Array) -> Graph:
        """The same nodes with only these edges, given as a mask or as indices."""
        return Graph(self.nodes, self.src[edges], self.dst[edges])


class Adjacency(NamedTuple):
    """Node ``v`` owns the slots ``start[v]:start[v + 1]``, one for each of its edges, in order."""

    start: Array
    neighbor: Array
    edge: Array


@kernel
def degrees(graph: Graph) -> Array:
    """The number of edges at each node."""
    degree = filled(graph.nodes, 0)
    for edge in range(len(graph.src)):
        degree[graph.src[edge]] += 1
        degree[graph.dst[edge]] += 1
    return degree


@kernel
def adjacency(graph: Graph) -> Adjacency:
    """List every edge at both of its ends."""
    degree = degrees(graph)
    # Until the lists are filled, start[v + 1] is the next free slot of v.
    start = filled(graph.nodes + 1, 0)
    for node in range(1, graph.nodes):
        start[node + 1] = start[node] + degree[node - 1]
    neighbor = indices(2 * len(graph.src))
    edge_at = indices(2 * len(graph.src))
    for edge in range(len(graph.src)):
        if edge + 4 * AHEAD < len(graph.src):
            prefetch(start, graph.dst[edge + 4 * AHEAD] + 1)
            prefetch(neighbor, start[graph.dst[edge + 2 * AHEAD] + 1])
            prefetch(edge_at, start[graph.dst[edge + 2 * AHEAD] + 1])
        one, other = graph.src[edge], graph.dst[edge]
        slot = start[one + 1]
        neighbor[slot], edge_at[slot], start[one + 1] = other, edge, slot + 1
        slot = start[other + 1]
        neighbor[slot], edge_at[slot], start[other + 1] = one, edge, slot + 1
    return Adjacency(start, neighbor, edge_at)


def pair_keys(src: Array, dst: Array, directed: bool = True) -> Array:
    """One int64 for each pair, in the order of the pairs; negative if either node is NONE."""
    if not directed:
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    return src.astype(np.int64) << 32 | dst


def sign_at(keys: Array, sign: Array, wanted: Array) -> Array:
    """The sign at each wanted key among the sorted ``keys``, or 0."""
    if len(keys) == 0:
        return np.zeros(len(wanted), np.int8)
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return sign[place] * (keys[place] == wanted)

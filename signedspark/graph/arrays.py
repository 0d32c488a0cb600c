"""The array graph: numbered nodes, an edge list and its adjacency lists."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from signedspark.graph.buckets import Scatter, Sink, place
from signedspark.graph.jit import in_place
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import MEMORY, Store

Array = NDArray[Any]

NONE = -1
"""Stands for "no node" or "no edge" in an array of indices."""

MAX_EDGES = 2**30 - 1
"""Both ends of every edge must be addressable with 32 bits."""

_MOST_NARROW_SLOTS = 2**31 - 1


class Graph(NamedTuple):
    """Nodes ``0..nodes - 1``; edge ``e`` joins ``src[e]`` and ``dst[e]`` (both int32).

    Signs travel beside a graph as an int8 array (+1, -1, or 0 for unknown), never inside it, so
    code that takes only a graph cannot see them. Where a function also takes a store, the arrays
    that have a row for each edge or slot may be spillable arrays.
    """

    nodes: int
    src: Array
    dst: Array

    def subgraph(self, edges: Array | slice) -> Graph:
        """The same nodes with only these edges, given as a mask, indices or a slice."""
        return Graph(self.nodes, self.src[edges], self.dst[edges])


class Adjacency(NamedTuple):
    """CSR adjacency lists: node ``v`` has the *slots* ``start[v]:start[v + 1]``, one per edge."""

    start: Array
    neighbor: Array
    edge: Array


class AdjacencyBlock(NamedTuple):
    """One block of adjacency lists: node ``first + i`` has the slots ``start[i]:start[i + 1]``.

    A list that the end of a block cuts in two, as a hub's must be, is in both blocks.
    """

    first: int
    resumed: bool  # the first node is also the last of the previous block
    start: Array
    neighbor: Array
    edge: Array


def degrees(graph: Graph, store: Store = MEMORY) -> Array:
    """The number of edges at each node."""
    degree = np.zeros(graph.nodes, np.int32)
    for src, dst in store.sweep(graph.src, graph.dst):
        _count_ends(src, dst, degree)
    return degree


def starts(sizes: Array) -> Array:
    """Offsets of consecutive runs of these sizes, ending with the total. int32 if that fits."""
    wide = sizes.sum(dtype=np.int64) > _MOST_NARROW_SLOTS
    start = np.zeros(len(sizes) + 1, np.int64 if wide else np.int32)
    np.cumsum(sizes, dtype=start.dtype, out=start[1:])
    return start


def ranks(order: Array) -> Array:
    """The inverse of a permutation: where each row stands in this order.

    >>> ranks(np.array([2, 0, 1])).tolist()
    [1, 2, 0]
    """
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return rank


def adjacency(graph: Graph, store: Store = MEMORY) -> Adjacency:
    """List every edge at both of its ends."""
    edges, start = len(graph.src), starts(degrees(graph, store))
    lists, free = Scatter(store, store.empty(2 * edges), store.empty(2 * edges)), start.copy()
    for span in store.spans(edges):
        slots = 2 * (span.stop - span.start)
        lists.run(_list_edges, graph.subgraph(span), span.start, free, most=slots)
    return Adjacency(start, *lists.finish())


def in_blocks(lists: Adjacency, store: Store, backwards: bool = False) -> Iterator[AdjacencyBlock]:
    """The lists a block at a time. Every node is in some block, even if it has no slots."""
    spans = store.spans(len(lists.edge))
    if len(spans) == 1:
        yield AdjacencyBlock(0, False, *lists)
        return
    cuts = np.array([span.start for span in spans[1:]], lists.start.dtype)
    nodes = [0, *(np.searchsorted(lists.start, cuts, "right") - 1).tolist(), len(lists.start) - 2]
    for block in range(len(spans))[:: -1 if backwards else 1]:
        span, first, last = spans[block], nodes[block], nodes[block + 1]
        start = np.clip(lists.start[first : last + 2], span.start, span.stop)
        start -= span.start
        yield AdjacencyBlock(first, block > 0, start, lists.neighbor[span], lists.edge[span])


@in_place
def _count_ends(src: Array, dst: Array, degree: Array) -> None:
    for edge in range(len(src)):
        degree[src[edge]] += 1
        degree[dst[edge]] += 1


@in_place
def _list_edges(
    graph: Graph, first_edge: int, free: Array, sink: Sink, neighbor: Array, edge_at: Array
) -> None:
    """``free`` holds the next free slot of each node."""
    for edge in range(len(graph.src)):
        if edge + 4 * AHEAD < len(graph.src):
            prefetch(free, graph.dst[edge + 4 * AHEAD])
            if len(sink.target) == 0:
                prefetch(neighbor, free[graph.dst[edge + 2 * AHEAD]])
                prefetch(edge_at, free[graph.dst[edge + 2 * AHEAD]])
        one, other = graph.src[edge], graph.dst[edge]
        slot = place(sink, free[one])
        neighbor[slot], edge_at[slot] = other, first_edge + edge
        free[one] += 1
        slot = place(sink, free[other])
        neighbor[slot], edge_at[slot] = one, first_edge + edge
        free[other] += 1


def pair_keys(src: Array, dst: Array, directed: bool = True) -> Array:
    """One int64 for each pair, in the order of the pairs; negative if either node is NONE."""
    if not directed:
        src, dst = np.minimum(src, dst), np.maximum(src, dst)
    return src.astype(np.int64) << 32 | dst


def sign_at(keys: Array, sign: Array, wanted: Array) -> Array:
    """The sign at each wanted key among the sorted ``keys``, or 0."""
    if len(keys) == 0:
        return np.zeros(len(wanted), np.int8)
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return sign[at] * (keys[at] == wanted)

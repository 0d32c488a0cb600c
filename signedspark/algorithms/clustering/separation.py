"""Finding the bad cycles whose edges' lengths add up to less than 1.

A bad cycle is a negative edge and a path between its ends: a positive path for Delta, and one
with an even number of negative edges for Delta_2. Even paths are the paths of the double cover,
which holds two copies of each node and changes copy along negative edges.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from signedspark.algorithms.clustering.clock import Deadline
from signedspark.algorithms.clustering.partitions import components
from signedspark.graph.arrays import Array, Graph

TOLERANCE = 1e-6
"""A cycle is short when it misses 1 by more than the solver's own rounding could explain."""
HOP = 1e-10
"""Added to every length, so that ties go to the path of fewest edges."""
SOURCES = 64
"""Shortest-path trees held at once."""


def short_cycles(
    graph: Graph, sign: Array, two_sided: bool, length: Array, deadline: Deadline
) -> Iterator[Array]:
    """Yield the edges around a short bad cycle for each negative edge that is on one.

    With two sides, the shortest way round may be a closed walk, and a bad cycle of it is given.
    Ends early at the deadline.
    """
    routes, edge_of = _routes(graph, sign, two_sided)
    closers = np.flatnonzero((sign < 0) & (length < 1 - TOLERANCE))
    gaps = _distances(routes, length[edge_of], graph.subgraph(closers), deadline)
    closers = closers[gaps + length[closers] < 1 - TOLERANCE]

    matrix, route_between = _matrix(routes, length[edge_of])
    for sources, row, batch in _by_source(graph.src[closers], deadline):
        _, before = dijkstra(matrix, indices=sources, limit=1, return_predecessors=True)
        for closer, tree in zip(closers[batch], row, strict=True):
            path, closed = _trace(before[tree], graph.dst[closer], graph.nodes)
            edges = edge_of[route_between(path)]
            yield edges if closed else np.append(edges, closer)


def _trace(before: Array, node: int, nodes: int) -> tuple[list[int], bool]:
    """The path back to the source, or else its first segment between two copies of a node."""
    path: list[int] = []
    met: dict[int, int] = {}
    while node >= 0:
        path.append(node)
        if node % nodes in met:
            return path[met[node % nodes] :], True
        met[node % nodes], node = len(path) - 1, before[node]
    return path, False


def _routes(graph: Graph, sign: Array, two_sided: bool) -> tuple[Graph, Array]:
    """The graph in which to look for paths, and the edge that each of its edges stands for."""
    if not two_sided:
        return graph.subgraph(sign > 0), np.flatnonzero(sign > 0)
    shift = np.where(sign < 0, graph.nodes, 0).astype(np.int32)
    src = np.concatenate([graph.src, graph.src + graph.nodes])
    dst = np.concatenate([graph.dst + shift, graph.dst + graph.nodes - shift])
    return Graph(2 * graph.nodes, src, dst), np.tile(np.arange(len(sign)), 2)


def _distances(routes: Graph, length: Array, pairs: Graph, deadline: Deadline) -> Array:
    """The distance within each pair, or infinity beyond 1.

    Most lengths are zero, so contracting those edges first leaves a far smaller search.
    """
    blob = components(routes, length <= HOP)
    matrix, _ = _matrix(Graph(blob.max() + 1, blob[routes.src], blob[routes.dst]), length)
    distance = np.full(len(pairs.src), np.inf)
    for sources, row, batch in _by_source(blob[pairs.src], deadline):
        distance[batch] = dijkstra(matrix, indices=sources, limit=1)[row, blob[pairs.dst[batch]]]
    return distance


def _by_source(source: Array, deadline: Deadline) -> Iterator[tuple[Array, Array, Array]]:
    """Yield a few distinct sources, and for the items that have them, their row and index."""
    distinct, rank = np.unique(source, return_inverse=True)
    for first in range(0, len(distinct), SOURCES):
        if not deadline.left():
            return
        batch = np.flatnonzero((first <= rank) & (rank < first + SOURCES))
        yield distinct[first : first + SOURCES], rank[batch] - first, batch


def _matrix(graph: Graph, length: Array) -> tuple[csr_matrix, Callable[[list[int]], Array]]:
    """The shortest edge between each two nodes, and a function from a path's nodes to its edges."""
    edge = np.repeat(np.argsort(length), 2)
    one = np.where(np.arange(len(edge)) % 2, graph.src[edge], graph.dst[edge])
    other = graph.src[edge] ^ graph.dst[edge] ^ one
    keys, first = np.unique(one.astype(np.int64) * graph.nodes + other, return_index=True)
    edge, shape = edge[first], (graph.nodes, graph.nodes)

    def edges_along(path: list[int]) -> Array:
        nodes = np.array(path, np.int64)
        return edge[np.searchsorted(keys, nodes[:-1] * graph.nodes + nodes[1:])]

    return csr_matrix((length[edge] + HOP, (one[first], other[first])), shape), edges_along

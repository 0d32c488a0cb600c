"""The cost of a partition, and helpers that renumber and split partitions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from signedspark.algorithms.clustering.settings import TOLERANCE
from signedspark.graph.arrays import NONE, Array, Graph, ranks
from signedspark.graph.jit import inline, kernel

LISTED_CLUSTERS = 20
"""A report gives the sizes of this many clusters."""


def violations(graph: Graph, sign: Array, cluster: Array) -> Array:
    """Mark the negative edges within a cluster and the positive edges between two."""
    return (cluster[graph.src] == cluster[graph.dst]) != (sign > 0)


def cost(graph: Graph, weight: Array, cluster: Array) -> Any:
    """The weight of the edges that disagree with a partition, in linear time.

    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> cost(triangle, np.int8([1, 1, -1]), np.int32([0, 1, 2]))
    2
    >>> cost(triangle, np.array([0.5, 2, -7]), np.int32([0, 1, 2]))
    2.5
    """
    return np.abs(weight[violations(graph, weight, cluster)]).sum().item()


def by_falling_size(cluster: Array) -> Array:
    """Number the clusters from 0, the largest first; among equals, by their first node.

    >>> by_falling_size(np.int32([7, 3, 3, 1])).tolist()
    [1, 0, 0, 2]
    """
    _, first, index, size = np.unique(
        cluster, return_index=True, return_inverse=True, return_counts=True
    )
    return ranks(np.lexsort((first, -size)))[index]


@kernel
def components(graph: Graph, joins: Array) -> Array:
    """Number the connected components of the edges marked in ``joins``, by their first node."""
    leader = np.empty(graph.nodes, np.int32)
    for node in range(graph.nodes):
        leader[node] = node
    for edge in range(len(joins)):
        if joins[edge]:
            one, other = find(leader, graph.src[edge]), find(leader, graph.dst[edge])
            leader[max(one, other)] = min(one, other)

    # A root has a lower number than its descendants, so it already holds its component's number.
    count = 0
    for node in range(graph.nodes):
        if leader[node] == node:
            leader[node] = count
            count += 1
        else:
            leader[node] = leader[leader[node]]
    return leader


@inline
def find(leader: Array, node: int) -> int:
    """Union-find: the root of a node, with path halving."""
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def connected_components(graph: Graph) -> Array:
    return components(graph, np.ones(len(graph.src), np.bool_))


def tidy(graph: Graph, sign: Array, cluster: Array, two_sided: bool) -> Array:
    """A canonical form of a partition, which costs the same or less.

    A cluster is split where no positive edge holds it together. With two sides, each component's
    larger side becomes side 0.
    """
    if not two_sided:
        within = cluster[graph.src] == cluster[graph.dst]
        return by_falling_size(components(graph, within & (sign > 0)))
    component = connected_components(graph)
    turned = 2 * np.bincount(component, weights=cluster) > np.bincount(component)
    return (cluster ^ turned[component]).astype(np.int32)


def describe(cluster: Array, cost: float, lower_bound: float) -> dict[str, Any]:
    """The facts that every report gives about a partition and the index that it bounds."""
    sizes = np.sort(np.bincount(cluster))[::-1]
    return {
        "cost": cost,
        "lower_bound": lower_bound,
        "optimal": cost - lower_bound <= TOLERANCE * cost,
        "clusters": int(np.count_nonzero(sizes)),
        "largest": sizes[sizes > 0][:LISTED_CLUSTERS].tolist(),
        "singletons": int(np.count_nonzero(sizes == 1)),
    }


def pieces(graph: Graph, piece_of_edge: Array) -> Iterator[tuple[Array, Array, Graph]]:
    """Yield the edges, the nodes and the renumbered graph of each piece, skipping piece NONE."""
    edges = np.flatnonzero(piece_of_edge != NONE)
    edges = edges[np.argsort(piece_of_edge[edges], kind="stable")]
    for own in np.split(edges, np.flatnonzero(np.diff(piece_of_edge[edges])) + 1):
        if len(own):
            nodes, ends = np.unique([graph.src[own], graph.dst[own]], return_inverse=True)
            yield own, nodes, Graph(len(nodes), *ends.reshape(2, -1).astype(np.int32))

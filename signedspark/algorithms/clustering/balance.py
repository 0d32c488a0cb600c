"""Whether an index is zero, in linear time, with a witness either way (Proposition 1)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.partitions import violations
from signedspark.graph.arrays import NONE, Array, Graph, adjacency
from signedspark.graph.forest import Forest, breadth_first_forest


class Balance(NamedTuple):
    """Either ``cluster`` costs nothing, or ``bad_cycle`` lists the edges around a bad cycle."""

    cluster: Array
    bad_cycle: Array | None


def check_balance(graph: Graph, sign: Array, two_sided: bool = False) -> Balance:
    """Find a partition of cost zero or a bad cycle, in O(|V| + |E|).

    A spanning forest leaves one candidate: the components of the positive edges, or, for two
    sides, the product of the signs from the root. An edge that violates the candidate closes a
    bad cycle in the forest.

    >>> triangle, enemies = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2])), np.int8([-1] * 3)
    >>> check_balance(triangle, enemies).cluster.tolist()
    [0, 1, 2]
    >>> check_balance(triangle, enemies, two_sided=True).bad_cycle.tolist()
    [2, 0, 1]
    """
    spanned = np.arange(len(sign), dtype=np.int32) if two_sided else np.flatnonzero(sign > 0)
    forest = breadth_first_forest(adjacency(graph.subgraph(spanned)))
    at_position = _sides(forest, sign) if two_sided else np.cumsum(forest.parent == NONE) - 1
    cluster = at_position[forest.position].astype(np.int32)

    violated = violations(graph, sign, cluster)
    if not violated.any():
        return Balance(cluster, None)
    closing = int(np.argmax(violated))
    path = _tree_path(forest, graph.src[closing], graph.dst[closing])
    return Balance(cluster, np.array([closing, *spanned[path]], np.int32))


def _sides(forest: Forest, sign: Array) -> Array:
    """Each negative tree edge turns over the subtree below it, which is a range of positions."""
    children = np.flatnonzero(forest.parent != NONE)
    turned = children[sign[forest.edge[children]] < 0]
    turns = np.bincount(np.concatenate([turned, forest.end[turned]]), minlength=len(forest.end))
    return np.cumsum(turns) % 2


def _tree_path(forest: Forest, first: int, last: int) -> list[int]:
    here, there = forest.position[first], forest.position[last]
    up, down = [], []
    while here != there:  # the later position cannot be the common ancestor
        if here > there:
            up.append(forest.edge[here])
            here = forest.parent[here]
        else:
            down.append(forest.edge[there])
            there = forest.parent[there]
    return up + down[::-1]

"""A first guess at each node's side and component, from a spanning forest of the labels."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Adjacency, Array
from signedspark.graph.jit import in_place
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.model.propagation.program import NodeInfo

_TAGS = 2048  # as far as a 16-bit float can count


def with_forest(nodes: NodeInfo, lists: Adjacency, sign: Array) -> NodeInfo:
    """Add sides that agree with a breadth-first forest. They are exact if the graph is balanced."""
    # In 16 bits NumPy sorts by radix.
    hubs_first = np.argsort(~np.minimum(nodes.degree, 0xFFFF).astype(np.uint16), kind="stable")
    side, tree = np.zeros(len(hubs_first), np.int8), np.empty(len(hubs_first), np.int32)
    _spread_sides(lists, sign[lists.edge], hubs_first, np.empty_like(tree), side, tree)
    # Small components may share a tag, but none shares that of the largest hub's.
    tag = np.where(tree == 0, 1, 2 + tree % (_TAGS - 1)).astype(np.int16)
    return nodes._replace(side=side, component=tag)


@in_place
def _spread_sides(
    lists: Adjacency, sign: Array, roots: Array, queue: Array, side: Array, tree: Array
) -> None:
    head = tail = trees = 0
    for root in roots:
        if side[root] == 0:
            side[root], queue[tail] = 1, root
            tail, trees = tail + 1, trees + 1
        while head < tail:
            if head + 2 * AHEAD < tail:
                prefetch(lists.start, queue[head + 2 * AHEAD])
                prefetch(lists.neighbor, lists.start[queue[head + AHEAD]])
                prefetch(sign, lists.start[queue[head + AHEAD]])
            node = queue[head]
            head, tree[node] = head + 1, trees - 1
            for slot in range(lists.start[node], lists.start[node + 1]):
                other = lists.neighbor[slot]
                if side[other] == 0 and sign[slot] != 0:
                    side[other], queue[tail] = side[node] * sign[slot], other
                    tail += 1

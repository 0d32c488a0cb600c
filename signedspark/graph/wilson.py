"""Uniform spanning forests, by Wilson's loop-erased random walks."""

from __future__ import annotations

import numpy as np

from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Adjacency, Array
from signedspark.graph.forest import Forest
from signedspark.graph.hashing import uniform
from signedspark.graph.jit import kernel

STEPS_PER_EDGE = 200
SPARE_STEPS = 2_000_000_000


def uniform_tree(lists: Adjacency, spanning: Forest, key: int) -> Array:
    """Draw each component's tree uniformly among its spanning trees; return a mask over edges.

    ``spanning`` is any spanning forest, and only supplies one root a component. The time is the
    graph's mean hitting time: about linear on networks and grids, but quadratic on long rings and
    ladders, where the walks give up after ``STEPS_PER_EDGE * edges + SPARE_STEPS`` steps.
    """
    edges = len(lists.edge) // 2
    in_tree = np.zeros(edges, np.bool_)
    attached = np.zeros(len(spanning.node), np.bool_)
    attached[spanning.node[spanning.parent == NONE]] = True
    limit = STEPS_PER_EDGE * edges + SPARE_STEPS
    _attach_hanging_trees(lists, spanning, attached, in_tree)
    if not _walk(lists, attached, in_tree, key, limit):
        raise InputError(
            f"drawing a uniform spanning tree took over {limit:,} steps, because the graph is long "
            "and thin; use --tree breadth-first or --tree low-stretch"
        )
    return in_tree


@kernel
def _attach_hanging_trees(
    lists: Adjacency, spanning: Forest, attached: Array, in_tree: Array
) -> None:
    """Take the edges of subtrees that no other edge touches: every spanning tree has them."""
    loose = np.zeros(len(spanning.node), np.int32)  # edges at a position that are still undecided
    for here in range(len(spanning.node) - 1, -1, -1):
        node = spanning.node[here]
        loose[here] += lists.start[node + 1] - lists.start[node]
        if loose[here] == 1 and spanning.parent[here] != NONE:
            attached[node] = in_tree[spanning.edge[here]] = True
            loose[spanning.parent[here]] -= 1


@kernel
def _walk(lists: Adjacency, attached: Array, in_tree: Array, key: int, limit: int) -> bool:
    # Remembering only the last exit from each node is what erases the loops.
    exit_slot = np.empty(len(attached), np.int32)
    steps = 0
    for origin in range(len(attached)):
        node = origin
        while not attached[node]:
            degree = lists.start[node + 1] - lists.start[node]
            slot = lists.start[node] + int(uniform(key, steps) * degree)
            steps += 1
            if steps > limit:
                return False
            # At a loose node, an edge that is already taken leads into a hanging tree.
            if not in_tree[lists.edge[slot]]:
                exit_slot[node], node = slot, lists.neighbor[slot]
        node = origin
        while not attached[node]:
            attached[node] = in_tree[lists.edge[exit_slot[node]]] = True
            node = lists.neighbor[exit_slot[node]]
    return True

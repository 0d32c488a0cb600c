"""TreePartition: cut a spanning forest into parts that each have at least theta outgoing edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.ancestors import Ancestors, common_ancestor
from signedspark.graph.arrays import NONE, Adjacency, Array
from signedspark.graph.forest import Forest
from signedspark.graph.jit import in_place


class Parts(NamedTuple):
    """The subtrees that TreePartition returns, numbered in the order of their removal."""

    part: Array  # for each position
    cut_size: Array  # for each part: the chords that join it to parts removed later


class _Sums(NamedTuple):
    """A live chord counts +1 in ``cut`` at each end and -2 at their common ancestor.

    So once a node has its children's sums, it holds the number of live chords that leave its
    subtree. The chords that are counted in full, *closed*, are on a stack.
    """

    cut: Array
    closed_at: Array  # the end that was visited second
    closed_under: Array  # the common ancestor


def tree_partition(forest: Forest, ancestors: Ancestors, chords: Adjacency, theta: Array) -> Parts:
    """Find, in one pass, the subtrees that the paper finds by restarting after every removal.

    Removing a subtree only lowers the cuts of nodes already visited, and those were below theta,
    so a restart would pass them all again. The pass runs backwards through the preorder, which is
    the post-order of a visit that takes children last first. ``theta`` has one threshold a tree.
    """
    nodes, count = len(forest.parent), len(chords.edge) // 2
    parts = Parts(np.full(nodes, NONE, np.int32), np.empty(nodes, np.int32))
    sums = _Sums(np.zeros(nodes, np.int32), np.empty(count, np.int32), np.empty(count, np.int32))
    removed = _sweep(forest, ancestors, chords, theta, sums, parts)
    return Parts(parts.part, parts.cut_size[:removed].copy())


@in_place
def _sweep(
    forest: Forest, ancestors: Ancestors, chords: Adjacency, theta: Array, sums: _Sums, found: Parts
) -> int:
    part, cut_size = found
    cut, closed_at, closed_under = sums
    closed = parts = 0
    tree = len(theta) - 1

    for here in range(len(part) - 1, -1, -1):
        live = 0
        for slot in range(chords.start[here], chords.start[here + 1]):
            there = chords.neighbor[slot]
            is_live = part[there] == NONE
            live += is_live
            if is_live & (there > here):
                above = common_ancestor(ancestors, here, there)
                cut[above] -= 2
                closed_at[closed], closed_under[closed] = here, above
                closed += 1
        cut[here] += live

        parent = forest.parent[here]
        if parent != NONE and cut[here] < theta[tree]:
            cut[parent] += cut[here]
            continue

        member = here
        while member < forest.end[here]:
            if part[member] == NONE:
                part[member] = parts
                member += 1
            else:
                member = forest.end[member]  # a subtree that went earlier
        # A chord that leaves with this part takes one +1 along; cancel the +1 - 2 left behind.
        while closed > 0 and closed_at[closed - 1] < forest.end[here]:
            closed -= 1
            if closed_under[closed] < here:
                cut[closed_under[closed]] += 1
        cut_size[parts] = cut[here]
        parts += 1
        tree -= parent == NONE
    return parts

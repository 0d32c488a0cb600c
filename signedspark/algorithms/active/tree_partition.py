"""TreePartition: cut a spanning forest into parts that each have at least theta outgoing edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.ancestors import Ancestors, common_ancestor, prefetch_lca
from signedspark.graph.arrays import NONE, Adjacency, AdjacencyBlock, Array, in_blocks
from signedspark.graph.forest import Forest
from signedspark.graph.jit import in_place, inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import MEMORY, Spillable, Store


class Parts(NamedTuple):
    """The subtrees that TreePartition returns, numbered in the order of their removal."""

    part: Array  # for each position
    cut_size: Array  # for each part: the chords that join it to parts removed later


class _Sums(NamedTuple):
    """Each remaining non-tree edge (chord) adds 1 to ``cut`` at both ends, and -2 at their LCA.

    So once a node has its children's sums, it holds the number of those chords that leave its
    subtree. Chords with both ends visited, *closed* ones, are on a stack.
    """

    cut: Array
    closed: Array  # the stack; a row is the end that was visited second, and the common ancestor
    counts: Array  # stack rows in memory, stack rows spilled, parts found, and trees finished


_AT, _UNDER = range(2)
_CLOSED, _SPILLED, _PARTS, _TREES = range(4)


def tree_partition(
    forest: Forest, ancestors: Ancestors, chords: Adjacency, theta: Array, store: Store = MEMORY
) -> Parts:
    """Find, in one pass, the subtrees that the paper finds by restarting after every removal.

    Removing a subtree only lowers the cuts of nodes already visited, and those were below theta,
    so a restart would pass them all again. The pass runs backwards through the preorder, which is
    the post-order of a visit that takes children last first. ``theta`` has one threshold a tree.
    """
    nodes, most = len(forest.parent), len(chords.edge) // 2
    parts = Parts(np.full(nodes, NONE, np.int32), np.empty(nodes, np.int32))
    closed = np.empty((min(most, 2 * store.block), 2), np.int32)
    sums = _Sums(np.zeros(nodes, np.int32), closed, np.zeros(4, np.int64))
    overflow = store.empty(most, width=2)
    for lists in in_blocks(chords, store, backwards=True):
        _spill_stack(sums, overflow, store.block)
        here = lists.first + len(lists.start) - 1
        while here > lists.first:
            here = _sweep(forest, ancestors, lists, here, theta, sums, parts)
            while _reload_stack(sums, overflow, store.block):
                _release(sums, here, int(forest.end[here]))
    return Parts(parts.part, parts.cut_size[: sums.counts[_PARTS]].copy())


def _spill_stack(sums: _Sums, overflow: Spillable, block: int) -> None:
    """Spill the bottom of the stack, if need be, to make room for a block of chords."""
    closed, spilled = sums.counts[[_CLOSED, _SPILLED]].tolist()
    if closed > block:
        overflow[spilled : spilled + block] = sums.closed[:block]
        sums.closed[: closed - block] = sums.closed[block:closed]
        sums.counts[[_CLOSED, _SPILLED]] = closed - block, spilled + block


def _reload_stack(sums: _Sums, overflow: Spillable, block: int) -> bool:
    """If the stack is empty, reload its last spilled block. Returns whether it did."""
    closed, spilled = sums.counts[[_CLOSED, _SPILLED]].tolist()
    if closed or not spilled:
        return False
    sums.closed[:block] = overflow[spilled - block : spilled]
    sums.counts[[_CLOSED, _SPILLED]] = block, spilled - block
    return True


@in_place
def _sweep(
    forest: Forest,
    ancestors: Ancestors,
    chords: AdjacencyBlock,
    before: int,
    theta: Array,
    sums: _Sums,
    found: Parts,
) -> int:
    """Visit the block's positions below ``before``, and return the last that was visited.

    It stops early if a removal empties the in-memory stack while some of the stack is spilled.
    """
    part, cut_size = found
    cut, closed, counts = sums
    for here in range(before - 1, chords.first - 1, -1):
        live, top, index = 0, counts[_CLOSED], here - chords.first
        for slot in range(chords.start[index], chords.start[index + 1]):
            there, soon = chords.neighbor[slot], chords.neighbor[max(slot - 6 * AHEAD, 0)]
            prefetch(part, soon)
            prefetch_lca(ancestors, max(soon, here))
            is_live = part[there] == NONE
            live += is_live
            if is_live & (there > here):
                above = common_ancestor(ancestors, here, there)
                cut[above] -= 2
                closed[top, _AT], closed[top, _UNDER] = here, above
                top += 1
        cut[here] += live
        counts[_CLOSED] = top
        if index == 0 and chords.resumed:
            break

        parent = forest.parent[here]
        if parent != NONE and cut[here] < theta[len(theta) - 1 - counts[_TREES]]:
            cut[parent] += cut[here]
            continue

        member = here
        while member < forest.end[here]:
            if part[member] == NONE:
                part[member] = counts[_PARTS]
                member += 1
            else:
                member = forest.end[member]  # a subtree that went earlier
        cut_size[counts[_PARTS]] = cut[here]
        counts[_PARTS] += 1
        counts[_TREES] += parent == NONE
        _release(sums, here, forest.end[here])
        if counts[_CLOSED] == 0 and counts[_SPILLED] > 0:
            return here
    return chords.first


@inline
def _release(sums: _Sums, root: int, end: int) -> None:
    """A chord that leaves with a part takes one +1 along; cancel the +1 - 2 left behind."""
    top = sums.counts[_CLOSED]
    while top > 0 and sums.closed[top - 1, _AT] < end:
        top -= 1
        if sums.closed[top, _UNDER] < root:
            sums.cut[sums.closed[top, _UNDER]] += 1
    sums.counts[_CLOSED] = top

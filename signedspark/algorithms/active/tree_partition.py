"""TreePartition: cut a spanning forest into parts that each have at least theta outgoing edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.ancestors import Ancestors, common_ancestor, expect
from signedspark.graph.arrays import NONE, Adjacency, Array, Stretch, stretches
from signedspark.graph.forest import Forest
from signedspark.graph.jit import in_place, inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import MEMORY, Spillable, Store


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
    closed: Array  # rows of the end that was visited second, and the common ancestor
    tally: Array  # of its rows, of those below them on the shelf, and of parts and trees done


_AT, _UNDER = range(2)
_CLOSED, _SHELVED, _PARTS, _TREES = range(4)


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
    shelf = store.empty(most, width=2)
    for stretch in stretches(chords, store, backwards=True):
        _shelve(sums, shelf, store.block)
        here = stretch.first + len(stretch.start) - 1
        while here > stretch.first:
            here = _sweep(forest, ancestors, stretch, here, theta, sums, parts)
            while _unshelve(sums, shelf, store.block):
                _release(sums, here, int(forest.end[here]))
    return Parts(parts.part, parts.cut_size[: sums.tally[_PARTS]].copy())


def _shelve(sums: _Sums, shelf: Spillable, block: int) -> None:
    """Make room on the stack for a block of chords."""
    closed, shelved = sums.tally[[_CLOSED, _SHELVED]].tolist()
    if closed > block:
        shelf[shelved : shelved + block] = sums.closed[:block]
        sums.closed[: closed - block] = sums.closed[block:closed]
        sums.tally[[_CLOSED, _SHELVED]] = closed - block, shelved + block


def _unshelve(sums: _Sums, shelf: Spillable, block: int) -> bool:
    """Refill an empty stack, if the shelf can."""
    closed, shelved = sums.tally[[_CLOSED, _SHELVED]].tolist()
    if closed or not shelved:
        return False
    sums.closed[:block] = shelf[shelved - block : shelved]
    sums.tally[[_CLOSED, _SHELVED]] = block, shelved - block
    return True


@in_place
def _sweep(
    forest: Forest,
    ancestors: Ancestors,
    chords: Stretch,
    before: int,
    theta: Array,
    sums: _Sums,
    found: Parts,
) -> int:
    """Visit the stretch's positions below ``before``, and return the last that was visited.

    That is its first, unless a removal empties the stack while more of it lies on the shelf.
    """
    part, cut_size = found
    cut, closed, tally = sums
    for here in range(before - 1, chords.first - 1, -1):
        live, top, index = 0, tally[_CLOSED], here - chords.first
        for slot in range(chords.start[index], chords.start[index + 1]):
            there, soon = chords.neighbor[slot], chords.neighbor[max(slot - 6 * AHEAD, 0)]
            prefetch(part, soon)
            expect(ancestors, max(soon, here))
            is_live = part[there] == NONE
            live += is_live
            if is_live & (there > here):
                above = common_ancestor(ancestors, here, there)
                cut[above] -= 2
                closed[top, _AT], closed[top, _UNDER] = here, above
                top += 1
        cut[here] += live
        tally[_CLOSED] = top
        if index == 0 and chords.resumed:
            break

        parent = forest.parent[here]
        if parent != NONE and cut[here] < theta[len(theta) - 1 - tally[_TREES]]:
            cut[parent] += cut[here]
            continue

        member = here
        while member < forest.end[here]:
            if part[member] == NONE:
                part[member] = tally[_PARTS]
                member += 1
            else:
                member = forest.end[member]  # a subtree that went earlier
        cut_size[tally[_PARTS]] = cut[here]
        tally[_PARTS] += 1
        tally[_TREES] += parent == NONE
        _release(sums, here, forest.end[here])
        if tally[_CLOSED] == 0 and tally[_SHELVED] > 0:
            return here
    return chords.first


@inline
def _release(sums: _Sums, root: int, end: int) -> None:
    """A chord that leaves with a part takes one +1 along; cancel the +1 - 2 left behind."""
    top = sums.tally[_CLOSED]
    while top > 0 and sums.closed[top - 1, _AT] < end:
        top -= 1
        if sums.closed[top, _UNDER] < root:
            sums.cut[sums.closed[top, _UNDER]] += 1
    sums.tally[_CLOSED] = top

"""EdgePartition: slice the edges that leave each part into sheaves, and pick their pivots."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.active.tree_partition import Parts
from signedspark.graph.arrays import Adjacency, AdjacencyBlock, Array, in_blocks, starts
from signedspark.graph.buckets import Scatter, Sink, place
from signedspark.graph.hashing import uniform
from signedspark.graph.jit import in_place, kernel
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import MEMORY, Store

INNER, OUTER, EDGE = range(3)


class Sheaves(NamedTuple):
    """Sheaf ``s`` is the rows ``start[s]:start[s + 1]`` of ``cuts``.

    A row holds a chord between two parts: the position of its INNER end, in the part that was
    removed first; that of its OUTER end; and its EDGE in the graph.
    """

    cuts: Array
    start: Array
    first: int  # the number of sheaves before these


def edge_partition(
    chords: Adjacency, parts: Parts, sheaf_size: int, store: Store = MEMORY
) -> Iterator[Sheaves]:
    """Order each part's cut by a depth-first visit of the outer ends, and slice it.

    The last sheaf of a part takes the remainder, so it has up to ``2 * sheaf_size - 1`` edges.
    Sheaves come whole, as many at a time as a block holds.
    """
    first_row, first_sheaf = starts(parts.cut_size), starts(parts.cut_size // sheaf_size)
    rows, free = Scatter(store, store.empty(int(first_row[-1]), width=3)), first_row.copy()
    for block in in_blocks(chords, store):
        inward = np.empty(min(len(parts.part), len(block.edge)) + 1, np.int32)
        rows.run(_list_cuts, block, parts.part, free, inward, most=len(block.edge))
    (cuts,) = rows.finish()

    sheaves, step = int(first_sheaf[-1]), max(1, store.block // (2 * sheaf_size))
    for first in range(0, sheaves, step):
        start = np.empty(min(step, sheaves - first) + 1, np.int32)
        _slice(first_row, first_sheaf, sheaf_size, first, start)
        yield Sheaves(cuts[int(start[0]) : int(start[-1])], start - start[0], first)


def middle_pivots(sheaves: Sheaves) -> Array:
    """The middle row of each sheaf, which keeps the outer paths of its circuits short."""
    return sheaves.start[:-1] + np.diff(sheaves.start) // 2


@kernel
def uniform_pivots(sheaves: Sheaves, key: int) -> Array:
    """A uniformly drawn row of each sheaf."""
    pivots = np.empty(len(sheaves.start) - 1, np.int32)
    for sheaf in range(len(pivots)):
        first, last = sheaves.start[sheaf], sheaves.start[sheaf + 1]
        pivots[sheaf] = first + int(uniform(key, sheaves.first + sheaf) * (last - first))
    return pivots


@in_place
def _list_cuts(
    chords: AdjacencyBlock, part: Array, free: Array, inward: Array, sink: Sink, cuts: Array
) -> None:
    """Append each chord to its inner part's cut. Outer ends already come in preorder.

    ``free`` holds each part's next row, and ``inward`` the slots of one node that lead to earlier
    parts.
    """
    for index in range(len(chords.start) - 1):
        outer, found = chords.first + index, 0
        later = part[outer]
        for slot in range(chords.start[index], chords.start[index + 1]):
            prefetch(part, chords.neighbor[min(slot + 4 * AHEAD, len(chords.edge) - 1)])
            inward[found] = slot
            found += part[np.uint32(chords.neighbor[slot])] < later
        for taken in range(found):
            inner, edge = chords.neighbor[inward[taken]], chords.edge[inward[taken]]
            earlier = np.uint32(part[np.uint32(inner)])
            row = place(sink, free[earlier])
            free[earlier] += 1
            prefetch(cuts, 3 * (row + 2 * AHEAD))
            cuts[row, INNER], cuts[row, OUTER], cuts[row, EDGE] = inner, outer, edge


@in_place
def _slice(first_row: Array, first_sheaf: Array, sheaf_size: int, first: int, start: Array) -> None:
    """The row at which each of the sheaves from ``first`` on starts."""
    part = 0
    for sheaf in range(first, first + len(start)):
        while part + 1 < len(first_sheaf) and first_sheaf[part + 1] <= sheaf:
            part += 1
        start[sheaf - first] = first_row[part] + (sheaf - first_sheaf[part]) * sheaf_size

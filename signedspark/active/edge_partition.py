"""EdgePartition: slice the edges that leave each part into sheaves, and pick their pivots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.active.tree_partition import Parts
from signedspark.graph.arrays import Adjacency, Array
from signedspark.graph.hashing import uniform
from signedspark.graph.jit import kernel
from signedspark.graph.memory import AHEAD, indices, prefetch

INNER, OUTER, EDGE = range(3)


class Sheaves(NamedTuple):
    """Sheaf ``s`` is the rows ``start[s]:start[s + 1]`` of ``cuts``.

    A row holds a chord between two parts: the position of its INNER end, in the part that was
    removed first; that of its OUTER end; and its EDGE in the graph.
    """

    cuts: Array
    start: Array


def edge_partition(chords: Adjacency, parts: Parts, sheaf_size: int) -> Sheaves:
    """Order each part's cut by a depth-first visit of the outer ends, and slice it.

    The last sheaf of a part takes the remainder, so it has up to ``2 * sheaf_size - 1`` edges.
    """
    return Sheaves(_cuts_in_visit_order(chords, parts), _slice(parts.cut_size, sheaf_size))


def middle_pivots(sheaves: Sheaves) -> Array:
    """The middle row of each sheaf, which keeps the outer paths of its circuits short."""
    return sheaves.start[:-1] + np.diff(sheaves.start) // 2


@kernel
def uniform_pivots(sheaves: Sheaves, key: int) -> Array:
    """A uniformly drawn row of each sheaf."""
    pivots = indices(len(sheaves.start) - 1)
    for sheaf in range(len(pivots)):
        first, last = sheaves.start[sheaf], sheaves.start[sheaf + 1]
        pivots[sheaf] = first + int(uniform(key, sheaf) * (last - first))
    return pivots


@kernel
def _cuts_in_visit_order(chords: Adjacency, parts: Parts) -> Array:
    """Outer ends are met in preorder, so dealing their chords out to the parts needs no sort."""
    next_row = indices(len(parts.cut_size))
    rows = 0
    for part in range(len(next_row)):
        next_row[part] = rows
        rows += parts.cut_size[part]
    cuts = indices(3 * rows).reshape(rows, 3)
    inward = indices(len(parts.part))  # the slots of one node that lead to earlier parts
    for outer in range(len(parts.part)):
        found = 0
        for slot in range(chords.start[outer], chords.start[outer + 1]):
            prefetch(parts.part, chords.neighbor[min(slot + 4 * AHEAD, len(chords.edge) - 1)])
            inward[found] = slot
            found += parts.part[chords.neighbor[slot]] < parts.part[outer]
        for index in range(found):
            inner, edge = chords.neighbor[inward[index]], chords.edge[inward[index]]
            row = next_row[parts.part[inner]]
            cuts[row, INNER], cuts[row, OUTER], cuts[row, EDGE] = inner, outer, edge
            next_row[parts.part[inner]] = row + 1
    return cuts


@kernel
def _slice(cut_size: Array, sheaf_size: int) -> Array:
    sheaves = 0
    for size in cut_size:
        sheaves += size // sheaf_size
    start = indices(sheaves + 1)
    sheaf = first = 0
    for size in cut_size:
        for index in range(size // sheaf_size):
            start[sheaf] = first + index * sheaf_size
            sheaf += 1
        first += size
    start[sheaves] = first
    return start

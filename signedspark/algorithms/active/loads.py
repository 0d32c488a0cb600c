"""The exact load of a tree edge: the number of circuits that pass through it.

Circuits are counted without walking them: mark the ends of each tree path, then sum subtrees.
"""

from __future__ import annotations

import math

import numpy as np

from signedspark.algorithms.active.edge_partition import INNER, OUTER, Sheaves
from signedspark.algorithms.active.tree_partition import Parts
from signedspark.graph.ancestors import Ancestors, common_ancestor, prefetch_lca
from signedspark.graph.arrays import NONE, AdjacencyBlock, Array
from signedspark.graph.forest import Forest
from signedspark.graph.jit import in_place, inline
from signedspark.graph.memory import AHEAD, prefetch


def load_bound(rho: float, theta: float, edges: int) -> float:
    """The paper's bound on any load in a chunk of ``edges`` edges, with its constants."""
    return 2 * math.ceil(rho) * (theta + 2 * edges / theta)


@inline
def _mark_path(marks: Array, ancestors: Ancestors, one: int, other: int) -> None:
    marks[one] += 1
    marks[other] += 1
    marks[common_ancestor(ancestors, one, other)] -= 2


@in_place
def mark_circuits_within_parts(
    marks: Array, ancestors: Ancestors, chords: AdjacencyBlock, parts: Parts
) -> None:
    """Mark the tree path of each chord whose ends share a part."""
    for index in range(len(chords.start) - 1):
        here = chords.first + index
        for slot in range(chords.start[index], chords.start[index + 1]):
            prefetch(parts.part, chords.neighbor[min(slot + 4 * AHEAD, len(chords.edge) - 1)])
            there = np.uint32(chords.neighbor[slot])
            if (parts.part[there] == parts.part[here]) & (here < there):
                _mark_path(marks, ancestors, here, chords.neighbor[slot])


@in_place
def mark_circuits_through_pivots(
    marks: Array, ancestors: Ancestors, sheaves: Sheaves, pivots: Array
) -> None:
    """Mark the two tree paths from each edge of a sheaf to its pivot."""
    cuts = sheaves.cuts
    for sheaf in range(len(pivots)):
        pivot = pivots[sheaf]
        for row in range(sheaves.start[sheaf], sheaves.start[sheaf + 1]):
            soon = cuts[min(row + 2 * AHEAD, len(cuts) - 1), OUTER]
            prefetch(marks, soon)
            prefetch_lca(ancestors, soon)
            # The pivot's own row marks two empty paths.
            _mark_path(marks, ancestors, cuts[row, INNER], cuts[pivot, INNER])
            _mark_path(marks, ancestors, cuts[row, OUTER], cuts[pivot, OUTER])


@in_place
def sum_subtrees(marks: Array, forest: Forest) -> None:
    """Turn the marks at each position into the load of the edge to its parent."""
    for here in range(len(marks) - 1, -1, -1):
        if forest.parent[here] != NONE:
            marks[forest.parent[here]] += marks[here]

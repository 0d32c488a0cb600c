"""The exact load of every edge: the number of circuits that pass through it."""

from __future__ import annotations

import math

import numpy as np

from signedspark.active.edge_partition import EDGE, INNER, OUTER, Sheaves
from signedspark.active.tree_partition import Parts
from signedspark.graph.ancestors import Ancestors, common_ancestor
from signedspark.graph.arrays import NONE, Adjacency, Array
from signedspark.graph.forest import Forest
from signedspark.graph.jit import in_place, inline
from signedspark.graph.memory import AHEAD, prefetch


def loads(
    edges: int,
    forest: Forest,
    ancestors: Ancestors,
    chords: Adjacency,
    parts: Parts,
    sheaves: Sheaves,
    pivots: Array,
) -> Array:
    """Count circuits without walking them: mark the ends of each tree path, then sum subtrees."""
    marks = np.zeros(len(forest.node), np.int32)
    _mark_circuits_within_parts(marks, ancestors, chords, parts)
    _mark_circuits_through_pivots(marks, ancestors, sheaves, pivots)
    load = np.ones(edges, np.int32)
    load[sheaves.cuts[pivots, EDGE]] = np.diff(sheaves.start) - 1
    _sum_subtrees(marks, forest, load)
    return load


def load_bound(rho: float, theta: float, edges: int) -> float:
    """The paper's bound on any load in a chunk of ``edges`` edges, with its constants."""
    return 2 * math.ceil(rho) * (theta + 2 * edges / theta)


@inline
def _mark_path(marks: Array, ancestors: Ancestors, one: int, other: int) -> None:
    marks[one] += 1
    marks[other] += 1
    marks[common_ancestor(ancestors, one, other)] -= 2


@in_place
def _mark_circuits_within_parts(
    marks: Array, ancestors: Ancestors, chords: Adjacency, parts: Parts
) -> None:
    for here in range(len(marks)):
        for slot in range(chords.start[here], chords.start[here + 1]):
            there = chords.neighbor[slot]
            if (parts.part[there] == parts.part[here]) & (here < there):
                _mark_path(marks, ancestors, here, there)


@in_place
def _mark_circuits_through_pivots(
    marks: Array, ancestors: Ancestors, sheaves: Sheaves, pivots: Array
) -> None:
    cuts = sheaves.cuts
    for sheaf in range(len(pivots)):
        pivot = pivots[sheaf]
        for row in range(sheaves.start[sheaf], sheaves.start[sheaf + 1]):
            soon = cuts[min(row + 2 * AHEAD, len(cuts) - 1), OUTER]
            prefetch(marks, soon)
            prefetch(ancestors.head, soon)
            prefetch(ancestors.tail, soon)
            # The pivot's own row marks two empty paths.
            _mark_path(marks, ancestors, cuts[row, INNER], cuts[pivot, INNER])
            _mark_path(marks, ancestors, cuts[row, OUTER], cuts[pivot, OUTER])


@in_place
def _sum_subtrees(marks: Array, forest: Forest, load: Array) -> None:
    for here in range(len(marks) - 1, -1, -1):
        if forest.parent[here] != NONE:
            load[forest.edge[here]] = marks[here]
            marks[forest.parent[here]] += marks[here]

"""SCCCC's selection phase: cover one chunk with circuits. No sign comes near this module."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.active.edge_partition import (
    EDGE,
    Sheaves,
    edge_partition,
    middle_pivots,
    uniform_pivots,
)
from signedspark.active.loads import loads
from signedspark.active.settings import Settings
from signedspark.active.tree_partition import tree_partition
from signedspark.graph.ancestors import index_ancestors
from signedspark.graph.arrays import NONE, Adjacency, Array, Graph, adjacency
from signedspark.graph.forest import Forest, breadth_first_forest, chords, forest_of
from signedspark.graph.hashing import stream_key
from signedspark.graph.jit import kernel
from signedspark.graph.memory import filled
from signedspark.graph.wilson import uniform_tree

TREE, PIVOT, TEST = range(3)
ROLES = ("tree", "pivot", "test")


class Cover(NamedTuple):
    """A circuit covering. The first three arrays have an entry for each edge."""

    role: Array
    pivot: Array  # the queried edge of a test edge's sheaf, or NONE
    load: Array
    part: Array  # for each node: TreePartition's subtree, in order of removal
    forest: Forest


def cover(graph: Graph, settings: Settings, chunk: int = 0) -> Cover:
    """Run SCCCC's selection on every connected component of a simple graph.

    The result depends on the order of the edges and of the nodes, so the engines sort both. With
    breadth-first trees, time and space are linear in the size of the graph.

    >>> src, dst = np.int32(np.triu_indices(12, 1))
    >>> np.bincount(cover(Graph(12, src, dst), Settings()).role).tolist()  # tree, pivot, test
    [11, 3, 52]
    """
    edges = len(graph.src)
    lists = adjacency(graph)
    forest = _spanning_forest(graph, lists, settings, chunk)
    lists = chords(lists, forest)
    ancestors = index_ancestors(forest)

    parts = tree_partition(forest, ancestors, lists, _thetas(edges, forest, lists, settings))
    sheaves = edge_partition(lists, parts, settings.sheaf_size)
    if settings.randomized:
        pivots = uniform_pivots(sheaves, stream_key(settings.seed, chunk, "pivots"))
    else:
        pivots = middle_pivots(sheaves)

    role, pivot = _assign_roles(edges, forest, sheaves, pivots)
    load = loads(edges, forest, ancestors, lists, parts, sheaves, pivots)
    return Cover(role, pivot, load, parts.part[forest.position], forest)


def pivot_ends(graph: Graph, covering: Cover) -> tuple[Array, Array]:
    """Each edge's pivot as two nodes: the one on its ``src`` side first. NONE where it has none."""
    return _pivot_ends(graph, covering.pivot, covering.part)


def _spanning_forest(graph: Graph, lists: Adjacency, settings: Settings, chunk: int) -> Forest:
    if settings.tree == "low-stretch":
        from signedspark.graph.low_stretch import low_stretch_tree

        return forest_of(graph, low_stretch_tree(graph), lists)
    forest = breadth_first_forest(lists)
    if settings.tree == "uniform":
        key = stream_key(settings.seed, chunk, "tree")
        return forest_of(graph, uniform_tree(lists, forest, key), lists)
    return forest


def _thetas(edges: int, forest: Forest, chord_lists: Adjacency, settings: Settings) -> Array:
    """TreePartition's threshold for each tree; never below a sheaf, or sheaves would be short."""
    roots = np.flatnonzero(forest.parent == NONE)
    if settings.algorithm == "scccc":
        chord_ends = chord_lists.start[forest.end[roots]] - chord_lists.start[roots]
        theta = np.sqrt(chord_ends / 2)  # a component has |E| - |V| + 1 chords
    else:
        # The tree learner is SCCCC with a threshold that no cut reaches.
        theta = np.full(len(roots), math.sqrt(edges) if settings.algorithm == "cccc" else math.inf)
    return np.maximum(theta, settings.sheaf_size)


@kernel
def _assign_roles(
    edges: int, forest: Forest, sheaves: Sheaves, pivots: Array
) -> tuple[Array, Array]:
    role = np.full(edges, TEST, np.int8)
    pivot = filled(edges, NONE)
    for edge in forest.edge:
        if edge != NONE:
            role[edge] = TREE
    for sheaf in range(len(pivots)):
        queried = sheaves.cuts[pivots[sheaf], EDGE]
        for row in range(sheaves.start[sheaf], sheaves.start[sheaf + 1]):
            pivot[sheaves.cuts[row, EDGE]] = queried
        role[queried], pivot[queried] = PIVOT, NONE
    return role, pivot


@kernel
def _pivot_ends(graph: Graph, pivot: Array, part: Array) -> tuple[Array, Array]:
    near = filled(len(pivot), NONE)
    far = filled(len(pivot), NONE)
    for edge in range(len(pivot)):
        if pivot[edge] != NONE:
            near[edge], far[edge] = graph.src[pivot[edge]], graph.dst[pivot[edge]]
    for edge in range(len(pivot)):
        one, other = near[edge], far[edge]
        if one != NONE:
            src_is_inner = part[graph.src[edge]] < part[graph.dst[edge]]
            if src_is_inner != (part[one] < part[other]):
                near[edge], far[edge] = other, one
    return near, far

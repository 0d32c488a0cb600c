"""SCCCC's selection phase: cover one chunk with circuits. It reads no signs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.active.edge_partition import (
    EDGE,
    Sheaves,
    edge_partition,
    middle_pivots,
    uniform_pivots,
)
from signedspark.algorithms.active.loads import (
    mark_circuits_through_pivots,
    mark_circuits_within_parts,
    sum_subtrees,
)
from signedspark.algorithms.active.settings import Settings
from signedspark.algorithms.active.tree_partition import tree_partition
from signedspark.graph.ancestors import index_ancestors
from signedspark.graph.arrays import NONE, Adjacency, Array, Graph, adjacency, in_blocks
from signedspark.graph.buckets import Scatter, Sink, gather, place, take
from signedspark.graph.forest import Forest, breadth_first_forest, chords, forest_of
from signedspark.graph.hashing import stream_key
from signedspark.graph.jit import in_place
from signedspark.graph.low_stretch import low_stretch_tree
from signedspark.graph.store import MEMORY, Spillable, Store
from signedspark.graph.wilson import uniform_tree

TREE, PIVOT, TEST = range(3)
ROLES = ("tree", "pivot", "test")


class Cover(NamedTuple):
    """A circuit covering. The spillable arrays have an entry for each edge."""

    role: Spillable
    pivot: Spillable  # the queried edge of a test edge's sheaf, or NONE
    load: Spillable
    part: Array  # for each node: TreePartition's subtree, in order of removal
    forest: Forest


def cover(graph: Graph, settings: Settings, chunk: int = 0, store: Store = MEMORY) -> Cover:
    """Run SCCCC's selection on every connected component of a simple graph.

    The result depends on the order of the edges and of the nodes, so the engines sort both. It does
    not depend on the store. With breadth-first trees time is linear in the size of the graph, and
    memory in its nodes and the store's block. Other trees also hold the adjacency lists.

    >>> src, dst = np.int32(np.triu_indices(12, 1))
    >>> np.bincount(cover(Graph(12, src, dst), Settings()).role).tolist()  # tree, pivot, test
    [11, 3, 52]
    """
    edges = len(graph.src)
    lists = adjacency(graph, store)
    forest = _spanning_forest(graph, lists, settings, chunk, store)
    lists = chords(lists, forest, store)
    ancestors = index_ancestors(forest)
    parts = tree_partition(forest, ancestors, lists, _thetas(edges, forest, lists, settings), store)

    marks = np.zeros(graph.nodes, np.int32)
    for block in in_blocks(lists, store):
        mark_circuits_within_parts(marks, ancestors, block, parts)
    queries = Scatter(store, store.empty(edges, np.int8), store.empty(edges), blanks=(TEST, 1))
    tests = Scatter(store, store.empty(edges), blanks=[NONE])
    key = stream_key(settings.seed, chunk, "pivots")
    for sheaves in edge_partition(lists, parts, settings.sheaf_size, store):
        pivots = uniform_pivots(sheaves, key) if settings.randomized else middle_pivots(sheaves)
        mark_circuits_through_pivots(marks, ancestors, sheaves, pivots)
        queries.run(_record_pivots, sheaves, pivots, most=len(pivots))
        tests.run(_record_tests, sheaves, pivots, most=len(sheaves.cuts))
    sum_subtrees(marks, forest)
    for edge, load in store.sweep(forest.edge, marks):
        queries.run(_record_tree_edges, edge, load, most=len(edge))

    (role, load), (pivot,) = queries.finish(), tests.finish()
    return Cover(role, pivot, load, take(parts.part, forest.position, NONE), forest)


def pivot_ends(graph: Graph, covering: Cover, store: Store = MEMORY) -> tuple[Spillable, Spillable]:
    """Each edge's pivot as two nodes: the one on its ``src`` side first. NONE where it has none."""
    near, far = gather(store, covering.pivot, graph.src, graph.dst, blank=NONE)
    for span in store.spans(len(near)):
        ends = near[span], far[span]
        _turn_to_src(graph.subgraph(span), covering.part, *ends)
        near[span], far[span] = ends
    return near, far


def _spanning_forest(
    graph: Graph, lists: Adjacency, settings: Settings, chunk: int, store: Store
) -> Forest:
    if settings.tree == "breadth-first":
        return breadth_first_forest(lists, store)
    return forest_of(graph, _tree_in_memory(graph, lists, settings, chunk), lists, store)


def _tree_in_memory(graph: Graph, lists: Adjacency, settings: Settings, chunk: int) -> Array:
    """A low-stretch or uniform tree. Both need random access, so the lists are loaded whole."""
    lists = Adjacency(lists.start, lists.neighbor[:], lists.edge[:])
    if settings.tree == "low-stretch":
        return low_stretch_tree(graph, lists)
    key = stream_key(settings.seed, chunk, "tree")
    return uniform_tree(lists, breadth_first_forest(lists), key)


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


@in_place
def _record_pivots(sheaves: Sheaves, pivots: Array, sink: Sink, role: Array, load: Array) -> None:
    for sheaf in range(len(pivots)):
        row = place(sink, sheaves.cuts[pivots[sheaf], EDGE])
        role[row], load[row] = PIVOT, sheaves.start[sheaf + 1] - sheaves.start[sheaf] - 1


@in_place
def _record_tests(sheaves: Sheaves, pivots: Array, sink: Sink, pivot: Array) -> None:
    for sheaf in range(len(pivots)):
        queried = sheaves.cuts[pivots[sheaf], EDGE]
        for row in range(sheaves.start[sheaf], sheaves.start[sheaf + 1]):
            edge = sheaves.cuts[row, EDGE]
            pivot[place(sink, edge)] = NONE if edge == queried else queried


@in_place
def _record_tree_edges(edge: Array, marks: Array, sink: Sink, role: Array, load: Array) -> None:
    for here in range(len(edge)):
        if edge[here] != NONE:
            row = place(sink, edge[here])
            role[row], load[row] = TREE, marks[here]


@in_place
def _turn_to_src(graph: Graph, part: Array, near: Array, far: Array) -> None:
    for edge in range(len(near)):
        one, other = near[edge], far[edge]
        if one != NONE:
            src_is_inner = part[graph.src[edge]] < part[graph.dst[edge]]
            if src_is_inner != (part[one] < part[other]):
                near[edge], far[edge] = other, one

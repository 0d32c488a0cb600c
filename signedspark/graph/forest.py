"""Rooted spanning forests, numbered in preorder."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import (
    NONE,
    Adjacency,
    AdjacencyBlock,
    Array,
    Graph,
    adjacency,
    in_blocks,
    starts,
)
from signedspark.graph.buckets import Scatter, Sink, gather, place, take
from signedspark.graph.jit import in_place
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.search import Visit, by_falling_degree, search
from signedspark.graph.store import MEMORY, Spillable, Store

_POSITION, _TREE_EDGE = range(2)


class Forest(NamedTuple):
    """A spanning forest whose nodes are known by their *position* in a depth-first visit.

    The subtree at position ``p`` is the range ``p:end[p]``, so a parent comes before its children
    and a subtree sum is one backward sweep. That sweep meets siblings in the order that the
    breadth-first search did, which tends to put the largest subtrees first and so to leave
    fewer edges between parts. Only ``position`` is indexed by the graph's nodes.
    """

    position: Array
    node: Array
    parent: Array  # a position; NONE at a root
    edge: Array  # the graph's edge to the parent; NONE at a root
    end: Array


def breadth_first_forest(lists: Adjacency, store: Store = MEMORY) -> Forest:
    """Grow each component's tree breadth-first from its node of highest degree.

    Ties go to the lower node, and neighbours are met in the order of their edges.

    >>> graph = Graph(4, np.int32([0, 0, 1, 2]), np.int32([1, 2, 2, 3]))
    >>> breadth_first_forest(adjacency(graph)).node.tolist()
    [2, 3, 1, 0]
    """
    return _in_preorder(search(lists, by_falling_degree(lists.start), store))


def forest_of(
    graph: Graph, in_tree: Spillable, lists: Adjacency | None = None, store: Store = MEMORY
) -> Forest:
    """Root the spanning forest with these edges (a mask) at its nodes of highest degree.

    Degrees are those in ``lists`` if the whole graph's are given, and otherwise the forest's own.
    """

    def chosen(span: slice) -> tuple[Array, ...]:
        edges = np.flatnonzero(in_tree[span])
        return graph.src[span][edges], graph.dst[span][edges], (edges + span.start).astype(np.int32)

    src, dst, edges = store.join(map(chosen, store.spans(len(in_tree))))
    tree = adjacency(Graph(graph.nodes, src, dst), store)
    visit = search(tree, by_falling_degree((lists or tree).start), store)
    (edge,) = gather(store, visit.edge, edges, blank=NONE)
    return _in_preorder(visit._replace(edge=edge[:]))


def chords(lists: Adjacency, forest: Forest, store: Store = MEMORY) -> Adjacency:
    """Adjacency lists of the *chords*, the edges outside the forest, with positions for nodes."""
    known = np.empty((len(forest.node), 2), np.int32)
    count = np.empty(len(forest.node), np.int32)
    _count_chords(lists.start, forest, known, count)
    start = starts(count)
    del count
    slots, free = int(start[-1]), take(start, forest.position, NONE)
    found = Scatter(store, store.empty(slots), store.empty(slots))
    for block in in_blocks(lists, store):
        found.run(_list_chords, block, known, free, most=len(block.edge))
    return Adjacency(start, *found.finish())


def _in_preorder(visit: Visit) -> Forest:
    nodes = len(visit.node)
    forest = Forest(*(np.empty(nodes, np.int32) for _ in Forest._fields))
    _number(visit, np.ones(nodes, np.int32), np.empty(nodes, np.int32), forest)
    return forest


@in_place
def _number(visit: Visit, size: Array, placed: Array, forest: Forest) -> None:
    """Each visited node gets the ``size`` of its subtree, and is then ``placed`` at a position."""
    nodes = len(visit.node)
    for index in range(nodes - 1, -1, -1):
        if visit.parent[index] != NONE:
            size[visit.parent[index]] += size[index]

    position, node, parent, edge, end = forest
    for index in range(nodes):
        # Siblings are neighbours in the visit. Each goes just before the one met before it.
        above = visit.parent[index]
        if above == NONE:
            here = index
        elif above == visit.parent[index - 1]:
            here = placed[index - 1] - size[index]
        else:
            here = placed[above] + size[above] - size[index]
        placed[index] = position[visit.node[index]] = here
        node[here], edge[here], end[here] = visit.node[index], visit.edge[index], here + size[index]
        parent[here] = NONE if above == NONE else placed[above]


@in_place
def _count_chords(start: Array, forest: Forest, known: Array, count: Array) -> None:
    """Count the chords at each position, and note each node's position and edge side by side."""
    for here in range(len(count)):
        node, soon = forest.node[here], forest.node[min(here + 2 * AHEAD, len(count) - 1)]
        prefetch(start, soon)
        prefetch(known, 2 * soon)
        known[node, _POSITION], known[node, _TREE_EDGE] = here, forest.edge[here]
        count[here] = start[node + 1] - start[node]
        if forest.parent[here] != NONE:
            count[here] -= 1
            count[forest.parent[here]] -= 1


@in_place
def _list_chords(
    lists: AdjacencyBlock, known: Array, free: Array, sink: Sink, neighbor: Array, edge_at: Array
) -> None:
    """``free`` holds the next free slot of each node."""
    for index in range(len(lists.start) - 1):
        node = lists.first + index
        if len(sink.target) == 0:
            soon = free[min(node + AHEAD, len(free) - 1)]
            for line in range(soon, soon + 16, 8):
                prefetch(neighbor, line)
                prefetch(edge_at, line)
        to_parent, kept = known[node, _TREE_EDGE], free[node]
        for slot in range(lists.start[index], lists.start[index + 1]):
            prefetch(known, 2 * lists.neighbor[min(slot + 4 * AHEAD, len(lists.edge) - 1)])
            other, edge = np.uint32(lists.neighbor[slot]), lists.edge[slot]
            if (edge != to_parent) & (edge != known[other, _TREE_EDGE]):
                row = place(sink, kept)
                neighbor[row], edge_at[row] = known[other, _POSITION], edge
                kept += 1
        free[node] = kept

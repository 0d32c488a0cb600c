"""Rooted spanning forests, numbered in preorder."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Adjacency, Array, Graph, adjacency
from signedspark.graph.jit import kernel


class Forest(NamedTuple):
    """A spanning forest whose nodes are known by their *position* in a depth-first visit.

    The subtree at position ``p`` is the range ``p:end[p]``, so a parent comes before its children
    and a subtree sum is one backward sweep. Only ``position`` is indexed by the graph's nodes.
    """

    position: Array
    node: Array
    parent: Array  # a position; NONE at a root
    edge: Array  # the graph's edge to the parent; NONE at a root
    end: Array


class _Visit(NamedTuple):
    """Nodes in the order that a breadth-first search met them; ``parent`` indexes that order."""

    node: Array
    parent: Array
    edge: Array


def breadth_first_forest(lists: Adjacency) -> Forest:
    """Grow each component's tree breadth-first from its node of highest degree.

    Ties go to the lower node, and neighbours are met in the order of their edges.

    >>> graph = Graph(4, np.int32([0, 0, 1, 2]), np.int32([1, 2, 2, 3]))
    >>> breadth_first_forest(adjacency(graph)).node.tolist()
    [2, 0, 1, 3]
    """
    return _number_in_preorder(_search(lists, by_falling_degree(lists)))


def forest_of(graph: Graph, lists: Adjacency, in_tree: Array) -> Forest:
    """Root the spanning forest with these edges (a mask) at the nodes of highest degree."""
    edges = np.flatnonzero(in_tree).astype(np.int32)
    tree = adjacency(graph.subgraph(edges))
    tree = tree._replace(edge=edges[tree.edge])
    return _number_in_preorder(_search(tree, by_falling_degree(lists)))


@kernel
def by_falling_degree(lists: Adjacency) -> Array:
    """All nodes, highest degree first and lower node first among equals: a counting sort."""
    nodes, start = len(lists.start) - 1, lists.start
    highest = 0
    for node in range(nodes):
        highest = max(highest, start[node + 1] - start[node])
    slot = np.zeros(highest + 2, np.int32)
    for node in range(nodes):
        slot[highest - (start[node + 1] - start[node]) + 1] += 1
    for rank in range(highest + 1):
        slot[rank + 1] += slot[rank]
    order = np.empty(nodes, np.int32)
    for node in range(nodes):
        rank = highest - (start[node + 1] - start[node])
        order[slot[rank]] = node
        slot[rank] += 1
    return order


@kernel
def _search(lists: Adjacency, roots: Array) -> _Visit:
    nodes = len(roots)
    seen = np.zeros(nodes, np.bool_)
    queue = np.empty(nodes, np.int32)
    parent = np.empty(nodes, np.int32)
    edge = np.empty(nodes, np.int32)
    head = tail = 0
    for root in roots:
        if seen[root]:
            continue
        seen[root] = True
        queue[tail], parent[tail], edge[tail] = root, NONE, NONE
        tail += 1
        while head < tail < nodes:
            node = queue[head]
            for slot in range(lists.start[node], lists.start[node + 1]):
                neighbor = lists.neighbor[slot]
                if not seen[neighbor]:
                    seen[neighbor] = True
                    queue[tail], parent[tail], edge[tail] = neighbor, head, lists.edge[slot]
                    tail += 1
            head += 1
    return _Visit(queue, parent, edge)


@kernel
def _number_in_preorder(visit: _Visit) -> Forest:
    nodes = len(visit.node)
    size = np.ones(nodes, np.int32)
    for index in range(nodes - 1, -1, -1):
        if visit.parent[index] != NONE:
            size[visit.parent[index]] += size[index]

    place = np.empty(nodes, np.int32)  # the position of each visited node
    position, node = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    parent, edge = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    end = np.empty(nodes, np.int32)
    for index in range(nodes):
        # Siblings are neighbours in the visit, so a subtree starts where the one before it ends.
        above = visit.parent[index]
        if above == NONE:
            here = index
        elif above == visit.parent[index - 1]:
            here = place[index - 1] + size[index - 1]
        else:
            here = place[above] + 1
        place[index] = position[visit.node[index]] = here
        node[here], edge[here], end[here] = visit.node[index], visit.edge[index], here + size[index]
        parent[here] = NONE if above == NONE else place[above]
    return Forest(position, node, parent, edge, end)


@kernel
def chords(lists: Adjacency, forest: Forest) -> Adjacency:
    """The adjacency lists of the edges outside the forest, with positions in place of nodes."""
    nodes = len(forest.node)
    start = np.zeros(nodes + 1, np.int32)
    neighbor = np.empty(len(lists.edge), np.int32)
    edge = np.empty(len(lists.edge), np.int32)
    # Copying first and translating afterwards lets the cache misses of each loop overlap.
    filled = 0
    for here in range(nodes):
        node = forest.node[here]
        for slot in range(lists.start[node], lists.start[node + 1]):
            neighbor[filled], edge[filled] = lists.neighbor[slot], lists.edge[slot]
            filled += 1
        start[here + 1] = filled
    for slot in range(filled):
        neighbor[slot] = forest.position[neighbor[slot]]

    kept = first = 0
    for here in range(nodes):
        last, own_edge = start[here + 1], forest.edge[here]
        child = here + 1  # children stand in the list in the order that they were visited
        for slot in range(first, last):
            there, through = neighbor[slot], edge[slot]
            if there == child and child < forest.end[here]:
                child = forest.end[child]
            else:
                neighbor[kept], edge[kept] = there, through
                kept += through != own_edge
        first, start[here + 1] = last, kept
    return Adjacency(start, neighbor[:kept], edge[:kept])

"""Rooted spanning forests, numbered in preorder."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Adjacency, Array, Graph, adjacency
from signedspark.graph.jit import kernel
from signedspark.graph.memory import AHEAD, filled, indices, prefetch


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
    [2, 3, 1, 0]
    """
    return _number_in_preorder(_search(lists, by_falling_degree(lists)))


def forest_of(graph: Graph, in_tree: Array, lists: Adjacency | None = None) -> Forest:
    """Root the spanning forest with these edges (a mask) at its nodes of highest degree.

    Degrees are those in ``lists`` if the whole graph's are given, and otherwise the forest's own.
    """
    edges = np.flatnonzero(in_tree).astype(np.int32)
    tree = adjacency(graph.subgraph(edges))
    tree = tree._replace(edge=edges[tree.edge])
    return _number_in_preorder(_search(tree, by_falling_degree(lists or tree)))


@kernel
def by_falling_degree(lists: Adjacency) -> Array:
    """All nodes, highest degree first and lower node first among equals: a counting sort."""
    nodes, start = len(lists.start) - 1, lists.start
    highest = 0
    for node in range(nodes):
        highest = max(highest, start[node + 1] - start[node])
    slot = filled(highest + 2, 0)
    for node in range(nodes):
        slot[highest - (start[node + 1] - start[node]) + 1] += 1
    for rank in range(highest + 1):
        slot[rank + 1] += slot[rank]
    order = indices(nodes)
    for node in range(nodes):
        rank = highest - (start[node + 1] - start[node])
        order[slot[rank]] = node
        slot[rank] += 1
    return order


@kernel
def _search(lists: Adjacency, roots: Array) -> _Visit:
    nodes = len(roots)
    seen = np.zeros(nodes, np.bool_)
    queue = indices(nodes)
    parent = indices(nodes)
    edge = indices(nodes)
    head = tail = 0
    for root in roots:
        if seen[root]:
            continue
        seen[root] = True
        queue[tail], parent[tail], edge[tail] = root, NONE, NONE
        tail += 1
        while head < tail < nodes:
            prefetch(lists.start, queue[min(head + 2 * AHEAD, tail - 1)])
            soon = lists.start[queue[min(head + AHEAD, tail - 1)]]
            prefetch(lists.neighbor, soon)
            prefetch(lists.edge, soon)
            node = queue[head]
            for slot in range(lists.start[node], lists.start[node + 1]):
                neighbor = lists.neighbor[slot]
                if tail - head < AHEAD:  # on a path, the next node is all that there is to fetch
                    prefetch(lists.start, neighbor)
                if not seen[neighbor]:
                    seen[neighbor] = True
                    queue[tail], parent[tail], edge[tail] = neighbor, head, lists.edge[slot]
                    tail += 1
            head += 1
    return _Visit(queue, parent, edge)


@kernel
def _number_in_preorder(visit: _Visit) -> Forest:
    nodes = len(visit.node)
    size = filled(nodes, 1)
    for index in range(nodes - 1, -1, -1):
        if visit.parent[index] != NONE:
            size[visit.parent[index]] += size[index]

    place = indices(nodes)  # the position of each visited node
    position, node = indices(nodes), indices(nodes)
    parent, edge = indices(nodes), indices(nodes)
    end = indices(nodes)
    for index in range(nodes):
        # Siblings are neighbours in the visit. Each goes just before the one met before it.
        above = visit.parent[index]
        if above == NONE:
            here = index
        elif above == visit.parent[index - 1]:
            here = place[index - 1] - size[index]
        else:
            here = place[above] + size[above] - size[index]
        place[index] = position[visit.node[index]] = here
        node[here], edge[here], end[here] = visit.node[index], visit.edge[index], here + size[index]
        parent[here] = NONE if above == NONE else place[above]
    return Forest(position, node, parent, edge, end)


@kernel
def chords(lists: Adjacency, forest: Forest) -> Adjacency:
    """The adjacency lists of the edges outside the forest, with positions in place of nodes."""
    nodes, slots = len(forest.node), len(lists.edge)
    far_end = indices(slots)
    for slot in range(slots):
        far_end[slot] = forest.position[np.uint32(lists.neighbor[slot])]

    start, neighbor, edge = filled(nodes + 1, 0), indices(slots), indices(slots)
    kept = 0
    for here in range(nodes):
        if here + 2 * AHEAD < nodes:
            prefetch(lists.start, forest.node[here + 2 * AHEAD])
            soon = lists.start[forest.node[here + AHEAD]]
            for line in range(soon, soon + 16, 8):
                prefetch(far_end, line)
                prefetch(lists.edge, line)
        node, parent, end = forest.node[here], forest.parent[here], forest.end[here]
        for slot in range(np.uint32(lists.start[node]), np.uint32(lists.start[node + 1])):
            there = far_end[slot]
            neighbor[np.uint32(kept)], edge[np.uint32(kept)] = there, lists.edge[slot]
            # Only a descendant can be a child, and their parents are close by in memory.
            descendant = there if (here < there) & (there < end) else here
            kept += (there != parent) & (forest.parent[np.uint32(descendant)] != here)
        start[here + 1] = kept
    return Adjacency(start, neighbor[:kept], edge[:kept])

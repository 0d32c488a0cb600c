"""The circuit rule: a test edge gets the product of the signs on the rest of its circuit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.active.cover import PIVOT, TEST, TREE
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.jit import inline, kernel
from signedspark.graph.memory import filled, indices


class _Sides(NamedTuple):
    """Unanswered tree edges break the forest into *fragments*.

    Within a fragment, the product of the signs between two nodes is the product of their sides.
    """

    fragment: Array
    side: Array


def decode(graph: Graph, role: Array, pivot: Array, label: Array) -> Array:
    """Predict each test edge from the labels of the tree edges and pivots, in near-linear time.

    The result is 0 for a query, and for a test edge whose circuit has an unanswered query, which
    is a label of 0. The labels of test edges are never read.

    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> role, pivot = np.int8([TREE, TREE, TEST]), np.int32([NONE] * 3)
    >>> decode(triangle, role, pivot, np.int8([1, -1, 0])).tolist()
    [0, 0, -1]
    """
    tree_edges = np.flatnonzero(role == TREE)
    sides = _sides(graph.subgraph(tree_edges), label[tree_edges])
    sign = _multiply_around_circuits(graph, role, pivot, label, sides.side)
    if not label[tree_edges].all():
        _blank_broken_circuits(graph, pivot, sides.fragment, sign)
    return sign


@kernel
def _sides(forest: Graph, label: Array) -> _Sides:
    """Peel the answered forest leaf by leaf, then hand sides back out from the last node left."""
    degree = filled(forest.nodes, 0)
    # The exclusive-or of a node's remaining links: at a leaf, that is its only link.
    links = filled(forest.nodes, 0)
    for edge in range(len(label)):
        if label[edge] != 0:
            one, other = forest.src[edge], forest.dst[edge]
            degree[one] += 1
            degree[other] += 1
            links[one] ^= _signed(other, label[edge] < 0)
            links[other] ^= _signed(one, label[edge] < 0)

    leaves = indices(forest.nodes + 1)
    found = peeled = 0
    for node in range(forest.nodes):
        leaves[found] = node
        found += degree[node] == 1
    while peeled < found:
        leaf = leaves[peeled]
        peeled += 1
        if degree[leaf] == 1:  # otherwise its last neighbour was peeled first
            negative = links[leaf] < 0
            parent = _signed(links[leaf], negative)
            links[parent] ^= _signed(leaf, negative)
            degree[parent] -= 1
            leaves[found] = parent
            found += degree[parent] == 1

    fragment = indices(forest.nodes)
    side = np.ones(forest.nodes, np.int8)
    for node in range(forest.nodes):
        fragment[node] = node
    for index in range(found - 1, -1, -1):
        leaf = leaves[index]
        if degree[leaf] == 1:
            negative = links[leaf] < 0
            parent = _signed(links[leaf], negative)
            fragment[leaf] = fragment[parent]
            side[leaf] = -side[parent] if negative else side[parent]
    return _Sides(fragment, side)


@inline
def _signed(node: int, negative: bool) -> int:
    """A link is its far node, with all bits flipped if it is negative. This also undoes that."""
    return ~node if negative else node


@kernel
def _multiply_around_circuits(
    graph: Graph, role: Array, pivot: Array, label: Array, side: Array
) -> Array:
    # agreement[p] is -1 if pivot p contradicts the sides of its ends, and 0 if it is unanswered.
    agreement = np.empty(len(role), np.int8)
    sign = np.empty(len(role), np.int8)
    for edge in range(len(role)):
        product = side[graph.src[edge]] * side[graph.dst[edge]]
        agreement[edge] = product * label[edge] if role[edge] == PIVOT else 0
        sign[edge] = product if role[edge] == TEST else 0
    for edge in range(len(role)):
        if pivot[edge] != NONE:
            sign[edge] *= agreement[pivot[edge]]
    return sign


@kernel
def _blank_broken_circuits(graph: Graph, pivot: Array, fragment: Array, sign: Array) -> None:
    for edge in range(len(sign)):
        one, other = fragment[graph.src[edge]], fragment[graph.dst[edge]]
        if pivot[edge] == NONE:
            whole = one == other
        else:
            # Either pairing will do: the wrong one holds only if all four share a fragment.
            near, far = fragment[graph.src[pivot[edge]]], fragment[graph.dst[pivot[edge]]]
            whole = (one == near and other == far) or (one == far and other == near)
        if not whole:
            sign[edge] = 0

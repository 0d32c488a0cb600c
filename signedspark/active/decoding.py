"""The circuit rule: a test edge gets the product of the signs on the rest of its circuit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.active.cover import PIVOT, TEST
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.forest import Forest
from signedspark.graph.jit import kernel
from signedspark.graph.memory import indices


class _Sides(NamedTuple):
    """Unanswered tree edges break the forest into *fragments*.

    Within a fragment, the product of the signs between two nodes is the product of their sides.
    """

    fragment: Array
    side: Array


def decode(graph: Graph, forest: Forest, role: Array, pivot: Array, label: Array) -> Array:
    """Predict each test edge from the labels of the forest and the pivots, in linear time.

    The result is 0 for a query, and for a test edge whose circuit has an unanswered query, which
    is a label of 0. The labels of test edges are never read.

    >>> from signedspark.active.cover import TREE
    >>> from signedspark.graph.forest import forest_of
    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> role, pivot = np.int8([TREE, TREE, TEST]), np.int32([NONE] * 3)
    >>> decode(triangle, forest_of(triangle, role == TREE), role, pivot, np.int8([1, -1, 0]))
    array([ 0,  0, -1], dtype=int8)
    """
    to_parent = np.where(forest.edge == NONE, np.int8(1), label.take(forest.edge))
    sides = _sides(forest, to_parent)
    sign = _multiply_around_circuits(graph, role, pivot, label, sides.side.take(forest.position))
    if not to_parent.all():
        _blank_broken_circuits(graph, pivot, sides.fragment.take(forest.position), sign)
    return sign


@kernel
def _sides(forest: Forest, to_parent: Array) -> _Sides:
    fragment, side = indices(len(to_parent)), np.empty(len(to_parent), np.int8)
    for here in range(len(to_parent)):
        parent = forest.parent[here]
        if parent == NONE or to_parent[here] == 0:
            fragment[here], side[here] = here, 1
        else:
            fragment[here], side[here] = fragment[parent], side[parent] * to_parent[here]
    return _Sides(fragment, side)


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

"""The circuit rule: a test edge gets the product of the signs on the rest of its circuit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.algorithms.active.cover import PIVOT, TEST
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.buckets import gather, take
from signedspark.graph.forest import Forest
from signedspark.graph.jit import in_place, kernel
from signedspark.graph.store import MEMORY, Spillable, Store


class _Sides(NamedTuple):
    """Unanswered tree edges break the forest into *fragments*.

    Within a fragment, the product of the signs between two nodes is the product of their sides.
    """

    fragment: Array
    side: Array


def decode(
    graph: Graph,
    forest: Forest,
    role: Spillable,
    pivot: Spillable,
    label: Spillable,
    store: Store = MEMORY,
) -> Spillable:
    """Predict each test edge from the labels of the forest and the pivots, in linear time.

    The result is 0 for a query, and for a test edge whose circuit has an unanswered query, which
    is a label of 0. The labels of test edges are never read.

    >>> from signedspark.algorithms.active.cover import TREE
    >>> from signedspark.graph.forest import forest_of
    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> role, pivot = np.int8([TREE, TREE, TEST]), np.int32([NONE] * 3)
    >>> decode(triangle, forest_of(triangle, role == TREE), role, pivot, np.int8([1, -1, 0]))
    array([ 0,  0, -1], dtype=int8)
    """
    to_parent = gather(store, forest.edge, label, blank=1)[0][:]
    sides = _Sides(np.empty(len(to_parent), np.int32), np.empty(len(to_parent), np.int8))
    _find_sides(forest.parent, to_parent, sides)
    side = take(sides.side, forest.position, 0)
    sign, agreement = store.join(
        _along_tree(side, *block) for block in store.sweep(graph.src, graph.dst, role, label)
    )
    (through_pivot,) = gather(store, pivot, agreement, blank=1)
    for span in store.spans(len(sign)):
        sign[span] *= through_pivot[span]
    if not to_parent.all():
        fragment = sides.fragment.take(forest.position)
        near, far = gather(store, pivot, graph.src, graph.dst, blank=NONE)
        for span in store.spans(len(sign)):
            sign[span] *= _is_unbroken(graph.subgraph(span), near[span], far[span], fragment)
    return sign


@in_place
def _find_sides(parents: Array, to_parent: Array, sides: _Sides) -> None:
    fragment, side = sides
    for here in range(len(to_parent)):
        parent = parents[here]
        if parent == NONE or to_parent[here] == 0:
            fragment[here], side[here] = here, 1
        else:
            fragment[here], side[here] = fragment[parent], side[parent] * to_parent[here]


def _along_tree(
    side: Array, src: Array, dst: Array, role: Array, label: Array
) -> tuple[Array, Array]:
    # agreement[p] is -1 if pivot p contradicts the sides of its ends, and 0 if it is unanswered.
    sign, agreement = np.empty(len(role), np.int8), np.empty(len(role), np.int8)
    _multiply_sides(side, src, dst, role, label, sign, agreement)
    return sign, agreement


@in_place
def _multiply_sides(
    side: Array, src: Array, dst: Array, role: Array, label: Array, sign: Array, agreement: Array
) -> None:
    for edge in range(len(role)):
        product = side[src[edge]] * side[dst[edge]]
        agreement[edge] = product * label[edge] if role[edge] == PIVOT else 0
        sign[edge] = product if role[edge] == TEST else 0


@kernel
def _is_unbroken(graph: Graph, pivot_src: Array, pivot_dst: Array, fragment: Array) -> Array:
    whole = np.empty(len(pivot_src), np.bool_)
    for edge in range(len(whole)):
        one, other = fragment[graph.src[edge]], fragment[graph.dst[edge]]
        if pivot_src[edge] == NONE:
            whole[edge] = one == other
        else:
            # Either pairing will do: the wrong one holds only if all four share a fragment.
            near, far = fragment[pivot_src[edge]], fragment[pivot_dst[edge]]
            whole[edge] = (one == near and other == far) or (one == far and other == near)
    return whole

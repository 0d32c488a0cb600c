"""Lowest common ancestors in constant time, and the stretch of a forest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.graph.forest import Forest
from signedspark.graph.jit import helper, in_place, inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import MEMORY, Store

_SHIFT = 4
_BLOCK = 1 << _SHIFT
_HEAD, _TAIL = range(2)


class Ancestors(NamedTuple):
    """Range minima over a forest's ``parent``.

    For positions ``a < b`` in one tree, the lowest common ancestor is the least parent in
    ``a + 1..b``. That range is the tail of one block, some whole blocks and the head of another.
    """

    parent: Array
    rim: Array  # rows of the least parent in the block's head up to here, and in its tail from here
    span: Array  # span[level, block]: the least parent in 2**level blocks from this one
    level: Array  # floor(log2) of a number of blocks


def index_ancestors(forest: Forest) -> Ancestors:
    """Prepare :func:`common_ancestor`, in time and space that are linear in practice."""
    nodes = len(forest.parent)
    blocks = (nodes + _BLOCK - 1) >> _SHIFT
    rim, span = np.empty((nodes, 2), np.int32), np.empty((blocks.bit_length(), blocks), np.int32)
    ancestors = Ancestors(forest.parent, rim, span, np.zeros(blocks + 1, np.int8))
    _index(ancestors)
    return ancestors


@in_place
def _index(ancestors: Ancestors) -> None:
    parent, rim, span, level = ancestors
    nodes, blocks = len(parent), span.shape[1]
    for count in range(2, blocks + 1):
        level[count] = level[count >> 1] + 1
    for block in range(blocks):
        first, last = block << _SHIFT, min((block + 1) << _SHIFT, nodes) - 1
        from_first, from_last = parent[first], parent[last]
        for step in range(last - first + 1):
            rim[first + step, _HEAD] = from_first = min(from_first, parent[first + step])
            rim[last - step, _TAIL] = from_last = min(from_last, parent[last - step])
        span[0, block] = from_first
    for row in range(1, len(span)):
        half = 1 << (row - 1)
        for block in range(blocks - 2 * half + 1):
            span[row, block] = min(span[row - 1, block], span[row - 1, block + half])


@helper
def common_ancestor(ancestors: Ancestors, one: int, other: int) -> int:
    """The lowest common ancestor of two positions in the same tree."""
    first, last = min(one, other) + 1, max(one, other)
    left, right = (first >> _SHIFT) + 1, last >> _SHIFT
    if left > right:
        lowest = first - 1
        for between in range(first, last + 1):
            lowest = min(lowest, ancestors.parent[between])
    else:
        lowest = min(ancestors.rim[first, _TAIL], ancestors.rim[last, _HEAD])
        if left < right:
            row = ancestors.level[right - left]
            lowest = min(lowest, ancestors.span[row, left], ancestors.span[row, right - (1 << row)])
    return lowest


@inline
def prefetch_lca(ancestors: Ancestors, position: int) -> None:
    """Start loading what :func:`common_ancestor` will read about a position."""
    prefetch(ancestors.rim, 2 * position)


def total_stretch(graph: Graph, forest: Forest, store: Store = MEMORY) -> int:
    """The sum over all edges of the length of the tree path between their ends."""
    ancestors, depth = index_ancestors(forest), np.empty_like(forest.parent)
    _find_depths(forest.parent, depth)
    return sum(
        _sum_path_lengths(forest.position.take(src), forest.position.take(dst), ancestors, depth)
        for src, dst in store.sweep(graph.src, graph.dst)
    )


@in_place
def _find_depths(parent: Array, depth: Array) -> None:
    for here in range(len(parent)):
        depth[here] = 0 if parent[here] == NONE else depth[parent[here]] + 1


@in_place
def _sum_path_lengths(src: Array, dst: Array, ancestors: Ancestors, depth: Array) -> int:
    total = 0
    for edge in range(len(src)):
        soon = dst[min(edge + 2 * AHEAD, len(dst) - 1)]
        prefetch(depth, soon)
        prefetch_lca(ancestors, soon)
        above = common_ancestor(ancestors, src[edge], dst[edge])
        total += depth[src[edge]] + depth[dst[edge]] - 2 * depth[above]
    return total

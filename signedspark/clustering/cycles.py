"""Bad cycles, and the check that a set of them certifies a lower bound.

For Delta a cycle is bad if exactly one of its edges is negative; for Delta_2, if an odd number
are. Every partition violates an edge of each bad cycle, so edge-disjoint bad cycles are at most
as many as the index.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph


class Cycles(NamedTuple):
    """Cycle ``c`` walks along the edges ``edge[start[c]:start[c + 1]]``, in that order."""

    start: Array
    edge: Array

    @classmethod
    def of(cls, *walks: Array) -> Cycles:
        """The cycles that follow these lists of edges."""
        start = np.cumsum([0, *map(len, walks)])
        return cls(start, np.concatenate([np.empty(0, np.int32), *walks]).astype(np.int32))

    @property
    def total(self) -> int:
        """How many cycles there are."""
        return len(self.start) - 1

    @property
    def cycle(self) -> Array:
        """The cycle of each step."""
        return np.repeat(np.arange(self.total), np.diff(self.start))

    def select(self, chosen: Array) -> Cycles:
        """Only the cycles marked in this mask."""
        start = np.append(0, np.cumsum(np.diff(self.start)[chosen]))
        return Cycles(start, self.edge[chosen[self.cycle]])


def walk(graph: Graph, cycles: Cycles) -> tuple[Array, Array]:
    """The node that each step leaves, and the node that it reaches."""
    src, dst = graph.src[cycles.edge], graph.dst[cycles.edge]
    before = _step_before(cycles)
    forward = (src == src[before]) | (src == dst[before])
    return np.where(forward, src, dst), np.where(forward, dst, src)


def certifies(graph: Graph, sign: Array, cycles: Cycles, two_sided: bool = False) -> bool:
    """Whether the cycles are closed, simple, bad and edge-disjoint. Takes O(s log s) for s steps.

    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> around, enemies = Cycles.of(np.int32([0, 2, 1])), np.int8([-1, -1, -1])
    >>> certifies(triangle, enemies, around), certifies(triangle, enemies, around, two_sided=True)
    (False, True)
    """
    if np.any(np.diff(cycles.start) < 3):
        return False
    leaves, reaches = walk(graph, cycles)
    negatives = np.bincount(cycles.cycle[sign[cycles.edge] < 0], minlength=cycles.total)
    closed = np.array_equal(leaves, reaches[_step_before(cycles)])
    simple = _distinct(cycles.cycle * np.int64(graph.nodes) + leaves)
    bad = bool(np.all((negatives % 2 if two_sided else negatives) == 1))
    return closed and simple and bad and _distinct(cycles.edge)


def _step_before(cycles: Cycles) -> Array:
    before = np.arange(len(cycles.edge)) - 1
    before[cycles.start[:-1]] = cycles.start[1:] - 1
    return before


def _distinct(values: Array) -> bool:
    return bool(np.all(np.diff(np.sort(values))))

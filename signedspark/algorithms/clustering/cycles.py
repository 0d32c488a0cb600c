"""Bad cycles, and the check that a set of them certifies a lower bound.

For Delta a cycle is bad if exactly one of its edges is negative; for Delta_2, if an odd number
are. Every partition violates an edge of each bad cycle. So if each cycle has an amount, and the
amounts through an edge add up to at most its weight, then all amounts add up to at most the
index. With weights and amounts of 1, the cycles are edge-disjoint.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph

ROUNDING = 1e-12
"""The share of a sum of floats that may be rounding error."""


class Cycles(NamedTuple):
    """Cycle ``c`` carries ``amount[c]`` along the edges ``edge[start[c]:start[c + 1]]``."""

    start: Array
    edge: Array
    amount: Array

    @classmethod
    def of(cls, *walks: Array) -> Cycles:
        """The cycles that follow these lists of edges, each with an amount of 1."""
        start = np.cumsum([0, *map(len, walks)])
        edge = np.concatenate([np.empty(0, np.int32), *walks]).astype(np.int32)
        return cls(start, edge, np.ones(len(walks), np.int64))

    @classmethod
    def joined(cls, parts: Sequence[Cycles]) -> Cycles:
        """Concatenate several sets of cycles."""
        starts, edges, amounts = zip(*parts, strict=True)
        before = accumulate(map(len, edges), initial=0)
        ends = [start[1:] + steps for start, steps in zip(starts, before, strict=False)]
        return cls(*map(np.concatenate, ([starts[0][:1], *ends], edges, amounts)))

    @property
    def total(self) -> int:
        return len(self.start) - 1

    @property
    def bound(self) -> Any:
        """The sum of the amounts."""
        return self.amount.sum().item()

    @property
    def cycle(self) -> Array:
        """The cycle of each step."""
        return np.repeat(np.arange(self.total), np.diff(self.start))

    def select(self, chosen: Array) -> Cycles:
        """Only the cycles marked in this mask."""
        length = np.diff(self.start)
        start = np.append(0, np.cumsum(length[chosen]))
        return Cycles(start, self.edge[np.repeat(chosen, length)], self.amount[chosen])

    def load(self, edges: int) -> Array:
        """The sum of the amounts through each edge, which is exact up to 2 ** 53."""
        return np.bincount(self.edge, self.amount[self.cycle], edges)

    def within(self, size: Array) -> Cycles:
        """Round the amounts down to whole numbers that overload no edge, and drop any zeros."""
        if not self.total:
            return Cycles.of()
        load = self.load(len(size))[self.edge] * (1 + ROUNDING)
        share = np.minimum.reduceat(size[self.edge] / np.maximum(load, 1), self.start[:-1])
        amount = (self.amount * np.minimum(share, 1)).astype(np.int64)
        return self._replace(amount=amount).select(amount > 0)


def walk(graph: Graph, cycles: Cycles) -> tuple[Array, Array]:
    """The node that each step leaves, and the node that it reaches."""
    src, dst = graph.src[cycles.edge], graph.dst[cycles.edge]
    before = _step_before(cycles)
    forward = (src == src[before]) | (src == dst[before])
    return np.where(forward, src, dst), np.where(forward, dst, src)


def certifies(graph: Graph, weight: Array, cycles: Cycles, two_sided: bool = False) -> bool:
    """Whether the cycles are closed, simple and bad, and their amounts overload no edge.

    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> around, enemies = Cycles.of(np.int32([0, 2, 1])), np.int8([-1, -1, -1])
    >>> certifies(triangle, enemies, around), certifies(triangle, enemies, around, two_sided=True)
    (False, True)
    """
    if np.any(np.diff(cycles.start) < 3) or np.any(cycles.amount <= 0):
        return False
    leaves, reaches = walk(graph, cycles)
    negatives = np.bincount(cycles.cycle[weight[cycles.edge] < 0], minlength=cycles.total)
    closed = np.array_equal(leaves, reaches[_step_before(cycles)])
    visits = np.sort(cycles.cycle * np.int64(graph.nodes) + leaves)
    simple = bool(np.all(np.diff(visits)))
    bad = bool(np.all((negatives % 2 if two_sided else negatives) == 1))
    fits = bool(np.all(cycles.load(len(weight)) <= np.abs(weight)))
    return closed and simple and bad and fits


def _step_before(cycles: Cycles) -> Array:
    before = np.arange(len(cycles.edge)) - 1
    before[cycles.start[:-1]] = cycles.start[1:] - 1
    return before

"""The version spaces of Halving for every value of Delta, from one table over all labellings.

A labelling is a number whose bit ``e`` is set if edge ``e`` is positive.
"""

from __future__ import annotations

import numpy as np

from signedspark.errors import InputError
from signedspark.graph.arrays import Array, Graph

MAX_EDGES = 24
"""The table has 2^|E| entries."""


def check_size(edges: int) -> None:
    """Refuse a graph whose labellings are too many to list."""
    if edges > MAX_EDGES:
        raise InputError(
            f"halving and weighted-majority take at most {MAX_EDGES} edges, and this graph has "
            f"{edges:,}: they count all 2^|E| labellings, because the problem they solve is "
            "NP-hard; use --learner streaming, which takes constant time an edge"
        )


class VersionSpaces:
    """The labellings that agree with the signs seen so far, grouped by their Delta.

    Building takes O(|E| 2^|E|) time, and all later calls together O(2^|E|).

    >>> spaces = VersionSpaces(Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2])))
    >>> spaces.sizes.tolist()  # a triangle is unbalanced if just one edge is negative
    [5, 3, 0, 0]
    >>> spaces.reveal(0, -1)
    >>> spaces.reveal(1, 1)
    >>> spaces.votes(2).tolist()
    [-1, 1, 1, 1]
    """

    def __init__(self, graph: Graph) -> None:
        check_size(len(graph.src))
        self._hidden = list(range(len(graph.src)))  # the edge of each bit of the table's index
        self._delta = delta_table(graph)
        self.sizes = np.bincount(self._delta, minlength=len(graph.src) + 1)
        """For each d in ``0..|E|``, the size of the version space of HAL_d."""

    def votes(self, edge: int) -> Array:
        """The prediction of HAL_d for each d: its majority, or +1 in a tie or if it is empty."""
        positive = np.bincount(self._given(edge, 1), minlength=len(self.sizes))
        return np.where(2 * positive >= self.sizes, 1, -1)

    def reveal(self, edge: int, sign: int) -> None:
        """Drop the labellings that give this edge the other sign."""
        self._delta = self._given(edge, sign)
        self._hidden.remove(edge)
        self.sizes = np.bincount(self._delta, minlength=len(self.sizes))

    def _given(self, edge: int, sign: int) -> Array:
        if edge not in self._hidden:
            raise InputError(f"edge {edge} is not in the graph, or its sign was already revealed")
        return _halves(self._delta, self._hidden.index(edge))[int(sign > 0)].ravel()


def version_space_of(graph: Graph, sign: Array) -> tuple[int, int]:
    """Delta of a labelling, and the number of labellings that share it."""
    table = delta_table(graph)
    delta = table[sum(1 << edge for edge in np.flatnonzero(sign > 0).tolist())]
    return int(delta), int(np.count_nonzero(table == delta))


def delta_table(graph: Graph) -> Array:
    """Delta of every labelling: its Hamming distance to the nearest one without a bad cycle."""
    edges = len(graph.src)
    delta = np.where(_has_bad_cycle(graph), np.uint8(edges), np.uint8(0))
    for edge in range(edges):
        negative, positive = _halves(delta, edge)
        np.minimum(negative, positive + 1, out=negative)
        np.minimum(positive, negative + 1, out=positive)
    return delta


def _has_bad_cycle(graph: Graph) -> Array:
    """For every labelling: does a positive path join the ends of a negative edge?"""
    edges = len(graph.src)
    # closed[y] gathers the edges that close a cycle whose other edges are all positive in y.
    closed = np.zeros(1 << edges, np.int32)
    cycles = _cycle_space(graph)
    for edge in range(edges):
        bit = 1 << edge
        closed[cycles[cycles & bit != 0] ^ bit] |= bit
    for edge in range(edges):
        negative, positive = _halves(closed, edge)
        positive |= negative
    closed &= np.arange(-1, -1 - len(closed), -1, dtype=np.int32)  # ~y: the negative edges
    return closed != 0


def _cycle_space(graph: Graph) -> Array:
    """Every edge set with an even degree at each node: the unions of edge-disjoint cycles."""
    cycles = np.zeros(1, np.int32)
    paths: dict[int, tuple[int, int]] = {}  # by highest odd node: (the odd nodes, the edges)
    for edge, (one, other) in enumerate(zip(graph.src.tolist(), graph.dst.tolist(), strict=True)):
        odd, chosen = (1 << one) ^ (1 << other), 1 << edge
        while odd.bit_length() in paths:
            more_odd, more_chosen = paths[odd.bit_length()]
            odd, chosen = odd ^ more_odd, chosen ^ more_chosen
        if odd:
            paths[odd.bit_length()] = odd, chosen
        else:
            cycles = np.concatenate([cycles, cycles ^ chosen])
    return cycles


def _halves(table: Array, bit: int) -> tuple[Array, Array]:
    """Views of the entries whose index has this bit clear, and of their partners with it set."""
    blocks = table.reshape(-1, 2, 1 << bit)
    return blocks[:, 0], blocks[:, 1]

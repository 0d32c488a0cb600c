"""Cliques, and a labelling of them with any given Delta (the paper's Lemma 1)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from signedspark.errors import check_count
from signedspark.graph.arrays import Array, Graph

MAX_NODES = 10_000

Triangle = tuple[int, int, int]


def clique(nodes: int) -> Graph:
    """The complete graph, with its edges in the order (0, 1), (0, 2), ..., (1, 2), ...

    >>> clique(3).src.tolist(), clique(3).dst.tolist()
    ([0, 0, 1], [1, 2, 2])
    """
    check_count("nodes", nodes, most=MAX_NODES)
    src, dst = np.triu_indices(nodes, 1)
    return Graph(nodes, src.astype(np.int32), dst.astype(np.int32))


def clique_edge(nodes: int, one: int, other: int) -> int:
    """The index of an edge of ``clique(nodes)``."""
    low, high = min(one, other), max(one, other)
    return low * (2 * nodes - low - 1) // 2 + high - low - 1


def clique_labelling(nodes: int, k: int) -> Array:
    """Signs for ``clique(nodes)`` with Delta = Delta_2 = k, in O(nodes^2) time.

    One edge is negative in each of k edge-disjoint triangles. There are n (n - 1) / 6 of those,
    where n is the largest number up to ``nodes`` that is 1 or 3 modulo 6, so k can be anything up
    to the paper's (nodes - 3) (nodes - 4) / 6.

    >>> int((clique_labelling(7, 5) < 0).sum())
    5
    """
    check_count("nodes", nodes, most=MAX_NODES)
    covered = max(size for size in range(1, nodes + 1) if size % 6 in (1, 3))
    check_count("k", k, least=0, most=covered * (covered - 1) // 6)
    sign = np.ones(nodes * (nodes - 1) // 2, np.int8)
    for one, other, _ in itertools.islice(steiner_triangles(covered), k):
        sign[clique_edge(nodes, one, other)] = -1
    return sign


def steiner_triangles(nodes: int) -> Iterator[Triangle]:
    """Split the edges of a clique into triangles; ``nodes`` must be 1 or 3 modulo 6.

    The nodes stand in three rows. Two nodes of one row form a triangle with their "midpoint" in the
    next row. That is Bose's construction; Skolem's, for rows of even length, has one node more.
    """
    width, spare = nodes // 3, nodes - 1
    half = (width + 1) // 2

    def node(column: int, row: int) -> int:
        return 3 * column + row % 3

    def midpoint(left: int, right: int) -> int:
        total = (left + right) % width
        return total // 2 + half * (total % 2)

    for column in range(width):
        if midpoint(column, column) == column:
            yield node(column, 0), node(column, 1), node(column, 2)
        else:
            for row in range(3):
                yield node(column, row), node(column - half, row + 1), spare
    for left, right in itertools.combinations(range(width), 2):
        for row in range(3):
            yield node(left, row), node(right, row), node(midpoint(left, right), row + 1)

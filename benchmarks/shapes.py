"""Graphs of about a given number of edges, in the shapes that trouble tree algorithms."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from signedspark.graph.arrays import Array, Graph
from signedspark.graph.planted import planted


def tidy(src: Array, dst: Array) -> Graph:
    """The graph with ``src < dst`` and its edges sorted, as the engines hand it to the kernel."""
    keys = np.sort(np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst))
    src, dst = (keys >> 32).astype(np.int32), keys.astype(np.int32)
    return Graph(int(dst.max()) + 1, src, dst)


def shuffled(graph: Graph) -> Graph:
    """The same shape with its nodes renumbered at random, so that neighbours lie far apart."""
    name = np.random.default_rng(0).permutation(graph.nodes)
    return tidy(name[graph.src], name[graph.dst])


def random_graph(edges: int) -> Graph:
    """A full chunk at rho 4: four edges a node."""
    return planted(edges // 4, edges)[0]


def grid(rows: int, columns: int) -> Graph:
    node = np.arange(rows * columns).reshape(rows, columns)
    src = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    return tidy(src, np.concatenate([node[:, 1:].ravel(), node[1:].ravel()]))


def triangles(edges: int) -> Graph:
    first = 3 * np.arange(edges // 3)
    return tidy(np.r_[first, first, first + 1], np.r_[first + 1, first + 2, first + 2])


SHAPES: dict[str, Callable[[int], Graph]] = {
    "path": lambda edges: grid(1, edges + 1),
    "ladder": lambda edges: grid(2, edges // 3),
    "star": lambda edges: tidy(np.zeros(edges, np.int64), np.arange(1, edges + 1)),
    "grid": lambda edges: grid(math.isqrt(edges // 2), math.isqrt(edges // 2)),
    "clique": lambda edges: tidy(*np.triu_indices(math.isqrt(2 * edges), 1)),
    "separate edges": lambda edges: tidy(2 * np.arange(edges), 2 * np.arange(edges) + 1),
    "separate triangles": triangles,
}

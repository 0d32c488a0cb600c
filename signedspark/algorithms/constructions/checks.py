"""Checks on the graphs that users bring to a construction."""

from __future__ import annotations

import numpy as np

from signedspark.errors import InputError, check_count
from signedspark.graph.arrays import Graph


def simple_graph(graph: Graph) -> Graph:
    """The graph with int32 arrays, refused unless it is simple and its nodes are in range."""
    if not isinstance(graph, Graph):
        raise InputError(f"graph must be a Graph(nodes, src, dst); got {type(graph).__name__}")
    check_count("graph.nodes", graph.nodes, most=2**31 - 1)
    src, dst = np.asarray(graph.src), np.asarray(graph.dst)
    if src.ndim != 1 or src.shape != dst.shape:
        raise InputError("graph.src and graph.dst must be flat and of one length")
    ends = np.sort([src, dst], axis=0)
    if ends.size and (ends.dtype.kind not in "iu" or ends.min() < 0 or ends.max() >= graph.nodes):
        raise InputError(f"the ends of edges must be whole numbers from 0 to {graph.nodes - 1:,}")
    if (src == dst).any() or np.unique(ends, axis=1).shape[1] < len(src):
        raise InputError("the graph has a self-loop or a repeated pair; remove them")
    return Graph(int(graph.nodes), src.astype(np.int32), dst.astype(np.int32))

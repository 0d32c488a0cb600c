"""Regions of a few whole clusters, each of which can be clustered again by itself.

However a region is split, the edges that leave it stay between clusters. So regions are
independent: one pass tries them all, over few edges, and each keeps its own better outcome.
"""

from __future__ import annotations

import numpy as np

from signedspark.algorithms.clustering.levels import Level
from signedspark.algorithms.clustering.partitions import find
from signedspark.graph.arrays import Array, Graph
from signedspark.graph.jit import kernel


@kernel
def join_clusters(ties: Graph, most: int) -> Array:
    """Merge clusters along the edges ``ties``, in order, into regions of up to ``most`` each."""
    leader, size = np.arange(ties.nodes).astype(np.int32), np.ones(ties.nodes, np.int32)
    for tie in range(len(ties.src)):
        one, other = find(leader, ties.src[tie]), find(leader, ties.dst[tie])
        if one != other and size[one] + size[other] <= most:
            leader[other] = one
            size[one] += size[other]
    for cluster in range(ties.nodes):
        leader[cluster] = find(leader, cluster)
    return leader


@kernel
def confine(level: Level, region: Array) -> Level:
    """The level without the edges between regions."""
    start = np.zeros_like(level.start)
    neighbor, weight = np.empty_like(level.neighbor), np.empty_like(level.weight)
    filled = 0
    for node in range(len(region)):
        for slot in range(level.start[node], level.start[node + 1]):
            neighbor[filled], weight[filled] = level.neighbor[slot], level.weight[slot]
            filled += region[level.neighbor[slot]] == region[node]
        start[node + 1] = filled
    return Level(start, neighbor[:filled], weight[:filled])


@kernel
def losses(confined: Level, region: Array, old: Array, new: Array) -> Array:
    """Twice what each region loses by the new partition."""
    loss = np.zeros(region.max() + 1, np.int64)
    for node in range(len(region)):
        for slot in range(confined.start[node], confined.start[node + 1]):
            near = confined.neighbor[slot]
            change = int(new[near] != new[node]) - int(old[near] != old[node])
            loss[region[node]] += change * confined.weight[slot]
    return loss

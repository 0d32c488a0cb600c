"""Random signed graphs with planted clusters and p-random noise."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass

import numpy as np

from signedspark.errors import InputError, check_count
from signedspark.graph.arrays import Array, Graph, pair_keys
from signedspark.graph.hashing import mix, stream_key, uniform
from signedspark.graph.jit import kernel

# A node of rank r attracts edges in proportion to r ** (1 / skew - 1). A skew of 3 gives degrees
# with a power-law tail of exponent 2.5.
_SKEW = {"uniform": 1.0, "power-law": 3.0}
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Planted:
    """A recipe for a simple graph with exactly ``edges`` edges, made in independent blocks.

    Nodes have ranks, and each draws a fixed number of distinct neighbours among the lower ranks,
    so no block can repeat another's edge. An edge is positive within a cluster and negative
    across, and is then flipped with probability ``noise``.
    """

    nodes: int
    edges: int
    clusters: int = 2
    noise: float = 0.05
    degrees: str = "uniform"
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("--clusters", self.clusters, most=self.nodes)
        if self.edges > math.comb(self.nodes, 2):
            raise InputError(
                f"{self.nodes:,} nodes have only {math.comb(self.nodes, 2):,} pairs, so they "
                f"cannot hold {self.edges:,} edges; raise --nodes or lower --edges"
            )

    def block(self, index: int, blocks: int) -> tuple[Graph, Array]:
        """One of ``blocks`` nearly equal shares of the edges, with their signs."""
        first, last = (self._rank_at(self.edges * cut // blocks) for cut in (index, index + 1))
        before = self._edges_before(np.arange(first, last + 1))
        keys = (stream_key(self.seed, name) for name in ("edges", "clusters", "noise"))
        one, other, sign = _draw(
            first, before - before[0], _SKEW[self.degrees], self.clusters, float(self.noise), *keys
        )
        one, other = self._name(one), self._name(other)
        return Graph(self.nodes, np.minimum(one, other), np.maximum(one, other)), sign

    def _edges_before(self, rank: Array) -> Array:
        """The edges among ranks below ``rank``: their expected share, unless that overfills."""
        pairs = rank * (rank - 1) // 2
        if self.degrees == "uniform":
            share = pairs / math.comb(self.nodes, 2)
        else:
            share = (rank / self.nodes) ** (2 / _SKEW[self.degrees])
        return np.minimum(pairs, np.rint(self.edges * share).astype(np.int64))

    def _rank_at(self, edges: int) -> int:
        def before(rank: int) -> int:
            return int(self._edges_before(np.array([rank], np.int64))[0])

        return bisect.bisect_left(range(self.nodes), edges, key=before)

    def _name(self, rank: Array) -> Array:
        """The node id of each rank, permuted so that an id says nothing about its degree."""
        stride = max(1, int(self.nodes * _GOLDEN))
        while math.gcd(stride, self.nodes) != 1:
            stride += 1
        return (rank * stride % self.nodes).astype(np.int32)


def planted(
    nodes: int,
    edges: int,
    clusters: int = 2,
    noise: float = 0.05,
    degrees: str = "uniform",
    seed: int = 0,
) -> tuple[Graph, Array]:
    """A whole :class:`Planted` graph, its edges sorted, and their signs.

    >>> graph, sign = planted(100, 500, clusters=1, noise=0)
    >>> len(graph.src), int(sign.min())
    (500, 1)
    """
    graph, sign = Planted(nodes, edges, clusters, noise, degrees, seed).block(0, 1)
    order = np.argsort(pair_keys(graph.src, graph.dst))
    return graph.subgraph(order), sign[order]


@kernel
def _draw(
    first: int,
    start: Array,
    skew: float,
    clusters: int,
    noise: float,
    edge_key: int,
    cluster_key: int,
    noise_key: int,
) -> tuple[Array, Array, Array]:
    one, other = np.empty(start[-1], np.int64), np.empty(start[-1], np.int64)
    sign = np.empty(start[-1], np.int8)
    taken = np.zeros((first + len(start)) // 8 + 1, np.uint8)  # a bit for each lower rank
    for index in range(len(start) - 1):
        rank = first + index
        neighbor_key, flip_key = mix(edge_key, rank), mix(noise_key, rank)
        cluster = int(uniform(cluster_key, rank) * clusters)
        edge, draws = start[index], 0
        while edge < start[index + 1]:
            neighbor = int(rank * uniform(neighbor_key, draws) ** skew)
            draws += 1
            if not taken[neighbor >> 3] & (1 << (neighbor & 7)):
                taken[neighbor >> 3] |= 1 << (neighbor & 7)
                together = cluster == int(uniform(cluster_key, neighbor) * clusters)
                flipped = uniform(flip_key, neighbor) < noise
                one[edge], other[edge] = rank, neighbor
                sign[edge] = 1 if together != flipped else -1
                edge += 1
        for edge in range(start[index], start[index + 1]):
            taken[other[edge] >> 3] = 0
    return one, other, sign

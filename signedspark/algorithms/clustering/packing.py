"""Packing bad cycles: the lower bound on either index, and its certificate.

If a packing is as large as a partition's cost, each cycle holds exactly one of the violating
edges. So a good partition guides the search: each violating edge looks for a path between its
ends over edges that agree with the partition. With two sides, any such path closes a bad cycle.
With more clusters, it must stay in the cluster of a negative edge, and cross just once between
the clusters of a positive one.
"""

from __future__ import annotations

import numpy as np

from signedspark.algorithms.clustering.cycles import Cycles
from signedspark.algorithms.clustering.partitions import violations
from signedspark.algorithms.clustering.paths import close_cycles, release
from signedspark.graph.arrays import Array, Graph, adjacency, degrees

WORK = 20_000_000
"""The adjacency slots that one search over the closing edges may read before it pauses."""
SHORT_CYCLES = (3, 4, 5)
"""Lengths that are packed first, because they leave more edges for the rest."""


class Packing:
    """Packs greedily when created, then raises the ``total`` of its amounts a step at a time."""

    def __init__(
        self, graph: Graph, weight: Array, cluster: Array, two_sided: bool, rng: np.random.Generator
    ) -> None:
        self._graph, self._weight, self._two_sided, self._rng = graph, weight, two_sided, rng
        self._degree = degrees(graph)
        self._cycles, self._room = Cycles.of(), np.abs(weight)
        self._best, self.total = (self._cycles, self._room), 0
        self.work = 0  # the slots read so far: a measure of time that is the same on every machine
        self.follow(cluster)
        self._pack()

    def follow(self, cluster: Array) -> None:
        """Let this partition guide the search from now on. The cycles found so far stay."""
        violated = violations(self._graph, self._weight, cluster)
        agreeing = np.flatnonzero(~violated).astype(np.int32)
        lists = adjacency(self._graph.subgraph(agreeing))
        self._lists = lists._replace(edge=agreeing[lists.edge])
        self._region = np.zeros_like(cluster) if self._two_sided else cluster
        self._violating = np.flatnonzero(violated).astype(np.int32)
        self._untried = self._violating[:0]

    def step(self) -> None:
        """Go on where the search paused; else release some of the best cycles and pack again."""
        if len(self._untried):
            self._close_untried()
            return
        cycles, room = self._best
        released = self._rng.random(len(room)) < 2 ** self._rng.uniform(-7, -2)
        self._room = room.copy()
        self._cycles = release(cycles, released, self._room)
        self._pack()

    def cycles(self) -> Cycles:
        """The largest packing found."""
        return self._best[0]

    def room(self) -> Array:
        """Each edge's residual capacity: the part of its weight that this packing does not use."""
        return self._best[1]

    def _pack(self) -> None:
        # Edges at nodes of low degree have the fewest cycles to choose from, so they go first.
        closers = self._with_room(self._violating)
        _, src, dst = self._graph.subgraph(closers)
        degree = np.minimum(self._degree[src], self._degree[dst])
        closers = closers[np.argsort(degree * self._rng.uniform(1, 2, len(closers)))]
        short = []
        for longest in SHORT_CYCLES:
            short.append(self._close(closers, longest)[0])
            closers = self._with_room(closers)
        self._untried = closers
        self._close_untried(*short)

    def _close_untried(self, *short: Cycles) -> None:
        long, tried = self._close(self._untried, self._graph.nodes)
        self._untried = self._untried[tried:]
        self._cycles = Cycles.joined([self._cycles, *short, long])
        if (total := self._cycles.bound) >= self.total:
            self._best, self.total = (self._cycles, self._room), total

    def _close(self, closers: Array, longest: int) -> tuple[Cycles, int]:
        cycles, tried, work = close_cycles(
            self._graph, self._lists, self._region, closers, longest, WORK, self._room, self._rng
        )
        self.work += work
        return cycles, tried

    def _with_room(self, edges: Array) -> Array:
        return edges[self._room[edges] > 0]

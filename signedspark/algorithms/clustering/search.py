"""Multilevel local search for a cheap partition: the upper bound on either index.

A pass anneals single nodes, contracts small groups within the clusters, and does the same with
those, so that whole regions can move. Each further step makes another partition and fuses it with
the best one: nodes on which the two agree are contracted, and a pass chooses among the rest.

With equal weights many moves cost nothing, so annealing explores well. With ``uneven`` weights,
each level ends with chains of moves, and ``guided_restart`` and ``recluster_regions`` help too.
"""

from __future__ import annotations

import numpy as np

from signedspark.algorithms.clustering.chains import run_chains
from signedspark.algorithms.clustering.levels import (
    Level,
    contract,
    cut_weight,
    finest_level,
    overlay,
    switch,
)
from signedspark.algorithms.clustering.moves import anneal, coarsen
from signedspark.algorithms.clustering.regions import confine, join_clusters, losses
from signedspark.algorithms.clustering.units import quantiles
from signedspark.graph.arrays import Array, Graph

DESCENT = np.zeros(8)
"""The sweeps that end every annealing: at zero, no move raises the cost."""
STALLED = 0.9
"""Coarsening ends when a level would keep more than this share of the nodes."""
RESTART_SHARE = 0.25
"""The share of steps that start afresh, and so can find a different coarse structure."""
HEAVY, USUAL = 0.9, 0.5
"""Quantiles of the edges' sizes. Temperatures are multiples of these sizes."""
MAX_CHAIN_LOSS = 3
"""A chain of moves is given up once it has lost this many heavy edges."""
HINT = 16
"""Where a packing leaves no room, an edge still counts for its weight over this."""
REGION_CLUSTERS = (3, 8)
"""The most clusters in a region is drawn from this range."""
REGION_TRIES = 16
"""The most tries in one step; fewer, once they have met as many edges as the graph has."""


class Search:
    """Makes one pass when created, then improves ``cluster`` and its ``cost`` a step at a time."""

    def __init__(
        self, graph: Graph, weight: Array, two_sided: bool, rng: np.random.Generator
    ) -> None:
        self._graph, self._weight = graph, weight
        self._finest = finest_level(graph, weight)
        self._negatives = -int(weight[weight < 0].sum())
        self._heavy, self._usual = quantiles(weight, [HEAVY, USUAL])
        self.uneven = bool(np.ptp(np.abs(weight)))
        self._two_sided, self._rng = two_sided, rng
        cooling = self._cooling(1.0, 20, self._heavy)
        self.cluster = self._pass(self._finest, self._fresh_start(), cooling)
        self.cost = self._cost(self.cluster)

    def step(self) -> None:
        """Anneal again with a random cooling schedule, and fuse the result with the best one."""
        restart = self._rng.random() < RESTART_SHARE
        start = self._fresh_start() if restart else self.cluster.copy()
        self.fuse(self._pass(self._finest, start, self._random_cooling(self._heavy)))

    def guided_restart(self, room: Array) -> None:
        """Restart with each edge weighted by its ``room``, the capacity a packing left unused.

        The edges that a good partition violates have almost none left, so they become cheap to cut.
        """
        level = finest_level(self._graph, np.sign(self._weight) * room + self._weight // HINT)
        other = self._pass(level, self._fresh_start(), self._cooling(1.0, 10, self._usual) / 5)
        anneal(self._finest, other, self._two_sided, DESCENT, self._rng)
        self.fuse(other)

    def recluster_regions(self) -> None:
        """Recluster groups of a few positively linked clusters, several times. Not for Delta_2."""
        positive, slots = np.flatnonzero(self._weight > 0), 0
        for _ in range(REGION_TRIES):
            region = self._regions(positive)
            level = confine(self._finest, region)
            new = self._pass(level, self._fresh_start(), self._random_cooling(self._usual))
            kept = losses(level, region, self.cluster, new)[region] > 0
            self._keep_better(_renumbered(np.where(kept, -1 - self.cluster, new)))
            slots += len(level.weight)
            if slots >= len(self._finest.weight):
                break

    def fuse(self, other: Array) -> None:
        """Combine another partition with the best one. The result costs no more than either."""
        other = self._keep_better(other)
        level, home = self._aligned(self._finest, self.cluster)
        group = overlay(level, home, self.cluster ^ other if self._two_sided else other)
        cooling = self._cooling(0.5, 20, self._usual)
        self._keep_better(self._move_groups(self._finest, self.cluster, group, cooling))

    def _regions(self, positive: Array) -> Array:
        """Join clusters along the positive edges between them, the heavier likely first."""
        _, src, dst = self._graph.subgraph(positive)
        one, other = self.cluster[src], self.cluster[dst]
        ties = np.flatnonzero(one != other)
        delay = self._rng.exponential(size=len(ties)) / self._weight[positive[ties]]
        ties = ties[np.argsort(delay)]
        most = int(self._rng.integers(*REGION_CLUSTERS))
        region = join_clusters(Graph(len(self.cluster) + 2, one[ties], other[ties]), most)
        return region[self.cluster]

    def _keep_better(self, other: Array) -> Array:
        """Return the partition that loses. A tie goes to the newcomer, to cross plateaus."""
        cost = self._cost(other)
        if cost <= self.cost:
            self.cluster, self.cost, other = other, cost, self.cluster
        return other

    def _cost(self, cluster: Array) -> int:
        return self._negatives + int(cut_weight(self._finest, cluster))

    def _fresh_start(self) -> Array:
        nodes = len(self._finest.start) - 1
        if self._two_sided:
            return self._rng.integers(2, size=nodes, dtype=np.int32)
        return np.arange(nodes, dtype=np.int32)

    def _pass(self, level: Level, cluster: Array, temperatures: Array) -> Array:
        """Refine ``cluster``, which is overwritten, on this level and on all the coarser ones."""
        anneal(level, cluster, self._two_sided, temperatures, self._rng)
        order = self._rng.permutation(len(cluster))
        group = coarsen(*self._aligned(level, cluster), order, self._rng)
        if group.max() + 1 <= STALLED * len(group):
            cluster = self._move_groups(level, cluster, group, temperatures)
        if self.uneven:
            run_chains(level, cluster, order, MAX_CHAIN_LOSS * self._heavy, self._rng)
        return cluster

    def _move_groups(
        self, level: Level, cluster: Array, group: Array, temperatures: Array
    ) -> Array:
        """Make a pass over the contracted groups, and carry its moves back to their nodes."""
        aligned, home = self._aligned(level, cluster)
        home_of_group = np.empty(group.max() + 1, np.int32)
        home_of_group[group] = home
        start = _renumbered(home_of_group)
        coarser = contract(aligned, group, len(start))
        del aligned  # as large as the level, and not needed further down
        moved = self._pass(coarser, start, temperatures)[group]
        if self._two_sided:
            moved ^= cluster
        anneal(level, moved, self._two_sided, DESCENT, self._rng)
        return moved

    def _aligned(self, level: Level, cluster: Array) -> tuple[Level, Array]:
        """For two sides, switch signs so that all is one cluster and a group may span both."""
        if self._two_sided:
            return switch(level, cluster), np.zeros_like(cluster)
        return level, cluster

    def _cooling(self, hottest: float, sweeps: int, scale: float) -> Array:
        """Temperatures: a factor from ``hottest`` to 0.1, times ``scale`` down to the median."""
        temperatures = np.linspace(hottest, 0.1, sweeps) * np.geomspace(scale, self._usual, sweeps)
        return np.concatenate([temperatures, DESCENT])

    def _random_cooling(self, scale: float) -> Array:
        hottest, sweeps = 2 ** self._rng.uniform(-1.5, 1.5), int(self._rng.integers(10, 80))
        return self._cooling(hottest, sweeps, scale)


def _renumbered(cluster: Array) -> Array:
    return np.unique(cluster, return_inverse=True)[1].astype(np.int32)

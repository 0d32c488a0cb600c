"""Multilevel local search for a cheap partition: the upper bound on either index.

A pass anneals single nodes, contracts small groups within the clusters, and does the same with
those, so that whole regions can move. Each further step makes another partition and fuses it
with the best one: nodes on which the two agree are contracted, and a pass chooses among the rest.
"""

from __future__ import annotations

import numpy as np

from signedspark.clustering.levels import Level, contract, cut_weight, finest_level, overlay, switch
from signedspark.clustering.moves import anneal, gather
from signedspark.graph.arrays import Array, Graph

DESCENT = np.zeros(8)
"""The sweeps that end every annealing: at zero, no move raises the cost."""
STALLED = 0.9
"""Coarsening ends when a level would keep more than this share of the nodes."""
RESTART_SHARE = 0.25
"""The share of steps that start afresh, and so can find a different coarse structure."""


class Search:
    """Makes one pass when created, then improves ``cluster`` and its ``cost`` a step at a time."""

    def __init__(
        self, graph: Graph, sign: Array, two_sided: bool, rng: np.random.Generator
    ) -> None:
        self._finest = finest_level(graph, sign)
        self._negatives = int(np.count_nonzero(sign < 0))
        self._two_sided, self._rng = two_sided, rng
        self.cluster = self._pass(self._finest, self._fresh_start(), _cooling(1.0, 20))
        self.cost = self._cost(self.cluster)

    def step(self) -> None:
        """Anneal again, at a random heat and pace, and keep what is good in the outcome."""
        restart = self._rng.random() < RESTART_SHARE
        start = self._fresh_start() if restart else self.cluster.copy()
        hottest, sweeps = 2 ** self._rng.uniform(-1.5, 1.5), int(self._rng.integers(10, 80))
        self.fuse(self._pass(self._finest, start, _cooling(hottest, sweeps)))

    def fuse(self, other: Array) -> None:
        """Combine another partition with the best one. The result costs no more than either."""
        other = self._keep_better(other)
        level, home = self._aligned(self._finest, self.cluster)
        group = overlay(level, home, self.cluster ^ other if self._two_sided else other)
        self._keep_better(self._move_groups(self._finest, self.cluster, group, _cooling(0.5, 20)))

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
        """Refine ``cluster``, which is used up, on this level and on all the coarser ones."""
        anneal(level, cluster, self._two_sided, temperatures, self._rng)
        order = self._rng.permutation(len(cluster))
        group = gather(*self._aligned(level, cluster), order, self._rng)
        if group.max() + 1 > STALLED * len(group):
            return cluster
        return self._move_groups(level, cluster, group, temperatures)

    def _move_groups(
        self, level: Level, cluster: Array, group: Array, temperatures: Array
    ) -> Array:
        """Make a pass over the contracted groups, and carry its moves back to their nodes."""
        aligned, home = self._aligned(level, cluster)
        home_of_group = np.empty(group.max() + 1, np.int32)
        home_of_group[group] = home
        start = np.unique(home_of_group, return_inverse=True)[1].astype(np.int32)
        coarser = contract(aligned, group, len(start))
        del aligned  # as large as the level, and not needed further down
        moved = self._pass(coarser, start, temperatures)[group]
        if self._two_sided:
            moved ^= cluster
        anneal(level, moved, self._two_sided, DESCENT, self._rng)
        return moved

    def _aligned(self, level: Level, cluster: Array) -> tuple[Level, Array]:
        """Switch two sides into one, so that a group may span both and turn over as a whole."""
        if self._two_sided:
            return switch(level, cluster), np.zeros_like(cluster)
        return level, cluster


def _cooling(hottest: float, sweeps: int) -> Array:
    return np.concatenate([np.linspace(hottest, 0.1, sweeps), DESCENT])

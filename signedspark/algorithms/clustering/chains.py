"""Chains of moves that may lose at first, in the manner of Kernighan and Lin.

A node goes over to another cluster and drags its allies after it, the most willing first. The
chain is then undone back to where it had gained most, so the cost never rises.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.levels import Level
from signedspark.algorithms.clustering.moves import strongest, tally
from signedspark.graph.arrays import NONE, Array
from signedspark.graph.jit import inline, kernel

PATIENCE = 20
"""A chain ends after this many moves that bring no new best."""
WORK = 20
"""No chain starts once each slot of the level could have been read this many times."""


class _Chain(NamedTuple):
    leader: Array  # of the last chain that each node was asked to follow
    gain: Array  # what it would gain by following
    asked: Array  # the nodes that were asked and have not moved
    moved: Array
    home: Array  # where each of those came from


@kernel
def drag(
    level: Level, cluster: Array, order: Array, deepest: float, rng: np.random.Generator
) -> None:
    """Start a chain at each node in this order. One that loses over ``deepest`` is given up."""
    nodes = len(cluster)
    pull, met = np.zeros(nodes + 2, level.weight.dtype), np.empty(nodes + 2, np.int32)
    chain = _Chain(
        np.full(nodes, NONE, np.int32),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
    )
    work = 0
    for node in order:
        if work > WORK * len(level.weight):
            return
        count = tally(level, node, cluster, pull, met)
        held, pull[cluster[node]] = pull[cluster[node]], -1
        target, offered = strongest(pull, met, count, rng)
        pull[cluster[node]] = 0
        if target != NONE:
            chain.leader[node], chain.gain[node], chain.asked[0] = node, offered - held, node
            work += _follow(level, cluster, target, deepest, chain)


@kernel
def _follow(level: Level, cluster: Array, target: int, deepest: float, chain: _Chain) -> int:
    """Run the chain of the one node that has been asked, and return the work."""
    leader, gain, asked, moved, home = chain
    first, waiting = asked[0], 1
    moves = kept = total = best = work = 0
    while waiting and moves - kept < PATIENCE:
        keenest = 0
        for index in range(1, waiting):
            if gain[asked[index]] > gain[asked[keenest]]:
                keenest = index
        node, work, waiting = asked[keenest], work + waiting, waiting - 1
        asked[keenest] = asked[waiting]
        total += gain[node]
        if best - total > deepest:
            break
        left, cluster[node] = cluster[node], target
        moved[moves], home[moves] = node, left
        moves += 1
        if total > best:
            best, kept = total, moves
        for slot in range(level.start[node], level.start[node + 1]):
            near, weight = level.neighbor[slot], level.weight[slot]
            if cluster[near] == target:
                continue
            if leader[near] == first:
                gain[near] += weight * (1 + (cluster[near] == left))
            elif weight > 0:
                leader[near], gain[near] = first, _gain(level, near, cluster, target)
                asked[waiting] = near
                waiting += 1
                work += level.start[near + 1] - level.start[near]
    for move in range(kept, moves):
        cluster[moved[move]] = home[move]
    return work


@inline
def _gain(level: Level, node: int, cluster: Array, target: int) -> int:
    gain = 0
    for slot in range(level.start[node], level.start[node + 1]):
        label = cluster[level.neighbor[slot]]
        gain += level.weight[slot] * (int(label == target) - int(label == cluster[node]))
    return gain

"""Chains of moves that may lose at first, in the manner of Kernighan and Lin.

A node moves to another cluster, and its positive neighbours follow, highest gain first. The chain
is then undone back to where it had gained most, so the cost never rises.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.levels import Level
from signedspark.algorithms.clustering.moves import strongest, weight_by_label
from signedspark.graph.arrays import NONE, Array
from signedspark.graph.jit import inline, kernel

PATIENCE = 20
"""A chain ends after this many moves that bring no new best."""
WORK = 20
"""No chain starts once each slot of the level could have been read this many times."""


class _Chain(NamedTuple):
    leader: Array  # for each node: the first node of the last chain that it was a candidate for
    gain: Array  # what it would gain by following
    asked: Array  # the candidates that have not moved yet
    moved: Array
    origin: Array  # where each of those came from


@kernel
def run_chains(
    level: Level, cluster: Array, order: Array, max_loss: float, rng: np.random.Generator
) -> None:
    """Start a chain at each node in this order. One that loses over ``max_loss`` is given up."""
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
        count = weight_by_label(level, node, cluster, pull, met)
        held, pull[cluster[node]] = pull[cluster[node]], -1
        target, offered = strongest(pull, met, count, rng)
        pull[cluster[node]] = 0
        if target != NONE:
            chain.leader[node], chain.gain[node], chain.asked[0] = node, offered - held, node
            work += _follow(level, cluster, target, max_loss, chain)


@kernel
def _follow(level: Level, cluster: Array, target: int, max_loss: float, chain: _Chain) -> int:
    """Run the chain that starts at ``chain.asked[0]``, and return the number of entries read."""
    leader, gain, asked, moved, origin = chain
    first, waiting = asked[0], 1
    moves = kept = total = best = work = 0
    while waiting and moves - kept < PATIENCE:
        chosen = 0
        for index in range(1, waiting):
            if gain[asked[index]] > gain[asked[chosen]]:
                chosen = index
        node, work, waiting = asked[chosen], work + waiting, waiting - 1
        asked[chosen] = asked[waiting]
        total += gain[node]
        if best - total > max_loss:
            break
        left, cluster[node] = cluster[node], target
        moved[moves], origin[moves] = node, left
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
        cluster[moved[move]] = origin[move]
    return work


@inline
def _gain(level: Level, node: int, cluster: Array, target: int) -> int:
    gain = 0
    for slot in range(level.start[node], level.start[node + 1]):
        label = cluster[level.neighbor[slot]]
        gain += level.weight[slot] * (int(label == target) - int(label == cluster[node]))
    return gain

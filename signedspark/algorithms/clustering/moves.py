"""The local steps of the search: moving single nodes, and gathering nodes into groups."""

from __future__ import annotations

import numpy as np

from signedspark.algorithms.clustering.levels import Level
from signedspark.graph.arrays import NONE, Array
from signedspark.graph.jit import inline, kernel

FROZEN = 8.0
"""A move that costs more than this many temperatures is so unlikely that it is never tried."""


@kernel
def anneal(
    level: Level, cluster: Array, two_sided: bool, temperatures: Array, rng: np.random.Generator
) -> None:
    """Sweep the nodes once for each temperature, moving them between clusters in place.

    A node goes to its best other cluster with probability exp(-loss / temperature), so moves
    that cost nothing are always made. The sweeps end early when one at zero gains nothing.
    """
    nodes = len(cluster)
    size = np.zeros(nodes + 2, np.int32)
    for node in range(nodes):
        size[cluster[node]] += 1
    vacant, vacancies = np.empty(nodes + 2, np.int32), 0
    for label in range(nodes + 2):
        vacant[vacancies] = label
        vacancies += size[label] == 0

    # A node's margin is a lower bound on the loss of moving it, which lets most nodes be skipped.
    margin = np.zeros(nodes, np.int64)
    pull, met = np.zeros(nodes + 2, level.weight.dtype), np.empty(nodes + 2, np.int32)
    for temperature in temperatures:
        gain = 0
        for node in range(nodes):
            if margin[node] > FROZEN * temperature:
                continue
            tolerance = temperature * rng.standard_exponential() if temperature else 0.0
            if margin[node] > tolerance:
                continue
            home = cluster[node]
            count = weight_by_label(level, node, cluster, pull, met)
            held = pull[home]
            if two_sided:
                target, offered = 1 - home, pull[1 - home]
                pull[0] = pull[1] = 0
            else:
                pull[home] = -1
                target, offered = strongest(pull, met, count, rng)
                pull[home] = 0
                if target == NONE:
                    target = vacant[vacancies - 1] if size[home] > 1 else home
            margin[node] = loss = held - offered
            if loss > tolerance or target == home:
                continue

            if not two_sided:
                vacancies -= size[target] == 0
                size[target] += 1
                size[home] -= 1
                vacant[vacancies] = home
                vacancies += size[home] == 0
            cluster[node], margin[node] = target, min(0, -loss)
            gain -= loss
            for slot in range(level.start[node], level.start[node + 1]):
                margin[level.neighbor[slot]] -= 2 * abs(level.weight[slot])
        if temperature == 0 and gain == 0:
            return


@kernel
def coarsen(level: Level, cluster: Array, order: Array, rng: np.random.Generator) -> Array:
    """Split the clusters into small groups, numbered from 0, that can later move as one.

    In this order, each node that is still alone joins the group to which it has the most weight.
    """
    nodes = len(cluster)
    leader = np.empty(nodes, np.int32)
    for node in range(nodes):
        leader[node] = node
    followed = np.zeros(nodes, np.bool_)
    pull, met = np.zeros(nodes, level.weight.dtype), np.empty(nodes + 2, np.int32)
    for node in order:
        if followed[node]:
            continue
        count = weight_by_label(level, node, leader, pull, met)
        for index in range(count):
            if cluster[met[index]] != cluster[node]:
                pull[met[index]] = 0
        target, offered = strongest(pull, met, count, rng)
        if offered > 0:
            leader[node], followed[target] = target, True

    number, groups = np.empty(nodes, np.int32), 0
    for node in range(nodes):
        number[node] = groups
        groups += leader[node] == node
    for node in range(nodes):
        leader[node] = number[leader[node]]
    return leader


@inline
def weight_by_label(level: Level, node: int, label: Array, pull: Array, met: Array) -> int:
    """Add the node's weights into ``pull`` by label; list the labels in ``met``, with repeats."""
    count = 0
    for slot in range(level.start[node], level.start[node + 1]):
        near = label[level.neighbor[slot]]
        met[count] = near
        count += pull[near] == 0
        pull[near] += level.weight[slot]
    return count


@inline
def strongest(pull: Array, met: Array, count: int, rng: np.random.Generator) -> tuple[int, int]:
    """The label of greatest ``pull`` and its value; (NONE, 0) if all are negative. Clears it."""
    target, most = NONE, -1
    first = int(rng.random() * count)  # a random start breaks the ties
    for step in range(first, first + count):
        label = met[step if step < count else step - count]
        if pull[label] > most:
            target, most = label, pull[label]
    for index in range(count):
        pull[met[index]] = 0
    return target, max(most, 0)

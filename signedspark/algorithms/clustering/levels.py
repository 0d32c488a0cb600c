"""The weighted graphs of the multilevel search, in which a node stands for a group of nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Array, Graph, adjacency
from signedspark.graph.jit import kernel


class Level(NamedTuple):
    """Adjacency lists. A weight is the sum of those between two groups."""

    start: Array
    neighbor: Array
    weight: Array


def finest_level(graph: Graph, weight: Array) -> Level:
    """The level in which every node is its own group."""
    lists = adjacency(graph)
    summable = np.promote_types(weight.dtype, np.int32)
    return Level(lists.start, lists.neighbor, weight[lists.edge].astype(summable, copy=False))


@kernel
def cut_weight(level: Level, cluster: Array) -> int:
    """The weight between clusters: the partition's cost, less a constant."""
    twice = 0
    for node in range(len(cluster)):
        for slot in range(level.start[node], level.start[node + 1]):
            twice += level.weight[slot] * (cluster[level.neighbor[slot]] != cluster[node])
    return twice // 2


def switch(level: Level, side: Array) -> Level:
    """Negate the weights between two sides. Sides ``s`` then cost what ``s ^ side`` did."""
    turn = (1 - 2 * side).astype(np.int8)
    crossing = np.repeat(turn, np.diff(level.start)) * turn[level.neighbor]
    return level._replace(weight=level.weight * crossing)


@kernel
def overlay(level: Level, one: Array, other: Array) -> Array:
    """Group the nodes that positive edges connect within a cluster of both partitions."""
    group = np.full(len(one), NONE, np.int32)
    stack = np.empty(len(one), np.int32)
    groups = 0
    for root in range(len(one)):
        if group[root] != NONE:
            continue
        group[root], stack[0], height = groups, root, 1
        while height:
            height -= 1
            node = stack[height]
            for slot in range(level.start[node], level.start[node + 1]):
                near = level.neighbor[slot]
                if group[near] != NONE or level.weight[slot] < 0:
                    continue
                if one[near] == one[root] and other[near] == other[root]:
                    group[near], stack[height] = groups, near
                    height += 1
        groups += 1
    return group


@kernel
def contract(level: Level, group: Array, groups: int) -> Level:
    """Merge each group into one node, dropping the weights inside it and those that cancel."""
    first_member = np.full(groups, NONE, np.int32)
    next_member = np.empty(len(group), np.int32)
    for node in range(len(group)):
        next_member[node], first_member[group[node]] = first_member[group[node]], node

    start = np.zeros(groups + 1, np.int32)
    neighbor = np.empty(len(level.neighbor), np.int32)
    weight = np.empty_like(level.weight)
    total = np.zeros(groups, level.weight.dtype)
    filled = 0
    for merged in range(groups):
        listed, node = filled, first_member[merged]
        while node != NONE:
            for slot in range(level.start[node], level.start[node + 1]):
                near = group[level.neighbor[slot]]
                neighbor[listed] = near
                listed += total[near] == 0
                total[near] += level.weight[slot]
            node = next_member[node]
        total[merged] = 0
        # A group is listed again after its total passes zero; clearing it skips the repeat.
        for slot in range(filled, listed):
            near = neighbor[slot]
            neighbor[filled], weight[filled] = near, total[near]
            filled += total[near] != 0
            total[near] = 0
        start[merged + 1] = filled
    return Level(start, neighbor[:filled], weight[:filled])

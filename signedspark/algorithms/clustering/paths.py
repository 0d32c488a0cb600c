"""Kernels of cycle packing: close edges into cycles along shortest paths with capacity left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.cycles import Cycles
from signedspark.graph.arrays import NONE, Adjacency, Array, Graph
from signedspark.graph.jit import inline, kernel


class _Marks(NamedTuple):
    """What the searches from the two ends of a closing edge have seen."""

    stamp: Array  # 2 * search + end, on the nodes that this end has reached
    via: Array  # the edge by which it did
    queue: Array  # a row for each end
    head: Array
    tail: Array


@kernel
def close_cycles(
    graph: Graph,
    lists: Adjacency,
    region: Array,
    closers: Array,
    longest: int,
    budget: int,
    room: Array,
    rng: np.random.Generator,
) -> tuple[Cycles, int, int]:
    """Fill each closing edge in turn with shortest cycles of at most ``longest`` edges.

    The rest of a cycle runs over edges of ``lists`` that have ``room``, and may change region
    only to enter that of its goal. Its amount is the least room on its way, and is taken from
    each edge. Stops once ``budget`` slots have been read. Returns the cycles, each with its
    closing edge first, how many closing edges are done with, and how many slots were read.
    """
    marks = _Marks(
        np.full(graph.nodes, NONE, np.int32),
        np.empty(graph.nodes, np.int32),
        np.empty((2, graph.nodes), np.int32),
        np.empty(2, np.int64),
        np.empty(2, np.int64),
    )
    trail = np.empty(2 * graph.nodes + 1, np.int32)
    start, edges, amounts = [0], [np.int32(0)][:0], [np.int64(0)][:0]
    tried = spent = searches = 0
    while tried < len(closers) and spent < budget:
        closer = closers[tried]
        ends = (graph.src[closer], graph.dst[closer])
        bridge, work = _meet(lists, region, searches, ends, longest, room, marks, rng)
        if bridge != NONE:
            first, last = _trace(graph, closer, bridge, marks.via, trail)
            amount = room[closer]
            for step in range(first, last):
                amount = min(amount, room[trail[step]])
            for step in range(first, last):
                room[trail[step]] -= amount
                edges.append(trail[step])
            start.append(len(edges))
            amounts.append(np.int64(amount))
        tried += bridge == NONE or room[closer] == 0
        spent, searches = spent + work, searches + 1
    return Cycles(np.array(start), np.array(edges), np.array(amounts)), tried, spent


@kernel
def release(cycles: Cycles, released: Array, room: Array) -> Cycles:
    """Give back the room of the cycles whose closing edges are ``released``; return the others."""
    start, edge = np.zeros_like(cycles.start), np.empty_like(cycles.edge)
    amount = np.empty_like(cycles.amount)
    kept = filled = 0
    for cycle in range(len(amount)):
        steps = range(cycles.start[cycle], cycles.start[cycle + 1])
        if released[cycles.edge[cycles.start[cycle]]]:
            for step in steps:
                room[cycles.edge[step]] += cycles.amount[cycle]
            continue
        for step in steps:
            edge[filled] = cycles.edge[step]
            filled += 1
        amount[kept], start[kept + 1] = cycles.amount[cycle], filled
        kept += 1
    return Cycles(start[: kept + 1], edge[:filled], amount[:kept])


@kernel
def _meet(
    lists: Adjacency,
    region: Array,
    search: int,
    ends: tuple[int, int],
    longest: int,
    room: Array,
    marks: _Marks,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Search from both ends, a layer at a time; return the edge where they meet, and the work."""
    stamp, via, queue, head, tail = marks
    start = lists.start
    for end in range(2):
        stamp[ends[end]], via[ends[end]] = 2 * search + end, NONE
        queue[end, 0], head[end], tail[end] = ends[end], 0, 1

    # Growing the end with fewer slots waiting keeps the search away from the lists of hubs.
    end, work, offset = 0, 1, rng.random()
    waiting = start[ends[0] + 1] - start[ends[0]]
    waiting_opposite = start[ends[1] + 1] - start[ends[1]]
    for _ in range(longest - 1):
        if waiting > waiting_opposite:
            end, waiting, waiting_opposite = 1 - end, waiting_opposite, waiting
        if waiting == 0:
            break
        own, goal, layer = 2 * search + end, region[ends[1 - end]], range(head[end], tail[end])
        head[end], waiting = tail[end], 0
        for index in layer:
            node = queue[end, index]
            degree = start[node + 1] - start[node]
            first = start[node] + int(offset * degree)
            for turn in range(first, first + degree):
                slot = turn if turn < start[node + 1] else turn - degree
                near, edge = lists.neighbor[slot], lists.edge[slot]
                work += 1
                if stamp[near] == own or room[edge] == 0:
                    continue
                if region[near] != region[node] and region[near] != goal:
                    continue
                if stamp[near] == own ^ 1:
                    return edge, work
                stamp[near], via[near], queue[end, tail[end]] = own, edge, near
                tail[end] += 1
                waiting += start[near + 1] - start[near]
    return NONE, work


@inline
def _trace(graph: Graph, closer: int, bridge: int, via: Array, trail: Array) -> tuple[int, int]:
    """Write the cycle outwards from the bridge, in the middle of ``trail``; return its range."""
    first = last = graph.nodes
    trail[first] = bridge
    node = graph.src[bridge]
    while via[node] != NONE:
        first -= 1
        trail[first] = edge = via[node]
        node ^= graph.src[edge] ^ graph.dst[edge]
    node = graph.dst[bridge]
    while via[node] != NONE:
        last += 1
        trail[last] = edge = via[node]
        node ^= graph.src[edge] ^ graph.dst[edge]
    trail[first - 1] = closer
    return first - 1, last + 1

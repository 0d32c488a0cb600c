"""The kernel of cycle packing: close edges into cycles along shortest unused paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Adjacency, Array, Graph
from signedspark.graph.jit import inline, kernel


class Claims(NamedTuple):
    """For each edge, the closing edge of its cycle (NONE if unused) and its rank in the walk."""

    closer: Array
    rank: Array


class _Marks(NamedTuple):
    """What the searches from the two ends of a closing edge have seen."""

    stamp: Array  # 2 * closing edge + end, on the nodes that this end has reached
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
    claims: Claims,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Claim, for each closing edge in turn, a shortest cycle of at most ``longest`` edges.

    The rest of a cycle runs over unclaimed edges of ``lists``, and may change region only to
    enter that of its goal. Stops once ``budget`` slots have been read. Returns how many
    closing edges were tried, and how many slots read.
    """
    marks = _Marks(
        np.full(graph.nodes, NONE, np.int32),
        np.empty(graph.nodes, np.int32),
        np.empty((2, graph.nodes), np.int32),
        np.empty(2, np.int64),
        np.empty(2, np.int64),
    )
    tried = spent = 0
    while tried < len(closers) and spent < budget:
        closer = closers[tried]
        ends = (graph.src[closer], graph.dst[closer])
        bridge, work = _meet(lists, region, closer, ends, longest, claims, marks, rng)
        if bridge != NONE:
            _claim(graph, closer, bridge, claims, marks)
        tried, spent = tried + 1, spent + work
    return tried, spent


@kernel
def _meet(
    lists: Adjacency,
    region: Array,
    closer: int,
    ends: tuple[int, int],
    longest: int,
    claims: Claims,
    marks: _Marks,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Search from both ends, a layer at a time; return the edge where they meet, and the work."""
    stamp, via, queue, head, tail = marks
    start = lists.start
    for end in range(2):
        stamp[ends[end]], via[ends[end]] = 2 * closer + end, NONE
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
        own, goal, layer = 2 * closer + end, region[ends[1 - end]], range(head[end], tail[end])
        head[end], waiting = tail[end], 0
        for index in layer:
            node = queue[end, index]
            degree = start[node + 1] - start[node]
            first = start[node] + int(offset * degree)
            for turn in range(first, first + degree):
                slot = turn if turn < start[node + 1] else turn - degree
                near, edge = lists.neighbor[slot], lists.edge[slot]
                work += 1
                if stamp[near] == own or claims.closer[edge] != NONE:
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
def _claim(graph: Graph, closer: int, bridge: int, claims: Claims, marks: _Marks) -> None:
    """Rank the edges outwards from the bridge, down one way and up the other, then the closer."""
    claims.closer[bridge], claims.rank[bridge] = closer, 0
    for step in (-1, 1):
        node, rank = graph.src[bridge] if step < 0 else graph.dst[bridge], 0
        while marks.via[node] != NONE:
            edge = marks.via[node]
            rank += step
            claims.closer[edge], claims.rank[edge] = closer, rank
            node = graph.src[edge] ^ graph.dst[edge] ^ node
    claims.closer[closer], claims.rank[closer] = closer, -graph.nodes

"""The O(log n) approximation of Delta by Demaine, Emanuel, Fiat and Immorlica.

The linear program gives every edge a length, so that each bad cycle is at least 1 long. Balls of
radius under 1/3 along the positive edges then become the clusters. A negative edge inside a ball
is at least 1/3 long, and a ball's boundary is paid for by its volume, so the partition costs at
most 6 ln(n + 1) times the total length.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.clock import Deadline
from signedspark.algorithms.clustering.program import CycleProgram
from signedspark.algorithms.clustering.solver import solve
from signedspark.algorithms.clustering.units import Problem
from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array, Graph, degrees

MAX_LP_EDGES = 120_000
TIME_LIMIT = 300.0
"""The default, in seconds. Noise slows the program far more than size does."""
RADIUS = 1 / 3

Neighbors = list[list[tuple[int, float]]]


class Relaxation(NamedTuple):
    """Edge lengths and their bound on Delta. Unless ``converged``, some bad cycles are short."""

    length: Array
    lower_bound: int
    converged: bool


def relax(graph: Graph, sign: Array, time_limit: float | None = None, seed: int = 0) -> Relaxation:
    """Solve the linear program, to within 0.06, adding bad cycles as they turn out short."""
    if len(sign) > MAX_LP_EDGES:
        raise InputError(
            f"the lp learner takes at most {MAX_LP_EDGES:,} labelled edges, and this graph has "
            f"{len(sign):,}; use --learner clustering, which minimises the same cost at any size"
        )
    guide = solve(graph, sign, seed=seed).cluster  # only to choose the first cycles and break ties
    program = CycleProgram(Problem(graph, sign), guide)
    time_limit = time_limit or TIME_LIMIT
    deadline, reached = Deadline(time_limit), None
    program.add_packings(deadline, np.random.default_rng(seed))
    while deadline.left():
        length, lower_bound, _ = program.solve(False, deadline)
        if length is None:
            break
        missed = program.add_missed(length, deadline)
        reached = Relaxation(length, lower_bound, converged=not missed and deadline.left() > 0)
        if not missed:
            break
    if reached is None:
        raise InputError(
            f"the lp learner found no solution in {time_limit:g} seconds; raise --time-limit, "
            "or use --learner clustering"
        )
    return reached


def grow_regions(graph: Graph, sign: Array, length: Array) -> Array:
    """Round edge lengths to a partition, cutting out one ball at a time.

    Centres are taken by falling positive degree. Each ball takes O(|E| log |V|) at worst.

    >>> path = Graph(3, np.int32([0, 1]), np.int32([1, 2]))
    >>> grow_regions(path, np.int8([1, 1]), np.array([0.0, 1.0])).tolist()
    [0, 0, 1]
    """
    friends, length = graph.subgraph(sign > 0), length[sign > 0]
    neighbors: Neighbors = [[] for _ in range(graph.nodes)]
    for one, other, span in zip(
        friends.src.tolist(), friends.dst.tolist(), length.tolist(), strict=True
    ):
        neighbors[one].append((other, span))
        neighbors[other].append((one, span))

    cluster, clusters = [NONE] * graph.nodes, 0
    seed_volume = float(length.sum()) / max(1, graph.nodes)
    for centre in np.argsort(-degrees(friends), kind="stable").tolist():
        if cluster[centre] == NONE:
            for node in _cheapest_ball(neighbors, cluster, centre, seed_volume):
                cluster[node] = clusters
            clusters += 1
    return np.array(cluster, np.int32)


def _cheapest_ball(
    neighbors: Neighbors, cluster: list[int], centre: int, volume: float
) -> list[int]:
    """Among the unclustered nodes, the ball that cuts the fewest edges for its volume.

    Volume grows at the rate of the cut and at most (n + 1)-fold, so some radius under 1/3 has a
    cut of at most 3 ln(n + 1) times its volume.
    """
    ball: dict[int, None] = {}  # a set that keeps its order
    frontier, cut = [(0.0, centre)], 0
    best_ratio, best_size = math.inf, 0
    while frontier and frontier[0][0] < RADIUS:
        radius, node = heapq.heappop(frontier)
        if node not in ball:
            ball[node] = None
            for near, span in neighbors[node]:
                if near in ball:
                    cut -= 1
                elif cluster[near] == NONE:
                    cut += 1
                    heapq.heappush(frontier, (radius + span, near))
        if cut == 0:
            return list(ball)
        growth = min(frontier[0][0], RADIUS) - radius
        volume += cut * growth
        if growth > 0 and cut / volume < best_ratio:
            best_ratio, best_size = cut / volume, len(ball)
    return list(ball)[:best_size]

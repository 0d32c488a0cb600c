"""Either index as an interval: a partition from above, and packed bad cycles from below."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from signedspark.algorithms.clustering.balance import check_balance
from signedspark.algorithms.clustering.clock import Deadline, Step
from signedspark.algorithms.clustering.cycles import Cycles, certifies
from signedspark.algorithms.clustering.packing import Packing
from signedspark.algorithms.clustering.partitions import cost, tidy
from signedspark.algorithms.clustering.search import Search
from signedspark.algorithms.clustering.settings import MAX_EXACT_EDGES
from signedspark.algorithms.clustering.units import Problem, Units, cap, in_units
from signedspark.errors import InputError
from signedspark.graph.arrays import Array, Graph

QUICK_ROUNDS, QUICK_EFFORT = 40, 2_000_000
"""With no time limit: the most rounds, and the most rounds times the size of the graph."""
QUICK_WORK = 80_000_000
"""With no time limit, the packing takes no further step after reading this many slots."""
PACKING_STEPS = 4
"""A round is one step of the search and this many of the packing, which take about as long."""
HEURISTIC_SHARE = 0.3
"""The share of a time limit that an exact solve spends before it turns to HiGHS."""


class Solution(NamedTuple):
    """The index lies in ``lower_bound..cost``. Only an exact solve beats the cycles' bound.

    Both bounds, and the amounts of the cycles, are ints unless there were weights.
    """

    cluster: Array
    cost: float
    lower_bound: float
    cycles: Cycles


def solve(
    graph: Graph,
    sign: Array,
    *,
    size: Array | None = None,
    two_sided: bool = False,
    exact: bool = False,
    time_limit: float | None = None,
    start: Array | None = None,
    seed: int = 0,
) -> Solution:
    """Bound Delta, or Delta_2, from both sides, stopping as soon as the two bounds meet.

    With no ``time_limit`` the work is near linear and the result depends only on the seed. With
    one, both bounds improve until it ends; it excludes compiling, and the first pass always runs
    to its end. ``exact`` goes on until the optimum is proven, which can take exponential time.
    The result costs no more than ``start``, a partition with clusters numbered from 0.
    A violating edge costs its ``size``, or else 1. Sizes are positive, and their sum is finite.

    >>> triangle, enemies = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2])), np.int8([-1] * 3)
    >>> solve(triangle, enemies).cost, solve(triangle, enemies, two_sided=True).lower_bound
    (0, 1)
    >>> solve(triangle, enemies, size=np.array([2, 0.5, 3]), two_sided=True)[1:3]
    (0.5, 0.5)
    """
    if exact and len(sign) > MAX_EXACT_EDGES:
        raise InputError(
            f"--exact takes at most {MAX_EXACT_EDGES:,} edges, and this graph has {len(sign):,}; "
            "leave it out, and give --time-limit to narrow the interval"
        )
    # Numba would compile every kernel again for Arrow's read-only arrays.
    graph = Graph(int(graph.nodes), _writable(graph.src, np.int32), _writable(graph.dst, np.int32))
    sign, rng = _writable(sign, np.int8), np.random.default_rng(seed)
    if time_limit is not None:
        _compile_kernels(weighted=size is not None)
    deadline = Deadline(time_limit)

    true_weight = sign if size is None else sign * size
    cluster, witness = check_balance(graph, sign, two_sided)
    starts = [] if start is None else [start.astype(np.int32)]
    weight, units, cycles, lower_bound = sign, Units(), Cycles.of(), 0
    if witness is not None:
        if size is not None:
            capped, safe = cap(graph, true_weight, two_sided)
            (weight, units), starts = in_units(capped), starts + safe
        problem = Problem(graph, weight, two_sided, units)
        share = HEURISTIC_SHARE if exact else 1
        limit = None if time_limit is None else Deadline(share * deadline.left())
        cluster, cycles = _narrow(problem, starts, limit, rng)
        if cycles.total == 0:
            cycles = Cycles.of(witness)
            cycles = cycles._replace(amount=np.abs(weight[witness]).min(keepdims=True))
            cycles = cycles.select(cycles.amount > 0)
        lower_bound = units.round_up(cycles.bound)
        if exact and not units.proves(lower_bound, cost(graph, weight, cluster)):
            from signedspark.algorithms.clustering.exact import close_gap

            cluster, lower_bound, cycles = close_gap(problem, cluster, cycles, deadline, rng)

    cluster = tidy(graph, sign, cluster, two_sided)
    found = Solution(cluster, cost(graph, true_weight, cluster), lower_bound, cycles)
    if size is not None:
        found = _in_weights(found, units)
    if not certifies(graph, true_weight, found.cycles, two_sided):
        raise RuntimeError("the packed cycles failed their check; this is a bug in signedspark")
    return found


def _narrow(
    problem: Problem, starts: list[Array], deadline: Deadline | None, rng: np.random.Generator
) -> tuple[Array, Cycles]:
    """Improve the partition and the packing in turns, in an order that no clock affects."""
    graph, weight, two_sided, units = problem
    began = time.monotonic()
    search = Search(graph, weight, two_sided, rng)
    for start in starts:
        search.fuse(start)
    packing = Packing(graph, weight, search.cluster, two_sided, rng)

    def search_step(improve: Step) -> None:
        before = search.cost
        improve()
        if search.cost < before:
            packing.follow(search.cluster)

    def packing_step() -> None:
        if deadline is not None or packing.work < QUICK_WORK:
            packing.step()

    moves: list[Step] = [search.step]
    if search.uneven:
        moves = [lambda: search.guided_restart(packing.room()), search.step]
        moves += [] if two_sided else [search.recluster_regions]
    one_round: list[Step] = [partial(search_step, move) for move in moves]
    one_round += [packing_step] * PACKING_STEPS
    if deadline is None:
        extent = len(weight) + 4 * graph.nodes
        steps: Iterable[Step] = one_round * min(QUICK_ROUNDS, QUICK_EFFORT // extent)
    else:
        steps = deadline.repeat(one_round, guess=time.monotonic() - began)
    for step in steps:
        if units.proves(units.round_up(packing.total), search.cost):
            break
        step()
    return search.cluster, packing.cycles()


def _in_weights(found: Solution, units: Units) -> Solution:
    """Turn units back into weights. The cost is a sum of floats, and may be rounded down."""
    cycles = found.cycles._replace(amount=units.weigh(found.cycles.amount))
    lower_bound = min(float(units.weigh(found.lower_bound)), found.cost)
    return found._replace(lower_bound=lower_bound, cycles=cycles)


@cache
def _compile_kernels(weighted: bool) -> None:
    """Solve a tiny graph that reaches every kernel: a star of friends whose leaves are enemies."""
    src, dst = np.triu_indices(4, 1)
    solve(Graph(4, src, dst), np.where(src == 0, 1, -1), size=2.0 + src if weighted else None)


def _writable(values: Array, dtype: Any) -> Array:
    return np.require(values, dtype, ["C", "W"])

"""Either index as an interval: a partition from above, and packed bad cycles from below."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from signedspark.clustering.balance import check_balance
from signedspark.clustering.clock import Deadline, Step
from signedspark.clustering.cycles import Cycles, certifies
from signedspark.clustering.packing import Packing
from signedspark.clustering.partitions import cost, tidy
from signedspark.clustering.search import Search
from signedspark.clustering.settings import MAX_EXACT_EDGES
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
    """The index lies in ``lower_bound..cost``. Only HiGHS raises the bound above the cycles."""

    cluster: Array
    cost: int
    lower_bound: int
    cycles: Cycles


def solve(
    graph: Graph,
    sign: Array,
    *,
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

    >>> triangle, enemies = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2])), np.int8([-1] * 3)
    >>> solve(triangle, enemies).cost, solve(triangle, enemies, two_sided=True).lower_bound
    (0, 1)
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
        _compile_kernels()
    deadline = Deadline(time_limit)

    cluster, witness = check_balance(graph, sign, two_sided)
    if witness is None:
        return Solution(tidy(graph, sign, cluster, two_sided), 0, 0, Cycles.of())
    share = HEURISTIC_SHARE if exact else 1
    limit = None if time_limit is None else Deadline(share * deadline.left())
    cluster, cycles = _narrow(graph, sign, two_sided, start, limit, rng)
    if cycles.total == 0:
        cycles = Cycles.of(witness)
    if not certifies(graph, sign, cycles, two_sided):
        raise RuntimeError("the packed cycles failed their check; this is a bug in signedspark")

    lower_bound = cycles.total
    if exact and lower_bound < cost(graph, sign, cluster):
        from signedspark.clustering.exact import close_gap

        cluster, lower_bound = close_gap(graph, sign, two_sided, cluster, cycles, deadline, rng)
    cluster = tidy(graph, sign, cluster, two_sided)
    return Solution(cluster, cost(graph, sign, cluster), lower_bound, cycles)


def _narrow(
    graph: Graph,
    sign: Array,
    two_sided: bool,
    start: Array | None,
    deadline: Deadline | None,
    rng: np.random.Generator,
) -> tuple[Array, Cycles]:
    """Improve the partition and the packing in turns, in an order that no clock affects."""
    began = time.monotonic()
    search = Search(graph, sign, two_sided, rng)
    if start is not None:
        search.fuse(start.astype(np.int32))
    packing = Packing(graph, sign, search.cluster, two_sided, rng)

    def search_step() -> None:
        before = search.cost
        search.step()
        if search.cost < before:
            packing.follow(search.cluster)

    def packing_step() -> None:
        if deadline is not None or packing.work < QUICK_WORK:
            packing.step()

    one_round = [search_step] + [packing_step] * PACKING_STEPS
    if deadline is None:
        size = len(sign) + 4 * graph.nodes
        steps: Iterable[Step] = one_round * min(QUICK_ROUNDS, QUICK_EFFORT // size)
    else:
        steps = deadline.repeat(one_round, guess=time.monotonic() - began)
    for step in steps:
        if packing.total == search.cost:
            break
        step()
    return search.cluster, packing.cycles()


def _compile_kernels() -> None:
    """Solve a tiny graph that reaches every kernel: a star of friends whose leaves are enemies."""
    src, dst = np.triu_indices(4, 1)
    solve(Graph(4, src, dst), np.where(src == 0, 1, -1))


def _writable(values: Array, dtype: Any) -> Array:
    return np.require(values, dtype, ["C", "W"])

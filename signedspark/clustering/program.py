"""The index as a linear program: remove the fewest edges that meet every bad cycle.

That is Proposition 1. There are too many bad cycles to list, so the program holds a few, and
gains those that its solution misses.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_matrix

from signedspark.clustering.clock import Deadline
from signedspark.clustering.cycles import Cycles
from signedspark.clustering.packing import Packing
from signedspark.clustering.partitions import violations
from signedspark.clustering.separation import short_cycles
from signedspark.graph.arrays import Array, Graph

DISCOUNT = 0.05
"""The price that a good partition's violating edges are spared, all together.

The program has a vast number of optima, nearly all of which miss some unlisted cycle. The
discount breaks the ties towards one that misses none, and can only lower the bound.
"""
PACKINGS = 3
OPTIMAL, OUT_OF_TIME = 0, 1


class Removal(NamedTuple):
    """How much of each edge to remove (None if time ran out), and a bound on the index."""

    length: Array | None
    lower_bound: int


class CycleProgram:
    """The program over the cycles met so far. ``cluster`` is a good partition to start from."""

    def __init__(self, graph: Graph, sign: Array, two_sided: bool, cluster: Array) -> None:
        self._graph, self._sign, self._two_sided = graph, sign, two_sided
        self._cluster = cluster
        violated = violations(graph, sign, cluster)
        self._price = 1 - violated * (DISCOUNT / max(1, violated.sum()))
        self._cycles: dict[bytes, Array] = {}

    def add_packings(self, deadline: Deadline, rng: np.random.Generator) -> None:
        """Start from the cycles of a few packings, which are cheap and nearly enough."""
        for _ in range(PACKINGS):
            if deadline.left():
                packing = Packing(self._graph, self._sign, self._cluster, self._two_sided, rng)
                self.add(packing.cycles())

    def add(self, cycles: Cycles) -> None:
        """Require these bad cycles to be met."""
        for edges in np.split(cycles.edge, cycles.start[1:])[:-1]:
            self._require(edges)

    def add_missed(self, length: Array, deadline: Deadline) -> bool:
        """Add the cycles that a solution fails to meet, and say whether there were any."""
        before = len(self._cycles)
        for edges in short_cycles(self._graph, self._sign, self._two_sided, length, deadline):
            self._require(edges)
        return len(self._cycles) > before

    def solve(self, integral: bool, deadline: Deadline) -> Removal:
        """Solve with HiGHS, for whole edges or for fractions of them."""
        length = np.zeros(len(self._sign))
        if not self._cycles:
            return Removal(length, 0)
        cycles = Cycles.of(*self._cycles.values())
        edges, column = np.unique(cycles.edge, return_inverse=True)
        result = _interruptibly(
            milp,
            self._price[edges],
            constraints=LinearConstraint(
                csr_matrix((np.ones(len(column)), column, cycles.start)), 1
            ),
            integrality=int(integral),
            bounds=Bounds(0, 1),
            # An optimum is a whole number less the discount, so a gap of half an edge proves it.
            options={"time_limit": deadline.left(), "mip_rel_gap": 0.5 / len(edges)},
        )
        if result.status not in (OPTIMAL, OUT_OF_TIME):
            raise RuntimeError(f"HiGHS could not solve the cycle program: {result.message}")
        solved = result.status == OPTIMAL
        # An unfinished branch and bound has proven something; an unfinished simplex has not.
        bound = result.mip_dual_bound if integral else result.fun if solved else None
        lower_bound = math.ceil(max(0, bound or 0) - 1e-4)
        if not solved:
            return Removal(None, lower_bound)
        length[edges] = np.round(result.x) if integral else np.clip(result.x, 0, 1)
        return Removal(length, lower_bound)

    def _require(self, edges: Array) -> None:
        edges = np.sort(edges).astype(np.int32)
        self._cycles[edges.tobytes()] = edges


def _interruptibly(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call on another thread: HiGHS can run for hours, and Python sees no Ctrl-C until it ends."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(*arguments, **keywords))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return outcome.result()

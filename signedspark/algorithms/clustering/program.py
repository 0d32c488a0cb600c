"""The index as a linear program: remove the lightest edges that meet every bad cycle.

That is Proposition 1. There are too many bad cycles to list, so the program holds a few, and
gains those that its solution misses. Its dual is a packing of those cycles.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

from signedspark.algorithms.clustering.clock import Deadline
from signedspark.algorithms.clustering.cycles import Cycles
from signedspark.algorithms.clustering.packing import Packing
from signedspark.algorithms.clustering.partitions import cost, violations
from signedspark.algorithms.clustering.separation import short_cycles
from signedspark.algorithms.clustering.units import Problem, quantiles
from signedspark.graph.arrays import Array

DISCOUNT = 0.05
"""The total discount on the edges that a good partition violates, in median edge weights.

The program has a vast number of optima, nearly all of which miss some unlisted cycle. The
discount breaks the ties towards one that misses none, and can only lower the bound.
"""
ERROR = 1e-4
"""What HiGHS's bound may be off by, in the prices that it is given."""
MAGNIFIER = 100
"""A price of 1 is a grain or, where grains are too fine to tell apart, this many resolutions."""
PACKINGS = 3
OPTIMAL, OUT_OF_TIME = 0, 1


class Removal(NamedTuple):
    """How much of each edge to remove (None if time ran out), and a bound on the index.

    Where edges are divisible, a fractional solution also gives the packing behind its bound.
    """

    length: Array | None
    lower_bound: int
    packing: Cycles | None = None


class CycleProgram:
    """The program over the cycles met so far. ``cluster`` is a good partition to start from."""

    def __init__(self, problem: Problem, cluster: Array) -> None:
        self._problem, self._cluster = problem, cluster
        self._cycles: dict[bytes, Array] = {}
        graph, weight, _, units = problem
        self._resolution = units.resolution(cost(graph, weight, cluster))
        self._discount = DISCOUNT * quantiles(weight, [0.5])[0]

    def shrink_discount(self, cost: int) -> bool:
        """Shrink the discount so that a bound can prove this cost. Returns whether it shrank."""
        self._resolution = self._problem.units.resolution(cost)
        before, self._discount = self._discount, min(self._discount, DISCOUNT * self._resolution)
        return self._discount < before

    def add_packings(self, deadline: Deadline, rng: np.random.Generator) -> None:
        """Start from the cycles of a few packings, which are cheap and nearly enough."""
        graph, weight, two_sided, _ = self._problem
        for _ in range(PACKINGS):
            if deadline.left():
                packing = Packing(graph, weight, self._cluster, two_sided, rng)
                self.add(packing.cycles())

    def add(self, cycles: Cycles) -> None:
        """Require these bad cycles to be met."""
        for edges in np.split(cycles.edge, cycles.start[1:])[:-1]:
            self._require(edges)

    def add_missed(self, length: Array, deadline: Deadline) -> bool:
        """Add the cycles that a solution fails to meet, and say whether there were any."""
        before = len(self._cycles)
        graph, weight, two_sided, _ = self._problem
        for edges in short_cycles(graph, weight, two_sided, length, deadline):
            self._require(edges)
        return len(self._cycles) > before

    def solve(self, integral: bool, deadline: Deadline) -> Removal:
        """Solve with HiGHS, for whole edges or for fractions of them."""
        _, weight, _, units = self._problem
        length = np.zeros(len(weight))
        if not self._cycles:
            return Removal(length, 0)
        cycles = Cycles.of(*self._cycles.values())
        edges, column = np.unique(cycles.edge, return_inverse=True)
        # HiGHS has absolute tolerances, so it is given prices in which the resolution is not tiny.
        is_coarse = self._resolution == units.grain
        scale = self._resolution if is_coarse else MAGNIFIER * self._resolution
        price = self._prices()[edges] / scale
        result = _interruptibly(
            linprog,
            price,
            A_ub=csr_matrix((-np.ones(len(column)), column, cycles.start)),
            b_ub=-np.ones(cycles.total),
            bounds=(0, 1),
            integrality=int(integral),
            # With the discount, a gap of half the resolution still proves the optimum.
            options={
                "time_limit": deadline.left(),
                "mip_rel_gap": 0.5 * self._resolution / (scale * max(price.sum(), 1)),
            },
        )
        if result.status not in (OPTIMAL, OUT_OF_TIME):
            raise RuntimeError(f"HiGHS could not solve the cycle program: {result.message}")
        solved = result.status == OPTIMAL
        # An unfinished branch and bound has proven something; an unfinished simplex has not.
        bound = result.get("mip_dual_bound") if integral else result.fun if solved else None
        lower_bound = units.round_up(math.ceil(max(0, (bound or 0) - ERROR) * scale))
        if not solved:
            return Removal(None, lower_bound)
        length[edges] = np.round(result.x) if integral else np.clip(result.x, 0, 1)
        if integral or not units.divisible:
            return Removal(length, lower_bound)
        dual = cycles._replace(amount=np.maximum(-result.ineqlin.marginals, 0) * scale)
        return Removal(length, lower_bound, dual.within(np.abs(weight)))

    def _prices(self) -> Array:
        graph, weight, *_ = self._problem
        spared = violations(graph, weight, self._cluster) * np.abs(weight)
        return np.abs(weight) - spared * (self._discount / max(spared.sum(), self._discount))

    def _require(self, edges: Array) -> None:
        self._cycles[np.sort(edges).astype(np.int32).tobytes()] = edges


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

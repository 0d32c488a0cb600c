"""Find the rho whose plan fits a labelling budget."""

from __future__ import annotations

import math
from collections.abc import Callable

from signedspark.algorithms.active.settings import DEFAULT_RHO
from signedspark.errors import InputError


def rho_for_budget(count_queries: Callable[[int], int], edges: int, budget: float) -> int:
    """A small whole rho whose plan queries at most ``budget * edges``.

    Loads grow with rho, so smaller is better. Queries fall with rho, though not strictly, so the
    search doubles and then bisects, and returns only a rho that it has counted. At ``rho = edges``
    nothing is queried but spanning forests, which is the least that any plan can ask.

    >>> rho_for_budget(lambda rho: 100 + 900 // rho, 1000, 0.25)
    6
    """

    def fits(rho: int) -> bool:
        return count_queries(rho) / edges <= budget

    too_low, enough = 0, DEFAULT_RHO
    if not fits(enough):
        fewest = count_queries(edges)
        if fewest / edges > budget:
            smallest = math.ceil(fewest / edges * 10_000) / 10_000
            raise InputError(
                f"--budget {budget} is out of reach: the spanning forests alone take {fewest:,} of "
                f"{edges:,} edges, so the smallest possible share is {smallest}. Labelling in "
                "rounds fits any budget: try it with `evaluate --algorithm adaptive`, and run it "
                "with `suggest` or signedspark.label"
            )
        while True:
            too_low, enough = enough, min(2 * enough, edges)
            if enough == edges or fits(enough):
                break
    while enough - too_low > max(1, enough // 16):
        middle = (too_low + enough) // 2
        too_low, enough = (too_low, middle) if fits(middle) else (middle, enough)
    return enough


def rho_near(count_queries: Callable[[int], int], edges: int, queries: int) -> int | None:
    """A whole rho whose plan asks about so many ``queries``, from three plans; None if none can.

    Beyond the spanning forests, the queries fall about as 1 / rho.

    >>> [rho_near(lambda rho: 100 + 600 // rho, 1000, queries) for queries in (99, 150)]
    [None, 12]
    """
    forests = count_queries(edges)
    if forests > queries:
        return None
    rho, pivots, counted = 1, edges - forests, {}
    for _ in range(2):
        rho = min(max(math.ceil(rho * pivots / max(queries - forests, 1)), 1), edges)
        counted[rho] = count_queries(rho)
        pivots = counted[rho] - forests
    return min(counted, key=lambda rho: abs(counted[rho] - queries))

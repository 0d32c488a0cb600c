"""Find the rho that fits a labelling budget."""

from __future__ import annotations

import math
from collections.abc import Callable

from signedspark.active.settings import DEFAULT_RHO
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
                f"{edges:,} edges, so the smallest possible share is {smallest}"
            )
        while True:
            too_low, enough = enough, min(2 * enough, edges)
            if enough == edges or fits(enough):
                break
    while enough - too_low > max(1, enough // 16):
        middle = (too_low + enough) // 2
        too_low, enough = (too_low, middle) if fits(middle) else (middle, enough)
    return enough

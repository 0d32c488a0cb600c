"""Weights as whole numbers of a tiny unit, so that the kernels add and compare them exactly.

The unit is a power of two and sizes are rounded down, so a packing of the whole numbers is a
packing of the weights, with no tolerance.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.balance import Balance, check_balance
from signedspark.algorithms.clustering.settings import TOLERANCE
from signedspark.graph.arrays import Array, Graph

EDGE_BITS, TOTAL_BITS = 52, 59
"""One edge's units must fit a float, and a few times those of all the edges an int64."""
SAMPLE = 10_000
_LEAST_EXPONENT = -1074
"""That of the smallest float. A smaller unit would be rounded on its way back to a weight."""


class Units(NamedTuple):
    """A unit weighs ``2 ** exponent``, and every cost is a multiple of ``grain`` units."""

    exponent: int = 0
    grain: int = 1
    divisible: bool = False  # whether an edge has many units, for cycles to share

    def weigh(self, units: Array | float) -> Array:
        """Convert units back to weights."""
        return np.ldexp(np.asarray(units, np.float64), self.exponent)

    def round_up(self, bound: int) -> int:
        """The least cost that a lower bound leaves possible."""
        return -(-bound // self.grain) * self.grain

    def resolution(self, cost: int) -> float:
        """The gap between a lower bound and this cost below which the cost counts as optimal."""
        return max(self.grain, TOLERANCE * cost)

    def proves(self, bound: int, cost: int) -> bool:
        """Whether the bound leaves no room for a cheaper partition."""
        return cost - bound < self.resolution(cost)


class Problem(NamedTuple):
    """Find Delta, or Delta_2, where each edge has a signed whole number of ``units``."""

    graph: Graph
    weight: Array
    two_sided: bool = False
    units: Units = Units()


def in_units(weight: Array) -> tuple[Array, Units]:
    """Finite weights as int64. One that is under 1e-15 of the others may become 0.

    >>> whole, units = in_units(np.array([3.0, -0.5]))
    >>> units.weigh(whole).tolist()
    [3.0, -0.5]
    """
    size = np.abs(weight)
    exponent = max(math.frexp(size.max())[1] - EDGE_BITS, math.frexp(size.sum())[1] - TOTAL_BITS)
    exponent = max(exponent, _LEAST_EXPONENT)
    whole = exponent < 0 and np.array_equal(size, np.floor(size))
    units = Units(exponent, 2**-exponent if whole else 1, divisible=True)
    return np.ldexp(weight, -exponent).astype(np.int64), units


def cap(graph: Graph, weight: Array, two_sided: bool) -> tuple[Array, list[Array]]:
    """Cap the weights that no good partition violates, so that light ones keep their precision.

    If the heaviest edges are balanced among themselves, a good partition violates only lighter
    ones, and any weight above the sum of those has the same effect. Returns the weights and, if any
    was capped, that partition. The graph must not be balanced.

    >>> triangle = Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2]))
    >>> cap(triangle, np.array([1e30, 1e20, -1.0]), False)[0].tolist()
    [2.0, 2.0, -1.0]
    """
    size = np.abs(weight)
    octave = np.frexp(size)[1]
    lowest = int(octave.min())
    light = np.cumsum(np.bincount(octave - lowest, size))  # the sum up to each power of two

    def above(floor: int) -> Balance:
        heavy = octave > lowest + floor
        return check_balance(graph.subgraph(heavy), weight[heavy], two_sided)

    floors = range(np.searchsorted(light, size.max() / 2))  # those that would cap something
    if not floors or above(floors[-1]).bad_cycle is not None:
        return weight, []
    floor = bisect.bisect(floors, False, key=lambda floor: above(floor).bad_cycle is None)
    return np.clip(weight, -2 * light[floor], 2 * light[floor]), [above(floor).cluster]


def quantiles(weight: Array, shares: Sequence[float]) -> Array:
    """Quantiles of the sizes of the weights that are not zero, from an even sample; else 1."""
    size = np.abs(weight[weight != 0]) if weight.any() else np.ones(1)
    return np.quantile(size[:: len(size) // SAMPLE + 1].astype(np.float64), shares)

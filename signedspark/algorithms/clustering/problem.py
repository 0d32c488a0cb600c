"""The problem instance that the solver's stages share."""

from __future__ import annotations

from typing import NamedTuple

from signedspark.algorithms.clustering.units import Units
from signedspark.graph.arrays import Array, Graph


class Problem(NamedTuple):
    """Find Delta, or Delta_2, where each edge has a signed whole number of ``units``."""

    graph: Graph
    weight: Array
    two_sided: bool = False
    units: Units = Units()

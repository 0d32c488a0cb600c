"""The shape that every node signal has: rounds in which each node hears its neighbours.

Between rounds a node shows only its row of ``shared``, and the graph only the sum of its parts'
``total``. So the same code runs on a whole graph in memory and on its shards across a cluster.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array

NO_TOTAL: Array = np.zeros(0)


class State(NamedTuple):
    """One signal on one part of the graph, between two rounds."""

    shared: Array  # a row for each node
    kept: tuple[Array, ...] = ()
    total: Array = NO_TOTAL


class Heard(NamedTuple):
    """The rows that ``Arcs.neighbor`` points to, and the sum of every part's total."""

    shared: Array
    total: Array

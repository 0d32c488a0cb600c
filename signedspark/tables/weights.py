"""The graph of ``cluster``, and what it costs to violate each of its edges."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import to_numpy
from signedspark.tables.counts import Counts
from signedspark.tables.pairs import Pairs, pairs_on_driver

MOST_WEIGHT = 1e307
"""Costs are sums of weights, and must stay well within a float."""


def weighed_pairs(rows: pa.Table) -> tuple[Pairs, Counts]:
    """The pairs of known sign, each carrying the sum of its rows as ``weight``."""
    size = pc.abs(rows["weight"])
    if (pc.sum(size).as_py() or 0) > MOST_WEIGHT:
        raise InputError(
            f"the sizes of the weights add up to more than {MOST_WEIGHT:g}, and the largest is "
            f"{pc.max(size).as_py():g}; for --weighted, divide them all by one number"
        )
    return pairs_on_driver(rows, carry=(("weight", "sum"),))


def weights(pairs: Pairs) -> Array:
    """Each pair's signed weight, which is its sign unless the pairs were weighed."""
    return pairs.sign if pairs.carried is None else to_numpy(pairs.carried["weight"])

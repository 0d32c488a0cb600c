"""What the features of time share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.tables.buffers import to_numpy
from signedspark.tables.by_node import merge_ranges, ranges_by_node
from signedspark.tables.context import TIME
from signedspark.tables.ids import encode


class Clock(NamedTuple):
    """Measures times as shares of the span that nearly all of them lie in."""

    origin: float
    span: float

    @classmethod
    def of(cls, times: Array) -> Clock:
        """From rising times. A few wild ones, such as 0 for unknown, change nothing."""
        if not len(times):
            return cls(0.0, 1.0)
        first, last = (float(times[index]) for index in (len(times) // 100, ~(len(times) // 100)))
        return cls(first, last - first or float(times[-1] - times[0]) or 1.0)


@dataclass(frozen=True)
class Lifetimes:
    """A node aggregation: the times of each node's first edge and of its last."""

    columns = ("first_time", "last_time")

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, *ends = encode(edges["src"], edges["dst"])
        return ranges_by_node(ids, *((end, to_numpy(edges[TIME], null=np.nan)) for end in ends))

    def merge(self, partials: pa.Table) -> pa.Table:
        return merge_ranges(partials).rename_columns(["id", *self.columns])

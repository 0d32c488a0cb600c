"""Parts of node aggregations that several features share: sums, and first and last times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.ids import encode, id_table

FIRST_TIME, LAST_TIME = "first_time", "last_time"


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
    """A node aggregation: the time of each node's first edge and of its last."""

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, *ends = encode(edges["src"], edges["dst"])
        return _lifetimes(ids, [(end, to_numpy(edges[TIME], null=np.nan)) for end in ends])

    def merge(self, partials: pa.Table) -> pa.Table:
        ids, node = encode(partials["id"])
        times = (to_numpy(partials[name], null=np.nan) for name in (FIRST_TIME, LAST_TIME))
        return _lifetimes(ids, [(node, it) for it in times])


def with_sums(nodes: pa.Table, sums: Array) -> pa.Table:
    """Add a column for each column of a matrix, for :func:`merged_sums` to add up."""
    for index, column in enumerate(sums.T):
        nodes = nodes.append_column(f"sum_{index}", from_numpy(column))
    return nodes


def merged_sums(partials: pa.Table) -> tuple[pa.Table, Array]:
    """Each node's ``id``, in order, and its row of sums."""
    ids, node = encode(partials["id"])
    columns = (to_numpy(partials[it]) for it in partials.column_names if it.startswith("sum_"))
    return id_table(ids), np.column_stack([np.bincount(node, it, len(ids)) for it in columns])


def _lifetimes(ids: pa.Array, events: list[tuple[Array, Array]]) -> pa.Table:
    """From some columns of nodes, each with a column of times."""
    first, last = np.full((2, len(ids)), np.nan)
    for node, time in events:
        _widen(node, np.array(time), first, last)
    nodes = id_table(ids).append_column(FIRST_TIME, from_numpy(first))
    return nodes.append_column(LAST_TIME, from_numpy(last))


@in_place
def _widen(nodes: Array, times: Array, first: Array, last: Array) -> None:
    for row, node in enumerate(nodes):
        first[node], last[node] = np.fmin(first[node], times[row]), np.fmax(last[node], times[row])

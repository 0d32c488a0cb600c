"""The columns of the nodes that facets read, each as a ``NodeSummary`` of some edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features import neighbour_lists as neighbours
from signedspark.model.features import shape as traits
from signedspark.model.features.neighbour_lists import FIRST_TIME, LAST_TIME, NEIGHBOURS, Clock
from signedspark.model.node_table import pack_lists, pack_rows
from signedspark.tables.buffers import from_numpy, to_numpy, with_nulls
from signedspark.tables.context import TIME
from signedspark.tables.ids import decode, encode, hashes

_WHOLE = 2.0**20
"""Faded labels are summed as whole numbers of such parts, so that their order cannot matter."""


class ShapeSummary:
    """Of ``src``, ``dst``, ``direction`` and any time: a graph's shape, which needs no label."""

    def shares(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        count = np.zeros((len(ids), 3), np.int64)
        _count_ways(src, dst, to_numpy(edges["direction"]), count)
        return _shares(ids, count, _lifetimes_of(edges, len(ids), src, dst))

    def total(self, shares: pa.Table) -> pa.Table:
        ids, count, lifetimes = _totals(shares)
        columns = {"id": ids, traits.SHAPE: pack_rows(traits.shape_traits(count))}
        return pa.table(columns | {name: with_nulls(times) for name, times in lifetimes.items()})


class RecencySummary(NamedTuple):
    """Of labels with times: counts that fade, as of the end of the clock's span."""

    clock: Clock
    base_rate: float

    def shares(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        age, way = self._age(to_numpy(edges[TIME], null=np.nan)), to_numpy(edges["direction"])
        negative = to_numpy(edges["sign"]) < 0
        faded = np.zeros((len(ids), len(traits.FADING), 2, 2))
        for scale, fading in enumerate(traits.FADING):
            weight = np.rint(_WHOLE * np.exp(-age / fading))
            for end, outward in ((src, way), (dst, -way)):
                for role, has_role in enumerate((outward >= 0, outward <= 0)):
                    sums = np.bincount(2 * end + negative, weight * has_role, 2 * len(ids))
                    faded[:, scale, role] += sums.reshape(-1, 2)
        flat = faded.reshape(len(ids), 4 * len(traits.FADING))
        return _shares(ids, flat, _lifetimes_of(edges, len(ids), src, dst))

    def total(self, shares: pa.Table) -> pa.Table:
        ids, faded, lifetimes = _totals(shares)
        faded = faded.reshape(len(ids), len(traits.FADING), 2, 2) / _WHOLE
        ages = np.column_stack([self._age(times) for times in lifetimes.values()])
        rows = traits.recency_traits(faded, ages, self.base_rate)
        return pa.table({"id": ids, traits.RECENCY: pack_rows(rows)})

    def _age(self, times: Array) -> Array:
        """A label without a time is as old as can be."""
        return np.nan_to_num(1 - (times - self.clock.origin) / self.clock.span, nan=1e3).clip(0)


class NeighbourSummary(NamedTuple):
    """Of labels: each node's list of them, with their times if there is a clock."""

    clock: Clock | None = None

    def shares(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        lot = neighbours.lots(hashes(ids))
        sign, way = to_numpy(edges["sign"]), to_numpy(edges["direction"])
        ticks = 0 if self.clock is None else self.clock.ticks(to_numpy(edges[TIME], null=np.nan))
        node, sides = np.append(src, dst), ((dst, way), (src, -way))
        entry = np.concatenate([neighbours.entries(lot[it], sign, out, ticks) for it, out in sides])
        kept = neighbours.least_entries(node, entry)
        return pa.table({"id": decode(ids, node[kept]), "entry": from_numpy(entry[kept])})

    def total(self, shares: pa.Table) -> pa.Table:
        (ids, node), entry = encode(shares["id"]), to_numpy(shares["entry"])
        kept = neighbours.least_entries(node, entry)
        start = np.searchsorted(node[kept], np.arange(len(ids) + 1))
        lists = np.insert(entry[kept], start[:-1], neighbours.lots(hashes(ids)))
        return pa.table(
            {"id": _all(ids), NEIGHBOURS: pack_lists(start + np.arange(len(start)), lists)}
        )


def _all(ids: pa.Array) -> pa.ChunkedArray:
    return decode(ids, np.arange(len(ids)))


def _shares(ids: pa.Array, sums: Array, lifetimes: dict[str, Array]) -> pa.Table:
    columns = {f"sum_{index}": column for index, column in enumerate(sums.T)} | lifetimes
    return pa.table({"id": _all(ids)} | {name: from_numpy(it) for name, it in columns.items()})


def _totals(shares: pa.Table) -> tuple[pa.ChunkedArray, Array, dict[str, Array]]:
    """Undo :func:`_shares`, with a row for each node."""
    ids, node = encode(shares["id"])
    names = [name for name in shares.column_names if name.startswith("sum_")]
    sums = np.column_stack([np.bincount(node, to_numpy(shares[it]), len(ids)) for it in names])
    ends = [
        (node, to_numpy(shares[it])) for it in (FIRST_TIME, LAST_TIME) if it in shares.column_names
    ]
    return _all(ids), sums, _lifetimes(len(ids), ends)


def _lifetimes_of(edges: pa.Table, nodes: int, *ends: Array) -> dict[str, Array]:
    if TIME not in edges.column_names:
        return {}
    return _lifetimes(nodes, [(end, to_numpy(edges[TIME], null=np.nan)) for end in ends])


def _lifetimes(nodes: int, events: list[tuple[Array, Array]]) -> dict[str, Array]:
    """Each node's first and last time, or NaN, from nodes and their times."""
    if not events:
        return {}
    first, last = np.full((2, nodes), np.nan)
    for node, time in events:
        _widen(node, np.array(time), first, last)
    return {FIRST_TIME: first, LAST_TIME: last}


@in_place
def _widen(nodes: Array, times: Array, first: Array, last: Array) -> None:
    for row, node in enumerate(nodes):
        first[node], last[node] = np.fmin(first[node], times[row]), np.fmax(last[node], times[row])


@in_place
def _count_ways(src: Array, dst: Array, direction: Array, count: Array) -> None:
    """Out, in, and both ways or neither."""
    for edge, way in enumerate(direction):
        count[src[edge], (way < 0) + 2 * (way == 0)] += 1
        count[dst[edge], (way > 0) + 2 * (way == 0)] += 1

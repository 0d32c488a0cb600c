"""The times of each node's latest events, from which a reason can say "4 of its last 5".

No classifier reads them. A model keeps them in the nodes' column ``latest``: a list of pairs of
64-bit floats, a kind of event as in ``history.py`` and a time. Two such lists merge in any order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.events.history import KINDS
from signedspark.model.events.log import both_ways
from signedspark.model.node_table import Lists, NodeTable, pack_lists
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.ids import encode, id_table

LATEST = "latest"
MOST_EVENTS = 5
_KEPT = MOST_EVENTS + 1  # of each kind; one more shows whether the last shares its time


@dataclass(frozen=True)
class LatestEvents:
    """A node aggregation, of events or of tables that it gave before."""

    directed: bool
    carried = 2 * KINDS * _KEPT

    def partial(self, edges: pa.Table) -> pa.Table:
        if "id" in edges.column_names:
            return edges.filter(edges[LATEST].is_valid())
        events = edges if self.directed else both_ways(edges)
        ids, src, dst = encode(events["src"], events["dst"])
        negative, time = to_numpy(events["weight"]) < 0, to_numpy(events[TIME])
        return _kept(ids, (src, negative, time), (dst, 2 + negative, time))

    def merge(self, partials: pa.Table) -> pa.Table:
        (ids, node), (start, end, entries) = encode(partials["id"]), latest_of(partials)
        return _kept(ids, (np.repeat(node, (end - start)[:-1]), entries[:, 0], entries[:, 1]))


def latest_of(nodes: pa.Table) -> Lists:
    """With a row of ``entries`` for each event: its kind and its time."""
    start, end, entries = NodeTable(nodes).lists(LATEST, multiple=2)
    return Lists(start // 2, end // 2, entries.view("<f8").reshape(-1, 2))


def count_latest(latest: Lists, nodes: Array, role: int) -> tuple[Array, Array]:
    """How many last events of each node are known, up to five, and how many of them are negative.

    ``role`` is 0 for those that it gave, and 1 for those that it received. Events of one time have
    no order, so they are counted all or not at all.
    """
    events, negative = np.zeros((2, len(nodes)), np.int64)
    _count_latest(latest, np.array(nodes, np.int64), role, events, negative)
    return events, negative


def _kept(ids: pa.Array, *events: tuple[Array, Array, Array]) -> pa.Table:
    """From some columns of nodes, kinds and times."""
    times = np.full((KINDS * len(ids), _KEPT), -np.inf)
    for node, kind, time in events:
        _insert(KINDS * node.astype(np.int64) + kind.astype(np.int64), np.array(time), times)
    row, place = np.nonzero(times > -np.inf)
    entries = np.column_stack([row % KINDS, times[row, place]]).ravel()
    start = 2 * np.searchsorted(row, KINDS * np.arange(len(ids) + 1))
    return id_table(ids).append_column(LATEST, pack_lists(start, entries))


@in_place
def _insert(rows: Array, new: Array, times: Array) -> None:
    """Each row of ``times`` stays in falling order."""
    for event, row in enumerate(rows):
        time = new[event]
        for place in range(_KEPT):
            times[row, place], time = max(times[row, place], time), min(times[row, place], time)


@in_place
def _count_latest(latest: Lists, nodes: Array, role: int, events: Array, negative: Array) -> None:
    for index, node in enumerate(nodes):
        own = latest.entries[latest.start[node] : latest.end[node]]
        for first in range(len(own)):
            since, negative_since = 0, 0
            for other in range(len(own)):
                kind = int(own[other, 0])
                counts = (kind // 2 == role) & (own[other, 1] >= own[first, 1])
                since, negative_since = since + counts, negative_since + counts * (kind % 2)
            if events[index] < since <= MOST_EVENTS:
                events[index], negative[index] = since, negative_since

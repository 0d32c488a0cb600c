"""The histories of a bounded number of pairs, each as of its own time, from a log of any length.

The log is neither sorted nor grouped by node, so a hub costs nothing. Each part of a wanted history
is a *slot*: a node in a role, a pair or the log, with a time. A task adds each of its events to the
first slot of that node or pair whose time is later. The driver then takes running totals.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.engines.messages import Channel, Message, arriving
from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import NONE, Array
from signedspark.model.events.counters import (
    COUNT,
    LAST,
    WIDTH,
    HalfLives,
    accumulate,
    add_to,
    counters_of,
)
from signedspark.model.events.log import both_ways
from signedspark.model.propagation.program import slices_of
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, lookup
from signedspark.tables.streams import from_bytes, in_groups, to_bytes

_GAVE, _GOT, _PAIR, _LOG = (kind << 60 for kind in range(4))
_EVENTS_AT_ONCE = 200_000
_EVENTS_A_PARTITION = 20_000_000
_TOTALS = Channel(
    "totals",
    pa.schema({"place": pa.int64()} | {f"entry_{it}": pa.float64() for it in range(WIDTH)}),
)


def histories_as_of(
    engine: Engine,
    events: Frame,
    pairs: pa.Table,
    times: Array,
    half_lives: HalfLives,
    directed: bool,
) -> Array:
    """For each pair, the history that the events strictly before its time make."""
    ids, src, dst = encode(pairs["src"], pairs["dst"])
    src, dst = src.astype(np.int64), dst.astype(np.int64)
    parts = [_GAVE | src, _GOT | src, _GAVE | dst, _GOT | dst, _pair(src, dst), _pair(dst, src)]
    keys, key = np.unique(np.column_stack([*parts, np.full(len(src), _LOG)]), return_inverse=True)
    cutoffs, rank = np.unique(times, return_inverse=True)
    stride = len(cutoffs) + 1
    codes, slot = np.unique(key.reshape(len(src), -1) * stride + rank[:, None], return_inverse=True)

    partitions = 1 + events.count() // _EVENTS_A_PARTITION
    slots = _Slots(
        to_bytes(pa.table({"id": ids})), keys, cutoffs, codes, half_lives, directed, partitions
    )
    counted = engine.send(events.select("src", "dst", "weight", TIME), slots.count, _TOTALS)
    totals = slots.add_up(counted.shuffle(partitions).map(slots.merge, _TOTALS).collect())
    totals = totals.reshape(len(codes), 2, WIDTH)
    accumulate(totals, codes // stride, half_lives)
    return totals[slot.reshape(len(src), -1)]


@dataclass(frozen=True)
class _Slots:
    """The slots, and the tasks that fill them. Each has a counter for each sign."""

    ids: bytes
    keys: Array  # of the nodes in their roles, the pairs and the log; rising
    cutoffs: Array  # the distinct times, rising
    codes: Array  # each slot's key and time as one number, rising
    half_lives: HalfLives
    directed: bool
    partitions: int

    def count(self, tables: Iterable[pa.Table]) -> Iterator[Message]:
        ids, totals = from_bytes(self.ids)["id"], np.zeros((2 * len(self.codes), WIDTH))
        for events in in_groups(tables, _EVENTS_AT_ONCE):
            events = events if self.directed else both_ways(events)
            src, dst = (lookup(ids, events[end]).astype(np.int64) for end in ("src", "dst"))
            counters, negative = counters_of(events), to_numpy(events["weight"]) < 0
            rank = np.searchsorted(self.cutoffs, counters[:, LAST], "right")
            for keys in (_GAVE | src, _GOT | dst, _pair(src, dst), np.full(len(src), _LOG)):
                slot = self._first_later(keys, rank)
                place = np.where(slot == NONE, NONE, 2 * slot + negative)
                add_to(totals, place, counters, self.half_lives)
        return self._messages(totals)

    def merge(self, messages: Iterable[Message]) -> Iterator[Message]:
        return self._messages(self.add_up(messages))

    def add_up(self, messages: Iterable[Message]) -> Array:
        totals = np.zeros((2 * len(self.codes), WIDTH))
        for _, table in arriving(messages):
            place, *entries = map(to_numpy, table.columns)
            add_to(totals, place, np.column_stack(entries), self.half_lives)
        return totals

    def _first_later(self, keys: Array, rank: Array) -> Array:
        """The slot of each key from this rank of time on, or NONE. Unwanted keys are negative."""
        slot, stride = np.full(len(keys), NONE), len(self.cutoffs) + 1
        rows = np.flatnonzero(keys >= 0)
        rows = rows[np.argsort(keys[rows])]  # searching in order keeps to the processor's cache
        key = np.searchsorted(self.keys, keys[rows])  # the log's is the last, so all are in range
        is_wanted = self.keys[key] == keys[rows]
        rows, key = rows[is_wanted], key[is_wanted]
        found = np.searchsorted(self.codes, key * stride + rank[rows])
        is_own = (found < len(self.codes)) & (self.codes.take(found, mode="clip") // stride == key)
        slot[rows[is_own]] = found[is_own]
        return slot

    def _messages(self, totals: Array) -> Iterator[Message]:
        for some in slices_of(len(totals), _EVENTS_AT_ONCE):
            place = some.start + np.flatnonzero(totals[some, COUNT])
            table = pa.table(
                list(map(from_numpy, [place, *totals[place].T])), schema=_TOTALS.schema
            )
            yield Message(_TOTALS, table, place % self.partitions)


def _pair(src: Array, dst: Array) -> Array:
    return _PAIR | src << 30 | dst

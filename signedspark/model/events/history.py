"""The history of a pair, and the tables in which a model keeps the counters that it is made of.

A pair's history is an array of counters: one for each sign of each of the ``PARTS``. A model keeps
a table of ordered pairs and a table of nodes. Each has the column ``history``, a list of the
counters that are not empty. Each is a number that says which it is and then its entries, all as
64-bit floats.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import NONE, Array, pair_keys
from signedspark.graph.jit import in_place
from signedspark.model.events.counters import COUNT, WIDTH, HalfLives, add_to, counters_of
from signedspark.model.events.log import both_ways
from signedspark.model.node_table import Lists, NodeTable, pack_lists
from signedspark.tables.buffers import to_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.ids import decode, encode, lookup

HISTORY = "history"
PARTS = ("src_gave", "src_got", "dst_gave", "dst_got", "pair", "reverse", "log")
SRC, DST, PAIRS, LOG = slice(0, 2), slice(2, 4), slice(4, 6), 6

KINDS = 4  # of a node's counters: gave positive, gave negative, got positive, got negative


class HistoryTables(NamedTuple):
    """The state that an update carries forward."""

    nodes: Frame
    pairs: Frame


def seen_ends(history: Array) -> tuple[Array, Array]:
    """Whether the src, and whether the dst, of each pair has had any event."""
    counts = history[..., COUNT]
    return counts[:, SRC].sum(axis=(1, 2)) > 0, counts[:, DST].sum(axis=(1, 2)) > 0


def without_ends(history: Array, src: Array, dst: Array) -> Array:
    """The histories as if the ends in these two masks were new."""
    history = history.copy()
    history[src, SRC] = history[dst, DST] = history[src | dst, PAIRS] = 0
    return history


class StoredHistories:
    """Looks up the histories of pairs in a model's two tables. The log's own part stays empty."""

    def __init__(self, nodes: pa.Table, pairs: pa.Table) -> None:
        self._nodes, self._pairs = _lists(nodes), _lists(pairs)
        keys = pair_keys(lookup(nodes["id"], pairs["src"]), lookup(nodes["id"], pairs["dst"]))
        self._order = np.append(np.argsort(keys, kind="stable"), NONE)
        self._keys = np.append(keys, np.iinfo(np.int64).max)[self._order]

    def of(self, src: Array, dst: Array) -> Array:
        """For ends that are rows of the table of nodes, or NONE."""
        history = np.zeros((len(src), 2 * len(PARTS), WIDTH))
        for first, nodes in ((0, src), (KINDS, dst)):
            _copy_counters(self._nodes, np.array(nodes, np.int64), first, KINDS, history)
        for first, keys in (
            (2 * KINDS, pair_keys(src, dst)),
            (2 * KINDS + 2, pair_keys(dst, src)),
        ):
            place = np.searchsorted(self._keys, keys)
            rows = np.where((self._keys[place] == keys) & (keys >= 0), self._order[place], NONE)
            _copy_counters(self._pairs, rows, first, 2, history)
        return history.reshape(len(src), len(PARTS), 2, WIDTH)


@dataclass(frozen=True)
class PairHistories:
    """An aggregation by ordered pair, of events or of tables that it gave before."""

    half_lives: HalfLives
    directed: bool
    carried = WIDTH

    def partial(self, edges: pa.Table) -> pa.Table:
        if HISTORY in edges.column_names:
            return edges
        events = edges if self.directed else both_ways(edges)
        negative = to_numpy(events["weight"]) < 0
        return self._merged(events, np.arange(len(events)), negative, counters_of(events))

    def merge(self, partials: pa.Table) -> pa.Table:
        return self._merged(partials, *_counters(partials))

    def _merged(self, pairs: pa.Table, row: Array, kind: Array, counters: Array) -> pa.Table:
        ids, src, dst = encode(pairs["src"], pairs["dst"])
        keys, lists = _merged(pair_keys(src, dst)[row], kind, counters, self.half_lives)
        ends = decode(ids, keys >> 32), decode(ids, keys & 0xFFFFFFFF)
        return pa.table([*ends, lists], ["src", "dst", HISTORY])


@dataclass(frozen=True)
class NodeHistories:
    """A node aggregation, of a table of pairs' histories or of tables that it gave before."""

    half_lives: HalfLives
    carried = 2 * WIDTH

    def partial(self, edges: pa.Table) -> pa.Table:
        if "id" in edges.column_names:
            return edges.filter(edges[HISTORY].is_valid())
        (ids, src, dst), (row, sign, counters) = (
            encode(edges["src"], edges["dst"]),
            _counters(edges),
        )
        roles = (
            self._merged(ids, end[row], sign + first, counters)
            for end, first in ((src, 0), (dst, 2))
        )
        return pa.concat_tables(list(roles))

    def merge(self, partials: pa.Table) -> pa.Table:
        (ids, node), (row, kind, counters) = encode(partials["id"]), _counters(partials)
        return self._merged(ids, node[row], kind, counters)

    def _merged(self, ids: pa.Array, node: Array, kind: Array, counters: Array) -> pa.Table:
        nodes, lists = _merged(node.astype(np.int64), kind, counters, self.half_lives)
        return pa.table({"id": decode(ids, nodes), HISTORY: lists})


def counter_entries(table: pa.Table, kinds: int, entry: int, empty: float = 0.0) -> Array:
    """One entry of every counter in a table of nodes or of pairs, with a column for each kind."""
    found, (row, kind, counters) = np.full((len(table), kinds), empty), _counters(table)
    found[row, kind] = counters[:, entry]
    return found


def whole_log(nodes: Frame, half_lives: HalfLives) -> Array:
    """The counters of all events, by sign, from a table of :class:`NodeHistories`."""
    parts = nodes.select(HISTORY).flat_map(partial(_given, half_lives)).collect()
    totals, (_, sign, counters) = np.zeros((2, WIDTH)), _counters(parts)
    add_to(totals, sign, counters, half_lives)
    return totals


def _given(half_lives: HalfLives, nodes: pa.Table) -> pa.Table:
    _, kind, counters = _counters(nodes)
    gave = np.flatnonzero(kind < 2)
    return pa.table({HISTORY: _merged(0 * gave, kind[gave], counters[gave], half_lives)[1]})


def _merged(
    key: Array, kind: Array, counters: Array, half_lives: HalfLives
) -> tuple[Array, pa.ChunkedArray]:
    """The distinct keys, and for each the list of its merged counters."""
    groups, group = np.unique(key * KINDS + kind, return_inverse=True)
    totals = np.zeros((len(groups), WIDTH))
    add_to(totals, group, counters, half_lives)
    keys = groups // KINDS
    start = np.flatnonzero(np.diff(keys, prepend=-1))
    entries = np.column_stack([groups % KINDS, totals]).ravel()
    return keys[start], pack_lists(np.append(start, len(keys)) * (1 + WIDTH), entries)


def _lists(table: pa.Table) -> Lists:
    """With a row of ``entries`` for each counter."""
    start, end, entries = NodeTable(table).lists(HISTORY, multiple=1 + WIDTH)
    return Lists(
        start // (1 + WIDTH), end // (1 + WIDTH), entries.view("<f8").reshape(-1, 1 + WIDTH)
    )


def _counters(table: pa.Table) -> tuple[Array, Array, Array]:
    """Each counter in a table: its row, which of that row's it is, and its entries."""
    start, end, entries = _lists(table)
    return (
        np.repeat(np.arange(len(start)), end - start),
        entries[:, 0].astype(np.int64),
        entries[:, 1:],
    )


@in_place
def _copy_counters(lists: Lists, rows: Array, first: int, kinds: int, history: Array) -> None:
    for pair, row in enumerate(rows):
        for counter in range(lists.start[row], lists.end[row]):
            kind = min(max(int(lists.entries[counter, 0]), 0), kinds - 1)
            for entry in range(WIDTH):
                history[pair, first + kind, entry] = lists.entries[counter, 1 + entry]

"""From the rows of a chunk, in batches and in any order, to its graph in spillable arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.algorithms.active.cover import PIVOT, ROLES
from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array, Graph, degrees, pair_keys, starts
from signedspark.graph.buckets import Scatter, group_by_bucket
from signedspark.graph.hashing import GOLDEN
from signedspark.graph.store import MEMORY, Spillable, Store
from signedspark.tables import ids
from signedspark.tables.buffers import chunks_of, from_numpy, from_strings, to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.counts import refuse_repeats
from signedspark.tables.numbering import as_array, number
from signedspark.tables.pairs import Pairs, fold, from_table, pack

ID_COLUMNS = ("src", "dst", "pivot_src", "pivot_dst")


class Chunk(NamedTuple):
    """A graph with more columns for its edges. The ids are loaded only once they are wanted."""

    load_ids: Callable[[], pa.Array]
    graph: Graph
    columns: dict[str, Spillable]


def of_pairs(pairs: Pairs) -> Chunk:
    """A chunk that is in memory already."""
    columns = {"sign": pairs.sign, "direction": pairs.direction}
    if (carried := pairs.carried) is not None:
        columns |= {name: as_array(carried[name]) for name in context_of(carried.column_names)}
    return Chunk(lambda: pairs.ids, pairs.graph, columns)


def sort_pairs(tables: Iterable[pa.Table], store: Store) -> Chunk:
    """The rows of :meth:`Pairs.as_table`, numbered and sorted as in :class:`Pairs`."""
    columns = ["src", "dst", "sign", "direction"]
    tables = (_with_context(table, columns) for table in tables)
    tables = chain([first := next(tables)], tables)
    if store == MEMORY and first.column_names == columns and first["src"].type == pa.int64():
        held = pa.concat_tables(tables)
        if encoded := ids.encode_dense(
            [[*map(to_numpy, chunks_of(it))] for it in held.columns[:2]]
        ):
            pairs = from_table(held, encoded)  # several times faster than hashing the ids
            refuse_repeats(len(held) - len(pairs.sign))
            return of_pairs(pairs)
        tables = iter([held])
        del held
    stored, rows = number(tables, columns[:2], store)
    count, context = len(rows["src"]), context_of(rows)
    buckets = len(store.spans(count))
    # The edges of one ``src`` share a bucket, which a hub overfills by fewer than there are nodes.
    # ``degrees`` gets ``src`` as both ends, so it counts each edge twice.
    twice = degrees(Graph(stored.nodes, rows["src"], rows["src"]), store)
    bucket = starts(twice // 2)[:-1] // min(store.block, count)
    del twice

    def packed() -> Iterator[tuple[Array, ...]]:
        for src, dst, sign, direction, *more in store.sweep(*rows.values()):
            keys = pack(Graph(stored.nodes, src, dst), sign, direction, False)
            yield bucket.take(src), keys, *more

    def in_order() -> Iterator[tuple[Array, ...]]:
        for span in spans:
            held = keys[span]
            if more:  # One column at a time, since a bucket may be as long as a hub.
                order = np.argsort(held)
                for column in more:
                    column[span] = column[span].take(order)
            held.sort()
            yield fold(held)

    spans, (keys, *more) = group_by_bucket(store, buckets, packed)
    rows.clear()
    src, dst, sign, direction = store.join(in_order())
    refuse_repeats(count - len(src))
    arrays = {"sign": sign, "direction": direction, **dict(zip(context, more, strict=True))}
    return Chunk(stored.load, Graph(stored.nodes, src, dst), arrays)


def number_plan(tables: Iterable[pa.Table], store: Store) -> Chunk:
    """The rows of a stored plan, in their order, with numbers for ids and roles."""

    def coded(plan: pa.Table) -> pa.Table:
        role = to_numpy(pc.index_in(plan["role"], value_set=from_strings(ROLES)), NONE)
        kept = _with_context(plan, [*ID_COLUMNS, "load", "direction", "label"])
        return kept.append_column("role", from_numpy(role.astype(np.int8)))

    stored, columns = number(map(coded, tables), ID_COLUMNS, store)
    return Chunk(stored.load, Graph(stored.nodes, columns.pop("src"), columns.pop("dst")), columns)


def find_pivots(plan: Chunk, chunk: int, store: Store) -> Spillable:
    """Each row's pivot, the queried non-tree edge of its circuit, as a row number or NONE."""
    graph, role = plan.graph, plan.columns["role"]
    near, far = plan.columns["pivot_src"], plan.columns["pivot_dst"]
    buckets = len(store.spans(len(role)))

    def keyed(
        one: Spillable, other: Spillable, chosen: Callable[[slice], Array]
    ) -> Iterator[list[Array]]:
        for span in store.spans(len(role)):
            rows = np.flatnonzero(chosen(span))
            keys = pair_keys(one[span][rows], other[span][rows], directed=False)
            spread = (keys.view(np.uint64) * GOLDEN >> np.uint64(33)).astype(np.int32)
            yield [spread % buckets, keys, (rows + span.start).astype(np.int32)]

    held, (keys, edges) = group_by_bucket(
        store, buckets, partial(keyed, graph.src, graph.dst, lambda span: role[span] == PIVOT)
    )
    asked, (wanted, rows) = group_by_bucket(
        store, buckets, partial(keyed, near, far, lambda span: near[span] != NONE)
    )
    pivot = Scatter(store, store.empty(len(role)), blanks=[NONE])
    for pivots, users in zip(held, asked, strict=True):
        for span in store.spans(users.stop, users.start):
            found = ids.lookup(from_numpy(keys[pivots]), from_numpy(wanted[span]))
            if (found == NONE).any():
                raise InputError(
                    f"the plan was edited: chunk {chunk} names a pivot that it does not hold"
                )
            pivot.put(rows[span], edges[pivots].take(found))
    return pivot.finish()[0]


def _with_context(table: pa.Table, columns: Sequence[str]) -> pa.Table:
    return table.select([*columns, *context_of(table.column_names)])

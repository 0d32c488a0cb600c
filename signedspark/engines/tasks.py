"""The work on one chunk, from the user's ids to a table. Both engines run exactly this code."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.cover import ROLES, TEST, TREE, cover, pivot_ends
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.engines.chunks import ID_COLUMNS, Chunk, find_pivots, number_plan, of_pairs
from signedspark.engines.facts import chunk_facts, digest, label_facts, name_heaviest
from signedspark.engines.messages import Facts
from signedspark.graph.arrays import Array, Graph
from signedspark.graph.forest import forest_of
from signedspark.graph.store import MEMORY, Spillable, Store
from signedspark.tables import ids
from signedspark.tables.buffers import from_numpy, from_strings, with_nulls
from signedspark.tables.context import context_of
from signedspark.tables.pairs import Pairs

PLAN_COLUMNS = ("src", "dst", "chunk", "role", "pivot_src", "pivot_dst", "load", "direction")
DECODED_COLUMNS = ("src", "dst", "chunk", "direction", "label", "circuit_sign")
NULLABLE_COLUMNS = ("pivot_src", "pivot_dst", "query", "circuit_sign")
_MOST_ROWS = 1 << 21

Results: TypeAlias = Iterator[pa.Table | Facts]
"""A chunk's table in batches, and last its facts."""


def schema_of(columns: Sequence[str], id_type: pa.DataType) -> pa.Schema:
    """The types of these columns of a task's table. Signs and directions are single bytes."""
    types = {"chunk": pa.int32(), "load": pa.int32(), "query": pa.int32(), "role": pa.string()}
    types |= dict.fromkeys(ID_COLUMNS, id_type) | dict.fromkeys(context_of(columns), pa.float64())
    return pa.schema({name: types.get(name, pa.int8()) for name in columns})


class ChunkResult(NamedTuple):
    """A row for each edge of a chunk, and a bounded summary of them."""

    table: pa.Table
    facts: Facts


@dataclass(frozen=True)
class CoverTask:
    """Plan a chunk; with ``evaluate``, also answer its queries from its signs and decode."""

    settings: Settings
    plan: bool = False
    evaluate: bool = False
    for_fitting: bool = False  # the answered queries will be read by themselves

    def columns(self, given: Iterable[str]) -> list[str]:
        """The columns of its table, with the context among those that it is ``given``.

        ``query`` numbers a chunk's queries from 1; ``label`` is 0 where no sign was revealed.
        """
        planned = (*PLAN_COLUMNS, "query") if self.plan else ()
        evaluated = (*DECODED_COLUMNS, "true_sign") if self.evaluate else ()
        return list(dict.fromkeys(("chunk", *planned, *evaluated, *context_of(given))))

    def __call__(self, pairs: Pairs, chunk: int) -> ChunkResult:
        return _collect(self.stream(of_pairs(pairs), chunk, MEMORY))

    def stream(self, pairs: Chunk, chunk: int, store: Store) -> Results:
        """The task on a chunk whose edges are in this store."""
        graph, wanted = pairs.graph, self.columns(pairs.columns)
        facts, columns = self._solve(pairs, chunk, store)
        names = pairs.load_ids()
        name_heaviest(facts, names)
        if self.plan:
            facts["digest"] = digest(names, graph, columns, store)
        if self.plan or self.evaluate:
            yield from _tables(names, graph, pairs.columns | columns, wanted, chunk, store)
        else:
            yield schema_of(wanted, names.type).empty_table()
        yield facts

    def _solve(self, pairs: Chunk, chunk: int, store: Store) -> tuple[Facts, dict[str, Spillable]]:
        """All that needs the forest, which is then dropped to make room for the ids."""
        graph, sign = pairs.graph, pairs.columns["sign"]
        covering = cover(graph, self.settings, chunk, store)
        role, facts = covering.role, chunk_facts(chunk, graph, covering, store)
        columns = {"role": role, "load": covering.load}
        if self.plan:
            columns["pivot_src"], columns["pivot_dst"] = pivot_ends(graph, covering, store)
            (columns["query"],) = store.join(_number_queries(role, store))
        if self.evaluate:
            (label,) = store.join([s * (r != TEST)] for s, r in store.sweep(sign, role))
            circuit_sign = decode(graph, covering.forest, role, covering.pivot, label, store)
            columns |= {"label": label, "circuit_sign": circuit_sign, "true_sign": sign}
            facts |= label_facts(role, label, store)
        return facts, columns


def decode_chunk(plan: pa.Table, chunk: int) -> ChunkResult:
    """Apply the circuit rule to a stored chunk whose rows carry a ``label``, 0 if there is none."""
    return _collect(stream_decoded([plan], chunk, MEMORY))


def stream_decoded(tables: Iterable[pa.Table], chunk: int, store: Store) -> Results:
    """:func:`decode_chunk` on rows that come in batches, and are kept in this store."""
    plan = number_plan(tables, store)
    graph, role, label = plan.graph, plan.columns["role"], plan.columns["label"]
    pivot = find_pivots(plan, chunk, store)
    (in_tree,) = store.join([roles == TREE] for (roles,) in store.sweep(role))
    circuit_sign = decode(graph, forest_of(graph, in_tree, None, store), role, pivot, label, store)

    names, columns = plan.load_ids(), plan.columns | {"circuit_sign": circuit_sign}
    facts = {"chunk": chunk, "edges": len(role), **label_facts(role, label, store)}
    facts["digest"] = digest(names, graph, columns, store)
    wanted = [*DECODED_COLUMNS, *context_of(columns)]
    yield from _tables(names, graph, columns, wanted, chunk, store)
    yield facts


def _number_queries(role: Spillable, store: Store) -> Iterator[list[Array]]:
    before = 0
    for (roles,) in store.sweep(role):
        queried = roles != TEST
        number = np.cumsum(queried, dtype=np.int32) + np.int32(before)
        before = int(number[-1])
        yield [number * queried]


def _tables(
    names: pa.Array,
    graph: Graph,
    columns: dict[str, Spillable],
    wanted: Sequence[str],
    chunk: int,
    store: Store,
) -> Iterator[pa.Table]:
    """The wanted columns with the user's ids, in fewer rows at a time the longer those are."""
    columns = columns | {"src": graph.src, "dst": graph.dst}
    if pa.types.is_string(names.type):
        names = names.cast(pa.large_string())  # once, and not for each batch
    words = dict.fromkeys(ID_COLUMNS, names) | {"role": from_strings(ROLES)}
    context = context_of(wanted)

    def column(name: str, span: slice) -> pa.Array | pa.ChunkedArray:
        if name == "chunk":
            return from_numpy(np.full(span.stop - span.start, chunk, np.int32))
        if name in words:
            return ids.decode(words[name], columns[name][span])
        if name in context:
            return with_nulls(columns[name][span])
        return from_numpy(columns[name][span], null=0 if name in NULLABLE_COLUMNS else None)

    rows = max(1, min(store.block, _MOST_ROWS) * 4 * len(names) // names.nbytes)
    for span in Store(rows).spans(len(graph.src)):
        yield pa.table({name: column(name, span) for name in wanted})


def _collect(results: Results) -> ChunkResult:
    *tables, facts = results
    return ChunkResult(pa.concat_tables(tables), facts)

"""Gather each chunk into one task, and run a kernel on it there."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import TypeAlias

import pyarrow as pa
from pyspark.sql import DataFrame

from signedspark.engines.chunks import sort_pairs
from signedspark.engines.grouping import split
from signedspark.engines.plans import Facts
from signedspark.engines.protocol import Chunked
from signedspark.engines.spark import messages as post
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.messages import Batches, Mail
from signedspark.engines.spark.packing import Kind
from signedspark.engines.spark.steps.chunking import Cutter, DegreeOrder, ranked_kind
from signedspark.engines.spark.steps.cleaning import Cleaned, id_type_of
from signedspark.engines.spark.steps.sizing import Allowance
from signedspark.engines.spark.workspace import Workspace
from signedspark.engines.tasks import (
    DECODED_COLUMNS,
    NULLABLE_COLUMNS,
    PLAN_COLUMNS,
    CoverTask,
    Results,
    schema_of,
    stream_decoded,
)
from signedspark.graph.store import Store
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import context_of

_SMALL_TASK_EDGES = 500_000
"""Small chunks share a task up to this many edges. A larger one has a task to itself."""
_LONG_ID_BYTES = 100

Pieces: TypeAlias = Iterator[tuple[int, pa.Table]]
"""The rows of a task, in tables of one chunk each, with its number."""


@dataclass(frozen=True)
class _Runner:
    """A task's step, from its parcels to the results of its ``sharing`` chunks."""

    pieces: Callable[[Batches], Pieces]
    work: Callable[[Iterable[pa.Table], int, Store], Results]
    outcome: Kind
    store: Store
    sharing: int

    def run(self, workspace: Workspace, parcels: DataFrame, tasks: int) -> Chunked:
        results = post.send(post.deliver(workspace, parcels, tasks), self, self.outcome)
        stored, facts = post.store(workspace, results, "chunks")
        rows = SparkFrame(post.as_rows(stored, self.outcome))
        return Chunked(rows, sorted(facts, key=lambda line: line["chunk"]))

    def __call__(self, batches: Batches) -> Iterator[Mail | Facts]:
        pieces = self.pieces(batches)
        if self.sharing > 1:
            pieces = iter(sorted(pieces, key=itemgetter(0)))
        for chunk, own in itertools.groupby(pieces, itemgetter(0)):
            for result in self.work(map(itemgetter(1), own), chunk, self.store):
                yield result if isinstance(result, dict) else Mail(self.outcome, result, 0)


def cover_whole(workspace: Workspace, cleaned: Cleaned, task: CoverTask) -> Chunked:
    """Run a task on a graph that is one chunk."""
    pieces = partial(_as_one_chunk, cleaned.shards.pairs)
    runner = _planner(cleaned, task, pieces, cleaned.counts["edges"], 1)
    return runner.run(workspace, cleaned.pairs, 1)


def cover_chunks(
    workspace: Workspace, cleaned: Cleaned, order: DegreeOrder, task: CoverTask, chunk_edges: int
) -> Chunked:
    """Run a task on each chunk of the degree order."""
    chunks = math.ceil(cleaned.counts["edges"] / chunk_edges)
    sharing, tasks = _share(workspace, cleaned.allowance, chunks, chunk_edges)
    cutter = Cutter(cleaned.shards, order.first_rank, chunk_edges, sharing)
    parcels = post.send(order.parcels, cutter.dispatch, ranked_kind(cleaned.shards))
    runner = _planner(cleaned, task, cutter.pieces, chunk_edges, sharing)
    return runner.run(workspace, parcels, tasks)


def decode_chunks(workspace: Workspace, plan: DataFrame, chunks: Sequence[Facts]) -> Chunked:
    """Apply the circuit rule to each chunk of a plan whose rows have a ``label``."""
    nodes, edges = (max(chunk[size] for chunk in chunks) for size in ("nodes", "edges"))
    id_type, context = id_type_of(plan), context_of(plan.columns)
    allowance = Allowance(workspace.task_memory, carried=len(context))
    allowance.check_stored(nodes)
    store = allowance.store(nodes, edges)
    if id_type != pa.int64():
        # A plan does not say how long its ids are, and finding out would repeat a join.
        allowance = replace(allowance, id_bytes=_LONG_ID_BYTES)
        store = allowance.on_disk(nodes, edges)
    sharing, tasks = _share(workspace, allowance, len(chunks), edges)

    labelled = _kind("labelled", (*PLAN_COLUMNS, "label", *context), id_type)
    outcome = _kind("outcome", (*DECODED_COLUMNS, *context), id_type)
    parcels = post.send(plan, partial(_dispatch, labelled, sharing), labelled)
    runner = _Runner(partial(_by_stored_chunk, labelled), stream_decoded, outcome, store, sharing)
    return runner.run(workspace, parcels, tasks)


def _planner(
    cleaned: Cleaned, task: CoverTask, pieces: Callable[[Batches], Pieces], edges: int, sharing: int
) -> _Runner:
    outcome = _kind("outcome", task.columns(cleaned.shards.carried), cleaned.shards.id_type)
    store = cleaned.allowance.store(min(cleaned.counts["nodes"], 2 * edges), edges)
    return _Runner(pieces, partial(_cover, task), outcome, store, sharing)


def _kind(name: str, columns: Sequence[str], id_type: pa.DataType) -> Kind:
    return Kind(name, schema_of(columns, id_type), (*NULLABLE_COLUMNS, *context_of(columns)))


def _share(
    workspace: Workspace, allowance: Allowance, chunks: int, chunk_edges: int
) -> tuple[int, int]:
    """The chunks in a task, and the number of tasks."""
    most = min(_SMALL_TASK_EDGES, allowance.shard_rows())
    sharing = max(1, min(most // chunk_edges, chunks // workspace.parallelism))
    return sharing, math.ceil(chunks / sharing)


# The rest runs on executors.


def _as_one_chunk(kind: Kind, batches: Batches) -> Pieces:
    return ((0, rows) for _, rows in post.arriving(batches, kind))


def _by_stored_chunk(kind: Kind, batches: Batches) -> Pieces:
    for _, rows in post.arriving(batches, kind):
        yield from split(rows, to_numpy(rows["chunk"]))


def _cover(task: CoverTask, tables: Iterable[pa.Table], chunk: int, store: Store) -> Results:
    pairs = sort_pairs(tables, store)
    post.release_memory()
    return task.stream(pairs, chunk, store)


def _dispatch(kind: Kind, sharing: int, batches: Batches) -> Iterator[Mail]:
    for rows in post.in_groups(batches, size=post.SORTED_BYTES):
        yield Mail(kind, rows, to_numpy(rows["chunk"]) // sharing)

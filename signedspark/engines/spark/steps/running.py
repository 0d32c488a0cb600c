"""Gather each chunk into one task, and run a kernel on it there."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame

from signedspark.engines.protocol import Chunked
from signedspark.engines.spark.exchange import post
from signedspark.engines.spark.exchange.parcels import Kind
from signedspark.engines.spark.exchange.post import Batches, Mail
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.steps.chunking import Cutter, DegreeOrder, ranked_kind
from signedspark.engines.spark.steps.cleaning import SHARD_ROWS, Cleaned, id_type_of
from signedspark.engines.spark.workspace import Workspace
from signedspark.engines.tasks import (
    DECODED_COLUMNS,
    NULLABLE_COLUMNS,
    PLAN_COLUMNS,
    ChunkResult,
    CoverTask,
    decode_chunk,
    rows_by_chunk,
    schema_of,
)
from signedspark.report.plans import Facts
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.counts import refuse_repeats
from signedspark.tables.pairs import Pairs, from_table

_SMALL_TASK_EDGES = 500_000
"""Small chunks share a task up to this many edges. A larger one has a task to itself."""


def cover_whole(workspace: Workspace, cleaned: Cleaned, task: CoverTask) -> Chunked:
    """Run a task on a graph that is one chunk."""
    outcome = _kind("outcome", task.columns, cleaned.shards.id_type)
    step = partial(_cover, task, partial(_whole_graph, cleaned.shards.pairs), outcome)
    return _run(workspace, post.deliver(workspace, cleaned.pairs, 1), step, outcome)


def cover_chunks(
    workspace: Workspace, cleaned: Cleaned, order: DegreeOrder, task: CoverTask, chunk_edges: int
) -> Chunked:
    """Run a task on each chunk of the degree order."""
    sharing, tasks = _share(
        workspace, math.ceil(cleaned.counts["edges"] / chunk_edges), chunk_edges
    )
    cutter = Cutter(cleaned.shards, order.first_rank, chunk_edges, sharing)
    parcels = post.send(order.parcels, cutter.dispatch, ranked_kind(cleaned.shards))
    outcome = _kind("outcome", task.columns, cleaned.shards.id_type)
    step = partial(_cover, task, cutter.chunks, outcome)
    return _run(workspace, post.deliver(workspace, parcels, tasks), step, outcome)


def decode_chunks(workspace: Workspace, plan: DataFrame, chunk_edges: Sequence[int]) -> Chunked:
    """Apply the circuit rule to each chunk of a plan whose rows have a ``label``."""
    sharing, tasks = _share(workspace, len(chunk_edges), max(chunk_edges))
    labelled = _kind("labelled", (*PLAN_COLUMNS, "label"), id_type_of(plan))
    outcome = _kind("outcome", DECODED_COLUMNS, id_type_of(plan))
    parcels = post.send(plan, partial(_dispatch, labelled, sharing), labelled)
    step = partial(_decode, labelled, outcome)
    return _run(workspace, post.deliver(workspace, parcels, tasks), step, outcome)


def _kind(name: str, columns: Sequence[str], id_type: pa.DataType) -> Kind:
    return Kind(name, schema_of(columns, id_type), NULLABLE_COLUMNS)


def _share(workspace: Workspace, chunks: int, chunk_edges: int) -> tuple[int, int]:
    """The chunks in a task, and the number of tasks."""
    sharing = max(1, min(_SMALL_TASK_EDGES // chunk_edges, chunks // workspace.parallelism))
    return sharing, math.ceil(chunks / sharing)


def _run(workspace: Workspace, parcels: DataFrame, step: post.Step, outcome: Kind) -> Chunked:
    stored, facts = post.store(workspace, post.send(parcels, step, outcome), "chunks")
    return Chunked(
        SparkFrame(post.as_rows(stored, outcome)), sorted(facts, key=lambda line: line["chunk"])
    )


# The rest runs on executors.


def _whole_graph(kind: Kind, batches: Batches) -> Iterator[tuple[Pairs, int]]:
    rows = pa.Table.from_batches(map(kind.unpack, batches), kind.schema)
    pairs = from_table(rows)
    refuse_repeats(len(rows) - len(pairs.sign))
    del rows
    yield pairs, 0


def _cover(
    task: CoverTask,
    chunks: Callable[[Batches], Iterable[tuple[Pairs, int]]],
    kind: Kind,
    batches: Batches,
) -> Iterator[Mail | Facts]:
    for pairs, chunk in chunks(batches):
        yield from _posted(kind, task(pairs, chunk))


def _dispatch(kind: Kind, sharing: int, batches: Batches) -> Iterator[Mail]:
    for rows in post.in_groups(batches, SHARD_ROWS // 4):
        yield Mail(kind, rows, to_numpy(rows["chunk"]) // sharing)


def _decode(labelled: Kind, kind: Kind, batches: Batches) -> Iterator[Mail | Facts]:
    for _, (plan,) in post.receive(batches, labelled):
        groups = rows_by_chunk(to_numpy(plan["chunk"]))
        for chunk, rows in groups.items():
            own = plan if len(groups) == 1 else plan.take(from_numpy(rows))
            yield from _posted(kind, decode_chunk(own, chunk))


def _posted(kind: Kind, outcome: ChunkResult) -> tuple[Mail, Facts]:
    return Mail(kind, outcome.table, 0), outcome.facts

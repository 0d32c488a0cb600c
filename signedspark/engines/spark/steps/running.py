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

from signedspark.engines.chunks import sort_pairs
from signedspark.engines.grouping import split
from signedspark.engines.messages import (
    SORTED_BYTES,
    Channel,
    Facts,
    Message,
    Messages,
    Sent,
    arriving,
    as_frame,
)
from signedspark.engines.protocol import Chunked
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.memory import release_memory
from signedspark.engines.spark.steps.chunking import Cutter, DegreeOrder, ranked_channel
from signedspark.engines.spark.steps.cleaning import Cleaned
from signedspark.engines.spark.steps.sizing import TaskMemory
from signedspark.engines.spark.transport.sending import send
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
from signedspark.tables.frame import filtered
from signedspark.tables.streams import in_groups

_SMALL_TASK_EDGES = 500_000
"""Small chunks share a task up to this many edges. A larger one has a task to itself."""
_LONG_ID_BYTES = 100

Pieces: TypeAlias = Iterator[tuple[int, pa.Table]]
"""The rows of a task, in tables of one chunk each, with its number."""


@dataclass(frozen=True)
class _Runner:
    """A task's step, from its messages to the results of its ``per_task`` chunks."""

    pieces: Callable[[Iterable[Message]], Pieces]
    work: Callable[[Iterable[pa.Table], int, Store], Results]
    outcome: Channel
    store: Store
    per_task: int
    labelled: Channel | None = None  # for a second copy of the rows that have a label

    def run(self, edges: Messages, tasks: int) -> Chunked:
        channels = filter(None, (self.outcome, self.labelled))
        stored = edges.shuffle(tasks).map(self, *channels).checkpoint()
        facts = sorted(stored.facts(), key=lambda line: line["chunk"])
        labelled = None if self.labelled is None else as_frame(stored, self.labelled)
        return Chunked(as_frame(stored, self.outcome), facts, labelled)

    def __call__(self, messages: Iterable[Message]) -> Sent:
        pieces = self.pieces(messages)
        if self.per_task > 1:
            pieces = iter(sorted(pieces, key=itemgetter(0)))
        for chunk, own in itertools.groupby(pieces, itemgetter(0)):
            for result in self.work(map(itemgetter(1), own), chunk, self.store):
                if isinstance(result, dict):
                    yield result
                    continue
                yield Message(self.outcome, result, 0)
                if self.labelled is not None:
                    yield Message(self.labelled, filtered("label", "!=", 0, result), 0)


def cover_whole(cleaned: Cleaned, task: CoverTask) -> Chunked:
    """Run a task on a graph that is one chunk."""
    runner = _planner(cleaned, task, _as_one_chunk, cleaned.counts["edges"], 1)
    return runner.run(cleaned.pairs, 1)


def cover_chunks(
    workspace: Workspace,
    cleaned: Cleaned,
    order: DegreeOrder,
    task: CoverTask,
    chunk_edges: int,
    last: bool,
) -> Chunked:
    """Run a task on each chunk of the degree order, which the ``last`` task may use up."""
    chunks = math.ceil(cleaned.counts["edges"] / chunk_edges)
    per_task, tasks = _share(workspace, cleaned.memory, chunks, chunk_edges)
    cutter = Cutter(cleaned.shards, order.first_rank, chunk_edges, per_task)
    ranked = order.pairs.last_use() if last else order.pairs
    edges = ranked.map(cutter.dispatch, ranked_channel(cleaned.shards))
    runner = _planner(cleaned, task, cutter.pieces, chunk_edges, per_task)
    return runner.run(edges, tasks)


def decode_chunks(workspace: Workspace, plan: SparkFrame, chunks: Sequence[Facts]) -> Chunked:
    """Apply the circuit rule to each chunk of a plan whose rows have a ``label``."""
    nodes, edges = (max(chunk[size] for chunk in chunks) for size in ("nodes", "edges"))
    id_type, context = plan.type_of("src"), context_of(plan.columns)
    memory = TaskMemory(workspace.task_memory, carried=len(context))
    memory.check_stored(nodes)
    store = memory.store(nodes, edges)
    if id_type != pa.int64():
        # A plan does not say how long its ids are, and finding out would repeat a join.
        memory = replace(memory, id_bytes=_LONG_ID_BYTES)
        store = memory.on_disk(nodes, edges)
    per_task, tasks = _share(workspace, memory, len(chunks), edges)

    labelled = _channel("labelled", (*PLAN_COLUMNS, "label", *context), id_type)
    outcome = _channel("outcome", (*DECODED_COLUMNS, *context), id_type)
    rows = send(workspace, plan, partial(_dispatch, labelled, per_task), labelled)
    runner = _Runner(_by_stored_chunk, stream_decoded, outcome, store, per_task)
    return runner.run(rows, tasks)


def _planner(
    cleaned: Cleaned,
    task: CoverTask,
    pieces: Callable[[Iterable[Message]], Pieces],
    edges: int,
    per_task: int,
) -> _Runner:
    outcome = _channel("outcome", task.columns(cleaned.shards.carried), cleaned.shards.id_type)
    store = cleaned.memory.store(min(cleaned.counts["nodes"], 2 * edges), edges)
    labelled = replace(outcome, name="labelled") if task.for_fitting else None
    return _Runner(pieces, partial(_cover, task), outcome, store, per_task, labelled)


def _channel(name: str, columns: Sequence[str], id_type: pa.DataType) -> Channel:
    return Channel(name, schema_of(columns, id_type), (*NULLABLE_COLUMNS, *context_of(columns)))


def _share(
    workspace: Workspace, memory: TaskMemory, chunks: int, chunk_edges: int
) -> tuple[int, int]:
    """The chunks in a task, and the number of tasks."""
    most = min(_SMALL_TASK_EDGES, memory.shard_rows())
    per_task = max(1, min(most // chunk_edges, chunks // workspace.parallelism))
    return per_task, math.ceil(chunks / per_task)


# The rest runs on executors.


def _as_one_chunk(messages: Iterable[Message]) -> Pieces:
    return ((0, rows) for _, rows in arriving(messages))


def _by_stored_chunk(messages: Iterable[Message]) -> Pieces:
    for _, rows in arriving(messages):
        yield from split(rows, to_numpy(rows["chunk"]))


def _cover(task: CoverTask, tables: Iterable[pa.Table], chunk: int, store: Store) -> Results:
    pairs = sort_pairs(tables, store)
    release_memory()
    return task.stream(pairs, chunk, store)


def _dispatch(channel: Channel, per_task: int, tables: Iterable[pa.Table]) -> Iterator[Message]:
    for rows in in_groups(tables, size=SORTED_BYTES):
        yield Message(channel, rows, to_numpy(rows["chunk"]) // per_task)

"""Gather each chunk into one task, and run a kernel on it there."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.ids import from_numpy, to_numpy
from signedspark.engines.protocol import Chunked
from signedspark.engines.spark.chunking import constant
from signedspark.engines.spark.workspace import Workspace
from signedspark.engines.tasks import Outcome, rows_by_chunk

Task = Callable[[pa.Table, int], Outcome]

_SMALL_TASK_EDGES = 500_000
"""Small chunks share a task up to this many edges."""
_BATCH_ROWS = 100_000
_COLUMN_TYPES = {"chunk": "int", "load": "int", "query": "int", "role": "string"}
_ID_COLUMNS = ("src", "dst", "pivot_src", "pivot_dst")


def run_on_chunks(
    workspace: Workspace,
    edges: DataFrame,
    task: Task,
    columns: Sequence[str],
    *,
    chunks: int,
    chunk_edges: int,
) -> Chunked:
    """Run ``task`` on the rows of each ``chunk``. Its tables, with ``columns``, go to scratch."""
    id_type = edges.schema["src"].dataType.simpleString()
    types = _COLUMN_TYPES | dict.fromkeys(_ID_COLUMNS, id_type)
    schema = ", ".join(f"`{name}` {types.get(name, 'tinyint')}" for name in columns)
    gathered = _gather(workspace, edges, chunks, chunk_edges)
    outcomes = gathered.mapInArrow(partial(_run_partition, task), f"{schema}, facts string")
    saved = workspace.save(outcomes, "chunks")

    has_facts = F.col("facts").isNotNull()
    facts = [json.loads(row.facts) for row in saved.where(has_facts).select("facts").collect()]
    facts.sort(key=lambda chunk: chunk["chunk"])
    return Chunked(saved.where(~has_facts).drop("facts"), facts)


def _gather(workspace: Workspace, edges: DataFrame, chunks: int, chunk_edges: int) -> DataFrame:
    """Give each large chunk a partition to itself, so that a task's memory is one chunk's."""
    sharing = max(1, min(_SMALL_TASK_EDGES // chunk_edges, chunks // workspace.parallelism))
    tasks = math.ceil(chunks / sharing)
    if tasks == 1:
        return edges.repartition(1)
    keys = partition_keys(workspace, tasks)
    index = F.pmod((F.col("chunk") / sharing).cast("int"), F.lit(len(keys)))
    return edges.repartition(tasks, F.get(constant(keys, "array<int>"), index))


def partition_keys(workspace: Workspace, partitions: int) -> list[int]:
    """An int that ``repartition`` sends to each partition. The numbers 0, 1, 2... would collide."""
    candidate = F.col("id").cast("int")
    candidates = workspace.session.range(32 * partitions, numPartitions=1)
    found = candidates.groupBy(F.pmod(F.hash(candidate), F.lit(partitions)))
    return [key for _, key in sorted(found.agg(F.min(candidate)).collect())]


def _run_partition(task: Task, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. After a chunk's rows comes one that holds only its facts."""
    for chunk, table in _split(batches):
        outcome = task(table, chunk)
        del table
        fields = [field.with_nullable(True) for field in outcome.table.schema]
        schema = pa.schema([*fields, pa.field("facts", pa.string())])
        for batch in outcome.table.to_batches(_BATCH_ROWS):
            yield pa.record_batch(
                [*batch.columns, pa.nulls(len(batch), pa.string())], schema=schema
            )
        blanks = [pa.nulls(1, field.type) for field in fields]
        yield pa.record_batch([*blanks, pa.array([json.dumps(outcome.facts)])], schema=schema)


def _split(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, pa.Table]]:
    """Batches ignore chunk boundaries, so all are read before any chunk is known to be whole."""
    pieces: dict[int, list[pa.RecordBatch]] = {}
    for batch in batches:
        groups = rows_by_chunk(to_numpy(batch["chunk"]))
        for chunk, rows in groups.items():
            piece = batch if len(groups) == 1 else batch.take(from_numpy(rows))
            pieces.setdefault(chunk, []).append(piece)
    for chunk in sorted(pieces):
        yield chunk, pa.Table.from_batches(pieces.pop(chunk))

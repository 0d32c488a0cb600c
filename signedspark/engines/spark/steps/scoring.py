"""Score a DataFrame of pairs: find the row of each end, then run a vectorised rule on each batch.

The pairs stay where they are while the model can come to them: with the task if it is small, and
otherwise from its files. Only past that does Spark join the two, which shuffles the pairs.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BooleanType, ByteType, DoubleType, StructField, StructType

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.messages import GROUP_BYTES, Batches, in_groups
from signedspark.engines.spark.steps.sizing import WORKER_BYTES
from signedspark.engines.spark.workspace import Workspace
from signedspark.errors import InputError
from signedspark.io.parquet import read_batches, read_folder, table_size
from signedspark.model.model import SCORE_COLUMNS, Model
from signedspark.model.narrowing import narrowed
from signedspark.model.scorer import Scorer, context_for
from signedspark.model.stored import model_text, parse_model
from signedspark.scoring.features import Ends
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import beside_own
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.streams import from_bytes, to_bytes

CARRIED_BYTES = 32 << 20
"""The largest model that travels with the tasks. Connect sends it within each request."""
MOST_ROOMS = 16
"""A model this many times a task's room is joined, rather than read through for each group."""
_HELD_TIMES = 2.5  # a table's size while it is laid out for look-ups, over its size at rest
_SCORE_TYPES = (ByteType(), DoubleType(), BooleanType(), BooleanType())


@dataclass(frozen=True)
class Shelf:
    """A model's rule as text, and its tables as Arrow streams or as the folders that hold them."""

    text: str
    tables: tuple[bytes, ...] | tuple[str, ...]
    room: int
    node_bytes: int = 0  # of one node's row, if the tables are too large to be held whole

    def score(self, direction: str | None, batches: Batches) -> Iterator[pa.RecordBatch]:
        scorer = None
        if self.node_bytes:  # each pair may bring the rows of two nodes
            most = int(self.room / 2 / (2 * self.node_bytes * _HELD_TIMES + 100))
            groups = in_groups(batches, max(1, most), self.room // 8)
        else:  # each look-up indexes the ids anew, so it is given many batches
            size = max(GROUP_BYTES, min(self.room // 32, 4 * GROUP_BYTES))
            groups = in_groups(batches, size=size)
        for pairs in groups:
            if self.node_bytes:
                scorer = None  # the last one's rows go before the next one's come
            scorer = scorer or Scorer.of(self.model(pairs))
            yield from scorer(pairs, direction).to_batches()

    def model(self, pairs: pa.Table) -> Model:
        """The model in memory, or as much of it as these pairs need."""
        rule, directed, _ = parse_model(self.text)
        if self.node_bytes:
            slices = [in_groups(read_batches(str(it)), size=self.room // 8) for it in self.tables]
            nodes, labels = narrowed(pairs, slices[0], slices[1] if slices[1:] else ())
        else:
            held = [
                from_bytes(it) if isinstance(it, bytes) else read_folder(it) for it in self.tables
            ]
            nodes, labels = held[0], held[1] if held[1:] else None
        return Model(
            rule, ArrowFrame(nodes), directed, None if labels is None else ArrowFrame(labels)
        )


def shelve(workspace: Workspace, model: Model) -> tuple[Shelf, int]:
    """The model as tasks are told of it, and its size."""
    text, room = model_text(model), workspace.task_memory - WORKER_BYTES
    frames = [frame for frame in (model.nodes, model.labels) if frame is not None]
    if not any(isinstance(frame, SparkFrame) for frame in frames):
        tables = [frame.collect() for frame in frames]
        if (size := sum(table.nbytes for table in tables)) <= CARRIED_BYTES:
            return Shelf(text, tuple(map(to_bytes, tables)), room), size
    folders = tuple(workspace.folder_of(SparkFrame.of(frame, workspace).table) for frame in frames)
    (nodes, node_bytes), *rest = map(table_size, folders)
    size = node_bytes + sum(max(size, 24 * rows) for rows, size in rest)
    if size <= CARRIED_BYTES:
        return Shelf(text, tuple(to_bytes(read_folder(it)) for it in folders), room), size
    fits = size * _HELD_TIMES <= room - 8 * GROUP_BYTES
    return Shelf(text, folders, room, 0 if fits else node_bytes // max(1, nodes) + 1), size


def score_frame(
    workspace: Workspace, model: Model, pairs: DataFrame, direction: str | None
) -> DataFrame:
    """The frame with :data:`SCORE_COLUMNS` added. ``direction`` names a column that gives it.

    Pairs are never grouped by node in Python, so a hub costs no memory.
    """
    # The user's column names may hold anything, so they are put aside until the end.
    names = pairs.columns
    read = ("src", "dst", direction, *map(beside_own, model.rule.context))
    ours = {names.index(name): name for name in read if name}
    own = pairs.toDF(*(ours.get(index, f"own_{index}") for index in range(len(names))))
    fields = [StructField(field.name, field.dataType) for field in own.schema]
    fields += [StructField(*field) for field in zip(SCORE_COLUMNS, _SCORE_TYPES, strict=True)]

    shelf, size = shelve(workspace, model)
    if size <= CARRIED_BYTES or (size <= MOST_ROOMS * shelf.room and _reachable(workspace, shelf)):
        source, step = own, partial(shelf.score, direction)
    else:
        source = _join(workspace, model, own, direction)
        step = partial(_score_batches, shelf.text, len(names), model.nodes.columns[1:])
    return source.mapInArrow(step, StructType(fields)).toDF(*names, *SCORE_COLUMNS)


def _reachable(workspace: Workspace, shelf: Shelf) -> bool:
    """Spark may have credentials for a store that the executors' Python lacks."""
    one_task = workspace.session.range(1, numPartitions=1)
    return bool(one_task.mapInArrow(partial(_if_readable, shelf), "id bigint").count())


def _if_readable(shelf: Shelf, batches: Batches) -> Iterator[pa.RecordBatch]:
    given = list(batches)
    with contextlib.suppress(InputError, OSError, StopIteration):
        next(read_batches(str(shelf.tables[0])))
        yield from given


def _join(workspace: Workspace, model: Model, pairs: DataFrame, direction: str | None) -> DataFrame:
    """The pairs, then their direction and reverse label, then the model's row for each end."""
    joined, own = pairs, pairs.columns
    nodes = SparkFrame.of(model.nodes, workspace).table
    model_type, pair_type = nodes.schema["id"].dataType, pairs.schema["src"].dataType

    def key(name: str) -> Column:
        """An integer matches its plain text."""
        return F.col(name) if model_type == pair_type else F.col(name).cast("string")

    src, dst = key("src"), key("dst")
    reverse = F.lit(0)
    if model.labels is not None:
        labels = model.labels.select(giver="src", receiver="dst", reverse="sign")
        is_reverse = (dst == key("giver")) & (src == key("receiver"))
        joined = joined.join(SparkFrame.of(labels, workspace).table, is_reverse, "left")
        reverse = F.coalesce("reverse", reverse)
    way = F.lit(int(model.directed)) if direction is None else F.col(direction)
    joined = joined.select(
        *own, way.cast("tinyint").alias("way"), reverse.cast("tinyint").alias("reverse")
    )

    for end, value in (("src", src), ("dst", dst)):
        renamed = nodes.toDF(*(f"{end}_{name}" for name in nodes.columns))
        joined = joined.join(renamed, value == key(f"{end}_id"), "left").drop(f"{end}_id")
    return joined


def _score_batches(
    text: str, own: int, node_columns: list[str], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. After the user's ``own`` columns come those that the joins added."""
    rule = parse_model(text)[0]
    for batch in batches:
        direction, reverse, *ends = batch.columns[own:]
        src, dst = ends[: len(ends) // 2], ends[len(ends) // 2 :]
        columns = [pa.chunked_array(both) for both in zip(src, dst, strict=True)]
        nodes = rule.lay_out(pa.table(columns, names=node_columns))
        one, other = np.arange(2 * len(batch)).reshape(2, -1)
        pairs = Ends(one, other, to_numpy(direction), to_numpy(reverse))
        scores = rule.predict(nodes, pairs, context_for(rule, batch))
        added = [*map(from_numpy, scores), pc.is_valid(src[0]), pc.is_valid(dst[0])]
        names = [*batch.schema.names[:own], *SCORE_COLUMNS]
        yield pa.RecordBatch.from_arrays([*batch.columns[:own], *added], names)

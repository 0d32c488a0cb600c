"""Write a frame as a Parquet folder: by the tasks' own Arrow where they can, or else by Spark.

Each attempt at a task writes under a name of its own, outside the table, and returns that name.
Spark hands the driver one answer for each task, and the driver moves only those files in. So a
retried, speculative or killed task leaves no row twice and none missing.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import pyarrow as pa
from pyspark import TaskContext

from signedspark.engines.messages import GROUP_BYTES
from signedspark.engines.spark.counting import Grouping
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.splits import is_plain
from signedspark.engines.spark.workspace import Workspace
from signedspark.io.files import Folder, create_file, for_each_file
from signedspark.io.locations import inside, parent_of
from signedspark.io.parquet import table_size, write_parquet
from signedspark.io.scratch import Scratch
from signedspark.tables.buffers import to_numpy
from signedspark.tables.counts import check_rows
from signedspark.tables.frame import Frame
from signedspark.tables.streams import from_bytes, in_groups, to_bytes

_WRITTEN = pa.schema({"file": pa.string(), "rows": pa.int64(), "counts": pa.list_(pa.binary())})
"""What a task tells the driver: its file, and a table of counts for each grouping."""


def save(workspace: Workspace, frame: SparkFrame, name: str) -> SparkFrame:
    """Compute a frame once, into scratch, and return a frame that reads that."""
    return write(workspace, frame, workspace.fresh(name))


def write(workspace: Workspace, frame: SparkFrame, location: str) -> SparkFrame:
    """Write to a new folder, check that the rows are there, and return a frame that reads them."""
    if not (workspace.is_direct and frame.avoids_jvm and is_plain(frame.schema)):
        written = workspace.write(frame.table, location, frame.rows)
        return SparkFrame.stored(workspace, written, frame.rows)
    attempts, table = Scratch(parent_of(location)), Folder(location)
    try:
        task = partial(_write_part, attempts.location, frame.empty().schema, frame.to_count)
        parts = frame.map_partitions(task, _WRITTEN).collect()
        rows = int(to_numpy(parts["rows"]).sum())
        check_rows(frame.rows, rows)
        for_each_file(partial(Folder(attempts.location).move, to=table), parts["file"].to_pylist())
    finally:
        attempts.remove()
    if not rows:
        with table.create("part-00000.parquet") as stream:
            write_parquet(frame.empty(), stream)
    table.create("_SUCCESS").close()
    stored = SparkFrame.stored(workspace, workspace.read(location, frame.schema), rows)
    by_grouping = zip(frame.to_count, zip(*parts["counts"].to_pylist(), strict=True), strict=False)
    counted = {it: pa.concat_tables(map(from_bytes, streams)) for it, streams in by_grouping}
    return replace(stored, counted=counted)


def folder_of(workspace: Workspace, frame: Frame) -> str:
    """A Parquet folder of a frame's rows: the one that it reads, or else a new one."""
    own = SparkFrame.of(frame, workspace)
    known = None if own.is_computed else workspace.folder_of(own.table)
    return known or cast(str, workspace.folder_of(save(workspace, own, "table").table))


def size_of(folder: str, columns: int) -> tuple[int, int]:
    """The rows of a folder, and their bytes in memory, which Parquet's dictionaries understate."""
    rows, stored = table_size(folder)
    return rows, max(stored, 8 * columns * rows)


def _write_part(
    folder: str, schema: pa.Schema, groupings: Sequence[Grouping], tables: Iterable[pa.Table]
) -> Iterator[pa.Table]:
    task, rows = cast(TaskContext, TaskContext.get()).partitionId(), []
    counts = {it: it.schema.empty_table() for it in groupings}

    def groups() -> Iterator[pa.Table]:
        typed = (table.rename_columns(schema.names).cast(schema) for table in tables)
        for group in in_groups(typed, size=GROUP_BYTES):
            rows.append(len(group))
            counts.update({it: it.added(counts[it], group) for it in groupings})
            yield group

    if (first := next(rest := groups(), None)) is not None:
        name = f"part-{task:05}-{uuid.uuid4().hex}.parquet"
        with create_file(inside(folder, name)) as stream:
            write_parquet(first, stream, rest)
        yield pa.table([[name], [sum(rows)], [[*map(to_bytes, counts.values())]]], schema=_WRITTEN)

"""The steps of a round of questions. Where they can, small tables come to the pairs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.messages import GROUP_BYTES, ROWS_TO_SPARK, Batches, in_groups
from signedspark.engines.spark.pickling import map_batches
from signedspark.engines.spark.steps.scoring import CARRIED_BYTES
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.io.parquet import read_folder, table_size
from signedspark.tables.ranking import Merit, best, contenders, rated
from signedspark.tables.streams import from_bytes, to_bytes

_BROADCAST_ROWS = 2_000_000
"""About 200 MB as a hash table, if the ids are integers. Spark alone broadcasts only 10 MB."""


def apply(frame: DataFrame, step: Callable[[pa.Table], pa.Table]) -> DataFrame:
    return map_batches(frame, partial(_in_groups, step), step(_empty(frame)).schema)


def overlay(pairs: DataFrame, values: SparkFrame) -> DataFrame:
    new = {name: f"new_{name}" for name in values.columns[2:]}
    joined = pairs.join(_sent(values).withColumnsRenamed(new), ["src", "dst"], "left")
    zero = F.lit(0).cast("tinyint")
    merged = {
        name: F.coalesce(given, name if name in pairs.columns else zero)
        for name, given in new.items()
    }
    return joined.withColumns(merged).drop(*new.values())


def top(
    workspace: Workspace, pairs: DataFrame, merit: Merit, count: int, nodes: SparkFrame | None
) -> pa.Table:
    """Each task keeps its own best, and Spark the best of those, without sorting them all.

    Nodes travel with the tasks if they can, since joining them takes longer than all the rest.
    """
    columns, carried = pairs.columns, None
    if nodes is not None:
        folder = workspace.folder_of(nodes.table)
        rows, size = table_size(folder)
        if max(size, 8 * len(nodes.columns) * rows) <= CARRIED_BYTES:
            carried = to_bytes(read_folder(folder))
        else:
            pairs = _with_ends(pairs, nodes)
    schema = _empty(pairs.select(columns)).schema.append(pa.field("merit", pa.float64()))
    shortlist = map_batches(
        pairs, partial(_best_of_task, merit, count, carried, schema.names), schema
    )
    return best(collect(shortlist.orderBy(F.desc("merit"), "src", "dst").limit(count)), count)


def _with_ends(pairs: DataFrame, nodes: SparkFrame) -> DataFrame:
    for end in ("src", "dst"):
        own = _sent(nodes).toDF(end, *(f"{end}_{name}" for name in nodes.columns[1:]))
        pairs = pairs.join(own, end, "inner")
    return pairs


def _sent(small: SparkFrame) -> DataFrame:
    is_light = small.table.dtypes[0][1] == "bigint" and small.count() <= _BROADCAST_ROWS
    return F.broadcast(small.table) if is_light else small.table


def _empty(frame: DataFrame) -> pa.Table:
    return to_arrow_schema(frame.schema).empty_table()


def _in_groups(step: Callable[[pa.Table], pa.Table], batches: Batches) -> Iterator[pa.RecordBatch]:
    for rows in in_groups(batches, size=GROUP_BYTES):
        yield from step(rows).to_batches(ROWS_TO_SPARK)


def _best_of_task(
    merit: Merit, count: int, carried: bytes | None, columns: list[str], batches: Batches
) -> Iterator[pa.RecordBatch]:
    nodes = None if carried is None else from_bytes(carried)
    held: list[pa.Table] = []
    for rows in in_groups(batches, size=GROUP_BYTES):
        rows = rated(rows, merit, nodes).select(columns)
        held = [contenders(pa.concat_tables([*held, rows]), count)]
    for rows in held:
        yield from rows.to_batches(ROWS_TO_SPARK)

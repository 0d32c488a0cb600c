"""A summary of each node: tasks send their shares of it to its home, which merges them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
from pyspark.sql.pandas.types import to_arrow_schema

from signedspark.engines.spark import messages as post
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.messages import Batches, Mail
from signedspark.engines.spark.packing import Kind
from signedspark.engines.spark.pickling import map_batches
from signedspark.engines.spark.steps.cleaning import id_bytes_of, shard_count
from signedspark.engines.spark.steps.sizing import Allowance
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.hashing import spread
from signedspark.tables.ids import hashes
from signedspark.tables.summaries import NodeSummary


def by_node(workspace: Workspace, edges: SparkFrame, summary: NodeSummary) -> SparkFrame:
    """One pass over the edges, and one shuffle of the shares."""
    blank = summary.shares(to_arrow_schema(edges.table.schema).empty_table())
    kind, schema = Kind("shares", blank.schema), summary.total(blank).schema
    rows = Allowance(workspace.task_memory, id_bytes_of(edges.table, edges.count())).shard_rows()
    homes = shard_count(workspace, edges.count(), rows)
    shares = post.send(edges.table, partial(_share, summary, kind, rows, homes), kind)
    totals = map_batches(
        post.deliver(workspace, shares, homes), partial(_total, summary, kind), schema
    )
    return SparkFrame(workspace.save(totals, "nodes"))


def _share(
    summary: NodeSummary, kind: Kind, rows: int, homes: int, batches: Batches
) -> Iterator[Mail]:
    for edges in post.in_groups(batches, rows, post.SORTED_BYTES):
        shares = summary.shares(edges)
        name = hashes(shares["id"])
        yield Mail(kind, shares, spread(name, name, homes))


def _total(summary: NodeSummary, kind: Kind, batches: Batches) -> Iterator[pa.RecordBatch]:
    for _, (shares,) in post.receive(batches, kind):
        yield from summary.total(shares).to_batches(post.ROWS_TO_SPARK)

"""A group-by on nodes: one pass over the edges, and one shuffle of the partial results."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa

from signedspark.engines.messages import SORTED_BYTES, Channel, Message, receive
from signedspark.engines.protocol import NodeAggregation
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.steps.cleaning import id_bytes_of, shard_count
from signedspark.engines.spark.steps.sizing import TaskMemory
from signedspark.engines.spark.storing import save
from signedspark.engines.spark.transport.sending import send
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.hashing import pair_buckets
from signedspark.tables.ids import hashes
from signedspark.tables.streams import in_groups


def aggregate_by_node(
    workspace: Workspace, edges: SparkFrame, aggregation: NodeAggregation
) -> SparkFrame:
    """See :meth:`signedspark.engines.protocol.Engine.aggregate_by_node`."""
    blank = aggregation.partial(edges.empty())
    channel = Channel("partials", blank.schema)
    carried = getattr(aggregation, "carried", 0)
    rows = TaskMemory(workspace.task_memory, id_bytes_of(edges), carried).shard_rows()
    partitions = shard_count(workspace, edges.count(), rows)
    task = partial(_send_partials, aggregation, channel, rows, partitions)
    partials = send(workspace, edges, task, channel).shuffle(partitions)
    nodes = partials.to_frame(
        partial(_merge, aggregation, channel), aggregation.merge(blank).schema
    )
    saved = save(workspace, SparkFrame.of(nodes, workspace), "nodes")
    partials.discard()
    return saved


def _send_partials(
    aggregation: NodeAggregation,
    channel: Channel,
    rows: int,
    partitions: int,
    tables: Iterable[pa.Table],
) -> Iterator[Message]:
    for edges in in_groups(tables, rows, SORTED_BYTES):
        partials = aggregation.partial(edges)
        keys = [hashes(partials[it]) for it in ("id", "src", "dst") if it in channel.schema.names]
        yield Message(channel, partials, pair_buckets(keys[0], keys[-1], partitions))


def _merge(
    aggregation: NodeAggregation, channel: Channel, messages: Iterable[Message]
) -> Iterator[pa.Table]:
    return (aggregation.merge(partials) for _, (partials,) in receive(messages, channel))

"""A group-by on nodes, and a join of tables of nodes. Each is one pass and one shuffle."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce

import pyarrow as pa

from signedspark.engines.messages import SORTED_BYTES, Channel, Message, Messages, receive
from signedspark.engines.protocol import NodeAggregation
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.steps.cleaning import id_bytes_of, shard_count
from signedspark.engines.spark.steps.sizing import WORKER_BYTES, TaskMemory
from signedspark.engines.spark.storing import save
from signedspark.engines.spark.transport.sending import send
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.hashing import pair_buckets
from signedspark.tables.ids import hashes
from signedspark.tables.joins import outer_join, union_schema
from signedspark.tables.streams import in_groups

_JOINED_TIMES, _MOST_JOINED_BYTES = 5, 200 << 20  # a join holds several copies of its rows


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
    schema = aggregation.merge(blank).schema
    return _saved(workspace, partials, partial(_merge, aggregation, channel), schema)


def join_nodes(workspace: Workspace, tables: Sequence[SparkFrame], size: int) -> SparkFrame:
    """See :meth:`signedspark.engines.protocol.Engine.join_nodes`. They take ``size`` bytes."""
    id_type = union_schema([it.select("id").empty() for it in tables]).field("id").type
    schemas = (it.empty().schema for it in tables)
    channels = [
        Channel(f"nodes{number}", own.set(0, pa.field("id", id_type)), tuple(own.names[1:]))
        for number, own in enumerate(schemas)
    ]
    fitting = min((workspace.task_memory - WORKER_BYTES) / _JOINED_TIMES, _MOST_JOINED_BYTES)
    partitions = math.ceil(size / fitting / workspace.parallelism) * workspace.parallelism or 1
    first, *rest = (
        send(workspace, table, partial(_send_nodes, channel, partitions), channel)
        for table, channel in zip(tables, channels, strict=True)
    )
    arrived = reduce(lambda one, other: one.union(other), rest, first).shuffle(partitions)
    schema = outer_join([it.schema.empty_table() for it in channels]).schema
    return _saved(workspace, arrived, partial(_join, channels), schema)


def _saved(
    workspace: Workspace,
    messages: Messages,
    task: Callable[[Iterable[Message]], Iterable[pa.Table]],
    schema: pa.Schema,
) -> SparkFrame:
    saved = save(workspace, SparkFrame.of(messages.to_frame(task, schema), workspace), "nodes")
    messages.discard()
    return saved


# The rest runs on executors.


def _send_nodes(channel: Channel, partitions: int, tables: Iterable[pa.Table]) -> Iterator[Message]:
    for nodes in map(channel.typed, in_groups(tables, size=SORTED_BYTES)):
        name = hashes(nodes["id"])
        yield Message(channel, nodes, pair_buckets(name, name, partitions))


def _join(channels: Sequence[Channel], messages: Iterable[Message]) -> Iterator[pa.Table]:
    return (outer_join(tables) for _, tables in receive(messages, *channels))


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

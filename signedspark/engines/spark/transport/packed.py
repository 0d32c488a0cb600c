"""Messages as a DataFrame of packed batches, shuffled by ``repartition``."""

from __future__ import annotations

import json
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.messages import (
    Channel,
    Facts,
    Message,
    Messages,
    Sent,
)
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.transport.packing import pack, packed_columns, packed_schema, unpack
from signedspark.engines.spark.workspace import RAW_OPTIONS, Workspace, collect

# A reader holds a whole row group of such large rows.
_PARQUET_OPTIONS = RAW_OPTIONS | {"parquet.block.size": str(16 << 20)}
_keys: dict[int, list[int]] = {}


@dataclass(frozen=True)
class PackedMessages:
    """See :class:`signedspark.engines.messages.Messages`."""

    workspace: Workspace
    packed: DataFrame
    channels: tuple[Channel, ...]
    stored: DataFrame | None = None  # the checkpoint that these are read from

    @classmethod
    def sent_from(
        cls,
        workspace: Workspace,
        frame: SparkFrame,
        task: Callable[[Iterable[pa.Table]], Sent],
        *channels: Channel,
    ) -> PackedMessages:
        """See :meth:`signedspark.engines.protocol.Engine.send`."""
        packed = frame.map_partitions(partial(_send, task, channels), packed_schema(channels))
        return cls(workspace, packed.table, channels)

    def only(self, *channels: Channel) -> PackedMessages:
        columns = [packed_columns(channel) for channel in channels]
        is_wanted = reduce(operator.or_, (F.col(own[0]).isNotNull() for own in columns))
        packed = self.packed.select("partition", "types", *chain(*columns)).where(is_wanted)
        return replace(self, packed=packed, channels=channels)

    def last_use(self) -> PackedMessages:
        return self  # the channels share their files

    def union(self, other: Messages | Sequence[Message]) -> PackedMessages:
        if not other:
            return self
        if isinstance(other, Sequence):
            channels = tuple({message.channel for message in other})
            packed = self.workspace.upload(pa.concat_tables(list(pack(channels, other))))
        else:
            assert isinstance(other, PackedMessages)
            channels, packed = other.channels, other.packed
        both = self.packed.unionByName(packed, allowMissingColumns=True)
        return PackedMessages(self.workspace, both, tuple(dict.fromkeys(self.channels + channels)))

    def shuffle(self, tasks: int) -> PackedMessages:
        if tasks == 1:
            return replace(self, packed=self.packed.repartition(1), stored=None)
        # One literal, since Spark would build an array of them an element at a time.
        keys = F.from_json(F.lit(json.dumps(_partition_keys(self.workspace, tasks))), "array<int>")
        key = F.get(keys, F.pmod("partition", F.lit(tasks)).cast("int"))
        return replace(self, packed=self.packed.repartition(tasks, key), stored=None)

    def map(self, task: Callable[[Iterable[Message]], Sent], *channels: Channel) -> PackedMessages:
        unpacking = partial(_receive, task, self.channels)
        return self.sent_from(self.workspace, SparkFrame(self.packed), unpacking, *channels)

    def to_frame(
        self, task: Callable[[Iterable[Message]], Iterable[pa.Table]], schema: pa.Schema
    ) -> SparkFrame:
        unpacking = partial(_receive, task, self.channels)
        return SparkFrame(self.packed).map_partitions(unpacking, schema)

    def facts(self) -> list[Facts]:
        rows = self.packed.select("facts").where(F.col("facts").isNotNull()).collect()
        return [json.loads(row.facts) for row in rows]

    def checkpoint(self) -> PackedMessages:
        stored = self.workspace.save(self.packed, self.channels[0].name, **_PARQUET_OPTIONS)
        return replace(self, packed=stored, stored=stored)

    def collect(self) -> Iterable[Message]:
        return unpack(self.channels, [collect(self.packed)])

    def discard(self) -> None:
        if self.stored is not None:
            self.workspace.discard(self.stored)


def _partition_keys(workspace: Workspace, partitions: int) -> list[int]:
    """An int that ``repartition`` sends to each partition. The numbers 0, 1, 2... would collide."""
    if partitions not in _keys:
        candidate = F.col("id").cast("int")
        candidates = workspace.session.range(32 * partitions, numPartitions=1)
        found = candidates.groupBy(F.pmod(F.hash(candidate), F.lit(partitions)))
        _keys[partitions] = [key for _, key in sorted(found.agg(F.min(candidate)).collect())]
    return _keys[partitions]


def _send(
    task: Callable[[Iterable[pa.Table]], Sent],
    channels: Sequence[Channel],
    tables: Iterable[pa.Table],
) -> Iterator[pa.Table]:
    return pack(channels, task(tables))


def _receive(
    task: Callable[[Iterable[Message]], Any],
    channels: Sequence[Channel],
    packed: Iterable[pa.Table],
) -> Any:
    return task(unpack(channels, packed))

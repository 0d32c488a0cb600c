"""Clean rows into pairs on the executors, with the local engine's own code, and count degrees.

Rows go to a *shard* by a hash of their pair, so no hub can overload one. Each shard then sends its
partial degree of each node to that node's partition, which adds them up and sends back the total.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
from pyspark import TaskContext

from signedspark.engines.messages import (
    SORTED_BYTES,
    Channel,
    Message,
    Messages,
    Sent,
    as_frame,
    receive,
)
from signedspark.engines.protocol import Cleaning
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.steps.sizing import TaskMemory
from signedspark.engines.spark.transport.sending import send
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.arrays import degrees
from signedspark.graph.hashing import node_draws, pair_buckets
from signedspark.tables import ids, pairs
from signedspark.tables.buffers import from_numpy, text_buffers, to_numpy
from signedspark.tables.counts import Counts, add_up, refuse_repeats
from signedspark.tables.frame import Frame
from signedspark.tables.pairs import conflicts_schema
from signedspark.tables.streams import in_groups

SHARD_ROWS = 8_000_000
"""About the most rows in a shard, however much memory a task has."""
SMALLEST_SHARD_ROWS = 100_000
"""A graph is split further, to use every core, only down to this."""
_FEW_ROWS = 10_000  # one batch of Spark's, which a task gets whatever the length of its ids
_EDGES_PER_SPLITTER = 20_000
_FEWEST_SPLITTERS, _MOST_SPLITTERS = 256, 50_000
_PARTITION_STRIDE = 1_000_003  # a prime above any number of input partitions


@dataclass(frozen=True)
class Shards:
    """How a graph is sharded, and the steps that executors run to clean it."""

    id_type: pa.DataType
    count: int
    rows: int  # the most that a step should hold at once
    cleaning: Cleaning
    carried: dict[str, pa.DataType]
    splitter_rate: float = 0.0  # for each edge, the chance that it makes its end a splitter

    @property
    def raw(self) -> Channel:
        return self.edge_channel("raw", **{"weight": pa.float64()} | self.carried)

    @property
    def pairs(self) -> Channel:
        averaged = {name: pa.float64() for name, rule in self.cleaning.carry if rule == "mean"}
        carried = self.carried | averaged
        return self.edge_channel("pairs", sign=pa.int8(), direction=pa.int8(), **carried)

    @property
    def partial_degrees(self) -> Channel:
        """How many of a node's edges one shard holds."""
        schema = self.total_degrees.schema.append(pa.field("shard", pa.int64()))
        return Channel("partial_degrees", schema)

    @property
    def total_degrees(self) -> Channel:
        return Channel("total_degrees", pa.schema({"id": self.id_type, "degree": pa.int32()}))

    @property
    def conflicts(self) -> Channel:
        return Channel("conflicts", conflicts_schema(self.id_type))

    def edge_channel(self, name: str, **columns: pa.DataType) -> Channel:
        schema = pa.schema({"src": self.id_type, "dst": self.id_type, **columns})
        return Channel(name, schema, tuple(self.carried))

    def scatter(self, tables: Iterable[pa.Table]) -> Iterator[Message]:
        for rows in in_groups(tables, self.rows, SORTED_BYTES):
            shard = pair_buckets(ids.hashes(rows["src"]), ids.hashes(rows["dst"]), self.count)
            yield Message(self.raw, rows, shard)

    def merge(self, messages: Iterable[Message]) -> Sent:
        for shard, (rows,) in receive(messages, self.raw):
            yield from self._clean(rows, shard)

    def take_as_clean(self, tables: Iterable[pa.Table]) -> Sent:
        """With nothing to merge, any run of rows will do as a shard."""
        task = cast(TaskContext, TaskContext.get()).partitionId()
        for run, rows in enumerate(in_groups(tables, self.rows)):
            yield from self._clean(rows, run * _PARTITION_STRIDE + task)

    def add_degrees(self, messages: Iterable[Message]) -> Sent:
        for _, (partials,) in receive(messages, self.partial_degrees):
            names, node = ids.encode(partials["id"])
            degree = np.bincount(node, to_numpy(partials["degree"])).astype(np.int32)
            if self.cleaning.nodes == "degrees":
                totals = pa.table({"id": partials["id"], "degree": from_numpy(degree[node])})
                yield Message(self.total_degrees, totals, to_numpy(partials["shard"]))

            drawn = np.flatnonzero(node_draws(ids.hashes(names)) < degree * self.splitter_rate)
            splitters = zip(degree[drawn].tolist(), names.take(drawn).to_pylist(), strict=True)
            id_bytes = 0 if self.id_type == pa.int64() else len(text_buffers(names)[1])
            yield {"nodes": len(names), "id_bytes": id_bytes, "splitters": list(splitters)}

    def _clean(self, rows: pa.Table, shard: int) -> Sent:
        rule = self.cleaning
        cleaned, counts = pairs.clean(rows, rule.known_only, rule.directed, rule.carry, rule.latest)
        yield dict(counts)
        yield Message(self.pairs, cleaned.as_table(), shard)
        yield Message(self.conflicts, cleaned.conflicts, shard)
        if rule.nodes == "ignored":
            return
        partials = {
            "id": cleaned.ids,
            "degree": from_numpy(degrees(cleaned.graph)),
            "shard": from_numpy(np.full(len(cleaned.ids), shard, np.int64)),
        }
        name = ids.hashes(cleaned.ids)
        yield Message(
            self.partial_degrees, pa.table(partials), pair_buckets(name, name, self.count)
        )


class Cleaned(NamedTuple):
    """The stored pairs, addressed to their shards, and what the driver knows of them."""

    shards: Shards
    pairs: Messages
    conflicts: Frame
    degrees: Messages | None  # None if nodes were ignored
    counts: Counts
    splitters: list[tuple[int, int | str]]  # (degree, id) of a bounded sample of nodes, in order
    memory: TaskMemory  # with the mean length of the distinct ids, if nodes were counted

    def discard(self) -> None:
        """Free the scratch space."""
        for stored in filter(None, (self.pairs, self.degrees)):
            stored.discard()


def clean(workspace: Workspace, rows: SparkFrame, cleaning: Cleaning) -> Cleaned:
    """One shuffle of the rows, which ``assume_clean`` skips, and one of the nodes."""
    shards = _plan_shards(workspace, rows, cleaning)
    rows = SparkFrame.of(rows.select(*shards.raw.schema.names), workspace)
    results = (shards.pairs, shards.conflicts, shards.partial_degrees)
    if cleaning.assume_clean:
        merged = send(workspace, rows, shards.take_as_clean, *results)
    else:
        scattered = send(workspace, rows, shards.scatter, shards.raw).shuffle(shards.count)
        merged = scattered.map(shards.merge, *results)
    merged = merged.checkpoint()
    counts = add_up(merged.facts())
    stored = merged.only(shards.pairs), as_frame(merged, shards.conflicts)
    if cleaning.assume_clean:
        refuse_repeats(counts["merged"])
    memory = TaskMemory(workspace.task_memory, carried=len(cleaning.carry))
    if cleaning.nodes == "ignored":
        return Cleaned(shards, *stored, None, counts, [], memory)

    wanted = min(max(counts["edges"] // _EDGES_PER_SPLITTER, _FEWEST_SPLITTERS), _MOST_SPLITTERS)
    shards = replace(shards, splitter_rate=wanted / max(1, 2 * counts["edges"]))
    partials = merged.only(shards.partial_degrees).last_use().shuffle(shards.count)
    totals = partials.map(shards.add_degrees, shards.total_degrees).checkpoint()
    facts = totals.facts()
    counts["nodes"] = sum(it["nodes"] for it in facts)
    # Python orders text by code point, which is the order of its UTF-8 bytes, as in Arrow.
    splitters = sorted((degree, name) for it in facts for degree, name in it["splitters"])
    memory = replace(memory, id_bytes=sum(it["id_bytes"] for it in facts) / max(1, counts["nodes"]))
    return Cleaned(shards, *stored, totals.only(shards.total_degrees), counts, splitters, memory)


def id_bytes_of(edges: Frame) -> float:
    """The mean length of the ends' ids, where that could matter to a task; else 0."""
    ends = [name for name in ("id", "src", "dst") if name in edges.columns]
    if not edges.has_text(ends[0]) or edges.count() <= _FEW_ROWS:
        return 0.0
    sizes = edges.select(*ends).flat_map(_text_bytes).collect()
    return float(to_numpy(sizes[0]).sum()) / len(ends) / edges.count()


def _text_bytes(ends: pa.Table) -> pa.Table:
    return pa.table({"bytes": from_numpy(np.array([ids.text_bytes(ends)]))})


def shard_count(workspace: Workspace, rows: int, fitting: int) -> int:
    """Shards of at most ``fitting`` rows, in whole waves of tasks unless they would be tiny."""
    count = max(1, math.ceil(rows / min(fitting, SMALLEST_SHARD_ROWS)))
    if count == 1:
        return count
    waves = math.ceil(rows / min(fitting, SHARD_ROWS) / workspace.parallelism)
    return min(count, waves * workspace.parallelism)


def _plan_shards(workspace: Workspace, rows: Frame, cleaning: Cleaning) -> Shards:
    fitting = TaskMemory(workspace.task_memory, id_bytes_of(rows), len(cleaning.carry)).shard_rows()
    count = shard_count(workspace, rows.count(), fitting)
    carried = {name: rows.type_of(name) for name, _ in cleaning.carry}
    return Shards(rows.type_of("src"), count, min(fitting, SHARD_ROWS), cleaning, carried)

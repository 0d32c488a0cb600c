"""Rows to pairs on the executors, with the local engine's own code, and every node's degree.

Rows go to a *shard* by a hash of their pair, so no hub can overload one. Each shard then tells the
home of each of its nodes how many of that node's edges it holds, and is sent the total.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_type

from signedspark.engines.plans import Facts
from signedspark.engines.protocol import Cleaning
from signedspark.engines.spark import messages as post
from signedspark.engines.spark.messages import Batches, Mail
from signedspark.engines.spark.packing import Kind
from signedspark.engines.spark.steps.sizing import Allowance
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.arrays import degrees
from signedspark.graph.hashing import draws, spread
from signedspark.tables import ids, pairs
from signedspark.tables.buffers import from_numpy, text_buffers, to_numpy
from signedspark.tables.counts import Counts, add_up, refuse_repeats

SHARD_ROWS = 2_000_000
"""About the most rows in a shard, however much memory a task has."""
SMALLEST_SHARD_ROWS = 100_000
"""A graph is split further, to use every core, only down to this."""
_FEW_ROWS = 10_000  # one batch of Spark's, which a task gets whatever the length of its ids
_EDGES_PER_LANDMARK = 20_000
_FEWEST_LANDMARKS, _MOST_LANDMARKS = 256, 50_000
_PARTITION_STRIDE = 1_000_003  # a prime above any number of input partitions


@dataclass(frozen=True)
class Shards:
    """How a graph is sharded, and the steps that executors run to clean it."""

    id_type: pa.DataType
    count: int
    rows: int  # the most that a step should hold at once
    cleaning: Cleaning
    carried: dict[str, pa.DataType]
    landmark_rate: float = 0.0  # a node's chance of being a landmark, for each of its edges

    @property
    def raw(self) -> Kind:
        return self.edge_kind("raw", **{"weight": pa.float64()} | self.carried)

    @property
    def pairs(self) -> Kind:
        averaged = {name: pa.float64() for name, rule in self.cleaning.carry if rule == "mean"}
        carried = self.carried | averaged
        return self.edge_kind("pairs", sign=pa.int8(), direction=pa.int8(), **carried)

    @property
    def shares(self) -> Kind:
        """A shard's share of a node's degree."""
        return Kind("shares", self.totals.schema.append(pa.field("shard", pa.int64())))

    @property
    def totals(self) -> Kind:
        return Kind("totals", pa.schema({"id": self.id_type, "degree": pa.int32()}))

    def edge_kind(self, name: str, **columns: pa.DataType) -> Kind:
        return Kind(
            name,
            pa.schema({"src": self.id_type, "dst": self.id_type, **columns}),
            tuple(self.carried),
        )

    def scatter(self, batches: Batches) -> Iterator[Mail]:
        for rows in post.in_groups(batches, self.rows, post.SORTED_BYTES):
            shard = spread(ids.hashes(rows["src"]), ids.hashes(rows["dst"]), self.count)
            yield Mail(self.raw, rows, shard)

    def merge(self, batches: Batches) -> Iterator[Mail | Facts]:
        for shard, (rows,) in post.receive(batches, self.raw):
            yield from self._clean(rows, shard)

    def take_as_clean(self, batches: Batches) -> Iterator[Mail | Facts]:
        """With nothing to merge, any run of rows will do as a shard."""
        for run, rows in enumerate(post.in_groups(batches, self.rows)):
            yield from self._clean(rows, run * _PARTITION_STRIDE + rows["partition"][0].as_py())

    def add_degrees(self, batches: Batches) -> Iterator[Mail | Facts]:
        for _, (shares,) in post.receive(batches, self.shares):
            names, node = ids.encode(shares["id"])
            degree = np.bincount(node, to_numpy(shares["degree"])).astype(np.int32)
            if self.cleaning.nodes == "degrees":
                totals = pa.table({"id": shares["id"], "degree": from_numpy(degree[node])})
                yield Mail(self.totals, totals, to_numpy(shares["shard"]))

            drawn = np.flatnonzero(draws(ids.hashes(names)) < degree * self.landmark_rate)
            landmarks = zip(degree[drawn].tolist(), names.take(drawn).to_pylist(), strict=True)
            id_bytes = 0 if self.id_type == pa.int64() else len(text_buffers(names)[1])
            yield {"nodes": len(names), "id_bytes": id_bytes, "landmarks": list(landmarks)}

    def _clean(self, rows: pa.Table, shard: int) -> Iterator[Mail | Facts]:
        rule = self.cleaning
        cleaned, counts = pairs.clean(rows, rule.known_only, rule.directed, rule.carry)
        yield dict(counts)
        yield Mail(self.pairs, cleaned.as_table(), shard)
        if rule.nodes == "ignored":
            return
        shares = {
            "id": cleaned.ids,
            "degree": from_numpy(degrees(cleaned.graph)),
            "shard": from_numpy(np.full(len(cleaned.ids), shard, np.int64)),
        }
        name = ids.hashes(cleaned.ids)
        yield Mail(self.shares, pa.table(shares), spread(name, name, self.count))


class Cleaned(NamedTuple):
    """Stored parcels, addressed to their shards, and what the driver knows of them."""

    shards: Shards
    pairs: DataFrame
    totals: DataFrame  # empty unless degrees were asked for
    counts: Counts
    landmarks: list[tuple[int, int | str]]  # (degree, id) of a bounded sample of nodes, in order
    allowance: Allowance  # with the mean length of the distinct ids, if nodes were counted
    saved: tuple[DataFrame, ...]

    def discard(self, workspace: Workspace) -> None:
        """Free the scratch space."""
        for frame in self.saved:
            workspace.discard(frame)

    def rows(self) -> DataFrame:
        """The pairs as an ordinary DataFrame."""
        return post.as_rows(self.pairs, self.shards.pairs)


def clean(workspace: Workspace, rows: DataFrame, row_count: int, cleaning: Cleaning) -> Cleaned:
    """One shuffle of the rows, which ``assume_clean`` skips, and one of the nodes."""
    shards = _plan_shards(workspace, rows, row_count, cleaning)
    rows = rows.select(*shards.raw.schema.names)
    if cleaning.assume_clean:
        source, step = rows.withColumn("partition", F.spark_partition_id()), shards.take_as_clean
    else:
        scattered = post.send(rows, shards.scatter, shards.raw)
        source, step = post.deliver(workspace, scattered, shards.count), shards.merge
    merged = post.send(source, step, shards.pairs, shards.shares)
    merged, by_shard = post.store(workspace, merged, "pairs")
    counts = add_up(by_shard)
    if cleaning.assume_clean:
        refuse_repeats(counts["merged"])
    allowance = Allowance(workspace.task_memory, carried=len(cleaning.carry))
    if cleaning.nodes == "ignored":
        stored = post.only(merged, shards.pairs), merged.limit(0)
        return Cleaned(shards, *stored, counts, [], allowance, (merged,))

    wanted = min(max(counts["edges"] // _EDGES_PER_LANDMARK, _FEWEST_LANDMARKS), _MOST_LANDMARKS)
    shards = replace(shards, landmark_rate=wanted / max(1, 2 * counts["edges"]))
    shares = post.deliver(workspace, post.only(merged, shards.shares), shards.count)
    totals = post.send(shares, shards.add_degrees, shards.totals)
    totals, by_home = post.store(workspace, totals, "degrees")
    counts["nodes"] = sum(home["nodes"] for home in by_home)
    # Python orders text by code point, which is the order of its UTF-8 bytes, as in Arrow.
    landmarks = sorted((degree, name) for home in by_home for degree, name in home["landmarks"])
    stored = post.only(merged, shards.pairs), post.only(totals, shards.totals)
    id_bytes = sum(home["id_bytes"] for home in by_home) / max(1, counts["nodes"])
    allowance = replace(allowance, id_bytes=id_bytes)
    return Cleaned(shards, *stored, counts, landmarks, allowance, (merged, totals))


def id_type_of(frame: DataFrame) -> pa.DataType:
    """The Arrow type of a frame's ids."""
    return pa.int64() if dict(frame.dtypes)["src"] == "bigint" else pa.string()


def id_bytes_of(edges: DataFrame, rows: int) -> float:
    """The mean length of the ends' ids, where that could matter to a task; else 0."""
    if id_type_of(edges) == pa.int64() or rows <= _FEW_ROWS:
        return 0.0
    lengths = F.avg(F.octet_length("src") + F.octet_length("dst"))
    return (edges.agg(lengths).collect()[0][0] or 0) / 2


def shard_count(workspace: Workspace, rows: int, fitting: int) -> int:
    """Shards of at most ``fitting`` rows, in whole waves of tasks unless they would be tiny."""
    count = max(1, math.ceil(rows / min(fitting, SMALLEST_SHARD_ROWS)))
    if count == 1:
        return count
    waves = math.ceil(rows / min(fitting, SHARD_ROWS) / workspace.parallelism)
    return min(count, waves * workspace.parallelism)


def _plan_shards(
    workspace: Workspace, rows: DataFrame, row_count: int, cleaning: Cleaning
) -> Shards:
    allowance = Allowance(workspace.task_memory, id_bytes_of(rows, row_count), len(cleaning.carry))
    fitting = allowance.shard_rows()
    count = shard_count(workspace, row_count, fitting)
    carried = {name: to_arrow_type(rows.schema[name].dataType) for name, _ in cleaning.carry}
    return Shards(id_type_of(rows), count, min(fitting, SHARD_ROWS), cleaning, carried)

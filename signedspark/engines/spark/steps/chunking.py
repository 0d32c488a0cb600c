"""Cut the degree order into chunks of an exact size, without sorting the edges.

The order is that of :func:`signedspark.algorithms.active.chunks.assign_chunks`. Sampled *landmark* nodes split
it into ranges, and a count of each range gives its place. A task is sent every range that overlaps
its chunks. Most lie within one chunk. It ranks the edges of the others from their place on, and
keeps its own. So the sample decides only how many edges are sent twice, never the result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as F

from signedspark.algorithms.active.chunks import assign_chunks, owners
from signedspark.engines.grouping import rows_by_key, split
from signedspark.engines.spark import messages as post
from signedspark.engines.spark.messages import Batches, Mail
from signedspark.engines.spark.packing import Kind
from signedspark.engines.spark.steps.cleaning import Cleaned, Shards
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.arrays import NONE, Array, Graph, pair_keys
from signedspark.tables import ids
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.counts import refuse_repeats
from signedspark.tables.pairs import from_table

_SIZES = Kind("sizes", pa.schema({"range": pa.int32(), "edges": pa.int64()}))


def ranked_kind(shards: Shards) -> Kind:
    """Pairs with their ``range``, and the degree of their owner, negated if that is ``dst``."""
    signs = {"sign": pa.int8(), "direction": pa.int8()}
    context = {name: shards.carried[name] for name in context_of(shards.carried)}
    return shards.edge_kind("ranked", **signs, **context, degree=pa.int32(), range=pa.int32())


class DegreeOrder:
    """The pairs in their ranges. One order serves any size of chunk."""

    def __init__(self, workspace: Workspace, cleaned: Cleaned) -> None:
        shards = cleaned.shards
        together = cleaned.pairs.unionByName(cleaned.totals, allowMissingColumns=True)
        delivered = post.deliver(workspace, together, shards.count)
        step = partial(_find_ranges, shards, cleaned.landmarks)
        placed = post.send(delivered, step, ranked_kind(shards), _SIZES)
        self._saved = placed = post.keep(workspace, placed, "ranked")
        self.parcels = post.only(placed, ranked_kind(shards))

        sizes = post.as_rows(placed, _SIZES).groupBy("range").agg(F.sum("edges"))
        edges = np.zeros(len(cleaned.landmarks) + 1, np.int64)
        for number, size in sizes.collect():
            edges[number] = size
        self.first_rank = np.append(0, np.cumsum(edges))

    def discard(self, workspace: Workspace) -> None:
        """Free the scratch space."""
        workspace.discard(self._saved)


@dataclass(frozen=True)
class Cutter:
    """The executors' two steps from ranges to chunks. Task ``t`` has ``sharing`` of them."""

    shards: Shards
    first_rank: Array  # of each range, and then the number of edges
    chunk_edges: int
    sharing: int

    def dispatch(self, batches: Batches) -> Iterator[Mail]:
        kind, task_edges = ranked_kind(self.shards), self.chunk_edges * self.sharing
        first_task = (self.first_rank[:-1] // task_edges).astype(np.int32)
        last_task = (self.first_rank[1:] - 1) // task_edges
        for rows in post.in_groups(map(kind.unpack, batches), self.shards.rows, post.SORTED_BYTES):
            task = first_task[to_numpy(rows["range"])]
            while len(rows):
                yield Mail(kind, rows, task)
                reaches_further = np.flatnonzero(task < last_task[to_numpy(rows["range"])])
                rows, task = rows.take(from_numpy(reaches_further)), task[reaches_further] + 1

    def pieces(self, batches: Batches) -> Iterator[tuple[int, pa.Table]]:
        """A task's rows as they arrive, in tables of one chunk each, with its number."""
        first, last = self.first_rank[:-1], self.first_rank[1:] - 1
        first, last = first // self.chunk_edges, last // self.chunk_edges
        chunk_of_range, straddling = np.where(first == last, first, NONE), []
        for task, rows in post.arriving(batches, ranked_kind(self.shards)):  # noqa: B007
            for chunk, piece in split(rows, chunk_of_range[to_numpy(rows["range"])]):
                if chunk == NONE:
                    straddling.append(piece)
                else:
                    yield chunk, piece
        if straddling:
            rows = pa.concat_tables(straddling)
            for number, whole in split(rows, to_numpy(rows["range"])):
                yield from self._cut(whole, int(self.first_rank[number]), task)

    def _cut(self, rows: pa.Table, first_rank: int, task: int) -> Iterator[tuple[int, pa.Table]]:
        names, src, dst = ids.encode(rows["src"], rows["dst"])
        # A node that owns nothing here needs only to rank after those that own its edges.
        degree = np.full(len(names), np.iinfo(np.int32).max, np.int32)
        signed = to_numpy(rows["degree"])
        degree[np.where(signed > 0, src, dst)] = np.abs(signed)
        pairs = from_table(rows, (names, src, dst))
        # Rows of one pair share an owner, so any repeat is within one range.
        refuse_repeats(len(rows) - len(pairs.sign))
        if context := context_of(rows.column_names):
            order = np.argsort(pair_keys(src, dst, directed=False))
            pairs = pairs._replace(carried=ids.take_rows(rows.select(context), order))

        chunks = assign_chunks(pairs.graph, self.chunk_edges, degree, first_rank)
        for chunk, edges in rows_by_key(chunks).items():
            if chunk // self.sharing == task:
                yield chunk, pairs.take(edges).as_table()


def _find_ranges(
    shards: Shards, landmarks: list[tuple[int, int | str]], batches: Batches
) -> Iterator[Mail]:
    marked = pa.array([name for _, name in landmarks], shards.id_type)
    marked_degree = np.array([degree for degree, _ in landmarks], np.int64)
    for shard, (rows, totals) in post.receive(batches, shards.pairs, shards.totals):
        # Numbering the landmarks along with the nodes makes (degree, id) one integer for both.
        names, src, dst, node, mark = ids.encode(rows["src"], rows["dst"], totals["id"], marked)
        degree = np.zeros(len(names), np.int32)
        degree[node] = to_numpy(totals["degree"])
        key = degree.astype(np.int64) << 32 | np.arange(len(names))
        node_range = np.searchsorted(marked_degree << 32 | mark, key, "right").astype(np.int32)

        owner = owners(Graph(len(names), src, dst), degree)
        signed = np.where(owner == src, degree[owner], -degree[owner])
        ranges = node_range[owner]
        rows = rows.append_column("degree", from_numpy(signed))
        yield Mail(ranked_kind(shards), rows.append_column("range", from_numpy(ranges)), shard)
        size = np.bincount(ranges)
        found = np.flatnonzero(size)
        yield Mail(
            _SIZES, pa.table({"range": from_numpy(found), "edges": from_numpy(size[found])}), 0
        )

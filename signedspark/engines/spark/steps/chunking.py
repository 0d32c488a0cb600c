"""Cut the degree order into chunks of an exact size, without sorting the edges.

The order is that of :func:`signedspark.algorithms.active.chunks.assign_chunks`. As in a sample
sort, some sampled nodes, the *splitters*, cut it into ranges, and counting each range gives its
position. A task is sent every range that overlaps its chunks. Most ranges lie within one chunk. The
task ranks the edges of the others, and keeps those that fall in its own chunks. So the sample
decides only how many edges are sent twice, never the result.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.chunks import assign_chunks
from signedspark.engines.grouping import rows_by_key, split
from signedspark.engines.messages import (
    SORTED_BYTES,
    Channel,
    Message,
    arriving,
    receive,
    tables_of,
)
from signedspark.engines.spark.steps.cleaning import Cleaned, Shards
from signedspark.graph.arrays import NONE, Array, pair_keys
from signedspark.tables import ids
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.counts import refuse_repeats
from signedspark.tables.pairs import from_table
from signedspark.tables.streams import in_groups

_SIZES = Channel("sizes", pa.schema({"range": pa.int32(), "edges": pa.int64()}))
_MOST_SIZES = 2_000_000  # that the driver adds up by itself


def ranked_channel(shards: Shards) -> Channel:
    """Pairs with their ``range``, and their lower-degree end's degree, negated for ``dst``."""
    signs = {"sign": pa.int8(), "direction": pa.int8()}
    context = {name: shards.carried[name] for name in context_of(shards.carried)}
    return shards.edge_channel("ranked", **signs, **context, degree=pa.int32(), range=pa.int32())


class DegreeOrder:
    """The stored pairs, each with its range. One order serves any size of chunk."""

    def __init__(self, cleaned: Cleaned) -> None:
        assert cleaned.degrees is not None
        shards, step = cleaned.shards, partial(_find_ranges, cleaned.shards, cleaned.splitters)
        with_degrees = cleaned.pairs.union(cleaned.degrees).shuffle(shards.count)
        stored = with_degrees.map(step, ranked_channel(shards), _SIZES).checkpoint()
        self.pairs = stored.only(ranked_channel(shards))

        sizes, ranges = stored.only(_SIZES), len(cleaned.splitters) + 1
        if shards.count * ranges > _MOST_SIZES:
            sizes = sizes.map(lambda sent: [_as_message(_add_sizes(ranges, sent))], _SIZES)
        self.first_rank = np.append(0, np.cumsum(_add_sizes(ranges, sizes.collect())))


@dataclass(frozen=True)
class Cutter:
    """The executors' two steps from ranges to chunks. Each task gets ``per_task`` chunks."""

    shards: Shards
    first_rank: Array  # of each range, and then the number of edges
    chunk_edges: int
    per_task: int

    def dispatch(self, messages: Iterable[Message]) -> Iterator[Message]:
        channel, task_edges = ranked_channel(self.shards), self.chunk_edges * self.per_task
        first_task = (self.first_rank[:-1] // task_edges).astype(np.int32)
        last_task = (self.first_rank[1:] - 1) // task_edges
        for rows in in_groups(tables_of(messages), self.shards.rows, SORTED_BYTES):
            task = first_task[to_numpy(rows["range"])]
            while len(rows):
                yield Message(channel, rows, task)
                reaches_further = np.flatnonzero(task < last_task[to_numpy(rows["range"])])
                rows, task = rows.take(from_numpy(reaches_further)), task[reaches_further] + 1

    def pieces(self, messages: Iterable[Message]) -> Iterator[tuple[int, pa.Table]]:
        """A task's rows as they arrive, in tables of one chunk each, with its number."""
        first, last = self.first_rank[:-1], self.first_rank[1:] - 1
        first, last = first // self.chunk_edges, last // self.chunk_edges
        chunk_of_range, straddling = np.where(first == last, first, NONE), []
        for task, rows in arriving(messages):  # noqa: B007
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
            if chunk // self.per_task == task:
                yield chunk, pairs.take(edges).as_table()


def _find_ranges(
    shards: Shards, splitters: list[tuple[int, int | str]], messages: Iterable[Message]
) -> Iterator[Message]:
    marked = pa.array([name for _, name in splitters], shards.id_type)
    marked_degree = np.array([degree for degree, _ in splitters], np.int64)
    for shard, (rows, total_degrees) in receive(messages, shards.pairs, shards.total_degrees):
        # Numbering the splitters along with the nodes makes (degree, id) one integer for both.
        names, src, dst, node, mark = ids.encode(
            rows["src"], rows["dst"], total_degrees["id"], marked
        )
        key = np.zeros(len(names), np.int64)
        key[node] = to_numpy(total_degrees["degree"])
        key <<= 32
        key |= np.searchsorted(marked_degree << 32 | mark, key | np.arange(len(names)), "right")

        # With its range in place of its id, the lower key is still the owner's, or ties with it.
        of_src, of_dst = key.take(src), key.take(dst)
        ranges, degree = np.minimum(of_src, of_dst).view(np.int32).reshape(-1, 2).T
        signed = np.where(of_src <= of_dst, degree, -degree)
        del key, of_src, of_dst
        rows = rows.append_column("degree", from_numpy(signed))
        yield Message(
            ranked_channel(shards), rows.append_column("range", from_numpy(ranges)), shard
        )
        yield _as_message(np.bincount(ranges))


def _as_message(sizes: Array) -> Message:
    found = np.flatnonzero(sizes)
    return Message(
        _SIZES, pa.table([from_numpy(found), from_numpy(sizes[found])], ["range", "edges"]), 0
    )


def _add_sizes(ranges: int, messages: Iterable[Message]) -> Array:
    sizes = np.zeros(ranges, np.int64)
    for table in tables_of(messages):
        sizes += np.bincount(to_numpy(table[0]), to_numpy(table[1]), ranges).astype(np.int64)
    return sizes

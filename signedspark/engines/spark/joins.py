"""Joins on Spark, and the lookups of :meth:`signedspark.engines.protocol.Engine.map_pairs`.

For a lookup the pairs stay where they are, as long as the other tables can come to them: with the
task if they are small, and otherwise from their files. Only past that does Spark join them all,
which shuffles the pairs. No task groups pairs by node, so a hub costs no memory.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import pyarrow as pa
from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from signedspark.engines.messages import GROUP_BYTES
from signedspark.engines.protocol import Prepare
from signedspark.engines.spark.frame import SparkFrame, numbered, same_id
from signedspark.engines.spark.session import is_connect
from signedspark.engines.spark.steps.sizing import WORKER_BYTES
from signedspark.engines.spark.storing import folder_of, size_of
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.arrays import NONE, Array, pair_keys
from signedspark.io.parquet import read_batches, read_folder
from signedspark.tables.buffers import from_mask, from_numpy
from signedspark.tables.frame import Frame, Step
from signedspark.tables.ids import encode, lookup
from signedspark.tables.joins import left_join
from signedspark.tables.streams import from_bytes, in_groups, to_bytes

BROADCAST_BYTES = 32 << 20
"""The largest tables that travel with the tasks. Connect sends them within each request."""
MOST_ROOMS = 16
"""Tables this many times a task's free memory are joined, rather than scanned for each group."""
_BROADCAST_ROWS = 2_000_000
"""The limit of a broadcast join: about 200 MB with integer ids, where Spark's default is 10 MB."""
_HELD_TIMES = 2.5  # a table's size while it is indexed for lookups, over its size at rest
_CLASSIC_BROADCASTS, _SENT_TIMES = 32, 6
"""A classic session sends larger ones to tasks that cannot read them, at the cost of copies."""


def join(
    workspace: Workspace, frame: Frame, other: Frame, on: Sequence[str], fill: bool
) -> SparkFrame:
    """See :meth:`signedspark.engines.protocol.Engine.join`."""
    left = SparkFrame.of(frame, workspace)
    if other.in_memory and left.avoids_jvm:
        lookups = _Lookups.of(workspace, [other]).for_tasks(workspace)
        if lookups is not None and not lookups.node_bytes:
            prepare = partial(_joining, on, fill)
            schema = prepare(other.collect()[:0])(left.empty()).schema
            return replace(
                left.map_partitions(partial(lookups.run, prepare), schema), rows=left.rows
            )
    right = SparkFrame.of(other, workspace)
    new = {name: f"new_{name}" for name in right.columns}
    own, more = left.table, right.rename(new).table
    if other.in_memory and not other.has_text(on[0]):
        more = F.broadcast(more) if other.count() <= _BROADCAST_ROWS else more
    same = reduce(operator.and_, (same_id(own, key, more, new[key]) for key in on))

    def merged(name: str) -> Column:
        if name not in right.columns or name in on:
            return F.col(name)
        if name in left.columns:
            return F.coalesce(new[name], name)
        zero = F.lit(0).cast(right.schema[name].dataType)
        return F.coalesce(new[name], zero) if fill else F.col(new[name])

    names = dict.fromkeys([*left.columns, *right.columns])
    joined = own.join(more, same, "left").select(*(merged(name).alias(name) for name in names))
    return SparkFrame(joined, left.rows)


def map_pairs(
    workspace: Workspace, pairs: Frame, prepare: Prepare, added: pa.Schema, tables: Sequence[Frame]
) -> Frame:
    """``tables`` are the nodes, and perhaps the edges."""
    if not isinstance(pairs, SparkFrame):
        return pairs.map(prepare(*_Lookups.of(workspace, tables).load(pairs.collect())))
    if (lookups := _Lookups.of(workspace, tables).for_tasks(workspace)) is not None:
        source, step = pairs, partial(lookups.run, prepare)
    else:
        source = _joined(pairs, [SparkFrame.of(it, workspace) for it in tables])
        step = partial(_run_joined, prepare, pairs.columns, [it.columns for it in tables])
    schema = StructType([*pairs.schema, *from_arrow_schema(added)])
    return replace(source.map_partitions(step, schema), rows=pairs.rows)


@dataclass(frozen=True)
class _Lookups:
    """The tables as tasks are told of them: Arrow streams, or the folders that hold them."""

    tables: tuple[bytes, ...] | tuple[str, ...]
    size: int
    room: int  # the bytes that a task has free
    node_bytes: int = 0  # of one node's row, if the tables are too large to be held whole

    @classmethod
    def of(cls, workspace: Workspace, frames: Sequence[Frame]) -> _Lookups:
        room = workspace.task_memory - WORKER_BYTES
        if all(frame.in_memory for frame in frames):
            tables = [frame.collect() for frame in frames]
            if (size := sum(table.nbytes for table in tables)) <= BROADCAST_BYTES:
                return cls(tuple(map(to_bytes, tables)), size, room)
        folders = tuple(folder_of(workspace, it) for it in frames)
        rows, sizes = zip(*map(size_of, folders, (len(it.columns) for it in frames)), strict=True)
        if (size := sum(sizes)) <= BROADCAST_BYTES:
            return cls(tuple(to_bytes(read_folder(it)) for it in folders), size, room)
        fits = size * _HELD_TIMES <= room - 8 * GROUP_BYTES
        return cls(folders, size, room, 0 if fits else sizes[0] // max(1, rows[0]) + 1)

    def for_tasks(self, workspace: Workspace) -> _Lookups | None:
        """The tables in a form that tasks can use, unless only Spark's own join will do."""
        if isinstance(folder := self.tables[0], bytes):
            return self
        if self.size > MOST_ROOMS * self.room:
            return None
        if workspace.tasks_can_read_folder(folder):
            return self
        most = min(_CLASSIC_BROADCASTS * BROADCAST_BYTES, self.room / _SENT_TIMES)
        if self.size > most or is_connect(workspace.session):
            return None
        return replace(self, tables=tuple(to_bytes(read_folder(str(it))) for it in self.tables))

    def run(self, prepare: Prepare, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        if self.node_bytes:  # each pair may bring the rows of two nodes
            most = int(self.room / 2 / (2 * self.node_bytes * _HELD_TIMES + 100))
            for pairs in in_groups(tables, max(1, most), self.room // 8):
                yield prepare(*self.load(pairs))(pairs)
            return
        # Each call of the step indexes the ids anew, so it is given many batches.
        step, size = None, max(GROUP_BYTES, min(self.room // 32, 4 * GROUP_BYTES))
        for pairs in in_groups(tables, size=size):
            step = step or prepare(*self.load(pairs))
            yield step(pairs)

    def load(self, pairs: pa.Table) -> list[pa.Table]:
        """The tables in memory, or if they are too large, the rows that these pairs need."""
        if not self.node_bytes:
            return [
                read_folder(it) if isinstance(it, str) else from_bytes(it) for it in self.tables
            ]
        ids, src, dst = encode(pairs["src"], pairs["dst"])
        wanted = from_numpy(pair_keys(src, dst, directed=False))

        def among_pairs(rows: pa.Table) -> Array:
            keys = pair_keys(lookup(ids, rows["src"]), lookup(ids, rows["dst"]), directed=False)
            return lookup(wanted, from_numpy(keys))

        finders = (lambda rows: lookup(ids, rows["id"]), among_pairs)
        return list(map(self._scan, self.tables, finders))

    def _scan(self, folder: object, find: Callable[[pa.Table], Array]) -> pa.Table:
        tables = (pa.Table.from_batches([it]) for it in read_batches(str(folder)))
        slices = in_groups(tables, size=self.room // 8)
        return pa.concat_tables([rows.filter(from_mask(find(rows) != NONE)) for rows in slices])


def _joining(on: Sequence[str], fill: bool, other: pa.Table) -> Step:
    return partial(left_join, other=other, on=on, fill=fill)


def _joined(pairs: SparkFrame, tables: Sequence[SparkFrame]) -> SparkFrame:
    """The pairs, the row of each end, and if there are edges, the pair's and its reverse's."""
    joined = numbered(pairs.table)
    src, dst = (joined.columns[pairs.columns.index(end)] for end in ("src", "dst"))
    wanted = [(tables[0], "src", {"id": src}), (tables[0], "dst", {"id": dst})]
    for edges in tables[1:]:
        wanted += [
            (edges, "own", {"src": src, "dst": dst}),
            (edges, "reverse", {"src": dst, "dst": src}),
        ]
    for table, prefix, keys in wanted:
        more = table.table.toDF(*(f"{prefix}_{name}" for name in table.columns))
        same = (same_id(joined, own, more, f"{prefix}_{key}") for key, own in keys.items())
        joined = joined.join(more, reduce(operator.and_, same), "left")
    return SparkFrame(joined)


def _run_joined(
    prepare: Prepare, names: list[str], columns: list[list[str]], tables: Iterable[pa.Table]
) -> Iterator[pa.Table]:
    """Take each batch of :func:`_joined` apart again, into pairs and the tables that they need."""
    for joined in tables:
        rest = iter(joined.columns)
        pairs = pa.table([next(rest) for _ in names], names)
        twice = ([pa.table([next(rest) for _ in own], own) for _ in range(2)] for own in columns)
        yield prepare(*(it.filter(it[0].is_valid()) for it in map(pa.concat_tables, twice)))(pairs)

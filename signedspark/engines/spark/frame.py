"""A DataFrame as a :class:`signedspark.tables.frame.Frame`.

Converting rows between the JVM and Arrow costs more than most steps do. So a frame keeps its Arrow
steps pending, and runs all that follow one another in a single ``mapInArrow``. Where the first of
them can read its input from storage, no row passes through the JVM at all.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from typing import TypeAlias, cast

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type
from pyspark.sql.types import DataType, StructField, StructType

from signedspark.engines.messages import GROUP_BYTES, SLICE_BYTES, Messages
from signedspark.engines.spark.counting import Grouping
from signedspark.engines.spark.memory import release_memory
from signedspark.engines.spark.pickling import portable
from signedspark.engines.spark.splits import ParquetFiles, Split, Splits, is_plain
from signedspark.engines.spark.workspace import (
    Workspace,
    arrow_type,
    as_stream,
    collect,
    empty_table,
    from_streams,
)
from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array
from signedspark.io.parquet import parts_of
from signedspark.tables.buffers import from_mask, from_numpy, to_numpy
from signedspark.tables.counts import check_rows
from signedspark.tables.frame import (
    MAX_DRIVER_ROWS,
    ArrowFrame,
    Comparison,
    Frame,
    Step,
    filtered,
    highest,
    projected,
)
from signedspark.tables.joins import find_rows
from signedspark.tables.streams import from_bytes, in_groups, to_bytes

PartitionStep: TypeAlias = Callable[[Iterable[pa.Table]], Iterable[pa.Table]]

_MOST_KEY_BYTES = 32 << 20  # that travel with the tasks
_STREAM_ROWS = 50_000
_ROWS_TO_SPARK = 100_000
_COMPARE = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


@dataclass
class SparkFrame(Frame):
    """A DataFrame, and the steps that are still to run on it."""

    source: DataFrame | Splits
    rows: int | None = None  # remembered where it is known, since counting takes a job
    steps: tuple[PartitionStep, ...] = ()
    result: StructType | None = None  # the schema after the steps
    files: ParquetFiles | None = None  # those that the source reads, if tasks can open them
    stored_in: Messages | None = None  # the checkpoint that only this frame reads
    to_count: tuple[Grouping, ...] = ()  # by the tasks that write it
    counted: Mapping[Grouping, pa.Table] = field(default_factory=dict)  # by those that wrote it
    in_memory = False

    @classmethod
    def of(cls, frame: Frame, workspace: Workspace) -> SparkFrame:
        """A frame of either engine on Spark."""
        if isinstance(frame, SparkFrame):
            return frame
        return cls.stored(workspace, workspace.upload(frame.collect()), frame.count())

    @classmethod
    def sent(cls, session: SparkSession, table: pa.Table) -> SparkFrame:
        """A table that travels as a few large rows, which Spark takes faster than small ones."""
        streams = [(to_bytes(it),) for it in in_groups([table], _STREAM_ROWS)]
        rows = cls(session.createDataFrame(streams, "stream binary"))
        return rows.map_partitions(_from_streams, table.schema)

    @classmethod
    def stored(cls, workspace: Workspace, table: DataFrame, rows: int | None = None) -> SparkFrame:
        """A Parquet folder that the workspace has read, in a place that it has probed."""
        if not workspace.is_direct:
            return cls(table, rows)
        parts = parts_of(cast(str, workspace.folder_of(table)))
        return cls(table, rows, files=ParquetFiles.of(parts, table.columns, workspace.parallelism))

    @property
    def is_computed(self) -> bool:
        """Whether the rows come out of Python, so that the JVM could only get them one by one."""
        return bool(self.steps) or isinstance(self.source, Splits)

    @property
    def avoids_jvm(self) -> bool:
        """Whether a step can have the rows without converting them from the JVM's."""
        return self.is_computed or (self.files is not None and is_plain(self.schema))

    def splits(self) -> list[Split] | None:
        """Functions that together give all the rows, if tasks can read the source themselves."""
        if isinstance(self.source, Splits):
            own = self.source.each
        elif self.files is not None and is_plain(self.source.schema):
            own = self.files.splits(empty_table(self.source.schema).schema)
        else:
            return None
        return [partial(_run_split, split, self.steps) for split in own]

    @cached_property
    def table(self) -> DataFrame:
        if not self.is_computed:
            return cast(DataFrame, self.source)
        if (splits := self.splits()) is not None:
            rows = self.source.sparkSession.range(len(splits), numPartitions=len(splits))
            run = partial(_run_splits, splits)
        else:
            source = cast(DataFrame, self.source)
            rows, run = numbered(source), partial(_run_batches, source.columns, self.steps)
        fields = zip(by_position(self.columns), self.schema, strict=True)
        schema = StructType([StructField(name, it.dataType) for name, it in fields])
        return rows.mapInArrow(portable(run), schema).toDF(*self.columns)

    @property
    def schema(self) -> StructType:
        return self.table.schema if self.result is None else self.result

    @property
    def columns(self) -> list[str]:
        return list(self.schema.names)

    def type_of(self, name: str) -> pa.DataType:
        return arrow_type(self.schema[name].dataType)

    def count(self) -> int:
        if self.rows is None and self.is_computed:
            self.rows = int(to_numpy(self.flat_map(_counted).collect()[0]).sum())
        self.rows = self.table.count() if self.rows is None else self.rows
        return self.rows

    def of_size(self, rows: int) -> SparkFrame:
        return replace(self, rows=rows)

    def project(self, positions: Sequence[int], names: Sequence[str]) -> SparkFrame:
        if list(names) == self.columns and list(positions) == list(range(len(names))):
            return self
        if not self.is_computed:
            own = by_position(self.columns)
            chosen = numbered(self.table).select(*(own[at] for at in positions))
            files = self.files and self.files.project(positions)
            return SparkFrame(chosen.toDF(*names), self.rows, files=files)
        types = (self.schema[at].dataType for at in positions)
        schema = StructType(list(map(StructField, names, types)))
        step = partial(map, partial(projected, positions, names))
        return replace(self, steps=(*self.steps, step), result=schema, counted={})

    def where(self, name: str, comparison: Comparison, value: float) -> SparkFrame:
        if not self.avoids_jvm:
            return SparkFrame(self.table.where(_COMPARE[comparison](F.col(name), float(value))))
        step = partial(map, partial(filtered, name, comparison, value))
        return self.map_partitions(step, self.schema)

    def flat_map(self, step: Step) -> SparkFrame:
        return self.map_partitions(partial(map, step), step(self.empty()).schema)

    def map(self, step: Step) -> SparkFrame:
        return replace(self.flat_map(step), rows=self.rows)

    def map_partitions(self, step: PartitionStep, schema: pa.Schema | StructType) -> SparkFrame:
        """Run a function on all the tables of each partition, as ``mapInArrow`` does."""
        if isinstance(schema, pa.Schema):
            schema = StructType([StructField(it.name, self._spark_type(it)) for it in schema])
        return replace(self, rows=None, steps=(*self.steps, step), result=schema, counted={})

    def empty(self) -> pa.Table:
        """A table of no rows, with the columns that a step would see."""
        return empty_table(self.schema)

    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """Each pair is drawn with chance ``share``."""
        drawn = _uniform(key) < float(share)
        return SparkFrame(self.table.where(drawn)), SparkFrame(self.table.where(~drawn))

    def lookup(self, keys: pa.Table) -> pa.Table:
        if self.avoids_jvm and keys.nbytes <= _MOST_KEY_BYTES:
            found = self.map_partitions(partial(_among, to_bytes(keys)), self.schema)
            return ArrowFrame(found.collect()).lookup(keys)
        wanted = SparkFrame.sent(self.source.sparkSession, keys).table
        is_wanted = [same_id(self.table, name, wanted, name) for name in keys.column_names]
        rows = self.table.join(F.broadcast(wanted), reduce(operator.and_, is_wanted), "left_semi")
        return ArrowFrame(collect(rows)).lookup(keys)

    def top(self, name: str, count: int) -> pa.Table:
        """Each task keeps its own best, and Spark the best of those, without sorting them all."""
        best = self.map_partitions(partial(_highest, name, count), self.schema).table
        overall = collect(best.orderBy(F.desc(name), "src", "dst").limit(count))
        return ArrowFrame(overall).top(name, count)

    def tally(self, *names: str) -> dict[str, Array]:
        return self._count(Grouping(names))

    def histogram(self, probability: str, *flags: str) -> dict[str, Array]:
        return self._count(Grouping((probability, *flags), is_histogram=True))

    def counting(self, tally: Sequence[str], histogram: Sequence[str] = ()) -> SparkFrame:
        wanted = Grouping(tuple(tally)), Grouping(tuple(histogram), is_histogram=True)
        return replace(self, to_count=tuple(it for it in wanted if it.names))

    def collect(self, too_large: str | None = None) -> pa.Table:
        if too_large is not None and self.count() > MAX_DRIVER_ROWS:
            raise InputError(
                f"{too_large} ({self.count():,} rows; the limit is {MAX_DRIVER_ROWS:,})"
            )
        if self.avoids_jvm and is_plain(self.schema):
            streams = self.map_partitions(_to_streams, pa.schema({"stream": pa.binary()})).table
            empty = self.empty()
            parts = (
                it.rename_columns(self.columns).cast(empty.schema) for it in from_streams(streams)
            )
            table = pa.concat_tables([empty, *parts])
        else:
            table = collect(self.table)
        check_rows(self.rows, len(table))
        return table

    def _count(self, grouping: Grouping) -> dict[str, Array]:
        if grouping in self.counted:
            return grouping.total(self.counted[grouping])
        if (own := self.select(*grouping.names)).avoids_jvm:
            return grouping.total(own.map_partitions(grouping.of_task, grouping.schema).collect())
        return grouping.total(collect(grouping.by_spark(own.table)))

    def _spark_type(self, column: pa.Field) -> DataType:
        """A column that passes through a step keeps its type, which Arrow may not tell apart."""
        if column.name in self.columns and self.type_of(column.name) == column.type:
            return self.schema[column.name].dataType
        return from_arrow_type(column.type, prefer_timestamp_ntz=True)


def by_position(columns: Sequence[object]) -> list[str]:
    """Names that are safe in any query, since the user's own may hold dots or repeat."""
    return [f"column_{position}" for position in range(len(columns))]


def numbered(frame: DataFrame) -> DataFrame:
    """A DataFrame with the names of :func:`by_position`."""
    return frame.toDF(*by_position(frame.columns))


def column_named(name: str) -> Column:
    """A column of the user's, whose name may hold dots or backticks."""
    return F.col(f"`{name.replace('`', '``')}`")


def same_id(one: DataFrame, name: str, other: DataFrame, other_name: str) -> Column:
    """A condition for a join, in which an integer matches its plain text."""
    if one.schema[name].dataType == other.schema[other_name].dataType:
        return one[name] == other[other_name]
    return one[name].cast("string") == other[other_name].cast("string")


def _uniform(key: int) -> Column:
    """A draw from [0, 1) that only the key, ``src`` and ``dst`` decide, so a retry repeats it."""
    return F.shiftrightunsigned(F.xxhash64(F.lit(key), "src", "dst"), 11) * 2.0**-53


# The rest runs on executors.


def _run_batches(
    names: list[str], steps: Sequence[PartitionStep], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    tables = (pa.table(batch.columns, names) for batch in batches)
    return _to_spark(_run_split(lambda: tables, steps))


def _run_splits(
    splits: Sequence[Split], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for number in [number for batch in batches for number in batch[0].to_pylist()]:
        yield from _to_spark(splits[number]())


def _run_split(split: Split, steps: Sequence[PartitionStep]) -> Iterable[pa.Table]:
    release_memory()  # of the worker's earlier tasks
    tables = split()
    for step in steps:
        tables = step(tables)
    return tables


def _to_spark(tables: Iterable[pa.Table]) -> Iterator[pa.RecordBatch]:
    for table in tables:
        yield from table.rename_columns(by_position(table.columns)).to_batches(_ROWS_TO_SPARK)


def _to_streams(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    return map(as_stream, in_groups(tables, size=SLICE_BYTES))


def _among(keys: bytes, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    wanted = from_bytes(keys)
    for rows in in_groups(tables, size=GROUP_BYTES):
        yield rows.filter(from_mask(find_rows(wanted, rows.select(wanted.column_names)) != NONE))


def _counted(table: pa.Table) -> pa.Table:
    return pa.table({"rows": from_numpy(np.array([len(table)]))})


def _from_streams(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    return (from_bytes(stream.as_py()) for table in tables for stream in table["stream"])


def _highest(name: str, count: int, tables: Iterable[pa.Table]) -> list[pa.Table]:
    best: list[pa.Table] = []
    for rows in in_groups(tables, size=GROUP_BYTES):
        best = [highest(pa.concat_tables([*best, rows]), name, count)]
    return best

"""A DataFrame as a :class:`signedspark.tables.frame.Frame`.

Converting rows between the JVM and Arrow costs more than most steps do. So a frame keeps its Arrow
steps pending, and runs all that follow one another in a single ``mapInArrow``.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_type
from pyspark.sql.types import DataType, StructField, StructType

from signedspark.engines.messages import GROUP_BYTES
from signedspark.engines.spark.pickling import portable
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_numpy, to_arrays, to_numpy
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
from signedspark.tables.streams import from_bytes, in_groups, to_bytes

PartitionStep: TypeAlias = Callable[[Iterable[pa.Table]], Iterable[pa.Table]]

HISTOGRAM_BINS = 10_000
"""Probabilities are counted in this many bins of equal width for the AUC and the calibration."""
_STREAM_ROWS = 50_000
_ROWS_TO_SPARK = 100_000
_COMPARE = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


@dataclass
class SparkFrame(Frame):
    """A DataFrame, and the steps that are still to run on it."""

    source: DataFrame
    rows: int | None = None  # remembered where it is known, since counting takes a job
    steps: tuple[PartitionStep, ...] = ()
    result: StructType | None = None  # the schema after the steps
    in_memory = False

    @classmethod
    def of(cls, frame: Frame, workspace: Workspace) -> SparkFrame:
        """A frame of either engine on Spark."""
        if isinstance(frame, SparkFrame):
            return frame
        return cls(workspace.upload(frame.collect()), frame.count())

    @cached_property
    def table(self) -> DataFrame:
        if not self.steps:
            return self.source
        run = portable(partial(_run_steps, self.source.columns, self.steps))
        fields = zip(by_position(self.columns), self.schema, strict=True)
        schema = StructType([StructField(name, it.dataType) for name, it in fields])
        return numbered(self.source).mapInArrow(run, schema).toDF(*self.columns)

    @property
    def schema(self) -> StructType:
        return self.source.schema if self.result is None else self.result

    @property
    def columns(self) -> list[str]:
        return list(self.schema.names)

    def type_of(self, name: str) -> pa.DataType:
        return to_arrow_type(self.schema[name].dataType)

    def count(self) -> int:
        if self.rows is None and self.steps:
            self.rows = int(to_numpy(self.flat_map(_counted).collect()[0]).sum())
        self.rows = self.source.count() if self.rows is None else self.rows
        return self.rows

    def of_size(self, rows: int) -> SparkFrame:
        return replace(self, rows=rows)

    def project(self, positions: Sequence[int], names: Sequence[str]) -> SparkFrame:
        if list(names) == self.columns and list(positions) == list(range(len(names))):
            return self
        if not self.steps:
            own = by_position(self.columns)
            chosen = numbered(self.source).select(*(own[at] for at in positions))
            return SparkFrame(chosen.toDF(*names), self.rows)
        types = (self.schema[at].dataType for at in positions)
        schema = StructType(list(map(StructField, names, types)))
        step = partial(map, partial(projected, positions, names))
        return replace(self, steps=(*self.steps, step), result=schema)

    def where(self, name: str, comparison: Comparison, value: float) -> SparkFrame:
        if not self.steps:
            return SparkFrame(self.source.where(_COMPARE[comparison](F.col(name), float(value))))
        step = partial(map, partial(filtered, name, comparison, value))
        return SparkFrame(self.source, None, (*self.steps, step), self.result)

    def flat_map(self, step: Step) -> SparkFrame:
        return self.map_partitions(partial(map, step), step(self.empty()).schema)

    def map(self, step: Step) -> SparkFrame:
        return replace(self.flat_map(step), rows=self.rows)

    def map_partitions(self, step: PartitionStep, schema: pa.Schema | StructType) -> SparkFrame:
        """Run a function on all the tables of each partition, as ``mapInArrow`` does."""
        if isinstance(schema, pa.Schema):
            schema = StructType([StructField(it.name, self._spark_type(it)) for it in schema])
        return SparkFrame(self.source, None, (*self.steps, step), schema)

    def empty(self) -> pa.Table:
        """A table of no rows, with the columns that a step would see."""
        columns = [pa.nulls(0, to_arrow_type(it.dataType)) for it in self.schema]
        return pa.table(columns, self.columns)

    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """Each pair is drawn with chance ``share``."""
        drawn = _uniform(key) < float(share)
        return SparkFrame(self.table.where(drawn)), SparkFrame(self.table.where(~drawn))

    def lookup(self, keys: pa.Table) -> pa.Table:
        # The keys travel as a few large rows, which Spark takes much faster than many small ones.
        streams = [(to_bytes(it),) for it in in_groups([keys], _STREAM_ROWS)]
        sent = SparkFrame(self.source.sparkSession.createDataFrame(streams, "stream binary"))
        wanted = sent.map_partitions(_from_streams, keys.schema).table
        is_wanted = [same_id(self.table, name, wanted, name) for name in keys.column_names]
        rows = self.table.join(F.broadcast(wanted), reduce(operator.and_, is_wanted), "left_semi")
        return ArrowFrame(collect(rows)).lookup(keys)

    def top(self, name: str, count: int) -> pa.Table:
        """Each task keeps its own best, and Spark the best of those, without sorting them all."""
        best = self.map_partitions(partial(_highest, name, count), self.schema).table
        overall = collect(best.orderBy(F.desc(name), "src", "dst").limit(count))
        return ArrowFrame(overall).top(name, count)

    def tally(self, *names: str) -> dict[str, Array]:
        values = self.select(*names).table.select(*(F.col(it).cast("int") for it in names))
        return to_arrays(collect(values.toDF(*names).fillna(0).groupBy(*names).count()))

    def histogram(self, probability: str, *flags: str) -> dict[str, Array]:
        number = F.floor(F.col(probability).cast("double") * HISTOGRAM_BINS).alias("bin")
        as_numbers = (F.col(name).cast("tinyint").alias(name) for name in flags)
        bins = self.select(probability, *flags).table.groupBy(number, *as_numbers).count()
        middle = F.least((F.col("bin") + 0.5) / HISTOGRAM_BINS, F.lit(1.0)).alias(probability)
        return to_arrays(collect(bins.select(middle, *flags, "count")))

    def collect(self, too_large: str | None = None) -> pa.Table:
        if too_large is not None and self.count() > MAX_DRIVER_ROWS:
            raise InputError(
                f"{too_large} ({self.count():,} rows; the limit is {MAX_DRIVER_ROWS:,})"
            )
        table = collect(self.table)
        check_rows(self.rows, len(table))
        return table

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


def same_id(one: DataFrame, name: str, other: DataFrame, other_name: str) -> Column:
    """A condition for a join, in which an integer matches its plain text."""
    if one.schema[name].dataType == other.schema[other_name].dataType:
        return one[name] == other[other_name]
    return one[name].cast("string") == other[other_name].cast("string")


def _uniform(key: int) -> Column:
    """A draw from [0, 1) that only the key, ``src`` and ``dst`` decide, so a retry repeats it."""
    return F.shiftrightunsigned(F.xxhash64(F.lit(key), "src", "dst"), 11) * 2.0**-53


# The rest runs on executors.


def _run_steps(
    names: list[str], steps: Sequence[PartitionStep], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    tables: Iterable[pa.Table] = (pa.table(batch.columns, names) for batch in batches)
    for step in steps:
        tables = step(tables)
    for table in tables:
        yield from table.rename_columns(by_position(table.columns)).to_batches(_ROWS_TO_SPARK)


def _counted(table: pa.Table) -> pa.Table:
    return pa.table({"rows": from_numpy(np.array([len(table)]))})


def _from_streams(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    return (from_bytes(stream.as_py()) for table in tables for stream in table["stream"])


def _highest(name: str, count: int, tables: Iterable[pa.Table]) -> list[pa.Table]:
    best: list[pa.Table] = []
    for rows in in_groups(tables, size=GROUP_BYTES):
        best = [highest(pa.concat_tables([*best, rows]), name, count)]
    return best

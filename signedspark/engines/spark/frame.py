"""A DataFrame as a :class:`signedspark.tables.frame.Frame`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import cast

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from signedspark.engines.spark import modes
from signedspark.engines.spark.workspace import Workspace, check_rows, collect
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import to_arrays
from signedspark.tables.frame import MAX_DRIVER_ROWS, ArrowFrame, Frame
from signedspark.tables.streams import from_bytes, to_bytes
from signedspark.tables.tagging import EdgeColumns, IdKind

SCORE_BINS = 10_000
"""Probabilities are counted in this many bins of equal width for the AUC and the calibration."""
_SAMPLED_ROWS = 1_000_000
_STREAM_ROWS = 50_000


@dataclass
class SparkFrame:
    """It remembers its number of ``rows`` where that is known, since counting takes a job."""

    table: DataFrame
    rows: int | None = None

    @classmethod
    def of(cls, frame: Frame, workspace: Workspace) -> SparkFrame:
        """A frame of either engine on Spark."""
        if isinstance(frame, SparkFrame):
            return frame
        return cls(workspace.upload(frame.collect()), frame.count())

    @property
    def columns(self) -> list[str]:
        return self.table.columns

    def count(self) -> int:
        self.rows = self.table.count() if self.rows is None else self.rows
        return self.rows

    def of_size(self, rows: int) -> Frame:
        return replace(self, rows=rows)

    def select(self, *names: str, **copies: str) -> Frame:
        copied = (F.col(source).alias(name) for name, source in copies.items())
        return replace(self, table=self.table.select(*names, *copied))

    def without(self, *names: str) -> Frame:
        return replace(self, table=self.table.drop(*names)) if names else self

    def rename(self, names: Mapping[str, str]) -> Frame:
        return replace(self, table=self.table.toDF(*(names.get(it, it) for it in self.columns)))

    def zeroed(self, name: str) -> Frame:
        zero = F.lit(0).cast(self.table.schema[name].dataType)
        return replace(self, table=self.table.withColumn(name, zero))

    def where(self, name: str, *, zero: bool = False) -> Frame:
        return SparkFrame(self.table.where(F.col(name) == 0 if zero else F.col(name) != 0))

    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """Each pair is drawn with chance ``share``."""
        drawn = uniform_for_edge(key) < float(share)
        return SparkFrame(self.table.where(drawn)), SparkFrame(self.table.where(~drawn))

    def below(self, name: str, cut: float) -> tuple[Frame, Frame]:
        is_below = F.col(name) < float(cut)
        return SparkFrame(self.table.where(is_below)), SparkFrame(self.table.where(~is_below))

    def sample(self, name: str) -> Array:
        drawn = self.table.where(uniform_for_edge(0) < _SAMPLED_ROWS / max(1, self.count()))
        return ArrowFrame(collect(drawn.select(name))).sample(name)

    def among(self, keys: pa.Table) -> pa.Table:
        wanted = self._beside(keys)
        is_wanted = [_alike(self.table, wanted, name) for name in keys.column_names]
        rows = self.table.join(F.broadcast(wanted), reduce(and_, is_wanted), "left_semi")
        return ArrowFrame(collect(rows)).among(keys)

    def with_nodes(self, other: Frame) -> Frame:
        own, more = self.table, self._here(other)
        if own.schema["id"].dataType != more.schema["id"].dataType:
            own, more = (it.withColumn("id", F.col("id").cast("string")) for it in (own, more))
        new = {name: f"new_{name}" for name in more.columns[1:] if name in own.columns}
        joined = own.join(more.withColumnsRenamed(new), "id", "outer")
        merged = {name: F.coalesce(newer, name) for name, newer in new.items()}
        return SparkFrame(joined.withColumns(merged).drop(*new.values()) if new else joined)

    def with_reverse(self, labels: Frame) -> Frame:
        turned = cast(SparkFrame, labels.select(dst="src", src="dst", reverse="sign"))
        joined = self.table.join(turned.table, ["src", "dst"], "left")
        return replace(self, table=joined.fillna({"reverse": 0}))

    def has_text(self, name: str) -> bool:
        return modes.has_text(self.table, name)

    def id_kind(self, *names: str) -> IdKind:
        return modes.id_kind(self.table, names)

    def tagged(self, ends: EdgeColumns | None, as_text: bool) -> Frame:
        return replace(self, table=modes.tag_table(self.table, ends, as_text))

    def untagged(self, ends: EdgeColumns | None, as_integers: bool) -> Frame:
        return replace(self, table=modes.untag_table(self.table, ends, as_integers))

    def place(self, nodes: Frame) -> Frame:
        return SparkFrame(modes.place(self._here(nodes), self.table))

    def count_distinct(self, name: str) -> int | None:
        return None

    def tally(self, *names: str) -> dict[str, Array]:
        values = self.table.select(*(F.col(name).cast("int").alias(name) for name in names))
        return to_arrays(collect(values.fillna(0).groupBy(*names).count()))

    def scores(self, *flags: str) -> dict[str, Array]:
        score_bin = F.floor(F.col("p_positive").cast("double") * SCORE_BINS).alias("bin")
        as_numbers = (F.col(name).cast("tinyint").alias(name) for name in flags)
        bins = self.table.groupBy("true_sign", "sign", score_bin, *as_numbers).count()
        middle = F.least((F.col("bin") + 0.5) / SCORE_BINS, F.lit(1.0)).alias("p_positive")
        return to_arrays(collect(bins.select("true_sign", "sign", middle, *flags, "count")))

    def collect(self, too_large: str | None = None) -> pa.Table:
        if too_large is not None and self.count() > MAX_DRIVER_ROWS:
            raise InputError(
                f"{too_large} ({self.count():,} rows; the limit is {MAX_DRIVER_ROWS:,})"
            )
        table = collect(self.table)
        check_rows(self.rows, len(table))
        return table

    def _here(self, other: Frame) -> DataFrame:
        return other.table if isinstance(other, SparkFrame) else self._beside(other.collect())

    def _beside(self, table: pa.Table) -> DataFrame:
        """A table of bounded size in this frame's session. It travels as a few large rows."""
        streams = [
            (to_bytes(pa.Table.from_batches([it])),) for it in table.to_batches(_STREAM_ROWS)
        ]
        packed = self.table.sparkSession.createDataFrame(streams, "stream binary")
        return packed.mapInArrow(_unpacked, from_arrow_schema(table.schema))


def _unpacked(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for stream in batch["stream"]:
            yield from from_bytes(stream.as_py()).to_batches()


def _alike(one: DataFrame, other: DataFrame, name: str) -> Column:
    """An integer matches its plain text."""
    if one.schema[name].dataType == other.schema[name].dataType:
        return one[name] == other[name]
    return one[name].cast("string") == other[name].cast("string")


def uniform_for_edge(key: int) -> Column:
    """A draw from [0, 1) that only the key, ``src`` and ``dst`` decide, so a retry repeats it."""
    return F.shiftrightunsigned(F.xxhash64(F.lit(key), "src", "dst"), 11) * 2.0**-53

"""Active learning on Spark. Only counts and each chunk's facts come back to the driver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from signedspark.engines.protocol import Chunked, Labelled, Pooled, Resolved
from signedspark.engines.spark.exchange.post import constant
from signedspark.engines.spark.steps import running
from signedspark.engines.spark.steps.chunking import DegreeOrder
from signedspark.engines.spark.steps.cleaning import Cleaned, clean, clean_in_shards
from signedspark.engines.spark.workspace import Workspace
from signedspark.engines.tasks import CoverTask
from signedspark.progress import stage
from signedspark.tables.counts import Counts, refuse_empty

SCORE_BINS = 10_000
"""Probabilities are counted in this many bins of equal width for the AUC and the calibration."""


@dataclass
class SparkGraph:
    """See :class:`signedspark.engines.protocol.CleanGraph`."""

    workspace: Workspace
    cleaned: Cleaned
    counts: Counts

    @cached_property
    def _order(self) -> DegreeOrder:
        with stage("Ordering by degree"):
            return DegreeOrder(self.workspace, self.cleaned)

    def cover(self, task: CoverTask) -> Chunked:
        size = task.settings.chunk_edges(self.counts["nodes"], self.counts["edges"])
        if size == self.counts["edges"]:
            with stage("Planning"):
                return running.cover_whole(self.workspace, self.cleaned, task)
        order = self._order
        with stage("Planning"):
            return running.cover_chunks(self.workspace, self.cleaned, order, task, size)


@dataclass
class SparkEngine:
    """See :class:`signedspark.engines.protocol.Engine`."""

    workspace: Workspace

    def clean(
        self, rows: DataFrame, row_count: int, *, known_only: bool, assume_clean: bool
    ) -> SparkGraph:
        cleaned = clean_in_shards(
            self.workspace, rows, row_count, known_only=known_only, assume_clean=assume_clean
        )
        refuse_empty(cleaned.counts)
        return SparkGraph(self.workspace, cleaned, cleaned.counts)

    def queries(self, planned: DataFrame, prefix: str, asked_before: Sequence[int]) -> DataFrame:
        offset = F.get(constant(asked_before, "array<bigint>"), F.col("chunk"))
        query_id = F.concat(F.lit(prefix), (offset + F.col("query")).cast("string"))
        asked = planned.where(F.col("query").isNotNull())
        return asked.select(query_id.alias("query_id"), "src", "dst")

    def resolve(self, queries: DataFrame, answers: Sequence[DataFrame]) -> Resolved:
        given = reduce(lambda one, other: one.unionByName(other), answers)
        spans = given.groupBy("query_id").agg(
            F.min("weight").alias("weight"), F.max("weight").alias("highest")
        )
        found = self.workspace.save(spans.join(queries, "query_id", "left"), "answers")
        faults = (F.col("src").isNull(), (F.col("weight") < 0) & (F.col("highest") > 0))
        examples = found.agg(*(F.min(F.when(fault, F.col("query_id"))) for fault in faults))
        return Resolved(found.select("src", "dst", "weight"), *examples.collect()[0])

    def stack(self, parts: Sequence[DataFrame]) -> DataFrame:
        integers = all(dict(part.dtypes)["src"] == "bigint" for part in parts)
        ends = [F.col(end).cast("bigint" if integers else "string") for end in ("src", "dst")]
        typed = (part.select(*ends, "weight") for part in parts)
        return reduce(lambda one, other: one.unionByName(other), typed)

    def label(self, plan: DataFrame, labels: DataFrame) -> Labelled:
        id_type = plan.schema["src"].dataType.simpleString()
        typed = labels.select(_as_type("src", id_type), _as_type("dst", id_type), "weight")
        known, counts = clean(self.workspace, typed.dropna(), known_only=True, allow_empty=True)
        counts["unusable"] = labels.count() - counts["rows"]

        pair = ["src", "dst"]
        signs = known.select(*pair, F.col("sign").alias("label"))
        outside = known.join(plan.select(pair), pair, "left_anti").withColumnRenamed(
            "sign", "label"
        )
        return Labelled(plan.join(signs, pair, "left").fillna({"label": 0}), outside, counts)

    def decode(self, labelled_plan: DataFrame, chunk_edges: Sequence[int]) -> Chunked:
        with stage("Decoding"):
            return running.decode_chunks(self.workspace, labelled_plan, chunk_edges)

    def by_circuits(self, decoded: DataFrame) -> DataFrame:
        return decoded.where(F.col("label") == 0).withColumn("sign", F.col("circuit_sign"))

    def by_pooling(self, decoded: DataFrame, outside: DataFrame | None, **settings: Any) -> Pooled:
        from signedspark.engines.spark.pooled import predict_unlabelled

        if outside is not None:
            decoded = decoded.unionByName(outside, allowMissingColumns=True)
        return Pooled(*predict_unlabelled(self.workspace, decoded, **settings))

    def tally(self, table: DataFrame, columns: Sequence[str]) -> pa.Table:
        return self.collect(table.select(*columns).fillna(0).groupBy(*columns).count())

    def scores(self, predictions: DataFrame) -> pa.Table:
        score_bin = F.floor(F.col("p_positive").cast("double") * SCORE_BINS).alias("bin")
        bins = predictions.groupBy("true_sign", "sign", score_bin).count()
        middle = F.least((F.col("bin") + 0.5) / SCORE_BINS, F.lit(1.0))
        return self.collect(bins.select("true_sign", "sign", middle.alias("p_positive"), "count"))

    def collect(self, table: DataFrame) -> pa.Table:
        return self.workspace.collect(table)

    def upload(self, table: pa.Table) -> DataFrame:
        return self.workspace.upload(table)


def _as_type(column: str, id_type: str) -> Column:
    """As :func:`signedspark.tables.ids.as_type`: null unless the text survives the round trip."""
    converted = F.expr(f"try_cast({column} AS {id_type})")
    return F.when(converted.cast("string") == F.col(column).cast("string"), converted).alias(column)

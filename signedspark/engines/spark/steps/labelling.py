"""From a plan to its queries, and from their answers back to the plan, by joins."""

from __future__ import annotations

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.protocol import Cleaning, Matched, Resolved
from signedspark.engines.spark.expressions import as_type
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.messages import constant
from signedspark.engines.spark.steps.cleaning import clean
from signedspark.engines.spark.workspace import Workspace


def queries(planned: DataFrame, prefix: str, asked_before: Sequence[int]) -> DataFrame:
    offset = F.get(constant(asked_before, "array<bigint>"), F.col("chunk"))
    query_id = F.concat(F.lit(prefix), (offset + F.col("query")).cast("string"))
    asked = planned.where(F.col("query").isNotNull())
    return asked.select(query_id.alias("query_id"), "src", "dst")


def resolve(workspace: Workspace, queries: DataFrame, answers: DataFrame) -> Resolved:
    spans = answers.groupBy("query_id").agg(
        F.min("weight").alias("weight"), F.max("weight").alias("highest")
    )
    found = workspace.save(spans.join(queries, "query_id", "left"), "answers")
    faults = (F.col("src").isNull(), (F.col("weight") < 0) & (F.col("highest") > 0))
    examples = found.agg(*(F.min(F.when(fault, F.col("query_id"))) for fault in faults))
    return Resolved(SparkFrame(found.select("src", "dst", "weight")), *examples.collect()[0])


def match(workspace: Workspace, pairs: DataFrame, labels: SparkFrame) -> Matched:
    id_type = pairs.schema["src"].dataType.simpleString()
    ends = (as_type(end, id_type).alias(end) for end in ("src", "dst"))
    typed = labels.table.select(*ends, "weight")
    cleaning = Cleaning(known_only=True, nodes="ignored")
    cleaned = clean(workspace, typed.dropna(), labels.count(), cleaning)

    known, pair = cleaned.rows().withColumnRenamed("sign", "label"), ["src", "dst"]
    labelled = pairs.join(known.select(*pair, "label"), pair, "left").fillna({"label": 0})
    outside = known.join(pairs.select(pair), pair, "left_anti")
    unusable = labels.count() - cleaned.counts["rows"]
    return Matched(SparkFrame(labelled), SparkFrame(outside), cleaned.counts, unusable)

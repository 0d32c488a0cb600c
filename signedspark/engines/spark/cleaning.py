"""Rows to pairs on the executors, by the rule of :func:`signedspark.engines.pairs.clean`."""

from __future__ import annotations

from typing import NamedTuple

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from signedspark.engines.counts import CANCELLING_SHARE, Counts, graph_counts, refuse_empty
from signedspark.engines.spark.workspace import Workspace


class Cleaned(NamedTuple):
    """Frames that are cheap to read again, and the report's counts."""

    pairs: DataFrame  # src, dst, sign (0 is unknown), direction
    degrees: DataFrame  # id, degree
    counts: Counts


def clean(
    workspace: Workspace, rows: DataFrame, *, known_only: bool = False, directed: bool = False
) -> tuple[DataFrame, Counts]:
    """The pairs and their counts."""
    cleaned = clean_with_degrees(workspace, rows, known_only=known_only, directed=directed)
    refuse_empty(cleaned.counts)
    return cleaned.pairs, cleaned.counts


def clean_with_degrees(
    workspace: Workspace,
    rows: DataFrame,
    *,
    known_only: bool,
    directed: bool = False,
    assume_clean: bool = False,
) -> Cleaned:
    """Merge in one shuffle, which ``assume_clean`` skips, and count degrees in a smaller one."""
    oriented = _orient(rows, directed)
    merged = _as_pairs(oriented) if assume_clean else workspace.save(_merge(oriented), "pairs")
    is_loop, sign = F.col("src") == F.col("dst"), F.col("sign")
    pairs = merged.where(~is_loop & (sign != 0) if known_only else ~is_loop)

    ends = pairs.select(F.explode(F.array("src", "dst")).alias("id"))
    degrees = workspace.save(ends.groupBy("id").agg(F.count("*").alias("degree")), "degrees")
    totals = merged.agg(
        F.sum("rows").alias("rows"),
        F.sum(F.when(is_loop, F.col("rows"))).alias("self_loops"),
        F.count_if(~is_loop).alias("pairs"),
        F.count_if(~is_loop & (sign > 0)).alias("positive"),
        F.count_if(~is_loop & (sign < 0)).alias("negative"),
        F.count_if(~is_loop & F.col("cancelled")).alias("cancelled"),
    ).crossJoin(degrees.agg(F.count("*").alias("nodes")))
    found = {name: total or 0 for name, total in totals.collect()[0].asDict().items()}
    counts = graph_counts(**found, known_only=known_only)
    return Cleaned(pairs.select("src", "dst", "sign", "direction"), degrees, counts)


def _orient(rows: DataFrame, directed: bool) -> DataFrame:
    if directed:
        return rows.select("src", "dst", "weight", F.lit(1).cast("tinyint").alias("direction"))
    return rows.select(
        F.least("src", "dst").alias("src"),
        F.greatest("src", "dst").alias("dst"),
        "weight",
        F.when(F.col("src") > F.col("dst"), -1).otherwise(1).cast("tinyint").alias("direction"),
    )


def _merge(rows: DataFrame) -> DataFrame:
    groups = rows.groupBy("src", "dst").agg(
        F.sum("weight").alias("total"),
        F.sum(F.abs("weight")).alias("mass"),
        (F.min("direction") + F.max("direction")).alias("ways"),
        F.count("*").alias("rows"),
    )
    cancels = F.abs("total") <= CANCELLING_SHARE * F.col("mass")
    return groups.select(
        "src",
        "dst",
        _sign(F.when(cancels, 0).otherwise(F.col("total"))).alias("sign"),
        _sign(F.col("ways")).alias("direction"),
        "rows",
        (cancels & (F.col("mass") > 0)).alias("cancelled"),
    )


def _as_pairs(rows: DataFrame) -> DataFrame:
    return rows.select(
        "src",
        "dst",
        _sign(F.col("weight")).alias("sign"),
        "direction",
        F.lit(1).alias("rows"),
        F.lit(False).alias("cancelled"),
    )


def _sign(number: Column) -> Column:
    return F.signum(number).cast("tinyint")

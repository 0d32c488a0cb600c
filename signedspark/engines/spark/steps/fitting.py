"""Fit the pooled model to a DataFrame of labels, in shards on the executors."""

from __future__ import annotations

import math
from functools import partial

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from signedspark.engines.spark.exchange import post
from signedspark.engines.spark.exchange.bundles import BUNDLES, unbundle
from signedspark.engines.spark.exchange.parcels import Kind
from signedspark.engines.spark.frame import SparkFrame, uniform_for_edge
from signedspark.engines.spark.steps.cleaning import id_type_of
from signedspark.engines.spark.steps.fitting_tasks import Job
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.graph.hashing import stream_key
from signedspark.models.model import Fitted, Model
from signedspark.models.pooled import PooledRule, pooled_account
from signedspark.progress import stage
from signedspark.scoring.arcs import Census
from signedspark.scoring.combiner import train_combiner
from signedspark.scoring.examples import Examples, pooled_examples

_SHARD_ARCS = 2_000_000
"""A shard's arcs, counted once for each fold: about half a GB in its task."""
_FEWEST_SHARDS = 2
_ROUNDS_A_JOB = 6
"""A lost executor repeats no more rounds than these, and Spark Connect limits a plan's depth."""


def fit_in_shards(workspace: Workspace, labels: DataFrame, *, threshold: str, seed: int) -> Fitted:
    """Each round is one shuffle of the shards' letters; the driver sees only the examples."""
    census = _take_census(labels)
    arcs = 2 * census.labels * (census.folds + 1)
    shards = max(_FEWEST_SHARDS, math.ceil(arcs / workspace.task_size(_SHARD_ARCS)))
    job = Job(census, shards, seed, id_type_of(labels))

    def then(mail: DataFrame, step: post.Step, *more: Kind) -> DataFrame:
        return post.send(post.deliver(workspace, mail, shards), step, BUNDLES, *more)

    with stage("Fitting", total=census.rounds // _ROUNDS_A_JOB + 1) as advance:
        mail, snapshot = then(_arcs(labels, job), job.open), None
        for done in range(1, census.rounds + 1):
            mail = then(mail, partial(job.advance, census.rounds - done))
            if done % _ROUNDS_A_JOB == 0:
                mail = post.keep(workspace, mail, "round")
                if snapshot is not None:
                    workspace.discard(snapshot)
                snapshot = mail
                advance()
        saved = post.keep(workspace, then(then(mail, job.finish), job.conclude, job.nodes), "fit")
        parts = list(unbundle(collect(post.as_rows(saved, BUNDLES)), [Examples]))
        examples = pooled_examples([examples for examples, _ in parts])
        combiner = train_combiner(examples, census, threshold, seed)
    model = Model(PooledRule(combiner, parts[0][1]), SparkFrame(post.as_rows(saved, job.nodes)))
    return Fitted(
        model, *pooled_account(combiner, census, len(examples.sign), threshold, "executors")
    )


def _take_census(labels: DataFrame) -> Census:
    ends = labels.select(F.explode(F.array("src", "dst")).alias("id"), "sign")
    totals = ends.agg(F.approx_count_distinct("id"), F.count("*"), F.count_if(F.col("sign") > 0))
    nodes, arcs, positive_arcs = totals.collect()[0]
    return Census(max(nodes, 2), arcs // 2, positive_arcs // 2)


def _arcs(labels: DataFrame, job: Job) -> DataFrame:
    """Each label twice, addressed to the shard of each end."""

    def shard_of(node: str) -> Column:
        return F.pmod(F.xxhash64(node), F.lit(job.shards)).cast("int")

    at_src = F.col("at_src")
    arcs = labels.withColumn("at_src", F.explode(F.array(F.lit(True), F.lit(False)))).select(
        F.when(at_src, F.col("src")).otherwise(F.col("dst")).alias("node"),
        F.when(at_src, F.col("dst")).otherwise(F.col("src")).alias("neighbor"),
        "sign",
        "direction",
        at_src.cast("tinyint").alias("at_src"),
        uniform_for_edge(stream_key(job.seed, "folds")).alias("draw"),
    )
    address = shard_of("node")
    return arcs.withColumns({"neighbor_shard": shard_of("neighbor"), "address": address})

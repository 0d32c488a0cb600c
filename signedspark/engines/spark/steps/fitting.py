"""Fit the pooled model to a DataFrame of labels: on the driver if they are few, else in shards."""

from __future__ import annotations

import math
from functools import partial

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from signedspark.engines.local.fitting import fit_pairs
from signedspark.engines.models import Fitted, Model, PooledRule, pooled_account
from signedspark.engines.spark.exchange.post import constant, partition_keys
from signedspark.engines.spark.steps import fitting_tasks as tasks
from signedspark.engines.spark.steps.splitting import uniform_for_edge
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.hashing import stream_key
from signedspark.progress import stage
from signedspark.scoring.arcs import Census
from signedspark.scoring.combiner import train_combiner
from signedspark.scoring.examples import pooled_examples
from signedspark.tables.pairs import Pairs, in_order

_SHARD_ARCS = 2_000_000
"""A shard's arcs, counted once for each fold: about half a GB in its task."""
_FEWEST_SHARDS = 2
_ROUNDS_A_JOB = 6
"""A lost executor repeats no more rounds than these, and Spark Connect limits a plan's depth."""


def fit_frame(
    workspace: Workspace,
    labels: DataFrame,
    count: int,
    *,
    threshold: str,
    seed: int,
    max_driver_labels: int,
) -> Fitted:
    """Fit to ``count`` cleaned rows of ``src``, ``dst``, ``sign`` and ``direction``."""
    if count > max_driver_labels:
        return fit_in_shards(workspace, labels, threshold=threshold, seed=seed)
    fitted = fit_pairs(collect_labels(workspace, labels), threshold=threshold, seed=seed)
    return fitted._replace(model=fitted.model._replace(nodes=workspace.upload(fitted.model.nodes)))


def collect_labels(workspace: Workspace, labels: DataFrame) -> Pairs:
    """Number and sort the labels as the local engine does, so that both fit the same model."""
    with stage("Collecting labels"):
        return in_order(workspace.collect(labels))[0]


def frame_without_direction(labels: DataFrame) -> DataFrame:
    """The same labels, as if each had been listed both ways."""
    return labels.withColumn("direction", F.lit(0).cast("tinyint"))


def fit_in_shards(workspace: Workspace, labels: DataFrame, *, threshold: str, seed: int) -> Fitted:
    """Each round is one shuffle of the shards' letters; the driver sees only the examples."""
    census = _take_census(labels)
    arcs = 2 * census.labels * (census.folds + 1)
    shards = max(_FEWEST_SHARDS, math.ceil(arcs / workspace.task_size(_SHARD_ARCS)))
    job = tasks.Job(census, sorted(partition_keys(workspace, shards)), seed)

    def then(frame: DataFrame, task: tasks.Task, schema: str = tasks.MAIL) -> DataFrame:
        return frame.repartition(shards, "address").mapInArrow(partial(task, job), schema)

    with stage("Fitting", total=census.rounds // _ROUNDS_A_JOB + 1) as advance:
        mail, snapshot = then(_arcs(labels, job), tasks.open_shards), None
        for done in range(1, census.rounds + 1):
            mail = then(mail, partial(tasks.advance_shards, remaining=census.rounds - done))
            if done % _ROUNDS_A_JOB == 0:
                mail = workspace.save(mail, "round")
                if snapshot is not None:
                    workspace.discard(snapshot)
                snapshot = mail
                advance()
        id_type = labels.schema["src"].dataType.simpleString()
        results = f"id {id_type}, signals binary, summary binary"
        outcome = then(then(mail, tasks.finish_shards), tasks.conclude_shards, results)
        saved = workspace.save(outcome, "signals")

        is_summary = F.col("summary").isNotNull()
        summaries = tasks.read_summaries(
            workspace.collect(saved.where(is_summary).select("summary"))
        )
        examples = pooled_examples([summary.examples for summary in summaries])
        combiner = train_combiner(examples, census, threshold, seed)
    nodes = saved.where(~is_summary).select("id", "signals")
    model = Model(PooledRule(combiner, summaries[0].axis_signs), False, nodes)
    return Fitted(
        model, *pooled_account(combiner, census, len(examples.sign), threshold, "executors")
    )


def _take_census(labels: DataFrame) -> Census:
    ends = labels.select(F.explode(F.array("src", "dst")).alias("id"), "sign")
    totals = ends.agg(F.approx_count_distinct("id"), F.count("*"), F.count_if(F.col("sign") > 0))
    nodes, arcs, positive_arcs = totals.collect()[0]
    return Census(max(nodes, 2), arcs // 2, positive_arcs // 2)


def _arcs(labels: DataFrame, job: tasks.Job) -> DataFrame:
    """Each label twice, addressed to the shard of each end."""

    def shard_of(node: str) -> Column:
        return F.pmod(F.xxhash64(node), F.lit(len(job.addresses))).cast("int")

    at_src = F.col("at_src")
    arcs = labels.withColumn("at_src", F.explode(F.array(F.lit(True), F.lit(False)))).select(
        F.when(at_src, F.col("src")).otherwise(F.col("dst")).alias("node"),
        F.when(at_src, F.col("dst")).otherwise(F.col("src")).alias("neighbor"),
        "sign",
        "direction",
        at_src.cast("tinyint").alias("at_src"),
        uniform_for_edge(stream_key(job.seed, "folds")).alias("draw"),
    )
    address = F.get(constant(job.addresses, "array<int>"), shard_of("node"))
    return arcs.withColumns({"neighbor_shard": shard_of("neighbor"), "address": address})

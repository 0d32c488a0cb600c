"""`score` on Spark, against a job that only reads the pairs, passes them through Python and writes.

python -m benchmarks.spark_scoring [--pairs 20000000]
"""

from __future__ import annotations

import argparse
import tempfile
import uuid
from functools import partial

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import signedspark
from benchmarks.harness import Scorecard, side_by_side
from signedspark.engines.spark.session import get_session, stop_started_session

CASES = {200_000: {"6GB": 1.5}, 2_000_000: {"6GB": 1.5, "900MB": 3}}
"""By the model's nodes: each task memory and its target. The larger model cannot travel, and a
small task cannot hold it."""


def random_pairs(session: SparkSession, pairs: int, nodes: int) -> DataFrame:
    """One node is in a third of the pairs, and about one id in a hundred is unseen."""
    src, dst = (F.pmod(F.xxhash64("id", F.lit(end)), F.lit(nodes * 101 // 100)) for end in (0, 1))
    hub_or_src = F.when(F.col("id") % 3 == 0, 0).otherwise(src)
    return session.range(pairs).select(hub_or_src.alias("src"), dst.alias("dst"), "id")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=20_000_000)
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    card, session = Scorecard(), get_session()
    for nodes, memories in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            edges = signedspark.generate(nodes=nodes, edges=3 * nodes).edges
            signedspark.fit(edges, out=f"{folder}/model")
            random_pairs(session, arguments.pairs, nodes).write.parquet(f"{folder}/pairs")
            jobs = [partial(score, session, folder, memory) for memory in memories]
            baseline = partial(pass_through, session, folder)
            floor, *ours = side_by_side(baseline, *jobs, repeats=arguments.repeats)
        card.note(f"a model of {nodes:,} nodes; the pass-through job, seconds", floor)
        for (memory, target), seconds in zip(memories.items(), ours, strict=True):
            card.at_most(f"  score / pass-through, tasks of {memory}", seconds / floor, target)
    stop_started_session()
    card.finish()


def pass_through(session: SparkSession, folder: str) -> None:
    pairs = session.read.parquet(f"{folder}/pairs")
    passed = pairs.mapInArrow(lambda batches: batches, pairs.schema)
    passed.write.parquet(f"{folder}/{uuid.uuid4()}")


def score(session: SparkSession, folder: str, task_memory: str) -> None:
    options = {"out": f"{folder}/{uuid.uuid4()}", "spark": session, "task_memory": task_memory}
    signedspark.score(f"{folder}/model", f"{folder}/pairs", **options)


if __name__ == "__main__":
    main()

"""`score` on Spark, against a job that only reads the pairs, passes them through Python and writes.

python -m benchmarks.spark_scoring [--pairs 20000000] [--nodes 200000]
"""

from __future__ import annotations

import argparse
import itertools
import tempfile

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import signedspark
from benchmarks.harness import Scorecard, side_by_side
from signedspark.engines.spark.session import get_session


def random_pairs(session: SparkSession, pairs: int, nodes: int) -> DataFrame:
    """One node is in a third of the pairs, and about one id in a hundred is unseen."""
    src, dst = (F.pmod(F.xxhash64("id", F.lit(end)), F.lit(nodes * 101 // 100)) for end in (0, 1))
    hub_or_src = F.when(F.col("id") % 3 == 0, 0).otherwise(src)
    return session.range(pairs).select(hub_or_src.alias("src"), dst.alias("dst"), "id")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=20_000_000)
    parser.add_argument("--nodes", type=int, default=200_000, help="in the model")
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()

    session, numbers, scored = get_session(), itertools.count(), []
    with tempfile.TemporaryDirectory() as folder:
        edges = signedspark.generate(nodes=arguments.nodes, edges=5 * arguments.nodes).edges
        signedspark.fit(edges, out=f"{folder}/model")
        random_pairs(session, arguments.pairs, arguments.nodes).write.parquet(f"{folder}/pairs")

        def pass_through() -> None:
            pairs = session.read.parquet(f"{folder}/pairs")
            passed = pairs.mapInArrow(lambda batches: batches, pairs.schema)
            passed.write.parquet(f"{folder}/{next(numbers)}")

        def score() -> None:
            out = f"{folder}/{next(numbers)}"
            result = signedspark.score(f"{folder}/model", f"{folder}/pairs", out=out, spark=session)
            scored.append(result.report["predictions"]["pairs"])

        floor, ours = side_by_side(pass_through, score, repeats=arguments.repeats)
    session.stop()

    card = Scorecard()
    card.at_least("pairs scored", min(scored), arguments.pairs)
    card.note("pass-through job, seconds", floor)
    card.note("score, seconds", ours)
    card.at_most("score / pass-through", ours / floor, 4)
    card.finish()


if __name__ == "__main__":
    main()

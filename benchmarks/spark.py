"""The Spark job against a job that only moves the same edges through Python.

python -m benchmarks.spark [--edges N] [--cases circuit,clean,pooled]
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

import signedspark
from benchmarks.harness import Scorecard, side_by_side, write_power_law
from signedspark.engines.spark.session import get_session, stop_started_session

CASES = {
    "circuit": ({"decoder": "circuit"}, 3),
    "clean": ({"decoder": "circuit", "assume_clean": True}, 3),
    "pooled": ({}, 6),
}


def baseline(spark: SparkSession, source: str, out: Path) -> None:
    """Read, group into as many chunks as rho 4 makes, pass Arrow through Python, and write."""
    edges = spark.read.parquet(source).withColumn("chunk", F.pmod("src", F.lit(3)))
    passed = edges.repartition("chunk").mapInArrow(lambda batches: batches, edges.schema)
    passed.write.mode("overwrite").parquet(str(out))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    names, card, spark = arguments.cases.split(","), Scorecard(), get_session()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)

        def jobs(source: str) -> list:
            def evaluate(name: str) -> None:
                options = {"spark": spark, "overwrite": True} | CASES[name][0]
                signedspark.evaluate(source, out=work / name, **options)

            runs = [lambda name=name: evaluate(name) for name in names]
            return [lambda: baseline(spark, source, work / "baseline"), *runs]

        for warm_up in jobs(write_power_law(work / "small", 200_000)):
            warm_up()
        large = jobs(write_power_law(work / "large", arguments.edges))
        floor, *times = side_by_side(*large, repeats=arguments.repeats)
    stop_started_session()

    card.note(f"baseline on {arguments.edges:,} edges, seconds", floor)
    for name, seconds in zip(names, times, strict=True):
        card.at_most(f"{name} ({seconds:.1f} s) / baseline", seconds / floor, CASES[name][1])
    card.finish()


if __name__ == "__main__":
    main()

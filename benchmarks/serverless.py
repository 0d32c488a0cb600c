"""Peak memory of Spark's Python workers, which Databricks serverless kills at 1 GB.

    python -m benchmarks.serverless [integer|text]

Each kind of id gets a new Connect session with an empty Numba cache and one worker, which
therefore compiles every kernel and runs every task. The figure is Linux's own high-water mark of
that process's resident memory, so it only rises from verb to verb.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import signedspark
from benchmarks.harness import Scorecard
from benchmarks.workers import Workers
from signedspark.engines.spark.steps.sizing import NODE_BYTES, WORKER_BYTES
from signedspark.sizes import ON_SERVERLESS

SHARD_FILLING_EDGES = 1_400_000
"""As many labels as a fit on the executors puts into its three smallest blocks."""
IDS = ("integer", "text")
MOST_NODES = (ON_SERVERLESS - WORKER_BYTES) // NODE_BYTES
LIMIT = {"task_memory": ON_SERVERLESS}


def main() -> None:
    runs = [subprocess.run([sys.executable, "-m", __spec__.name, ids]) for ids in IDS]
    sys.exit(max(abs(run.returncode) for run in runs))


def measure(ids: str) -> None:
    card = Scorecard()
    with tempfile.TemporaryDirectory() as folder, start(folder) as spark, Workers() as workers:
        for verb in run_verbs(spark, ids, folder):
            card.at_most(f"{ids} ids: MB after {verb}", workers.peak_mb(), ON_SERVERLESS / 1e6)
    card.finish()


def run_verbs(spark: SparkSession, ids: str, folder: str) -> Iterator[str]:
    """Yields the name of each verb once it has run."""
    graphs = {
        # About the largest chunk that a task still holds in memory.
        "a dense chunk": {"nodes": 550_000, "edges": 2_300_000},
        # Nearly every end is another node, so shards and chunks hold all the nodes that they may.
        "the most nodes": {"nodes": 16 * MOST_NODES, "edges": MOST_NODES // 2},
    }
    for name, size in graphs.items():
        edges = network(spark, ids, f"{folder}/{size['nodes']}", **size)
        with signedspark.select(edges, **LIMIT) as plan:
            yield f"select, {name}"
            signedspark.predict(plan, edges.sample(0.3, seed=0), decoder="circuit", **LIMIT).close()
            yield f"predict, {name}"
        signedspark.evaluate(edges, decoder="circuit", keep_plan=True, **LIMIT).close()
        yield f"evaluate, {name}"

    count = SHARD_FILLING_EDGES
    labels = network(spark, ids, f"{folder}/labels", nodes=count // 2, edges=count)
    with signedspark.fit(labels, undirected=True, max_driver_labels=0, **LIMIT) as model:
        yield "fit on the executors"
        signedspark.score(model, labels, **LIMIT).close()
        yield "score"


def start(folder: str) -> SparkSession:
    os.environ.update(
        NUMBA_CACHE_DIR=f"{folder}/numba",
        PYSPARK_PYTHON=sys.executable,
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_DRIVER_MEMORY="3g",
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.sql.shuffle.partitions": "4",
    }
    return SparkSession.builder.remote("local[1]").config(map=settings).getOrCreate()


def network(spark: SparkSession, ids: str, path: str, *, nodes: int, edges: int) -> DataFrame:
    """A planted graph. Its text ids have the 36 characters of a UUID."""
    signedspark.generate(nodes=nodes, edges=edges, out=path, engine="local")
    frame = spark.read.parquet(path)
    if ids == "integer":
        return frame
    ends = {
        end: F.concat(F.lit("node"), F.md5(frame[end].cast("string"))) for end in ("src", "dst")
    }
    frame.withColumns(ends).write.parquet(f"{path}-text")
    return spark.read.parquet(f"{path}-text")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        measure(sys.argv[1])

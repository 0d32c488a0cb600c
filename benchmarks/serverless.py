"""Peak memory of Spark's Python workers, which Databricks serverless kills at 1 GB.

    python -m benchmarks.serverless [integer|text]

Each kind of id gets a new Connect session with an empty Numba cache and one worker, which
therefore compiles every kernel and runs every task. The figure is Linux's own high-water mark of
that process's resident memory, so it only rises from verb to verb.
"""

from __future__ import annotations

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import psutil
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import signedspark
from benchmarks.harness import Scorecard
from signedspark.engines.spark.steps.cleaning import SHARD_ROWS

LIMIT_MB = 1000
MAX_CHUNK_EDGES = {"integer": 1_000_000, "text": 500_000}
"""The settings that docs/databricks.md gives."""
SHARD_FILLING_EDGES = 1_400_000
"""As many labels as a fit on the executors puts into its three smallest blocks."""


def main() -> None:
    runs = [subprocess.run([sys.executable, "-m", __spec__.name, ids]) for ids in MAX_CHUNK_EDGES]
    sys.exit(max(abs(run.returncode) for run in runs))


def measure(ids: str) -> None:
    card, size = Scorecard(), MAX_CHUNK_EDGES[ids]
    with tempfile.TemporaryDirectory() as folder, start(folder) as spark, highest_mark() as mark:
        for verb in run_verbs(spark, ids, size, folder):
            card.at_most(f"{ids} ids, chunks of {size:,}: MB after {verb}", mark(), LIMIT_MB)
    card.finish()


def run_verbs(spark: SparkSession, ids: str, size: int, folder: str) -> Iterator[str]:
    """Yields the name of each verb once it has run."""
    # Cleaning has tasks of its own size, which this graph fills. It also has several chunks.
    count = SHARD_ROWS // (1 if ids == "integer" else 2)
    large = network(spark, ids, f"{folder}/large", nodes=8 * count, edges=count)
    signedspark.select(large, max_chunk_edges=size).close()
    yield "a larger select"

    # The worst chunk is a sparse one, in which nearly every end of an edge is another node.
    edges = network(spark, ids, f"{folder}/sparse", nodes=8 * size, edges=size)
    planning = {"max_chunk_edges": size, "assume_clean": True}
    with signedspark.select(edges, **planning) as plan:
        yield "select"
        signedspark.predict(plan, edges.sample(0.3, seed=0), decoder="circuit").close()
        yield "predict"
    signedspark.evaluate(edges, decoder="circuit", keep_plan=True, **planning).close()
    yield "evaluate"

    count = SHARD_FILLING_EDGES
    labels = network(spark, ids, f"{folder}/labels", nodes=count // 2, edges=count)
    with signedspark.fit(labels, undirected=True, max_driver_labels=0) as model:
        yield "fit on the executors"
        signedspark.score(model, labels).close()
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


@contextlib.contextmanager
def highest_mark() -> Iterator:
    """Yields a function that gives the highest peak so far of any Python worker, in MB."""
    marks: dict[int, int] = {}
    done = threading.Event()

    def look() -> float:
        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error, OSError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                found = re.search(r"VmHWM:\s+(\d+) kB", status)
                if found and "pyspark.daemon" in process.cmdline():
                    marks[process.pid] = int(found[1])
        return max(list(marks.values()), default=0) * 1024 / 1e6

    def keep_looking() -> None:  # a worker's mark goes with it, and Spark may end one at any time
        while not done.wait(0.2):
            look()

    def mark() -> float:
        return look() or sys.exit("No Python worker was found.")

    threading.Thread(target=keep_looking, daemon=True).start()
    try:
        yield mark
    finally:
        done.set()


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        measure(sys.argv[1])

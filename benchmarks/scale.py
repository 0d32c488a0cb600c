"""The Spark job at ten times the size, and on one core; and the sizing formulas against the runs.

python -m benchmarks.scale [--edges N]      (Linux: it pins cores and reads /proc)
"""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import os
import tempfile
import threading
import time
from pathlib import Path

import psutil

import signedspark
from benchmarks.harness import Scorecard, python, resident_bytes

DRIVER_MEMORY = "2g"
EDGES_PER_NODE = 40  # ten chunks at rho 4
SHARD_ROWS = 2_000_000


def task_bytes(chunk_edges: int) -> float:
    """The formulas of docs/sizing.md, for integer ids."""
    return 500e6 + 150 * max(chunk_edges, SHARD_ROWS)


def moved_bytes(nodes: int, edges: int) -> float:
    """What is shuffled before compression, which is also what is kept in scratch."""
    return 70 * edges + 32 * min(2 * edges, nodes * (math.ceil(edges / SHARD_ROWS) + 1))


class Watch(threading.Thread):
    """The peak memory of any Python worker, and the peak size of a folder."""

    def __init__(self, scratch: Path, files: str = "*.parquet") -> None:
        super().__init__(daemon=True)
        self.scratch, self.files, self.worker, self.stored = scratch, files, 0, 0

    def run(self) -> None:
        while True:
            for child in psutil.Process().children(recursive=True):
                with contextlib.suppress(OSError, IndexError, psutil.Error):  # it has ended
                    if "pyspark.daemon" in child.cmdline():
                        self.worker = max(self.worker, resident_bytes("VmHWM", child.pid))
            with contextlib.suppress(OSError):
                sizes = (path.stat().st_size for path in self.scratch.rglob(self.files))
                self.stored = max(self.stored, sum(sizes))
            time.sleep(0.5)


def measure(work: str, source: str, cores: int) -> None:
    """Runs in a process of its own, and prints its figures as JSON."""
    from signedspark.engines.spark.session import get_session, stop_started_session

    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    logs, scratch = Path(tempfile.mkdtemp(dir=work)), Path(work, "scratch")
    logging = {"enabled": "true", "dir": logs, "compress": "false", "rolling.enabled": "false"}
    flags = " ".join(f"--conf spark.eventLog.{key}={value}" for key, value in logging.items())
    os.environ["PYSPARK_SUBMIT_ARGS"] = f"--driver-memory {DRIVER_MEMORY} {flags} pyspark-shell"
    options = {"spark": get_session(f"local[{cores}]"), "scratch": scratch, "overwrite": True}

    signedspark.evaluate(f"{work}/warm-up", decoder="circuit", out=f"{work}/out", **options)
    (watch := Watch(scratch)).start()
    began = time.time()
    report = signedspark.evaluate(source, decoder="circuit", out=f"{work}/out", **options).report
    stop_started_session()

    events = map(json.loads, next(logs.glob("local-*")).read_text().splitlines())
    shuffled = sum(
        event["Task Metrics"]["Shuffle Write Metrics"]["Shuffle Bytes Written"]
        for event in events
        if "Task Metrics" in event and event["Task Info"]["Launch Time"] >= 1000 * began
    )
    figures = {"shuffle": shuffled, "worker": watch.worker, "scratch": watch.stored}
    print(json.dumps(report | figures | {"driver": resident_bytes("VmHWM")}))


def in_fresh_process(work: str, source: str, cores: int) -> dict:
    call = f"from benchmarks.scale import measure; measure({work!r}, {source!r}, {cores})"
    return json.loads(python("-c", call))


def run(card: Scorecard, work: str, edges: int, cores: int) -> float:
    """Seconds an edge."""
    found = in_fresh_process(work, f"{work}/{edges}", cores)
    nodes, plan = found["graph"]["nodes"], found["plan"]
    card.note(
        f"{edges:,} edges on {cores} core(s), {DRIVER_MEMORY} heap: seconds", found["seconds"]
    )
    card.at_least("  chunks", plan["chunks"], 10)
    card.note("  the driver's Python, MB", found["driver"] / 1e6)
    limits = {
        "worker": task_bytes(plan["chunk_edges"]),
        "shuffle": moved_bytes(nodes, edges),
        "scratch": moved_bytes(nodes, edges),
    }
    for name, limit in limits.items():
        if not found[name]:
            raise RuntimeError(f"nothing was measured for {name}")
        card.at_most(f"  {name}, MB, against the formula", found[name] / 1e6, round(limit / 1e6))
    return found["seconds"] / edges


def cost_of_a_cap(card: Scorecard) -> None:
    """The labelling bill when a cap cuts chunks short, at 25 edges a node."""
    nodes = 100_000
    edges = signedspark.generate(nodes=nodes, edges=25 * nodes, degrees="power-law").edges
    for shorter in (1, 2, 8, 80):
        plan = signedspark.select(edges, max_chunk_edges=4 * nodes // shorter).report["plan"]
        card.note(f"share queried with chunks of rho |V| / {shorter}", plan["query_share"])


def sparse_worker(card: Scorecard, work: str, edges: int) -> None:
    """The worst chunk has more nodes than edges, as when a cap cuts it far below rho |V|."""
    signedspark.generate(nodes=8 * edges, edges=edges, out=f"{work}/sparse", engine="local")
    found = in_fresh_process(work, f"{work}/sparse", 2)
    card.note(f"one sparse chunk of {edges:,} edges: worker, MB", found["worker"] / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=100_000_000)
    large = parser.parse_args().edges
    small, card = large // 10, Scorecard()
    cost_of_a_cap(card)
    with tempfile.TemporaryDirectory() as work:
        for name, edges in {"warm-up": 1_000_000, small: small, large: large}.items():
            recipe = {"nodes": edges // EDGES_PER_NODE, "edges": edges, "degrees": "power-law"}
            signedspark.generate(**recipe, out=f"{work}/{name}", engine="local")
        sparse_worker(card, work, small)
        usual, alone = run(card, work, small, 2), run(card, work, small, 1)
        card.at_least("two cores' speed / one's", alone / usual, 1.5)
        card.at_most("cost an edge, large / small", run(card, work, large, 2) / usual, 1.5)
    card.finish()


if __name__ == "__main__":
    main()

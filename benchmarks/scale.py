"""The default job at the size that calls for Spark, as spark-submit runs it.

    python -m benchmarks.scale [cap] [local] [fit] [large] [--share S] [--compiled]      (Linux)

``local`` and ``fit`` set the pooled decoder beside the circuit rule on 50 million edges, in process
and on Spark, and ``large`` 200 million edges beside 20 million. ``--share`` scales the graphs. Disk
is the peak growth of the temporary folder's file system: scratch, shuffles, spills and the output.
``--compiled`` skips the two small jobs that compile the kernels.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import signedspark
from benchmarks.harness import ROOT, Scorecard, released_code, run_parts, write_power_law
from benchmarks.workers import Workers

CIRCUIT, ON_EXECUTORS = ("--decoder", "circuit"), ("--max-driver-labels", "0")
TASK_GB = 3


class Measured(NamedTuple):
    report: dict
    seconds: float
    disk: int
    worker_mb: float


def graph(work: str, edges: int, compiled: bool) -> str:
    """The input of a timed job, whose kernels are then compiled."""
    if not compiled:
        _compile_kernels()
    return write_power_law(f"{work}/{edges}", edges)


@cache
def _compile_kernels() -> None:
    with tempfile.TemporaryDirectory() as work:
        small = write_power_law(f"{work}/small", 5_000_000)
        job(work, small, spark=False)
        job(work, small, "--task-memory", "700MB", *ON_EXECUTORS, spark=True)


def job(work: str, source: str, *flags: str, spark: bool, code: Path = ROOT) -> Measured:
    """One ``evaluate`` in a process of its own, from its start to its end."""
    tools, out = Path(sys.executable).parent, Path(work, "out")
    submit = [tools / "spark-submit", "--properties-file", "conf/local.conf", "jobs/evaluate.py"]
    local = [sys.executable, "-m", "signedspark", "evaluate", "--engine", "local"]
    environment = os.environ | {
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(code),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_DIRS": work,
    }
    command, began = [*(submit if spark else local), source, "--out", out, *flags], time.time()
    with Workers(disk=work) as workers:
        subprocess.run(command, cwd=code, env=environment, check=True, stdout=subprocess.DEVNULL)
    seconds, report = time.time() - began, json.loads((out / "report.json").read_text())
    shutil.rmtree(out)
    return Measured(report, seconds, workers.disk_bytes, workers.peak_mb() if spark else 0)


def show(card: Scorecard, name: str, found: Measured) -> Measured:
    card.note(f"{name}: seconds", found.seconds)
    card.note("  disk, GB", found.disk / 1e9)
    if found.worker_mb:
        card.note("  a worker, MB", found.worker_mb)
    for stage, seconds in found.report["stages"].items():
        card.note(f"  {stage}, seconds", seconds)
    return found


def cap(card: Scorecard) -> None:
    """The labelling bill when a cap cuts chunks short."""
    nodes = 100_000
    edges = signedspark.generate(nodes=nodes, edges=25 * nodes, degrees="power-law").edges
    for shorter in (1, 2, 8, 80):
        plan = signedspark.select(edges, max_chunk_edges=4 * nodes // shorter).report["plan"]
        card.note(f"share queried with chunks of rho |V| / {shorter}", plan["query_share"])


def local(card: Scorecard, work: str, share: float, compiled: bool) -> None:
    source = graph(work, int(50_000_000 * share), compiled)
    circuit = show(card, "Local, circuit", job(work, source, *CIRCUIT, spark=False))
    default = show(card, "Local, default", job(work, source, spark=False))
    card.at_most("Local: default over circuit", default.seconds / circuit.seconds, 2.5)
    card.note("  its error", default.report["metrics"]["error"])


def fit(card: Scorecard, work: str, share: float, compiled: bool) -> None:
    source = graph(work, int(50_000_000 * share), compiled)
    circuit = show(card, "Spark, circuit", job(work, source, *CIRCUIT, spark=True))
    forced = show(card, "Spark, fit on the executors", job(work, source, *ON_EXECUTORS, spark=True))
    card.at_most("Spark: time over circuit", forced.seconds / circuit.seconds, 3)
    card.at_most("Spark: disk over circuit", forced.disk / circuit.disk, 2)
    card.note("Share queried", forced.report["plan"]["query_share"])

    released = job(work, source, spark=False, code=released_code(work)).report["metrics"]["error"]
    card.note("Error of the released fit on the driver", released)
    card.at_most(
        "  of the fit on the executors", forced.report["metrics"]["error"], released + 0.003
    )


def large(card: Scorecard, work: str, share: float, compiled: bool) -> None:
    memory, cost = ("--task-memory", f"{TASK_GB}GB"), []
    for edges, flags in ((int(20_000_000 * share), ON_EXECUTORS), (int(200_000_000 * share), ())):
        found = job(work, graph(work, edges, compiled), *memory, *flags, spark=True)
        report = show(card, f"{edges:,} edges", found).report
        card.note("  share queried", report["plan"]["query_share"])
        card.note("  error", report["metrics"]["error"])
        card.note("  fitted on", report["model"]["fitted_on"])
        card.at_most("  capped", int(report["plan"]["capped"]), 0)
        card.at_most("  any worker, MB", found.worker_mb, 1000 * TASK_GB)
        cost.append(found.seconds / edges)
    card.at_most("Cost an edge, large over small", cost[1] / cost[0], 1.5)


if __name__ == "__main__":
    run_parts(__doc__, cap, local, fit, large, share=1.0, compiled=False)

"""One whole ``evaluate`` in a process of its own, on either engine, with its time and its disk."""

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

from benchmarks.harness import EDGES_PER_NODE, ROOT, Scorecard, write_power_law
from benchmarks.workers import Workers

CIRCUIT, ON_EXECUTORS = ("--decoder", "circuit"), ("--max-driver-labels", "0")


class Measured(NamedTuple):
    report: dict
    seconds: float
    disk: int
    worker_mb: float


def graph(work: str, edges: int, compiled: bool, per_node: int = EDGES_PER_NODE) -> str:
    """The input of a timed job, whose kernels are then compiled."""
    if not compiled:
        _compile_kernels()
    return write_power_law(f"{work}/{edges}", edges, per_node)


@cache
def _compile_kernels() -> None:
    with tempfile.TemporaryDirectory() as work:
        small = write_power_law(f"{work}/small", 5_000_000)
        job(work, small, spark=False)
        job(work, small, "--task-memory", "700MB", *ON_EXECUTORS, spark=True)


def job(work: str, source: str, *flags: str, spark: bool) -> Measured:
    """One ``evaluate`` in a process of its own, from its start to its end."""
    tools, out = Path(sys.executable).parent, Path(work, "out")
    submit = [tools / "spark-submit", "--properties-file", "conf/local.conf", "jobs/evaluate.py"]
    local = [sys.executable, "-m", "signedspark", "evaluate", "--engine", "local"]
    environment = os.environ | {
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_LOCAL_DIRS": work,
    }
    command, began = (
        [*(submit if spark else local), source, "--out", out, "--no-progress", *flags],
        time.time(),
    )
    with Workers(disk=work) as workers:
        subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.DEVNULL)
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

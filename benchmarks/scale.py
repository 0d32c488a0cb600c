"""The largest runs, and what a cap on chunks costs.

    python -m benchmarks.scale [cap] [circuit] [default] [--share S] [--compiled]      (Linux)

``circuit`` runs a billion edges through spark-submit, and ``default`` 400 million with the pooled
decoder. ``--share`` scales the graphs. ``--compiled`` skips the jobs that compile the kernels.
"""

from __future__ import annotations

import shutil
import sys

import signedspark
from benchmarks.harness import Scorecard, run_parts
from benchmarks.jobs import CIRCUIT, graph, job, show

_EDGES_A_NODE = 25
_DISK_AN_EDGE = 60  # with the input


def cap(card: Scorecard) -> None:
    """The labelling bill when a cap cuts chunks short."""
    nodes = 100_000
    edges = signedspark.generate(nodes=nodes, edges=25 * nodes, degrees="power-law").edges
    for shorter in (1, 2, 8, 80):
        plan = signedspark.select(edges, max_chunk_edges=4 * nodes // shorter).report["plan"]
        card.note(f"share queried with chunks of rho |V| / {shorter}", plan["query_share"])


def circuit(card: Scorecard, work: str, share: float, compiled: bool) -> None:
    _run(card, work, int(1_000_000_000 * share), compiled, *CIRCUIT)


def default(card: Scorecard, work: str, share: float, compiled: bool) -> None:
    _run(card, work, int(400_000_000 * share), compiled)


def _run(card: Scorecard, work: str, edges: int, compiled: bool, *flags: str) -> None:
    if (free := shutil.disk_usage(work).free) < (needed := _DISK_AN_EDGE * edges):
        sys.exit(f"{work} has {free / 1e9:.0f} GB free of {needed / 1e9:.0f}; lower --share")
    found = job(work, graph(work, edges, compiled, _EDGES_A_NODE), *flags, spark=True)
    report = show(card, f"{edges:,} edges", found).report
    card.note("  share queried", report["plan"]["query_share"])
    card.note("  error", report["metrics"]["error"])
    card.at_most("  capped", int(report["plan"]["capped"]), 0)
    card.at_most("  any worker, MB", found.worker_mb, report["spark"]["task_memory"] / 1e6)


if __name__ == "__main__":
    run_parts(__doc__, cap, circuit, default, share=1.0, compiled=False)

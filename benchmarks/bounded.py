"""Full chunks in bounded memory: the circuit job with --task-memory 900MB, and with ample memory.

    python -m benchmarks.bounded [--edges N] [--graphs NAME ...] [--memory-only]      (Linux)

The graph "context" is instead a `select` that stores a time and seven features for each edge.

Memory is the peak resident set (VmHWM) of any Python worker. The workers start with an empty Numba
cache and serve job after job, so the figures include the compiler and what earlier tasks left.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import signedspark
from benchmarks.harness import Scorecard
from benchmarks.shapes import SHAPES, shuffled
from benchmarks.workers import Workers
from signedspark.algorithms.active.cover import ROLES
from signedspark.engines.chunks import ID_COLUMNS
from signedspark.engines.spark.session import get_session, stop_started_session
from signedspark.engines.spark.steps import running
from signedspark.graph.arrays import Graph
from signedspark.graph.planted import planted
from signedspark.tables.ids import decode

BOUND_MB, AMPLE = 900, "8GB"
GRAPHS = ("integers", "text", "path", "grid", "star", "context")
JOB = {"decoder": "circuit", "keep_plan": True}
DIGITS = 9


def make(name: str, edges: int) -> tuple[Graph, np.ndarray]:
    """Every graph has a tenth as many nodes as the power-law one has edges."""
    if name in ("integers", "text"):
        return planted(edges // 10, edges, degrees="power-law")
    graph = shuffled(SHAPES[name](edges // (5 if name == "grid" else 10)))
    return graph, np.random.default_rng(0).choice(np.int8([-1, 1]), len(graph.src))


def as_table(graph: Graph, sign: np.ndarray, text: bool) -> pa.Table:
    """A text id is its node's number and then noise, 36 characters in all, so the order holds."""
    ids = pa.array(np.arange(graph.nodes))
    if text:
        noise = np.random.default_rng(0).bytes(14 * graph.nodes).hex()
        ids = pa.array(
            f"{n:0{DIGITS}}{noise[28 * n : 28 * n + 36 - DIGITS]}" for n in range(graph.nodes)
        )
    return pa.table({"src": decode(ids, graph.src), "dst": decode(ids, graph.dst), "sign": sign})


def in_order(plan: pa.Table) -> list[np.ndarray]:
    """The columns as numbers, with the rows sorted."""
    columns = {}
    for name, column in zip(plan.column_names, plan.columns, strict=True):
        if name == "role":
            column = pc.index_in(column, pa.array(ROLES))
        elif name in ID_COLUMNS and column.type != pa.int64():
            column = pc.utf8_slice_codeunits(column, 0, DIGITS)
        columns[name] = column.cast(pa.int32()).fill_null(-1).to_numpy()
    order = np.argsort(columns["src"].astype(np.int64) << 32 | columns["dst"])
    return [columns[name].take(order) for name in sorted(columns)]


@contextmanager
def peaks(workers: Workers) -> Iterator[dict[str, float]]:
    """The workers' peaks in a job, in MB: while ``planning``, and in ``any`` step."""
    found, store = {"any": 0.0}, running._Runner.run

    def watched(*arguments: object) -> object:
        found["any"] = max(found["any"], workers.peak_mb(restart=True))
        stored = store(*arguments)
        found["planning"] = workers.peak_mb()
        return stored

    with mock.patch.object(running._Runner, "run", watched):
        yield found
    found["any"] = max(found["any"], workers.peak_mb(restart=True))


def run(work: str, name: str, memory: str) -> tuple[dict, float]:
    began = time.perf_counter()
    options = {"out": f"{work}/out", "overwrite": True, "task_memory": memory}
    report = signedspark.evaluate(f"{work}/{name}.parquet", engine="spark", **JOB, **options).report
    return report, time.perf_counter() - began


def with_context(card: Scorecard, workers: Workers, work: str, edges: int) -> None:
    table, random = as_table(*make("integers", edges), False), np.random.default_rng(0)
    expected = signedspark.select(table, engine="local").report["plan"]["id"]
    features = [f"x{number}" for number in range(7)]
    for name in ("when", *features):
        table = table.append_column(name, pa.array(random.random(len(table))))
    pq.write_table(table, source := f"{work}/context.parquet")
    options = {"out": f"{work}/out", "overwrite": True, "task_memory": f"{BOUND_MB}MB"}
    with peaks(workers) as peak:
        plan = signedspark.select(source, engine="spark", time="when", features=features, **options)
    card.at_least(
        "context: the same plan as without", int(plan.report["plan"]["id"] == expected), 1
    )
    card.at_most("  any worker in any step, MB", peak["any"], BOUND_MB)


def bounded(card: Scorecard, work: str, names: list[str], edges: int) -> dict[str, float]:
    """Check each job's plan and memory, and return its seconds."""
    seconds = {}
    with Workers() as workers:
        # Compiling belongs in the memory, but in neither time.
        for text in (False, True):
            pq.write_table(as_table(*planted(20_000, 200_000), text), f"{work}/warm-up.parquet")
            run(work, "warm-up", f"{BOUND_MB}MB")
        for name in names:
            if name == "context":
                with_context(card, workers, work, edges)
                continue
            if name != "text" or "integers" not in seconds:
                graph, sign = make(name, edges)
                local = signedspark.evaluate(as_table(graph, sign, False), engine="local", **JOB)
                expected, metrics = in_order(local.plan), local.report["metrics"]
                del local
            pq.write_table(as_table(graph, sign, name == "text"), f"{work}/{name}.parquet")
            with peaks(workers) as peak:
                report, seconds[name] = run(work, name, f"{BOUND_MB}MB")

            card.note(f"{name}: {len(sign):,} edges, {BOUND_MB}MB: seconds", seconds[name])
            card.at_most("  capped", int(report["plan"]["capped"]), 0)
            found = in_order(pq.read_table(f"{work}/out/plan"))
            same = all(map(np.array_equal, found, expected)) and report["metrics"] == metrics
            card.at_least("  the local engine's plan row for row, and its mistakes", int(same), 1)
            card.at_most("  any worker in any step, MB", peak["any"], BOUND_MB)
            nodes = max(chunk["nodes"] for chunk in report["chunks"])
            card.at_most("  any worker while planning, MB", peak["planning"], 500 + nodes / 1e4)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=20_000_000)
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--memory-only", action="store_true", help="skip the ample runs")
    asked, card = parser.parse_args(), Scorecard()
    with tempfile.TemporaryDirectory() as work:
        os.environ["NUMBA_CACHE_DIR"] = f"{work}/numba"  # the workers inherit it
        get_session("local[2]")
        seconds = bounded(
            card, work, [name for name in GRAPHS if name in asked.graphs], asked.edges
        )
        for name in () if asked.memory_only else seconds:
            ample = run(work, name, AMPLE)[1]
            card.at_most(
                f"{name}: time over the {ample:.1f} s with {AMPLE}", seconds[name] / ample, 2
            )
        stop_started_session()
    card.finish()


if __name__ == "__main__":
    main()

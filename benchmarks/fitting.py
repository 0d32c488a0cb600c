"""What a fit shuffles and holds, and its error against the released fit. No figure is a time.

python -m benchmarks.fitting [traffic] [hub] [epinions] [driver] [--labels N]      (Linux)

``epinions`` takes the released code from this checkout's history.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import signedspark
from benchmarks.harness import DATA, Scorecard, python, released_code, resident_bytes, run_parts
from benchmarks.workers import Workers
from signedspark.api.options.methods import MAX_DRIVER_LABELS
from signedspark.engines.local.engine import LocalEngine
from signedspark.engines.spark.engine import SparkEngine
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.session import get_session, stop_started_session
from signedspark.engines.spark.workspace import Workspace
from signedspark.graph.planted import planted
from signedspark.model.config import FitConfig
from signedspark.model.features.embedding import Embedding
from signedspark.model.features.feature import TrainingData
from signedspark.model.features.reputation import Reputation
from signedspark.model.features.sides import Sides
from signedspark.model.fitting.driver_memory import BYTES_FOR_A_LABEL, peak_bytes
from signedspark.model.fitting.fit import fit_pooled
from signedspark.model.propagation.labels import FOLDS, GraphStats
from signedspark.model.propagation.partitioned.driver import propagate_partitioned
from signedspark.model.propagation.partitioned.layout import CellGrid
from signedspark.tables.context import context_of, feature_columns
from signedspark.tables.frame import ArrowFrame

EPINIONS = DATA / "soc-sign-epinions.txt.gz"
LABELS_A_NODE = 2.2  # as after CCCC's queries on a graph of ten edges a node
TASK_MEMORY = 900_000_000
LONG_ID = 100
HUB_ROUNDS = 3  # a first, a middle and a last one; more would hold no more
DRIVER_OVERHEAD = 8 * 2**30  # of conf/cluster.conf


def traffic(card: Scorecard, work: str, labels: int) -> None:
    """One graph in 15 edge partitions and in 276: grids on either side of 16 and 256."""
    source = _write(work, labels // 4)
    few, many = (_in_fresh_process("on_executors", source, groups) for groups in (5, 23))
    for found in (few, many):
        card.note(f"{found['partitions']} partitions: rows shuffled", found["rows"])
        card.note("  bytes a label", found["bytes"] // (labels // 4))
    card.at_most("growth of the rows", many["rows"] / few["rows"], 64)
    card.at_most("growth of the bytes", many["bytes"] / few["bytes"], 4)


def hub(card: Scorecard, work: str, labels: int) -> None:
    """One node in a third of all labels; the others have so few that rows are seldom shared."""
    for name, length in (("integer ids", 0), (f"ids of {LONG_ID} characters", LONG_ID)):
        source = _write(work, labels, labels, hub_labels=labels // 3, id_length=length)
        found = _in_fresh_process("on_executors", source, None, HUB_ROUNDS, True)
        card.at_most(
            f"A hub, {name}: a worker's peak, MB", found["worker"] / 1e6, TASK_MEMORY / 1e6
        )
        card.note("  peak of the disk, MB", found["disk"] / 1e6)
        card.note("  partitions", found["partitions"])


def epinions(card: Scorecard, work: str) -> None:
    """The error after CCCC's queries."""
    call = (
        f"import signedspark as s; print(s.evaluate({str(EPINIONS)!r}).report['metrics']['error'])"
    )
    released = float(subprocess.check_output([sys.executable, "-c", call], cwd=released_code(work)))
    card.note("Epinions: error of the released fit on the driver", released)
    for name, options in (
        ("driver", {}),
        ("executors", {"engine": "spark", "max_driver_labels": 0}),
    ):
        with signedspark.evaluate(EPINIONS, **options) as result:
            error = result.report["metrics"]["error"]
        card.at_most(f"  error of the fit on the {name}", error, round(released + 0.003, 5))
    stop_started_session()


def driver(card: Scorecard, work: str, labels: int) -> None:
    """How one process's peak grows when the labels double, against the formula for it.

    The classifier's own memory varies by 100 MB from run to run, which would swamp a smaller step.
    """
    cases = {
        "power-law degrees": (LABELS_A_NODE, "power-law", 0, ()),
        "36-character ids": (LABELS_A_NODE, "power-law", 36, ()),
        "sparse, with no core": (0.7, "uniform", 0, ()),
        "dense, with no core": (20, "uniform", 0, ()),
        "with four features": (LABELS_A_NODE, "power-law", 0, feature_columns(4)),
    }
    fixed = 0
    _in_fresh_process("in_one_process", _write(work, 1_000_000))  # compiles the kernels
    for name, (density, degrees, length, context) in cases.items():
        peak, formula = [], []
        for count in (labels, 2 * labels):
            nodes = round(count / density)
            source = _write(work, count, nodes, degrees, id_length=length, context=context)
            found = _in_fresh_process("in_one_process", source)
            peak.append(found["peak"])
            formula.append(peak_bytes(count, found["nodes"], 2 * count * length, context))
        growth = ((larger - smaller) // labels for smaller, larger in (peak, formula))
        card.at_most(f"{name}: bytes a label", *growth)
        fixed = max(fixed, peak[1] - formula[1])
    most = fixed + BYTES_FOR_A_LABEL * MAX_DRIVER_LABELS.default
    card.at_most(
        "The most that the default lets a driver hold, MiB", most >> 20, DRIVER_OVERHEAD >> 20
    )


def on_executors(
    source: str, groups: int | None = None, rounds: int | None = None, direct_io: bool = False
) -> dict[str, Any]:
    """Fit under :data:`TASK_MEMORY`, or with the memory that just holds a cell of this grid.

    Spark counts what is shuffled only without ``direct_io``.
    """
    logs, scratch, local = (Path(tempfile.mkdtemp(dir=Path(source).parent)) for _ in range(3))
    os.environ["SPARK_LOCAL_DIRS"] = str(local)
    logging = {"enabled": "true", "dir": logs, "compress": "false", "rolling.enabled": "false"}
    flags = " ".join(f"--conf spark.eventLog.{key}={value}" for key, value in logging.items())
    os.environ["PYSPARK_SUBMIT_ARGS"] = f"--driver-memory 2g {flags} pyspark-shell"
    layouts, lay_out = [], CellGrid.layout

    def noted(*arguments: Any) -> Any:
        layouts.append(lay_out(*arguments))
        return layouts[-1]

    def forced(labels: int, views: int, task_memory: int, extra_bytes: int) -> CellGrid:
        cell = CellGrid(groups, 0, views).weight("edge", 4 * labels / groups**2, 0)
        return CellGrid(groups, int(1.3 * cell), views)

    CellGrid.layout, CellGrid.of = noted, forced if groups else CellGrid.of
    GraphStats.rounds = rounds or GraphStats.rounds
    workspace = Workspace(get_session("local[2]"), str(scratch), TASK_MEMORY, direct_io=direct_io)
    with Workers(disk=scratch) as workers:
        labels, programs = SparkFrame(workspace.read(source)), [Reputation(), Sides(), Embedding()]
        propagate_partitioned(SparkEngine(workspace), labels, programs, FOLDS, 0).finish()
    stop_started_session()
    events = map(json.loads, next(logs.glob("local-*")).read_text().splitlines())
    written = [it["Task Metrics"]["Shuffle Write Metrics"] for it in events if "Task Metrics" in it]
    return {
        "rows": sum(it["Shuffle Records Written"] for it in written),
        "bytes": sum(it["Shuffle Bytes Written"] for it in written),
        "worker": workers.peak_mb() * 1e6,
        "disk": workers.disk_bytes,
        "partitions": f"{layouts[0].edge_partitions} + {layouts[0].vertex_partitions}",
    }


def in_one_process(source: str) -> dict[str, Any]:
    """From the collected labels to the model, as on Spark's driver."""
    labels = ArrowFrame(pq.read_table(source))
    config = FitConfig(features=context_of(labels.columns))
    model = fit_pooled(TrainingData(LocalEngine(), config, labels), directed=True).model
    return {"peak": resident_bytes("VmHWM"), "nodes": model.nodes.count()}


def _in_fresh_process(function: str, *arguments: Any) -> dict[str, Any]:
    call = (
        f"import json, benchmarks.fitting as it; print(json.dumps(it.{function}(*{arguments!r})))"
    )
    return json.loads(python("-c", call))


def _write(
    work: str,
    labels: int,
    nodes: int | None = None,
    degrees: str = "power-law",
    hub_labels: int = 0,
    id_length: int = 0,
    context: Sequence[str] = (),
) -> str:
    nodes = nodes or round(labels / LABELS_A_NODE)
    graph, sign = planted(nodes, labels - hub_labels, degrees=degrees)
    ends = np.append(graph.src, np.arange(hub_labels)), np.append(graph.dst, [nodes] * hub_labels)
    src, dst = (pa.array(end.astype(np.int64)) for end in ends)
    if id_length:
        src, dst = (pc.utf8_lpad(end.cast(pa.string()), id_length, "x") for end in (src, dst))
    sign = np.resize(sign, labels)
    table = pa.table({"src": src, "dst": dst, "sign": sign, "direction": np.ones_like(sign)})
    random = np.random.default_rng(0)
    for name in context:
        table = table.append_column(name, pa.array(random.random(labels)))
    pq.write_table(table, f"{work}/labels.parquet")
    return f"{work}/labels.parquet"


if __name__ == "__main__":
    run_parts(__doc__, traffic, hub, epinions, driver, labels=4_000_000)

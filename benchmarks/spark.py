"""Spark against the local engine on the same cores, stage by stage, from Parquet to Parquet.

    python -m benchmarks.spark [direct] [fallback] [text] [rounds] [--edges N] [--compiled]  (Linux)

Each job is a process of its own, and its time includes start-up. Disk is the peak growth of the
temporary folder's file system: scratch, shuffles, spills and the output. ``--compiled`` skips the
two small jobs that compile the kernels.
"""

from __future__ import annotations

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.harness import Scorecard, run_parts
from benchmarks.jobs import CIRCUIT, ON_EXECUTORS, Measured, graph, job, show

DECODERS = {"circuit": CIRCUIT, "default": ()}
DISK_AN_EDGE = 60
_local: dict[tuple[str, str], Measured] = {}


def direct(card: Scorecard, work: str, edges: int, compiled: bool) -> None:
    source = graph(work, edges, compiled)
    for decoder, flags, most in (
        ("circuit", (), 2),
        ("default", (), 2),
        ("default", ON_EXECUTORS, 3),
    ):
        found = _compare(card, work, source, "integer", decoder, flags, most)
        card.at_most("  disk, bytes an edge", found.disk / edges, DISK_AN_EDGE)


def fallback(card: Scorecard, work: str, edges: int, compiled: bool) -> None:
    """As where Python tasks cannot reach the storage."""
    source = graph(work, edges, compiled)
    for decoder in DECODERS:
        _compare(card, work, source, "integer", decoder, ("--no-direct-io",), 3)


def text(card: Scorecard, work: str, edges: int, compiled: bool) -> None:
    """With ids such as ``user-1234567``."""
    (source := Path(work, "text")).mkdir()
    for number, batch in enumerate(
        pq.ParquetDataset(graph(work, edges, compiled)).read().to_batches(2_000_000)
    ):
        ends = {
            end: pc.binary_join_element_wise("user", batch[end].cast(pa.string()), "-")
            for end in ("src", "dst")
        }
        pq.write_table(pa.table(ends | {"sign": batch["sign"]}), source / f"{number:05}.parquet")
    for decoder in DECODERS:
        _compare(card, work, str(source), "text", decoder, (), 3)


def rounds(card: Scorecard, work: str, edges: int, compiled: bool) -> None:
    """Labelling a tenth of a smaller graph. ``budget spark`` times this without start-up."""
    source, adaptive = graph(work, edges // 5, compiled), ("--algorithm", "adaptive")
    once = show(card, "Spark, one evaluate", job(work, source, spark=True))
    six = show(
        card, "Spark, six rounds", job(work, source, *adaptive, "--budget", "0.1", spark=True)
    )
    rivals = six.report["stages"]["Comparing"]  # for the chart; `label` does not fit those
    card.at_most("  time over one evaluate's", (six.seconds - rivals) / once.seconds, 4)
    card.note("  the same with the chart's rivals", six.seconds / once.seconds)


def _compare(
    card: Scorecard,
    work: str,
    source: str,
    ids: str,
    decoder: str,
    flags: tuple[str, ...],
    most: int,
) -> Measured:
    name = f"{ids} ids, {decoder} decoder"
    if (ids, decoder) not in _local:
        _local[ids, decoder] = show(
            card, f"Local, {name}", job(work, source, *DECODERS[decoder], spark=False)
        )
    local = _local[ids, decoder]
    found = job(work, source, *DECODERS[decoder], *flags, spark=True)
    ours, theirs = show(card, " ".join([f"Spark, {name}", *flags]), found).report, local.report
    card.at_most("  time over the local engine's", found.seconds / local.seconds, most)
    card.at_most("  any worker, MB", found.worker_mb, ours["spark"]["task_memory"] / 1e6)
    is_same = (
        ours["plan"] == theirs["plan"]
        and ours["metrics"]["circuit_mistakes"] == theirs["metrics"]["circuit_mistakes"]
    )
    card.at_least("  the same plan and circuit mistakes", int(is_same), 1)
    card.at_most("  error", ours["metrics"]["error"], round(theirs["metrics"]["error"] + 0.003, 5))
    return found


if __name__ == "__main__":
    run_parts(__doc__, direct, fallback, text, rounds, edges=50_000_000, compiled=False)

"""The streaming learner: mistakes against the running majority, and time against SciPy."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

import signedspark
from benchmarks.harness import Scorecard, best_time, scipy_baseline, side_by_side
from benchmarks.networks import NETWORKS
from signedspark.algorithms.online.streaming import Streaming
from signedspark.graph.planted import planted

TARGETS = {"OTC": 0.8, "WikiElec": 0.8}
TIME_COLUMN = {"Alpha": 4, "OTC": 4}
SEEDS = range(5)


def accuracy(card: Scorecard, name: str, edges: object, **order: object) -> None:
    runs = [signedspark.online(edges, seed=seed, **order).report["metrics"] for seed in SEEDS]
    mistakes, majority, auc = (
        np.mean([run[key] for run in runs]) for key in ("mistakes", "majority_mistakes", "auc")
    )
    card.note(f"{name}: mistakes, majority's, AUC", f"{mistakes:,.0f} {majority:,.0f} {auc:.3f}")
    if name in TARGETS:
        card.at_most(f"{name}: mistakes / majority's", mistakes / majority, TARGETS[name])
    else:
        card.note(f"{name}: mistakes / majority's", mistakes / majority)


def speed(card: Scorecard) -> None:
    graph, sign = planted(1_000_000, 10_000_000)
    order = np.random.default_rng(0).permutation(len(sign))
    graph, sign = graph.subgraph(order), sign[order]
    ours, baseline = side_by_side(
        lambda: Streaming(graph).play(sign), lambda: scipy_baseline(graph)
    )
    card.note("10M edges in random order: streaming, seconds", ours)
    card.at_most("10M edges in random order: times the SciPy baseline", ours / baseline, 5)
    table = pa.table({"src": graph.src, "dst": graph.dst, "sign": sign})
    whole = best_time(lambda: signedspark.online(table, engine="local"), 1)
    card.note("10M edges: `online` with cleaning, ordering and metrics, seconds", whole)
    card.note("10M edges: that whole command, times the SciPy baseline", whole / baseline)


def main() -> None:
    card = Scorecard()
    for name, path in NETWORKS.items():
        if not path.exists():
            card.note(f"{name}: skipped, {path.name} is absent")
            continue
        accuracy(card, name, path, order="shuffled")
        if name in TIME_COLUMN:
            accuracy(card, f"{name} by time", path, time=TIME_COLUMN[name])
    for clusters in (2, 4):
        graph, sign = planted(5000, 200_000, clusters)
        table = pa.table({"src": graph.src, "dst": graph.dst, "sign": sign})
        accuracy(card, f"{clusters} planted clusters, 5% noise", table, order="shuffled")
    speed(card)
    card.finish()


if __name__ == "__main__":
    main()

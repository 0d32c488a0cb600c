"""What each signal and each half of the combiner adds: the rise in log loss without it.

python -m benchmarks.ablation

The combiner is trained again each time, with that signal's features held at 0.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa

import signedspark
from benchmarks.harness import DATA
from benchmarks.networks import NETWORKS, TIMED, metrics_of, on_published_split
from signedspark.model.classifier import training
from signedspark.model.config import Lesson, Study, study_in_memory
from signedspark.model.features.union import Lens
from signedspark.model.fitting.training import Teacher

HALVES = {"trees": (2, 0), "network": (0, 2)}


def _planted(clusters: int, edges: int) -> dict[str, Any]:
    graph = signedspark.generate(nodes=5000, edges=edges, clusters=clusters, noise=0.05).edges
    return metrics_of(graph, train_share=0.5, undirected=True)


def _camps() -> dict[str, Any]:
    """Six camps, with nine in ten edges inside one, and 5% noise."""
    random = np.random.default_rng(0)
    src, dst = random.integers(0, 6000, (2, 50_000))
    dst = np.where(random.random(len(src)) < 0.9, dst - dst % 6 + src % 6, dst)
    sign = np.where((src % 6 == dst % 6) ^ (random.random(len(src)) < 0.05), 1, -1)
    return metrics_of(
        pa.table({"src": src, "dst": dst, "sign": sign}), train_share=0.5, undirected=True
    )


CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "OTC, CCCC": partial(metrics_of, TIMED["OTC"][0], time=TIMED["OTC"][1]),
    "OTC, future": partial(metrics_of, TIMED["OTC"][0], time=TIMED["OTC"][1], train_share=0.8),
    "WikiElec, CCCC": partial(metrics_of, NETWORKS["WikiElec"]),
    "WikiElec, 80/20": partial(metrics_of, NETWORKS["WikiElec"], train_share=0.8),
    "House": partial(
        on_published_split,
        *(DATA / f"splits/house1to10-1_{side}.txt.gz" for side in ("training", "testing")),
        bipartite=True,
    ),
    "2 sides": partial(_planted, 2, 20_000),
    "4 factions": partial(_planted, 4, 100_000),
    "6 camps": _camps,
}


def rises(case: Callable[[], dict[str, Any]]) -> dict[str, float]:
    """By signal or half. The nodes' signals are worked out only once."""
    studies: dict[tuple[int, Lesson], Study] = {}
    topics: dict[str, None] = {}
    examples, both_halves = Teacher.examples, training._network_and_trees

    def study(table: pa.Table, lesson: Lesson) -> Study:
        if (key := (len(table), lesson)) not in studies:
            found = study_in_memory(table, lesson)
            studies[key] = found._replace(finish=cache(found.finish))
        return studies[key]

    def loss(without: str | None) -> float:
        def blanked(teacher: Teacher, exercises: Any) -> Any:
            found, own = (
                examples(teacher, exercises),
                Lens(np.empty(0), tuple(teacher.facets)).topics,
            )
            topics.update(dict.fromkeys(own.values()))
            found[0].features[:, [it == without for it in own.values()]] = 0
            return found

        def halved(*arguments: Any) -> Any:
            return both_halves(*arguments).scaled(*HALVES.get(without or "", (1, 1)))

        with (
            patch("signedspark.engines.local.engine.study_in_memory", study),
            patch.object(Teacher, "examples", blanked),
            patch.object(training, "_LEAST_ON_CYCLES", 0),  # without sides, none seems to be on one
            patch.object(training, "_network_and_trees", halved),
        ):
            return case()["log_loss"]

    whole = loss(None)
    return {part: loss(part) / whole - 1 for part in [*topics, *HALVES]}


def main() -> None:
    found = {name: rises(case) for name, case in CASES.items()}
    print("| Without |", " | ".join(found), "|")
    for part in sorted({part for own in found.values() for part in own}):
        cells = (f"{100 * own[part]:.1f}" if part in own else "" for own in found.values())
        print(f"| {part} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()

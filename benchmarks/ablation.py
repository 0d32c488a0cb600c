"""What the features add: the rise in log loss without each group, and without several together.

python -m benchmarks.ablation [--seeds N] [ROW ...]

The classifier is trained again each time, with the columns of those groups held at 0. Features
stand in for each other, so a group is worth fitting only if some row that drops it rises by 1%.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa

import signedspark
from benchmarks.harness import DATA
from benchmarks.networks import LARGE, NETWORKS, TIMED, known_pairs, metrics_of, on_published_split
from signedspark.model.classifier import training as classifiers
from signedspark.model.features.union import FeatureUnion
from signedspark.model.fitting import cross_fitting, training
from signedspark.model.fitting.examples import make_examples
from signedspark.model.metrics import measure
from signedspark.model.propagation.held_out import Propagation
from signedspark.model.propagation.in_memory import propagate_in_memory
from signedspark.model.propagation.program import Programs
from signedspark.tables.turning import as_given

ROWS = {
    "Counts": {"counts"},
    "Reputation": {"reputation"},
    "Neighbour means": {"company"},
    "Those three": {"counts", "reputation", "company"},
    "Sides": {"sides"},
    "Factions": {"factions"},
    "Friends": {"friends"},
    "Those three too": {"sides", "factions", "friends"},
    "Triangles": {"triangles"},
    "Factors": {"factors"},
    "Those two": {"triangles", "factors"},
    "Shape": {"shape"},
    "Shape and counts": {"shape", "counts"},
    "Shape and triangles": {"shape", "triangles"},
    "Direction, reverse label": {"direction", "reverse label"},
    "Nearby labels": {"time"},
}
HALVES = {"The trees": (2, 0), "The network": (0, 2)}


def _planted(clusters: int, edges: int, seed: int) -> dict[str, Any]:
    graph = signedspark.generate(nodes=5000, edges=edges, clusters=clusters, noise=0.05).edges
    return metrics_of(graph, train_share=0.5, undirected=True, seed=seed)


def _camps(seed: int) -> dict[str, Any]:
    """Six camps, with nine in ten edges inside one, and 5% noise."""
    random = np.random.default_rng(0)
    src, dst = random.integers(0, 6000, (2, 50_000))
    dst = np.where(random.random(len(src)) < 0.9, dst - dst % 6 + src % 6, dst)
    sign = np.where((src % 6 == dst % 6) ^ (random.random(len(src)) < 0.05), 1, -1)
    return metrics_of(
        pa.table({"src": src, "dst": dst, "sign": sign}),
        train_share=0.5,
        undirected=True,
        seed=seed,
    )


def _few_known(name: str, seed: int) -> dict[str, Any]:
    """``predict`` on a graph in which a random twentieth of the pairs have their sign."""
    pairs = known_pairs(NETWORKS[name]).as_table()
    edges, known = as_given(pairs), np.random.default_rng(seed).random(len(pairs)) < 0.05
    blanks = edges.set_column(2, "sign", pa.array(edges["sign"].to_numpy(), mask=~known))
    found = signedspark.predict(blanks, seed=seed).predictions
    found = found.join(edges.rename_columns(["src", "dst", "true_sign"]), ["src", "dst"])
    return measure(*(found[name].to_numpy() for name in ("true_sign", "sign", "p_positive")))


CASES: dict[str, Callable[..., dict[str, Any]]] = {
    "OTC, plan": partial(metrics_of, TIMED["OTC"][0], time=TIMED["OTC"][1]),
    "WikiElec, plan": partial(metrics_of, NETWORKS["WikiElec"]),
    "WikiElec, 80/20": partial(metrics_of, NETWORKS["WikiElec"], train_share=0.8),
    "OTC, 5% known": partial(_few_known, "OTC"),
    "WikiElec, 5% known": partial(_few_known, "WikiElec"),
    "Slashdot-7000, plan": partial(metrics_of, NETWORKS["Slashdot-7000"]),
    "Epinions, 80/20": partial(metrics_of, LARGE["Epinions"], train_share=0.8),
    "House": partial(
        on_published_split,
        *(DATA / f"splits/house1to10-1_{side}.txt.gz" for side in ("training", "testing")),
        bipartite=True,
    ),
    "2 sides": partial(_planted, 2, 20_000),
    "4 factions": partial(_planted, 4, 100_000),
    "6 camps": _camps,
}


def rises(case: Callable[[], dict[str, Any]], rows: list[str]) -> dict[str, float]:
    """For each row that applies to the case. The vertex programs run only once."""
    propagations: dict[tuple[int, int], Propagation] = {}
    present: set[str] = set()
    both_halves = classifiers._network_and_trees

    def propagated(table: pa.Table, programs: Programs, parts: int, seed: int) -> Propagation:
        if (key := (len(table), parts)) not in propagations:
            found = propagate_in_memory(table, programs, parts, seed)
            propagations[key] = found._replace(finish=cache(found.finish))
        return propagations[key]

    def loss(row: str) -> float:
        def blanked(features: Any, folds: Any, *others: Any) -> Any:
            found = make_examples(features, folds, *others)
            groups = [group.name for group in FeatureUnion.of(features, []).groups]
            present.update(groups)
            found[0].features[:, [group in ROWS.get(row, ()) for group in groups]] = 0
            return found

        def halved(*arguments: Any) -> Any:
            return both_halves(*arguments).scaled(*HALVES.get(row, (1, 1)))

        with (
            patch.object(cross_fitting, "propagate_in_memory", propagated),
            patch.object(training, "make_examples", blanked),
            patch.object(classifiers, "_LEAST_ON_CYCLES", 0),  # without sides, none seems to be
            patch.object(classifiers, "_network_and_trees", halved),
        ):
            return case()["log_loss"]

    whole = loss("")
    return {row: loss(row) / whole - 1 for row in rows if row in HALVES or ROWS[row] & present}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=[*ROWS, *HALVES])
    parser.add_argument("--seeds", type=int, default=2)
    arguments, found = parser.parse_args(), {}
    for name, case in CASES.items():
        runs = [rises(partial(case, seed=seed), arguments.rows) for seed in range(arguments.seeds)]
        found[name] = {row: np.mean([run[row] for run in runs]) for row in runs[0]}
    print("| Without |", " | ".join(found), "|")
    for row in arguments.rows:
        cells = (f"{100 * own[row]:.1f}" if row in own else "" for own in found.values())
        print(f"| {row} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()

"""``cluster`` on real networks, beside KaHIP's two solvers, and its memory on 10 million edges.

KaHIP is the package ``chszlablib``. It is no dependency of ours: install it anywhere on the path.
"""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import numpy as np

import signedspark
from benchmarks.harness import Scorecard, python, require_peer, side_by_side
from benchmarks.networks import NETWORKS, known_pairs
from signedspark.algorithms.clustering.levels import finest_level
from signedspark.algorithms.clustering.partitions import cost
from signedspark.algorithms.clustering.search import Search

SECONDS = 5
SEEDS = range(5)
HIGHEST_COST = {"Alpha": 819, "OTC": 1_193, "WikiElec": 14_200, "Slashdot-7000": 35_430}
GAPS = {"Alpha": (SECONDS, 1.0), "OTC": (SECONDS, 1.0), "WikiElec": (30, 1.5)}  # seconds, percent

# Linux counts the parent's memory at the fork in ru_maxrss, so the parent must stay small.
GENERATE = """
import sys, signedspark
signedspark.generate(nodes=10**6, edges=10**7, noise=0.05, engine="local", out=sys.argv[1])
"""
MEASURED_RUN = """
import json, resource, sys, signedspark
report = signedspark.cluster(sys.argv[1], out=sys.argv[2]).report
unit = 1 if sys.platform == "darwin" else 1024
peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([report, peak]))
"""


def interval(name: str, seconds: float) -> tuple[int, int]:
    found = signedspark.cluster(NETWORKS[name], time_limit=seconds).report["clustering"]
    return found["lower_bound"], found["cost"]


def with_time_limit(card: Scorecard, name: str) -> int:
    low, high = interval(name, SECONDS)
    card.at_most(f"{name}: cost in {SECONDS} s", high, HIGHEST_COST[name])
    card.note(f"{name}: lower bound in {SECONDS} s", low)
    if name in GAPS:
        seconds, percent = GAPS[name]
        bound, best = (low, high) if seconds == SECONDS else interval(name, seconds)
        card.at_most(
            f"{name}: gap in {seconds} s, % of {best:,}", 100 * (1 - bound / best), percent
        )
    return high


def beside_kahip(card: Scorecard, name: str, timed_cost: int) -> None:
    from chszlablib import Decomposition, Graph

    _, graph, sign, *_ = known_pairs(NETWORKS[name])
    start, neighbor, weight = finest_level(graph, sign)
    peer = Graph.from_csr(start.astype(np.int64), neighbor, edge_weights=weight.astype(np.int64))

    def ours() -> float:
        return np.mean([Search(graph, sign, False, np.random.default_rng(s)).cost for s in SEEDS])

    def scml() -> list[np.ndarray]:
        return [Decomposition.correlation_clustering(peer, seed=s).assignment for s in SEEDS]

    scml_cost = np.mean([cost(graph, sign, cluster) for cluster in scml()])
    card.at_most(f"{name}: mean cost of one pass, against SCML's", ours(), scml_cost)
    our_time, scml_time = side_by_side(ours, scml)
    card.at_most(f"{name}: time of one pass / SCML's", our_time / scml_time, 2)

    memetic = Decomposition.evolutionary_correlation_clustering(peer, time_limit=SECONDS)
    memetic_cost = cost(graph, sign, memetic.assignment)
    card.note(f"{name}: KaHIP's memetic solver in {SECONDS} s", memetic_cost)
    card.at_most(f"{name}: our cost above it, %", 100 * (timed_cost / memetic_cost - 1), 0.05)


def ten_million_edges(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as folder:
        edges, out = Path(folder, "edges"), Path(folder, "out")
        python("-c", GENERATE, edges)
        report, peak = json.loads(python("-c", MEASURED_RUN, edges, out))
    card.at_most("10 million edges: peak memory of the whole command, GB", peak / 1e9, 2)
    card.note("10 million edges: cost, with about 500,000 flipped", report["clustering"]["cost"])
    card.note("10 million edges: lower bound", report["clustering"]["lower_bound"])
    card.note("10 million edges: seconds", report["seconds"])


def main() -> None:
    require_peer("chszlablib")
    card = Scorecard()
    ten_million_edges(card)
    for name in HIGHEST_COST:
        beside_kahip(card, name, with_time_limit(card, name))
    card.finish()


if __name__ == "__main__":
    main()

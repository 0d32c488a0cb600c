"""``cluster --weighted`` on CP-Lib's instances, and on two multicuts beside ``bioimage-cpp``.

python -m benchmarks.weighted [cplib] [multicut]

That package is no dependency of ours: install it anywhere on the path. Times are of the solvers
alone, on one thread, after compiling.
"""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import DATA, Scorecard, best_time, require_peer, run_parts
from signedspark.algorithms.clustering.partitions import cost
from signedspark.algorithms.clustering.solver import Solution, solve
from signedspark.graph.arrays import Array, Graph
from signedspark.io.reading.edges import read_edges
from signedspark.tables.pairs import pairs_on_driver
from signedspark.tables.weights import weights

SECONDS = 10
SEEDS = range(5)
PROVEN = {"cars": 247, "workers": 260, "companies": 823}
LECTURERS = 4_078
MULTICUTS = ("image-175032", "knott-3d-072")
SHARE_OF_TIME = 0.8
"""Our time limit, as a share of the peer's time: a step under way may overrun it."""


def instance(name: str) -> tuple[Graph, Array]:
    rows = read_edges(DATA / "weighted" / f"{name}.csv.gz").table
    pairs, _ = pairs_on_driver(rows, carry=(("weight", "sum"),))
    return pairs.graph, weights(pairs)


def timed(graph: Graph, weight: Array, **settings: Any) -> tuple[Solution, float]:
    began = time.perf_counter()
    found = solve(graph, np.sign(weight), size=np.abs(weight), **settings)
    return found, time.perf_counter() - began


def compile_kernels() -> None:
    """A solve with a time limit compiles them all before its clock starts."""
    timed(*instance("cars"), time_limit=SECONDS)


def cplib(card: Scorecard) -> None:
    compile_kernels()
    for name, least in PROVEN.items():
        found, seconds = timed(*instance(name))
        card.at_most(f"{name}: cost by default", found.cost, least)
        card.at_least(f"{name}: lower bound by default", found.lower_bound, least)
        card.at_most(f"{name}: seconds", seconds, SECONDS)
    lecturers = instance("lecturers")
    found, seconds = timed(*lecturers)
    card.note(f"lecturers: by default, in {seconds:.1f} s", f"{found.lower_bound}..{found.cost}")
    costs = [timed(*lecturers, time_limit=SECONDS, seed=seed)[0].cost for seed in SEEDS]
    card.at_most(f"lecturers: cost in {SECONDS} s, at the default seed", costs[0], LECTURERS)
    card.note(f"lecturers: costs in {SECONDS} s, by seed", " ".join(f"{it:.0f}" for it in costs))


def peer_results(graph: Graph, weight: Array) -> dict[str, tuple[float, float]]:
    """The cost and seconds of each of the peer's heuristics, and of a chain of them."""
    from bioimage_cpp.graph import UndirectedGraph
    from bioimage_cpp.graph import multicut as peer

    def fusion(proposals: Any, sub_solver: Any = None) -> Any:
        return peer.FusionMoveMulticut(proposal_generator=proposals(), sub_solver=sub_solver)

    additive, fixation = peer.GreedyAdditiveMulticut(), peer.GreedyFixationMulticut()
    local = peer.KernighanLinMulticut()
    fused = fusion(peer.GreedyAdditiveProposalGenerator, local)
    solvers = {
        "greedy additive": additive,
        "Kernighan-Lin": local,
        "greedy fixation, Kernighan-Lin": peer.ChainedMulticutSolvers([fixation, local]),
        "decomposition": peer.MulticutDecomposer(local, number_of_threads=1),
        "fusion of watersheds": fusion(peer.WatershedProposalGenerator, local),
        "fusion of greedy proposals": fused,
        "greedy, KL, fusion, KL": peer.ChainedMulticutSolvers([additive, local, fused, local]),
    }
    network = UndirectedGraph.from_edges(graph.nodes, np.c_[graph.src, graph.dst].astype(np.uint64))

    def run(solver: Any) -> Array:
        return solver.optimize(peer.MulticutObjective(network, weight))

    return {
        name: (cost(graph, weight, run(solver)), best_time(partial(run, solver)))
        for name, solver in solvers.items()
    }


def multicut(card: Scorecard) -> None:
    require_peer("bioimage-cpp")
    compile_kernels()
    for name in MULTICUTS:
        graph, weight = instance(name)
        results = peer_results(graph, weight)
        for heuristic, (spent, seconds) in results.items():
            card.note(f"{name}: {heuristic}, in {seconds:.3f} s", f"{spent:.2f}")
        least, limit = min(results.values())
        runs = [timed(graph, weight, time_limit=SHARE_OF_TIME * limit, seed=it) for it in SEEDS]
        ours, seconds = np.median([(found.cost, seconds) for found, seconds in runs], axis=0)
        card.at_most(f"{name}: our median cost, {ours:.2f}, less the best", ours - least, 0)
        card.at_most(f"{name}: our median time / the best's", seconds / limit, 1)
        found, seconds = timed(graph, weight)
        interval = f"{found.lower_bound:.2f}..{found.cost:.2f}"
        card.note(f"{name}: by default, in {seconds:.1f} s", interval)


if __name__ == "__main__":
    run_parts(__doc__, cplib, multicut)

"""Planning and decoding one chunk: against SciPy, across shapes, and its peak memory.

python -m benchmarks.kernel
"""

from __future__ import annotations

import tempfile
from functools import partial

import numpy as np

from benchmarks.harness import Scorecard, python, resident_bytes, scipy_baseline, side_by_side
from benchmarks.shapes import SHAPES, random_graph, shuffled
from signedspark.algorithms.active.cover import cover
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.graph.arrays import Graph

SIZES = (1_000_000, 10_000_000)
SHAPE_EDGES = 3_000_000  # a million triangles


def plan_and_decode(graph: Graph) -> None:
    covering = cover(graph, Settings())
    decode(graph, covering.forest, covering.role, covering.pivot, np.ones(len(graph.src), np.int8))


def peak_bytes_per_edge(graph: Graph) -> float:
    """Measured in a fresh process, as the growth of its resident memory, the input included."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := f"{folder}/edges.npy", np.stack(graph[1:]))
        return float(
            python("-c", f"from benchmarks.kernel import print_peak; print_peak({path!r})")
        )


def print_peak(path: str) -> None:
    plan_and_decode(random_graph(1000))
    before = resident_bytes("VmRSS")
    src, dst = np.load(path)
    plan_and_decode(Graph(int(dst.max()) + 1, src, dst))
    print((resident_bytes("VmHWM") - before) / len(src))


def main() -> None:
    card = Scorecard()
    plan_and_decode(random_graph(1000))
    for edges in SIZES:
        graph = random_graph(edges)
        runs = partial(plan_and_decode, graph), partial(scipy_baseline, graph)
        ours, scipy = side_by_side(*runs, repeats=5)
        card.at_most(f"{edges:,} edges: {ours:.2f} s / SciPy's {scipy:.2f} s", ours / scipy, 3)
        card.at_most(f"{edges:,} edges: peak bytes an edge", peak_bytes_per_edge(graph), 150)

    reference = random_graph(SHAPE_EDGES)
    for name, make in SHAPES.items():
        graphs = [reference, make(SHAPE_EDGES), shuffled(make(SHAPE_EDGES))]
        times = side_by_side(*(partial(plan_and_decode, graph) for graph in graphs))
        usual, *costs = (time / len(graph.src) for time, graph in zip(times, graphs, strict=True))
        for ids, cost in zip(("in order", "shuffled"), costs, strict=True):
            card.at_most(f"{name}, ids {ids}: cost an edge / a random graph's", cost / usual, 3)
        card.at_most(f"{name}: peak bytes an edge", peak_bytes_per_edge(graphs[2]), 150)
    card.finish()


if __name__ == "__main__":
    main()

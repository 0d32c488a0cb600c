"""Average stretch of each kind of spanning tree, and the tree learner under p-random noise."""

from __future__ import annotations

import networkx as nx
import numpy as np

from benchmarks.harness import Scorecard, scipy_baseline, side_by_side
from benchmarks.shapes import SHAPES
from signedspark.algorithms.active.cover import TEST, Cover, cover
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.api.options.methods import TREE
from signedspark.graph.ancestors import total_stretch
from signedspark.graph.arrays import Graph
from signedspark.graph.low_stretch import low_stretch_tree
from signedspark.graph.planted import planted

NOISE, TRIALS = 0.001, 200
TIMED_SHAPES = ("path", "star", "separate edges", "clique")


def as_arrays(network: nx.Graph) -> Graph:
    ends = np.array(nx.convert_node_labels_to_integers(network).edges, np.int32)
    return Graph(len(network), ends[:, 0].copy(), ends[:, 1].copy())


def sample_mistakes(graph: Graph, covering: Cover) -> list[int]:
    """Over labellings that split the nodes in two and then flip each edge with chance NOISE."""
    random, tested, mistakes = np.random.default_rng(0), covering.role == TEST, []
    for _ in range(TRIALS):
        side = random.choice(np.int8([-1, 1]), graph.nodes)
        sign = side[graph.src] * side[graph.dst]
        sign[random.random(len(sign)) < NOISE] *= -1
        predicted = decode(graph, covering.forest, covering.role, covering.pivot, sign * ~tested)
        mistakes.append(np.count_nonzero((predicted != sign) & tested))
    return mistakes


def compare_trees(
    card: Scorecard, name: str, graph: Graph, judged: bool = False
) -> dict[str, float]:
    average, edges = {}, len(graph.src)
    for tree in TREE.choices:
        covering = cover(graph, Settings(algorithm="tree", tree=tree))
        total = total_stretch(graph, covering.forest)
        average[tree] = total / edges
        card.note(f"{name}, {tree}: average stretch", average[tree])
        # The proof's p |E| + p (the test edges' path lengths); a tree edge has a stretch of 1.
        expected = NOISE * (edges + total - np.count_nonzero(covering.role != TEST))
        sample = sample_mistakes(graph, covering)
        error = np.std(sample) / np.sqrt(TRIALS)
        title = f"{name}, {tree}: mistakes (standard error {error:.0f})"
        if judged:
            card.at_most(title, np.mean(sample), expected)
        else:  # the bound is on the expectation, and so tight here that a sample may pass it
            card.note(title, f"{np.mean(sample):,.0f}, bound {expected:,.0f}")
    return average


def main() -> None:
    card = Scorecard()
    grid = compare_trees(card, "256 x 256 grid", as_arrays(nx.grid_2d_graph(256, 256)), judged=True)
    ratio = grid["low-stretch"] / grid["breadth-first"]
    card.at_most("256 x 256 grid: low-stretch / breadth-first stretch", ratio, 0.5)
    compare_trees(card, "geometric", as_arrays(nx.random_geometric_graph(15_000, 0.014, seed=0)))
    compare_trees(card, "power law", planted(20_000, 100_000, degrees="power-law")[0])

    shapes = {name: SHAPES[name](2_000_000) for name in TIMED_SHAPES}
    shapes["random"] = planted(200_000, 2_000_000)[0]
    for name, graph in shapes.items():
        ours, baseline = side_by_side(
            lambda graph=graph: low_stretch_tree(graph), lambda graph=graph: scipy_baseline(graph)
        )
        card.note(f"2M edges, {name}: low-stretch tree, seconds", ours)
        card.note(f"2M edges, {name}: times the SciPy baseline", ours / baseline)
    card.finish()


if __name__ == "__main__":
    main()

"""Edges on disk, a few at a time, give the plan and the predictions that memory gives."""

import networkx as nx
import numpy as np
import pytest

from signedspark.algorithms.active.cover import cover, pivot_ends
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.api.options.methods import ALGORITHM, TREE
from signedspark.graph.ancestors import total_stretch
from signedspark.graph.arrays import Graph
from signedspark.graph.planted import planted
from signedspark.graph.spill import SpilledArray
from signedspark.graph.store import MEMORY, Store
from tests.graphs import as_arrays, random_graph, random_signs

ALGORITHMS, TREES = ALGORITHM.choices, TREE.choices
SHAPES = {
    "path": nx.path_graph(300),
    "star": nx.star_graph(300),
    "wheel": nx.wheel_graph(200),
    "grid": nx.grid_2d_graph(15, 20),
    "clique": nx.complete_graph(45),
    "two sides": nx.complete_bipartite_graph(25, 60),
    "wide band": nx.circulant_graph(200, range(1, 9)),
    "cliques in a ring": nx.ring_of_cliques(8, 16),
    "separate cliques": nx.caveman_graph(9, 15),
    "clique with a tail": nx.lollipop_graph(50, 60),
}


def outcome(graph, settings, label, store):
    src, dst, label = store.join([(graph.src, graph.dst, label)])
    graph = Graph(graph.nodes, src, dst)
    covering = cover(graph, settings, 3, store)
    sign = decode(graph, covering.forest, covering.role, covering.pivot, label, store)
    arrays = (*covering[:4], *covering.forest, *pivot_ends(graph, covering, store), sign)
    return [array[:].tolist() for array in arrays], total_stretch(graph, covering.forest, store)


def assert_same_in_blocks(graph, settings, block):
    answered = np.random.default_rng(block).random(len(graph.src)) > 0.03
    label = random_signs(graph, block) * answered
    expected = outcome(graph, settings, label, MEMORY)
    assert outcome(graph, settings, label, Store(block, SpilledArray)) == expected


@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape(shape):
    graph = as_arrays(nx.convert_node_labels_to_integers(SHAPES[shape]))
    for block, algorithm in zip((7, 40, 150), ALGORITHMS, strict=True):
        assert_same_in_blocks(graph, Settings(algorithm), block)


@pytest.mark.parametrize("tree", TREES)
def test_any_algorithm_on_random_graphs(tree):
    for seed in range(36):
        rho = (0.5, 2, 4, 9)[seed % 4]
        settings = Settings(ALGORITHMS[seed % 3], rho, tree, randomized=seed % 5 < 2, seed=seed)
        assert_same_in_blocks(random_graph(seed), settings, (2, 5, 16, 33, 100)[seed % 5])


def test_slots_past_32_bits_are_numbered_in_64(monkeypatch):
    graph = planted(400, 6000, degrees="power-law")[0]
    label = random_signs(graph, 0)
    expected = outcome(graph, Settings(), label, MEMORY)
    monkeypatch.setattr("signedspark.graph.arrays._MOST_NARROW_SLOTS", 6000)
    assert outcome(graph, Settings(), label, Store(500, SpilledArray)) == expected

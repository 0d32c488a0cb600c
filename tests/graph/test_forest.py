import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from signedspark import InputError
from signedspark.graph import wilson
from signedspark.graph.ancestors import total_stretch
from signedspark.graph.arrays import NONE, adjacency
from signedspark.graph.forest import breadth_first_forest, forest_of
from tests.graphs import as_arrays, edge_list, random_graph


def uniform_tree(graph, key):
    lists = adjacency(graph)
    return wilson.uniform_tree(lists, breadth_first_forest(lists), key)


@pytest.mark.parametrize("uniform", [False, True])
def test_stretch_equals_the_path_lengths_that_networkx_finds(uniform):
    for seed in range(25):
        graph = random_graph(seed, largest=150)
        lists = adjacency(graph)
        forest = breadth_first_forest(lists)
        if uniform:
            forest = forest_of(graph, uniform_tree(graph, seed))
        tree = nx.Graph(edge_list(graph.subgraph(forest.edge[forest.edge != NONE])))
        distance = dict(nx.all_pairs_shortest_path_length(tree))
        expected = sum(distance[src][dst] for src, dst in edge_list(graph))
        assert nx.is_forest(tree)
        assert total_stretch(graph, forest) == expected


def test_wilson_draws_every_spanning_tree_equally_often():
    network = nx.house_x_graph()
    network.add_edges_from([(4, 5), (5, 6), (0, 7)])
    graph = as_arrays(network)
    trees = {
        edges
        for edges in itertools.combinations(edge_list(graph), graph.nodes - 1)
        if nx.is_tree(tree := nx.Graph(edges)) and len(tree) == graph.nodes
    }
    drawn = Counter(
        tuple(edge_list(graph.subgraph(uniform_tree(graph, key)))) for key in range(8000)
    )
    assert set(drawn) == trees
    assert chisquare(list(drawn.values())).pvalue > 0.001


def test_wilson_does_not_walk_on_a_path_and_gives_up_on_a_long_ring(monkeypatch):
    monkeypatch.setattr(wilson, "SPARE_STEPS", 0)
    assert np.all(uniform_tree(as_arrays(nx.path_graph(50_000)), 0))
    with pytest.raises(InputError, match="long and thin"):
        uniform_tree(as_arrays(nx.cycle_graph(50_000)), 0)

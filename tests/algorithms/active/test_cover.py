import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from signedspark.algorithms.active.cover import PIVOT, TEST, TREE, cover, pivot_ends
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.loads import load_bound
from signedspark.algorithms.active.settings import Settings
from signedspark.graph.arrays import NONE
from signedspark.graph.planted import planted
from tests.algorithms.active import paper
from tests.graphs import as_arrays, balanced_signs, edge_list, random_graph, random_signs


def settings_for(seed, /, **changes):
    rho = (0.5, 1, 2, 3.5, 4, 7)[seed % 6]
    return Settings(**{"algorithm": ("cccc", "scccc")[seed // 6 % 2], "rho": rho} | changes)


def circuit_signs(graph, covering, label):
    return decode(graph, covering.forest, covering.role, covering.pivot, label)


def assert_equal_to_paper(graph, covering, expected, seed):
    edges = edge_list(graph)
    assert {edges[e] for e in np.flatnonzero(covering.role == TREE)} == expected.tree
    parts = {frozenset(np.flatnonzero(covering.part == p).tolist()) for p in set(covering.part)}
    assert {part for part in parts if part & set(itertools.chain(*edges))} == expected.parts
    sheaves = {
        edges[pivot]: {edges[e] for e in np.flatnonzero(covering.pivot == pivot)}
        for pivot in np.flatnonzero(covering.role == PIVOT)
    }
    assert sheaves == expected.sheaves
    assert dict(zip(edges, covering.load.tolist(), strict=True)) == paper.loads(expected, edges)

    answered = np.random.default_rng(seed).random(len(edges)) > 0.1
    for label in (random_signs(graph, seed), random_signs(graph, seed) * answered):
        sign = circuit_signs(graph, covering, label)
        predicted = {edges[e]: sign[e] for e in np.flatnonzero(covering.role == TEST)}
        assert predicted == paper.predictions(expected, dict(zip(edges, label, strict=True)))


@pytest.mark.parametrize("batch", range(8))
def test_parts_sheaves_loads_and_predictions_equal_the_pseudocode(batch):
    sheaves = 0
    for seed in range(50 * batch, 50 * batch + 50):
        graph, settings = random_graph(seed), settings_for(seed)
        expected = paper.cover_chunk(edge_list(graph), settings.rho, settings.algorithm)
        assert_equal_to_paper(graph, cover(graph, settings), expected, seed)
        sheaves += len(expected.sheaves)
    assert sheaves > 100, "these graphs are too small to exercise EdgePartition"


@pytest.mark.parametrize("algorithm", ["scccc", "tree"])
@pytest.mark.parametrize("tree", ["uniform", "low-stretch"])
def test_other_spanning_trees_are_covered_as_the_pseudocode_does(algorithm, tree):
    for seed in range(30):
        graph = random_graph(seed, largest=90)
        settings = settings_for(seed, algorithm=algorithm, tree=tree, seed=seed)
        covering = cover(graph, settings)
        chosen = nx.Graph(edge_list(graph.subgraph(covering.role == TREE)))

        def same_tree(component, chosen=chosen):
            root = min(component, key=lambda node: (-component.degree[node], node))
            return nx.bfs_tree(chosen, root, sort_neighbors=sorted)

        expected = paper.cover_chunk(edge_list(graph), settings.rho, algorithm, same_tree)
        assert_equal_to_paper(graph, covering, expected, seed)


@pytest.mark.parametrize("randomized", [False, True])
def test_loads_equal_walking_the_circuits_that_the_plan_names(randomized):
    for seed in range(60):
        graph = random_graph(seed)
        covering = cover(graph, settings_for(seed, randomized=randomized, seed=seed))
        forest = nx.Graph(edge_list(graph.subgraph(covering.role == TREE)))
        near, far = pivot_ends(graph, covering)
        walked = Counter()
        for edge in np.flatnonzero(covering.role == TEST):
            src, dst = graph.src[edge], graph.dst[edge]
            if near[edge] == NONE:
                nodes = nx.shortest_path(forest, src, dst)
            else:
                nodes = nx.shortest_path(forest, src, near[edge])
                nodes += nx.shortest_path(forest, far[edge], dst)
            assert len(set(nodes)) == len(nodes)
            walked.update(paper.pair(*step) for step in itertools.pairwise([*nodes, src]))
        assert covering.load.tolist() == [walked[edge] for edge in edge_list(graph)]


def test_a_balanced_graph_gives_no_mistakes():
    for seed in range(100):
        graph = random_graph(seed)
        covering, sign = cover(graph, settings_for(seed)), balanced_signs(graph, seed)
        test = covering.role == TEST
        assert (circuit_signs(graph, covering, sign)[test] == sign[test]).all()


def test_flipping_one_queried_label_causes_exactly_its_load_in_mistakes():
    for seed in range(40):
        graph = random_graph(seed)
        covering, sign = cover(graph, settings_for(seed)), balanced_signs(graph, seed)
        for query in np.flatnonzero(covering.role != TEST):
            label = sign.copy()
            label[query] *= -1
            assert (circuit_signs(graph, covering, label) == -sign).sum() == covering.load[query]


def test_mistakes_are_at_most_the_loads_of_the_edges_that_violate_any_two_sides():
    for seed in range(100):
        graph = random_graph(seed)
        covering = cover(graph, settings_for(seed))
        violating = np.random.default_rng(seed).random(len(graph.src)) < 0.03
        sign = np.where(violating, -1, 1).astype(np.int8) * balanced_signs(graph, seed)
        mistakes = (circuit_signs(graph, covering, sign) == -sign).sum()
        assert mistakes <= covering.load[violating].sum()


@pytest.mark.parametrize("tree", ["breadth-first", "uniform"])
def test_the_load_bound_and_rho_test_edges_a_pivot_hold(tree):
    large = [
        planted(5000, 20_000)[0],
        planted(3000, 60_000, degrees="power-law")[0],
        as_arrays(nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100))),
        as_arrays(nx.complete_graph(200)),
    ]
    for seed, graph in enumerate([*large, *map(random_graph, range(100))]):
        settings = settings_for(seed, algorithm="cccc", tree=tree)
        covering = cover(graph, settings)
        theta = max(math.sqrt(len(graph.src)), settings.sheaf_size)
        assert covering.load.max() <= load_bound(settings.rho, theta, len(graph.src))
        assert (covering.load[covering.role == PIVOT] >= settings.rho).all()


def test_the_signs_of_test_edges_are_never_read():
    graph = planted(300, 3000)[0]
    covering, sign = cover(graph, Settings()), random_signs(graph, 1)
    scrambled = np.where(covering.role == TEST, random_signs(graph, 2), sign)
    assert (circuit_signs(graph, covering, sign) == circuit_signs(graph, covering, scrambled)).all()


def test_a_randomized_pivot_is_uniform_in_its_sheaf():
    graph = as_arrays(nx.complete_graph(14))
    fixed = cover(graph, Settings())
    first = np.flatnonzero(fixed.role == PIVOT)[0]
    sheaf = [first, *np.flatnonzero(fixed.pivot == first)]
    draws = [cover(graph, Settings(randomized=True, seed=seed)).role[sheaf] for seed in range(2000)]
    shares = (np.array(draws) == PIVOT).mean(axis=0)
    assert shares == pytest.approx(1 / len(sheaf), abs=0.04)


def test_a_very_deep_tree_needs_no_recursion():
    graph = as_arrays(nx.cycle_graph(100_000))
    assert cover(graph, Settings()).load.tolist() == [1] * 100_000

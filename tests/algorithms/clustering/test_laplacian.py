"""The paper's identities between Delta_2 and the signed Laplacian."""

import networkx as nx
import numpy as np
import pytest

from signedspark.algorithms.clustering.laplacian import (
    DENSE_NODES,
    least_eigenpair,
    signed_laplacian,
)
from signedspark.graph.arrays import Graph
from tests.algorithms.clustering.oracles import (
    all_partitions,
    brute_force,
    literal_cost,
    network,
    random_graph,
    small_graph,
)

RNG = np.random.default_rng(0)


def test_the_quadratic_form_is_four_times_the_cost_and_its_relaxation_is_below():
    for seed in range(100):
        graph, sign = small_graph(seed)
        laplacian, sides = signed_laplacian(graph, sign), all_partitions(graph.nodes, True)
        forms = np.array([x @ laplacian @ x for x in 1 - 2 * sides])
        assert np.array_equal(forms, 4 * literal_cost(graph, sign, sides))
        assert least_eigenpair(laplacian, RNG).value <= forms.min() / graph.nodes + 1e-9
        assert brute_force(graph, sign) <= forms.min() / 4


def test_a_connected_graph_is_balanced_exactly_when_its_laplacian_is_singular():
    verdicts = set()
    for seed in range(100):
        graph, sign = small_graph(seed)
        if nx.is_connected(network(graph)):
            singular = abs(np.linalg.det(signed_laplacian(graph, sign).toarray())) < 1e-6
            assert singular == (brute_force(graph, sign, two_sided=True) == 0)
            verdicts.add(singular)
    assert verdicts == {True, False}


def test_one_balanced_component_makes_the_laplacian_singular():
    graph = Graph(5, np.int32([0, 0, 1, 3]), np.int32([1, 2, 2, 4]))
    sign = np.int8([1, 1, -1, 1])
    assert np.linalg.det(signed_laplacian(graph, sign).toarray()) == pytest.approx(0)
    assert brute_force(graph, sign, two_sided=True) == 1


def test_the_sparse_solver_agrees_with_a_dense_one():
    laplacian = signed_laplacian(*random_graph(DENSE_NODES + 100, 0.03, 0.3, 0))
    values, vectors = np.linalg.eigh(laplacian.toarray())
    found = least_eigenpair(laplacian, RNG)
    assert found.value == pytest.approx(values[0])
    assert abs(found.vector @ vectors[:, 0]) == pytest.approx(1)

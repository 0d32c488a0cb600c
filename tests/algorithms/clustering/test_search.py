import networkx as nx
import numpy as np
import pytest

from signedspark.algorithms.clustering.levels import contract, cut_weight, finest_level, switch
from signedspark.algorithms.clustering.moves import anneal
from signedspark.algorithms.clustering.partitions import components, tidy
from signedspark.algorithms.clustering.search import Search
from signedspark.graph.planted import planted
from tests.algorithms.clustering.oracles import both_indices, literal_cost, network, random_graph


@pytest.mark.parametrize("seed", range(10))
def test_contracting_and_switching_keep_the_differences_between_costs(seed):
    graph, sign = random_graph(30, 0.4, 0.5, seed)
    level, rng = finest_level(graph, sign), np.random.default_rng(seed)
    group, coarse = (
        rng.integers(9, size=30, dtype=np.int32),
        rng.integers(3, size=9, dtype=np.int32),
    )
    contracted = contract(level, group, 9)
    assert contracted.weight.all()
    assert cut_weight(contracted, coarse) + sum(sign < 0) == literal_cost(
        graph, sign, coarse[group]
    )

    side, turn = rng.integers(2, size=(2, 30), dtype=np.int32)
    change = literal_cost(graph, sign, side ^ turn) - literal_cost(graph, sign, side)
    assert cut_weight(switch(level, side), turn) == change


@both_indices
def test_a_sweep_at_zero_never_costs_more_and_no_gain_is_passed_over(two_sided):
    for seed in range(20):
        graph, sign = random_graph(25, 0.3, 0.5, seed)
        level, rng = finest_level(graph, sign), np.random.default_rng(seed)
        cluster = rng.integers(2, size=25, dtype=np.int32)
        costs = [literal_cost(graph, sign, cluster)]
        for _ in range(100):
            anneal(level, cluster, two_sided, np.zeros(5), rng)
            costs.append(literal_cost(graph, sign, cluster))
        assert costs == sorted(costs, reverse=True)
        for node in range(25):
            moved = np.tile(cluster, (2 if two_sided else 28, 1))
            moved[:, node] = np.arange(len(moved))
            assert literal_cost(graph, sign, moved).min() == costs[-1]


@both_indices
def test_steps_lower_the_cost_that_they_report(two_sided):
    graph, sign = random_graph(300, 0.05, 0.5, 0)
    search = Search(graph, sign, two_sided, np.random.default_rng(0))
    costs = [search.cost]
    for _ in range(20):
        search.step()
        assert search.cost == literal_cost(graph, sign, search.cluster) <= costs[-1]
        costs.append(search.cost)
    assert costs[-1] < costs[0]


@pytest.mark.parametrize(("clusters", "two_sided"), [(2, True), (2, False), (6, False)])
def test_one_pass_is_as_good_as_the_planted_partition(clusters, two_sided):
    graph, sign = planted(2000, 40_000, clusters, noise=0.08)
    flipped = np.count_nonzero(sign != planted(2000, 40_000, clusters, noise=0)[1])
    assert Search(graph, sign, two_sided, np.random.default_rng(0)).cost <= flipped


def test_components_are_those_of_networkx():
    for seed in range(20):
        graph, sign = random_graph(40, 0.08, 0.5, seed)
        found = components(graph, sign > 0)
        expected = nx.connected_components(network(graph.subgraph(sign > 0)))
        assert [set(np.flatnonzero(found == c)) for c in range(found.max() + 1)] == list(expected)


@both_indices
def test_tidying_costs_nothing_and_puts_the_largest_cluster_first(two_sided):
    for seed in range(20):
        graph, sign = random_graph(40, 0.06, 0.5, seed)
        cluster = np.random.default_rng(seed).integers(2, size=40, dtype=np.int32)
        tidied = tidy(graph, sign, cluster, two_sided)
        assert literal_cost(graph, sign, tidied) <= literal_cost(graph, sign, cluster)
        assert np.all(np.diff(np.bincount(tidied)) <= 0)

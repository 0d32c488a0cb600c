import itertools
import math

import numpy as np
import pytest

from signedspark.algorithms.online.halving import (
    Halving,
    WeightedMajority,
    halving_bound,
    weighted_majority_bound,
)
from signedspark.algorithms.online.version_spaces import VersionSpaces, delta_table
from signedspark.constructions import clique
from signedspark.errors import InputError
from signedspark.graph.arrays import Graph
from tests.algorithms.online import oracles


def small_case(seed):
    random = np.random.default_rng(seed)
    graph = oracles.random_graph(random, int(random.integers(2, 7)), int(random.integers(1, 10)))
    return graph, random.choice([-1, 1], len(graph.src)), random.permutation(len(graph.src))


def mistakes(learner, order, sign):
    order = list(order)
    return int((oracles.predictions_in_order(learner, order, sign) != sign[order]).sum())


@pytest.mark.parametrize("seed", range(30))
def test_the_table_holds_the_delta_of_every_labelling(seed):
    graph, _, _ = small_case(seed)
    table = delta_table(graph)
    for sign, delta in oracles.all_labellings(graph).items():
        assert table[sum(1 << edge for edge, value in enumerate(sign) if value > 0)] == delta


@pytest.mark.parametrize("seed", range(30))
def test_both_learners_predict_as_defined(seed):
    graph, sign, order = small_case(seed)
    labellings = oracles.all_labellings(graph)
    for d in range(len(sign) + 1):
        predicted = oracles.predictions_in_order(Halving(graph, d), order, sign)
        assert predicted == oracles.literal_halving(labellings, d, order, sign)
    predicted = oracles.predictions_in_order(WeightedMajority(graph), order, sign)
    assert predicted == oracles.literal_weighted_majority(labellings, order, sign)


def test_balanced_labellings_of_a_clique_number_as_its_partitions():
    assert [VersionSpaces(clique(nodes)).sizes[0] for nodes in (3, 4, 5, 6)] == [5, 15, 52, 203]


def test_halving_meets_its_bound_on_every_labelling_and_order_of_a_small_graph():
    graph = clique(4).subgraph(np.arange(5))
    sizes = VersionSpaces(graph).sizes
    for sign, delta in oracles.all_labellings(graph).items():
        for order in itertools.permutations(range(5)):
            made = mistakes(Halving(graph, delta), order, np.array(sign))
            assert made <= halving_bound(sizes[delta])


@pytest.mark.parametrize("seed", range(12))
def test_both_bounds_hold_on_denser_graphs(seed):
    random = np.random.default_rng(seed)
    graph = oracles.random_graph(random, 7, 16)
    sizes = VersionSpaces(graph).sizes
    for _ in range(5):
        sign, order = random.choice([-1, 1], 16), random.permutation(16)
        delta = oracles.brute_delta(graph, sign)
        assert mistakes(Halving(graph, delta), order, sign) <= halving_bound(sizes[delta])
        made = mistakes(WeightedMajority(graph), order, sign)
        assert made <= weighted_majority_bound(sizes[delta], 16)


@pytest.mark.parametrize("seed", range(10))
def test_version_spaces_are_as_small_as_the_proof_of_the_upper_bound_claims(seed):
    graph = oracles.random_graph(np.random.default_rng(seed), 5 + seed % 4, 8 + seed)
    nodes, edges = graph.nodes, len(graph.src)
    for d, size in enumerate(VersionSpaces(graph).sizes):
        flips = d * math.log2(math.e * edges / d) if d else 0
        assert size < 2 ** (flips + nodes * math.log2(nodes / math.log(nodes + 1)))


def test_the_largest_graph_is_solved_exactly():
    random = np.random.default_rng(0)
    graph = oracles.random_graph(random, 8, 24)
    table = delta_table(graph)
    for labelling in random.integers(0, 2**24, 20):
        sign = np.where(labelling >> np.arange(24) & 1, 1, -1)
        assert table[labelling] == oracles.brute_delta(graph, sign)


def test_a_larger_graph_is_refused_with_the_reason_and_the_remedy():
    ends = np.arange(26, dtype=np.int32)
    with pytest.raises(InputError, match=r"at most 24 edges.*has 25.*NP-hard.*streaming"):
        WeightedMajority(Graph(26, ends[:-1], ends[1:]))


def test_an_edge_cannot_be_shown_twice():
    learner = Halving(clique(3), 0)
    learner.learn(1, 1)
    with pytest.raises(InputError, match="already revealed"):
        learner.predict(1)

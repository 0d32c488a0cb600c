"""Proposition 1, and the linear-time tests that follow from it."""

import itertools

import numpy as np

from signedspark.algorithms.clustering.balance import check_balance
from signedspark.algorithms.clustering.cycles import Cycles, certifies
from signedspark.algorithms.clustering.solver import solve
from signedspark.graph.arrays import Graph
from tests.algorithms.clustering.oracles import (
    bad_cycles,
    both_indices,
    brute_force,
    literal_cost,
    small_graph,
)


@both_indices
def test_the_index_is_zero_exactly_when_no_cycle_is_bad(two_sided):
    verdicts = set()
    for seed in range(200):
        graph, sign = small_graph(seed, 6)
        cluster, witness = check_balance(graph, sign, two_sided)
        bad = bad_cycles(graph, sign, two_sided)
        assert (witness is None) == (not bad) == (brute_force(graph, sign, two_sided) == 0)
        if witness is None:
            assert literal_cost(graph, sign, cluster) == 0
            assert not two_sided or cluster.max() <= 1
        else:
            assert frozenset(witness.tolist()) in bad
            assert certifies(graph, sign, Cycles.of(witness), two_sided)
        verdicts.add(witness is None)
    assert verdicts == {True, False}


@both_indices
def test_the_index_is_the_fewest_edges_that_meet_every_bad_cycle(two_sided):
    for seed in range(80):
        graph, sign = small_graph(seed, 6)
        bad, edges = bad_cycles(graph, sign, two_sided), range(len(sign))
        removals = (set(c) for k in itertools.count() for c in itertools.combinations(edges, k))
        fewest = next(gone for gone in removals if all(gone & cycle for cycle in bad))
        assert len(fewest) == solve(graph, sign, two_sided=two_sided, exact=True).cost


@both_indices
def test_a_witness_can_be_as_long_as_the_graph(two_sided):
    nodes = 50_000
    ring = Graph(nodes, np.arange(nodes, dtype=np.int32), np.roll(np.int32(range(nodes)), -1))
    sign = np.ones(nodes, np.int8)
    sign[123] = -1
    assert len(check_balance(ring, sign, two_sided).bad_cycle) == nodes

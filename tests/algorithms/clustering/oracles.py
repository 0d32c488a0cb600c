"""Slow, literal readings of the definitions, and small graphs to try them on."""

import functools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from signedspark.constructions import clique

both_indices = pytest.mark.parametrize("two_sided", [False, True])


def small_graph(seed, most_nodes=8):
    """A random simple graph, often disconnected or with isolated nodes, and random signs."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, most_nodes + 1))
    return random_graph(nodes, rng.uniform(0.3, 1), rng.uniform(0.1, 0.8), rng)


def random_graph(nodes, density, negative, seed):
    rng = np.random.default_rng(seed)
    graph = clique(nodes)
    graph = graph.subgraph(rng.random(len(graph.src)) < density)
    return graph, np.where(rng.random(len(graph.src)) < negative, -1, 1).astype(np.int8)


@functools.cache
def all_partitions(nodes, two_sided=False):
    """Each partition once, as a row in which every node joins a cluster or opens the next."""
    rows = [[0]]
    for _ in range(nodes - 1):
        rows = [[*row, c] for row in rows for c in range(2 if two_sided else max(row) + 2)]
    return np.array(rows, np.int32)


SIZES = {
    "whole": lambda rng, edges: rng.integers(1, 10, edges).astype(float),
    "tenths": lambda rng, edges: rng.integers(1, 4, edges) / 10,
    "tiny": lambda rng, edges: 1e-200 * rng.random(edges),
    "huge": lambda rng, edges: 1e200 * rng.random(edges),
    "billions": lambda rng, edges: 1e12 + rng.integers(10**6, size=edges),
    "spread": lambda rng, edges: 10 ** rng.uniform(-30, 30, edges),
    "some forbidding": lambda rng, edges: np.where(
        rng.random(edges) < 0.3, 1e30, rng.random(edges)
    ),
}


def literal_cost(graph, weight, cluster):
    """The cost of a partition, or of each row of partitions."""
    together = cluster[..., graph.src] == cluster[..., graph.dst]
    return (together * np.maximum(-weight, 0) + ~together * np.maximum(weight, 0)).sum(-1)


def brute_force(graph, weight, two_sided=False):
    return literal_cost(graph, weight, all_partitions(graph.nodes, two_sided)).min().item()


def network(graph):
    result = nx.empty_graph(graph.nodes)
    for edge, pair in enumerate(zip(graph.src.tolist(), graph.dst.tolist(), strict=True)):
        result.add_edge(*pair, edge=edge)
    return result


def is_bad(signs, two_sided):
    negatives = sum(sign < 0 for sign in signs)
    return negatives % 2 == 1 if two_sided else negatives == 1


def bad_cycles(graph, sign, two_sided):
    """The edges of every bad cycle, each as a set."""
    net = network(graph)
    cycles = (
        [net.edges[pair]["edge"] for pair in nx.utils.pairwise(nodes, cyclic=True)]
        for nodes in nx.simple_cycles(net)
    )
    return [frozenset(edges) for edges in cycles if is_bad(sign[edges], two_sided)]


def assert_disjoint_bad_cycles(graph, sign, cycles, two_sided):
    assert len(set(cycles.edge.tolist())) == len(cycles.edge)
    assert assert_packing(graph, sign, cycles, two_sided) == cycles.total


def assert_packing(graph, weight, cycles, two_sided):
    """Check it in exact fractions, and return the sum of its amounts."""
    room = [abs(Fraction(size)) for size in weight.tolist()]
    for edges, amount in zip(
        np.split(cycles.edge, cycles.start[1:-1]), cycles.amount.tolist(), strict=False
    ):
        for edge in edges:
            room[edge] -= Fraction(amount)
            assert 0 <= room[edge] < abs(weight[edge].item())
        ring = nx.Graph(zip(graph.src[edges].tolist(), graph.dst[edges].tolist(), strict=True))
        assert nx.is_connected(ring)
        assert {degree for _, degree in ring.degree} == {2}
        assert is_bad(weight[edges], two_sided)
    return math.fsum(cycles.amount)

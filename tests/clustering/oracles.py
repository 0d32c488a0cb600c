"""Slow, literal readings of the definitions, and small graphs to try them on."""

import functools

import networkx as nx
import numpy as np

from signedspark.graph.arrays import Graph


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


def clique(nodes):
    return Graph(nodes, *np.int32(np.triu_indices(nodes, 1)))


@functools.cache
def all_partitions(nodes, two_sided=False):
    """Each partition once, as a row in which every node joins a cluster or opens the next."""
    rows = [[0]]
    for _ in range(nodes - 1):
        rows = [[*row, c] for row in rows for c in range(2 if two_sided else max(row) + 2)]
    return np.array(rows, np.int32)


def literal_cost(graph, sign, cluster):
    """The cost of a partition, or of each row of partitions."""
    together = cluster[..., graph.src] == cluster[..., graph.dst]
    return (together & (sign < 0)).sum(-1) + (~together & (sign > 0)).sum(-1)


def brute_force(graph, sign, two_sided=False):
    return int(literal_cost(graph, sign, all_partitions(graph.nodes, two_sided)).min())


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
    for first, last in zip(cycles.start[:-1], cycles.start[1:], strict=True):
        edges = cycles.edge[first:last]
        ring = nx.Graph(zip(graph.src[edges].tolist(), graph.dst[edges].tolist(), strict=True))
        assert nx.is_connected(ring)
        assert {degree for _, degree in ring.degree} == {2}
        assert is_bad(sign[edges], two_sided)

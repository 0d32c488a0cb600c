"""Seeded random graphs of many shapes, made by NetworkX."""

import random

import networkx as nx
import numpy as np

from signedspark.graph.arrays import Graph


def as_arrays(network):
    """A NetworkX graph on 0..n-1 as the engines would hand it to the kernel."""
    src, dst = np.array(sorted(map(sorted, network.edges)), np.int32).T.copy()
    return Graph(len(network), src, dst)


def random_graph(seed, largest=60):
    """Sparse or dense, hubbed, long or in pieces, with its nodes numbered at random."""
    draw = random.Random(seed)
    nodes = draw.randint(8, largest)
    network = draw.choice(
        [
            lambda: nx.gnm_random_graph(nodes, draw.randint(nodes // 2, 2 * nodes), seed),
            lambda: nx.gnp_random_graph(nodes, draw.uniform(0.3, 1), seed),
            lambda: nx.barabasi_albert_graph(nodes, draw.randint(1, 6), seed),
            lambda: nx.watts_strogatz_graph(nodes, draw.choice([4, 6]), draw.random() / 3, seed),
            lambda: nx.grid_2d_graph(draw.randint(2, 6), nodes // 4),
            lambda: nx.disjoint_union_all(
                nx.gnm_random_graph(nodes // 2, draw.randint(3, 3 * nodes), seed + piece)
                for piece in range(3)
            ),
        ]
    )()
    names = draw.sample(range(len(network)), len(network))
    return as_arrays(nx.relabel_nodes(network, dict(zip(network, names, strict=True))))


def random_signs(graph, seed):
    return np.random.default_rng(seed).choice(np.int8([-1, 1]), len(graph.src))


def balanced_signs(graph, seed):
    side = np.random.default_rng(seed).choice(np.int8([-1, 1]), graph.nodes)
    return side[graph.src] * side[graph.dst]


def edge_list(graph):
    return list(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))

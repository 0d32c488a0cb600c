"""Slow, literal readings of the paper's definitions."""

import itertools
from fractions import Fraction

import numpy as np

from signedspark.graph.arrays import Graph
from tests.algorithms.clustering.oracles import all_partitions, brute_force


def random_graph(random, nodes, edges):
    """A simple graph with its edges in random order and direction; it may be disconnected."""
    pairs = random.permutation(list(itertools.combinations(range(nodes), 2)))[:edges]
    src, dst = random.permuted(pairs, axis=1).T
    return Graph(nodes, src.astype(np.int32), dst.astype(np.int32))


def partition_labellings(graph):
    """The labellings that partitions of the nodes induce, one a row."""
    cluster = all_partitions(graph.nodes)
    return np.where(cluster[:, graph.src] == cluster[:, graph.dst], np.int8(1), np.int8(-1))


def brute_delta(graph, sign):
    """The least cost of any partition."""
    return brute_force(graph, sign)


def all_labellings(graph):
    """Every labelling, as a tuple, with its Delta."""
    induced = partition_labellings(graph)
    return {
        sign: int((induced != sign).sum(axis=1).min())
        for sign in itertools.product((-1, 1), repeat=len(graph.src))
    }


def literal_halving(labellings, d, order, sign):
    space = [labelling for labelling, delta in labellings.items() if delta == d]
    predictions = []
    for edge in order:
        predictions.append(1 if sum(labelling[edge] for labelling in space) >= 0 else -1)
        space = [labelling for labelling in space if labelling[edge] == sign[edge]]
    return predictions


def literal_weighted_majority(labellings, order, sign):
    experts = [literal_halving(labellings, d, order, sign) for d in range(len(order) + 1)]
    weights = [Fraction(1)] * len(experts)
    predictions = []
    for edge, votes in zip(order, zip(*experts, strict=True), strict=True):
        total = sum(weight * vote for weight, vote in zip(weights, votes, strict=True))
        predictions.append(1 if total >= 0 else -1)
        if predictions[-1] != sign[edge]:
            weights = [
                weight if vote == sign[edge] else weight / 2
                for weight, vote in zip(weights, votes, strict=True)
            ]
    return predictions


def predictions_in_order(learner, order, sign):
    predictions = []
    for edge in order:
        predictions.append(learner.predict(int(edge)))
        learner.learn(int(edge), int(sign[edge]))
    return predictions

"""The paper's online learners, Halving and Weighted Majority, with their mistake bounds."""

from __future__ import annotations

import math

import numpy as np

from signedspark.algorithms.online.version_spaces import VersionSpaces
from signedspark.errors import check_count
from signedspark.graph.arrays import Array, Graph


class Halving:
    """HAL_d: follow the majority of the labellings with Delta = d that fit the signs so far.

    It predicts +1 in a tie, and when no such labelling is left. If Delta(Y) = d, it makes at most
    :func:`halving_bound` mistakes. Time is O(|E| 2^|E|), so graphs have at most 24 edges.

    >>> learner = Halving(Graph(3, np.int32([0, 0, 1]), np.int32([1, 2, 2])), 0)
    >>> learner.learn(0, 1), learner.learn(1, -1), learner.predict(2)
    (None, None, -1)
    """

    def __init__(self, graph: Graph, d: int) -> None:
        check_count("delta", d, least=0, most=len(graph.src))
        self._spaces, self._d = VersionSpaces(graph), d

    def predict(self, edge: int) -> int:
        return int(self._spaces.votes(edge)[self._d])

    def learn(self, edge: int, sign: int) -> None:
        self._spaces.reveal(edge, sign)


class WeightedMajority:
    """Littlestone and Warmuth's vote among the experts HAL_0, ..., HAL_|E|.

    Weights start equal, a tie gives +1, and after each mistake the experts who shared it lose half
    their weight. On any labelling it makes at most :func:`weighted_majority_bound` mistakes. Time
    is O(|E| 2^|E|), so graphs have at most 24 edges.

    >>> WeightedMajority(Graph(2, np.int32([0]), np.int32([1]))).predict(0)
    1
    """

    def __init__(self, graph: Graph) -> None:
        self._spaces = VersionSpaces(graph)
        self._weight = np.ones(len(graph.src) + 1)  # powers of two, so sums and ties are exact

    def predict(self, edge: int) -> int:
        return self._verdict(self._spaces.votes(edge))

    def learn(self, edge: int, sign: int) -> None:
        votes = self._spaces.votes(edge)
        if self._verdict(votes) != sign:
            self._weight[votes != sign] /= 2
        self._spaces.reveal(edge, sign)

    def _verdict(self, votes: Array) -> int:
        return 1 if self._weight @ votes >= 0 else -1


def halving_bound(version_space: int) -> float:
    """Each mistake at least halves the version space, and the true labelling stays in it.

    >>> halving_bound(8)
    3.0
    """
    return math.log2(version_space)


def weighted_majority_bound(version_space: int, edges: int) -> float:
    """``(log2 |S*| + log2(|E| + 1)) / log2(4/3)``, for the version space S* of the true Delta.

    A mistake removes at least a quarter of the total weight, which starts at |E| + 1, and the
    expert with the true Delta keeps a weight of at least 1 / |S*|.

    >>> round(weighted_majority_bound(8, 3), 2)
    12.05
    """
    return (halving_bound(version_space) + math.log2(edges + 1)) / math.log2(4 / 3)

"""The adversaries of the two online lower bounds (the paper's Theorems 2 and 3).

Theorem 3 prints |V| + max(K, K log2(|E| / 2K)) + Omega(1), which is more than its proof gives. For
K = 0, a learner that answers +1 only within known positive components errs at most |V| - 1 times.
For K = 1, the best learner errs 5 times on 4 nodes and 7 on 5, where it prints 5.58 and 7.32.
Whether it holds up to a constant on large cliques, the proof does not settle.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.constructions.checks import simple_graph
from signedspark.algorithms.constructions.cliques import clique, clique_edge
from signedspark.algorithms.online.protocol import Learner
from signedspark.errors import InputError, check_count
from signedspark.graph.arrays import NONE, Array, Graph, adjacency
from signedspark.graph.forest import breadth_first_forest


class Game(NamedTuple):
    """The record of an adversary's game against an online learner."""

    order: Array  # the edges, as they were shown
    sign: Array  # for each edge
    cluster: Array  # for each node: a partition of cost at most k, which proves Delta <= k
    mistakes: int
    lower_bound: int  # the mistakes that this adversary forces from every learner


def tree_adversary(graph: Graph, learner: Callable[[Graph], Learner], k: int) -> Game:
    """Force ``|V| - 1 + k`` mistakes on a connected graph, with a labelling that has Delta <= k.

    ``learner(graph)`` must give an object with ``predict(edge)`` and ``learn(edge, sign)``. The
    adversary contradicts it on a spanning tree and then on k more edges. With c components it
    forces ``|V| - c + k``; k is at most the number of edges outside the trees. Time is linear,
    besides the learner's.

    >>> from signedspark.constructions import WeightedMajority
    >>> game = tree_adversary(clique(5), WeightedMajority, 2)
    >>> game.lower_bound, game.mistakes >= 6
    (6, True)
    """
    graph = simple_graph(graph)
    forest = breadth_first_forest(adjacency(graph))
    chords = np.setdiff1d(np.arange(len(graph.src)), forest.edge)
    check_count("k, which the edges outside a spanning tree limit,", k, least=0, most=len(chords))

    referee = _Referee(graph, learner(graph))
    cluster = np.arange(graph.nodes)
    for node, parent, edge in zip(forest.node, forest.parent, forest.edge, strict=True):
        if parent != NONE and referee.contradict(edge) > 0:
            cluster[node] = cluster[forest.node[parent]]
    for edge in chords[:k]:
        referee.contradict(edge)
    return referee.finish(cluster, len(graph.src) - len(chords) + k)


def clique_adversary(nodes: int, learner: Callable[[Graph], Learner], k: int) -> Game:
    """Force ``|V| - 1 + k max(1, floor(log2(|V| / 2k)))`` mistakes on a clique, with Delta <= k.

    After a mistake on each edge of a path through all nodes, it builds k bad cycles, and lets the
    learner search each by halves for the edge at fault. For k above |V| / 8 that gains nothing, and
    it plays as :func:`tree_adversary`. Time is O(|V|^2), besides the learner's.

    >>> from signedspark.constructions import Streaming
    >>> game = clique_adversary(64, Streaming, 2)
    >>> game.lower_bound, game.mistakes >= 71
    (71, True)
    """
    graph = clique(nodes)
    check_count("k", k, least=0)
    if k == 0 or 8 * k > nodes:
        return tree_adversary(graph, learner, k)

    referee = _Referee(graph, learner(graph))
    on_path = [referee.contradict(clique_edge(nodes, node, node + 1)) for node in range(nodes - 1)]
    side = np.cumprod([1, *on_path])
    larger_side = np.flatnonzero(side == (1 if side.sum() >= 0 else -1)).tolist()
    for one, other in itertools.pairwise(larger_side):
        if other > one + 1:  # otherwise the path has joined them, by a positive edge
            referee.show(clique_edge(nodes, one, other), 1)

    halvings = (int(nodes) // (2 * int(k))).bit_length() - 1
    length = 2**halvings
    starts_cluster = np.zeros(len(larger_side), np.int64)
    for first in range(0, k * length, length):
        fault = _hide_fault(referee, nodes, larger_side[first : first + length])
        if fault < length:
            starts_cluster[first + fault] = 1
    cluster = np.zeros(nodes, np.int64)
    cluster[larger_side] = 1 + np.cumsum(starts_cluster)
    return referee.finish(cluster, nodes - 1 + k * halvings)


def _hide_fault(referee: _Referee, nodes: int, path: list[int]) -> int:
    """Close a positive path with a negative edge, and force log2(length) mistakes on diameters.

    Returns f: the edge from ``path[f - 1]`` to the next node of the cycle is the one at fault. If
    it is positive, the path splits there into two clusters; if it is the last, it does not split.
    """
    length, half = len(path), len(path) // 2
    referee.show(clique_edge(nodes, path[0], path[-1]), -1)
    low, high = 0, length  # low < f <= high
    while high - low > 1:
        middle = (low + high) // 2
        near = middle % half  # the diameter from here is negative if near < f <= near + half
        negative = referee.contradict(clique_edge(nodes, path[near], path[near + half])) < 0
        if negative == (middle < half):
            low = middle
        else:
            high = middle
    return high


class _Referee:
    """Shows the learner each edge once, and counts its mistakes."""

    def __init__(self, graph: Graph, learner: Learner) -> None:
        self._graph, self._learner = graph, learner
        self._sign = np.zeros(len(graph.src), np.int8)
        self._order: list[int] = []
        self._mistakes = 0

    def contradict(self, edge: int) -> int:
        """Show an edge, and give it the sign that the learner did not predict."""
        return self.show(edge, None)

    def show(self, edge: int, sign: int | None) -> int:
        edge = int(edge)
        predicted = self._learner.predict(edge)
        if predicted not in (1, -1):
            raise InputError(f"a learner must predict +1 or -1; got {predicted!r} for edge {edge}")
        sign = self._sign[edge] = -int(predicted) if sign is None else sign
        self._learner.learn(edge, sign)
        self._order.append(edge)
        self._mistakes += int(predicted) != sign
        return sign

    def finish(self, cluster: Array, lower_bound: int) -> Game:
        """Show the remaining edges, with the signs that agree with the clusters."""
        for edge in np.flatnonzero(self._sign == 0).tolist():
            together = cluster[self._graph.src[edge]] == cluster[self._graph.dst[edge]]
            self.show(edge, 1 if together else -1)
        return Game(np.array(self._order, int), self._sign, cluster, self._mistakes, lower_bound)

import functools
import itertools
import math

import networkx as nx
import numpy as np
import pytest

from signedspark.constructions import (
    Graph,
    Halving,
    Streaming,
    WeightedMajority,
    clique,
    clique_adversary,
    tree_adversary,
)
from signedspark.errors import InputError
from tests.algorithms.clustering.oracles import literal_cost, network
from tests.algorithms.online import oracles


class Scripted:
    """Predicts the given signs in turn, over and over."""

    def __init__(self, graph, script):
        self.script, self.step = script, 0

    def predict(self, edge):
        return self.script[self.step % len(self.script)]

    def learn(self, edge, sign):
        self.step += 1


class Cautious:
    """Predicts +1 only between nodes that positive edges are known to join."""

    def __init__(self, graph):
        self.graph, self.joined = graph, nx.utils.UnionFind()

    def predict(self, edge):
        return 1 if self.joined[self.graph.src[edge]] == self.joined[self.graph.dst[edge]] else -1

    def learn(self, edge, sign):
        if sign > 0:
            self.joined.union(self.graph.src[edge], self.graph.dst[edge])


def scripted(script):
    return functools.partial(Scripted, script=script)


def check(graph, learner, k, game):
    """The game is a real one: a fresh learner, shown the same, makes the same mistakes."""
    assert sorted(game.order) == list(range(len(graph.src)))
    replay = oracles.predictions_in_order(learner(graph), game.order, game.sign)
    assert (replay != game.sign[game.order]).sum() == game.mistakes >= game.lower_bound
    assert literal_cost(graph, game.sign, game.cluster) <= k


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_adversary_forces_its_bound_from_each_learner_for_every_k(seed):
    graph = oracles.random_graph(np.random.default_rng(seed), 7, 5 + seed)
    tree_edges = graph.nodes - nx.number_connected_components(network(graph))
    for k in range(len(graph.src) - tree_edges + 1):
        halving = functools.partial(Halving, d=k)
        for learner in (halving, WeightedMajority, Streaming, Cautious, scripted([1])):
            game = tree_adversary(graph, learner, k)
            check(graph, learner, k, game)
            assert game.lower_bound == tree_edges + k
            assert oracles.brute_delta(graph, game.sign) <= k


def test_k_beyond_the_edges_outside_the_tree_is_refused():
    with pytest.raises(InputError, match=r"outside a spanning tree.*from 0 to 3"):
        tree_adversary(clique(4), Streaming, 4)


@pytest.mark.parametrize(
    ("nodes", "k"), [(5, 0), (7, 1), (8, 1), (17, 1), (17, 2), (17, 3), (33, 2), (50, 3), (64, 1)]
)
def test_the_clique_adversary_forces_what_the_proof_gives(nodes, k):
    coins = np.random.default_rng(nodes).choice([-1, 1], (6, 500)).tolist()
    scripts = [[1], [-1], [1, -1], *coins]
    for learner in (Streaming, Cautious, *map(scripted, scripts)):
        game = clique_adversary(nodes, learner, k)
        check(clique(nodes), learner, k, game)
        each = max(1, math.floor(math.log2(nodes / (2 * k)))) if k else 0
        assert game.lower_bound == nodes - 1 + k * each


def test_every_path_of_the_search_by_halves_keeps_delta_at_one():
    for answers in itertools.product([-1, 1], repeat=4):
        learner = scripted([-1] * 31 + [1, *answers])
        check(clique(32), learner, 1, clique_adversary(32, learner, 1))
    for script in ([1], [-1], [1, -1, -1]):
        assert oracles.brute_delta(clique(8), clique_adversary(8, scripted(script), 1).sign) == 1


def most_forced(nodes, k):
    """The value of the game: the mistakes of the best learner against the best adversary."""
    labellings = [y for y, delta in oracles.all_labellings(clique(nodes)).items() if delta <= k]
    positive = [
        sum(1 << index for index, labelling in enumerate(labellings) if labelling[edge] > 0)
        for edge in range(len(labellings[0]))
    ]

    @functools.cache
    def value(space):
        splits = [(space & subset, space & ~subset) for subset in positive]
        return max((1 + min(value(a), value(b)) for a, b in splits if a and b), default=0)

    return value((1 << len(labellings)) - 1)


@pytest.mark.parametrize(("nodes", "k", "value"), [(4, 0, 3), (5, 0, 4), (4, 1, 5), (5, 1, 7)])
def test_the_bound_for_cliques_does_not_hold_as_printed(nodes, k, value):
    edges = nodes * (nodes - 1) // 2
    printed = nodes + (max(k, k * math.log2(edges / (2 * k))) if k else 0)
    assert clique_adversary(nodes, Cautious, k).lower_bound <= most_forced(nodes, k) == value
    assert value < printed


def test_a_learner_that_predicts_no_sign_is_refused():
    with pytest.raises(InputError, match=r"must predict \+1 or -1; got 0"):
        tree_adversary(clique(3), scripted([0]), 0)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (Graph(3, [0, 1], [1, 0]), "repeated pair"),
        (Graph(3, [1], [1]), "self-loop"),
        (Graph(3, [0], [3]), "from 0 to 2"),
        (Graph(3, [0.5], [1]), "whole numbers"),
        (Graph(3, [0, 1], [2]), "one length"),
        (nx.path_graph(3), "must be a Graph"),
    ],
)
def test_a_graph_that_is_not_simple_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        tree_adversary(graph, Streaming, 0)

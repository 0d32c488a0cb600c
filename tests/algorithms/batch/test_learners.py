import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from signedspark.algorithms.batch import rounding
from signedspark.algorithms.batch.learners import fit_partition, held_out_risk
from signedspark.algorithms.batch.partition import predict_signs
from signedspark.algorithms.batch.rounding import grow_regions, relax
from signedspark.algorithms.batch.spectral import spectral_sides
from signedspark.algorithms.clustering import laplacian
from signedspark.constructions import clique
from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Graph
from signedspark.graph.planted import planted
from tests.algorithms.clustering.oracles import (
    bad_cycles,
    brute_force,
    literal_cost,
    network,
    random_graph,
    small_graph,
)

every_learner = pytest.mark.parametrize(
    ("learner", "clusters"),
    [("clustering", None), ("clustering", 2), ("lp", None), ("spectral", 2)],
)


@every_learner
def test_the_report_brackets_the_training_index(learner, clusters):
    for seed in range(60):
        graph, sign = small_graph(seed)
        learned = fit_partition(learner, graph, sign, clusters=clusters)
        report = learned.report
        assert report["lower_bound"] <= brute_force(graph, sign, clusters == 2) <= report["cost"]
        assert report["cost"] == np.sum(predict_signs(learned, graph.src, graph.dst) != sign)


@every_learner
def test_planted_sides_are_learned_down_to_the_noise(learner, clusters):
    graph, sign = planted(400, 6000, noise=0.03)
    risk = held_out_risk(learner, graph, sign, clusters=clusters)
    assert risk["edges"] == 600
    assert risk["low"] < 0.03 < risk["high"] < 0.06


def test_held_out_edges_are_not_trained_on():
    graph, sign = random_graph(1000, 0.006, 0.5, 0)
    assert fit_partition("clustering", graph, sign).report["cost"] < 0.25 * len(sign)
    assert held_out_risk("clustering", graph, sign)["low"] > 0.35


def test_too_few_edges_to_hold_out_promise_nothing():
    risk = held_out_risk("clustering", clique(3), np.int8([1, 1, -1]))
    assert (risk["error"], risk["low"], risk["high"]) == (None, 0, 1)


@every_learner
@pytest.mark.parametrize("commoner", [1, -1])
def test_pairs_that_training_does_not_connect_get_the_commoner_sign(learner, clusters, commoner):
    graph = Graph(7, np.int32([0, 2, 4]), np.int32([1, 3, 5]))
    learned = fit_partition(learner, graph, np.int8([1, -1, commoner]), clusters=clusters)
    src, dst = np.int32([0, 2, 0, 0, 0, NONE, NONE]), np.int32([1, 3, 2, 6, NONE, 0, NONE])
    assert predict_signs(learned, src, dst).tolist() == [1, -1, *[commoner] * 5]


def test_lazy_cycles_reach_the_value_of_the_full_program():
    fractional = 0
    for seed in range(60):
        graph, sign = random_graph(7, 0.8, 0.45, seed)
        rows = np.array(
            [np.isin(range(len(sign)), list(c)) for c in bad_cycles(graph, sign, False)]
        )
        if len(rows):
            full = linprog(np.ones(len(sign)), -1.0 * rows, -np.ones(len(rows))).fun
            length, _, converged = relax(graph, sign)
            assert converged
            assert (rows @ length).min() >= 1 - 1e-6
            assert full - 1e-6 <= length.sum() <= full + 0.06
            fractional += abs(full - round(full)) > 0.1
    assert fractional


@pytest.mark.parametrize("seed", range(15))
def test_region_growing_meets_its_guarantee_for_any_lengths(seed):
    graph, sign = random_graph(60, 0.08, 0.2, seed)
    length = np.random.default_rng(seed).exponential(0.15, len(sign))
    cluster = grow_regions(graph, sign, length)
    cut = (sign > 0) & (cluster[graph.src] != cluster[graph.dst])
    assert 0 < cut.sum() <= 6 * math.log(61) * length[sign > 0].sum()

    friends = nx.empty_graph(60)
    friends.add_weighted_edges_from(np.c_[graph.src, graph.dst, length][sign > 0].tolist())
    distance = nx.floyd_warshall_numpy(friends, range(60))
    assert distance[cluster[:, None] == cluster].max() < 2 / 3


def test_a_ball_ends_at_its_cheapest_boundary():
    # Two tight cliques, joined by one edge that the radius could reach across.
    half = clique(5)
    src, dst = np.r_[half.src, half.src + 5, 4], np.r_[half.dst, half.dst + 5, 5]
    length = np.r_[np.full(10, 0.01), np.full(10, 0.1), 0.3]
    graph = Graph(10, np.int32(src), np.int32(dst))
    assert grow_regions(graph, np.ones(21, np.int8), length).tolist() == [0] * 5 + [1] * 5


def test_spectral_is_the_least_eigenvector_of_each_component():
    for seed in range(30):
        graph, sign = random_graph(40, 0.06, 0.4, seed)
        signs = np.zeros((40, 40))
        signs[graph.src, graph.dst] = signs[graph.dst, graph.src] = sign
        found, bound = spectral_sides(graph, sign), 0
        for nodes in map(list, nx.connected_components(network(graph))):
            own = signs[np.ix_(nodes, nodes)]
            values, vectors = np.linalg.eigh(np.diag(abs(own).sum(0)) - own)
            bound += math.ceil(values[0] * len(nodes) / 4 - 1e-6)
            if len(nodes) > 1 and values[1] - values[0] > 1e-6:
                clear = abs(vectors[:, 0]) > 1e-9
                assert len(set((found.side[nodes] ^ (vectors[:, 0] < 0))[clear])) == 1
        assert found.lower_bound == bound <= literal_cost(graph, sign, found.side)


def test_an_eigenvalue_that_did_not_converge_gives_no_bound(monkeypatch):
    monkeypatch.setattr(laplacian, "ITERATIONS", 2)
    found = spectral_sides(*random_graph(400, 0.03, 0.5, 0))
    assert (found.converged, found.lower_bound) == (False, 0)


@pytest.mark.parametrize(
    ("learner", "settings", "message"),
    [
        ("oracle", {}, "clustering, lp, spectral"),
        ("clustering", {"clusters": 3}, "must be 2"),
        ("lp", {"clusters": 2}, "leave out --clusters"),
        ("lp", {"time_limit": 1e-9}, "raise --time-limit"),
        ("spectral", {"time_limit": 1}, "leave out --time-limit"),
    ],
)
def test_settings_that_cannot_be_honoured_are_refused(learner, settings, message):
    with pytest.raises(InputError, match=message):
        fit_partition(learner, clique(3), np.int8([1, 1, -1]), **settings)


def test_lp_refuses_a_graph_past_its_limit(monkeypatch):
    monkeypatch.setattr(rounding, "MAX_LP_EDGES", 9)
    with pytest.raises(InputError, match=r"at most 9 .*--learner clustering"):
        fit_partition("lp", clique(5), np.ones(10, np.int8))

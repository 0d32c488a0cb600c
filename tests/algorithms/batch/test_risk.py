import itertools
import math

import numpy as np
import pytest
from scipy.stats import binomtest, hypergeom

from signedspark.algorithms.batch.learners import fit_partition
from signedspark.algorithms.batch.partition import predict_signs
from signedspark.algorithms.batch.risk import (
    description_length,
    error_interval,
    index_bound,
    most_test_mistakes,
    risk_bound,
)
from signedspark.algorithms.clustering.solver import solve
from signedspark.graph.planted import planted
from tests.algorithms.clustering.oracles import all_partitions, random_graph


def split(graph, sign, seed, clusters=None):
    """Learn from a random half; return the partition, its bound and its test mistakes."""
    train = np.random.default_rng(seed).permutation(len(sign)) < len(sign) // 2
    seen, test = graph.subgraph(train), graph.subgraph(~train)
    learned = fit_partition("clustering", seen, sign[train], clusters=clusters, seed=seed)
    mistakes = np.sum(predict_signs(learned, test.src, test.dst) != sign[~train])
    return learned, risk_bound(learned, seen, sign[train], test), mistakes


def test_the_shares_of_the_union_bound_add_up_to_one():
    shares = [math.exp(-description_length(cluster)) for cluster in all_partitions(6)]
    assert sum(shares) == pytest.approx(1)
    sides = map(np.array, itertools.product([0, 1], repeat=6))
    assert sum(math.exp(-description_length(side, True)) for side in sides) == pytest.approx(1)


@pytest.mark.parametrize(("trained", "tested"), [(40, 40), (70, 9), (9, 70), (5, 0)])
def test_the_bound_inverts_the_hypergeometric_tail(trained, tested):
    for seen, nats in itertools.product([0, 1, 5], [0.1, 3, 12]):
        hidden = np.arange(tested + 1)
        likely = hypergeom.cdf(seen, trained + tested, seen + hidden, trained) >= math.exp(-nats)
        assert most_test_mistakes(seen, trained, tested, nats) == hidden[likely].max()


@pytest.mark.parametrize("clusters", [None, 2])
def test_the_bound_holds_and_says_something_on_a_dense_graph(clusters):
    graph, sign = planted(200, 12_000, noise=0.05)
    for seed in range(3):
        _, bound, mistakes = split(graph, sign, seed, clusters)
        assert mistakes <= bound["mistakes"]
        assert bound["error"] < 0.2


@pytest.mark.parametrize("density", [0.02, 0.1, 0.9])
def test_the_bound_holds_where_the_learner_only_fits_noise(density):
    graph, sign = random_graph(100, density, 0.5, 0)
    for seed in range(3):
        _, bound, mistakes = split(graph, sign, seed)
        assert bound["training_mistakes"] < mistakes <= bound["mistakes"]
        assert (bound["default_edges"] > 0) or density > 0.02


def test_the_papers_bound_holds_with_explicit_constants_and_is_the_looser():
    graph, sign = planted(200, 18_000, clusters=3, noise=0.02)
    whole = solve(graph, sign)
    for seed in range(3):
        learned, bound, mistakes = split(graph, sign, seed)
        kappa = learned.report["cost"] / learned.report["lower_bound"]
        papers = index_bound(whole.lower_bound, kappa, trained=9000, tested=9000, nodes=200)
        assert mistakes / 9000 <= bound["error"] <= papers < 0.5


@pytest.mark.parametrize(("mistakes", "edges"), [(0, 10), (10, 10), (3, 17), (400, 5000)])
def test_the_held_out_interval_is_clopper_pearsons(mistakes, edges):
    expected = binomtest(mistakes, edges).proportion_ci(0.9, "exact")
    assert error_interval(mistakes, edges, 0.9) == pytest.approx(tuple(expected))

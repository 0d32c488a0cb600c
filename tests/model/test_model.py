"""The whole pooled model, on networks whose truth is known."""

import numpy as np
import pytest

from signedspark.graph.arrays import NONE, Graph
from signedspark.graph.planted import planted
from signedspark.model.metrics import measure
from signedspark.model.propagation.labels import Labels
from tests.model.networks import (
    held_out,
    model_of,
    scored,
    trust,
    undirected,
)


def metrics_of(labels, share=0.5, **settings):
    return measure(*held_out(labels, share, **settings)[1:])


@pytest.mark.parametrize(("clusters", "most"), [(2, 0.06), (3, 0.065), (5, 0.075)])
def test_factions_are_predicted_nearly_as_well_as_the_noise_allows(clusters, most):
    metrics = metrics_of(undirected(*planted(600, 24_000, clusters)))
    assert metrics["error"] < most
    assert metrics["calibration_error"] < 0.02


def test_a_spanning_forest_of_labels_is_enough_for_a_balanced_graph():
    first, second = np.triu_indices(8, 1)
    cliques = 8 * np.arange(150, dtype=np.int32)[:, None]
    graph = Graph(1200, *((cliques + end).ravel().astype(np.int32) for end in (first, second)))
    side = np.random.default_rng(0).choice(np.int8([-1, 1]), 1200)
    labels, in_star = undirected(graph, side[graph.src] * side[graph.dst]), graph.src % 8 == 0
    stars, rest = labels.take(in_star), labels.take(~in_star)
    model = model_of(stars)
    assert model.predictor.classifier.kind == "few-cycles"
    predicted, _ = scored(model, *rest.graph[1:], rest.direction)
    assert np.mean(predicted != rest.sign) < 0.05


def test_direction_is_used_in_a_trust_network():
    labels = trust(replies=0)
    directed = metrics_of(labels, 0.8)
    assert directed["auc"] > metrics_of(undirected(*labels[:2]), 0.8)["auc"] + 0.04
    assert directed["calibration_error"] < 0.04


def test_the_reverse_label_is_used():
    labels = trust(replies=1)
    assert metrics_of(labels, 0.9)["error"] < 0.04


def test_random_signs_cannot_be_predicted():
    graph, _ = planted(1000, 30_000, degrees="power-law")
    sign = np.random.default_rng(1).choice(np.int8([-1, 1, 1]), 30_000)
    metrics = metrics_of(undirected(graph, sign))
    assert metrics["auc"] == pytest.approx(0.5, abs=0.02)
    assert metrics["calibration_error"] < 0.02


def test_a_tuned_threshold_helps_its_goal_on_unseen_edges():
    labels = trust(2000, 12_000, replies=0)
    assert metrics_of(labels, threshold="macro-f1")["macro_f1"] > metrics_of(labels)["macro_f1"]


@pytest.mark.parametrize("seed", range(4))
def test_a_few_labels_of_a_balanced_graph_suffice(seed):
    model, truth, predicted, _ = held_out(undirected(*planted(14, 70, noise=0, seed=seed)))
    assert model.predictor.classifier.kind == "few-labels"
    assert np.array_equal(predicted, truth)


@pytest.mark.parametrize("sign", [1, -1])
def test_labels_of_one_sign_give_laplaces_rule(sign):
    graph, _ = planted(30, 200)
    model, truth, _, p_positive = held_out(undirected(graph, np.full(200, sign, np.int8)))
    assert model.predictor.classifier.kind == "constant"
    assert p_positive == pytest.approx(0.5 + sign * (0.5 - 1 / (200 - len(truth) + 2)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(25))
def test_every_tiny_graph_gives_proper_chances(seed):
    random = np.random.default_rng(seed)
    nodes = int(random.integers(2, 7))
    src, dst = np.nonzero((random.random((nodes, nodes)) < 0.5) & ~np.eye(nodes, dtype=bool))
    src, dst = (src, dst) if len(src) else np.array([[0], [1]])
    graph = Graph(nodes, src.astype(np.int32), dst.astype(np.int32))
    labels = Labels(graph, random.choice(np.int8([-1, 1]), len(src)), np.ones(len(src), np.int8))
    model = model_of(labels, threshold="mcc")
    one, other = np.mgrid[NONE:nodes, NONE:nodes].reshape(2, -1)
    _, p_positive = scored(model, one, other, np.ones(len(one)))
    assert ((p_positive > 0) & (p_positive < 1)).all()


def test_a_pair_reads_the_same_from_either_end():
    model = model_of(trust(replies=0))
    src, dst = np.random.default_rng(0).integers(NONE, 400, (2, 3000))

    def chances(one, other, direction):
        return scored(model, one, other, np.full(3000, direction))[1]

    assert np.array_equal(chances(src, dst, 0), chances(dst, src, 0))
    assert np.array_equal(chances(src, dst, 1), chances(dst, src, -1))
    assert not np.array_equal(chances(src, dst, 1), chances(dst, src, 1))


def test_the_seed_decides_the_model_and_the_threads_do_not(monkeypatch):
    labels = trust(150, 2000)
    first, other_seed = held_out(labels, seed=1)[3], held_out(labels, seed=2)[3]
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    assert np.array_equal(held_out(labels, seed=1)[3], first)
    assert not np.array_equal(other_seed, first)

"""Each vertex program against a slow, direct computation of what it claims to be."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_matrix, hstack
from sklearn.linear_model import LogisticRegression

from signedspark.graph.arrays import Graph
from signedspark.graph.hashing import stream_key
from signedspark.graph.planted import planted
from signedspark.model.features.reputation import Reputation
from signedspark.model.features.sides import Sides
from signedspark.model.propagation.in_memory import propagate_in_memory
from signedspark.model.propagation.labels import (
    FOLDS,
    TRAINING_EXAMPLES,
    GraphStats,
    draw_folds,
    folds,
    label_degrees,
)
from signedspark.model.propagation.program import NodeInfo, rounds_of
from tests.model.networks import (
    PROGRAMS,
    examples_of,
    frame_of,
    stats_of,
    trust,
    undirected,
    vectors_of,
)


def propagated(labels):
    return propagate_in_memory(frame_of(labels).collect(), PROGRAMS, FOLDS, seed=0)


def signals_of(labels):
    return vectors_of(propagated(labels))


def test_counts_follow_the_direction_of_each_label():
    labels = trust(60, 400, replies=0)
    labels = labels._replace(direction=np.resize(np.int8([1, -1, 0]), len(labels.sign)))
    expected = {name: np.zeros(60) for name in Reputation.signals}
    for src, dst, sign, way in zip(*labels.graph[1:], labels.sign, labels.direction, strict=True):
        kind = "positive" if sign > 0 else "negative"
        for giver, receiver in [(src, dst)] * (way >= 0).item() + [(dst, src)] * (way <= 0).item():
            expected[f"given_{kind}"][giver] += 1
            expected[f"received_{kind}"][receiver] += 1
    column = signals_of(labels)
    for way, kind in itertools.product(("given", "received"), ("positive", "negative")):
        assert np.array_equal(np.rint(np.expm1(column[f"{way}_{kind}"])), expected[f"{way}_{kind}"])


def test_reputation_is_close_to_a_penalised_logistic_regression():
    labels = trust(200, 4000, replies=0)
    rows = np.arange(len(labels.sign))
    ends = [csr_matrix((np.ones(len(rows)), (rows, end))) for end in labels.graph[1:]]
    oracle = LogisticRegression(C=2).fit(hstack(ends), labels.sign).coef_[0]
    column = signals_of(labels)
    for name, expected in zip(("generosity", "standing"), np.split(oracle, 2), strict=True):
        assert np.abs(column[name] - column[name].mean() - expected).mean() < 0.05


@pytest.mark.parametrize("seed", range(5))
def test_beliefs_on_a_tree_are_the_exact_marginals(seed):
    random = np.random.default_rng(seed)
    parent = np.int32([random.integers(node) for node in range(1, 9)])
    labels = undirected(
        Graph(9, parent, np.arange(1, 9, dtype=np.int32)), random.choice([-1, 1], 8)
    )
    labels = labels._replace(sign=labels.sign.astype(np.int8))
    stats = stats_of(labels)
    nodes = NodeInfo(label_degrees(labels), side=random.normal(0, 500, 9))
    state = Sides().start(nodes, stats, random)
    prior = state.rows[1]
    state, _ = Sides().run(state, (), labels, nodes, rounds_of(stats, 10))

    every = np.array(list(itertools.product([-1, 1], repeat=9)))
    agreeing = (every[:, parent] * every[:, 1:] == labels.sign).sum(axis=1)
    weight = 9.0**agreeing * np.exp(every @ prior / 2)
    side = Sides().finish(state, nodes, stats)[:, 1]
    assert side == pytest.approx(weight @ every / weight.sum(), abs=1e-4)


def test_sides_are_exact_on_a_balanced_graph_of_large_diameter():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 200))
    src, dst = np.int32(grid.edges).T.copy()
    side = np.random.default_rng(0).choice(np.int8([-1, 1]), 600)
    column = signals_of(undirected(Graph(600, src, dst), side[src] * side[dst]))
    assert abs(np.sign(column["side"]) @ side) == 600


def test_a_hub_does_not_overflow_its_belief():
    leaves = np.arange(1, 5001, dtype=np.int32)
    graph = Graph(5001, np.append(leaves * 0, leaves[:-1]), np.append(leaves, leaves[1:]))
    column = signals_of(undirected(graph, np.ones(9999, np.int8)))
    assert np.isfinite([*column.values()]).all()
    assert column["side"][0] == 1


@pytest.mark.parametrize("matrix", ["factions", "friends"])
def test_coordinates_span_the_leading_eigenvectors(matrix):
    graph, sign = planted(300, 9000, clusters=4)
    dense = np.zeros((300, 300))
    dense[graph.src, graph.dst] = sign - sign.mean() if matrix == "factions" else sign > 0
    degree = np.bincount(np.append(graph.src, graph.dst))
    scale = 1 / np.sqrt(degree + degree.mean())
    leading = np.linalg.eigh(scale[:, None] * (dense + dense.T) * scale)[1][:, -3:]

    column = signals_of(undirected(graph, sign))
    found = np.linalg.qr(np.column_stack([column[f"{matrix}_{axis}"] for axis in range(4)]))[0]
    assert np.linalg.svd(leading.T @ found, compute_uv=False).min() > 0.98


def test_a_node_whose_labels_are_all_hidden_has_a_vector_of_zeros():
    matching = undirected(
        Graph(80, *np.arange(80, dtype=np.int32).reshape(2, -1)), np.int8([1] * 40)
    )
    propagation = propagated(matching)
    assert not any(examples_of(propagation)[1][f"giver_{it}"].any() for it in Reputation.signals)
    assert np.any([*vectors_of(propagation).values()], axis=0).all()


def test_no_label_of_a_fold_reaches_the_features_of_that_fold():
    labels = trust(80, 900)
    fold = draw_folds(labels, stats_of(labels), stream_key(0, "folds"))

    def examples(shuffled_fold):
        """A shuffle keeps the base rate, the one number that is taken from all the labels."""
        sign, own = labels.sign.copy(), fold == shuffled_fold
        sign[own] = np.random.default_rng(0).permutation(sign[own])
        propagation = propagated(labels._replace(sign=sign))
        return examples_of(propagation._replace(folds=propagation.folds[2:3]))

    (honest, columns), (own_shuffled, _), (other_shuffled, _) = map(examples, (None, 3, 4))
    assert np.array_equal(honest.sign, labels.sign[fold == 3])
    assert columns["reverse_positive"].any()
    assert not np.array_equal(own_shuffled.sign, honest.sign)
    assert np.array_equal(own_shuffled.features, honest.features)
    assert not np.array_equal(other_shuffled.features, honest.features)


@pytest.mark.parametrize("labels", [5_000, 100_000, 250_000, 3_000_000])
def test_the_folds_hold_a_bounded_sample(labels):
    fold = folds((np.arange(labels) + 0.5) / labels, GraphStats(1000, labels, 0))
    assert min(labels, TRAINING_EXAMPLES) <= np.count_nonzero(fold) <= 2 * TRAINING_EXAMPLES
    assert np.bincount(fold)[1:].max() <= labels / 10

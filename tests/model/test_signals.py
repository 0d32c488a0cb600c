"""Each node signal against a slow, direct computation of what it claims to be."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_matrix, hstack
from sklearn.linear_model import LogisticRegression

from signedspark.graph.arrays import Graph
from signedspark.graph.planted import planted
from signedspark.model.features import sides
from signedspark.model.propagation.in_memory import Whole
from signedspark.model.propagation.labels import (
    TRAINING_EXAMPLES,
    GraphStats,
    draw_folds,
    folds,
    label_degrees,
)
from signedspark.model.propagation.program import NodeFacts, rounds_of, run_rounds
from signedspark.model.propagation.vectors import COLUMNS
from signedspark.scoring.features import NAMES
from tests.model.networks import census_of, examples_of, trust, undirected


def fitted(labels, fold, stats):
    held_out, signals = Whole(labels, fold, stats, key=2).fit()
    return examples_of(held_out), signals()


def signals_of(labels):
    stats = census_of(labels)
    _, signals = fitted(labels, draw_folds(labels.graph, stats, key=1), stats)
    return dict(zip(COLUMNS, signals.table.astype(float).T, strict=True)), signals


def test_counts_follow_the_direction_of_each_label():
    labels = trust(60, 400, replies=0)
    labels = labels._replace(direction=np.resize(np.int8([1, -1, 0]), len(labels.sign)))
    expected = {name: np.zeros(60) for name in COLUMNS}
    for src, dst, sign, way in zip(*labels.graph[1:], labels.sign, labels.direction, strict=True):
        kind = "positive" if sign > 0 else "negative"
        for giver, receiver in [(src, dst)] * (way >= 0).item() + [(dst, src)] * (way <= 0).item():
            expected[f"given_{kind}"][giver] += 1
            expected[f"received_{kind}"][receiver] += 1
    column, _ = signals_of(labels)
    for way, kind in itertools.product(("given", "received"), ("positive", "negative")):
        assert np.array_equal(np.rint(np.expm1(column[f"{way}_{kind}"])), expected[f"{way}_{kind}"])


def test_reputation_is_close_to_a_penalised_logistic_regression():
    labels = trust(200, 4000, replies=0)
    rows = np.arange(len(labels.sign))
    ends = [csr_matrix((np.ones(len(rows)), (rows, end))) for end in labels.graph[1:]]
    oracle = LogisticRegression(C=2).fit(hstack(ends), labels.sign).coef_[0]
    column, _ = signals_of(labels)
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
    stats = census_of(labels)
    nodes = NodeFacts(label_degrees(labels), side=random.normal(0, 500, 9))
    state = sides.start(nodes, stats, random)
    lean = state.rows[1]
    state, _ = run_rounds(sides, state, (), labels, nodes, rounds_of(stats, 10))

    every = np.array(list(itertools.product([-1, 1], repeat=9)))
    agreeing = (every[:, parent] * every[:, 1:] == labels.sign).sum(axis=1)
    weight = 9.0**agreeing * np.exp(every @ lean / 2)
    side = sides.finish(state, nodes, stats)[:, 1]
    assert side == pytest.approx(weight @ every / weight.sum(), abs=1e-4)


def test_sides_are_exact_on_a_balanced_graph_of_large_diameter():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 200))
    src, dst = np.int32(grid.edges).T.copy()
    side = np.random.default_rng(0).choice(np.int8([-1, 1]), 600)
    column, _ = signals_of(undirected(Graph(600, src, dst), side[src] * side[dst]))
    assert abs(np.sign(column["side"]) @ side) == 600


def test_a_hub_does_not_overflow_its_belief():
    leaves = np.arange(1, 5001, dtype=np.int32)
    graph = Graph(5001, np.append(leaves * 0, leaves[:-1]), np.append(leaves, leaves[1:]))
    _, signals = signals_of(undirected(graph, np.ones(9999, np.int8)))
    assert np.isfinite(signals.table).all()
    assert signals.table[0, COLUMNS.index("side")] == 1


@pytest.mark.parametrize("matrix", ["factions", "friends"])
def test_coordinates_span_the_leading_eigenvectors(matrix):
    graph, sign = planted(300, 9000, clusters=4)
    dense = np.zeros((300, 300))
    dense[graph.src, graph.dst] = sign - sign.mean() if matrix == "factions" else sign > 0
    degree = np.bincount(np.append(graph.src, graph.dst))
    scale = 1 / np.sqrt(degree + degree.mean())
    leading = np.linalg.eigh(scale[:, None] * (dense + dense.T) * scale)[1][:, -3:]

    column, _ = signals_of(undirected(graph, sign))
    found = np.linalg.qr(np.column_stack([column[f"{matrix}_{axis}"] for axis in range(4)]))[0]
    assert np.linalg.svd(leading.T @ found, compute_uv=False).min() > 0.98


def test_a_node_without_labels_has_a_row_of_zeros():
    labels = trust(50, 300)
    _, signals = signals_of(labels._replace(graph=labels.graph._replace(nodes=52)))
    assert not signals.table[50:].any()
    assert signals.table[:50].any(axis=1).all()


def test_no_label_of_a_fold_reaches_the_features_of_that_fold():
    labels = trust(80, 900)
    stats = census_of(labels)
    fold = draw_folds(labels.graph, stats, key=1)
    third = slice(np.count_nonzero(fold < 3), np.count_nonzero(fold <= 3))

    def examples(flipped_fold):
        changed = labels._replace(sign=np.where(fold == flipped_fold, -labels.sign, labels.sign))
        return fitted(changed, fold, stats)[0].take(third)

    honest, own_flipped, other_flipped = examples(None), examples(3), examples(4)
    assert np.array_equal(honest.sign, labels.sign[fold == 3])
    assert honest.features[:, NAMES.index("reverse_positive")].any()
    assert np.array_equal(own_flipped.sign, -honest.sign)
    assert np.array_equal(own_flipped.features, honest.features)
    assert not np.array_equal(other_flipped.features, honest.features)


@pytest.mark.parametrize("labels", [5_000, 100_000, 250_000, 3_000_000])
def test_the_folds_hold_a_bounded_sample(labels):
    fold = folds((np.arange(labels) + 0.5) / labels, GraphStats(1000, labels, 0))
    assert min(labels, TRAINING_EXAMPLES) <= np.count_nonzero(fold) <= 2 * TRAINING_EXAMPLES
    assert np.bincount(fold)[1:].max() <= labels / 10

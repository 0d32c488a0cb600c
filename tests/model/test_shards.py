"""A fit in shards, with the letters carried by hand, against the fit in one piece."""

import numpy as np
import pytest

from signedspark.graph.arrays import Graph
from signedspark.graph.planted import planted
from signedspark.model.features import reputation
from signedspark.model.propagation.in_memory import Whole
from signedspark.model.propagation.labels import Labels
from signedspark.model.propagation.partitioned.driver import most_rounds
from signedspark.model.propagation.partitioned.encoding import narrow, widen
from signedspark.model.propagation.partitioned.layout import CellGrid, ShardLayout
from signedspark.model.propagation.vectors import COLUMNS
from signedspark.scoring.features import NAMES
from tests.model.by_hand import ends_hashed, fit_by_hand, layout_for
from tests.model.networks import (
    census_of,
    combiner_of,
    ends_of,
    examples_of,
    fit_pooled,
    score_nodes,
    trust,
    undirected,
)

# Two of the six cells are cut.
THREE_GROUPS = ShardLayout(CellGrid(3, 0, 0), np.array([0, 1, 3, 4, 5, 8, 9]), 2)


@pytest.fixture
def one_fold(monkeypatch):
    """Small graphs take the path of those with over a million labels."""
    monkeypatch.setattr("signedspark.model.propagation.labels.TRAINING_EXAMPLES", 1000)


def errors_and_rounds(labels):
    """On half the labels: the errors in shards and in one piece, and the rounds in shards."""
    trains = np.random.default_rng(0).random(len(labels.sign)) < 0.5
    train, test = labels.take(trains), labels.take(~trains)
    signals, outcome = fit_by_hand(train, THREE_GROUPS)
    sharded = signals, combiner_of(outcome.held_out, census_of(train))
    errors = [
        np.mean(model[1].signs(score_nodes(*model, ends_of(test, train))) != test.sign)
        for model in (sharded, fit_pooled(train)[:2])
    ]
    return errors, outcome.rounds, most_rounds(census_of(train))


def test_shards_find_the_same_reputations_and_describe_each_label_once():
    labels = trust(200, 2000, replies=0.5)
    signals, outcome = fit_by_hand(labels, THREE_GROUPS)
    examples = examples_of(outcome.held_out)
    columns = slice(len(reputation.COLUMNS))
    whole = fit_pooled(labels).signals.table[:, columns].astype(float)
    assert signals.table[:, columns].astype(float) == pytest.approx(whole, abs=0.005)
    assert sorted(examples.sign) == sorted(labels.sign)
    for name, sign in (("reverse_positive", 1), ("reverse_negative", -1)):
        assert set(examples.sign[examples.features[:, NAMES.index(name)] > 0]) == {sign}


@pytest.mark.parametrize("clusters", [2, 4])
def test_shards_predict_within_a_point_of_the_whole(clusters):
    errors, *_ = errors_and_rounds(undirected(*planted(800, 24_000, clusters)))
    assert errors[0] == pytest.approx(errors[1], abs=0.01)
    assert errors[0] < 0.07


def test_a_core_spares_most_rounds_at_no_cost(one_fold, monkeypatch):
    labels = undirected(*planted(10_000, 160_000, 3, degrees="power-law"))
    errors, rounds, most = errors_and_rounds(labels)
    monkeypatch.setattr("signedspark.model.propagation.in_memory.fit_core", lambda *_: None)
    monkeypatch.setattr(
        "signedspark.model.propagation.partitioned.driver.fit_core", lambda *_: None
    )
    without, all_rounds, _ = errors_and_rounds(labels)
    assert rounds <= most / 2
    assert all_rounds == most
    assert errors == pytest.approx(without, abs=0.005)
    assert max(without) < 0.12


def test_a_part_that_the_core_cannot_reach_gets_every_round(one_fold):
    (dense, sign), (apart, other) = planted(200, 10_000), planted(4000, 60_000, seed=1)
    ends = (np.append(dense[end], apart[end] + 200) for end in (1, 2))
    labels = undirected(Graph(4200, *ends), np.append(sign, other))
    errors, rounds, most = errors_and_rounds(labels)
    assert rounds == most
    assert max(errors) < 0.06


def test_dense_islands_do_not_upset_the_sides_of_a_long_chain(one_fold):
    """Each island is a clique of 8 with 200 leaves, one of which touches the next island."""
    one, other = np.triu_indices(8, 1)
    leaves, first = np.arange(8, 208), 208 * np.arange(100)[:, None]
    src, dst = (
        (first + np.r_[it]).ravel()[:-1] for it in ((one, leaves % 8, 207), (other, leaves, 208))
    )
    side = np.random.default_rng(0).choice(np.int8([-1, 1]), 20_800)
    labels = undirected(Graph(20_800, np.int32(src), np.int32(dst)), side[src] * side[dst])
    found = fit_pooled(labels).signals.table[:, COLUMNS.index("side")]
    assert abs(np.sign(found).astype(int) @ side) == 20_800


@pytest.mark.parametrize("where", ["shards", "whole"])
def test_the_table_counts_the_labels_that_the_only_fold_hid(one_fold, where):
    labels = undirected(*planted(5000, 20_000, degrees="power-law"))
    signals = (fit_by_hand(labels, THREE_GROUPS) if where == "shards" else fit_pooled(labels))[0]
    counted = np.expm1(signals.table[:, COLUMNS.index("given_negative")].astype(float))
    negative = np.append(*labels.take(labels.sign < 0).graph[1:])
    assert counted == pytest.approx(np.bincount(negative, minlength=5000), rel=0.01)


def test_no_hidden_label_reaches_the_examples_by_way_of_the_core(one_fold, monkeypatch):
    def by_ends(graph, stats, key):
        return np.int8(graph.dst % 16 == 0)

    # With one block and one home, a block's numbers are the graph's.
    monkeypatch.setattr("signedspark.model.propagation.partitioned.edges.draw_folds", by_ends)
    layout = ShardLayout(CellGrid(1, 0, 0), np.array([0, 1]), 1)
    graph, sign = planted(2000, 20_000, degrees="power-law")
    hidden = np.flatnonzero(graph.dst % 16 == 0)
    shuffled = sign.copy()
    shuffled[hidden] = np.random.default_rng(0).permutation(sign[hidden])
    honest, changed = (fit_by_hand(undirected(graph, it), layout)[1] for it in (sign, shuffled))
    assert honest.rounds < 10
    honest, changed = examples_of(honest.held_out), examples_of(changed.held_out)
    assert np.array_equal(changed.sign, shuffled[hidden])
    assert np.array_equal(changed.features, honest.features)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edges", [1, 2, 5])
def test_most_blocks_and_homes_may_be_empty(edges):
    signals, outcome = fit_by_hand(undirected(*planted(4, edges)), THREE_GROUPS)
    assert np.isfinite(signals.table).all()
    assert len(examples_of(outcome.held_out).sign) == edges


def test_a_hub_is_split_across_blocks():
    src, dst = np.random.default_rng(0).integers(1, 100_000, (2, 300_000), np.int32)
    src[:100_000] = 0
    labels = undirected(Graph(100_000, src, dst), np.ones(300_000, np.int8))
    grid = CellGrid(20, 700_000, 1)
    layout, (one, other) = layout_for(labels, grid), ends_hashed(labels)
    heaviest = [
        grid.weight("block", 2 * np.bincount(place).max(), 0)
        for place in (grid.cell(one, other), layout.block(one, other))
    ]
    assert heaviest[0] > 3 * grid.room
    assert heaviest[1] < 1.1 * grid.room
    assert np.array_equal(layout.block(one, other), layout.block(other, one))


def test_sixteen_bits_keep_three_digits_over_a_wide_range():
    random = np.random.default_rng(0)
    values = np.float32(random.choice([-1, 1], (500, 4)) * 10 ** random.uniform(-9, 9, (500, 4)))
    assert narrow(values).itemsize == 2
    assert widen([narrow(values)]) == pytest.approx(values, rel=2**-10, abs=0)


def test_shards_learn_factors_as_good_as_those_of_the_whole():
    random = np.random.default_rng(0)
    src, dst = np.nonzero(random.random((100, 100)) < 0.5)
    truth = np.sign(random.normal(size=(100, 3)) @ random.normal(size=(3, 100)))
    graph = Graph(200, np.int32(src), np.int32(dst + 100))
    labels = Labels(graph, np.int8(truth[src, dst]), np.ones(len(src), np.int8))
    stats = census_of(labels)._replace(parts=0, factors=True)

    def error(signals):
        vectors = signals.table[:, len(COLUMNS) :].astype(float)
        return np.mean(np.sign(vectors[:100, 1:16] @ vectors[100:, 17:].T) != truth)

    in_shards = error(fit_by_hand(labels, THREE_GROUPS, stats=stats)[0])
    assert in_shards == pytest.approx(error(Whole.of(labels, stats, 0).fit()[1]()), abs=0.01)
    assert in_shards < 0.08

"""Vertex programs on partitions, run by the local engine, against the same in memory."""

from __future__ import annotations

from unittest.mock import patch

import numpy as np
import pytest

from signedspark.graph.arrays import Graph
from signedspark.graph.planted import planted
from signedspark.model.features.factors import Factors
from signedspark.model.features.reputation import Reputation
from signedspark.model.fitting import cross_fitting
from signedspark.model.propagation import in_memory
from signedspark.model.propagation.in_memory import propagate_in_memory
from signedspark.model.propagation.labels import FOLDS, Labels
from signedspark.model.propagation.partitioned import driver, edges
from signedspark.model.propagation.partitioned.driver import propagate_partitioned
from signedspark.model.propagation.partitioned.encoding import narrow, widen
from signedspark.model.propagation.partitioned.layout import CellGrid, PartitionLayout
from signedspark.tables.frame import ArrowFrame
from tests.model.networks import (
    ENGINE,
    PROGRAMS,
    examples_of,
    frame_of,
    held_out,
    stats_of,
    trust,
    undirected,
    vectors_of,
)

# Two of the six cells are cut.
THREE_GROUPS = PartitionLayout(CellGrid(3, 0, 0), np.array([0, 1, 3, 4, 5, 8, 9]), 2)


@pytest.fixture
def one_fold(monkeypatch):
    """Small graphs take the path of those with over a million labels."""
    monkeypatch.setattr("signedspark.model.propagation.labels.TRAINING_EXAMPLES", 1000)


def test_sixteen_bits_keep_three_digits_over_a_wide_range():
    random = np.random.default_rng(0)
    values = np.float32(random.choice([-1, 1], (500, 4)) * 10 ** random.uniform(-9, 9, (500, 4)))
    assert narrow(values).itemsize == 2
    assert widen([narrow(values)]) == pytest.approx(values, rel=2**-10, abs=0)


@pytest.fixture(autouse=True)
def layout(monkeypatch):
    """Call it to choose another."""

    def choose(layout):
        monkeypatch.setattr(CellGrid, "of", lambda *_: layout.grid)
        monkeypatch.setattr(CellGrid, "layout", lambda *_: layout)

    choose(THREE_GROUPS)
    return choose


@pytest.fixture
def rounds(monkeypatch):
    """A list with an entry for each round on partitions."""
    run, done = driver._Rounds._round, []
    monkeypatch.setattr(driver._Rounds, "_round", lambda *it: done.append(1) or run(*it))
    return done


def partitioned(labels, programs=PROGRAMS, parts=FOLDS):
    return propagate_partitioned(ENGINE, frame_of(labels), programs, parts, 0)


def whole(labels, programs=PROGRAMS, parts=FOLDS):
    return propagate_in_memory(frame_of(labels).collect(), programs, parts, 0)


def errors_of(labels):
    """On half the labels: of a fit on partitions, and of one in memory."""

    def instead(table, *settings):
        return propagate_partitioned(ENGINE, ArrowFrame(table), *settings)

    with patch.object(cross_fitting, "propagate_in_memory", instead):
        on_partitions = held_out(labels)
    return [np.mean(truth != sign) for _, truth, sign, _ in (on_partitions, held_out(labels))]


def test_partitions_find_the_same_reputations_and_describe_each_label_once():
    labels = trust(200, 2000, replies=0.5)
    propagation = partitioned(labels)
    found, expected = vectors_of(propagation), vectors_of(whole(labels))
    for name in Reputation.signals:
        assert found[name] == pytest.approx(expected[name], abs=0.005)
    examples, columns = examples_of(propagation)
    assert sorted(examples.sign) == sorted(labels.sign)
    for name, sign in (("reverse_positive", 1), ("reverse_negative", -1)):
        assert set(examples.sign[columns[name] > 0]) == {sign}


@pytest.mark.parametrize("clusters", [2, 4])
def test_partitions_predict_within_a_point_of_the_whole(clusters):
    errors = errors_of(undirected(*planted(800, 24_000, clusters)))
    assert errors[0] == pytest.approx(errors[1], abs=0.01)
    assert errors[0] < 0.07


def test_a_core_spares_most_rounds_at_no_cost(one_fold, rounds, monkeypatch):
    labels = undirected(*planted(10_000, 160_000, 3, degrees="power-law"))
    errors, with_core = errors_of(labels), len(rounds)
    for module in (in_memory, driver):
        monkeypatch.setattr(module, "fit_core", lambda *_: None)
    without, all_rounds = errors_of(labels), len(rounds) - with_core
    assert with_core <= all_rounds / 2
    assert all_rounds == stats_of(labels).rounds + 2
    assert errors == pytest.approx(without, abs=0.005)
    assert max(without) < 0.12


def test_a_part_that_the_core_cannot_reach_gets_every_round(one_fold, rounds):
    (dense, sign), (apart, other) = planted(200, 10_000), planted(4000, 60_000, seed=1)
    ends = (np.append(dense[end], apart[end] + 200) for end in (1, 2))
    labels = undirected(Graph(4200, *ends), np.append(sign, other))
    assert max(errors_of(labels)) < 0.06
    assert len(rounds) == stats_of(labels).rounds + 2


def test_dense_islands_do_not_upset_the_sides_of_a_long_chain(one_fold):
    """Each island is a clique of 8 with 200 leaves, one of which touches the next island."""
    one, other = np.triu_indices(8, 1)
    leaves, first = np.arange(8, 208), 208 * np.arange(100)[:, None]
    src, dst = (
        (first + np.r_[it]).ravel()[:-1] for it in ((one, leaves % 8, 207), (other, leaves, 208))
    )
    side = np.random.default_rng(0).choice(np.int8([-1, 1]), 20_800)
    labels = undirected(Graph(20_800, np.int32(src), np.int32(dst)), side[src] * side[dst])
    found = vectors_of(whole(labels))["side"]
    assert abs(np.sign(found).astype(int) @ side) == 20_800


@pytest.mark.parametrize("propagate", [partitioned, whole])
def test_the_vectors_count_the_labels_that_the_only_fold_hid(one_fold, propagate):
    labels = undirected(*planted(5000, 20_000, degrees="power-law"))
    counted = np.expm1(vectors_of(propagate(labels))["given_negative"])
    negative = np.append(*labels.take(labels.sign < 0).graph[1:])
    assert counted == pytest.approx(np.bincount(negative, minlength=len(counted)), rel=0.01)


def test_no_hidden_label_reaches_the_examples_by_way_of_the_core(
    one_fold, layout, rounds, monkeypatch
):
    monkeypatch.setattr(edges, "draw_folds", lambda own, *_: np.int8(own.graph.dst % 16 == 0))
    # With one partition of each kind, nodes are numbered in the order of their ids.
    layout(PartitionLayout(CellGrid(1, 0, 0), np.array([0, 1]), 1))
    graph, sign = planted(2000, 20_000, degrees="power-law")
    hidden = np.flatnonzero(np.searchsorted(np.union1d(*graph[1:]), graph.dst) % 16 == 0)
    shuffled = sign.copy()
    shuffled[hidden] = np.random.default_rng(0).permutation(sign[hidden])
    honest, changed = (
        examples_of(partitioned(undirected(graph, it)))[0] for it in (sign, shuffled)
    )
    assert len(rounds) < 2 * 10
    assert np.array_equal(changed.sign, shuffled[hidden])
    assert np.array_equal(changed.features, honest.features)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 2, 5])
def test_most_partitions_may_be_empty(count):
    propagation = partitioned(undirected(*planted(4, count)))
    assert len(examples_of(propagation)[0].sign) == count
    assert np.isfinite([*vectors_of(propagation).values()]).all()


def test_a_hub_is_split_across_partitions(monkeypatch):
    monkeypatch.undo()
    src, dst = np.random.default_rng(0).integers(1, 100_000, (2, 300_000)).astype(np.uint64)
    src[:100_000] = 0
    grid = CellGrid(20, 700_000, 1)
    sizes = np.bincount(grid.cell(src, dst), minlength=grid.cells)
    layout = grid.layout(sizes, 16 * sizes)
    heaviest = [
        grid.weight("edge", 2 * np.bincount(place).max(), 0)
        for place in (grid.cell(src, dst), layout.edge_partition(src, dst))
    ]
    assert heaviest[0] > 3 * grid.room
    assert heaviest[1] < 1.1 * grid.room
    assert np.array_equal(layout.edge_partition(src, dst), layout.edge_partition(dst, src))


def test_partitions_learn_factors_as_good_as_those_of_the_whole():
    random = np.random.default_rng(0)
    src, dst = np.nonzero(random.random((100, 100)) < 0.5)
    truth = np.sign(random.normal(size=(100, 3)) @ random.normal(size=(3, 100)))
    graph = Graph(200, np.int32(src), np.int32(dst + 100))
    labels = Labels(graph, np.int8(truth[src, dst]), np.ones(len(src), np.int8))

    def error(propagate):
        vectors = np.array([*vectors_of(propagate(labels, [Factors()], 0)).values()]).T
        return np.mean(np.sign(vectors[:100, 1:16] @ vectors[100:, 17:].T) != truth)

    assert error(partitioned) == pytest.approx(error(whole), abs=0.01)
    assert error(partitioned) < 0.08

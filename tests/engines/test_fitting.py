"""The fit on Spark's executors, and the letters that carry it."""

import numpy as np
import pyarrow as pa
import pytest

from signedspark.engines.spark.exchange.letters import SparkPost
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.steps.fitting.shards import study_in_shards
from signedspark.graph.planted import planted
from signedspark.model.config import Lesson
from signedspark.model.fitting import driver_memory as driver
from signedspark.model.propagation.partitioned.layout import CellGrid
from signedspark.model.propagation.vectors import DTYPE
from signedspark.scoring.shards.post import REPORT, Letter
from signedspark.tables.context import TIME, feature_columns
from tests.model.by_hand import fit_by_hand, layout_for
from tests.model.networks import undirected

MOST = driver.MAX_DRIVER_LABELS.default


def test_letters_arrive_whole_however_their_rows_are_shuffled(workspace):
    random = np.random.default_rng(0)
    contents = {
        "odd": random.integers(0, 9, 3, np.int8),
        "empty": np.zeros((0, 4), np.float32),
        "many batches": random.random((400_000, 3)),
        "strided": random.random((5, 4))[:, 1] < 0.5,
    }
    letters = SparkPost(workspace, ("in", "other", REPORT))
    mail = letters.write([Letter("in", 1, contents), Letter("other", 0, {"not read": np.ones(1)})])
    echo = letters.run(
        lambda address, inbox: [Letter(REPORT, 0, inbox["in"][0])],
        2,
        (mail.repartition(3), ["in"]),
    )
    (arrived,) = letters.keep(echo)[1]
    assert list(arrived) == list(contents)
    for name, array in contents.items():
        assert arrived[name].dtype == array.dtype
        assert np.array_equal(arrived[name], array)


def test_spark_fits_what_one_process_does_with_the_same_shards(workspace, monkeypatch):
    """So neither the order of the rows nor their partitions matter, since here both differ."""
    graph, sign = planted(300, 3000, degrees="power-law")
    labels, grid = undirected(graph, sign), CellGrid(2, 2_000_000, 11)
    monkeypatch.setattr(CellGrid, "of", lambda *_: grid)
    layout = layout_for(labels, grid)
    assert layout.blocks > grid.cells
    expected, _ = fit_by_hand(labels, layout, seed=5)

    ends = {"src": graph.src.astype(np.int64), "dst": graph.dst.astype(np.int64)}
    rows = pa.table(ends | {"sign": sign, "direction": labels.direction})
    frame = workspace.upload(rows.take(np.random.default_rng(0).permutation(3000))).repartition(3)
    study = study_in_shards(workspace, SparkFrame(frame), Lesson(seed=5))
    nodes = study.finish()[0].collect().sort_by("id")
    assert nodes["id"].to_pylist() == np.union1d(graph.src, graph.dst).tolist()
    table = np.frombuffer(b"".join(nodes["signals"].to_pylist()), DTYPE).reshape(len(nodes), -1)
    assert np.array_equal(table, expected.table[nodes["id"].to_numpy()])
    named = [
        (ids[src].as_py(), ids[dst].as_py(), sign)
        for fold, ids in study.folds
        for src, dst, sign in zip(*fold.pairs[:2], fold.sign, strict=True)
    ]
    assert sorted(named) == sorted(zip(graph.src, graph.dst, labels.sign, strict=True))


@pytest.fixture
def holds(spark, monkeypatch):
    """Whether a driver with room for 1,000 ordinary labels holds 1,000 of these."""
    monkeypatch.setattr(driver, "_FEW_LABELS", 0)
    monkeypatch.setattr(driver, "BYTES_FOR_A_LABEL", 250 * 1000 / MOST)

    def holds(src, dst, *context, limit=MOST):
        columns = (f"{src} AS src", f"{dst} AS dst", *(f"0d AS {name}" for name in context))
        return driver.driver_holds(spark.range(1000).selectExpr(*columns), 1000, limit)

    return holds


def test_long_ids_or_many_nodes_keep_a_fit_off_the_driver(holds, monkeypatch):
    assert holds("id % 100", "id % 99")
    assert not holds("id % 100", "id % 99", limit=999)
    assert not holds("id", "id + 1000")
    assert holds("id", "id + 1000", limit=4 * MOST)
    assert holds("string(id % 100)", "string(id % 99)")
    assert not holds("lpad(id % 100, 80, 'x')", "lpad(id % 99, 80, 'x')")
    monkeypatch.setattr(driver, "_largest_result", lambda _: 21_000)
    assert not holds("string(id % 100)", "string(id % 99)")


def test_times_or_many_features_keep_a_fit_off_the_driver(holds, monkeypatch):
    few_nodes, more_nodes = ("id % 50", "id % 49"), ("id % 300", "id % 299")
    assert holds(*few_nodes, TIME, *feature_columns(1))
    assert not holds(*few_nodes, *feature_columns(8))
    assert holds(*more_nodes)
    assert not holds(*more_nodes, TIME)

    monkeypatch.setattr(driver, "_FEW_LABELS", 1000)
    monkeypatch.setattr(driver, "_largest_result", lambda _: 21_000)
    assert holds(*few_nodes)
    assert not holds(*few_nodes, TIME)

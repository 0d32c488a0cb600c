"""The fit on Spark's executors, and the choice between them and the driver."""

import numpy as np
import pytest

from signedspark.engines.spark import collecting
from signedspark.engines.spark.engine import SparkEngine
from signedspark.engines.spark.frame import SparkFrame
from signedspark.graph.planted import planted
from signedspark.model.config import FitConfig
from signedspark.model.fitting import driver_memory as driver
from signedspark.model.propagation.labels import FOLDS, GraphStats
from signedspark.model.propagation.partitioned.driver import propagate_partitioned
from signedspark.model.propagation.partitioned.layout import CellGrid
from signedspark.tables.context import TIME, feature_columns
from tests.model.networks import ENGINE, PROGRAMS, frame_of, undirected, vectors_of

MOST = FitConfig.max_driver_labels


def test_spark_fits_what_one_process_does_with_the_same_partitions(workspace, monkeypatch):
    """So neither the order of the rows nor Spark's own partitions matter: here both differ."""
    graph, sign = planted(300, 3000, degrees="power-law")
    labels, grid = frame_of(undirected(graph, sign)), CellGrid(2, 2_000_000, 11)
    layout, layouts = CellGrid.layout, []
    monkeypatch.setattr(CellGrid, "of", lambda *_: grid)
    monkeypatch.setattr(CellGrid, "layout", lambda *it: layouts.append(layout(*it)) or layouts[-1])
    monkeypatch.setattr(GraphStats, "rounds", 4)
    expected = vectors_of(propagate_partitioned(ENGINE, labels, PROGRAMS, FOLDS, 5))
    assert layouts[0].edge_partitions > grid.cells

    rows = labels.collect().take(np.random.default_rng(0).permutation(3000))
    frame = SparkFrame(workspace.upload(rows).repartition(3))
    found = propagate_partitioned(SparkEngine(workspace), frame, PROGRAMS, FOLDS, 5)
    assert np.array_equal([*vectors_of(found).values()], [*expected.values()])
    named = [
        row
        for fold in found.folds
        for row in zip(*fold.ends().to_pydict().values(), fold.sign, strict=True)
    ]
    assert sorted(named) == sorted(zip(graph.src, graph.dst, sign, strict=True))


@pytest.fixture
def holds(spark, workspace, monkeypatch):
    """Whether a driver with room for 1,000 ordinary labels holds 1,000 of these."""
    monkeypatch.setattr(collecting, "_FEW_ROWS", 0)
    monkeypatch.setattr(driver, "BYTES_FOR_A_LABEL", 250 * 1000 / MOST)

    def holds(src, dst, *context, limit=MOST):
        columns = (f"{src} AS src", f"{dst} AS dst", *(f"0d AS {name}" for name in context))
        labels, config = (
            SparkFrame(spark.range(1000).selectExpr(*columns)),
            FitConfig(max_driver_labels=limit),
        )
        return driver.collect_labels(SparkEngine(workspace), labels, 1000, config).in_memory

    return holds


@pytest.mark.every_spark
def test_long_ids_or_many_nodes_keep_a_fit_off_the_driver(holds, monkeypatch):
    assert holds("id % 100", "id % 99")
    assert not holds("id % 100", "id % 99", limit=999)
    assert not holds("id", "id + 1000")
    assert holds("id", "id + 1000", limit=4 * MOST)
    assert holds("string(id % 100)", "string(id % 99)")
    assert not holds("lpad(id % 100, 80, 'x')", "lpad(id % 99, 80, 'x')")
    monkeypatch.setattr(collecting, "largest_result", lambda _: 21_000)
    assert not holds("string(id % 100)", "string(id % 99)")


def test_times_or_many_features_keep_a_fit_off_the_driver(holds, monkeypatch):
    few_nodes, more_nodes = ("id % 50", "id % 49"), ("id % 300", "id % 299")
    assert holds(*few_nodes, TIME, *feature_columns(1))
    assert not holds(*few_nodes, *feature_columns(8))
    assert holds(*more_nodes)
    assert not holds(*more_nodes, TIME)

    monkeypatch.setattr(collecting, "_FEW_ROWS", 1000)
    monkeypatch.setattr(collecting, "largest_result", lambda _: 21_000)
    assert holds(*few_nodes)
    assert not holds(*few_nodes, TIME)

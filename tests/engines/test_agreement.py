"""The same input and seed give the same plan, whatever runs it."""

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark.engines.spark.steps import sizing
from signedspark.graph.planted import planted
from tests.tables import by_pair, edge_table

# Chunks are larger than Spark's Arrow batches of 10,000 rows.
GRAPH, SIGN = planted(3000, 30_000, degrees="power-law")
NAMES = {
    "integers": lambda node: (node - 1500) * 2**50,
    "text": lambda node: ("n", "é'", '😀"', "\uffee\\", "Z ")[node % 5] + str(node),
}


def messy(table, seed):
    """The same graph with its rows shuffled, some repeated, and a few self-loops."""
    loops = table.slice(0, 5).set_column(1, "dst", table["src"].slice(0, 5))
    table = pa.concat_tables([table, table.slice(100, 900), loops])
    return table.take(np.random.default_rng(seed).permutation(len(table)))


def comparable(report):
    return {
        key: report[key]
        for key in ("graph", "plan", "guarantee", "chunks", "metrics")
        if key in report
    }


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("ids", NAMES)
def test_row_order_and_threads_do_not_matter_locally(ids, threads):
    table = edge_table(GRAPH, SIGN, NAMES[ids])
    expected = signedspark.select(table, randomized=True)
    usual = pa.cpu_count()
    try:
        pa.set_cpu_count(threads)
        assert signedspark.select(messy(table, threads), randomized=True).plan == expected.plan
    finally:
        pa.set_cpu_count(usual)


@pytest.mark.parametrize(
    ("ids", "partitions", "options"),
    [
        pytest.param("integers", 1, {}, marks=pytest.mark.matrix),
        ("text", 7, {"randomized": True, "seed": 5}),
        pytest.param("text", 16, {"max_chunk_edges": 173, "rho": 2.5}, marks=pytest.mark.matrix),
        ("integers", 2, {"algorithm": "tree"}),
        pytest.param("integers", 5, {"algorithm": "scccc", "rho": 9}, marks=pytest.mark.matrix),
    ],
)
def test_spark_plans_as_the_local_engine_does(spark, monkeypatch, ids, partitions, options):
    monkeypatch.setattr("signedspark.engines.spark.steps.cleaning.SHARD_ROWS", 20_000)
    monkeypatch.setattr(
        "signedspark.engines.spark.steps.cleaning.SMALLEST_SHARD_ROWS", 40_000 // partitions
    )
    table = edge_table(GRAPH, SIGN, NAMES[ids])
    local = signedspark.select(messy(table, 0), **options)
    frame = spark.createDataFrame(messy(table, partitions).to_pandas()).repartition(partitions)
    usual = spark.conf.get("spark.sql.shuffle.partitions")
    spark.conf.set("spark.sql.shuffle.partitions", str(partitions))
    try:
        with signedspark.select(frame, **options) as result:
            assert comparable(result.report) == comparable(local.report)
            assert by_pair(result.plan) == by_pair(local.plan)
            assert by_pair(result.queries) == by_pair(local.queries)
    finally:
        spark.conf.set("spark.sql.shuffle.partitions", usual)


@pytest.mark.parametrize(
    ("ids", "algorithm"),
    [pytest.param("text", "cccc", marks=pytest.mark.matrix), ("integers", "scccc")],
)
def test_chunks_on_disk_are_planned_and_decoded_as_in_memory(spark, monkeypatch, ids, algorithm):
    monkeypatch.setattr(sizing, "SMALLEST_BLOCK", 2000)
    monkeypatch.setattr(sizing, "_WHOLE_EDGE_BYTES", 10**9)
    table = edge_table(GRAPH, SIGN, NAMES[ids])
    local, labels = signedspark.select(table, algorithm=algorithm), table.slice(0, 29_000)
    expected = signedspark.predict(local, labels, decoder="circuit").predictions
    with signedspark.select(table, algorithm=algorithm, spark=spark) as plan:
        assert comparable(plan.report) == comparable(local.report)
        assert by_pair(plan.plan) == by_pair(local.plan)
        assert by_pair(plan.queries) == by_pair(local.queries)
        with signedspark.predict(plan, labels, decoder="circuit", spark=spark) as result:
            assert by_pair(result.predictions) == by_pair(expected)


def test_chunks_whose_nodes_do_not_fit_are_capped_with_a_warning(spark, monkeypatch, tmp_path):
    monkeypatch.setattr(sizing, "NODE_BYTES", 10**6)
    table = edge_table(*planted(300, 2000))
    local = signedspark.select(table, max_chunk_edges=100)
    with signedspark.select(table, spark=spark, task_memory="700MB", scratch=tmp_path) as result:
        assert result.report["plan"]["capped"]
        assert comparable(result.report) == comparable(local.report)
        assert "needs --task-memory 800MB" in result.report["warnings"][-1]
        # Only the result is still in scratch.
        kept = {path.name.partition("-")[2] for path in tmp_path.glob("*/*")}
        assert kept == {"outcome"}


@pytest.mark.matrix
def test_spark_evaluates_a_real_network_as_the_local_engine_does(spark, data):
    path = data("WikiElec.txt")
    local = signedspark.evaluate(path, decoder="circuit")
    with signedspark.evaluate(path, decoder="circuit", spark=spark) as result:
        assert comparable(result.report) == comparable(local.report)
        assert by_pair(result.predictions) == by_pair(local.predictions)


@pytest.mark.probes_storage
def test_scratch_data_goes_with_the_run_or_with_its_result(spark, tmp_path):
    table, scratch = edge_table(*planted(50, 150)), tmp_path / "scratch"
    options = {"spark": spark, "scratch": scratch}
    with pytest.raises(signedspark.InputError, match="out of reach"):
        signedspark.select(table, budget=0.01, **options)
    assert not any(scratch.iterdir())

    written = signedspark.select(table, out=tmp_path / "out", **options)
    assert not any(scratch.iterdir())
    with signedspark.select(table, **options) as lazy:
        assert lazy.plan.count() == written.plan.count() == 150
    assert not any(scratch.iterdir())

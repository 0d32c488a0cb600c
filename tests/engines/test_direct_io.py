"""Tasks that read and write files themselves, and the way through the JVM where they cannot."""

import datetime
import math
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import signedspark
from signedspark.engines.messages import Channel, Message, as_frame
from signedspark.engines.spark import probing
from signedspark.engines.spark.engine import SparkEngine
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.splits import tasks_for
from signedspark.engines.spark.transport.narrowing import narrowed
from signedspark.engines.spark.workspace import Workspace
from signedspark.io.reading import limits
from signedspark.model.metrics import measure, measure_scores, scores_of
from signedspark.tables.frame import ArrowFrame
from tests.tables import by_pair

EDGES = signedspark.generate(nodes=400, edges=4000).edges
BOTH_WAYS = pytest.mark.parametrize("direct_io", [True, False])


@pytest.fixture
def parquet(tmp_path, monkeypatch):
    """The edges in a file of several row groups, which the driver leaves to the executors."""
    monkeypatch.setattr(limits, "SMALL_BYTES", 0)
    pq.write_table(EDGES, tmp_path / "edges.parquet", row_group_size=900)
    return tmp_path / "edges.parquet"


@pytest.mark.probes_storage
@pytest.mark.every_spark
@BOTH_WAYS
def test_either_way_gives_the_local_result_and_the_report_names_it(spark, parquet, direct_io):
    out, options = parquet.parent / "out", {"keep_plan": True, "decoder": "circuit"}
    local = signedspark.evaluate(parquet, engine="local", **options)
    limit = partial(spark.conf.get, "spark.sql.execution.arrow.maxBytesPerBatch")
    before = spark.version >= "4" and limit()
    report = signedspark.evaluate(
        parquet, spark=spark, out=out, direct_io=direct_io, **options
    ).report
    assert not before or limit() == before
    assert report["spark"]["direct_io"] is direct_io
    assert report["metrics"] == local.report["metrics"]
    for name, table in local.tables.items():
        assert by_pair(pq.read_table(out / name)) == by_pair(table)
        parts = (pq.read_metadata(it) for it in (out / name).glob("part-*"))
        assert {"arrow" in it.created_by for it in parts} == {direct_io}
    assert not [it for it in out.iterdir() if "scratch" in it.name]


@pytest.mark.probes_storage
def test_tasks_that_cannot_reach_storage_fall_back_and_say_so(spark, tmp_path, monkeypatch):
    """The tasks are sent to a folder that is not there, as a mount that only the JVM has."""
    attempt = probing._try_from_a_task
    monkeypatch.setattr(
        probing, "_try_from_a_task", lambda _, rows: attempt(str(tmp_path / "no"), rows)
    )
    with signedspark.inspect(EDGES, spark=spark) as result:
        assert result.report["graph"]["edges"] == len(EDGES)
        assert not result.report["spark"]["direct_io"]
        assert "cannot read and write there" in result.report["spark"]["why_not_direct"]
    with pytest.raises(
        signedspark.InputError, match=r"direct_io=True needs.*cannot read and write"
    ):
        signedspark.inspect(EDGES, spark=spark, direct_io=True)


@pytest.mark.probes_storage
def test_a_small_run_takes_few_jobs_and_no_edge_becomes_a_row(spark, parquet):
    if not hasattr(spark, "_jsc") or "connect" in type(spark).__module__:
        pytest.skip("only a classic session lists its jobs")
    context = spark.sparkContext
    context.setJobGroup("counted", "one evaluate")
    try:
        signedspark.evaluate(parquet, spark=spark, out=parquet.parent / "out")
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)
    tracker, store = context.statusTracker(), context._jsc.sc().statusStore()
    jobs = sorted(tracker.getJobIdsForGroup("counted"))
    assert 0 < len(jobs) <= 18
    stages = [
        store.lastStageAttempt(it) for job in jobs[1:] for it in tracker.getJobInfo(job).stageIds
    ]
    rows = (it.inputRecords() + it.outputRecords() + it.shuffleWriteRecords() for it in stages)
    assert sum(rows) < 50  # the numbers of the tasks; the first job is the probe


@pytest.mark.every_spark
@pytest.mark.probes_storage
@BOTH_WAYS
def test_messages_carry_columns_of_any_type(spark, tmp_path, direct_io):
    day = datetime.date(2024, 2, 29)
    table = pa.table(
        {"id": range(900), "tags": [["a", None], None, []] * 300, "flag": [True, None, False] * 300}
        | {"day": [day, None, day] * 300}
    )
    workspace, channel = (
        Workspace(spark, tmp_path, direct_io=direct_io),
        Channel("any", table.schema),
    )
    frame = SparkFrame.of(ArrowFrame(table), workspace)

    def task(tables):
        return (Message(channel, it, it["id"].to_numpy() % 3) for it in tables)

    sent = SparkEngine(workspace).send(frame, task, channel).shuffle(2)
    assert as_frame(sent, channel).collect().sort_by("id").to_pylist() == table.to_pylist()
    workspace.close()


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.none() | st.integers(-(2**63), 2**63 - 1) | st.integers(-130, 130)),
    st.lists(st.none() | st.floats() | st.sampled_from([-0.0, 1.0, -1.0, 127.0, 128.0])),
)
def test_narrowing_a_column_changes_no_value(integers, floats):
    for values, kind in ((integers, pa.int64()), (floats, pa.float64())):
        table = pa.table({"value": pa.array(values, kind)})
        channel = Channel("any", table.schema)
        again = channel.typed(narrowed(Message(channel, table, 0)).table)
        assert repr(again["value"].to_pylist()) == repr(values)


def test_tasks_get_equal_runs_in_whole_waves():
    sizes = np.full(1000, 2 << 20)
    assert np.bincount(tasks_for(sizes, 3)).tolist() == pytest.approx([1000 / 6] * 6, abs=1)
    assert set(tasks_for(np.full(1000, 10), 3)) == {0}


@pytest.mark.probes_storage
@BOTH_WAYS
def test_rare_negatives_keep_their_auc_on_spark(spark, tmp_path, direct_io):
    random = np.random.default_rng(0)
    truth = np.where(np.arange(200_000) < 50, -1, 1).astype(np.int8)
    p_positive = 1 / (1 + np.exp(-random.normal(12 + 0.8 * truth)))
    table = pa.table({"p_positive": p_positive, "true_sign": truth, "sign": np.abs(truth)})
    workspace = Workspace(spark, tmp_path, direct_io=direct_io)
    found = measure_scores(scores_of(SparkFrame.of(ArrowFrame(table), workspace)), 1, 1)
    workspace.close()
    exact = measure(truth, np.abs(truth), p_positive)
    assert exact["auc"] > 0.8
    for figure in ("auc", "log_loss", "average_precision"):
        assert math.isclose(found[figure], exact[figure], rel_tol=2e-3)

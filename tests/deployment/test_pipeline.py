"""The stages of pyspark.ml give the scores of ``fit`` and ``score``."""

import numpy as np
import pandas as pd
import pytest

import signedspark
from signedspark import InputError
from tests.logs import moody_log, ratings
from tests.tables import frame

ml = pytest.importorskip("pyspark.ml", reason="the stages need the extra `spark`")

from pyspark.ml.feature import VectorAssembler  # noqa: E402

from signedspark.ml import SignClassifier, SignClassifierModel, scoring  # noqa: E402

NAMES = {"srcCol": "buyer", "dstCol": "seller"}
TRADES = ratings(60, 900).set_axis(["buyer", "seller", "sign"], axis=1)
ADDED = ["sign", "p_positive", "src_seen", "dst_seen"]


def check(found, model, pairs):
    expected = signedspark.score(model, pairs).predictions
    found = frame(found).sort_values("row")
    assert found[ADDED].to_numpy().tolist() == expected[ADDED].to_numpy().tolist()


@pytest.mark.every_spark
def test_a_pipeline_fits_saves_loads_and_keeps_every_row(spark, tmp_path):
    trades = TRADES.assign(label=(TRADES.sign > 0) * 1.0, row=TRADES.index).drop(columns="sign")
    stages = [VectorAssembler(inputCols=["row"], outputCol="vector"), SignClassifier(**NAMES)]
    ml.Pipeline(stages=stages).save(str(tmp_path / "pipeline"))
    fitted = ml.Pipeline.load(str(tmp_path / "pipeline")).fit(spark.createDataFrame(trades))
    for _ in range(2):
        fitted.write().overwrite().save(str(tmp_path / "model"))
    loaded = ml.PipelineModel.load(str(tmp_path / "model"))

    rows = [(1, 2, 0, "own"), (1, 2, 1, None), (2**60 + 1, 2, 2, None), (None, 2, 3, None)]
    pairs = spark.createDataFrame(rows, "buyer long, seller long, row long, sign string")
    found = loaded.transform(pairs)
    assert found.columns == ["buyer", "seller", "row", "input_sign", "vector", *ADDED]
    known = pd.DataFrame(rows[:3]).iloc[:, :2].set_axis(["buyer", "seller"], axis=1)
    check(found.where("row < 3"), signedspark.fit(TRADES), known)
    assert [row.p_positive for row in found.where("row = 3").collect()] == [None]


def test_transform_is_lazy_and_serves_a_stream(spark, tmp_path):
    model = SignClassifier(**NAMES).fit(spark.createDataFrame(TRADES))
    failing = spark.range(1).selectExpr("CAST(raise_error('ran') AS long) buyer", "id seller")
    assert model.transform(failing).columns[2:] == ADDED
    with pytest.raises(InputError, match="no column 'seller'"):
        model.transform(failing.drop("seller"))

    pairs = TRADES[:50].drop(columns="sign").assign(row=range(50))
    (tmp_path / "in").mkdir()
    pairs.to_parquet(tmp_path / "in/0.parquet")
    stream = spark.readStream.schema("buyer long, seller long, row long").parquet(
        str(tmp_path / "in")
    )
    writer = model.transform(stream).writeStream.option("checkpointLocation", str(tmp_path / "at"))
    writer.trigger(availableNow=True).start(str(tmp_path / "out")).awaitTermination()
    check(spark.read.parquet(str(tmp_path / "out")), model.result, pairs)


@pytest.mark.parametrize("bipartite", [False, True])
def test_a_model_of_events_scores_alike_when_held_and_when_joined(
    spark, bipartite, tmp_path, monkeypatch
):
    log = moody_log(700, 30).assign(kind=lambda it: np.where(it.index % 2, "a", "b"))
    log = log.assign(day=pd.to_datetime(log.day, unit="D", origin="2020-01-01"), row=log.index)
    options = {"bipartite": bipartite}
    estimator = SignClassifier(
        labelCol="rating", timeCol="day", featureCols=["kind"], options=options
    )
    held = estimator.fit(spark.createDataFrame(log[:600]))
    held.save(str(tmp_path / "model"))
    monkeypatch.setattr(scoring, "BROADCAST_BYTES", 0)
    for model in (held, SignClassifierModel.load(str(tmp_path / "model"))):
        check(model.transform(spark.createDataFrame(log[600:])), held.result, log[600:])

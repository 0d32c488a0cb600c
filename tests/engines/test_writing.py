"""What Spark writes is all there, and says what the local engine's output would."""

import datetime
from pathlib import Path

import pytest
from pyarrow import csv

import signedspark
from signedspark import InputError
from signedspark.engines.spark.session import is_connect
from tests.tables import by_pair

EDGES = signedspark.generate(nodes=30, edges=200).edges
MODEL = signedspark.fit(EDGES, learner="clustering")


def keep_parts_elsewhere(spark, monkeypatch, matching):
    """After each real write, its parts are where the driver cannot see them, as on other disks."""
    writer = type(spark.range(1).write)
    write = writer.parquet

    def parquet(self, path):
        write(self, path)
        for part in Path(path.removeprefix("file:")).glob("part-*") if matching in path else ():
            part.unlink()

    monkeypatch.setattr(writer, "parquet", parquet)


@pytest.mark.parametrize("unshared", ["scratch", ".out.signedspark", "predictions"])
@pytest.mark.probes_storage
def test_parts_that_the_driver_cannot_see_are_an_error(spark, tmp_path, monkeypatch, unshared):
    keep_parts_elsewhere(spark, monkeypatch, unshared)
    pairs = EDGES if unshared == "predictions" else tmp_path / "is never read.csv"
    places = {"out": tmp_path / "out", "scratch": tmp_path / "scratch"}
    with pytest.raises(
        InputError, match=r"this process sees 0 rows.*driver and the executors share"
    ):
        signedspark.score(MODEL, pairs, spark=spark, direct_io=False, **places)
    assert not (tmp_path / "out").exists()


def test_only_scratch_data_is_ever_discarded(workspace, tmp_path):
    written = workspace.write(workspace.session.range(3), output := str(tmp_path / "output"))
    saved = workspace.save(written, "copy")
    copy = workspace.folder_of(saved)
    for frame in (saved, written, workspace.read(output)):
        workspace.discard(frame)
    assert not Path(copy).exists()
    assert workspace.read(output).count() == 3


@pytest.mark.every_spark
def test_a_large_csv_has_the_lines_of_a_small_one(spark, tmp_path, monkeypatch):
    moment = datetime.datetime(2024, 1, 31, 12, 0, 0, 123456, datetime.UTC)
    rows = [(n, n + 1, [n, None], moment, ' =a,"b"\n', None) for n in range(5)]
    schema = "src long, dst long, tags array<long>, at timestamp, `=1+1` string, gap string"
    pairs, options = spark.createDataFrame(rows, schema), {"format": "csv"}
    zone = spark.conf.get("spark.sql.session.timeZone")
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    try:
        signedspark.score(MODEL, pairs, out=tmp_path / "small", **options)
        monkeypatch.setattr("signedspark.engines.spark.engine.SPREADSHEET_ROWS", 0)
        signedspark.score(MODEL, pairs, out=tmp_path / "large", **options)
    finally:
        spark.conf.set("spark.sql.session.timeZone", zone)
    header, *small = (tmp_path / "small/predictions.csv").read_text().splitlines()
    parts = [
        it.read_text().splitlines() for it in (tmp_path / "large/predictions.csv").glob("part*")
    ]
    assert {lines[0] for lines in parts if lines} == {header}
    assert sorted(line for lines in parts for line in lines[1:]) == sorted(small)
    assert "'=1+1" in header and "2024-01-31 12:00:00.123456Z" in small[0]


@pytest.mark.every_spark
def test_a_column_that_cannot_pass_is_refused_by_name(spark):
    columns = ("id src", "id dst", "array(id) fine", "named_struct('a', 1, 'a', 2) twice")
    with pytest.raises(InputError, match="column 'twice'"):
        signedspark.score(MODEL, spark.range(3).selectExpr(*columns))


def test_databricks_is_spared_work_that_it_would_refuse(spark, tmp_path, monkeypatch):
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "16.4")
    pairs = EDGES.append_column("first seen", EDGES["src"])
    with pytest.raises(
        InputError, match="Delta table, which cannot have a column named 'first seen'"
    ):
        signedspark.score(MODEL, pairs, spark=spark, scratch=tmp_path, out_tables="scored")
    with pytest.raises(InputError, match="workspace's files, where /Workspace/Users/a is"):
        signedspark.inspect(EDGES, spark=spark, scratch="/Workspace/Users/a")


@pytest.mark.every_spark
def test_a_generated_file_is_also_saved_as_a_table(spark, tmp_path):
    signedspark.generate(
        nodes=30, edges=200, out=tmp_path / "g.csv", out_tables="made", spark=spark
    )
    try:
        assert by_pair(spark.table("made_edges")) == by_pair(csv.read_csv(tmp_path / "g.csv"))
    finally:
        spark.sql("DROP TABLE IF EXISTS made_edges")


@pytest.mark.every_spark
def test_a_second_call_finds_the_session_of_its_connect_server(spark):
    if not is_connect(spark):
        pytest.skip("set SIGNEDSPARK_TEST_SPARK=connect")
    master = f"sc://{spark.client._builder.endpoint}"
    assert signedspark.inspect(EDGES, master=master).report["engine"] == "spark"
    with pytest.raises(InputError, match="another Spark session is active"):
        signedspark.inspect(EDGES, master="sc://127.0.0.1:1")

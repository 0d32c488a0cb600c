"""Spark reads what the local engine reads, and refuses what it refuses."""

import datetime
import gzip
import uuid
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

import signedspark
from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.options import ReadOptions, Request
from tests.io.reading.helpers import INPUTS, NAMED, NUMBERED, lines, read, triples, write
from tests.io.reading.samples import FEATURES, FILES, GRAPH, TABLE, TYPED
from tests.tables import rows


@pytest.fixture
def on_spark(spark, tmp_path_factory, monkeypatch):
    """Read with Spark, however small the input. ``on_spark.uploads`` counts driver reads."""
    from signedspark.engines.spark.reading.sources import read_edges
    from signedspark.engines.spark.workspace import Workspace

    monkeypatch.setattr(limits, "SMALL_BYTES", 0)

    class CountingWorkspace(Workspace):
        def upload(self, table):
            reader.uploads += 1
            return super().upload(table)

    def reader(source, signs="required", keep_columns=False, time=None, features=(), **options):
        request = Request(
            ReadOptions(**options), signs, keep_columns, time, features=tuple(features)
        )
        return read_edges(workspace, source, request).held_as(lambda frame: frame.table)

    reader.uploads = 0
    workspace = CountingWorkspace(spark, str(tmp_path_factory.mktemp("scratch")))
    yield reader
    workspace.close()


@pytest.fixture
def small_splits(spark):
    spark.conf.set("spark.sql.files.maxPartitionBytes", "150k")
    yield
    spark.conf.unset("spark.sql.files.maxPartitionBytes")


def assert_same(found, expected):
    assert Counter(map(repr, rows(found.table))) == Counter(map(repr, rows(expected.table)))
    assert (found.report, found.warnings) == (expected.report, expected.warnings)


@pytest.mark.every_spark
def test_a_split_file_has_the_same_rows_and_line_numbers(on_spark, small_splits, tmp_path):
    body = [f"{i}  {i + 1}\t{(-1) ** i}.0" for i in range(20_000)]
    body[5], body[12_345], body[19_000], body[19_500] = "# note", "7 8 maybe", "007 7 1", "9"
    path = write(tmp_path, "\ufeffTitle\r\nfrom to sign\r\n" + "\r\n".join(body))
    found, expected = on_spark(path, skip_bad_rows=True), read(path, skip_bad_rows=True)
    assert_same(found, expected)
    assert rows(found.bad_rows.orderBy("line")) == rows(expected.bad_rows)
    with pytest.raises(InputError, match=r"edges\.csv line 12348: sign 'maybe'.*7 8 maybe"):
        on_spark(path)
    assert on_spark.uploads == 0


def test_each_file_of_a_folder_has_its_own_form(on_spark, tmp_path):
    folder = tmp_path / "odd [name] 100%"
    write(folder, "src,dst,sign\n" + lines(NUMBERED), "a b.csv")
    write(folder, gzip.compress("sign;to;from\n-0,5;José;Zoë\n".encode("cp1252")), "b.csv.gz")
    write(folder, FILES["edges.jsonl"], "c%20d.jsonl")
    write(folder, "", "empty.csv")
    assert_same(on_spark(folder), read(folder))
    assert on_spark.uploads == 0


def test_ambiguity_is_judged_over_all_files(on_spark, tmp_path):
    write(tmp_path, "1,2,1\n", "a.csv")
    write(tmp_path, "2,3,0\n", "b.csv")
    with pytest.raises(InputError, match="--positive and --negative"):
        on_spark(tmp_path)


def test_text_keeps_its_other_columns(on_spark, tmp_path):
    path = write(tmp_path, 'a.b,src,dst,Weight\n007,1,2," x, ""y"""\n')
    asked = {"signs": "ignored", "keep_columns": True}
    assert_same(on_spark(path, **asked), read(path, **asked))
    assert on_spark.uploads == 0


UNSPLITTABLE = {
    "_hidden.csv": FILES["edges.csv"],
    "wide.csv": lines(NAMED).encode("utf-16"),
    "multiline.csv": lines(NAMED, '{},{},{:g},"a\nx,y,1,b"\n').encode(),
    **{name: FILES[name] for name in ("misnamed.txt", "edges.xlsx", "matrix.csv", "records.json")},
}


@pytest.mark.parametrize("name", UNSPLITTABLE)
def test_what_spark_would_misread_is_read_on_the_driver(on_spark, tmp_path, name):
    assert sorted(triples(on_spark(write(tmp_path, UNSPLITTABLE[name], name)))) == sorted(NAMED)
    assert on_spark.uploads == 1


def test_the_driver_refuses_more_than_its_limit(on_spark, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HANDOVER_BYTES", 10)
    with pytest.raises(InputError, match=r"must be read on the driver.*Parquet"):
        on_spark(write(tmp_path, FILES["edges.xlsx"], "edges.xlsx"))


@pytest.mark.every_spark
def test_an_archive_truncated_past_its_head_is_refused(on_spark, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 4096)
    content = gzip.compress("".join(f"{i},{i * i},-1\n" for i in range(20_000)).encode())
    with pytest.raises(InputError, match=r"edges\.csv\.gz is truncated"):
        on_spark(write(tmp_path, content[:-5000], "edges.csv.gz"))


@pytest.mark.every_spark
def test_parquet_keeps_the_columns_that_its_folders_name(on_spark, tmp_path):
    table = pa.table({"src": [1, 2, 3], "dst": ["2", "3", "1"], "sign": [1, -1, -1]})
    pq.write_to_dataset(table, tmp_path, partition_cols=["sign"])
    found = on_spark(tmp_path)
    assert sorted(triples(found)) == [(1, 2, 1), (2, 3, -1), (3, 1, -1)]
    assert on_spark.uploads == 0


@pytest.mark.every_spark
def test_parquet_that_needs_converting_names_its_bad_row(on_spark, tmp_path):
    ids = pa.array([1, 2**64 - 1, None], pa.uint64())
    table = pa.table({"src": ids, "dst": [2.0, 3.0, 4.0], "sign": ["+", "foe", "+"]})
    pq.write_table(table, tmp_path / "x.parquet")
    found = on_spark(tmp_path, skip_bad_rows=True)
    assert sorted(triples(found)) == triples(read(tmp_path, skip_bad_rows=True))
    (bad,) = rows(found.bad_rows)
    assert (bad["file"].endswith("x.parquet"), bad["line"], on_spark.uploads) == (True, 3, 0)


def test_parquet_files_of_different_columns_lose_no_sign(on_spark, tmp_path):
    pq.write_table(TABLE, tmp_path / "a.parquet")
    pq.write_table(TABLE.rename_columns(["src", "dst", "sign"]), tmp_path / "b.parquet")
    assert sorted(triples(on_spark(tmp_path))) == sorted(NAMED * 2)


@pytest.mark.parametrize(
    ("schema", "values"),
    [
        ("From string, To string, rating double", [("007", "7", float("nan")), ("a", "b", -2.5)]),
        ("src int, dst long, sign int", [(1, 2, None), (2, 3, 1)]),
        ("src string, dst string, sign int, up int, down int", [("a", "A", -1, 3, 0)]),
        ("src string, dst string, sign boolean", [("Zoe\u0308", "1.0", True), ("b", "c", False)]),
    ],
)
@pytest.mark.every_spark
def test_a_dataframe_reads_as_its_arrow_table_does(spark, on_spark, schema, values):
    frame = spark.createDataFrame(values, schema)
    found = on_spark(frame)
    expected = read(pa.table(list(map(list, zip(*values, strict=True))), names=frame.columns))
    assert sorted(triples(found)) == sorted(triples(expected))
    assert [w.partition(": ")[2] for w in found.warnings] == [
        w.partition(": ")[2] for w in expected.warnings
    ]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT id src, id + 1 dst, id % 2 sign FROM range(4)", "--positive and --negative"),
        ("SELECT nullif(id, 2) src, 9 dst, -1 sign FROM range(4)", "src is missing.*dst=9"),
        ("SELECT 1 src, 2 dst, 1 sign FROM range(0)", "has no edges"),
        ("SELECT 1 src, 1 sign", "no dst column"),
    ],
)
@pytest.mark.every_spark
def test_unusable_dataframes_are_refused(spark, on_spark, query, message):
    with pytest.raises(InputError, match=message):
        on_spark(spark.sql(query))


@pytest.mark.parametrize("src", ["1", "1.0d"], ids=["as it is", "converted"])
@pytest.mark.every_spark
def test_a_dataframe_keeps_other_columns_of_any_type(spark, on_spark, src):
    frame = spark.sql(f"SELECT {src} src, 2 dst, array('x') `a.b`, date'2024-01-02' weight")
    found = on_spark(frame, signs="ignored", keep_columns=True)
    assert rows(found.table) == [
        {"src": 1, "dst": 2, "a.b": ["x"], "weight": datetime.date(2024, 1, 2)}
    ]


@pytest.mark.every_spark
def test_catalog_tables_times_and_graphs_in_memory(spark, on_spark):
    spark.sql("SELECT 1 src, 2 dst, -1 sign, '10' at").createOrReplaceTempView("signed_edges")
    assert rows(on_spark("table:signed_edges", time="at").table) == [
        {"src": 1, "dst": 2, "weight": -1, "time": 10}
    ]
    spark.catalog.dropTempView("signed_edges")
    with pytest.raises(InputError, match="table:signed_edges cannot be read"):
        on_spark("table:signed_edges")
    assert sorted(triples(on_spark(GRAPH))) == sorted(NAMED)


def test_a_file_system_that_only_spark_knows(spark, on_spark, tmp_path):
    """Hadoop's viewfs, mounted on a local folder, stands for any store that Python cannot open."""
    write(tmp_path, "src,dst,sign\n" + lines(NUMBERED), "text/a.csv")
    write(tmp_path, gzip.compress(b"sign,dst,src\n-1,6,5\n"), "text/b.csv.gz")
    write(tmp_path, FILES["edges.xlsx"], "edges.xlsx")
    write(tmp_path, FILES["edges.parquet"], "table/part-0.parquet")
    spark.conf.set("fs.viewfs.mounttable.store.link./data", tmp_path.as_uri())
    root = "viewfs://store/data"
    assert sorted(triples(on_spark(f"{root}/text/*"))) == sorted([*NUMBERED, (5, 6, -1)])
    assert sorted(triples(on_spark(f"{root}/table"))) == sorted(NAMED)
    assert on_spark.uploads == 0
    assert sorted(triples(on_spark(f"{root}/edges.xlsx"))) == sorted(NAMED)
    with pytest.raises(InputError, match="absent cannot be read by Spark"):
        on_spark(f"{root}/absent")


@pytest.mark.parametrize(
    "options",
    [
        {"sign": "p", "positive": ">=4", "negative": "<=2", "unknown": 0},
        {"sign": "p", "against": "q"},
        {"sign": "q", "against": "p", "negative": "<1"},
    ],
)
@pytest.mark.every_spark
def test_comparisons_and_differences_agree_in_parquet_and_in_lines(on_spark, tmp_path, options):
    signs = {"p": [5, 3, 0, 2, None, None, 4], "q": [1.5, 3, None, 7, 2, None, float("nan")]}
    table = pa.table({"src": range(7), "dst": range(1, 8), **signs})
    pq.write_table(table, tmp_path / "x.parquet")
    csv.write_csv(table, tmp_path / "x.csv")
    expected = read(tmp_path / "x.parquet", **options)
    assert_same(on_spark(tmp_path / "x.parquet", **options), expected)
    assert on_spark.uploads == 0
    in_lines = on_spark(tmp_path / "x.csv", **options)
    assert_same(in_lines, read(tmp_path / "x.csv", **options))
    assert (sorted(triples(in_lines)), on_spark.uploads) == (triples(expected), 0)


@pytest.mark.parametrize("name", ["id_case.csv", "hash_space.csv", "out.konect_bip", "ml1m.dat"])
def test_executors_have_the_same_doubts(on_spark, name):
    assert_same(on_spark(INPUTS / name), read(INPUTS / name))
    assert on_spark.uploads == 0


@pytest.mark.every_spark
def test_a_dataframe_is_computed_once(spark, tmp_path):
    def noted(batches):
        (tmp_path / uuid.uuid4().hex).touch()
        yield from batches

    rows = spark.range(99, numPartitions=1).selectExpr("id % 9 src", "id % 11 dst", "-1 sign")
    signedspark.evaluate(rows.mapInArrow(noted, rows.schema), decoder="circuit").close()
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.every_spark
def test_executors_code_times_and_features_as_the_local_engine_does(spark, on_spark, tmp_path):
    csv.write_csv(TYPED, text := tmp_path / "e.csv")
    pq.write_table(TYPED, typed := tmp_path / "e.parquet")
    asked = {"time": "when", "features": FEATURES}
    fine = pa.array([1_700_000_000_123_456_789, -1, 0], pa.timestamp("ns"))
    pq.write_table(TYPED.set_column(3, "when", fine), nanoseconds := tmp_path / "fine.parquet")
    for source in (text, typed, nanoseconds):
        assert_same(on_spark(source, **asked), read(source, **asked))
    scored = {"signs": "ignored", "keep_columns": True, **asked}
    assert_same(on_spark(text, **scored), read(text, **scored))
    with pytest.raises(InputError, match=r"e\.csv line 3: its time is missing"):
        on_spark(text, time="born")
    assert on_spark.uploads == 0
    frame = spark.sql("SELECT 1 src, 2 dst, 1 sign, timestamp'1970-01-01 02:00:00+01:00' seen")
    assert on_spark(frame).report["time_candidate"] == "seen"
    assert rows(on_spark(frame, time="seen").table)[0]["time"] == 3600

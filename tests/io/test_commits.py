"""Folders that hold more than their data."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import signedspark
from signedspark import InputError
from signedspark.io.reading.edges import read_edges


def part(folder, number, write, rows):
    name = f"part-0000{number}-tid-{write}-uuid-1-c000.snappy.parquet"
    ends = {"src": [f"{write}.{number}.{row}" for row in range(rows)], "dst": ["hub"] * rows}
    folder.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(ends), folder / name)
    (folder / f"_started_{write}").touch()
    return name


def commit(folder, write, added, removed=()):
    (folder / f"_committed_{write}").write_text(json.dumps({"added": added, "removed": removed}))


@pytest.fixture
def folder(tmp_path):
    """Four committed rows, and the part of a write that failed."""
    commit(folder := tmp_path / "edges", 1, [part(folder, 0, 1, 3), part(folder, 1, 1, 1)])
    part(folder, 0, 2, 10)
    return folder


@pytest.fixture(params=["{path}", "{path}/*.parquet", "{path}/*", "file://{path}", "store://edges"])
def source(request, folder, store):
    return request.param.format(path=folder)


def rows_in(source):
    return len(read_edges(source, signs="ignored").table)


def test_only_committed_parts_are_read(folder, source):
    assert rows_in(source) == 4
    replaced = json.loads((folder / "_committed_1").read_text())["added"][:1]
    commit(folder, 3, [part(folder, 0, 3, 100)], replaced)
    part(folder, 1, 3, 1000)  # a task's first attempt
    assert rows_in(source) == 101


def test_an_unfinished_write_is_refused(folder, source):
    part(folder / "_temporary" / "0", 0, 5, 1)
    with pytest.raises(InputError, match="_temporary"):
        rows_in(source)


def test_a_part_that_is_named_is_read(folder):
    assert rows_in(next(folder.glob("*tid-2-*"))) == 10


def test_spark_reads_them_alike_by_a_uri_of_its_own(folder, spark):
    spark.conf.set("fs.viewfs.mounttable.commits.link./data", folder.parent.as_uri())
    uri = "viewfs://commits/data/edges"
    assert signedspark.inspect(uri, spark=spark).report["graph"]["rows"] == 4
    (folder / "_temporary").mkdir()
    with pytest.raises(InputError, match="_temporary"):
        signedspark.inspect(uri, spark=spark)

"""Real Delta and Iceberg tables, in which most of the rows were replaced."""

import pyarrow as pa
import pytest
from pyarrow import parquet

import signedspark
from signedspark import InputError


def edges(count):
    ends = {"src": range(count), "dst": range(1, count + 1)}
    return pa.table({**ends, "sign": [-1] * count, "day": ["mon"] * count})


@pytest.fixture
def delta(tmp_path):
    deltalake = pytest.importorskip("deltalake", reason="needs the extra `delta`")
    for count in (100, 10):
        deltalake.write_deltalake(
            tmp_path / "t", edges(count), partition_by="day", mode="overwrite"
        )
    return tmp_path / "t"


def test_a_delta_table_is_read_without_its_deleted_rows(delta, engine):
    report = signedspark.inspect(delta, **engine).report
    assert (report["graph"]["rows"], report["input"]["format"]) == (10, "delta")


def test_a_delta_table_needs_no_spark(delta):
    assert signedspark.inspect(delta).report["engine"] == "local"


@pytest.mark.parametrize("part", ["day=mon", "day=*", "*/*.parquet"])
def test_a_part_of_a_delta_table_is_refused(delta, part, engine):
    with pytest.raises(InputError, match=r"a Delta table.*name the table's own folder"):
        signedspark.inspect(delta / part, **engine)


@pytest.mark.parametrize("part", ["", "data"])
def test_the_files_of_an_iceberg_table_are_refused(part, tmp_path):
    sql = pytest.importorskip("pyiceberg.catalog.sql", reason="needs the extra `dev`")
    catalog = sql.SqlCatalog("own", uri=f"sqlite:///{tmp_path}/db", warehouse=tmp_path.as_uri())
    catalog.create_namespace("trust")
    table = catalog.create_table("trust.edges", edges(1).schema)
    table.append(edges(100))
    table.overwrite(edges(10))
    with pytest.raises(InputError, match=r"an Iceberg table.*table:NAME"):
        signedspark.inspect(f"{table.location()}/{part}")


def test_the_files_of_a_hudi_table_are_refused(tmp_path):
    parquet.write_to_dataset(edges(5), tmp_path, partition_cols=["day"])
    assert signedspark.inspect(tmp_path / "day=mon").report["graph"]["rows"] == 5
    (tmp_path / ".hoodie").mkdir()
    with pytest.raises(InputError, match="a Hudi table"):
        signedspark.inspect(tmp_path / "day=mon")

"""S3 through a moto server on this machine, and two runs at one prefix."""

import traceback

import pyarrow as pa
import pytest
from pyarrow import fs

import signedspark
from signedspark import InputError
from signedspark.engines import choice
from signedspark.io import locations
from signedspark.io.folders import OutputFolder, open_folder, read_table
from signedspark.io.locations import filesystem, spark_path
from tests.api.partly_signed import BARE, Asked
from tests.tables import by_pair

RECIPE = {"nodes": 40, "edges": 300}
EDGES = signedspark.generate(**RECIPE).edges


@pytest.fixture(scope="module")
def port():
    server = pytest.importorskip("moto.server", reason="needs the extra `dev`")
    with pytest.MonkeyPatch.context() as patch:
        settings = {"ACCESS_KEY_ID": "a", "SECRET_ACCESS_KEY": "b", "EC2_METADATA_DISABLED": "true"}
        for name, value in (settings | {"DEFAULT_REGION": "us-east-1"}).items():
            patch.setenv(f"AWS_{name}", value)
        running = server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        running.start()
        yield running.get_host_and_port()[1]
        running.stop()


@pytest.fixture
def at(port, tmp_path, monkeypatch):
    """The URI of a key in a new bucket. Spark must not be started for it."""
    monkeypatch.setattr(choice, "has_session", lambda: False)
    monkeypatch.setattr(choice, "_start_spark", lambda *_: pytest.fail("Spark was started"))
    bucket = f"bucket-{abs(hash(tmp_path))}"
    query = f"?scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1"
    filesystem(f"s3://{bucket}{query}&allow_bucket_creation=true")[0].create_dir(bucket)
    return lambda key, scheme="s3": f"{scheme}://{bucket}/{key}{query}"


def keys(uri):
    files, path = filesystem(uri)
    found = files.get_file_info(fs.FileSelector(path, recursive=True, allow_not_found=True))
    return sorted(info.path.removeprefix(path + "/") for info in found if info.is_file)


@pytest.mark.parametrize(("scheme", "options"), [("s3", {}), ("s3a", {"engine": "local"})])
def test_every_step_runs_from_a_bucket_to_a_bucket(at, scheme, options):
    edges, plan, model = (at(key, scheme) for key in ("in/edges.csv.gz", "my plan", "model"))
    signedspark.generate(**RECIPE, out=edges, **options)
    signedspark.generate(**RECIPE, out=at("parts", scheme), **options)
    signedspark.select(at("parts/*.parquet", scheme), out=plan, **options)
    signedspark.fit(plan, labels=edges, out=model, **options)
    signedspark.score(model, edges, out=at("scored", scheme), **options)

    fitted = signedspark.fit(signedspark.select(EDGES), labels=EDGES)
    expected = by_pair(signedspark.score(fitted, EDGES).predictions)
    found = by_pair(read_table(at("scored"), "predictions"))
    assert {k: row["p_positive"] for k, row in found.items()} == {
        k: row["p_positive"] for k, row in expected.items()
    }
    assert keys(at("in")) == ["edges.csv.gz"]
    assert not [key for key in keys(at("")) if ".signedspark-" in key]
    with pytest.raises(InputError, match="cannot replace"):
        signedspark.generate(**RECIPE, out=edges, **options)


def test_a_failed_run_removes_only_what_it_wrote(at):
    with pytest.raises(InputError, match="cannot replace"), OutputFolder(at("out")) as slow:
        slow.write_table("plan", pa.table({"src": [1]}))
        signedspark.select(EDGES, out=at("out"))
        finished = [key for key in keys(at("out")) if not key.startswith(".")]
        slow.write_table("queries", pa.table({"src": [1]}))
        slow.commit({"command": "select"})
    assert keys(at("out")) == finished
    assert open_folder(at("out"), "select")["graph"]["edges"] == len(read_table(at("out"), "plan"))


def test_spark_is_given_the_spelling_that_it_knows():
    assert spark_path("s3://bucket/a/?region=eu-west-1") == "s3a://bucket/a"
    assert spark_path("dbfs:/Volumes/main/a") == "/Volumes/main/a"
    assert filesystem("dbfs:/Volumes/main/a")[1] == "/Volumes/main/a"


@pytest.mark.probes_storage
def test_spark_writes_and_reads_a_bucket(spark, tmp_path, store):
    """Hadoop's view file system stands in for S3A, and a local folder for Arrow's client."""
    (tmp_path / "bucket" / "runs").mkdir(parents=True)
    spark.conf.set("fs.s3a.impl", "org.apache.hadoop.fs.viewfs.ViewFileSystemOverloadScheme")
    spark.conf.set("fs.viewfs.mounttable.bucket.link./runs", (tmp_path / "bucket/runs").as_uri())
    signedspark.generate(**RECIPE, out=tmp_path / "bucket/runs/edges")

    signedspark.fit("s3://bucket/runs/edges", out="s3a://bucket/runs/model", spark=spark)
    scored = signedspark.score(
        "s3://bucket/runs/model", EDGES, out="s3://bucket/runs/out", spark=spark
    )
    assert by_pair(scored.predictions) == by_pair(
        signedspark.score(signedspark.fit(EDGES), EDGES).predictions
    )


def test_a_labelling_run_resumes_from_a_bucket(at):
    options = {"budget": 40, "rounds": 2, "out": at("labelled")}
    with pytest.raises(KeyboardInterrupt):
        signedspark.label(BARE, first := Asked(stops_at=2), **options)
    signedspark.label(BARE, second := Asked(), **options)
    stored = by_pair(read_table(at("labelled"), "labels"))
    assert list(stored) == first.pairs + second.pairs
    assert open_folder(at("labelled"), "label")["plan"]["resumed"] == 36


def test_no_secret_of_a_uri_reaches_a_report_or_an_error(at, tmp_path):
    def with_keys(uri):
        return uri.replace("s3://", "s3://key:hunter2@")

    files, path = filesystem(at("100%25 sure/edges.csv"))
    with files.open_output_stream(path) as stream:
        stream.write(b"src,dst,sign\n1,2,1\n2,3,1\n3,4,what\n")
    result = signedspark.fit(with_keys(at("100%25 sure")), out=tmp_path / "out", skip_bad_rows=True)
    written = [it.read_bytes() for it in tmp_path.rglob("*") if it.is_file()]
    assert result.report["warnings"] and b"hunter2" not in b"".join(written)
    for uri in (with_keys(at("absent")), at("absent") + "&secret_key=hunter2"):
        with pytest.raises(InputError) as refusal:
            signedspark.inspect(uri, engine="local")
        assert "hunter2" not in "".join(traceback.format_exception(refusal.value, limit=0))


def test_a_store_that_cannot_rename_has_its_files_copied(tmp_path, monkeypatch):
    class Unmoving(fs.SubTreeFileSystem):
        def move(self, *_):
            raise pa.ArrowNotImplementedError("no hierarchical namespace")

    files = Unmoving(str(tmp_path), fs.LocalFileSystem())
    monkeypatch.setattr(locations, "resolve_uri", lambda uri: (files, uri.partition("://")[2]))
    signedspark.fit(EDGES, out="abfs://model")
    assert open_folder(tmp_path / "model", "fit")["graph"]["edges"] == 300

"""A real S3 server on this machine, with keys that are limited to one prefix."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys

import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from signedspark.io.folders import read_table
from signedspark.io.locations import filesystem
from tests.deployment.tools import output, wait_for

pytestmark = pytest.mark.deployment

EDGES = signedspark.generate(nodes=40, edges=300).edges
SECRET = "top/secret+word"
EVERYTHING = ["s3:GetObject", "s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"]


def policy(actions):
    listing = {"Effect": "Allow", "Action": ["s3:ListBucket"], "Resource": ["arn:aws:s3:::lake"]}
    listing["Condition"] = {"StringLike": {"s3:prefix": ["teams/trust/*"]}}
    objects = {
        "Effect": "Allow",
        "Action": actions,
        "Resource": ["arn:aws:s3:::lake/teams/trust/*"],
    }
    return json.dumps({"Version": "2012-10-17", "Statement": [listing, objects]})


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


@pytest.fixture(scope="module")
def at(tmp_path_factory):
    """The URI of a key under the prefix, with a user's keys in it."""
    if not (shutil.which("minio") and shutil.which("mc")):
        pytest.skip("needs conda-forge's minio-server and minio-client on the PATH")
    folder, address = tmp_path_factory.mktemp("minio"), f"127.0.0.1:{free_port()}"
    settings = {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "HOME": str(folder)}
    settings |= {"MC_HOST_own": f"http://minioadmin:minioadmin@{address}"}
    options = {"env": os.environ | settings, "cwd": folder}
    command = ["minio", "server", "data", "--address", address, "--quiet"]
    with subprocess.Popen(command, **options) as server, pytest.MonkeyPatch.context() as patch:
        try:
            patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
            make = ["mc", "mb", "own/lake"]
            wait_for(
                lambda: not subprocess.run(make, capture_output=True, **options).returncode, "MinIO"
            )
            for user, actions in (("writer", EVERYTHING), ("keeper", EVERYTHING[:2])):
                (folder / user).write_text(policy(actions))
                output("mc", "admin", "user", "add", "own", user, SECRET, **options)
                output("mc", "admin", "policy", "create", "own", user, user, **options)
                output("mc", "admin", "policy", "attach", "own", user, "--user", user, **options)
            query = f"?scheme=http&endpoint_override={address}&region=us-east-1"
            yield lambda key, user="writer": f"s3://{user}:{SECRET}@lake/teams/trust/{key}{query}"
        finally:
            server.kill()


def stored_bytes(uri):
    files, path = filesystem(uri)
    found = files.get_file_info(pa.fs.FileSelector(path, recursive=True))
    return b"".join(files.open_input_file(it.path).read() for it in found if it.is_file)


def test_limited_keys_run_every_step_and_are_written_nowhere(at, capsys):
    edges = at("hour=10%3A30/edges.csv")
    signedspark.generate(nodes=40, edges=300, out=edges)
    main(["fit", edges, "--out", at("model"), "--engine", "local"])
    signedspark.score(at("model"), edges, out=at("scores"), engine="local")
    assert len(read_table(at("scores"), "predictions")) == 300
    assert filesystem(edges)[1].endswith("hour=10%3A30/edges.csv")
    written = stored_bytes(at("")) + "".join(capsys.readouterr()).encode()
    assert b"s3://***@lake" in written and b"secret" not in written


@pytest.mark.parametrize("direct_io", ["--direct-io", "--no-direct-io"])
@pytest.mark.matrix
def test_spark_runs_through_its_own_connector(at, direct_io):
    if not (jars := os.environ.get("SIGNEDSPARK_S3A_JARS")):
        pytest.skip("needs $SIGNEDSPARK_S3A_JARS: hadoop-aws and its SDK, for this Spark's Hadoop")
    edges, model, scores = (at(f"{direct_io}/{it}") for it in ("edges", "model", "scores"))
    endpoint = re.search("override=([^&]+)", edges)[1]
    settings = {"endpoint": f"http://{endpoint}", "path.style.access": "true"}
    settings |= {"access.key": "writer", "secret.key": SECRET, "directory.marker.retention": "keep"}
    flags = "".join(f"--conf spark.hadoop.fs.s3a.{key}={it} " for key, it in settings.items())
    environment = os.environ | {"PYSPARK_SUBMIT_ARGS": f"--jars {jars} {flags} pyspark-shell"}
    signedspark.generate(nodes=40, edges=300, out=edges)
    for words in (["fit", edges, "--out", model], ["score", model, edges, "--out", scores]):
        command = [sys.executable, "-m", "signedspark", *words, "--engine", "spark", direct_io]
        assert "secret" not in output(*command, env=environment)
    expected = signedspark.score(signedspark.fit(EDGES), EDGES).predictions["p_positive"]
    found = read_table(scores, "predictions")["p_positive"]
    assert sorted(found.to_pylist()) == pytest.approx(sorted(expected.to_pylist()))


def test_a_store_that_cannot_move_files_is_refused_before_any_work(at):
    with pytest.raises(InputError, match="cannot take a result") as refusal:
        signedspark.fit("no-such-file.csv", out=at("kept", "keeper"))
    assert "secret" not in str(refusal.value)


def test_a_delta_table_is_read_from_the_store_and_its_parts_are_not(at, tmp_path):
    deltalake = pytest.importorskip("deltalake", reason="needs the extra `delta`")
    for count in (100, 10):
        deltalake.write_deltalake(tmp_path, EDGES[:count], mode="overwrite")
    files, path = filesystem(at("delta"))
    for file in filter(os.path.isfile, tmp_path.rglob("*")):
        with files.open_output_stream(f"{path}/{file.relative_to(tmp_path)}") as stream:
            stream.write(file.read_bytes())
    assert signedspark.inspect(at("delta"), engine="local").report["graph"]["rows"] == 10
    with pytest.raises(InputError, match="a Delta table"):
        signedspark.inspect(at("delta/*.parquet"), engine="local")

"""Fixtures for the engines and the real networks.

Spark is real, local and adaptive. SIGNEDSPARK_TEST_SPARK=connect runs the same tests through a
Spark Connect server, and SIGNEDSPARK_TEST_PARTITIONS sets the partitions of a shuffle. With
SIGNEDSPARK_TEST_DIRECT_IO=no, rows go through the JVM as if tasks could not reach storage. Every
test that takes the session also checks that the package keeps to what Databricks serverless allows.
"""

import os
import sys
import warnings
from pathlib import Path
from unittest import mock

import pytest
from pyarrow import fs

from signedspark.io import locations
from tests.deployment.tools import QUICK_JVM
from tests.serverless import watch, watch_steps

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("SIGNEDSPARK_DATA", ROOT.parent / "shared" / "data"))
DIRECT_IO = os.environ.get("SIGNEDSPARK_TEST_DIRECT_IO") != "no"


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.spark)


@pytest.fixture(scope="session")
def forbidden_calls():
    return []


@pytest.fixture(autouse=True)
def keeps_to_serverless(forbidden_calls):
    yield
    made, forbidden_calls[:] = list(forbidden_calls), []
    assert not made


@pytest.fixture(scope="session")
def spark(tmp_path_factory, forbidden_calls):
    pytest.importorskip("pyspark", reason="the Spark engine needs the extra `spark`")
    from pyspark.sql import SparkSession

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ.setdefault("SPARK_DRIVER_MEMORY", "2g")
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.driver.extraJavaOptions": f"{QUICK_JVM} -Xms1g",
        # Tests repeat each other's queries, whose generated code need not be compiled again.
        "spark.sql.codegen.cache.maxEntries": "5000",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "FATAL",
        "spark.sql.adaptive.enabled": "true",
        "spark.sql.shuffle.partitions": os.environ.get("SIGNEDSPARK_TEST_PARTITIONS", "3"),
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
    }
    connect = os.environ.get("SIGNEDSPARK_TEST_SPARK") == "connect"
    builder = SparkSession.builder
    builder = builder.remote("local[2]") if connect else builder.master("local[2]")
    with warnings.catch_warnings():
        # The Connect client repeats the settings to a server that was started with them.
        warnings.filterwarnings("ignore", "Failed to set spark")
        session = builder.config(map=settings).getOrCreate()
    with pytest.MonkeyPatch.context() as monkeypatch:
        watch(session, monkeypatch, forbidden_calls)
        watch_steps(monkeypatch, forbidden_calls)
        yield session
    session.stop()


@pytest.fixture(scope="session")
def probe_answers():
    return []


@pytest.fixture(autouse=True)
def probes_storage_once(request, probe_answers):
    """Each Spark run starts with jobs that check its storage, which here is always the same disk.

    So the first answer is reused, except in tests/deployment and in tests marked `probes_storage`.
    """
    marked = request.node.get_closest_marker
    if not marked("spark") or marked("probes_storage") or request.path.parent.name == "deployment":
        yield
        return
    request.getfixturevalue("spark")  # skips the test if there is no pyspark
    from signedspark.engines.spark import probing

    probe = probing.probe

    def first_answer(session, folder, uses_jvm):
        if not probe_answers:
            found = probe(session, folder, uses_jvm)
            probe_answers.append(found if DIRECT_IO else found._replace(failure="told not to"))
        return probe_answers[0]

    with mock.patch.object(probing, "probe", first_answer):
        yield


@pytest.fixture(params=["local", pytest.param("spark", marks=pytest.mark.spark)])
def engine(request):
    """Options that run a verb on each engine in turn."""
    if request.param == "local":
        return {"engine": "local"}
    return {"engine": "spark", "spark": request.getfixturevalue("spark")}


@pytest.fixture(scope="session")
def data():
    """Find a third-party network by name, or skip the test."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"third-party data is not shipped; put {name} in $SIGNEDSPARK_DATA")
        return DATA / name

    return find


@pytest.fixture
def store(tmp_path, monkeypatch):
    """To Arrow, a URI of any other file system now names a place within ``tmp_path``."""
    files = fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem())
    monkeypatch.setattr(locations, "resolve_uri", lambda uri: (files, uri.partition("://")[2]))

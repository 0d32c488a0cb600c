"""What deployments start from: the built wheel, and an environment that names no checkout."""

import os
import subprocess
import sys

import pytest

from tests.deployment.tools import ROOT, UV

# Before MLflow is imported, and before Spark starts the workers that import it.
os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
os.environ["MLFLOW_ALLOW_FILE_STORE"] = "true"  # mlflow-skinny has no database


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    build = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT]
    if not UV or subprocess.run([UV, "build", "--wheel", "--out-dir", folder, ROOT]).returncode:
        subprocess.run(build, check=True)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture
def environment():
    """Without what the shell, or this process's own Spark session, has said about either."""
    ours = ("PYTHONPATH", "PYSPARK_", "SPARK_", "NUMBA_", "VIRTUAL_ENV")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)}


@pytest.fixture
def schema(spark):
    """An empty schema in Spark's catalog."""
    spark.sql("CREATE SCHEMA trial")
    yield "trial"
    spark.sql("DROP SCHEMA trial CASCADE")


@pytest.fixture
def mlflow(tmp_path_factory, monkeypatch):
    """Real MLflow, with an empty store of its own."""
    module = pytest.importorskip("mlflow", reason="MLflow models need the extra `mlflow`")
    store = tmp_path_factory.mktemp("mlflow") / "store"
    monkeypatch.setattr(sys, "path", list(sys.path))  # loading a model puts its code first
    module.set_tracking_uri(store.as_uri())
    module.set_registry_uri(store.as_uri())
    yield module
    module.set_tracking_uri(None)
    module.set_registry_uri(None)

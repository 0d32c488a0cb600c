"""What deployments start from: the built wheel, and an environment that names no checkout."""

import os
import subprocess
import sys

import pytest

from tests.deployment.tools import ROOT, UV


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

"""The package as users get it: installed in a clean environment, away from the checkout."""

import json
import shutil
import subprocess
import venv
import zipfile

import pytest

import signedspark
from tests.deployment.manual import TUTORIAL, follow
from tests.deployment.tools import ROOT, UV, copy_kernels, output

pytestmark = pytest.mark.deployment


def install(requirement, folder):
    """The programs of a new environment that holds the requirement and nothing else."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    if not UV or subprocess.run([UV, "pip", "install", "--python", python, requirement]).returncode:
        output(python, "-m", "ensurepip")
        output(python, "-m", "pip", "install", "--no-compile", requirement)
    return python.parent


def alone(programs, environment):
    """With nothing else on the PATH, so with no Java."""
    environment = {name: value for name, value in environment.items() if name != "JAVA_HOME"}
    return environment | {"PATH": str(programs)}


def run_main_job(programs, folder, environment, decoder):
    where = {"cwd": folder, "env": alone(programs, environment)}
    command = programs / "signedspark"
    output(command, "generate", "--nodes=100", "--edges=1500", "--out=edges.csv", **where)
    job = ["evaluate", "edges.csv", f"--decoder={decoder}"]
    report = json.loads(output(command, *job, "--out=result", "--json", **where))

    expected = signedspark.evaluate(folder / "edges.csv", decoder=decoder).report
    assert report["plan"] == expected["plan"]
    assert report["metrics"]["circuit_mistakes"] == expected["metrics"]["circuit_mistakes"]
    assert report["metrics"]["mistakes"] < report["metrics"]["majority_mistakes"]
    assert "<style>" in (folder / "result" / "report.html").read_text()

    refused = subprocess.run([command, *job, "--engine=spark"], capture_output=True, **where)
    assert refused.returncode == 2
    assert b"the Spark engine needs pyspark" in refused.stderr


def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel):
    shipped = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    files = (path for path in (ROOT / "signedspark").rglob("*") if path.is_file())
    source = {
        path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts
    }
    assert shipped == source
    assert {"signedspark/py.typed", "signedspark/report/html/templates/page.html"} <= shipped


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """With the checkout's compiled kernels. The installation from a git URL compiles its own."""
    programs = install(wheel, tmp_path_factory.mktemp("environment"))
    (package,) = programs.parent.glob("lib/python*/site-packages/signedspark")
    copy_kernels(lambda subpackage: package / subpackage / "__pycache__")
    return programs


def test_the_wheel_runs_the_main_job_without_spark_or_java(installed, tmp_path, environment):
    run_main_job(installed, tmp_path, environment, "pooled")


def test_the_wheel_runs_the_tutorial(installed, data, tmp_path, environment, monkeypatch):
    def command(words):
        return output(installed / "signedspark", *words, env=alone(installed, environment))

    monkeypatch.chdir(tmp_path)
    follow(TUTORIAL.read_text(), command, data)
    assert (tmp_path / "factions" / "clusters.csv").exists()
    assert not list(installed.parent.rglob("mlflow*.dist-info"))


def test_a_git_url_runs_the_main_job(tmp_path, environment):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    programs = install(f"signedspark @ git+{ROOT.as_uri()}", tmp_path / "environment")
    run_main_job(programs, tmp_path, environment, "circuit")

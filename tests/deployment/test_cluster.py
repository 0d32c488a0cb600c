"""The main job on a real cluster, submitted as the manual says, with an executor killed."""

import contextlib
import importlib.util
import ipaddress
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

import signedspark
from tests.deployment.manual import blocks, commands
from tests.deployment.standalone import Cluster, python_without_the_package
from tests.deployment.tools import PATIENCE, QUICK_JVM, ROOT, copy_kernels, output, wait_for
from tests.tables import by_pair

PYSPARK = importlib.util.find_spec("pyspark")
pytestmark = [
    pytest.mark.deployment,
    pytest.mark.skipif(PYSPARK is None, reason="the Spark engine needs the extra `spark`"),
    pytest.mark.skipif(sys.platform != "linux", reason="it watches processes through /proc"),
]

SMALL_CLUSTER = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "1g",
    "spark.driver.extraJavaOptions": QUICK_JVM,
    "spark.executor.cores": "1",
    "spark.executor.memory": "1g",
    "spark.executor.extraJavaOptions": QUICK_JVM,
    "spark.sql.shuffle.partitions": "4",
    "spark.ui.enabled": "false",
    "spark.eventLog.enabled": "true",
    "spark.eventLog.compress": "false",
    "spark.eventLog.rolling.enabled": "false",
}


def as_flags(settings):
    return [word for item in settings.items() for word in ("--conf", "=".join(item))]


def documented_arguments(places):
    """Those of the manual's spark-submit command, with our places for its placeholders."""
    page = (ROOT / "docs/guides/spark.md").read_text()
    (line,) = (it for _, code in blocks(page) for it in commands(code) if "--py-files" in it)
    words = shlex.split(line)[1:]
    assert places.keys() <= set(words)
    return [places.get(word, word) for word in words]


def cache_of_archive(python, archive, environment):
    """The folder in which the package keeps its compiled kernels when it runs from an archive."""
    code = "from signedspark.graph import cache; print(cache.home_of(cache.__file__).parent)"
    environment = environment | {"PYTHONPATH": str(archive)}
    return Path(output(python, "-c", code, cwd=archive.parent, env=environment).strip())


def executor_in_a_kernel(cluster):
    """An executor whose Python worker has loaded Numba, and so is at work on a chunk."""
    assert cluster.processes["job"].poll() is None, cluster.log("job")
    for process in cluster.family():
        with contextlib.suppress(psutil.Error, OSError):
            maps = Path(f"/proc/{process.pid}/maps")
            if "pyspark.daemon" in process.cmdline() and "llvmlite" in maps.read_text():
                return next(parent for parent in process.parents() if parent.name() == "java")
    return None


def listening_addresses(cluster):
    found = set()
    for process in cluster.family():
        with contextlib.suppress(psutil.NoSuchProcess):
            sockets = (one for one in process.net_connections() if one.status == psutil.CONN_LISTEN)
            found |= {ipaddress.ip_address(one.laddr.ip.removeprefix("::ffff:")) for one in sockets}
    return found


def task_ends(folder):
    """From Spark's log: how each task ended, on which executor, and whether it was speculative."""
    (log,) = (path for path in folder.iterdir() if not path.name.startswith("."))
    events = map(json.loads, log.read_text().splitlines())
    ends = (event for event in events if event["Event"] == "SparkListenerTaskEnd")
    return {
        (
            end["Task End Reason"]["Reason"],
            *map(end["Task Info"].get, ("Executor ID", "Speculative")),
        )
        for end in ends
    }


def test_a_cluster_that_loses_an_executor_gives_the_local_result(wheel, tmp_path, environment):
    edges, out, events = tmp_path / "edges", tmp_path / "result", tmp_path / "events"
    signedspark.generate(nodes=3000, edges=60_000, degrees="power-law", out=edges)
    events.mkdir()
    python = python_without_the_package(tmp_path / "python")
    environment |= {"PYSPARK_PYTHON": str(python), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    probe = [python, "-c", "import numba, pyarrow, signedspark"]
    refused = subprocess.run(probe, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "No module named 'signedspark'" in refused.stderr

    # The submitting folder holds what the command names, and no source.
    for name in ("conf", "jobs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "dist").mkdir()
    archive = shutil.copy(wheel, tmp_path / "dist" / "signedspark.zip")

    # The executors compile the first kernels that they need, which leaves time to kill one.
    cache = cache_of_archive(python, archive, environment)
    copy_kernels(lambda subpackage: cache / subpackage, leave_out=("graph", "tables"))
    assert not list(cache.glob("graph/*.nbc"))

    with Cluster(tmp_path, Path(PYSPARK.origin).parent, environment) as cluster:
        master = cluster.start_master()
        cluster.start_workers(master, 2)
        settings = SMALL_CLUSTER | {"spark.eventLog.dir": events.as_uri()}
        places = {"spark://HOST:7077": master, "/shared/edges": edges, "/shared/result": out}
        arguments = as_flags(settings)
        arguments += [*documented_arguments(places), "--keep-plan"]
        job = cluster.start("job", "spark-submit", *arguments)

        executor = wait_for(lambda: executor_in_a_kernel(cluster), "a chunk's task")
        assert listening_addresses(cluster) == {ipaddress.ip_address("127.0.0.1")}
        for process in [executor, *executor.children(recursive=True)]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        assert job.wait(PATIENCE) == 0, cluster.log("job")

    ends = task_ends(events)
    assert "ExecutorLostFailure" in {reason for reason, *_ in ends}
    assert len({executor for reason, executor, _ in ends if reason == "Success"}) >= 2

    assert list(tmp_path.glob("cache/numba/signedspark-*/graph/*.nbc")), "no code for the next job"

    local = signedspark.evaluate(edges, keep_plan=True, engine="local")
    report = json.loads((out / "report.json").read_text())
    assert report["engine"] == "spark"
    assert report["plan"] == local.report["plan"]
    assert report["plan"]["chunks"] >= 5
    assert report["metrics"]["mistakes"] == local.report["metrics"]["mistakes"]
    for name, table in local.tables.items():
        assert by_pair(pq.read_table(out / name)) == by_pair(table)


@pytest.mark.matrix
def test_retried_speculative_and_killed_tasks_leave_each_row_once(tmp_path, environment):
    (events := tmp_path / "events").mkdir()
    (out := tmp_path / "out").mkdir()
    settings = SMALL_CLUSTER | {
        "spark.eventLog.dir": events.as_uri(),
        "spark.speculation": "true",
        "spark.speculation.quantile": "0.75",
        "spark.speculation.multiplier": "2",
        "spark.speculation.efficiency.enabled": "false",
    }
    environment |= {"PYSPARK_PYTHON": sys.executable}
    with Cluster(tmp_path, Path(PYSPARK.origin).parent, environment) as cluster:
        cluster.start_workers(master := cluster.start_master(), 2)
        script = ROOT / "tests/deployment/unreliable_job.py"
        arguments = ["--master", master, *as_flags(settings), script, tmp_path, out / "table"]
        assert cluster.start("job", "spark-submit", *arguments).wait(PATIENCE) == 0, cluster.log(
            "job"
        )

    ends = {(reason, is_speculative) for reason, _, is_speculative in task_ends(events)}
    assert ends >= {("ExceptionFailure", False), ("ExecutorLostFailure", False), ("Success", True)}
    assert sorted(pq.read_table(out / "table", columns=["id"])["id"].to_pylist()) == [*range(800)]
    assert [it.name for it in out.iterdir()] == ["table"]

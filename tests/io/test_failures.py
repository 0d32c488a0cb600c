"""Real processes that are killed, or run out of room, while they replace a result."""

import signal
import subprocess
import sys

import pytest

import signedspark
from signedspark.io.folders import open_folder
from tests.io.reading.helpers import lines, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs SIGKILL and file quotas")

RING = [(i, (i + step) % 3000, (-1) ** i) for i in range(3000) for step in (1, 7, 31)]

# An audit hook sees each call to the file system just before it happens.
KILL_AT = """
import os, signal, sys
from signedspark.io import staging
event, pattern, atomic = {moment!r}
if not atomic:
    staging._exchange = lambda first, second: False
def hook(name, arguments):
    path = str(arguments[0]) if name == event else ""
    if ".signedspark-" in path and path.endswith(pattern):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(hook)
"""
QUOTA = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
MAIN = "\nimport sys; from signedspark.cli import main; sys.exit(main())"


@pytest.fixture
def paths(tmp_path):
    """The edges, and a finished plan for them at rho 4."""
    edges, out = write(tmp_path, lines(RING)), tmp_path / "results" / "plan"
    signedspark.select(edges, out=out, rho=4)
    return edges, out


def replan(prelude, edges, out):
    arguments = ["select", edges, "--out", out, "--rho", "5", "--overwrite"]
    command = [sys.executable, "-B", "-c", prelude + MAIN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def rho_in(out):
    return open_folder(out, "select")["plan"]["rho"]


def assert_a_rerun_succeeds(edges, out):
    signedspark.select(edges, out=out, rho=6, overwrite=True)
    assert rho_in(out) == 6
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    ("moment", "surviving_rho"),
    [
        (("open", "queries/part-00000.parquet", True), 4),
        (("open", "report.json", True), 4),
        (("os.rename", "new", False), 4),
        (("shutil.rmtree", "new", True), 5),
    ],
    ids=["between tables", "before the report", "between two renames", "while clearing up"],
)
def test_a_killed_run_leaves_a_whole_result(paths, moment, surviving_rho):
    edges, out = paths
    assert replan(KILL_AT.format(moment=moment), edges, out).returncode == -signal.SIGKILL
    assert any(path != out for path in out.parent.iterdir())
    assert rho_in(out) == surviving_rho
    assert_a_rerun_succeeds(edges, out)


def test_a_full_quota_is_named_and_leaves_the_old_result(paths):
    edges, out = paths
    failed = replan(QUOTA, edges, out)
    assert failed.returncode == 1
    assert f"{out} cannot be written: File too large" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert rho_in(out) == 4
    assert list(out.parent.iterdir()) == [out]
    assert_a_rerun_succeeds(edges, out)

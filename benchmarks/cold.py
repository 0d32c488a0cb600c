"""The first command, which compiles its kernels: against the released code, and without each hook.

python -m benchmarks.cold
"""

from __future__ import annotations

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import DATA, ROOT, Scorecard, released_code, run_parts

EVALUATE = ("evaluate", str(DATA / "WikiElec.txt"))
REPEATS = 2
ONE_CORE = "import os; os.cpu_count = lambda: 1"
NUMBAS_CACHE = """
from numba.core.caching import FunctionCache
from signedspark.graph import cache
cache.KernelCache = FunctionCache"""


class Seconds(NamedTuple):
    wall: float
    cpu: float


def command(code: Path, cache: str, *arguments: str, first: str = "") -> Seconds:
    """Time the command of the package in this folder or archive, after running ``first``."""
    environment = os.environ | {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": cache}
    began, spent = time.perf_counter(), _cpu_of_children()
    line = [sys.executable, "-c", f"{first}\nimport signedspark.cli as it; it.main()", *arguments]
    subprocess.run(line, cwd=cache, env=environment, check=True, capture_output=True)
    return Seconds(time.perf_counter() - began, _cpu_of_children() - spent)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_run(card: Scorecard) -> None:
    """The two take turns, each time with an empty cache and then with the one that it left."""
    with tempfile.TemporaryDirectory() as work:
        released = released_code(work)
        times: dict[tuple[Path, str], list[Seconds]] = {}
        for code in [ROOT, released] * REPEATS:
            cache = tempfile.mkdtemp(dir=work)
            for state in ("cold", "warm"):
                times.setdefault((code, state), []).append(command(code, cache, *EVALUATE))
    for state, target in (("cold", 0.5), ("warm", 1)):
        ours, theirs = min(times[ROOT, state]), min(times[released, state])
        name = f"WikiElec, {state}: {ours.wall:.1f} s / the release's {theirs.wall:.1f} s"
        card.at_most(name, ours.wall / theirs.wall, target)
        card.note(f"  in CPU time: {ours.cpu:.1f} s / {theirs.cpu:.1f} s", ours.cpu / theirs.cpu)


def compiled_ahead(card: Scorecard) -> None:
    """As in an image: the first run after ``signedspark compile``, against the second."""
    with tempfile.TemporaryDirectory() as cache:
        card.note("signedspark compile, in seconds", command(ROOT, cache, "compile").wall)
        first, second = (command(ROOT, cache, *EVALUATE).wall for _ in range(2))
    card.at_most(f"WikiElec after it: {first:.1f} s / {second:.1f} s again", first / second, 1.25)


def shipped(card: Scorecard) -> None:
    """As on an executor: a zip at a new path for each job. The first job is left out."""
    seconds = []
    with tempfile.TemporaryDirectory() as work:
        for code in (ROOT, released_code(work)):
            cache = tempfile.mkdtemp(dir=work)
            for _ in range(2):
                last = command(_zipped(code, work), cache, *EVALUATE)
            seconds.append(last.cpu)
    name = f"A zip's second job, in CPU time: {seconds[0]:.1f} s / the release's {seconds[1]:.1f} s"
    card.at_most(name, seconds[0] / seconds[1], 0.5)


def hooks(card: Scorecard, work: str) -> None:
    """Each use of a library's private parts must save a tenth of the run that it is for."""

    def cold(first: str) -> float:
        return command(ROOT, tempfile.mkdtemp(dir=work), *EVALUATE, first=first).wall

    def warm(first: str) -> float:
        return command(ROOT, work, *EVALUATE, first=first).wall

    def zipped(first: str) -> float:
        return command(_zipped(ROOT, work), work, *EVALUATE, first=f"{ONE_CORE}\n{first}").wall

    for name, run, used, unused in (
        ("A second core, first command", cold, "", ONE_CORE),
        ("The cache, a zip's second job", zipped, "", NUMBAS_CACHE),
        ("LightGBM's C interface, later commands", warm, "", "import lightgbm"),
    ):
        turns = [(run(used), run(unused)) for _ in range(REPEATS)]
        ours, usual = map(min, zip(*turns, strict=True))
        card.at_most(f"{name}: {ours:.1f} s / {usual:.1f} s without", ours / usual, 0.9)


def _zipped(code: Path, work: str) -> Path:
    """The package in an archive at a new path, as Spark ships it for each job."""
    job = Path(tempfile.mkdtemp(dir=work), "code")
    return Path(shutil.make_archive(str(job), "zip", code, "signedspark"))


if __name__ == "__main__":
    if not Path(EVALUATE[1]).exists():
        sys.exit(f"WikiElec.txt is not in {DATA}")
    run_parts(__doc__, first_run, compiled_ahead, shipped, hooks)

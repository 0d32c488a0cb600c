"""What the benchmarks share: timing, the SciPy baseline, a scorecard and a command line."""

from __future__ import annotations

import argparse
import importlib.util
import inspect
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

import signedspark
from signedspark.graph.arrays import Graph

ROOT = Path(__file__).resolve().parent.parent
RELEASED = "214816d"
EDGES_PER_NODE = 10
DATA = Path(os.environ.get("SIGNEDSPARK_DATA", ROOT.parent / "shared" / "data"))


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def side_by_side(*functions: Callable[[], object], repeats: int = 3) -> list[float]:
    """The best time of each function, taking turns so that a slow spell hits them alike."""
    rounds = [[best_time(function, 1) for function in functions] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def python(*arguments: object) -> str:
    """Run a fresh interpreter in the checkout, and return what it printed."""
    command: Sequence[str] = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def released_code(work: str, commit: str = RELEASED) -> Path:
    """The release that later figures are set beside, from this checkout's history."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True)
    (folder := Path(work, "released")).mkdir(exist_ok=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def require_peer(package: str) -> None:
    """Peers are no dependencies of ours, so say how to get one that is missing."""
    if importlib.util.find_spec(package.replace("-", "_")) is None:
        sys.exit(
            f"{package} is missing: pip install --no-deps --target PEERS {package}, "
            "and add PEERS to PYTHONPATH"
        )


def write_power_law(out: str | Path, edges: int, per_node: int = EDGES_PER_NODE) -> str:
    """The generated graph on which whole jobs are timed. Returns its folder."""
    recipe = {"nodes": edges // per_node, "edges": edges, "degrees": "power-law"}
    signedspark.generate(**recipe, out=out, engine="local")
    return str(out)


def resident_bytes(field: str, pid: int | str = "self") -> int:
    """A process's resident memory on Linux: ``VmRSS`` now, or ``VmHWM`` at its peak."""
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024 * int(status.partition(f"{field}:")[2].split()[0])


def scipy_baseline(graph: Graph) -> None:
    """Build a CSR matrix and run one breadth-first search over the undirected graph."""
    ones = np.ones(len(graph.src), np.int8)
    matrix = csr_matrix((ones, (graph.src, graph.dst)), shape=(graph.nodes, graph.nodes))
    breadth_first_order(matrix, int(graph.src[0]), directed=False)


class Scorecard:
    """Prints each figure beside its target, and fails the run if one is missed."""

    def __init__(self) -> None:
        self.missed: list[str] = []

    def at_most(self, name: str, value: float, target: float) -> None:
        self._judge(name, value, f"<= {target:,g}", value <= target)

    def at_least(self, name: str, value: float, target: float) -> None:
        self._judge(name, value, f">= {target:,g}", value >= target)

    def note(self, name: str, value: object = "") -> None:
        print(f"       {name:<68} {_shown(value):>12}", flush=True)

    def finish(self) -> None:
        if self.missed:
            sys.exit("Missed: " + "; ".join(self.missed))

    def _judge(self, name: str, value: float, target: str, met: bool) -> None:
        verdict = "ok" if met else "MISSED"
        print(f"{verdict:<6} {name:<68} {_shown(value):>12}  {target}", flush=True)
        if not met:
            self.missed.append(name)


def run_parts(about: str | None, *parts: Callable[..., None], **defaults: object) -> None:
    """Run the parts that the command line names, or else all, on one scorecard.

    Each of the ``defaults`` becomes a flag. A part gets what its parameters name: those flags,
    the ``card``, and an empty folder as ``work``.
    """
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("parts", nargs="*", default=list(named), help="default: all")
    for name, default in defaults.items():
        kind = {"action": "store_true"} if default is False else {"type": type(default)}
        parser.add_argument(f"--{name}", default=default, help="default: %(default)s", **kind)
    arguments, card = parser.parse_args(), Scorecard()
    if unknown := [name for name in arguments.parts if name not in named]:
        parser.error(f"{unknown[0]} is not one of {', '.join(named)}")
    for name in arguments.parts:
        with tempfile.TemporaryDirectory() as work:
            offered = vars(arguments) | {"card": card, "work": work}
            wanted = {it: offered[it] for it in inspect.signature(named[name]).parameters}
            card.note(f"({name} took, in seconds)", best_time(partial(named[name], **wanted), 1))
    card.finish()


def _shown(value: object) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{value:,}" if isinstance(value, int | np.integer) else str(value)

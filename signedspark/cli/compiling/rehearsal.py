"""Every verb on small graphs, so that each kernel is compiled for the types that it will meet."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

import signedspark
from signedspark.cli.compiling.executors import rehearse_executors
from signedspark.graph.cache import KernelCache

_LOCAL: dict[str, Any] = {"engine": "local"}


def rehearse() -> None:
    """Needs no Java. Ids are numbers and then text, which take different paths."""
    numbered = signedspark.generate(nodes=100, edges=3000, clusters=3, noise=0.2).edges
    named = pa.table(
        {end: [f"node {id_}" for id_ in numbered[end].to_pylist()] for end in ("src", "dst")}
        | {"sign": numbered["sign"]}
    )
    for edges in (numbered, named):
        with tempfile.TemporaryDirectory() as work:
            _plan_and_learn(edges, Path(work))
        rehearse_executors(edges)
    _search(numbered)


def _plan_and_learn(edges: pa.Table, work: Path) -> None:
    source, order = work / "edges.csv", np.arange(len(edges))
    timed = edges.append_column("at", [order]).append_column("kind", [order % 7])
    pyarrow.csv.write_csv(timed, source)

    for tree in ("uniform", "low-stretch"):
        signedspark.select(source, tree=tree, randomized=True, **_LOCAL)
    signedspark.select(source, out=work / "plan", **_LOCAL)
    pairs, most = edges.select(["src", "dst"]), edges.slice(100)
    signedspark.predict(work / "plan", most, decoder="circuit", **_LOCAL)
    signedspark.suggest(pairs, labels=most, count=9, **_LOCAL)
    signedspark.suggest(pairs, labels=most, audit=9, **_LOCAL)
    signedspark.online(source, **_LOCAL)
    signedspark.review(source, top=9, **_LOCAL)
    for options in (_LOCAL, _LOCAL | {"time": "at", "features": "kind"}):
        signedspark.evaluate(source, keep_plan=True, **options)
        signedspark.fit(source, out=work / "model", overwrite=True, **options)
        signedspark.score(work / "model", source, explain=True, top=3, **_LOCAL)
        signedspark.nodes(work / "model", around=edges["src"][0].as_py(), **_LOCAL)
    signedspark.update(work / "model", timed[:99], **_LOCAL)
    signedspark.evaluate(source, model=work / "model", refresh=99, **_LOCAL)


def _search(edges: pa.Table) -> None:
    weight = edges["sign"].to_numpy() * (1.0 + np.arange(len(edges)) % 5)
    rated = edges.select(["src", "dst"]).append_column("weight", [weight])
    for clusters in (None, 2):
        for weighted in (False, True):
            signedspark.cluster(rated, clusters=clusters, weighted=weighted, **_LOCAL)


if __name__ == "__main__":
    rehearse()
    for folder, reason in KernelCache.failures.items():
        sys.exit(f"the cache {folder} cannot be written ({reason})")

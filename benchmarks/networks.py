"""The real networks that the benchmarks share, and their edges as tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

import signedspark
from benchmarks.harness import DATA
from signedspark.io.reading.edges import read_edges
from signedspark.model.metrics import measure
from signedspark.tables.pairs import Pairs, clean

NETWORKS = {
    "Alpha": DATA / "soc-sign-bitcoinalpha.csv.gz",
    "OTC": DATA / "soc-sign-bitcoinotc.csv.gz",
    "WikiElec": DATA / "WikiElec.txt",
    "Slashdot-7000": DATA / "slashdot-7000.tsv.gz",
}
LARGE = {
    "Epinions": DATA / "soc-sign-epinions.txt.gz",
    "Slashdot": DATA / "soc-sign-Slashdot090221.txt.gz",
}
TIMED = {
    "Alpha": (NETWORKS["Alpha"], 4),
    "OTC": (NETWORKS["OTC"], 4),
    "WikiElec": (DATA / "wikielec_timestamps.csv.gz", 4),
}
"""Each with its column of times."""


def known_pairs(path: Path, *, directed: bool = False) -> Pairs:
    """A file's pairs of known sign, cleaned."""
    return clean(read_edges(path).table, known_only=True, directed=directed)[0]


def signed_edges(name: str, *, directed: bool) -> pa.Table:
    """Those of one of the :data:`NETWORKS`, as ``src``, ``dst``, ``sign``."""
    return known_pairs(NETWORKS[name], directed=directed).as_table().drop_columns("direction")


def metrics_of(edges: Any, **settings: Any) -> dict[str, Any]:
    return signedspark.evaluate(edges, **settings).report["metrics"]


def on_published_split(train: Path, test: Path, **settings: Any) -> dict[str, Any]:
    """The metrics of a fit to one file, on another. Line 1 of each holds counts."""
    known, asked = (
        pd.read_csv(it, sep=r"\s+", skiprows=1, names=["src", "dst", "sign"])
        for it in (train, test)
    )
    scored = signedspark.score(
        signedspark.fit(known, **settings), asked[["src", "dst"]]
    ).predictions
    return measure(
        asked["sign"].to_numpy(), *(scored[it].to_numpy() for it in ("sign", "p_positive"))
    )

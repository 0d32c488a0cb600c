"""The real networks that the accuracy benchmarks share, and their edges as tables."""

from __future__ import annotations

import pyarrow as pa

from benchmarks.harness import DATA
from signedspark.reading.edges import read_edges
from signedspark.reading.options import ReadOptions
from signedspark.tables.pairs import clean

NETWORKS = {
    "Alpha": DATA / "soc-sign-bitcoinalpha.csv.gz",
    "OTC": DATA / "soc-sign-bitcoinotc.csv.gz",
    "WikiElec": DATA / "WikiElec.txt",
    "Slashdot-7000": DATA / "slashdot-7000.tsv.gz",
}


def signed_edges(name: str, *, directed: bool) -> pa.Table:
    """A network's edges of known sign, cleaned, as ``src``, ``dst``, ``sign``."""
    rows = read_edges(NETWORKS[name], ReadOptions(), signs="required").table
    return clean(rows, known_only=True, directed=directed)[0].as_table().drop_columns("direction")

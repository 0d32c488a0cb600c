"""The part of a large stored model that some pairs need."""

from __future__ import annotations

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, pair_keys
from signedspark.tables.buffers import from_numpy
from signedspark.tables.ids import encode, lookup


def narrowed(
    pairs: pa.Table, nodes: Iterable[pa.Table], labels: Iterable[pa.Table]
) -> tuple[pa.Table, pa.Table | None]:
    """The rows of the pairs' ends and the labels of their reverses, from slices of each table."""
    ids, src, dst = encode(pairs["src"], pairs["dst"])
    ends = [rows.filter(_found(lookup(ids, rows["id"]))) for rows in nodes]
    wanted, reverses = from_numpy(pair_keys(dst, src)), []
    for rows in labels:
        keys = pair_keys(lookup(ids, rows["src"]), lookup(ids, rows["dst"]))
        reverses.append(rows.filter(_found(lookup(wanted, from_numpy(keys)))))
    return pa.concat_tables(ends), pa.concat_tables(reverses) if reverses else None


def _found(index: Array) -> pa.Array:
    return pc.is_valid(from_numpy(index, NONE))

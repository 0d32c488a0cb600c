"""Rank scored edges by how little the model knows about them."""

from __future__ import annotations

import zlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import take_rows


def least_certain(scored: pa.Table, count: int, seed: int) -> pa.Table:
    """The ``count`` rows with ``p_positive`` nearest a half, turned to run in their ``direction``.

    Ties go by a checksum of the seed and the pair, which Spark can work out too. Going by the ids
    alone would spend every query on the first few nodes.
    """
    certainty = np.abs(to_numpy(scored["p_positive"]) - 0.5)
    near = np.flatnonzero(certainty <= np.partition(certainty, count - 1)[count - 1])
    scored = take_rows(scored, near)
    pairs = zip(scored["src"].to_pylist(), scored["dst"].to_pylist(), strict=True)
    lot = np.array([zlib.crc32(f"{seed} {src} {dst}".encode()) for src, dst in pairs], np.int64)
    keys = [from_numpy(certainty[near]), from_numpy(lot), scored["src"], scored["dst"]]
    names = ["certainty", "lot", "src", "dst"]
    order = pc.sort_indices(pa.table(keys, names), [(name, "ascending") for name in names])

    chosen = scored.take(order[:count])
    backwards = pc.less(chosen["direction"], 0)
    return pa.table(
        {
            "src": pc.if_else(backwards, chosen["dst"], chosen["src"]),
            "dst": pc.if_else(backwards, chosen["src"], chosen["dst"]),
            "rank": from_numpy(np.arange(1, count + 1)),
            "p_positive": chosen["p_positive"],
        }
    )

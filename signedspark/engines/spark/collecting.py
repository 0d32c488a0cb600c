"""Whether Spark can bring a frame of edges to the driver."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.memory import largest_result
from signedspark.graph.hashing import node_draws
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.ids import hashes, text_bytes

_FEW_ROWS = 1_000_000  # their nodes and ids are not worth a pass to measure
_SAMPLED_ENDS = 200_000
_ROW_BYTES, _FLOAT_BYTES = 20, 8  # as collected: an edge besides its text, and each context column


def can_collect(edges: SparkFrame, fits: Callable[[int, int], bool]) -> bool:
    """See :meth:`signedspark.engines.protocol.Engine.collect_if_fits`."""
    count, largest = edges.count(), largest_result(edges.source.sparkSession)
    row_bytes = _ROW_BYTES + _FLOAT_BYTES * len(context_of(edges.columns))

    def both_fit(nodes: int, text: int) -> bool:
        return fits(nodes, text) and row_bytes * count + text <= largest

    if not both_fit(0, 0):
        return False
    if count <= _FEW_ROWS or (not edges.has_text("src") and both_fit(2 * count, 0)):
        return True
    share = min(1.0, _SAMPLED_ENDS / count)
    sample = edges.select("src", "dst").flat_map(partial(_some_nodes, share)).collect()
    nodes = len(np.unique(to_numpy(sample["hash"].drop_null()))) / share
    return both_fit(round(nodes), int(to_numpy(sample["text"]).sum()))


def _some_nodes(share: float, edges: pa.Table) -> pa.Table:
    """The hashes of a share of the nodes, and in a row of its own the bytes of all the ids."""
    hashed = np.concatenate([hashes(end) for end in edges.columns])
    drawn = from_numpy(np.unique(hashed[node_draws(hashed) < share]).view(np.int64))
    sizes = pa.table({"text": from_numpy(np.array([text_bytes(edges)]))})
    return pa.concat_tables([pa.table({"hash": drawn}), sizes], promote_options="default")

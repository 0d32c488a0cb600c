"""Whether Spark can bring a frame of edges to the driver."""

from __future__ import annotations

from collections.abc import Callable

from pyspark.sql import functions as F

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.memory import largest_result
from signedspark.tables.context import context_of

_FEW_ROWS = 1_000_000  # their nodes and ids are not worth a pass to measure
_ROW_BYTES, _FLOAT_BYTES = 20, 8  # as collected: an edge besides its text, and each context column


def can_collect(edges: SparkFrame, fits: Callable[[int, int], bool]) -> bool:
    """See :meth:`signedspark.engines.protocol.Engine.collect_if_fits`."""
    count, largest = edges.count(), largest_result(edges.source.sparkSession)
    row_bytes = _ROW_BYTES + _FLOAT_BYTES * len(context_of(edges.columns))

    def both_fit(nodes: int, text: int) -> bool:
        return fits(nodes, text) and row_bytes * count + text <= largest

    if not both_fit(0, 0):
        return False
    is_text = edges.has_text("src")
    if count <= _FEW_ROWS or (not is_text and both_fit(2 * count, 0)):
        return True
    ends = edges.select("src", "dst").table.select(F.explode(F.array("src", "dst")).alias("id"))
    length = F.octet_length("id") if is_text else F.lit(0)
    return both_fit(*ends.agg(F.approx_count_distinct("id", 0.02), F.sum(length)).collect()[0])

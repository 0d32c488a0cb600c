"""Whether Spark can bring a frame of edges to the driver."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.spark.frame import SparkFrame
from signedspark.tables.context import context_of

_FEW_ROWS = 1_000_000  # their nodes and ids are not worth a pass to measure
_ROW_BYTES, _FLOAT_BYTES = 20, 8  # as collected: an edge besides its text, and each context column


def can_collect(edges: SparkFrame, fits: Callable[[int, int], bool]) -> bool:
    """See :meth:`signedspark.engines.protocol.Engine.collect_if_fits`."""
    count, largest = edges.count(), _largest_result(edges.source)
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


def _largest_result(frame: DataFrame) -> float:
    """Spark aborts a job that collects more than its limit, and it all passes through the heap."""
    limit, heap = _size_of(frame, "maxResultSize", " "), _size_of(frame, "memory", "m")
    return min(limit or float("inf"), heap / 3)


def _size_of(frame: DataFrame, name: str, usual_unit: str) -> int:
    setting = None
    with contextlib.suppress(Exception):  # serverless sessions refuse to say
        setting = frame.sparkSession.conf.get(f"spark.driver.{name}", None)
    return _in_bytes(setting or "1g", usual_unit)


def _in_bytes(setting: str, usual_unit: str) -> int:
    """A size in any of Spark's spellings, all of which are binary.

    >>> {_in_bytes(it, "m") for it in ("3g", "3GB", "3GiB", "3072Mi", "3072")}
    {3221225472}
    """
    size = re.fullmatch(r"(\d+)([kmgtp]?)i?b?", setting.strip().lower())
    assert size is not None  # Spark has read it the same way
    return int(size[1]) * 1024 ** " kmgtp".index(size[2] or usual_unit)

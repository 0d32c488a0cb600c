"""Whether the driver can hold a fit. Its limit counts labels of an ordinary weight."""

from __future__ import annotations

import contextlib
import re

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.options.methods import MAX_DRIVER_LABELS

# The peak of the driver's Python; benchmarks/fitting.py checks them.
LABEL_BYTES, NODE_BYTES, COPIES_OF_AN_ID = 55, 430, 3
BYTES_FOR_A_LABEL = 260
"""What each label of the limit allows: at the default, most of conf/cluster.conf's overhead."""

_ALWAYS_LIGHT = 1_000_000  # labels that are not worth a pass to weigh
_ROW_BYTES = 20  # as collected, besides text


def peak_bytes(labels: int, nodes: int, text: int) -> int:
    """``text`` is the bytes of the ids at both ends of every label."""
    return LABEL_BYTES * labels + NODE_BYTES * nodes + COPIES_OF_AN_ID * text


def driver_holds(labels: DataFrame, count: int, most: int) -> bool:
    """No more than ``most`` labels, nor so many nodes or such long ids that they weigh more."""
    if count > most or count <= _ALWAYS_LIGHT:
        return count <= most
    room, nodes, text = BYTES_FOR_A_LABEL * max(most, MAX_DRIVER_LABELS.default), 2 * count, 0
    is_text = dict(labels.dtypes)["src"] == "string"
    if is_text or peak_bytes(count, nodes, text) > room:
        ends = labels.select(F.explode(F.array("src", "dst")).alias("id"))
        length = F.octet_length("id") if is_text else F.lit(0)
        nodes, text = ends.agg(F.approx_count_distinct("id", 0.02), F.sum(length)).collect()[0]
    collected = _ROW_BYTES * count + text
    return peak_bytes(count, nodes, text) <= room and collected <= _largest_result(labels)


def _largest_result(frame: DataFrame) -> float:
    """Spark aborts a job that collects more than its limit, and it all passes through the heap."""
    limit, heap = _size_of(frame, "maxResultSize", " "), _size_of(frame, "memory", "m")
    return min(limit or float("inf"), heap / 3)


def _size_of(frame: DataFrame, name: str, usual_unit: str) -> int:
    setting = None
    with contextlib.suppress(Exception):  # serverless sessions refuse to say
        setting = frame.sparkSession.conf.get(f"spark.driver.{name}", None)
    size = re.fullmatch(r"(\d+)([kmgtp]?)b?", (setting or "1g").strip().lower())
    assert size is not None  # Spark has read it the same way
    return int(size[1]) * 1024 ** " kmgtp".index(size[2] or usual_unit)

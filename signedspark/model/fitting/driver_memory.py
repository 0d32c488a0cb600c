"""Whether the driver can hold a fit. Its limit counts labels of an ordinary weight."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.api.options.methods import MAX_DRIVER_LABELS
from signedspark.tables.context import TIME, context_of

# The peak of the driver's Python; benchmarks/fitting.py checks them.
LABEL_BYTES, NODE_BYTES, COPIES_OF_AN_ID = 60, 440, 3
BYTES_FOR_A_LABEL = 260
"""What each label of the limit allows: at the default, most of conf/cluster.conf's overhead."""

# What context adds. A fit with times copies the labels at each cut, and fades each node's counts.
_TIMED_LABEL_BYTES, _TIMED_NODE_BYTES, _FEATURE_BYTES = 80, 770, 24

_FEW_LABELS = 1_000_000  # their nodes and ids are not worth a pass to weigh
_ROW_BYTES, _COLUMN_BYTES = 20, 8  # as collected: a label besides its text, and each context column


def peak_bytes(labels: int, nodes: int, text: int, context: Sequence[str] = ()) -> int:
    """``text`` is the bytes of the ids at both ends of every label; ``context`` its columns."""
    timed = TIME in context
    a_label = LABEL_BYTES + _TIMED_LABEL_BYTES * timed + _FEATURE_BYTES * (len(context) - timed)
    a_node = NODE_BYTES + _TIMED_NODE_BYTES * timed
    return a_label * labels + a_node * nodes + COPIES_OF_AN_ID * text


def driver_holds(labels: DataFrame, count: int, most: int) -> bool:
    """No more than ``most`` labels, nor such nodes, ids or context that they weigh more."""
    if count > most:
        return False
    room = BYTES_FOR_A_LABEL * max(most, MAX_DRIVER_LABELS.default)
    context, largest = context_of(labels.columns), _largest_result(labels)

    def fits(nodes: int, text: int) -> bool:
        collected = (_ROW_BYTES + _COLUMN_BYTES * len(context)) * count + text
        return peak_bytes(count, nodes, text, context) <= room and collected <= largest

    if not fits(0, 0):
        return False
    is_text = dict(labels.dtypes)["src"] == "string"
    if count <= _FEW_LABELS or (not is_text and fits(2 * count, 0)):
        return True
    ends = labels.select(F.explode(F.array("src", "dst")).alias("id"))
    length = F.octet_length("id") if is_text else F.lit(0)
    return fits(*ends.agg(F.approx_count_distinct("id", 0.02), F.sum(length)).collect()[0])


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

"""Random splits of a DataFrame of labelled edges."""

from __future__ import annotations

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F


def uniform_for_edge(key: int) -> Column:
    """A draw from [0, 1) that only the key, ``src`` and ``dst`` decide, so a retry repeats it."""
    return F.shiftrightunsigned(F.xxhash64(F.lit(key), "src", "dst"), 11) * 2.0**-53


def split_frame(labels: DataFrame, share: float, key: int) -> tuple[DataFrame, DataFrame]:
    """Each edge trains with chance ``share``; the others come back with ``true_sign``."""
    trains = uniform_for_edge(key) < float(share)
    test = labels.where(~trains).select("src", "dst", F.col("sign").alias("true_sign"))
    return labels.where(trains), test


def frame_is_mirrored(labels: DataFrame) -> bool:
    """Whether every directed edge has a reverse edge of the same sign."""
    forward, backward = (
        F.bit_xor(F.xxhash64(one, other, "sign")) for one, other in (("src", "dst"), ("dst", "src"))
    )
    return bool(labels.agg(forward == backward).collect()[0][0])

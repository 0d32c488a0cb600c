"""Find the least certain edges without sorting all of them."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F


def shortlist(scored: DataFrame, count: int, seed: int) -> DataFrame:
    """The rows that :func:`signedspark.engines.local.suggesting.least_certain` would choose."""
    text = F.concat_ws(
        " ", F.lit(str(seed)), *(F.col(end).cast("string") for end in ("src", "dst"))
    )
    lot = F.crc32(text.cast("binary"))
    return scored.orderBy(F.abs(F.col("p_positive") - 0.5), lot, "src", "dst").limit(count)

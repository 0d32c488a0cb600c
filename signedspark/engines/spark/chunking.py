"""Cut the degree order into chunks of an exact size, without sorting the edges.

The order is that of :func:`signedspark.active.chunks.assign_chunks`. A sample splits it into
ranges; a count of each range says which ranges hold a cut; only those are ranked, to find the key
that starts each chunk. An edge's chunk is then a binary search among those keys. The sample only
decides how much is ranked, never the result.
"""

from __future__ import annotations

import bisect
import itertools
import json
from typing import Any

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType

from signedspark.engines.spark.cleaning import Cleaned
from signedspark.engines.spark.workspace import Workspace

Key = dict[str, Any]

_RANGES_PER_CHUNK = 64
_MOST_RANGES = 4096


class DegreeOrder:
    """The pairs, each with its ``key`` in the order. One order serves any chunk size."""

    def __init__(self, workspace: Workspace, cleaned: Cleaned) -> None:
        self._session = workspace.session
        self._edges = cleaned.counts["edges"]
        owned = workspace.save(_with_owners(cleaned.pairs, cleaned.degrees), "owned")
        src, dst, src_owns = F.col("src"), F.col("dst"), F.col("src_owns")
        key = F.struct(
            "degree",
            F.when(src_owns, src).otherwise(dst).alias("owner"),
            F.when(src_owns, dst).otherwise(src).alias("other"),
        )
        self._keyed = owned.select("src", "dst", "sign", "direction", key.alias("key"))

    def chunked(self, chunk_edges: int) -> DataFrame:
        """The pairs with their ``chunk``."""
        cuts = range(chunk_edges, self._edges, chunk_edges)
        return _rank_among(self._keyed, self._keys_at(cuts), "chunk").drop("key")

    def _keys_at(self, ranks: range) -> list[Key]:
        """The keys that have these ranks, counted from 0."""
        keys = self._keyed.select("key")
        wanted_ranges = min(_RANGES_PER_CHUNK * len(ranks), _MOST_RANGES)
        sample = keys.sample(min(1.0, wanted_ranges / self._edges), seed=0)
        ranged = _rank_among(keys, _sorted_keys(sample), "range")

        sizes = sorted(ranged.groupBy("range").count().collect())
        first_rank = [0, *itertools.accumulate(size for _, size in sizes)]
        places: dict[int, list[int]] = {}
        for rank in ranks:
            index = bisect.bisect_right(first_rank, rank) - 1
            places.setdefault(sizes[index][0], []).append(rank - first_rank[index] + 1)

        rows = [{"range": number, "places": within} for number, within in places.items()]
        listed = constant(rows, "array<struct<range:int,places:array<bigint>>>")
        straddling = self._session.range(1, numPartitions=1).select(F.inline(listed))
        place = F.row_number().over(Window.partitionBy("range").orderBy("key"))
        ranked = ranged.join(F.broadcast(straddling), "range", "inner").withColumn("place", place)
        return _sorted_keys(ranked.where(F.array_contains("places", F.col("place"))))


def constant(value: Any, data_type: str | ArrayType) -> Column:
    """A list as one literal. Passing it as JSON keeps users' ids out of the text of any query."""
    return F.from_json(F.lit(json.dumps(value)), data_type)


def _with_owners(pairs: DataFrame, degrees: DataFrame) -> DataFrame:
    for end in ("src", "dst"):
        of_end = degrees.select(F.col("id").alias(end), F.col("degree").alias(f"{end}_degree"))
        # A hash join spares the sort of the edges, and a broadcast would pass through the driver.
        pairs = pairs.join(of_end.hint("shuffle_hash"), end, "inner")
    return pairs.select(
        "src",
        "dst",
        "sign",
        "direction",
        F.least("src_degree", "dst_degree").alias("degree"),
        (F.col("src_degree") <= F.col("dst_degree")).alias("src_owns"),
    )


def _sorted_keys(frame: DataFrame) -> list[Key]:
    # Python orders text by code point, which is the order of its UTF-8 bytes, as in Spark.
    return [row.asDict() for row in sorted(frame.select("key.*").collect())]


def _rank_among(frame: DataFrame, keys: list[Key], name: str) -> DataFrame:
    """Add a column that counts the sorted ``keys`` at or below each row's: a binary search."""
    listed = constant(keys, ArrayType(frame.schema["key"].dataType))
    frame = frame.withColumn(name, F.lit(0))
    for step in (1 << bit for bit in reversed(range(len(keys).bit_length()))):
        # Past the end of the list the comparison is null, and the step is not taken.
        reached = F.col("key") >= F.get(listed, F.col(name) + (step - 1))
        frame = frame.withColumn(name, F.col(name) + F.when(reached, step).otherwise(0))
    return frame

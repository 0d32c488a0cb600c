"""Score a DataFrame of pairs: find the row of each end, then run a vectorised rule on each batch.

Spark joins a large model to the pairs. A small one travels with the tasks, which join it faster.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import BooleanType, ByteType, DoubleType, StructField, StructType

from signedspark.engines.spark.exchange import post
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.workspace import Workspace, is_connect
from signedspark.models.model import SCORE_COLUMNS, Model, Rule
from signedspark.models.scorer import Scorer
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import Frame

CARRIED_BYTES = 128 << 20
CARRIED_BYTES_ON_CONNECT = 32 << 20
"""The largest model that travels with the tasks. Connect sends it within each request."""
_NODE_BYTES, _LABEL_BYTES = 94, 9
_GROUP_BYTES = 24 << 20

MOST_BROADCAST_ROWS = 4_000_000
BROADCAST_ROWS_PER_GB = 400_000
"""A model's table is broadcast up to this many rows for each GB of the smallest JVM's memory."""

_SCORE_TYPES = (ByteType(), DoubleType(), BooleanType(), BooleanType())


def score_frame(
    workspace: Workspace, model: Model, pairs: DataFrame, direction: str | None
) -> DataFrame:
    """The frame with :data:`SCORE_COLUMNS` added. ``direction`` names a column that gives it.

    Pairs are on the streamed side of every join and are never grouped by node, so a hub costs
    no memory.
    """
    # The user's column names may hold anything, so they are put aside until the end.
    names = pairs.columns
    ours = {names.index(name): name for name in ("src", "dst", direction) if name}
    own = pairs.toDF(*(ours.get(index, f"own_{index}") for index in range(len(names))))
    fields = [StructField(field.name, field.dataType) for field in own.schema]
    fields += [StructField(*field) for field in zip(SCORE_COLUMNS, _SCORE_TYPES, strict=True)]

    room = CARRIED_BYTES_ON_CONNECT if is_connect(workspace.session) else CARRIED_BYTES
    if (
        _bytes_of(model.nodes) + (model.labels.count() * _LABEL_BYTES if model.labels else 0)
        <= room
    ):
        source, step = own, partial(_look_up_and_score, Scorer.of(model), direction)
    else:
        source = _join(workspace, model, own, direction)
        step = partial(_score_batches, model.rule, len(names))
    return source.mapInArrow(step, StructType(fields)).toDF(*names, *SCORE_COLUMNS)


def _bytes_of(nodes: Frame) -> int:
    if not isinstance(nodes, SparkFrame):
        return nodes.collect().nbytes
    id_bytes = F.octet_length("id") if dict(nodes.table.dtypes)["id"] == "string" else F.lit(0)
    return nodes.table.agg(F.sum(id_bytes + _NODE_BYTES)).collect()[0][0] or 0


def _look_up_and_score(
    scorer: Scorer, way: str | None, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. Each look-up indexes the ids anew, so it is given many batches."""
    for pairs in post.in_groups(batches, size=_GROUP_BYTES):
        yield from scorer(pairs, way).to_batches()


def _join(workspace: Workspace, model: Model, pairs: DataFrame, direction: str | None) -> DataFrame:
    """The pairs, then their direction and reverse label, then the model's row for each end."""
    joined, own = pairs, pairs.columns
    nodes = _broadcast_if_small(SparkFrame.of(model.nodes, workspace))
    model_type, pair_type = nodes.schema["id"].dataType, pairs.schema["src"].dataType

    def key(name: str) -> Column:
        """An integer matches its plain text."""
        return F.col(name) if model_type == pair_type else F.col(name).cast("string")

    src, dst = key("src"), key("dst")
    reverse = F.lit(0)
    if model.labels is not None:
        labels = model.labels.select(giver="src", receiver="dst", reverse="sign")
        is_reverse = (dst == key("giver")) & (src == key("receiver"))
        joined = joined.join(
            _broadcast_if_small(SparkFrame.of(labels, workspace)), is_reverse, "left"
        )
        reverse = F.coalesce("reverse", reverse)
    way = F.lit(int(model.directed)) if direction is None else F.col(direction)
    joined = joined.select(
        *own, way.cast("tinyint").alias("way"), reverse.cast("tinyint").alias("reverse")
    )

    for end, value in (("src", src), ("dst", dst)):
        renamed = nodes.toDF(*(f"{end}_{name}" for name in nodes.columns))
        joined = joined.join(renamed, value == key(f"{end}_id"), "left").drop(f"{end}_id")
    return joined


def _score_batches(
    rule: Rule, own: int, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Runs on an executor. After the user's ``own`` columns come those that the joins added."""
    for batch in batches:
        direction, reverse, *ends = batch.columns[own:]
        src, dst = ends[: len(ends) // 2], ends[len(ends) // 2 :]
        scores = rule.predict(src, dst, to_numpy(direction), to_numpy(reverse))
        added = [*map(from_numpy, scores), pc.is_valid(src[0]), pc.is_valid(dst[0])]
        names = [*batch.schema.names[:own], *SCORE_COLUMNS]
        yield pa.RecordBatch.from_arrays([*batch.columns[:own], *added], names)


def _broadcast_if_small(frame: SparkFrame) -> DataFrame:
    """Spark's own limit of 10 MB would shuffle every pair twice for a model of modest size."""
    most = min(MOST_BROADCAST_ROWS, BROADCAST_ROWS_PER_GB * _memory_gb(frame.table.sparkSession))
    return F.broadcast(frame.table) if frame.count() <= most else frame.table


def _memory_gb(session: SparkSession) -> float:
    """The memory of the driver or of an executor, whichever is less; Spark's default is 1 GB."""

    def setting(name: str) -> str:
        with contextlib.suppress(Exception):  # serverless sessions refuse to say
            return session.conf.get(name, None) or ""
        return ""

    is_local = re.fullmatch(r"local(\[.*\])?", setting("spark.master"))
    sizes = []
    for part in ["driver"] if is_local else ["driver", "executor"]:
        size = re.fullmatch(r"(\d+)([mgt])b?", setting(f"spark.{part}.memory").lower())
        sizes.append(int(size[1]) * 1024.0 ** ("mgt".index(size[2]) - 1) if size else 1.0)
    return min(sizes)

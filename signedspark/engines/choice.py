"""The one place that chooses an engine, and the door behind which pyspark is imported."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import pyarrow as pa

from signedspark.api.options.common import ENGINE, MASTER, OUT_TABLES, SCRATCH, SPARK, TASK_MEMORY
from signedspark.api.options.option import Arguments
from signedspark.engines.local.engine import LocalEngine
from signedspark.engines.protocol import Engine
from signedspark.engines.spark.session import get_session, has_session, is_installed
from signedspark.io.locations import is_object_store
from signedspark.io.reading.edges import local_size
from signedspark.io.reading.sources import is_at_hand, is_from, size_in_store
from signedspark.progress import stage
from signedspark.sizes import task_bytes
from signedspark.tables.frame import ArrowFrame, Frame

LOCAL_BYTES = 1 << 30
"""With ``engine="auto"``, local files of up to this size, uncompressed, stay off Spark."""

Workload = Literal["as its files", "large", "on the driver", "one file"]
"""What a verb's work gains from Spark. One file has one writer, whatever engine is asked for."""


def choose_engine(
    options: Arguments, inputs: Sequence[object], workload: Workload, staging: str | None
) -> Engine:
    """Start Spark if it is to run. Otherwise it is borrowed for a source that only it can read."""
    spark = partial(_start_spark, options, inputs, staging)
    return spark() if _wants_spark(options, inputs, workload) else LocalEngine(spark, has_session())


def frame_of(table: Any) -> Frame:
    """An Arrow table or a DataFrame as a frame."""
    if isinstance(table, pa.Table):
        return ArrowFrame(table)
    from signedspark.engines.spark.frame import SparkFrame

    return SparkFrame(table)


def attach(own: Frame, table: Frame, keys: Sequence[str], either_way: bool, repeats: bool) -> Frame:
    """For a GraphFrame: see :func:`signedspark.engines.spark.annotating.attach`."""
    from signedspark.engines.spark import annotating

    return annotating.attach(own, table, keys, either_way=either_way, repeats=repeats)


def _wants_spark(options: Arguments, inputs: Sequence[object], workload: Workload) -> bool:
    if workload == "one file" and options[OUT_TABLES] is None:
        return False
    if options[ENGINE] != "auto":
        return options[ENGINE] == "spark"
    if any(it is not None for it in (options[SPARK], options[MASTER], options[OUT_TABLES])):
        return True
    local = [local_size(data) for data in inputs]  # each lists its files, so it is asked once
    unsized = (data for data, size in zip(inputs, local, strict=True) if size is None)
    afar = [data for data in unsized if not is_at_hand(data)]
    if afar and (has_session() or not all(map(is_object_store, afar))):
        return True
    # With no session about, Spark is unlikely to be set up for a store that Arrow reaches.
    stored = [size_in_store(data) for data in afar]
    size = sum(filter(None, [*local, *stored])) if workload == "as its files" else 0
    return (workload == "large" or size > LOCAL_BYTES or None in stored) and is_installed()


def _start_spark(options: Arguments, inputs: Sequence[object], staging: str | None) -> Engine:
    brought = [options[SPARK], *map(_session_of, inputs)]
    with stage("Starting Spark"):
        session = next(filter(None, brought), None) or get_session(options[MASTER])
    from signedspark.engines.spark.engine import SparkEngine
    from signedspark.engines.spark.workspace import Workspace, scratch_parent

    size = options[TASK_MEMORY]
    memory = None if size is None else task_bytes(TASK_MEMORY.flag, size)
    scratch = scratch_parent(session, options[SCRATCH], staging)
    return SparkEngine(Workspace(session, scratch, memory, staging))


def _session_of(data: Any) -> Any:
    frame = data.edges if is_from(data, "graphframes") else data
    return getattr(frame, "sparkSession", None) if is_from(frame, "pyspark") else None

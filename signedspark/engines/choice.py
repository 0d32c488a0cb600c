"""The one place that chooses an engine. It imports pyspark only if Spark is to run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import pyarrow as pa

from signedspark.engines.local.engine import LocalEngine
from signedspark.engines.protocol import Engine
from signedspark.engines.spark.session import get_session, has_session, is_installed
from signedspark.io import Location
from signedspark.io.locations import is_object_store
from signedspark.io.reading.edges import local_size
from signedspark.io.reading.sources import is_at_hand, is_from, size_in_store
from signedspark.progress import stage
from signedspark.sizes import task_bytes
from signedspark.tables.frame import ArrowFrame, Frame

LOCAL_BYTES = 1 << 30
"""With ``engine="auto"``, local files of up to this size, uncompressed, stay off Spark."""

Workload = Literal["as its files", "large", "on the driver", "one file"]
"""How much a verb's work would gain from Spark: according to the size of its input files, always,
or not at all. Writing one file stays local even if Spark is asked for, since it has one writer."""


@dataclass(frozen=True)
class EngineSettings:
    """The call's options that choose and configure the engine."""

    engine: str = "auto"
    spark: Any = None
    master: str | None = None
    scratch: Location | None = None
    task_memory: str | int | None = None
    direct_io: bool | None = None
    out_tables: str | None = None


def choose_engine(
    settings: EngineSettings, inputs: Sequence[object], workload: Workload, staging: str | None
) -> Engine:
    """Start Spark if it is to run. If not, it starts later only for a source that needs it."""
    spark = partial(_start_spark, settings, inputs, staging)
    return (
        spark() if _wants_spark(settings, inputs, workload) else LocalEngine(spark, has_session())
    )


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


def _wants_spark(settings: EngineSettings, inputs: Sequence[object], workload: Workload) -> bool:
    if workload == "one file" and settings.out_tables is None:
        return False
    if settings.engine != "auto":
        return settings.engine == "spark"
    if any(it is not None for it in (settings.spark, settings.master, settings.out_tables)):
        return True
    local = [local_size(data) for data in inputs]  # each lists its files, so it is asked once
    unsized = (data for data, size in zip(inputs, local, strict=True) if size is None)
    remote = [data for data in unsized if not is_at_hand(data)]
    if remote and (has_session() or not all(map(is_object_store, remote))):
        return True
    # With no session about, Spark is unlikely to be set up for a store that Arrow reaches.
    stored = [size_in_store(data) for data in remote]
    size = sum(filter(None, [*local, *stored])) if workload == "as its files" else 0
    return (workload == "large" or size > LOCAL_BYTES or None in stored) and is_installed()


def _start_spark(settings: EngineSettings, inputs: Sequence[object], staging: str | None) -> Engine:
    sessions = [settings.spark, *map(_session_of, inputs)]
    with stage("Starting Spark"):
        session = next(filter(None, sessions), None) or get_session(settings.master)
    from signedspark.engines.spark.engine import SparkEngine
    from signedspark.engines.spark.workspace import Workspace, scratch_parent

    size = settings.task_memory
    memory = None if size is None else task_bytes("--task-memory", size)
    scratch = scratch_parent(session, settings.scratch, staging)
    return SparkEngine(Workspace(session, scratch, memory, staging, settings.direct_io))


def _session_of(data: Any) -> Any:
    frame = data.edges if is_from(data, "graphframes") else data
    return getattr(frame, "sparkSession", None) if is_from(frame, "pyspark") else None

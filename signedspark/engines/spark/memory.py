"""The memory that a session's settings leave to a Python worker, and to a collected result."""

from __future__ import annotations

import math
import os
import re

import pyarrow as pa
from pyspark.sql import SparkSession

from signedspark import sizes
from signedspark.engines.spark.session import is_local, master_of, setting
from signedspark.errors import InputError

_JVM_LEAST_OVERHEAD, _JVM_OVERHEAD = 384 << 20, 0.1
"""What Spark assumes that the JVM needs beyond its heap: in bytes, and as a share of the heap."""
_USABLE = 0.75  # of a machine's memory beyond the heaps; the system and its file cache need some


def worker_memory(session: SparkSession, machine: int, machine_cores: int) -> int:
    """The default of ``--task-memory``, given the bytes and the cores of an executor's machine."""
    master = master_of(session)
    if master is None or os.environ.get("IS_SERVERLESS", "").lower() == "true":
        return sizes.ON_SERVERLESS
    named = re.match(r"local\[(\d+)", master)
    cores = int(named[1] if named else setting(session, "spark.executor.cores") or machine_cores)
    workers = max(1, int(cores / float(setting(session, "spark.task.cpus") or 1)))
    if stated := _size(session, "spark.executor.pyspark.memory", "m"):
        return stated // cores  # the limit that Spark puts on each worker
    if is_local(master):
        return max(sizes.ON_SERVERLESS, min(sizes.ON_ONE_MACHINE, machine // 2 // workers))

    heap = _size(session, "spark.executor.memory", "m") or 1 << 30
    overhead = _size(session, "spark.executor.memoryOverhead", "m")
    if overhead is None and master.startswith(("yarn", "k8s")):
        usual = _JVM_OVERHEAD if master.startswith("yarn") else 0.4
        factor = float(setting(session, "spark.executor.memoryOverheadFactor") or usual)
        overhead = max(_JVM_LEAST_OVERHEAD, int(factor * heap))
    if overhead is not None:
        return max(0, overhead - max(_JVM_LEAST_OVERHEAD, int(_JVM_OVERHEAD * heap))) // workers
    # A standalone worker sets no limit, so its executors share what their heaps leave.
    executors = max(1, machine_cores // cores)
    return max(0, int(_USABLE * (machine / executors - heap))) // workers


def largest_result(session: SparkSession) -> float:
    """Spark aborts a job that collects more than its limit, and it all passes through the heap."""
    limit = _size(session, "spark.driver.maxResultSize", " ")
    heap = _size(session, "spark.driver.memory", "m") or 1 << 30
    return min((1 << 30) if limit is None else limit or math.inf, heap / 3)


def in_bytes(size: str, usual_unit: str) -> int:
    """A size in any of Spark's spellings, all of which are binary. A negative one is 0, no limit.

    >>> {in_bytes(it, "m") for it in ("3g", "3GB", "3GiB", "3072Mi", "3072")}, in_bytes("-1", " ")
    ({3221225472}, 0)
    """
    found = re.fullmatch(r"(-?\d+) ?([kmgtp]?)(i?b?)", size.strip().lower())
    if found is None:
        raise InputError(f"Spark's setting {size!r} is not a size such as 512m or 4g")
    unit = found[2] or (" " if found[3] else usual_unit)
    return max(0, int(found[1])) * 1024 ** " kmgtp".index(unit)


def _size(session: SparkSession, name: str, usual_unit: str) -> int | None:
    size = setting(session, name)
    return None if size is None else in_bytes(size, usual_unit)


def release_memory() -> None:
    """Return freed memory to the system. Arrow and NumPy would each keep it from the other."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()

"""A small job that finds out what the executors are like, and what they can do in a folder."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from signedspark.engines.spark.pickling import portable
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.files import Folder, create_file
from signedspark.io.locations import filesystem, inside, local_path, spark_path
from signedspark.io.parquet import table_size
from signedspark.sizes import machine_bytes
from signedspark.tables.buffers import from_numpy, from_strings
from signedspark.tables.counts import check_rows

_ROWS = 1 << 14  # more than any cluster has cores
_FOUND = "memory bigint, cores bigint, file string, failure string"


class Probe(NamedTuple):
    parallelism: int  # about how many tasks run at once: Spark splits a range into that many
    memory: int  # of the smallest machine, in bytes; 0 if it is not known
    cores: int  # of that machine
    failure: str | None  # why the tasks' Python cannot use the folder, if it cannot


def probe(session: SparkSession, folder: Location, uses_jvm: bool) -> Probe:
    """Try a folder from the executors' Python, and refuse it if Spark cannot share it either.

    A path that their Python shares is the JVM's too, so that is tried only if the run ``uses_jvm``.
    """
    location = inside(folder, f"probe-{uuid.uuid4().hex[:12]}")
    try:
        with Folder(location).create("driver") as stream:
            stream.write(b"driver")
        rows = session.range(_ROWS)
        tasks = rows.mapInArrow(portable(partial(_try_from_a_task, location)), _FOUND).collect()
        failure = next((task.failure for task in tasks if task.failure), None)
        failure = failure or _try_to_move(location, [task.file for task in tasks])
        if failure or uses_jvm or local_path(folder) is None:
            rows.write.parquet(spark_path(written := inside(location, "rows")))
            check_written(written, _ROWS)
        return Probe(len(tasks), *min((it.memory, it.cores) for it in tasks), failure)
    finally:
        with contextlib.suppress(OSError):
            files, path = filesystem(location)
            files.delete_dir(path)


def check_written(location: str, rows: int) -> None:
    """The driver marks a write as a success even if its parts stay on the executors' disks."""
    check_rows(rows, table_size(location)[0], f"Spark wrote {location}, and this process sees")


def can_read(session: SparkSession, file: str) -> bool:
    """Spark may have credentials for a store that the executors' Python lacks."""
    one_task = session.range(1, numPartitions=1)
    return bool(one_task.mapInArrow(portable(partial(_if_readable, file)), "id bigint").collect())


def _try_to_move(location: str, names: list[str]) -> str | None:
    """The driver commits a table by moving the files that the tasks wrote."""
    try:
        for name in names:
            Folder(location).move(name, Folder(inside(location, "moved")))
    except (OSError, pa.ArrowException) as error:
        return f"the driver cannot move what they write ({type(error).__name__})"
    return None


# The rest runs on executors.


def _try_from_a_task(location: str, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    list(batches)  # a worker that leaves its input unread is not used again
    name, failure = uuid.uuid4().hex, ""
    try:
        with create_file(inside(location, name)) as stream:
            stream.write(Folder(location).read("driver"))
    except (InputError, OSError, pa.ArrowException) as error:
        failure = f"they cannot read and write there ({type(error).__name__})"
    numbers = [from_numpy(np.array([it])) for it in (machine_bytes() or 0, os.cpu_count() or 1)]
    columns = [*numbers, from_strings([name]), from_strings([failure])]
    yield pa.record_batch(columns, ["memory", "cores", "file", "failure"])


def _if_readable(file: str, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    given = list(batches)
    with contextlib.suppress(InputError, OSError, pa.ArrowException):
        files, path = filesystem(file)
        with files.open_input_file(path) as stream:
            stream.read(1)
        yield from given

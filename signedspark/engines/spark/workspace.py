"""A session and its scratch folder, where results are checkpointed since nothing may be cached."""

from __future__ import annotations

import contextlib
import itertools
import os
import uuid
from collections.abc import Iterable, Iterator
from functools import cached_property

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from signedspark.engines.spark.session import is_local, master_of, usual_task_memory
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.files import Folder
from signedspark.io.locations import (
    filesystem,
    inside,
    on_databricks,
    resolve,
    spark_path,
    spark_pattern,
)
from signedspark.io.parquet import table_size, write_parquet
from signedspark.io.scratch import Scratch
from signedspark.tables.counts import check_rows
from signedspark.tables.streams import from_bytes, to_bytes

RAW_OPTIONS = {"parquet.enable.dictionary": "false", "compression": "uncompressed"}
"""How to save columns of raw bytes, which would hardly shrink."""
_PROBE_ROWS = 1 << 16
_UPLOAD_ROWS = 1 << 20
# Parquet would build a dictionary of these in every file, only to find it too large.
_PLAIN_COLUMNS = ("src", "dst", "pivot_src", "pivot_dst", "query_id", "p_positive")
_WRITE_OPTIONS = {f"parquet.enable.dictionary#{name}": "false" for name in _PLAIN_COLUMNS}


class Workspace:
    """The one owner of a run's scratch data. :meth:`close` removes all of it."""

    def __init__(
        self,
        session: SparkSession,
        parent: Location | None = None,
        task_memory: int | None = None,
        staging: str | None = None,
    ) -> None:
        self.session = session
        self.task_memory = task_memory or usual_task_memory(session)
        """The bytes that one Python worker may hold. Every step sizes itself from this."""
        self._scratch, self._staging = Scratch(parent), staging
        self._numbers = itertools.count()
        self._in_scratch: set[str] = set()
        self._folders: dict[int, tuple[DataFrame, str]] = {}

    @cached_property
    def parallelism(self) -> int:
        """About how many tasks run at once: Spark splits a range into that many."""
        return self.check_shared(self._scratch.location)

    def check_places(self) -> None:
        """Refuse, before any work, scratch or an output that the executors do not share."""
        for place in filter(None, (self._scratch.parent, self._staging)):
            refuse_workspace_files(place)
        _ = self.parallelism  # finding it checks scratch
        if self._staging and self._staging != self._scratch.parent:
            self.check_shared(self._staging)

    def check_shared(self, folder: Location) -> int:
        """Have a task on each core write there, and count their files.

        The driver marks a write as a success even if its parts stay on the executors' own disks.
        """
        location = inside(folder, f"probe-{uuid.uuid4().hex[:12]}")
        try:
            self.write(self.session.range(_PROBE_ROWS), location, _PROBE_ROWS)
            return len(Folder(location).parts())
        finally:
            with contextlib.suppress(OSError):
                files, path = filesystem(location)
                files.delete_dir(path)

    def save(
        self, frame: DataFrame, name: str, rows: int | None = None, **options: str
    ) -> DataFrame:
        """Compute a frame once, into scratch Parquet, and return a frame that reads that."""
        return self.write(frame, self._fresh(name), rows, **options)

    def discard(self, frame: DataFrame) -> None:
        """Free the scratch space behind a frame that :meth:`save` returned.

        Any other folder that was read, such as a plan or a table of the output, is left alone.
        """
        location = self._folders.pop(id(frame))[1]
        if location in self._in_scratch:
            files, folder = filesystem(location)
            files.delete_dir(folder)

    def write(
        self, frame: DataFrame, location: str, rows: int | None = None, **options: str
    ) -> DataFrame:
        """Write Parquet to a new folder, check that its ``rows`` are there, and read it."""
        frame.write.options(**_WRITE_OPTIONS, **options).parquet(spark_path(location))
        if rows is not None:
            check_rows(
                rows, table_size(location)[0], f"Spark wrote {location}, and this process sees"
            )
        written = self.read(location, frame.schema)
        _ = written.schema  # Spark Connect would look only later, when the folder may have moved.
        return written

    def read(self, location: str, schema: StructType | None = None) -> DataFrame:
        """Read a Parquet folder. Giving its schema spares Spark a job."""
        reader = self.session.read if schema is None else self.session.read.schema(schema)
        frame = reader.parquet(spark_pattern(location))
        self._folders[id(frame)] = frame, location
        return frame

    def folder_of(self, frame: DataFrame) -> str:
        """A Parquet folder of a frame's rows: the one that it reads, or else a new one."""
        known = frame if id(frame) in self._folders else self.save(frame, "table")
        return self._folders[id(known)][1]

    def upload(self, table: pa.Table) -> DataFrame:
        """An Arrow table as a frame, by way of scratch Parquet, which has no limit on size."""
        location = self._fresh("upload")
        for first in range(0, max(len(table), 1), _UPLOAD_ROWS):
            with Folder(location).create(f"part-{first // _UPLOAD_ROWS:05}.parquet") as stream:
                write_parquet(table.slice(first, _UPLOAD_ROWS), stream)
        return self.read(location)

    def close(self) -> None:
        """Remove the scratch data. Frames that read it stop working."""
        self._scratch.remove()

    def _fresh(self, name: str) -> str:
        location = inside(self._scratch.location, f"{next(self._numbers)}-{name}")
        self._in_scratch.add(location)
        return location


def refuse_workspace_files(place: Location) -> None:
    """On Databricks a relative path in a notebook is such a file too."""
    if on_databricks() and resolve(place).startswith("/Workspace/"):
        raise InputError(
            "Spark's executors cannot write among the workspace's files, where "
            f"{resolve(place).partition('/.')[0]} is; give --out and --scratch a folder in a "
            "volume, under /Volumes"
        )


def collect(frame: DataFrame) -> pa.Table:
    """Bring a frame to the driver as Arrow, on any version of Spark."""
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    # Spark 3.5 has no toArrow, and toPandas would turn nullable integers into floats.
    streams = frame.mapInArrow(_serialize, "stream binary").collect()
    tables = [from_bytes(row.stream) for row in streams]
    return pa.concat_tables(tables) if tables else to_arrow_schema(frame.schema).empty_table()


def _serialize(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield pa.record_batch([pa.array([to_bytes(pa.Table.from_batches([batch]))])], ["stream"])


def scratch_parent(
    session: SparkSession, named: Location | None, staging: str | None
) -> str | None:
    """Where scratch data goes: where the user says, else with the output, else (None) in /tmp."""
    if named is not None or staging is not None:
        return os.fspath(named) if named is not None else staging
    if not is_local(master_of(session)) or on_databricks():
        raise InputError(
            "on a cluster, intermediate data needs a folder that the driver and the executors "
            "share; name one with --scratch (such as a volume under /Volumes), or give --out"
        )
    return None

"""A session and its scratch folder, where results are checkpointed since nothing may be cached."""

from __future__ import annotations

import contextlib
import inspect
import itertools
import os
from collections.abc import Iterable, Iterator
from functools import cached_property, partial

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_type
from pyspark.sql.types import DataType, StructType

from signedspark import sizes
from signedspark.engines.spark import probing
from signedspark.engines.spark.memory import worker_memory
from signedspark.engines.spark.pickling import portable
from signedspark.engines.spark.probing import Probe
from signedspark.engines.spark.session import is_local, master_of
from signedspark.engines.spark.timestamps import READ_OPTIONS, standard_times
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
from signedspark.io.parquet import parts_of, write_parquet
from signedspark.io.scratch import Scratch
from signedspark.tables.streams import from_bytes, to_bytes

RAW_OPTIONS = {"parquet.enable.dictionary": "false", "compression": "uncompressed"}
"""How to save columns of raw bytes, which would hardly shrink."""
_UPLOAD_ROWS = 1 << 20
_USUAL_TYPES = (pa.int8(), pa.int32(), pa.int64(), pa.float64(), pa.string(), pa.binary())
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
        direct_io: bool | None = None,
    ) -> None:
        self.session, self.scratch, self._staging = session, Scratch(parent), staging
        self._task_memory, self._direct_io = task_memory, direct_io
        self._numbers = itertools.count()
        self._in_scratch: set[str] = set()
        self._folders: dict[int, tuple[DataFrame, str]] = {}

    @cached_property
    def probe(self) -> Probe:
        """What the executors can do in scratch and in the output. It refuses unshared storage."""
        for place in filter(None, (self.scratch.parent, self._staging)):
            refuse_workspace_files(place)
        probe = partial(probing.probe, self.session, uses_jvm=self._direct_io is False)
        found = probe(self.scratch.location)
        if self._staging and self._staging != self.scratch.parent:
            failure = probe(self._staging).failure
            found = found._replace(failure=found.failure or failure)
        if self._direct_io and found.failure:
            raise InputError(
                f"--direct-io needs Python tasks that can use --out and --scratch, but "
                f"{found.failure}; give them access, or leave the option out"
            )
        return found

    @property
    def parallelism(self) -> int:
        return self.probe.parallelism

    @property
    def is_direct(self) -> bool:
        """Whether tasks read and write files with Arrow, and not through the JVM."""
        return self._direct_io is not False and self.probe.failure is None

    @cached_property
    def task_memory(self) -> int:
        """The bytes that one Python worker may hold. Every step sizes itself from this."""
        return self._task_memory or max(sizes.LEAST, self._offered_memory)

    @cached_property
    def _offered_memory(self) -> int:
        return worker_memory(self.session, self.probe.memory, self.probe.cores)

    def warnings(self) -> list[str]:
        if self._task_memory or self._offered_memory >= sizes.LEAST:
            return []
        return [
            f"The cluster's settings leave each Python worker {self._offered_memory // 10**6}MB, "
            f"and it may need {sizes.LEAST // 10**6}MB. If workers are killed, raise "
            "spark.executor.memoryOverhead or spark.executor.pyspark.memory."
        ]

    def tasks_can_read(self, file: str) -> bool:
        """Whether Python on the executors may open a file, and so the others beside it."""
        return self._direct_io is not False and probing.can_read(self.session, file)

    def tasks_can_read_folder(self, location: str) -> bool:
        if location in self._in_scratch and self.is_direct:
            return True
        return any(map(self.tasks_can_read, parts_of(location)[:1]))

    def save(self, frame: DataFrame, name: str, **options: str) -> DataFrame:
        """Compute a frame once, into scratch Parquet, and return a frame that reads that."""
        return self.write(frame, self.fresh(name), None, **options)

    def discard(self, frame: DataFrame) -> None:
        """Free the scratch space behind a frame that reads a folder."""
        if id(frame) in self._folders:
            self.remove(self._folders.pop(id(frame))[1])

    def remove(self, location: str) -> None:
        """Delete a folder of scratch. Any other, such as a plan or an output, is left alone."""
        if location in self._in_scratch:
            self._in_scratch.remove(location)
            files, folder = filesystem(location)
            with contextlib.suppress(OSError):  # a task that Spark is stopping may still write
                files.delete_dir(folder)

    def write(
        self, frame: DataFrame, location: str, rows: int | None = None, **options: str
    ) -> DataFrame:
        """Write Parquet to a new folder, check that its ``rows`` are there, and read it."""
        with standard_times(frame):
            frame.write.options(**_WRITE_OPTIONS, **options).parquet(spark_path(location))
        if rows is not None:
            probing.check_written(location, rows)
        return self.read(location, frame.schema)

    def read(self, location: str, schema: StructType | None = None) -> DataFrame:
        """Read a Parquet folder. Giving its schema spares Spark a job."""
        reader = self.session.read if schema is None else self.session.read.schema(schema)
        frame = reader.options(**READ_OPTIONS).parquet(spark_pattern(location))
        _ = frame.schema  # Spark Connect would look only later, when the folder may have moved.
        self._folders[id(frame)] = frame, location
        return frame

    def folder_of(self, frame: DataFrame) -> str | None:
        """The Parquet folder that a frame reads, if :meth:`read` made it."""
        return self._folders[id(frame)][1] if id(frame) in self._folders else None

    def upload(self, table: pa.Table) -> DataFrame:
        """An Arrow table as a frame, by way of scratch Parquet, which has no limit on size."""
        location = self.fresh("upload")
        for first in range(0, max(len(table), 1), _UPLOAD_ROWS):
            with Folder(location).create(f"part-{first // _UPLOAD_ROWS:05}.parquet") as stream:
                write_parquet(table.slice(first, _UPLOAD_ROWS), stream)
        return self.read(location, as_spark_reads(table.schema))

    def close(self) -> None:
        """Remove the scratch data. Frames that read it stop working."""
        self.scratch.remove()

    def fresh(self, name: str) -> str:
        """The location for a new folder in scratch."""
        location = inside(self.scratch.location, f"{next(self._numbers)}-{name}")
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
    tables = from_streams(frame.mapInArrow(portable(_serialize), "stream binary"))
    return pa.concat_tables(tables) if tables else empty_table(frame.schema)


def as_spark_reads(schema: pa.Schema) -> StructType | None:
    """The schema of a Parquet file of the usual types, which spares Spark a job to find it."""
    is_usual = len(schema) > 0 and all(it in _USUAL_TYPES for it in schema.types)
    return from_arrow_schema(schema) if is_usual else None


def arrow_type(kind: DataType) -> pa.DataType:
    """The type in which a step sees a column. Later releases ask for the zone of an instant."""
    takes_zone = "timezone" in inspect.signature(to_arrow_type).parameters
    return to_arrow_type(kind, **({"timezone": "UTC"} if takes_zone else {}))  # type: ignore[arg-type]


def empty_table(schema: StructType) -> pa.Table:
    return pa.table([pa.nulls(0, arrow_type(it.dataType)) for it in schema], schema.names)


def as_stream(table: pa.Table) -> pa.Table:
    """Some rows as one row, which costs the JVM much less."""
    return pa.table({"stream": pa.array([to_bytes(table)])})


def from_streams(frame: DataFrame) -> list[pa.Table]:
    """Collect the rows of :func:`as_stream`."""
    return [from_bytes(bytes(row[0])) for row in frame.collect()]


def _serialize(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield from as_stream(pa.Table.from_batches([batch])).to_batches()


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
